"""What could make an evaluation's answer mislead."""

from collections.abc import Hashable
from itertools import chain

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import listed
from jaxmurphy._utils.parallel import map_arrays
from jaxmurphy.cases.validation import case_warnings
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.evaluation.sampling_units import SamplingUnits
from jaxmurphy.inference.hypotheses import common_support


def window_leaders(boards: list[Leaderboard], units: SamplingUnits) -> pd.DataFrame:
    """If the series are the units for want of dates: the leader at each date, in each group."""
    rows = []
    for board in boards if units.enough_windows else []:
        window, labels = pd.factorize(
            board.group.cases.label_columns["window"].values, sort=True, size_hint=100
        )
        contenders = board.table[board.table["judged"] | (not board.best)]
        for label, merit in zip(labels, board.merits(window), strict=True):
            relative = merit[contenders.index]
            if not np.isnan(relative).all():
                leader = contenders["forecast"].iloc[np.nanargmin(relative)]
                rows.append([*board.group.labels.values(), label, leader])
    return pd.DataFrame(rows, columns=[*boards[0].group.labels, "window", "leader"])


def data_warnings(
    boards: list[Leaderboard], units: SamplingUnits, windows: pd.DataFrame
) -> list[str]:
    found = _windows_disagree(units, windows)
    for board in boards:
        found += map(board.group.about, _one_series_decides(board) + _of_forecasts(board))
    return list(dict.fromkeys(found))


def _windows_disagree(units: SamplingUnits, windows: pd.DataFrame) -> list[str]:
    distinct = windows.drop(columns="window").drop_duplicates()
    if len(distinct) <= 1 or (
        distinct.shape[1] > 1 and not distinct.iloc[:, :-1].duplicated().any()
    ):
        return []
    return [
        f"the windows disagree: {listed(distinct['leader'].unique())} each lead in some. A shock "
        "to all series can favour one forecast by luck, so the answer may not hold at other dates. "
        f"It would take {units.enough_windows} windows to tell."
    ]


def _one_series_decides(board: Leaderboard) -> list[str]:
    series = board.group.cases.label_columns.get("series")
    if series is None or board.group.functional.loss_can_be_negative:
        return []
    labels = series.values.array
    totals = np.bincount(labels.codes, board.losses.rows.sum(axis=0))
    if np.count_nonzero(totals) < 3 or totals.max() <= totals.sum() / 2:
        return []
    return [
        f'the series "{labels.categories[totals.argmax()]}" holds '
        f"{totals.max() / totals.sum():.0%} of all the loss, and so decides the ranking. If it is "
        "a total of the others, leave it out with --where; or even them out with --scale."
    ]


def _of_forecasts(board: Leaderboard) -> list[str]:
    _, functional, cases = board.group

    def of_one(name: Hashable) -> list[str]:
        return case_warnings(*found) if (found := common_support(cases, functional, [name])) else []

    return list(chain(*map_arrays(of_one, list(cases.forecasts), len(cases.outcome))))
