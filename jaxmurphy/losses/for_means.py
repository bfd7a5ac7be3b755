"""Consistent losses for the mean and for expectiles, and the Huber loss.

In formulas, `x` is the forecast, `y` is the outcome, and `xp` is NumPy or `jax.numpy`.
A loss for the mean is the Bregman loss φ(y) − φ(x) − φ′(x) (y − x) of a convex function φ.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxmurphy._utils.arrays import Values, as_floats, value_and_slope, value_of
from jaxmurphy._utils.checks import (
    is_traced,
    require,
    require_finite,
    require_positive,
)
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.losses.loss_terms import (
    box_cox,
    exp_series_tail,
    propagate_nan,
    require_forecast,
    softplus_bregman,
    weigh_for_expectile,
)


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
    return weigh_for_expectile(xp.square(x - y), x, y, level)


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
    require_forecast(forecast, lambda v: (v >= 0) & (v <= 1), "lie between 0 and 1")
    require("outcome", outcome, lambda v: (v >= 0) & (v <= 1), "lie between 0 and 1")

    def entropy_term(p: Values, q: Values) -> Values:
        """Return q log(q / p), which is 0 where q is 0."""
        with np.errstate(divide="ignore"):
            return q * (xp.log(xp.where(q == 0, 1, q)) - xp.log(xp.where(q == 0, 1, p)))

    return weigh_for_expectile(entropy_term(x, y) + entropy_term(1 - x, 1 - y), x, y, level)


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
    return weigh_for_expectile(loss, x, y, level)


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
    series = xp.exp(a * x) * (y - x) ** 2 * exp_series_tail(xp.where(near, z, 0), 2)
    direct = (xp.exp(a * y) - xp.exp(a * x) * (1 + z)) / xp.where(near, 1, a) ** 2
    return weigh_for_expectile(xp.where(near, series, direct), x, y, level)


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
    require_forecast(forecast, lambda v: (v > 0) & np.isfinite(v), "be positive and finite")
    require("outcome", outcome, lambda v: v >= 0, "not be negative")
    if not is_traced(c) and np.all(np.asarray(c) <= 0):
        require_positive("outcome", outcome)
    xp, x, y, c = as_floats(forecast, outcome, c)
    is_zero = y == 0
    ratio = xp.where(is_zero, x, y) / x
    # Two forms of one expression: the first is stable near c = 0, and the second near c = 1.
    use_first = c < 0.5
    transform = box_cox(xp, xp.log(ratio), xp.where(use_first, c, c - 1))
    numerator = xp.where(use_first, 1, ratio) * transform - (ratio - 1)
    if_positive = numerator / xp.where(use_first, c - 1, c)
    # At y = 0 the second term vanishes. It is there to give the gradient in the outcome.
    if_zero = 1 / xp.where(c > 0, c, 1) - (c > 1) * y / x / xp.where(c > 1, c - 1, 1)
    loss = x**c * xp.where(is_zero, if_zero, if_positive)
    loss = xp.where(is_zero & (c <= 0), xp.inf, loss)
    return weigh_for_expectile(propagate_nan(loss, x, y), x, y, level)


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

    That is φ(y) − φ(x) − φ′(x) (y − x), for a forecast x and an outcome y. The mean is the forecast
    with the least expected loss, whatever the convex φ.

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
    return weigh_for_expectile(value_of(phi, y) - value - slope * (y - x), x, y, level)


def extremal_expectile(
    forecast: Numbers, outcome: Numbers, threshold: Numbers, level: Numbers = 0.5
) -> Values:
    """Return the cost of a forecast and an outcome that lie on opposite sides of `threshold`.

    The cost is the outcome's distance from the threshold, times 1 − level if the forecast is too
    high and the level if it is too low. On the same side, it is zero. This is the extremal loss for
    an expectile (Ehm et al., 2016), from φ(t) = (t − θ)₊.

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
    return weigh_for_expectile(propagate_nan(loss, x), x, y, level)


def smooth_expectile(
    forecast: Numbers,
    outcome: Numbers,
    threshold: Numbers,
    level: Numbers = 0.5,
    *,
    bandwidth: Numbers,
) -> Values:
    """Return a smoothed cost of a forecast and an outcome on opposite sides of `threshold`.

    This is `extremal_expectile` with a softplus in place of its hinge.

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
    return weigh_for_expectile(softplus_bregman(xp, x - theta, y - theta, h), x, y, level)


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
    return weigh_for_expectile(capped * (x - y - capped / 2), x, y, level)
