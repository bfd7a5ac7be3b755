"""Choose the data of the report's charts for one forecast and its reference.

Each function returns the charts of one section of the report, or none if they do not apply.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from jaxmurphy.calibration.components import LevelwiseForecast
from jaxmurphy.curves.murphy_curve import MurphyCurve, make_murphy_curve
from jaxmurphy.display.charts.calibration_charts import (
    Recalibration,
    chart_quantile_coverage,
    chart_reliability,
)
from jaxmurphy.display.charts.chart import Chart, space_evenly
from jaxmurphy.display.charts.gain_charts import chart_gains_by_lead, chart_gains_by_series
from jaxmurphy.display.charts.murphy_charts import (
    Contender,
    chart_murphy_diagram,
    chart_murphy_difference,
    span_curves,
)
from jaxmurphy.display.charts.shown_pair import PAIR_PENS, ShownPair
from jaxmurphy.display.charts.time_charts import chart_cumulative_difference
from jaxmurphy.display.text.gain_cells import MOST_LISTED_SERIES
from jaxmurphy.display.text.text_table import shorten
from jaxmurphy.inference.hypotheses import Hypothesis
from jaxmurphy.judging.pairwise import PairWin
from jaxmurphy.summary.requests import Advantages

# Of forecasts of categories, at most this many events get a reliability diagram.
MOST_EVENTS = 4


def chart_pair_by_threshold(pair: ShownPair, wins: Sequence[PairWin]) -> list[Chart]:
    """Return two charts: the Murphy curves of a forecast and its reference, and their difference.

    The second chart marks the `wins`, which are the ranges of thresholds on which a test found one
    of the two significantly better.
    """
    shared, about_sample = pair.sample_shared_cases()
    curves = [make_murphy_curve(shared.cases, name, shared.functional) for name in pair.names]
    grid = _choose_thresholds(shared, curves, pair.most_points)
    diagram = chart_murphy_diagram(curves, pair.labels, PAIR_PENS, grid)

    forecast, reference = (
        Contender(label, pen.colour, _list_winning_ranges(name, wins))
        for name, label, pen in zip(pair.names, pair.labels, PAIR_PENS, strict=True)
    )
    differences = np.subtract(diagram.lines[0].y, diagram.lines[1].y)
    difference = chart_murphy_difference(
        forecast, reference, grid, differences, diagram.x_axis.title, span=(grid[0], grid[-1])
    )
    return [_extend_title(chart, about_sample) for chart in (diagram, difference)]


def _choose_thresholds(pair: Hypothesis, curves: list[MurphyCurve], count: int) -> np.ndarray:
    """Return `count` evenly spaced thresholds at which to draw two forecasts' Murphy `curves`.

    They cover the middle 95% of the forecasts' values and a margin, within the curves' own span.

    A long tail is cut off, as it would squeeze the rest of the diagram into a spike.
    """
    low, high = span_curves(curves)
    values = np.concatenate(
        [pair.functional.thresholded_values(x) for x in pair.forecasts()], axis=None
    )
    start, stop = np.quantile(values, [0.025, 0.975])
    if stop > start:
        margin = (stop - start) / 2
        low, high = max(low, start - margin), min(high, stop + margin)
    return np.linspace(low, high, count)


def _list_winning_ranges(name: Hashable, wins: Sequence[PairWin]) -> list[tuple[float, float]]:
    """Return the (low, high) thresholds between which the forecast `name` beat its rival.

    `wins` are the significant results of the pair's tests. One that concerns only a piece of the
    loss, such as the upper quantile levels, is left out, as a Murphy diagram cannot show it.
    """
    ranges = [win.range for win in wins if win.pair_test.competitor == name]
    return [(span.low, span.high) for span in ranges if span.standard]


def chart_pair_by_lead(pair: ShownPair, confidence: float) -> list[Chart]:
    """Chart a forecast's loss relative to its reference's at each lead time, with intervals.

    Return a list of that one chart, or an empty list if there are fewer than two lead times.
    """
    if len(pair.gain.by_lead) < 2:
        return []
    pens = {pair.name: PAIR_PENS[0]}
    return [chart_gains_by_lead(pair.gains, pens, confidence, pair.most_points)]


def chart_pair_by_series(pair: ShownPair) -> list[Chart]:
    """Chart a forecast's loss relative to its reference's in each series.

    Return a list of that one chart, or an empty list if the series are so few that the report's
    table lists them all.
    """
    if len(pair.gain.by_series) <= MOST_LISTED_SERIES:
        return []
    return [chart_gains_by_series(pair.gains, pair.name, pair.most_points)]


def chart_pair_calibration(pair: ShownPair) -> list[Chart]:
    """Return the charts that show how well the two forecasts are calibrated.

    Forecasts of one number get a reliability diagram, and those of categories get one for each of
    a few events. Sets of quantiles and ensembles get a chart of their coverage.
    """
    shared, about_sample = pair.sample_shared_cases()
    if not shared.functional.decomposes:
        return []
    forecasts = LevelwiseForecast.of(shared)
    events = shared.functional.presentation.event_names()
    if events:
        charts = [
            _extend_title(_chart_column(pair, forecasts, i), f' for "{shorten(events[i])}"')
            for i in space_evenly(len(events), MOST_EVENTS)
        ]
    elif len(forecasts[0].forecasts) > 1:
        charts = [chart_quantile_coverage(forecasts, pair.labels, PAIR_PENS)]
    else:
        charts = [_chart_column(pair, forecasts, 0)]
    return [_extend_title(chart, about_sample) for chart in charts]


def _chart_column(pair: ShownPair, forecasts: Sequence[LevelwiseForecast], column: int) -> Chart:
    """Return a reliability diagram that has a line for a forecast and one for its reference.

    `column` is the index of the event to draw, if the two `forecasts` are of categories. It is 0
    for forecasts of one number.
    """
    recalibrations = []
    for forecast, label, pen in zip(forecasts, pair.labels, PAIR_PENS, strict=True):
        values, fitted = forecast.forecasts[column], forecast.fits[0][column]
        recalibrations.append(Recalibration(label, np.sort(values), np.sort(fitted), pen))
    group = pair.gains.board.group
    return chart_reliability(recalibrations, group.functional, group.outcome_name, pair.most_points)


def chart_pair_over_time(
    pair: ShownPair, episodes: Sequence[slice], period_noun: str
) -> list[Chart]:
    """Chart the running sum over time of a forecast's loss less its reference's.

    `episodes` are runs of the shared periods to mark, because they hold most of the difference.
    `period_noun` is what the axis calls a period. Return a list of that one chart, or an empty list
    if the two share fewer than three periods.
    """
    group = pair.gains.board.group
    first, second = pair.names
    totals = pair.gains.summary[Advantages(group.number, first, second, by=("period",))]
    shared_periods = group.axes["period"].labels[totals.weight > 0]
    if len(shared_periods) < 3:
        return []
    chart = chart_cumulative_difference(
        pair.labels,
        shared_periods,
        totals.differential(),
        episodes,
        period_noun,
        most_points=2 * pair.most_points,
    )
    return [chart]


def _extend_title(chart: Chart, ending: str) -> Chart:
    return chart._replace(title=chart.title + ending)
