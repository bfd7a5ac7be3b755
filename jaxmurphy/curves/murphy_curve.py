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
from jaxmurphy.cases.from_arrays import make_checked_cases
from jaxmurphy.core.array_checks import refuse_negative_loss
from jaxmurphy.curves.piecewise_linear import Segments
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.compiled_calls import compute_curve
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
        """Return the Murphy curve's exact value, the forecast's mean loss, at these thresholds.

        Args:
            theta: one or more thresholds.

        Returns:
            Its value at each.
        """
        refuse_tracers(theta)
        from_left = self.functional.open_end < 0
        values = self.exact.at(to_float64("theta", theta), from_left)
        return values[()]  # a scalar for a single threshold

    def mixture(self, generator: Callable[[Any], Any]) -> float:
        """Return the forecast's mean loss under the consistent loss that `generator` defines.

        Every consistent loss weights the thresholds by a mixing measure, so its mean is the exact
        integral of the Murphy curve against that measure. The generator is an increasing function ζ
        for a quantile, and otherwise a convex function φ.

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
        breakpoints = self.exact.thresholds
        left, right = self.exact.values[:-1], self.exact.left_values[1:]
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.functional.is_stepwise:
                total = _weigh_heights(left, np.diff(value_of(generator, breakpoints))).sum()
            else:  # integrate by parts, as the curve is linear on each segment
                phi, slope = value_and_slope(generator, breakpoints)
                chord_slope = np.diff(phi) / np.diff(breakpoints)
                from_right = _weigh_heights(right, slope[1:] - chord_slope)
                from_left = _weigh_heights(left, chord_slope - slope[:-1])
                total = (from_right + from_left).sum()
        if np.isnan(total):
            low, high = breakpoints[0], breakpoints[-1]
            raise InputError(f"generator must be defined from {low:g} to {high:g}, got NaN.")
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
        """Return the lines of the repr: what the curve is of, its extent and its area."""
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
    grid = as_thresholds(thresholds)
    forecasts = {"forecast": forecast}
    cases, functional = make_checked_cases(
        forecasts, outcome, functional, nan_policy, None, weights
    )
    curve = make_murphy_curve(cases, "forecast", functional, grid)
    return replace(curve, name=name_of(forecast, "forecast"))


def make_murphy_curve(
    cases: Cases, name: Hashable, functional: Functional, grid: np.ndarray | None = None
) -> MurphyCurve:
    """Return the Murphy curve of the named forecast, on the cases and levels that it has.

    The curve is computed exactly, as the Murphy difference from a perfect forecast. With a `grid`,
    the result lists its values at those thresholds, and not at its breakpoints.
    """
    cases, functional = common_support(cases, functional, [name]) or (cases, functional)
    forecast, open_end = cases.forecasts[name], functional.open_end
    with_perfect = replace(
        cases,
        forecasts={0: forecast, 1: functional.perfect(forecast, cases.outcome)},
        sources=cases.sources[:1] + cases.sources,
    )
    summed = compute_curve(Hypothesis(with_perfect, functional, 0, 1))
    ends = np.maximum(summed.ends, 0) / cases.weights.sum()
    exact = Segments.from_ends(summed.position, ends).extend_level(open_end)
    if grid is None:
        listed, span = exact, _choose_span(forecast, cases.outcome, functional)
    else:
        values = exact.at(grid, from_left=open_end < 0)
        listed = Segments(grid, values, exact.at(grid, from_left=True))
        span = grid.min(), grid.max()
    return MurphyCurve(
        thresholds=listed.thresholds,
        values=listed.values,
        left_values=listed.left_values,
        area=exact.area(),
        name=name,
        functional=functional,
        cases=cases,
        exact=exact,
        span=span,
    )


def _choose_span(
    forecast: np.ndarray, outcome: np.ndarray, functional: Functional
) -> tuple[float, float]:
    """Return the lowest and the highest threshold that a plot of the forecast's curve should show.

    That is 0 to 1 for probabilities, and otherwise the range of the forecasts and the outcomes,
    without outliers. If the curve stays level beyond one end, only the forecasts count.
    """
    if not functional.has_units:
        return trimmed_range([np.array([0.0, 1.0])])
    if functional.open_end:
        return trimmed_range([functional.thresholded_values(forecast)])
    return trimmed_range([forecast, outcome])


def trimmed_range(series: list[np.ndarray]) -> tuple[float, float]:
    """Return the least and the greatest of all the values, without a few far outliers.

    The bulk is what is left without the lowest and the highest 1%, and at least one value at each
    end. An outlier lies beyond the bulk by over half its width. Of 8 values or fewer, all are kept.

    >>> tuple(map(int, trimmed_range([np.arange(10), np.array([1000])])))
    (0, 9)
    """
    values = np.concatenate(series, axis=None)
    ordered = np.sort(values)
    trimmed = max(1, len(values) // 100) if len(values) > 8 else 0
    low, high = ordered[trimmed], ordered[-1 - trimmed]
    if not high > low:
        return ordered[0], ordered[-1]
    margin = (high - low) / 2
    kept = values[(values >= low - margin) & (values <= high + margin)]
    return kept.min(), kept.max()


def _weigh_heights(heights: np.ndarray, measure: np.ndarray) -> np.ndarray:
    """Multiply a curve's heights by the weights in `measure`, taking 0 times infinity as 0.

    A height counts as 0 there if it is negligible beside the greatest height.
    """
    is_negligible = ~np.isfinite(measure) & (heights <= 1e-12 * heights.max(initial=0))
    return np.where(is_negligible, 0, heights * measure)
