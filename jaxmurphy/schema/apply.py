"""From a schema to `Cases`: join, pivot and check. Nothing here guesses."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.data_model import Cases, shared_cases
from jaxmurphy.cases.provenance import ColumnSource
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table, is_every_row
from jaxmurphy.messages.column_messages import forecasts_lack_levels, numbers_per_forecast
from jaxmurphy.messages.join_messages import (
    outcome_differs_across_groups,
    rows_without_outcome_left_out,
)
from jaxmurphy.messages.layout_messages import layout_recognised, roles_detected, rows_read
from jaxmurphy.schema.case_labels import labelled
from jaxmurphy.schema.category_columns import from_odds
from jaxmurphy.schema.column_kinds import describe_passed_over
from jaxmurphy.schema.distribution_columns import holds_levels, without_gaps
from jaxmurphy.schema.join_keys import AGREEMENT, Keys, varies
from jaxmurphy.schema.join_outcomes import require_one_value
from jaxmurphy.schema.read_history import with_history
from jaxmurphy.schema.roles import Schema


class ColumnView(NamedTuple):
    """Where a series stands: in a table's column, at a position for each case, or −1.

    A forecast of several numbers has a list of columns, or else a row of positions for each case.
    """

    table: Table
    column: Any
    positions: np.ndarray

    def keep(self, kept: np.ndarray) -> "ColumnView":
        return self._replace(positions=self.positions[kept])

    def rows(self) -> np.ndarray:
        """One position for each case."""
        return self.positions if self.positions.ndim == 1 else self.positions.max(axis=1)

    def numbers(self) -> np.ndarray:
        if isinstance(self.column, list):
            return np.column_stack([self._replace(column=x).numbers() for x in self.column])
        if self.column is not None and is_every_row(self.positions.ravel(), len(self.table)):
            return self.table.numbers(self.column).reshape(self.positions.shape)
        values, present = np.full(self.positions.shape, np.nan), self.positions >= 0
        if present.any() and self.column is not None:
            rows = self.table.only([self.column]).take(self.positions[present])
            values[present] = rows.numbers(self.column)
        return values

    def source(self, name: Hashable) -> ColumnSource:
        if isinstance(self.column, list):
            return ColumnSource(f'"{name}"', self.table.places, self.rows())
        column = f'column "{self.column}"'
        label = column if name == self.column else f'"{name}"'
        return ColumnSource(label, self.table.places, self.rows(), column)


def apply(schema: Schema) -> Cases:
    options, table, join = schema.options, schema.table, schema.join
    every = np.arange(len(table), dtype=np.int32)
    if join is not None:
        outcome = ColumnView(join.outcomes, options.outcome, join.positions)
    else:
        outcome = ColumnView(table, options.outcome, every)
    if schema.case_keys is None:
        _check_wide_groups(schema, outcome)
        positions, rows = every[None], every
    else:
        positions, rows, known = _pivoted(schema, outcome)
        outcome = outcome.keep(known)
    forecasts = {
        name: ColumnView(table, column, positions[number if schema.models else 0])
        for number, (name, column) in enumerate(schema.columns.items())
    }

    every_case = rows, outcome.numbers
    kept = np.ones(len(rows), bool)
    if options.nan_policy:
        kept = shared_cases({name: own.rows() >= 0 for name, own in forecasts.items()})
        if (unmatched := rows[kept & (outcome.positions < 0)]).size:
            first = table.places.describe(unmatched.min())
            warn(rows_without_outcome_left_out(len(unmatched), first))
        if not (kept := kept & (outcome.positions >= 0)).any():
            raise InputError("no case that every model forecasts has an outcome.")
        forecasts = {name: own.keep(kept) for name, own in forecasts.items()}
        outcome, rows = outcome.keep(kept), rows[kept]
    values, levels = {name: own.numbers() for name, own in forecasts.items()}, None
    if schema.sets is not None:
        values, levels = _as_sets(values, schema, rows)
    sources = [own.source(name) for name, own in forecasts.items()]
    sources.append(outcome.source(options.outcome))
    cases = Cases.of(values, outcome.numbers(), tuple(sources), options.outcome)
    cases = from_odds(cases) if options.odds else cases
    cases = cases.complete(options.nan_policy) if options.nan_policy else cases.usable()
    cases = with_history(labelled(cases, schema, rows[cases.numbers]), schema, *every_case, kept)
    return replace(
        cases,
        diagnostic_records=(*_notes(schema), *cases.diagnostic_records),
        levels=levels,
        options=schema.reported(),
        schema=schema.to_frame(),
    )


def _notes(schema: Schema) -> list[Diagnostic]:
    parts, outcomes, reported = schema.sources.parts, schema.outcomes, schema.reported()
    read = rows_read(sum(map(len, parts)), schema.table.name)
    roles = ["outcome", "time", "origin", "lead", "series", "model", "value", "level", "member"]
    roles += ["category"]
    found = {x: getattr(reported, x) for x in roles if getattr(schema.given, x) is None}
    found = {
        role: own if role == "series" else [own]
        for role, own in found.items()
        if own not in (None, [])
    }
    if found.get("time") == found.get("origin"):
        found.pop("time", None)
    if schema.layout.tool:
        detected = [layout_recognised(schema.layout.tool, found, schema.layout.possible_cluster)]
    else:
        detected = [roles_detected(found)] if found else []
    has_role = {*schema.options.role_columns(), *(schema.join.on if schema.join else [])}
    skipped = {x: why for x, why in schema.passed_over.items() if x not in has_role}
    return [
        read,
        *detected,
        *schema.table.notes,
        *describe_passed_over(skipped),
        *(note.about(x.name) for x in (outcomes, schema.sources.history) if x for note in x.notes),
    ]


def _pivoted(schema: Schema, outcome: ColumnView) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows of each model and case, and of any level or member, or −1; then for each case a row
    with its labels, and one with its outcome.
    """
    options, keys = schema.options, schema.keys
    assert keys is not None
    names = list(schema.case_keys or [])
    case, values = keys.cases(names), outcome.numbers()
    _require_one_outcome(outcome, case, values)
    _one_outcome_across_groups(schema, names, outcome)
    if options.weights is not None:
        require_one_value(keys.table, options.weights, case, keys.table.numbers(options.weights))

    place = [keys.model, case]
    if options.part is not None and options.member is None:
        place.append(keys.codes(options.part))
    elif options.member is not None:
        place.append(pd.Series(case).groupby([keys.model, case]).cumcount().to_numpy())
    positions = np.full(
        [max(len(schema.models), 1), *(int(x.max()) + 1 for x in place[1:])], -1, np.int32
    )
    positions[tuple(place)] = np.arange(len(case))
    last = positions.max(axis=(0, *range(2, len(place))))
    known = last.copy()
    known[case[~np.isnan(values)]] = np.flatnonzero(~np.isnan(values))
    return positions, last, np.where(np.isnan(values[last]), known, last)


def _as_sets(
    values: dict[Hashable, np.ndarray], schema: Schema, rows: np.ndarray
) -> tuple[dict[Hashable, np.ndarray], np.ndarray | None]:
    """The forecasts on the levels that are wanted, with each case whole or missing."""
    assert schema.sets is not None
    (_, functional, levels), notes = schema.sets, schema.table.notes
    if levels is not None and getattr(functional, "levels", None):
        wanted = functional.places_among(levels)
        values, levels = {name: x[:, wanted] for name, x in values.items()}, levels[wanted]
    groups = schema.options.groups or []
    group = Keys(schema.table.only(groups).take(rows)).cases(groups)
    by_level = True if levels is not None else False if schema.options.member is not None else None
    values = {name: without_gaps(name, x, group, by_level, notes) for name, x in values.items()}

    sizes = {name: int(np.isfinite(x).any(axis=0).sum()) for name, x in values.items()}
    if schema.options.wants_categories:
        return values, None
    if levels is None:
        notes.append(numbers_per_forecast(min(sizes.values()), max(sizes.values())))
    elif fewer := [name for name, size in sizes.items() if 0 < size < len(levels)]:
        notes.append(forecasts_lack_levels(fewer, len(levels)))
    return values, levels


def _require_one_outcome(outcome: ColumnView, case: np.ndarray, values: np.ndarray) -> None:
    if varies(case, values, AGREEMENT).any():
        rows = outcome.table.only([outcome.column]).take(np.maximum(outcome.positions, 0))
        require_one_value(rows, outcome.column, case, values)


def _check_wide_groups(schema: Schema, outcome: ColumnView) -> None:
    options, keys = schema.options, schema.keys
    if keys is not None and options.time is not None and options.groups:
        identity = [*schema.known_keys(), *(options.series or [])]
        if not keys.repeated(identity).any():
            _one_outcome_across_groups(schema, identity, outcome)


def _one_outcome_across_groups(
    schema: Schema, identity: list[Hashable], outcome: ColumnView
) -> None:
    """Levels never tell outcomes apart. Other groups may, but then not in just a few cases."""
    options, keys = schema.options, schema.keys
    assert keys is not None
    for name in options.groups or []:
        rest, values = [key for key in identity if key != name], outcome.numbers()
        case = keys.cases(rest)
        if not rest or not (differs := varies(case, values, AGREEMENT)).any():
            continue
        is_level = options.model is not None and holds_levels(keys.table, name)
        if name == schema.level_group() or is_level:
            _require_one_outcome(outcome, case, values)
        agrees = varies(case, keys.codes(name)) & ~differs
        telling = 2 * len(np.unique(values[agrees])) > len(np.unique(case[agrees]))
        if telling and agrees.sum() >= 4 * differs.sum():
            place = outcome.source(outcome.column).cell(int(np.argmax(differs)))
            warn(outcome_differs_across_groups(name, len(np.unique(case[differs])), place))
