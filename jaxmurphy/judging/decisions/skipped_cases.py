"""What a challenger left out of its benchmark's cases, and whether it gained by that."""

from typing import NamedTuple

import numpy as np

from jaxmurphy.core.profile import FEWEST_BLOCKS
from jaxmurphy.judging.gain_intervals import critical_t
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.summary.evaluation_plan import EvaluationPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import SkippedLosses


class SkippedCases(NamedTuple):
    """The benchmark's cases in one group that a challenger has no forecast for."""

    count: int  # type: ignore[assignment]
    total: int  # the benchmark's cases
    # Further such cases of the whole table, which were dropped while reading and so are unexamined;
    # and if there are any, all of the benchmark's cases there.
    dropped: int = 0
    total_before_dropping: int = 0
    # Of the count, those between the challenger's first and last origins, if the benchmark's loss
    # is clearly higher on them. Then its mean loss on those, and on the shared cases.
    harder: int = 0
    loss_on_harder: float = np.nan
    loss_on_shared: float = np.nan

    @property
    def dropped_share(self) -> float:
        """The share of the benchmark's cases that were dropped as the challenger lacks them."""
        return self.dropped / self.total_before_dropping if self.dropped else 0.0

    @property
    def coverage(self) -> float:
        """The share of the benchmark's cases in this group that the challenger forecasts too.

        Cases that were dropped while reading are taken to be the same share of every group.
        """
        return (self.total - self.count) / self.total * (1 - self.dropped_share)


def count_skipped_cases(
    board: Leaderboard, plan: EvaluationPlan, summary: Summary, request: SkippedLosses
) -> SkippedCases:
    """Count the benchmark's cases that a challenger did not forecast, and test if they were harder.

    `request` names the two forecasts. The skipped cases were harder if the benchmark's mean loss is
    clearly higher on them than on the cases that both forecast.
    """
    benchmark, challenger = request.benchmark, request.competitor
    total, shared = (board.count_shared(benchmark, name) for name in (benchmark, challenger))
    skipped, unusable = SkippedCases(total - shared, total), plan.unusable.get(challenger)
    if unusable and (dropped := unusable.dropped.get(benchmark)):
        before = unusable.rivals_cases[benchmark]
        skipped = skipped._replace(dropped=dropped, total_before_dropping=before)
    if shared in (0, total):
        return skipped
    totals = summary[request]
    if not totals.n_cases[1].any() or not _is_clearly_higher(totals.loss, totals.weight, plan):
        return skipped
    on_shared, on_harder = totals.loss.sum(axis=1) / totals.weight.sum(axis=1)
    harder = int(totals.n_cases[1].sum())
    return skipped._replace(harder=harder, loss_on_harder=on_harder, loss_on_shared=on_shared)


def _is_clearly_higher(loss: np.ndarray, weight: np.ndarray, plan: EvaluationPlan) -> bool:
    """Whether a second set of cases has a significantly higher mean loss than a first.

    `loss` and `weight` hold sums, with a row for each set and a column for each independent block
    of periods or clusters.

    Either of two one-sided t tests is enough. One supposes that the second row's cases vary as the
    first's do, and so works if they lie in a single block. The other compares the two within
    blocks, and so works if the blocks differ greatly in size, as series do.
    """
    totals = weight.sum(axis=1)
    means = loss.sum(axis=1) / totals
    residuals = (loss - means[:, None] * weight) / totals[:, None]
    blocks = np.count_nonzero(weight, axis=1)
    variances = [np.sum(residuals[0] ** 2) * (1 + totals[0] / totals[1])]
    counts = [blocks[0]]
    if blocks.min() >= FEWEST_BLOCKS:
        variances.append(np.sum((residuals[1] - residuals[0]) ** 2))
        counts.append(blocks.min())
    # There are two tests and losses are skewed, so each gets only a part of the significance.
    level = (1 - plan.confidence) / 5
    gap = means[1] - means[0] - 1e-9 * abs(means[0])  # which leaves none that is mere rounding
    return any(
        gap > critical_t(count, level) * np.sqrt(variance * count / (count - 1))
        for variance, count in zip(variances, counts, strict=True)
        if count > 1
    )
