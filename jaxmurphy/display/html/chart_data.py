"""Encode charts as JSON for `scripts/charts.js`, which draws them in the browser."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxmurphy.display.charts.chart import Chart, ChartAxis
from jaxmurphy.errors import printable

JsonNumbers = list[float | None]

MILLISECONDS_IN_A_DAY = 86_400_000

# The height of a bar's middle, as a share of the chart's height.
BAR_HEIGHTS = {"top": 0.98, "bottom": 0.02}


class Trace(NamedTuple):
    """One line, area, rule or set of bars, with its fields in the order that the script expects."""

    label: str
    x: JsonNumbers
    y: JsonNumbers | None  # None for an area, which is a band alone
    colour: str
    style: str  # a line's style, or "bar"
    band: list[JsonNumbers] | None = None
    band_opacity: float = 0.15
    has_markers: bool = False
    relative_axis: str = ""  # "x" or "y", if those values are shares of the chart's width or height


class DateScale(NamedTuple):
    """Turns dates into small whole numbers: steps from a first date. Both are in milliseconds."""

    first: int
    step: int

    def count_steps(self, dates: ArrayLike) -> JsonNumbers:
        """Return the number of steps from the first date to each of these."""
        return ((_count_milliseconds(dates) - self.first) // self.step).tolist()


def encode_charts(charts_by_key: Mapping[str, list[Chart]]) -> dict[str, Any]:
    """Return lists of charts as plain values, in which a value that recurs is stored only once.

    "pool" lists the distinct values. "charts" has the same keys as the argument, less those without
    charts. There a chart is a list: first its titles and axes, and then each `Trace`. Each of these
    is a list of positions in the pool.
    """
    pool: dict[str, int] = {}

    def add_to_pool(values: tuple[Any, ...]) -> list[int]:
        """Add any new values to the list of distinct ones, and return each value's index there."""
        return [pool.setdefault(json.dumps(value), len(pool)) for value in values]

    def encode_chart(chart: Chart) -> list[list[int]]:
        """Return a chart's titles and axes, and then each thing drawn, as indices of values."""
        dates = _choose_date_scale(chart) if chart.is_over_dates else None
        axes = _encode_axis(chart.x_axis, dates), _encode_axis(chart.y_axis, None)
        heading = printable(chart.title), printable(chart.caption), *axes
        return [add_to_pool(heading), *map(add_to_pool, _list_traces(chart, dates))]

    encoded = {key: [*map(encode_chart, charts)] for key, charts in charts_by_key.items() if charts}
    return {"charts": encoded, "pool": [json.loads(value) for value in pool]}


def _encode_axis(axis: ChartAxis, dates: DateScale | None) -> dict[str, Any]:
    """Return an axis's settings as a dict for the browser's script, without those not set.

    For an axis of dates, `dates` lets the script turn the encoded whole numbers back into dates.
    """
    fields = {
        "title": printable(axis.title),
        "limits": axis.limits and _round_for_page(axis.limits),
        "isLog": axis.is_log,
        "isWhole": axis.is_whole,
        "labels": axis.labels,
        "dates": dates,
    }
    return {name: value for name, value in fields.items() if value}


def _list_traces(chart: Chart, dates: DateScale | None) -> Iterator[Trace]:
    """Yield each thing that a chart draws as a `Trace`, the form that the browser's script reads.

    Straight reference lines come first, and then edge bars, shaded areas and curves. If the x
    values are dates, `dates` encodes them as whole numbers.
    """
    encode_x = dates.count_steps if dates else _round_for_page
    for rule in chart.rules:
        label, pen = printable(rule.label), rule.pen
        ends = np.repeat(rule.value, 2)
        if rule.axis == "x":
            yield Trace(label, encode_x(ends), [0, 1], *pen, relative_axis="y")
        else:
            yield Trace(label, [0, 1], _round_for_page(ends), *pen, relative_axis="x")
    for bars in chart.bars:
        x: JsonNumbers = []
        y: JsonNumbers = []
        for start_and_stop in np.asarray(bars.ranges):
            start, stop = encode_x(start_and_stop)
            x += [start, stop, stop]
            y += [BAR_HEIGHTS[bars.edge], BAR_HEIGHTS[bars.edge], None]  # None breaks the line
        yield Trace(printable(bars.label), x, y, bars.colour, "bar", relative_axis="y")
    for area in chart.areas:
        edges = [_round_for_page(area.low), _round_for_page(area.high)]
        label = printable(area.label)
        yield Trace(label, encode_x(area.x), None, area.colour, "solid", edges, area.opacity)
    for line in chart.lines:
        band = None if line.band is None else [*map(_round_for_page, np.asarray(line.band))]
        points = encode_x(line.x), _round_for_page(line.y)
        yield Trace(printable(line.label), *points, *line.pen, band, has_markers=line.has_markers)


def _choose_date_scale(chart: Chart) -> DateScale:
    """Choose a first date and a step by which to store a chart's dates as small whole numbers.

    The step is the longest one that puts every date a whole number of steps after the earliest.
    """
    dates = [
        *(line.x for line in chart.lines),
        *(area.x for area in chart.areas),
        *(bars.ranges for bars in chart.bars),
        *(rule.value for rule in chart.rules if rule.axis == "x"),
    ]
    times = np.concatenate([_count_milliseconds(x) for x in dates], axis=None)
    first = int(times.min())
    return DateScale(first, step=int(np.gcd.reduce(times - first)) or MILLISECONDS_IN_A_DAY)


def _count_milliseconds(dates: ArrayLike) -> np.ndarray:
    """Return dates as milliseconds since 1970, as JavaScript counts them."""
    return np.asarray(dates).astype("datetime64[ms]").astype(np.int64)


def _round_for_page(numbers: ArrayLike) -> JsonNumbers:
    """Round numbers to four digits, or to more if they lie far from zero for their spread.

    A number that is not finite becomes None. A whole number loses its point, to save room.

    >>> _round_for_page([0.123456, 2, np.nan]), _round_for_page([1000.123456, 1001])
    ([0.1235, 2, None], [1000.123, 1001])
    """
    values = np.asarray(numbers, float)
    finite = values[np.isfinite(values)]
    spread = np.ptp(finite) if len(finite) else 0
    digits = 4 + int(np.log10(np.abs(finite).max() / spread)) if spread else 10
    rounded: JsonNumbers = []
    for value in values.tolist():
        number = float(f"{value:.{digits}g}")
        if not np.isfinite(number):
            rounded.append(None)
        else:
            rounded.append(int(number) if number % 1 == 0 and abs(number) < 1e9 else number)
    return rounded
