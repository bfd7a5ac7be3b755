"""The one door through which a table of forecasts comes in."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from jaxmurphy._utils.issue_warnings import recorded_warnings
from jaxmurphy._utils.progress import report_progress
from jaxmurphy._utils.type_aliases import DateOrder, DecimalMark, FilePath, Frame, Names, NanPolicy
from jaxmurphy.cases.containers import as_labels, as_series, as_vector
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.from_arrays import require_one_length
from jaxmurphy.cases.read_options import FileOptions, ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional
from jaxmurphy.io.table import Table
from jaxmurphy.schema.apply import apply_schema
from jaxmurphy.schema.detect import attach_roles_to_errors, detect_schema
from jaxmurphy.schema.open_sources import Sources, open_frame, open_sources
from jaxmurphy.schema.read_request import ReadRequest, Where


def read_forecasts(
    source: FilePath | Iterable[FilePath] | Frame,
    outcome: Hashable | None = None,
    *,
    functional: Functional | Callable[..., Functional] | None = None,
    forecasts: Names | Mapping[Any, Names] | None = None,
    benchmark: Hashable | None = None,
    model: Hashable | None = None,
    value: Hashable | None = None,
    level: Hashable | None = None,
    member: Hashable | None = None,
    distribution: bool = False,
    category: Hashable | None = None,
    odds: bool = False,
    outcomes: FilePath | Frame | None = None,
    history: FilePath | Frame | None = None,
    time: Hashable | None = None,
    series: Names | None = None,
    origin: Hashable | None = None,
    lead: Hashable | None = None,
    on: Names | Mapping[Any, Any] | None = None,
    cluster: Hashable | None = None,
    groups: Names | None = None,
    weights: Hashable | None = None,
    where: Where | None = None,
    ignore: Names | None = None,
    nan_policy: NanPolicy | None = None,
    recognise: bool = True,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    date_order: DateOrder | None = None,
    time_zone: str | None = None,
    missing: Names | None = None,
    outcome_where: Where | None = None,
    outcome_sheet: str | None = None,
    outcome_separator: str | None = None,
    outcome_decimal: DecimalMark | None = None,
    outcome_encoding: str | None = None,
    outcome_header_row: int | None = None,
    outcome_date_order: DateOrder | None = None,
) -> Cases:
    """Read forecasts and their outcomes, from a wide table or a long one.

    Args:
        source: a table of pandas, polars, Arrow or xarray; or one or more files, folders or
            patterns. Several files are the parts of one table, or else a file for each model.
        outcome: the column of what happened; or, for categories, a 0/1 column for each label.
        functional: what the forecasts aim at, if known. It helps to choose among the columns.
        forecasts: columns or models, by name or by a pattern with `*`. By default every model, or
            every column that looks like a forecast. The cases' `schema` says why others do not.
            If a forecast is several numbers, a dict of each one's columns or patterns.
        benchmark: a forecast to read in any case, unless it is one that `evaluate` makes.
        model, value: in a long table, the columns that name the forecaster and hold its forecast.
            With a file for each model, `value` is needed only if several columns could be that.
        level, member: the column of quantile levels, or of ensemble members, whose rows together
            are one forecast.
        distribution: whether forecasts are distributions: quantiles if the names of their columns
            give levels, and else ensembles.
        category: in a long table, the column of labels whose rows together are one forecast.
        odds: whether the forecasts are decimal odds on categories.
        outcomes: a second source that holds the outcome, matched on series and target time.
        history: a source of earlier outcomes, for the scales and benchmarks of `evaluate`: long, or
            with a column for each series, or with steps across the columns.
        time: the column of the time that is forecast. Rows that share a time form one period.
        series: the columns that name what is forecast, such as a shop or a station.
        origin: the column of the time when the forecast was made.
        lead: the column of how far ahead it looks: a count of steps, or a duration. A unit may
            follow its name, as in "horizon:weeks".
        on: how `outcomes` is matched, besides on the columns that both have: a dict from the
            forecasts' columns to the outcomes'; or "row", for the rows in order.
        cluster: a column of independent units that have no order, for `evaluate`.
        groups: columns whose groups are judged apart.
        weights: a column of weights.
        where: conditions such as "horizon=1" or "place!=US", or a dict of the values to keep.
        ignore: columns, or patterns, to treat as if they were not there.
        nan_policy: None keeps every case that has an outcome and some forecast. "raise" and "omit"
            keep only those that every forecast has, as in `compare`.
        recognise: whether a known layout, or the columns' names, fill the roles that are not given.
        sheet, separator, decimal, encoding, header_row: as in `read_table`.
        date_order, time_zone, missing: as in `read_table`.
        outcome_where: conditions for `outcomes` alone. They replace `where` on the same columns.
        outcome_sheet, outcome_separator, outcome_header_row: the same, for `outcomes`.
        outcome_decimal, outcome_encoding, outcome_date_order: how `outcomes` is written, if not as
            the forecasts are.

    Returns:
        The cases, for `evaluate` or `compare`.

    Raises:
        InputError: with the cause and the place, if the table cannot be read in just one way.

    >>> import jaxmurphy as jm
    >>> long = pd.DataFrame({"t": [1, 2, 1, 2], "who": list("aabb"), "x": [1, 2, 3, 4], "y": 2})
    >>> jm.read_forecasts(long, "y", model="who", value="x", time="t").forecasts
    {'a': array([1., 2.]), 'b': array([3., 4.])}
    """
    request = ReadRequest(
        outcome=outcome,
        functional=functional,
        forecasts=forecasts,
        benchmark=benchmark,
        model=model,
        value=value,
        level=level,
        member=member,
        distribution=distribution,
        category=category,
        odds=odds,
        outcomes=outcomes,
        history=history,
        time=time,
        series=series,
        origin=origin,
        lead=lead,
        on=on,
        cluster=cluster,
        groups=groups,
        weights=weights,
        where=where,
        ignore=ignore,
        nan_policy=nan_policy,
        recognise=recognise,
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        header_row=header_row,
        date_order=date_order,
        time_zone=time_zone,
        missing=missing,
        outcome_where=outcome_where,
        outcome_sheet=outcome_sheet,
        outcome_separator=outcome_separator,
        outcome_decimal=outcome_decimal,
        outcome_encoding=outcome_encoding,
        outcome_header_row=outcome_header_row,
        outcome_date_order=outcome_date_order,
    )
    return read_cases(source, request).in_time_order()


def read_cases(source: Any, request: ReadRequest) -> Cases:
    """Read forecasts and outcomes as `read_forecasts` does, but leave them in the table's order.

    `request` holds the keywords of `read_forecasts`. `evaluate` sorts the result in its own way,
    and so need not pay for sorting twice.
    """
    options = request.to_options(_paths_of(source))
    with recorded_warnings() as warnings:
        cases = _detect_and_apply(
            open_sources(source, request.outcomes, request.history, options), options
        )
    pa.default_memory_pool().release_unused()  # or Arrow would keep all that the files took
    return cases.with_diagnostics(*warnings)


def read_frame(source: Any, request: ReadRequest) -> Cases:
    """Read the forecasts and outcomes of a data frame for `compare`, and put them in time order.

    `request` holds the keywords of `read_forecasts`. Here its `time` and `weights` may be values as
    well as the names of columns, and the times are taken as they stand, without being parsed as
    dates.
    """
    table = open_frame("table", source, "the table", FileOptions())
    time = _add_as_column(table, "time", request.time)
    weights = _add_as_column(table, "weights", request.weights)
    options = replace(request, time=time, weights=weights).to_options(files=())
    table = replace(table, unparsed_time=None if time is None else table.resolve(time))
    with recorded_warnings() as warnings:
        cases = _detect_and_apply(Sources([table]), options).in_time_order()
    return cases.with_diagnostics(*warnings)


def _detect_and_apply(sources: Sources, options: ReadOptions) -> Cases:
    """Work out what each column of the tables holds, then read the forecasts and outcomes."""
    schema = detect_schema(sources, options)
    report_progress("Making the cases")
    with attach_roles_to_errors(schema, finished=True):
        return apply_schema(schema)


def _add_as_column(table: Table, role: str, given: Any) -> Any:
    """Return a column name for the option `role`, "time" or "weights", whose value is `given`.

    A name or None is returned as it is. A sequence of values is added to the table in place, as a
    column called "(time)" or "(weights)", and that name is returned.
    """
    if not pd.api.types.is_list_like(given):
        return given
    values = as_series(given)
    if isinstance(values, pd.Series) and not values.index.equals(table.places.index):
        raise InputError(f"{role} must have the table's index, or be one of its columns.")
    column = pd.Series(as_vector(role, values)) if role == "weights" else as_labels(role, values)
    require_one_length({"the table": table, role: column})
    table.columns[name := f"({role})"] = column
    return name


def _paths_of(source: Any) -> tuple[str, ...]:
    """Return the paths that a source names, or nothing if it is a table in memory."""
    if isinstance(source, str | os.PathLike):
        return (os.fspath(source),)
    listed = list(source) if isinstance(source, list | tuple | set | Iterator) else []
    if not all(isinstance(path, str | os.PathLike) for path in listed):
        return ()
    paths = tuple(map(os.fspath, listed))
    return paths if isinstance(source, list | tuple) else tuple(sorted(paths))
