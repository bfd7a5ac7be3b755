"""From cases that are ready to be judged, through a plan and summaries, to an `Evaluation`."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.issue_warnings import recorded_warnings
from jaxmurphy._utils.later import Later
from jaxmurphy._utils.parallel import map_arrays, thread_map
from jaxmurphy._utils.type_aliases import Numbers, Progress, Scale
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.validation import case_warnings, issue_first_warnings
from jaxmurphy.comparison.compare import ordered_pairs
from jaxmurphy.comparison.groups import Group, natural_order, split_groups
from jaxmurphy.comparison.table_result import diagnostic_fields
from jaxmurphy.evaluation.advice import advise_a_scale, advise_a_season
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.group_result import GroupResult
from jaxmurphy.evaluation.level_sensitivity import check_level_is_stable
from jaxmurphy.evaluation.make_plan import make_plan
from jaxmurphy.evaluation.monitored_looks import require_monitorable, tighten_for_a_look
from jaxmurphy.evaluation.score_components import COMPONENTS, GAPS, ScoreComponents
from jaxmurphy.inference.diebold_mariano import pvalues_in_both_directions
from jaxmurphy.inference.evidence import check_enough_resamples
from jaxmurphy.inference.hypotheses import SharedCases, common_support
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.scan_evidence import ScanEvidence, count_tests
from jaxmurphy.judging import pairwise
from jaxmurphy.judging.gain_tables import COLUMNS, stack_gains
from jaxmurphy.judging.judgement import Judgement, judge, list_challenges
from jaxmurphy.judging.mcs_pvalues import find_mcs_pvalues
from jaxmurphy.judging.scan_tests import ScanTests, pairs_to_scan
from jaxmurphy.messages.decision_messages import (
    infinite_forecasts,
    look_judged_strictly,
    too_few_resamples_for_forecasts,
)
from jaxmurphy.summary.evaluation_plan import EvaluationPlan
from jaxmurphy.summary.evidence_units import SamplingUnits
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import Advantages
from jaxmurphy.summing.choose_cuts import check_cuts
from jaxmurphy.summing.group_rows import GroupRows
from jaxmurphy.summing.summarise import summarise

# No group column may have one of these names, which the result's tables use.
RESERVED = [
    *("forecast", "n_cases", "mean_loss", "relative_loss", "in_best_set", "ruled_out_by", "judged"),
    *("set", "advantage", "verdict", "significant", "window", "leader", "part", "exceedances"),
    "mcs_pvalue",
    *COMPONENTS,
    *GAPS,
    *pairwise.PAIR,
    *pairwise.RESULTS,
]


@dataclass(frozen=True, kw_only=True)
class EvaluationOptions:
    """The options of `evaluate` that concern neither the reading nor the tests' `Method`."""

    horizon: int | None
    scale: Scale | None
    season: int
    cuts: Numbers | None
    monitor: bool
    progress: Progress | None


def evaluate_cases(
    cases: Cases,
    units: SamplingUnits,
    functional: Any,
    benchmark: Hashable | None,
    options: EvaluationOptions,
    method: Method,
) -> Evaluation:
    """Test and rank the forecasts, gather the notes and warnings, and build the `Evaluation`.

    This is the work of `evaluate` once the cases are read, scaled and sorted. `units` says what
    counts as one observation, such as a period or a series. `method` holds the tests' options.
    """
    method = replace(method, horizon=units.horizon)
    of_this_look, assumptions = method, units.diagnostics()
    if options.monitor:
        require_monitorable(units)
        of_this_look = tighten_for_a_look(method, units, len(cases.forecasts))
        assumptions.append(look_judged_strictly(of_this_look.significance, method.significance))
    groups = split_groups(cases, functional, RESERVED)
    rows_by_group = [GroupRows(group.cases, group.functional) for group in groups]
    cuts = check_cuts(options.cuts, groups[0].functional)
    of_all_looks = method.significance if options.monitor else None
    with recorded_warnings() as warnings:
        plan, plan_notes = make_plan(
            groups, rows_by_group, units, of_this_look, benchmark, cuts, of_all_looks
        )
        on_each = count_tests(options.progress, list_challenges(plan))
        judgement = judge(plan, partial(summarise, rows_by_group, plan.groups, on_each=on_each))
        infinite = [
            infinite_forecasts(name, x.infinite) for name, x in cases.unusable.items() if x.infinite
        ]
        too_few = _check_resamples(plan, method)
        unstable = check_level_is_stable(
            cases, functional, judgement.gains, options.season, options.horizon
        )
        of_forecasts = [warning for group in groups for warning in _check_forecasts(group)]
        issue_first_warnings(
            infinite + too_few + judgement.warnings + unstable + list(dict.fromkeys(of_forecasts))
        )
        results = [
            GroupResult(
                gains.board,
                gains.reference,
                gains.of,
                gains.leader_against,
                judgement.summary,
                rows,
                ScoreComponents(group, method),
            )
            for gains, rows, group in zip(judgement.gains, rows_by_group, groups, strict=True)
        ]
        advice = advise_a_scale(results, options.horizon)
        advice += advise_a_season(cases, benchmark, options.season)
        advice += groups[0].functional.presentation.advise(cases.forecasts)

    boards, tests = [result.board for result in results], judgement.tests
    episodes = [advantage.warning() for advantage in judgement.advantages if advantage.episode]
    diagnostics = [
        *assumptions,
        *(note for board in boards for note in board.notes),
        *cases.diagnostic_records,
        *plan_notes,
        *advice,
        *warnings,
        *episodes[:2],
    ]
    pair_tests = pairwise.list_pair_tests(
        boards, ordered_pairs(list(cases.forecasts), benchmark), tests
    )
    wins = pairwise.find_wins(pair_tests, tests)
    reading_order = natural_order(cases, (group.labels.values() for group in groups))
    return Evaluation(
        answer=judgement.answer,
        **_lazy_tables(cases, plan, judgement, results, pair_tests, wins, method.n_resamples),
        best=list(dict.fromkeys(name for board in boards for name in board.best)),
        windows=judgement.window_leaders,
        n=units.n,
        unit=units.noun,
        horizon=units.horizon,
        scale=cases.scale,
        monitor=bool(options.monitor),
        season=int(options.season),
        forecasts=list(cases.forecasts),
        groups=list(cases.groups),
        significance=method.significance,
        n_omitted=cases.n_omitted,
        block_length=plan.signs.block_length if plan.signs else None,
        **diagnostic_fields(diagnostics),
        schema=cases.schema,
        cases=cases,
        method=method,
        parts=groups,
        plan=plan,
        group_gains=[results[number] for number in reading_order],
        wins=list(wins.values()),
        advantages=judgement.advantages,
        evidence=_beside_their_rows(tests, groups, method) if tests else None,
    )


def _check_resamples(plan: EvaluationPlan, method: Method) -> list[Diagnostic]:
    """Warn if `n_resamples` is too small for any test to rule a forecast out.

    A forecast's test takes the least of its rivals' p-values, and each rival has one draw that is
    its most extreme. So the least p-value that it can get is about their number over the draws.
    """
    if plan.is_monitored:  # which raises the draws as far as the blocks could use them
        return []
    level, n_forecasts = method.significance / 2, len(plan.groups[0].forecasts)
    enough = math.ceil((n_forecasts - 1) / level) - 1
    too_few = check_enough_resamples(method.n_resamples, level)
    if too_few or plan.signs is None or plan.signs.listed or method.n_resamples >= enough:
        return too_few
    return [too_few_resamples_for_forecasts(method.n_resamples, n_forecasts, enough)]


def _check_forecasts(group: Group) -> list[Diagnostic]:
    """Return the warnings about each forecast's own values, such as codes for missing ones."""

    def check(name: Hashable) -> list[Diagnostic]:
        covered = common_support(group.cases, group.functional, [name])
        return case_warnings(*covered) if covered else []

    by_forecast = map_arrays(check, list(group.cases.forecasts), len(group.cases.outcome))
    return [warning.about(str(group)) for warnings in by_forecast for warning in warnings]


def _beside_their_rows(tests: ScanTests, groups: Sequence[Group], method: Method) -> ScanEvidence:
    """Attach to each test the forecasts and outcomes behind it, so that plots can use them.

    The tests hold only sums, which are not enough to draw the difference of two Murphy curves.
    """
    hypotheses = [
        SharedCases(groups[group].cases, groups[group].functional, benchmark, competitor)
        for group, benchmark, competitor in tests.challenges
    ]
    return ScanEvidence(hypotheses, method, tests.signs, tests)


def _lazy_tables(
    cases: Cases,
    plan: EvaluationPlan,
    judgement: Judgement,
    results: list[GroupResult],
    pair_tests: list[pairwise.PairTest],
    wins: dict[int, pairwise.PairWin],
    n_resamples: int,
) -> dict[str, Any]:
    """Return the result's tables by their names. Each is worked out when it is first read."""
    tests, group_columns = judgement.tests, list(cases.groups)
    lead = cases.label_columns.get("lead")
    dm_pvalues = Later(_diebold_mariano_pvalues, tests, judgement.summary, plan.units)
    boards = [result.board for result in results]
    mcs_pvalues = Later(find_mcs_pvalues, plan, boards, judgement.summary, n_resamples)
    pairs = Later(pairwise.pairs_table, pair_tests, group_columns, tests, dm_pvalues)
    return {
        **{
            title: Later(stack_gains, results, title, lead and lead.name, plan.units.is_holdout)
            for title in COLUMNS
        },
        "ranking": Later(_stack_rankings, results, mcs_pvalues),
        "pairs": pairs,
        "ranges": Later(pairwise.ranges_table, pairs, group_columns, tests),
        "verdicts": Later(pairwise.verdicts_table, pair_tests, group_columns, tests, wins),
        "gaps": Later(_stack_gaps, results),
    }


def _diebold_mariano_pvalues(
    tests: ScanTests | None, summary: Summary, units: SamplingUnits
) -> np.ndarray:
    """Return the Diebold–Mariano p-value of each test, from its pair's advantages by period."""
    if tests is None:
        return np.zeros(0)
    pairs = [(x.group, x.benchmark, x.competitor) for x in pairs_to_scan(tests.challenges)]

    def test_both_ways(pair: tuple[int, Hashable, Hashable]) -> tuple[float, float]:
        differential = summary[Advantages(*pair, by=("period",))].differential()
        return pvalues_in_both_directions(differential, units.horizon, units.ordered)

    pvalues = {}
    results = thread_map(test_both_ways, pairs, units.n, row_bytes=150)
    for (group, first, second), (forwards, backwards) in zip(pairs, results, strict=True):
        pvalues[group, first, second], pvalues[group, second, first] = forwards, backwards
    return np.array([pvalues[challenge] for challenge in tests.challenges])


def _stack_rankings(results: Sequence[GroupResult], mcs_pvalues: np.ndarray) -> pd.DataFrame:
    """Stack every group's leaderboard into one table, with the group columns first."""
    labels = [list(x.board.group.labels.values()) for x in results for _ in x.board.table.index]
    table = pd.concat([result.ranking() for result in results], ignore_index=True)
    table["mcs_pvalue"] = mcs_pvalues
    group_columns = list(results[0].board.group.labels)
    return pd.concat([pd.DataFrame(labels, columns=group_columns), table], axis=1)


def _stack_gaps(results: Sequence[GroupResult]) -> pd.DataFrame:
    """Build `Evaluation.gaps`: why each ruled-out forecast has more loss than the leader.

    A row splits that extra loss into miscalibration and discrimination. All groups are stacked.
    """
    rows = [
        [*result.board.group.labels.values(), *result.components.gap(*pair)]
        for result in results
        for pair in result.board.explained()
    ]
    return pd.DataFrame(rows, columns=[*results[0].board.group.labels, *GAPS])
