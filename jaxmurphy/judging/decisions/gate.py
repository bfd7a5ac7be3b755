"""The gate's rules: accept a challenger, reject it, or wait. `gate_text` words the reasons."""

from enum import Enum, auto
from typing import Literal, NamedTuple

import numpy as np

from jaxmurphy.judging.decisions.matchups import Matchup
from jaxmurphy.judging.gain_intervals import Intervals
from jaxmurphy.summary.evaluation_plan import EvaluationPlan

Status = Literal["accept", "reject", "wait"]

# Cases that were dropped while reading cannot be examined. More than this share hold the gate up.
MOST_UNEXAMINED = 0.05


class GateTerms(NamedTuple):
    """What a challenger must show."""

    margin: float = 0.0  # its ratio must lie under 1 + margin
    everywhere: bool = False  # whether that must hold in each range of the profile too
    min_coverage: float = 0.0  # the share of the benchmark's cases that it must forecast


class Ground(Enum):
    """Why the gate decided as it did. The first that applies counts, in this order."""

    INFINITE = auto()
    NO_SHARED_CASE = auto()
    ABOVE_MARGIN = auto()
    MISSING_LEVELS = auto()
    LOW_COVERAGE = auto()
    SKIPPED_HARDER_CASES = auto()
    UNEXAMINED_CASES = auto()
    NO_INTERVAL = auto()
    ABOVE_MARGIN_PERHAPS_BY_CHANCE = auto()  # in one of several groups or ranges
    STRADDLES_MARGIN = auto()
    BELOW_MARGIN = auto()


# The grounds that are read off an interval, and those that more of the same data can remove.
ABOUT_THE_INTERVAL = {
    Ground.ABOVE_MARGIN,
    Ground.ABOVE_MARGIN_PERHAPS_BY_CHANCE,
    Ground.STRADDLES_MARGIN,
}
WANT_OF_DATA = {Ground.NO_INTERVAL, Ground.ABOVE_MARGIN_PERHAPS_BY_CHANCE, Ground.STRADDLES_MARGIN}

# The grounds that say that the challenger's interval may flatter it, by what it leaves out.
OMISSIONS = {
    Ground.INFINITE,
    Ground.MISSING_LEVELS,
    Ground.SKIPPED_HARDER_CASES,
    Ground.UNEXAMINED_CASES,
}


class Ruling(NamedTuple):
    """Whether to accept a challenger in one group, reject it or wait, and on what ground."""

    matchup: Matchup
    ground: Ground
    row: int = -1  # the range that the finding is about; the last row is the whole line
    comparisons: int = 1  # the groups and ranges that a rejection would have to allow for

    @property
    def status(self) -> Status:
        """Whether the reason in `ground` means to accept the challenger, reject it, or wait."""
        if self.ground is Ground.BELOW_MARGIN:
            return "accept"
        return "reject" if self.ground in (Ground.INFINITE, Ground.ABOVE_MARGIN) else "wait"


def rule_on(matchup: Matchup, plan: EvaluationPlan, terms: GateTerms) -> Ruling:
    """Decide whether to accept a challenger against its benchmark in one group, reject it, or wait.

    It is accepted if the interval of its loss ratio lies under 1 + `terms.margin`, unless it may
    have gained by leaving out cases or quantile levels. It is rejected if the interval lies above,
    or if a forecast is infinite.

    An acceptance must hold in every group and range of thresholds, so it needs no correction for
    multiple tests. One of them is enough for a rejection, so that is corrected.
    """
    unusable = plan.unusable.get(matchup.challenger)
    if unusable and unusable.infinite:
        return Ruling(matchup, Ground.INFINITE)
    if matchup.jackknives is None or matchup.intervals is None:
        return Ruling(matchup, Ground.NO_SHARED_CASE)
    intervals, benchmark_mean = matchup.intervals, matchup.jackknives.over_units.benchmark_mean
    is_below, is_above = compare_with_margin(intervals, benchmark_mean, terms.margin)
    rows = [-1, *np.flatnonzero(~intervals.are_same()[:-1])] if terms.everywhere else [-1]

    comparisons = len(plan.groups) * len(rows)
    stays_above = is_above
    if comparisons > 1 and is_above[rows].any():
        allowing_for_all = matchup.jackknives.for_new_dates(plan, comparisons)
        stays_above = compare_with_margin(allowing_for_all, benchmark_mean, terms.margin)[1]
    for row in rows:
        if stays_above[row]:
            return Ruling(matchup, Ground.ABOVE_MARGIN, row)
    if ground := _find_omission(matchup, terms):
        return Ruling(matchup, ground)
    if np.isnan(intervals.difference_high[-1]):
        return Ruling(matchup, Ground.NO_INTERVAL, comparisons=comparisons)
    undecided = [row for row in rows if not is_below[row]]
    if not undecided:
        return Ruling(matchup, Ground.BELOW_MARGIN)
    highest = np.nan_to_num(intervals.ratio_high, nan=np.inf)
    row = -1 if -1 in undecided else max(undecided, key=lambda x: (is_above[x], highest[x]))
    ground = Ground.ABOVE_MARGIN_PERHAPS_BY_CHANCE if is_above[row] else Ground.STRADDLES_MARGIN
    return Ruling(matchup, ground, row, comparisons)


def compare_with_margin(
    intervals: Intervals, benchmark_mean: np.ndarray, margin: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each interval of a loss ratio lies under 1 + margin, and whether above it.

    `benchmark_mean` is the benchmark's mean loss, which turns the margin into a loss difference.

    Where the ratio has no interval, the difference's must clear both zero and the margin. Two
    forecasts that do not differ are under any margin but a negative one.
    """
    allowed = margin * benchmark_mean
    low, high = intervals.difference_low, intervals.difference_high
    has_ratio = np.isfinite(intervals.ratio_high)
    is_below = np.where(has_ratio, intervals.ratio_high < 1 + margin, high < np.minimum(allowed, 0))
    is_above = np.where(has_ratio, intervals.ratio_low > 1 + margin, low > np.maximum(allowed, 0))
    is_same = intervals.are_same()
    return np.where(is_same, margin >= 0, is_below), np.where(is_same, margin < 0, is_above)


def find_missing_levels(matchup: Matchup) -> list[float]:
    """Return the benchmark's quantile levels that the challenger does not give."""
    levels = matchup.group.levels
    return sorted(set(levels.get(matchup.benchmark, ())) - set(levels.get(matchup.challenger, ())))


def _find_omission(matchup: Matchup, terms: GateTerms) -> Ground | None:
    """Return how a challenger's omissions may flatter it, or None if they give no cause for doubt.

    It may lack some of the benchmark's quantile levels, cover too few of its cases, have skipped
    the harder ones, or lack many cases that were dropped while reading.
    """
    if find_missing_levels(matchup):
        return Ground.MISSING_LEVELS
    skipped = matchup.skipped.value
    if skipped.coverage < terms.min_coverage - 1e-12:
        return Ground.LOW_COVERAGE
    if skipped.harder:
        return Ground.SKIPPED_HARDER_CASES
    if skipped.dropped_share > MOST_UNEXAMINED:
        return Ground.UNEXAMINED_CASES
    return None
