"""Serial dependence in a loss differential: its block length, and the HAC variance of its mean.

HAC is short for "heteroskedasticity and autocorrelation consistent".
"""

from collections.abc import Iterable

import numpy as np

# In a long series, up to this many lags are faster one by one than by Fourier transform.
FEW_LAGS = 48


def standardise_series(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Divide each series by its largest absolute value, and return its mean and its deviations.

    A series lies along the last axis. If all its deviations are mere rounding, they become zero.
    """
    largest = np.abs(series).max(axis=-1, keepdims=True)
    scaled = series / np.where(largest > 0, largest, 1)
    mean = scaled.mean(axis=-1, keepdims=True)
    deviations = scaled - mean
    varies = np.abs(deviations).max(axis=-1, keepdims=True) > 1e-12
    return mean[..., 0], deviations * varies


def lagged_products(series: np.ndarray, last_lag: int) -> np.ndarray:
    """Return Σ x[t] x[t − j] along the last axis, for each lag j from 0 to `last_lag`.

    Lags that are too long for the series are left out.

    >>> lagged_products(np.array([1.0, 2.0, 3.0]), last_lag=5).round().tolist()
    [14.0, 8.0, 3.0]
    """
    n = series.shape[-1]
    if last_lag < min(FEW_LAGS, n // 64):
        products = [_dot(series[..., lag:], series[..., : n - lag]) for lag in range(last_lag + 1)]
        return np.stack(products, axis=-1)
    shortest = n + min(last_lag, n)  # so that no lag wraps round
    step = max(2 ** shortest.bit_length() // 8, 2)  # a length with small factors is fast
    spectrum = np.fft.rfft(series, shortest + -shortest % step)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[..., : min(last_lag + 1, n)]


def politis_white(deviations: np.ndarray) -> float:
    """Return the mean block length of Politis and White (2004), as corrected with Patton in 2009.

    `deviations` is a series less its mean. The tuning constants are those of the `arch` package.
    """
    n = len(deviations)
    run_length = max(5, int(np.log10(n)))
    last_lag = int(np.ceil(np.sqrt(n))) + run_length
    if last_lag + 2 > n:
        return 1.0
    products = lagged_products(deviations, last_lag)

    # The bandwidth is twice the lag that starts the first run of insignificant autocorrelations.
    squares = deviations**2
    without_first = squares.sum() - np.cumsum(squares[: last_lag + 1])
    without_last = squares.sum() - np.cumsum(squares[::-1][: last_lag + 1])
    critical = 2 * np.sqrt(np.log10(n) / n * np.abs(without_first * without_last))
    is_insignificant = np.abs(products) < critical
    count_in_run = np.convolve(is_insignificant[:last_lag], np.ones(run_length), "valid")
    run_starts = np.flatnonzero(count_in_run == run_length)
    bandwidth = min(2 * max(run_starts[0], 1), last_lag) if run_starts.size else last_lag

    # The products are weighted by the flat-top kernel, and count once on each side of lag 0.
    lags = np.arange(1, bandwidth + 1)
    weighted = 2 * np.minimum(1, 2 * (1 - lags / bandwidth)) * products[lags]
    long_run_variance = products[0] + weighted.sum()
    longest = np.ceil(min(3 * np.sqrt(n), n / 3))
    if long_run_variance == 0:
        return float(longest)
    return float(min(np.cbrt(n * (lags @ weighted / long_run_variance) ** 2), longest))


def automatic_block_length(differentials: Iterable[np.ndarray], n: int, horizon: int) -> float:
    """Return the mean Politis–White block length of those loss differentials that vary.

    The result is at least 1, the forecast horizon, and half the cube root of the `n` periods.
    """
    lengths = []
    for differential in differentials:
        _, deviations = standardise_series(differential)
        if deviations.any():
            lengths.append(politis_white(deviations))
    mean_length = sum(lengths) / len(lengths) if lengths else 0
    return float(max(mean_length, np.cbrt(n) / 2, horizon, 1))


def newey_west(
    deviations: np.ndarray, lags: int | None, fewest_lags: int, prewhiten: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the variance of each row's mean, and its lags, as R's `sandwich::NeweyWest` does.

    Each row of `deviations` is a series less its mean. If `lags` is None, each row gets its own
    number of them, which is at least `fewest_lags`. Bartlett's weights give no negative variance.
    """
    rows, n = deviations.shape
    if prewhiten:
        autocorrelation, residuals = _remove_autoregression(deviations)
    else:
        autocorrelation, residuals = np.zeros(rows), deviations
    if lags is None:
        lags_by_row = _choose_lags(residuals, fewest_lags, prewhiten)
    else:
        lags_by_row = np.full(rows, lags)

    weighted_sum = np.empty(rows)
    for last_lag in set(lags_by_row.tolist()):  # apart, so that no row's rounding depends on others
        has_lag = lags_by_row == last_lag
        products = lagged_products(residuals[has_lag], last_lag)
        weights = 1 - np.arange(1, products.shape[1]) / (last_lag + 1)
        weighted_sum[has_lag] = products[:, 0] + 2 * _dot(weights, products[:, 1:])
    return np.maximum(weighted_sum, 0) / ((1 - autocorrelation) * n) ** 2, lags_by_row


def _remove_autoregression(deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit an AR(1) to each row, and return its coefficient and its residuals, after a first zero.

    A row is left as it is, with a coefficient of 0, if the fit is exact or has a unit root. The
    variance of its mean could not be recovered from such residuals.
    """
    earlier, later = deviations[:, :-1], deviations[:, 1:]
    coefficient = _divide_or_zero(_dot(earlier, later), _dot(earlier, earlier))
    residuals = later - coefficient[:, None] * earlier
    fits_exactly = np.abs(residuals).max(axis=1) < 1e-8 * np.abs(deviations).max(axis=1)
    is_left_alone = fits_exactly | (np.abs(1 - coefficient) < 1e-8)
    residuals = np.where(is_left_alone[:, None], deviations, np.pad(residuals, ((0, 0), (1, 0))))
    return np.where(is_left_alone, 0, coefficient), residuals


def _choose_lags(residuals: np.ndarray, fewest_lags: int, is_prewhitened: bool) -> np.ndarray:
    """Return each row's number of lags for Bartlett's weights, by Newey and West's (1994) rule."""
    n = residuals.shape[1]
    pilot_lags = int((3 if is_prewhitened else 4) * (n / 100) ** (2 / 9))
    products = lagged_products(residuals, pilot_lags)
    beyond_lag_zero = products[:, 1:]
    long_run_sum = products[:, 0] + 2 * beyond_lag_zero.sum(axis=1)
    lag_weighted_sum = 2 * beyond_lag_zero @ np.arange(1, 1 + beyond_lag_zero.shape[1])
    bandwidth = 1.1447 * np.cbrt(_divide_or_zero(lag_weighted_sum, long_run_sum) ** 2 * n)
    return np.clip(bandwidth, fewest_lags, n - 1).astype(int)


def truncated_variance(deviations: np.ndarray, lags: int) -> np.ndarray:
    """Return the variance of each row's mean, with unit weights on `lags` lags.

    It can be negative. A value that is mere rounding becomes zero.
    """
    products = lagged_products(deviations, lags)
    total = products[:, 0] + 2 * products[:, 1:].sum(axis=1)
    return np.where(np.abs(total) > 1e-12 * products[:, 0], total, 0) / deviations.shape[1] ** 2


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return dot products along the last axis, without BLAS, whose threads would slow them."""
    return np.einsum("...i,...i->...", first, second)


def _divide_or_zero(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divide elementwise, and give 0 where the denominator is 0."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)


def rolling_sums(values: np.ndarray, length: int) -> np.ndarray:
    """Return the sum of each window of `length` consecutive values along the last axis.

    >>> rolling_sums(np.array([1, 2, 3, 4]), length=2).tolist()
    [3, 5, 7]
    """
    totals = np.cumsum(values, axis=-1)
    totals[..., length:] -= totals[..., :-length].copy()
    return totals[..., length - 1 :]
