"""Conversions that let one formula serve both NumPy and JAX arrays."""

from collections.abc import Callable
from contextlib import nullcontext
from itertools import combinations
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxmurphy.errors import InputError

# A NumPy or JAX array, or anything that converts to one.
Values = Any


def namespace(*values: Values) -> Any:
    """Return `jax.numpy` if any value is a JAX array, and else NumPy, which keeps float64."""
    return jnp if any(isinstance(value, jax.Array) for value in values) else np


def as_floats(*values: Values) -> tuple[Any, ...]:
    """Return the values' `namespace`, followed by each value as a float array of that library.

    NumPy arrays are float64, with NaN for masked elements. Use it as `xp, a, b = as_floats(a, b)`.
    """
    _require_aligned(values)
    if namespace(*values) is np:
        return np, *(np.ma.filled(np.asanyarray(value, dtype=float), np.nan) for value in values)
    return jnp, *as_jax_floats(*values)


def _require_aligned(values: tuple[Values, ...]) -> None:
    """Raise if the labels of pandas or xarray objects disagree, since elements meet by position.

    Two xarray objects must also have a shared dimension on the same axis, counting from the last.
    """
    indexes = [value.index for value in values if hasattr(value, "iloc")]
    if not all(index.equals(indexes[0]) for index in indexes[1:]):
        raise InputError("the pandas objects have different indexes: align them first.")
    data_arrays = [value for value in values if hasattr(value, "coords")]
    for first, second in combinations(data_arrays, 2):
        for dim in set(first.dims) & set(second.dims):
            same_axis = first.dims[::-1].index(dim) == second.dims[::-1].index(dim)
            labelled = dim in first.indexes and dim in second.indexes
            if not same_axis or (labelled and not first.indexes[dim].equals(second.indexes[dim])):
                raise InputError(f'the xarray objects differ along "{dim}": align them first.')


def as_jax_floats(*values: Values) -> list[jax.Array]:
    """Return the values as JAX arrays of their common floating type, float32 at the least."""
    _require_aligned(tuple(value for value in values if hasattr(value, "coords")))
    arrays = [jnp.asarray(value) for value in values]
    dtype = jnp.promote_types(jnp.result_type(float, *arrays), jnp.float32)
    return [array.astype(dtype) for array in arrays]


def value_and_slope(function: Callable[[Any], Any], points: Values) -> tuple[Any, Any]:
    """Return an elementwise JAX function's values at `points`, and its derivatives there.

    JAX points give JAX arrays. Any others are computed in float64, and give NumPy arrays.
    """
    xp = namespace(points)
    with jax.enable_x64(True) if xp is np else nullcontext():
        inputs = jnp.asarray(points)
        value, slope = jax.jvp(function, (inputs,), (jnp.ones_like(inputs),))
        return xp.asarray(value), xp.asarray(slope)


def value_of(function: Callable[[Any], Any], points: Values) -> Any:
    """Call a user's NumPy or JAX function on `points`, and return an array of the same library.

    For JAX points the result has their dtype. For any others it is computed in float64.
    """
    if namespace(points) is np:
        return in_float64(function, points)
    return jnp.asarray(function(points), dtype=points.dtype)


def in_float64(function: Callable[..., Any], *arrays: Values) -> np.ndarray:
    """Call a user's function on NumPy arrays, and return its result as a float64 NumPy array.

    JAX's 64-bit mode is on during the call, so a function that is written in JAX loses no digits.
    """
    with jax.enable_x64(True):
        return np.asarray(function(*arrays), dtype=float)
