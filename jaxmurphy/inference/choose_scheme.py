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
    """Decide how to resample `n` periods: by `method.indices`, or else a stationary bootstrap.

    `differentials` are series of loss differences between forecasts. They are read only to estimate
    the bootstrap's block length, if that is "auto". Warn if blocks are so long that a resample
    holds about three or fewer.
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
    """Cut `n` periods into consecutive blocks, and set up draws of a random sign for each block.

    The scan test takes its p-values from these draws. There are at most `most` blocks, and they are
    shortened to make `fewest` if the periods and the horizon allow it. `differentials` are series
    of loss differences, which are read only to estimate a block length that is "auto".
    """
    block_length = _choose_block_length(method, n, differentials)
    blocks = max(min(count_blocks(n, block_length, method.horizon, fewest), most or n), 1)
    key = method.jax_key()
    return BlockSigns.of(blocks, method.n_resamples, padded_size(blocks), key, block_length)


def choose_cluster_signs(method: Method, n: int) -> BlockSigns:
    """Set up draws of a random sign for each of `n` clusters: groups of rows with no time order.

    The scan test takes its p-values from these draws. Past `MOST_CLUSTERS`, some share a sign.
    """
    blocks = min(n, MOST_CLUSTERS)
    return BlockSigns.of(blocks, method.n_resamples, padded_size(blocks), method.jax_key(), None)


def block_length_of(scheme: Scheme) -> float | None:
    """Return the mean length of the runs of periods that these resamples are built from.

    Return None if there is no such length, as for resamples that the user supplied.
    """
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
    """Check the user's own resamples, each a row of `n` period numbers, and store them as weights.

    A period's weight, or multiplier, is how often the resample holds it, less one.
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
