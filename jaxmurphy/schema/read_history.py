"""Each series' outcomes through time: from the cases, the outcomes' table and `history=`."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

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
from jaxmurphy.schema.join_keys import AGREEMENT, Keys, combined, first_rows, varies
from jaxmurphy.schema.join_outcomes import comparable
from jaxmurphy.schema.roles import HistoryColumns, Schema


def with_history(
    cases: Cases, schema: Schema, rows: np.ndarray, outcomes: Callable[[], np.ndarray], kept: Any
) -> Cases:
    """Unless `history=` is given, nothing may need one, so a fault is only kept for then."""
    try:
        history = _read(schema, rows, outcomes(), np.arange(len(rows), dtype=np.int32)[kept])
    except (TypeError, ValueError, OverflowError) as error:
        if schema.history is not None:
            raise
        return replace(cases, history=str(error))
    if (
        schema.options.origin is None
        and schema.options.lead is None
        and history.targets_follow_it()
    ):
        reason = OneWindow.TARGETS_FOLLOW_HISTORY
        cases = replace(cases, timing=cases.timing._replace(one_window=reason))
    return replace(cases, history=history)


def _read(schema: Schema, rows: np.ndarray, values: np.ndarray, kept: np.ndarray) -> History:
    """The cases have their labels in these `rows` of the table, and these outcomes."""
    options, table = schema.options, schema.table
    labels = [*(options.series or []), *(options.groups or []), *filter(None, [options.cluster])]
    more = [*schema.known_keys(), *(schema.join.on if schema.join else [])]
    more += schema.history.on if schema.history else []
    table = table.only(dict.fromkeys(x for x in labels + more if x in table.columns)).take(rows)
    keys, times = Keys(table), _target_times(schema, table)
    labels = _telling(schema, keys, labels, times, values)
    series = keys.cases(labels)
    examples = table.take(first_rows(series))

    are_steps = times is None or (schema.target is None and options.time is None)
    if times is None:
        apart = keys.cases([*labels, *filter(None, [schema.level_group()])])
        times = pd.Series(apart).groupby(apart).cumcount()
    has_origins = options.origin is not None and (schema.target or options.lead) is not None
    history = History(
        own=Outcomes.of(series, times, values.copy(), are_steps and not has_origins),
        numbers=kept,
        origins=table.times(options.origin, exact=True).to_numpy(copy=True)
        if has_origins
        else None,
        names=_names(examples, labels, options.outcome),
        unmatched=_unmatched(schema, examples, labels),
    )
    if schema.history is None:
        return history
    return history._replace(given=_given(schema, schema.history, examples, labels))


def _target_times(schema: Schema, table: Table) -> pd.Series | None:
    options = schema.options
    if schema.target is not None or options.lead is None:
        column = options.time if schema.target is None else schema.target
        return None if column is None else table.times(column, exact=True)
    leads, unit = read_leads(table, options.lead, schema.lead_unit)
    table.refuse(options.lead, np.isnan(leads), "is not a lead")
    if options.origin is None:
        return pd.Series(leads)
    origins = table.times(options.origin, exact=True)
    if origins.dtype.kind != "M":
        unit = Step("number", 1)
    elif (unit := unit or Step.between(origins)) is None:
        raise InputError(f"give the unit of the leads, as in --lead {options.lead}:days.")
    return pd.Series(unit.added(origins, leads))


def _telling(
    schema: Schema, keys: Keys, labels: list[Hashable], times: pd.Series | None, values: np.ndarray
) -> list[Hashable]:
    """Less the groups that only cut a series up, as years do, or repeat it, as levels do."""
    options, named = schema.options, schema.history.on if schema.history else {}
    for name in [x for x in labels if x not in (options.series or []) and x not in named]:
        rest = [x for x in labels if x != name]
        if times is None:
            labels = rest if name == schema.level_group() else labels
        elif not varies(
            combined([keys.cases(rest), pd.factorize(times)[0]]), values, AGREEMENT
        ).any():
            labels = rest
    return labels


def _names(examples: Table, labels: list[Hashable], outcome: Hashable) -> pd.Series:
    first, *rest = [examples.labels(x).astype(str).reset_index(drop=True) for x in labels] or [
        pd.Series([str(outcome)])
    ]
    return first.str.cat(rest, sep=", ") if rest else first


def _series_of(
    source: Table, on: dict[Hashable, Hashable], examples: Table, labels: list[Hashable]
) -> np.ndarray:
    """For each row of a source, the series that it is of, or −1."""
    codes = [comparable(examples, a, source, b) for a, b in on.items()]
    nothing = np.zeros(len(examples) + len(source), np.int64)
    ours, theirs = np.split(combined(codes or [nothing]), [len(examples)])
    if len(np.unique(ours)) < len(ours):
        raise InputError(
            f"{source.name} does not say which series a value is of. It needs "
            f"{quoted([x for x in labels if x not in on] or labels)}."
        )
    series = np.full(max(ours.max(), theirs.max()) + 1, -1, np.int32)
    series[ours] = np.arange(len(ours))
    return series[theirs]


def _long(source: Table, series: np.ndarray, time: Hashable | None, value: Hashable) -> Outcomes:
    rows = np.flatnonzero(series >= 0)
    source, series = source.only(x for x in (time, value) if x is not None).take(rows), series[rows]
    known = np.isfinite(values := source.numbers(value))
    if time is None:
        times = pd.Series(series).groupby(series).cumcount()[known]
    else:
        times = source.take(np.flatnonzero(known)).times(time, exact=True)
    return Outcomes.of(series[known], times, values[known], are_steps=time is None)


def _unmatched(schema: Schema, examples: Table, labels: list[Hashable]) -> Outcomes | None:
    if (join := schema.join) is None or join.time is None:
        return None
    ours, theirs = join.cases
    if not (rows := np.flatnonzero(~np.isin(theirs, ours))).size:
        return None
    source, timed = (
        join.outcomes.take(rows),
        (join.time, schema.options.lead, schema.options.origin),
    )
    on = {a: b for a, b in join.on.items() if a not in timed}
    if not (series := _series_of(source, on, examples, labels)).max() >= 0:
        return None
    found = _long(source, series, join.on[join.time], join.outcome)
    return found if len(found.values) else None


def _given(
    schema: Schema, columns: HistoryColumns, examples: Table, labels: list[Hashable]
) -> Outcomes:
    source = columns.table
    if columns.series_across is not None:
        across = _as_a_column(source, columns.values)
        series = _series_of(across, {columns.series_across: "name"}, examples, labels)
    else:
        series = _series_of(source, columns.on, examples, labels)
    if series.max() < 0:
        shown = quoted(_names(examples, labels, "").head(3))
        raise InputError(
            f"{source.name} has none of the series that are forecast, such as {shown}. Spell them "
            f"alike in both, or leave out {option('history')}."
        )
    if len(columns.values) == 1 and columns.series_across is None:
        found = _long(source, series, columns.time, columns.values[0])
    else:
        found = _wide(columns, series)
    if not len(found.values):
        raise InputError(f"{source.name} has no value for any series that is forecast.")
    count = np.count_nonzero(np.bincount(found.series))
    schema.note(history_read(len(found.values), int(count), source.name))
    return found


def _wide(columns: HistoryColumns, series: np.ndarray) -> Outcomes:
    """With a column for each time, or for each series."""
    source, has_steps_across = columns.table, columns.series_across is None
    values = source.matrix(columns.values)
    if has_steps_across:
        values, labelled = values.T, _as_a_column(source, columns.values)
        times = labelled.times("name", exact=True) if columns.are_dates else None
    else:
        times = None if columns.time is None else source.times(columns.time, exact=True)
    at, distinct = pd.factorize(np.arange(values.shape[1]) if times is None else times, sort=True)
    known = np.isfinite(values) & (series >= 0)[:, None]
    places = np.broadcast_to(at.astype(np.int32), known.shape)[known]
    of = np.repeat(series, known.sum(axis=1))
    return Outcomes(of, places, values[known], pd.Index(distinct), are_steps=times is None)


def _as_a_column(table: Table, names: list[Hashable]) -> Table:
    """Some columns' names, to be read as its cells would be."""
    header = replace(table.only([]).take(np.zeros(len(names), int)), notes=[])
    return header.with_column("name", np.array(list(map(str, names)), object))
