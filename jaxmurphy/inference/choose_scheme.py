"""From a method to the resampling scheme that every hypothesis shares."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from jaxmurphy._utils.checks import as_array, require
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.validation import FEW_PERIODS
from jaxmurphy.core.resampling import StationaryBootstrap
from jaxmurphy.core.schemes import Scheme, StoredResamples, chunk_shape
from jaxmurphy.core.signs import BlockSigns, count_blocks
from jaxmurphy.errors import InputError
from jaxmurphy.inference.diebold_mariano import require_lags
from jaxmurphy.inference.hac import automatic_block_length
from jaxmurphy.inference.method import Method
from jaxmurphy.messages.resampling_messages import blocks_too_long

# More would add no power, and take memory.
MOST_CLUSTERS = 10_000


def padded_size(n: int) -> int:
    """One of a few sizes, so that a new length seldom needs a new compilation."""
    step = 2 ** (n - 1).bit_length()
    step = max(step, 256) if n <= 1024 else step // 8
    return -(-n // step) * step


def choose_scheme(method: Method, n: int, differentials: Iterable[np.ndarray]) -> Scheme:
    """The resamples of `n` periods. The differentials guide an automatic block length."""
    require_lags("horizon", method.horizon, n, least=1)
    if method.indices is not None:
        return _from_indices(method.indices, n)
    length = _block_length(method, n, differentials)
    if length > n / 3 + 1 and n >= FEW_PERIODS:
        warn(blocks_too_long(length, n))
    size = int(method.n_resamples)
    return StationaryBootstrap(np.int32(n), size, padded_size(n), method.jax_key(), length)


def choose_signs(
    method: Method, n: int, differentials: Iterable[np.ndarray], most: int | None = None
) -> BlockSigns:
    """The scan's signs for blocks of `n` periods, of which there are no more than `most`."""
    length = _block_length(method, n, differentials)
    blocks = max(min(count_blocks(n, length, method.horizon), most or n), 1)
    return BlockSigns.of(blocks, method.n_resamples, padded_size(blocks), method.jax_key(), length)


def cluster_signs(method: Method, n: int) -> BlockSigns:
    """The scan's signs for `n` clusters, which are joined only if there are very many."""
    blocks = min(n, MOST_CLUSTERS)
    return BlockSigns.of(blocks, method.n_resamples, padded_size(blocks), method.jax_key(), None)


def block_length_of(scheme: Scheme) -> float | None:
    return getattr(scheme, "block_length", None)


def _block_length(method: Method, n: int, differentials: Iterable[np.ndarray]) -> float:
    if isinstance(method.block_length, str):
        return automatic_block_length(differentials, n, method.horizon)
    if (length := float(method.block_length)) > n:
        raise InputError(f"block_length must not exceed the {n} periods, got {length:g}.")
    return length


def _from_indices(indices: Any, n: int) -> StoredResamples:
    numbers = as_array("indices", indices)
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
    return StoredResamples(np.int32(n), len(numbers), capacity, excess)
