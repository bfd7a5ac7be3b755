"""The sums that a summary holds. Every one of them adds up over any split of the cases."""

from typing import Any, NamedTuple

import numpy as np

from jaxmurphy.core.profile import PartSums
from jaxmurphy.core.ranges import AdvantageSums
from jaxmurphy.core.sums import merge_sums


class LossTotals(NamedTuple):
    """The number of cases, their weight and their weighted loss."""

    n_cases: np.ndarray
    weight: np.ndarray
    loss: np.ndarray


class AdvantageTotals(NamedTuple):
    """Weighted sums over the cases that two forecasts share, in arrays of one shape."""

    weight: np.ndarray
    advantage: np.ndarray  # the benchmark's loss less the competitor's, without mere rounding

    def differential(self) -> np.ndarray:
        """Return the loss differential of two forecasts, with a value for each period or other bin.

        A value is the bin's sum of the benchmark's loss less the competitor's, over the weight of
        all bins. So the values add up to the difference in mean loss. Empty bins are left out.
        """
        return self.advantage[self.weight > 0] / self.weight.sum()


class DescriptiveTotals(NamedTuple):
    """Weighted sums over each forecast's own cases, with a value for each forecast."""

    # By a column of the ranking, such as "coverage_90" or "mase": the sum of its values, and the
    # weight of the cases that have one.
    columns: dict[str, tuple[np.ndarray, np.ndarray]]
    differences: np.ndarray  # (forecasts, forecasts), positive if the two differ anywhere


class SizeTotals(NamedTuple):
    """The number of outcomes, and the sum of their absolute values."""

    n_cases: np.ndarray
    size: np.ndarray


class ScanTotals(NamedTuple):
    """The scan's sums of one pair."""

    weight: float  # of the cases that the two share
    aspects: list[AdvantageSums]


class PartTotals(NamedTuple):
    """The sums from which one pair's gains are estimated."""

    n_cases: np.ndarray  # in each cell, without the axis of ranges
    parts: PartSums


def add_totals(first: Any, second: Any) -> Any:
    """Add the sums of two sets of cases, field by field. None stands for no cases.

    Both are of one type: a tuple of sums such as `LossTotals`, or a list, dict or array in one.
    """
    if first is None or second is None:
        return second if first is None else first
    if isinstance(first, AdvantageSums | PartSums):
        return merge_sums(first, second)
    if isinstance(first, dict):
        return {key: add_totals(first.get(key), second.get(key)) for key in first | second}
    if isinstance(first, list | tuple):
        added = [add_totals(*both) for both in zip(first, second, strict=True)]
        return type(first)(*added) if hasattr(first, "_fields") else type(first)(added)
    return first + second
