"""Running totals and sorting, each in the form that suits the platform."""

import jax
import jax.numpy as jnp
from jax import Array, lax


def running_sums(values: Array, start: Array | int = 0) -> Array:
    """Return `start` plus the cumulative sums of `values` down their first axis.

    A CPU computes them far faster in a loop than by `cumsum`.
    """
    first = jnp.zeros_like(values[0]) + start
    return lax.platform_dependent(
        cpu=lambda: lax.scan(lambda total, x: (total + x, total + x), first, values)[1],
        # Some releases of JAX lower `cumsum` itself to a loop for a GPU.
        default=lambda: first[None] + lax.associative_scan(jnp.add, values),
    )


def row(array: Array, index: Array | int) -> Array:
    """Return `array[index]`, without the cost of allowing for a negative index."""
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def ordered_bits(values: Array) -> Array:
    """Return integers in the same order as the floats. XLA sorts integers far faster on a CPU."""
    width = 8 * values.dtype.itemsize
    bits = lax.bitcast_convert_type(lax.stop_gradient(values), jnp.dtype(f"int{width}"))
    # The bits of a negative float grow with its magnitude, so their order is reversed here.
    return jnp.where(bits < 0, jnp.iinfo(bits.dtype).min - bits, bits)


def sorting_order(values: Array) -> Array:
    """Return the stable `argsort` of a vector of floats, as int32."""
    values = lax.stop_gradient(values)
    index_bits = (len(values) - 1).bit_length()

    def sort_plainly(values: Array) -> Array:
        return jnp.argsort(values).astype(jnp.int32)

    def sort_packed(values: Array) -> Array:
        """Sort integers that hold each value's index in their lowest bits: five times faster.

        Values that differ in those bits alone can come out of order. They are then sorted plainly.
        """
        high_bits = (ordered_bits(values.astype(jnp.float64)) >> index_bits) << index_bits
        packed = lax.sort(high_bits + jnp.arange(len(values)), is_stable=False)
        order = (packed & (2**index_bits - 1)).astype(jnp.int32)
        is_sorted = jnp.all(values[order][1:] >= values[order][:-1])
        return lax.cond(is_sorted, lambda: order, lambda: sort_plainly(values))

    has_int64 = jax.dtypes.canonicalize_dtype(jnp.int64) == jnp.int64
    loses_too_many_bits = index_bits > 16 and values.dtype == jnp.float64
    if not has_int64 or loses_too_many_bits:
        return sort_plainly(values)
    return lax.platform_dependent(values, cpu=sort_packed, default=sort_plainly)
