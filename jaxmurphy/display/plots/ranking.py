"""The plot of an evaluation's ranking."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxmurphy._utils.formatting import label_text, percent
from jaxmurphy.display.plots.gain_plots import SHADES, axis_title, mark_the_reference
from jaxmurphy.display.plots.style import (
    COLOURS,
    GREY,
    LITERAL,
    add_legend,
    prepare_axes,
    set_titles,
)
from jaxmurphy.display.text.gain_cells import choose_measure
from jaxmurphy.display.text.text_table import shorten, shorten_names
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.gain_tables import GroupGains


def figure_size(evaluation: Evaluation) -> tuple[float, float]:
    """In inches, with room for every name."""
    forecasts, groups = len(evaluation.forecasts), len(evaluation.boards)
    if groups == 1:
        return 5.8, max(1.7 + 0.24 * forecasts, 2.6)
    return max(3.2 + 0.4 * forecasts, 5.8), min(max(2.4 + 0.24 * groups, 3.2), 40)


def leaderboard(evaluation: Evaluation, ax: Axes | None) -> Axes:
    ax = prepare_axes(ax, figure_size(evaluation))
    if len(evaluation.boards) > 1:
        _grid(evaluation, ax)
    else:
        _dots(evaluation.group_gains[0], 1 - evaluation.significance, ax)
    return ax


def _dots(gains: GroupGains, confidence: float, ax: Axes) -> None:
    board, sizes = gains.board, pd.DataFrame([gain.whole for gain in gains.of.values()])
    table = board.table.set_index("forecast").loc[list(gains.of)].reset_index()
    measure = choose_measure(sizes)
    value, low, high = sizes[measure].to_numpy().T
    ax.hlines(table.index, low, high, GREY, linewidth=1.2)
    kinds: list[tuple[str, Any, dict[str, Any]]] = [
        ("could be the best", table["in_best_set"], {"color": COLOURS[0]}),
        (
            "ruled out",
            table["judged"] & ~table["in_best_set"],
            {"color": COLOURS[1], "marker": "X"},
        ),
        ("not judged", ~table["judged"], {"facecolor": "white", "edgecolor": GREY}),
    ]
    handles = [
        ax.scatter(value[rows], table.index[rows], 45, label=name, zorder=3, **style)
        for name, rows, style in kinds
        if rows.any()
    ]
    names = shorten_names(table["forecast"], 30)
    ax.set_yticks(table.index, names, fontsize="small", **LITERAL)
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.grid(axis="y", color="#e6e6e6")
    ax.tick_params(axis="y", length=0)
    mark_the_reference(ax.xaxis, measure, sizes[measure].to_numpy())
    intervals = f", with {percent(confidence)} intervals" if np.isfinite(low).any() else ""
    axis = axis_title(measure, board.group.loss_name, gains.reference)
    set_titles(ax, f"Lower is better{intervals}", axis, "")
    add_legend(ax, handles, loc="upper right")


def _grid(evaluation: Evaluation, ax: Axes) -> None:
    boards = evaluation.boards
    tables = [board.table.sort_index() for board in boards]
    places = np.mean([np.argsort(board.table.index) for board in boards], axis=0)
    order = np.argsort(places, kind="stable")
    best = np.array([x["in_best_set"] for x in tables])[:, order]
    names = [evaluation.forecasts[number] for number in order]
    wholes = [[gains.of[name].whole for name in names] for gains in evaluation.group_gains]
    relative = np.array([[whole["ratio"] for whole in row] for row in wholes])
    reference = evaluation.cases.options.benchmark
    measure = f"Loss over that of {'the leader' if reference is None else shorten(reference, 20)}"
    if boards[0].group.functional.loss_can_be_negative:  # a logarithmic loss
        relative = np.exp([[whole["difference"] for whole in row] for row in wholes])
        measure = "exp(difference in loss)"
    shown = np.ma.masked_invalid(np.maximum(relative, 1e-3))
    reach = float(np.clip(np.exp(np.abs(np.log(shown.filled(1))).max()), 1.1, 4))
    edges = (np.arange(size + 1) - 0.5 for size in shown.shape[::-1])
    mesh = ax.pcolormesh(
        *edges, shown, cmap=SHADES, norm=LogNorm(1 / reach, reach), edgecolors="white"
    )
    bar = ax.figure.colorbar(mesh, ax=ax, aspect=30)
    bar.set_label(measure, **LITERAL)
    bar.ax.yaxis.set(
        major_locator=MaxNLocator(6), major_formatter=FuncFormatter(lambda x, _: f"{x:g}")
    )
    bar.minorticks_off()
    y, x = np.nonzero(best)
    ax.scatter(x, y, s=14, color="black")
    slanted: Any = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(
        range(len(names)), shorten_names(names, 26), fontsize="small", **slanted, **LITERAL
    )
    groups = shorten_names(
        (", ".join(map(label_text, x.group.labels.values())) for x in boards), 26
    )
    rows = range(0, len(groups), 1 + len(groups) // 150)
    ax.set_yticks(rows, [groups[row] for row in rows], fontsize="small", **LITERAL)
    ax.set_ylim(len(boards) - 0.5, -0.5)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    by = shorten(", ".join(map(str, evaluation.groups)))
    set_titles(
        ax,
        "Orange is worse. A dot marks each forecast\nthat could be the best in its group.",
        "",
        by,
    )
