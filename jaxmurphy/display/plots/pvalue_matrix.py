"""The plot of a comparison: a matrix of its pairwise verdicts."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap

from jaxmurphy._utils.formatting import percent
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.display.charts.chart import BLUE
from jaxmurphy.display.plots.style import (
    LITERAL,
    draw_cells,
    prepare_axes,
    set_titles,
    slant_labels,
)
from jaxmurphy.display.text.text_table import shorten

WIN_SHADES = LinearSegmentedColormap.from_list("wins", ["#ececec", BLUE])

# With more competitors than this, the cells are too small to hold text.
MOST_LEGIBLE_COLUMNS = 12


def draw_verdict_matrix(comparison: Comparison, ax: Axes | None) -> Axes:
    """Draw the pairwise tests as a grid of benchmarks by competitors, and return the axes.

    A cell is blue if its column's competitor is significantly better than its row's benchmark under
    some loss. If the cases are split into groups, it is darker the more groups that holds in.
    """
    ax = prepare_axes(ax)
    benchmarks = _list_tested(comparison, "benchmark")
    competitors = _list_tested(comparison, "competitor")
    row_of = {name: row for row, name in enumerate(benchmarks)}
    column_of = {name: column for column, name in enumerate(competitors)}
    is_legible = len(competitors) <= MOST_LEGIBLE_COLUMNS
    shades = np.full((len(benchmarks), len(competitors)), np.nan)
    tests_by_pair = comparison.pairs.groupby(["benchmark", "competitor"], sort=False)
    for (benchmark, competitor), tests in tests_by_pair:
        row, column = row_of[benchmark], column_of[competitor]
        n_wins = int((tests["adjusted_pvalue"] <= comparison.significance).sum())
        shades[row, column] = 0.3 + 0.7 * n_wins / len(comparison.parts) if n_wins else 0
        if is_legible:
            ax.text(
                column,
                row,
                _format_cell(comparison, tests["adjusted_pvalue"], n_wins),
                ha="center",
                va="center",
                color="white" if shades[row, column] > 0.7 else "black",
                fontweight="bold" if n_wins else "normal",
                fontsize="small" if len(competitors) <= 8 else "xx-small",
            )
    edge_colour = "white" if len(competitors) <= 60 else "none"
    draw_cells(ax, shades, cmap=WIN_SHADES, vmin=0, vmax=1, edgecolors=edge_colour)
    _label_ticks(ax.xaxis, competitors, **slant_labels(30))
    _label_ticks(ax.yaxis, benchmarks)

    content = "Adjusted p-values" if is_legible else "Pairs"
    title = (
        f"{'Groups' if comparison.groups else content}: blue where the competitor\n"
        f"is better under some loss, at {percent(comparison.significance)}"
    )
    set_titles(ax, title, "Competitor", "Benchmark")
    return ax


def _list_tested(comparison: Comparison, role: str) -> list[Hashable]:
    """Return the forecasts that some test has in this role, "benchmark" or "competitor"."""
    tested = set(comparison.pairs[role])
    return [name for name in comparison.forecasts if name in tested]


def _format_cell(comparison: Comparison, pvalues: pd.Series, n_wins: int) -> str:
    """Return the text for one pair of forecasts in the grid of tests: its adjusted p-value.

    If the cases are split into groups, the text is like "2 of 5" instead. It gives `n_wins`, the
    number of groups in which the competitor is significantly better.
    """
    if comparison.groups:
        return f"{n_wins} of {len(comparison.parts)}"
    return "<0.001" if pvalues.min() < 0.001 else f"{pvalues.min():.3f}"


def _label_ticks(axis: Axis, names: list[Hashable], **options: Any) -> None:
    """Put forecasts' names along an axis. Of 30 or more, evenly spaced ones are named."""
    ticks = range(0, len(names), 1 + len(names) // 30)
    labels = [shorten(names[tick], 26) for tick in ticks]
    axis.set_ticks(ticks, labels, fontsize="small", **options, **LITERAL)
