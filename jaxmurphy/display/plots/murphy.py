"""Murphy diagrams, their differences, and the distribution under H0."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from jaxmurphy._utils.formatting import figures, percent
from jaxmurphy.curves.murphy_curve import MurphyCurve
from jaxmurphy.curves.murphy_difference import MurphyDifference, span_of
from jaxmurphy.curves.piecewise_linear import Segments
from jaxmurphy.display.plots.style import (
    COLOURS,
    GREY,
    LINES,
    add_legend,
    prepare_axes,
    set_titles,
    split_names_and_results,
)
from jaxmurphy.display.text.text_table import name_threshold_axis, shorten
from jaxmurphy.inference.hypotheses import Hypothesis
from jaxmurphy.inference.yen_yen import DominanceResult

# A long curve is drawn through its extremes in this many columns: finer than any print.
COLUMNS = 1500

# Each side's ranges are marked on the edge towards which its advantage points, in its colour.
SIDES = {"competitor": (0.965, COLOURS[0]), "benchmark": (0.0, COLOURS[1])}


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
    names, listed = split_names_and_results("curves", curves, MurphyCurve, "jm.murphy_curve")
    ax = prepare_axes(ax)
    span = min(c.span[0] for c in listed), max(c.span[1] for c in listed)
    top = 0.0
    for name, curve in zip(names, listed, strict=True):
        exact, number = curve.exact, len(ax.lines)
        x, (y,) = _path(exact.thresholds, [(exact.left_values, exact.values)], span)
        colour, line = COLOURS[number % len(COLOURS)], LINES[number % len(LINES)]
        ax.plot(x, y, color=colour, linestyle=line, linewidth=1.2, label=shorten(name))
        top = max(top, _visible(x, y, span).max())
    _frame(ax, span, 0, 1.12 * top)
    set_titles(
        ax,
        f"Murphy diagram: lower is better\nForecasts of {listed[0].functional}",
        name_threshold_axis(listed[0]),
        "Mean extremal loss",
    )
    add_legend(ax, list(ax.lines), loc="best")
    return ax


def difference(gap: MurphyDifference, ax: Axes | None) -> Axes:
    ax = prepare_axes(ax)
    order = np.argsort(gap.thresholds)
    pairs = [
        (gap.left_values, gap.values),
        (gap.left_lower, gap.lower),
        (gap.left_upper, gap.upper),
    ]
    x, (middle, lower, upper) = _path(
        gap.thresholds[order], [(left[order], right[order]) for left, right in pairs], gap.span
    )
    name = f"{percent(gap.confidence)} {gap.band} band"
    handles: list[Any] = [
        ax.fill_between(x, lower, upper, color="#d5d5d5", linewidth=0, label=name)
    ]
    ax.axhline(0, color=GREY, linewidth=0.7)
    ax.plot(x, middle, color="black", linewidth=1)
    won = {
        role: gap.ranges.loc[gap.ranges["better"] == role, ["start", "stop"]].to_numpy()
        for role in ("competitor", "benchmark")
    }
    extent = _visible(x, lower, gap.span).min(), _visible(x, upper, gap.span).max()
    names = gap.benchmark, gap.competitor, name_threshold_axis(gap)
    _finish_difference(ax, names, won, handles, gap.span, extent)
    return ax


def scanned_difference(
    hypothesis: Hypothesis, curve: Segments, won: Mapping[str, ArrayLike], ax: Axes | None
) -> Axes:
    """A Murphy difference with the ranges, as (low, high), on which each side was shown to win."""
    ax, span = prepare_axes(ax), span_of(hypothesis)
    x, (y,) = _path(curve.thresholds, [(curve.left_values, curve.values)], span)
    ax.axhline(0, color=GREY, linewidth=0.7)
    ax.plot(x, y, color="black", linewidth=1)
    for role, ranges in won.items():
        for low, high in np.reshape(ranges, (-1, 2)):
            inside, (top, colour) = (x >= low) & (x <= high), SIDES[role]
            lead = np.maximum(y, 0) if top else np.minimum(y, 0)
            ax.fill_between(x[inside], 0, lead[inside], color=colour, alpha=0.25, linewidth=0)
    shown = _visible(x, y, span)
    names = hypothesis.benchmark, hypothesis.competitor, name_threshold_axis(hypothesis)
    _finish_difference(ax, names, won, [], span, (shown.min(), shown.max()))
    return ax


def _finish_difference(
    ax: Axes,
    names: tuple[Hashable, Hashable, str],
    won: Mapping[str, ArrayLike],
    handles: list[Any],
    span: tuple[float, float],
    extent: tuple[float, float],
) -> None:
    (benchmark, competitor), axis = map(shorten, names[:2]), names[2]
    for role, winner in ("competitor", competitor), ("benchmark", benchmark):
        edge, colour = SIDES[role]
        if bars := [(low, high - low) for low, high in np.reshape(won.get(role, []), (-1, 2))]:
            text = f"{winner} is better ({'top' if edge else 'bottom'} bar)"
            style: Any = {"color": colour, "linewidth": 0.5, "transform": ax.get_xaxis_transform()}
            handles.append(ax.broken_barh(bars, (edge, 0.035), label=text, **style))
    low, high = min(extent[0], 0), max(extent[1], 0)
    _frame(ax, span, low - 0.1 * (high - low), high + 0.1 * (high - low))
    set_titles(
        ax,
        f"Above zero: {competitor} has the lower loss\nBelow zero: {benchmark} has the lower loss",
        axis,
        "Difference in mean extremal loss",
    )
    add_legend(ax, handles, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)


def null_distribution(result: DominanceResult, ax: Axes | None) -> Axes:
    ax = prepare_axes(ax)
    counts, edges = np.histogram(result.null_distribution, bins=40)
    if not np.ptp(result.null_distribution):  # one value: a thin bar, not one of unit width
        half = (abs(result.statistic) or 1) / 100
        counts, edges = (
            counts.sum(keepdims=True),
            result.null_distribution[0] + np.array([-half, half]),
        )
    handles: list[Any] = [
        ax.stairs(counts, edges, fill=True, color="#b9cfe0", label="resampled under H0")
    ]
    level = result.method.significance
    if np.isfinite(critical := result.critical_value(level)):
        text = f"{percent(level)} critical value"
        handles.append(ax.axvline(critical, color=GREY, linestyle=LINES[1], label=text))
    text = f"observed, p = {result.pvalue:.3g}"
    handles.append(ax.axvline(result.statistic, color=COLOURS[1], linewidth=2, label=text))
    title = "The statistic against its bootstrap distribution"
    if result.range is not None:
        title = "The scan against its distribution under Rademacher signs"
        if result.statistic > 0:
            title += "\nThe advantage is clearest from {} to {}".format(*figures(*result.range))
    set_titles(ax, title, "Statistic", "Resamples")
    add_legend(
        ax, handles, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, columnspacing=1
    )
    return ax


def _path(
    thresholds: np.ndarray, curves: list[tuple[np.ndarray, np.ndarray]], span: tuple[float, float]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Points through each left limit and value, so that a jump is a vertical line."""
    x, ys = np.repeat(thresholds, 2), [np.column_stack(curve).ravel() for curve in curves]
    if len(x) <= 8 * COLUMNS:
        return x, ys
    starts = np.unique(np.append(0, np.searchsorted(x[:-1], np.linspace(*span, COLUMNS))))
    sizes = np.diff(starts, append=len(x))
    keep = [starts, starts - 1]
    for y in ys:
        for extreme in np.minimum, np.maximum:
            hits = np.flatnonzero(y == np.repeat(extreme.reduceat(y, starts), sizes))
            keep.append(hits[np.searchsorted(hits, starts)])
    chosen = np.unique(np.concatenate(keep) % len(x))
    return x[chosen], [y[chosen] for y in ys]


def _visible(x: np.ndarray, y: np.ndarray, span: tuple[float, float]) -> np.ndarray:
    return np.append(y[(x >= span[0]) & (x <= span[1])], np.interp(span, x, y))


def _frame(ax: Axes, span: tuple[float, float], low: float, high: float) -> None:
    margin = 0.02 * (span[1] - span[0]) or abs(span[0]) / 10 or 1
    x, y = [span[0] - margin, span[1] + margin], [low, high] if high > low else [low, high + 1]
    if not ax.get_autoscalex_on():  # framed before: keep what was drawn then in view
        x, y = [*x, *ax.get_xlim()], [*y, *ax.get_ylim()]
    ax.set(xlim=(min(x), max(x)), ylim=(min(y), max(y)))
