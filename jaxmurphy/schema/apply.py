"""From a schema to `Cases`: join, pivot and check. No column gets its role here."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.common_cases import find_shared_cases
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.provenance import ColumnSource
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table, is_every_row
from jaxmurphy.messages.column_messages import forecasts_lack_levels, numbers_per_forecast
from jaxmurphy.messages.column_reasons import NotForecast
from jaxmurphy.messages.join_messages import (
    outcome_differs_across_groups,
    rows_without_outcome_left_out,
)
from jaxmurphy.messages.layout_messages import layout_recognised, roles_detected, rows_read
from jaxmurphy.schema.case_labels import attach_labels
from jaxmurphy.schema.category_columns import convert_odds_to_probabilities
from jaxmurphy.schema.column_kinds import describe_passed_over
from jaxmurphy.schema.distribution_columns import blank_incomplete_cases, holds_levels
from jaxmurphy.schema.join_keys import SAME_VALUE_RTOL, Keys, varies_within
from jaxmurphy.schema.join_outcomes import require_one_value
from jaxmurphy.schema.read_history import attach_history
from jaxmurphy.schema.role_table import tabulate_roles
from jaxmurphy.schema.roles import Schema
from jaxmurphy.schema.unusable_cases import count_unusable_cases, find_infinite_cases

# The roles that a note lists if they were detected and not given, in its order.
NOTED_ROLES = [
    *("outcome", "time", "origin", "lead", "series", "model", "value", "level", "member"),
    "category",
]


class ColumnView(NamedTuple):
    """Where one forecast, or the outcome, has its value for each case in a table.

    A forecast of several numbers has either a list of columns, or several positions for each case.
    """

    table: Table
    column: Hashable | list[Hashable]  # None in a list stands for a level that the forecast lacks
    positions: np.ndarray  # the table's row for each case, or −1 if it has none

    def select_cases(self, selection: np.ndarray) -> "ColumnView":
        """Return the view of the cases that a mask or an array of indices selects."""
        return self._replace(positions=self.positions[selection])

    def find_case_rows(self) -> np.ndarray:
        """Return the number of one table row for each case (thing forecast), or −1 if none.

        A case that spans several rows, such as one for each quantile level, gives its last row.
        """
        return self.positions if self.positions.ndim == 1 else self.positions.max(axis=1)

    def read_numbers(self) -> np.ndarray:
        """Return the value, or the row of values, for each case, with NaN where there is none."""
        if isinstance(self.column, list):
            views = [self._replace(column=column) for column in self.column]
            return np.column_stack([view.read_numbers() for view in views])
        if self.column is not None and is_every_row(self.positions.ravel(), len(self.table)):
            return self.table.numbers(self.column).reshape(self.positions.shape)
        values = np.full(self.positions.shape, np.nan)
        has_row = self.positions >= 0
        if has_row.any() and self.column is not None:
            # Only the rows in use are parsed, so a dirty cell in any other row does no harm.
            used_rows = self.table.only([self.column]).take(self.positions[has_row])
            values[has_row] = used_rows.numbers(self.column)
        return values

    def describe_source(self, name: Hashable) -> ColumnSource:
        """Return a record of the rows and the column that these values were read from.

        Error messages use it to point to a cell. `name` is what they call the values: the name of
        the forecast or of the outcome.
        """
        rows = self.find_case_rows()
        if isinstance(self.column, list):
            return ColumnSource(f'"{name}"', self.table.places, rows)
        column = f'column "{self.column}"'
        label = column if name == self.column else f'"{name}"'
        return ColumnSource(label, self.table.places, rows, column)


class CaseViews(NamedTuple):
    """Where every case has its forecasts, its outcome and its labels."""

    forecasts: dict[Hashable, ColumnView]
    outcome: ColumnView
    label_rows: np.ndarray  # for each case, a row of the forecasts' table that has its labels

    def select_cases(self, selection: np.ndarray) -> "CaseViews":
        """Return the views of the cases that a mask selects."""
        return CaseViews(
            {name: view.select_cases(selection) for name, view in self.forecasts.items()},
            self.outcome.select_cases(selection),
            self.label_rows[selection],
        )


def apply_schema(schema: Schema) -> Cases:
    """Read the forecasts, outcomes and labels out of the user's tables, and check them.

    The `schema` holds those tables, and says which column holds what. In the result they are lined
    up by case, which is one thing that is forecast, such as one shop on one day. The result also
    carries notes on what was read and what was left out.
    """
    options = schema.options
    views = _locate_cases(schema)
    # The history is read from all cases, including those that are left out below.
    all_label_rows, all_outcomes = views.label_rows, views.outcome
    is_kept = np.ones(len(all_label_rows), bool)
    every_case = views
    if options.nan_policy:
        is_kept = _mark_shared_cases(schema.table, views)
        views = views.select_cases(is_kept)

    forecasts = {name: view.read_numbers() for name, view in views.forecasts.items()}
    outcome = views.outcome.read_numbers()
    levels = None
    if schema.sets is not None:
        forecasts, levels = _keep_wanted_levels(forecasts, schema)
    # Infinite odds are a probability of zero, and no fault.
    infinite = {} if options.odds else find_infinite_cases(forecasts, outcome)
    if schema.sets is not None:
        forecasts, levels = _tidy_sets(forecasts, levels, schema, views.label_rows)
    sources = [view.describe_source(name) for name, view in views.forecasts.items()]
    sources.append(views.outcome.describe_source(options.outcome))
    cases = Cases.of(forecasts, outcome, tuple(sources), options.outcome)
    if options.odds:
        cases = convert_odds_to_probabilities(cases)
    coverage = _mark_coverage(cases, every_case, is_kept) if options.nan_policy == "omit" else None
    cases = (
        cases.drop_incomplete(options.nan_policy) if options.nan_policy else cases.drop_unusable()
    )
    cases = attach_labels(cases, schema, views.label_rows[cases.numbers])
    cases = attach_history(cases, schema, all_label_rows, all_outcomes.read_numbers, is_kept)
    empty_columns = [name for name, why in schema.passed_over.items() if why is NotForecast.EMPTY]
    return replace(
        cases,
        diagnostic_records=(*_collect_notes(schema), *cases.diagnostic_records),
        levels=levels,
        unusable=count_unusable_cases(cases, infinite, coverage, empty_columns),
        options=schema.reported_options(),
        schema=tabulate_roles(schema),
    )


def _mark_coverage(cases: Cases, every_case: CaseViews, is_kept: np.ndarray) -> np.ndarray:
    """Return a boolean matrix of which forecasts were made for which cases, before any is dropped.

    It has a row for each forecast, and a column for each case (thing forecast) that has an outcome.
    `every_case` locates all the cases in the table, and `is_kept` marks those that were read into
    `cases`. The forecasts of the other cases were never read, so there a model counts as having a
    forecast if it has a row.
    """
    has_forecast = np.array([view.find_case_rows() >= 0 for view in every_case.forecasts.values()])
    has_forecast[:, is_kept] = [cases.has(name) for name in cases.forecasts]
    has_outcome = every_case.outcome.find_case_rows() >= 0
    has_outcome[is_kept] = np.isfinite(cases.outcome)
    if not is_kept.all():
        with suppress(InputError):  # a bad cell in a row that is dropped anyway is no error
            has_outcome[~is_kept] = np.isfinite(
                every_case.outcome.select_cases(~is_kept).read_numbers()
            )
    return has_forecast[:, has_outcome]


def _locate_cases(schema: Schema) -> CaseViews:
    """Find the table rows and columns that hold each case's forecasts, outcome and labels.

    A case is one thing that is forecast. In a wide table it is one row. In a long table it has a
    row for each model or quantile level, and those rows are gathered.
    """
    table, join = schema.table, schema.join
    all_rows = np.arange(len(table), dtype=np.int32)
    if join is None:
        outcome = ColumnView(table, schema.options.outcome, all_rows)
    else:
        outcome = ColumnView(join.outcomes, schema.options.outcome, join.outcome_rows)

    if schema.case_keys is None:
        _check_wide_groups(schema, outcome)
        rows_by_model, label_rows = all_rows[None], all_rows
    else:
        rows_by_model, label_rows, outcome_rows = _pivot_long_table(schema, outcome)
        outcome = outcome.select_cases(outcome_rows)
    forecasts = {
        name: ColumnView(table, column, rows_by_model[number if schema.models else 0])
        for number, (name, column) in enumerate(schema.columns.items())
    }
    return CaseViews(forecasts, outcome, label_rows)


def _pivot_long_table(
    schema: Schema, outcome: ColumnView
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the rows of a long table that belong to each case, or thing that is forecast.

    It raises if the rows of one case disagree on its outcome or its weight. `outcome` locates the
    outcome of each row.

    Returns:
        Three arrays of row numbers. The first is indexed by model, by case, and by any level,
        member or category, with −1 where there is no such row. The second has each case's last row.
        The third has the row to read each case's outcome from, which is not blank if any is filled.
    """
    options, keys = schema.options, schema.keys
    assert keys is not None
    case_keys = list(schema.case_keys or [])
    case_numbers = keys.number_cases(case_keys)
    outcome_values = outcome.read_numbers()
    _require_one_outcome(outcome, options.outcome, case_numbers, outcome_values)
    _check_outcomes_across_groups(schema, case_keys, outcome)
    if options.weights is not None:
        weights = keys.table.numbers(options.weights)
        require_one_value(keys.table, options.weights, case_numbers, weights)

    indices = [keys.model_codes, case_numbers]
    if options.member is not None:  # members are counted, as their names need not repeat
        indices.append(pd.Series(case_numbers).groupby(indices).cumcount().to_numpy())
    elif options.part is not None:
        indices.append(keys.encode_column(options.part))
    shape = [max(len(schema.models), 1), *(int(index.max()) + 1 for index in indices[1:])]
    rows_by_model = np.full(shape, -1, np.int32)
    rows_by_model[tuple(indices)] = np.arange(len(case_numbers))

    axes_besides_case = (0, *range(2, len(indices)))
    last_rows = rows_by_model.max(axis=axes_besides_case)
    is_filled = ~np.isnan(outcome_values)
    last_filled_rows = last_rows.copy()
    last_filled_rows[case_numbers[is_filled]] = np.flatnonzero(is_filled)
    outcome_rows = np.where(is_filled[last_rows], last_rows, last_filled_rows)
    return rows_by_model, last_rows, outcome_rows


def _mark_shared_cases(table: Table, views: CaseViews) -> np.ndarray:
    """Return a mask of the cases that have a row for every forecast and for the outcome.

    It warns of the cases that this leaves out, and raises if none is left.
    """
    has_row = {name: view.find_case_rows() >= 0 for name, view in views.forecasts.items()}
    is_shared = find_shared_cases(has_row)
    has_outcome = views.outcome.positions >= 0
    unmatched_rows = views.label_rows[is_shared & ~has_outcome]
    if unmatched_rows.size:
        first_place = table.places.describe(unmatched_rows.min())
        warn(rows_without_outcome_left_out(len(unmatched_rows), first_place))
    is_kept = is_shared & has_outcome
    if not is_kept.any():
        raise InputError("no case that every model forecasts has an outcome.")
    return is_kept


def _keep_wanted_levels(
    forecasts: dict[Hashable, np.ndarray], schema: Schema
) -> tuple[dict[Hashable, np.ndarray], np.ndarray | None]:
    """Cut quantile forecasts down to the levels that the user asked to score, if any were listed.

    Each forecast has a column for each level. The result is the forecasts and their remaining
    levels. Forecasts that are not quantiles come back unchanged, with None for the levels.
    """
    assert schema.sets is not None
    functional, levels = schema.sets.functional, schema.sets.levels
    if levels is None or not getattr(functional, "levels", None):
        return forecasts, levels
    wanted = functional.find_levels_in(levels)
    return {name: values[:, wanted] for name, values in forecasts.items()}, levels[wanted]


def _tidy_sets(
    forecasts: dict[Hashable, np.ndarray],
    levels: np.ndarray | None,
    schema: Schema,
    label_rows: np.ndarray,
) -> tuple[dict[Hashable, np.ndarray], np.ndarray | None]:
    """Blank the incomplete rows of forecasts that are several numbers, such as quantiles.

    Each forecast has a row for each case (thing forecast), and `label_rows` gives the table row
    from which to read that case's group. `levels` are the columns' quantile levels, or None. The
    result is the forecasts and those levels. Except for categories, a note says how many numbers
    the forecasts have, or which of them lack levels.
    """
    group_columns = schema.options.groups or []
    groups = Keys(schema.table.only(group_columns).take(label_rows)).number_cases(group_columns)
    columns_are: Literal["levels", "members", "required"] = "required"
    if levels is not None:
        columns_are = "levels"
    elif schema.options.member is not None:
        columns_are = "members"
    forecasts = {
        name: blank_incomplete_cases(name, values, groups, columns_are, schema.table.notes)
        for name, values in forecasts.items()
    }
    if schema.options.wants_categories:
        return forecasts, None

    sizes = {name: int(np.isfinite(values).any(axis=0).sum()) for name, values in forecasts.items()}
    if levels is None:
        schema.add_note(numbers_per_forecast(min(sizes.values()), max(sizes.values())))
    else:
        lacking = [name for name, size in sizes.items() if 0 < size < len(levels)]
        if lacking:
            schema.add_note(forecasts_lack_levels(lacking, len(levels)))
    return forecasts, levels


def _require_one_outcome(
    outcome: ColumnView, column: Hashable, case_numbers: np.ndarray, values: np.ndarray
) -> None:
    """Raise if two rows that forecast the same thing have different outcomes.

    `values` holds each row's outcome, and `case_numbers` is equal for rows that must agree. The
    error names the two cells in `column` of the table that `outcome` points into.
    """
    if varies_within(case_numbers, values, SAME_VALUE_RTOL).any():
        # A row without a match has the value NaN, so any row may stand in for it.
        cells = outcome.table.only([column]).take(np.maximum(outcome.positions, 0))
        require_one_value(cells, column, case_numbers, values)


def _check_wide_groups(schema: Schema, outcome: ColumnView) -> None:
    """Check that rows of a wide table which differ only in their group agree on the outcome.

    Groups are subsets of the rows that are judged apart. A disagreement may raise or warn, as
    `_check_outcomes_across_groups` decides. The check is skipped if there is no time column, or if
    the known label columns do not tell all the rows apart.
    """
    options, keys = schema.options, schema.keys
    if keys is not None and options.time is not None and options.groups:
        case_keys = [*schema.known_keys(), *(options.series or [])]
        if not keys.has_repeats(case_keys):
            _check_outcomes_across_groups(schema, case_keys, outcome)


def _check_outcomes_across_groups(
    schema: Schema, case_keys: list[Hashable], outcome: ColumnView
) -> None:
    """Raise or warn if the same thing seems to have different outcomes in different groups.

    Groups are subsets of the rows that are judged apart. Rows are compared if they agree in all the
    identifying columns, `case_keys`, except for one group column.

    If the groups are quantile levels, different outcomes are an error. Other groups may well have
    outcomes of their own, so there is only a warning if they differ in a few cases and not in most.
    """
    options, keys = schema.options, schema.keys
    assert keys is not None
    for group in options.groups or []:
        other_keys = [key for key in case_keys if key != group]
        values = outcome.read_numbers()
        if not other_keys:
            continue
        case_numbers = keys.number_cases(other_keys)
        differs = varies_within(case_numbers, values, SAME_VALUE_RTOL)
        if not differs.any():
            continue
        is_long_tables_level = options.model is not None and holds_levels(keys.table, group)
        if group == schema.level_group() or is_long_tables_level:
            _require_one_outcome(outcome, options.outcome, case_numbers, values)
        agrees = varies_within(case_numbers, keys.encode_column(group)) & ~differs
        # Outcomes that take few values, such as 0 and 1, would agree by chance.
        is_no_accident = 2 * len(np.unique(values[agrees])) > len(np.unique(case_numbers[agrees]))
        if is_no_accident and agrees.sum() >= 4 * differs.sum():
            place = outcome.describe_source(options.outcome).cell(int(np.argmax(differs)))
            warn(outcome_differs_across_groups(group, len(np.unique(case_numbers[differs])), place))


def _collect_notes(schema: Schema) -> list[Diagnostic]:
    """Return the notes that tell the user how the tables were read, in the order they are shown.

    They say how many rows were read, what each detected column was taken to hold, and which columns
    were not taken for forecasts.
    """
    notes = [rows_read(sum(map(len, schema.sources.parts)), schema.table.name)]
    roles = _list_detected_roles(schema)
    if schema.layout.tool:
        notes.append(layout_recognised(schema.layout.tool, roles, schema.layout.possible_cluster))
    elif roles:
        notes.append(roles_detected(roles))
    notes += schema.table.notes

    has_role = {*schema.options.role_columns(), *(schema.join.on if schema.join else [])}
    unused = {name: reason for name, reason in schema.passed_over.items() if name not in has_role}
    notes += describe_passed_over(unused)
    for source in schema.outcomes, schema.sources.history:
        if source:
            notes += [note.about(source.name) for note in source.notes]
    return notes


def _list_detected_roles(schema: Schema) -> dict[str, list[Hashable]]:
    """Return the columns that were guessed and not named by the user, as in {"time": ["date"]}.

    Each key is a role, which is what the columns hold. The origin is when a forecast was made.

    A column that is both the origin and the time is listed only as the origin.
    """
    reported = schema.reported_options()
    roles = {}
    for role in NOTED_ROLES:
        columns = getattr(reported, role)
        if getattr(schema.given, role) is None and columns not in (None, []):
            roles[role] = columns if role == "series" else [columns]
    if roles.get("time") == roles.get("origin"):
        roles.pop("time", None)
    return roles
