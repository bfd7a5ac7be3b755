"""Compute the CORP decomposition: mean loss = miscalibration − discrimination + uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Self

import jax
import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy.calibration.consistency_resampling import simulate_calibrated_outcomes
from jaxmurphy.calibration.isotonic import (
    SIMULATION_BISECTIONS,
    SortedCases,
    fit_isotonic,
    is_a_mean,
    sort_by_forecast,
)
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.hypotheses import Hypothesis

# At most about this many values are fitted at once, to bound the memory.
MOST_VALUES_PER_FIT = 2**17


class Components(NamedTuple):
    """A forecast's mean loss, and the three terms of its decomposition."""

    mean_loss: float
    miscalibration: float
    discrimination: float
    uncertainty: float


class SimulationBatch(NamedTuple):
    """Some simulations, under calibration, of one column of a forecast."""

    column: int
    miscalibration: np.ndarray  # in each simulation, times the column's share of the loss
    sorted_fits: np.ndarray  # (simulations, cases), in the order of the forecast


@dataclass(frozen=True, eq=False)
class LevelwiseForecast:
    """A forecast as columns of single numbers, each of which is recalibrated on its own.

    A point forecast has one column. Quantiles and ensembles have one for each level, and
    categories have one for each scored event.
    """

    forecasts: np.ndarray  # (columns, cases)
    outcome: np.ndarray
    weight: np.ndarray  # of each case; positive
    functional: Functional  # of one column; its level is an array if the columns' levels differ
    shares: np.ndarray  # the weight of each column in the loss
    events: np.ndarray | None  # (columns, cases): the outcome of each column, if they are events

    @classmethod
    def of(cls, hypothesis: Hypothesis) -> tuple[Self, Self]:
        """Return the two forecasts that a hypothesis compares, each split into the same columns.

        The benchmark comes first, and then the competitor. A column holds one number for each case,
        such as the forecasts of one quantile level. Cases with no weight are left out.
        """
        hypothesis = hypothesis.narrowed()
        functional, rows = hypothesis.functional, hypothesis.rows()
        aspect = functional.aspects(rows.benchmark, rows.competitor, rows.outcome)[0]
        has_weight = rows.weight > 0
        kept = slice(None) if has_weight.all() else has_weight  # a slice makes no copy
        shares = np.ones(1) if aspect.weight is None else aspect.weight
        outcome, weight = rows.outcome[kept], rows.weight[kept]
        events = None if functional.has_units else np.atleast_2d(aspect.outcome[kept].T)
        benchmark, competitor = (
            cls(np.atleast_2d(forecast[kept].T), outcome, weight, aspect.functional, shares, events)
            for forecast in (aspect.benchmark, aspect.competitor)
        )
        return benchmark, competitor

    def components(self) -> Components:
        """Split the forecast's mean loss into miscalibration, discrimination and uncertainty.

        Miscalibration is the loss that recalibrating the forecast would save. Uncertainty is the
        loss of the best constant forecast. Discrimination is what the recalibrated forecast saves
        over that constant.
        """
        recalibrated, constants = self.fits
        forecast_loss = self._compute_mean_loss(self.forecasts)
        recalibrated_loss = self._compute_mean_loss(recalibrated)
        constant_loss = self._compute_mean_loss(constants)
        return Components(
            mean_loss=forecast_loss,
            miscalibration=_subtract_losses(forecast_loss, recalibrated_loss),
            discrimination=_subtract_losses(constant_loss, recalibrated_loss),
            uncertainty=constant_loss,
        )

    @property
    def fits(self) -> tuple[np.ndarray, np.ndarray]:
        """The recalibrated forecast and the best constant forecast, computed once and cached.

        Recalibrating is isotonic regression of the outcome on the forecast. It is done separately
        for each of the forecast's columns, such as its quantile levels.
        """
        if "fits" not in vars(self):  # in Python 3.11, `cached_property` would stop other threads
            vars(self)["fits"] = self._recalibrate(), self._find_best_constants()
        return vars(self)["fits"]

    def _recalibrate(self) -> np.ndarray:
        """Return the isotonic regression of the outcome on each column, in the cases' order."""
        recalibrated = np.empty(self.forecasts.shape)
        for columns, functional in self._batch_columns():
            outcomes = self._select_outcomes(columns)
            cases = sort_by_forecast(self.forecasts[columns], outcomes, self.weight)
            sorted_fits = fit_isotonic(cases, functional)
            for row, order, fit in zip(
                recalibrated[columns], cases.order, sorted_fits, strict=True
            ):
                row[order] = fit
        return recalibrated

    def simulate_under_calibration(
        self, count: int, rng: np.random.Generator, *, couple_columns: bool
    ) -> Iterator[SimulationBatch]:
        """Simulate `count` sets of outcomes for which the forecast is calibrated, and refit each.

        This shows how much miscalibration arises by chance. Each batch that is yielded belongs to
        one column of the forecast, such as one quantile level. It holds the miscalibration and the
        isotonic regression of some of the simulations. The columns come in turn.

        With `couple_columns`, all columns use the same random number for a case in a simulation, as
        if they shared its outcome.
        """
        rows_per_fit = self._count_rows_per_fit()
        samples = self._draw_calibrated_samples(count, rng, couple_columns)
        samples_per_fit = max(rows_per_fit // count, 1)  # small samples are fitted together
        while batch := list(islice(samples, samples_per_fit)):
            columns, column_cases = zip(*batch, strict=True)
            cases = SortedCases(*map(np.concatenate, zip(*column_cases, strict=True)))
            column_of_row = np.repeat(columns, len(cases.outcome) // len(batch))
            functional = self._select_functional(column_of_row)
            fits = fit_isotonic(cases, functional, SIMULATION_BISECTIONS)
            forecast_losses = in_float64(functional.loss, cases.forecast, cases.outcome)
            fitted_losses = in_float64(functional.loss, fits, cases.outcome)
            saved = np.average(forecast_losses - fitted_losses, axis=1, weights=cases.weight)
            miscalibrations = np.split(self.shares[column_of_row] * saved, len(batch))
            yield from map(SimulationBatch, columns, miscalibrations, np.split(fits, len(batch)))

    def miscalibration_by_chance(self, rng: np.random.Generator) -> float:
        """Estimate the mean miscalibration that this forecast would show if it were calibrated.

        To stay cheap, this takes 19 simulations of a small sample, and down to one of a large one.
        """
        count = int(np.clip(2**14 // self.forecasts.size, 1, 19))
        batches = self.simulate_under_calibration(count, rng, couple_columns=False)
        total = sum(batch.miscalibration.sum() for batch in batches)
        return max(float(total) / count, 0)

    def _draw_calibrated_samples(
        self, count: int, rng: np.random.Generator, couple_columns: bool
    ) -> Iterator[tuple[int, SortedCases]]:
        """Simulate `count` sets of outcomes for which the forecast is calibrated, column by column.

        A column is one number of the forecast, such as one quantile level. Each item is a column's
        index and its cases sorted by forecast, with a row for each simulation. The rows come in
        pieces that are small enough to be fitted at once. With `couple_columns`, all columns use
        the same uniform random numbers.
        """
        rows_per_fit = self._count_rows_per_fit()
        shared_seed = rng.integers(2**63)
        for column in range(len(self.forecasts)):
            functional = self._select_functional(column)
            order, forecast, outcome, weight = sort_by_forecast(
                self.forecasts[[column]], self._select_outcomes(column), self.weight
            )
            uniform_source = np.random.default_rng(shared_seed) if couple_columns else rng
            for start in range(0, count, rows_per_fit):
                shape = min(rows_per_fit, count - start), len(self.outcome)
                uniform = uniform_source.random(shape)[:, order[0]]
                simulated = simulate_calibrated_outcomes(
                    forecast[0], outcome[0], functional, uniform, rng
                )
                yield column, SortedCases(*np.broadcast_arrays(order, forecast, simulated, weight))

    def _select_outcomes(self, columns: int | slice) -> np.ndarray:
        """Return the outcomes against which these columns of the forecast are scored.

        For probabilities of categories, each column has its own outcomes, which say whether its
        event happened. Otherwise all columns share the observed outcome.
        """
        return self.outcome if self.events is None else self.events[columns]

    def _select_functional(self, columns: int | slice | np.ndarray) -> Functional:
        """Return the functional with just the levels of these columns.

        One column gets a single level. Several get levels of shape (columns, 1), which broadcast
        over the cases.
        """

        def select(parameter: np.ndarray) -> np.ndarray:
            """Pick the columns' entries of a parameter, unless all columns share one value."""
            if np.ndim(parameter) == 0:
                return parameter
            return parameter[columns] if isinstance(columns, int) else parameter[columns, None]

        return jax.tree.map(select, self.functional)

    def _count_rows_per_fit(self) -> int:
        """Return how many isotonic regressions on all the cases fit in the memory bound at once."""
        return max(MOST_VALUES_PER_FIT // len(self.outcome), 1)

    def _batch_columns(self) -> Iterator[tuple[slice, Functional]]:
        """Split the forecast's columns, such as its quantile levels, into batches that fit memory.

        Yield each batch as a slice, with the functional restricted to those columns' levels.
        """
        size = self._count_rows_per_fit()
        for start in range(0, len(self.forecasts), size):
            columns = slice(start, start + size)
            yield columns, self._select_functional(columns)

    def _find_best_constants(self) -> np.ndarray:
        """Return the constant forecast with the least loss for each column, to broadcast."""
        if self.functional.is_stepwise:
            return self._find_outcome_quantiles()
        outcomes = np.atleast_2d(self._select_outcomes(slice(None)))
        if is_a_mean(self.functional):
            means = np.average(outcomes, axis=1, weights=self.weight, keepdims=True)
            return np.clip(means, outcomes.min(), outcomes.max())
        # If all forecasts are equal, their isotonic fit is the best constant.
        all_tied = sort_by_forecast(np.zeros(outcomes.shape), outcomes, self.weight)
        return fit_isotonic(all_tied, self.functional)[:, :1]

    def _find_outcome_quantiles(self) -> np.ndarray:
        """Return the outcomes' weighted quantile for each column, if the functional is stepwise.

        That is the least outcome at which the sum of the identification function V is not negative.
        The level is read off V, so that a user's own functional works too.
        """
        weight = self.weight[np.argsort(self.outcome)] if np.ptp(self.weight) else self.weight
        cumulative_share = np.cumsum(weight) / weight.sum()
        zero, one = np.zeros(1), np.ones(1)
        v_below_outcome = in_float64(self.functional.identification, zero, one)
        v_from_outcome = in_float64(self.functional.identification, one, one)
        levels = v_below_outcome / (v_below_outcome - v_from_outcome)
        ranks = np.searchsorted(cumulative_share, levels - 1e-12).clip(max=len(weight) - 1)
        return np.sort(self.outcome)[ranks, None]

    def _compute_mean_loss(self, forecasts: np.ndarray) -> float:
        """Return the weighted mean standard loss of forecasts that have a row for each column."""
        total = 0.0
        for columns, functional in self._batch_columns():
            losses = in_float64(functional.loss, forecasts[columns], self._select_outcomes(columns))
            total += self.shares[columns] @ losses @ self.weight
        return float(total / self.weight.sum())


def _subtract_losses(loss: float, lesser_loss: float) -> float:
    """Return `loss − lesser_loss`, or exactly 0 if that is negative or mere rounding."""
    difference = loss - lesser_loss
    return difference if difference > 1e-13 * loss else 0.0
