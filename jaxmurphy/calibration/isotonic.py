"""Isotonic regression under a functional: the increasing map of a forecast with the least loss."""

from typing import NamedTuple

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy._utils.sorting import WORTH_PACKING, stable_order
from jaxmurphy.functionals import Functional

# How often bisection halves the outcomes' range: to float64's precision, or as a simulation needs.
EXACT_BISECTIONS = 64
SIMULATION_BISECTIONS = 18


class SortedCases(NamedTuple):
    """Several regression problems, one in each row of these arrays, each sorted by its forecast."""

    order: np.ndarray  # the original position of each case
    forecast: np.ndarray
    outcome: np.ndarray
    weight: np.ndarray


def sort_by_forecast(forecasts: np.ndarray, outcome: np.ndarray, weight: np.ndarray) -> SortedCases:
    """Sort the cases by each row of `forecasts`. Equal forecasts keep the order of their cases.

    `outcome` is one row that all share, or a row for each. `weight` is one row.
    """
    outcomes = np.broadcast_to(outcome, forecasts.shape)
    if len(forecasts) == 1 and (forecasts[0, 1:] >= forecasts[0, :-1]).all():
        return SortedCases(np.arange(len(weight))[None], forecasts, outcomes, weight[None])
    order, sorted_forecasts = _sort_rows_stably(forecasts)
    weights = weight[order] if np.ptp(weight) else np.broadcast_to(weight, order.shape)
    sorted_outcomes = [row.take(row_order) for row, row_order in zip(outcomes, order, strict=True)]
    return SortedCases(order, sorted_forecasts, np.array(sorted_outcomes), weights)


def _sort_rows_stably(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's stable sorting order, and the sorted rows, by the fastest method."""
    if values.shape[1] >= WORTH_PACKING:
        return np.array([stable_order(row) for row in values]), np.sort(values)
    order = np.argsort(values, axis=1)
    sorted_values = np.take_along_axis(values, order, axis=1)
    if (sorted_values[:, 1:] == sorted_values[:, :-1]).any():  # only ties need the slower sort
        order = np.argsort(values, axis=1, kind="stable")
    return order, sorted_values


def fit_isotonic(
    cases: SortedCases, functional: Functional, halvings: int = EXACT_BISECTIONS
) -> np.ndarray:
    """Return the isotonic regression of outcome on forecast, for each row of `cases`.

    Equal forecasts get equal fits. Weights must be positive. The functional's level may be a
    column, with one level for each row. `halvings` sets the precision of a fit that is neither of a
    mean nor of a quantile; those two are always exact.
    """
    ends_tie = np.diff(cases.forecast, append=np.inf) > 0
    if is_a_mean(functional):
        rows = zip(cases.outcome, cases.weight, ends_tie, strict=True)
        return np.array([_fit_means(*row) for row in rows])
    return _fit_by_bisection(cases.outcome, cases.weight, ends_tie, functional, halvings)


def is_a_mean(functional: Functional) -> bool:
    """Return whether the identification function is one straight line, as that of a mean is."""
    return not functional.is_stepwise and not functional.knots(np.zeros((1, 1)))


def _fit_means(outcome: np.ndarray, weight: np.ndarray, ends_tie: np.ndarray) -> np.ndarray:
    """Return the least-squares isotonic fit to one row of outcomes, by pool-adjacent-violators.

    `ends_tie` marks the last case of each run of equal forecasts. Each run is pooled first. The fit
    is clipped to the outcomes' range, which rounding could otherwise take it beyond.
    """
    from scipy.optimize import isotonic_regression  # slow to import

    lowest, highest = outcome.min(), outcome.max()
    if ends_tie.all():  # no two forecasts are equal
        return np.clip(isotonic_regression(outcome, weights=weight).x, lowest, highest)
    tie_starts = np.flatnonzero(np.roll(ends_tie, 1))
    tie_weights = np.add.reduceat(weight, tie_starts)
    tie_means = np.add.reduceat(weight * outcome, tie_starts) / tie_weights
    fit = isotonic_regression(tie_means, weights=tie_weights).x
    return np.repeat(np.clip(fit, lowest, highest), np.diff(tie_starts, append=len(outcome)))


def _fit_by_bisection(
    outcome: np.ndarray,
    weight: np.ndarray,
    ends_tie: np.ndarray,
    functional: Functional,
    halvings: int,
) -> np.ndarray:
    """Return the isotonic fit to each row of outcomes, by halving the bounds on all fits at once.

    The rows are laid end to end, and divided into runs of cases that share a `low` and a `high`
    bound. Each round takes the middle θ of each run's bounds, and cuts the run in two: the cases
    whose fit exceeds θ are the tail with the least sum of the identification function V(θ, y). A
    cut may fall only after a case that `ends_tie` marks, so equal forecasts stay together.

    A quantile's fit is one of the outcomes. Its bounds are therefore indices into the sorted
    outcomes, and it takes as many rounds as make them meet, whatever `halvings` is.
    """
    n_rows, n_cases = outcome.shape
    is_quantile = functional.is_stepwise
    run_starts = np.arange(n_rows) * n_cases
    cut_penalty = np.where(ends_tie, 0, -np.inf).ravel()
    if is_quantile:
        candidates = np.sort(outcome, axis=1).ravel()
        halvings = (n_cases - 1).bit_length()
        low, high = run_starts, run_starts + n_cases - 1
    else:
        low, high = outcome.min(axis=1), outcome.max(axis=1)
    tolerance = 1e-9 if is_quantile else 0.0  # a quantile's sums often tie, but for rounding

    for _ in range(halvings):
        run_sizes = np.diff(run_starts, append=outcome.size)
        if is_quantile:
            middle = (low + high) // 2
            run_thresholds, upper_half_low = candidates[middle], middle + 1
        else:
            middle = (low + high) / 2
            run_thresholds, upper_half_low = middle, middle
        threshold = np.repeat(run_thresholds, run_sizes).reshape(outcome.shape)
        running_sums = np.cumsum(weight * in_float64(functional.identification, threshold, outcome))
        cuts = _find_cuts(running_sums, cut_penalty, run_starts, run_sizes, tolerance)

        # Each run becomes a lower half and an upper half, and the empty halves are dropped.
        has_cases = np.column_stack([cuts > run_starts, cuts < run_starts + run_sizes])
        run_starts = np.column_stack([run_starts, cuts])[has_cases]
        low = np.column_stack([low, np.minimum(upper_half_low, high)])[has_cases]
        high = np.column_stack([middle, high])[has_cases]

    run_fits = candidates[high] if is_quantile else high
    return np.repeat(run_fits, np.diff(run_starts, append=outcome.size)).reshape(outcome.shape)


def _find_cuts(
    running_sums: np.ndarray,
    cut_penalty: np.ndarray,
    run_starts: np.ndarray,
    run_sizes: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """Find where to split each run of consecutive cases, in one round of isotonic bisection.

    `run_starts` and `run_sizes` locate the runs within `running_sums`. The result has an index for
    each run: the one just after the last place where the running sum is greatest.

    If the sum is greatest before the run begins, the index is the run's start. Sums within
    `tolerance` of each other tie. `cut_penalty` is −∞ at each case after which no cut may fall, and
    is added to `running_sums` in place.
    """
    sum_before_run = np.where(run_starts > 0, running_sums[run_starts - 1], 0)
    running_sums += cut_penalty
    greatest = np.maximum(np.maximum.reduceat(running_sums, run_starts), sum_before_run)
    is_peak = running_sums >= np.repeat(greatest - tolerance, run_sizes)
    peaks = np.append(-1, np.flatnonzero(is_peak))
    last_peak = peaks[np.searchsorted(peaks, run_starts + run_sizes) - 1]
    return np.maximum(last_peak + 1, run_starts)
