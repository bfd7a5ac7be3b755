"""The evidence of the paper's test and its variants: exact curves, under the bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import jax
import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.type_aliases import Progress
from jaxmurphy.core.ranges import Ranges, lead_sums, missed_variance, typical_wins
from jaxmurphy.core.schemes import Scheme
from jaxmurphy.core.statistics import (
    Scores,
    conclude,
    maximise_over_hypotheses,
    strongest_hypothesis,
)
from jaxmurphy.inference.choose_scheme import choose_scheme
from jaxmurphy.inference.compiled_calls import score_all
from jaxmurphy.inference.evidence import Evidence, Finding
from jaxmurphy.inference.hypotheses import Hypothesis, differentials
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.results import Later
from jaxmurphy.inference.romano_wolf import adjusted_pvalues
from jaxmurphy.messages.resampling_messages import (
    advantage_rests_on_rare_losses,
    broad_advantage_missed,
)

# A lead of this many standard errors is safe, once they include the variance that was missed.
SAFE_LEAD = 3

# Diebold–Mariano is clear if it would survive the allowance for at least this many tests.
FEWEST_TESTS = 5


@dataclass(frozen=True, eq=False)
class BootstrapEvidence(Evidence):
    pending: Later
    fragile: dict[int, bool]  # for some hypotheses, whether a lead would rest on rare losses

    @property
    def scores(self) -> Scores:
        return self.pending.value

    def of_one(self, number: int) -> Finding:
        return self._finding(number, self.scores.values[number], self.scores.tolerance[number])

    def of_maximum(self) -> Finding:
        number = int(strongest_hypothesis(self.scores))
        return self._finding(number, *maximise_over_hypotheses(self.scores))

    @cached_property
    def adjusted_pvalues(self) -> np.ndarray:
        pvalues = [self.of_one(number).pvalue for number in range(len(self.hypotheses))]
        return adjusted_pvalues(self.scores, np.array(pvalues))

    def warnings(self, rejected: Sequence[int]) -> list[Diagnostic]:
        for number in set(rejected) - self.fragile.keys():
            self.fragile[number] = rests_on_rare_losses(self.hypotheses[number])
        if not (fragile := [self.hypotheses[x] for x in rejected if self.fragile[x]]):
            return []
        benchmark, competitor = fragile[0].labels()
        return [advantage_rests_on_rare_losses(benchmark, competitor, len(fragile) - 1)]

    def hints(self, rejected: Sequence[int]) -> list[Diagnostic]:
        open_ = np.setdiff1d(np.arange(len(self.hypotheses)), rejected)
        clear = self.method.significance / max(len(self.hypotheses), FEWEST_TESTS)
        if not open_.size or not (overlooked := open_[self.dm_pvalues[open_] <= clear]).size:
            return []
        number = overlooked[np.argmin(self.dm_pvalues[overlooked])]
        benchmark, competitor = self.hypotheses[number].labels()
        loss, pvalue = self.hypotheses[number].functional.loss_name, float(self.dm_pvalues[number])
        return [broad_advantage_missed(benchmark, competitor, loss, pvalue, len(overlooked) - 1)]

    def _finding(self, number: int, values: np.ndarray, tolerance: np.ndarray) -> Finding:
        statistic, pvalue, null = conclude(values, tolerance)
        threshold = float(self.scores.threshold[number])
        return Finding(number, float(statistic), float(pvalue), threshold, null)


def bootstrap(
    hypotheses: Sequence[Hypothesis],
    method: Method,
    progress: Progress | None = None,
    scheme: Scheme | None = None,
) -> BootstrapEvidence:
    """Test hypotheses whose cases lie on the same periods, by default with the method's scheme."""
    method.test_statistic.check_functional(hypotheses[0].functional)
    alone = [hypotheses[0].differential()] if len(hypotheses) == 1 else []
    n = hypotheses[0].cases.n
    scheme = scheme or choose_scheme(method, n, alone or differentials(hypotheses))
    scores, meanwhile = score_all(hypotheses, scheme, method, progress), {}
    if alone and alone[0].sum() > np.abs(alone[0]).sum() / np.sqrt(n):  # it may well reject
        meanwhile[0] = rests_on_rare_losses(hypotheses[0])  # while the device works
    return BootstrapEvidence(hypotheses, method, scheme, scores, meanwhile)


def rests_on_rare_losses(hypothesis: Hypothesis) -> bool:
    """Whether the lead in standard loss is small beside losses that are seldom or never seen."""
    own = hypothesis.narrowed()
    aspect = own.functional.aspects(*own.rows()[:3])[0]
    rows, functional = own.rows().seen_as(aspect), aspect.functional
    whole = Ranges(np.array([[-np.inf, np.inf]]), np.zeros(1), None)
    with jax.enable_x64(True):  # a user's functional may compute in JAX
        sums = lead_sums(rows._replace(period=0 * rows.period), functional, whole, 1)
    sums = jax.tree.map(np.asarray, sums)
    seen, missed = np.sum(sums.squares), missed_variance(sums, functional)[0, 0]
    win, loss = typical_wins(sums)[0]
    lopsided = missed > seen / 2 or loss > 4 * win
    return bool(lopsided and 0 < sums.blocks.sum() < SAFE_LEAD * np.sqrt(seen + missed))
