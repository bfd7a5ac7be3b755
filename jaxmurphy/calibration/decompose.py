"""`decompose` and its result: is a forecast miscalibrated, or does it discriminate poorly?"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_one_fraction
from jaxmurphy._utils.type_aliases import Axes, Key, NanPolicy, Numbers, Series
from jaxmurphy.calibration.components import LevelwiseForecast
from jaxmurphy.cases.containers import name_of
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.from_arrays import make_checked_cases
from jaxmurphy.curves.murphy_curve import MurphyCurve, make_murphy_curve
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional, require_functional
from jaxmurphy.inference.hypotheses import Hypothesis
from jaxmurphy.inference.method import Method, as_thresholds
from jaxmurphy.inference.results import Result, critical_value

# The reliability diagram's consistency band is stored at up to this many forecast values.
BAND_POINTS = 200


class ChanceLevels(NamedTuple):
    """What a calibrated forecast would show by chance alone, from simulated outcomes."""

    miscalibration: np.ndarray  # of each simulation
    forecasts: np.ndarray  # (columns, points): the forecast values at which the band is stored
    band: np.ndarray  # (2, columns, points): the 5% and 95% quantiles of the simulated fits


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(Result):
    """The result of `decompose`: mean_loss = miscalibration − discrimination + uncertainty.

    The chance figures are simulated when first asked for, and assume independent rows.

    Attributes:
        mean_loss: the forecast's, under the standard loss.
        miscalibration: how much of that the best increasing map of the forecast would save.
        discrimination: how much the recalibrated forecast saves over the best constant.
        uncertainty: the loss of the best constant.
        recalibrated: the forecast after that map. An ensemble's members are first sorted.
            Of `Categories` it has a column for each event that is scored.
        name, functional: the forecast's name, and what it aims at.
        cases, method: the data, and the options of the simulation.

    >>> import jaxmurphy as jm
    >>> parts = jm.decompose([1, 2, 3, 4], [0, 2, 0, 6], jm.Mean())
    >>> parts.mean_loss, parts.miscalibration, parts.discrimination, parts.uncertainty
    (3.5, 3.0, 5.5, 6.0)
    """

    mean_loss: float
    miscalibration: float
    discrimination: float
    uncertainty: float
    recalibrated: np.ndarray
    name: Hashable
    functional: Functional
    cases: Cases
    method: Method

    columns: LevelwiseForecast  # not part of the public interface

    @property
    def null_distribution(self) -> np.ndarray:
        """The miscalibration in each simulation of outcomes under calibration."""
        return self.chance.miscalibration

    @property
    def miscalibration_by_chance(self) -> float:
        """The mean miscalibration of a calibrated forecast."""
        return float(self.null_distribution.mean())

    def chance_level(self, confidence: float = 0.95) -> float:
        """Return the miscalibration that a calibrated forecast stays within.

        Args:
            confidence: the share of samples in which it does.

        Returns:
            That level. It is infinite if the simulations are too few.

        Raises:
            InputError: if `confidence` is outside (0, 1).
        """
        require_one_fraction("confidence", confidence)
        return critical_value(self.null_distribution, 1 - confidence)

    def split(self, thresholds: Numbers | None = None, *, from_left: bool = False) -> pd.DataFrame:
        """Return the mean loss, miscalibration, discrimination and uncertainty by threshold.

        The mean loss at each decision threshold is the Murphy curve. The other three curves are the
        terms that it splits into, and none of them is negative.

        Args:
            thresholds: by default, wherever one of them jumps or bends.
            from_left: give the limits from the left, in place of the values.

        Returns:
            A row per `threshold`, with the four numbers' names for its other columns.
        """
        grid = as_thresholds(thresholds)
        if grid is None:
            grid = np.unique(np.concatenate([curve.thresholds for curve in self.curves]))
        original, recalibrated, constant = (
            curve.exact.at(grid, from_left) for curve in self.curves
        )
        return pd.DataFrame(
            {
                "threshold": grid,
                "mean_loss": original,
                "miscalibration": np.maximum(original - recalibrated, 0),
                "discrimination": np.maximum(constant - recalibrated, 0),
                "uncertainty": constant,
            }
        )

    def plot(
        self,
        ax: Axes | None = None,
        *,
        level: float | None = None,
        category: Hashable | None = None,
    ) -> Axes:
        """Draw the reliability diagram.

        Args:
            ax: the axes to draw on. By default, those of a new figure.
            level: of several levels, the nearest to this one is drawn. By default ½.
            category: of `Categories`, the label to draw; if ordered, with the earlier ones. By
                default the first.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.reliability import draw_reliability

        return draw_reliability(self, ax, level, category)

    def plot_split(self, ax: Axes | None = None) -> Axes:
        """Draw the Murphy curve, and its miscalibration, discrimination and uncertainty.

        Args:
            ax: the axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.reliability import draw_loss_split

        return draw_loss_split(self, ax)

    @cached_property
    def curves(self) -> list[MurphyCurve]:
        """The Murphy curves of the forecast, the recalibrated forecast and the best constant."""
        columns = self.columns
        functional = self.functional.of_columns(columns.functional)
        source_cases = self.unedited().cases
        cases = Cases.of({}, columns.outcome, source_cases.sources[-1:], source_cases.outcome_name)
        cases = replace(cases.with_weights(columns.weight), sources=source_cases.sources)
        curves = []
        for values in np.broadcast_arrays(columns.forecasts, *columns.fits):
            forecast = values.T if functional.is_vector else values[0]
            curves.append(make_murphy_curve(replace(cases, forecasts={0: forecast}), 0, functional))
        return curves

    @cached_property
    def chance(self) -> ChanceLevels:
        """The miscalibration and the consistency band of a calibrated forecast, by simulation."""
        count = self.method.n_resamples
        sorted_forecasts = np.sort(self.columns.forecasts, axis=1)
        even_ranks = np.linspace(0, sorted_forecasts.shape[1] - 1, BAND_POINTS)
        points = np.unique(even_ranks.round().astype(int))
        miscalibrations, fits = [], []
        rng = self.method.generator()
        for batch in self.columns.simulate_under_calibration(count, rng, couple_columns=True):
            miscalibrations.append(batch.miscalibration)
            fits.append(batch.sorted_fits[:, points])
        totals = np.concatenate(miscalibrations).reshape(-1, count).sum(axis=0)  # over the columns
        band = np.quantile(np.vstack(fits).reshape(-1, count, len(points)), [0.05, 0.95], axis=1)
        return ChanceLevels(np.maximum(totals, 0), sorted_forecasts[:, points], band)

    def lines(self) -> list[str]:
        """Return the lines of text that `print` shows for this result."""
        return [
            f"CORP decomposition of the {self.functional.loss_name} of {self.name}, "
            f"n = {len(self.cases.outcome):,}",
            f"mean loss {self.mean_loss:.4g} = miscalibration {self.miscalibration:.4g} - "
            f"discrimination {self.discrimination:.4g} + uncertainty {self.uncertainty:.4g}",
            "chance_level() simulates the miscalibration that chance alone would give.",
        ]


def decompose(
    forecast: Series,
    outcome: Series,
    functional: Functional,
    *,
    weights: Series | None = None,
    nan_policy: NanPolicy = "raise",
    n_resamples: int = 199,
    key: Key = 0,
) -> Decomposition:
    """Split a forecast's mean loss into miscalibration, discrimination and uncertainty.

    The forecast is recalibrated by isotonic regression, as in Dimitriadis, Gneiting and Jordan
    (2021) and Gneiting and Resin (2023). Quantile sets and ensembles go level by level.

    Args:
        forecast: a value for each case; or a row, if it is several numbers.
        outcome: what happened.
        functional: what the forecast aims at. Any will do but `Shortfall` and a fair `Ensemble`.
        weights: a non-negative weight per case.
        nan_policy: "raise", or "omit" to leave out every case with a missing or infinite value.
        n_resamples: the number of simulations for the chance figures.
        key: a seed or a JAX key for those.

    Returns:
        The four numbers, the recalibrated forecast, the split Murphy curve and their plots.

    Raises:
        InputError: if the series do not suit each other or the functional.

    >>> import jaxmurphy as jm
    >>> jm.decompose([1, 2, 3, 4], [0, 2, 0, 6], jm.Mean()).recalibrated
    array([0., 1., 1., 6.])
    """
    method = Method(n_resamples=n_resamples, key=key)
    require_functional(functional)
    if functional.loss_can_be_negative:
        raise InputError("a shortfall has no decomposition. Its value at risk has, as a Quantile.")
    if not functional.decomposes:
        raise InputError(f"the {functional.loss_name} has no decomposition. The plain CRPS has.")
    named = {"forecast": forecast}
    cases, functional = make_checked_cases(named, outcome, functional, nan_policy, None, weights)

    order = _choose_canonical_order(cases)
    against_itself = Hypothesis(cases.take(order), functional, "forecast", "forecast")
    columns, _ = LevelwiseForecast.of(against_itself)
    return Decomposition(
        *columns.components(),
        recalibrated=_recalibrate_all_cases(cases, functional, columns, order),
        name=name_of(forecast, "the forecast"),
        functional=functional,
        cases=cases,
        method=method,
        columns=columns,
    )


def _choose_canonical_order(cases: Cases) -> np.ndarray:
    """Return an order of the cases that depends on their values alone, and not on their rows.

    Shuffling the rows then changes neither the rounding nor the simulations. The order is that of
    the forecast if it is one number with no ties, which spares a later sort. Otherwise it is that
    of the cases' fingerprints.
    """
    forecast = cases.forecasts["forecast"]
    if forecast.ndim == 1:
        order = np.argsort(forecast)
        if np.diff(forecast[order]).all():
            return order
    return np.argsort(cases.fingerprints())


def _recalibrate_all_cases(
    cases: Cases, functional: Functional, columns: LevelwiseForecast, order: np.ndarray
) -> np.ndarray:
    """Return the recalibrated forecast of every case, in the rows' original order.

    `columns` holds the cases that have weight, taken in `order`. A case with no weight had no part
    in the fit, so its value is interpolated between those of the others.
    """
    forecast = cases.forecasts["forecast"]
    forecast_by_column = functional.aspects(forecast, forecast, cases.outcome)[0].benchmark
    fits, _ = columns.fits
    has_weight = cases.weights > 0
    recalibrated = np.empty((len(fits), len(order)))
    recalibrated[:, order[has_weight[order]]] = fits
    if not has_weight.all():
        for column, values in enumerate(np.atleast_2d(forecast_by_column.T)):
            recalibrated[column, ~has_weight] = np.interp(
                values[~has_weight], np.sort(columns.forecasts[column]), np.sort(fits[column])
            )
    return recalibrated.T.reshape(forecast_by_column.shape)
