"""Make `Cases` from forecasts and outcomes that were given as separate arrays or Series."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require
from jaxmurphy._utils.formatting import counted, short_repr
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.containers import (
    align_by_index,
    as_labels,
    as_rows,
    as_vector,
    name_of,
    refuse_tracers,
    sorts_as_time,
)
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.provenance import ColumnSource, RowLocations
from jaxmurphy.cases.validation import validate_cases
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional, require_functional
from jaxmurphy.messages import case_messages


def make_checked_cases(
    forecasts: dict[str, Any],
    outcome: Any,
    functional: Functional,
    nan_policy: str,
    time: Any,
    weights: Any,
) -> tuple[Cases, Functional]:
    """Gather a user's arrays of forecasts and outcomes into `Cases`, and check that they are valid.

    `functional` is what the forecasts aim at, such as a mean or a quantile, and it decides which
    values are valid. `nan_policy` is "raise" or "omit", for a row with a missing value. `time` and
    `weights` give each row a time label and a weight, or are None. Return the cases and the
    functional, both ready to be scored, as from `validate_cases`.
    """
    refuse_tracers(functional)
    require_functional(functional)
    cases = cases_from_arrays(
        forecasts, outcome, functional.is_vector, nan_policy, time, weights, functional.as_outcomes
    )
    return validate_cases(cases, functional)


def cases_from_arrays(
    forecasts: dict[str, Any],
    outcome: Any,
    vectors: bool,
    nan_policy: str,
    time: Any,
    weights: Any,
    encode_outcome: Callable[[Any], Any] = lambda outcome: outcome,
) -> Cases:
    """Align a user's arrays by any index that they have, convert them to float64 and check them.

    Args:
        forecasts: each forecast, under the name that messages give it.
        outcome: a value for each row.
        vectors: whether a forecast may have several numbers in each row.
        nan_policy: "raise" or "omit", for a row with a missing or infinite value.
        time: a label for each row, or None if each row is a period of its own.
        weights: a number for each row, or None for equal weights.
        encode_outcome: turns outcomes that are labels, such as categories, into numbers.
    """
    fewest_rows = min(len(forecasts), 2)  # one row can describe a forecast, but cannot test two
    required = {**forecasts, "outcome": outcome}
    optional = {name: x for name, x in [("time", time), ("weights", weights)] if x is not None}
    refuse_tracers(*required.values(), *optional.values())
    aligned, index = align_by_index(required | optional)

    convert = as_rows if vectors else as_vector
    arrays: dict[Hashable, np.ndarray] = {name: convert(name, aligned[name]) for name in forecasts}
    outcome_array = as_vector("outcome", encode_outcome(aligned["outcome"]))
    require_one_length({**arrays, "outcome": outcome_array})
    row_count = len(outcome_array)
    if row_count < fewest_rows:
        raise InputError(f"there must be at least {counted(fewest_rows, 'row')}, got {row_count}.")

    positions = np.arange(row_count)
    places = RowLocations(positions, index=index)
    sources = tuple(ColumnSource(name, places, positions) for name in required)
    cases = Cases.of(arrays, outcome_array, sources, name_of(outcome, "the outcome"))
    cases = cases.drop_incomplete(nan_policy)
    if len(cases.outcome) < fewest_rows:
        raise InputError(
            f"there must be at least {fewest_rows} rows, "
            f"got {len(cases.outcome)} complete of {row_count}."
        )
    if weights is not None:
        cases = cases.with_weights(_select_weights(aligned["weights"], cases.numbers, row_count))
    if time is not None:
        cases = cases.with_periods_and_groups(
            _select_times(aligned["time"], cases.numbers, row_count), {}
        )
    return cases


def require_one_length(series: dict[Hashable, Any]) -> None:
    """Raise unless all these series have the length of the first. The keys name them."""
    first_name = next(iter(series))
    length = len(series[first_name])
    for name, values in series.items():
        if len(values) != length:
            raise InputError(
                f"the series must have one length, but {first_name} has {counted(length, 'row')} "
                f"and {name} has {len(values):,}."
            )


def _select_weights(weights: Any, kept_rows: np.ndarray, row_count: int) -> np.ndarray:
    """Check the user's weight for each of `row_count` rows, and return those of the `kept_rows`.

    A row that was dropped may have a missing weight, but no row may have a negative one.
    """
    values = as_vector("weights", weights)
    require_one_length({"the outcome": range(row_count), "weights": values})
    zero_where_dropped = np.zeros(row_count)  # so that an error gives the user's own position
    zero_where_dropped[kept_rows] = values[kept_rows]
    require("weights", zero_where_dropped, np.isfinite, "not be missing or infinite")
    require("weights", np.nan_to_num(values), lambda weight: weight >= 0, "not be negative")
    return values[kept_rows]


def _select_times(time: Any, kept_rows: np.ndarray, row_count: int) -> pd.Series:
    """Check the user's time label for each of `row_count` rows, and return those of `kept_rows`.

    Text stays text, and is not read as dates.
    """
    labels = as_labels("time", time)
    require_one_length({"the outcome": range(row_count), "time": labels})
    labels = labels.iloc[kept_rows]
    is_missing = labels.isna().to_numpy()
    if is_missing.any():
        raise InputError(f"time has a missing label at position {kept_rows[is_missing].min()}.")
    require_time_order(labels)
    return labels


def require_time_order(labels: pd.Series) -> None:
    """Raise unless time labels are of one kind, and at least two differ.

    Warn if they are text whose alphabetical order may not be the order of time.
    """
    _, distinct = pd.factorize(labels, sort=True)
    first, last = distinct[0], distinct[-1]
    if distinct.inferred_type in ("mixed-integer", "mixed") and len(set(map(type, distinct))) > 1:
        raise InputError(
            f"time must hold labels of one kind, got {short_repr(first)} and {short_repr(last)}."
        )
    if len(distinct) < 2:
        raise InputError(f"there must be at least 2 periods, but every time label is {first}.")
    if distinct.inferred_type == "string" and not sorts_as_time(distinct):
        warn(case_messages.time_labels_are_text(first, distinct[1]))
