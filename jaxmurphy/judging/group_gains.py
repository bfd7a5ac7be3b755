"""Each forecast against its group's reference: overall, and by range, lead, series and time."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.later import Later
from jaxmurphy.judging.decisions.earlier_looks import NO_LOOKS, request_looks, trace_looks
from jaxmurphy.judging.decisions.matchups import Matchup, PartRequests, make_matchup
from jaxmurphy.judging.gain_intervals import (
    DIFFERENCES,
    RATIOS,
    Intervals,
    side_everywhere,
    split_whole_and_ranges,
)
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.judging.relative_losses import weighted_mean
from jaxmurphy.summary.evaluation_plan import EvaluationPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import Request, SharedLosses, SkippedLosses

GAIN_COLUMNS = [*RATIOS, *DIFFERENCES]
NO_RANGES = pd.DataFrame(columns=["low", "high", "share", *GAIN_COLUMNS], dtype=float)
NO_LEADS = pd.DataFrame(columns=["lead", "n_cases", "mean_loss", *GAIN_COLUMNS], dtype=float)
NO_SERIES = pd.DataFrame(
    columns=["series", "n_cases", "mean_loss", "reference_loss", "ratio", "difference"], dtype=float
)


class GainsOnTheseDates(NamedTuple):
    """A gain with the intervals that the public tables give as `ratio_low` and its like."""

    whole: pd.Series
    profile: pd.DataFrame


class GainsByLead(NamedTuple):
    """A gain at each lead, with each of its two kinds of interval."""

    for_new_dates: pd.DataFrame
    on_these_dates: pd.DataFrame


class Gain(NamedTuple):
    """One forecast's loss against the reference's, on the cases that the two share.

    Its intervals are those that views show: for new dates, or else of a lone holdout.
    """

    matchup: Matchup
    whole: pd.Series
    profile: pd.DataFrame
    on_these_dates: GainsOnTheseDates
    leads: Later  # the `GainsByLead`
    series: Later
    looks: Later
    n_cases: int = 0
    n_blocks: int = 0

    @property
    def everywhere(self) -> str:
        """The forecast's side, "better" or "worse", if all ranges of thresholds agree; else ""."""
        return side_everywhere(self.whole, self.profile)

    @property
    def by_lead(self) -> pd.DataFrame:
        """The loss ratio and difference to the reference at each lead time, with intervals."""
        return self.leads.value.for_new_dates

    @property
    def by_series(self) -> pd.DataFrame:
        """The forecast's and the reference's mean losses in each series, and how they compare."""
        return self.series.value

    @property
    def over_time(self) -> pd.DataFrame:
        """The loss ratio, difference and intervals up to each date; empty without `monitor`."""
        return self.looks.value

    @property
    def win_rate(self) -> float:
        """The share of the series in which the forecast has the lower loss."""
        return float((self.by_series["difference"] < 0).mean())


@dataclass(frozen=True, eq=False)
class GroupGains:
    """How the loss of each forecast in one group compares with that of a reference forecast."""

    board: Leaderboard
    reference: Hashable
    of: dict[Hashable, Gain]  # in the order in which views show the forecasts
    leader_against: dict[Hashable, Later]  # for each rival, the leader's `Matchup` against it


def reference_of(board: Leaderboard, plan: EvaluationPlan) -> Hashable:
    """Return the forecast that others are compared with: the benchmark, or else the top-ranked."""
    return board.leader if plan.benchmark is None else plan.benchmark


def request_gains(board: Leaderboard, plan: EvaluationPlan) -> tuple[list[Request], list[Request]]:
    """List the sums that are needed to compare each of a group's forecasts with the reference.

    The reference is the benchmark, or else the top-ranked forecast. The first list is to be
    computed now. The second, such as the losses by lead time or series, is computed only if read.
    """
    group, reference, wanted, deferred = board.group, reference_of(board, plan), [], []
    for name in group.forecasts:
        if board.count_shared(name, reference):
            wanted += PartRequests.of(plan, group, name, reference, in_ranges=True).listed()
            deferred += PartRequests.of(plan, group, name, reference, ("lead",)).listed()
            deferred.append(SharedLosses(group.number, reference, name, ("series",)))
            deferred.append(SkippedLosses(group.number, reference, name))
            deferred.append(request_looks(group, reference, name))
        deferred += PartRequests.of(plan, group, board.leader, name).listed()
        deferred.append(SkippedLosses(group.number, name, board.leader))
    return wanted, deferred


def measure_gains(board: Leaderboard, plan: EvaluationPlan, summary: Summary) -> GroupGains:
    """Compare the loss of each of a group's forecasts with that of the reference, with intervals.

    The reference is the benchmark, or else the top-ranked forecast. `summary` must hold the sums
    that `request_gains` lists.
    """
    names = board.group.forecasts
    gains = {name: _measure_gain(board, plan, summary, name) for name in names}
    rivals = [name for name in names if name != board.leader]
    return GroupGains(
        board,
        reference_of(board, plan),
        {name: gains[name] for name in _display_order(board, gains)},
        {rival: Later(_set_leader_against, board, plan, summary, rival) for rival in rivals},
    )


def _measure_gain(
    board: Leaderboard, plan: EvaluationPlan, summary: Summary, name: Hashable
) -> Gain:
    """Compare a forecast's loss with the reference's: overall, and by range, lead time and series.

    The reference is the benchmark, or else the top-ranked forecast. If the two share no case, the
    result's tables are empty.
    """
    group, reference = board.group, reference_of(board, plan)
    n_cases = board.count_shared(name, reference)
    if not n_cases:
        unknown = GainsOnTheseDates(pd.Series(np.nan, GAIN_COLUMNS), NO_RANGES)
        return Gain(
            make_matchup(board, plan, summary, name, reference, None),
            unknown.whole,
            unknown.profile,
            on_these_dates=unknown,
            leads=Later(GainsByLead, NO_LEADS, NO_LEADS),
            series=Later(NO_SERIES.copy),
            looks=Later(NO_LOOKS.copy),
        )

    requests = PartRequests.of(plan, group, name, reference, in_ranges=True)
    jackknives = requests.run_jackknives(board, plan, summary)
    matchup = make_matchup(board, plan, summary, name, reference, jackknives)
    on_these_dates = _clip_to_best_set(jackknives.on_these_dates(plan), board, name, plan)
    if plan.units.is_holdout:
        matchup = matchup._replace(intervals=on_these_dates)
    assert matchup.intervals is not None
    profile = jackknives.over_units.benchmark_mean, group.cuts, group.functional
    return Gain(
        matchup,
        *split_whole_and_ranges(matchup.intervals, *profile),
        GainsOnTheseDates(*split_whole_and_ranges(on_these_dates, *profile)),
        leads=Later(_gains_by_lead, board, plan, summary, name),
        series=Later(_gains_by_series, board, plan, summary, name),
        looks=Later(trace_looks, matchup, plan, summary),
        n_cases=n_cases,
        n_blocks=int(jackknives.over_units.n_blocks[-1]),
    )


def _set_leader_against(
    board: Leaderboard, plan: EvaluationPlan, summary: Summary, rival: Hashable
) -> Matchup:
    """Compare the top-ranked forecast's loss with a rival's, taking the rival as the benchmark.

    If either is the group's reference forecast, the sums that were taken for that are reused.
    """
    group, leader, reference = board.group, board.leader, reference_of(board, plan)
    jackknives = None
    if board.count_shared(leader, rival):
        reverse = reference == leader
        pair = (rival, leader) if reverse else (leader, rival)
        requests = PartRequests.of(plan, group, *pair, in_ranges=reference in pair)
        jackknives = requests.run_jackknives(board, plan, summary, reverse)
    return make_matchup(board, plan, summary, leader, rival, jackknives)


def _gains_by_lead(
    board: Leaderboard, plan: EvaluationPlan, summary: Summary, name: Hashable
) -> GainsByLead:
    """Return a forecast's loss ratio and difference to the reference, at each lead time.

    There are two tables: one with intervals for future dates, and one for the dates in the data.
    """
    group = board.group
    if "lead" not in group.axes:
        return GainsByLead(NO_LEADS, NO_LEADS)
    requests = PartRequests.of(plan, group, name, reference_of(board, plan), ("lead",))
    sums = Summary({request: summary[request] for request in requests.listed()})
    jackknives = requests.run_jackknives(board, plan, sums)
    n_cases, parts = sums[requests.by_block]
    mean_loss = weighted_mean(parts.competitor[0].sum(axis=1), parts.weight[0].sum(axis=1))
    leads = pd.DataFrame(
        {
            "lead": group.axes["lead"].labels,
            "n_cases": n_cases.sum(axis=1),
            "mean_loss": mean_loss * parts.largest,
        }
    )
    leads = leads[(leads["n_cases"] > 0) & leads["lead"].notna()]
    both = jackknives.for_new_dates(plan), jackknives.on_these_dates(plan)
    return GainsByLead(*(leads.join(intervals.to_frame()) for intervals in both))


def _gains_by_series(
    board: Leaderboard, plan: EvaluationPlan, summary: Summary, name: Hashable
) -> pd.DataFrame:
    """Return a forecast's and the reference's mean losses in each series, if they share several."""
    group = board.group
    if "series" not in group.axes:
        return NO_SERIES
    totals = summary[SharedLosses(group.number, reference_of(board, plan), name, ("series",))]
    kept = np.flatnonzero(totals.n_cases)
    if len(kept) < 2:
        return NO_SERIES
    reference_loss, mean_loss = totals.loss[kept].T / totals.weight[kept]
    has_ratio = (reference_loss > 0) & (not group.functional.loss_can_be_negative)
    return pd.DataFrame(
        {
            "series": group.axes["series"].labels[kept],
            "n_cases": totals.n_cases[kept],
            "mean_loss": mean_loss,
            "reference_loss": reference_loss,
            "ratio": mean_loss / np.where(has_ratio, reference_loss, np.nan),
            "difference": mean_loss - reference_loss,
        }
    )


def _clip_to_best_set(
    intervals: Intervals, board: Leaderboard, name: Hashable, plan: EvaluationPlan
) -> Intervals:
    """Adjust a forecast's interval against the reference, so that it does not contradict the tests.

    Only the last row changes, which is that of the whole loss. The best set holds the forecasts
    that no test rules out.

    If the data chose the reference, the interval of another member of the best set is widened to
    include equality. If one of the two rules out the other, the interval stops at equality.
    """
    reference, clipped = reference_of(board, plan), Intervals(*map(np.copy, intervals))
    low = np.array([intervals.ratio_low[-1], intervals.difference_low[-1]])
    high = np.array([intervals.ratio_high[-1], intervals.difference_high[-1]])
    equal = np.array([1, 0])  # as a ratio, and as a difference
    if plan.benchmark is None and name in board.best:
        low, high = np.minimum(low, equal), np.maximum(high, equal)
    if board.ruled_out_by(name) == reference:
        low = np.maximum(low, equal)
    if board.ruled_out_by(reference) == name:
        high = np.minimum(high, equal)
    clipped.ratio_low[-1], clipped.difference_low[-1] = low
    clipped.ratio_high[-1], clipped.difference_high[-1] = high
    return clipped


def _display_order(board: Leaderboard, gains: dict[Hashable, Gain]) -> list[Hashable]:
    """Return the forecasts' names in the order of display.

    The top-ranked comes first, then those that no test rules out, and then the rest, each by their
    loss against the reference. Sets of forecasts that share no case are kept apart.
    """

    def sort_key(row: Any) -> tuple[Any, ...]:
        whole = gains[row.forecast].whole
        size = whole["difference"] if np.isnan(whole["ratio"]) else whole["ratio"]
        is_behind = row.forecast != board.leader
        return row.set, is_behind, not row.in_best_set, np.nan_to_num(size, nan=np.inf)

    return [row.forecast for row in sorted(board.table.itertuples(), key=sort_key)]
