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
    """Return a user's cuts as an array, or None if none were given. Raise if they are unusable."""
    if cuts is None:
        return None
    refuse_tracers(cuts)
    values = np.atleast_1d(to_float64("cuts", cuts))
    require_cuts(values, functional)
    return values


def default_cuts(
    forecasts: Iterable[np.ndarray], functional: Functional, pooled: PooledValues | None = None
) -> np.ndarray:
    """Return the inner eighths of the pooled forecasts, less any that would leave a range empty."""
    values = [functional.thresholded_values(x) for x in forecasts]
    lowest, *cuts, highest = (pooled or PooledValues([])).eighths(values)
    return np.unique([cut for cut in cuts if lowest < cut < highest])


def choose_scan_ranges(
    rows_by_group: Sequence[GroupRows], pairs: Sequence[ScannedRanges], pooled: PooledValues
) -> list[dict[tuple[Hashable, Hashable], list[AspectRanges]]]:
    """Return, for each group, the ranges of each of its pairs that shares any case."""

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
    """Return a group's axis of blocks, whose labels are the blocks' numbers in the whole sample.

    Blocks in time order are all kept, since it matters which are neighbours. Of clusters, a group
    keeps only those in which it has cases, which may be few of many.
    """
    labels: pd.Index = pd.RangeIndex(block_of_period[-1] + 1)
    if not ordered:
        occupied = np.flatnonzero(np.bincount(block_of_period[rows.cases.period]))
        labels = labels if len(occupied) == len(labels) else pd.Index(occupied)
    return Axis(labels, label_of_period=block_of_period)


def label_axis(rows: GroupRows, role: str) -> Axis:
    """Return a group's axis of the labels in one of its label columns, such as "series"."""
    return Axis(rows.distinct_labels(role), role, column=rows.cases.label_columns[role].name)
