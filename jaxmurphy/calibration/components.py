"""A mean loss as miscalibration less discrimination, plus uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Self

import jax
import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy.calibration.consistency_resampling import calibrated_outcomes
from jaxmurphy.calibration.isotonic import SIMULATION_BISECTIONS, SortedCases, is_a_mean, isotonic
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.hypotheses import Hypothesis

# At most about this many values are fitted at once.
CELLS = 2**17


class Components(NamedTuple):
    mean_loss: float
    miscalibration: float
    discrimination: float
    uncertainty: float


@dataclass(frozen=True, eq=False)
class LevelwiseForecast:
    """A forecast as one or more series of single numbers, each of which is recalibrated apart."""

    forecasts: np.ndarray  # (columns, cases)
    outcome: np.ndarray
    weight: np.ndarray  # positive
    functional: Functional  # with a level for each column, if there are several
    shares: np.ndarray  # of each column in the loss
    events: np.ndarray | None  # each column's own outcome, if they differ

    @classmethod
    def of(cls, hypothesis: Hypothesis) -> tuple[Self, Self]:
        """The benchmark and the competitor, on one grid of levels and on the cases that count."""
        own = hypothesis.narrowed()
        rows = own.rows()
        aspect, kept = own.functional.aspects(*rows[:3])[0], rows.weight > 0
        kept = slice(None) if kept.all() else kept
        shares = np.ones(1) if aspect.weight is None else aspect.weight
        outcome, weight = rows.outcome[kept], rows.weight[kept]
        events = None if own.functional.has_units else np.atleast_2d(aspect.outcome[kept].T)
        benchmark, competitor = (
            cls(np.atleast_2d(x[kept].T), outcome, weight, aspect.functional, shares, events)
            for x in (aspect.benchmark, aspect.competitor)
        )
        return benchmark, competitor

    def components(self) -> Components:
        own, recalibrated, constant = map(self._mean_loss, (self.forecasts, *self.fits))
        saved = [x - recalibrated if x - recalibrated > 1e-13 * x else 0.0 for x in (own, constant)]
        return Components(own, saved[0], saved[1], constant)

    @property
    def fits(self) -> tuple[np.ndarray, np.ndarray]:
        """Each column recalibrated, and the best constant for each."""
        if "fits" not in vars(self):  # in Python 3.11, `cached_property` would stop other threads
            vars(self)["fits"] = self._fitted()
        return vars(self)["fits"]

    def _fitted(self) -> tuple[np.ndarray, np.ndarray]:
        recalibrated = np.empty(self.forecasts.shape)
        for columns, functional in self._batches():
            cases = SortedCases.of(self.forecasts[columns], self._outcomes(columns), self.weight)
            for own, order, fit in zip(
                recalibrated[columns], cases.order, isotonic(cases, functional), strict=True
            ):
                own[order] = fit
        return recalibrated, self._constants()

    def simulations(
        self, count: int, rng: np.random.Generator, together: bool
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Under calibration: a column's number, its miscalibration, and its sorted fit.

        Each column comes in turn, perhaps in several parts, with `count` simulations in all. They
        are `together` if one chance decides a case's outcome at every level.
        """
        step = max(CELLS // len(self.outcome), 1)
        parts = self._if_calibrated(count, step, rng, together)
        while batch := list(islice(parts, max(step // count, 1))):  # small parts are fitted at once
            columns, series = zip(*batch, strict=True)
            cases = SortedCases(*map(np.concatenate, zip(*series, strict=True)))
            _, x, y, weight = cases
            column = np.repeat(columns, len(y) // len(batch))
            functional = self._at(column)
            fit = isotonic(cases, functional, SIMULATION_BISECTIONS)
            before, after = (in_float64(functional.loss, forecast, y) for forecast in (x, fit))
            gain = np.average(before - after, 1, weight)
            gains = np.split(self.shares[column] * gain, len(batch))
            yield from zip(columns, gains, np.split(fit, len(batch)), strict=True)

    def miscalibration_by_chance(self, rng: np.random.Generator) -> float:
        """Its mean, from as many simulations as cost little: up to 19, or one if they are large."""
        count = int(np.clip(2**14 // self.forecasts.size, 1, 19))
        total = sum(values.sum() for _, values, _ in self.simulations(count, rng, together=False))
        return max(float(total) / count, 0)

    def _if_calibrated(
        self, count: int, step: int, rng: np.random.Generator, together: bool
    ) -> Iterator[tuple[int, SortedCases]]:
        """A column's number, and its cases with up to `step` series of simulated outcomes."""
        seed = rng.integers(2**63)
        for column in range(len(self.forecasts)):
            order, x, y, weight = SortedCases.of(
                self.forecasts[[column]], self._outcomes(column), self.weight
            )
            chances = np.random.default_rng(seed) if together else rng
            for start in range(0, count, step):
                uniform = chances.random((min(step, count - start), len(y[0])))[:, order[0]]
                right = calibrated_outcomes(x[0], y[0], self._at(column), uniform, rng)
                yield column, SortedCases(*np.broadcast_arrays(order, x, right, weight))

    def _outcomes(self, columns: int | slice) -> np.ndarray:
        return self.outcome if self.events is None else self.events[columns]

    def _at(self, columns: int | slice | np.ndarray) -> Functional:
        def chosen(value: np.ndarray) -> np.ndarray:
            if np.ndim(value) == 0:
                return value
            return value[columns] if isinstance(columns, int) else value[columns, None]

        return jax.tree.map(chosen, self.functional)

    def _batches(self) -> Iterator[tuple[slice, Functional]]:
        step = max(CELLS // len(self.outcome), 1)
        for start in range(0, len(self.forecasts), step):
            yield slice(start, start + step), self._at(slice(start, start + step))

    def _constants(self) -> np.ndarray:
        y, weight = self.outcome, self.weight
        if self.functional.is_stepwise:  # the first outcome at which the sum of V is not negative
            y, weight = np.sort(y), weight[np.argsort(y)] if np.ptp(weight) else weight
            one, shares = np.ones(1), np.cumsum(weight) / weight.sum()
            under, over = (
                in_float64(self.functional.identification, x, one) for x in (0 * one, one)
            )
            return y[
                np.searchsorted(shares, under / (under - over) - 1e-12).clip(max=len(y) - 1), None
            ]
        y = np.atleast_2d(self._outcomes(slice(None)))
        if is_a_mean(self.functional):
            return np.clip(np.average(y, 1, weight, keepdims=True), y.min(), y.max())
        pooled = SortedCases.of(np.zeros(y.shape), y, weight)
        return isotonic(pooled, self.functional)[:, :1]

    def _mean_loss(self, forecasts: np.ndarray) -> float:
        total = 0.0
        for columns, functional in self._batches():
            losses = in_float64(functional.loss, forecasts[columns], self._outcomes(columns))
            total += self.shares[columns] @ losses @ self.weight
        return float(total / self.weight.sum())
