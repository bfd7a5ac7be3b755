"""Whether a column's numbers behave like forecasts of the outcome, whatever its name."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from jaxmurphy.messages.column_reasons import NotForecast, Reason
from jaxmurphy.schema.column_patterns import FORECAST_ERROR, is_named_like


def _sample_rows(outcomes: np.ndarray, size: int) -> np.ndarray:
    """Return at most `size` rows that have an outcome, spread evenly over the sorted outcomes."""
    rows = np.flatnonzero(np.isfinite(outcomes))
    rows = rows[:: 1 + len(rows) // 100_000]  # so that the sort is quick
    sorted_rows = rows[np.argsort(outcomes[rows], kind="stable")]
    return sorted_rows[:: 1 + len(rows) // size]


def find_off_scale_columns(
    columns: dict[Hashable, np.ndarray], outcomes: np.ndarray
) -> list[Hashable]:
    """Return the columns whose median is well outside the outcomes' range, and of another size.

    Well outside means by over half the width of the outcomes' central 98%. Another size means over
    three times, or under a third of, the typical nonzero outcome.
    """
    rows = _sample_rows(outcomes, 100_000)
    off_scale = []
    for name, column in columns.items():
        filled_rows = rows[np.isfinite(column[rows])]
        values, observed = column[filled_rows], outcomes[filled_rows]
        if len(observed) < 10 or not observed.any():
            continue
        if not values.any():  # to forecast zero is a usual benchmark
            continue
        low, high = np.quantile(observed, [0.01, 0.99])
        median = np.median(values)
        outcome_size = np.median(np.abs(observed[observed != 0]))
        is_outside = max(low - median, median - high) > (high - low) / 2
        if is_outside and not outcome_size / 3 <= abs(median) <= 3 * outcome_size:
            off_scale.append(name)
    return off_scale


def tracks_outcome(column: np.ndarray, outcomes: np.ndarray) -> bool:
    """Return whether a column moves with the outcome and by about as much, whatever its bias.

    Its rank correlation must exceed 0.3, and its standard deviation be within a factor of three.
    """
    rows = _sample_rows(np.where(np.isfinite(column), outcomes, np.nan), 10_000)
    values, observed = pd.Series(column[rows]), pd.Series(outcomes[rows])
    has_similar_spread = 0 < observed.std() / 3 < values.std() < 3 * observed.std()
    return bool(has_similar_spread and values.rank().corr(observed.rank()) > 0.3)


def lies_near_outcome(column: np.ndarray, outcomes: np.ndarray) -> bool:
    """Return whether a column both rises and falls, and is about as near the outcome as a forecast.

    Its mean absolute error must be under three times that of the outcomes' mean. Whole numbers are
    likelier to be labels, so theirs must be under 0.7 times.
    """
    is_filled = np.isfinite(column) & np.isfinite(outcomes)
    values, observed = column[is_filled], outcomes[is_filled]
    if len(values) < 3 or not np.diff(values).min() < 0 < np.diff(values).max():
        return False
    factor = 3 if (values % 1).any() else 0.7
    error_of_mean = np.abs(observed - observed.mean()).mean()
    return bool(np.abs(values - observed).mean() < factor * error_of_mean)


def find_error_columns(
    columns: dict[Hashable, np.ndarray], outcomes: np.ndarray
) -> dict[Hashable, Reason]:
    """Return the columns that are another column's forecast error, each with a reason naming it.

    Up to 200 columns are checked on a sample of up to 64 rows. A forecast and its error are each
    the outcome less the other, so only the more suspect of the two is returned: the one that is
    named like an error, or else the one that is further from the outcome.
    """
    rows = _sample_rows(outcomes, 64)
    names = list(columns)[:200]
    if len(rows) < 8 or len(names) < 2 or not np.ptp(outcomes[rows]):
        return {}
    observed = outcomes[rows]
    forecasts = np.array([columns[name][rows] for name in names])
    error_forms = _compute_error_forms(forecasts, observed)  # indexed by form, column and row
    errors = error_forms[0]
    is_informative = np.isfinite(error_forms) & (forecasts != 0) & (observed != 0)
    distances = np.median(np.nan_to_num(np.abs(errors), nan=np.inf), axis=1)
    suspicions = [
        (is_named_like(name, FORECAST_ERROR), distance)
        for name, distance in zip(names, distances, strict=True)
    ]

    reasons: dict[Hashable, Reason] = {}
    for suspect in sorted(range(len(names)), key=suspicions.__getitem__, reverse=True):
        values = forecasts[suspect]
        if len(np.unique(values[np.isfinite(values)])) < 5:
            continue
        rounding = 0.02 * min(_compute_typical_size(values), _compute_typical_size(errors[suspect]))
        is_compared = is_informative & np.isfinite(values)
        with np.errstate(invalid="ignore"):
            is_close = np.abs(error_forms - values) <= rounding + 1e-4 * np.abs(values)
        close_counts = (is_compared & is_close).sum(axis=2)
        form_fits = (close_counts >= 8) & (close_counts >= 0.95 * is_compared.sum(axis=2))
        for source in np.flatnonzero(form_fits.any(axis=0)):
            if suspicions[source] < suspicions[suspect]:
                reason = NotForecast.FORECAST_ERROR.with_details(forecast=names[source])
                reasons[names[suspect]] = reason
                break
    return reasons


def _compute_error_forms(forecasts: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """Return the forecasts' errors in every usual form, along a new first axis.

    The first form is the outcome less the forecast. Then come its negative, its size, its
    square and several relative errors, each as a fraction and as a percentage.
    """
    with np.errstate(all="ignore"):
        errors = outcomes - forecasts
        relative = errors / outcomes
        symmetric = 2 * np.abs(errors) / (np.abs(outcomes) + np.abs(forecasts))
        accuracy = 1 - np.abs(relative)
        fractions = [relative, -relative, np.abs(relative), symmetric]
        fractions += [forecasts / outcomes, outcomes / forecasts, accuracy]
        percentages = [100 * fraction for fraction in fractions]
        return np.array([errors, -errors, np.abs(errors), errors**2, *fractions, *percentages])


def _compute_typical_size(values: np.ndarray) -> float:
    """Return the median absolute nonzero value, or 0. One huge series would dominate a mean."""
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.median(sizes)) if len(sizes) else 0
