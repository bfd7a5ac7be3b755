"""The Murphy curve of one forecast: its mean extremal loss at every threshold."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.arrays import value_and_slope, value_of
from jaxmurphy._utils.checks import require_type
from jaxmurphy._utils.type_aliases import Axes, NanPolicy, Numbers, Series
from jaxmurphy.cases.containers import name_of, refuse_tracers, to_float64
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.from_arrays import checked_cases
from jaxmurphy.core.array_checks import refuse_negative_loss
from jaxmurphy.curves.piecewise_linear import Segments
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.compiled_calls import outline
from jaxmurphy.inference.hypotheses import Hypothesis, common_support
from jaxmurphy.inference.method import as_thresholds
from jaxmurphy.inference.results import Result


@dataclass(frozen=True, eq=False, repr=False)
class MurphyCurve(Result):
    """The result of `murphy_curve`. Call it for its exact value at any thresholds.

    Attributes:
        thresholds: those that were given, or else wherever the curve jumps or bends.
        values, left_values: the curve at `thresholds`, and its limits from the left.
        area: under the whole curve. For a quantile it is the mean pinball loss, and for the mean a
            quarter of the mean squared error. For a distribution it is the mean loss.
        name, functional, cases: the forecast's name, what it aims at, and the data.

    >>> import jaxmurphy as jm
    >>> jm.murphy_curve([3], [1], jm.Mean()).to_frame()
       threshold  value  left_value
    0        1.0    0.0         0.0
    1        3.0    0.0         1.0
    """

    thresholds: np.ndarray
    values: np.ndarray
    left_values: np.ndarray
    area: float
    name: Hashable
    functional: Functional
    cases: Cases

    # For plots, and not part of the public interface.
    exact: Segments
    span: tuple[float, float]

    def __call__(self, theta: Numbers) -> Any:
        """The exact curve.

        Args:
            theta: one or more thresholds.

        Returns:
            Its value at each.
        """
        refuse_tracers(theta)
        return self.exact.at(to_float64("theta", theta), self.functional.open_end < 0)[()]

    def mixture(self, generator: Callable[[Any], Any]) -> float:
        """The exact integral of the curve against a loss's mixing measure.

        Args:
            generator: ζ for a quantile. Otherwise it is φ, in `jax.numpy`, and the loss has the
                functional's level: for the mean, half of the plain Bregman loss.

        Returns:
            That loss's mean.

        Raises:
            InputError: if `generator` gives NaN at a threshold, or the curve is a shortfall's.

        >>> import jaxmurphy as jm
        >>> jm.murphy_curve([3], [1], jm.Mean()).mixture(lambda t: t**2)
        2.0
        """
        require_type("generator", generator, Callable, "a function")
        refuse_negative_loss(self.functional, "a mixture")
        at = self.exact.thresholds
        left, right = self.exact.values[:-1], self.exact.left_values[1:]
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.functional.is_stepwise:
                total = _times(left, np.diff(value_of(generator, at))).sum()
            else:  # by parts, as the curve is linear on each segment
                phi, slope = value_and_slope(generator, at)
                chord = np.diff(phi) / np.diff(at)
                total = (_times(right, slope[1:] - chord) + _times(left, chord - slope[:-1])).sum()
        if np.isnan(total):
            raise InputError(f"generator must be defined from {at[0]:g} to {at[-1]:g}, got NaN.")
        return float(total)

    def to_frame(self) -> pd.DataFrame:
        """The curve as a table.

        Returns:
            A row per `threshold`, with its `value` and `left_value`.
        """
        columns = {"threshold": self.thresholds, "value": self.values}
        return pd.DataFrame(columns | {"left_value": self.left_values})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the curve. `jm.murphy_diagram` draws several.

        Args:
            ax: the axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.murphy import murphy_diagram

        return murphy_diagram([self], ax)

    def lines(self) -> list[str]:
        return [
            f"Murphy curve of {self.name} for {self.functional}: its mean loss at each threshold",
            f"{len(self.thresholds):,} thresholds from {self.thresholds.min():.4g} to "
            f"{self.thresholds.max():.4g}, area = {self.area:.4g}",
        ]


def murphy_curve(
    forecast: Series,
    outcome: Series,
    functional: Functional,
    *,
    thresholds: Numbers | None = None,
    nan_policy: NanPolicy = "raise",
    weights: Series | None = None,
) -> MurphyCurve:
    """A forecast's mean extremal loss at each threshold (Ehm et al., 2016).

    Args:
        forecast: a value for each case; or a row, if it is several numbers.
        outcome: what happened.
        functional: what the forecast aims at.
        thresholds: by default, wherever the curve jumps or bends.
        nan_policy: "raise", or "omit" to leave out every row with a missing or infinite value.
        weights: a non-negative weight per row.

    Returns:
        The exact curve, with its area and its plot.

    Raises:
        InputError: if the series do not suit each other or the functional.

    >>> import jaxmurphy as jm
    >>> curve = jm.murphy_curve([3], [1], jm.Quantile(0.25))
    >>> float(curve(2)), curve.area
    (0.75, 1.5)
    """
    grid, given = as_thresholds(thresholds), {"forecast": forecast}
    cases, functional = checked_cases(given, outcome, functional, nan_policy, None, weights)
    curve = curve_of(cases, "forecast", functional, grid)
    return replace(curve, name=name_of(forecast, "forecast"))


def curve_of(
    cases: Cases, name: Hashable, functional: Functional, grid: np.ndarray | None = None
) -> MurphyCurve:
    """The curve of one forecast of checked cases."""
    cases, functional = common_support(cases, functional, [name]) or (cases, functional)
    forecast, open_end = cases.forecasts[name], functional.open_end
    perfect = functional.perfect(forecast, cases.outcome)  # the curve is the difference from it
    both = replace(
        cases, forecasts={0: forecast, 1: perfect}, sources=cases.sources[:1] + cases.sources
    )
    shape = outline(Hypothesis(both, functional, 0, 1))
    ends = np.maximum(shape.ends, 0) / cases.weights.sum()
    exact = Segments.from_ends(shape.position, ends).opened(open_end)
    shown = (
        exact
        if grid is None
        else Segments(grid, exact.at(grid, open_end < 0), exact.at(grid, True))
    )
    series = [functional.ranged(forecast)] if open_end else [forecast, cases.outcome]
    series = series if functional.has_units else [np.array([0.0, 1.0])]
    return MurphyCurve(
        *shown,
        area=exact.area(),
        name=name,
        functional=functional,
        cases=cases,
        exact=exact,
        span=trimmed_range(series) if grid is None else (grid.min(), grid.max()),
    )


def trimmed_range(series: list[np.ndarray]) -> tuple[float, float]:
    """The range of the values, without those few that lie far from all the others."""
    values = np.concatenate(series, axis=None)
    ordered = np.sort(values)
    skipped = max(1, len(values) // 100) if len(values) > 8 else 0
    low, high = ordered[skipped], ordered[-1 - skipped]
    near = values[(values >= low - (high - low) / 2) & (values <= high + (high - low) / 2)]
    return (near.min(), near.max()) if high > low else (ordered[0], ordered[-1])


def _times(value: np.ndarray, measure: np.ndarray) -> np.ndarray:
    """A product in which a value of zero, up to rounding, cancels an infinite measure."""
    negligible = ~np.isfinite(measure) & (value <= 1e-12 * value.max(initial=0))
    return np.where(negligible, 0, value * measure)
