"""The eighths of any forecasts' pooled values, with each forecast sorted just once."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from jaxmurphy._utils.parallel import map_arrays
from jaxmurphy.core.ranges import eighths, eighths_by_rank

# Fewer values than this, or more forecasts, are sorted anew sooner than they are searched.
WORTH_KEEPING, MOST_FORECASTS = 2**15, 16


class PooledValues:
    def __init__(self, recurring: Iterable[np.ndarray]) -> None:
        """Those arrays will be asked about again and again."""
        self._recurring = {id(values): values for values in recurring}
        self._sorted: dict[int, np.ndarray] = {}

    def eighths(self, forecasts: list[np.ndarray]) -> np.ndarray:
        """Of their finite values."""
        if (
            sum(values.size for values in forecasts) < WORTH_KEEPING
            or len(forecasts) > MOST_FORECASTS
        ):
            return eighths([values[np.isfinite(values)] for values in forecasts])
        size = sum(x.size for x in forecasts if id(x) not in self._sorted)
        ordered = [own for own in map_arrays(self._ordered, forecasts, size) if len(own)]
        return eighths_by_rank(partial(_of_ranks, ordered), sum(map(len, ordered)))

    def _ordered(self, values: np.ndarray) -> np.ndarray:
        if (found := self._sorted.get(id(values))) is None:
            found = np.sort(values, axis=None)
            found = found[found.searchsorted(-np.inf, "right") : found.searchsorted(np.inf)]
        if id(values) in self._recurring:
            self._sorted[id(values)] = found
        return found


def _of_ranks(ordered: list[np.ndarray], ranks: np.ndarray) -> np.ndarray:
    """The least values that more than so many are at most: first roughly, and then exactly."""

    def least(candidates: np.ndarray) -> np.ndarray:
        counts = sum(own.searchsorted(candidates, "right") for own in ordered)
        return candidates[np.searchsorted(counts, ranks, "right")]

    step = int(np.sqrt(max(map(len, ordered)) / ranks.size)) + 1
    above = np.unique(least(np.sort(np.concatenate([own[::-step] for own in ordered]))))
    # Under `step` values of any one forecast lie between such a candidate and the one before it.
    near = [
        own[(own.searchsorted(above)[:, None] - np.arange(1, step + 1)).clip(0)] for own in ordered
    ]
    return least(np.unique(np.concatenate([above, *near], axis=None)))
