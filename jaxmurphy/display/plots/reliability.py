"""Plots of calibration and discrimination."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jaxmurphy.calibration.decompose import Decomposition
from jaxmurphy.display.charts.calibration_charts import (
    CHANCE_ASSUMPTION,
    chart_loss_split,
    chart_reliability_with_band,
)
from jaxmurphy.display.charts.chart import COLOURS
from jaxmurphy.display.plots.draw_chart import draw_chart
from jaxmurphy.display.plots.style import (
    DARK_GREY,
    LEGEND_BELOW,
    add_legend,
    prepare_axes,
    set_titles,
    split_names_and_results,
)
from jaxmurphy.display.text.text_table import shorten_names

# Once the colours have run out, the next forecasts take the next of these markers.
MARKERS = "osD^v"


def draw_reliability(
    decomposition: Decomposition, ax: Axes | None, level: float | None, category: Hashable | None
) -> Axes:
    """Draw a forecast's reliability diagram at one level or category, and return the axes."""
    chart = chart_reliability_with_band(decomposition, level, category)
    return draw_chart(chart, ax, legend={"loc": "upper left"})


def draw_loss_split(decomposition: Decomposition, ax: Axes | None) -> Axes:
    """Draw a forecast's Murphy curve and the terms that it splits into, and return the axes.

    The terms are its miscalibration, discrimination and uncertainty at each threshold.
    """
    return draw_chart(chart_loss_split(decomposition), ax, legend={"loc": "best"})


def decomposition_diagram(
    decompositions: Iterable[Decomposition] | Mapping[Any, Decomposition], ax: Axes | None = None
) -> Axes:
    """Draw miscalibration against discrimination, for several forecasts of the same outcomes.

    Args:
        decompositions: results of `decompose`, named by a dict's keys or by themselves.
        ax: the axes to draw on. By default, those of a new figure.

    Returns:
        The axes. A grey tick beside each forecast marks the miscalibration of chance alone.

    Raises:
        InputError: if these are not decompositions.

    >>> import jaxmurphy as jm
    >>> from matplotlib.figure import Figure
    >>> parts = {"A": jm.decompose([1, 2, 3], [1, 3, 2], jm.Mean())}
    >>> jm.decomposition_diagram(parts, Figure().subplots()).get_xlabel()
    'Miscalibration'
    """
    names, results = split_names_and_results(
        "decompositions", decompositions, Decomposition, "jm.decompose"
    )
    ax = prepare_axes(ax)
    miscalibration = [result.miscalibration for result in results]
    discrimination = [result.discrimination for result in results]
    by_chance = [result.miscalibration_by_chance for result in results]
    ax.hlines(discrimination, by_chance, miscalibration, color="#d5d5d5", linewidth=0.8)
    label = f"chance alone, {CHANCE_ASSUMPTION}"
    legend_entries = [ax.scatter(by_chance, discrimination, 50, DARK_GREY, marker="|", label=label)]
    for number, label in enumerate(shorten_names(names, 24)):
        colour = COLOURS[number % len(COLOURS)]
        marker = MARKERS[number // len(COLOURS) % len(MARKERS)]
        point = miscalibration[number], discrimination[number]
        legend_entries.append(ax.scatter(*point, 36, colour, marker=marker, label=label, zorder=3))
    ax.margins(0.1)
    ax.set(xlim=(0, ax.get_xlim()[1]), ylim=ax.get_ylim())
    _draw_lines_of_equal_loss(ax)
    title = "Up and to the left is better\nThe loss is the same along a grey line"
    set_titles(ax, title, "Miscalibration", "Discrimination")
    add_legend(ax, legend_entries, **LEGEND_BELOW)
    return ax


def _draw_lines_of_equal_loss(ax: Axes) -> None:
    """Cover the axes with diagonals, along which discrimination less miscalibration is constant."""
    left, right = ax.get_xlim()
    bottom, top = ax.get_ylim()
    for offset in np.linspace(bottom - right, top - left, 9):
        heights = [left + offset, right + offset]
        ax.plot([left, right], heights, color="#ececec", linewidth=0.8, zorder=0)
