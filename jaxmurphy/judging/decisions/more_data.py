"""About how much more data would decide between two forecasts."""

import itertools

import numpy as np

from jaxmurphy.core.signs import BLOCKS_PER_HORIZON, USUAL_BLOCKS, count_blocks
from jaxmurphy.judging.decisions.matchups import Matchup
from jaxmurphy.judging.decisions.monitoring import NO_SHORTENING, significance_at_size
from jaxmurphy.judging.decisions.new_dates import count_window_blocks
from jaxmurphy.judging.gain_intervals import critical_t
from jaxmurphy.judging.hac import automatic_block_length
from jaxmurphy.judging.sign_draws import blocks_needed
from jaxmurphy.summary.evaluation_plan import EvaluationPlan

# A true difference lies this many standard errors beyond the critical value when the power is 80%.
POWER_MARGIN = 0.8416

# To need more than this many times the data so far is hopeless.
HOPELESS = 100


def estimate_periods_needed(
    matchup: Matchup, plan: EvaluationPlan, margin: float = 0, row: int = -1, comparisons: int = 1
) -> int | None:
    """Estimate how many more periods would show on which side of 1 + margin a loss ratio lies.

    The estimate is for 80% power, if the ratio stayed as it is. It counts windows, series or
    clusters if those are what `SamplingUnits.growing` names. It is None if there is no standard
    error yet, or if `HOPELESS` times the data would not do.

    `row` picks a range of thresholds, or by default the whole loss. The significance is divided
    among `comparisons` tests.
    """
    if matchup.jackknives is None or not has_standard_error(matchup, row):
        return None
    jackknives = [jackknife for jackknife in matchup.jackknives if jackknife is not None]
    first = jackknives[0]
    distance = abs(first.difference[row] - margin * first.benchmark_mean[row])
    error = np.max([jackknife.error[row] for jackknife in jackknives])
    log_error = np.max([jackknife.log_error[row] for jackknife in jackknives])
    if np.isfinite(log_error) and first.ratio[row] > 0:
        distance, error = abs(np.log(first.ratio[row] / (1 + margin))), log_error

    # A pair that covers a part of the table's time has only that part of its units so far.
    units, n_blocks = plan.units.growing, int(jackknives[-1].n_blocks[row])
    now = max(round(units.n * min(n_blocks / _count_table_blocks(plan), 1)), 1)
    sizes = np.unique(np.ceil(np.geomspace(now + 1, HOPELESS * now, 1000)))
    blocks = _project_blocks(sizes, now, n_blocks, plan)
    significance = np.full(len(sizes), plan.significance)
    if plan.is_monitored:
        significance = significance_at_size(plan, units.n + sizes - now)
    # The data so far stay in the table, so only the new share of it can still surprise.
    reach = critical_t(blocks, significance / comparisons) + POWER_MARGIN * np.sqrt(1 - now / sizes)
    is_enough = distance > reach * error * np.sqrt(now / sizes)
    if plan.is_monitored:
        is_enough &= 2.0**-blocks <= significance / 2  # or a test by signs could not reach it
    return int(sizes[is_enough.argmax()]) - now if is_enough.any() else None


def count_periods_for_a_look(plan: EvaluationPlan) -> int:
    """Return the fewest periods with which a run with `monitor=True` can find a difference.

    It takes more if the errors persist, since the blocks are then longer than the shortest.
    """
    units = plan.units
    for size in itertools.count(1):
        length = plan.block_length or automatic_block_length([], size, units.horizon)
        level = float(significance_at_size(plan, size))
        if count_blocks(size, length, units.horizon, NO_SHORTENING) >= blocks_needed(level / 2):
            break
    return size


def has_standard_error(matchup: Matchup, row: int = -1) -> bool:
    """Whether two forecasts share enough data for their loss difference to have a standard error.

    `row` picks a range of thresholds, or by default the whole loss.
    """
    if matchup.jackknives is None:
        return False
    return all(np.isfinite(x.error[row]) for x in matchup.jackknives if x is not None)


def _count_table_blocks(plan: EvaluationPlan) -> int:
    """Return the number of independent blocks of periods or clusters in the whole table.

    In a backtest of a few windows, the blocks are those of the windows.
    """
    windows = plan.units.windows
    if plan.units.has_several_windows and windows is not None:
        return count_window_blocks(windows.n, windows.horizon)
    return plan.signs.n if plan.signs else 1


def _project_blocks(sizes: np.ndarray, now: int, n_blocks: int, plan: EvaluationPlan) -> np.ndarray:
    """Predict how many independent blocks a table would have if it grew to each of these sizes.

    The sizes count periods or clusters, of which `now` form `n_blocks` at present. Each cluster is
    a block. Periods follow the rule of `count_blocks`, with a guess at the block length that the
    larger table will have.
    """
    units = plan.units.growing
    if not units.ordered:
        return np.floor(n_blocks * sizes / now)
    # The length stays at least what it is, and at least the floor of the automatic rule.
    length_now = plan.signs.block_length if plan.signs and plan.units.ordered else None
    blocks = sizes / (2 * np.maximum(length_now or units.horizon, np.cbrt(sizes) / 2))
    # It also grows as the cube root of the periods, so the blocks grow as their power of 2/3.
    blocks = np.minimum(blocks, max(n_blocks, USUAL_BLOCKS) * (sizes / now) ** (2 / 3))
    blocks = np.maximum(blocks, NO_SHORTENING if plan.is_monitored else USUAL_BLOCKS)
    # Overlap limits them, and so do errors that were found to persist.
    blocks = np.minimum(blocks, np.minimum(BLOCKS_PER_HORIZON * sizes / units.horizon, sizes))
    if units.most_blocks:
        blocks = np.minimum(blocks, units.most_blocks * sizes / units.n)
    return np.maximum(np.floor(blocks), n_blocks)
