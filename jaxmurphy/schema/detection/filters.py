"""Leaving out the rows and columns that the user does not want."""

import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, unknown
from jaxmurphy.cases.containers import rounded_labels
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.table import Table, matches, normalize_name
from jaxmurphy.messages.layout_messages import outcomes_not_filtered, rows_filtered
from jaxmurphy.schema.roles import Schema


class Condition(NamedTuple):
    column: str
    equal: bool
    value: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        if not (parts := re.fullmatch(r"(.+?)(!?)==?(.*)", text, re.DOTALL)):
            raise InputError(f'--where takes COLUMN=VALUE or COLUMN!=VALUE, got "{text}".')
        return cls(parts[1], not parts[2], parts[3])


def apply_filters(schema: Schema) -> Schema:
    """Apply `where` and `ignore` to whichever table has the column, and `outcome_where`."""
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    conditions = [Condition.parse(text) for text in options.where or []]
    ignore = list(options.ignore or [])
    sources = [table, *schema.sources.parts, *filter(None, [schema.sources.outcomes])]
    for name in ignore:
        if not any(matches(source.columns, name) for source in sources):
            table.resolve(name)  # for its error
    # A column that has a role is ignored only in the table in which it has none.
    roles = [*options.role_columns()[bool(outcomes) :], options.model, options.value]
    on = dict(options.on) if isinstance(options.on, dict) else {}
    if outcomes is None:
        return replace(schema, table=_without(filter_rows(table, conditions), ignore, roles))

    own = [Condition.parse(text) for text in options.outcome_where or []]
    apart = {outcomes.resolve(condition.column) for condition in own}
    ours = [x for x in conditions if table.has(x.column) or not outcomes.has(x.column)]
    theirs = [x for x in conditions if outcomes.find(x.column) not in (None, *apart)]
    ignored = {name for pattern in ignore for name in matches(outcomes.columns, pattern)}
    for condition in [x for x in theirs if x in ours and outcomes.find(x.column) in ignored]:
        if not _equal(outcomes, outcomes.resolve(condition.column), condition.value).any():
            theirs.remove(condition)
            outcomes.notes.append(outcomes_not_filtered(condition.column))
    advice = f" To filter this file in its own way, give {option('outcome_where')}."
    table, outcomes = filter_rows(table, ours), filter_rows(outcomes, theirs + own, advice)
    # A column that each filter holds at a value of its own says nothing about which rows match.
    held = [
        name
        for name in apart
        if table.has(name)
        and table.distinct(table.resolve(name)).size == 1
        and any(table.find(x.column) == table.find(name) for x in ours)
    ]
    outcomes = _without(outcomes, [*ignore, *held], [options.outcome, *on.values()])
    return replace(schema, table=_without(table, ignore, [*roles, *on]), outcomes=outcomes)


def _without(table: Table, names: list[Hashable], but: list[Hashable | None]) -> Table:
    kept = {*table.without(names).columns, *(table.find(x) for x in but if x is not None)}
    return table.only(name for name in table.columns if name in kept)


def filter_rows(table: Table, conditions: list[Condition], advice: str = "") -> Table:
    """The rows that meet each condition. Values for one column are alternatives."""
    wanted = defaultdict(list)
    for column, equal, value in conditions:
        wanted[table.resolve(column), equal].append(value)
    keep = np.ones(len(table), bool)
    for (name, equal), values in wanted.items():
        found = [_equal(table, name, value) for value in values]
        for value, rows in zip(values, found, strict=True):
            if not rows.any():
                choices = table.distinct(name)
                raise InputError(
                    f'{table.name}, column "{name}": {unknown("value", value, choices)}{advice}'
                )
        keep &= np.any(found, axis=0) == equal
    if keep.all():
        return table
    if not keep.any():
        raise InputError(f"{table.name}: no row meets every --where.")
    table.notes.append(rows_filtered(int(keep.sum()), len(keep)))
    return table.take(np.flatnonzero(keep))


def _equal(table: Table, name: Hashable, value: str) -> np.ndarray:
    """Numbers match within rounding, text whatever its case, and dates however they are spelled."""
    codes, labels = table.coded(name)
    places, distinct = pd.factorize(labels)
    codes = places[codes] if labels.hasnans else codes
    numbers = pd.to_numeric(pd.Series([value, *distinct], dtype=object), errors="coerce")
    wanted, *known = rounded_labels(numbers.astype(float))
    same = [
        i
        for i, x in enumerate(distinct)
        if normalize_name(x) == normalize_name(value) or known[i] == wanted
    ]
    if not same and re.match(r"\d{4}-\d\d-\d\d", value) and looks_like_dates(pd.Series(distinct)):
        return _at_time(table, name, value, codes >= 0)
    if not same and distinct.dtype.kind == "m":
        same = np.flatnonzero(distinct == pd.to_timedelta(value, errors="coerce")).tolist()
    return np.isin(codes, same)


def _at_time(table: Table, name: Hashable, value: str, present: np.ndarray) -> np.ndarray:
    """The rows at an ISO time: by their own clocks, or as instants if it states a zone."""
    found, rows = np.zeros(len(table), bool), table.take(np.flatnonzero(present))
    if pd.notna(time := pd.to_datetime(value, format="ISO8601", errors="coerce")):
        times = rows.instants(name) if time.tz else rows.clock(name, exact=True).times
        found[present] = times == (time.tz_convert(None) if time.tz else time)
    return found
