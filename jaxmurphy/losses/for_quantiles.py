"""Consistent losses for a quantile.

In formulas, `x` is the forecast, `y` is the outcome, and `xp` is NumPy or `jax.numpy`.
A loss for the quantile at level α is (1{y < x} − α) (ζ(x) − ζ(y)), for a non-decreasing ζ.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxmurphy._utils.arrays import Values, as_floats, value_of
from jaxmurphy._utils.checks import (
    require_finite,
    require_positive,
)
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.losses.loss_terms import (
    box_cox,
    propagate_nan,
    require_forecast,
    sigmoid,
    weigh_for_quantile,
)


def tick(forecast: Numbers, outcome: Numbers, level: Numbers) -> Values:
    """Return the tick (pinball) loss, which scores a forecast of the quantile at `level`.

    It is the size of the error, times 1 − level if the forecast is too high and the level if it is
    too low.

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
    return weigh_for_quantile(x - y, x, y, level)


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
    """Return the power loss of Gneiting (2011): the pinball loss after each value t becomes tᶜ / c.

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
    require_forecast(forecast, lambda v: (v > 0) & np.isfinite(v), "be positive and finite")
    require_positive("outcome", outcome)
    xp, x, y, c = as_floats(forecast, outcome, c)
    return weigh_for_quantile(y**c * box_cox(xp, xp.log(x / y), c), x, y, level)


def log(forecast: Numbers, outcome: Numbers, level: Numbers) -> Values:
    """Return the pinball loss of the logarithms of the forecast and outcome: `power` at c = 0.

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
    """Return the pinball loss after a non-decreasing, elementwise `zeta` transforms both values.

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
    return weigh_for_quantile(propagate_nan(difference, x, y), x, y, level)


def extremal_quantile(
    forecast: Numbers, outcome: Numbers, threshold: Numbers, level: Numbers = 0.5
) -> Values:
    """Return the cost of a forecast and an outcome that lie on opposite sides of `threshold`.

    The cost is 1 − level if the forecast is too high, and the level if it is too low. On the same
    side, it is zero. This is the extremal loss for a quantile (Ehm et al., 2016), from ζ(t) = 1{θ <
    t}.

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
    return weigh_for_quantile(propagate_nan(difference, x, y, theta), x, y, level)


def smooth_quantile(
    forecast: Numbers,
    outcome: Numbers,
    threshold: Numbers,
    level: Numbers = 0.5,
    *,
    bandwidth: Numbers,
) -> Values:
    """Return a smoothed cost of a forecast and an outcome on opposite sides of `threshold`.

    This is `extremal_quantile` with a sigmoid in place of its step.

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
    return weigh_for_quantile(sigmoid(xp, x - theta, h) - sigmoid(xp, y - theta, h), x, y, level)
