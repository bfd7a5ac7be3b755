"""The regular steps on which some times lie, so that times can be counted and moved."""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

_SECONDS_PER_UNIT = {"minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_MONTHS_PER_UNIT = {"month": 1, "quarter": 3, "year": 12}
UNITS = [*_SECONDS_PER_UNIT, "business day", *_MONTHS_PER_UNIT]

_EPOCH = np.datetime64("1970-01-01")

# Timestamps without zones, or numbers.
Times: TypeAlias = np.ndarray | pd.Series | pd.Index


class Step(NamedTuple):
    """The distance from one time to the next: so many months, business days or seconds.

    For times that are plain numbers, it is their difference.

    >>> Step.named("quarter"), str(Step("second", 6 * 3600))
    (Step(base='month', size=3), 'steps of 6 hours')
    """

    base: str  # "month", "business day", "second" or "number"
    size: float  # how many of those make one step

    @classmethod
    def named(cls, unit: str) -> Self:
        """Return the step that lasts one `unit` of time, such as "week" or "business day"."""
        if unit in _SECONDS_PER_UNIT:
            return cls("second", _SECONDS_PER_UNIT[unit])
        if unit in _MONTHS_PER_UNIT:
            return cls("month", _MONTHS_PER_UNIT[unit])
        return cls(unit, 1)

    @classmethod
    def between(cls, times: Times) -> Self | None:
        """Return the commonest step from one of these times to the next, once they are sorted.

        Return None if there are fewer than two distinct times, or they are not dates or numbers.
        """
        distinct = pd.Index(pd.unique(times)).sort_values()
        if len(distinct) < 2 or distinct.dtype.kind not in "iufM":
            return None
        base = _choose_base(distinct) if distinct.dtype.kind == "M" else "number"
        gaps = np.diff(cls(base, 1).positions(distinct)).round(9)
        sizes, counts = np.unique(gaps, return_counts=True)
        return cls(base, float(sizes[np.argmax(counts)]))

    def positions(self, times: Times) -> np.ndarray:
        """Return each time as a number of these steps, counted from 1970, or for numbers from 0."""
        values = np.asarray(times)
        if self.base == "month":
            values = values.astype("M8[M]").astype(np.int64)
        elif self.base == "business day":
            values = np.busday_count(_EPOCH, values.astype("M8[D]"))
        elif self.base == "second":
            values = (values - _EPOCH) / np.timedelta64(1, "s")
        return values / self.size

    def added(self, times: Times, counts: np.ndarray) -> np.ndarray:
        """Return each time moved on by its count of steps. A month's last day stays a last day."""
        values = np.asarray(times)
        distances = counts * self.size
        if self.base == "number":
            return values + distances
        if self.base == "second":
            return values + np.round(1000 * distances).astype("m8[ms]")
        days = values.astype("M8[D]")
        time_of_day = values - days
        whole_distances = np.round(distances).astype(np.int64)
        if self.base == "business day":
            return np.busday_offset(days, whole_distances, roll="backward") + time_of_day
        return _add_months(days, whole_distances) + time_of_day

    def seconds(self) -> float:
        """Return about how many seconds a step lasts. For plain numbers, return its size."""
        return self.size * {"month": 2_629_746, "business day": 86_400}.get(self.base, 1)

    def __str__(self) -> str:
        """Name the steps in the longest unit that divides one: "hours", or "steps of 6 hours"."""
        for unit in reversed(UNITS):
            unit_step = Step.named(unit)
            count = self.size / unit_step.size
            if unit_step.base == self.base and count % 1 == 0:
                return f"{unit}s" if count == 1 else f"steps of {count:g} {unit}s"
        if self.base == "second":
            return f"steps of {self.size:g} seconds"
        return f"steps of {self.size:g}"


def _add_months(days: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return each date so many months later, on the same day of the month if that exists.

    A month's last day stays a last day: one month after 28 February 2021 is 31 March.
    """
    months = days.astype("M8[M]")
    new_months = months + counts
    last_days = (new_months + 1).astype("M8[D]") - 1
    same_days = np.minimum(new_months.astype("M8[D]") + (days - months), last_days)
    was_last_day = (days + 1).astype("M8[M]") > months
    return np.where(was_last_day, last_days, same_days)


def _choose_base(times: pd.DatetimeIndex) -> str:
    """Return the unit in which distinct, sorted times advance: "month", "business day" or "second".

    Monthly dates come at most once a month, and all on one day of it, or all near its start or end.
    Business days are weekdays, with gaps of both one day and three.
    """
    if not times.is_normalized:
        return "second"
    days = times.day
    are_aligned = days.nunique() == 1 or (days >= 26).all() or (days <= 4).all()
    if are_aligned and not times.to_period("M").has_duplicates:
        return "month"
    gaps_in_days = set(np.diff(times.to_numpy()) // np.timedelta64(1, "D"))
    if {1, 3} <= gaps_in_days and (times.day_of_week < 5).all():
        return "business day"
    return "second"


def share_time_axis(origins: np.ndarray, targets: np.ndarray) -> bool:
    """Return whether forecast origins and target times lie on one time axis, and can be compared.

    They do if both are dates, or if both are numbers and some origin reaches the first target.
    Otherwise the origins are merely numbered, as the folds of a cross-validation are.
    """
    origins_are_dates = origins.dtype.kind == "M"
    targets_are_dates = targets.dtype.kind == "M"
    if origins_are_dates or targets_are_dates:
        return origins_are_dates and targets_are_dates
    return bool(origins.max() >= targets.min())


def are_period_codes(times: pd.Series | pd.Index) -> bool:
    """Return whether times are a year and a period run together, such as 202312 or 20234.

    The differences of such numbers are no distances in time: 202401 follows 202312.

    The test is only whether all the numbers lie in the range of the years 1600 to 2199, with one
    more digit or with two.
    """
    if times.dtype.kind not in "iuf":
        return False
    return any(times.min() >= 1600 * unit and times.max() < 2200 * unit for unit in (10, 100))
