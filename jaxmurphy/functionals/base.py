"""The hooks through which the rest of the package knows a functional.

A functional is defined by its identification function V(θ, y), whose mean over the outcomes y is
zero when the threshold θ is the functional's true value. Here V is piecewise linear in θ. The
extremal loss at θ is `(1{θ < forecast} − 1{θ < y}) · V(θ, y)`, so a Murphy curve needs only V and
where it bends. The scan, which is the default test, cuts the thresholds into a few ranges, and
compares forecasts that are clipped to each.

Functionals are hashable and are pytrees, so they may be static or ordinary arguments of `jit`.
In formulas, `x` and `z` are forecasts, `y` is the outcome, and `xp` is NumPy or `jax.numpy`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy._utils.checks import is_traced, require_fraction, require_single, require_type
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.presentation import Presentation
from jaxmurphy.functionals.subclass_setup import alias_renamed_hooks, register_as_pytree

# The name of the aspect that holds every level of a distribution, as the column `part` gives it.
ALL_LEVELS = "all levels"


class Knot(NamedTuple):
    """A threshold at which V(θ, y) jumps or bends, with the change in its value and its slope."""

    position: Values
    jump: Values
    slope: Values


class Aspect(NamedTuple):
    """A pair of forecasts, recast as forecasts of a simpler functional.

    For example, two ensembles are recast as quantiles, with a column for each level. The loss of a
    case is then the weighted sum of the simpler functional's losses over the columns.
    """

    functional: "Functional"
    benchmark: Values
    competitor: Values
    outcome: Values
    weight: np.ndarray | None = None  # of each column, if there are several
    name: str = ""  # what a table of ranges calls this view
    bands: Mapping[str, np.ndarray] = MappingProxyType({})  # masks of columns to scan alone too


@dataclass(frozen=True)
class Functional(ABC):
    """The base of `Mean`, `Quantile` and the rest.

    A subclass gives `loss`, `identification`, `knots` and `first_slope`. The other hooks have
    defaults.

    Attributes:
        level: the quantile's or the expectile's; ½ for a mean, and NaN for a distribution.
        loss_name: what tables call the standard loss.
        domain: the least and the greatest value of a forecast or an outcome.

    >>> import jaxmurphy as jm
    >>> isinstance(jm.Mean(), Functional)
    True
    """

    level: float

    loss_name: ClassVar[str] = "standard loss"
    domain: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    has_units: ClassVar[bool] = True  # False if thresholds are probabilities

    presentation_class: ClassVar[type[Presentation[Any]]] = Presentation
    even_weights: ClassVar[str] = Presentation.even_weights

    # The rest serve the functionals whose forecast is several numbers.
    is_vector: ClassVar[bool] = False  # whether a forecast has a last axis of its own
    # What the names of a forecast's columns in a table tell: "levels", "risk" or "labels".
    column_names: ClassVar[str | None] = None
    loss_can_be_negative: ClassVar[bool] = False
    # Whether `spread` already allows for rare large losses, so that the scan need not.
    spread_allows_for_rare_losses: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        """Make a subclass a pytree, and fill in the hooks that follow from those it defines."""
        register_as_pytree(cls)
        alias_renamed_hooks(cls)
        if "presentation_class" in vars(cls) and "even_weights" not in vars(cls):
            cls.even_weights = cls.presentation_class.even_weights

    def __post_init__(self) -> None:
        """Check the level, and store each parameter as one plain float unless JAX is tracing it."""
        require_fraction("level", self.level)
        for parameter in fields(self):
            value = getattr(self, parameter.name)
            require_single(parameter.name, value)
            if not is_traced(value):
                object.__setattr__(self, parameter.name, float(value))

    # The loss and the identification function

    @abstractmethod
    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """Return the standard loss: the integral of the extremal losses over θ, times any constant.

        Args:
            forecast: a value for each case; or, if it is several numbers, those on a last axis.
            outcome: what happened.

        Returns:
            The loss of each case.
        """

    @abstractmethod
    def identification(self, threshold: Values, y: Values) -> Values:
        """Return V(θ, y), which signals whether `threshold` θ is above or below the outcome `y`.

        This identification function averages zero over the outcomes when θ is the right forecast.
        For a quantile it is 1{y ≤ θ} − level. It must be continuous from the right in θ.
        """

    @abstractmethod
    def knots(self, y: Values) -> list[Knot]:
        """Return the thresholds θ at which the identification function V(θ, y) jumps or bends.

        Each `Knot` has a position for each of the outcomes `y`, and the change in V's value and
        slope there.
        """

    @abstractmethod
    def first_slope(self) -> Values | None:
        """Return the slope of the identification function V(θ, y) at very low thresholds θ.

        That is left of all its jumps and bends. Return None if V only jumps, as for a quantile.
        """

    @property
    def is_stepwise(self) -> bool:
        """Whether a decision's cost depends only on which side of its threshold the outcome is.

        That is so for a quantile, whose identification function only jumps.
        """
        return self.first_slope() is None

    def smooth_loss(self, x: Values, y: Values, threshold: Values, bandwidth: Values) -> Values:
        """Return a differentiable form of the cost of forecast `x` at one decision threshold.

        That cost, the extremal loss, is zero unless `x` and the outcome `y` lie on opposite sides
        of `threshold`. Its step is smoothed over a width of `bandwidth`. This raises unless a
        subclass overrides it.
        """
        raise InputError(f"{self} has no smooth_loss, so it cannot be smoothed.")

    def slope(self, forecast: Values, outcome: Values) -> Values:
        """Return the standard loss's derivative in the forecast, by a central difference.

        The step is 1/64 of the error, so it never crosses the outcome, where the loss may have a
        kink. The slope is 0 where the forecast equals the outcome.
        """
        xp = namespace(forecast, outcome)
        step = abs(forecast - outcome) / 64
        low, high = forecast - step, forecast + step
        rise = self.loss(high, outcome) - self.loss(low, outcome)
        return rise / xp.where(high > low, high - low, 1)

    # Ranges of thresholds and Murphy curves

    def spread(self, x: Values, z: Values, unclipped: Sequence[Values]) -> Values | None:
        """Return the standard deviation of loss(x) − loss(z), if both forecasts are about right.

        `x` and `z` are clipped to a range, and `unclipped` holds the two as they were. The result
        is None if it depends on more than the forecasts, as for a mean. The default is exact if V
        only jumps: for the pinball loss at level α it is |z − x| √(α (1 − α)).
        """
        if not self.is_stepwise:
            return None
        xp = namespace(x, z)
        zero = xp.zeros_like(self.level, x.dtype)
        return abs(z - x) * xp.sqrt(-self.slope(zero + 1, zero) * self.slope(zero - 1, zero))

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        """Recast two forecasts, and the outcomes `y`, in the forms in which they are compared.

        Each form is an `Aspect`, or view, which the scan test cuts into ranges of values. For
        example, ensembles are viewed as columns of quantiles. The loss of the first view, over all
        thresholds, is the standard loss. A forecast of one number has a single view, which is the
        forecast itself.
        """
        return [Aspect(self, benchmark, competitor, y)]

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        """Recast two forecasts in a form from which the gap between their Murphy curves follows.

        A Murphy curve gives a forecast's loss at each decision threshold. The new form must have an
        identification function, and the same gap out to the farthest of the thresholds in `reach`.
        By default the forecasts and the outcomes `y` are left as they are.
        """
        return Aspect(self, benchmark, competitor, y)

    @property
    def open_end(self) -> int:
        """The side on which losses do not vanish at extreme thresholds: −1 low, 1 high, 0 neither.

        On that side a Murphy curve levels off above zero, as that of an expected shortfall does.
        """
        return 0

    def thresholded_values(self, forecast: Values) -> Values:
        """Return the numbers of a forecast that are compared with thresholds: by default, all."""
        return forecast

    def clip_forecast(self, forecast: Values, low: Values, high: Values) -> Values:
        """Clip a forecast to the range from `low` to `high`.

        A subclass may clip only the numbers that are compared with thresholds.
        """
        return namespace(forecast).clip(forecast, low, high)

    def part(self, forecast: Values, outcome: Values, low: Values, high: Values) -> Values:
        """Return the part of the loss that comes from the thresholds between `low` and `high`.

        The parts of ranges that cover all thresholds add up to the standard loss.
        """
        xp = namespace(forecast, outcome, low)
        clipped_loss = self.loss(xp.clip(forecast, low, high), outcome)
        least_loss_in_range = self.loss(xp.clip(outcome, low, high), outcome)
        return xp.where(clipped_loss > least_loss_in_range, clipped_loss - least_loss_in_range, 0)

    def perfect(self, like: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """Return a forecast, in the shape of `like`, that has no loss for these outcomes."""
        return np.broadcast_to(outcome, like.T.shape).T

    # Benchmarks that are made from past outcomes

    def of_points(self, points: np.ndarray) -> np.ndarray | None:
        """Turn guesses at the centre, such as the last outcome, into forecasts of this functional.

        Return None if they would be no fair benchmark, as they would not for a 5% quantile.
        """
        return points if self.level == 0.5 and not self.is_vector else None

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        """Turn each row of `ordered`, a sorted sample of outcomes, into the forecast it implies.

        For a mean, say, that is the row's mean. A row may end in NaN. By default, bisection finds
        the least θ at which the row's sum of the identification function V(θ, y) is not negative.
        """
        is_value = ~np.isnan(ordered)
        low, high = ordered[:, 0], np.nanmax(ordered, axis=1)
        for _ in range(54):  # enough halvings for float64
            middle = (low + high) / 2
            total = np.sum(self.identification(middle[:, None], ordered), axis=1, where=is_value)
            is_high_enough = total >= 0
            low = np.where(is_high_enough, low, middle)
            high = np.where(is_high_enough, middle, high)
        return high

    # The shape and the validity of data

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple["Functional", dict[Hashable, np.ndarray]]:
        """Return the functional and the forecasts in the form in which they are scored.

        `levels` are the quantile levels of the forecasts' columns, if a table gave any. By default
        each forecast is flattened, and it is an error if one has several numbers for a case.
        """
        for name, forecast in forecasts.items():
            if forecast.size != len(forecast):
                raise InputError(
                    f'"{name}" has {forecast.shape[1]} numbers for each case, but {self} is one. '
                    "Use jm.Quantiles, jm.Ensemble or jm.Shortfall."
                )
        return self, {name: forecast.ravel() for name, forecast in forecasts.items()}

    def narrowed(self, forecasts: Sequence[np.ndarray]) -> tuple[Self, list[np.ndarray]] | None:
        """Return the functional and the forecasts, less any columns that cannot be compared.

        The result is None if no column is left. By default there is none to drop.
        """
        return self, list(forecasts)

    def mark_broken_rules(self, forecast: Values) -> list[Values]:
        """Mark the forecasts that break each rule, such as that probabilities must sum to 1.

        By default there are no rules. The limits in `domain` are checked elsewhere. The
        presentation's `forecast_rules` words the rules, in the same order.
        """
        return []

    def as_outcomes(self, given: Any) -> Any:
        """Convert a user's outcomes to numbers if they are labels. By default, leave them alone."""
        return given

    def impossible(self, outcome: Values) -> Values:
        """Return a mask of the outcomes that cannot occur, such as unknown labels."""
        return namespace(outcome).zeros(outcome.shape, bool)

    # Calibration

    @property
    def decomposes(self) -> bool:
        """Whether the mean loss has a CORP decomposition into miscalibration and discrimination."""
        return not self.loss_can_be_negative

    def of_columns(self, aspect: "Functional") -> "Functional":
        """Return the functional that scores forecasts once `aspects` has recast them as columns.

        An ensemble's columns, say, are scored as a set of quantiles. `aspect` is the functional of
        the first view that `aspects` returns. By default nothing is recast, so this is `self`.
        """
        return self

    def calibrated_outcomes(
        self, x: np.ndarray, y: np.ndarray, uniform: np.ndarray
    ) -> np.ndarray | None:
        """Simulate outcomes like the real ones `y`, but for which the forecast `x` is right.

        `uniform` holds the random numbers to use, between 0 and 1. Return None to leave it to the
        general method, in `calibration.consistency_resampling`.
        """
        return None

    def coverage(self, forecast: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
        """Mark the outcomes that pass a forecast quantile, or fall inside a forecast interval.

        Each mask has a name, such as "exceedances", under which a ranking of the forecasts shows
        how often it is true. By default there are none.
        """
        return {}

    # Words. A subclass may override these hooks and `even_weights`, or name a `presentation_class`.

    @property
    def presentation(self) -> Presentation[Self]:
        """The object that holds this functional's words, warnings and picture of a series."""
        return self.presentation_class(self)

    def decision(self, outcome: str) -> str:
        """Return text for a report, which explains a threshold as a rule for when to act.

        `outcome` is the name of the quantity that is forecast.
        """
        return self.presentation.describe_decision(outcome)

    def ranges_name(self, outcome: str) -> str:
        """Name the quantity that thresholds are values of, given the outcome's name."""
        return self.presentation.name_thresholds(outcome)

    def doubts(self, forecasts: Mapping[str, np.ndarray], outcome: np.ndarray) -> list[str]:
        """Return warnings about forecasts that seem to aim at another functional.

        The keys of `forecasts` are the labels by which the warnings should call them.
        """
        return [warning.text for warning in self.presentation.check_aim(forecasts, outcome)]


@dataclass(frozen=True)
class Several(Functional):
    """The base of functionals whose forecast is several numbers, such as a set of quantiles.

    Such a functional has no V. It gives `aspects` and `curve`, which recast it as simpler ones.
    """

    is_vector = True

    def identification(self, threshold: Values, y: Values) -> Values:
        """Raise, since a forecast of several numbers has no single identification function.

        Use that of the simpler functional which `curve` returns.
        """
        raise TypeError(f"{self} has no single identification function")

    def knots(self, y: Values) -> list[Knot]:
        """Return an empty list, since there is no identification function to jump or bend."""
        return []

    def first_slope(self) -> Values | None:
        """Return 0, as a stand-in for the slope of an identification function that does not exist.

        None would make `is_stepwise` true, as it is for a quantile.
        """
        return 0


def require_functional(value: object) -> None:
    """Raise if the argument `functional` is not an instance of `Functional`."""
    require_type("functional", value, Functional, "one such as jm.Mean() or jm.Quantile(0.05)")
