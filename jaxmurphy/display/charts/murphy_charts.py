"""Murphy diagrams, and the difference between two Murphy curves."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxmurphy._utils.formatting import percent
from jaxmurphy.curves.murphy_curve import MurphyCurve
from jaxmurphy.curves.murphy_difference import (
    MurphyDifference,
    choose_difference_span,
    exact_difference,
)
from jaxmurphy.display.charts.chart import (
    BLACK,
    BLUE,
    ORANGE,
    Area,
    Bars,
    Chart,
    ChartAxis,
    Line,
    Pen,
    Rule,
)
from jaxmurphy.display.text.text_table import name_threshold_axis, shorten
from jaxmurphy.inference.hypotheses import Hypothesis

# A long curve is drawn through its extremes in this many columns: finer than any print.
COLUMNS = 1500

LOSS_TITLE = "Mean extremal loss"

Span = tuple[float, float]  # the lowest and the highest threshold in view


class Contender(NamedTuple):
    """One of the two forecasts in a difference of Murphy curves."""

    label: str
    colour: str
    winning_ranges: ArrayLike  # where it is significantly better, as (low, high) thresholds


def chart_murphy_diagram(
    curves: Sequence[MurphyCurve],
    labels: Sequence[str],
    pens: Sequence[Pen],
    grid: np.ndarray | None = None,
) -> Chart:
    """Chart Murphy curves, which show each forecast's mean loss at every decision threshold.

    Each curve has a label and a pen, which is its colour and style. The curves are drawn exactly,
    or at the increasing thresholds of a `grid` if one is given.
    """
    span = span_curves(curves) if grid is None else (grid[0], grid[-1])
    lines, highest = [], 0.0
    for curve, label, pen in zip(curves, labels, pens, strict=True):
        exact = curve.exact
        if grid is None:
            x, (y,) = _trace_curves(exact.thresholds, [(exact.left_values, exact.values)], span)
        else:
            x, y = grid, exact.at(grid)
        lines.append(Line(label, x, y, pen))
        highest = max(highest, _values_in_view(x, y, span).max())
    return Chart(
        title="Murphy diagram",
        x_axis=ChartAxis(name_threshold_axis(curves[0]), _pad_span(span)),
        y_axis=ChartAxis(LOSS_TITLE, limits=(0, 1.12 * highest or 1)),
        lines=lines,
        caption="Each curve is the mean cost (extremal loss) of following a forecast at each "
        "threshold, so one that is nowhere higher is no worse under any consistent loss.",
        plot_title=f"Murphy diagram: lower is better\nForecasts of {curves[0].functional}",
    )


def chart_murphy_difference(
    first: Contender,
    second: Contender,
    x: np.ndarray,
    difference: np.ndarray,
    x_title: str,
    span: Span,
    band: Area | None = None,
) -> Chart:
    """Chart the first forecast's Murphy curve less the second's, and mark where each is better.

    `difference` holds the values at the thresholds `x`, and `span` is the range of thresholds in
    view. A forecast's winning ranges are those on which it is significantly better.

    The first is better below zero, so bars along the bottom edge mark its winning ranges. Those of
    the second lie along the top. If there is no `band`, the winning ranges are shaded too.
    """
    areas = [band] if band else []
    bars = []
    edges: list[tuple[Literal["top", "bottom"], Contender]] = [("top", second), ("bottom", first)]
    for edge, winner in edges:
        ranges = np.reshape(winner.winning_ranges, (-1, 2)).clip(x[0], x[-1])
        if len(ranges):
            bars.append(Bars(f"{winner.label} is better ({edge} bar)", ranges, winner.colour, edge))
        if band is None:
            advantage = np.maximum(difference, 0) if edge == "top" else np.minimum(difference, 0)
            areas += [_shade_range(x, advantage, ends, winner.colour) for ends in ranges]

    lower_edge, upper_edge = (band.low, band.high) if band else (difference, difference)
    low = min(_values_in_view(x, np.asarray(lower_edge), span).min(), 0)
    high = max(_values_in_view(x, np.asarray(upper_edge), span).max(), 0)
    margin = 0.1 * (high - low)
    about_bars = ", and a bar marks the range of a win that the test confirms" if bars else ""
    return Chart(
        title="The difference between the curves",
        x_axis=ChartAxis(x_title, _pad_span(span)),
        y_axis=ChartAxis(
            "Difference in mean extremal loss", (low - margin, high + margin) if margin else (0, 1)
        ),
        lines=[Line("", x, difference, Pen(BLACK, "thin"))],
        areas=areas,
        rules=[Rule("y", 0)],
        bars=bars,
        caption=f'Below zero "{first.label}" costs less than "{second.label}"{about_bars}.',
        plot_title=describe_sides_of_zero(above=second.label, below=first.label),
    )


def chart_banded_difference(result: MurphyDifference) -> Chart:
    """Chart the result of `murphy_difference`, with its confidence band."""
    order = np.argsort(result.thresholds)
    curves = [
        (result.left_values[order], result.values[order]),
        (result.left_lower[order], result.lower[order]),
        (result.left_upper[order], result.upper[order]),
    ]
    x, (difference, lower, upper) = _trace_curves(result.thresholds[order], curves, result.span)
    band = Area(f"{percent(result.confidence)} {result.band} band", x, lower, upper, "#d5d5d5")
    winning_ranges = {
        str(role): rows[["start", "stop"]].to_numpy()
        for role, rows in result.ranges.groupby("better")
    }
    benchmark, competitor = _name_contenders(result, winning_ranges)
    x_title = name_threshold_axis(result)
    return chart_murphy_difference(benchmark, competitor, x, difference, x_title, result.span, band)


def chart_scanned_difference(
    hypothesis: Hypothesis, winning_ranges: Mapping[str, ArrayLike]
) -> Chart:
    """Chart the benchmark's Murphy curve less the competitor's, and mark where each is better.

    `winning_ranges` holds the (low, high) thresholds between which the scan test found a forecast
    significantly better. Its keys are "benchmark" and "competitor", and either may be absent.
    """
    curve, span = exact_difference(hypothesis), choose_difference_span(hypothesis)
    x, (difference,) = _trace_curves(curve.thresholds, [(curve.left_values, curve.values)], span)
    benchmark, competitor = _name_contenders(hypothesis, winning_ranges)
    x_title = name_threshold_axis(hypothesis)
    return chart_murphy_difference(benchmark, competitor, x, difference, x_title, span)


def describe_sides_of_zero(above: str, below: str) -> str:
    """Return a plot's title that names the forecast which is better on each side of zero."""
    return f"Above zero: {above} has the lower loss\nBelow zero: {below} has the lower loss"


def span_curves(curves: Sequence[MurphyCurve]) -> Span:
    """Return the lowest and the highest threshold that a plot of all these curves should show."""
    return min(curve.span[0] for curve in curves), max(curve.span[1] for curve in curves)


def _name_contenders(
    pair: MurphyDifference | Hypothesis, winning_ranges: Mapping[str, ArrayLike]
) -> tuple[Contender, Contender]:
    """Return a label, a colour and the winning ranges for the benchmark, and for the competitor.

    `winning_ranges` maps "benchmark" and "competitor" to the ranges of thresholds on which that
    forecast is significantly better. The benchmark is orange, and the competitor is blue.
    """
    return (
        Contender(shorten(pair.benchmark), ORANGE, winning_ranges.get("benchmark", [])),
        Contender(shorten(pair.competitor), BLUE, winning_ranges.get("competitor", [])),
    )


def _shade_range(x: np.ndarray, y: np.ndarray, ends: np.ndarray, colour: str) -> Area:
    """Return the area between a curve and zero, from one end of a range of x to the other."""
    inside = (x >= ends[0]) & (x <= ends[1])
    return Area("", x[inside], np.zeros(inside.sum()), y[inside], colour, opacity=0.25)


def _trace_curves(
    thresholds: np.ndarray, curves: list[tuple[np.ndarray, np.ndarray]], span: Span
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the points that draw curves with jumps: their shared x, and each curve's y.

    A curve is given as its left limits and its values at the `thresholds`. The path visits both, so
    a jump is a vertical line. A long path is thinned in a way that leaves its picture the same.
    """
    x = np.repeat(thresholds, 2)
    paths = [np.column_stack(curve).ravel() for curve in curves]
    if len(x) <= 8 * COLUMNS:
        return x, paths
    kept = _find_column_extremes(x, paths, span)
    return x[kept], [y[kept] for y in paths]


def _find_column_extremes(x: np.ndarray, paths: list[np.ndarray], span: Span) -> np.ndarray:
    """Return the indices of the points to keep, so that thinned curves look the same when drawn.

    `paths` holds each curve's y values at `x`. The visible `span` of x is cut into narrow vertical
    strips. Each strip keeps its first and last point, and each curve's lowest and highest point.
    """
    starts = np.unique(np.append(0, np.searchsorted(x[:-1], np.linspace(*span, COLUMNS))))
    sizes = np.diff(starts, append=len(x))
    positions = [starts, starts - 1]
    for y in paths:
        for extreme in np.minimum, np.maximum:
            at_extreme = np.flatnonzero(y == np.repeat(extreme.reduceat(y, starts), sizes))
            positions.append(at_extreme[np.searchsorted(at_extreme, starts)])
    return np.unique(np.concatenate(positions) % len(x))


def _values_in_view(x: np.ndarray, y: np.ndarray, span: Span) -> np.ndarray:
    """Return a curve's values inside the span, and at the span's two ends."""
    return np.append(y[(x >= span[0]) & (x <= span[1])], np.interp(span, x, y))


def _pad_span(span: Span) -> Span:
    """Return the span with a small margin on each side. Even a single point gets some width."""
    margin = 0.02 * (span[1] - span[0]) or abs(span[0]) / 10 or 1
    return span[0] - margin, span[1] + margin
