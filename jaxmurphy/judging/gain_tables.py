"""The public tables of gains, with the rows of all groups and forecasts stacked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import natural_key
from jaxmurphy.judging.gain_intervals import side_everywhere
from jaxmurphy.judging.group_gains import GAIN_COLUMNS, NO_SERIES, Gain, GroupGains

NAMES = ["forecast", "reference"]
FUTURE = {
    "ratio_low": "future_low",
    "ratio_high": "future_high",
    "difference_low": "future_difference_low",
    "difference_high": "future_difference_high",
}
COLUMNS = {
    "gains": [*NAMES, "n_cases", *GAIN_COLUMNS, "win_rate", "everywhere", *FUTURE.values()],
    "profile": [*NAMES, "low", "high", "share", *GAIN_COLUMNS, *FUTURE.values()],
    "by_lead": ["lead", *NAMES, "n_cases", "mean_loss", *GAIN_COLUMNS, *FUTURE.values()],
    "by_series": ["series", *NAMES, *NO_SERIES.columns[1:]],
    "over_time": ["period", *NAMES, "n_periods", "ratio", "difference", *FUTURE.values()],
}


def stack_gains(
    groups: Sequence[GroupGains], title: str, lead_column: object, is_holdout: bool
) -> pd.DataFrame:
    """Build one of an `Evaluation`'s tables that compare each forecast with the reference.

    `title` is a key of `COLUMNS`, such as "gains" or "by_lead". The rows of all groups are stacked,
    with the group columns first.

    `lead_column` is the table's column that gave the leads. If that is a group column called
    "lead", it stands only once. A single holdout has no intervals for new dates.
    """
    group_columns = list(groups[0].board.group.labels)
    columns = COLUMNS[title]
    if lead_column == "lead" and "lead" in group_columns:
        columns = [column for column in columns if column != "lead"]
    parts = [part for group in groups if len(part := _stack_forecasts(group, title))]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    if is_holdout:
        table[list(FUTURE.values())] = np.nan
    # A group's column may have a name that these tables use, as "share" is.
    names = {i: f"{x} (group)" if x in columns else x for i, x in enumerate(group_columns)}
    return table.reindex(columns=[*names, *columns]).rename(columns=names)


def _stack_forecasts(group: GroupGains, title: str) -> pd.DataFrame:
    """Stack all forecasts' rows of the result table `title`, such as "by_lead", for one group.

    The group's labels are added in columns numbered from 0.
    """
    parts = {name: _rows_of(gain, title) for name, gain in group.of.items()}
    parts = {name: part for name, part in parts.items() if len(part)}
    if not parts:
        return pd.DataFrame()
    table = pd.concat(parts.values(), ignore_index=True)
    table["forecast"] = [name for name, part in parts.items() for _ in range(len(part))]
    table["reference"] = [group.reference] * len(table)
    for number, label in enumerate(group.board.group.labels.values()):
        table[number] = [label] * len(table)
    if title != "by_lead":
        return table
    keys = [_lead_sort_key(lead) for lead in table["lead"]]
    return table.iloc[sorted(table.index, key=keys.__getitem__)]


def _rows_of(gain: Gain, title: str) -> pd.DataFrame:
    """Return one forecast's rows of the result table `title`, such as "profile" or "by_lead".

    `gain` compares its loss with the reference's. Intervals for new dates go in `future_` columns.
    """
    if title == "by_series":
        return gain.by_series
    if title == "over_time":
        return gain.over_time.rename(columns=FUTURE)
    if title == "by_lead":
        for_new_dates, on_these_dates = gain.leads.value
    elif title == "profile":
        for_new_dates, on_these_dates = gain.profile, gain.on_these_dates.profile
    else:
        whole, everywhere = gain.on_these_dates.whole, side_everywhere(*gain.on_these_dates)
        more = {"n_cases": gain.n_cases, "win_rate": gain.win_rate, "everywhere": everywhere}
        for_new_dates, on_these_dates = gain.whole.to_frame().T, pd.DataFrame([{**whole, **more}])
    return on_these_dates.join(for_new_dates[list(FUTURE)].rename(columns=FUTURE))


def _lead_sort_key(lead: Any) -> Any:
    """Return a key that sorts "h9" before "h10", and numbers and durations by their size."""
    return natural_key(lead) if isinstance(lead, str) else lead
