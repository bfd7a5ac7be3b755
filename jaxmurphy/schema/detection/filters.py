"""Leaving out the rows and columns that the user does not want."""

import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import describe_unknown_name, option
from jaxmurphy.cases.containers import round_float_labels
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.table import Table, find_matching_names, normalize_name
from jaxmurphy.messages.layout_messages import outcomes_not_filtered, rows_filtered
from jaxmurphy.schema.roles import Schema


class Condition(NamedTuple):
    """One condition of `where`: a column must equal a value, or must differ from it."""

    column: str
    must_equal: bool
    value: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """Parse "COLUMN=VALUE" or "COLUMN!=VALUE", and raise for any other text.

        >>> Condition.parse("place!=US")
        Condition(column='place', must_equal=False, value='US')
        """
        match = re.fullmatch(r"(.+?)(!?)==?(.*)", text, re.DOTALL)
        if match is None:
            raise InputError(f'--where takes COLUMN=VALUE or COLUMN!=VALUE, got "{text}".')
        column, negation, value = match.groups()
        return cls(column, not negation, value)


def apply_filters(schema: Schema) -> Schema:
    """Drop the rows and columns that the options `where`, `outcome_where` and `ignore` rule out.

    `where` and `ignore` apply to the forecasts and to the outcomes, whichever has the column. On
    the outcomes, a condition of `outcome_where` replaces those of `where` for its column. An
    ignored column stays in a table that needs it, as for the time, the outcome or the join.
    """
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    conditions = [Condition.parse(text) for text in options.where or []]
    ignore = list(options.ignore or [])
    _require_ignored_columns_exist(schema, ignore)
    outcome, *label_roles = options.role_columns()
    protected = [*label_roles, options.model, options.value]
    if not outcomes:
        protected.append(outcome)
    if outcomes is None:
        table = _drop_columns(filter_rows(table, conditions), ignore, protected)
        return replace(schema, table=table)

    outcome_conditions = [Condition.parse(text) for text in options.outcome_where or []]
    overridden = {outcomes.resolve(condition.column) for condition in outcome_conditions}
    # A column that neither table has is looked up in the forecasts, whose error then names it.
    for_forecasts = [x for x in conditions if table.has(x.column) or not outcomes.has(x.column)]
    for_outcomes = [x for x in conditions if outcomes.find(x.column) not in (None, *overridden)]
    for_outcomes = _waive_unmet_conditions(outcomes, for_outcomes, for_forecasts, ignore)
    advice = f" To filter this file in its own way, give {option('outcome_where')}."
    table = filter_rows(table, for_forecasts)
    outcomes = filter_rows(outcomes, for_outcomes + outcome_conditions, advice)

    # If each table is held at a value of its own in a column, that column must not be joined on.
    held_apart = [
        name
        for name in overridden
        if table.has(name)
        and table.distinct(table.resolve(name)).size == 1
        and any(table.find(condition.column) == table.find(name) for condition in for_forecasts)
    ]
    on = options.on if isinstance(options.on, dict) else {}
    outcomes = _drop_columns(outcomes, [*ignore, *held_apart], [options.outcome, *on.values()])
    table = _drop_columns(table, ignore, [*protected, *on])
    return replace(schema, table=table, outcomes=outcomes)


def _require_ignored_columns_exist(schema: Schema, ignore: list[Hashable]) -> None:
    """Raise if a name or a pattern in `ignore` matches no column of any table."""
    sources = [schema.table, *schema.sources.parts]
    sources += [table for table in (schema.sources.outcomes, schema.sources.history) if table]
    for pattern in ignore:
        if not any(find_matching_names(source.columns, pattern) for source in sources):
            schema.table.resolve(pattern)  # raises, and suggests similar names


def _waive_unmet_conditions(
    outcomes: Table,
    for_outcomes: list[Condition],
    for_forecasts: list[Condition],
    ignore: list[Hashable],
) -> list[Condition]:
    """Return the row filters `for_outcomes`, less those that were meant for the forecasts alone.

    Such a filter is among `for_forecasts` too, its column matches a pattern in `ignore`, and no row
    of `outcomes` has its value. A note says that it was waived.
    """
    ignored = {
        name for pattern in ignore for name in find_matching_names(outcomes.columns, pattern)
    }
    kept = []
    for condition in for_outcomes:
        column = outcomes.resolve(condition.column)
        may_be_waived = condition in for_forecasts and column in ignored
        if may_be_waived and not _mark_equal_cells(outcomes, column, condition.value).any():
            outcomes.notes.append(outcomes_not_filtered(condition.column))
        else:
            kept.append(condition)
    return kept


def _drop_columns(
    table: Table, patterns: list[Hashable], protected: list[Hashable | None]
) -> Table:
    """Return the table without the columns that match the patterns, unless they are protected."""
    kept = set(table.without(patterns).columns)
    kept |= {table.find(name) for name in protected if name is not None}
    return table.only(name for name in table.columns if name in kept)


def filter_rows(table: Table, conditions: list[Condition], advice: str = "") -> Table:
    """Return the rows that meet every condition, and note how many those are.

    Several values that one column must equal are alternatives.

    Raises:
        InputError: if no row is left, or if a value is nowhere in its column. That message ends
            with the `advice`.
    """
    values_by_test = defaultdict(list)
    for condition in conditions:
        values_by_test[table.resolve(condition.column), condition.must_equal].append(
            condition.value
        )
    is_kept = np.ones(len(table), bool)
    for (name, must_equal), values in values_by_test.items():
        masks = [_mark_equal_cells(table, name, value) for value in values]
        for value, mask in zip(values, masks, strict=True):
            if not mask.any():
                problem = describe_unknown_name("value", value, table.distinct(name))
                raise InputError(f'{table.name}, column "{name}": {problem}{advice}')
        is_kept &= np.any(masks, axis=0) == must_equal
    if is_kept.all():
        return table
    if not is_kept.any():
        raise InputError(f"{table.name}: no row meets every --where.")
    table.notes.append(rows_filtered(int(is_kept.sum()), len(is_kept)))
    return table.take(np.flatnonzero(is_kept))


def _mark_equal_cells(table: Table, name: Hashable, value: str) -> np.ndarray:
    """Return a mask of the rows whose cell in a column equals a value that was typed as text.

    Numbers match within rounding, and text whatever its case. An ISO date matches however the table
    spells its dates, and a duration matches in any form that pandas reads.
    """
    codes, labels = table.coded(name)
    codes_without_missing, distinct = pd.factorize(labels)
    if labels.hasnans:
        codes = codes_without_missing[codes]  # which gives a missing cell the code −1
    numbers = pd.to_numeric(pd.Series([value, *distinct], dtype=object), errors="coerce")
    wanted_number, *label_numbers = round_float_labels(numbers.astype(float))
    equal_codes = [
        code
        for code, label in enumerate(distinct)
        if normalize_name(label) == normalize_name(value) or label_numbers[code] == wanted_number
    ]
    if not equal_codes:
        if re.match(r"\d{4}-\d\d-\d\d", value) and looks_like_dates(pd.Series(distinct)):
            return _mark_equal_times(table, name, value, codes >= 0)
        if distinct.dtype.kind == "m":
            duration = pd.to_timedelta(value, errors="coerce")
            equal_codes = np.flatnonzero(distinct == duration).tolist()
    return np.isin(codes, equal_codes)


def _mark_equal_times(
    table: Table, name: Hashable, value: str, is_filled: np.ndarray
) -> np.ndarray:
    """Return a mask of the rows whose time in a column is the ISO time `value`.

    A value with a time zone is compared as an instant, and one without by the rows' local clocks.
    """
    is_equal = np.zeros(len(table), bool)
    time = pd.to_datetime(value, format="ISO8601", errors="coerce")
    if pd.isna(time):
        return is_equal
    filled_rows = table.take(np.flatnonzero(is_filled))
    if time.tz:
        is_equal[is_filled] = filled_rows.instants(name) == time.tz_convert(None)
    else:
        is_equal[is_filled] = filled_rows.clock(name, exact=True).times == time
    return is_equal
