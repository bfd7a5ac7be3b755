"""How much better: one forecast's loss against another's, with its interval, from summed losses."""

import numpy as np
import pandas as pd

from jaxmurphy.core.profile import PartSums, ends_of, estimate_gains
from jaxmurphy.functionals import Functional

RATIOS = ["ratio", "ratio_low", "ratio_high"]
DIFFERENCES = ["difference", "difference_low", "difference_high"]


def tabulate_gains(
    sums: PartSums, functional: Functional, ordered: bool, confidence: float
) -> pd.DataFrame:
    """Return the ratio and the difference, with their intervals, for each row of sums by block.

    The intervals use Student's t on the blocks that have weight, which may be `ordered` in time.
    """
    from scipy.special import stdtrit  # slow to import

    ratio, log_error, difference, error = estimate_gains(sums, functional, ordered)
    count = np.count_nonzero(sums.weight, axis=-1)
    reach = np.outer([-1, 1], stdtrit(np.maximum(count - 1, 1), (1 + confidence) / 2))
    has_loss = sums.benchmark.sum(axis=-1) > 0
    ratio = np.where(has_loss, ratio, np.nan)
    # A ratio that is unsure by more than a factor of 10¹² has no interval worth the name.
    ratios = ratio * np.exp(np.where(reach[1] * log_error < 28, reach * log_error, np.nan))
    differences = difference + reach * error

    # Where the two intervals disagree about the sign, the ratio's is the better calibrated.
    weight = np.where(has_loss, sums.weight.sum(axis=-1), 1)
    benchmark_mean = sums.benchmark.sum(axis=-1) / weight * sums.largest
    disagree = np.isfinite(ratios) & (np.sign(ratios - 1) != np.sign(differences))
    differences = np.where(disagree, (ratios - 1) * benchmark_mean, differences)
    columns = [ratio, *ratios, difference, *differences]
    return pd.DataFrame(dict(zip(RATIOS + DIFFERENCES, columns, strict=True)))


def split_whole_and_ranges(
    gains: pd.DataFrame, sums: PartSums, cuts: np.ndarray, functional: Functional
) -> tuple[pd.Series, pd.DataFrame]:
    """Split the gains of a profile, whose last row is the whole line, into that row and the rest.

    The ranges get their ends, and the benchmark's share of its loss in each.
    """
    ends, benchmark_loss = ends_of(cuts), sums.benchmark.sum(axis=1)
    has_shares = benchmark_loss[-1] > 0 and not functional.loss_can_be_negative
    ranges = pd.DataFrame({"low": ends[:, 0], "high": ends[:, 1]})
    ranges["share"] = benchmark_loss[:-1] / benchmark_loss[-1] if has_shares else np.nan
    return gains.iloc[-1], ranges.join(gains)


def pool_blocks(sums: PartSums) -> PartSums:
    """Return the sums with all their blocks as one, which gives estimates but no intervals."""
    return PartSums(sums.largest, *(x.sum(axis=-1, keepdims=True) for x in sums[1:]))


def read_sides(table: pd.DataFrame, margin: float = 0) -> np.ndarray:
    """Say for each row of gains what its interval shows: "better", "worse", "same" or "".

    "same" means that the two forecasts do not differ there. With a margin, "better" means a ratio
    under 1 + margin.
    """
    low, high = table["difference_low"].to_numpy(), table["difference_high"].to_numpy()
    better = (high < 0) | (table["ratio_high"].to_numpy() < 1 + margin)
    return np.select([(low == 0) & (high == 0), better, low > 0], ["same", "better", "worse"], "")


def side_everywhere(whole: pd.Series, ranges: pd.DataFrame) -> str:
    """Return "better" or "worse" if every range in which the two differ shows it, and else "".

    Since all ranges must show it, no adjustment for their number is needed.
    """
    shown = {*read_sides(ranges), *read_sides(whole.to_frame().T)} - {"same"}
    return str(shown.pop()) if len(shown) == 1 else ""
