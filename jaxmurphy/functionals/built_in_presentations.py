"""The words, warnings and pictures of the built-in functionals, where the defaults do not suit."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import quoted, short_repr
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import aim_checks
from jaxmurphy.functionals.forecast_arrays import count_members
from jaxmurphy.functionals.presentation import Presentation, Presented, SeriesSketch, ShownEvent
from jaxmurphy.messages.aim_messages import ensemble_sizes_differ

if TYPE_CHECKING:  # these are named only in quotes, as type arguments of the base classes
    from jaxmurphy.functionals.categories import Categories  # noqa: F401
    from jaxmurphy.functionals.points import Huber, Probability, Quantile  # noqa: F401
    from jaxmurphy.functionals.sets import Ensemble, Quantiles  # noqa: F401
    from jaxmurphy.functionals.shortfall import Shortfall  # noqa: F401


class QuantilePresentation(Presentation["Quantile"]):
    """How a single quantile is presented."""

    def check_aim(
        self, forecasts: Mapping[str, np.ndarray], outcome: np.ndarray
    ) -> list[Diagnostic]:
        """Return warnings about forecasts whose coverage is far from the quantile's level."""
        return aim_checks.check_quantile_coverage(forecasts, outcome, self.functional.level)


class ProbabilityPresentation(Presentation["Probability"]):
    """How the probability of an event is presented."""

    def describe_decision(self, outcome: str) -> str:
        """Describe a threshold as a cost-loss ratio."""
        return (
            "A threshold is a decision rule: act when the forecast probability is above it. That "
            "suits someone for whom acting costs this share of the loss that it would prevent."
        )

    def name_thresholds(self, outcome: str) -> str:
        """Say that thresholds are probabilities, whatever the outcome is called."""
        return "the probability"

    def check_aim(
        self, forecasts: Mapping[str, np.ndarray], outcome: np.ndarray
    ) -> list[Diagnostic]:
        """Return a warning if the event seems to be coded backwards."""
        return aim_checks.check_event_coding(forecasts, outcome)


class HuberPresentation(Presentation["Huber"]):
    """How the Huber functional is presented."""

    def describe_decision(self, outcome: str) -> str:
        """Describe a threshold as for an expectile, but with costs that stop growing at the cap."""
        uncapped = super().describe_decision(outcome).removesuffix(".")
        return f"{uncapped}, up to {self.functional.cap:g}."


class DistributionPresentation(Presentation[Presented]):
    """The words that sets of quantiles and ensembles share."""

    even_weights = "weighs the levels equally, and thresholds evenly within each range"

    def describe_decision(self, outcome: str) -> str:
        """Describe a threshold as a decision whose costs are averaged over the quantile levels."""
        return (
            f'A threshold is a decision rule: act as if "{outcome}" will be above it whenever the '
            "forecast makes that likely enough. The levels stand for users who find different "
            "chances enough, and their costs are averaged."
        )


class QuantileSetPresentation(DistributionPresentation["Quantiles"]):
    """How quantiles at several levels are presented."""

    def check_aim(
        self, forecasts: Mapping[str, np.ndarray], outcome: np.ndarray
    ) -> list[Diagnostic]:
        """Return warnings about forecasts whose quantiles cross."""
        return aim_checks.check_quantile_order(forecasts, self.functional.levels)

    def sketch_series(self, forecast: np.ndarray, outcome: np.ndarray) -> SeriesSketch:
        """Return the quantile nearest to the median, in a band of those nearest to 5% and 95%."""
        levels = np.array(self.functional.levels)
        columns = np.abs(np.subtract.outer([0.5, 0.05, 0.95], levels)).argmin(axis=1)
        middle, low, high = levels[columns]
        line_name = "medians" if middle == 0.5 else f"{middle:g} quantiles"
        words = f"the {line_name}, shaded from the {low:g} to the {high:g} quantile"
        return SeriesSketch(outcome, forecast[:, columns[0]], forecast[:, columns[1:]].T, words)


class EnsemblePresentation(DistributionPresentation["Ensemble"]):
    """How an ensemble is presented."""

    def advise(self, forecasts: Mapping[Hashable, np.ndarray]) -> list[Diagnostic]:
        """Advise the fair CRPS if the ensembles differ in size. Point forecasts do not count."""
        sizes = sorted({count_members(x) for x in forecasts.values()} - {0, 1})
        if self.functional.fair or len(sizes) < 2:
            return []
        return [ensemble_sizes_differ(sizes[0], sizes[-1])]

    def sketch_series(self, forecast: np.ndarray, outcome: np.ndarray) -> SeriesSketch:
        """Return the members' median, in a band from their 5% to their 95% quantile."""
        quantiles = np.quantile(forecast, [0.5, 0.05, 0.95], axis=1)
        words = "the medians, shaded over 90% of the members"
        return SeriesSketch(outcome, quantiles[0], quantiles[1:], words)


class ShortfallPresentation(Presentation["Shortfall"]):
    """How a value at risk with its expected shortfall is presented."""

    even_weights = "weighs thresholds within each range as FZ0 does"

    def describe_decision(self, outcome: str) -> str:
        """Describe a threshold as a risk limit."""
        return (
            f'A threshold is a limit on the shortfall of "{outcome}": take the position only if '
            "the forecast is within it."
        )

    def name_thresholds(self, outcome: str) -> str:
        """Say that thresholds are values of the shortfall, whatever the outcome is called."""
        return "the shortfall"

    def check_aim(
        self, forecasts: Mapping[str, np.ndarray], outcome: np.ndarray
    ) -> list[Diagnostic]:
        """Return warnings about forecasts whose value at risk is exceeded at the wrong rate."""
        values_at_risk = {label: x[:, 0] for label, x in forecasts.items()}
        return aim_checks.check_quantile_coverage(
            values_at_risk, outcome, self.functional.level, is_value_at_risk=True
        )

    def forecast_rules(self) -> list[str]:
        """Word the rules on the shortfall's sign and on its order, each with the usual mistake."""
        level = self.functional.level
        if self.functional.tail > 0:
            sign, side, other_convention = "positive", "above", "returns"
        else:
            sign, side, other_convention = "negative", "below", "losses"
        flipped = f"the signs may be flipped: for {other_convention}, the level is {1 - level:g}"
        swapped = "the two columns may be swapped: the value at risk comes first"
        return [
            f"have a {sign} shortfall at level {level:g} ({flipped})",
            f"have its shortfall at or {side} its value at risk ({swapped})",
        ]

    def sketch_series(self, forecast: np.ndarray, outcome: np.ndarray) -> SeriesSketch:
        """Return the value at risk as the line, with a band from it to the expected shortfall."""
        words = "the values at risk, shaded out to the expected shortfall"
        return SeriesSketch(outcome, forecast[:, 0], forecast.T, words)


class CategoriesPresentation(Presentation["Categories"]):
    """How the probabilities of several labels are presented."""

    even_weights = "sums one binary loss, which weighs thresholds evenly within each range"

    def describe_decision(self, outcome: str) -> str:
        """Return text that explains a threshold as the probability above which a user would act."""
        event = "a label or an earlier one" if self.functional.ordered else "a label"
        return (
            f"A threshold is a decision rule: act when the probability of {event} is above it. The "
            "costs are summed over the labels."
        )

    def name_thresholds(self, outcome: str) -> str:
        """Say that thresholds are probabilities, whatever the outcome is called."""
        return "the probability"

    def forecast_rules(self) -> list[str]:
        """Word the two rules that make a forecast a probability distribution."""
        return ["sum to 1", "hold no negative probability"]

    def explain_broken_forecast(self, forecast: np.ndarray) -> str:
        """Give the sum of one case's probabilities, and say if they look like percent or odds."""
        hint = ""
        if abs(forecast.sum() - 100) <= len(forecast):
            hint = ", and looks like percentages: divide them by 100"
        elif (forecast > 1).all():
            hint = ", and looks like odds: give --odds, or odds=True in Python"
        return f" (this one sums to {forecast.sum():.6g}{hint})"

    def outcome_rule(self) -> str:
        """Word the rule that an outcome is one of the labels."""
        return f"be one of the labels {quoted(self.functional.labels)}"

    def event_names(self) -> list[str]:
        """Name each yes-or-no event whose forecast probability enters the loss.

        The name is a label, or such as "up to draw" for "draw or an earlier label" if the labels
        are ordered.
        """
        labels = self.functional.labels
        return [self.choose_event(labels[place]).name for place in self.functional.scored_places()]

    def choose_event(self, label: Hashable | None) -> ShownEvent:
        """Return which yes-or-no event a plot shows for a label, or for the first label if None.

        The choice is among the events whose probabilities enter the loss. A label that has no such
        event of its own is shown as the opposite of the last one. Of the ordered labels low, mid
        and high, "high" is the opposite of "up to mid". Raise if the label is unknown.
        """
        labels = self.functional.labels
        if label is None:
            label = labels[0]
        place = self.functional.places([label])[0]
        if place < 0:
            raise InputError(f"category must be one of {quoted(labels)}, got {short_repr(label)}.")
        scored_places = self.functional.scored_places().tolist()
        name = str(labels[place])
        if place not in scored_places:
            return ShownEvent(len(scored_places) - 1, is_opposite=True, name=name)
        if self.functional.ordered and place > 0:
            name = f"up to {name}"
        return ShownEvent(scored_places.index(place), is_opposite=False, name=name)

    def sketch_series(self, forecast: np.ndarray, outcome: np.ndarray) -> SeriesSketch:
        """Return what to plot over time: one event's probability, and 1 or 0 for whether it came.

        The event, such as "up to draw", is the middle one of those that enter the loss.
        """
        names = self.event_names()
        column = (len(names) - 1) // 2
        return SeriesSketch(
            outcome=self.functional.event_indicators(outcome)[:, column],
            line=self.functional.thresholded_values(forecast)[:, column],
            words=f'the chances of "{names[column]}", which came where a dot is at 1',
        )


class CategoryEventsPresentation(CategoriesPresentation):
    """How the probabilities of the scored events, such as a hub's cdf rows, are presented."""

    def check_aim(
        self, forecasts: Mapping[str, np.ndarray], outcome: np.ndarray
    ) -> list[Diagnostic]:
        """Return warnings about forecasts whose cumulative probabilities decrease."""
        return aim_checks.check_cdf_order(forecasts)

    def forecast_rules(self) -> list[str]:
        """Word the one rule: these probabilities are cumulative, so they need not sum to 1."""
        return ["lie between 0 and 1"]

    def explain_broken_forecast(self, forecast: np.ndarray) -> str:
        """Return no extra text for the error about an invalid forecast.

        The base class quotes the probabilities' sum, which tells nothing if they are cumulative.
        """
        return ""
