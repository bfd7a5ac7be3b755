"""The parts that a chart is made of: two axes, lines, shaded areas, rules and bars."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
BLUE, ORANGE = COLOURS[:2]  # a forecast, or that it is better; the reference, or that it is worse
BLACK, GREY = "#1c1c1c", "#777777"

# "thin" suits a jagged curve. "dots" leaves the points unjoined. A "guide" is faint, and no data.
LineStyle = Literal["solid", "dashed", "dotted", "dash_dot", "thin", "dots", "guide"]
DASH_PATTERNS: list[LineStyle] = ["solid", "dashed", "dotted", "dash_dot"]


class Pen(NamedTuple):
    """How a line is drawn."""

    colour: str
    style: LineStyle = "solid"


GUIDE = Pen(GREY, "guide")


class Line(NamedTuple):
    """A curve through points, perhaps with a band around it in its own colour."""

    label: str  # here and below, the legend leaves out whatever has an empty label
    x: ArrayLike  # numbers, or NumPy dates
    y: ArrayLike
    pen: Pen
    band: ArrayLike | None = None  # the lower and the upper edge, of shape (2, points)
    has_markers: bool = False


class Area(NamedTuple):
    """A shaded region between two curves. It lies behind the lines."""

    label: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: str
    opacity: float = 1


class Rule(NamedTuple):
    """A straight line across the whole chart, at a value of y or of x. An x may be a date."""

    axis: Literal["x", "y"]
    value: float | np.datetime64
    pen: Pen = GUIDE
    label: str = ""


class Bars(NamedTuple):
    """Ranges of x, marked along the chart's top or bottom edge."""

    label: str
    ranges: ArrayLike  # the start and the stop of each, of shape (ranges, 2)
    colour: str
    edge: Literal["top", "bottom"]


class ChartAxis(NamedTuple):
    """An axis. Only a horizontal one takes `labels` or `is_whole`."""

    title: str
    limits: tuple[float, float] | None = None  # by default, wide enough for all the data
    is_log: bool = False
    labels: list[str] | None = None  # for the positions 0, 1, 2 and so on, if it shows no quantity
    is_whole: bool = False  # whether its ticks must be whole numbers


class Chart(NamedTuple):
    """A line chart, with no trace of the library that will draw it.

    A ratio and its band over dates, with one date marked, takes this much:

    >>> dates = np.arange("2024-01", "2024-04", dtype="datetime64[M]")
    >>> band = [[0.7, 0.8, 1.0], [1.1, 1.2, 1.4]]
    >>> chart = Chart(
    ...     title="The ratio of losses by month",
    ...     x_axis=ChartAxis("Month"),
    ...     y_axis=ChartAxis("Ratio of losses"),
    ...     lines=[Line("new", dates, [0.9, 1.0, 1.2], Pen(BLUE), band)],
    ...     rules=[Rule("y", 1), Rule("x", dates[1], Pen(ORANGE, "dashed"), "retrained")],
    ... )
    """

    title: str  # the heading of the figure in the report
    x_axis: ChartAxis
    y_axis: ChartAxis
    lines: Sequence[Line]
    areas: Sequence[Area] = ()
    rules: Sequence[Rule] = ()
    bars: Sequence[Bars] = ()
    caption: str = ""  # a sentence on how to read it, under the figure in the report
    plot_title: str = ""  # a plot has no caption, so this replaces its title, in two short lines

    @property
    def is_over_dates(self) -> bool:
        """Whether the lines' x values are dates."""
        return any(np.asarray(line.x).dtype.kind == "M" for line in self.lines)


def choose_pen(number: int) -> Pen:
    """Return a colour and a dash pattern for a chart's line of this number, counting from 0.

    Both vary, so that lines can be told apart without colour.
    """
    return Pen(COLOURS[number % len(COLOURS)], DASH_PATTERNS[number % len(DASH_PATTERNS)])


def space_evenly(count: int, most: int | None) -> np.ndarray:
    """Return at most `most` evenly spaced positions out of `count`, with the first and the last.

    >>> space_evenly(9, 3).tolist(), space_evenly(3, None).tolist()
    ([0, 4, 8], [0, 1, 2])
    """
    kept = count if most is None else min(count, most)
    return np.linspace(0, count - 1, kept).round().astype(int)
