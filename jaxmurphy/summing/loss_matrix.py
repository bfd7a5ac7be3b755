"""Each case's loss under each forecast, where forecasts may cover different cases and levels."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple, Self

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.functionals import Functional
from jaxmurphy.summary.totals import LossTotals

# Cases are taken this many at a time, so that what is worked out on the way stays in the cache.
STEP = 2**16


class NarrowedForecasts(NamedTuple):
    """Some forecasts on the cases and the levels that all of them have."""

    functional: Functional
    forecasts: list[np.ndarray]
    selection: np.ndarray | slice  # which cases those are


def narrow_to_shared(
    cases: Cases, functional: Functional, names: Sequence[Hashable], shared: np.ndarray
) -> NarrowedForecasts | None:
    """Return the named forecasts on just the cases that the mask `shared` selects.

    Sets of quantiles lose the levels that any of these forecasts lacks, and the functional is
    narrowed to match. The result is None if no case or no level is left.
    """
    if not shared.any():
        return None
    forecasts = [cases.forecasts[name] for name in names]
    selection: np.ndarray | slice = slice(None)
    if not shared.all():
        selection = np.flatnonzero(shared)
        forecasts = [values.take(selection, axis=0) for values in forecasts]
    narrowed = functional.narrowed(forecasts)
    return None if narrowed is None else NarrowedForecasts(*narrowed, selection)


@dataclass(frozen=True, eq=False)
class LossMatrix:
    """The weighted losses of some cases. Forecasts are numbered in the order of the cases' own."""

    losses: np.ndarray  # of shape (forecasts, cases); 0 where there is no forecast
    present: np.ndarray  # of the same shape, whether there is a forecast
    weights: np.ndarray
    # For a (forecast, rival) whose levels differ: the forecast's losses on just the cases and the
    # levels that the two share, or None if they share none.
    on_shared_levels: dict[tuple[int, int], np.ndarray | None]
    functionals: list[Functional | None]  # each forecast's, on its own levels; None without cases

    @classmethod
    def of(cls, cases: Cases, functional: Functional, present: np.ndarray) -> Self:
        """Compute each forecast's weighted loss in each case.

        `present`, of shape (forecasts, cases), says where there is a forecast. Two forecasts that
        give different quantile levels are also scored on just the levels that both give.
        """
        names, losses, functionals = list(cases.forecasts), np.zeros(present.shape), []
        for number, name in enumerate(names):
            narrowed = narrow_to_shared(cases, functional, [name], present[number])
            functionals.append(narrowed.functional if narrowed else None)
            if narrowed:
                _write_losses(cases, narrowed, losses[number])
        on_shared_levels: dict[tuple[int, int], np.ndarray | None] = {}
        for i, j in permutations(range(len(names)), 2):
            if functionals[i] != functionals[j]:
                shared = present[i] & present[j]
                on_shared_levels[i, j] = None
                if narrowed := narrow_to_shared(cases, functional, [names[i], names[j]], shared):
                    on_shared_levels[i, j] = pair_losses = np.zeros(len(shared))
                    _write_losses(cases, narrowed, pair_losses)
        return cls(losses, present, cases.weights, on_shared_levels, functionals)

    def take(self, rows: np.ndarray) -> "LossMatrix":
        """Return the losses of the cases at these positions."""
        on_shared_levels = {
            pair: None if losses is None else losses[rows]
            for pair, losses in self.on_shared_levels.items()
        }
        losses, present = self.losses.take(rows, axis=1), self.present.take(rows, axis=1)
        return LossMatrix(losses, present, self.weights[rows], on_shared_levels, self.functionals)

    def shared_losses(self, forecast: int, rival: int) -> np.ndarray:
        """Return a forecast's loss in each case that a rival covers too, and 0 in the other cases.

        Both are given by their row numbers. Only the quantile levels that both give are scored.
        """
        if (forecast, rival) in self.on_shared_levels:
            on_levels = self.on_shared_levels[forecast, rival]
            return np.zeros(len(self.weights)) if on_levels is None else on_levels
        losses = self.losses[forecast]
        return losses if self.present[rival].all() else losses * self.present[rival]

    def sum_pairs(self) -> LossTotals:
        """Sum each forecast's loss over the cases that it shares with each other forecast.

        Entry [i, j] of the result's matrices holds the number of cases that i and j share, their
        weight, and the loss of i on them.
        """
        size = len(self.losses)
        n_cases, weight, loss = np.zeros((3, size, size))
        for start in range(0, len(self.weights), STEP):
            step = slice(start, start + STEP)
            present = self.present[:, step].astype(float)
            n_cases += present @ present.T
            weight += (present * self.weights[step]) @ present.T
            loss += self.losses[:, step] @ present.T
        for pair, losses in self.on_shared_levels.items():
            n_cases[pair] *= losses is not None
            weight[pair] *= losses is not None
            loss[pair] = 0 if losses is None else losses.sum()
        return LossTotals(n_cases.astype(int), weight, loss)


def _write_losses(cases: Cases, narrowed: NarrowedForecasts, target: np.ndarray) -> None:
    """Score the first forecast in `narrowed`, and write its weighted losses into `target`.

    `target` has a place for every case. Only those in `narrowed.selection` are written.
    """
    functional, (forecast, *_), selection = narrowed
    outcome, weights = cases.outcome[selection], cases.weights[selection]
    losses = target if isinstance(selection, slice) else np.empty(len(outcome))
    for start in range(0, len(losses), STEP):
        step = slice(start, start + STEP)
        losses[step] = weights[step] * in_float64(functional.loss, forecast[step], outcome[step])
    if losses is not target:
        target[selection] = losses
