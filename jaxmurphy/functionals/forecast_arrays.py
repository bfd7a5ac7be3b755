"""Operations on arrays of forecasts and samples that several functionals share."""

from collections.abc import Sequence

import numpy as np

from jaxmurphy._utils.arrays import Values


def sample_quantiles(
    ordered: np.ndarray, levels: float | Sequence[float] | np.ndarray
) -> np.ndarray:
    """Return the quantiles of each row of sorted values, with a column for each level.

    A row may end in NaN, which is ignored. Where a whole interval has the least pinball loss, its
    midpoint is returned.

    >>> sample_quantiles(np.array([[1.0, 2.0, 4.0, 8.0, np.nan]]), [0.5, 0.6]).tolist()
    [[3.0, 4.0]]
    """
    sizes = np.sum(~np.isnan(ordered), axis=1)[:, None]
    rank = sizes * np.ravel(levels)
    interval_ends = []
    for nudge in (-1e-9, 1e-9):  # the two indices differ only if the rank is a whole number
        index = np.floor(rank + nudge).clip(0, sizes - 1).astype(int)
        interval_ends.append(np.take_along_axis(ordered, index, axis=1))
    return np.mean(interval_ends, axis=0)


def add_last_axis_if_missing(forecast: Values, outcome: Values) -> Values:
    """Give a forecast that is one number for each case, as the outcome is, a last axis of one."""
    return forecast[..., None] if forecast.shape == outcome.shape else forecast


def count_members(ensemble: np.ndarray) -> int:
    """Return the size of an ensemble: the number of its columns that hold any finite value."""
    return int(np.isfinite(ensemble.reshape(len(ensemble), -1)).any(axis=0).sum())
