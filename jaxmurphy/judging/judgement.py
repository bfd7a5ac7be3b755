"""From a plan and a way to take sums, to all that an evaluation concludes."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple, Protocol

import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.progress import report_progress
from jaxmurphy.judging.best_set import judge_memberships
from jaxmurphy.judging.data_warnings import (
    check_no_series_dominates,
    check_windows_agree,
    tabulate_window_leaders,
)
from jaxmurphy.judging.episodes import AdvantageByPeriod, episode_requests, trace_advantage
from jaxmurphy.judging.group_gains import GroupGains, measure_gains, request_gains
from jaxmurphy.judging.headline import word_answer
from jaxmurphy.judging.leaderboard import Leaderboard, rank_forecasts
from jaxmurphy.judging.scan_tests import Challenge, ScanTests, judge_challenges, pairs_to_scan
from jaxmurphy.summary.evaluation_plan import EvaluationPlan, GroupPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import (
    Advantages,
    Descriptions,
    OutcomeSizes,
    OwnLosses,
    PairLosses,
    Request,
)


class TakeSums(Protocol):
    """A function that computes sums over all the cases, as `summarise` does.

    It computes the `wanted` sums now, and the `deferred` ones only when they are read. `stage` is
    what a progress display calls this work. It may add up the summaries of a table's parts.
    """

    def __call__(
        self, wanted: Iterable[Request], deferred: Iterable[Request] = (), stage: str = ""
    ) -> Summary: ...


class Judgement(NamedTuple):
    """What an evaluation concludes. None of it refers to a row, but through deferred sums."""

    answer: str
    gains: list[GroupGains]  # of each group, with its leaderboard
    tests: ScanTests | None  # against the benchmark if there is one, and else of all pairs
    window_leaders: pd.DataFrame
    advantages: list[AdvantageByPeriod]
    warnings: list[Diagnostic]
    summary: Summary  # without the scan's sums, which the tests hold in their own form


def list_challenges(plan: EvaluationPlan) -> list[Challenge]:
    """Return the tests of an evaluation: each pair that shares a case, in both directions."""
    return [
        Challenge(group.number, *ordered)
        for group in plan.groups
        for pair in group.scan_ranges
        for ordered in (pair, pair[::-1])
    ]


def judge(plan: EvaluationPlan, take_sums: TakeSums) -> Judgement:
    """Test each pair of forecasts, rank them, compare their losses, and write the answer.

    `plan` fixes the groups, the pairs and the significance. `take_sums` computes the sums of loss
    that are asked of it. The comparisons with the reference forecast are summed last, since the
    ranking may choose that reference.
    """
    tests = None
    if challenges := list_challenges(plan):
        scanned = take_sums(pairs_to_scan(challenges), stage="Testing pairs")
        tests = judge_challenges(plan, scanned, challenges)
        del scanned
    summary = take_sums(
        [request for group in plan.groups for request in _ranking_requests(group)],
        deferred=[request for group in plan.groups for request in _optional_requests(group)],
        stage="Summing losses",
    )
    report_progress("Ranking")
    memberships = judge_memberships(tests) if tests else {}
    boards = [rank_forecasts(x, summary, memberships, plan.benchmark) for x in plan.groups]

    wanted, deferred = zip(*(request_gains(board, plan) for board in boards), strict=True)
    summary |= take_sums(chain(*wanted), chain(*deferred), stage="Measuring gains")
    gains = [measure_gains(board, plan, summary) for board in boards]
    window_leaders = tabulate_window_leaders(boards, summary)
    warnings = check_windows_agree(window_leaders)
    warnings += [x for board in boards for x in check_no_series_dominates(board, summary)]
    return Judgement(
        answer=word_answer(gains, plan, summary),
        gains=gains,
        tests=tests and tests.challenging(plan.benchmark),
        window_leaders=window_leaders,
        advantages=_trace_advantages(boards, plan, summary),
        warnings=warnings,
        summary=summary,
    )


def _ranking_requests(group: GroupPlan) -> list[Request]:
    """List the sums that are needed to rank a group's forecasts, and to warn about the ranking."""
    requests = [PairLosses(group.number), Descriptions(group.number)]
    if "series" in group.axes:
        requests.append(OwnLosses(group.number, ("series",)))
    if "window" in group.axes:
        requests.append(PairLosses(group.number, ("window",)))
    return requests


def _optional_requests(group: GroupPlan) -> list[Request]:
    """List the sums of loss that are computed only if read: by time, and by target variable."""
    requests: list[Request] = [
        Advantages(group.number, *ordered, by=(axis,))
        for axis in ("period", "window")
        if axis in group.axes
        for pair in group.scan_ranges
        for ordered in (pair, pair[::-1])
    ]
    if "quantity" in group.axes:
        requests += [kind(group.number, ("quantity",)) for kind in (OutcomeSizes, PairLosses)]
    return requests


def _trace_advantages(
    boards: list[Leaderboard], plan: EvaluationPlan, summary: Summary
) -> list[AdvantageByPeriod]:
    """Return how much less loss each group's top forecast had than its rivals, period by period.

    A backtest of a few windows goes by window. The list is empty if there is no order in time.
    """
    if not plan.units.growing.ordered:
        return []
    axis = "period" if plan.units.ordered else "window"
    return [
        trace_advantage(board, summary, request)
        for board in boards
        for request in episode_requests(board, axis)
    ]
