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
from jaxmurphy.cases.from_arrays import checked_cases
from jaxmurphy.cases.validation import case_warnings, few_periods, warn_of
from jaxmurphy.core.schemes import Scheme
from jaxmurphy.curves.murphy_curve import trimmed_range
from jaxmurphy.curves.piecewise_linear import Segments
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.choose_scheme import block_length_of, choose_scheme
from jaxmurphy.inference.compiled_calls import outline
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
        from jaxmurphy.display.plots.murphy import difference

        return difference(self.unedited(), ax)

    def lines(self) -> list[str]:
        lines = [
            f"Murphy difference for {self.functional}: {self.benchmark} less {self.competitor}, "
            f"n = {self.n:,}, with a {100 * self.confidence:g}% {self.band} band"
        ]
        for role, name in ("competitor", self.competitor), ("benchmark", self.benchmark):
            found = self.ranges[self.ranges["better"] == role]
            spans = [f"{row.start:.4g} to {row.stop:.4g}" for row in found.itertuples()]
            more = f" and {len(spans) - 3} more ranges" if len(spans) > 3 else ""
            where = f"better from {', '.join(spans[:3])}{more}" if spans else ""
            lines.append(f"{name}: {where or 'not shown to be better at any threshold'}")
        return lines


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
    cases, functional = checked_cases(forecasts, outcome, functional, nan_policy, time, weights)
    hypothesis = Hypothesis(cases, functional, *forecasts)
    scheme = choose_scheme(method, cases.n, [hypothesis.differential()])
    gap = difference_of(hypothesis, method, scheme, float(confidence), band)
    if gap is None:
        raise InputError(
            f"{scheme.size} resamples are too few for a uniform band at confidence {confidence}."
        )
    warn_of(few_periods(cases) + case_warnings(cases, functional))
    return replace(
        gap, benchmark=name_of(benchmark, "benchmark"), competitor=name_of(competitor, "competitor")
    )


def span_of(hypothesis: Hypothesis) -> tuple[float, float]:
    """The thresholds that a plot of the difference should show."""
    own = hypothesis.narrowed()
    return trimmed_range([own.functional.ranged(forecast) for forecast in own.forecasts()])


def exact_difference(hypothesis: Hypothesis) -> Segments:
    """The difference alone, without a band."""
    found, total = outline(hypothesis), hypothesis.narrowed().cases.weights.sum()
    return Segments.from_ends(found.position, found.ends / total).opened(
        hypothesis.functional.open_end
    )


def difference_of(
    hypothesis: Hypothesis, method: Method, scheme: Scheme, confidence: float, band: str = "uniform"
) -> MurphyDifference | None:
    """The difference and its band on these resamples, or None if they are too few for one."""
    cases, grid, block_length = hypothesis.cases, method.thresholds, block_length_of(scheme)
    found = outline(hypothesis, grid, scheme, FLOOR if band == "uniform" else None)
    if found.distances is None:
        multiple = NormalDist().inv_cdf((1 + confidence) / 2)
    elif np.isinf(multiple := critical_value(found.distances, 1 - confidence)):
        return None
    if block_length:  # centring takes about this share from a block bootstrap's variance
        multiple /= np.sqrt(1 - min((2 * block_length - 1) / cases.n, 0.5))

    open_end = hypothesis.functional.open_end if grid is None else 0
    total, margin = cases.weights.sum(), multiple * np.asarray(found.shape)
    middle, lower, upper, negated_upper = (
        Segments.from_ends(found.position, ends / total).opened(open_end)
        for ends in (found.ends, found.ends - margin, found.ends + margin, -found.ends - margin)
    )
    ranges = [
        (better, *span)
        for better, edge in (("competitor", lower), ("benchmark", negated_upper))
        for span in edge.positive_ranges(found.rounding / total)
    ]
    ranges.sort(key=lambda found: found[1])
    curves = (middle, lower, upper)
    order = slice(None) if grid is None else np.searchsorted(middle.thresholds, grid)
    values = [curve.values[order] for curve in curves]
    left_values = [curve.left_values for curve in curves] if grid is None else values
    return MurphyDifference(
        middle.thresholds[order],
        values=values[0],
        lower=values[1],
        upper=values[2],
        left_values=left_values[0],
        left_lower=left_values[1],
        left_upper=left_values[2],
        ranges=pd.DataFrame(ranges, columns=["better", "start", "stop"]),
        band=band,
        confidence=confidence,
        benchmark=hypothesis.benchmark,
        competitor=hypothesis.competitor,
        functional=hypothesis.functional,
        n=cases.n,
        block_length=block_length,
        cases=cases,
        method=method,
        span=span_of(hypothesis) if grid is None else (grid.min(), grid.max()),
    )
