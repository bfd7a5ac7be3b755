"""A resampling scheme: a multiplier for each period in each resample, drawn in chunks."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy.core.primitives import row

# A chunk holds at most this many resamples, and its multipliers take at most this many bytes.
CHUNK_WIDTH = 512
CHUNK_BYTES = 2**27

# One program serves any number of resamples up to the first of these, and one up to the second.
FEW_RESAMPLES, MANY_RESAMPLES = 416, 2**14

# It is called with a chunk's multipliers, and a mask of the columns that are not padding.
ChunkFunction = Callable[[Array, Array], Any]


def chunk_shape(resamples: int, bytes_per_resample: int) -> tuple[int, int]:
    """Return the number of equal chunks that hold the resamples, and how many each chunk holds.

    That width is a multiple of 16, so that it fills whole vector registers.

    >>> chunk_shape(1999, bytes_per_resample=1000)
    (4, 512)
    """
    widest = min(max(CHUNK_BYTES // bytes_per_resample, 16), CHUNK_WIDTH)
    chunks = -(-resamples // widest)
    return chunks, -(-resamples // (16 * chunks)) * 16


@dataclass(frozen=True)
class Scheme(ABC):
    """`size` resamples of `n` periods, in arrays padded to `capacity` periods.

    A resample's loss difference under the null is the sum of the periods' differences, each times
    its multiplier. A subclass is a registered dataclass that gives `multipliers` and `__str__`.
    """

    n: Any  # an integer, which may be traced
    size: int = field(metadata={"static": True})
    capacity: int = field(metadata={"static": True})

    # How many of the `size` resamples are wanted, if the rest are padding. It may be traced.
    wanted: Any = field(default=None, kw_only=True)

    # The most bytes that one multiplier takes, as it is drawn and used.
    multiplier_bytes: ClassVar[int] = 1

    @abstractmethod
    def multipliers(self, numbers: Array) -> Array:
        """Return the weight that each period gets in each of the resamples with these `numbers`.

        A weight might be a random sign, or how often a bootstrap draws the period less one. There
        is a column for each resample, and a row for each period, padded to `capacity` rows.
        """

    @abstractmethod
    def __str__(self) -> str:
        """Describe the resamples, in words that can follow "p = 0.03, from"."""

    def count_wanted(self) -> Array | int:
        """Return how many resamples were asked for, without any that were added as padding."""
        return self.size if self.wanted is None else self.wanted

    def pad_resamples(self) -> Self:
        """Return the same resamples with `size` rounded up, and `wanted` set to the true number.

        `size` is static, so one compiled program then serves many numbers of resamples.
        """
        if self.size <= FEW_RESAMPLES:
            padded_size = FEW_RESAMPLES
        else:
            padded_size = max(MANY_RESAMPLES, 2 ** (self.size - 1).bit_length())
        return replace(self, size=padded_size, wanted=self.size)

    def map(self, function: ChunkFunction) -> Any:
        """Call `function` on the resamples, a chunk at a time, and stack its results on axis 0.

        `function` gets the chunk's multipliers, with a weight for each period (row) in each
        resample (column), and a mask of the columns that are not padding. A chunk that holds only
        padding is skipped, and its results are zeros.
        """
        numbers = self._number_resamples()
        if self.wanted is None:
            return lax.map(partial(self._apply_to_chunk, function), numbers)

        apply = jax.jit(partial(self._apply_to_chunk, function))  # so that it is traced once

        def fill_in_chunk(index: Array, stacked: Any) -> Any:
            """Write the results of the chunk with this index into the stacked results."""
            results = apply(row(numbers, index))
            return jax.tree.map(lambda stack, new: stack.at[index].set(new), stacked, results)

        shapes = jax.eval_shape(apply, numbers[0])
        zeros = jax.tree.map(lambda x: jnp.zeros((len(numbers), *x.shape), x.dtype), shapes)
        return lax.fori_loop(0, self._count_wanted_chunks(), fill_in_chunk, zeros)

    def sum_chunks(self, function: ChunkFunction) -> Array:
        """Call `function` on the resamples, a chunk at a time, and add up its results.

        `function` gets each period's weight in each resample of the chunk, and a mask of the
        resamples that are not padding. A chunk that holds only padding is skipped.
        """
        numbers = self._number_resamples()

        def add_chunk(index: Array, total: Array) -> Array:
            return total + self._apply_to_chunk(function, row(numbers, index))

        zero = jnp.zeros_like(self._apply_to_chunk(function, numbers[0]))
        return lax.fori_loop(0, self._count_wanted_chunks(), add_chunk, zero)

    def join(self, chunked: Array) -> Array:
        """Flatten a result of `map`, of shape (chunks, width), to one value for each resample."""
        return chunked.reshape(-1)[: self.size]

    def store(self) -> "StoredResamples":
        """Draw all the resamples now and keep them, so that many tests need not each draw them."""
        chunks = self.map(lambda multipliers, _: multipliers)
        return StoredResamples(self.n, self.size, self.capacity, chunks)

    def shape(self) -> tuple[int, int]:
        """Return the number of chunks, and the number of resamples in each."""
        return chunk_shape(self.size, self.capacity * self.multiplier_bytes)

    def _number_resamples(self) -> Array:
        """Return the resamples' numbers, from 0, with a row for each chunk."""
        chunks, width = self.shape()
        return jnp.arange(chunks * width, dtype=jnp.uint32).reshape(chunks, width)

    def _count_wanted_chunks(self) -> Array | int:
        """Return the number of chunks that hold a resample which is not padding."""
        _, width = self.shape()
        return -(-self.count_wanted() // width)

    def _apply_to_chunk(self, function: ChunkFunction, numbers: Array) -> Any:
        """Draw the resamples with these `numbers`, and call `function` on them.

        It gets each period's weight in each resample, and a mask of the resamples that are not
        padding.
        """
        return function(self.multipliers(numbers), numbers < self.count_wanted())


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class StoredResamples(Scheme):
    """A scheme whose multipliers are already known: drawn before, or given by the caller."""

    chunks: Any  # the multipliers, of shape (chunks, capacity, width)

    def pad_resamples(self) -> Self:
        """Return the scheme as it is, since the stored array fixes its size."""
        return self

    def shape(self) -> tuple[int, int]:
        """Return the number of stored chunks, and the number of resamples in each."""
        chunks, _, width = self.chunks.shape
        return chunks, width

    def multipliers(self, numbers: Array) -> Array:
        """Look up the stored weight of each period (row) in each of some resamples (columns).

        The resamples are stored in chunks, and `numbers` must number those of one whole chunk.
        """
        return row(self.chunks, numbers[0] // len(numbers))

    def __str__(self) -> str:
        return f"{self.size:,} given resamples"
