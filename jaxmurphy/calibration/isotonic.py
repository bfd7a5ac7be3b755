"""Isotonic regression under a functional: the increasing map of a forecast with the least loss."""

from typing import NamedTuple, Self

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy._utils.sorting import WORTH_PACKING, stable_order
from jaxmurphy.functionals import Functional

# Halvings of the outcomes' range: enough for float64, and enough for a simulation.
EXACT_BISECTIONS, SIMULATION_BISECTIONS = 64, 18


class SortedCases(NamedTuple):
    """Series of cases, one in each row of these arrays, and each in the order of its forecast."""

    order: np.ndarray
    forecast: np.ndarray
    outcome: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, forecasts: np.ndarray, outcome: np.ndarray, weight: np.ndarray) -> Self:
        """Equal forecasts keep the order that their cases have. Each may have its own outcomes."""
        outcome = np.broadcast_to(outcome, forecasts.shape)
        if len(forecasts) == 1 and (forecasts[0, 1:] >= forecasts[0, :-1]).all():
            return cls(np.arange(len(weight))[None], forecasts, outcome, weight[None])
        if forecasts.shape[1] < WORTH_PACKING:
            order = np.argsort(forecasts, axis=1)
            ordered = np.take_along_axis(forecasts, order, axis=1)
            if (ordered[:, 1:] == ordered[:, :-1]).any():  # a stable sort is slower
                order = np.argsort(forecasts, axis=1, kind="stable")
        else:
            order, ordered = np.array(list(map(stable_order, forecasts))), np.sort(forecasts)
        weight = weight[order] if np.ptp(weight) else np.broadcast_to(weight, order.shape)
        outcome = np.array([own.take(at) for own, at in zip(outcome, order, strict=True)])
        return cls(order, ordered, outcome, weight)


def isotonic(
    cases: SortedCases, functional: Functional, halvings: int = EXACT_BISECTIONS
) -> np.ndarray:
    """The fit of each series, which is the same for equal forecasts. Weights must be positive.

    The functional's level may be a column, with one for each series.
    """
    ends = np.diff(cases.forecast, append=np.inf) > 0
    if is_a_mean(functional):
        return np.array(
            [_of_means(*row) for row in zip(cases.outcome, cases.weight, ends, strict=True)]
        )
    return _by_bisection(cases.outcome, cases.weight, ends, functional, halvings)


def is_a_mean(functional: Functional) -> bool:
    """Whether V is a straight line."""
    return not functional.is_stepwise and not functional.knots(np.zeros((1, 1)))


def _of_means(y: np.ndarray, weight: np.ndarray, ends: np.ndarray) -> np.ndarray:
    from scipy.optimize import isotonic_regression  # slow to import

    if ends.all():  # no two forecasts are equal
        return np.clip(isotonic_regression(y, weights=weight).x, y.min(), y.max())
    starts = np.flatnonzero(np.roll(ends, 1))
    totals = np.add.reduceat(weight, starts)
    fit = isotonic_regression(np.add.reduceat(weight * y, starts) / totals, weights=totals).x
    return np.repeat(np.clip(fit, y.min(), y.max()), np.diff(starts, append=len(y)))


def _by_bisection(
    y: np.ndarray, weight: np.ndarray, ends: np.ndarray, functional: Functional, halvings: int
) -> np.ndarray:
    """Halve the bounds on every fitted value at once.

    Of a run of cases with the same bounds, those whose fit exceeds θ are the tail with the least
    sum of V(θ, y). A quantile is one of the outcomes, so its bounds are places among those.
    """
    series, n = y.shape
    starts, barred = np.arange(series) * n, np.where(ends, 0, -np.inf).ravel()
    if stepwise := functional.is_stepwise:
        candidates, halvings = np.sort(y, axis=1).ravel(), (n - 1).bit_length()
        low, high = starts, starts + n - 1
    else:
        low, high = y.min(axis=1), y.max(axis=1)
    for _ in range(halvings):
        sizes = np.diff(starts, append=y.size)
        middle = (low + high) // 2 if stepwise else (low + high) / 2
        threshold = np.repeat(candidates[middle] if stepwise else middle, sizes).reshape(y.shape)
        heads = np.cumsum(weight * in_float64(functional.identification, threshold, y))
        cuts = _after_greatest(heads, barred, starts, sizes, 1e-9 * stepwise)
        kept = np.column_stack([cuts > starts, cuts < starts + sizes])
        starts, low, high = (
            np.column_stack(halves)[kept]
            for halves in (
                [starts, cuts],
                [low, np.minimum(middle + stepwise, high)],
                [middle, high],
            )
        )
    fit = candidates[high] if stepwise else high
    return np.repeat(fit, np.diff(starts, append=y.size)).reshape(y.shape)


def _after_greatest(
    heads: np.ndarray, barred: np.ndarray, starts: np.ndarray, sizes: np.ndarray, tolerance: float
) -> np.ndarray:
    """For each run, the end of its longest head with the greatest sum, which may be empty."""
    before = np.where(starts > 0, heads[starts - 1], 0)
    heads += barred
    greatest = np.maximum(np.maximum.reduceat(heads, starts), before)
    reached = np.append(-1, np.flatnonzero(heads >= np.repeat(greatest - tolerance, sizes)))
    return np.maximum(reached[np.searchsorted(reached, starts + sizes) - 1] + 1, starts)
