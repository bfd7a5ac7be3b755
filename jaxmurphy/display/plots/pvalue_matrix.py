"""The matrix of pairwise verdicts."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from jaxmurphy._utils.formatting import percent
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.display.plots.style import COLOURS, LITERAL, prepare_axes, set_titles
from jaxmurphy.display.text.text_table import shorten


def verdict_matrix(comparison: Comparison, ax: Axes | None) -> Axes:
    ax, level, groups = prepare_axes(ax), comparison.significance, len(comparison.parts)
    pairs = comparison.pairs
    rows, columns = (
        [name for name in comparison.forecasts if name in tested]
        for tested in (set(pairs["benchmark"]), set(pairs["competitor"]))
    )
    row_of, column_of = ({name: i for i, name in enumerate(x)} for x in (rows, columns))
    share = np.full((len(rows), len(columns)), np.nan)
    legible = len(columns) <= 12
    for (benchmark, competitor), found in pairs.groupby(["benchmark", "competitor"], sort=False):
        pvalues, place = found["adjusted_pvalue"], (row_of[benchmark], column_of[competitor])
        wins = int((pvalues <= level).sum())
        share[place] = 0.3 + 0.7 * wins / groups if wins else 0
        if legible:
            text = "<0.001" if pvalues.min() < 0.001 else f"{pvalues.min():.3f}"
            ax.text(
                *place[::-1],
                f"{wins} of {groups}" if comparison.groups else text,
                ha="center",
                va="center",
                color="white" if share[place] > 0.7 else "black",
                fontweight="bold" if wins else "normal",
                fontsize="small" if len(columns) <= 8 else "xx-small",
            )
    shades = LinearSegmentedColormap.from_list("wins", ["#ececec", COLOURS[0]])
    ax.pcolormesh(
        *(np.arange(size + 1) - 0.5 for size in share.shape[::-1]),
        share,
        cmap=shades,
        vmin=0,
        vmax=1,
        edgecolors="white" if len(columns) <= 60 else "none",
    )
    ax.set_ylim(len(rows) - 0.5, -0.5)
    style: Any
    for axis, names, style in (
        (ax.xaxis, columns, {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}),
        (ax.yaxis, rows, {}),
    ):
        shown = range(0, len(names), 1 + len(names) // 30)
        axis.set_ticks(
            shown, [shorten(names[i], 26) for i in shown], fontsize="small", **style, **LITERAL
        )
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    cells = "Groups" if comparison.groups else "Adjusted p-values" if legible else "Pairs"
    title = f"{cells}: blue where the competitor\nis better under some loss, at {percent(level)}"
    set_titles(ax, title, "Competitor", "Benchmark")
    return ax
