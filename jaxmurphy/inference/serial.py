"""Serial dependence in a loss differential: its block length, and the variance of its mean."""

from collections.abc import Iterable

import numpy as np


def standardised(series: np.ndarray) -> tuple[float, np.ndarray | None]:
    """The mean and the deviations from it, in units of the largest value. None if constant."""
    scaled = series / (np.abs(series).max() or 1)
    mean = scaled.mean()
    deviations = scaled - mean
    return float(mean), deviations if np.abs(deviations).max() > 1e-12 else None


def lagged_products(series: np.ndarray) -> np.ndarray:
    """Σ x[t] x[t − j] for every lag j."""
    spectrum = np.fft.rfft(series, 2 ** (2 * len(series) - 1).bit_length())
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: len(series)]


def politis_white(deviations: np.ndarray) -> float:
    """The mean block length of Politis and White (2004), as corrected with Patton in 2009.

    The tuning constants are those of the `arch` package.
    """
    n = len(deviations)
    run = max(5, int(np.log10(n)))
    last = int(np.ceil(np.sqrt(n))) + run
    if last + 2 > n:
        return 1.0
    products, squares = lagged_products(deviations)[: last + 1], deviations**2
    heads, tails = (squares.sum() - np.cumsum(x[: last + 1]) for x in (squares, squares[::-1]))
    small = np.abs(products) < 2 * np.sqrt(np.log10(n) / n * np.abs(heads * tails))
    quiet = np.flatnonzero(np.convolve(small[:last], np.ones(run), "valid") == run)
    reach = min(2 * max(quiet[0], 1), last) if quiet.size else last

    lags = np.arange(1, reach + 1)
    weighted = 2 * np.minimum(1, 2 * (1 - lags / reach)) * products[lags]
    variance, longest = products[0] + weighted.sum(), np.ceil(min(3 * np.sqrt(n), n / 3))
    if variance == 0:
        return float(longest)
    return float(min(np.cbrt(n * (lags @ weighted / variance) ** 2), longest))


def automatic_block_length(differentials: Iterable[np.ndarray], n: int, horizon: int) -> float:
    """The Politis–White length, averaged over the differentials that vary, with its floors."""
    varying = (standardised(series)[1] for series in differentials)
    lengths = [politis_white(deviations) for deviations in varying if deviations is not None]
    return float(max(sum(lengths) / max(len(lengths), 1), np.cbrt(n) / 2, horizon, 1))


def bartlett_sum(products: np.ndarray, lags: int) -> float:
    """The products summed with Bartlett's weights, which cannot give a negative variance."""
    used = np.arange(1, min(lags + 1, len(products)))
    return max(float(products[0] + 2 * (1 - used / (lags + 1)) @ products[used]), 0.0)


def newey_west(
    deviations: np.ndarray, lags: int | None, fewest_lags: int, prewhiten: bool
) -> tuple[float, int]:
    """The variance of the mean and its lags, as R's `sandwich::NeweyWest` computes them."""
    n, rho, residuals = len(deviations), 0.0, deviations
    if prewhiten:
        rho = deviations[1:] @ deviations[:-1] / (deviations[:-1] @ deviations[:-1])
        residuals = deviations[1:] - rho * deviations[:-1]
        if abs(1 - rho) < 1e-8 or np.abs(residuals).max() < 1e-8 * np.abs(deviations).max():
            # An autoregression fits exactly, or has a unit root: there is nothing to recolour.
            return newey_west(deviations, lags, fewest_lags, prewhiten=False)
    products = lagged_products(residuals)
    if lags is None:
        pilot = products[1 : int((3 if prewhiten else 4) * (n / 100) ** (2 / 9)) + 1]
        s0, s1 = products[0] + 2 * pilot.sum(), 2 * np.arange(1, len(pilot) + 1) @ pilot
        automatic = 1.1447 * np.cbrt((s1 / s0) ** 2 * n) if s0 else 0
        lags = max(int(min(automatic, n - 1)), fewest_lags)
    return bartlett_sum(products, lags) / ((1 - rho) * n) ** 2, lags
