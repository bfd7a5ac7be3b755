"""The parts of a plan that need the whole sample's rows: its ranges, its cuts and its axes."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.parallel import thread_map
from jaxmurphy._utils.progress import report_each
from jaxmurphy.cases.containers import refuse_tracers, to_float64
from jaxmurphy.core.events import Rows
from jaxmurphy.core.profile import require_cuts
from jaxmurphy.core.scan import AspectRanges, choose_ranges
from jaxmurphy.functionals import Functional
from jaxmurphy.summary.evaluation_plan import Axis
from jaxmurphy.summary.requests import ScannedRanges
from jaxmurphy.summing.group_rows import GroupRows
from jaxmurphy.summing.pooled_values import PooledValues
from jaxmurphy.summing.summarise import ROW_BYTES, largest_forecast


def check_cuts(cuts: Any, functional: Functional) -> np.ndarray | None:
    """Return the user's `cuts` as an array, or None if none were given. Raise if they are unusable.

    The cuts are increasing thresholds. They divide the forecast values into the ranges in which
    losses are compared.
    """
    if cuts is None:
        return None
    refuse_tracers(cuts)
    values = np.atleast_1d(to_float64("cuts", cuts))
    require_cuts(values, functional)
    return values


def default_cuts(
    forecasts: Iterable[np.ndarray], functional: Functional, pooled: PooledValues | None = None
) -> np.ndarray:
    """Return thresholds that divide all the forecasts' values into eight equally full ranges.

    A threshold that would leave a range empty is dropped. `pooled` may hold the values already
    sorted, which saves time.
    """
    values = [functional.thresholded_values(x) for x in forecasts]
    lowest, *cuts, highest = (pooled or PooledValues([])).eighths(values)
    return np.unique([cut for cut in cuts if lowest < cut < highest])


def choose_scan_ranges(
    rows_by_group: Sequence[GroupRows], pairs: Sequence[ScannedRanges], pooled: PooledValues
) -> list[dict[tuple[Hashable, Hashable], list[AspectRanges]]]:
    """Choose the ranges of forecast values on which each pair of forecasts will be tested.

    The ranges end at the eighths of the two forecasts' values, which `pooled` finds. The result has
    a dict for each group, by (benchmark, competitor). It omits a pair that shares no case.
    """

    def choose(pair: ScannedRanges) -> list[AspectRanges] | None:
        shared = rows_by_group[pair.group].shared_by(pair.benchmark, pair.competitor)
        if shared is None:
            return None
        rows, has_weight = shared.rows, shared.rows.weight > 0
        if not has_weight.all():
            rows = Rows(*(values[has_weight] for values in rows))
        return choose_ranges(rows, shared.functional, pooled.eighths)

    by_group: list[dict[Any, list[AspectRanges]]] = [{} for _ in rows_by_group]
    chosen = thread_map(choose, pairs, largest_forecast(rows_by_group), ROW_BYTES)
    for pair, ranges in zip(pairs, report_each("Choosing ranges", chosen, len(pairs)), strict=True):
        if ranges is not None:
            by_group[pair.group][pair.benchmark, pair.competitor] = ranges
    return by_group


def block_axis(rows: GroupRows, block_of_period: np.ndarray, ordered: bool) -> Axis:
    """Return the `Axis` that assigns a group's cases to blocks, so that sums can be kept by block.

    A block is a run of periods, or a cluster, that the tests treat as one observation.
    `block_of_period` gives each period's block number in the whole sample.

    If the blocks are `ordered` in time, all are kept, since it matters which are neighbours. Of
    clusters, a group keeps only those in which it has cases, which may be few of many.
    """
    labels: pd.Index = pd.RangeIndex(block_of_period[-1] + 1)
    if not ordered:
        occupied = np.flatnonzero(np.bincount(block_of_period[rows.cases.period]))
        labels = labels if len(occupied) == len(labels) else pd.Index(occupied)
    return Axis(labels, label_of_period=block_of_period)


def label_axis(rows: GroupRows, role: str) -> Axis:
    """Return the `Axis` that sorts a group's cases by a label, so that sums can be kept by label.

    `role` says which column holds the labels, such as "series" or "lead".
    """
    return Axis(rows.distinct_labels(role), role, column=rows.cases.label_columns[role].name)
