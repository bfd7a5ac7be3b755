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

# A chunk of resamples is at most this wide, and its multipliers take at most this many bytes.
CHUNK_WIDTH = 512
CHUNK_BYTES = 2**27

# One program serves any number of resamples up to the first of these, and one up to the second.
FEW, MANY = 416, 2**14

# (a chunk's multipliers, which of its columns are wanted) → a result
Visit = Callable[[Array, Array], Any]


def chunk_shape(size: int, bytes_each: int) -> tuple[int, int]:
    """The number and the width of equal chunks that hold `size` resamples."""
    widest = min(max(CHUNK_BYTES // bytes_each, 16), CHUNK_WIDTH)
    chunks = -(-size // widest)
    return chunks, -(-size // (16 * chunks)) * 16  # whole vector registers


@dataclass(frozen=True)
class Scheme(ABC):
    """`size` resamples of `n` periods, in arrays padded to `capacity` periods.

    A resample's loss difference under the null is the sum of the periods' own, each times its
    multiplier. A subclass is a registered dataclass that gives `multipliers` and `__str__`.
    """

    n: Any
    size: int = field(metadata={"static": True})
    capacity: int = field(metadata={"static": True})

    wanted: Any = field(default=None, kw_only=True)  # how many of the `size`, if not all

    multiplier_bytes: ClassVar[int] = 1  # the most that one takes, as it is drawn and used

    @abstractmethod
    def multipliers(self, numbers: Array) -> Array:
        """Those of one chunk of numbered resamples, of shape (capacity, len(numbers))."""

    @abstractmethod
    def __str__(self) -> str:
        """The resamples in words, to follow "from"."""

    def count_wanted(self) -> Any:
        """The number of resamples that count."""
        return self.size if self.wanted is None else self.wanted

    def rounded(self) -> Self:
        """The same resamples in room for more, so that other numbers need no new compilation."""
        room = FEW if self.size <= FEW else max(MANY, 2 ** (self.size - 1).bit_length())
        return replace(self, size=room, wanted=self.size)

    def map(self, function: Visit) -> Any:
        """Stack `function` over chunks. Those that are not wanted give zeros."""
        chunks = self._chunks()
        if self.wanted is None:
            return lax.map(partial(self._visit, function), chunks)

        def fill(index: Array, stack: Any) -> Any:
            found = visit(row(chunks, index))
            return jax.tree.map(lambda x, new: x.at[index].set(new), stack, found)

        visit = jax.jit(partial(self._visit, function))  # so that it is traced once
        shapes = jax.eval_shape(visit, chunks[0])
        zeros = jax.tree.map(lambda x: jnp.zeros((len(chunks), *x.shape), x.dtype), shapes)
        return lax.fori_loop(0, self._chunks_wanted(), fill, zeros)

    def sum_chunks(self, function: Visit) -> Array:
        """Add up `function` over chunks."""
        chunks = self._chunks()

        def add(index: Array, total: Array) -> Array:
            return total + self._visit(function, row(chunks, index))

        zero = jnp.zeros_like(self._visit(function, chunks[0]))
        return lax.fori_loop(0, self._chunks_wanted(), add, zero)

    def join(self, chunked: Array) -> Array:
        """One value per resample, from the (chunks, width) that `map` returns."""
        return chunked.reshape(-1)[: self.size]

    def store(self) -> "Stored":
        """The same resamples, drawn once for many tests."""
        return Stored(self.n, self.size, self.capacity, self.map(lambda drawn, _: drawn))

    def shape(self) -> tuple[int, int]:
        """The number and the width of the chunks."""
        return chunk_shape(self.size, self.capacity * self.multiplier_bytes)

    def _chunks(self) -> Array:
        chunks, width = self.shape()
        return jnp.arange(chunks * width, dtype=jnp.uint32).reshape(chunks, width)

    def _chunks_wanted(self) -> Any:
        return -(-self.count_wanted() // self.shape()[1])

    def _visit(self, function: Visit, numbers: Array) -> Any:
        return function(self.multipliers(numbers), numbers < self.count_wanted())


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Stored(Scheme):
    """Multipliers that are already known, of shape (chunks, capacity, width)."""

    chunks: Any

    def rounded(self) -> Self:
        return self

    def shape(self) -> tuple[int, int]:
        return self.chunks.shape[::2]

    def multipliers(self, numbers: Array) -> Array:
        return row(self.chunks, numbers[0] // len(numbers))

    def __str__(self) -> str:
        return f"{self.size:,} given resamples"
