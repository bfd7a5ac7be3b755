"""Charts of forecasts' gains over the reference, by lead and by series."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxmurphy._utils.formatting import label_text, percent
from jaxmurphy.display.charts.chart import BLUE, Chart, ChartAxis, Line, Pen, Rule, space_evenly
from jaxmurphy.display.text.gain_cells import Measure, choose_measure, rank_series
from jaxmurphy.display.text.text_table import shorten, shorten_names
from jaxmurphy.judging.group_gains import GroupGains

# Ratios get a logarithmic axis if the largest is more than this many times the smallest.
WIDE_SPREAD = 5

# With at most this many leads, each gets a marker.
MOST_MARKED_LEADS = 14


def chart_gain_axis(measure: Measure, gains: ArrayLike, title: str = "") -> ChartAxis:
    """Return an axis for `gains`, which compare forecasts' losses with a reference forecast's.

    `measure` says whether they are ratios or differences. The axis is logarithmic for positive
    ratios that spread widely.

    The ratio of 1 counts towards the spread, as it is always drawn.

    >>> from jaxmurphy.display.text.gain_cells import RATIO
    >>> [chart_gain_axis(RATIO, ratios).is_log for ratios in ([0.5, 2], [6, 7], [0, 7])]
    [False, True, False]
    """
    values = np.append(np.asarray(gains, float), 1)
    values = values[np.isfinite(values)]
    spreads_widely = 0 < WIDE_SPREAD * values.min() < values.max()
    return ChartAxis(title or measure.title, is_log=bool(measure.is_ratio and spreads_widely))


def chart_gains_by_lead(
    gains: GroupGains,
    pens: Mapping[Hashable, Pen],
    confidence: float,
    most_points: int | None = None,
) -> Chart:
    """Chart some forecasts' losses relative to the reference forecast's, at each lead time.

    Each such ratio or difference is called a gain, and is drawn with its confidence band. A pen is
    a line's colour and style.

    Args:
        gains: the gains of one group.
        pens: the pen of each forecast to draw. Each must have a gain at some lead.
        confidence: the confidence of the intervals in `gains`.
        most_points: the most leads to draw. Of more than this, evenly spaced ones are drawn.
    """
    leads = pd.Index(gains.of[gains.reference].by_lead["lead"])
    leads = leads[space_evenly(len(leads), most_points)]
    tables = [gains.of[name].by_lead for name in pens]
    tables = [table[table["lead"].isin(leads)] for table in tables]
    all_rows = pd.concat(tables)
    measure = choose_measure(all_rows)
    *labels, reference = shorten_names([*pens, gains.reference], 26)

    is_numeric = leads.dtype.kind in "iuf"
    if is_numeric:
        x_axis = ChartAxis("Lead", is_whole=True)
    else:
        x_axis = ChartAxis("Lead", labels=[shorten(label_text(lead), 16) for lead in leads])
    lines = []
    for label, pen, table in zip(labels, pens.values(), tables, strict=True):
        positions = table["lead"].to_numpy() if is_numeric else leads.get_indexer(table["lead"])
        values, *band = table[measure.columns].to_numpy().T
        has_markers = len(leads) <= MOST_MARKED_LEADS
        lines.append(Line(label, positions, values, pen, np.array(band), has_markers))

    subject = f'"{labels[0]}"' if len(labels) == 1 else "a forecast"
    return Chart(
        title="The gain at each lead",
        x_axis=x_axis,
        y_axis=chart_gain_axis(measure, all_rows[measure.columns]),
        lines=lines,
        rules=[Rule("y", measure.no_gain)],
        caption=f'Below the grey line {subject} has a lower loss than "{reference}", and clearly '
        f"so where its {percent(confidence)} band is below it too.",
        plot_title=f"Below the line is better than {reference}\n"
        f"Bands are {percent(confidence)} intervals at each lead",
    )


def chart_gains_by_series(gains: GroupGains, name: Hashable, most_points: int) -> Chart:
    """Chart one forecast's loss relative to the reference forecast's, with a dot for each series.

    The series run from the one where the forecast `name` does best to the one where it does worst.
    Of more than `most_points` series, evenly spaced ones are drawn.
    """
    table = rank_series(gains, name)
    measure = choose_measure(table)
    label, reference = shorten_names([name, gains.reference], 26)
    ranks = space_evenly(len(table), most_points)
    percentiles = 100 * (ranks + 0.5) / len(table)
    values = table[measure.column].to_numpy()[ranks]
    return Chart(
        title=f"The gain in each of {len(table):,} series",
        x_axis=ChartAxis("Series from best to worst, in percent", limits=(0, 100)),
        y_axis=chart_gain_axis(measure, values),
        lines=[Line("", percentiles, values, Pen(BLUE, "dots"))],
        rules=[Rule("y", measure.no_gain)],
        caption=f'Below the grey line lie the series in which "{label}" has a lower loss than '
        f'"{reference}".',
    )
