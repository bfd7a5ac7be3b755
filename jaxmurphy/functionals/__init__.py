"""Functionals: the properties of a distribution, such as its mean, that a forecast can aim at.

All that differs between functionals is in this package, so that no other asks for their types.
The mathematics is in the subclasses of `Functional`, and the words are in those of `Presentation`.
"""

from jaxmurphy.functionals.base import Functional, Knot, require_functional
from jaxmurphy.functionals.categories import Categories
from jaxmurphy.functionals.points import Expectile, Huber, Mean, Median, Probability, Quantile
from jaxmurphy.functionals.sets import Ensemble, Quantiles
from jaxmurphy.functionals.shortfall import Shortfall

__all__ = [
    "Categories",
    "Ensemble",
    "Expectile",
    "Functional",
    "Huber",
    "Knot",
    "Mean",
    "Median",
    "Probability",
    "Quantile",
    "Quantiles",
    "Shortfall",
    "require_functional",
]
