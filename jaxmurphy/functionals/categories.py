"""Forecasts that give a probability to each of some labels."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxmurphy._utils.arrays import Values, as_floats, namespace
from jaxmurphy._utils.checks import require_flag
from jaxmurphy._utils.formatting import counted, quoted, short_repr
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.base import Aspect, Functional, Several
from jaxmurphy.functionals.built_in_presentations import (
    CategoriesPresentation,
    CategoryEventsPresentation,
)
from jaxmurphy.functionals.points import Probability


def normalise_label(label: object) -> object:
    """Return the form in which labels are compared: a number, or text in lower case.

    >>> tuple(map(normalise_label, [" Large  Increase", "1.0", 1, "TRUE"]))
    ('large increase', 1.0, 1.0, 1.0)
    """
    text = " ".join(str(label).casefold().split())
    try:
        number = float({"true": 1, "false": 0}.get(text, text))
    except ValueError:
        return text
    return number if math.isfinite(number) else text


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
    is_of_events = False  # whether a forecast gives the scored events' probabilities directly
    presentation_class = CategoriesPresentation

    def __post_init__(self) -> None:
        """Check any labels that were given, and store them as a tuple of plain Python values."""
        require_flag("ordered", self.ordered)
        if self.labels is None:
            return
        is_listed = np.iterable(self.labels) and not isinstance(self.labels, str | set | frozenset)
        labels = list(self.labels) if is_listed else []
        if len(labels) < 2:
            raise InputError(
                f"labels must be a list of two or more, got {short_repr(self.labels)}."
            )
        if len(set(map(normalise_label, labels))) < len(labels):
            raise InputError(f"labels must differ in more than case, got {quoted(labels)}.")
        plain_labels = (x.item() if isinstance(x, np.generic) else x for x in labels)
        object.__setattr__(self, "labels", tuple(plain_labels))

    def __str__(self) -> str:
        count = "the" if self.labels is None else len(self.labels)
        return f"{count} ordered categories" if self.ordered else f"{count} categories"

    @property
    def loss_name(self) -> str:  # type: ignore[override]
        """What tables call the standard loss, which depends on whether the labels are ordered."""
        return "ranked probability score" if self.ordered else "Brier score"

    @property
    def codes(self) -> np.ndarray:
        """The number that stands for each label: itself if all are numbers, else its index."""
        if self.labels is None:
            raise InputError('give the labels, as in jm.Categories(["win", "draw", "lose"]).')
        are_numbers = all(isinstance(x, Real) for x in self.labels)
        return np.array(self.labels if are_numbers else range(len(self.labels)), float)

    def places(self, values: ArrayLike | Sequence[Hashable]) -> np.ndarray:
        """Return each value's index among the labels, or −1. Case and spacing are ignored."""
        place_by_spelling = {
            normalise_label(label): place for place, label in enumerate(self.labels)
        }
        distinct, inverse = np.unique(np.asarray(values).astype(str), return_inverse=True)
        distinct_places = [place_by_spelling.get(normalise_label(text), -1) for text in distinct]
        return np.array(distinct_places, int)[inverse]

    def as_outcomes(self, given: Any) -> Any:
        """Convert a user's outcomes to the labels' `codes`, with NaN for a missing one.

        Text is matched with the labels, and a matrix of numbers is read as one-hot rows. One column
        of numbers is taken to hold the codes already, and is returned as it is.
        """
        if isinstance(given, jax.Array) and given.ndim < 2:
            return given
        values = np.asarray(given)
        if values.dtype.kind not in "biuf":
            return self._encode_text(values.ravel()).reshape(values.shape)
        if values.ndim < 2 or values.shape[1] == 1:
            return given
        return self._decode_one_hot(values)

    def _encode_text(self, outcomes: np.ndarray) -> np.ndarray:
        """Return the code of each outcome's label, or NaN if it is missing. Raise if unknown."""
        places = self.places(outcomes)
        is_missing = np.isin(outcomes.astype(str), ["nan", "None", "<NA>"])
        unknown = np.flatnonzero((places < 0) & ~is_missing)
        if unknown.size:
            raise InputError(
                f"the outcome must be one of the labels {quoted(self.labels)}, got "
                f"{short_repr(str(outcomes[unknown[0]]))} at position {unknown[0]}."
            )
        return np.append(self.codes, np.nan)[places]  # a place of −1 picks the NaN

    def _decode_one_hot(self, one_hot: np.ndarray) -> np.ndarray:
        """Return the code of the label that has the 1 in each row, or NaN for a row with a NaN.

        Raises:
            InputError: if any other row is not a single 1 among 0s.
        """
        self._require_column_per_label("the outcome", one_hot)
        is_known = ~np.isnan(one_hot).any(axis=1)
        is_valid = np.isin(one_hot, (0, 1)).all(axis=1) & (one_hot.sum(axis=1) == 1)
        invalid_rows = np.flatnonzero(is_known & ~is_valid)
        if invalid_rows.size:
            row = invalid_rows[0]
            raise InputError(
                f"the outcome must have one 1 among 0s, got {one_hot[row].tolist()} at position "
                f"{row}."
            )
        return np.where(is_known, self.codes[one_hot.argmax(axis=1)], np.nan)

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """Return each case's Brier score, or its ranked probability score if labels are ordered.

        That is the squared error of each label's probability, or cumulative probability, summed
        over the labels. The loss is NaN for a numeric outcome that stands for no label.
        """
        is_text = not isinstance(outcome, jax.Array) and np.asarray(outcome).dtype.kind in "OUS"
        xp, x, y = as_floats(forecast, self.as_outcomes(outcome) if is_text else outcome)
        squared_errors = (self.thresholded_values(x) - self.event_indicators(y)) ** 2
        losses = self._event_weight() * squared_errors.sum(axis=-1)
        return xp.where(self.impossible(y), xp.nan, losses)

    def thresholded_values(self, forecast: Values) -> Values:
        """Turn a probability for each label into those of the yes-or-no events that the loss uses.

        An event is "this label", or "this label or an earlier one" if the labels are ordered.
        `scored_places` says which labels have one. Raise unless there is a column for each label.
        """
        self._require_column_per_label("a forecast", forecast)
        return self._convert_to_events(forecast)

    def _convert_to_events(self, by_label: Values) -> Values:
        """Turn a probability for each label into those of the yes-or-no events that the loss uses.

        Ordered labels give cumulative probabilities, without the last, which is always 1. Unordered
        labels keep their own, except that of two labels only one is kept.
        """
        if self.ordered:
            return namespace(by_label).minimum(by_label.cumsum(axis=-1)[..., :-1], 1)
        return by_label[..., self.scored_places()]

    def scored_places(self) -> np.ndarray:
        """Return the indices of the labels that each add a yes-or-no event to the loss.

        Usually each label is an event. If they are ordered, the event is "this label or an earlier
        one", and the last is left out because it is certain. Two unordered labels have equal Brier
        scores, so only the one that is later in the alphabet is scored.
        """
        if self.ordered:
            return np.arange(len(self.labels) - 1)
        if len(self.labels) == 2:
            return np.array([np.argmax([str(normalise_label(label)) for label in self.labels])])
        return np.arange(len(self.labels))

    def _event_weight(self) -> int:
        """Return the factor on each squared error in the loss: 2 for two unordered labels, else 1.

        Two such labels have equal squared errors, so only one is computed, and it counts twice.
        """
        return 2 if len(self.labels) == 2 and not self.ordered else 1

    def _one_hot(self, y: Values) -> Values:
        """Return 1 for the label that each outcome codes and 0 for the rest, on a new last axis."""
        return (y[..., None] == self.codes.astype(y.dtype)).astype(y.dtype)

    def event_indicators(self, y: Values) -> Values:
        """Turn the outcomes `y` into 1 or 0 for each event that the loss uses, on a new last axis.

        An event is "this label", or "this label or an earlier one" if the labels are ordered. `y`
        holds the labels' numeric `codes`.
        """
        return self._convert_to_events(self._one_hot(y))

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        """Recast two forecasts as probabilities of yes-or-no events, with a column for each event.

        An event is "this label", or "this label or an earlier one" if the labels are ordered. The
        outcomes `y` become 1 or 0 for each. The list holds this one view.
        """
        x, z = self.thresholded_values(benchmark), self.thresholded_values(competitor)
        weights = np.full(x.shape[1], self._event_weight())
        return [Aspect(Probability(), x, z, self.event_indicators(y), weights)]

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        """Recast two forecasts as probabilities of yes-or-no events, for their Murphy curves.

        This is exact at all thresholds, so `reach`, the thresholds that are needed, is not used.
        """
        return self.aspects(benchmark, competitor, y)[0]

    def perfect(self, like: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """Return the forecast that gives probability 1 to the label that happened."""
        return self._one_hot(outcome)

    def of_columns(self, aspect: Functional) -> Functional:
        """Return the functional for these labels whose forecasts have a column for each event.

        Those are the columns that `aspects` makes, such as cumulative probabilities if the labels
        are ordered. `aspect` is not used.
        """
        return CategoryEvents(self.labels, self.ordered)

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        """Return the relative frequencies in each row of outcomes as a forecast, ignoring NaN."""
        indicators = self.perfect(ordered, ordered)
        nan_if_missing = np.where(np.isnan(ordered), np.nan, 1)[..., None]
        return np.nanmean(indicators * nan_if_missing, axis=1)

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple[Functional, dict[Hashable, np.ndarray]]:
        """Return this functional, and each forecast as a matrix. Raise if its width is wrong."""
        matrices = {name: x.reshape(len(x), -1) for name, x in forecasts.items()}
        for name, matrix in matrices.items():
            self._require_column_per_label(f'"{name}"', matrix)
        return self, matrices

    def _require_column_per_label(self, name: str, values: Values) -> None:
        """Raise unless the last axis has one number for each label. The error calls it `name`."""
        if values.shape[-1:] != self.codes.shape:
            raise InputError(
                f"{name} must have a number for each of the labels {quoted(self.labels)}, got "
                f"shape {values.shape}."
            )

    def impossible(self, outcome: Values) -> Values:
        """Mark the outcomes that are neither missing nor the code of a label."""
        matches_no_label = self._one_hot(outcome).sum(axis=-1) == 0
        is_present = outcome == outcome  # false for NaN, in NumPy and JAX alike
        return matches_no_label & is_present

    def mark_broken_rules(self, forecast: Values) -> list[Values]:
        """Mark the cases whose probabilities do not sum to 1, and those with a negative one.

        A sum may be off by as much as the rounding of the probabilities could explain.
        """
        tolerance = forecast.shape[-1] * _detect_rounding_unit(forecast) / 2 + 1e-6
        has_wrong_sum = abs(forecast.sum(axis=-1) - 1) > tolerance
        return [has_wrong_sum, (forecast < 0).any(axis=-1)]


@dataclass(frozen=True)
class CategoryEvents(Categories):
    """Categories whose forecasts are the scored events' probabilities, as a hub's cdf rows are."""

    is_of_events = True
    presentation_class = CategoryEventsPresentation

    def __str__(self) -> str:
        return f"the distribution at {counted(len(self.scored_places()), 'threshold')}"

    def thresholded_values(self, forecast: Values) -> Values:
        """Return the forecast as it is: it already holds the probabilities that are scored."""
        return forecast

    def perfect(self, like: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """Return the forecast that is 1 for each event that happened, and 0 for the others."""
        return self.event_indicators(outcome)

    def _require_column_per_label(self, name: str, values: Values) -> None:
        """Skip the check, since these forecasts have a column for each event and not each label."""

    def mark_broken_rules(self, forecast: Values) -> list[Values]:
        """Mark the cases with a probability outside [0, 1] by more than rounding."""
        return [((forecast < -1e-6) | (forecast > 1 + 1e-6)).any(axis=-1)]


def _detect_rounding_unit(probabilities: Values) -> Values:
    """Return the unit, from 0.1 to 0.0001, to which probabilities were rounded; or else 0.00001.

    Only those from 0.1 up are looked at, since smaller ones may be kept to more decimals. If all of
    those are whole numbers, they show no rounding.

    >>> float(_detect_rounding_unit(np.array([0.33, 0.66, 0.005])))
    0.01
    """
    xp = namespace(probabilities)
    large = xp.where(probabilities >= 0.1, probabilities, 0)
    has_fractions = xp.any(large % 1 > 0)
    unit = 1e-5
    for decimals in (4, 3, 2, 1):
        is_rounded = xp.all(abs(large - large.round(decimals)) < 2e-7) & has_fractions
        unit = xp.where(is_rounded, 10.0**-decimals, unit)
    return unit
