"""All that is known of each series' outcomes, from which scales and benchmarks are made."""

from typing import NamedTuple

import numpy as np
import pandas as pd

# The benchmarks that can be made from a history.
BENCHMARKS = ["naive", "seasonal_naive", "climatology", "seasonal_climatology"]


class Outcomes(NamedTuple):
    """Observed values: `values[i]` is that of the series `series[i]` at the time `times[at[i]]`."""

    series: np.ndarray  # each value's series, numbered from 0
    at: np.ndarray  # each value's position among the `times`
    values: np.ndarray
    times: pd.Index  # distinct, and sorted
    are_steps: bool = False  # whether the times only count steps, from no known date

    @classmethod
    def of(
        cls, series: np.ndarray, times: pd.Series, values: np.ndarray, are_steps: bool = False
    ) -> "Outcomes":
        """Make `Outcomes` from three columns: each value's series number, its time, and the value.

        `are_steps` says that the times only count steps, from no known date.
        """
        time_positions, distinct_times = pd.factorize(times, sort=True, size_hint=1000)
        series = series.astype(np.int32, copy=False)
        return cls(series, time_positions.astype(np.int32), values, distinct_times, are_steps)

    def has_comparable_times(self, other: "Outcomes") -> bool:
        """Return whether the times of two sets of outcomes can be compared with each other.

        Both must be dates, or neither; and neither may merely count steps from its own start.
        """
        if self.are_steps or other.are_steps:
            return False
        return (self.times.dtype.kind == "M") == (other.times.dtype.kind == "M")


class History(NamedTuple):
    """All the observed values of each time series, from which scales and benchmarks are made.

    They come from up to three places: the cases, which are the outcomes that were forecast; the
    other rows of a table of outcomes; and the user's `history=`.

    Attributes:
        case_outcomes: the outcome of each case that was read, or NaN. Dropped cases count.
        numbers: for each value of `Cases.numbers`, its position in `case_outcomes` and `origins`.
        origins: when each of those cases was forecast, if that is known.
        names: each series' name, by its number.
        unmatched: the rows of a separate table of outcomes that nothing forecasts.
        given: the outcomes that the user gave as `history=`.
    """

    case_outcomes: Outcomes
    numbers: np.ndarray
    origins: np.ndarray | None
    names: pd.Series
    unmatched: Outcomes | None = None
    given: Outcomes | None = None

    def only(self, numbers: np.ndarray) -> "History":
        """Return the history with only some of the outcomes that were forecast, and their origins.

        `numbers` picks them by their ids in `Cases.numbers`, and those ids stay valid. The past
        values that nothing forecasts, in `unmatched` and `given`, are all kept.
        """
        rows = self.numbers[numbers]
        new_positions = np.zeros_like(self.numbers)
        new_positions[numbers] = np.arange(len(rows))
        case_outcomes = self.case_outcomes._replace(
            series=self.case_outcomes.series[rows],
            at=self.case_outcomes.at[rows],
            values=self.case_outcomes.values[rows],
        )
        origins = None if self.origins is None else self.origins[rows]
        return self._replace(case_outcomes=case_outcomes, numbers=new_positions, origins=origins)

    def targets_follow_given_history(self) -> bool:
        """Return whether each series is forecast only for times after its supplied history ends.

        That history is `given`: the past values that the user passed as `history=`. Return False if
        there is none, or if its times cannot be compared with those that are forecast.
        """
        targets, given = self.case_outcomes, self.given
        if given is None or not given.has_comparable_times(targets):
            return False
        # Both kinds of time are compared as positions among the given times.
        last_given = np.full(len(self.names), -1, given.at.dtype)
        np.maximum.at(last_given, given.series, given.at)
        target_positions = given.times.searchsorted(targets.times, "left")[targets.at]
        return bool((target_positions > last_given[targets.series]).all())
