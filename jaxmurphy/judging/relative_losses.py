"""Rank forecasts that may cover different cases, from each pair's losses on what it shares.

These functions take the `LossTotals` of `PairLosses`, whose last two axes are forecasts and rivals.
"""

import numpy as np

from jaxmurphy.functionals import Functional
from jaxmurphy.summary.totals import LossTotals


def ranking_scores(totals: LossTotals, functional: Functional) -> np.ndarray:
    """Return the score by which each forecast is ranked. The lowest is best; NaN means no cases.

    `totals` holds each forecast's loss on the cases that it shares with each rival. The score is
    the geometric mean of its loss ratios, or its mean loss difference if losses can be negative.
    """
    return _excess_losses(totals) if functional.loss_can_be_negative else _relative_losses(totals)


def _relative_losses(totals: LossTotals) -> np.ndarray:
    """Return each forecast's geometric mean ratio of summed losses, over itself and its rivals.

    A rival with no loss on the cases that the two share is passed over.
    """
    loss, rival_loss = totals.loss, totals.loss.swapaxes(-1, -2)
    counts = (totals.n_cases > 0) & ((rival_loss > 0) | (loss == 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(counts & (loss != rival_loss), np.log(loss / rival_loss), 0)
        return np.exp(logs.sum(axis=-1) / counts.sum(axis=-1))


def _excess_losses(totals: LossTotals) -> np.ndarray:
    """Return each forecast's average difference in mean loss, over itself and its rivals."""
    difference = totals.loss - totals.loss.swapaxes(-1, -2)
    with np.errstate(invalid="ignore"):
        gaps = np.where(totals.weight > 0, difference / totals.weight, 0)
        return gaps.sum(axis=-1) / np.count_nonzero(totals.weight, axis=-1)


def number_linked_sets(totals: LossTotals) -> np.ndarray:
    """Number the forecasts so that two get the same number if they share cases, even via others."""
    linked, number = totals.n_cases > 0, np.arange(len(totals.n_cases))
    for _ in number:
        number = np.minimum(number, np.where(linked, number, len(number)).min(axis=1))
    return number


def weighted_mean(total: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return weighted sums over their weights, with NaN where there is no weight."""
    return total / np.where(weight > 0, weight, np.nan)
