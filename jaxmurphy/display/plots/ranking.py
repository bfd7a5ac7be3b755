"""The plot of an evaluation's ranking: dots with intervals, or a grid if there are groups."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxmurphy._utils.formatting import percent
from jaxmurphy.display.charts.chart import BLUE, ORANGE
from jaxmurphy.display.plots.gain_plots import GAIN_SHADES, name_gain_axis, set_up_gain_axis
from jaxmurphy.display.plots.style import (
    DARK_GREY,
    LITERAL,
    add_legend,
    draw_cells,
    label_rows,
    prepare_axes,
    set_titles,
    slant_labels,
)
from jaxmurphy.display.text.gain_cells import choose_measure
from jaxmurphy.display.text.text_table import join_group_labels, shorten, shorten_names
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.judging.decisions.standings import Standing, find_standings
from jaxmurphy.judging.group_gains import GroupGains
from jaxmurphy.summary.evaluation_plan import EvaluationPlan

# About this many groups, at most, have their name beside their row of the grid.
MOST_GROUP_LABELS = 150


def size_ranking_figure(evaluation: Evaluation) -> tuple[float, float]:
    """Return a width and a height in inches, with room for every forecast's and group's name."""
    n_forecasts, n_groups = len(evaluation.forecasts), len(evaluation.boards)
    if n_groups == 1:
        return 5.8, max(1.7 + 0.24 * n_forecasts, 2.6)
    return max(3.2 + 0.4 * n_forecasts, 5.8), min(max(2.4 + 0.24 * n_groups, 3.2), 40)


def draw_leaderboard(evaluation: Evaluation, ax: Axes | None) -> Axes:
    """Draw each forecast's loss relative to the reference forecast's, and return the axes.

    A single group of cases is drawn as dots with intervals, and several as a coloured grid.
    """
    ax = prepare_axes(ax, size_ranking_figure(evaluation))
    if len(evaluation.boards) > 1:
        _draw_group_grid(evaluation, ax)
    else:
        _draw_gain_dots(evaluation.group_gains[0], evaluation.plan, ax)
    return ax


def _draw_gain_dots(gains: GroupGains, plan: EvaluationPlan, ax: Axes) -> None:
    """Draw each forecast's loss relative to the reference's, as a dot on its confidence interval.

    The dot's style says whether the forecast could be the best, is ruled out, or was not judged.
    `plan` holds the evaluation's settings, such as its confidence.
    """
    ranking = gains.board.table.set_index("forecast").loc[list(gains.of)].reset_index()
    overall_gains = pd.DataFrame([gain.whole for gain in gains.of.values()])
    measure = choose_measure(overall_gains)
    values, low, high = overall_gains[measure.columns].to_numpy().T
    ax.hlines(ranking.index, low, high, DARK_GREY, linewidth=1.2)

    standings = pd.Series(list(find_standings(gains, plan).values()))
    is_judged, is_ruled_out = standings != Standing.NOT_JUDGED, standings == Standing.RULED_OUT
    statuses: list[tuple[str, pd.Series, dict[str, Any]]] = [
        ("could be the best", is_judged & ~is_ruled_out, {"color": BLUE}),
        ("ruled out", is_ruled_out, {"color": ORANGE, "marker": "X"}),
        ("not judged", ~is_judged, {"facecolor": "white", "edgecolor": DARK_GREY}),
    ]
    legend_entries = [
        ax.scatter(values[rows], ranking.index[rows], 45, label=status, zorder=3, **style)
        for status, rows, style in statuses
        if rows.any()
    ]
    label_rows(ax, shorten_names(ranking["forecast"], 30))
    ax.grid(axis="y", color="#e6e6e6")
    ax.tick_params(axis="y", length=0)
    set_up_gain_axis(ax, measure, overall_gains[measure.columns])
    intervals = f", with {percent(plan.confidence)} intervals" if np.isfinite(low).any() else ""
    x_title = name_gain_axis(measure, gains.board.group.loss_name, gains.reference)
    set_titles(ax, f"Lower is better{intervals}", x_title, "")
    add_legend(ax, legend_entries, loc="upper right")


def _draw_group_grid(evaluation: Evaluation, ax: Axes) -> None:
    """Draw a grid of groups by forecasts, coloured by the loss relative to the reference's.

    A dot marks each forecast that could be the best in its group. The forecasts run from left to
    right by their mean rank over the groups.
    """
    boards = evaluation.boards
    mean_ranks = np.mean([np.argsort(board.table.index) for board in boards], axis=0)
    order = np.argsort(mean_ranks, kind="stable")
    names = [evaluation.forecasts[number] for number in order]
    _shade_by_ratio(ax, *_collect_ratios(evaluation, names))

    by_group = [find_standings(gains, evaluation.plan) for gains in evaluation.group_gains]
    no_dot = Standing.RULED_OUT, Standing.NOT_JUDGED
    best_rows, best_columns = np.nonzero(
        [[x[name] not in no_dot for name in names] for x in by_group]
    )
    ax.scatter(best_columns, best_rows, s=14, color="black")

    labels = shorten_names(names, 26)
    ax.set_xticks(range(len(names)), labels, fontsize="small", **slant_labels(45), **LITERAL)
    groups = shorten_names((join_group_labels(board.group) for board in boards), 26)
    rows = range(0, len(groups), 1 + len(groups) // MOST_GROUP_LABELS)
    ax.set_yticks(rows, [groups[row] for row in rows], fontsize="small", **LITERAL)
    title = "Orange is worse. A dot marks each forecast\nthat could be the best in its group."
    set_titles(ax, title, "", shorten(", ".join(map(str, evaluation.groups))))


def _collect_ratios(evaluation: Evaluation, names: list[Hashable]) -> tuple[np.ndarray, str]:
    """Return these forecasts' ratios of losses, with a row for each group, and a title for them.

    A logarithmic loss can be negative and has no ratio. The exponential of its difference serves.
    """

    def collect(column: str) -> np.ndarray:
        """Return each forecast's overall "ratio" or "difference", with a row for each group."""
        rows = []
        for gains in evaluation.group_gains:
            rows.append([gains.of[name].whole[column] for name in names])
        return np.array(rows)

    if evaluation.boards[0].group.functional.loss_can_be_negative:
        return np.exp(collect("difference")), "exp(difference in loss)"
    benchmark = evaluation.cases.options.benchmark
    reference = "the leader" if benchmark is None else shorten(benchmark, 20)
    return collect("ratio"), f"Loss over that of {reference}"


def _shade_by_ratio(ax: Axes, ratios: np.ndarray, title: str) -> None:
    """Draw a matrix of ratios as cells on a logarithmic scale of colours, with its colour bar."""
    ratios = np.ma.masked_invalid(np.maximum(ratios, 1e-3))
    largest_factor = np.exp(np.abs(np.log(ratios.filled(1))).max())
    full_shade = float(np.clip(largest_factor, 1.1, 4))
    norm = LogNorm(1 / full_shade, full_shade)
    mesh = draw_cells(ax, ratios, cmap=GAIN_SHADES, norm=norm, edgecolors="white")
    colour_bar = ax.figure.colorbar(mesh, ax=ax, aspect=30)
    colour_bar.set_label(title, **LITERAL)
    colour_bar.ax.yaxis.set_major_locator(MaxNLocator(6))
    colour_bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    colour_bar.minorticks_off()
