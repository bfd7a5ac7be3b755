"""The checks, weights and numerically stable terms from which the losses are built.

In formulas, `x` is the forecast, `y` is the outcome, and `xp` is NumPy or `jax.numpy`.
"""

from collections.abc import Callable
from math import factorial
from types import ModuleType

import numpy as np

from jaxmurphy._utils.arrays import Values, as_floats, namespace
from jaxmurphy._utils.checks import (
    is_traced,
    require,
    require_fraction,
)
from jaxmurphy._utils.type_aliases import Numbers


def require_forecast(
    forecast: Numbers, holds: Callable[[np.ndarray], np.ndarray], rule: str
) -> None:
    """Raise if `holds` is false for a forecast. Missing and traced forecasts are not checked.

    `rule` is the condition in words, to follow "forecast must".
    """
    if not is_traced(forecast):
        _, values = as_floats(np.asanyarray(forecast))
        require("forecast", values, lambda v: holds(v) | np.isnan(v), rule)


def propagate_nan(loss: Values, *inputs: Values) -> Values:
    """Return the loss with NaN wherever an input is NaN, which a comparison would have hidden."""
    xp = namespace(loss)
    for values in inputs:
        loss = xp.where(xp.isnan(values), xp.nan, loss)
    return loss


def weigh_for_expectile(loss: Values, x: Values, y: Values, level: Numbers | None) -> Values:
    """Make a loss for the mean asymmetric, so that it scores the expectile at `level`.

    The loss is multiplied by 1 − level where the forecast `x` is above the outcome `y`, and by the
    level elsewhere. If `level` is None, it is returned as it is.
    """
    return loss if level is None else abs(weigh_for_quantile(1, x, y, level)) * loss


def weigh_for_quantile(difference: Values, x: Values, y: Values, level: Values) -> Values:
    """Turn a signed error into a loss for the quantile at `level`, after checking the level.

    `difference` is the forecast `x` less the outcome `y`, perhaps after both were transformed. It
    is multiplied by 1 − level where `x` is above `y`, and by −level elsewhere.
    """
    require_fraction("level", level)
    return ((y < x).astype(x.dtype) - level) * difference


def exp_series_tail(z: Values, skipped: int) -> Values:
    """Return the Taylor series of exp(z) less its first `skipped` terms, divided by z^skipped.

    It is accurate for |z| < 0.5, where subtracting those terms from exp(z) would lose digits.
    """
    total = 0.0
    for k in reversed(range(skipped, skipped + 15)):
        total = total * z + 1 / factorial(k)
    return total


def box_cox(xp: ModuleType, log_ratio: Values, c: Values) -> Values:
    """Return the Box–Cox transform (ratioᶜ − 1) / c, which is the log of the ratio at c = 0."""
    z = c * log_ratio
    is_small = xp.abs(z) < 0.5
    series = log_ratio * exp_series_tail(xp.where(is_small, z, 0), 1)
    return xp.where(is_small, series, xp.expm1(z) / xp.where(is_small, 1, c))


# Past this many bandwidths the sigmoid is a step to float64's precision. Clipping there keeps
# values and gradients finite however small the bandwidth is.
_MOST_BANDWIDTHS = 40


def _divide_by_bandwidth(xp: ModuleType, t: Values, bandwidth: Values) -> Values:
    """Return t / bandwidth, clipped to the range in which the sigmoid is not yet flat."""
    return xp.clip(t, -_MOST_BANDWIDTHS * bandwidth, _MOST_BANDWIDTHS * bandwidth) / bandwidth


def sigmoid(xp: ModuleType, t: Values, bandwidth: Values) -> Values:
    """Return the logistic function of t / bandwidth, which is a smoothed step at t = 0."""
    return (1 + xp.tanh(_divide_by_bandwidth(xp, t, bandwidth) / 2)) / 2


def softplus_bregman(xp: ModuleType, x: Values, y: Values, bandwidth: Values) -> Values:
    """Return the Bregman loss whose φ is a softplus: max(t, 0), smoothed over the bandwidth."""

    def softplus(t: Values) -> Values:
        """Return bandwidth · log(1 + exp(t / bandwidth)), which is just t once t is large."""
        with np.errstate(invalid="ignore"):  # for a missing value
            is_large = t >= _MOST_BANDWIDTHS * bandwidth
            smoothed = bandwidth * xp.logaddexp(0, _divide_by_bandwidth(xp, t, bandwidth))
            return xp.where(is_large, t, smoothed)

    return softplus(y) - softplus(x) - sigmoid(xp, x, bandwidth) * (y - x)
