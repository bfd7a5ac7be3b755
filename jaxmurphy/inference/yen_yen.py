"""`dominance_test`: is the competitor better under some consistent loss?"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from jaxmurphy._utils.formatting import percent
from jaxmurphy._utils.type_aliases import (
    Axes,
    BlockLength,
    Frame,
    Key,
    NanPolicy,
    Numbers,
    Progress,
    Series,
    Statistic,
)
from jaxmurphy.cases.containers import refuse_tracers, split_columns, split_vectors
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.from_arrays import make_checked_cases
from jaxmurphy.cases.validation import case_warnings, check_period_count, issue_first_warnings
from jaxmurphy.core.statistic_registry import CurveStatistic, NamedStatistic, ScanStatistic
from jaxmurphy.functionals import Functional, require_functional
from jaxmurphy.inference.bootstrapping import bootstrap
from jaxmurphy.inference.choose_scheme import block_length_of
from jaxmurphy.inference.evidence import Evidence
from jaxmurphy.inference.hypotheses import Hypothesis
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.results import ResampledTest
from jaxmurphy.inference.scan_evidence import scan
from jaxmurphy.judging.findings import Finding


@dataclass(frozen=True, eq=False, repr=False)
class DominanceResult(ResampledTest):
    """The result of `dominance_test`.

    Attributes:
        statistic, pvalue: of the test. A small p-value favours the competitor.
        threshold: where the competitor's advantage, or its limit from the left, is largest. For
            the scan, the middle of `range`.
        range: for the scan, the (low, high) of the forecast values on which the competitor's
            advantage is clearest. Otherwise None.
        competitor: the name, or else the column number, of the one that attains the statistic.
        n: the number of periods.
        block_length: the mean block length, or None if the caller gave `indices`.
        null_distribution: the statistic of each resample, under H0.
        n_omitted: the number of rows that `nan_policy="omit"` left out.
        functional, cases, method: what the forecasts aim at, the data, and the test's options.

    >>> import jaxmurphy as jm
    >>> jm.dominance_test([1] * 50, [1] * 50, range(50), jm.Mean())
    Dominance test for the mean, n = 50
    H0: the benchmark is at least as good as the competitor under every consistent loss
    statistic = 0, p = 1, from 1,999 resamples with mean block length 1.84
    No evidence at 5% that the competitor is better under any. That does not prove H0.
    """

    threshold: float
    range: tuple[float, float] | None
    competitor: Hashable
    n: int
    block_length: float | None
    functional: Functional
    n_omitted: int
    cases: Cases
    method: Method

    evidence: Evidence  # not part of the public interface
    _finding: Finding
    _several: bool  # whether the test is of the best of several competitors

    @classmethod
    def of(
        cls, evidence: Evidence, finding: Finding, competitor: Hashable, several: bool = False
    ) -> Self:
        """Build the result that a user sees, from one test among those that were run.

        `evidence` holds all the tests with their data and options, and `finding` holds the
        statistic and p-value of the one to report. `competitor` is the name to report. `several`
        says whether that test is of the best of several competitors, and not of a single pair.
        """
        hypothesis = evidence.hypotheses[finding.number]
        cases, best_range = hypothesis.cases, finding.range
        return cls(
            statistic=finding.statistic,
            pvalue=finding.pvalue,
            threshold=finding.threshold,
            range=None if best_range is None else (best_range.low, best_range.high),
            competitor=competitor,
            n=cases.n,
            block_length=block_length_of(evidence.scheme),
            null_distribution=finding.null_distribution,
            functional=hypothesis.functional,
            n_omitted=cases.n_omitted,
            cases=cases,
            method=evidence.method,
            evidence=evidence,
            _finding=finding,
            _several=several,
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the statistic and its distribution under H0.

        Args:
            ax: the axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.murphy import draw_null_distribution

        return draw_null_distribution(self, ax)

    def lines(self) -> list[str]:
        """Return the lines of the repr: the test, its hypothesis, its numbers and its verdict."""
        competitors = "every competitor" if self._several else "the competitor"
        omitted = f" ({self.n_omitted:,} incomplete rows left out)" if self.n_omitted else ""
        lines = [
            f"Dominance test for {self.functional}, n = {self.n:,}{omitted}",
            f"H0: the benchmark is at least as good as {competitors} under every consistent loss",
            f"statistic = {self.statistic:.4g}, p = {self.pvalue:.4g}, from {self.evidence.scheme}",
        ]
        if self.pvalue <= self.method.significance:
            return [*lines, self._describe_rejection()]
        return lines + self._describe_no_evidence()

    def _describe_rejection(self) -> str:
        """Say that the competitor is better under some losses, and where it does best."""
        winner = f"Competitor {self.competitor}" if self._several else "The competitor"
        level = percent(self.method.significance)
        if self._finding.range is None:
            where = f"The gap is widest at threshold {self.threshold:.4g}."
        else:
            where = f"The gap in {self.functional.loss_name} is clearest {self._finding.range}."
        return f"{winner} is better under some consistent losses, at {level}. {where}"

    def _describe_no_evidence(self) -> list[str]:
        """Return a line that says that H0 stands, and then any advice to try another test."""
        subject = "a competitor" if self._several else "the competitor"
        level = percent(self.method.significance)
        verdict = (
            f"No evidence at {level} that {subject} is better under any. That does not prove H0."
        )
        # The evidence may be that of a whole comparison, whose other pairs get no hint here.
        numbers = range(len(self.evidence.hypotheses))
        other_pairs = [] if self._several else [x for x in numbers if x != self._finding.number]
        return [verdict, *(hint.text for hint in self.evidence.hints(other_pairs))]


# How each family of statistics is run on the host: on checked cases, in float64.
HostTest = Callable[[Sequence[Hypothesis], Method, Progress | None], Evidence]
HOST_TESTS: dict[type[NamedStatistic], HostTest] = {CurveStatistic: bootstrap, ScanStatistic: scan}


def run_tests(
    hypotheses: Sequence[Hypothesis], method: Method, progress: Progress | None = None
) -> Evidence:
    """Test whether each hypothesis's competitor beats its benchmark, by `method.statistic`.

    The statistic's class picks the routine from `HOST_TESTS`. Raise if it has none, as for a
    statistic that only simulation studies can run. The data of all the hypotheses must lie on the
    same periods.
    """
    for family, run_test in HOST_TESTS.items():
        if isinstance(method.test_statistic, family):
            return run_test(hypotheses, method, progress)
    raise method.test_statistic.only_for_studies()


def dominance_test(
    benchmark: Series,
    competitor: Series | Frame | Mapping[Any, Series],
    outcome: Series,
    functional: Functional,
    *,
    statistic: Statistic = "sup",
    thresholds: Numbers | None = None,
    n_resamples: int = 1999,
    block_length: BlockLength = "auto",
    horizon: int = 1,
    key: Key = 0,
    indices: Series | None = None,
    nan_policy: NanPolicy = "raise",
    time: Series | None = None,
    weights: Series | None = None,
    contact_set: bool = False,
) -> DominanceResult:
    """Test whether `competitor` beats `benchmark` under some consistent loss (Yen and Yen).

    A small p-value says that it does. A large one proves nothing. Rows are taken to be in time
    order unless `time` is given, and pandas and xarray objects are aligned by their labels.

    Args:
        benchmark: the forecast to beat: a value for each case, or a row if it is several numbers.
        competitor: one series; or several, in a dict or in columns, for a test of the best of them.
            If a forecast is several numbers, their array has the shape (n, K, numbers).
        outcome: what happened.
        functional: what the forecasts aim at, such as `jm.Mean()` or `jm.Quantile(0.05)`.
        statistic: "scan", the standard loss on ranges of forecast values, which suits most uses;
            "sup", the paper's; "area", under the positive part of the difference; or "combined",
            one minus the smaller p-value of those two. The scan takes no `thresholds`, `indices` or
            `contact_set`.
        thresholds: None for the exact curve, or else the only points to look at.
        n_resamples: the number of resamples, or for the scan of draws of signs.
        block_length: the mean block length of the stationary bootstrap, or "auto". The scan's
            blocks are twice as long, if that leaves ten.
        horizon: how many periods ahead the forecasts are. It is a floor for "auto".
        key: a seed or a JAX key.
        indices: your own resamples, as period numbers of shape (n_resamples, n).
        nan_policy: "raise", or "omit" to leave out every row with a missing or infinite value.
        time: a label per row. Rows that share one form a period, and are resampled together.
        weights: a non-negative weight per row.
        contact_set: leave out re-centring where the benchmark is clearly ahead, for more power.

    Returns:
        The statistic, its p-value, where the competitor does best, and the draws.

    Raises:
        InputError: if the series do not suit each other or the functional, an option is out of
            range, or the work cannot fit in memory.

    >>> import jaxmurphy as jm, numpy as np, pandas as pd
    >>> signal, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> jm.dominance_test(0 * signal, signal, signal + noise, jm.Mean()).pvalue
    0.0005
    """
    method = Method(
        statistic=statistic,
        thresholds=thresholds,
        contact_set=contact_set,
        n_resamples=n_resamples,
        block_length=block_length,
        horizon=horizon,
        key=key,
        indices=indices,
    )
    refuse_tracers(competitor)
    require_functional(functional)
    split_competitors = split_vectors if functional.is_vector else split_columns
    competitors = split_competitors("competitor", competitor)
    several = len(competitors) > 1
    labels = [f"competitor {name!r}" for name in competitors] if several else ["competitor"]
    forecasts = {"benchmark": benchmark} | dict(zip(labels, competitors.values(), strict=True))
    cases, functional = make_checked_cases(
        forecasts, outcome, functional, nan_policy, time, weights
    )
    evidence = run_tests([Hypothesis(cases, functional, "benchmark", x) for x in labels], method)
    data_warnings = check_period_count(cases) + case_warnings(
        cases, functional
    )  # while the device works
    finding = evidence.of_maximum()
    rejected = [finding.number] if finding.pvalue <= method.significance else []
    issue_first_warnings(evidence.warnings(rejected) + data_warnings)
    return DominanceResult.of(evidence, finding, list(competitors)[finding.number], several)
