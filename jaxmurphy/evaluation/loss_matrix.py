"""Mean and relative losses of forecasts that may cover different cases."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Self

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.hypotheses import common_support

# Cases are taken this many at a time, so that what is worked out on the way stays in the cache.
STEP = 2**16


@dataclass(frozen=True, eq=False)
class LossMatrix:
    """Forecasts are numbered in the order of their cases' own."""

    cases: Cases
    rows: np.ndarray  # (forecasts, cases), each times its weight; 0 where there is no forecast
    present: np.ndarray  # (forecasts, cases)
    weights: np.ndarray
    # A forecast's rows on just the levels that it shares with a rival; None if it shares none.
    against: dict[tuple[int, int], np.ndarray | None]

    @classmethod
    def of(cls, cases: Cases, functional: Functional) -> Self:
        names, present = list(cases.forecasts), np.array([cases.has(x) for x in cases.forecasts])
        rows, own = np.zeros(present.shape), []
        for number, name in enumerate(names):
            found = common_support(cases, functional, [name])
            own.append(found and found[1])
            if found:
                _weighted(*found, name, rows[number], present[number])
        against: dict[tuple[int, int], np.ndarray | None] = {}
        for i, j in permutations(range(len(names)), 2):
            if own[i] != own[j]:
                against[i, j] = None
                if found := common_support(cases, functional, [names[i], names[j]]):
                    against[i, j] = row = np.zeros(len(cases.outcome))
                    _weighted(*found, names[i], row, present[i] & present[j])
        return cls(cases, rows, present, cases.weights, against)

    @cached_property
    def shared(self) -> np.ndarray:
        """For each two forecasts, the number of cases on which they can be compared."""
        counts = self._on_what_is_shared(self.present).astype(int)
        for pair, row in self.against.items():
            counts[pair] *= row is not None
        return counts

    @cached_property
    def sums(self) -> np.ndarray:
        """For each two forecasts, the first's summed loss on what they share."""
        sums = self._on_what_is_shared(self.rows)
        for pair, row in self.against.items():
            sums[pair] = 0 if row is None else row.sum()
        return sums

    def _on_what_is_shared(self, values: np.ndarray) -> np.ndarray:
        steps = (slice(start, start + STEP) for start in range(0, values.shape[1], STEP))
        return np.sum([values[:, x] @ self.present[:, x].T.astype(float) for x in steps], axis=0)

    def only(self, kept: np.ndarray) -> "LossMatrix":
        """To rank the forecasts on some cases."""
        rows, weights = np.flatnonzero(kept), self.weights[kept]
        against = {pair: x if x is None else x[rows] for pair, x in self.against.items()}
        taken = (x.take(rows, axis=1) for x in (self.rows, self.present))
        return LossMatrix(self.cases, next(taken), next(taken), weights, against)

    def means(self) -> np.ndarray:
        """Each over its own cases."""
        weights = np.array([own @ self.weights for own in self.present])
        return self.rows.sum(axis=1) / np.where(weights > 0, weights, np.nan)

    def beside(self, own: int, other: int) -> np.ndarray:
        """One forecast's rows, on what it shares with another."""
        if (on_their_levels := self.against.get((own, other))) is not None:
            return on_their_levels
        return self.rows[own] if self.present[other].all() else self.rows[own] * self.present[other]

    def differential(self, first: Hashable, second: Hashable) -> tuple[np.ndarray, np.ndarray]:
        """The periods that two forecasts share, and `Cases.differential` in each of them."""
        one, other = map(list(self.cases.forecasts).index, (first, second))
        shared, cases = self.present[one] & self.present[other], self.cases
        periods = np.flatnonzero(np.bincount(cases.period, shared))
        sums = cases.summed_difference(self.beside(one, other), self.beside(other, one))
        return periods, sums[periods] * (cases.n / (shared @ self.weights))

    def relative(self) -> np.ndarray:
        """The geometric mean, over itself and its rivals, of a forecast's ratio of summed losses.

        A rival with no loss on the cases that the two share is passed over.
        """
        sums = self.sums
        counts = (self.shared > 0) & ((sums.T > 0) | (sums == 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.where(counts & (sums != sums.T), np.log(sums / sums.T), 0)
            return np.exp(logs.sum(axis=1) / counts.sum(axis=1))

    def excess(self) -> np.ndarray:
        """The mean, over itself and its rivals, of a forecast's difference in mean loss."""
        sums, weights = self.sums, self._on_what_is_shared(self.present * self.weights)
        with np.errstate(invalid="ignore"):
            gaps = np.where(weights > 0, (sums - sums.T) / weights, 0)
            return gaps.sum(axis=1) / np.count_nonzero(weights, axis=1)

    def merit(self, functional: Functional) -> np.ndarray:
        """What forecasts are ranked by, the least first."""
        return self.excess() if functional.loss_can_be_negative else self.relative()

    def sets(self) -> np.ndarray:
        """A number for each forecast, the same for those that shared cases link together."""
        linked, number = self.shared > 0, np.arange(len(self.rows))
        for _ in number:
            number = np.minimum(number, np.where(linked, number, len(number)).min(axis=1))
        return number


def _weighted(
    cases: Cases, functional: Functional, name: Hashable, row: np.ndarray, places: np.ndarray
) -> None:
    """Write a forecast's losses into these places of a row."""
    losses = row if places.all() else np.empty(len(cases.outcome))
    for x in (slice(start, start + STEP) for start in range(0, len(losses), STEP)):
        own = in_float64(functional.loss, cases.forecasts[name][x], cases.outcome[x])
        losses[x] = cases.weights[x] * own
    if losses is not row:
        row[places] = losses
