"""One forecast against another in one group: all that the gate and the answer weigh."""

from collections.abc import Hashable
from typing import NamedTuple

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
    """The requests for the sums of loss that give two forecasts' loss ratio and its interval."""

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
        """Request two forecasts' losses by block of periods or clusters, and by any few windows.

        `in_ranges` also splits the losses by range of thresholds. `breakdown` names labels to split
        them by instead: ("lead",) gives a comparison at each lead time.
        """

        def by(blocks: str) -> LossParts:
            axes = *breakdown, blocks
            return LossParts(group.number, benchmark, challenger, axes, in_ranges, bool(breakdown))

        return cls(by("block"), by("window") if plan.units.has_several_windows else None)

    def listed(self) -> list[Request]:
        """Return the request for sums by block, and the one by backtest window if there is one."""
        return [request for request in self if request is not None]

    def run_jackknives(
        self, board: Leaderboard, plan: EvaluationPlan, summary: Summary, reverse: bool = False
    ) -> Jackknives:
        """Estimate two forecasts' loss ratio and difference, with jackknife standard errors.

        `summary` must hold the sums that this object requests. `reverse` swaps the challenger and
        the benchmark. The result has a row for each range of thresholds and then the whole loss, or
        else a row for each label of the breakdown, such as each lead time.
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
            by_block = pool_blocks(by_block, n_blocks=1)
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
    """Collect what is needed to judge a challenger against a benchmark in one group.

    That is the intervals of their loss ratio and difference, and a count of the cases that the
    challenger skipped, which is made when first read. `jackknives` holds the estimates and their
    standard errors, or is None if the two share no case.
    """
    request = SkippedLosses(board.group.number, benchmark, challenger)
    skipped = Later(count_skipped_cases, board, plan, summary, request)
    intervals = None if jackknives is None else jackknives.for_new_dates(plan)
    return Matchup(board.group, challenger, benchmark, skipped, jackknives, intervals)
