"""Where no origin or horizon is known: how much evidence the errors themselves show.

The errors of one-step forecasts are nearly uncorrelated, and those along a forecast path are not.
"""

import math

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy.comparison.groups import Group
from jaxmurphy.inference.hypotheses import common_support

# Errors with a higher lag-one correlation than this are not those of one-step forecasts.
ONE_STEP = 0.3

# A correlation is found well enough from this many cases.
MOST_CASES = 200_000


def count_independent_blocks(groups: list[Group], is_like_a_holdout: bool) -> int | None:
    """Return how many independent blocks the periods are worth, or None if nothing limits them.

    There is a limit if the leader's errors are autocorrelated, as along a forecast path. In a table
    that is shaped like a holdout, a gap between two forecasts that stays with its series is enough.
    """
    n, error_sums, gap_sums = groups[0].cases.n, np.zeros(3), dict[object, np.ndarray]()
    sample = _sample_groups(groups)
    leaders = [_rough_leader(group) for group in sample]
    for group, leader in zip(sample, leaders, strict=True):
        error_sums += _lagged_error_sums(group, leader)
    is_path = _lag_one_correlation(error_sums) > ONE_STEP
    if not is_path and not is_like_a_holdout:
        return None
    for group, leader in zip(sample, leaders, strict=True):
        for rival in group.cases.forecasts.keys() - {leader}:
            sums = _lagged_gap_sums(group, leader, rival, within=not is_like_a_holdout)
            gap_sums[rival] = gap_sums.get(rival, 0) + sums
    rho = max(
        (_lag_one_correlation(sums) for both in gap_sums.values() for sums in both), default=0
    )
    if not is_path and rho < 0.8:
        return None
    return max(math.floor(n * (1 - rho) / (1 + rho)), 1) if rho > 0 else None


def _sample_groups(groups: list[Group]) -> list[Group]:
    """Thin the data to about `MOST_CASES` cases and 50 groups at most, to estimate a correlation.

    A group keeps some whole series if it has many, and else its first periods.
    """
    share = MOST_CASES / sum(len(group.cases.outcome) for group in groups)
    if share >= 1:
        return groups[:: 1 + len(groups) // 50]
    sample = []
    for group in groups[:: 1 + len(groups) // 50]:
        series = _series_numbers(group)
        order = series if series.max() * share >= 1 else group.cases.period
        rows = np.flatnonzero(order <= np.quantile(order, share))
        sample.append(group._replace(cases=group.cases.take(rows)))
    return sample


def _series_numbers(group: Group) -> np.ndarray:
    """Return the number of each case's series, which is 0 if there are no series."""
    series = group.cases.label_columns.get("series")
    return series.values.array.codes.astype(np.int64) if series else 0 * group.cases.period


def _case_losses(group: Group, name: object) -> np.ndarray:
    """Return a forecast's loss in each case, with NaN where it has no forecast."""
    losses = np.full(len(group.cases.outcome), np.nan)
    if covered := common_support(group.cases, group.functional, [name]):
        cases, functional = covered
        losses[group.cases.has(name)] = in_float64(
            functional.loss, cases.forecasts[name], cases.outcome
        )
    return losses


def _rough_leader(group: Group) -> object:
    """Return the forecast of least mean loss, of those with at least half the most cases of any."""
    losses = {name: _case_losses(group, name) for name in group.cases.forecasts}
    counts = {name: np.isfinite(values).sum() for name, values in losses.items()}
    wide = [name for name, count in counts.items() if 2 * count >= max(*counts.values(), 1)]
    return min(wide, key=lambda name: np.nanmean(losses[name]))


def _centres(group: Group, name: object) -> tuple[np.ndarray, np.ndarray]:
    """Return a forecast as one number for each case, and the outcomes, each in shape (1, cases).

    A forecast of several numbers, such as quantiles, gives their mean.

    Forecasts of categories give a row for each event: its probabilities, and whether it happened.
    """
    values, outcome = group.cases.forecasts[name], group.cases.outcome
    if not group.functional.has_units:
        aspect = group.functional.aspects(values, values, outcome)[0]
        return np.atleast_2d(aspect.benchmark.T), np.atleast_2d(aspect.outcome.T)
    if values.ndim == 2:
        count = np.isfinite(values).sum(axis=1)
        values = np.nansum(values, axis=1) / np.where(count > 0, count, np.nan)
    return values[None], outcome[None]


def _lagged_error_sums(group: Group, name: object) -> np.ndarray:
    """Return the three sums that give the lag-one autocorrelation of a forecast's errors.

    The errors are taken about each series' own mean. The sums are those of `_lagged_sums`.
    """
    x, y = _centres(group, name)
    errors = y - x
    # A quantile's distance from the outcome moves with its size.
    if group.functional.has_units and group.functional.level != 0.5:
        kept = np.isfinite(x)
        size = np.where(kept, x - x[kept].mean(), 0)
        errors = errors - size * (size[kept] @ errors[kept]) / (size[kept] @ size[kept] or 1)
    return np.sum([_lagged_sums(group, row, within=True) for row in errors], axis=0)


def _lagged_gap_sums(group: Group, leader: object, rival: object, within: bool) -> np.ndarray:
    """Return the sums that give the lag-one autocorrelation of the gap between two forecasts.

    The first row is for the difference of their losses, and the second for that of their values.
    Each holds the three `_lagged_sums`. `within` first subtracts each series' mean.
    """
    losses = _case_losses(group, rival) - _case_losses(group, leader)
    gaps = [losses], _centres(group, rival)[0] - _centres(group, leader)[0]
    return np.array([sum(_lagged_sums(group, row, within) for row in rows) for rows in gaps])


def _lagged_sums(group: Group, values: np.ndarray, within: bool) -> np.ndarray:
    """Return three sums from which the lag-one autocorrelation of the cases' values follows.

    The values are averaged by series and period. The sums are of neighbouring periods' products, of
    squares, and of the number of series that vary.

    Each series is put on its own scale, so that no large one speaks for all. Its values are taken
    about its own mean if `within`, and else about zero.
    """
    kept = np.isfinite(values)
    if not kept.any():
        return np.zeros(3)
    cells, cell = np.unique(
        _series_numbers(group)[kept] * group.cases.n + group.cases.period[kept], return_inverse=True
    )
    series = np.unique(cells // group.cases.n, return_inverse=True)[1]
    means, sizes = np.bincount(cell, values[kept]) / np.bincount(cell), np.bincount(series)
    largest = np.abs(means).max() or 1
    means = (means - within * (np.bincount(series, means) / sizes)[series]) / largest
    spread = np.sqrt(np.bincount(series, means**2) / sizes)
    scaled = means / np.where(spread > 1e-9, spread, np.inf)[series]
    products = np.sum(scaled[1:] * scaled[:-1] * (series[1:] == series[:-1]))
    return np.array([products, np.sum(scaled**2), np.sum(spread > 1e-9)])


def _lag_one_correlation(sums: np.ndarray) -> float:
    """Return the lag-one correlation from `_lagged_sums`, less its bias in short series."""
    products, squares, count = sums
    if not squares:
        return 0.0
    rho = products / squares
    return float(min(rho + (1 + 3 * rho) * count / squares, 1))
