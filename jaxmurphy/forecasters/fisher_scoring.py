"""Damped Fisher scoring for many small problems at once, one in each lane of the last axis.

A point is a positive intercept, followed by non-negative shares that add up to one. A general
optimiser under `vmap` is far slower here: see `experiments.benchmarks.fits`.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy.core.primitives import row
from jaxmurphy.forecasters.window_fitting import Optimum

SMALLEST_INTERCEPT = 1e-8

# A fit has converged when a step is predicted to lower the objective by less than this.
TOLERANCE = 2e-4

# Short first steps keep a search near its start, so that different starts find different peaks.
FIRST_DAMPING = 20.0

# Maps points (k, lanes) to the objective (lanes,), its gradient (k, lanes) and the Fisher
# information (k, k, lanes).
Objective = Callable[[Array], tuple[Array, Array, Array]]


class BestPoint(NamedTuple):
    """The best parameters found so far, with the objective's value, gradient and information there.

    `information` is the Fisher information matrix. The last axis of each array runs over separate
    problems that are solved side by side.
    """

    point: Array
    value: Array
    gradient: Array
    information: Array


class ScoringState(NamedTuple):
    """What the optimiser `minimise_by_scoring` carries from one step to the next.

    It solves many problems side by side, one at each position on the arrays' last axis. A greater
    `damping` makes that problem's next step shorter.
    """

    steps_taken: Array
    best: BestPoint
    damping: Array
    converged: Array
    trial: Array  # the point to try next
    predicted_gain: Array  # how much lower the quadratic model puts the objective there


def minimise_by_scoring(objective: Objective, start: Array, most_steps: Array) -> Optimum:
    """Solve many small minimisations at once, by damped Fisher scoring (a kind of Newton method).

    `start` has a column of parameters for each problem: a positive intercept, and then non-negative
    shares that sum to one. The search keeps to those constraints. Given such columns, `objective`
    returns their values, gradients and Fisher information matrices. The search stops when all
    problems have converged, or after `most_steps`.

    As in Levenberg–Marquardt, the damping falls after a step that gains about as much as was
    predicted, and rises after one that gains much less.
    """

    def try_trial_point(state: ScoringState) -> ScoringState:
        """Take one step of the optimiser: evaluate the proposed parameters, and propose the next.

        Each problem keeps the proposal if it lowers the objective. The damping, which shortens
        steps, is adapted to how much of the predicted gain came true.
        """
        tried = BestPoint(state.trial, *objective(state.trial))
        is_better = (tried.value < state.best.value) & ~state.converged
        best = BestPoint(
            *(
                jnp.where(jnp.broadcast_to(is_better, new.shape), new, old)
                for new, old in zip(tried, state.best, strict=True)
            )
        )
        gain_ratio = (state.best.value - tried.value) / state.predicted_gain
        factor = jnp.where(gain_ratio > 0.6, 0.2, jnp.where(gain_ratio > 0.2, 1, 10))
        damping = jnp.clip(state.damping * factor, 1e-5, 1e5)
        trial, predicted_gain = _propose_point(best, damping)
        converged = state.converged | (predicted_gain < TOLERANCE)
        return ScoringState(state.steps_taken + 1, best, damping, converged, trial, predicted_gain)

    def is_unfinished(state: ScoringState) -> Array:
        """Return whether steps remain, and any of the problems has not yet converged."""
        return (state.steps_taken < most_steps) & ~state.converged.all()

    # The first trial is the start itself, which any finite value makes the best point.
    zeros, no_gradient = jnp.zeros_like(start[0]), jnp.zeros_like(start)
    no_information = no_gradient[None] * no_gradient[:, None]
    first_state = ScoringState(
        steps_taken=jnp.int32(0),
        best=BestPoint(start, zeros + jnp.inf, no_gradient, no_information),
        damping=zeros + FIRST_DAMPING,
        converged=zeros > 0,
        trial=start,
        predicted_gain=zeros + 1,
    )
    last_state = lax.while_loop(is_unfinished, try_trial_point, first_state)
    return Optimum(last_state.best.point, last_state.best.value, last_state.converged)


def _propose_point(best: BestPoint, damping: Array) -> tuple[Array, Array]:
    """Return the next parameters for the optimiser to try, and the predicted fall in the objective.

    Each column of `best.point` is a separate problem: a positive intercept, and then non-negative
    shares that sum to one. The step from there is a Newton step that keeps to those constraints,
    and a greater `damping` shortens it. The largest share, called the pivot, absorbs the change in
    the other shares. They then still sum to one, so the other parameters need only keep above their
    lower bounds.
    """
    point = best.point
    index = jnp.arange(len(point))[:, None]
    is_share = index > 0
    is_pivot = index == 1 + jnp.argmax(point[1:], axis=0)[None]
    identity = jnp.eye(len(point), dtype=point.dtype)[..., None]

    def eliminate_pivot(derivatives: Array) -> Array:
        """Return the derivatives for raising each share at the cost of the largest, the pivot.

        The shares are parameters that must sum to one, so none can change alone.
        """
        return derivatives - is_share * jnp.sum(derivatives * is_pivot, axis=-2, keepdims=True)

    gradient = eliminate_pivot(best.gradient)
    curvature = eliminate_pivot(eliminate_pivot(best.information).swapaxes(0, 1))
    damped_curvature = curvature + identity * damping * (curvature / 100 + 1)
    room_to_fall = point - jnp.where(is_share, 0, SMALLEST_INTERCEPT)

    def solve_within_bounds(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        """Solve for the Newton step again, with the parameters that overshot fixed at their bounds.

        `state` holds a mask of the parameters that are fixed so far, and the last step. Both are
        returned updated.
        """
        is_held, step = state
        is_held = is_held | (step < -room_to_fall)
        system = jnp.where(is_held[:, None], identity, damped_curvature)
        right_side = jnp.where(is_held, jnp.where(is_pivot, 0, -room_to_fall), -gradient)
        return is_held, _solve_linear_systems(system, right_side)

    is_held = is_pivot | ((room_to_fall <= 0) & (gradient > 0))
    _, step = lax.fori_loop(0, 3, solve_within_bounds, (is_held, 0 * point))
    step = jnp.maximum(step, -room_to_fall)

    # Shorten a step that would take more from the pivot than it has.
    taken_from_pivot = jnp.sum(step * is_share, axis=0)
    pivot_share = jnp.sum(point * is_pivot, axis=0)
    step = step * jnp.where(taken_from_pivot > pivot_share, pivot_share / taken_from_pivot, 1)

    mean_gradient = gradient + jnp.sum(curvature * step[None], axis=1) / 2
    predicted_gain = -jnp.sum(step * mean_gradient, axis=0)
    trial = point + step - is_pivot * jnp.sum(step * is_share, axis=0)
    return jnp.maximum(trial, point - room_to_fall), jnp.abs(predicted_gain)


def _solve_linear_systems(matrix: Array, vector: Array) -> Array:
    """Solve many small systems `matrix @ x = vector` at once, by Gauss–Jordan elimination.

    The shapes are (k, k, systems) and (k, systems). The matrices must need no exchange of rows, and
    positive definite ones do not.
    """

    def clear_column(i: Array, augmented: Array) -> Array:
        """Scale row i to a diagonal entry of 1, and use it to zero column i in the other rows."""
        scaled_row = row(augmented, i) / row(row(augmented, i), i)[None]
        column = lax.dynamic_index_in_dim(augmented, i, axis=1)
        is_row_i = jnp.arange(len(augmented))[:, None, None] == i
        return jnp.where(is_row_i, scaled_row[None], augmented - column * scaled_row[None])

    augmented = jnp.concatenate([matrix, vector[:, None]], axis=1)
    return lax.fori_loop(0, len(vector), clear_column, augmented)[:, -1]
