"""The stationary bootstrap of Politis and Romano (1994).

A resample joins blocks with uniform starts and geometric lengths, wrapping round the end of the
series. Block j of resample r depends on `fold_in(fold_in(key, r), j)` alone, so a resample is the
same however the work is chunked or padded.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.checks import require, require_count, require_single
from jaxmurphy._utils.jit import with_standard_promotion
from jaxmurphy.core.bits import Words, draw_integer_below, draw_uniform, fold_in, key_words
from jaxmurphy.core.primitives import running_sums
from jaxmurphy.core.schemes import Scheme


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class StationaryBootstrap(Scheme):
    """Resamples that are made of blocks of consecutive periods, with random lengths."""

    key: Any  # a JAX key, or its two words
    block_length: Any  # the mean length, which may be traced

    def multipliers(self, numbers: Array) -> Array:
        """Draw the numbered resamples, and return how often each period occurs in each, less one.

        There is a row for each period and a column for each resample. Taking off one makes a sum
        with these weights equal to the resample's total less the sample's.
        """
        keys = fold_in(key_words(self.key), numbers)
        return _draw_excess_counts(keys, self.n, self.block_length, self.capacity)

    def __str__(self) -> str:
        return f"{self.size:,} resamples with mean block length {self.block_length:.3g}"


@with_standard_promotion
def stationary_indices(key: Array, n: int, block_length: ArrayLike) -> Array:
    """One resample of the stationary bootstrap of Politis and Romano (1994).

    Args:
        key: a JAX key.
        n: the number of rows. It is static under `jit`.
        block_length: the mean length of a block, 1 or more.

    Returns:
        Its `n` row numbers, from 0.

    Raises:
        InputError: if `n` or `block_length` is under 1.

    >>> indices = stationary_indices(jax.random.key(0), 6, block_length=1e9)
    >>> ((indices - indices[0]) % 6).tolist()  # one block, which wraps round
    [0, 1, 2, 3, 4, 5]
    """
    require_count("n", n)
    require_block_length(block_length)
    return _draw_indices(key, n, block_length)


@jax.jit(static_argnames="n")
def _draw_indices(key: Array, n: int, block_length: ArrayLike) -> Array:
    """Return one resample's row numbers. It draws `n` blocks, which is always enough to fill it."""
    slot = jnp.arange(n, dtype=jnp.int32)
    start, length = _draw_blocks(key_words(key), slot, n, block_length)
    first_slot = n - _room_before_blocks(jnp.full_like(length[0], n), length)[:-1, 0]
    block_of_slot = jnp.searchsorted(first_slot, slot, side="right") - 1
    return (start[block_of_slot, 0] + slot - first_slot[block_of_slot]) % n


@with_standard_promotion
def stationary_counts(key: Array, n: int, block_length: ArrayLike) -> Array:
    """How often each row occurs in `stationary_indices` of the same arguments.

    Args:
        key, n, block_length: as in `stationary_indices`.

    Returns:
        A count for each of the `n` rows.

    Raises:
        InputError: if `n` or `block_length` is under 1.

    >>> int(stationary_counts(jax.random.key(0), 100, block_length=5).sum())
    100
    """
    require_count("n", n)
    require_block_length(block_length)
    excess = _draw_excess_counts(key_words(key), n, block_length, capacity=n)
    return excess[:, 0].astype(jnp.int32) + 1


def require_block_length(block_length: ArrayLike) -> None:
    """Raise unless the block length is one finite number of 1 or more, as far as that is known."""
    require("block_length", block_length, lambda x: (x >= 1) & np.isfinite(x), "be 1 or more")
    require_single("block_length", block_length)


class _Blocks(NamedTuple):
    """Blocks of consecutive periods. The last axis runs over resamples."""

    start: Array
    length: Array


class _Filling(NamedTuple):
    """How far each resample has been filled with blocks."""

    room: Array  # how many more periods it needs
    wraps: Array  # how many of its blocks so far have reached the end of the series


def _draw_blocks(keys: Words, numbers: Array, n: ArrayLike, block_length: ArrayLike) -> _Blocks:
    """Draw a uniform start and a geometric length for each numbered block of each resample.

    `keys` has a key for each resample. The arrays have shape (blocks, resamples).
    """
    start_word, length_word = fold_in((keys[0][None], keys[1][None]), numbers[:, None])
    rate = -jnp.log1p(-1 / jnp.asarray(block_length, jnp.float32))
    exponential = -jnp.log(draw_uniform(length_word)) * (1 / rate)
    length = jnp.minimum(exponential, 2**29).astype(jnp.int32) + 1
    return _Blocks(draw_integer_below(start_word, n), length)


def _room_before_blocks(room: Array, length: Array) -> Array:
    """Return how much of each resample's `room` is left before each block, and after the last.

    `length` has a row for each block. Blocks of 3, 4 and 5 in a room of 8 leave 8, 5, 1 and 0.
    """
    limit = room[None]  # sums that stop here cannot overflow
    used = lax.associative_scan(lambda a, b: jnp.minimum(a + b, limit), jnp.minimum(length, limit))
    return jnp.concatenate([limit, limit - used])


@jax.jit(static_argnames="capacity")
def _draw_excess_counts(keys: Words, n: ArrayLike, block_length: ArrayLike, capacity: int) -> Array:
    """Draw a bootstrap resample for each key, and return how often each period occurs, less one.

    A resample joins blocks of consecutive periods, of mean length `block_length`, until it has `n`
    periods. The result has a column for each key, and is padded to `capacity` rows.

    Each block adds 1 to a flat difference array where it starts, and −1 where it stops. The running
    sums of that array are the counts. Blocks are drawn in rounds until every resample is full, so
    no bound on their number biases the draw. A count would have to pass 128 to overflow a byte:
    odds of about 1 in 128!.
    """
    resamples = len(keys[0])
    n = jnp.asarray(n, jnp.int32)
    numbers_in_round = jnp.arange(max(32, capacity // 128), dtype=jnp.uint32)
    column = jnp.arange(resamples, dtype=jnp.int32)

    def lay_block(filling: _Filling, block: _Blocks) -> tuple[_Filling, tuple[Array, Array]]:
        """Add one block to each resample, cut to the room that is left.

        Return the new filling, and the flat indices at which each block starts and stops.
        """
        stop = block.start + jnp.minimum(block.length, filling.room)
        wrapped_stop = jnp.where(stop < n, stop, stop - n)
        edges = block.start * resamples + column, wrapped_stop * resamples + column
        return _Filling(filling.room - (stop - block.start), filling.wraps + (stop >= n)), edges

    def lay_in_parallel(filling: _Filling, blocks: _Blocks) -> tuple[_Filling, tuple[Array, Array]]:
        """Do what a loop of `lay_block` over the blocks does, at once, as suits an accelerator."""
        room = _room_before_blocks(filling.room, blocks.length)[:-1]
        by_block, edges = jax.vmap(lay_block)(_Filling(room, jnp.zeros_like(room)), blocks)
        wraps = filling.wraps + by_block.wraps.sum(0, dtype=jnp.int32)
        return _Filling(by_block.room[-1], wraps), edges

    def draw_round(state: tuple[Array, _Filling, Array]) -> tuple[Array, _Filling, Array]:
        """Draw the next blocks of every resample, and mark their edges in the difference array."""
        blocks_drawn, filling, differences = state
        blocks = _draw_blocks(keys, blocks_drawn + numbers_in_round, n, block_length)
        filling, edges = lax.platform_dependent(
            filling, blocks, cpu=partial(lax.scan, lay_block), default=lay_in_parallel
        )
        for index, change in zip(edges, (1, -1), strict=True):
            differences = differences.at[index].add(
                change, mode="promise_in_bounds", wrap_negative_indices=False
            )
        return blocks_drawn + len(numbers_in_round), filling, differences

    def has_room(state: tuple[Array, _Filling, Array]) -> Array:
        """Return whether any resample still needs more periods."""
        _, filling, _ = state
        return jnp.any(filling.room > 0)

    # Zeros shaped after a draw vary over devices as the draws do, which `shard_map` requires.
    zeros = jnp.zeros_like(_draw_blocks(keys, numbers_in_round[:1], n, block_length).length[0])
    no_differences = jnp.zeros_like(zeros, jnp.int8, capacity * resamples)
    start = (jnp.uint32(0), _Filling(room=zeros + n, wraps=zeros), no_differences)
    _, filling, differences = lax.while_loop(has_room, draw_round, start)
    # A block that wraps round covers the first period too.
    first_excess = (filling.wraps - 1).astype(jnp.int8)
    return running_sums(differences.reshape(capacity, resamples), start=first_excess)
