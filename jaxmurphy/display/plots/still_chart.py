"""One of the report's charts in matplotlib, for a reader whose browser runs no scripts."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from jaxmurphy.display.charts.chart import Chart, space_evenly
from jaxmurphy.display.plots.style import LINES, LITERAL, add_legend, prepare_axes, set_titles
from jaxmurphy.errors import printable

STYLES: dict[str, dict[str, Any]] = {
    "solid": {"linewidth": 1.4},
    "dashed": {"linewidth": 1.4, "linestyle": LINES[1]},
    "dots": {"linestyle": "", "marker": "o", "markersize": 2.5},
    "bar": {"linewidth": 7, "alpha": 0.5, "solid_capstyle": "butt"},
    "guide": {"linewidth": 0.8},
}


def draw_chart(chart: Chart, ax: Axes | None) -> Axes:
    ax, named = prepare_axes(ax), []
    for line in chart.lines:
        style = STYLES["dots" if np.ptp(line.x) == 0 else line.style]
        (drawn,) = ax.plot(line.x, line.y, color=line.colour, label=printable(line.label), **style)
        named += [drawn] * bool(line.label)
        if line.band is not None:
            ax.fill_between(line.x, *np.asarray(line.band), color=line.colour, alpha=0.15, lw=0)
    if chart.is_log:
        ax.set_yscale("log")
        ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
        ax.yaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    if chart.labels:
        ticks = space_evenly(len(chart.labels), 45 // (max(map(len, chart.labels)) + 3))
        ax.set_xticks(ticks, [chart.labels[x] for x in ticks], **LITERAL)
    set_titles(ax, "", printable(chart.x_title), chart.y_title)
    if named:
        add_legend(ax, named, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax
