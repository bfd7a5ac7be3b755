"""The one door through which a table of forecasts comes in."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from jaxmurphy._utils.checks import require_choice, require_flag, require_type
from jaxmurphy._utils.formatting import brief
from jaxmurphy._utils.issue_warnings import recorded_warnings
from jaxmurphy._utils.progress import report
from jaxmurphy._utils.type_aliases import DateOrder, DecimalMark, FilePath, Frame, Names, NanPolicy
from jaxmurphy.cases.containers import as_labels, as_series, as_vector
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.from_arrays import require_one_length
from jaxmurphy.cases.read_options import SINGLE_COLUMNS, FileOptions, ReadOptions, fields_among
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional, require_functional
from jaxmurphy.io.read_table import checked_file_options
from jaxmurphy.io.table import Table
from jaxmurphy.schema.apply import apply
from jaxmurphy.schema.column_patterns import unit_in
from jaxmurphy.schema.detect import detect, showing
from jaxmurphy.schema.open_sources import Sources, open_frame, open_sources

Where = str | Iterable[str] | Mapping[Any, Any]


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
    return read_cases(source, locals()).in_time_order()


def read_cases(source: Any, arguments: Mapping[str, Any]) -> Cases:
    """`read_forecasts`, given the arguments of any public function that has some of its own.

    The cases are in the table's order, as `evaluate` sorts them in its own way.
    """
    options = _read_options(arguments, _paths(source))
    with recorded_warnings() as warnings:
        others = arguments.get("outcomes"), arguments.get("history")
        cases = _read(open_sources(source, *others, options), options)
    pa.default_memory_pool().release_unused()  # or Arrow would keep all that the files took
    return cases.noting(*warnings)


def read_frame(source: Any, arguments: Mapping[str, Any]) -> Cases:
    """For `compare`, whose `time` and `weights` are columns or values, and taken as they stand."""
    table = open_frame("table", source, "the table", FileOptions())
    time, weights = (_as_column(table, role, arguments[role]) for role in ("time", "weights"))
    options = _read_options({**arguments, "time": time, "weights": weights}, ())
    table = replace(table, unparsed_time=None if time is None else table.resolve(time))
    with recorded_warnings() as warnings:
        cases = _read(Sources([table]), options).in_time_order()
    return cases.noting(*warnings)


def _read(sources: Sources, options: ReadOptions) -> Cases:
    schema = detect(sources, options)
    report("Making the cases")
    with showing(schema, finished=True):
        return apply(schema)


def _read_options(arguments: Mapping[str, Any], files: tuple[str, ...]) -> ReadOptions:
    given, outcomes = fields_among(ReadOptions, arguments), arguments.get("outcomes")
    ours, theirs = checked_file_options(arguments), checked_file_options(arguments, "outcome_")
    given |= {name: as_names(name, given.get(name)) for name in ("groups", "series", "ignore")}
    if isinstance(given.get("outcome"), list):
        given["outcome"] = tuple(given["outcome"])
    given["on"] = _pairs(given.get("on"))
    if (
        isinstance(lead := given.get("lead"), str)
        and (unit := unit_in(lead.rpartition(":")[2]))
        and ":" in lead
    ):
        given |= {"lead": lead.rpartition(":")[0], "lead_unit": unit}
    given |= {name: _conditions(given.get(name)) for name in ("where", "outcome_where")}
    given |= _forecast_fields(given.pop("forecasts"))
    own = {name: value for name, value in asdict(theirs).items() if value not in (None, ())}
    if outcomes is None and (own or given["outcome_where"]):
        name = next(iter(own), "where").replace("_", "-")
        raise InputError(f"--outcome-{name} needs --outcome-file.")
    shared = replace(ours, sheet=None, separator=None, header_row=None)
    options = ReadOptions(
        **given,
        files=files,
        file_options=ours,
        outcome_file=_path(outcomes),
        history_file=_path(arguments.get("history")),
        outcome_file_options=replace(shared, **own),
    )
    _check(options)
    return options


def _path(source: Any) -> str | None:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def as_names(role: str, names: Any) -> list[Hashable] | None:
    if names is None:
        return None
    listed = list(names) if pd.api.types.is_list_like(names) else [names]
    for name in listed:
        require_type(role, name, Hashable, "given by name")
    return listed


def _forecast_fields(forecasts: Any) -> dict[str, Any]:
    """The options for names or patterns, or for a dict of each forecast's columns."""
    if not isinstance(forecasts, Mapping):
        return {"forecasts": as_names("forecasts", forecasts)}
    columns = {name: as_names("forecasts", own) for name, own in forecasts.items()}
    if not columns or not all(columns.values()):
        raise InputError(
            f"forecasts must give each name one or more columns, got {brief(forecasts)}."
        )
    return {"columns": columns}


def _as_column(table: Table, role: str, given: Any) -> Any:
    """A column's name. Values are first added to the table."""
    if not pd.api.types.is_list_like(given):
        return given
    values = as_series(given)
    if isinstance(values, pd.Series) and not values.index.equals(table.places.index):
        raise InputError(f"{role} must have the table's index, or be one of its columns.")
    column = pd.Series(as_vector(role, values)) if role == "weights" else as_labels(role, values)
    require_one_length({"the table": table, role: column})
    table.columns[name := f"({role})"] = column
    return name


def _check(options: ReadOptions) -> None:
    for role in SINGLE_COLUMNS:
        require_type(role, getattr(options, role), Hashable, "given by name")
    if options.functional is not None and not callable(options.functional):
        require_functional(options.functional)
    require_flag("distribution", options.distribution)
    require_flag("odds", options.odds)
    if sum(x is not None for x in (options.level, options.member, options.category)) > 1:
        raise InputError("give a column of levels, of members or of categories, but not both.")
    if (
        options.wants_sets
        and not options.wants_categories
        and options.functional is not None
        and not getattr(options.functional, "is_vector", False)
    ):
        raise InputError(
            "each forecast is several numbers here, so it aims at a distribution or a shortfall: "
            "use --distribution or --shortfall (jm.Quantiles, jm.Ensemble or jm.Shortfall in "
            "Python)."
        )
    require_flag("recognise", options.recognise)
    if options.outcome is None and not options.recognise:
        raise InputError("name the column of what happened, with --outcome (outcome= in Python).")
    if options.nan_policy is not None:
        require_choice("nan_policy", options.nan_policy, ["raise", "omit"])


def _conditions(where: Any) -> list[str] | None:
    if isinstance(where, Mapping):
        wanted = {name: as_names("where", values) or [""] for name, values in where.items()}
        return [f"{name}={value}" for name, values in wanted.items() for value in values]
    conditions: Any = as_names("where", where)
    for condition in conditions or []:
        require_type("where", condition, str, 'conditions such as "horizon=1", or a dict')
    return conditions


def _pairs(on: Any) -> dict[Hashable, Hashable] | str | None:
    """From a dict, or from texts such as "date=day". A name alone is that of both columns."""
    if isinstance(on, Mapping):
        return dict(on)
    if (listed := as_names("on", on)) == ["row"]:
        return "row"
    halves = [x.split("=", 1) if isinstance(x, str) else [x] for x in listed or []]
    return {own[0]: own[-1] for own in halves} or None


def _paths(source: Any) -> tuple[str, ...]:
    """Empty if the source is not one or more paths."""
    if isinstance(source, str | os.PathLike):
        return (os.fspath(source),)
    listed = list(source) if isinstance(source, list | tuple | set | Iterator) else []
    if not all(isinstance(path, str | os.PathLike) for path in listed):
        return ()
    paths = tuple(map(os.fspath, listed))
    return paths if isinstance(source, list | tuple) else tuple(sorted(paths))
