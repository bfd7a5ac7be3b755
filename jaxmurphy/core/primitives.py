"""Running totals and sorting, each in the form that suits the platform."""

import jax
import jax.numpy as jnp
from jax import Array, lax


def accumulate(values: Array, start: Array | int = 0) -> Array:
    """Running sums down the first axis. A CPU does them far faster in a loop than by `cumsum`."""
    first = jnp.zeros_like(values[0]) + start
    return lax.platform_dependent(
        cpu=lambda: lax.scan(lambda total, x: (total + x, total + x), first, values)[1],
        # Some releases of JAX lower `cumsum` itself to a loop for a GPU.
        default=lambda: first[None] + lax.associative_scan(jnp.add, values),
    )


def row(array: Array, index: Array | int) -> Array:
    """`array[index]` for an index that is known to be in range."""
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def ordered_bits(values: Array) -> Array:
    """Integers in the same order as the floats. XLA sorts integers far faster on a CPU."""
    width = 8 * values.dtype.itemsize
    bits = lax.bitcast_convert_type(lax.stop_gradient(values), jnp.dtype(f"int{width}"))
    return jnp.where(bits < 0, jnp.iinfo(bits.dtype).min - bits, bits)


def sorting_order(values: Array) -> Array:
    """The stable `argsort` of a vector."""
    values = lax.stop_gradient(values)
    spare = (len(values) - 1).bit_length()

    def plain(values: Array) -> Array:
        return jnp.argsort(values).astype(jnp.int32)

    def packed(values: Array) -> Array:
        # One sort of integers that hold the index in their lowest bits is five times faster.
        # Values that differ in those bits alone can come out of order, and then we sort again.
        bits = ordered_bits(values.astype(jnp.float64)) >> spare << spare
        order = lax.sort(bits + jnp.arange(len(values)), is_stable=False) & (2**spare - 1)
        order = order.astype(jnp.int32)
        in_order = jnp.all(values[order][1:] >= values[order][:-1])
        return lax.cond(in_order, lambda: order, lambda: plain(values))

    has_int64 = jax.dtypes.canonicalize_dtype(jnp.int64) == jnp.int64
    if not has_int64 or (spare > 16 and values.dtype == jnp.float64):
        return plain(values)
    return lax.platform_dependent(values, cpu=packed, default=plain)
