"""Why a forecast loses: is it miscalibrated, or does it discriminate less?"""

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
from jaxmurphy.cases.from_arrays import checked_cases
from jaxmurphy.curves.murphy_curve import MurphyCurve, curve_of
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional, require_functional
from jaxmurphy.inference.hypotheses import Hypothesis
from jaxmurphy.inference.method import Method, as_thresholds
from jaxmurphy.inference.results import Result, critical_value

# A band under calibration is kept at this many forecasts.
BAND_POINTS = 200


class ChanceLevels(NamedTuple):
    miscalibration: np.ndarray  # of each simulation
    forecasts: np.ndarray  # (columns, points)
    band: np.ndarray  # (2, columns, points), which holds 90% of the simulated fits at each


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
        """The miscalibration that a calibrated forecast stays within.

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
        """The Murphy curve and its three parts, none of which is negative.

        Args:
            thresholds: by default, wherever one of them jumps or bends.
            from_left: give the limits from the left, in place of the values.

        Returns:
            A row per `threshold`, with the four numbers' names for its other columns.
        """
        if (at := as_thresholds(thresholds)) is None:
            at = np.unique(np.concatenate([curve.thresholds for curve in self.curves]))
        own, recalibrated, constant = (curve.exact.at(at, from_left) for curve in self.curves)
        return pd.DataFrame(
            {
                "threshold": at,
                "mean_loss": own,
                "miscalibration": np.maximum(own - recalibrated, 0),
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
        from jaxmurphy.display.plots.reliability import reliability

        return reliability(self, ax, level, category)

    def plot_split(self, ax: Axes | None = None) -> Axes:
        """Draw the Murphy curve and its three parts.

        Args:
            ax: the axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.reliability import split_curves

        return split_curves(self, ax)

    @cached_property
    def curves(self) -> list[MurphyCurve]:
        """Of the forecast, of it recalibrated, and of the best constant."""
        columns = self.columns
        functional = self.functional.of_columns(columns.functional)
        given = self.unedited().cases
        cases = Cases.of({}, columns.outcome, given.sources[-1:], given.outcome_name)
        cases = replace(cases.weighted(columns.weight), sources=given.sources)
        curves = []
        for values in np.broadcast_arrays(columns.forecasts, *columns.fits):
            forecast = values.T if functional.is_vector else values[0]
            curves.append(curve_of(replace(cases, forecasts={0: forecast}), 0, functional))
        return curves

    @cached_property
    def chance(self) -> ChanceLevels:
        forecasts, count = np.sort(self.columns.forecasts, axis=1), self.method.n_resamples
        points = np.unique(np.linspace(0, forecasts.shape[1] - 1, BAND_POINTS).round().astype(int))
        values, fits = [], []
        for _, own, fit in self.columns.simulations(count, self.method.generator(), together=True):
            values.append(own)
            fits.append(fit[:, points])
        totals = np.concatenate(values).reshape(-1, count).sum(axis=0)
        band = np.quantile(np.vstack(fits).reshape(-1, count, len(points)), [0.05, 0.95], axis=1)
        return ChanceLevels(np.maximum(totals, 0), forecasts[:, points], band)

    def lines(self) -> list[str]:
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
    cases, functional = checked_cases(named, outcome, functional, nan_policy, None, weights)

    # In one order of their own, not even rounding or a simulation depends on the rows'.
    values = cases.forecasts["forecast"]
    order = np.argsort(values) if values.ndim == 1 else None
    if order is None or not np.diff(values[order]).all():
        order = np.argsort(cases.fingerprints())
    columns, _ = LevelwiseForecast.of(
        Hypothesis(cases.take(order), functional, "forecast", "forecast")
    )
    given = functional.aspects(values, values, cases.outcome)[0].benchmark
    recalibrated, counts = np.empty((len(columns.forecasts), len(order))), cases.weights > 0
    recalibrated[:, order[counts[order]]] = columns.fits[0]
    if not counts.all():  # cases of no weight lie on the line through the others
        for own, x, known, fit in zip(
            recalibrated, np.atleast_2d(given.T), columns.forecasts, columns.fits[0], strict=True
        ):
            own[~counts] = np.interp(x[~counts], np.sort(known), np.sort(fit))
    return Decomposition(
        *columns.components(),
        recalibrated=recalibrated.T.reshape(given.shape),
        name=name_of(forecast, "the forecast"),
        functional=functional,
        cases=cases,
        method=method,
        columns=columns,
    )
