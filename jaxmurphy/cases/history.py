"""All that is known of each series' outcomes, from which scales and benchmarks are made."""

from typing import NamedTuple

import numpy as np
import pandas as pd

# The benchmarks that can be made from it.
BENCHMARKS = ["naive", "seasonal_naive", "climatology"]


class Outcomes(NamedTuple):
    """Values of numbered series, each at one of the `times`."""

    series: np.ndarray
    at: np.ndarray  # the place of each value's time
    values: np.ndarray
    times: pd.Index  # distinct, and in order
    are_steps: bool = False  # whether the times only count, from no known date

    @classmethod
    def of(
        cls, series: np.ndarray, times: pd.Series, values: np.ndarray, are_steps: bool = False
    ) -> "Outcomes":
        at, distinct = pd.factorize(times, sort=True, size_hint=1000)
        return cls(
            series.astype(np.int32, copy=False), at.astype(np.int32), values, distinct, are_steps
        )

    def is_dated_like(self, other: "Outcomes") -> bool:
        kinds = {x.times.dtype.kind == "M" for x in (self, other)}
        return len(kinds) == 1 and not (self.are_steps or other.are_steps)


class History(NamedTuple):
    own: Outcomes  # a value, or NaN, for each case that the sources held
    numbers: np.ndarray  # for each of the cases' `numbers`, its place in `own` and `origins`
    origins: np.ndarray | None
    names: pd.Series  # of the series
    unmatched: Outcomes | None = None  # those of the outcomes' table that nothing forecasts
    given: Outcomes | None = None  # as `history=`

    def only(self, numbers: np.ndarray) -> "History":
        """With no `own` outcomes but those of the cases that have these numbers."""
        rows, places = self.numbers[numbers], np.zeros_like(self.numbers)
        places[numbers] = np.arange(len(rows))
        own = Outcomes(*(x[rows] for x in self.own[:3]), *self.own[3:])  # type: ignore[arg-type,call-arg]
        origins = None if self.origins is None else self.origins[rows]
        return self._replace(own=own, numbers=places, origins=origins)

    def targets_follow_it(self) -> bool:
        """Whether each series is forecast only for times after its given history ends."""
        own, given = self.own, self.given
        if given is None or not given.is_dated_like(own):
            return False
        end = np.full(len(self.names), -1, given.at.dtype)
        np.maximum.at(end, given.series, given.at)
        return bool((given.times.searchsorted(own.times, "left")[own.at] > end[own.series]).all())
