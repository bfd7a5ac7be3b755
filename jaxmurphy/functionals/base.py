"""The hooks through which the rest of the package knows a functional.

A functional is its identification function V(θ, y), which is piecewise linear in θ. The extremal
loss is `(1{θ < forecast} − 1{θ < y}) · V(θ, y)`, and the sweep needs only V and where it bends.
Functionals are hashable and are pytrees, so they may be static or ordinary arguments of `jit`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

import jax
import numpy as np

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy._utils.checks import is_traced, require_fraction, require_single, require_type
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.presentation import Presentation, SeriesSketch, ShownEvent

# Subclasses written for release 0.1 spell these hooks with a leading underscore.
RENAMED_HOOKS = ["loss_name", "smooth_loss", "identification", "knots", "first_slope"]


class Knot(NamedTuple):
    """A threshold at which V(θ, y) jumps or changes its slope."""

    position: Values
    jump: Values
    slope: Values


class Aspect(NamedTuple):
    """Two forecasts as a simpler functional sees them. The arrays may have several columns."""

    functional: "Functional"
    benchmark: Values
    competitor: Values
    outcome: Values
    weight: np.ndarray | None = None  # of each column
    name: str = ""
    bands: Mapping[str, np.ndarray] = MappingProxyType({})  # columns that are also scanned alone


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

    presentation_class: ClassVar[type[Presentation[Any]]] = Presentation
    even_weights: ClassVar[str] = Presentation.even_weights

    has_units: ClassVar[bool] = True  # False if thresholds are probabilities

    # The rest serve the functionals of several numbers.
    is_vector: ClassVar[bool] = False  # whether a forecast has a last axis of its own
    column_names: ClassVar[str | None] = None  # what a table's tell: "levels", "risk" or "labels"
    loss_can_be_negative: ClassVar[bool] = False
    spread_allows_for_rare_losses: ClassVar[bool] = False  # so that the scan need not

    def __init_subclass__(cls) -> None:
        def flatten(self: Any) -> tuple[list[Any], Any]:
            static = {
                f.name: getattr(self, f.name) for f in fields(self) if f.metadata.get("static")
            }
            names = tuple(f.name for f in fields(self) if f.init and f.name not in static)
            return [getattr(self, name) for name in names], (names, tuple(static.items()))

        def unflatten(known: Any, values: Any) -> Any:
            self = object.__new__(cls)  # JAX passes placeholders, which would fail the checks
            vars(self).update([*zip(known[0], values, strict=True), *known[1]])
            return self

        jax.tree_util.register_pytree_node(cls, flatten, unflatten)
        if "presentation_class" in vars(cls) and "even_weights" not in vars(cls):
            cls.even_weights = cls.presentation_class.even_weights
        for hook in RENAMED_HOOKS:
            for given, other in (hook, f"_{hook}"), (f"_{hook}", hook):
                if given in vars(cls) and other not in vars(cls):
                    setattr(cls, other, vars(cls)[given])

    def __post_init__(self) -> None:
        require_fraction("level", self.level)
        for parameter in fields(self):
            value = getattr(self, parameter.name)
            require_single(parameter.name, value)
            if not is_traced(value):
                object.__setattr__(self, parameter.name, float(value))

    @abstractmethod
    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """The standard loss: the integral of the extremal losses over θ, times any constant.

        Args:
            forecast: a value for each case; or, if it is several numbers, those on a last axis.
            outcome: what happened.

        Returns:
            The loss of each case.
        """

    @abstractmethod
    def identification(self, threshold: Values, y: Values) -> Values:
        """V(θ, y), continuous from the right in θ."""

    @abstractmethod
    def knots(self, y: Values) -> list[Knot]:
        """Where V(θ, y) is not linear in θ."""

    @abstractmethod
    def first_slope(self) -> Values | None:
        """The slope of V left of every knot, or None if V only jumps, as a quantile's does."""

    def smooth_loss(self, x: Values, y: Values, threshold: Values, bandwidth: Values) -> Values:
        """The extremal loss, smoothed over the threshold. Only `smooth_advantage` needs it."""
        raise InputError(f"{self} has no smooth_loss, so it cannot be smoothed.")

    def slope(self, forecast: Values, outcome: Values) -> Values:
        """The standard loss's slope in the forecast, from a short chord beside the outcome."""
        xp, step = namespace(forecast, outcome), abs(forecast - outcome) / 64
        low, high = forecast - step, forecast + step
        rise = self.loss(high, outcome) - self.loss(low, outcome)
        return rise / xp.where(high > low, high - low, 1)

    def spread(self, x: Values, z: Values, unclipped: Sequence[Values]) -> Values | None:
        """The standard deviation of loss(x) − loss(z), if the forecasts are about right.

        x and z are clipped to a range. It is None if it depends on more than the forecasts.
        """
        if not self.is_stepwise:
            return None
        xp = namespace(x, z)
        zero = xp.zeros_like(self.level, x.dtype)
        return abs(z - x) * xp.sqrt(-self.slope(zero + 1, zero) * self.slope(zero - 1, zero))

    def calibrated_outcomes(
        self, x: np.ndarray, y: np.ndarray, uniform: np.ndarray
    ) -> np.ndarray | None:
        """Outcomes like y for which x is right, from uniform numbers; None for the general way."""
        return None

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        """What the scan cuts into ranges. The whole of the first gives the standard loss."""
        return [Aspect(self, benchmark, competitor, y)]

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        """What has the same Murphy difference, at least out to the thresholds in `reach`."""
        return Aspect(self, benchmark, competitor, y)

    @property
    def open_end(self) -> int:
        """−1 or 1 if a Murphy curve levels off above zero at that end. It then has no area."""
        return 0

    def ranged(self, forecast: Values) -> Values:
        """The numbers of a forecast that thresholds and ranges refer to."""
        return forecast

    def clipped(self, forecast: Values, low: Values, high: Values) -> Values:
        return namespace(forecast).clip(forecast, low, high)

    def part(self, forecast: Values, outcome: Values, low: Values, high: Values) -> Values:
        """The loss that comes from the thresholds in a range. The parts add up to it all."""
        xp = namespace(forecast, outcome, low)
        own, least = (self.loss(xp.clip(x, low, high), outcome) for x in (forecast, outcome))
        return xp.where(own > least, own - least, 0)

    def of_points(self, points: np.ndarray) -> np.ndarray | None:
        """Guesses at the centre as forecasts of this, or None if they would not be fair ones."""
        return points if self.level == 0.5 and not self.is_vector else None

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        """The functional of each row of sorted values, which may end in NaN: by bisection on V."""
        low, high, is_value = ordered[:, 0], np.nanmax(ordered, axis=1), ~np.isnan(ordered)
        for _ in range(54):
            middle = (low + high) / 2
            is_above = np.sum(self.identification(middle[:, None], ordered), 1, where=is_value) >= 0
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        return high

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple["Functional", dict[Hashable, np.ndarray]]:
        """The functional and the forecasts in their final form, given any `levels` of a table."""
        for name, forecast in forecasts.items():
            if forecast.size != len(forecast):
                raise InputError(
                    f'"{name}" has {forecast.shape[1]} numbers for each case, but {self} is one. '
                    "Use jm.Quantiles, jm.Ensemble or jm.Shortfall."
                )
        return self, {name: forecast.ravel() for name, forecast in forecasts.items()}

    def narrowed(self, forecasts: Sequence[np.ndarray]) -> tuple[Self, list[np.ndarray]] | None:
        """The same without the columns that some forecast lacks; None if nothing is left."""
        return self, list(forecasts)

    def broken(self, forecast: Values) -> list[Values]:
        """For each rule that a forecast must keep, besides the domain: the cases that break it."""
        return []

    def as_outcomes(self, given: Any) -> Any:
        """A user's outcomes as numbers, if they are not."""
        return given

    def impossible(self, outcome: Values) -> Values:
        """The outcomes that break `outcome_rule`."""
        return namespace(outcome).zeros(outcome.shape, bool)

    def perfect(self, like: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """A forecast of this shape that has no loss."""
        return np.broadcast_to(outcome, like.T.shape).T

    def of_columns(self, aspect: "Functional") -> "Functional":
        """The functional of a forecast that lies as its first aspect does."""
        return self

    @property
    def decomposes(self) -> bool:
        """Whether a gap in loss is one in miscalibration plus one in discrimination."""
        return not self.loss_can_be_negative

    def coverage(self, forecast: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
        """Events whose rates a ranking shows, by the names of their columns."""
        return {}

    @property
    def is_stepwise(self) -> bool:
        """Whether only the side on which the outcome falls counts, as for a quantile."""
        return self.first_slope() is None

    @property
    def presentation(self) -> Presentation[Self]:
        """The object that holds this functional's words, warnings and picture of a series."""
        return self.presentation_class(self)

    # A subclass may override these three hooks, and `even_weights`, in place of a presentation.

    def decision(self, outcome: str) -> str:
        """Say what a threshold stands for, as a decision about the outcome of this name."""
        return self.presentation.describe_decision(outcome)

    def ranges_name(self, outcome: str) -> str:
        """Name the quantity that thresholds are values of, given the outcome's name."""
        return self.presentation.name_thresholds(outcome)

    def doubts(self, forecasts: Mapping[str, np.ndarray], outcome: np.ndarray) -> list[str]:
        """Return warnings about forecasts that seem to aim at another functional.

        The keys of `forecasts` are the labels by which the warnings should call them.
        """
        return [warning.text for warning in self.presentation.check_aim(forecasts, outcome)]

    # These only forward to the presentation, for callers that do not yet use it themselves.

    def rules(self) -> list[str]:
        return self.presentation.forecast_rules()

    def explain(self, forecast: np.ndarray) -> str:
        return self.presentation.explain_broken_forecast(forecast)

    def outcome_rule(self) -> str:
        return self.presentation.outcome_rule()

    def event_of(self, label: Hashable | None) -> ShownEvent:
        return self.presentation.choose_event(label)

    def event_names(self) -> list[str]:
        return self.presentation.event_names()

    def advice(self, forecasts: Mapping[Hashable, np.ndarray]) -> list[str]:
        return [advice.text for advice in self.presentation.advise(forecasts)]

    def drawn(self, forecast: np.ndarray, outcome: np.ndarray) -> SeriesSketch:
        return self.presentation.sketch_series(forecast, outcome)


@dataclass(frozen=True)
class Several(Functional):
    """A functional of several numbers. It has no V of its own, but `aspects` and a `curve` do."""

    is_vector = True

    def identification(self, threshold: Values, y: Values) -> Values:
        raise TypeError(f"{self} has no single identification function")

    def knots(self, y: Values) -> list[Knot]:
        return []

    def first_slope(self) -> Values | None:
        return 0


def sample_quantiles(ordered: np.ndarray, levels: Any) -> np.ndarray:
    """For each row of sorted values and each level: the middle of those with the least loss."""
    count = np.sum(~np.isnan(ordered), axis=1)[:, None]
    ends = (np.floor(count * np.ravel(levels) + side).clip(0, count - 1) for side in (-1e-9, 1e-9))
    return np.mean([np.take_along_axis(ordered, x.astype(int), axis=1) for x in ends], axis=0)


def with_last_axis(forecast: Values, outcome: Values) -> Values:
    """A forecast in the shape of its outcome is one number for each case."""
    return forecast[..., None] if forecast.shape == outcome.shape else forecast


def require_functional(value: object) -> None:
    require_type("functional", value, Functional, "one such as jm.Mean() or jm.Quantile(0.05)")
