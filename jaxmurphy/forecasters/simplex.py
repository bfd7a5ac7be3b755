"""Nelder and Mead's simplex search for many small problems at once, one in each lane.

A lane is a position on the last axis of every array. Under `vmap`, a general implementation
evaluates every vertex at every step, in case one lane has to shrink. That is several times slower:
see `experiments.benchmarks.fits`.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy.forecasters.window_fitting import Optimum

# A simplex that must shrink waits for the end of a round of this many steps.
STEPS_PER_ROUND = 10

# A search has converged when its vertices' values agree to this relative tolerance.
TOLERANCE = 1e-7

# Maps points of shape (k, lanes) to values of shape (lanes,), which are never NaN.
Objective = Callable[[Array], Array]


class Simplex(NamedTuple):
    """The k + 1 points that a Nelder–Mead search keeps, and the objective's values at them.

    The last axis runs over separate problems (lanes), which are solved side by side.
    """

    vertices: Array  # (k + 1, k, lanes)
    values: Array  # (k + 1, lanes)


def nelder_mead(objective: Objective, start: Array, edge: Array, most_rounds: Array) -> Optimum:
    """Solve many small minimisations at once, by Nelder and Mead's simplex search.

    `start` has a column of k parameters for each problem, and `objective` maps such columns to a
    value for each. The first simplex is `start`, and a point `edge` away along each axis. The
    search stops when all problems have converged, or after `most_rounds` rounds of
    `STEPS_PER_ROUND` steps.
    """

    def is_unfinished(state: tuple[Array, Simplex]) -> Array:
        """Return whether the search may go on, and any of the problems has not yet converged."""
        rounds_done, simplex = state
        return (rounds_done < most_rounds) & ~_has_converged(simplex.values).all()

    def advance(state: tuple[Array, Simplex]) -> tuple[Array, Simplex]:
        """Take one more round of Nelder–Mead steps, and add one to the count of rounds."""
        rounds_done, simplex = state
        return rounds_done + 1, _run_round(objective, simplex)

    k = len(start)
    vertices = start[None] + jnp.eye(k + 1, k, dtype=start.dtype)[..., None] * edge
    first_simplex = Simplex(vertices, lax.map(objective, vertices))
    _, (vertices, values) = lax.while_loop(is_unfinished, advance, (jnp.int32(0), first_simplex))
    return Optimum(_take_vertex(vertices, values.argmin(0)), values.min(0), _has_converged(values))


def _run_round(objective: Objective, simplex: Simplex) -> Simplex:
    """Take `STEPS_PER_ROUND` Nelder–Mead steps in each of many problems that run side by side.

    Then each simplex that is stuck, because its last step could not replace its worst vertex,
    shrinks halfway towards its best vertex. One that has converged does not shrink.
    """
    none_stuck = jnp.zeros_like(simplex.values[0], bool)
    (vertices, values), is_stuck = lax.fori_loop(
        0,
        STEPS_PER_ROUND,
        lambda _, state: _replace_worst_vertex(objective, state[0]),
        (simplex, none_stuck),
    )
    shrunk = (vertices + _take_vertex(vertices, values.argmin(0))[None]) / 2
    must_shrink = is_stuck & ~_has_converged(values)
    vertices = jnp.where(must_shrink[None, None], shrunk, vertices)
    return Simplex(vertices, lax.map(objective, vertices))


def _replace_worst_vertex(objective: Objective, simplex: Simplex) -> tuple[Simplex, Array]:
    """Take one Nelder–Mead step: reflect the worst vertex through the centre of the others.

    A second point on that line is always tried too: an expansion if the reflection is a new best,
    and otherwise a contraction, outside or inside. The last axis runs over separate problems, and
    one that has converged does not move.

    Returns:
        The new simplex, and a mask of the problems that are stuck, as a needed contraction failed.
    """
    vertices, values = simplex
    k = len(vertices) - 1
    is_worst = jnp.arange(k + 1)[:, None] == values.argmax(0)[None]
    worst = _take_vertex(vertices, values.argmax(0))
    highest, lowest = values.max(0), values.min(0)
    second_highest = jnp.where(is_worst, -jnp.inf, values).max(0)
    centre = (vertices.sum(0) - worst) / k

    reflected_value = objective(2 * centre - worst)
    expands = reflected_value < lowest
    contracts = reflected_value >= second_highest
    stretch = jnp.where(expands, 2, jnp.where(reflected_value < highest, 0.5, -0.5))
    stretched_value = objective(centre + stretch[None] * (centre - worst))
    is_improvement = stretched_value < jnp.minimum(reflected_value, highest)
    use_stretched = is_improvement & (contracts | expands)
    is_stuck = contracts & ~use_stretched

    new_vertex = centre + jnp.where(use_stretched, stretch, 1)[None] * (centre - worst)
    new_value = jnp.where(use_stretched, stretched_value, reflected_value)
    is_replaced = is_worst & ~(is_stuck | _has_converged(values))[None]
    vertices = jnp.where(is_replaced[:, None], new_vertex[None], vertices)
    return Simplex(vertices, jnp.where(is_replaced, new_value[None], values)), is_stuck


def _take_vertex(vertices: Array, index: Array) -> Array:
    """Pick one vertex from each of many simplexes: `vertices[index[i], :, i]` for simplex i.

    `vertices` has shape (k + 1, k, simplexes), and the result has shape (k, simplexes).
    """
    return jnp.take_along_axis(vertices, index[None, None], axis=0)[0]


def _has_converged(values: Array) -> Array:
    """Return whether each simplex has all but the same objective value at all of its vertices.

    `values` has a row for each vertex, and a column for each simplex. The tolerance is relative.
    """
    tolerance = max(TOLERANCE, 8 * float(jnp.finfo(values.dtype).eps))
    return values.max(0) - values.min(0) <= tolerance * values.min(0)
