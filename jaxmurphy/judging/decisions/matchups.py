"""One forecast against another in one group: all that the gate and the answer weigh."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from jaxmurphy._utils.later import Later
from jaxmurphy.core.profile import PartSums
from jaxmurphy.judging.decisions.new_dates import Jackknives, run_jackknives
from jaxmurphy.judging.decisions.skipped_cases import count_skipped_cases
from jaxmurphy.judging.gain_intervals import Intervals, pool_blocks
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.summary.evaluation_plan import EvaluationPlan, GroupPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import LossParts, Request, SkippedLosses


class Matchup(NamedTuple):
    """A challenger's loss against a benchmark's, on the cases that the two share."""

    group: GroupPlan
    challenger: Hashable
    benchmark: Hashable
    skipped: Later  # the `SkippedCases`
    # These two are None if no case is shared. Their rows are any ranges, and then the whole line.
    jackknives: Jackknives | None = None
    intervals: Intervals | None = None  # as they are printed: for new dates, or of a lone holdout

    def are_identical(self) -> bool:
        """Whether the interval shows that the two losses do not differ."""
        return self.intervals is not None and bool(self.intervals.are_same()[-1])


class PartRequests(NamedTuple):
    """The sums that give one pair's gains for new dates."""

    by_block: LossParts
    by_window: LossParts | None

    @classmethod
    def of(
        cls,
        plan: EvaluationPlan,
        group: GroupPlan,
        challenger: Hashable,
        benchmark: Hashable,
        breakdown: tuple[str, ...] = (),
        in_ranges: bool = False,
    ) -> "PartRequests":
        """Request a pair's gains in the profile's ranges, or in a `breakdown`'s cells."""

        def by(blocks: str) -> LossParts:
            axes = *breakdown, blocks
            return LossParts(group.number, benchmark, challenger, axes, in_ranges, bool(breakdown))

        return cls(by("block"), by("window") if plan.units.has_several_windows else None)

    def listed(self) -> list[Request]:
        return [request for request in self if request is not None]

    def run_jackknives(
        self, board: Leaderboard, plan: EvaluationPlan, summary: Summary, reverse: bool = False
    ) -> Jackknives:
        """Estimate the gains from a summary that holds these sums; or those of the `reverse` pair.

        The rows are the ranges, or else the cells of the breakdown.
        """

        def read(request: LossParts) -> PartSums:
            sums = summary[request].parts
            if len(request.by) > 1:  # a breakdown has just one range, the whole line
                sums = PartSums(sums.largest, *(x.reshape(-1, x.shape[-1]) for x in sums[1:]))
            if reverse:
                return sums._replace(benchmark=sums.competitor, competitor=sums.benchmark)
            return sums

        by_block = read(self.by_block)
        if plan.units.is_one_path and not board.best:
            # Cases that may be one forecast path count as one block, unless they gave a verdict.
            by_block = pool_blocks(by_block, starts=np.zeros(1, int))
        by_window = None if self.by_window is None else read(self.by_window)
        return run_jackknives(by_block, by_window, board.group.functional, plan)


def make_matchup(
    board: Leaderboard,
    plan: EvaluationPlan,
    summary: Summary,
    challenger: Hashable,
    benchmark: Hashable,
    jackknives: Jackknives | None,
) -> Matchup:
    """Set a challenger against a benchmark, given their jackknives if they share any case."""
    request = SkippedLosses(board.group.number, benchmark, challenger)
    skipped = Later(count_skipped_cases, board, plan, summary, request)
    intervals = None if jackknives is None else jackknives.for_new_dates(plan)
    return Matchup(board.group, challenger, benchmark, skipped, jackknives, intervals)
