"""The difference of two Murphy curves, with a confidence band."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_choice, require_one_fraction
from jaxmurphy._utils.type_aliases import Axes, BlockLength, Key, NanPolicy, Numbers, Series
from jaxmurphy.cases.containers import name_of
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.from_arrays import make_checked_cases
from jaxmurphy.cases.validation import case_warnings, check_period_count, issue_first_warnings
from jaxmurphy.core.schemes import Scheme
from jaxmurphy.curves.murphy_curve import trimmed_range
from jaxmurphy.curves.piecewise_linear import Segments
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.choose_scheme import block_length_of, choose_scheme
from jaxmurphy.inference.compiled_calls import CurveArrays, compute_curve
from jaxmurphy.inference.hypotheses import Hypothesis
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.results import Result, critical_value

# A uniform band's width is in proportion to the standard deviation plus this share of its largest
# value. Where few rows contribute, the standard deviation alone is too poor a guide.
FLOOR = 0.6


@dataclass(frozen=True, eq=False, repr=False)
class MurphyDifference(Result):
    """The result of `murphy_difference`: positive where the competitor is better.

    Attributes:
        thresholds: those that were given, or else wherever the difference jumps or bends.
        values, lower, upper: the difference and its band at `thresholds`.
        left_values, left_lower, left_upper: their limits from the left. Each curve is a line from
            a value to the next left limit. Given thresholds are simply joined, so there the left
            limits repeat the values.
        ranges: the thresholds, from `start` to `stop`, at which the band excludes zero, and
            which forecast is `better` there: "benchmark" or "competitor".
        benchmark, competitor: their names.
        band, confidence, functional: as they were given.
        n, block_length, cases, method: as in `DominanceResult`.

    >>> import jaxmurphy as jm
    >>> jm.murphy_difference([3] * 50, [2] * 50, [1] * 50, jm.Mean()).ranges
           better  start  stop
    0  competitor    2.0   3.0
    """

    thresholds: np.ndarray
    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    left_values: np.ndarray
    left_lower: np.ndarray
    left_upper: np.ndarray
    ranges: pd.DataFrame
    band: str
    confidence: float
    benchmark: Hashable
    competitor: Hashable
    functional: Functional
    n: int
    block_length: float | None
    cases: Cases
    method: Method

    span: tuple[float, float]  # for plots, and not part of the public interface

    def to_frame(self) -> pd.DataFrame:
        """The difference and its band as a table.

        Returns:
            A row per `threshold`, with its `value`, `lower` and `upper`.
        """
        columns = {"threshold": self.thresholds, "value": self.values}
        return pd.DataFrame(columns | {"lower": self.lower, "upper": self.upper})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the difference and its band, and mark where each forecast wins.

        Args:
            ax: the axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.murphy import draw_banded_difference

        return draw_banded_difference(self.unedited(), ax)

    def lines(self) -> list[str]:
        """Return the lines of the repr: what was compared, and where each forecast is better."""
        return [
            f"Murphy difference for {self.functional}: {self.benchmark} less {self.competitor}, "
            f"n = {self.n:,}, with a {100 * self.confidence:g}% {self.band} band",
            f"{self.competitor}: {self._describe_ranges('competitor')}",
            f"{self.benchmark}: {self._describe_ranges('benchmark')}",
        ]

    def _describe_ranges(self, role: str) -> str:
        """Say where the "benchmark" or the "competitor" is better: three ranges, and a count."""
        won = self.ranges[self.ranges["better"] == role]
        spans = [f"{row.start:.4g} to {row.stop:.4g}" for row in won.itertuples()]
        if not spans:
            return "not shown to be better at any threshold"
        more = f" and {len(spans) - 3} more ranges" if len(spans) > 3 else ""
        return f"better from {', '.join(spans[:3])}{more}"


def murphy_difference(
    benchmark: Series,
    competitor: Series,
    outcome: Series,
    functional: Functional,
    *,
    band: Literal["uniform", "pointwise"] = "uniform",
    confidence: float = 0.95,
    thresholds: Numbers | None = None,
    n_resamples: int = 1999,
    block_length: BlockLength = "auto",
    horizon: int = 1,
    key: Key = 0,
    indices: Series | None = None,
    nan_policy: NanPolicy = "raise",
    time: Series | None = None,
    weights: Series | None = None,
) -> MurphyDifference:
    """The benchmark's Murphy curve less the competitor's, with a bootstrap confidence band.

    Args:
        benchmark, competitor: the two forecasts.
        outcome: what happened.
        functional: what the forecasts aim at.
        band: "uniform" covers the whole true curve. "pointwise" covers each threshold alone, so
            somewhere it will exclude zero by chance.
        confidence: the chance that the band covers it.
        thresholds, n_resamples, block_length, horizon, key, indices: as in `dominance_test`.
        nan_policy, time, weights: as in `dominance_test`.

    Returns:
        The difference, its band, and the ranges on which each forecast is better.

    Raises:
        InputError: if the series do not suit each other or the functional, an option is out of
            range, or the resamples are too few for the confidence.

    >>> import jaxmurphy as jm
    >>> signal, noise = np.random.default_rng(0).normal(size=(2, 500))
    >>> gap = jm.murphy_difference(0 * signal, signal, signal + noise, jm.Mean())
    >>> set(gap.ranges["better"])
    {'competitor'}
    """
    method = Method(
        thresholds=thresholds,
        n_resamples=n_resamples,
        block_length=block_length,
        horizon=horizon,
        key=key,
        indices=indices,
    )
    require_choice("band", band, ["uniform", "pointwise"])
    require_one_fraction("confidence", confidence)
    forecasts = {"benchmark": benchmark, "competitor": competitor}
    cases, functional = make_checked_cases(
        forecasts, outcome, functional, nan_policy, time, weights
    )
    hypothesis = Hypothesis(cases, functional, "benchmark", "competitor")
    scheme = choose_scheme(method, cases.n, [hypothesis.differential()])
    gap = make_murphy_difference(hypothesis, method, scheme, float(confidence), band)
    if gap is None:
        raise InputError(
            f"{scheme.size} resamples are too few for a uniform band at confidence {confidence}."
        )
    issue_first_warnings(check_period_count(cases) + case_warnings(cases, functional))
    return replace(
        gap, benchmark=name_of(benchmark, "benchmark"), competitor=name_of(competitor, "competitor")
    )


def choose_difference_span(hypothesis: Hypothesis) -> tuple[float, float]:
    """Return the lowest and the highest threshold for a plot of two Murphy curves' difference.

    That is the range of the values of the hypothesis's two forecasts, without far outliers.
    """
    narrowed = hypothesis.narrowed()
    return trimmed_range([narrowed.functional.thresholded_values(x) for x in narrowed.forecasts()])


def exact_difference(hypothesis: Hypothesis) -> Segments:
    """Return the benchmark's exact Murphy curve less the competitor's, without a band."""
    summed = compute_curve(hypothesis)
    total_weight = hypothesis.narrowed().cases.weights.sum()
    difference = Segments.from_ends(summed.position, summed.ends / total_weight)
    return difference.extend_level(hypothesis.functional.open_end)


def make_murphy_difference(
    hypothesis: Hypothesis, method: Method, scheme: Scheme, confidence: float, band: str = "uniform"
) -> MurphyDifference | None:
    """Return the benchmark's Murphy curve less the competitor's, with a confidence band.

    `hypothesis` holds the two forecasts and their data. `method` may list the thresholds to use,
    and `scheme` draws the resamples. A "uniform" `band` covers the whole curve at once, and a
    "pointwise" one covers each threshold alone.

    Return None if the band is to be uniform, and the resamples are too few for its confidence.
    """
    cases, grid, block_length = hypothesis.cases, method.thresholds, block_length_of(scheme)
    summed = compute_curve(hypothesis, grid, scheme, FLOOR if band == "uniform" else None)
    margin = _find_band_margin(summed, confidence, block_length, cases.n)
    if margin is None:
        return None
    total_weight = cases.weights.sum()
    open_end = hypothesis.functional.open_end if grid is None else 0

    def to_mean_curve(summed_ends: np.ndarray) -> Segments:
        """Turn sums at the segments' two ends into a curve of weighted means."""
        curve = Segments.from_ends(summed.position, summed_ends / total_weight)
        return curve.extend_level(open_end)

    middle = to_mean_curve(summed.ends)
    lower, upper = to_mean_curve(summed.ends - margin), to_mean_curve(summed.ends + margin)
    ranges = _find_winning_ranges(lower, upper, summed.rounding_error / total_weight)
    if grid is not None:
        middle, lower, upper = (_sample_on_grid(curve, grid) for curve in (middle, lower, upper))
    return MurphyDifference(
        thresholds=middle.thresholds,
        values=middle.values,
        lower=lower.values,
        upper=upper.values,
        left_values=middle.left_values,
        left_lower=lower.left_values,
        left_upper=upper.left_values,
        ranges=ranges,
        band=band,
        confidence=confidence,
        benchmark=hypothesis.benchmark,
        competitor=hypothesis.competitor,
        functional=hypothesis.functional,
        n=cases.n,
        block_length=block_length,
        cases=cases,
        method=method,
        span=choose_difference_span(hypothesis) if grid is None else (grid.min(), grid.max()),
    )


def _find_band_margin(
    curve: CurveArrays, confidence: float, block_length: float | None, n: int
) -> np.ndarray | None:
    """Return the half-width of a confidence band, at both ends of each of a curve's segments.

    The half-width is the curve's `band_shape` times a critical value. That comes from the
    resamples' `distances` for a uniform band, and from the normal distribution for a pointwise one,
    which has no distances. Return None if the resamples are too few for the confidence.

    `block_length` is the bootstrap's mean block length, if any, and `n` is the number of periods.
    """
    if curve.distances is None:
        multiple = NormalDist().inv_cdf((1 + confidence) / 2)
    else:
        multiple = critical_value(curve.distances, 1 - confidence)
        if np.isinf(multiple):
            return None
    if block_length:  # centring takes about this share from a block bootstrap's variance
        multiple /= np.sqrt(1 - min((2 * block_length - 1) / n, 0.5))
    return multiple * np.asarray(curve.band_shape)


def _find_winning_ranges(lower: Segments, upper: Segments, tolerance: float) -> pd.DataFrame:
    """Return a table of the ranges on which the band excludes zero by more than `tolerance`.

    The competitor is `better` where the band lies above zero, and the benchmark where it lies
    below. The rows are in order of their `start`.
    """
    negated_upper = Segments(upper.thresholds, -upper.values, -upper.left_values)
    rows = []
    for better, edge in ("competitor", lower), ("benchmark", negated_upper):
        rows += [(better, start, stop) for start, stop in edge.positive_ranges(tolerance)]
    rows.sort(key=lambda row: row[1])
    return pd.DataFrame(rows, columns=["better", "start", "stop"])


def _sample_on_grid(curve: Segments, grid: np.ndarray) -> Segments:
    """List a curve whose breakpoints are the sorted `grid` in the grid's own order, with repeats.

    A grid's points are simply joined by lines, so the left limits repeat the values.
    """
    order = np.searchsorted(curve.thresholds, grid)
    values = curve.values[order]
    return Segments(curve.thresholds[order], values, values)
