"""P-values adjusted for many hypotheses, by the step-down method of Romano and Wolf (2005)."""

from itertools import pairwise

import numpy as np

from jaxmurphy.core.statistics import Scores


def adjust_pvalues(scores: Scores, pvalues: np.ndarray) -> np.ndarray:
    """Return p-values that hold the chance of any false rejection at their significance.

    `scores` has a first axis of hypotheses, and no result is below its unadjusted value in
    `pvalues`. Each hypothesis is first put on the scale of its own draws, or else a median would
    drown a tail quantile. The reductions of a combined statistic are scaled apart, and the largest
    counts: their ranks would be too coarse to single out one hypothesis among hundreds.
    """
    if len(pvalues) == 1:
        return pvalues
    values, draws = scores.values[..., 0], scores.values[..., 1:]
    scale = np.quantile(draws, 0.9, axis=-1)
    scale = np.where(scale > 0, scale, np.abs(draws).max(axis=-1))
    is_certain = (scale == 0) & (values > 0)  # an advantage that no resample moves
    scale = np.where(scale > 0, scale, 1)
    observed = np.where(is_certain, np.inf, (values - scores.tolerance) / scale).max(axis=1)

    counts = count_reaching(observed, (draws / scale[..., None]).max(axis=1))
    return np.maximum(step_down_pvalues(observed, counts, draws.shape[-1]), pvalues)


def count_reaching(observed: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Count, for each hypothesis, the draws in which it or a weaker one reaches its observed value.

    `draws` has a row for each hypothesis. A weaker hypothesis is one with a lower observed value.

    >>> count_reaching(np.array([1.0, 3.0]), np.array([[4.0, 2.0, 0.0], [0.0, 0.0, 5.0]])).tolist()
    [2, 2]
    """
    weakest_first = np.argsort(observed, kind="stable")
    running_maximum = draws[weakest_first]
    for weaker, stronger in pairwise(running_maximum):  # far faster than np.maximum.accumulate
        np.maximum(weaker, stronger, out=stronger)
    reaches = running_maximum >= observed[weakest_first, None]
    counts = np.empty(len(observed), int)
    counts[weakest_first] = np.count_nonzero(reaches, axis=1)
    return counts


def step_down_pvalues(observed: np.ndarray, counts: np.ndarray, size: int) -> np.ndarray:
    """Turn the `counts` of `count_reaching`, out of `size` draws, into adjusted p-values.

    Each is raised, if need be, to that of every hypothesis with a higher `observed` value.
    """
    strongest_first = np.argsort(observed, kind="stable")[::-1]
    adjusted = np.empty(len(observed))
    adjusted[strongest_first] = np.maximum.accumulate((1 + counts[strongest_first]) / (1 + size))
    return adjusted
