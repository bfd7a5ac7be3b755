"""The public `schema` table, which gives the role of each column of each source, and the reason."""

from collections.abc import Hashable

import pandas as pd

from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table
from jaxmurphy.messages.column_reasons import Reason, RoleReason
from jaxmurphy.schema.column_kinds import why_not_a_forecast
from jaxmurphy.schema.roles import ROLES, Schema, flatten_columns

# With more files than this, those that have the same columns are listed as one source.
MOST_SOURCES = 12


def tabulate_roles(schema: Schema, finished: bool = True) -> pd.DataFrame:
    """Return a table that says how each column of the user's tables was used, and why.

    The use is called its role, such as "outcome", "time" or "ignored". `finished` says whether all
    the steps of detection ran. If not, the reason shown for a column without a role is that it is
    undecided.
    """
    entries: list[tuple[str, Hashable, tuple[str, Reason]]] = []
    for source_name, part in _list_parts(schema.sources.parts):
        for column in part.columns:
            entries.append((source_name, column, _find_role(schema, part, column, finished)))
    outcomes = schema.sources.outcomes
    if outcomes is not None:
        for column in outcomes.columns:
            role = _find_role_in_outcomes(schema, outcomes, column, finished)
            entries.append((outcomes.name, column, role))
    history = schema.sources.history
    if history is not None:
        unused = ("ignored", RoleReason.NOT_NEEDED)
        for column in history.columns:
            role = schema.source_roles.get((history.name, column), unused)
            entries.append((history.name, column, role))
    rows = [(source, column, role, str(reason)) for source, column, (role, reason) in entries]
    return pd.DataFrame(rows, columns=["source", "column", "role", "reason"], dtype=object)


def _list_parts(parts: list[Table]) -> list[tuple[str, Table]]:
    """Return the tables of forecasts to list for the user, each as (name to show, table).

    `parts` has a table for each file. Among many files, the first with each set of columns stands
    for the rest: "a.csv and 40 more".
    """
    if len(parts) <= MOST_SOURCES:
        return [(part.name, part) for part in parts]
    parts_by_columns: dict[frozenset[Hashable], list[Table]] = {}
    for part in parts:
        parts_by_columns.setdefault(frozenset(part.columns), []).append(part)
    return [
        (f"{first.name} and {len(rest):,} more" if rest else first.name, first)
        for first, *rest in parts_by_columns.values()
    ]


def _find_role(schema: Schema, part: Table, column: Hashable, finished: bool) -> tuple[str, Reason]:
    """Return how a column in a table of forecasts is used, such as "time", and why.

    `part` is the file or frame that has the column. `finished` is False if the detection of the
    columns' uses stopped at an error.
    """
    if (part.name, column) in schema.source_roles:
        return schema.source_roles[part.name, column]
    options, table = schema.options, schema.table
    name = table.find(column)
    if name is None and finished:
        return "ignored", RoleReason.IGNORED_BY_OPTION
    reason = schema.reasons.get(name, RoleReason.GIVEN)
    for role in ROLES:
        if role == "outcome" and schema.sources.outcomes is not None:
            continue  # that role is in the other table, though a column here may share the name
        columns_in_role = flatten_columns([getattr(options, role)])
        if name in (table.find(x) for x in columns_in_role if x is not None):
            return role, reason
    if name in schema.forecast_columns():
        return "forecasts" if options.model is None else "value", reason
    if options.time is not None and name == schema.target:
        return "time", reason
    if schema.join is not None and name in schema.join.on:
        return "on", RoleReason.MATCHES_OUTCOMES_COLUMN.with_details(column=schema.join.on[name])
    return "ignored", schema.reasons.get(name) or _explain_no_role(part, column, finished)


def _find_role_in_outcomes(
    schema: Schema, outcomes: Table, column: Hashable, finished: bool
) -> tuple[str, Reason]:
    """Return how a column of the table of outcomes is used, and why.

    The use is usually "outcome", "on" for a join column, or "ignored". `finished` is False if the
    detection of the columns' uses stopped at an error.
    """
    if (outcomes.name, column) in schema.source_roles:
        return schema.source_roles[outcomes.name, column]
    outcome = schema.options.outcome
    if outcome is not None and column == outcomes.find(outcome):
        return "outcome", RoleReason.GIVEN
    join_keys = schema.join.on if schema.join else {}
    for forecasts_column, outcomes_column in join_keys.items():
        if outcomes_column == column:
            return "on", RoleReason.MATCHES_FORECASTS_COLUMN.with_details(column=forecasts_column)
    return "ignored", _explain_no_role(outcomes, column, finished)


def _explain_no_role(table: Table, column: Hashable, finished: bool) -> Reason:
    """Return the reason to show the user for a column that is not used.

    If the detection of the columns' uses `finished`, the column is simply not needed. If it stopped
    at an error, the reason says what the column holds, to help the user to name the columns.
    """
    if finished:
        return RoleReason.NOT_NEEDED
    try:
        contents = why_not_a_forecast(table, column)
    except InputError:
        return RoleReason.UNDECIDED
    if contents is None:
        return RoleReason.UNDECIDED_NUMBERS
    return RoleReason.UNDECIDED_OTHER.with_details(contents=contents)
