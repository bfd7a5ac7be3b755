"""Fix an evaluation's cuts, blocks and axes from the whole sample."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.comparison.groups import Group
from jaxmurphy.core.signs import USUAL_BLOCKS, BlockSigns, block_of
from jaxmurphy.inference.choose_scheme import choose_cluster_signs, choose_signs
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.scan_evidence import require_room_to_scan
from jaxmurphy.judging.decisions.monitoring import NO_SHORTENING
from jaxmurphy.messages.ranking_messages import too_many_leads
from jaxmurphy.summary.evaluation_plan import Axis, EvaluationPlan, GroupPlan
from jaxmurphy.summary.evidence_units import SamplingUnits
from jaxmurphy.summary.requests import Advantages, ScannedRanges
from jaxmurphy.summing.choose_cuts import block_axis, choose_scan_ranges, default_cuts, label_axis
from jaxmurphy.summing.group_rows import GroupRows
from jaxmurphy.summing.pooled_values import PooledValues
from jaxmurphy.summing.summarise import summarise

# The label columns by which sums can be kept. Each that the cases have becomes an axis.
LABEL_AXES = ["series", "lead", "window", "quantity"]

# If the leads times the blocks are more than this, the gains are not given by lead.
MOST_CELLS = 2**23


def make_plan(
    groups: Sequence[Group],
    rows_by_group: Sequence[GroupRows],
    units: SamplingUnits,
    method: Method,
    benchmark: Hashable | None,
    cuts: np.ndarray | None,
    significance_of_all_looks: float | None,
) -> tuple[EvaluationPlan, list[Diagnostic]]:
    """Fix all that depends on the whole sample, before any losses are summed for the tests.

    That is the ranges of thresholds, the blocks of periods with their random signs, and the labels
    to break sums down by, such as series. Return this plan, and a note for each group that has too
    many lead times to report on. `cuts` holds the user's thresholds, if any.

    With `monitor=True`, `method` has the stricter significance of a single run, and
    `significance_of_all_looks` is that of all reruns together. Otherwise the latter is None.
    """
    group_plans = _plan_ranges(groups, rows_by_group, cuts)
    fewest = USUAL_BLOCKS if significance_of_all_looks is None else NO_SHORTENING
    signs = _choose_signs(group_plans, rows_by_group, units, method, fewest)
    n_blocks = signs.n if signs else 1
    block_of_period = block_of(np.arange(units.n), units.n, n_blocks).astype(np.int32)
    notes = []
    for number, rows in enumerate(rows_by_group):
        axes = {x: label_axis(rows, x) for x in LABEL_AXES if x in rows.cases.label_columns}
        if "lead" in axes and len(axes["lead"]) * n_blocks > MOST_CELLS:
            notes.append(too_many_leads(len(axes.pop("lead"))).about(str(groups[number])))
        axes["block"] = block_axis(rows, block_of_period, units.ordered)
        group = replace(group_plans[number], axes={**group_plans[number].axes, **axes})
        group_plans[number] = _plan_omissions(group, rows, units)
    plan = EvaluationPlan(
        group_plans,
        units,
        signs,
        method.significance,
        benchmark,
        significance_of_all_looks,
        block_length=None if isinstance(method.block_length, str) else float(method.block_length),
        unusable=groups[0].cases.unusable,
    )
    return plan, notes


def _plan_omissions(group: GroupPlan, rows: GroupRows, units: SamplingUnits) -> GroupPlan:
    """Record in a group's plan what is needed to tell whether a forecast left anything out.

    That is each forecast's quantile levels and, if it lacks some cases, its first and last time.
    """
    functionals = zip(group.forecasts, rows.losses.functionals, strict=True)
    levels = {name: getattr(functional, "levels", None) or () for name, functional in functionals}
    group = replace(group, levels=levels)
    with_gaps = [
        name for name, present in rows.present.items() if present.any() and not present.all()
    ]
    time = _choose_time_axis(group, rows, units) if with_gaps else None
    if time is None:
        return group
    group = replace(group, axes={**group.axes, "time": time})
    cells = rows.cells(group, ("time",)).of_cases
    covered = {name: cells[rows.present[name]] for name in with_gaps}
    return replace(group, spans={name: (int(x.min()), int(x.max())) for name, x in covered.items()})


def _choose_time_axis(group: GroupPlan, rows: GroupRows, units: SamplingUnits) -> Axis | None:
    """Return the axis that tells when each case was forecast, or None if nothing tells that."""
    if units.ordered or "window" in group.axes:
        return group.axes["period" if units.ordered else "window"]
    roles = [role for role in ("origin", "target") if role in rows.cases.label_columns]
    return label_axis(rows, roles[0]) if roles else None


def _plan_ranges(
    groups: Sequence[Group], rows_by_group: Sequence[GroupRows], cuts: np.ndarray | None
) -> list[GroupPlan]:
    """Start each group's plan, by choosing the ranges of forecast values to compare losses on.

    Each pair gets ranges for its test. The group gets `cuts`, the thresholds for the table of
    losses by range, unless the user gave them. Both need every forecast sorted, so they are chosen
    together. The only axis so far is that of the periods.
    """
    cases = groups[0].cases
    names = list(cases.forecasts)
    pooled = PooledValues(x for group in groups for x in group.cases.forecasts.values())
    pairs = [ScannedRanges(i, *pair) for i in range(len(groups)) for pair in combinations(names, 2)]
    scan_ranges = choose_scan_ranges(rows_by_group, pairs, pooled)
    periods = Axis(pd.RangeIndex(1, cases.n + 1) if cases.periods is None else cases.periods)
    return [
        GroupPlan(
            number,
            group.functional,
            names,
            axes={"period": periods},
            labels=group.labels,
            cuts=(
                default_cuts(group.cases.forecasts.values(), group.functional, pooled)
                if cuts is None
                else cuts
            ),
            scan_ranges=scan_ranges[number],
            loss_name=group.loss_name,
            outcome_name=cases.outcome_name,
            scale=cases.scale,
        )
        for number, group in enumerate(groups)
    ]


def _choose_signs(
    group_plans: Sequence[GroupPlan],
    rows_by_group: Sequence[GroupRows],
    units: SamplingUnits,
    method: Method,
    fewest_blocks: int,
) -> BlockSigns | None:
    """Divide the periods or clusters into blocks, and set up the random sign flips of all tests.

    Each cluster is a block. The length of a block of periods depends on the autocorrelation of the
    pairs' loss differences, and is shortened to give `fewest_blocks` if it can be. The result is
    None if no two forecasts share a case.
    """
    requests = [
        Advantages(group.number, *pair, by=("period",))
        for group in group_plans
        for pair in group.scan_ranges
    ]
    if not requests:
        return None
    if units.ordered:
        summary = summarise(rows_by_group, group_plans, [], deferred=requests)
        differentials = (summary[request].differential() for request in requests)
        signs = choose_signs(method, units.n, differentials, units.most_blocks, fewest_blocks)
    else:
        signs = choose_cluster_signs(method, units.n)
    require_room_to_scan(rows_by_group, 2 * len(requests), signs)
    return signs
