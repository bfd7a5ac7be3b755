"""Plots of calibration and discrimination."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jaxmurphy._utils.checks import require_one_fraction
from jaxmurphy._utils.formatting import figure
from jaxmurphy.calibration.decompose import Decomposition
from jaxmurphy.curves.murphy_curve import trimmed_range
from jaxmurphy.display.plots.style import (
    COLOURS,
    GREY,
    LINES,
    add_legend,
    prepare_axes,
    set_titles,
    split_names_and_results,
)
from jaxmurphy.display.text.text_table import name_threshold_axis, shorten, shorten_names

ASSUMED = "if rows are independent"


def reliability(
    parts: Decomposition, ax: Axes | None, level: float | None, category: Hashable | None
) -> Axes:
    if level is not None:
        require_one_fraction("level", level)
    ax, levels = prepare_axes(ax), np.atleast_1d(parts.columns.functional.level)
    column = int(np.argmin(np.abs(levels - (level or 0.5))))
    at, is_opposite = f", at level {levels[column]:.3g}" if len(levels) > 1 else "", False
    functional = parts.functional
    if category is not None or functional.column_names == "labels":
        column, is_opposite, event = functional.event_of(category)
        at = f", for {shorten(event, 24)}"
    own = parts.columns.forecasts, parts.columns.fits[0], parts.chance.forecasts, *parts.chance.band
    x, fit, points, low, high = (np.sort(1 - y[column] if is_opposite else y[column]) for y in own)
    span = trimmed_range([x])
    margin = 0.03 * (span[1] - span[0]) or abs(span[0]) / 10 or 0.1
    span = span[0] - margin, span[1] + margin

    counts, edges = np.histogram(x, 30, span)
    style: Any = {"transform": ax.get_xaxis_transform(), "color": "#c9c9c9", "fill": True}
    spread = ax.stairs(0.14 * counts / counts.max(), edges, label="the forecasts", **style)
    text = "90% of fits, if it were calibrated"
    band = ax.fill_between(points, low, high, color="#b9cfe0", label=text)
    ax.plot(span, span, color=GREY, linewidth=0.8, linestyle=LINES[1])
    steps = np.flatnonzero(np.diff(fit))
    turns = np.unique([0, *steps, *(steps + 1), len(x) - 1])
    few = "o" if len(np.unique(x)) <= 20 else ""
    (line,) = ax.plot(x[turns], fit[turns], color=COLOURS[1], marker=few, label="recalibrated")
    shown = np.r_[span, fit[(x >= span[0]) & (x <= span[1])]]
    ax.set(xlim=span, ylim=(shown.min() - 0.18 * np.ptp(shown), shown.max() + 0.03 * np.ptp(shown)))
    title = f"Reliability of {shorten(parts.name)}{at}\n{_beside_chance(parts)}"
    followed = f"What followed: {shorten(parts.cases.outcome_name)}"
    set_titles(ax, title, "Forecast", followed if functional.has_units else "How often it happened")
    add_legend(ax, [line, band, spread], loc="upper left")
    return ax


def _beside_chance(parts: Decomposition) -> str:
    own, chance = figure(parts.miscalibration, 3), figure(parts.chance_level(), 2)
    return f"Miscalibration {own}; by chance up to {chance}, {ASSUMED}"


def split_curves(parts: Decomposition, ax: Axes | None) -> Axes:
    ax, span = prepare_axes(ax), parts.curves[0].span
    table = parts.split(np.linspace(*span, 1200)).set_index("threshold")
    colours = ["black", COLOURS[1], COLOURS[0], GREY]
    for (name, values), colour, line in zip(table.items(), colours, LINES, strict=True):
        text = str(name).replace("mean_", "")
        ax.plot(values, color=colour, linestyle=line, linewidth=1.2, label=text)
    title = f"{shorten(parts.name)}: loss = miscalibration − discrimination + uncertainty"
    axis = name_threshold_axis(parts)
    set_titles(ax, f"{title}\n{_beside_chance(parts)}", axis, "Mean extremal loss")
    ax.set_ylim(bottom=0)
    add_legend(ax, list(ax.lines), loc="best")
    return ax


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
    names, listed = split_names_and_results(
        "decompositions", decompositions, Decomposition, "jm.decompose"
    )
    ax, fields = prepare_axes(ax), ["miscalibration", "discrimination", "miscalibration_by_chance"]
    x, y, chance = (np.array([getattr(own, name) for own in listed]) for name in fields)
    ax.hlines(y, chance, x, color="#d5d5d5", linewidth=0.8)
    handles = [ax.scatter(chance, y, 50, GREY, marker="|", label=f"chance alone, {ASSUMED}")]
    for number, name in enumerate(shorten_names(names, 24)):
        colour, shape = COLOURS[number % len(COLOURS)], "osD^v"[number // len(COLOURS) % 5]
        handles.append(
            ax.scatter(x[number], y[number], 36, colour, marker=shape, label=name, zorder=3)
        )
    ax.margins(0.1)
    ax.set(xlim=(0, ax.get_xlim()[1]), ylim=ax.get_ylim())
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    for gain in np.linspace(low - right, high - left, 9):
        ax.plot(
            [left, right], [left + gain, right + gain], color="#ececec", linewidth=0.8, zorder=0
        )
    set_titles(
        ax,
        "Up and to the left is better\nThe loss is the same along a grey line",
        "Miscalibration",
        "Discrimination",
    )
    add_legend(ax, handles, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return ax
