"""A monitored gain as it stood at each earlier look, and when it first became clear."""

import numpy as np
import pandas as pd

from jaxmurphy.core.profile import PartSums
from jaxmurphy.core.signs import count_blocks
from jaxmurphy.judging.decisions.matchups import Matchup
from jaxmurphy.judging.decisions.monitoring import NO_SHORTENING, significance_at_size
from jaxmurphy.judging.decisions.new_dates import Jackknives
from jaxmurphy.judging.gain_intervals import Intervals, pool_blocks, read_sides, run_jackknife
from jaxmurphy.judging.hac import automatic_block_length
from jaxmurphy.summary.evaluation_plan import EvaluationPlan, GroupPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import LossParts

# A longer table is looked at in this many evenly spaced periods.
MOST_LOOKS = 200

NO_LOOKS = pd.DataFrame(columns=["period", "n_periods", *Intervals._fields], dtype=float)


def request_looks(group: GroupPlan, benchmark: object, challenger: object) -> LossParts:
    """Request two forecasts' losses by period, to redo their comparison as of any date."""
    return LossParts(group.number, benchmark, challenger, ("period",), every_sum_by_cell=True)


def trace_looks(matchup: Matchup, plan: EvaluationPlan, summary: Summary) -> pd.DataFrame:
    """Return how two forecasts' loss ratio, difference and intervals changed as the data grew.

    Each row is a "look": what a run on the data up to one period would give. The last row is the
    result itself. Earlier rows choose their block length from this pair alone. The table is empty
    unless `monitor=True` was given.
    """
    if not plan.is_monitored or matchup.intervals is None:
        return NO_LOOKS
    group = matchup.group
    sums = summary[request_looks(group, matchup.benchmark, matchup.challenger)].parts
    first, last = np.flatnonzero(sums.weight[0])[[0, -1]] + 1
    sizes = np.unique(np.linspace(first, last, MOST_LOOKS).round().astype(int))
    looks = [_look_back(sums, size, group, plan) for size in sizes[:-1]]
    looks.append(matchup.intervals)
    table = pd.DataFrame(
        [[column[-1] for column in look] for look in looks], columns=Intervals._fields
    )
    return table.assign(period=group.axes["period"].labels[sizes - 1], n_periods=sizes)


def find_first_clear(looks: pd.DataFrame) -> int | None:
    """Return the first row whose interval shows that one forecast is better, or None if none does.

    `looks` has a row for each date, with the interval of the loss difference up to that date.
    """
    clear = np.flatnonzero(np.isin(read_sides(looks), ["better", "worse"]))
    return int(clear[0]) if clear.size else None


def _look_back(sums: PartSums, size: int, group: GroupPlan, plan: EvaluationPlan) -> Intervals:
    """Return the loss ratio, difference and intervals that the first `size` periods alone give.

    `sums` holds two forecasts' losses by period. The intervals are wide enough to stay valid over
    repeated runs on a growing table.
    """
    so_far, units = PartSums(sums.largest, *(x[:, :size] for x in sums[1:])), plan.units
    differential = (so_far.benchmark - so_far.competitor)[so_far.weight > 0]
    length = plan.block_length or automatic_block_length([differential], size, units.horizon)
    n_blocks = count_blocks(size, length, units.horizon, NO_SHORTENING)
    if units.most_blocks:
        n_blocks = min(n_blocks, units.most_blocks * size // units.n)
    by_block = pool_blocks(so_far, max(n_blocks, 1))
    level = float(significance_at_size(plan, size))
    jackknives = Jackknives(run_jackknife(by_block, group.functional, ordered=True))
    return jackknives.on_these_dates(plan._replace(significance=level))
