"""The eighths of any forecasts' pooled values, with each forecast sorted just once."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from jaxmurphy._utils.parallel import map_arrays
from jaxmurphy.core.ranges import eighths, eighths_by_rank

# Fewer values than this, or more forecasts, are sorted anew sooner than they are searched.
WORTH_KEEPING, MOST_FORECASTS = 2**15, 16


class PooledValues:
    """Finds the eighths of pooled forecasts, and keeps the sorted values of `recurring` arrays."""

    def __init__(self, recurring: Iterable[np.ndarray]) -> None:
        """Remember the arrays that will be asked about repeatedly, so as to sort each just once."""
        self._recurring = {id(values): values for values in recurring}
        self._sorted: dict[int, np.ndarray] = {}

    def eighths(self, forecasts: list[np.ndarray]) -> np.ndarray:
        """Return the quantiles at 0, 1/8, ..., 1 of the finite values of all these arrays."""
        if (
            sum(values.size for values in forecasts) < WORTH_KEEPING
            or len(forecasts) > MOST_FORECASTS
        ):
            return eighths([values[np.isfinite(values)] for values in forecasts])
        size = sum(x.size for x in forecasts if id(x) not in self._sorted)
        ordered = [x for x in map_arrays(self._sort_finite, forecasts, size) if len(x)]
        return eighths_by_rank(partial(_values_at_ranks, ordered), sum(map(len, ordered)))

    def _sort_finite(self, values: np.ndarray) -> np.ndarray:
        """Return an array's finite values in order, from the cache if it was sorted before."""
        if (ordered := self._sorted.get(id(values))) is None:
            ordered = np.sort(values, axis=None)
            ordered = ordered[ordered.searchsorted(-np.inf, "right") : ordered.searchsorted(np.inf)]
        if id(values) in self._recurring:
            self._sorted[id(values)] = ordered
        return ordered


def _values_at_ranks(ordered: list[np.ndarray], ranks: np.ndarray) -> np.ndarray:
    """Return the values at some ranks, from 0, of several sorted arrays taken together.

    The arrays are not merged. A first search among every so-many-th value brackets each answer,
    and a second among the values just below that bracket finds it exactly.
    """

    def least(candidates: np.ndarray) -> np.ndarray:
        """For each rank, return the least of the sorted candidates that reaches it."""
        counts = sum(values.searchsorted(candidates, "right") for values in ordered)
        return candidates[np.searchsorted(counts, ranks, "right")]

    step = int(np.sqrt(max(map(len, ordered)) / ranks.size)) + 1
    above = np.unique(least(np.sort(np.concatenate([values[::-step] for values in ordered]))))
    # Under `step` values of any one forecast lie between such a candidate and the one before it.
    near = [
        values[(values.searchsorted(above)[:, None] - np.arange(1, step + 1)).clip(0)]
        for values in ordered
    ]
    return least(np.unique(np.concatenate([above, *near], axis=None)))
