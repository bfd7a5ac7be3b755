"""Consistent losses: Tables 1 and 2 of Yen and Yen, the Huber loss, and smoothed extremal losses.

Each takes `(forecast, outcome, ...)` and returns a loss per element. Given any JAX array it
computes in JAX and works under `jit`, `vmap` and `grad`; otherwise it computes in NumPy's float64.
A value outside a loss's domain is an error wherever it is known. A missing forecast gives NaN.

A loss for the mean takes an optional `level`, which multiplies it by `|1{y < x} − level|` and so
makes it consistent for that expectile. At `level=0.5` that is half of the plain loss.

For a forecast x and an outcome y, a loss for the mean is the Bregman loss
φ(y) − φ(x) − φ′(x) (y − x) of a convex φ. A loss for the quantile at level α is
(1{y < x} − α) (ζ(x) − ζ(y)), for a non-decreasing ζ.
"""

from jaxmurphy.losses.for_means import (
    bregman,
    exponential_bregman,
    extremal_expectile,
    homogeneous_bregman,
    huber,
    logistic,
    patton,
    qlike,
    smooth_expectile,
    squared,
)
from jaxmurphy.losses.for_quantiles import (
    extremal_quantile,
    log,
    piecewise_linear,
    power,
    scaled_tick,
    smooth_quantile,
    tick,
)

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
