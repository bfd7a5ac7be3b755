"""Plots of gains over the reference, with their intervals: by range, by lead and by series."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from numpy.typing import ArrayLike

from jaxmurphy._utils.formatting import percent
from jaxmurphy._utils.option_spelling import spell
from jaxmurphy.curves.loss_profile import LossProfile
from jaxmurphy.display.charts.chart import BLUE, COLOURS, ORANGE, Rule, choose_pen
from jaxmurphy.display.charts.gain_charts import chart_gain_axis, chart_gains_by_lead
from jaxmurphy.display.charts.monitoring_chart import chart_gains_over_time
from jaxmurphy.display.plots.draw_chart import draw_chart, draw_rule, set_up_axis
from jaxmurphy.display.plots.style import (
    DARK_GREY,
    LITERAL,
    draw_cells,
    label_rows,
    prepare_axes,
    set_titles,
    slant_labels,
)
from jaxmurphy.display.text.gain_cells import Measure, choose_measure, format_gain
from jaxmurphy.display.text.text_table import shorten, shorten_names
from jaxmurphy.judging.gain_intervals import read_sides
from jaxmurphy.judging.gain_text import describe_range
from jaxmurphy.judging.group_gains import GroupGains
from jaxmurphy.summary.evaluation_plan import EvaluationPlan

# Wide bands overlap, so a plot over time shows only so many forecasts.
MOST_BANDS_OVER_TIME = 3

# Blue is better and orange is worse, in shades that stay light enough for black text.
GAIN_SHADES = LinearSegmentedColormap.from_list("gains", ["#74b3d9", "#f7f7f7", "#e8935a"])

# The plot by lead draws at most this many forecasts.
MOST_LINES = 6

# A box plot draws about this many of the series that lie beyond its whiskers, at most.
MOST_OUTLIERS = 200


def set_up_gain_axis(ax: Axes, measure: Measure, gains: ArrayLike) -> None:
    """Set up the x axis for losses relative to a reference's, with a line where the two are equal.

    `measure` says whether the plotted values, `gains`, are ratios or differences. Ratios that
    spread widely get a logarithmic scale.
    """
    draw_rule(Rule("x", measure.no_gain), ax)
    set_up_axis(chart_gain_axis(measure, gains), ax.xaxis)


def name_gain_axis(measure: Measure, loss_name: str, reference: Hashable) -> str:
    """Return an axis title such as "Mean squared error over that of naive".

    `measure` gives the word "over" for a ratio of losses, and "less" for a difference.
    """
    return f"Mean {loss_name} {measure.relation} that of {shorten(reference)}"


def draw_pair_profile(profile: LossProfile, ax: Axes | None) -> Axes:
    """Draw the competitor's loss relative to the benchmark's, and return the axes.

    The top row is the overall value, and each range of thresholds has another. Each is a dot on its
    confidence interval: blue if clearly better, orange if clearly worse, and otherwise grey.
    """
    ax = prepare_axes(ax)
    table = _stack_overall_and_ranges(profile.whole, profile.table)
    measure = choose_measure(table)
    values, low, high = table[measure.columns].to_numpy().T
    colours = [{"better": BLUE, "worse": ORANGE}.get(side, DARK_GREY) for side in read_sides(table)]
    ax.hlines(table.index, low, high, colours)
    ax.scatter(values, table.index, 30, colours, zorder=3)
    set_up_gain_axis(ax, measure, table[measure.columns])
    label_rows(ax, _name_ranges(table))
    set_titles(
        ax,
        f"Left of the line, {shorten(profile.competitor)} has the lower loss\n"
        f"with {percent(profile.confidence)} intervals",
        name_gain_axis(measure, profile.functional.loss_name, profile.benchmark),
        f"Thresholds of {profile.functional.ranges_name(shorten(profile.cases.outcome_name))}",
    )
    return ax


def _stack_overall_and_ranges(overall: pd.Series, ranges: pd.DataFrame) -> pd.DataFrame:
    """Return a table of relative losses: the `overall` row, and then each range of thresholds."""
    return pd.concat([overall.to_frame().T, ranges], ignore_index=True)


def _name_ranges(table: pd.DataFrame) -> list[str]:
    """Return row labels: "all" for the first row, and then each row's range from low to high."""
    return ["all", *map(describe_range, table["low"][1:], table["high"][1:])]


def size_profile_figure(gains: GroupGains) -> tuple[float, float]:
    """Return a width and a height in inches, for a grid of forecasts by ranges of thresholds."""
    n_ranges = len(gains.of[gains.reference].profile)
    return max(2.2 + 0.45 * (n_ranges + 1), 5.8), max(2.2 + 0.27 * len(gains.of), 2.9)


def draw_profile_grid(gains: GroupGains, ax: Axes | None) -> Axes:
    """Draw a grid of each forecast's loss relative to the reference's, and return the axes.

    Each forecast but the reference has a row. The first column is the overall value, and each range
    of thresholds has another. Blue is better and orange is worse. A number is bold if its
    confidence interval excludes equal losses.
    """
    ax = prepare_axes(ax, size_profile_figure(gains))
    tables = {
        name: _stack_overall_and_ranges(gain.whole, gain.profile)
        for name, gain in gains.of.items()
        if gain.n_cases and name != gains.reference
    }
    if not tables:
        return _explain_empty_plot(ax, "No forecast shares a case with the reference")
    measure = choose_measure(pd.concat(tables.values()))
    values = np.array([table[measure.column] for table in tables.values()])
    if measure.is_ratio:  # half or twice the reference's loss has the full colour
        shades, full_shade = np.log(np.maximum(values, 1e-9)), np.log(2)
    else:
        shades, full_shade = values, np.nanmax(np.abs(values)) or 1
    shades = np.ma.masked_invalid(shades)
    draw_cells(ax, shades, cmap=GAIN_SHADES, vmin=-full_shade, vmax=full_shade, edgecolors="white")
    ax.axvline(0.5, color="white", linewidth=5)  # sets the overall gain apart
    for row, table in enumerate(tables.values()):
        for column, side in enumerate(read_sides(table)):
            text = format_gain(values[row, column], measure)
            weight = "bold" if side in ("better", "worse") else "normal"
            ax.text(column, row, text, ha="center", va="center", fontsize=8, fontweight=weight)

    range_names = _name_ranges(next(iter(tables.values())))
    ax.set_xticks(range(len(range_names)), range_names, fontsize="small", **slant_labels(40))
    ax.set_yticks(range(len(tables)), shorten_names(tables, 26), fontsize="small", **LITERAL)
    group = gains.board.group
    set_titles(
        ax,
        f"Loss {measure.relation} that of {shorten(gains.reference, 24)}\n"
        "Blue is better, and bold is clear",
        f"Thresholds of {group.functional.ranges_name(shorten(group.outcome_name))}",
        "",
    )
    return ax


def draw_gains_by_lead(gains: GroupGains, confidence: float, ax: Axes | None) -> Axes:
    """Draw forecasts' losses relative to the reference's at each lead time, and return the axes.

    Only the first few forecasts are drawn. `confidence` is that of the intervals in `gains`.
    """
    pens = {
        name: choose_pen(rank % len(COLOURS))
        for rank, (name, gain) in enumerate(gains.of.items())
        if name != gains.reference and len(gain.by_lead)
    }
    if not pens:
        reason = f"No leads are known: name their column with {spell('lead')}"
        return _explain_empty_plot(prepare_axes(ax), reason)
    chart = chart_gains_by_lead(gains, dict(list(pens.items())[:MOST_LINES]), confidence)
    if len(pens) > MOST_LINES:
        plot_title = f"{chart.plot_title}, for the first {MOST_LINES} of {len(pens)}"
        chart = chart._replace(plot_title=plot_title)
    return draw_chart(chart, ax)


def draw_gains_over_time(gains: GroupGains, plan: EvaluationPlan, ax: Axes | None) -> Axes:
    """Draw how the first few forecasts compared with the reference as the data came in.

    Each line is a relative loss on the data so far, with a band that holds at all times at once.
    `plan` holds the evaluation's settings: without `monitor=True`, the plot only says that it needs
    that. Return the axes.
    """
    rivals = [name for name, gain in gains.of.items() if name != gains.reference and gain.n_cases]
    if not plan.is_monitored:
        reason = f"A band that holds over time needs {spell('monitor', True)}"
        return _explain_empty_plot(prepare_axes(ax), reason)
    if not rivals:
        return _explain_empty_plot(prepare_axes(ax), "No two forecasts share a case")
    ranks = {name: rank for rank, name in enumerate(gains.of)}
    pens = {name: choose_pen(ranks[name] % len(COLOURS)) for name in rivals[:MOST_BANDS_OVER_TIME]}
    chart = chart_gains_over_time(gains, pens, plan)
    if len(rivals) > len(pens):
        plot_title = f"{chart.plot_title}, for the first {len(pens)} of {len(rivals)}"
        chart = chart._replace(plot_title=plot_title)
    return draw_chart(chart, ax)


def draw_gains_by_series(gains: GroupGains, ax: Axes | None) -> Axes:
    """Draw a box plot of each forecast's loss relative to the reference's, and return the axes.

    A box summarises one value for each series, such as each shop.
    """
    ax = prepare_axes(ax, size_profile_figure(gains))
    tables = {
        name: gain.by_series
        for name, gain in gains.of.items()
        if name != gains.reference and len(gain.by_series)
    }
    if not tables:
        reason = f"There is one series: name their column with {spell('series')}"
        return _explain_empty_plot(ax, reason)
    all_rows = pd.concat(tables.values())
    measure = choose_measure(all_rows)
    for row, table in enumerate(tables.values()):
        _draw_box(ax, row, table[measure.column].dropna().to_numpy())
    all_gains = all_rows[measure.column]
    set_up_gain_axis(ax, measure, all_gains[all_gains > 0])
    label_rows(ax, shorten_names(tables, 26))
    title = "Series by series: left of the line is better\nA box holds half of them"
    set_titles(ax, title, name_gain_axis(measure, "loss", gains.reference), "")
    return ax


def _draw_box(ax: Axes, row: int, values: np.ndarray) -> None:
    """Draw a horizontal box plot whose whiskers reach the 5th and the 95th percentile."""
    if not len(values):
        return
    low, box_start, median, box_stop, high = np.percentile(values, [5, 25, 50, 75, 95])
    ax.hlines([row, row], [low, box_start], [high, box_stop], BLUE, linewidth=[1, 7])
    ax.scatter(median, row, 50, "white", marker="|", zorder=3)
    outliers = np.sort(values[(values < low) | (values > high)])
    step = 1 + len(outliers) // MOST_OUTLIERS
    outliers = np.append(outliers[::step], outliers[-1:])
    ax.scatter(outliers, np.full(len(outliers), row), 5, DARK_GREY, alpha=0.5, linewidths=0)


def _explain_empty_plot(ax: Axes, reason: str) -> Axes:
    """Hide the axes, show the reason why there is nothing to draw, and return the axes."""
    ax.set_axis_off()
    set_titles(ax, reason, "", "")
    return ax
