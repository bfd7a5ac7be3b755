"""Gains with their intervals: by forecast, range, lead and series."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from jaxmurphy._utils.formatting import label_text, percent
from jaxmurphy.curves.loss_profile import LossProfile
from jaxmurphy.display.plots.style import (
    COLOURS,
    GREY,
    LINES,
    LITERAL,
    add_legend,
    prepare_axes,
    set_titles,
)
from jaxmurphy.display.text.gain_cells import choose_measure, format_gain
from jaxmurphy.display.text.text_table import shorten, shorten_names
from jaxmurphy.evaluation.gain_tables import GroupGains
from jaxmurphy.inference.gain_text import describe_range
from jaxmurphy.inference.gains import RATIOS, sides

# Blue is better and orange is worse, in shades that stay light enough for black text.
SHADES = LinearSegmentedColormap.from_list("gains", ["#74b3d9", "#f7f7f7", "#e8935a"])

MOST_LINES = 6


def mark_the_reference(axis: Axis, measure: list[str], values: np.ndarray) -> None:
    """A line where the two are equal. Ratios that spread widely get a logarithmic axis."""
    ax, is_x = axis.axes, axis.axis_name == "x"  # type: ignore[attr-defined]
    (ax.axvline if is_x else ax.axhline)(float(measure is RATIOS), color=GREY, linewidth=0.7)
    values = np.append(values[np.isfinite(values)], 1)
    if measure is RATIOS and 0 < 5 * values.min() < values.max():
        (ax.set_xscale if is_x else ax.set_yscale)("log")
        steps = (1, 2, 5) if values.max() < 300 * values.min() else (1,)
        axis.set(major_locator=LogLocator(subs=steps), minor_locator=NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))


def axis_title(measure: list[str], loss: str, reference: object) -> str:
    relation = "over" if measure is RATIOS else "less"
    return f"Mean {loss} {relation} that of {shorten(reference)}"


def one_profile(profile: LossProfile, ax: Axes | None) -> Axes:
    table = pd.concat([profile.whole.to_frame().T, profile.table], ignore_index=True)
    ax, measure = prepare_axes(ax), choose_measure(table)
    value, low, high = table[measure].to_numpy().T
    colours = [{"better": COLOURS[0], "worse": COLOURS[1]}.get(x, GREY) for x in sides(table)]
    ax.hlines(table.index, low, high, colours)
    ax.scatter(value, table.index, 30, colours, zorder=3)
    mark_the_reference(ax.xaxis, measure, table[measure].to_numpy())
    names = ["all", *map(describe_range, profile.table["low"], profile.table["high"])]
    ax.set_yticks(table.index, names, fontsize="small")
    ax.set_ylim(len(table) - 0.4, -0.6)
    title = f"Left of the line, {shorten(profile.competitor)} has the lower loss"
    values = profile.functional.ranges_name(shorten(profile.cases.outcome_name))
    axis = axis_title(measure, profile.functional.loss_name, profile.benchmark)
    set_titles(
        ax,
        f"{title}\nwith {percent(profile.confidence)} intervals",
        axis,
        f"Thresholds of {values}",
    )
    return ax


def profile_size(gains: GroupGains) -> tuple[float, float]:
    """In inches."""
    ranges = len(gains.of[gains.reference].profile)
    return max(2.2 + 0.45 * (ranges + 1), 5.8), max(2.2 + 0.27 * len(gains.of), 2.9)


def profile_grid(gains: GroupGains, ax: Axes | None) -> Axes:
    """A row for each forecast but the reference, and a column for the whole and for each range."""
    ax, (_, functional, cases) = prepare_axes(ax, profile_size(gains)), gains.board.group
    rows = {
        name: pd.concat([gain.whole.to_frame().T, gain.profile], ignore_index=True)
        for name, gain in gains.of.items()
        if gain.n_cases and name != gains.reference
    }
    if not rows:
        return _nothing(ax, "No forecast shares a case with the reference")
    measure, first = choose_measure(pd.concat(rows.values())), next(iter(rows.values()))[1:]
    values = np.array([table[measure[0]] for table in rows.values()])
    signed = np.log(np.maximum(values, 1e-9)) if measure is RATIOS else values
    reach = np.log(2) if measure is RATIOS else np.nanmax(np.abs(values)) or 1
    edges = (np.arange(size + 1) - 0.5 for size in values.shape[::-1])
    shades: Any = {"cmap": SHADES, "vmin": -reach, "vmax": reach, "edgecolors": "white"}
    ax.pcolormesh(*edges, np.ma.masked_invalid(signed), **shades)
    ax.axvline(0.5, color="white", linewidth=5)
    for row, table in enumerate(rows.values()):
        for column, (value, side) in enumerate(zip(values[row], sides(table), strict=True)):
            weight = "bold" if side in ("better", "worse") else "normal"
            style: Any = {"ha": "center", "va": "center", "fontsize": 8, "fontweight": weight}
            ax.text(column, row, format_gain(value, measure), **style)
    names = ["all", *map(describe_range, first["low"], first["high"])]
    slanted: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(len(names)), names, fontsize="small", **slanted)
    ax.set_yticks(range(len(rows)), shorten_names(rows, 26), fontsize="small", **LITERAL)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    relation = "over" if measure is RATIOS else "less"
    title = (
        f"Loss {relation} that of {shorten(gains.reference, 24)}\nBlue is better, and bold is clear"
    )
    set_titles(
        ax, title, f"Thresholds of {functional.ranges_name(shorten(cases.outcome_name))}", ""
    )
    return ax


def by_lead(gains: GroupGains, confidence: float, ax: Axes | None) -> Axes:
    ax, handles = prepare_axes(ax), list[Any]()
    tables = {x: gain.by_lead for x, gain in gains.of.items() if len(gain.by_lead)}
    leads = tables.pop(gains.reference, pd.DataFrame(columns=["lead"]))["lead"]
    if not tables:
        return _nothing(ax, "No leads are known: name their column with --lead")
    shown = dict(list(tables.items())[:MOST_LINES])
    measure, is_numeric = choose_measure(pd.concat(shown.values())), leads.dtype.kind in "iuf"
    for name, (forecast, table) in zip(shorten_names(shown, 24), shown.items(), strict=True):
        number = list(gains.of).index(forecast) % len(COLOURS)  # as in the Murphy diagram
        x = table["lead"] if is_numeric else pd.Index(leads).get_indexer(table["lead"])
        (value, low, high), colour = table[measure].to_numpy().T, COLOURS[number]
        style: Any = {"linestyle": LINES[number % len(LINES)], "marker": "o" * (len(leads) < 15)}
        handles += ax.plot(x, value, color=colour, label=name, markersize=4, **style)
        band = ax.fill_between if len(table) > 1 else ax.vlines
        band(x, low, high, color=colour, alpha=0.15, linewidth=4 * (len(table) == 1))
    mark_the_reference(ax.yaxis, measure, pd.concat(shown.values())[measure].to_numpy())
    if is_numeric:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    else:
        ticks = range(0, len(leads), 1 + len(leads) // 6)
        ax.set_xticks(ticks, [shorten(label_text(leads.iloc[x]), 14) for x in ticks], **LITERAL)
    some = f", for the first {len(shown)} of {len(tables)}" if len(shown) < len(tables) else ""
    title = f"Below the line is better than {shorten(gains.reference, 24)}"
    axis = "Ratio of losses" if measure is RATIOS else "Difference in mean loss"
    set_titles(
        ax, f"{title}\nBands are {percent(confidence)} intervals at each lead{some}", "Lead", axis
    )
    add_legend(ax, handles, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return ax


def by_series(gains: GroupGains, ax: Axes | None) -> Axes:
    """A box for each forecast. Its whiskers reach the 5th and the 95th percentile."""
    tables = {x: gain.by_series for x, gain in gains.of.items() if x != gains.reference}
    tables = {name: table for name, table in tables.items() if len(table)}
    ax = prepare_axes(ax, profile_size(gains))
    if not tables:
        return _nothing(ax, "There is one series: name their column with --series")
    measure = choose_measure(pd.concat(tables.values()))
    values = [table[measure[0]].dropna().to_numpy() for table in tables.values()]
    for row, own in enumerate(values):
        low, *box, high = np.percentile(own, [5, 25, 50, 75, 95]) if len(own) else [np.nan] * 5
        ax.hlines([row, row], [low, box[0]], [high, box[2]], COLOURS[0], linewidth=[1, 7])
        ax.scatter(box[1], row, 50, "white", marker="|", zorder=3)
        far = np.sort(own[(own < low) | (own > high)])
        far = np.append(far[:: 1 + len(far) // 200], far[-1:])
        ax.scatter(far, np.full(len(far), row), 5, GREY, alpha=0.5, linewidths=0)
    every = np.concatenate(values)
    mark_the_reference(ax.xaxis, measure, every[every > 0])
    ax.set_yticks(range(len(tables)), shorten_names(tables, 26), fontsize="small", **LITERAL)
    ax.set_ylim(len(tables) - 0.4, -0.6)
    axis = axis_title(measure, "loss", gains.reference)
    set_titles(
        ax, "Series by series: left of the line is better\nA box holds half of them", axis, ""
    )
    return ax


def _nothing(ax: Axes, why: str) -> Axes:
    ax.set_axis_off()
    set_titles(ax, why, "", "")
    return ax
