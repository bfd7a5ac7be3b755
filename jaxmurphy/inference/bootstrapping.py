"""The evidence of the paper's test and its variants: Murphy differences, under the bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import jax
import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.later import Later
from jaxmurphy._utils.type_aliases import Progress
from jaxmurphy.core.ranges import Ranges, sum_advantages, typical_wins, unseen_variance
from jaxmurphy.core.schemes import Scheme
from jaxmurphy.core.statistics import (
    Scores,
    compute_pvalue,
    maximise_over_hypotheses,
    strongest_hypothesis,
)
from jaxmurphy.inference.choose_scheme import choose_scheme
from jaxmurphy.inference.compiled_calls import score_hypotheses
from jaxmurphy.inference.evidence import Evidence
from jaxmurphy.inference.hypotheses import Hypothesis, differentials
from jaxmurphy.inference.method import Method
from jaxmurphy.judging.findings import Finding
from jaxmurphy.judging.romano_wolf import adjust_pvalues
from jaxmurphy.messages.resampling_messages import (
    advantage_rests_on_rare_losses,
    broad_advantage_missed,
)

# An advantage of this many standard errors is safe, once they allow for losses not yet seen.
SAFE_ADVANTAGE = 3

# Diebold–Mariano is clear if it would survive Bonferroni's correction for at least this many tests.
FEWEST_TESTS = 5


@dataclass(frozen=True, eq=False)
class BootstrapEvidence(Evidence):
    """The statistic of each hypothesis, in the sample and in each of the shared resamples."""

    pending_scores: Later
    # The results of `rests_on_rare_losses` so far, by the number of the hypothesis.
    is_fragile: dict[int, bool]

    @property
    def scores(self) -> Scores:
        """Each hypothesis's statistics in the sample and in every resample, on a first axis.

        Reading them waits until JAX has finished computing them.
        """
        return self.pending_scores.value

    def test_one(self, number: int) -> Finding:
        """Return the test of the hypothesis with this number, unadjusted for the others."""
        scores = self.scores
        return self._make_finding(number, scores.values[number], scores.tolerance[number])

    def of_maximum(self) -> Finding:
        """Test whether any competitor beats its benchmark, by the largest statistic of all pairs.

        The result holds that statistic, its p-value and the number of the strongest hypothesis.
        """
        values, tolerance = maximise_over_hypotheses(self.scores)
        return self._make_finding(int(strongest_hypothesis(self.scores)), values, tolerance)

    @cached_property
    def adjusted_pvalues(self) -> np.ndarray:
        """Each hypothesis's p-value, adjusted for all the others by Romano and Wolf's step-down."""
        pvalues = [self.test_one(number).pvalue for number in range(len(self.hypotheses))]
        return adjust_pvalues(self.scores, np.array(pvalues))

    def warnings(self, rejected: Sequence[int]) -> list[Diagnostic]:
        """Warn if a competitor's significant win could be undone by a few rare, large losses.

        `rejected` numbers the hypotheses whose competitor won. There is at most one warning. It
        names the first such hypothesis, and counts the others.
        """
        for number in set(rejected) - self.is_fragile.keys():
            self.is_fragile[number] = rests_on_rare_losses(self.hypotheses[number])
        fragile = [number for number in rejected if self.is_fragile[number]]
        if not fragile:
            return []
        benchmark, competitor = self.hypotheses[fragile[0]].labels()
        return [advantage_rests_on_rare_losses(benchmark, competitor, len(fragile) - 1)]

    def hints(self, rejected: Sequence[int]) -> list[Diagnostic]:
        """Advise `statistic="scan"` if Diebold–Mariano finds a clear win that this test missed.

        `rejected` numbers the hypotheses to pass over, such as those whose win this test found.
        There is at most one hint. It names the clearest such hypothesis, and counts the others.
        """
        unrejected = np.setdiff1d(np.arange(len(self.hypotheses)), rejected)
        if not unrejected.size:
            return []
        clear_pvalue = self.method.significance / max(len(self.hypotheses), FEWEST_TESTS)
        overlooked = unrejected[self.dm_pvalues[unrejected] <= clear_pvalue]
        if not overlooked.size:
            return []
        clearest = overlooked[np.argmin(self.dm_pvalues[overlooked])]
        benchmark, competitor = self.hypotheses[clearest].labels()
        loss = self.hypotheses[clearest].functional.loss_name
        pvalue = float(self.dm_pvalues[clearest])
        return [broad_advantage_missed(benchmark, competitor, loss, pvalue, len(overlooked) - 1)]

    def _make_finding(self, number: int, values: np.ndarray, tolerance: np.ndarray) -> Finding:
        """Compute a test's statistic and p-value, and report them for the hypothesis `number`.

        `values` holds the statistics of the sample and then of each resample, and those within
        `tolerance` tie. The result also has the threshold at which that competitor does best.
        """
        statistic, pvalue, null_distribution = compute_pvalue(values, tolerance)
        threshold = float(self.scores.threshold[number])
        return Finding(number, float(statistic), float(pvalue), threshold, null_distribution)


def bootstrap(
    hypotheses: Sequence[Hypothesis],
    method: Method,
    progress: Progress | None = None,
    scheme: Scheme | None = None,
) -> BootstrapEvidence:
    """Test whether each hypothesis's competitor beats its benchmark, on shared bootstrap resamples.

    The data of all the hypotheses must lie on the same periods. The resamples are those of
    `scheme`, or by default those that the options in `method` describe. Any `progress` is called
    with the number of hypotheses done and their total.
    """
    first = hypotheses[0]
    method.test_statistic.check_functional(first.functional)
    n = first.cases.n
    sole_differential = first.differential() if len(hypotheses) == 1 else None
    if scheme is None:
        series = differentials(hypotheses) if sole_differential is None else [sole_differential]
        scheme = choose_scheme(method, n, series)
    pending_scores = score_hypotheses(hypotheses, scheme, method, progress)

    # If a single test may well reject, check it for rare losses now, while the device works.
    is_fragile = {}
    if sole_differential is not None:
        may_reject = sole_differential.sum() > np.abs(sole_differential).sum() / np.sqrt(n)
        if may_reject:
            is_fragile[0] = rests_on_rare_losses(first)
    return BootstrapEvidence(hypotheses, method, scheme, pending_scores, is_fragile)


def rests_on_rare_losses(hypothesis: Hypothesis) -> bool:
    """Return whether the competitor's advantage could be undone by rare, large losses.

    Two things must hold. The differences of standard loss are lopsided: a calibrated forecast
    implies much more variance than the sample shows, or the typical loss is over four typical wins.
    And the total advantage is positive, but under `SAFE_ADVANTAGE` standard errors.
    """
    narrowed = hypothesis.narrowed()
    rows = narrowed.rows()
    aspect = narrowed.functional.aspects(rows.benchmark, rows.competitor, rows.outcome)[0]
    in_one_block = rows.seen_as(aspect)._replace(period=0 * rows.period)
    whole_range = Ranges(np.array([[-np.inf, np.inf]]), np.zeros(1), None)
    with jax.enable_x64(True):  # a user's functional may compute in JAX
        sums = sum_advantages(in_one_block, aspect.functional, whole_range, 1)
    sums = jax.tree.map(np.asarray, sums)

    seen_variance = np.sum(sums.squares)
    hidden_variance = unseen_variance(sums, aspect.functional)[0, 0]
    typical_win, typical_loss = typical_wins(sums)[0]
    is_lopsided = hidden_variance > seen_variance / 2 or typical_loss > 4 * typical_win
    safe_advantage = SAFE_ADVANTAGE * np.sqrt(seen_variance + hidden_variance)
    return bool(is_lopsided and 0 < sums.blocks.sum() < safe_advantage)
