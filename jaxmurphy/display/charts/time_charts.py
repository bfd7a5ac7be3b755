"""Charts of how the difference between two forecasts' losses moves over time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import label_text
from jaxmurphy.display.charts.chart import (
    BLACK,
    GREY,
    ORANGE,
    Bars,
    Chart,
    ChartAxis,
    Line,
    Pen,
    Rule,
    space_evenly,
)
from jaxmurphy.display.charts.murphy_charts import describe_sides_of_zero
from jaxmurphy.display.text.text_table import shorten
from jaxmurphy.inference.fluctuation import FluctuationResult


def chart_cumulative_difference(
    labels: Sequence[str],
    periods: pd.Index,
    differences: np.ndarray,
    episodes: Sequence[slice],
    period_noun: str,
    most_points: int,
) -> Chart:
    """Chart the running sum of one forecast's loss less another's.

    Args:
        labels: the names of the two forecasts.
        periods: the label of each period. They are drawn evenly spaced, whatever gaps they have.
        differences: each period's part of the first forecast's mean loss less the second's.
        episodes: runs of periods to mark, because they hold most of the difference.
        period_noun: what a period is called, such as "origin".
        most_points: the most periods to draw.
    """
    shown = space_evenly(len(periods), most_points)
    positions = np.arange(len(shown))
    episode_ends = [np.interp([x.start, x.stop - 1], shown, positions) for x in episodes]
    period_labels = [shorten(label_text(period), 20) for period in periods[shown]]
    return Chart(
        title="The difference in loss as it built up",
        x_axis=ChartAxis(period_noun.capitalize(), labels=period_labels),
        y_axis=ChartAxis("Cumulative difference"),
        lines=[Line("", positions, np.cumsum(differences)[shown], Pen(BLACK))],
        rules=[Rule("y", 0)],
        bars=[Bars("one short episode", episode_ends, GREY, "bottom")] if episodes else [],
        caption=f'The line falls while "{labels[0]}" has a lower loss than "{labels[1]}", so a '
        "straight line is a steady advantage and a step is a single episode.",
    )


def chart_fluctuation(result: FluctuationResult) -> Chart:
    """Chart two forecasts' standardised difference in loss, in a window that moves over time.

    Dashed lines mark the fluctuation test's 5% critical values, if those are finite.
    """
    rules = [Rule("y", 0)]
    critical_value = result.critical_value()
    if np.isfinite(critical_value):
        pen = Pen(ORANGE, "dashed")
        rules.append(Rule("y", critical_value, pen, "5% critical values"))
        rules.append(Rule("y", -critical_value, pen))
    label = f"windows of {result.window_length:,} periods, p = {result.pvalue:.2g}"
    return Chart(
        title="The difference in loss in a moving window",
        x_axis=ChartAxis("The window's last period"),
        y_axis=ChartAxis("Standardised loss difference"),
        lines=[Line(label, place_periods(result.periods), result.path, Pen(BLACK, "thin"))],
        rules=rules,
        plot_title=describe_sides_of_zero(shorten(result.competitor), shorten(result.benchmark)),
    )


def place_periods(periods: pd.Index) -> np.ndarray:
    """Return the x value of each period: its date or number, or else its position from 0."""
    labels = periods.to_timestamp() if isinstance(periods, pd.PeriodIndex) else pd.Index(periods)
    if isinstance(labels, pd.DatetimeIndex) and labels.tz is not None:
        labels = labels.tz_convert(None)  # NumPy's dates have no time zone, so these are in UTC
    return labels.to_numpy() if labels.dtype.kind in "iufM" else np.arange(len(labels))
