"""Charts of a few of the user's own series, with two forecasts and what happened."""

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import label_text
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.display.charts.chart import BLACK, Chart, ChartAxis, Line, Pen
from jaxmurphy.display.charts.shown_pair import PAIR_PENS, ShownPair
from jaxmurphy.display.text.gain_cells import rank_series
from jaxmurphy.display.text.text_table import shorten
from jaxmurphy.evaluation.many_series.scaling import undo_scale


def chart_example_series(pair: ShownPair, is_in_time_order: bool) -> list[Chart]:
    """Chart a forecast, its reference and the outcomes in up to three of the user's series.

    They are the series in which the forecast does best against the reference, a middling one, and
    its worst. If the cases are not split into series, return one chart of them all.
    `is_in_time_order` says whether the cases' periods follow each other in time.
    """
    cases = pair.gains.rows.cases
    is_shared = cases.has(pair.name) & cases.has(pair.gains.reference)
    ranked_series = rank_series(pair.gains, pair.name)["series"]
    if ranked_series.empty:
        title = "The forecasts and the outcomes"
        return [_chart_cases(pair, np.flatnonzero(is_shared), is_in_time_order, title)]

    # With fewer than three series some ranks coincide, and the later description stands.
    descriptions = {
        0: f'where "{pair.labels[0]}" does best',
        len(ranked_series) // 2: "a middling series",
        len(ranked_series) - 1: f'where "{pair.labels[0]}" does worst',
    }
    series_of_cases = cases.label_columns["series"].values
    charts = []
    for rank, description in descriptions.items():
        series = ranked_series.iloc[rank]
        rows = np.flatnonzero(is_shared & (series_of_cases == series))
        charts.append(_chart_cases(pair, rows, is_in_time_order, f"{series}: {description}"))
    return charts


def _chart_cases(pair: ShownPair, rows: np.ndarray, is_in_time_order: bool, title: str) -> Chart:
    """Chart the outcomes and both forecasts in these rows, in order of time and in their own units.

    A time that is forecast at several leads is drawn at its shortest. Of many times, only the last
    are drawn.
    """
    functional, group_cases = pair.gains.rows.functional, pair.gains.rows.cases
    time_title, times = _find_times(group_cases, rows, is_in_time_order)
    shown = pd.DataFrame({"time": times, "lead": _rank_leads(group_cases, rows)})
    shown = shown.sort_values(["time", "lead"])
    if "lead" in group_cases.label_columns:
        shown = shown.drop_duplicates("time")
    which_lead = ", at the shortest lead" if len(shown) < len(rows) else ""
    if len(shown) > pair.most_points:
        title += f" (the last {pair.most_points} of {len(shown):,})"
    shown = shown[-pair.most_points :]
    cases = group_cases.take(rows[shown.index])
    positions = np.arange(len(shown))

    lines, sketches = [], []
    for name, label, pen in zip(pair.names, pair.labels, PAIR_PENS, strict=True):
        narrowed, (forecast,) = functional.narrowed([cases.forecasts[name]]) or (functional, [])
        sketch = narrowed.presentation.sketch_series(forecast, cases.outcome)
        band = None if sketch.band is None else undo_scale(cases, sketch.band)
        lines.append(Line(label, positions, undo_scale(cases, sketch.line), pen, band))
        sketches.append(sketch)
    lines.append(Line("", positions, undo_scale(cases, sketches[0].outcome), Pen(BLACK, "dots")))

    line_meanings = " or ".join(dict.fromkeys(sketch.words for sketch in sketches))
    outcome_title = shorten(cases.options.outcome or cases.outcome_name)
    time_labels = [shorten(label_text(time), 20) for time in shown["time"]]
    return Chart(
        title=title,
        x_axis=ChartAxis(time_title, labels=time_labels),
        y_axis=ChartAxis(outcome_title if functional.has_units else "Chance"),
        lines=lines,
        caption=f"Dots are what happened, and lines are {line_meanings}{which_lead}.",
    )


def _find_times(cases: Cases, rows: np.ndarray, is_in_time_order: bool) -> tuple[str, pd.Index]:
    """Return a title for the time axis, and the time of each of these rows.

    The time is the first that is known of: the target date, the origin, the lead, the period, and
    the case's number in the table.
    """
    for role in "target", "origin", "lead":
        column = cases.label_columns.get(role)
        if column:
            return shorten(column.name or role), pd.Index(column.values.iloc[rows])
    if is_in_time_order:
        return shorten(cases.options.time or "Row"), pd.Index(
            cases.label_periods(cases.period[rows])
        )
    return "Case", pd.Index(cases.numbers[rows] + 1)


def _rank_leads(cases: Cases, rows: np.ndarray) -> np.ndarray:
    """Return numbers that sort these rows by lead, or in the table's order if there is no lead."""
    lead = cases.label_columns.get("lead")
    if lead:
        return pd.factorize(lead.values.iloc[rows], sort=True)[0]
    return cases.numbers[rows]
