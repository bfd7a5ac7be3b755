"""From a caller's resampling options to the resamples that every hypothesis shares."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import jax
import numpy as np

from jaxmurphy.checks import require, require_count
from jaxmurphy.core.resampling import Resamples, chunk_shape, require_block_length
from jaxmurphy.errors import InputError, warn
from jaxmurphy.inference.columns import refuse_tracers
from jaxmurphy.inference.diagnostics import FEW_PERIODS
from jaxmurphy.inference.diebold_mariano import require_lags
from jaxmurphy.inference.serial import automatic_block_length


def padded_size(n: int) -> int:
    """One of a few sizes, so that a new length seldom needs a new compilation."""
    step = 2 ** (n - 1).bit_length()
    step = max(step, 256) if n <= 1024 else step // 8
    return -(-n // step) * step


def plan_resamples(
    n: int,
    differentials: Iterable[np.ndarray],
    *,
    n_resamples: int,
    block_length: float | str,
    horizon: int,
    key: Any,
    indices: Any,
) -> Resamples:
    """Resamples of `n` periods. Their `block_length` is None if they are the caller's own."""
    refuse_tracers(n_resamples, block_length, horizon, key, indices)
    require_count("n_resamples", n_resamples)
    require_lags("horizon", horizon, n, least=1)
    if isinstance(block_length, str):
        if block_length != "auto":
            raise InputError(f'block_length must be "auto" or a number, got {block_length!r}.')
    else:
        require_block_length(block_length)
    if indices is not None:
        return _from_indices(indices, n)
    if block_length == "auto":
        length = automatic_block_length(differentials, n, horizon)
    else:
        length = float(block_length)
    if length > n:
        raise InputError(f"block_length must not exceed the {n} periods, got {length:g}.")
    if length > n / 3 + 1 and n >= FEW_PERIODS:
        warn(
            f"blocks of {length:g} are long for {n} periods: resamples will differ little from "
            "the sample, and p-values will be too small."
        )
    return Resamples(_key(key), np.int32(n), length, int(n_resamples), padded_size(n))


def _key(key: Any) -> Any:
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < 2**63:
        return np.array(divmod(int(key), 2**32), np.uint32)  # the data of jax.random.key(key)
    if isinstance(key, jax.Array | np.ndarray):
        typed = jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key)
        if key.shape == () if typed else (key.shape, key.dtype) == ((2,), np.uint32):
            return key
    raise InputError(f"key must be a whole number from 0 to 2**63 − 1 or one JAX key, got {key!r}.")


def _from_indices(indices: Any, n: int) -> Resamples:
    numbers = np.asarray(indices)
    if numbers.ndim != 2 or numbers.shape[1] != n or not numbers.size:
        raise InputError(f"indices must have shape (n_resamples, {n}), got {numbers.shape}.")
    if numbers.dtype.kind not in "iu":
        raise InputError(f"indices must be whole numbers, got values of type {numbers.dtype}.")
    require("indices", numbers, lambda i: (i >= 0) & (i < n), f"lie between 0 and {n - 1}")
    capacity = padded_size(n)
    chunks, width = chunk_shape(len(numbers), capacity)
    excess = np.zeros((chunks, capacity, width), np.int32)
    for number, resample in enumerate(numbers):
        counts = np.bincount(resample.astype(np.intp), minlength=n)
        excess[number // width, :n, number % width] = counts - 1
    return Resamples(None, np.int32(n), None, len(numbers), capacity, excess)
