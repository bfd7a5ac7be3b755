"""Plots of Murphy curves, of their differences, and of a test's distribution under H0."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from jaxmurphy._utils.formatting import figures, percent
from jaxmurphy.curves.murphy_curve import MurphyCurve
from jaxmurphy.curves.murphy_difference import MurphyDifference
from jaxmurphy.display.charts.chart import ORANGE, choose_pen
from jaxmurphy.display.charts.murphy_charts import chart_banded_difference, chart_murphy_diagram
from jaxmurphy.display.plots.draw_chart import LINE_STYLES, draw_chart
from jaxmurphy.display.plots.style import (
    DARK_GREY,
    LEGEND_BELOW,
    add_legend,
    prepare_axes,
    set_titles,
    split_names_and_results,
)
from jaxmurphy.display.text.text_table import shorten
from jaxmurphy.inference.yen_yen import DominanceResult


def murphy_diagram(
    curves: Iterable[MurphyCurve] | Mapping[Any, MurphyCurve], ax: Axes | None = None
) -> Axes:
    """Draw the Murphy curves of several forecasts (Ehm et al., 2016). Lower is better.

    Args:
        curves: results of `murphy_curve`, named by a dict's keys or by themselves.
        ax: the axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: if these are not Murphy curves.

    >>> import jaxmurphy as jm
    >>> from matplotlib.figure import Figure
    >>> curves = {name: jm.murphy_curve([x], [1], jm.Mean()) for name, x in [("A", 2), ("B", 3)]}
    >>> ax = jm.murphy_diagram(curves, Figure().subplots())
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['A', 'B']
    """
    names, results = split_names_and_results("curves", curves, MurphyCurve, "jm.murphy_curve")
    ax = prepare_axes(ax)
    # Curves that are on the axes already keep their pens, and their place in the legend.
    pens = [choose_pen(len(ax.lines) + number) for number in range(len(results))]
    draw_chart(chart_murphy_diagram(results, [shorten(name) for name in names], pens), ax)
    add_legend(ax, list(ax.lines), loc="best")
    return ax


def draw_banded_difference(result: MurphyDifference, ax: Axes | None) -> Axes:
    """Draw a difference of two Murphy curves with its band, and return the axes."""
    return draw_chart(chart_banded_difference(result), ax)


def draw_null_distribution(result: DominanceResult, ax: Axes | None) -> Axes:
    """Draw a histogram of a test's resampled statistics, and return the axes.

    Vertical lines mark the observed statistic and the critical value.
    """
    ax = prepare_axes(ax)
    counts, edges = _bin_resampled_statistics(result)
    histogram = ax.stairs(counts, edges, fill=True, color="#b9cfe0", label="resampled under H0")
    legend_entries: list[Artist] = [histogram]
    significance = result.method.significance
    critical_value = result.critical_value(significance)
    if np.isfinite(critical_value):
        label = f"{percent(significance)} critical value"
        line = ax.axvline(critical_value, color=DARK_GREY, label=label, **LINE_STYLES["dashed"])
        legend_entries.append(line)
    label = f"observed, p = {result.pvalue:.3g}"
    legend_entries.append(ax.axvline(result.statistic, color=ORANGE, linewidth=2, label=label))

    title = "The statistic against its bootstrap distribution"
    if result.range is not None:
        title = "The scan against its distribution under Rademacher signs"
        if result.statistic > 0:
            low, high = figures(*result.range)
            title += f"\nThe advantage is clearest from {low} to {high}"
    set_titles(ax, title, "Statistic", "Resamples")
    add_legend(ax, legend_entries, **(LEGEND_BELOW | {"ncols": 3, "columnspacing": 1}))
    return ax


def _bin_resampled_statistics(result: DominanceResult) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts and the edges of a histogram. If all values are equal, it is a thin bar."""
    draws = result.null_distribution
    if np.ptp(draws):
        return np.histogram(draws, bins=40)
    half_width = (abs(result.statistic) or 1) / 100
    return np.array([len(draws)]), draws[0] + np.array([-half_width, half_width])
