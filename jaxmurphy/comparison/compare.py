"""Many forecasts: every pair in both directions, under one family-wise error rate."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy._utils.checks import require_choice, require_progress, require_type
from jaxmurphy._utils.formatting import counted, quoted
from jaxmurphy._utils.issue_warnings import recorded_warnings
from jaxmurphy._utils.memory import require_memory
from jaxmurphy._utils.type_aliases import (
    Axes,
    BlockLength,
    FilePath,
    Frame,
    Key,
    Names,
    NanPolicy,
    Numbers,
    Progress,
    Series,
    Statistic,
)
from jaxmurphy.cases.containers import refuse_tracers
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.validation import issue_first_warnings
from jaxmurphy.comparison.dependence_checks import check_periods_are_independent
from jaxmurphy.comparison.groups import Group, group_warnings, split_groups
from jaxmurphy.comparison.table_result import TableResult, diagnostic_fields
from jaxmurphy.comparison.verdict_text import tabulate_verdicts
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.choose_scheme import block_length_of
from jaxmurphy.inference.evidence import Evidence, check_enough_resamples
from jaxmurphy.inference.hypotheses import Hypothesis, common_support
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.yen_yen import DominanceResult, run_tests
from jaxmurphy.io.table import require_matching_names
from jaxmurphy.schema.column_kinds import list_passed_over_notes
from jaxmurphy.schema.read_forecasts import read_cases, read_frame
from jaxmurphy.schema.read_request import ReadRequest

RESERVED = [
    *("benchmark", "competitor", "statistic", "pvalue", "adjusted_pvalue", "threshold"),
    *("dm_pvalue", "verdict", "significant", "forecast", "mean_loss", "beaten"),
]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(TableResult):
    """The result of `compare`. Each table starts with the group columns, if there are any.

    Attributes:
        pairs: a row per ordered pair, with `benchmark`, `competitor`, `statistic`, `pvalue`,
            `adjusted_pvalue`, `threshold` and `dm_pvalue`. The scan adds `low` and `high`, the ends
            of the range on which the competitor's advantage is clearest; and if a forecast is
            several numbers, the `part` of it that the range is about.
        verdicts: a row per unordered pair, with its `verdict` in words and whether either
            direction is `significant`, by the adjusted p-values.
        summary: a row per `forecast`, with its `mean_loss` and whether it was shown to be `beaten`.
        unbeaten: the forecasts that nothing was shown to beat, under any loss or in any group.
        statistic, pvalue, null_distribution: of the maximum over all the pairs.
        forecasts, groups: the names of the forecasts, and of the group columns.
        significance: that of the verdicts.
        n, n_omitted, block_length: as in `DominanceResult`.
        notes: what was read, and which columns and rows were passed over, and why; then
            any advice to try another test.
        warnings: those that were issued while reading and testing.
        diagnostics: the notes and the warnings as a table, as in `Cases`.
        schema: each column's role and the reason, as in `Cases`.
        cases, method: the data that were tested, and the options of the tests.

    >>> import jaxmurphy as jm
    >>> table = pd.DataFrame({"y": [1.5] * 50, "near": [2.5] * 50, "far": [3.5] * 50})
    >>> jm.compare(table, "y", jm.Mean())
    Comparison of 2 forecasts of the mean, n = 50, from 1,999 resamples with mean block length 1.84
    H0 of each test: the benchmark is at least as good as the competitor under every consistent loss
    At 5%, allowing for all 2 tests:
      near is better under some consistent losses, with no evidence that far is better under any
    """

    summary: pd.DataFrame
    unbeaten: list[Hashable]
    statistic: float
    pvalue: float
    null_distribution: np.ndarray

    # For views, and not part of the public interface.
    evidence: Evidence
    json_fields = "n", "pvalue", "forecasts", "unbeaten", "pairs", "verdicts", "summary"

    def test(self, row: int) -> DominanceResult:
        """Return the full result of one pair's dominance test. Nothing is run again.

        Args:
            row: its position in `pairs`.

        Returns:
            That test, with its own draws.

        Raises:
            IndexError: if there is no such row.
        """
        row = range(len(self.evidence.hypotheses))[row]
        competitor = self.evidence.hypotheses[row].competitor
        return DominanceResult.of(self.evidence, self.evidence.test_one(row), competitor)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the matrix of pairwise verdicts. With groups, a cell counts the groups.

        Args:
            ax: the axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.pvalue_matrix import draw_verdict_matrix

        return draw_verdict_matrix(self.for_views(), ax)

    def lines(self) -> list[str]:
        """Return the lines of text that printing this comparison shows."""
        from jaxmurphy.display.text.comparison_text import lay_out_comparison

        return lay_out_comparison(self.for_views())


def compare_cases(
    cases: Cases,
    functional: Any,
    benchmark: Hashable | None,
    method: Method,
    progress: Progress | None,
) -> Comparison:
    """Test the pairs of forecasts for dominance in each group, and build the `Comparison`.

    This is the work of `compare` once the table is read. Every forecast must cover every case. With
    a `benchmark`, only the others are tested against it. `method` holds the tests' options.
    """
    names = list(cases.forecasts)
    if len(names) < 2:
        why = " ".join(list_passed_over_notes(cases.diagnostic_records))
        raise InputError(f"there must be at least 2 forecasts, got {quoted(names)}. {why}".strip())
    if cases.n < 2:
        if cases.groups and cases.periods is None:
            raise InputError(f"every group of {quoted(cases.groups)} has a single row.")
        raise InputError("there must be at least 2 periods, but there is one.")
    reserved = (
        [*RESERVED, "low", "high", "part"] if method.test_statistic.gives_ranges else RESERVED
    )
    groups = split_groups(cases, functional, reserved)
    count = len(groups) * (len(names) - 1) * (len(names) if benchmark is None else 1)
    require_memory(2000 * count, counted(count, "test"))
    pairs = ordered_pairs(names, benchmark)
    hypotheses = [Hypothesis(g.cases, g.functional, *pair) for g in groups for pair in pairs]

    with recorded_warnings() as warnings:
        evidence = run_tests(hypotheses, method, progress)
        rejected = evidence.rejected()
        too_few = check_enough_resamples(evidence.scheme.size, method.significance)
        of_tests = evidence.warnings(rejected) or too_few
        issue_first_warnings(
            check_periods_are_independent(cases) + of_tests + group_warnings(cases, groups)
        )

    by = list(cases.groups)
    table = pd.DataFrame(
        [[*group.labels.values(), *pair] for group in groups for pair in pairs],
        columns=[*by, "benchmark", "competitor"],
    ).assign(**evidence.columns())
    beaten = {(hypotheses[row].cases, hypotheses[row].benchmark) for row in rejected}
    losers, challenged = {name for _, name in beaten}, names if benchmark is None else [benchmark]
    overall, hints = evidence.of_maximum(), evidence.hints(rejected)
    return Comparison(
        pairs=table,
        verdicts=tabulate_verdicts(table, by, method.significance, evidence.ranges(rejected)),
        summary=_tabulate_mean_losses(groups, beaten),
        unbeaten=[name for name in challenged if name not in losers],
        statistic=overall.statistic,
        pvalue=overall.pvalue,
        null_distribution=overall.null_distribution,
        forecasts=names,
        groups=by,
        significance=method.significance,
        n=cases.n,
        n_omitted=cases.n_omitted,
        block_length=block_length_of(evidence.scheme),
        **diagnostic_fields([*cases.diagnostic_records, *hints, *warnings]),
        schema=cases.schema,
        cases=cases,
        method=method,
        parts=groups,
        evidence=evidence,
    )


def ordered_pairs(
    names: list[Hashable], benchmark: Hashable | None
) -> list[tuple[Hashable, Hashable]]:
    """Return each (benchmark, competitor) to test: all pairs both ways, or one against the rest."""
    if benchmark is not None:
        return [(benchmark, rival) for rival in names if rival != benchmark]
    return [pair for a, b in combinations(names, 2) for pair in ((a, b), (b, a))]


def _tabulate_mean_losses(groups: list[Group], beaten: set[tuple[Cases, Hashable]]) -> pd.DataFrame:
    """Return the table `summary`: each forecast's mean loss, and whether it was `beaten`."""
    rows = []
    for labels, functional, cases in groups:
        for name in cases.forecasts:
            covered, narrowed = common_support(cases, functional, [name]) or (cases, functional)
            losses = in_float64(narrowed.loss, covered.forecasts[name], covered.outcome)
            loss = np.average(losses, weights=covered.weights)
            rows.append([*labels.values(), name, loss, (cases, name) in beaten])
    return pd.DataFrame(rows, columns=[*groups[0].labels, "forecast", "mean_loss", "beaten"])


def compare(
    table: FilePath | Iterable[FilePath] | Frame | Cases,
    outcome: Hashable | None = None,
    functional: Functional | Callable[..., Functional] | None = None,
    *,
    forecasts: Names | Mapping[Any, Names] | None = None,
    benchmark: Hashable | None = None,
    groups: Names | None = None,
    significance: float = 0.05,
    statistic: Statistic = "sup",
    thresholds: Numbers | None = None,
    n_resamples: int = 1999,
    block_length: BlockLength = "auto",
    horizon: int = 1,
    key: Key = 0,
    indices: Series | None = None,
    nan_policy: NanPolicy = "raise",
    time: Hashable | Series | None = None,
    weights: Hashable | Series | None = None,
    contact_set: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Test every ordered pair of a table's forecasts, or one benchmark against the rest.

    This is Yen and Yen's test, on the cases that all the forecasts share, with p-values adjusted as
    by Romano and Wolf (2005). To choose a forecast, use `evaluate`.

    Args:
        table: one of pandas, polars, Arrow or xarray; files; or the result of `read_forecasts`,
            which needs no outcome or other column: `compare(cases, jm.Mean())`.
        outcome: the column of what happened.
        functional: one for all rows; or, with groups, a function that returns one. It gets a
            group's labels by name if its arguments are named after group columns, else in order.
        forecasts: column names. By default every numeric column but dates, row numbers, interval
            bounds and those that other arguments name. The result's notes list the rest. If a
            forecast is several numbers, a dict of each one's columns.
        benchmark: test only whether each other forecast beats this one.
        groups: one or more columns. Each group is tested apart, on the same resampled periods.
        significance: the chance of any false claim among all the verdicts.
        statistic, thresholds, n_resamples, block_length, horizon, key: as in `dominance_test`.
        indices, nan_policy, contact_set: as in `dominance_test`.
        time, weights: column names; or, for a table in memory, a value per row.
        progress: called with the number of tests done and their total.

    Returns:
        The tests of the pairs, their verdicts, and the forecasts that nothing beat.

    Raises:
        InputError: with the cause and the place, for an unusable table or option; or if the work
            cannot fit in memory.

    >>> import jaxmurphy as jm, numpy as np, pandas as pd
    >>> signal, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> table = pd.DataFrame({"y": signal + noise, "naive": 0.0, "model": signal})
    >>> jm.compare(table, "y", jm.Mean()).unbeaten
    ['model']
    """
    outcome, functional = sort_outcome_and_functional(outcome, functional)
    require_progress(progress)
    method = Method(
        statistic=statistic,
        thresholds=thresholds,
        contact_set=contact_set,
        n_resamples=n_resamples,
        block_length=block_length,
        horizon=horizon,
        key=key,
        indices=indices,
        significance=significance,
    )
    require_choice("nan_policy", nan_policy, ["raise", "omit"])
    request = ReadRequest(
        outcome=outcome,
        functional=functional,
        forecasts=forecasts,
        benchmark=benchmark,
        groups=groups,
        time=time,  # type: ignore[arg-type]  # `read_frame` takes values too
        weights=weights,  # type: ignore[arg-type]
    )
    if isinstance(table, Cases):
        require_settled(table, request)
        if "cluster" in table.label_columns:
            raise InputError("compare has no clusters: give these cases to jm.evaluate.")
        cases = _keep_complete_cases(table.copy(), nan_policy)
    elif isinstance(table, str | PathLike | list | tuple):
        request = replace(request, nan_policy=nan_policy, recognise=outcome is None)
        cases = read_cases(table, request).in_time_order()
    else:
        cases = read_frame(table, replace(request, nan_policy=nan_policy, recognise=False))
    cases, benchmark = with_benchmark(cases, benchmark)
    if functional is None or not isinstance(table, Cases):  # the table may give its labels
        functional = cases.options.functional or functional
    return compare_cases(cases, functional, benchmark, method, progress)


def sort_outcome_and_functional(outcome: Any, functional: Any) -> tuple[Hashable | None, Any]:
    """Return (outcome, functional), allowing for calls such as `compare(cases, jm.Mean())`."""
    if functional is None and (isinstance(outcome, Functional) or callable(outcome)):
        outcome, functional = None, outcome
    refuse_tracers(functional)
    return outcome, functional


def with_benchmark(cases: Cases, benchmark: Hashable | None) -> tuple[Cases, Hashable | None]:
    """Return the cases with a benchmark among their options, and its name as they spell it.

    By default the benchmark is the one that they were read with, if there was one.
    """
    if benchmark is None and (benchmark := cases.options.benchmark) is None:
        return cases, None
    require_type("benchmark", benchmark, Hashable, "given by name")
    cases = replace(cases, options=replace(cases.options, benchmark=benchmark))
    return cases, require_matching_names(cases.forecasts, benchmark, "forecast")[0]


def require_settled(cases: Cases, request: ReadRequest) -> None:
    """Raise if options for reading a table, such as `time=`, come with cases that are already read.

    `request` holds the caller's options. It may still give the functional and the benchmark, and
    may repeat the outcome's name.
    """
    still_open = ("functional", "benchmark", "outcome")
    given = [name for name in request.given_keywords() if name not in still_open]
    if str(request.outcome) not in map(str, (None, cases.outcome_name, cases.options.outcome)):
        given.append("outcome")
    if given:
        raise InputError(f"these cases are already read: give {given[0]}= to jm.read_forecasts.")


def _keep_complete_cases(cases: Cases, nan_policy: str) -> Cases:
    """Keep the cases that have every value, or raise, as the policy says."""
    with recorded_warnings() as warnings:
        cases = cases.drop_incomplete(nan_policy)
    options = replace(cases.options, nan_policy=cases.options.nan_policy or nan_policy)
    return replace(cases, options=options).with_diagnostics(*warnings)
