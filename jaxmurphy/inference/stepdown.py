"""P-values adjusted for many hypotheses, by the step-down method of Romano and Wolf (2005)."""

import numpy as np

from jaxmurphy.core.statistics import Scores


def adjusted_pvalues(scores: Scores, pvalues: np.ndarray) -> np.ndarray:
    """P-values that hold the chance of any false rejection at their significance.

    Each hypothesis is first put on the scale of its own draws, or else a median would drown a
    tail quantile. The two parts of a combined statistic are scaled apart and the larger counts:
    their ranks would be too coarse to single out one hypothesis among hundreds.
    """
    if len(pvalues) == 1:
        return pvalues
    values, draws = scores.values[..., 0], scores.values[..., 1:]
    scale = np.quantile(draws, 0.9, axis=-1)
    scale = np.where(scale > 0, scale, np.abs(draws).max(axis=-1))
    certain = (scale == 0) & (values > 0)  # an advantage that no resample moves
    scale = np.where(scale > 0, scale, 1)
    observed = np.where(certain, np.inf, (values - scores.tolerance) / scale).max(axis=1)

    adjusted, largest = np.empty(len(pvalues)), np.full(draws.shape[-1], -np.inf)
    order = np.argsort(observed, kind="stable")
    for index in order:  # from the weakest up, each faces the largest draw of those so far
        largest = np.maximum(largest, (draws[index] / scale[index][:, None]).max(axis=0))
        adjusted[index] = (1 + np.count_nonzero(largest >= observed[index])) / (1 + len(largest))
    adjusted[order[::-1]] = np.maximum.accumulate(adjusted[order[::-1]])
    return np.maximum(adjusted, pvalues)
