"""A few of the user's own series, with two forecasts and what happened."""

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import label_text
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.display.charts.chart import BLACK, Chart, Line, ShownPair
from jaxmurphy.display.text.gain_cells import rank_series
from jaxmurphy.display.text.text_table import shorten
from jaxmurphy.evaluation.many_series.scaling import unscaled


def examples(pair: ShownPair, is_in_time: bool) -> list[Chart]:
    """The series in which the forecast does best, a middling one, and the worst."""
    board, series = pair.gains.board, rank_series(pair.gains, pair.name)["series"]
    cases, own = board.group.cases, pair.labels[0]
    shared = cases.has(pair.name) & cases.has(pair.gains.reference)
    if series.empty:
        return [_chart(pair, np.flatnonzero(shared), is_in_time, "The forecasts and the outcomes")]
    places = {0: f'where "{own}" does best', len(series) // 2: "a middling series"}
    places |= {len(series) - 1: f'where "{own}" does worst'}
    labels = cases.label_columns["series"].values
    return [
        _chart(pair, np.flatnonzero(shared & (labels == name)), is_in_time, f"{name}: {why}")
        for name, why in zip(series.iloc[list(places)], places.values(), strict=True)
    ]


def _chart(pair: ShownPair, rows: np.ndarray, is_in_time: bool, title: str) -> Chart:
    _, functional, cases = pair.gains.board.group
    axis, times = _times(cases, rows, is_in_time)
    order = pd.DataFrame({"time": times, "lead": _leads(cases, rows)}).sort_values(["time", "lead"])
    if "lead" in cases.label_columns:
        order = order.drop_duplicates("time")
    which = ", at the shortest lead" * (len(order) < len(rows))
    if len(order) > pair.points:
        title += f" (the last {pair.points} of {len(order):,})"
    order = order[-pair.points :]
    cases, x = cases.take(rows[order.index]), np.arange(len(order))

    drawn = []
    for name in pair.names:
        own, (forecast,) = functional.narrowed([cases.forecasts[name]]) or (functional, [])
        drawn.append(own.drawn(forecast, cases.outcome))
    lines = pair.both([x, x], [unscaled(cases, own.line) for own in drawn])
    bands = [None if own.band is None else unscaled(cases, own.band) for own in drawn]
    lines = [line._replace(band=band) for line, band in zip(lines, bands, strict=True)]
    words = " or ".join(dict.fromkeys(own.words for own in drawn))
    return Chart(
        title,
        f"Dots are what happened, and lines are {words}{which}.",
        axis,
        shorten(cases.options.outcome or cases.outcome_name) if functional.has_units else "Chance",
        [*lines, Line("", x, unscaled(cases, drawn[0].outcome), BLACK, "dots")],
        [shorten(label_text(time), 20) for time in order["time"]],
    )


def _times(cases: Cases, rows: np.ndarray, is_in_time: bool) -> tuple[str, pd.Index]:
    """The best that is known of when each case lies, and its name."""
    for role in "target", "origin", "lead":
        if column := cases.label_columns.get(role):
            return shorten(column.name or role), pd.Index(column.values.iloc[rows])
    if is_in_time:
        return shorten(cases.options.time or "Row"), pd.Index(cases.labels_of(cases.period[rows]))
    return "Case", pd.Index(cases.numbers[rows] + 1)


def _leads(cases: Cases, rows: np.ndarray) -> np.ndarray:
    """Numbers in the order of the leads, or else of the table."""
    if lead := cases.label_columns.get("lead"):
        return pd.factorize(lead.values.iloc[rows], sort=True)[0]
    return cases.numbers[rows]
