"""The interval for new dates: the one that is printed, drawn and gated on.

Where the units of evidence are periods, events or clusters, it is the jackknife over their blocks.
A backtest of a few windows has the series for its units instead. But series share shocks, so more
of them only make us surer of an accident. There the jackknife over the windows is taken too, and
the wider of the two intervals is kept.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxmurphy.core.profile import PartSums
from jaxmurphy.core.signs import count_blocks
from jaxmurphy.functionals import Functional
from jaxmurphy.judging.gain_intervals import (
    Intervals,
    Jackknife,
    find_intervals,
    keep_widest,
    pool_blocks,
    run_jackknife,
)
from jaxmurphy.judging.sign_draws import blocks_for_a_verdict
from jaxmurphy.summary.evaluation_plan import EvaluationPlan

# Student's t on one degree of freedom is wide enough to allow a jackknife over just two windows.
FEWEST_WINDOWS = 2


class Jackknives(NamedTuple):
    """A pair's jackknife over the units of evidence, and over the windows if those are too few."""

    over_units: Jackknife
    over_windows: Jackknife | None = None

    def on_these_dates(self, plan: EvaluationPlan, comparisons: int = 1) -> Intervals:
        """Return the intervals of the loss ratio and difference, for the dates in the table.

        They ignore the variation between the few windows of a backtest, which `for_new_dates` adds.
        The significance is divided among `comparisons` tests. A monitored run with too little data
        gets NaN for the ends.
        """
        intervals = find_intervals(self.over_units, plan.significance / comparisons)
        if not plan.is_monitored:
            return intervals
        return intervals.without_ends(self.over_units.n_blocks < blocks_for_a_verdict(plan))

    def for_new_dates(self, plan: EvaluationPlan, comparisons: int = 1) -> Intervals:
        """Return the intervals of the loss ratio and difference that should hold on future dates.

        In a backtest of a few windows, each covers both the interval over series and that over
        windows. In any other table they equal `on_these_dates`. The significance is divided among
        `comparisons` tests.
        """
        intervals = self.on_these_dates(plan, comparisons)
        if self.over_windows is None:
            return intervals
        over_windows = find_intervals(self.over_windows, plan.significance / comparisons)
        widest = keep_widest([intervals, over_windows])
        # Two forecasts that agree in every case need no second window to show it.
        return Intervals(*np.where(intervals.are_same(), intervals, widest))


def count_window_blocks(n_windows: int, overlap: int) -> int:
    """Return how many blocks a backtest's windows form, if `overlap` in a row share some times."""
    return max(count_blocks(n_windows, math.inf, overlap), 1)


def run_jackknives(
    by_block: PartSums, by_window: PartSums | None, functional: Functional, plan: EvaluationPlan
) -> Jackknives:
    """Estimate two forecasts' loss ratio and difference, with jackknife standard errors.

    `by_block` holds their losses by block of periods or clusters. In a backtest of a few windows,
    `by_window` holds them by window, and gives a second jackknife that leaves out windows.
    """
    over_units = run_jackknife(by_block, functional, plan.units.ordered)
    if by_window is None or plan.units.windows is None:
        return Jackknives(over_units)
    count, overlap = by_window.weight.shape[-1], plan.units.windows.horizon
    pooled = pool_blocks(by_window, count_window_blocks(count, overlap))
    # The variance that a sample may not show is of single cases, so the series' jackknife has it.
    pooled = pooled._replace(unseen=0 * pooled.unseen)
    return Jackknives(over_units, run_jackknife(pooled, functional, overlap > 1, FEWEST_WINDOWS))
