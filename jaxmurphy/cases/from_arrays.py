"""Separate series, in any container, as `Cases`."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require
from jaxmurphy._utils.formatting import brief, counted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.containers import (
    align,
    as_labels,
    as_rows,
    as_vector,
    name_of,
    refuse_tracers,
    sorts_as_time,
)
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.provenance import ColumnSource, RowLocations
from jaxmurphy.cases.validation import validate
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional, require_functional
from jaxmurphy.messages import case_messages


def checked_cases(
    forecasts: dict[str, Any],
    outcome: Any,
    functional: Functional,
    nan_policy: str,
    time: Any,
    weights: Any,
) -> tuple[Cases, Functional]:
    """`cases_from_arrays`, for a functional that they are found to suit."""
    refuse_tracers(functional)
    require_functional(functional)
    options = functional.is_vector, nan_policy, time, weights, functional.as_outcomes
    cases = cases_from_arrays(forecasts, outcome, *options)
    return validate(cases, functional)


def cases_from_arrays(
    forecasts: dict[str, Any],
    outcome: Any,
    vectors: bool,
    nan_policy: str,
    time: Any,
    weights: Any,
    coded: Callable[[Any], Any] = lambda outcome: outcome,
) -> Cases:
    """Align, convert and check the series. The keys of `forecasts` name them in messages.

    With `vectors`, a forecast may have several columns.
    """
    fewest = min(len(forecasts), 2)  # one forecast is described, and several are tested
    given = {**forecasts, "outcome": outcome}
    extras = {k: v for k, v in {"time": time, "weights": weights}.items() if v is not None}
    refuse_tracers(*given.values(), *extras.values())
    aligned, index = align(given | extras)
    convert = as_rows if vectors else as_vector
    series: dict[Hashable, np.ndarray] = {name: convert(name, aligned[name]) for name in forecasts}
    y = as_vector("outcome", coded(aligned["outcome"]))
    require_one_length({**series, "outcome": y})
    if len(y) < fewest:
        raise InputError(f"there must be at least {counted(fewest, 'row')}, got {len(y)}.")

    positions = np.arange(len(y))
    sources = tuple(
        ColumnSource(name, RowLocations(positions, index=index), positions) for name in given
    )
    cases = Cases.of(series, y, sources, name_of(outcome, "the outcome")).complete(nan_policy)
    if (rows := len(cases.outcome)) < fewest:
        raise InputError(f"there must be at least {fewest} rows, got {rows} complete of {len(y)}.")
    if weights is not None:
        cases = cases.weighted(given_weights(aligned["weights"], cases.numbers, len(y)))
    if time is not None:
        cases = cases.arranged(given_time(aligned["time"], cases.numbers, len(y)), {})
    return cases


def require_one_length(series: dict[Hashable, Any]) -> None:
    (first, length), *others = ((name, len(values)) for name, values in series.items())
    for name, other in others:
        if other != length:
            raise InputError(
                f"the series must have one length, but {first} has {counted(length, 'row')} "
                f"and {name} has {other:,}."
            )


def given_weights(weights: Any, kept: np.ndarray, rows: int) -> np.ndarray:
    """Of a weight for each of `rows`, those at the `kept` positions."""
    values = as_vector("weights", weights)
    require_one_length({"the outcome": range(rows), "weights": values})
    in_place = np.zeros(rows)
    in_place[kept] = values[kept]
    require("weights", in_place, np.isfinite, "not be missing or infinite")
    require("weights", np.nan_to_num(values), lambda w: w >= 0, "not be negative")
    return values[kept]


def given_time(time: Any, kept: np.ndarray, rows: int) -> pd.Series:
    """Of a label for each of `rows`, those at the `kept` positions. Text is not read as dates."""
    labels = as_labels("time", time)
    require_one_length({"the outcome": range(rows), "time": labels})
    labels = labels.iloc[kept]
    if (missing := labels.isna().to_numpy()).any():
        raise InputError(f"time has a missing label at position {kept[missing].min()}.")
    require_time_order(labels)
    return labels


def require_time_order(labels: pd.Series) -> None:
    """Raise unless the labels can be sorted, and warn if that order may not be time's."""
    distinct = pd.factorize(labels, sort=True)[1]
    first, last = distinct[0], distinct[-1]
    if distinct.inferred_type in ("mixed-integer", "mixed") and len(set(map(type, distinct))) > 1:
        raise InputError(
            f"time must hold labels of one kind, got {brief(first)} and {brief(last)}."
        )
    if len(distinct) < 2:
        raise InputError(f"there must be at least 2 periods, but every time label is {first}.")
    if distinct.inferred_type == "string" and not sorts_as_time(distinct):
        warn(case_messages.time_labels_are_text(first, distinct[1]))
