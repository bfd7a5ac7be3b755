"""Forecasts that give a probability to each of some labels."""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import jax
import numpy as np

from jaxmurphy._utils.arrays import Values, as_floats, namespace
from jaxmurphy._utils.checks import require_flag
from jaxmurphy._utils.formatting import brief, counted, quoted
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.base import Aspect, Functional, Several
from jaxmurphy.functionals.built_in_presentations import (
    CategoriesPresentation,
    CategoryEventsPresentation,
)
from jaxmurphy.functionals.points import Probability


def spelling(label: object) -> object:
    """What stays of a label, whatever its case and spaces, or the way that a number is written."""
    text = " ".join(str(label).casefold().split())
    with suppress(ValueError):
        if math.isfinite(number := float({"true": 1, "false": 0}.get(text, text))):
            return number
    return text


@dataclass(frozen=True)
class Categories(Several):
    """A probability for each of the `labels`, on a forecast's last axis. The outcome is a label.

    The standard loss is the Brier score, summed over the labels. If they are ordered it is the
    ranked probability score, summed over the events "this label or an earlier one". Thresholds are
    probabilities. In `jm.core`, an outcome is its label if all are numbers, and else its position.

    Args:
        labels: two or more, in the order of that axis. For a table, None leaves them to it.
        ordered: whether they run from low to high, or from high to low.

    Raises:
        InputError: if there are under two labels, or one repeats.

    >>> float(Categories(["win", "draw", "lose"], ordered=True).loss([0.5, 0.25, 0.25], "draw"))
    0.3125
    """

    level: float = field(default=math.nan, init=False, repr=False, compare=False)
    labels: Any = field(metadata={"static": True}, default=None)
    ordered: bool = field(default=False, metadata={"static": True})

    column_names = "labels"
    has_units = False
    is_of_events = False
    presentation_class = CategoriesPresentation

    def __post_init__(self) -> None:
        require_flag("ordered", self.ordered)
        if self.labels is None:
            return
        labels = (
            list(self.labels)
            if np.iterable(self.labels) and not isinstance(self.labels, str)
            else []
        )
        if len(labels) < 2 or isinstance(self.labels, set | frozenset):
            raise InputError(f"labels must be a list of two or more, got {brief(self.labels)}.")
        if len(set(map(spelling, labels))) < len(labels):
            raise InputError(f"labels must differ in more than case, got {quoted(labels)}.")
        plain = (x.item() if isinstance(x, np.generic) else x for x in labels)
        object.__setattr__(self, "labels", tuple(plain))

    def __str__(self) -> str:
        count = "the" if self.labels is None else len(self.labels)
        return f"{count} {'ordered ' * self.ordered}categories"

    @property
    def loss_name(self) -> str:  # type: ignore[override]
        return "ranked probability score" if self.ordered else "Brier score"

    @property
    def codes(self) -> np.ndarray:
        """The number that stands for each label, as an outcome."""
        if self.labels is None:
            raise InputError('give the labels, as in jm.Categories(["win", "draw", "lose"]).')
        are_numbers = all(isinstance(x, Real) for x in self.labels)
        return np.array(self.labels if are_numbers else range(len(self.labels)), float)

    def places(self, values: Any) -> np.ndarray:
        """Where each value stands among the labels, or −1."""
        known = {spelling(label): place for place, label in enumerate(self.labels)}
        distinct, numbers = np.unique(np.asarray(values).astype(str), return_inverse=True)
        return np.array([known.get(spelling(x), -1) for x in distinct], int)[numbers]

    def as_outcomes(self, given: Any) -> Any:
        if isinstance(given, jax.Array) and given.ndim < 2:
            return given
        values = np.asarray(given)
        if values.dtype.kind in "biuf":
            return given if values.ndim < 2 or values.shape[1] == 1 else self._marked(values)
        flat = values.ravel()
        places = self.places(flat)
        is_missing = np.isin(flat.astype(str), ["nan", "None", "<NA>"])
        if (odd := np.flatnonzero((places < 0) & ~is_missing)).size:
            raise InputError(
                f"the outcome must be one of the labels {quoted(self.labels)}, got "
                f"{brief(str(flat[odd[0]]))} at position {odd[0]}."
            )
        return np.append(self.codes, np.nan)[places].reshape(values.shape)

    def _marked(self, marks: np.ndarray) -> np.ndarray:
        """From a 0/1 column for each label."""
        is_known = ~np.isnan(self._checked("the outcome", marks)).any(axis=1)
        is_marked = np.isin(marks, (0, 1)).all(axis=1) & (marks.sum(axis=1) == 1)
        if (odd := np.flatnonzero(is_known & ~is_marked)).size:
            raise InputError(
                f"the outcome must have one 1 among 0s, got {marks[odd[0]].tolist()} at position "
                f"{odd[0]}."
            )
        return np.where(is_known, self.codes[marks.argmax(axis=1)], np.nan)

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        is_text = not isinstance(outcome, jax.Array) and np.asarray(outcome).dtype.kind in "OUS"
        xp, x, y = as_floats(forecast, self.as_outcomes(outcome) if is_text else outcome)
        losses = self._weight() * ((self.ranged(x) - self.event_indicators(y)) ** 2).sum(axis=-1)
        return xp.where(self.impossible(y), xp.nan, losses)

    def ranged(self, forecast: Values) -> Values:
        """The probabilities of the events that are scored."""
        return self._events(self._checked("a forecast", forecast))

    def _events(self, values: Values) -> Values:
        if self.ordered:
            return namespace(values).minimum(values.cumsum(axis=-1)[..., :-1], 1)
        return values[..., self.scored_places()]

    def scored_places(self) -> np.ndarray:
        """The labels that name the events. Of two, one tells all: the later in the alphabet."""
        if len(self.labels) == 2 and not self.ordered:
            return np.array([np.argmax([str(spelling(x)) for x in self.labels])])
        return np.arange(len(self.labels) - self.ordered)

    def _weight(self) -> int:
        return 2 if len(self.labels) == 2 and not self.ordered else 1

    def _marks(self, y: Values) -> Values:
        return (y[..., None] == self.codes.astype(y.dtype)).astype(y.dtype)

    def event_indicators(self, y: Values) -> Values:
        return self._events(self._marks(y))

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        x, z = self.ranged(benchmark), self.ranged(competitor)
        return [
            Aspect(
                Probability(), x, z, self.event_indicators(y), np.full(x.shape[1], self._weight())
            )
        ]

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        return self.aspects(benchmark, competitor, y)[0]

    def perfect(self, like: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        return self._marks(outcome)

    def of_columns(self, aspect: Functional) -> Functional:
        return CategoryEvents(self.labels, self.ordered)

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        marks = self.perfect(ordered, ordered) * np.where(np.isnan(ordered), np.nan, 1)[..., None]
        return np.nanmean(marks, axis=1)

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple[Functional, dict[Hashable, np.ndarray]]:
        wide = {name: x.reshape(len(x), -1) for name, x in forecasts.items()}
        return self, {name: self._checked(f'"{name}"', x) for name, x in wide.items()}

    def _checked(self, name: str, values: Values) -> Values:
        if values.shape[-1:] != self.codes.shape:
            raise InputError(
                f"{name} must have a number for each of the labels {quoted(self.labels)}, got "
                f"shape {values.shape}."
            )
        return values

    def impossible(self, outcome: Values) -> Values:
        return (self._marks(outcome).sum(axis=-1) == 0) & (outcome == outcome)

    def broken(self, forecast: Values) -> list[Values]:
        """A sum may be off by the rounding that the probabilities from 0.1 up show."""
        xp, unit = namespace(forecast), 1e-5
        large = xp.where(forecast >= 0.1, forecast, 0)
        for places in 4, 3, 2, 1:
            is_round = xp.all(abs(large - large.round(places)) < 2e-7) & xp.any(large % 1 > 0)
            unit = xp.where(is_round, 10.0**-places, unit)
        is_off = abs(forecast.sum(axis=-1) - 1) > forecast.shape[-1] * unit / 2 + 1e-6
        return [is_off, (forecast < 0).any(axis=-1)]


@dataclass(frozen=True)
class CategoryEvents(Categories):
    """The same, with the scored events' probabilities for a forecast, as a hub's cdf rows are."""

    is_of_events = True
    presentation_class = CategoryEventsPresentation

    def __str__(self) -> str:
        return f"the distribution at {counted(len(self.scored_places()), 'threshold')}"

    def ranged(self, forecast: Values) -> Values:
        return forecast

    def perfect(self, like: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        return self.event_indicators(outcome)

    def _checked(self, name: str, values: Values) -> Values:
        return values

    def broken(self, forecast: Values) -> list[Values]:
        return [((forecast < -1e-6) | (forecast > 1 + 1e-6)).any(axis=-1)]
