"""Other ways to compute the test. Each returns the statistic, then one value per resample."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import jaxmurphy as jm

Series = tuple[np.ndarray, np.ndarray, np.ndarray]


def numpy_indices(n: int, resamples: int, block_length: float, seed: int = 0) -> np.ndarray:
    """Stationary-bootstrap resamples, with no Python loop."""
    rng, place = np.random.default_rng(seed), np.arange(n)
    new_block = rng.random((resamples, n), np.float32) < 1 / block_length
    begins = np.maximum.accumulate(np.where(new_block, place, 0), axis=1)
    starts = np.take_along_axis(rng.integers(0, n, (resamples, n)), begins, axis=1)
    return (starts + place - begins) % n


def dense_numpy(series: Series, functional: jm.Functional, indices: np.ndarray) -> np.ndarray:
    """The paper's recipe done well: all 3n sample points as thresholds, one matrix product."""
    resamples, n = indices.shape
    thresholds = np.concatenate(series)
    b, c, y = (x[:, None] for x in series)
    if isinstance(functional, jm.Quantile):
        differences = (y <= thresholds) - functional.level
    else:  # the mean
        differences = thresholds / 2 - y / 2
    differences *= (thresholds < b).view(np.int8) - (thresholds < c).view(np.int8)
    flat = indices + n * np.arange(resamples)[:, None]
    counts = np.bincount(flat.ravel(), minlength=resamples * n).reshape(resamples, n)
    return (np.vstack([np.ones(n), counts - 1]) @ differences).max(axis=1) / np.sqrt(n)


def scores_in_arch(series: Series, level: float, resamples: int, block_length: float) -> np.ndarray:
    """What a Python user would assemble today for a quantile: `scores` in `arch`'s bootstrap."""
    import xarray as xr
    from arch.bootstrap import StationaryBootstrap
    from scores.plotdata import murphy_score

    thresholds = list(np.concatenate(series))

    def difference(b: np.ndarray, c: np.ndarray, y: np.ndarray) -> np.ndarray:
        forecasts, outcome = xr.DataArray([b, c], dims=["forecast", "t"]), xr.DataArray(y, dims="t")
        curves = murphy_score(
            forecasts, outcome, thresholds, functional="quantile", alpha=level, reduce_dims=["t"]
        )["total"]
        return (curves.isel(forecast=0) - curves.isel(forecast=1)).to_numpy()

    observed = difference(*series)
    drawn = StationaryBootstrap(int(block_length), *series, seed=0).apply(difference, resamples)
    return np.sqrt(len(series[0])) * np.append(observed.max(), (drawn - observed).max(axis=1))


def c_sweep(
    series: Series, functional: jm.Functional, resamples: int, block_length: float
) -> np.ndarray:
    """The same sweep as ours, compiled from `sweep.c` for one core."""
    n, peak = len(series[0]), np.empty(resamples + 1)
    quantile = isinstance(functional, jm.Quantile)
    _compiled()(n, *series, quantile, functional.level, len(peak), block_length, 0, peak)
    return peak / np.sqrt(n)


@cache
def _compiled() -> Any:
    with tempfile.TemporaryDirectory() as folder:
        library, source = Path(folder, "sweep.so"), Path(__file__).with_name("sweep.c")
        flags = ["-O3", "-march=native", "-ffinite-math-only", "-fno-signed-zeros", "-fPIC"]
        subprocess.run(["cc", *flags, "-shared", source, "-o", library, "-lm"], check=True)
        function = ctypes.CDLL(str(library)).sweep
    vector = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
    whole, real = ctypes.c_int, ctypes.c_double
    function.argtypes = [whole, *[vector] * 3, whole, real, whole, real, ctypes.c_uint64, vector]
    function.restype = None
    return function
