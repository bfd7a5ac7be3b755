"""Each series' losses against the reference's. These describe, and claim nothing."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from jaxmurphy.evaluation.leaderboard import Leaderboard

COLUMNS = ["series", "n_cases", "mean_loss", "reference_loss", "ratio", "difference"]
NO_SERIES = pd.DataFrame(columns=COLUMNS, dtype=float)


def by_series(board: Leaderboard, name: Hashable, reference: Hashable) -> pd.DataFrame:
    """On the cases that the two share, if those are of several series."""
    (_, functional, cases), losses = board.group, board.losses
    if (series := cases.label_columns.get("series")) is None:
        return NO_SERIES
    own, other = map(list(cases.forecasts).index, (name, reference))
    labels, shared = series.values.array, losses.present[own] & losses.present[other]
    codes = labels.codes.astype(np.intp)
    count = np.bincount(codes, None if shared.all() else shared).astype(int)
    if len(kept := np.flatnonzero(count)) < 2:
        return NO_SERIES
    weight = np.bincount(codes, cases.weights if shared.all() else shared * cases.weights)[kept]
    first, second = (
        np.bincount(codes, losses.beside(*pair))[kept] / weight
        for pair in ((own, other), (other, own))
    )
    ratio = first / np.where((second > 0) & (not functional.loss_can_be_negative), second, np.nan)
    columns = labels.categories[kept], count[kept], first, second, ratio, first - second
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))
