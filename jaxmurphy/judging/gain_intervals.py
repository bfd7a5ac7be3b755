"""How much better: one forecast's loss against another's, with its interval, from summed losses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy.core.profile import FEWEST_BLOCKS, PartSums, ends_of, estimate_gains
from jaxmurphy.functionals import Functional

RATIOS = ["ratio", "ratio_low", "ratio_high"]
DIFFERENCES = ["difference", "difference_low", "difference_high"]


class Jackknife(NamedTuple):
    """A pair's gains and their standard errors over one set of blocks. A row is a range or lead."""

    ratio: np.ndarray
    log_error: np.ndarray  # of the ratio's logarithm
    difference: np.ndarray
    error: np.ndarray
    benchmark_mean: np.ndarray  # the benchmark's mean loss
    n_blocks: np.ndarray  # that have weight


class Intervals(NamedTuple):
    """A pair's gains and the ends of their intervals, which are NaN where there is no interval."""

    ratio: np.ndarray
    ratio_low: np.ndarray
    ratio_high: np.ndarray
    difference: np.ndarray
    difference_low: np.ndarray
    difference_high: np.ndarray

    def to_frame(self) -> pd.DataFrame:
        """Return the loss ratios, the differences and their intervals' ends as six columns."""
        return pd.DataFrame(self._asdict())

    def row(self, number: int) -> pd.Series:
        """Return one row's loss ratio and difference, each with the two ends of its interval.

        A row is a range of thresholds, the whole loss, or a lead time.
        """
        return pd.Series([values[number] for values in self], self._fields)

    def are_same(self) -> np.ndarray:
        """Return, for each row, whether the interval shows that the two forecasts do not differ."""
        return (self.difference_low == 0) & (self.difference_high == 0)

    def without_ends(self, hidden: np.ndarray | bool = True) -> "Intervals":
        """Return the same estimates, with NaN for the intervals' ends where `hidden` is true."""
        ends = [*RATIOS[1:], *DIFFERENCES[1:]]
        return self._replace(**{x: np.where(hidden, np.nan, getattr(self, x)) for x in ends})


def run_jackknife(
    sums: PartSums, functional: Functional, ordered: bool, fewest_blocks: int = FEWEST_BLOCKS
) -> Jackknife:
    """Estimate the ratio and difference of two forecasts' losses, with jackknife standard errors.

    Each row of `sums` gets an estimate. Its last axis holds blocks of periods or clusters, which
    are left out one at a time. If they are `ordered` in time, the errors allow for correlated
    neighbours. With fewer than `fewest_blocks`, the errors are NaN.
    """
    ratio, log_error, difference, error = estimate_gains(sums, functional, ordered, fewest_blocks)
    has_loss = sums.benchmark.sum(axis=-1) > 0
    weight = np.where(has_loss, sums.weight.sum(axis=-1), 1)
    return Jackknife(
        np.where(has_loss, ratio, np.nan),
        log_error,
        difference,
        error,
        benchmark_mean=sums.benchmark.sum(axis=-1) / weight * sums.largest,
        n_blocks=np.broadcast_to(np.count_nonzero(sums.weight, axis=-1), ratio.shape),
    )


def critical_t(n_blocks: np.ndarray | int, significance: np.ndarray | float) -> np.ndarray:
    """Return the two-sided critical value of Student's t, on `n_blocks` − 1 degrees of freedom."""
    from scipy.special import stdtrit  # slow to import

    return stdtrit(np.maximum(n_blocks - 1, 1), 1 - significance / 2)


def find_intervals(jackknife: Jackknife, significance: float) -> Intervals:
    """Turn loss ratios, differences and standard errors into t intervals at 1 − significance."""
    ratio, log_error, difference, error, benchmark_mean, n_blocks = jackknife
    reach = np.outer([-1, 1], critical_t(n_blocks, significance))
    # A ratio that is unsure by more than a factor of 10¹² has no interval worth the name.
    ratios = ratio * np.exp(np.where(reach[1] * log_error < 28, reach * log_error, np.nan))
    differences = difference + reach * error
    # Where the two intervals disagree about the sign, the ratio's is the better calibrated.
    disagree = np.isfinite(ratios) & (np.sign(ratios - 1) != np.sign(differences))
    differences = np.where(disagree, (ratios - 1) * benchmark_mean, differences)
    return Intervals(ratio, ratios[0], ratios[1], difference, differences[0], differences[1])


def keep_widest(candidates: Sequence[Intervals]) -> Intervals:
    """Return the intervals that contain all the candidates. A row has none if any lacks it."""
    lows = {x: np.min([getattr(c, x) for c in candidates], 0) for x in (RATIOS[1], DIFFERENCES[1])}
    highs = {x: np.max([getattr(c, x) for c in candidates], 0) for x in (RATIOS[2], DIFFERENCES[2])}
    return candidates[0]._replace(**lows, **highs)


def split_whole_and_ranges(
    gains: Intervals, benchmark_mean: np.ndarray, cuts: np.ndarray, functional: Functional
) -> tuple[pd.Series, pd.DataFrame]:
    """Split a comparison of two forecasts into its overall result and a table by range.

    `gains` and `benchmark_mean` have a row for each range of thresholds between the `cuts`, and a
    last row for the whole loss. The table adds each range's `low` and `high` ends, and the `share`
    of the benchmark's loss that arises in it.
    """
    low, high = ends_of(cuts).T
    has_shares = benchmark_mean[-1] > 0 and not functional.loss_can_be_negative
    share = benchmark_mean[:-1] / benchmark_mean[-1] if has_shares else np.nan
    in_ranges = {name: values[:-1] for name, values in gains._asdict().items()}
    return gains.row(-1), pd.DataFrame({"low": low, "high": high, "share": share, **in_ranges})


def pool_blocks(sums: PartSums, n_blocks: int) -> PartSums:
    """Add up neighbouring sums of loss on the last axis, into so many blocks of even length."""
    starts = np.arange(n_blocks) * sums.weight.shape[-1] // n_blocks

    def pool(values: np.ndarray) -> np.ndarray:
        return values if values.shape[-1] == 1 else np.add.reduceat(values, starts, axis=-1)

    return PartSums(sums.largest, *map(pool, sums[1:]))


def read_sides(table: pd.DataFrame) -> np.ndarray:
    """Say what each row's interval of the loss difference shows: "better", "worse", "same" or "".

    "better" means that the forecast has clearly less loss than its reference. "same" means that the
    two do not differ at all, and "" that the interval is missing or includes zero.
    """
    low, high = table["difference_low"].to_numpy(), table["difference_high"].to_numpy()
    return np.select([(low == 0) & (high == 0), high < 0, low > 0], ["same", "better", "worse"], "")


def side_everywhere(whole: pd.Series, ranges: pd.DataFrame) -> str:
    """Return "better" or "worse" if a forecast is clearly so in every range of thresholds, else "".

    `whole` holds the interval of its overall loss difference from the reference, which must agree.
    `ranges` holds one for each range. Ranges in which the two do not differ are ignored.

    Since all ranges must show it, no adjustment for their number is needed.
    """
    shown = {*read_sides(ranges), *read_sides(whole.to_frame().T)} - {"same"}
    return str(shown.pop()) if len(shown) == 1 else ""
