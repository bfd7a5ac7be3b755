"""Nelder and Mead's simplex search for many small problems at once, one in each lane.

Under `vmap`, a general implementation evaluates every vertex at every step, in case one lane has
to shrink. That is several times slower: see `experiments.benchmarks.fits`.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

# A lane that must shrink waits for the end of a round of this many steps.
ROUND = 10

# A search has converged when its vertices' values agree to this relative tolerance.
TOLERANCE = 1e-7

# point (k, lanes) → value (lanes,), never NaN
Objective = Callable[[Array], Array]


def nelder_mead(
    objective: Objective, start: Array, edge: Array, rounds: Array
) -> tuple[Array, Array, Array]:
    """The best point, its value and whether it converged, from a simplex with this edge."""
    k = len(start)
    vertex = jnp.arange(k + 1)[:, None]

    def pick(vertices: Array, which: Array) -> Array:
        return jnp.take_along_axis(vertices, which[None, None], axis=0)[0]

    def settled(values: Array) -> Array:
        tolerance = max(TOLERANCE, 8 * float(jnp.finfo(values.dtype).eps))
        return values.max(0) - values.min(0) <= tolerance * values.min(0)

    def step(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        vertices, values, _stuck = state
        is_worst = vertex == values.argmax(0)[None]
        worst, highest, lowest = pick(vertices, values.argmax(0)), values.max(0), values.min(0)
        second = jnp.where(is_worst, -jnp.inf, values).max(0)
        centre = (vertices.sum(0) - worst) / k
        reflected = objective(2 * centre - worst)
        # Expand past a new best; otherwise contract, outside or inside.
        reach = jnp.where(reflected < lowest, 2, jnp.where(reflected < highest, 0.5, -0.5))
        other = objective(centre + reach[None] * (centre - worst))
        contracts = reflected >= second
        use_other = (other < jnp.minimum(reflected, highest)) & (contracts | (reflected < lowest))
        stuck = contracts & ~use_other
        point = centre + jnp.where(use_other, reach, 1)[None] * (centre - worst)
        moves = is_worst & ~(stuck | settled(values))[None]
        values = jnp.where(moves, jnp.where(use_other, other, reflected)[None], values)
        return jnp.where(moves[:, None], point[None], vertices), values, stuck

    def round_(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, vertices, values = state
        vertices, values, stuck = lax.fori_loop(0, ROUND, step, (vertices, values, values[0] < 0))
        shrunk = (vertices + pick(vertices, values.argmin(0))[None]) / 2
        vertices = jnp.where((stuck & ~settled(values))[None, None], shrunk, vertices)
        return done + 1, vertices, lax.map(objective, vertices)

    edges = jnp.eye(k + 1, k, dtype=start.dtype)[..., None] * edge
    vertices = start[None] + edges
    _, vertices, values = lax.while_loop(
        lambda state: (state[0] < rounds) & ~settled(state[2]).all(),
        round_,
        (jnp.int32(0), vertices, lax.map(objective, vertices)),
    )
    return pick(vertices, values.argmin(0)), values.min(0), settled(values)
