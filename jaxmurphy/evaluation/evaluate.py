"""Which forecast to use, and how sure that is."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_progress
from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.issue_warnings import recorded_warnings, uncoded_warning
from jaxmurphy._utils.progress import report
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
from jaxmurphy.cases.validation import warn_of
from jaxmurphy.comparison.compare import (
    ordered_pairs,
    require_settled,
    sort_outcome_and_functional,
    with_benchmark,
)
from jaxmurphy.comparison.groups import Group, natural_order, split
from jaxmurphy.comparison.table_result import diagnostic_fields
from jaxmurphy.core.signs import block_of
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.advice import of_a_scale, of_a_season
from jaxmurphy.evaluation.confidence_set import set_memberships
from jaxmurphy.evaluation.data_warnings import data_warnings, window_leaders
from jaxmurphy.evaluation.episodes import leads
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.gain_tables import COLUMNS, gain_table, gains_of, too_many_leads
from jaxmurphy.evaluation.headline import answer
from jaxmurphy.evaluation.leaderboard import Leaderboard, rank
from jaxmurphy.evaluation.limits import require_within_limits
from jaxmurphy.evaluation.loss_matrix import LossMatrix
from jaxmurphy.evaluation.many_series.prepare import prepared
from jaxmurphy.evaluation.pairwise import (
    PAIR,
    RESULTS,
    PairTest,
    pairs_table,
    ranges_table,
    verdicts_table,
    wins,
)
from jaxmurphy.evaluation.persistence import most_blocks
from jaxmurphy.evaluation.sampling_units import SamplingUnits, in_units
from jaxmurphy.evaluation.score_components import COMPONENTS, GAPS
from jaxmurphy.functionals import Functional, Probability
from jaxmurphy.inference.choose_scheme import choose_signs, cluster_signs
from jaxmurphy.inference.evidence import too_few_resamples
from jaxmurphy.inference.gains import Blocks, as_cuts, default_cuts
from jaxmurphy.inference.hypotheses import SharedCases, differentials
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.pooled_values import PooledValues
from jaxmurphy.inference.results import Later
from jaxmurphy.inference.scan_evidence import ScanEvidence, scan
from jaxmurphy.schema.read_forecasts import read_cases
from jaxmurphy.schema.read_request import ReadRequest, Where

RESERVED = [
    *("forecast", "n_cases", "mean_loss", "relative_loss", "in_best_set", "ruled_out_by", "judged"),
    *("set", "advantage", "verdict", "significant", "window", "leader", "part", "exceedances"),
    *COMPONENTS,
    *GAPS,
    *PAIR,
    *RESULTS,
]


@dataclass(frozen=True, kw_only=True)
class EvaluationOptions:
    horizon: int | None
    scale: Scale | None
    season: int
    cuts: Numbers | None


def _evaluated(
    source: Any,
    request: ReadRequest,
    options: EvaluationOptions,
    method: Method,
    progress: Progress | None,
) -> Evaluation:
    """Nothing else holds the cases as they were read, so they are freed once they are sorted."""
    horizon, season = options.horizon, options.season
    cases, functional, benchmark = _judged_cases(source, request, options)

    def ask_errors(cases: Cases) -> int | None:
        if method.block_length != "auto":
            return None
        return most_blocks(split(cases, functional, RESERVED), cases.timing.is_like_a_holdout)

    require_within_limits(cases, method)
    report("Arranging the cases")
    cases, units = in_units(_tidied(cases), horizon, ask_errors)
    method = replace(method, horizon=units.horizon)
    names, by = list(cases.forecasts), list(cases.groups)
    groups = split(cases, functional, RESERVED)
    cuts = as_cuts(options.cuts, groups[0].functional)
    losses = [LossMatrix.of(group.cases, group.functional) for group in groups]
    shared = [pd.DataFrame(own.shared, names, names).stack().to_dict() for own in losses]
    hypotheses = [
        SharedCases(group.cases, group.functional, *pair, own)
        for group, own, counts in zip(groups, losses, shared, strict=True)
        for pair in ordered_pairs(names, None)
        if counts[pair]
    ]

    with recorded_warnings() as warnings:
        everything, thresholds = _scan(hypotheses, groups, cuts, units, method, progress)
        report("Ranking")
        judged = set_memberships(everything) if everything else {}
        boards = [
            rank(*part, judged, benchmark, method) for part in zip(groups, losses, strict=True)
        ]
        evidence = everything and everything.challenging(benchmark)
        windows = window_leaders(boards, units)
        won = [lead for board in boards for lead in leads(board)] if units.ordered else []
        episodes = [lead.warning() for lead in won if lead.episode is not None]
        warn_of(
            too_few_resamples(method.n_resamples, method.significance / 2)
            + data_warnings(boards, units, windows)
        )
        advice = of_a_scale(boards, horizon) + of_a_season(cases, benchmark, season)
        advice += groups[0].functional.advice(cases.forecasts)

    tested = evidence.hypotheses if evidence else []
    numbers = {(x.cases, x.benchmark, x.competitor): i for i, x in enumerate(tested)}
    pair_tests = [
        PairTest(board, *pair, counts[pair], numbers.get((board.group.cases, *pair)))
        for board, counts in zip(boards, shared, strict=True)
        for pair in ordered_pairs(names, benchmark)
    ]
    claims, pairs = wins(pair_tests, evidence), Later(pairs_table, pair_tests, by, evidence)
    gains = [
        gains_of(board, benchmark, own, _blocks(board, everything, units, method))
        for board, own in zip(boards, thresholds, strict=True)
    ]
    lead = cases.label_columns.get("lead")
    tables: dict[str, Any] = {x: Later(gain_table, gains, x, lead and lead.name) for x in COLUMNS}
    tables |= {
        "ranking": Later(_ranking, boards),
        "pairs": pairs,
        "ranges": Later(ranges_table, pairs, by, evidence),
        "verdicts": Later(verdicts_table, pair_tests, by, evidence, claims),
        "gaps": Later(_gaps, boards),
    }
    diagnostics: list[Any] = [
        units.assumption(),
        *(x for board in boards for x in board.notes),
        *cases.diagnostic_records,
        *too_many_leads(cases, everything.scheme.n if everything else 1),
        *advice,
        *warnings,
        *map(uncoded_warning, episodes[:2]),
    ]
    return Evaluation(
        answer=answer(gains, units, method.significance),
        **tables,
        best=list(dict.fromkeys(name for board in boards for name in board.best)),
        windows=windows,
        n=units.n,
        unit=units.noun,
        horizon=units.horizon,
        scale=cases.scale,
        season=int(season),
        advice=list(map(str, advice)),
        forecasts=names,
        groups=by,
        significance=method.significance,
        n_omitted=cases.n_omitted,
        block_length=everything.scheme.block_length if everything else None,
        **diagnostic_fields(diagnostics),
        schema=cases.schema,
        cases=cases,
        method=method,
        parts=groups,
        group_gains=[gains[x] for x in natural_order(cases, (x.labels.values() for x in groups))],
        units=units,
        wins=list(claims.values()),
        leads=won,
        evidence=evidence,
    )


def _tidied(cases: Cases) -> Cases:
    """With the forecasts in the order of their names, only cases that count, and notes of gaps."""
    cases = cases.only(sorted(cases.forecasts, key=str), shared=False)
    if weightless := int(np.sum(cases.weights == 0)):
        cases = cases.keep(cases.weights > 0)
        cases = cases.noting(f"Left out {counted(weightless, 'case')} with no weight.")
    gaps = {name: int(np.sum(~cases.has(name))) for name in cases.forecasts}
    if not any(gaps.values()):
        return cases
    return cases.noting(
        f"Forecasts are missing for {sum(gaps.values()):,} of {len(gaps) * len(cases.outcome):,} "
        "pairs of a model and a case, so each two models are compared on the cases that they share."
    )


def _scan(
    hypotheses: list[SharedCases],
    groups: list[Group],
    cuts: np.ndarray | None,
    units: SamplingUnits,
    method: Method,
    progress: Progress | None,
) -> tuple[ScanEvidence | None, list[np.ndarray]]:
    """The tests, and each group's cuts for its profile. Both need every forecast sorted."""
    pooled = PooledValues(x for group in groups for x in group.cases.forecasts.values())
    thresholds = [
        default_cuts(x.cases.forecasts.values(), x.functional, pooled) if cuts is None else cuts
        for x in groups
    ]
    if not hypotheses:
        return None, thresholds
    if units.ordered:
        signs = choose_signs(method, units.n, differentials(hypotheses), units.most_blocks)
    else:
        signs = cluster_signs(method, units.n)
    return scan(hypotheses, method, progress, signs, pooled), thresholds


def _blocks(
    board: Leaderboard, evidence: ScanEvidence | None, units: SamplingUnits, method: Method
) -> Blocks:
    """The scan's own. What may be one path gives no interval, unless it gives a verdict too."""
    count = 1 if evidence is None or (units.is_one_path and not board.best) else evidence.scheme.n
    of_cases = block_of(np.arange(units.n), units.n, count).astype(np.int32)[
        board.group.cases.period
    ]
    return Blocks(of_cases, count, units.ordered, 1 - method.significance)


def _ranking(boards: list[Leaderboard]) -> pd.DataFrame:
    labels = [list(x.group.labels.values()) for x in boards for _ in x.table.index]
    table = pd.concat([board.with_components() for board in boards], ignore_index=True)
    return pd.concat([pd.DataFrame(labels, columns=list(boards[0].group.labels)), table], axis=1)


def _gaps(boards: list[Leaderboard]) -> pd.DataFrame:
    rows = [
        [*board.group.labels.values(), *board.reasons.gap(*pair)]
        for board in boards
        for pair in board.explained()
    ]
    return pd.DataFrame(rows, columns=[*boards[0].group.labels, *GAPS])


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
            challenges this forecast. If none has the name, "naive", "seasonal_naive" and
            "climatology" are made from each series' outcomes up to the origin.
        horizon: how many periods in a row overlap. By default from the origins or the leads;
            or else 1, with no more blocks than the errors show the periods to be worth.
        scale: so that series of any size count alike. "naive" gives changes from the last outcome
            over the series' usual change, as in MASE; "level" divides by the size of its forecasts;
            and "log" takes log(1 + value).
        season: the number of steps in a season, for `scale="naive"` and the seasonal naive.
        cuts: the thresholds between the profile's ranges. By default, the forecasts' eighths.
        significance: the error rate of the best set; apart from that, of all the pairs; and of each
            interval.
        n_resamples: the number of draws of signs.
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
    options = EvaluationOptions(horizon=horizon, scale=scale, season=season, cuts=cuts)
    return _evaluated(source, request, options, method, progress)


def _judged_cases(
    source: Any, request: ReadRequest, options: EvaluationOptions
) -> tuple[Cases, Any, Hashable | None]:
    """On their scale, with their functional and any benchmark."""
    functional, benchmark = request.functional, request.benchmark
    if isinstance(source, Cases):
        require_settled(source, request)
        cases = source
    else:
        cases = read_cases(source, request)
        functional = cases.options.functional or functional  # the table may give its labels
    if functional is None:
        functional = cases.options.functional or _evident_functional(cases)
    benchmark = cases.options.benchmark if benchmark is None else benchmark
    with recorded_warnings() as warnings:
        cases = prepared(
            cases, functional, benchmark, options.scale, options.season, options.horizon
        )
    cases, benchmark = with_benchmark(cases.noting(*warnings), benchmark)
    return cases, functional, benchmark


def _evident_functional(cases: Cases) -> Functional:
    """What forecasts aim at can be told from their values only if they are chances of an event."""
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
