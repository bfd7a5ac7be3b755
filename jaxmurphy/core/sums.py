"""One pass over the rows. The scan, the gains and the profile all rest on sums of this kind.

Each row gives a few terms on each range. Some are summed by block, and the rest overall. The sums
of any parts of a table add up to those of the whole, so rows can come in chunks of bounded size.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy.core.events import Rows
from jaxmurphy.core.signs import block_sums

# A chunk holds about this many numbers of each forecast. Each is summed from zero, so that no
# running total in float32 grows too large to feel one more row.
CHUNK = 2**18

# A CPU goes through a chunk in tiles that stay in its cache, unless the numbers are few.
TILE, FEW_NUMBERS = 600, 2048

Scaled = TypeVar("Scaled")


class Terms(NamedTuple):
    """What each row gives on one range; or, once summed, what all give on each range."""

    by_block: Any
    overall: Any


def summed(
    terms: Callable[..., Terms], ranges: Any, rows: Rows, blocks: int, *more: Values
) -> Terms:
    """The sums of `terms(one of the ranges, rows, *more)`, with a first axis of ranges.

    The rows have their blocks for periods, and each of `more` has a value for each row too.
    """

    def on_a_range(own: Any, rows: Rows, *more: Values) -> Terms:
        by_block, overall = terms(own, rows, *more)
        return Terms(
            jax.tree.map(lambda x: block_sums(x, rows.period, blocks), by_block),
            jax.tree.map(lambda x: x.sum(), overall),
        )

    def at_once(*arrays: Any) -> Terms:
        return jax.vmap(lambda own: on_a_range(own, *arrays))(ranges)

    def of_a_chunk(*arrays: Any) -> Terms:
        if rows.benchmark.size <= FEW_NUMBERS:
            return at_once(*arrays)
        in_tiles = partial(_in_tiles, terms, ranges, blocks)
        return lax.platform_dependent(*arrays, cpu=in_tiles, default=at_once)

    if namespace(*rows) is np:
        count = len(jax.tree.leaves(ranges)[0])
        each = (jax.tree.map(lambda x, i=i: x[i], ranges) for i in range(count))
        return jax.tree.map(_stacked, *(on_a_range(own, rows, *more) for own in each))
    if rows.benchmark.size <= 2 * CHUNK:
        return of_a_chunk(rows, *more)
    chunks = _cut((rows, *more), CHUNK)
    return lax.scan(
        lambda total, chunk: (jax.tree.map(jnp.add, total, of_a_chunk(*chunk)), None),
        _zeros_like(of_a_chunk, chunks),
        chunks,
    )[0]


def merged(first: Scaled, second: Scaled) -> Scaled:
    """The sums of two chunks as those of one.

    Each has its losses in units of its own `largest`, so that no square overflows, and its `POWERS`
    say to which power of that unit its other fields are.
    """
    parts: list[Any] = [first, second]
    largest = max(x.largest for x in parts)

    def added(name: str, power: float) -> Any:
        a, b = ((x.largest / largest if largest else 0) ** power for x in parts)
        return jax.tree.map(
            lambda x, z: (x if a == 1 else a * x) + (z if b == 1 else b * z),
            *(getattr(x, name) for x in parts),
        )

    found = {name: added(name, power) for name, power in parts[0].POWERS}
    return parts[0]._replace(largest=largest, **found)


def worked_out_once(values: Any) -> Any:
    """The same values, which XLA would otherwise work out anew for each sum that they are in."""
    return values if namespace(*values) is np else lax.optimization_barrier(values)


def _in_tiles(terms: Callable[..., Terms], ranges: Any, blocks: int, *arrays: Any) -> Terms:
    """Each place in a tile keeps its own running totals, as vector registers can."""

    def on_every_range(*tile: Any) -> Terms:
        return jax.vmap(lambda own: terms(own, *tile))(ranges)

    def add(totals: Terms, tile: Any) -> tuple[Terms, None]:
        by_block, overall = on_every_range(*tile)

        def scatter(total: Values, new: Values) -> Values:
            by_row = new.reshape(*new.shape[:2], -1).sum(axis=2)
            return total.at[tile[0].period].add(by_row.T, mode="promise_in_bounds")

        by_block = jax.tree.map(scatter, totals.by_block, by_block)
        return Terms(by_block, jax.tree.map(jnp.add, totals.overall, overall)), None

    tiles = _cut(arrays, TILE)
    like = _zeros_like(on_every_range, tiles)
    empty = jax.tree.map(lambda x: jnp.zeros((blocks, len(x)), x.dtype), like.by_block)
    by_block, overall = lax.scan(add, like._replace(by_block=empty), tiles)[0]
    return Terms(
        jax.tree.map(jnp.transpose, by_block),
        jax.tree.map(lambda x: x.reshape(len(x), -1).sum(axis=1), overall),
    )


def _cut(arrays: tuple[Any, ...], numbers: int) -> tuple[Any, ...]:
    """With a first axis of pieces of about so many numbers. Rows of no weight fill the last."""
    n = len(arrays[0].outcome)
    step = min(max(numbers * n // arrays[0].benchmark.size, 1), n)
    rows, *more = padded(arrays[0], n + -n % step), *arrays[1:]
    more = [jnp.pad(x, [(0, -n % step)] + [(0, 0)] * (x.ndim - 1)) for x in more]
    return jax.tree.map(lambda x: x.reshape(-1, step, *x.shape[1:]), (rows, *more))


def padded(rows: Rows, size: int) -> Rows:
    """With copies of the last row, of no weight, up to a size."""
    if (more := size - len(rows.weight)) == 0:
        return rows
    xp, (*values, weight, period) = namespace(*rows), rows
    nothing = xp.zeros((more, *weight.shape[1:]), weight.dtype)
    longer = [xp.concatenate([x, x[-1:].repeat(more, axis=0)]) for x in (*values, period)]
    return Rows(*longer[:3], xp.concatenate([weight, nothing]), longer[3])  # type: ignore[call-arg]


def _zeros_like(function: Callable[..., Terms], pieces: tuple[Any, ...]) -> Terms:
    one = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), pieces)
    return jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), jax.eval_shape(function, *one))


def _stacked(*values: Values) -> np.ndarray:
    return np.array(values)
