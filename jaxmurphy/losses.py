"""Consistent losses: Tables 1 and 2 of Yen and Yen, the Huber loss, and smoothed extremal losses.

Each takes `(forecast, outcome, ...)` and returns a loss per element. Given any JAX array it
computes in JAX and works under `jit`, `vmap` and `grad`; otherwise it computes in NumPy's float64.
A value outside a loss's domain is an error wherever it is known. A missing forecast gives NaN.

A loss for the mean takes an optional `level`, which multiplies it by `|1{y < x} − level|` and so
makes it consistent for that expectile. At `level=0.5` that is half of the plain loss.

In formulas, `x` is the forecast, `y` is the outcome, and `xp` is NumPy or `jax.numpy`. A loss for
the mean is the Bregman loss φ(y) − φ(x) − φ′(x) (y − x) of a convex φ. A loss for the quantile at
level α is (1{y < x} − α) (ζ(x) − ζ(y)), for a non-decreasing ζ.
"""

from collections.abc import Callable
from math import factorial
from types import ModuleType
from typing import Any

import numpy as np

from jaxmurphy._utils.arrays import Values, as_floats, namespace, value_and_slope, value_of
from jaxmurphy._utils.checks import (
    is_traced,
    require,
    require_finite,
    require_fraction,
    require_positive,
)
from jaxmurphy._utils.type_aliases import Numbers

__all__ = [
    "bregman",
    "exponential_bregman",
    "extremal_expectile",
    "extremal_quantile",
    "homogeneous_bregman",
    "huber",
    "log",
    "logistic",
    "patton",
    "piecewise_linear",
    "power",
    "qlike",
    "scaled_tick",
    "smooth_expectile",
    "smooth_quantile",
    "squared",
    "tick",
]


def squared(forecast: Numbers, outcome: Numbers, level: Numbers | None = None) -> Values:
    """Return the squared error, from φ(t) = t².

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        level: an expectile's, or None for the mean.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(squared(3, 1)), float(squared(3, 1, level=0.25))
    (4.0, 3.0)
    """
    xp, x, y = as_floats(forecast, outcome)
    return _weigh_for_expectile(xp.square(x - y), x, y, level)


def logistic(forecast: Numbers, outcome: Numbers, level: Numbers | None = None) -> Values:
    """Return the negative log likelihood of an event, from φ(t) = t log t + (1 − t) log(1 − t).

    Singular where a forecast of 0 or 1 is wrong, and in the outcome at 0 and 1.

    Args:
        forecast, outcome: numbers or arrays, from 0 to 1.
        level: an expectile's, or None for the mean.

    Returns:
        The loss of each element.

    Raises:
        InputError: if a value is outside [0, 1], or `level` is outside (0, 1).

    >>> float(logistic(0.5, 1)), float(logistic(0, 0))
    (0.693..., 0.0)
    """
    xp, x, y = as_floats(forecast, outcome)
    _require_forecast(forecast, lambda v: (v >= 0) & (v <= 1), "lie between 0 and 1")
    require("outcome", outcome, lambda v: (v >= 0) & (v <= 1), "lie between 0 and 1")

    def entropy_term(p: Values, q: Values) -> Values:
        """Return q log(q / p), which is 0 where q is 0."""
        with np.errstate(divide="ignore"):
            return q * (xp.log(xp.where(q == 0, 1, q)) - xp.log(xp.where(q == 0, 1, p)))

    return _weigh_for_expectile(entropy_term(x, y) + entropy_term(1 - x, 1 - y), x, y, level)


def homogeneous_bregman(
    forecast: Numbers, outcome: Numbers, b: Numbers, level: Numbers | None = None
) -> Values:
    """Return the homogeneous loss of Gneiting (2011), from φ(t) = |t|ᵇ with b > 1.

    For b < 2 it is singular at a forecast of 0.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        b: the power.
        level: an expectile's, or None for the mean.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `b` is 1 or less, or `level` is outside (0, 1).

    >>> float(homogeneous_bregman(1, 2, b=3))
    4.0
    """
    require("b", b, lambda v: (v > 1) & np.isfinite(v), "be greater than 1")
    xp, x, y, b = as_floats(forecast, outcome, b)

    def signed_power(t: Values) -> Values:
        """Return sign(t) |t|^(b − 1), with a gradient at t = 0 that is 1 if b is 2, else 0."""
        nonzero = xp.where(t == 0, 1, t)
        return xp.where(t == 0, t * (b == 2), xp.sign(nonzero) * xp.abs(nonzero) ** (b - 1))

    loss = y * signed_power(y) - signed_power(x) * (x + b * (y - x))
    return _weigh_for_expectile(loss, x, y, level)


def exponential_bregman(
    forecast: Numbers, outcome: Numbers, a: Numbers, level: Numbers | None = None
) -> Values:
    """Return the exponential loss of Patton (2015), from φ(t) = exp(at) / a².

    At a = 0 it is half the squared error.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        a: the rate, of either sign.
        level: an expectile's, or None for the mean.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `a` is not finite, or `level` is outside (0, 1).

    >>> float(exponential_bregman(3, 1, a=0))
    2.0
    """
    require_finite("a", a)
    xp, x, y, a = as_floats(forecast, outcome, a)
    z = a * (y - x)
    near = xp.abs(z) < 0.5  # where the direct formula would lose digits by cancellation
    series = xp.exp(a * x) * (y - x) ** 2 * _exp_series_tail(xp.where(near, z, 0), 2)
    direct = (xp.exp(a * y) - xp.exp(a * x) * (1 + z)) / xp.where(near, 1, a) ** 2
    return _weigh_for_expectile(xp.where(near, series, direct), x, y, level)


def patton(forecast: Numbers, outcome: Numbers, c: Numbers, level: Numbers | None = None) -> Values:
    """Return the loss of Patton (2011), from φ(t) = tᶜ / (c² − c) or its limit at c = 0 or 1.

    The forecast is positive. The outcome may be 0 if c > 0, a singular point for c ≤ 1.

    Args:
        forecast, outcome: numbers or arrays in that domain.
        c: the order.
        level: an expectile's, or None for the mean.

    Returns:
        The loss of each element.

    Raises:
        InputError: if a value is outside its domain, or `level` is outside (0, 1).

    >>> float(patton(2, 0, c=1))
    2.0
    """
    require_finite("c", c)
    _require_forecast(forecast, lambda v: (v > 0) & np.isfinite(v), "be positive and finite")
    require("outcome", outcome, lambda v: v >= 0, "not be negative")
    if not is_traced(c) and np.all(np.asarray(c) <= 0):
        require_positive("outcome", outcome)
    xp, x, y, c = as_floats(forecast, outcome, c)
    is_zero = y == 0
    ratio = xp.where(is_zero, x, y) / x
    # Two forms of one expression: the first is stable near c = 0, and the second near c = 1.
    use_first = c < 0.5
    transform = _box_cox(xp, xp.log(ratio), xp.where(use_first, c, c - 1))
    numerator = xp.where(use_first, 1, ratio) * transform - (ratio - 1)
    if_positive = numerator / xp.where(use_first, c - 1, c)
    # At y = 0 the second term vanishes. It is there to give the gradient in the outcome.
    if_zero = 1 / xp.where(c > 0, c, 1) - (c > 1) * y / x / xp.where(c > 1, c - 1, 1)
    loss = x**c * xp.where(is_zero, if_zero, if_positive)
    loss = xp.where(is_zero & (c <= 0), xp.inf, loss)
    return _weigh_for_expectile(_propagate_nan(loss, x, y), x, y, level)


def qlike(forecast: Numbers, outcome: Numbers, level: Numbers | None = None) -> Values:
    """Return QLIKE, y/x − log(y/x) − 1, for positive values such as variances: `patton` at c = 0.

    Args:
        forecast, outcome: positive numbers or arrays.
        level: an expectile's, or None for the mean.

    Returns:
        The loss of each element.

    Raises:
        InputError: if a value is not positive, or `level` is outside (0, 1).

    >>> float(qlike(1, 2))
    0.306...
    """
    return patton(forecast, outcome, 0, level)


def bregman(
    forecast: Numbers, outcome: Numbers, phi: Callable[[Any], Any], level: Numbers | None = None
) -> Values:
    """Return the Bregman loss of a convex `phi`, written elementwise in `jax.numpy`.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        phi: the function φ. JAX finds its slope.
        level: an expectile's, or None for the mean.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(bregman(3, 1, lambda t: t**2))
    4.0
    """
    _, x, y = as_floats(forecast, outcome)
    value, slope = value_and_slope(phi, x)
    return _weigh_for_expectile(value_of(phi, y) - value - slope * (y - x), x, y, level)


def extremal_expectile(
    forecast: Numbers, outcome: Numbers, threshold: Numbers, level: Numbers = 0.5
) -> Values:
    """Return the extremal loss for an expectile (Ehm et al., 2016), from φ(t) = (t − θ)₊.

    It jumps where the forecast crosses the threshold, and has a kink where the outcome does.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        threshold: θ.
        level: the expectile's.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(extremal_expectile(3, 1, threshold=2))
    0.5
    """
    _, x, y, theta = as_floats(forecast, outcome, threshold)
    loss = ((theta < x) != (theta < y)) * abs(theta - y)
    return _weigh_for_expectile(_propagate_nan(loss, x), x, y, level)


def smooth_expectile(
    forecast: Numbers,
    outcome: Numbers,
    threshold: Numbers,
    level: Numbers = 0.5,
    *,
    bandwidth: Numbers,
) -> Values:
    """Return `extremal_expectile` with a softplus in place of its hinge.

    It is consistent, and differentiable everywhere.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        threshold: θ.
        level: the expectile's.
        bandwidth: the width of the smoothing, in the outcome's units.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `bandwidth` is not positive, or `level` is outside (0, 1).

    >>> round(float(smooth_expectile(3, 1, threshold=2, bandwidth=0.01)), 6)
    0.5
    """
    require_positive("bandwidth", bandwidth)
    xp, x, y, theta, h = as_floats(forecast, outcome, threshold, bandwidth)
    return _weigh_for_expectile(_softplus_bregman(xp, x - theta, y - theta, h), x, y, level)


def huber(
    forecast: Numbers, outcome: Numbers, cap: Numbers, level: Numbers | None = None
) -> Values:
    """Return half the squared error up to `cap`, and linear beyond it. See Taggart (2022).

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        cap: the size of error at which the loss turns linear.
        level: the Huber functional's, or None for the symmetric loss.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `cap` is not positive, or `level` is outside (0, 1).

    >>> float(huber(4, 1, cap=1))
    2.5
    """
    require_positive("cap", cap)
    xp, x, y, cap = as_floats(forecast, outcome, cap)
    capped = xp.clip(x - y, -cap, cap)
    return _weigh_for_expectile(capped * (x - y - capped / 2), x, y, level)


def tick(forecast: Numbers, outcome: Numbers, level: Numbers) -> Values:
    """Return the tick (pinball) loss, from ζ(t) = t.

    Like every loss for a quantile, it has a kink where the forecast equals the outcome.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        level: the quantile's.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(tick(3.0, 1.0, level=0.25))
    1.5
    """
    _, x, y = as_floats(forecast, outcome)
    return _weigh_for_quantile(x - y, x, y, level)


def scaled_tick(forecast: Numbers, outcome: Numbers, level: Numbers) -> Values:
    """Return the pinball loss divided by its level, from ζ(t) = t / α.

    It has a kink where the forecast equals the outcome.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        level: the quantile's.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(scaled_tick(3, 1, level=0.25))
    6.0
    """
    return tick(forecast, outcome, level) / level


def power(forecast: Numbers, outcome: Numbers, c: Numbers, level: Numbers) -> Values:
    """Return the power loss of Gneiting (2011), from ζ(t) = tᶜ / c.

    It has a kink where the forecast equals the outcome.

    Args:
        forecast, outcome: positive numbers or arrays.
        c: the power.
        level: the quantile's.

    Returns:
        The loss of each element.

    Raises:
        InputError: if a value is not positive, `c` is not finite, or `level` is outside (0, 1).

    >>> round(float(power(3, 1, c=2, level=0.5)), 12)
    2.0
    """
    require_finite("c", c)
    _require_forecast(forecast, lambda v: (v > 0) & np.isfinite(v), "be positive and finite")
    require_positive("outcome", outcome)
    xp, x, y, c = as_floats(forecast, outcome, c)
    return _weigh_for_quantile(y**c * _box_cox(xp, xp.log(x / y), c), x, y, level)


def log(forecast: Numbers, outcome: Numbers, level: Numbers) -> Values:
    """Return the loss from ζ(t) = log t: `power` at c = 0.

    It has a kink where the forecast equals the outcome.

    Args:
        forecast, outcome: positive numbers or arrays.
        level: the quantile's.

    Returns:
        The loss of each element.

    Raises:
        InputError: if a value is not positive, or `level` is outside (0, 1).

    >>> float(log(2, 1, level=0.5))
    0.346...
    """
    return power(forecast, outcome, 0, level)


def piecewise_linear(
    forecast: Numbers, outcome: Numbers, zeta: Callable[[Any], Any], level: Numbers
) -> Values:
    """Return the quantile loss of a non-decreasing, elementwise `zeta`.

    It has a kink where the forecast equals the outcome.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        zeta: the function ζ.
        level: the quantile's.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(piecewise_linear(3, 1, lambda t: t**3, level=0.5))
    13.0
    """
    _, x, y = as_floats(forecast, outcome)
    difference = value_of(zeta, x) - value_of(zeta, y)
    return _weigh_for_quantile(_propagate_nan(difference, x, y), x, y, level)


def extremal_quantile(
    forecast: Numbers, outcome: Numbers, threshold: Numbers, level: Numbers = 0.5
) -> Values:
    """Return the extremal loss for a quantile (Ehm et al., 2016), from ζ(t) = 1{θ < t}.

    It moves by jumps alone.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        threshold: θ.
        level: the quantile's.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(extremal_quantile(3, 1, threshold=2, level=0.25))
    0.75
    """
    _, x, y, theta = as_floats(forecast, outcome, threshold)
    difference = (theta < x).astype(x.dtype) - (theta < y)
    return _weigh_for_quantile(_propagate_nan(difference, x, y, theta), x, y, level)


def smooth_quantile(
    forecast: Numbers,
    outcome: Numbers,
    threshold: Numbers,
    level: Numbers = 0.5,
    *,
    bandwidth: Numbers,
) -> Values:
    """Return `extremal_quantile` with a sigmoid in place of its step.

    It is consistent, and has a kink where the forecast equals the outcome.

    Args:
        forecast, outcome: numbers or arrays that broadcast together.
        threshold: θ.
        level: the quantile's.
        bandwidth: the width of the smoothing, in the outcome's units.

    Returns:
        The loss of each element.

    Raises:
        InputError: if `bandwidth` is not positive, or `level` is outside (0, 1).

    >>> round(float(smooth_quantile(3, 1, threshold=2, level=0.25, bandwidth=0.01)), 6)
    0.75
    """
    require_positive("bandwidth", bandwidth)
    xp, x, y, theta, h = as_floats(forecast, outcome, threshold, bandwidth)
    return _weigh_for_quantile(_sigmoid(xp, x - theta, h) - _sigmoid(xp, y - theta, h), x, y, level)


def _require_forecast(
    forecast: Numbers, holds: Callable[[np.ndarray], np.ndarray], rule: str
) -> None:
    """Raise if `holds` is false for a forecast. Missing and traced forecasts are not checked.

    `rule` is the condition in words, to follow "forecast must".
    """
    if not is_traced(forecast):
        _, values = as_floats(np.asanyarray(forecast))
        require("forecast", values, lambda v: holds(v) | np.isnan(v), rule)


def _propagate_nan(loss: Values, *inputs: Values) -> Values:
    """Return the loss with NaN wherever an input is NaN, which a comparison would have hidden."""
    xp = namespace(loss)
    for values in inputs:
        loss = xp.where(xp.isnan(values), xp.nan, loss)
    return loss


def _weigh_for_expectile(loss: Values, x: Values, y: Values, level: Numbers | None) -> Values:
    """Multiply a loss for the mean by |1{y < x} − level|, unless the level is None."""
    return loss if level is None else abs(_weigh_for_quantile(1, x, y, level)) * loss


def _weigh_for_quantile(difference: Values, x: Values, y: Values, level: Values) -> Values:
    """Multiply the `difference` ζ(x) − ζ(y) by 1{y < x} − level, after checking the level."""
    require_fraction("level", level)
    return ((y < x).astype(x.dtype) - level) * difference


def _exp_series_tail(z: Values, skipped: int) -> Values:
    """Return the Taylor series of exp(z) less its first `skipped` terms, divided by z^skipped.

    It is accurate for |z| < 0.5, where subtracting those terms from exp(z) would lose digits.
    """
    total = 0.0
    for k in reversed(range(skipped, skipped + 15)):
        total = total * z + 1 / factorial(k)
    return total


def _box_cox(xp: ModuleType, log_ratio: Values, c: Values) -> Values:
    """Return the Box–Cox transform (ratioᶜ − 1) / c, which is the log of the ratio at c = 0."""
    z = c * log_ratio
    is_small = xp.abs(z) < 0.5
    series = log_ratio * _exp_series_tail(xp.where(is_small, z, 0), 1)
    return xp.where(is_small, series, xp.expm1(z) / xp.where(is_small, 1, c))


# Past this many bandwidths the sigmoid is a step to float64's precision. Clipping there keeps
# values and gradients finite however small the bandwidth is.
_MOST_BANDWIDTHS = 40


def _divide_by_bandwidth(xp: ModuleType, t: Values, bandwidth: Values) -> Values:
    """Return t / bandwidth, clipped to the range in which the sigmoid is not yet flat."""
    return xp.clip(t, -_MOST_BANDWIDTHS * bandwidth, _MOST_BANDWIDTHS * bandwidth) / bandwidth


def _sigmoid(xp: ModuleType, t: Values, bandwidth: Values) -> Values:
    """Return the logistic function of t / bandwidth, which is a smoothed step at t = 0."""
    return (1 + xp.tanh(_divide_by_bandwidth(xp, t, bandwidth) / 2)) / 2


def _softplus_bregman(xp: ModuleType, x: Values, y: Values, bandwidth: Values) -> Values:
    """Return the Bregman loss whose φ is a softplus: max(t, 0), smoothed over the bandwidth."""

    def softplus(t: Values) -> Values:
        """Return bandwidth · log(1 + exp(t / bandwidth)), which is just t once t is large."""
        with np.errstate(invalid="ignore"):  # for a missing value
            is_large = t >= _MOST_BANDWIDTHS * bandwidth
            smoothed = bandwidth * xp.logaddexp(0, _divide_by_bandwidth(xp, t, bandwidth))
            return xp.where(is_large, t, smoothed)

    return softplus(y) - softplus(x) - _sigmoid(xp, x, bandwidth) * (y - x)
