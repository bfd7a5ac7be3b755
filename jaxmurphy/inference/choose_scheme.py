"""From a method to the resampling scheme that every hypothesis shares."""

from collections.abc import Iterable

import numpy as np

from jaxmurphy._utils.checks import as_array, require
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy._utils.jit import padded_size
from jaxmurphy._utils.type_aliases import Series
from jaxmurphy.cases.validation import FEW_PERIODS
from jaxmurphy.core.resampling import StationaryBootstrap
from jaxmurphy.core.schemes import Scheme, StoredResamples, chunk_shape
from jaxmurphy.core.signs import USUAL_BLOCKS, BlockSigns, count_blocks
from jaxmurphy.errors import InputError
from jaxmurphy.inference.diebold_mariano import require_lags
from jaxmurphy.inference.method import Method
from jaxmurphy.judging.hac import automatic_block_length
from jaxmurphy.messages.resampling_messages import blocks_too_long

# The scan gives signs to at most this many clusters. More would add no power, and take memory.
MOST_CLUSTERS = 10_000


def choose_scheme(method: Method, n: int, differentials: Iterable[np.ndarray]) -> Scheme:
    """Return the resamples of `n` periods: the method's `indices`, or a stationary bootstrap.

    The loss differentials are read only if the block length is "auto". Warn if blocks are so long
    that a resample holds about three or fewer.
    """
    require_lags("horizon", method.horizon, n, least=1)
    if method.indices is not None:
        return _store_indices(method.indices, n)
    block_length = _choose_block_length(method, n, differentials)
    if block_length > n / 3 + 1 and n >= FEW_PERIODS:
        warn(blocks_too_long(block_length, n))
    size = int(method.n_resamples)
    return StationaryBootstrap(np.int32(n), size, padded_size(n), method.jax_key(), block_length)


def choose_signs(
    method: Method,
    n: int,
    differentials: Iterable[np.ndarray],
    most: int | None = None,
    fewest: int = USUAL_BLOCKS,
) -> BlockSigns:
    """Split `n` periods into at most `most` blocks, and return the scan's random signs for them.

    The loss differentials are read only if the block length is "auto". `fewest` is as in
    `count_blocks`.
    """
    block_length = _choose_block_length(method, n, differentials)
    blocks = max(min(count_blocks(n, block_length, method.horizon, fewest), most or n), 1)
    key = method.jax_key()
    return BlockSigns.of(blocks, method.n_resamples, padded_size(blocks), key, block_length)


def choose_cluster_signs(method: Method, n: int) -> BlockSigns:
    """Return the scan's random signs for `n` clusters. Past `MOST_CLUSTERS`, some share a sign."""
    blocks = min(n, MOST_CLUSTERS)
    return BlockSigns.of(blocks, method.n_resamples, padded_size(blocks), method.jax_key(), None)


def block_length_of(scheme: Scheme) -> float | None:
    """Return the scheme's mean block length, or None if it has none, as given resamples do not."""
    return getattr(scheme, "block_length", None)


def _choose_block_length(method: Method, n: int, differentials: Iterable[np.ndarray]) -> float:
    """Return the method's block length, which is estimated if it is "auto". Raise if over `n`."""
    if isinstance(method.block_length, str):
        return automatic_block_length(differentials, n, method.horizon)
    length = float(method.block_length)
    if length > n:
        raise InputError(f"block_length must not exceed the {n} periods, got {length:g}.")
    return length


def _store_indices(indices: Series, n: int) -> StoredResamples:
    """Check the caller's resamples, each a row of `n` period numbers, and return them as a scheme.

    A period's multiplier is how often the resample holds it, less one.
    """
    resamples = as_array("indices", indices)
    if resamples.ndim != 2 or resamples.shape[1] != n or not resamples.size:
        raise InputError(f"indices must have shape (n_resamples, {n}), got {resamples.shape}.")
    if resamples.dtype.kind not in "iu":
        raise InputError(f"indices must be whole numbers, got values of type {resamples.dtype}.")
    require("indices", resamples, lambda x: (x >= 0) & (x < n), f"lie between 0 and {n - 1}")
    capacity = padded_size(n)
    chunks, width = chunk_shape(len(resamples), capacity)
    multipliers = np.zeros((chunks, capacity, width), np.int32)
    for number, resample in enumerate(resamples):
        counts = np.bincount(resample.astype(np.intp), minlength=n)
        multipliers[number // width, :n, number % width] = counts - 1
    return StoredResamples(np.int32(n), len(resamples), capacity, multipliers)
