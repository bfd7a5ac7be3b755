"""What a forecast aims at.

A functional is its identification function V(θ, y), which is piecewise linear in θ. The extremal
loss is `(1{θ < forecast} − 1{θ < y}) · V(θ, y)`, and the sweep needs only V and where it bends.
Functionals are hashable and are pytrees, so they may be static or ordinary arguments of `jit`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp

from jaxmurphy import losses
from jaxmurphy.arrays import Values
from jaxmurphy.checks import is_traced, require_fraction, require_positive, require_single
from jaxmurphy.errors import InputError


class Knot(NamedTuple):
    """A threshold at which V(θ, y) jumps or changes its slope."""

    position: Values
    jump: Values
    slope: Values


@dataclass(frozen=True)
class Functional(ABC):
    """The base of `Mean`, `Quantile` and the rest.

    >>> isinstance(Mean(), Functional)
    True
    """

    level: float

    _loss_name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        def flatten(self: Any) -> tuple[list[Any], tuple[str, ...]]:
            names = tuple(f.name for f in fields(self) if f.init)
            return [getattr(self, name) for name in names], names

        def unflatten(names: tuple[str, ...], values: Any) -> Any:
            self = object.__new__(cls)  # JAX passes placeholders, which would fail the checks
            vars(self).update(zip(names, values, strict=True))
            return self

        jax.tree_util.register_pytree_node(cls, flatten, unflatten)

    def __post_init__(self) -> None:
        require_fraction("level", self.level)
        for parameter in fields(self):
            value = getattr(self, parameter.name)
            require_single(parameter.name, value)
            if not is_traced(value):
                object.__setattr__(self, parameter.name, float(value))

    @abstractmethod
    def loss(self, forecast: Values, outcome: Values) -> Values:
        """The standard loss, which `compare` reports and gives to the Diebold–Mariano test."""

    @abstractmethod
    def _smooth_loss(self, x: Values, y: Values, threshold: Values, bandwidth: Values) -> Values:
        """The extremal loss, smoothed over the threshold."""

    @abstractmethod
    def _identification(self, threshold: Values, y: Values) -> Values:
        """V(θ, y), continuous from the right in θ."""

    @abstractmethod
    def _knots(self, y: Values) -> list[Knot]:
        """Where V(θ, y) is not linear in θ."""

    @abstractmethod
    def _first_slope(self) -> Values | None:
        """The slope of V left of every knot, or None if V is flat throughout."""


@dataclass(frozen=True)
class Quantile(Functional):
    """The quantile at `level`, such as a value at risk. Its standard loss is the tick loss.

    >>> float(Quantile(0.25).loss(3, 1))
    1.5
    """

    _loss_name = "tick loss"

    def __str__(self) -> str:
        return f"the {self.level:g} quantile"

    def loss(self, forecast: Values, outcome: Values) -> Values:
        return losses.tick(forecast, outcome, self.level)

    def _smooth_loss(self, x: Values, y: Values, threshold: Values, bandwidth: Values) -> Values:
        return losses.smooth_quantile(x, y, threshold, self.level, bandwidth=bandwidth)

    def _identification(self, threshold: Values, y: Values) -> Values:
        return (y <= threshold).astype(y.dtype) - self.level

    def _knots(self, y: Values) -> list[Knot]:
        return [Knot(y, jump=1, slope=0)]

    def _first_slope(self) -> None:
        return None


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

    >>> float(Expectile(0.25).loss(3, 1))
    3.0
    """

    _loss_name = "asymmetric squared error"

    def __str__(self) -> str:
        return f"the {self.level:g} expectile"

    def loss(self, forecast: Values, outcome: Values) -> Values:
        return losses.squared(forecast, outcome, self.level)

    def _smooth_loss(self, x: Values, y: Values, threshold: Values, bandwidth: Values) -> Values:
        return losses.smooth_expectile(x, y, threshold, self.level, bandwidth=bandwidth)

    def _identification(self, threshold: Values, y: Values) -> Values:
        return abs((y <= threshold).astype(y.dtype) - self.level) * (threshold - y)

    def _knots(self, y: Values) -> list[Knot]:
        return [Knot(y, jump=0, slope=1 - 2 * self.level)]

    def _first_slope(self) -> Values:
        return self.level


@dataclass(frozen=True)
class Mean(Expectile):
    """The mean. Its standard loss is the plain squared error.

    >>> float(Mean().loss(3, 1))
    4.0
    """

    level: float = field(default=0.5, init=False, repr=False)

    _loss_name = "squared error"

    def __str__(self) -> str:
        return "the mean"

    def loss(self, forecast: Values, outcome: Values) -> Values:
        return losses.squared(forecast, outcome)

    def _knots(self, y: Values) -> list[Knot]:
        return []


@dataclass(frozen=True)
class Probability(Mean):
    """The probability of an event: a mean whose forecasts and outcomes lie between 0 and 1.

    >>> float(Probability().loss(0.75, True))
    0.0625
    """

    _loss_name = "Brier score"

    def __str__(self) -> str:
        return "the probability"


@dataclass(frozen=True)
class Huber(Functional):
    """Taggart's Huber functional: an expectile whose errors count up to `cap`.

    >>> float(Huber(0.5, cap=1).loss(4, 1))
    1.25
    """

    cap: float

    _loss_name = "Huber loss"

    def __post_init__(self) -> None:
        require_positive("cap", self.cap)
        super().__post_init__()

    def __str__(self) -> str:
        return f"the {self.level:g} Huber functional with cap {self.cap:g}"

    def loss(self, forecast: Values, outcome: Values) -> Values:
        return losses.huber(forecast, outcome, self.cap, self.level)

    def _smooth_loss(self, x: Values, y: Values, threshold: Values, bandwidth: Values) -> Values:
        # An expectile's loss, less that of the part of the error which lies beyond the cap.
        reached = y + jnp.clip(x - y, -self.cap, self.cap)
        whole, beyond = (
            losses.smooth_expectile(x, start, threshold, self.level, bandwidth=bandwidth)
            for start in (y, reached)
        )
        return whole - beyond

    def _identification(self, threshold: Values, y: Values) -> Values:
        weight = abs((y <= threshold).astype(y.dtype) - self.level)
        return weight * jnp.clip(threshold - y, -self.cap, self.cap)

    def _knots(self, y: Values) -> list[Knot]:
        return [
            Knot(y - self.cap, jump=0, slope=self.level),
            Knot(y, jump=0, slope=1 - 2 * self.level),
            Knot(y + self.cap, jump=0, slope=self.level - 1),
        ]

    def _first_slope(self) -> Values:
        return 0


def require_functional(value: object) -> None:
    if not isinstance(value, Functional):
        raise InputError(
            f"functional must be one such as jm.Mean() or jm.Quantile(0.05), got {value!r}."
        )
