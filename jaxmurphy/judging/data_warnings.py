"""What could make an answer mislead: windows that disagree, or one series that dominates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.judging.relative_losses import ranking_scores
from jaxmurphy.messages.ranking_messages import one_series_dominates, windows_disagree
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import OwnLosses, PairLosses


def tabulate_window_leaders(boards: Sequence[Leaderboard], summary: Summary) -> pd.DataFrame:
    """Return a table of the forecast with the lowest loss in each backtest window of each group.

    It is empty unless the backtest has so few windows that the tests count series instead.
    """
    rows = []
    for board in boards:
        group = board.group
        if "window" not in group.axes:
            continue
        scores = ranking_scores(summary[PairLosses(group.number, ("window",))], group.functional)
        contenders = board.table[board.table["judged"] | (not board.best)]
        windows = group.axes["window"].labels
        for window, in_window in zip(windows, scores[:, contenders.index], strict=True):
            if not np.isnan(in_window).all():
                leader = contenders["forecast"].iloc[np.nanargmin(in_window)]
                rows.append([*group.labels.values(), window, leader])
    return pd.DataFrame(rows, columns=[*boards[0].group.labels, "window", "leader"])


def check_windows_agree(window_leaders: pd.DataFrame) -> list[Diagnostic]:
    """Warn if different forecasts have the lowest loss in different backtest windows of a group.

    `window_leaders` has any group columns, and then "window" and "leader".
    """
    leaders = window_leaders.drop(columns="window").drop_duplicates()
    group_labels = leaders.iloc[:, :-1]
    disagree = group_labels.duplicated().any() if group_labels.shape[1] else len(leaders) > 1
    if not disagree:
        return []
    return [windows_disagree(leaders["leader"].unique().tolist())]


def check_no_series_dominates(board: Leaderboard, summary: Summary) -> list[Diagnostic]:
    """Warn if one of three or more series holds over half of all the forecasts' loss."""
    group = board.group
    if "series" not in group.axes or group.functional.loss_can_be_negative:
        return []
    loss = summary[OwnLosses(group.number, ("series",))].loss.sum(axis=-1)
    if np.count_nonzero(loss) < 3 or loss.max() <= loss.sum() / 2:
        return []
    series = str(group.axes["series"].labels[loss.argmax()])
    share = float(loss.max() / loss.sum())
    return [one_series_dominates(series, share, group.scale).about(str(group))]
