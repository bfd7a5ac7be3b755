"""Draw a `Chart` with matplotlib. `html/scripts/charts.js` draws the same parts in a browser."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from jaxmurphy.display.charts.chart import Area, Bars, Chart, ChartAxis, Line, LineStyle, Rule
from jaxmurphy.display.plots.style import (
    LEGEND_BELOW,
    LITERAL,
    add_legend,
    prepare_axes,
    set_titles,
)
from jaxmurphy.errors import printable

LINE_STYLES: dict[LineStyle, dict[str, Any]] = {
    "solid": {"linewidth": 1.3},
    "dashed": {"linewidth": 1.3, "linestyle": (0, (5, 1.5))},
    "dotted": {"linewidth": 1.3, "linestyle": (0, (1, 1))},
    "dash_dot": {"linewidth": 1.3, "linestyle": (0, (5, 1.5, 1, 1.5))},
    "thin": {"linewidth": 1},
    "dots": {"linestyle": "", "marker": "o", "markersize": 2.5},
    "guide": {"linewidth": 0.8, "zorder": 1.5},  # over the areas, and under the other lines
}

BAR_HEIGHT = 0.035  # as a share of the height of the axes

# About this many characters of tick labels fit side by side under a chart.
TICK_CHARACTERS = 45


def draw_chart(chart: Chart, ax: Axes | None, legend: Mapping[str, Any] = LEGEND_BELOW) -> Axes:
    """Draw a chart on these axes, or on those of a new figure, and return the axes.

    `legend` holds matplotlib's options for the legend, such as where it goes.
    """
    ax = prepare_axes(ax)
    drawn = [
        *((line.label, _draw_line(line, ax)) for line in chart.lines),
        *((area.label, _draw_area(area, ax)) for area in chart.areas),
        *((bars.label, _draw_bars(bars, ax)) for bars in chart.bars),
        *((rule.label, draw_rule(rule, ax)) for rule in chart.rules),
    ]
    set_up_axis(chart.x_axis, ax.xaxis)
    set_up_axis(chart.y_axis, ax.yaxis)
    if chart.is_over_dates:
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    x_title, y_title = printable(chart.x_axis.title), printable(chart.y_axis.title)
    set_titles(ax, chart.plot_title or printable(chart.title), x_title, y_title)

    legend_entries = []
    for label, artist in drawn:
        if label:
            artist.set_label(printable(label))
            legend_entries.append(artist)
    if legend_entries:
        add_legend(ax, legend_entries, **legend)
    return ax


def _draw_line(line: Line, ax: Axes) -> Artist:
    """Draw a line and its band. A line with one x value shows as a dot, and its band as a bar."""
    x, colour = np.asarray(line.x), line.pen.colour
    is_one_point = bool(np.all(x == x[:1]))
    style = LINE_STYLES[line.pen.style]
    if line.has_markers or is_one_point:
        style = style | {"marker": "o", "markersize": 4}
    (artist,) = ax.plot(x, line.y, color=colour, **style)
    if line.band is not None:
        low, high = np.asarray(line.band)
        if is_one_point:
            ax.vlines(x, low, high, color=colour, alpha=0.15, linewidth=4)
        else:
            ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    return artist


def _draw_area(area: Area, ax: Axes) -> Artist:
    return ax.fill_between(
        area.x, area.low, area.high, color=area.colour, alpha=area.opacity, linewidth=0
    )


def _draw_bars(bars: Bars, ax: Axes) -> Artist:
    """Draw bars along an edge of the axes. They stay there, whatever the limits of y become."""
    starts_and_widths = [(start, stop - start) for start, stop in np.asarray(bars.ranges)]
    bottom = 1 - BAR_HEIGHT if bars.edge == "top" else 0
    return ax.broken_barh(
        starts_and_widths,
        (bottom, BAR_HEIGHT),
        color=bars.colour,
        linewidth=0.5,  # so that a very short range can still be seen
        transform=ax.get_xaxis_transform(),
    )


def draw_rule(rule: Rule, ax: Axes) -> Artist:
    """Draw a horizontal or a vertical line across the whole of the axes."""
    draw: Any = ax.axvline if rule.axis == "x" else ax.axhline
    return draw(rule.value, color=rule.pen.colour, **LINE_STYLES[rule.pen.style])


def set_up_axis(description: ChartAxis, axis: Axis) -> None:
    """Give a matplotlib axis the scale, the ticks and the limits that are described.

    Call this after the data are drawn, as the ticks of a logarithmic axis depend on their range.
    """
    ax = axis.axes
    name = "x" if axis is ax.xaxis else "y"
    if description.is_log:
        ax.set(**{f"{name}scale": "log"})
        low, high = axis.get_data_interval()
        spread = max(high, 1) / min(low if low > 0 else axis.get_minpos(), 1)
        leading_digits = (1, 2, 5) if spread < 300 else (1,)
        axis.set(major_locator=LogLocator(subs=leading_digits), minor_locator=NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    if description.is_whole:
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if labels := description.labels:
        most_ticks = max(TICK_CHARACTERS // (max(map(len, labels)) + 3), 1)
        ticks = range(0, len(labels), -(-len(labels) // most_ticks))
        axis.set_ticks(ticks, [labels[tick] for tick in ticks], **LITERAL)
    if description.limits:
        ends = list(description.limits)
        is_automatic = ax.get_autoscalex_on() if name == "x" else ax.get_autoscaley_on()
        if not is_automatic:  # an earlier chart set the limits, and should stay in view
            ends += list(axis.get_view_interval())
        ax.set(**{f"{name}lim": (min(ends), max(ends))})
