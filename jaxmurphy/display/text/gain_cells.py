"""Gains as cells and sentences: overall, by range, by lead and by series.

A forecast's gain is its loss against the reference's, as a ratio or as a difference.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import figure, label_text
from jaxmurphy.display.text.text_table import TextTable, shorten
from jaxmurphy.judging.gain_intervals import DIFFERENCES, RATIOS, read_sides
from jaxmurphy.judging.group_gains import GroupGains

# A table of series lists at most this many: half of them the best, and half the worst.
MOST_LISTED_SERIES = 10

RANGE_SIGNS = {"better": "+", "worse": "-", "same": "="}


class Measure(NamedTuple):
    """One way to state a gain: as the ratio of two losses, or as their difference."""

    columns: list[str]  # those of the gain, and of the low and the high end of its interval
    is_ratio: bool
    no_gain: float  # the value at which the two losses are equal
    title: str  # for an axis
    relation: str  # as in "its loss over that of the reference"

    @property
    def column(self) -> str:
        """The name of the column with the estimate itself: "ratio" or "difference"."""
        return self.columns[0]


RATIO = Measure(RATIOS, is_ratio=True, no_gain=1, title="Ratio of losses", relation="over")
DIFFERENCE = Measure(
    DIFFERENCES, is_ratio=False, no_gain=0, title="Difference in mean loss", relation="less"
)


def choose_measure(table: pd.DataFrame) -> Measure:
    """Choose whether to show a table of compared losses as ratios or as differences.

    Ratios are shown, unless every ratio in the table is NaN.
    """
    return RATIO if table["ratio"].notna().any() else DIFFERENCE


def format_gain(value: float, measure: Measure) -> str:
    """Format a ratio or a difference of two losses in a few characters, and NaN as "".

    `measure` says which of the two the value is.

    >>> format_gain(1.264, RATIO), format_gain(31.4, RATIO), format_gain(-0.00002, DIFFERENCE)
    ('1.26', '31', '-2e-05')
    """
    if np.isnan(value):
        return ""
    if measure.is_ratio and value < 1000:
        return f"{value:.2f}" if value < 10 else f"{value:.0f}"
    needs_exponent = value != 0 and not 1e-3 <= abs(value) < 1000
    return f"{value:.0e}" if needs_exponent else figure(value, 2)


def format_overall_gain(gains: GroupGains, name: Hashable) -> str:
    """Format a forecast's loss relative to the reference forecast's, as "1.26 (1.05, 1.51)".

    The brackets hold the confidence interval. The reference itself gets an empty text.
    """
    return "" if name == gains.reference else format_with_interval(gains.of[name].whole)


def format_with_interval(gain: pd.Series | Mapping[Any, float]) -> str:
    """Format a ratio of two losses and its confidence interval, as "1.26 (1.05, 1.51)".

    `gain` holds the ratio and the difference of the losses, and the ends of their intervals. If the
    ratio is NaN, the signed difference is shown instead. An interval that is not known is left off.
    """
    if np.isnan(gain["difference"]):
        return ""
    if np.isnan(gain["ratio"]):
        size, low, high = (f"{gain[column]:+.2g}" for column in DIFFERENCES)
    else:
        size, low, high = format_ratios(*(gain[column] for column in RATIOS))
    return size if "nan" in low else f"{size} ({low}, {high})"


def format_ratios(*ratios: float) -> list[str]:
    """Return ratios with enough decimals to show on which side of 1 each lies.

    >>> format_ratios(1.26, 1.05), format_ratios(1.26, 1.0004)
    (['1.26', '1.05'], ['1.2600', '1.0004'])
    """
    decimals = 2
    while any(round(ratio, decimals) == 1 and ratio != 1 for ratio in ratios):
        decimals += 1
    return [f"{ratio:.{decimals}f}" if 0.1 <= ratio < 10 else f"{ratio:.3g}" for ratio in ratios]


def format_range_signs(gains: GroupGains, name: Hashable) -> str:
    """Return text such as "++..--==" that compares a forecast with the reference, range by range.

    Each character stands for one range of thresholds, from low to high. The signs mean clearly
    better (+), unclear (.), clearly worse (-) and the same (=). The reference gets none, and nor
    does a forecast whose ranges have no confidence intervals.
    """
    profile = gains.of[name].profile
    if name == gains.reference or profile["difference_low"].isna().all():
        return ""
    return "".join(RANGE_SIGNS.get(side, ".") for side in read_sides(profile))


def describe_leads(gains: GroupGains, name: Hashable | None) -> list[str]:
    """Describe a forecast's loss relative to the reference's, at the first and last lead time.

    Return a list of one sentence, or an empty list if `name` is None or has under two lead times.
    """
    if name is None:
        return []
    table = gains.of[name].by_lead
    if len(table) < 2:
        return []
    first, last = (
        f"{format_with_interval(table.iloc[row])} at lead {label_text(table['lead'].iloc[row])}"
        for row in (0, -1)
    )
    return [f'"{name}" against "{gains.reference}": {first}, and {last}.']


def rank_series(gains: GroupGains, name: Hashable) -> pd.DataFrame:
    """Return a row for each series, sorted by the forecast's loss relative to the reference's.

    The series in which the forecast `name` does best comes first.
    """
    table = gains.of[name].by_series
    if table["ratio"].isna().all():
        return table.sort_values("difference")
    # A series in which the reference has no loss has no ratio. It is the worst, or else a tie.
    stand_ins = np.where(table["difference"] > 0, np.inf, 1)
    return table.iloc[np.argsort(np.where(table["ratio"].isna(), stand_ins, table["ratio"]))]


def describe_series(gains: GroupGains, name: Hashable | None, reverse: bool = False) -> list[str]:
    """Say in how many series a forecast has less loss than the reference, and where it does worst.

    With `reverse`, the sentence is about the reference against that forecast. There is no sentence
    if the cases are not split into series.
    """
    if name is None:
        return []
    table = rank_series(gains, name)
    if table.empty:
        return []
    subject, rival = name, gains.reference
    differences, ratios = table["difference"], table["ratio"]
    if reverse:
        subject, rival = rival, subject
        differences = -differences[::-1]
        ratios = 1 / ratios[::-1].where(ratios > 0)
    wins = f'"{subject}" beats "{rival}" in {(differences < 0).sum():,} of {len(table):,} series'
    if differences.iloc[-1] <= 0:
        return [f"{wins}."]
    worst_series, worst_ratio = table["series"][differences.index[-1]], ratios.iloc[-1]
    size = f" ({format_ratios(worst_ratio)[0]} times the loss)" if worst_ratio > 0 else ""
    return [f'{wins}, and does worst in "{shorten(worst_series, 24)}"{size}.']


def tabulate_series(gains: GroupGains, name: Hashable) -> TextTable:
    """Return a table of the five series in which a forecast does best, and its five worst."""
    table = rank_series(gains, name)
    if len(table) > MOST_LISTED_SERIES:
        half = MOST_LISTED_SERIES // 2
        table = pd.concat([table[:half], table[-half:]])
    rows = []
    for row in table.itertuples():
        losses = figure(row.mean_loss), figure(row.reference_loss)
        ratio = format_ratios(row.ratio)[0] if row.ratio >= 0 else ""
        rows.append([str(row.series), f"{row.n_cases:,}", *losses, ratio])
    header = ["Series", "Cases", f"Loss of {name}", f"Loss of {gains.reference}", "Ratio"]
    return TextTable(header, rows, text_columns=1)
