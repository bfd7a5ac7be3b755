"""Damped Fisher scoring for many small problems at once, one in each lane of the last axis.

A point is a positive intercept, followed by non-negative shares that add up to one. A general
optimiser under `vmap` is far slower here: see `experiments.benchmarks.fits`.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy.core.primitives import row

SMALLEST_INTERCEPT = 1e-8

# A fit has converged when a step promises less than this gain in the objective.
TOLERANCE = 2e-4

# Short first steps keep a search near its start, so that different starts find different peaks.
FIRST_DAMPING = 20.0

# point (k, lanes) → the objective (lanes,), its gradient (k, lanes), the information (k, k, lanes)
Objective = Callable[[Array], tuple[Array, Array, Array]]


class Search(NamedTuple):
    """The best point so far, with what the objective gave there."""

    point: Array
    value: Array
    gradient: Array
    information: Array
    damping: Array
    converged: Array


State = tuple[Array, Search, Array, Array]  # steps taken, the search, the trial, its promised gain


def minimise(objective: Objective, start: Array, steps: Array) -> tuple[Array, Array, Array]:
    """The best of up to `steps` points from `start` on, its value, and whether it converged."""

    def advance(state: State) -> State:
        taken, old, trial, promised = state
        new = (trial, *objective(trial))
        better = (new[1] < old.value) & ~old.converged
        point, value, gradient, information = (
            jnp.where(jnp.broadcast_to(better, x.shape), x, y)
            for x, y in zip(new, old, strict=False)
        )
        delivered = (old.value - new[1]) / promised
        factor = jnp.where(delivered > 0.6, 0.2, jnp.where(delivered > 0.2, 1, 10))
        damping = jnp.clip(old.damping * factor, 1e-5, 1e5)
        search = Search(point, value, gradient, information, damping, old.converged)
        trial, promised = _propose(search)
        converged = old.converged | (promised < TOLERANCE)
        return taken + 1, search._replace(converged=converged), trial, promised

    def unfinished(state: State) -> Array:
        return (state[0] < steps) & ~state[1].converged.all()

    flat, zeros = jnp.zeros_like(start), jnp.zeros_like(start[0])
    nothing = flat[None] * flat[:, None]
    search = Search(start, zeros + jnp.inf, flat, nothing, zeros + FIRST_DAMPING, zeros > 0)
    search = lax.while_loop(unfinished, advance, (jnp.int32(0), search, start, zeros + 1))[1]
    return search.point, search.value, search.converged


def _propose(search: Search) -> tuple[Array, Array]:
    """The next point to try, and the gain that the quadratic model promises there."""
    point, size = search.point, len(search.point)
    index = jnp.arange(size)[:, None]
    is_share, eye = index > 0, jnp.eye(size, dtype=point.dtype)[..., None]
    # The largest share takes up the change in the others, which leaves only lower bounds.
    pivot = index == 1 + jnp.argmax(point[1:], axis=0)[None]

    def reduced(array: Array) -> Array:
        return array - is_share * jnp.sum(array * pivot, axis=-2, keepdims=True)

    gradient = reduced(search.gradient)
    curvature = reduced(reduced(search.information).swapaxes(0, 1))
    damped = curvature + eye * search.damping * (curvature / 100 + 1)
    room = point - jnp.where(is_share, 0, SMALLEST_INTERCEPT)

    def solve(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        """Hold at its bound whatever the last solution pushed past it, and solve for the rest."""
        held, step = state
        held = held | (step < -room)
        system = jnp.where(held[:, None], eye, damped)
        return held, _solve(system, jnp.where(held, jnp.where(pivot, 0, -room), -gradient))

    held = pivot | ((room <= 0) & (gradient > 0))
    step = jnp.maximum(lax.fori_loop(0, 3, solve, (held, 0 * point))[1], -room)
    taken_up, largest = jnp.sum(step * is_share, axis=0), jnp.sum(point * pivot, axis=0)
    step = step * jnp.where(taken_up > largest, largest / taken_up, 1)
    promised = -jnp.sum(step * (gradient + jnp.sum(curvature * step[None], axis=1) / 2), axis=0)
    trial = point + step - pivot * jnp.sum(step * is_share, axis=0)
    return jnp.maximum(trial, point - room), jnp.abs(promised)


def _solve(matrix: Array, vector: Array) -> Array:
    """Gauss–Jordan elimination in every lane. A positive definite matrix needs no pivoting."""

    def clear(i: Array, table: Array) -> Array:
        unit = row(table, i) / row(row(table, i), i)[None]
        column = lax.dynamic_index_in_dim(table, i, axis=1)
        is_row = jnp.arange(len(table))[:, None, None] == i
        return jnp.where(is_row, unit[None], table - column * unit[None])

    return lax.fori_loop(0, len(vector), clear, jnp.concatenate([matrix, vector[:, None]], 1))[
        :, -1
    ]
