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
    """What each row adds to the sums of one range. Once summed, it holds every range's sums."""

    by_block: Any
    overall: Any


def sum_terms(
    terms: Callable[..., Terms], ranges: Any, rows: Rows, blocks: int, *more: Values
) -> Terms:
    """Sum the values that `terms(one_range, rows, *more)` gives each row, for each of `ranges`.

    `ranges` holds arrays with an entry for each range of thresholds, and the sums are stacked in
    that order. The `overall` values are summed over all rows. The `by_block` values are summed
    within each of `blocks` groups of rows, and each row's `period` must be the number of its group.
    Each array of `more` has a value for each row.
    """

    def sum_one_range(one_range: Any, rows: Rows, *more: Values) -> Terms:
        by_block, overall = terms(one_range, rows, *more)
        return Terms(
            jax.tree.map(lambda x: block_sums(x, rows.period, blocks), by_block),
            jax.tree.map(lambda x: x.sum(), overall),
        )

    def sum_all_ranges(*arrays: Any) -> Terms:
        return jax.vmap(lambda one_range: sum_one_range(one_range, *arrays))(ranges)

    def sum_chunk(*arrays: Any) -> Terms:
        if rows.benchmark.size <= FEW_NUMBERS:
            return sum_all_ranges(*arrays)
        in_tiles = partial(_sum_in_tiles, terms, ranges, blocks)
        return lax.platform_dependent(*arrays, cpu=in_tiles, default=sum_all_ranges)

    if namespace(*rows) is np:
        count = len(jax.tree.leaves(ranges)[0])
        each_range = (jax.tree.map(lambda x, i=i: x[i], ranges) for i in range(count))
        sums = [sum_one_range(one_range, rows, *more) for one_range in each_range]
        return jax.tree.map(lambda *values: np.array(values), *sums)
    if rows.benchmark.size <= 2 * CHUNK:
        return sum_chunk(rows, *more)
    chunks = _cut_into_pieces((rows, *more), CHUNK)
    return lax.scan(
        lambda total, chunk: (jax.tree.map(jnp.add, total, sum_chunk(*chunk)), None),
        _zero_result(sum_chunk, chunks),
        chunks,
    )[0]


def merge_sums(first: Scaled, second: Scaled) -> Scaled:
    """Add two named tuples of sums, each from its own chunk of rows, on a common scale.

    Each has its losses divided by its own `largest` loss, so that no square overflows. `POWERS`
    gives each other field's degree in the losses, such as 2 for a sum of squares. The result is
    scaled by the greater `largest`.
    """
    parts: list[Any] = [first, second]
    largest = max(part.largest for part in parts)

    def add_field(name: str, power: float) -> Any:
        a, b = ((part.largest / largest if largest else 0) ** power for part in parts)
        return jax.tree.map(
            lambda x, z: (x if a == 1 else a * x) + (z if b == 1 else b * z),
            *(getattr(part, name) for part in parts),
        )

    added = {name: add_field(name, power) for name, power in parts[0].POWERS}
    return parts[0]._replace(largest=largest, **added)


def compute_once(values: Any) -> Any:
    """Return the same values, and stop XLA from computing them anew for each sum they are in."""
    return values if namespace(*values) is np else lax.optimization_barrier(values)


def _sum_in_tiles(terms: Callable[..., Terms], ranges: Any, blocks: int, *arrays: Any) -> Terms:
    """Sum what `terms` gives each row on each range, a few rows at a time to fit a CPU's cache.

    This does the work of `sum_terms` for one chunk. `arrays` holds the rows and any further
    arguments of `terms`, and `blocks` is the number of groups of rows that get sums of their own. A
    *tile* is one batch of rows. Each place in it keeps its own running totals, as vector registers
    can.
    """

    def terms_on_every_range(*tile: Any) -> Terms:
        return jax.vmap(lambda one_range: terms(one_range, *tile))(ranges)

    def add_tile(totals: Terms, tile: Any) -> tuple[Terms, None]:
        by_block, overall = terms_on_every_range(*tile)

        def add_to_blocks(total: Values, new: Values) -> Values:
            by_row = new.reshape(*new.shape[:2], -1).sum(axis=2)
            return total.at[tile[0].period].add(by_row.T, mode="promise_in_bounds")

        by_block = jax.tree.map(add_to_blocks, totals.by_block, by_block)
        return Terms(by_block, jax.tree.map(jnp.add, totals.overall, overall)), None

    tiles = _cut_into_pieces(arrays, TILE)
    zeros = _zero_result(terms_on_every_range, tiles)
    empty_blocks = jax.tree.map(lambda x: jnp.zeros((blocks, len(x)), x.dtype), zeros.by_block)
    by_block, overall = lax.scan(add_tile, zeros._replace(by_block=empty_blocks), tiles)[0]
    return Terms(
        jax.tree.map(jnp.transpose, by_block),
        jax.tree.map(lambda x: x.reshape(len(x), -1).sum(axis=1), overall),
    )


def _cut_into_pieces(arrays: tuple[Any, ...], numbers: int) -> tuple[Any, ...]:
    """Split the rows into equal pieces, in which the benchmark has about `numbers` values.

    `arrays` holds the `Rows`, and then any other arrays with a value for each row. Each gains a
    first axis of pieces. Rows of no weight fill the last piece.
    """
    rows, *more = arrays
    n = len(rows.outcome)
    step = min(max(numbers * n // rows.benchmark.size, 1), n)
    rows = pad_rows(rows, n + -n % step)
    more = [jnp.pad(x, [(0, -n % step)] + [(0, 0)] * (x.ndim - 1)) for x in more]
    return jax.tree.map(lambda x: x.reshape(-1, step, *x.shape[1:]), (rows, *more))


def pad_rows(rows: Rows, size: int) -> Rows:
    """Lengthen the rows to `size` with copies of the last, which get no weight."""
    missing = size - len(rows.weight)
    if missing == 0:
        return rows
    xp = namespace(*rows)

    def repeat_last(values: Values) -> Values:
        return xp.concatenate([values, values[-1:].repeat(missing, axis=0)])

    no_weight = xp.zeros((missing, *rows.weight.shape[1:]), rows.weight.dtype)
    return Rows(
        repeat_last(rows.benchmark),
        repeat_last(rows.competitor),
        repeat_last(rows.outcome),
        xp.concatenate([rows.weight, no_weight]),
        repeat_last(rows.period),
    )


def _zero_result(function: Callable[..., Terms], pieces: tuple[Any, ...]) -> Terms:
    """Return zeros in the shapes of what the function gives for one of the pieces."""
    one_piece = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), pieces)
    shapes = jax.eval_shape(function, *one_piece)
    return jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), shapes)
