"""Gains as cells and sentences: overall, by range, by lead and by series."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import figure, label_text
from jaxmurphy.display.text.text_table import TextTable, shorten
from jaxmurphy.evaluation.gain_tables import GroupGains
from jaxmurphy.inference.gains import DIFFERENCES, RATIOS, sides


def choose_measure(table: pd.DataFrame) -> list[str]:
    """The columns to show: ratios if there are any."""
    return RATIOS if table["ratio"].notna().any() else DIFFERENCES


def format_gain(value: float, measure: list[str]) -> str:
    if np.isnan(value):
        return ""
    if measure is RATIOS and value < 1000:
        return f"{value:.2f}" if value < 10 else f"{value:.0f}"
    return f"{value:.0e}" if not 1e-3 <= abs(value) < 1000 and value else figure(value, 2)


def against(gains: GroupGains, name: Hashable) -> str:
    return "" if name == gains.reference else format_with_interval(gains.of[name].whole)


def format_with_interval(whole: Any) -> str:
    """As in 1.26 (1.05, 1.51); or a difference, with its sign."""
    if np.isnan(whole["difference"]):
        return ""
    if np.isnan(whole["ratio"]):
        size, *ends = (f"{whole[x]:+.2g}" for x in DIFFERENCES)
    else:
        size, *ends = format_ratios(*(whole[x] for x in RATIOS))
    return size if "nan" in ends[0] else f"{size} ({', '.join(ends)})"


def format_ratios(*values: float) -> list[str]:
    """With enough decimals to show on which side of 1 each lies."""
    places = next(n for n in range(2, 18) if all((round(x, n) == 1) == (x == 1) for x in values))
    return [f"{x:.{places}f}" if 0.1 <= x < 10 else f"{x:.3g}" for x in values]


def by_range(gains: GroupGains, name: Hashable) -> str:
    profile = gains.of[name].profile
    if name == gains.reference or profile["difference_low"].isna().all():
        return ""
    return "".join({"better": "+", "worse": "-", "same": "="}.get(x, ".") for x in sides(profile))


def describe_leads(gains: GroupGains, name: Hashable | None) -> list[str]:
    if name is None or len(table := gains.of[name].by_lead) < 2:
        return []
    ends = (
        f"{format_with_interval(table.iloc[x])} at lead {label_text(table['lead'].iloc[x])}"
        for x in (0, -1)
    )
    return [f'"{name}" against "{gains.reference}": {", and ".join(ends)}.']


def rank_series(gains: GroupGains, name: Hashable) -> pd.DataFrame:
    """A forecast's series, from where it does best against the reference to where it does worst."""
    table = gains.of[name].by_series
    if table["ratio"].isna().all():
        return table.sort_values("difference")
    unknown = np.where(table["difference"] > 0, np.inf, 1)  # where the reference has no loss
    return table.iloc[np.argsort(np.where(table["ratio"].isna(), unknown, table["ratio"]))]


def describe_series(gains: GroupGains, name: Hashable | None, reverse: bool = False) -> list[str]:
    """Of a forecast against the reference, or the `reverse`."""
    if name is None or (table := rank_series(gains, name)).empty:
        return []
    rival, gap, ratio = gains.reference, table["difference"], table["ratio"]
    if reverse:
        name, rival, gap, ratio = rival, name, -gap[::-1], 1 / ratio[::-1].where(ratio > 0)
    text = f'"{name}" beats "{rival}" in {(gap < 0).sum():,} of {len(table):,} series'
    if gap.iloc[-1] <= 0:
        return [f"{text}."]
    size = f" ({format_ratios(ratio.iloc[-1])[0]} times the loss)" * int(ratio.iloc[-1] > 0)
    return [f'{text}, and does worst in "{shorten(table["series"][gap.index[-1]], 24)}"{size}.']


def tabulate_series(gains: GroupGains, name: Hashable) -> TextTable:
    """The five series in which a forecast does best, and the five in which it does worst."""
    table = rank_series(gains, name)
    rows = [
        [
            *(str(x.series), f"{x.n_cases:,}", figure(x.mean_loss), figure(x.reference_loss)),
            format_ratios(x.ratio)[0] if x.ratio >= 0 else "",
        ]
        for x in (pd.concat([table[:5], table[-5:]]) if len(table) > 10 else table).itertuples()
    ]
    header = ["Series", "Cases", f"Loss of {name}", f"Loss of {gains.reference}", "Ratio"]
    return TextTable(header, rows, 1)
