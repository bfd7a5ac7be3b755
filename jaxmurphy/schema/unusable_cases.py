"""What reading leaves out of each forecast, which the gate must know so that none gains by it."""

from collections.abc import Hashable

import numpy as np

from jaxmurphy.cases.data_model import Cases
from jaxmurphy.summary.evaluation_plan import UnusableCases


def find_infinite_cases(
    forecasts: dict[Hashable, np.ndarray], outcome: np.ndarray
) -> dict[Hashable, np.ndarray]:
    """Return, for each forecast that has an infinite value, the positions of the rows that do.

    Rows without a finite outcome are not listed.
    """
    numbers = {}
    for name, values in forecasts.items():
        is_infinite = np.isinf(values)
        if is_infinite.any():
            by_case = is_infinite.reshape(len(outcome), -1).any(axis=1)
            numbers[name] = np.flatnonzero(by_case & np.isfinite(outcome))
    return numbers


def count_unusable_cases(
    cases: Cases,
    infinite: dict[Hashable, np.ndarray],
    coverage: np.ndarray | None,
    empty_columns: list[Hashable],
) -> dict[Hashable, UnusableCases]:
    """Count, for each forecast, the cases in which it could not be scored.

    A case is one thing that is forecast. One count is of the cases in which the forecast is
    infinite. Another, for each rival forecast, is of the rival's cases that were dropped and that
    this one lacks. Empty columns are marked as such, and forecasts with no fault are left out.

    Args:
        cases: those that were kept. An infinite forecast does not count in one of no weight.
        infinite: as `find_infinite_cases` gives it.
        coverage: if incomplete cases were dropped, whether each forecast had each case before that.
        empty_columns: those that were passed over for having no value, as a failed job leaves them.
    """
    names, weightless = list(cases.forecasts), cases.numbers[cases.weights == 0]
    if coverage is None:
        coverage = np.zeros((len(names), 0), bool)
    incomplete = coverage[:, ~coverage.all(axis=0)]
    cases_of = dict(zip(names, coverage.sum(axis=1).tolist(), strict=True))
    only_the_rival_has = (1.0 - incomplete) @ incomplete.T
    return {name: UnusableCases(is_empty=True) for name in empty_columns} | {
        name: UnusableCases(
            infinite=len(np.setdiff1d(infinite.get(name, []), weightless)),
            dropped={
                rival: int(count) for rival, count in zip(names, counts, strict=True) if count
            },
            rivals_cases=cases_of,
        )
        for name, counts in zip(names, only_the_rival_has, strict=True)
        if name in infinite or counts.any()
    }
