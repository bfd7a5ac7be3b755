"""What a Python user would put together today, in place of the scan and of `evaluate`."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import scoringrules
from arch.bootstrap import MCS
from model_diagnostics import scoring

from jaxmurphy.core.ranges import FIRST, LAST, SCALE_PENALTY, divide_or_zero


def _loss(x: np.ndarray, y: np.ndarray, level: float) -> np.ndarray:
    return abs((y < x) - level) * (x - y) ** 2


def _typical_size(values: np.ndarray) -> np.ndarray:
    positive = np.maximum(values, 0)
    return divide_or_zero((positive**2).sum(axis=0), positive.sum(axis=0))


def scan_of_one_pair(
    b: np.ndarray, c: np.ndarray, y: np.ndarray, blocks: int, level: float = 0.5
) -> float:
    """A plain NumPy scan for an expectile. It has fewer guards than ours, and no step-down."""
    cuts = np.quantile(np.r_[b, c], np.linspace(0, 1, 9))
    x, z = (np.clip(forecast[:, None], cuts[FIRST], cuts[LAST]) for forecast in (b, c))
    d, move = _loss(x, y[:, None], level) - _loss(z, y[:, None], level), z - x
    lead, middle = np.maximum(d.sum(axis=0), 0), (b + c) / 2

    slope, odds = 2 * abs((y < middle) - level) * (middle - y), (1 - level) / level
    up, down = _typical_size(slope), _typical_size(-slope)
    lopsided = max(up, down * odds / 4) - max(down, up / odds / 4)
    skew = lead * lopsided * divide_or_zero((move * abs(move)).sum(axis=0), abs(move).sum(axis=0))
    implied = 0.6 * ((move**2 * np.mean(slope**2)).sum(axis=0) - (d**2).sum(axis=0))
    balance = 4 * lead * (_typical_size(-d) - _typical_size(d))
    missed = np.maximum(np.maximum(implied, balance), np.maximum(skew, 0))

    sums = np.add.reduceat(d, np.arange(blocks) * len(y) // blocks)
    squares = (sums**2).sum(axis=0)
    observed = np.max(divide_or_zero(sums.sum(axis=0), np.sqrt(squares + missed)) - SCALE_PENALTY)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (1999, blocks))
    draws = np.max(divide_or_zero(signs @ sums, np.sqrt(squares)) - SCALE_PENALTY, axis=1)
    return (1 + np.sum(draws >= observed)) / 2000


def scan_pair_by_pair(forecasts: np.ndarray, y: np.ndarray, blocks: int) -> list[float]:
    return [scan_of_one_pair(b, c, y, blocks) for b, c in permutations(forecasts, 2)]


def hub_ranking(path: Path) -> pd.DataFrame:
    """Each model's mean and relative loss, its decomposition, and the model confidence set."""
    rows = pd.read_csv(path, dtype={"location": str})
    rows["loss"] = 2 * scoringrules.quantile_score(
        rows["truth"].to_numpy(), rows["value"].to_numpy(), rows["quantile"].to_numpy()
    )
    weekly = rows.pivot_table("loss", "target_end_date", "model")
    distinct = weekly.loc[:, ~weekly.T.duplicated()]  # MCS cannot take identical models
    best = MCS(distinct, size=0.05, reps=1999, seed=0)
    best.compute()
    parts = [
        scoring.decompose(
            own["truth"].to_numpy(),
            own["value"].to_numpy(),
            scoring_function=scoring.PinballLoss(level),
        ).row(0, named=True)
        | {"model": model}
        for (model, level), own in rows.groupby(["model", "quantile"])
    ]
    ranking = 2 * pd.DataFrame(parts).groupby("model").mean()
    means = weekly.mean()
    return ranking.assign(
        mean_loss=means,
        relative_loss=means / np.exp(np.log(means).mean()),
        in_best_set=means.index.isin(best.included),
    )
