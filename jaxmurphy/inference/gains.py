"""How much better: one forecast's loss against another's, with its interval, whole and by range."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxmurphy._utils.jit import compiled
from jaxmurphy.cases.containers import refuse_tracers, to_float64
from jaxmurphy.core.events import Rows, in_precision
from jaxmurphy.core.profile import PartSums, ends_of, estimates, part_sums, require_cuts
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.choose_scheme import padded_size
from jaxmurphy.inference.compiled_calls import sum_in_chunks
from jaxmurphy.inference.hypotheses import Hypothesis
from jaxmurphy.inference.pooled_values import PooledValues

RATIOS = ["ratio", "ratio_low", "ratio_high"]
DIFFERENCES = ["difference", "difference_low", "difference_high"]

# Fewer numbers than this are summed in NumPy, which needs no compiling.
WORTH_COMPILING = 2**17


class Blocks(NamedTuple):
    """The blocks over which intervals are found."""

    of_cases: np.ndarray
    n: int
    ordered: bool  # whether they follow each other in time
    confidence: float


def as_cuts(cuts: Any, functional: Functional) -> np.ndarray | None:
    if cuts is None:
        return None
    refuse_tracers(cuts)
    values = np.atleast_1d(to_float64("cuts", cuts))
    require_cuts(values, functional)
    return values


def default_cuts(
    forecasts: Iterable[np.ndarray], functional: Functional, pooled: PooledValues | None = None
) -> np.ndarray:
    """The eighths of the pooled values, without those that ties would leave a range empty at."""
    values = [functional.ranged(x) for x in forecasts]
    lowest, *cuts, highest = (pooled or PooledValues([])).eighths(values)
    return np.unique([cut for cut in cuts if lowest < cut < highest])


def profile_of(
    pair: Hypothesis, cuts: np.ndarray, blocks: Blocks
) -> tuple[pd.Series, pd.DataFrame]:
    """The competitor's gain over the whole; and a row for each range. The pair is narrowed."""
    ends = np.vstack([ends_of(cuts), [-np.inf, np.inf]])
    sums = _sums(pair, ends, blocks.of_cases, blocks.n)
    table, parts = _with_intervals(sums, pair.functional, blocks), sums.benchmark.sum(axis=1)
    has_shares = parts[-1] > 0 and not pair.functional.loss_can_be_negative
    ranges = pd.DataFrame({"low": ends[:, 0], "high": ends[:, 1]})
    ranges["share"] = parts / parts[-1] if has_shares else np.nan
    return table.iloc[-1], ranges.join(table)[:-1]


def gains_by(pair: Hypothesis, labels: np.ndarray, count: int, blocks: Blocks) -> pd.DataFrame:
    """The competitor's mean loss and its gain, on the cases of each of `count` numbered labels."""
    cells = labels * blocks.n + blocks.of_cases
    sums = _sums(pair, ends_of(np.zeros(0)), cells, count * blocks.n, all_by_block=True)
    sums = PartSums(sums.largest, *(x.reshape(count, blocks.n) for x in sums[1:]))
    weight = np.where(sums.weight.any(axis=1), sums.weight.sum(axis=1), np.nan)
    own = {"n_cases": np.bincount(labels, minlength=count)}
    own["mean_loss"] = sums.competitor.sum(axis=1) / weight * sums.largest
    return pd.DataFrame(own).join(_with_intervals(sums, pair.functional, blocks))


def sides(table: pd.DataFrame, margin: float = 0) -> np.ndarray:
    """For each row: "better" or "worse" if its interval shows that, "same" if the two forecasts do
    not differ there, and else "". With a margin, "better" is a ratio under 1 + margin.
    """
    low, high = table["difference_low"].to_numpy(), table["difference_high"].to_numpy()
    better = (high < 0) | (table["ratio_high"].to_numpy() < 1 + margin)
    return np.select([(low == 0) & (high == 0), better, low > 0], ["same", "better", "worse"], "")


def everywhere(whole: pd.Series, ranges: pd.DataFrame) -> str:
    """What every range in which the two differ shows. As all must, that needs no adjustment."""
    shown = {*sides(ranges), *sides(whole.to_frame().T)} - {"same"}
    return str(shown.pop()) if len(shown) == 1 else ""


def _sums(
    pair: Hypothesis, ends: np.ndarray, cells: np.ndarray, count: int, all_by_block: bool = False
) -> PartSums:
    """For each range and each cell of cases."""
    rows = pair.rows()._replace(period=cells)
    aspect = pair.functional.aspects(*rows[:3])[0]
    seen = rows.seen_as(aspect), aspect.functional, ends
    if pair.size() <= WORTH_COMPILING:
        with jax.enable_x64(True):  # a user's functional may compute in JAX
            sums = jax.device_get(part_sums(*seen, count, all_by_block))
    else:
        sums = sum_in_chunks(_part_sums, *seen, padded_size(count), all_by_block)
        sums = jax.tree.map(lambda x: x[:, :count] if np.ndim(x) else x, sums)
    return sums._replace(weight=np.bincount(cells, rows.weight, count)[None])


@compiled("blocks", "all_by_block", meets_nan=False)
def _part_sums(
    rows: Rows, functional: Functional, ends: jax.Array, blocks: int, all_by_block: bool
) -> PartSums:
    return part_sums(rows, in_precision(functional, rows.outcome), ends, blocks, all_by_block)


def _with_intervals(sums: PartSums, functional: Functional, blocks: Blocks) -> pd.DataFrame:
    from scipy.special import stdtrit  # slow to import

    ratio, log_error, difference, error = estimates(sums, functional, blocks.ordered)
    count = np.count_nonzero(sums.weight, axis=-1)
    reach = np.outer([-1, 1], stdtrit(np.maximum(count - 1, 1), (1 + blocks.confidence) / 2))
    has_loss = sums.benchmark.sum(axis=-1) > 0
    ratio = np.where(has_loss, ratio, np.nan)
    # A ratio that is unsure by more than a factor of 10¹² has no interval worth the name.
    ratios = ratio * np.exp(np.where(reach[1] * log_error < 28, reach * log_error, np.nan))
    differences = difference + reach * error

    # Where the two intervals disagree about the sign, the ratio's is the better calibrated.
    mean = (
        sums.benchmark.sum(axis=-1) / np.where(has_loss, sums.weight.sum(axis=-1), 1) * sums.largest
    )
    disagree = np.isfinite(ratios) & (np.sign(ratios - 1) != np.sign(differences))
    differences = np.where(disagree, (ratios - 1) * mean, differences)
    columns = [ratio, *ratios, difference, *differences]
    return pd.DataFrame(dict(zip(RATIOS + DIFFERENCES, columns, strict=True)))
