"""Reshaping tables that keep a role elsewhere than in a column of its own.

To melt columns is to turn them into rows, as `pandas.melt` does.
"""

import re
from collections.abc import Hashable
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.table import Table, find_same_names, normalize_name
from jaxmurphy.messages.column_reasons import NotForecast, OneWindow, Reason, RoleReason
from jaxmurphy.messages.layout_messages import outcomes_among_models
from jaxmurphy.schema.column_kinds import (
    could_be_forecast,
    holds_dates,
    holds_text,
    why_not_a_forecast,
)
from jaxmurphy.schema.column_patterns import LEAD_PHRASE, NUMBERED_STEP, ORIGIN, is_named_like
from jaxmurphy.schema.layouts import MODEL_NAMES, OUTCOME_NAMES
from jaxmurphy.schema.roles import Schema

# The columns that reshaping adds.
STEP_COLUMN = "(step)"
LEAD_COLUMN = "(lead)"
DATE_COLUMN = "(date)"
SERIES_COLUMN = "(series)"
FORECAST_COLUMN = "forecast"


def find_step_columns(table: Table) -> list[Hashable]:
    """Return the columns that each hold one step, such as F1, F2 and so on; or else [].

    They are numbered without gaps, and then come back in that order, or they are named by dates.
    There must be at least two. The table must have other columns too, none of them with fractions.
    """
    numbered_by_prefix: dict[str, dict[int, Hashable]] = {}
    for name in table.columns:
        match = re.fullmatch(r"(\D*)(\d{1,6})", str(name).strip())
        if match:
            numbered_by_prefix.setdefault(match[1], {})[int(match[2])] = name
    numbered = max(numbered_by_prefix.values(), key=len, default={})
    if len(numbered) > 1 and max(numbered) - min(numbered) < len(numbered):
        steps = [numbered[number] for number in sorted(numbered)]
    else:
        with_digits = [name for name in table.columns if re.search(r"\d", str(name))]
        steps = with_digits if len(with_digits) > 1 and are_date_names(with_digits) else []
    if steps and holds_text(table, steps[0]):  # the M4 competition calls its series' column V1
        steps = steps[1:]
    other_columns = table.columns.keys() - set(steps)
    others_are_labels = not any(table.is_fractional(name) for name in other_columns)
    return steps if len(steps) > 1 and other_columns and others_are_labels else []


def are_date_names(names: list[Hashable]) -> bool:
    """Return whether these column names look like dates."""
    return looks_like_dates(pd.Series(list(map(str, names))))


def melt_steps(schema: Schema) -> Schema:
    """Turn forecasts with a column for each step ahead, as in M4 and M5, into a row for each step.

    The outcomes must be in a second table, which is reshaped too if it has the same layout. All the
    forecasts then count as made at a single time, unless the numbered columns turn out to be
    series.
    """
    options, outcomes = schema.options, schema.outcomes
    if outcomes is None or options.wants_sets or options.value is not None:
        return schema
    ignore = options.ignore or []
    typical_steps = find_step_columns(schema.table.without(ignore))
    if not typical_steps:
        return schema
    outcome_steps = find_step_columns(outcomes.without(ignore))
    if _has_outcome_column(outcomes, options):
        outcome_steps = []
    if not outcome_steps and not _are_surely_steps(schema.table, outcomes, typical_steps):
        return schema
    steps_by_part = [find_step_columns(part.without(ignore)) for part in schema.parts]
    if not all(steps_by_part):
        odd_file = schema.parts[steps_by_part.index([])].name
        raise InputError(f"{odd_file} has no steps across its columns, unlike the other forecasts.")

    # Steps are counted from each table's first. If the outcomes have more, names must match them.
    forecast_steps = list(dict.fromkeys(chain.from_iterable(steps_by_part)))
    most_steps = max(map(len, steps_by_part))
    must_match_by_name = len(outcome_steps) > most_steps
    names_match = set(forecast_steps) <= set(outcome_steps)
    if must_match_by_name and not names_match and not are_date_names(forecast_steps):
        raise InputError(
            f"{outcomes.name} has {len(outcome_steps):,} steps, and the forecasts only "
            f"{most_steps:,}, so they cannot be matched. Leave out the others with "
            f"{option('ignore')}."
        )
    label_column = _choose_label_column(schema.table, forecast_steps, outcome_steps)
    if must_match_by_name and label_column != DATE_COLUMN:
        outcome_steps = forecast_steps
    schema = _melt_forecast_steps(schema, steps_by_part, label_column)
    if outcome_steps:
        schema = _melt_outcome_steps(schema, outcomes, outcome_steps, label_column)

    if label_column == SERIES_COLUMN:
        return schema
    role = "time" if label_column == DATE_COLUMN else "lead"
    schema = schema.with_options(**{role: label_column})
    return replace(schema, one_window=OneWindow.STEPS_ACROSS_COLUMNS)


def _has_outcome_column(outcomes: Table, options: ReadOptions) -> bool:
    """Return whether a table has the outcome's column, by its given name or by a usual one."""
    return outcomes.first(OUTCOME_NAMES) is not None or outcomes.has(options.outcome)


def _are_surely_steps(table: Table, outcomes: Table, columns: list[Hashable]) -> bool:
    """Return whether numbered columns are steps and not models, beside a long table of outcomes.

    There must be three or more, named like steps or dates, and the tables must share no column of
    dates. Then either each row is a series that has several outcomes, or the rows' only time is an
    origin. The second does not suffice for names like "f1" or "v1", which may be models.
    """
    first_name = str(columns[0])
    labels = [name for name in table.columns if name not in columns]
    shared = [name for name in labels if outcomes.has(name)]
    outcomes_repeat = any(outcomes.labels(outcomes.resolve(x)).duplicated().any() for x in shared)
    shares_dates = any(holds_dates(table, name) for name in shared)
    are_named_like_steps = are_date_names(columns) or NUMBERED_STEP.fullmatch(first_name)
    if len(columns) < 3 or shares_dates or not are_named_like_steps:
        return False
    if outcomes_repeat and any(table.labels(name).is_unique for name in labels):
        return True
    times = [
        name
        for name in labels
        if holds_dates(table, name) or why_not_a_forecast(table, name) is NotForecast.LEADS
    ]
    return len(times) == 1 and is_named_like(times[0], ORIGIN) and first_name[0].lower() not in "fv"


def _choose_label_column(
    table: Table, forecast_columns: list[Hashable], outcome_columns: list[Hashable]
) -> str:
    """Decide whether columns that will become rows stand for dates, series or steps ahead.

    The result is the name of the new column that will label those rows. The two lists are such
    columns of the forecasts' `table` and of the outcomes. They are series if both have names such
    as store_1 and store_2, and the rows have dates.
    """
    if are_date_names(forecast_columns) and (
        not outcome_columns or are_date_names(outcome_columns)
    ):
        return DATE_COLUMN
    has_dates = any(holds_dates(table, x) and not is_named_like(x, ORIGIN) for x in table.columns)
    names_match = set(forecast_columns) <= set(outcome_columns)
    if has_dates and names_match and not NUMBERED_STEP.fullmatch(str(forecast_columns[0])):
        return SERIES_COLUMN
    return STEP_COLUMN


def _melt_forecast_steps(
    schema: Schema, steps_by_part: list[list[Hashable]], label_column: str
) -> Schema:
    """Reshape each file of forecasts from a column for each step ahead to a row for each step.

    `steps_by_part` lists those columns for each file. The new `label_column` says which of them a
    row came from. The result is the schema with the reshaped tables.
    """
    parts = []
    for source, part, steps in zip(schema.sources.parts, schema.parts, steps_by_part, strict=True):
        reason = _explain_melting(steps, label_column)
        schema = schema.with_source_role(source, steps, "value", reason)
        # A file that starts at F3, where another starts at F1, lacks the first two steps.
        first_step = 1 + max(other.index(steps[0]) for other in steps_by_part if steps[0] in other)
        parts.append(_melt_columns(part, steps, FORECAST_COLUMN, label_column, first_step))
    return replace(schema, parts=parts, table=parts[0])


def _melt_outcome_steps(
    schema: Schema, outcomes: Table, steps: list[Hashable], label_column: str
) -> Schema:
    """Reshape the outcomes from a column for each time step to a row for each step.

    Only the columns in `steps` become rows, and other step columns are dropped. The new
    `label_column` says which column a row came from. The result is the schema with the new table.
    """
    name = "outcome" if schema.options.outcome is None else schema.options.outcome
    reason = _explain_melting(steps, label_column)
    schema = schema.with_source_role(outcomes, steps, "outcome", reason).with_options(outcome=name)
    unused_steps = set(find_step_columns(outcomes)) - set(steps)
    melted = _melt_columns(outcomes.without(unused_steps), steps, name, label_column)
    return replace(schema, outcomes=melted)


def _explain_melting(columns: list[Hashable], label_column: str) -> Reason:
    """Return the reason to show the user for turning these columns into rows.

    It says that each is one series if `label_column` is that of the series, and otherwise one step.
    """
    if label_column == SERIES_COLUMN:
        return RoleReason.ONE_OF_SERIES_ACROSS.with_details(count=len(columns))
    return RoleReason.ONE_OF_STEPS_ACROSS.with_details(count=len(columns))


def _melt_columns(
    table: Table,
    columns: list[Hashable],
    value_column: Hashable,
    label_column: Hashable,
    first_step: int = 1,
) -> Table:
    """Return a table with a row for each filled cell of the `columns`.

    The new `value_column` holds the cell's number, and the new `label_column` its column's name. If
    that is `STEP_COLUMN`, it holds the column's position instead, counted from `first_step`.
    """
    values = table.matrix(columns).T
    rows, positions = np.nonzero(~np.isnan(values))
    if not len(rows):
        raise InputError(f"{table.name} has no number in any of its {len(columns):,} steps.")
    melted_names = set(columns)
    melted = table.only(name for name in table.columns if name not in melted_names).take(rows)
    melted = melted.with_column(value_column, values[rows, positions])
    if label_column == STEP_COLUMN:
        labels = np.arange(len(columns)) + first_step
    else:
        labels = np.array(list(map(str, columns)), object)
    return melted.with_column(label_column, labels[positions])


def melt_series(schema: Schema) -> Schema:
    """Reshape a table of outcomes that has a column for each series, to one outcome in each row.

    That layout is recognised if two or more of its numeric columns are named after most of the
    labels in one column of the forecasts. Otherwise the schema is unchanged.
    """
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    if outcomes is None or _has_outcome_column(outcomes, options):
        return schema
    numeric = [name for name in outcomes.columns if could_be_forecast(outcomes, name)]
    if len(numeric) < 2:
        return schema
    for label_column in table.columns:
        if table.is_fractional(label_column):
            continue
        series_names = set(map(str, table.coded(label_column).distinct))
        columns = [name for name in numeric if str(name) in series_names]
        if len(columns) > 1 and 2 * len(columns) > len(series_names):
            outcome = "outcome" if options.outcome is None else options.outcome
            reason = RoleReason.OUTCOMES_OF_ONE_SERIES.with_details(series=label_column)
            schema = schema.with_source_role(outcomes, columns, "outcome", reason)
            other_series = set(numeric) - set(columns)
            melted = _melt_columns(outcomes.without(other_series), columns, outcome, label_column)
            return replace(schema.with_options(outcome=outcome), outcomes=melted)
    return schema


def split_leads_from_targets(schema: Schema) -> Schema:
    """Read a "target" column of phrases such as "2 wk ahead inc death" as a lead and a quantity.

    With several quantities it is split into two new columns, and otherwise it is just the lead.
    Nothing changes if another column is the lead.
    """
    table = schema.table
    column = table.find("target")
    if column is None or not schema.options.recognise or not holds_text(table, column):
        return schema
    codes, targets = table.coded(column)
    if targets.hasnans:
        return schema
    phrases = [LEAD_PHRASE.fullmatch(str(target)) for target in targets]
    if not all(phrases):
        return schema
    given_lead = schema.options.lead
    if table.first("horizon lead") is not None or (given_lead and table.find(given_lead) != column):
        return schema
    leads = np.array([phrase["lead"] for phrase in phrases if phrase], object)
    quantities = np.array([phrase["rest"].strip() for phrase in phrases if phrase], object)
    reason = RoleReason.LEADS_IN_VALUES.with_details(example=targets[0])
    if len(set(quantities)) == 1 or table.has("quantity"):
        return schema.with_roles(reason, lead=column)
    table = table.with_column(LEAD_COLUMN, leads[codes]).with_column("quantity", quantities[codes])
    schema = schema.with_options(lead=LEAD_COLUMN).with_role_in_all_parts(column, "lead", reason)
    return replace(schema, table=table, split_columns=(column,))


def find_outcome_among_models(schema: Schema) -> Hashable | None:
    """Return the one model, such as "Actual", that is named like the outcome; or else None.

    Models are the labels in their column, or else the files' names. None counts if the outcome has
    a column or a table of its own.
    """
    table, options = schema.table, schema.options
    outcome_names = OUTCOME_NAMES.split() if options.outcome is None else [options.outcome]
    if schema.outcomes is not None or any(map(table.has, outcome_names)):
        return None
    column = table.first(MODEL_NAMES) if options.model is None else table.find(options.model)
    models = (schema.sources.models or []) if column is None else table.distinct(column)
    namesakes = set()
    for name in outcome_names:
        namesakes.update(find_same_names(models, name))
    return namesakes.pop() if len(namesakes) == 1 else None


def split_off_outcomes(schema: Schema) -> Schema:
    """If one model of a long table is really the outcome, move its rows to a table of outcomes.

    That table keeps the columns that can be keys: those without fractions or blanks in its rows.
    """
    table, options = schema.table, schema.options
    if options.model is None or options.value is None:
        return schema
    outcome = find_outcome_among_models(schema)
    if outcome is None:
        return schema
    model_column, value_column = table.resolve(options.model), table.resolve(options.value)
    is_outcome = (table.labels(model_column) == outcome).to_numpy(bool, na_value=False)
    outcome_rows = table.take(np.flatnonzero(is_outcome))
    labels = [
        name
        for name in outcome_rows.without([model_column, value_column, options.part]).columns
        if not outcome_rows.is_fractional(name) and outcome_rows.labels(name).notna().all()
    ]
    outcomes = replace(outcome_rows.only(labels), notes=[])
    outcomes = outcomes.with_column(outcome, outcome_rows.numbers(value_column))
    schema.add_note(outcomes_among_models(outcome, len(outcome_rows)))
    forecasts = options.forecasts
    if forecasts:
        forecasts = [name for name in forecasts if normalize_name(name) != normalize_name(outcome)]
    schema = schema.with_options(outcome=outcome, forecasts=forecasts)
    return replace(schema, table=table.take(np.flatnonzero(~is_outcome)), outcomes=outcomes)
