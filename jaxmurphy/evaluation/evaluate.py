"""`evaluate`: which forecast to use, and how sure that is."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from jaxmurphy._utils.checks import require_flag, require_progress
from jaxmurphy._utils.issue_warnings import recorded_warnings
from jaxmurphy._utils.progress import report_progress
from jaxmurphy._utils.type_aliases import (
    BlockLength,
    DateOrder,
    DecimalMark,
    FilePath,
    Frame,
    Key,
    Names,
    NanPolicy,
    Numbers,
    Progress,
    Scale,
)
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.comparison.compare import (
    require_settled,
    sort_outcome_and_functional,
    with_benchmark,
)
from jaxmurphy.comparison.groups import split_groups
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.assemble_result import RESERVED, EvaluationOptions, evaluate_cases
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.limits import require_within_limits
from jaxmurphy.evaluation.many_series.prepare import prepare_cases
from jaxmurphy.evaluation.persistence import count_independent_blocks
from jaxmurphy.evaluation.sampling_units import arrange_in_units
from jaxmurphy.functionals import Functional, Probability
from jaxmurphy.inference.method import Method
from jaxmurphy.messages.ranking_messages import cases_without_weight, forecasts_missing
from jaxmurphy.schema.read_forecasts import read_cases
from jaxmurphy.schema.read_request import ReadRequest, Where


def evaluate(
    source: FilePath | Iterable[FilePath] | Frame | Cases,
    outcome: Hashable | None = None,
    functional: Functional | Callable[..., Functional] | None = None,
    *,
    benchmark: Hashable | None = None,
    horizon: int | None = None,
    scale: Scale | None = None,
    season: int = 1,
    cuts: Numbers | None = None,
    monitor: bool = False,
    significance: float = 0.05,
    n_resamples: int = 1999,
    block_length: BlockLength = "auto",
    key: Key = 0,
    progress: Progress | None = None,
    forecasts: Names | Mapping[Any, Names] | None = None,
    model: Hashable | None = None,
    value: Hashable | None = None,
    level: Hashable | None = None,
    member: Hashable | None = None,
    distribution: bool = False,
    category: Hashable | None = None,
    odds: bool = False,
    outcomes: FilePath | Frame | None = None,
    history: FilePath | Frame | None = None,
    time: Hashable | None = None,
    series: Names | None = None,
    origin: Hashable | None = None,
    lead: Hashable | None = None,
    on: Names | Mapping[Any, Any] | None = None,
    cluster: Hashable | None = None,
    groups: Names | None = None,
    weights: Hashable | None = None,
    where: Where | None = None,
    ignore: Names | None = None,
    nan_policy: NanPolicy | None = None,
    recognise: bool = True,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    date_order: DateOrder | None = None,
    time_zone: str | None = None,
    missing: Names | None = None,
    outcome_where: Where | None = None,
    outcome_sheet: str | None = None,
    outcome_separator: str | None = None,
    outcome_decimal: DecimalMark | None = None,
    outcome_encoding: str | None = None,
    outcome_header_row: int | None = None,
    outcome_date_order: DateOrder | None = None,
) -> Evaluation:
    """Rank the forecasts in a table, and say which could be the best and who beats whom where.

    Each pair is tested by the scan, on the cases that it shares.

    Args:
        source: whatever `read_forecasts` takes, or its result.
        outcome: the column of what happened, unless the layout or its name tells.
        functional: what the forecasts aim at, unless the layout tells or they are plainly the
            chances of an event. With groups it may be a function of their labels, as in `compare`.
        benchmark: the reference of the gains, and the unit of `relative_loss`. `pairs` then only
            challenges this forecast. If none has the name, "naive", "seasonal_naive",
            "climatology" and "seasonal_climatology" are made from each series' outcomes up to the
            origin.
        horizon: how many periods in a row overlap. By default from the origins or the leads;
            or else 1, with no more blocks than the errors show the periods to be worth.
        scale: so that series of any size count alike. "naive" gives changes from the last outcome
            over the series' usual change, as in MASE; "level" divides by the size of its forecasts;
            and "log" takes log(1 + value).
        season: the number of steps in a season, for `scale="naive"` and the seasonal benchmarks.
        cuts: the thresholds between the profile's ranges. By default, the forecasts' eighths.
        monitor: keep the answer, the intervals and the gate valid however often they are rerun on
            a growing table. Each look is then judged at a stricter level, with more draws.
        significance: the error rate of three things, each by itself: the best set, all the claims
            about pairs together, and each interval.
        n_resamples: the number of draws of signs, and of resamples for `mcs_pvalue`.
        block_length: half the length of a block of periods, or "auto".
        key: a seed or a JAX key.
        progress: called with the number of tests done and their total.
        forecasts, model, value, level, member, distribution, outcomes: as in `read_forecasts`.
        category, odds, history, time, series, origin, lead, on: the same.
        cluster, groups, weights, where, ignore, nan_policy, recognise: the same.
        sheet, separator, decimal, encoding, header_row, date_order, time_zone, missing: the same.
        outcome_where, outcome_sheet, outcome_separator, outcome_header_row: the same.
        outcome_decimal, outcome_encoding, outcome_date_order: the same.

    Returns:
        The ranking, the best set and the verdicts.

    Raises:
        InputError: with the cause and the place, or the option that would settle it.

    >>> import jaxmurphy as jm, numpy as np, pandas as pd
    >>> signal, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> table = pd.DataFrame({"y": signal + noise, "naive": 0.0, "model": signal})
    >>> jm.evaluate(table, "y", jm.Mean()).best
    ['model']
    """
    outcome, functional = sort_outcome_and_functional(outcome, functional)
    require_progress(progress)
    require_flag("monitor", monitor)
    request = ReadRequest(
        outcome=outcome,
        functional=functional,
        forecasts=forecasts,
        benchmark=benchmark,
        model=model,
        value=value,
        level=level,
        member=member,
        distribution=distribution,
        category=category,
        odds=odds,
        outcomes=outcomes,
        history=history,
        time=time,
        series=series,
        origin=origin,
        lead=lead,
        on=on,
        cluster=cluster,
        groups=groups,
        weights=weights,
        where=where,
        ignore=ignore,
        nan_policy=nan_policy,
        recognise=recognise,
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        header_row=header_row,
        date_order=date_order,
        time_zone=time_zone,
        missing=missing,
        outcome_where=outcome_where,
        outcome_sheet=outcome_sheet,
        outcome_separator=outcome_separator,
        outcome_decimal=outcome_decimal,
        outcome_encoding=outcome_encoding,
        outcome_header_row=outcome_header_row,
        outcome_date_order=outcome_date_order,
    )
    method = Method(
        statistic="scan",
        n_resamples=n_resamples,
        block_length=block_length,
        horizon=1 if horizon is None else horizon,
        key=key,
        significance=significance,
    )
    options = EvaluationOptions(
        horizon=horizon, scale=scale, season=season, cuts=cuts, monitor=monitor, progress=progress
    )
    cases, aim, benchmark = _read_and_prepare(source, request, options)
    require_within_limits(cases, method)

    def ask_the_errors(arranged: Cases) -> int | None:
        """Count the independent blocks from the errors, unless the caller set a block length."""
        if method.block_length != "auto":
            return None
        by_group = split_groups(arranged, aim, RESERVED)
        return count_independent_blocks(by_group, arranged.timing.is_like_a_holdout)

    report_progress("Arranging the cases")
    # Nothing else holds the cases as they were read, so they are freed once they are sorted.
    cases, units = arrange_in_units(_tidy_cases(cases), horizon, ask_the_errors, keep_time=monitor)
    return evaluate_cases(cases, units, aim, benchmark, options, method)


def _read_and_prepare(
    source: Any, request: ReadRequest, options: EvaluationOptions
) -> tuple[Cases, Any, Hashable | None]:
    """Return (cases, functional, benchmark), with the cases scaled and any benchmark made.

    The functional may be a function of each group's labels.
    """
    functional: Any = request.functional
    if isinstance(source, Cases):
        require_settled(source, request)
        cases = source
    else:
        cases = read_cases(source, request)
        functional = cases.options.functional or functional  # the table may give its labels
    if functional is None:
        functional = cases.options.functional or _evident_functional(cases)
    benchmark = cases.options.benchmark if request.benchmark is None else request.benchmark
    with recorded_warnings() as warnings:
        cases = prepare_cases(
            cases, functional, benchmark, options.scale, options.season, options.horizon
        )
    cases, benchmark = with_benchmark(cases.with_diagnostics(*warnings), benchmark)
    return cases, functional, benchmark


def _tidy_cases(cases: Cases) -> Cases:
    """Sort the forecasts by name, drop the cases of zero weight, and note any missing forecasts."""
    cases = cases.only(sorted(cases.forecasts, key=str), shared=False)
    if weightless := int(np.sum(cases.weights == 0)):
        cases = cases.keep(cases.weights > 0).with_diagnostics(cases_without_weight(weightless))
    missing = sum(int(np.sum(~cases.has(name))) for name in cases.forecasts)
    if not missing:
        return cases
    return cases.with_diagnostics(
        forecasts_missing(missing, len(cases.forecasts) * len(cases.outcome))
    )


def _evident_functional(cases: Cases) -> Functional:
    """Return `Probability` if the forecasts are plainly chances of an event, and else raise."""
    chances = all(
        np.nanmin(x, initial=0) >= 0 and np.nanmax(x, initial=0) <= 1
        for x in cases.forecasts.values()
    )
    if chances and set(np.unique(cases.outcome)) == {0, 1}:
        return Probability()
    raise InputError(
        "say what the forecasts aim at, with --mean, --median, --probability or --quantile LEVEL "
        "(in Python, functional=jm.Mean() and so on)."
    )
