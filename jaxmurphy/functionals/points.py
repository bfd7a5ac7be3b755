"""The functionals whose forecast is one number."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import jax.numpy as jnp
import numpy as np

from jaxmurphy import losses
from jaxmurphy._utils.arrays import Values
from jaxmurphy._utils.checks import require_positive
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.functionals.base import Functional, Knot
from jaxmurphy.functionals.built_in_presentations import (
    HuberPresentation,
    ProbabilityPresentation,
    QuantilePresentation,
)
from jaxmurphy.functionals.forecast_arrays import sample_quantiles


@dataclass(frozen=True)
class Quantile(Functional):
    """The quantile at `level`, such as a value at risk. Its standard loss is the pinball loss.

    Args:
        level: strictly between 0 and 1.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(Quantile(0.25).loss(3, 1))
    1.5
    """

    loss_name = "pinball loss"
    presentation_class = QuantilePresentation

    def __str__(self) -> str:
        return f"the {self.level:g} quantile"

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """Return the pinball loss of each case."""
        return losses.tick(forecast, outcome, self.level)

    def smooth_loss(self, x: Values, y: Values, threshold: Values, bandwidth: Values) -> Values:
        """Return a smoothed cost of forecast `x` and outcome `y` lying either side of `threshold`.

        This is the quantile's extremal loss, with a sigmoid of width `bandwidth` for its step.
        """
        return losses.smooth_quantile(x, y, threshold, self.level, bandwidth=bandwidth)

    def identification(self, threshold: Values, y: Values) -> Values:
        """Return the identification function 1{y ≤ threshold} − level, for the outcomes `y`.

        Its mean is zero when the threshold is the true quantile.
        """
        return (y <= threshold).astype(y.dtype) - self.level

    def knots(self, y: Values) -> list[Knot]:
        """Return where the identification function 1{y ≤ θ} − level jumps: by 1, at the outcome."""
        return [Knot(y, jump=1, slope=0)]

    def first_slope(self) -> None:
        """Return None, since a quantile's identification function is a step and has no slope."""
        return None

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        """Return the sample quantile of each row of sorted values."""
        return sample_quantiles(ordered, self.level)[:, 0]

    def coverage(self, forecast: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
        """Mark the exceedances: outcomes beyond the forecast, in the nearer tail.

        A median has no nearer tail, and so no exceedances.
        """
        if self.level == 0.5:
            return {}
        return {"exceedances": outcome > forecast if self.level > 0.5 else outcome < forecast}


@dataclass(frozen=True)
class Median(Quantile):
    """The median.

    >>> Median().level
    0.5
    """

    level: float = field(default=0.5, init=False, repr=False)

    def __str__(self) -> str:
        return "the median"


@dataclass(frozen=True)
class Expectile(Functional):
    """The expectile at `level`. Its standard loss is the asymmetric squared error.

    Args:
        level: strictly between 0 and 1. At ½ the expectile is the mean.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(Expectile(0.25).loss(3, 1))
    3.0
    """

    loss_name = "asymmetric squared error"

    def __str__(self) -> str:
        return f"the {self.level:g} expectile"

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """Return the asymmetric squared error of each case."""
        return losses.squared(forecast, outcome, self.level)

    def smooth_loss(self, x: Values, y: Values, threshold: Values, bandwidth: Values) -> Values:
        """Return a smoothed cost of forecast `x` and outcome `y` lying either side of `threshold`.

        This is the expectile's extremal loss, with a softplus of width `bandwidth` for its hinge.
        """
        return losses.smooth_expectile(x, y, threshold, self.level, bandwidth=bandwidth)

    def identification(self, threshold: Values, y: Values) -> Values:
        """Return the error `threshold − y`, times 1 − level if it is positive and else the level.

        The mean of this identification function is zero when the threshold is the true expectile.
        """
        return abs((y <= threshold).astype(y.dtype) - self.level) * (threshold - y)

    def knots(self, y: Values) -> list[Knot]:
        """Return where the identification function, a weighted error θ − y, bends as θ grows.

        It bends only at the outcome `y`, where its slope goes from level to 1 − level.
        """
        return [Knot(y, jump=0, slope=1 - 2 * self.level)]

    def first_slope(self) -> Values:
        """Return the identification function's slope at thresholds below the outcome: the level."""
        return self.level


@dataclass(frozen=True)
class Mean(Expectile):
    """The mean. Its standard loss is the plain squared error.

    >>> float(Mean().loss(3, 1))
    4.0
    """

    level: float = field(default=0.5, init=False, repr=False)

    loss_name = "squared error"

    def __str__(self) -> str:
        return "the mean"

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """Return the squared error of each case."""
        return losses.squared(forecast, outcome)

    def knots(self, y: Values) -> list[Knot]:
        """Return no jumps or bends: a mean's identification function (θ − y) / 2 is straight."""
        return []

    def calibrated_outcomes(self, x: np.ndarray, y: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        """Simulate outcomes for which the forecast `x` is the true mean.

        Each real outcome `y` is kept if its `uniform` random number is under ½, and is otherwise
        reflected about its forecast. So the errors average zero.
        """
        return np.where(uniform < 0.5, y, 2 * x - y)

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        """Return the mean of each row, ignoring NaN."""
        return np.nanmean(ordered, axis=1)


@dataclass(frozen=True)
class Probability(Mean):
    """The probability of an event: a mean whose forecasts and outcomes lie between 0 and 1.

    >>> float(Probability().loss(0.75, True))
    0.0625
    """

    loss_name = "Brier score"
    domain = (0, 1)
    has_units = False
    presentation_class = ProbabilityPresentation

    def __str__(self) -> str:
        return "the probability"

    def calibrated_outcomes(self, x: np.ndarray, y: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        """Simulate 0-or-1 outcomes that happen with the forecast probabilities `x`.

        `uniform` holds the random numbers to use. If the real outcomes `y` are fractions and not
        events, simulate them as for any mean.
        """
        has_fractions = (y % 1).any()
        if has_fractions:
            return super().calibrated_outcomes(x, y, uniform)
        return 1.0 * (uniform < x)

    def spread(self, x: Values, z: Values, unclipped: Sequence[Values]) -> Values:
        """Return the standard deviation of the difference between two Brier scores.

        It is 2 |z − x| √(p (1 − p)), if the event's probability p is the mean of `x` and `z`.
        """
        return abs(z - x) * ((x + z) * abs(2 - x - z)) ** 0.5


@dataclass(frozen=True)
class Huber(Functional):
    """The Huber functional of Taggart (2022): an expectile whose errors count up to `cap`.

    Args:
        level: strictly between 0 and 1.
        cap: a positive size of error, in the outcome's units.

    Raises:
        InputError: if either is out of range.

    >>> float(Huber(0.5, cap=1).loss(4, 1))
    1.25
    """

    cap: float

    loss_name = "Huber loss"
    presentation_class = HuberPresentation

    def __post_init__(self) -> None:
        """Check the cap, and then the level."""
        require_positive("cap", self.cap)
        super().__post_init__()

    def __str__(self) -> str:
        return f"the {self.level:g} Huber functional with cap {self.cap:g}"

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """Return the Huber loss of each case, weighted by the level as for an expectile."""
        return losses.huber(forecast, outcome, self.cap, self.level)

    def smooth_loss(self, x: Values, y: Values, threshold: Values, bandwidth: Values) -> Values:
        """Return a smoothed cost of forecast `x` and outcome `y` lying either side of `threshold`.

        This is an expectile's extremal loss, smoothed over a width of `bandwidth`, less that of the
        error beyond the cap.
        """
        end_of_cap = y + jnp.clip(x - y, -self.cap, self.cap)
        uncapped = losses.smooth_expectile(x, y, threshold, self.level, bandwidth=bandwidth)
        excess = losses.smooth_expectile(x, end_of_cap, threshold, self.level, bandwidth=bandwidth)
        return uncapped - excess

    def identification(self, threshold: Values, y: Values) -> Values:
        """Return the error `threshold − y`, clipped to ±cap and weighted by its sign.

        A positive error has the weight 1 − level, and a negative one the level. The mean of this
        identification function is zero when the threshold is the right forecast.
        """
        weight = abs((y <= threshold).astype(y.dtype) - self.level)
        return weight * (threshold - y).clip(-self.cap, self.cap)

    def knots(self, y: Values) -> list[Knot]:
        """Return where the identification function, a weighted and capped error θ − y, bends.

        It bends at the outcome `y`, and at one cap to either side of it.
        """
        return [
            Knot(y - self.cap, jump=0, slope=self.level),
            Knot(y, jump=0, slope=1 - 2 * self.level),
            Knot(y + self.cap, jump=0, slope=self.level - 1),
        ]

    def first_slope(self) -> Values:
        """Return 0, the identification function's slope at thresholds far below the outcome.

        It is flat there because errors count only up to the cap.
        """
        return 0
