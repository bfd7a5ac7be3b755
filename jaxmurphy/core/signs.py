"""Blocks of consecutive periods, and a fair sign for each block in each draw."""

import math
from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy.core.bits import fold_in, key_words
from jaxmurphy.core.schemes import Scheme

# There are at least this many blocks, if the periods and the horizon allow it.
USUAL_BLOCKS = 10

# A stretch of time as long as the horizon holds at most this many blocks.
BLOCKS_PER_HORIZON = 1.5


def count_blocks(n: int, block_length: float, horizon: int = 1, fewest: int = USUAL_BLOCKS) -> int:
    """Return how many blocks, or runs of consecutive periods, `n` periods are cut into.

    Blocks are twice the bootstrap's mean `block_length`, as their edges do not move. They are
    shorter if that would give fewer than `fewest`. But none is under two thirds of the `horizon`,
    which is how many periods ahead the forecasts are.
    """
    return int(min(max(n / (2 * block_length), fewest), BLOCKS_PER_HORIZON * n / horizon, n))


def fewest_periods_for(blocks: int, horizon: int) -> int:
    """Return how many periods it takes to make this many `blocks` of consecutive periods.

    A block needs at least one period, and at least two thirds of the forecast `horizon`.
    """
    return max(blocks, math.ceil(blocks * horizon / BLOCKS_PER_HORIZON - 1e-9))


def block_of(period: Any, n: int, blocks: int) -> Any:
    """Cut `n` periods into `blocks` runs of about equal length, and return each `period`'s run.

    Periods and runs are numbered from 0. Run j starts at period j * n // blocks.
    """
    return ((period.astype("int64") + 1) * blocks - 1) // n


def block_sums(values: Values, block: Values, blocks: int) -> Values:
    """Sum `values` within each of `blocks` groups of rows. `block` numbers each row's group.

    If `values` has columns, they are added up too.
    """
    by_row = values.reshape(len(values), -1).sum(axis=1)
    if namespace(by_row, block) is np:
        return np.bincount(block, by_row, blocks)
    return jax.ops.segment_sum(by_row, block, blocks)


def neighbour_covariance(centred: Values) -> Values:
    """Sum the products of neighbouring values on the last axis, or give 0 if that is negative.

    `centred` has a value for each block of consecutive periods, less their mean. Dependence that
    outlasts a block shows as a positive covariance between neighbours.
    """
    xp = namespace(centred)
    return xp.maximum(xp.sum(centred[..., 1:] * centred[..., :-1], axis=-1), 0)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BlockSigns(Scheme):
    """Rademacher signs for `n` blocks.

    If the patterns of signs are few, the draws are all of them but the sample's own. Otherwise
    block j of draw r takes bit j % 32 of the first word of `fold_in(fold_in(key, r), j // 32)`.
    """

    key: Any
    listed: Any  # whether the draws are every pattern in turn
    ordered: Any  # whether the blocks follow each other in time, as clusters do not
    block_length: Any  # that from which they were counted

    multiplier_bytes = 12  # a word of bits, and then a float

    @classmethod
    def of(
        cls, blocks: int, resamples: int, capacity: int, key: Any, block_length: float | None
    ) -> Self:
        """Set up `resamples` draws of a random sign, +1 or −1, for each of `blocks` groups of rows.

        If there are no more patterns of signs than `resamples`, each is used once instead, except
        that of all +1. `capacity` is the length to which a draw is padded. `block_length` is the
        length from which blocks in time order were counted, or None for groups that have no order.
        """
        listed = blocks < min(int(resamples).bit_length(), 32)  # 2 ** blocks <= resamples
        size = 2**blocks - 1 if listed else int(resamples)
        return cls(blocks, size, capacity, key, listed, block_length is not None, block_length)

    def multipliers(self, numbers: Array) -> Array:
        """Return a sign, +1 or −1, for each block of rows in each of the numbered draws.

        There is a column for each draw, and a row for each block, padded to `capacity` rows.
        """
        first, second = fold_in(key_words(self.key), numbers)
        words = jnp.arange(-(-self.capacity // 32), dtype=jnp.uint32)[:, None]
        drawn, _ = fold_in((first[None], second[None]), words)
        drawn = jnp.where(self.listed, numbers[None] + 1, drawn)
        bits = drawn[:, None] >> jnp.arange(32, dtype=jnp.uint32)[None, :, None] & 1
        return 1 - 2 * bits.astype(jnp.int8).reshape(-1, len(numbers))[: self.capacity]

    def __str__(self) -> str:
        draws = f"all {self.size + 1:,} patterns" if self.listed else f"{self.size:,} draws"
        units = "blocks" if self.ordered else "clusters"
        return f"{draws} of Rademacher signs for {self.n:,} {units}"
