"""Charts of calibration: reliability diagrams, quantile coverage, and the split of a loss."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from jaxmurphy._utils.checks import require_one_fraction
from jaxmurphy._utils.formatting import figure
from jaxmurphy.calibration.components import LevelwiseForecast
from jaxmurphy.calibration.decompose import Decomposition
from jaxmurphy.curves.murphy_curve import trimmed_range
from jaxmurphy.display.charts.chart import (
    BLACK,
    BLUE,
    DASH_PATTERNS,
    GREY,
    GUIDE,
    ORANGE,
    Area,
    Chart,
    ChartAxis,
    Line,
    Pen,
    space_evenly,
)
from jaxmurphy.display.charts.murphy_charts import LOSS_TITLE
from jaxmurphy.display.text.text_table import name_threshold_axis, shorten
from jaxmurphy.functionals import Functional

CHANCE_ASSUMPTION = "if rows are independent"

# A forecast that takes at most this many values gets a marker at each step of its curve.
MOST_MARKED_VALUES = 20


class Recalibration(NamedTuple):
    """A forecast's values and their isotonic regression, both in increasing order."""

    label: str
    forecasts: np.ndarray
    fitted: np.ndarray
    pen: Pen


def chart_reliability(
    recalibrations: Sequence[Recalibration],
    functional: Functional,
    outcome_name: Hashable,
    most_points: int | None = None,
) -> Chart:
    """Chart a reliability diagram: each forecast's values against their recalibrated values.

    The recalibrated values are the isotonic regression of the outcome on the forecast (the CORP
    method), so a calibrated forecast follows the diagonal. Each of the `recalibrations` gives one
    line, of at most `most_points` points. `functional` and `outcome_name` choose the y axis's
    title.
    """
    low, high = trimmed_range([curve.forecasts for curve in recalibrations])
    margin = 0.03 * (high - low) or abs(low) / 10 or 0.1
    span = low - margin, high + margin

    lines = [Line("", span, span, GUIDE)]
    in_view = np.array(span)
    for label, forecasts, fitted, pen in recalibrations:
        steps = np.flatnonzero(np.diff(fitted))
        corners = np.unique([0, *steps, *(steps + 1), len(forecasts) - 1])
        corners = corners[space_evenly(len(corners), most_points)]
        has_markers = len(np.unique(forecasts)) <= MOST_MARKED_VALUES
        lines.append(Line(label, forecasts[corners], fitted[corners], pen, None, has_markers))
        in_view = np.append(in_view, fitted[(forecasts >= span[0]) & (forecasts <= span[1])])

    is_probability = not functional.has_units or functional.domain == (0, 1)
    followed = f"What followed: {shorten(outcome_name)}"
    y_margin = 0.03 * np.ptp(in_view)
    return Chart(
        title="Reliability diagram",
        x_axis=ChartAxis("Forecast", span),
        y_axis=ChartAxis(
            "How often it happened" if is_probability else followed,
            limits=(in_view.min() - y_margin, in_view.max() + y_margin),
        ),
        lines=lines,
        caption="A calibrated forecast follows the grey diagonal: above it the forecast was too "
        "low, and below it too high, though the ends rest on few cases.",
    )


def chart_reliability_with_band(
    decomposition: Decomposition, level: float | None, category: Hashable | None
) -> Chart:
    """Chart one forecast's reliability diagram, with a histogram of its values and a chance band.

    At each forecast value, the band holds 90% of the curves that a calibrated forecast would give.
    If the forecast has several quantile levels or categories, `level` or `category` chooses the one
    to draw.
    """
    column, is_complement, which_column = _choose_column(decomposition, level, category)

    def sort_column(values: np.ndarray) -> np.ndarray:
        """Return the chosen column's values in order, taken from 1 if its event is the opposite."""
        return np.sort(1 - values[column] if is_complement else values[column])

    forecasts = sort_column(decomposition.columns.forecasts)
    fitted = sort_column(decomposition.columns.fits[0])
    chart = chart_reliability(
        [Recalibration("recalibrated", forecasts, fitted, Pen(ORANGE))],
        decomposition.functional,
        decomposition.cases.outcome_name,
    )
    chance = decomposition.chance
    low, high = map(sort_column, chance.band)
    band_label = "90% of fits, if it were calibrated"
    band = Area(band_label, sort_column(chance.forecasts), low, high, "#b9cfe0")
    return _add_histogram(chart._replace(areas=[band]), forecasts)._replace(
        plot_title=f"Reliability of {shorten(decomposition.name)}{which_column}\n"
        + _describe_miscalibration(decomposition)
    )


def _choose_column(
    decomposition: Decomposition, level: float | None, category: Hashable | None
) -> tuple[int, bool, str]:
    """Choose which of a forecast's categories or quantile levels a reliability diagram shows.

    Each has a column of the forecast. The choice is that of `category`, or else the one nearest to
    `level`, which is ½ by default.

    Returns:
        The column's number; whether it holds the probability of the opposite event, so that it
        must be taken from 1; and words for a title, such as ", at level 0.9".
    """
    if level is not None:
        require_one_fraction("level", level)
    functional = decomposition.functional
    if category is not None or functional.column_names == "labels":
        column, is_complement, event = functional.presentation.choose_event(category)
        return column, is_complement, f", for {shorten(event, 24)}"
    levels = np.atleast_1d(decomposition.columns.functional.level)
    column = int(np.argmin(np.abs(levels - (level or 0.5))))
    return column, False, f", at level {levels[column]:.3g}" if len(levels) > 1 else ""


def _add_histogram(chart: Chart, forecasts: np.ndarray) -> Chart:
    """Extend a chart downwards by a strip that holds a histogram. Both axes must have limits."""
    assert chart.y_axis.limits is not None
    bottom, top = chart.y_axis.limits
    floor = bottom - 0.14 * (top - bottom)
    counts, edges = np.histogram(forecasts, 30, chart.x_axis.limits)
    heights = np.repeat(0.16 * (top - bottom) * counts / counts.max(), 2)
    corners = np.repeat(edges, 2)[1:-1]
    floors = np.full(len(corners), floor)
    histogram = Area("the forecasts", corners, floors, floors + heights, "#c9c9c9")
    y_axis = chart.y_axis._replace(limits=(floor, top))
    return chart._replace(y_axis=y_axis, areas=[histogram, *chart.areas])


def _describe_miscalibration(decomposition: Decomposition) -> str:
    """Return a line that sets the miscalibration beside what a calibrated forecast could reach."""
    observed = figure(decomposition.miscalibration, 3)
    by_chance = figure(decomposition.chance_level(), 2)
    return f"Miscalibration {observed}; by chance up to {by_chance}, {CHANCE_ASSUMPTION}"


def chart_quantile_coverage(
    forecasts: Sequence[LevelwiseForecast], labels: Sequence[str], pens: Sequence[Pen]
) -> Chart:
    """Chart the share of outcomes under each quantile, for forecasts with the same levels.

    An outcome that equals a quantile counts as half under it.
    """
    levels = np.asarray(forecasts[0].functional.level)
    order = np.argsort(levels)
    lines = [Line("", [0, 1], [0, 1], GUIDE)]
    for forecast, label, pen in zip(forecasts, labels, pens, strict=True):
        is_under = (np.sign(forecast.forecasts - forecast.outcome) + 1) / 2
        shares = np.average(is_under, axis=1, weights=forecast.weight)
        lines.append(Line(label, levels[order], shares[order], pen))
    return Chart(
        title="Quantile coverage",
        x_axis=ChartAxis("Quantile level"),
        y_axis=ChartAxis("Share of outcomes under it"),
        lines=lines,
        caption="A calibrated forecast follows the grey diagonal: a flatter curve is too narrow, "
        "and a higher one is too high.",
    )


def chart_loss_split(decomposition: Decomposition) -> Chart:
    """Chart a forecast's Murphy curve, with its miscalibration, discrimination and uncertainty."""
    thresholds = np.linspace(*decomposition.curves[0].span, 1200)
    curves = decomposition.split(thresholds).drop(columns="threshold")
    pens = map(Pen, [BLACK, ORANGE, BLUE, GREY], DASH_PATTERNS)
    lines = [
        Line(str(name).removeprefix("mean_"), thresholds, values.to_numpy(), pen)
        for (name, values), pen in zip(curves.items(), pens, strict=True)
    ]
    title = f"{shorten(decomposition.name)}: loss = miscalibration − discrimination + uncertainty"
    return Chart(
        title=title,
        x_axis=ChartAxis(name_threshold_axis(decomposition)),
        y_axis=ChartAxis(LOSS_TITLE, limits=(0, 1.05 * curves.to_numpy().max() or 1)),
        lines=lines,
        plot_title=f"{title}\n{_describe_miscalibration(decomposition)}",
    )
