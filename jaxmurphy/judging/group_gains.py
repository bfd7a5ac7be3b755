"""Each forecast against its group's reference: overall, by range, by lead and by series."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.later import Later
from jaxmurphy.core.profile import PartSums
from jaxmurphy.judging.gain_intervals import (
    DIFFERENCES,
    RATIOS,
    pool_blocks,
    side_everywhere,
    split_whole_and_ranges,
    tabulate_gains,
)
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.judging.relative_losses import weighted_mean
from jaxmurphy.summary.evaluation_plan import EvaluationPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import LossParts, Request, SharedLosses

SIX = [*RATIOS, *DIFFERENCES]
NO_RANGES = pd.DataFrame(columns=["low", "high", "share", *SIX], dtype=float)
NO_LEADS = pd.DataFrame(columns=["lead", "n_cases", "mean_loss", *SIX], dtype=float)
NO_SERIES = pd.DataFrame(
    columns=["series", "n_cases", "mean_loss", "reference_loss", "ratio", "difference"], dtype=float
)


class Gain(NamedTuple):
    """One forecast's loss against the reference's, on the cases that the two share."""

    whole: pd.Series
    profile: pd.DataFrame
    leads: Later
    series: Later
    n_cases: int = 0
    n_blocks: int = 0
    everywhere: str = ""

    @property
    def by_lead(self) -> pd.DataFrame:
        return self.leads.value

    @property
    def by_series(self) -> pd.DataFrame:
        return self.series.value

    @property
    def win_rate(self) -> float:
        """The share of the series in which the forecast has the lower loss."""
        return float((self.by_series["difference"] < 0).mean())


NO_GAIN = Gain(pd.Series(np.nan, SIX), NO_RANGES, Later(NO_LEADS.copy), Later(NO_SERIES.copy))


@dataclass(frozen=True, eq=False)
class GroupGains:
    """The gains of all forecasts in one group."""

    board: Leaderboard
    reference: Hashable
    of: dict[Hashable, Gain]  # in the order in which views show the forecasts


class GainRequests(NamedTuple):
    """The sums from which one forecast's gain is found. A breakdown without an axis is None."""

    profile: LossParts
    by_lead: LossParts | None
    by_series: SharedLosses | None

    def breakdowns(self) -> list[Request]:
        """Return the requests whose sums can wait until their tables are read."""
        return [request for request in (self.by_lead, self.by_series) if request is not None]


def reference_of(board: Leaderboard, plan: EvaluationPlan) -> Hashable:
    """Return the forecast that gains are measured against: the benchmark, or else the leader."""
    return board.leader if plan.benchmark is None else plan.benchmark


def gain_requests(board: Leaderboard, plan: EvaluationPlan) -> dict[Hashable, GainRequests]:
    """Return the sums that are needed of each forecast that shares cases with the reference."""
    group, reference, requests = board.group, reference_of(board, plan), {}
    for name in group.forecasts:
        if board.count_shared(name, reference):
            pair = group.number, reference, name
            requests[name] = GainRequests(
                profile=LossParts(*pair, in_ranges=True),
                by_lead=LossParts(*pair, by=("lead", "block")) if "lead" in group.axes else None,
                by_series=SharedLosses(*pair, by=("series",)) if "series" in group.axes else None,
            )
    return requests


def measure_gains(board: Leaderboard, plan: EvaluationPlan, summary: Summary) -> GroupGains:
    """Find a group's gains from a summary that holds its `gain_requests`."""
    gains = dict.fromkeys(board.group.forecasts, NO_GAIN)
    for name, requests in gain_requests(board, plan).items():
        totals = summary[requests.profile]
        sums = _on_usable_blocks(totals.parts, board, plan)
        table = tabulate_gains(sums, board.group.functional, plan.units.ordered, plan.confidence)
        whole, profile = split_whole_and_ranges(
            table, sums, board.group.cuts, board.group.functional
        )
        whole = _clip_to_verdict(whole, board, name, plan)
        gains[name] = Gain(
            whole,
            profile,
            leads=Later(_gains_by_lead, board, plan, summary, requests.by_lead),
            series=Later(_gains_by_series, board, summary, requests.by_series),
            n_cases=int(totals.n_cases.sum()),
            n_blocks=int(np.count_nonzero(sums.weight)),
            everywhere=side_everywhere(whole, profile),
        )
    in_order = {name: gains[name] for name in _display_order(board, gains)}
    return GroupGains(board, reference_of(board, plan), in_order)


def _on_usable_blocks(sums: PartSums, board: Leaderboard, plan: EvaluationPlan) -> PartSums:
    """Return sums on the scan's blocks, or on a single block if they should give no interval.

    Cases that may be one forecast path count as one block, unless they gave a verdict too.
    """
    return pool_blocks(sums) if plan.units.is_one_path and not board.best else sums


def _gains_by_lead(
    board: Leaderboard, plan: EvaluationPlan, summary: Summary, request: LossParts | None
) -> pd.DataFrame:
    """Return a pair's gain and its interval at each lead for which it has cases."""
    if request is None:
        return NO_LEADS
    totals, group = summary[request], board.group
    whole_line = PartSums(totals.parts.largest, *(x[0] for x in totals.parts[1:]))
    sums = _on_usable_blocks(whole_line, board, plan)
    mean_loss = weighted_mean(sums.competitor.sum(axis=1), sums.weight.sum(axis=1)) * sums.largest
    table = pd.DataFrame({"n_cases": totals.n_cases.sum(axis=1), "mean_loss": mean_loss})
    table = table.join(tabulate_gains(sums, group.functional, plan.units.ordered, plan.confidence))
    table["lead"] = group.axes["lead"].labels
    return table[(table["n_cases"] > 0) & table["lead"].notna()]


def _gains_by_series(
    board: Leaderboard, summary: Summary, request: SharedLosses | None
) -> pd.DataFrame:
    """Return a pair's mean losses in each series, if it shares cases of several series."""
    if request is None:
        return NO_SERIES
    totals = summary[request]
    kept = np.flatnonzero(totals.n_cases)
    if len(kept) < 2:
        return NO_SERIES
    reference_loss, mean_loss = totals.loss[kept].T / totals.weight[kept]
    has_ratio = (reference_loss > 0) & (not board.group.functional.loss_can_be_negative)
    return pd.DataFrame(
        {
            "series": board.group.axes["series"].labels[kept],
            "n_cases": totals.n_cases[kept],
            "mean_loss": mean_loss,
            "reference_loss": reference_loss,
            "ratio": mean_loss / np.where(has_ratio, reference_loss, np.nan),
            "difference": mean_loss - reference_loss,
        }
    )


def _clip_to_verdict(
    gain: pd.Series, board: Leaderboard, name: Hashable, plan: EvaluationPlan
) -> pd.Series:
    """Adjust a gain's interval so that it agrees with the best set.

    If the data chose the reference, the interval of another member of the best set is widened to
    include equality. If one of the two rules out the other, the interval stops at equality.
    """
    reference = reference_of(board, plan)
    sizes, low, high = gain.to_numpy().reshape(2, 3).T
    equal = np.array([1, 0])  # as a ratio, and as a difference
    if plan.benchmark is None and name in board.best:
        low, high = np.minimum(low, equal), np.maximum(high, equal)
    if board.ruled_out_by(name) == reference:
        low = np.maximum(low, equal)
    if board.ruled_out_by(reference) == name:
        high = np.minimum(high, equal)
    return pd.Series(np.ravel([sizes, low, high], order="F"), gain.index)


def _display_order(board: Leaderboard, gains: dict[Hashable, Gain]) -> list[Hashable]:
    """Return the leader, the rest of the best set, and then the others, each by their gains."""

    def sort_key(row: Any) -> tuple[Any, ...]:
        whole = gains[row.forecast].whole
        size = whole["difference"] if np.isnan(whole["ratio"]) else whole["ratio"]
        is_behind = row.forecast != board.leader
        return row.set, is_behind, not row.in_best_set, np.nan_to_num(size, nan=np.inf)

    return [row.forecast for row in sorted(board.table.itertuples(), key=sort_key)]
