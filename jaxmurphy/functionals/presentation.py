"""How a functional is put to people: its words, its warnings and its picture of a series.

A `Functional` holds the mathematics, and names a subclass of `Presentation` as its
`presentation_class`. The defaults here suit any forecast of one number, so a new functional need
not name one.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.errors import InputError

if TYPE_CHECKING:
    from jaxmurphy.functionals.base import Functional

Presented = TypeVar("Presented", bound="Functional")


class SeriesSketch(NamedTuple):
    """One forecast and the outcomes, reduced to what a picture of a series can show."""

    outcome: np.ndarray
    line: np.ndarray
    band: np.ndarray | None = None  # the two edges of a shaded band, on the first axis
    words: str = "the forecasts"  # what the line and the band show, to follow "lines are"


class ShownEvent(NamedTuple):
    """The scored event that a plot should show for one label of `Categories`."""

    column: int  # of `Functional.thresholded_values`
    is_opposite: bool  # whether the label's probability is one minus that column
    name: str


@dataclass(frozen=True)
class Presentation(Generic[Presented]):
    """The default words, warnings and picture of a functional.

    Four members are the defaults of hooks that a user's subclass may override. Reach those through
    the hook, so that an override is obeyed:

    | Member | Reach it through |
    |---|---|
    | `describe_decision` | `functional.decision` |
    | `name_thresholds` | `functional.ranges_name` |
    | `even_weights` | `functional.even_weights` |
    | `check_aim` | `aim_checks.aim_warnings`, which calls `functional.doubts` |
    """

    functional: Presented

    # The losses under which a win in every range holds, to follow "every consistent loss that".
    even_weights: ClassVar[str] = "weighs thresholds evenly within each range"

    def describe_decision(self, outcome: str) -> str:
        """Return text that explains a threshold as a rule for when to act, and what errors cost.

        `outcome` is the name of the quantity that is forecast.
        """
        level = self.functional.level
        cost_ratio = (1 - level) / level
        costs = "the same" if cost_ratio == 1 else f"{cost_ratio:.3g} times as much"
        if self.functional.is_stepwise:
            extent = "however near or far the outcome falls"
        else:
            extent = "for each unit between the outcome and the threshold"
        return (
            f'A threshold is a decision rule: act as if "{outcome}" will be above it whenever the '
            f"forecast is. Acting in vain costs {costs} as failing to act, {extent}."
        )

    def name_thresholds(self, outcome: str) -> str:
        """Name the quantity that thresholds are values of, given the outcome's name.

        By default that is the outcome itself. Its name is quoted, unless it is "the outcome", which
        stands in for a missing name.
        """
        return outcome if outcome == "the outcome" else f'"{outcome}"'

    def check_aim(
        self, forecasts: Mapping[str, np.ndarray], outcome: np.ndarray
    ) -> list[Diagnostic]:
        """Return warnings about forecasts that seem to aim at another functional."""
        return []

    def advise(self, forecasts: Mapping[Hashable, np.ndarray]) -> list[Diagnostic]:
        """Return advice on options that would compare these forecasts better."""
        return []

    def forecast_rules(self) -> list[str]:
        """Word each rule that a valid forecast keeps, such as "sum to 1", to follow "must".

        Error messages use these. They are in the order of the masks of `mark_broken_rules`.
        """
        return []

    def explain_broken_forecast(self, forecast: np.ndarray) -> str:
        """Return extra text for the error about one invalid forecast, such as its likely cause."""
        return ""

    def outcome_rule(self) -> str:
        """Return the words that follow "must", for the rule that `Functional.impossible` checks."""
        return f"be a possible outcome for {self.functional}"

    def event_names(self) -> list[str]:
        """Name the yes-or-no events whose probabilities a forecast of categories is scored on.

        Other forecasts have no such events, so by default the list is empty.
        """
        return []

    def choose_event(self, label: Hashable | None) -> ShownEvent:
        """Return which event's probability a plot shows, when the user asks for one category.

        This default raises, since only forecasts of `Categories` have a `label` to choose.
        """
        raise InputError(f"category is for forecasts of categories, and not of {self.functional}.")

    def sketch_series(self, forecast: np.ndarray, outcome: np.ndarray) -> SeriesSketch:
        """Return what the report draws of a series: by default, the forecast as one line."""
        line = self.functional.thresholded_values(forecast).reshape(len(outcome), -1).mean(axis=1)
        return SeriesSketch(outcome, line)
