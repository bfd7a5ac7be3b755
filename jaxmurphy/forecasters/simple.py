"""Forecasts that need no fitting."""

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri
from jax.typing import ArrayLike

from jaxmurphy._utils.checks import require_fraction
from jaxmurphy.forecasters.windows import as_series, past_windows, quantile_of_last_axis


def rolling_mean(outcome: ArrayLike, window: int) -> Array:
    """Return the mean of each window.

    Args:
        outcome: a series of length T, in time order.
        window: how many periods each forecast looks back.

    Returns:
        The T − window forecasts of `outcome[window:]`.

    Raises:
        InputError: if `outcome` is not a finite series longer than the window.

    >>> rolling_mean([1, 3, 5, 7], window=2).tolist()
    [2.0, 4.0]
    """
    return past_windows(as_series(outcome, window), window).mean(axis=1)


def rolling_quantile(outcome: ArrayLike, window: int, level: float) -> Array:
    """Return the sample quantile of each window, interpolated as NumPy does by default.

    Args:
        outcome: a series of length T, in time order.
        window: how many periods each forecast looks back.
        level: the level of the quantile, such as 0.05.

    Returns:
        The T − window forecasts of `outcome[window:]`.

    Raises:
        InputError: if `outcome` is not a finite series longer than the window, or `level` is
            outside (0, 1).

    >>> rolling_quantile([1, 5, 9, 0], window=2, level=0.25).tolist()
    [2.0, 6.0]
    """
    require_fraction("level", level)
    return quantile_of_last_axis(past_windows(as_series(outcome, window), window), level)


def rolling_normal_quantile(outcome: ArrayLike, window: int, level: float) -> Array:
    """Return the normal quantile for each window's mean and standard deviation (ddof = 1).

    Args:
        outcome: a series of length T, in time order.
        window: how many periods each forecast looks back. At least 2.
        level: the level of the quantile, such as 0.05.

    Returns:
        The T − window forecasts of `outcome[window:]`.

    Raises:
        InputError: if `outcome` is not a finite series longer than the window, or an option is out
            of range.

    >>> round(float(rolling_normal_quantile([-1, 0, 1, 9], window=3, level=0.025)[0]), 2)
    -1.96
    """
    require_fraction("level", level)
    rows = past_windows(as_series(outcome, window, shortest_window=2), window)
    return rows.mean(axis=1) + rows.std(axis=1, ddof=1) * ndtri(jnp.asarray(level, rows.dtype))


def ewma_variance(outcome: ArrayLike, window: int, decay: float = 0.94) -> Array:
    """Return RiskMetrics' exponentially weighted mean square, started from the first window's.

    Args:
        outcome: a series of length T, in time order.
        window: how many periods give the starting value.
        decay: the share of the variance that each period keeps.

    Returns:
        The T − window forecasts of the variance of `outcome[window:]`.

    Raises:
        InputError: if `outcome` is not a finite series longer than the window, or `decay` is
            outside (0, 1).

    >>> ewma_variance([2, 4, 0], window=1, decay=0.5).tolist()
    [4.0, 10.0]
    """
    require_fraction("decay", decay)
    squares = as_series(outcome, window) ** 2

    def update(variance: Array, square: Array) -> tuple[Array, Array]:
        """Return the next period's variance, and the one that was forecast for this period."""
        return (decay * variance + (1 - decay) * square).astype(square.dtype), variance

    _, variances = lax.scan(update, squares[:window].mean(), squares)
    return variances[window:]
