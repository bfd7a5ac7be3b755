"""Each series' outcomes through time: from the cases, the table of outcomes and `history=`."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy.cases.calendar import Step
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.history import History, Outcomes
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table
from jaxmurphy.messages.column_reasons import OneWindow
from jaxmurphy.messages.layout_messages import history_read
from jaxmurphy.schema.detection.time_columns import read_leads
from jaxmurphy.schema.join_keys import (
    SAME_VALUE_RTOL,
    Keys,
    combine_codes,
    find_first_rows,
    varies_within,
)
from jaxmurphy.schema.join_outcomes import JoinKeys, encode_jointly, require_comparable_zones
from jaxmurphy.schema.roles import HistoryColumns, Schema

# The one column of a table that is made from the names of another table's columns.
NAME_COLUMN = "name"

# A table and its column of times, or None if there is no such column.
TimeColumn = tuple[Table, Hashable] | None


class SeriesIndex(NamedTuple):
    """The series that are forecast, numbered from 0."""

    table: Table  # a row of the forecasts' labels for each series
    columns: list[Hashable]  # the columns that together name a series

    def join_names(self, default: Hashable) -> pd.Series:
        """Return each series' labels as one name, or just `default` if no column names series."""
        if not self.columns:
            return pd.Series([str(default)])
        labels = [self.table.labels(x).astype(str).reset_index(drop=True) for x in self.columns]
        return labels[0].str.cat(labels[1:], sep=", ") if len(labels) > 1 else labels[0]

    def match_rows(self, source: Table, on: JoinKeys) -> np.ndarray:
        """Return which of these series each row of the table `source` is of, or −1 if of none.

        `on` maps the forecasts' columns that name a series to the matching columns of `source`.

        Raises:
            InputError: if the columns in `on` do not tell all the series apart.
        """
        series_count = len(self.table)
        codes = [encode_jointly(self.table, left, source, right) for left, right in on.items()]
        if not codes:
            codes = [np.zeros(series_count + len(source), np.int64)]
        series_codes, source_codes = np.split(combine_codes(codes), [series_count])
        if len(np.unique(series_codes)) < series_count:
            missing = [name for name in self.columns if name not in on]
            raise InputError(
                f"{source.name} does not say which series a value is of. It needs "
                f"{quoted(missing or self.columns)}."
            )
        series_of_code = np.full(max(series_codes.max(), source_codes.max()) + 1, -1, np.int32)
        series_of_code[series_codes] = np.arange(series_count)
        return series_of_code[source_codes]


def attach_history(
    cases: Cases,
    schema: Schema,
    label_rows: np.ndarray,
    read_outcomes: Callable[[], np.ndarray],
    is_kept: np.ndarray,
) -> Cases:
    """Return the cases with each series' outcomes through time, for scales and naive benchmarks.

    Unless `history=` was given, nothing may ever need those. So an error in reading them is then
    stored as text in place of the history, to be raised by whatever does need it.

    Args:
        cases: the cases to return with a history.
        schema: the finished schema.
        label_rows: a row of the schema's table for every case, even one that was left out.
        read_outcomes: returns the outcome of each of those cases.
        is_kept: marks those of them that `cases.numbers` counts.
    """
    try:
        kept_numbers = np.arange(len(label_rows), dtype=np.int32)[is_kept]
        history = _build_history(schema, label_rows, read_outcomes(), kept_numbers)
    except (TypeError, ValueError, OverflowError) as error:
        if schema.history is not None:
            raise
        return replace(cases, history=str(error))
    options = schema.options
    if options.origin is None and options.lead is None and history.targets_follow_given_history():
        timing = cases.timing._replace(one_window=OneWindow.TARGETS_FOLLOW_HISTORY)
        cases = replace(cases, timing=timing)
    return replace(cases, history=history)


def _build_history(
    schema: Schema, label_rows: np.ndarray, outcomes: np.ndarray, kept_numbers: np.ndarray
) -> History:
    """Collect the observed values of each series through time, from all the tables that have any.

    They come from the forecasts' own outcomes, from rows of the outcomes' table that nothing
    forecasts, and from `history=`. For every case (thing forecast), `label_rows` gives its row in
    the schema's table and `outcomes` its observed value. `kept_numbers` lists the cases in use.
    """
    options = schema.options
    needed = [*schema.series_labels(), *schema.known_keys()]
    needed += schema.join.on if schema.join else []
    needed += schema.history.on if schema.history else []
    present = dict.fromkeys(name for name in needed if name in schema.table.columns)
    table = schema.table.only(present).take(label_rows)
    keys = Keys(table)
    times = _read_target_times(schema, table)
    series_columns = _choose_series_columns(schema, keys, times, outcomes)
    series_numbers = keys.number_cases(series_columns)
    index = SeriesIndex(table.take(find_first_rows(series_numbers)), series_columns)

    has_calendar = times is not None and (schema.target is not None or options.time is not None)
    if times is None:  # then the rows of each series, at each level, are its steps in order
        level = schema.level_group()
        runs = keys.number_cases([*series_columns, level] if level else series_columns)
        times = pd.Series(runs).groupby(runs).cumcount()
    has_origins = options.origin is not None and (schema.target or options.lead) is not None
    are_steps = not has_calendar and not has_origins
    case_outcomes = Outcomes.of(series_numbers, times, outcomes.copy(), are_steps)
    origins = table.times(options.origin, exact=True).to_numpy(copy=True) if has_origins else None
    stated_times = [x for x in (schema.target, options.origin, options.time) if x is not None]
    are_dates = case_outcomes.times.dtype.kind == "M"
    forecast_times = (table, stated_times[0]) if are_dates else None
    return History(
        case_outcomes,
        numbers=kept_numbers,
        origins=origins,
        names=index.join_names(options.outcome),
        unmatched=_read_unmatched_outcomes(schema, index),
        given=None
        if schema.history is None
        else _read_given_history(schema, schema.history, index, forecast_times),
    )


def _read_target_times(schema: Schema, table: Table) -> pd.Series | None:
    """Return the time that each row of `table` forecasts, or None if nothing tells it.

    It is the target's column if there is one. Otherwise it is the origin plus the lead, or the lead
    alone if there is no origin, or the time's column if there is no lead.
    """
    options = schema.options
    if schema.target is not None:
        return table.times(schema.target, exact=True)
    if options.lead is None:
        return None if options.time is None else table.times(options.time, exact=True)
    leads, unit = read_leads(table, options.lead, schema.lead_unit)
    table.refuse(options.lead, np.isnan(leads), "is not a lead")
    if options.origin is None:
        return pd.Series(leads)
    origins = table.times(options.origin, exact=True)
    if origins.dtype.kind != "M":
        unit = Step("number", 1)
    unit = unit or Step.between(origins)
    if unit is None:
        raise InputError(f"give the unit of the leads, as in --lead {options.lead}:days.")
    return pd.Series(unit.added(origins, leads))


def _choose_series_columns(
    schema: Schema, keys: Keys, times: pd.Series | None, outcomes: np.ndarray
) -> list[Hashable]:
    """Return the columns that name a series of outcomes.

    A group or a cluster is dropped if each series still has one outcome at each time without it.
    Such a column only cuts a series up, as a year does, or repeats it, as a quantile level does.
    Without `times`, only a column of levels is dropped.
    """
    columns = schema.series_labels()
    always_kept = [*(schema.options.series or []), *(schema.history.on if schema.history else [])]
    for name in [x for x in columns if x not in always_kept]:
        fewer_columns = [x for x in columns if x != name]
        if times is None:
            is_needed = name != schema.level_group()
        else:
            cells = combine_codes([keys.number_cases(fewer_columns), pd.factorize(times)[0]])
            is_needed = bool(varies_within(cells, outcomes, SAME_VALUE_RTOL).any())
        if not is_needed:
            columns = fewer_columns
    return columns


def _read_unmatched_outcomes(schema: Schema, index: SeriesIndex) -> Outcomes | None:
    """Return the outcomes that the second table has for the series at times that nothing forecasts.

    It returns None if there are none, or if the tables were not joined on a time.
    """
    join = schema.join
    if join is None or join.time is None:
        return None
    forecast_cases, outcome_cases = join.case_numbers
    unmatched_rows = np.flatnonzero(~np.isin(outcome_cases, forecast_cases))
    if not unmatched_rows.size:
        return None
    source = join.outcomes.take(unmatched_rows)
    time_keys = (join.time, schema.options.lead, schema.options.origin)
    series_keys = {left: right for left, right in join.on.items() if left not in time_keys}
    series_numbers = index.match_rows(source, series_keys)
    if series_numbers.max() < 0:
        return None
    outcomes = _read_long_outcomes(source, series_numbers, join.on[join.time], join.outcome)
    return outcomes if len(outcomes.values) else None


def _read_given_history(
    schema: Schema, columns: HistoryColumns, index: SeriesIndex, forecast_times: TimeColumn
) -> Outcomes:
    """Read the user's table of earlier outcomes (`history=`), and note how many values it gave.

    `columns` holds that table and says how it is laid out. Only values of the series in `index`,
    which are those that are forecast, are kept. Its times must be comparable with `forecast_times`.

    Raises:
        InputError: if it has none.
    """
    source = columns.table
    if columns.series_across is not None:
        header = _tabulate_column_names(source, columns.values)
        series_numbers = index.match_rows(header, {columns.series_across: NAME_COLUMN})
    else:
        series_numbers = index.match_rows(source, columns.on)
    if series_numbers.max() < 0:
        examples = quoted(index.join_names("").head(3))
        raise InputError(
            f"{source.name} has none of the series that are forecast, such as {examples}. Spell "
            f"them alike in both, or leave out {option('history')}."
        )
    if len(columns.values) == 1 and columns.series_across is None:
        outcomes = _read_long_outcomes(
            source, series_numbers, columns.time, columns.values[0], forecast_times
        )
    else:
        outcomes = _read_wide_outcomes(columns, series_numbers, forecast_times)
    if not len(outcomes.values):
        raise InputError(f"{source.name} has no value for any series that is forecast.")
    series_count = int(np.count_nonzero(np.bincount(outcomes.series)))
    schema.add_note(history_read(len(outcomes.values), series_count, source.name))
    return outcomes


def _read_long_outcomes(
    source: Table,
    series_numbers: np.ndarray,
    time_column: Hashable | None,
    value_column: Hashable,
    forecast_times: TimeColumn = None,
) -> Outcomes:
    """Read outcomes from a table with one in each row, skipping blanks and rows of series −1.

    Without a time column, each series' rows count as consecutive steps, blank ones included.
    """
    rows = np.flatnonzero(series_numbers >= 0)
    source = source.only(x for x in (time_column, value_column) if x is not None).take(rows)
    series_numbers = series_numbers[rows]
    values = source.numbers(value_column)
    is_filled = np.isfinite(values)
    if time_column is None:
        times = pd.Series(series_numbers).groupby(series_numbers).cumcount()[is_filled]
    else:
        times = _read_times(source.take(np.flatnonzero(is_filled)), time_column, forecast_times)
    are_steps = time_column is None
    return Outcomes.of(series_numbers[is_filled], times, values[is_filled], are_steps)


def _read_wide_outcomes(
    columns: HistoryColumns, series_numbers: np.ndarray, forecast_times: TimeColumn
) -> Outcomes:
    """Read outcomes from a table that has a column for each step, or a column for each series.

    `series_numbers` gives the series of each row in the first layout, and of each column in the
    second. Blanks, and the series −1, are skipped.
    """
    source = columns.table
    values = source.matrix(columns.values)
    times = None
    if columns.series_across is None:
        values = values.T  # so that in either layout a row is a series, and a column is a time
        if columns.are_dates:
            times = _read_times(
                _tabulate_column_names(source, columns.values), NAME_COLUMN, forecast_times
            )
    elif columns.time is not None:
        times = _read_times(source, columns.time, forecast_times)
    steps_or_times = np.arange(values.shape[1]) if times is None else times
    time_codes, distinct_times = pd.factorize(steps_or_times, sort=True)
    is_used = np.isfinite(values) & (series_numbers >= 0)[:, None]
    return Outcomes(
        np.repeat(series_numbers, is_used.sum(axis=1)),
        np.broadcast_to(time_codes.astype(np.int32), is_used.shape)[is_used],
        values[is_used],
        pd.Index(distinct_times),
        are_steps=times is None,
    )


def _read_times(source: Table, column: Hashable, forecast_times: TimeColumn) -> pd.Series:
    """Return a history's times, or raise if just one of it and the forecasts has a time zone."""
    times = source.times(column, exact=True)
    if forecast_times is not None and times.dtype.kind == "M":
        require_comparable_zones([forecast_times, (source, column)])
    return times


def _tabulate_column_names(table: Table, names: list[Hashable]) -> Table:
    """Return a table whose one column holds these names, so that they are parsed as cells are."""
    empty_rows = replace(table.only([]).take(np.zeros(len(names), int)), notes=[])
    return empty_rows.with_column(NAME_COLUMN, np.array(list(map(str, names)), object))
