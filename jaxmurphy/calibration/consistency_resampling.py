"""Consistency resampling: simulate outcomes for which a given forecast is calibrated."""

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy.functionals import Functional


def simulate_calibrated_outcomes(
    forecast: np.ndarray,
    outcome: np.ndarray,
    functional: Functional,
    uniform: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Simulate outcomes for which the forecast is calibrated, with errors like the real ones.

    A functional may have a method of its own. Otherwise each case has two candidate errors: its
    real one, and one of the other sign. That one is as large, compared with the errors of its sign
    at nearby forecasts, as the real one is. A candidate is drawn with the probability that makes
    the identification function V average zero nearby.

    Args:
        forecast: one value for each case, in increasing order.
        outcome: the real outcomes, in the same order.
        functional: what the forecast aims at.
        uniform: random numbers of shape (simulations, cases), which choose between the candidates.
        rng: for breaking ties between equal forecasts, and for varying the errors' sizes.

    Returns:
        An outcome for each number in `uniform`.
    """
    simulated = functional.calibrated_outcomes(forecast, outcome, uniform)
    if simulated is not None:
        return simulated
    errors = outcome - forecast
    if (np.diff(forecast) == 0).any():  # shuffle the errors among equal forecasts
        errors = errors[np.lexsort((rng.random(len(outcome)), forecast))]
    if not errors.any():
        return np.broadcast_to(forecast, uniform.shape)

    # A sign that no error has borrows the errors of the other sign.
    sign_masks = [mask if mask.any() else errors != 0 for mask in (errors < 0, errors > 0)]
    usual_below, usual_above = _estimate_usual_sizes(errors, sign_masks)
    relative_size = np.where(errors > 0, errors / usual_above, 1)
    relative_size = np.where(errors < 0, -errors / usual_below, relative_size)
    candidates = [-relative_size * usual_below, relative_size * usual_above]
    mean_v_below, mean_v_above = (_average_identification(functional, x) for x in candidates)

    if not functional.is_stepwise:
        # Large errors count for more here. The candidates of the rarer sign mostly copy the other
        # sign's shape, so they are given extra variation, by a gamma factor with mean 1.
        rarer = int(sign_masks[1].sum() < sign_masks[0].sum())
        extra_variance = np.var(relative_size[sign_masks[rarer]]) / 2
        if extra_variance > 1e-9:
            factors = rng.gamma(1 / extra_variance, extra_variance, uniform.shape)
            candidates[rarer] = candidates[rarer] * factors
    falls_below = uniform * (mean_v_below + mean_v_above) < mean_v_above
    return forecast + np.where(falls_below, *candidates)


def _estimate_usual_sizes(errors: np.ndarray, sign_masks: list[np.ndarray]) -> list[np.ndarray]:
    """Estimate the mean size of the negative errors, and of the positive ones, near each case.

    The cases are sorted by forecast, so near ones have similar forecasts. Each of the `sign_masks`
    selects the errors of one sign, and gets one array in the result.

    Errors of the rarer sign lie far apart. So the trend in size that all errors share is divided
    out before each sign's errors are averaged, and is then put back.
    """
    sizes = np.abs(errors)
    shared_trend = _average_nearby(sizes, errors != 0)
    return [shared_trend * _average_nearby(sizes / shared_trend, mask) for mask in sign_masks]


def _average_identification(functional: Functional, errors: np.ndarray) -> np.ndarray:
    """Return a moving average of the absolute identification function at these errors.

    The identification function V(forecast, outcome) averages zero for a calibrated forecast. An
    error is the outcome less the forecast, and the average runs over neighbouring cases.
    """
    identification = in_float64(functional.identification, np.zeros_like(errors), errors)
    return _average_nearby(np.abs(identification), np.ones(len(errors), bool))


def _average_nearby(values: np.ndarray, is_used: np.ndarray) -> np.ndarray:
    """Return for every position the mean of the nearest 2√n of the n values that `is_used` marks.

    The mean is kept at or above the least of those values, so that rounding cannot make it zero.
    """
    used = values[is_used]
    running_totals = np.append(0, np.cumsum(used))
    width = min(int(2 * np.sqrt(len(used))), len(used))
    window_start = np.clip(np.cumsum(is_used) - (width + 1) // 2, 0, len(used) - width)
    means = (running_totals[window_start + width] - running_totals[window_start]) / width
    return np.maximum(means, used.min())
