"""Yen and Yen's test: is the competitor better under some consistent loss?"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxmurphy.core.statistics import conclude, leader, of_maximum
from jaxmurphy.functionals import Functional, require_functional
from jaxmurphy.inference.bootstrap import plan_resamples
from jaxmurphy.inference.columns import refuse_tracers, split_columns
from jaxmurphy.inference.diagnostics import check_domain, doubts, few_periods, warn_of
from jaxmurphy.inference.engine import Hypothesis, as_thresholds, score_all
from jaxmurphy.inference.results import Result, critical_value, describe_resamples, display
from jaxmurphy.inference.sample import gather

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class DominanceResult(Result):
    """The result of `dominance_test`.

    Attributes:
        threshold: where the competitor's advantage, or its limit from the left, is largest.
        competitor: the name, or else the column number, of the one that attains the statistic.
        n: the number of periods.
        block_length: the mean block length, or None if the caller gave `indices`.
        null_distribution: the re-centred statistic of each resample.
        n_omitted: the number of rows that `nan_policy="omit"` left out.

    >>> import jaxmurphy as jm
    >>> jm.dominance_test([1] * 50, [1] * 50, range(50), jm.Mean())
    Dominance test for the mean, n = 50
    H0: the benchmark is at least as good as the competitor under every consistent loss
    statistic = 0, p = 1, from 1,999 resamples with mean block length 1.84
    No evidence at 5% that the competitor is better under any. That does not prove H0.
    """

    statistic: float
    pvalue: float
    threshold: float
    competitor: Hashable
    n: int
    block_length: float | None
    null_distribution: np.ndarray
    functional: Functional
    n_omitted: int
    _several: bool

    def critical_value(self, significance: float = 0.05) -> float:
        """The value that the statistic must exceed to reject. Infinite if resamples are too few."""
        return critical_value(self.null_distribution, significance)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the bootstrap distribution and the statistic."""
        return display("plots").null_distribution(self, ax)

    def __repr__(self) -> str:
        rivals = "every competitor" if self._several else "the competitor"
        if self.pvalue <= 0.05:
            winner = f"Competitor {self.competitor}" if self._several else "The competitor"
            verdict = (
                f"{winner} is better under some consistent losses, at 5%. "
                f"The gap is widest at threshold {self.threshold:.4g}."
            )
        else:
            any_rival = "a competitor" if self._several else "the competitor"
            verdict = (
                f"No evidence at 5% that {any_rival} is better under any. That does not prove H0."
            )
        omitted = f" ({self.n_omitted:,} incomplete rows left out)" if self.n_omitted else ""
        return (
            f"Dominance test for {self.functional}, n = {self.n:,}{omitted}\n"
            f"H0: the benchmark is at least as good as {rivals} under every consistent loss\n"
            f"statistic = {self.statistic:.4g}, p = {self.pvalue:.4g}, from "
            f"{describe_resamples(len(self.null_distribution), self.block_length)}\n{verdict}"
        )


def dominance_test(
    benchmark: Any,
    competitor: Any,
    outcome: Any,
    functional: Functional,
    *,
    statistic: str = "sup",
    thresholds: Any = None,
    n_resamples: int = 1999,
    block_length: float | str = "auto",
    horizon: int = 1,
    key: Any = 0,
    indices: Any = None,
    nan_policy: str = "raise",
    time: Any = None,
    weights: Any = None,
    contact_set: bool = False,
) -> DominanceResult:
    """Test whether `competitor` beats `benchmark` under some consistent loss.

    A small p-value says that it does. A large one proves nothing. Rows are taken to be in time
    order unless `time` is given, and pandas objects are aligned by their indexes.

    Args:
        competitor: one series, or several in columns, for a test of the best of them.
        statistic: "sup", the paper's; "area", under the positive part of the difference; or
            "combined", one minus the smaller p-value of the two.
        thresholds: None for the exact curve, or else the only points to look at.
        block_length: the mean block length of the stationary bootstrap, or "auto".
        horizon: how many periods ahead the forecasts are. It is a floor for "auto".
        key: a seed or a JAX key.
        indices: your own resamples, as period numbers of shape (n_resamples, n).
        nan_policy: "raise", or "omit" to leave out every row with a missing or infinite value.
        time: a label per row. Rows that share one form a period, and are resampled together.
        weights: a non-negative weight per row.
        contact_set: leave out re-centring where the benchmark is clearly ahead, for more power.

    >>> import jaxmurphy as jm
    >>> signal, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> jm.dominance_test(0 * signal, signal, signal + noise, jm.Mean()).pvalue
    0.0005
    """
    refuse_tracers(functional, competitor)
    require_functional(functional)
    rivals = split_columns("competitor", competitor)
    several = len(rivals) > 1
    forecasts = {"benchmark": benchmark} | {
        f"competitor {name!r}" if several else "competitor": series
        for name, series in rivals.items()
    }
    sample = gather(forecasts, outcome, nan_policy=nan_policy, time=time, weights=weights)
    check_domain(sample, functional)
    hypotheses = [Hypothesis(sample, functional, 0, 1 + rival) for rival in range(len(rivals))]
    resamples = plan_resamples(
        sample.n,
        (hypothesis.differential() for hypothesis in hypotheses),
        n_resamples=n_resamples,
        block_length=block_length,
        horizon=horizon,
        key=key,
        indices=indices,
    )
    scores = score_all(hypotheses, resamples, statistic, as_thresholds(thresholds), contact_set)
    warn_of(few_periods(sample.n) + doubts(sample, functional))
    value, pvalue, null = conclude(*of_maximum(scores))
    best = int(leader(scores))
    return DominanceResult(
        statistic=float(value),
        pvalue=float(pvalue),
        threshold=float(scores.threshold[best]),
        competitor=list(rivals)[best],
        n=sample.n,
        block_length=resamples.block_length,
        null_distribution=null,
        functional=functional,
        n_omitted=sample.n_omitted,
        _several=several,
    )
