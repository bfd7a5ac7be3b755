"""How `history=` lies: long, with a column for each series, or with steps across."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import quoted
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table, matches
from jaxmurphy.messages.join_messages import latest_history_vintage_taken
from jaxmurphy.schema.column_kinds import holds_dates, why_not_a_forecast
from jaxmurphy.schema.column_patterns import ORIGIN, TIME, VINTAGE, named
from jaxmurphy.schema.detection.reshape import are_dates, steps_across
from jaxmurphy.schema.join_keys import Keys
from jaxmurphy.schema.join_outcomes import comparable
from jaxmurphy.schema.layouts import OUTCOMES
from jaxmurphy.schema.roles import HistoryColumns, Schema


def find_history(schema: Schema) -> Schema:
    if (whole := schema.sources.history) is None:
        return schema
    options = schema.options
    table = whole.without(x for name in options.ignore or [] for x in matches(whole.columns, name))
    value = table.find(options.outcome)
    value = table.first(OUTCOMES) if value is None else value
    found = None if value is not None else _series_across(schema, table) or _steps(schema, table)
    found = found or _long(schema, table, value)
    what = "one series" if found.series_across is not None else "one step"
    reason = "its name, or the only numbers there" if len(found.values) == 1 else what
    schema = schema.marking(whole, found.values, "history", reason)
    schema = schema.marking(whole, [found.time], "time", "its name, or the only times there")
    for ours, theirs in found.on.items():
        schema = schema.marking(whole, [theirs], "series", f'matches "{ours}" of the forecasts')
    return replace(schema, history=found)


def _labels(schema: Schema) -> list[Hashable]:
    options = schema.options
    named_ = [*(options.series or []), *(options.groups or []), *filter(None, [options.cluster])]
    return [x for x in named_ if x not in (options.lead, options.origin, schema.level_group())]


def _series_across(schema: Schema, table: Table) -> HistoryColumns | None:
    for label in _labels(schema):
        names = set(map(str, schema.table.coded(label).distinct))
        if 2 * len(found := [x for x in table.columns if str(x) in names]) > len(names):
            if table.has(label):  # series that are numbered, as its steps are
                continue
            time = _time(schema, table, found)
            return HistoryColumns(table, found, {}, time, series_across=label)
    return None


def _steps(schema: Schema, table: Table) -> HistoryColumns | None:
    if not (run := steps_across(table)):
        return None
    return HistoryColumns(table, run, _matched(schema, table, run), are_dates=are_dates(run))


def _long(schema: Schema, table: Table, value: Hashable | None) -> HistoryColumns:
    time = _time(schema, table, [value])
    on = _matched(schema, table, [value, time])
    if value is None:
        free = [x for x in table.columns if x not in (time, *on.values())]
        numeric = [x for x in free if why_not_a_forecast(table, x) is None]
        if len(numeric := numeric or free) != 1:
            raise InputError(
                f"{table.name} has the columns {quoted(table.columns)}. Call that of the earlier "
                f'outcomes "{schema.options.outcome}".'
            )
        value = numeric[0]
    versions = [x for x in table.columns if named(x, VINTAGE) and x != time]
    if versions and time is not None:
        order = np.argsort(table.times(versions[0]).to_numpy(), kind="stable")
        case = Keys(table).cases([time, *on.values()])
        if (is_old := pd.Series(case[order]).duplicated(keep="last").to_numpy()).any():
            schema.note(latest_history_vintage_taken(table.name, versions[0]))
            table = table.take(np.sort(order[~is_old]))
    return HistoryColumns(table, [value], on, time)


def _time(schema: Schema, table: Table, taken: list[Hashable | None]) -> Hashable | None:
    theirs = schema.join.on.get(schema.target) if schema.join else None
    for name in schema.target, theirs, schema.options.time:
        if name is not None and table.has(name):
            return table.find(name)
    taken = [*taken, *map(table.find, _labels(schema))]
    free = [x for x in table.columns if x not in set(taken) and not named(x, VINTAGE, ORIGIN)]
    found = [x for x in free if holds_dates(table, x)] or [x for x in free if named(x, TIME)]
    if len(found) > 1:
        raise InputError(
            f"any of {quoted(found)} could be the time in {table.name}. Leave out the others with "
            "--ignore (ignore= in Python)."
        )
    return found[0] if found else None


def _matched(
    schema: Schema, table: Table, taken: list[Hashable | None]
) -> dict[Hashable, Hashable]:
    """By their names, or those that the outcomes have for them; or else by their values."""
    ours, spent = schema.table, set(taken)
    free, joined = (
        [x for x in table.columns if x not in spent],
        schema.join.on if schema.join else {},
    )
    constant = [x for x in schema.free() if table.has(x) and ours.distinct(x).size == 1]
    on = {}
    for name in [*_labels(schema), *(x for x in constant if not named(x, VINTAGE, ORIGIN))]:
        if found := [x for x in map(table.find, (name, joined.get(name, name))) if x in free]:
            on[name] = found[0]
    for name in [x for x in _labels(schema) if x not in on]:
        others = [x for x in free if x not in on.values() and not table.is_fractional(x)]
        if len(fitting := [x for x in others if _has_most(ours, name, table, x)]) == 1:
            on[name] = fitting[0]
    return on


def _has_most(ours: Table, name: Hashable, theirs: Table, its_name: Hashable) -> bool:
    one, other = map(np.unique, np.split(comparable(ours, name, theirs, its_name), [len(ours)]))
    return 2 * len(np.intersect1d(one, other)) > len(one)
