"""Charts as JSON for the page's script. A value that recurs is stored once."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxmurphy.display.charts.chart import Chart, Line
from jaxmurphy.errors import printable


def pooled(charts: Mapping[str, list[Chart]]) -> dict[str, Any]:
    """In the "charts", each field of a chart or a line is a position in the "pool"."""
    pool: dict[str, int] = {}

    def place(value: Any) -> int:
        return pool.setdefault(json.dumps(value), len(pool))

    def of_line(line: Line) -> list[int]:
        band = None if line.band is None else list(map(_rounded, np.asarray(line.band)))
        fields = printable(line.label), _rounded(line.x), _rounded(line.y), line.colour, line.style
        return [*map(place, fields), place(band)]

    def of_chart(chart: Chart) -> list[Any]:
        fields = *map(printable, chart[:4]), chart.labels, bool(chart.is_log)
        return [list(map(place, fields)), *map(of_line, chart.lines)]

    found = {key: list(map(of_chart, own)) for key, own in charts.items() if own}
    return {"charts": found, "pool": list(map(json.loads, pool))}


def _rounded(given: Any) -> list[float | None]:
    """To four digits, or more if the values lie far from zero."""
    values = np.asarray(given, float)
    known = values[np.isfinite(values)]
    offset = np.abs(known).max() / np.ptp(known) if len(known) and np.ptp(known) else 1
    digits = 4 + int(np.log10(offset))
    numbers = (float(f"{x:.{digits}g}") for x in values.tolist())
    return [
        None if not np.isfinite(x) else int(x) if x % 1 == 0 and abs(x) < 1e9 else x
        for x in numbers
    ]
