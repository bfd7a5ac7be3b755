"""The layout of `history=`: long, with a column for each series, or with a column for each step."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import quoted
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Categories
from jaxmurphy.io.table import Table, find_matching_names
from jaxmurphy.messages.column_reasons import RoleReason
from jaxmurphy.messages.join_messages import latest_history_vintage_taken
from jaxmurphy.schema.column_kinds import could_be_forecast, holds_dates
from jaxmurphy.schema.column_patterns import ORIGIN, TIME, VINTAGE, is_named_like
from jaxmurphy.schema.detection.detect_categories import encode_outcome_column
from jaxmurphy.schema.detection.reshape import are_date_names, find_step_columns
from jaxmurphy.schema.join_keys import Keys
from jaxmurphy.schema.join_outcomes import JoinKeys, count_shared_labels
from jaxmurphy.schema.layouts import OUTCOME_NAMES
from jaxmurphy.schema.roles import HistoryColumns, Schema


def find_history(schema: Schema) -> Schema:
    """Work out what each column holds in the table of earlier outcomes, if `history=` gave one.

    A table that has a column named like the outcome is read as having one outcome in each row.
    Otherwise a column for each series, and then a column for each time step, are tried first.
    """
    source = schema.sources.history
    if source is None:
        return schema
    ignored = []
    for pattern in schema.options.ignore or []:
        ignored += find_matching_names(source.columns, pattern)
    table = source.without(ignored)
    value = table.find(schema.options.outcome)
    if value is None:
        value = table.first(OUTCOME_NAMES)
    history = None
    if value is None:
        history = _try_column_per_series(schema, table) or _try_column_per_step(schema, table)
    if history is None:
        history = _detect_long_history(schema, table, value)

    if isinstance(functional := schema.options.functional, Categories):
        for name in history.values:
            codes = encode_outcome_column(functional, history.table, name)
            history = history._replace(table=history.table.with_column(name, codes))

    if len(history.values) == 1:
        value_reason = RoleReason.NAME_OR_ONLY_NUMBERS
    elif history.series_across is not None:
        value_reason = RoleReason.HISTORY_OF_ONE_SERIES
    else:
        value_reason = RoleReason.HISTORY_OF_ONE_STEP
    schema = schema.with_source_role(source, history.values, "history", value_reason)
    schema = schema.with_source_role(source, [history.time], "time", RoleReason.NAME_OR_ONLY_TIMES)
    for forecasts_column, history_column in history.on.items():
        reason = RoleReason.MATCHES_FORECASTS_COLUMN.with_details(column=forecasts_column)
        schema = schema.with_source_role(source, [history_column], "series", reason)
    return replace(schema, history=history)


def _list_series_labels(schema: Schema) -> list[Hashable]:
    """Return the forecasts' columns that may name a series, but no lead, origin or level."""
    excluded = (schema.options.lead, schema.options.origin, schema.level_group())
    return [name for name in schema.series_labels() if name not in excluded]


def _try_column_per_series(schema: Schema, table: Table) -> HistoryColumns | None:
    """Describe a `table` of earlier outcomes that has a column for each series; or return None.

    That layout is recognised if its columns are named after over half of the series that are
    forecast. The result says which columns hold the values, and which holds the time.
    """
    for label in _list_series_labels(schema):
        series_names = set(map(str, schema.table.coded(label).distinct))
        columns = [name for name in table.columns if str(name) in series_names]
        # If the history has the series' column too, then numbered steps only look like series.
        if 2 * len(columns) > len(series_names) and not table.has(label):
            time = _find_time_column(schema, table, columns)
            return HistoryColumns(table, columns, {}, time, series_across=label)
    return None


def _try_column_per_step(schema: Schema, table: Table) -> HistoryColumns | None:
    """Describe a `table` of earlier outcomes that has a column for each time; or return None.

    Such columns are numbered, as "d1" and "d2" are, or named by dates. The result lists them, and
    says which other columns name each row's series.
    """
    steps = find_step_columns(table)
    if not steps:
        return None
    series_keys = _match_series_columns(schema, table, steps)
    return HistoryColumns(table, steps, series_keys, are_dates=are_date_names(steps))


def _detect_long_history(schema: Schema, table: Table, value: Hashable | None) -> HistoryColumns:
    """Find the value, time and series columns of a `table` with one earlier outcome in each row.

    If the `value` column is None, it is the only numeric column left. If an outcome was published
    several times (in vintages), only its latest row with a value is kept.
    """
    time = _find_time_column(schema, table, [value])
    series_keys = _match_series_columns(schema, table, [value, time])
    if value is None:
        free = [name for name in table.columns if name not in (time, *series_keys.values())]
        candidates = [name for name in free if could_be_forecast(table, name)] or free
        if len(candidates) != 1:
            raise InputError(
                f"{table.name} has the columns {quoted(table.columns)}. Call that of the earlier "
                f'outcomes "{schema.options.outcome}".'
            )
        value = candidates[0]
    vintages = [name for name in table.columns if is_named_like(name, VINTAGE) and name != time]
    if vintages and time is not None:
        is_filled = pd.notna(table.lenient_values(value)).to_numpy()
        # Blank rows come first, so that none of them supersedes a filled one.
        oldest_first = np.lexsort((table.times(vintages[0]).to_numpy(), is_filled))
        case_numbers = Keys(table).number_cases([time, *series_keys.values()])
        is_superseded = pd.Series(case_numbers[oldest_first]).duplicated(keep="last").to_numpy()
        if is_superseded.any():
            schema.add_note(latest_history_vintage_taken(table.name, vintages[0]))
            table = table.take(np.sort(oldest_first[~is_superseded]))
    return HistoryColumns(table, [value], series_keys, time)


def _find_time_column(
    schema: Schema, history: Table, taken: list[Hashable | None]
) -> Hashable | None:
    """Return the history's column of times, or None if it has none. Raise if several could be it.

    A column with the name of the forecasts' or the outcomes' time is preferred. Otherwise it is the
    only column of dates that is not `taken`, and that is no series, vintage or origin.
    """
    outcomes_time = schema.join.on.get(schema.target) if schema.join else None
    for name in schema.target, outcomes_time, schema.options.time:
        if name is not None and history.has(name):
            return history.find(name)
    excluded = {*taken, *map(history.find, _list_series_labels(schema))}
    free = [
        x for x in history.columns if x not in excluded and not is_named_like(x, VINTAGE, ORIGIN)
    ]
    candidates = [name for name in free if holds_dates(history, name)]
    if not candidates:
        candidates = [name for name in free if is_named_like(name, TIME)]
    if len(candidates) > 1:
        raise InputError(
            f"any of {quoted(candidates)} could be the time in {history.name}. Leave out the "
            "others with --ignore (ignore= in Python)."
        )
    return candidates[0] if candidates else None


def _match_series_columns(schema: Schema, history: Table, taken: list[Hashable | None]) -> JoinKeys:
    """Pair the forecasts' columns of series with the history's columns that are not `taken`.

    A partner has the same name, or the name that the table of outcomes uses. Failing that, it is
    the only column that holds most of the same labels. A column that is constant in the forecasts
    is matched by name too, so that it picks their series out of a larger history.
    """
    forecasts = schema.table
    series_labels = _list_series_labels(schema)
    taken_columns = set(taken)
    free = [name for name in history.columns if name not in taken_columns]
    names_in_outcomes = schema.join.on if schema.join else {}
    constant_columns = [
        name
        for name in schema.free_columns()
        if history.has(name)
        and forecasts.distinct(name).size == 1
        and not is_named_like(name, VINTAGE, ORIGIN)
    ]
    pairs = {}
    for name in [*series_labels, *constant_columns]:
        for partner in history.find(name), history.find(names_in_outcomes.get(name, name)):
            if partner in free:
                pairs[name] = partner
                break
    for name in [x for x in series_labels if x not in pairs]:
        unpaired = [x for x in free if x not in pairs.values() and not history.is_fractional(x)]
        partners = [x for x in unpaired if _covers_most_labels(forecasts, name, history, x)]
        if len(partners) == 1:
            pairs[name] = partners[0]
    return pairs


def _covers_most_labels(
    forecasts: Table, name: Hashable, history: Table, history_name: Hashable
) -> bool:
    """Return whether a column of the history has over half the labels of a column of forecasts."""
    shared_count, label_count, _ = count_shared_labels(forecasts, name, history, history_name)
    return 2 * shared_count > label_count
