"""Which columns identify a case, and which of those name its series."""

import math
import shlex
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Ensemble, Quantiles
from jaxmurphy.messages.column_reasons import NotForecast, RoleReason
from jaxmurphy.messages.join_messages import (
    models_paired_in_order,
    rows_of_one_outcome_pooled,
    rows_repeat_a_case,
)
from jaxmurphy.schema.category_columns import find_label_positions
from jaxmurphy.schema.column_kinds import holds_dates, holds_text, why_not_a_forecast
from jaxmurphy.schema.column_patterns import LEAD, LEVEL, ORIGIN, is_named_like
from jaxmurphy.schema.detection.align_models import pair_models
from jaxmurphy.schema.detection.forecast_columns import choose_models
from jaxmurphy.schema.detection.time_columns import find_origin
from jaxmurphy.schema.distribution_columns import (
    SetColumns,
    encode_levels,
    holds_levels,
    read_levels,
)
from jaxmurphy.schema.join_keys import SAME_VALUE_RTOL, Keys, varies_within
from jaxmurphy.schema.join_outcomes import ROW_COLUMN
from jaxmurphy.schema.roles import Schema


def find_unnamed_model(schema: Schema) -> Schema:
    """Look for a column that names each row's model, but is not called anything like "model".

    If there is one column of forecasts, and rows that differ in just one text column have the same
    outcome, then that column names the model, and the table is read as a long one. In any case the
    returned schema gets its `keys`, the helper with which later steps group rows.
    """
    options, table = schema.options, schema.table
    keys = Keys(table, time=options.time)
    schema = replace(schema, keys=keys)
    if options.model is not None or len(schema.columns) > 1 or options.wants_sets:
        return schema
    labels = _find_separating_labels(schema, keys) if options.recognise else []
    candidates = [
        name
        for name in labels
        if _repeats_outcomes(schema, keys, schema.outcome_values(), name, labels)
    ]
    if len(candidates) != 1:
        return schema
    model = candidates[0]
    if model in (options.series or []) or not holds_text(table, model):
        return schema
    schema = schema.with_roles(RoleReason.ROWS_SHARE_OUTCOMES, model=model)
    schema = schema.with_options(value=next(iter(schema.columns)), forecasts=None)
    schema = choose_models(replace(schema, passed_over={}))
    if schema.join is None:
        return schema
    return replace(schema, join=replace(schema.join, table=schema.table))


def pair_rows(schema: Schema) -> Schema:
    """Find the columns that show which rows of a long table forecast the same thing.

    Such rows are one case, with a row for each model, quantile level, member or category. The
    columns become the schema's `case_keys`. A column that was detected as the origin (when a
    forecast was made) or the lead (how far ahead) is no longer used so if it differs between the
    models.
    """
    options, table = schema.options, schema.table
    if options.model is None and options.part is None:
        return schema
    models = list(schema.models) or list(schema.columns)[:1]
    model_codes = np.zeros(len(table), np.int32)
    if options.model is not None:
        codes, distinct = table.coded(options.model)
        model_codes = pd.Index(models).get_indexer(list(map(str, distinct))).astype(np.int32)[codes]

    required, candidates = _list_possible_keys(schema)
    if not required and all(map(table.is_fractional, candidates)) and options.part is None:
        table = table.with_column(
            ROW_COLUMN, pd.Series(model_codes).groupby(model_codes).cumcount()
        )
        required = [ROW_COLUMN]  # the outcomes must then agree, row by row
        schema.add_note(models_paired_in_order())

    keys = Keys(table, model_codes, options.time, options.part)
    sets = _encode_set_rows(keys, options) or schema.sets
    has_members = options.member is not None
    case_keys, model_outputs = pair_models(
        keys, models, required, candidates, schema.outcome_values(), has_members
    )
    schema = replace(
        schema,
        table=table,
        keys=keys,
        sets=sets,
        case_keys=tuple(case_keys),
        model_outputs=tuple(model_outputs),
    )
    if options.origin in model_outputs:
        shared_columns = [name for name in candidates if name not in model_outputs]
        schema = find_origin(schema.with_options(origin=None), shared_columns)
    if options.lead in model_outputs:
        schema = schema.with_options(lead=None)
    return schema.with_reason(RoleReason.DIFFERS_BY_MODEL, model_outputs)


def _list_possible_keys(schema: Schema) -> tuple[list[Hashable], list[Hashable]]:
    """Return the columns that must be used to pair a long table's rows, and then those that may be.

    A column of when forecasts were made, or of how far ahead they look, must be used only if the
    user named it. A column of quantile levels that has no other use must be used too.

    Raises:
        InputError: if such a column has several levels, and roles are being detected.
    """
    options, table = schema.options, schema.table
    required = options.identifying()
    if schema.given.origin is not None:
        required.append(options.origin)
    if schema.given.lead is not None:
        required.append(options.lead)
    required += options.series or []
    if table.has(ROW_COLUMN):
        required.append(ROW_COLUMN)

    times = [name for name in (options.origin, options.lead, schema.target) if name is not None]
    possible = [*schema.free_columns(), *times]
    excluded = [*required, table.find(options.outcome)]
    candidates = [name for name in table.columns if name in possible and name not in excluded]
    levels = [name for name in candidates if holds_levels(table, name)]
    if levels and options.recognise and table.distinct(levels[0]).size > 1:
        raise InputError(
            f'"{levels[0]}" holds several levels. Judge them together with --level, apart with '
            f"--quantile {shlex.quote(str(levels[0]))}, or keep one with --where."
        )
    return list(dict.fromkeys(required + levels)), [x for x in candidates if x not in levels]


def _encode_set_rows(keys: Keys, options: ReadOptions) -> SetColumns | None:
    """Describe forecasts that span a row for each quantile level, category or ensemble member.

    The result says what kind of forecast they are, and lists any quantile levels. It is None if the
    options name no such column. Levels and categories are also renumbered in `keys`, in place, so
    that they are in order.
    """
    table = keys.table
    if options.level is not None:
        levels, positions = encode_levels(read_levels(table, options.level))
        keys.set_codes(options.level, positions)
        return SetColumns({}, options.functional or Quantiles(), levels)
    if options.category is not None:
        positions = find_label_positions(options.functional, table.labels(options.category))
        problem = f"is none of the labels {quoted(options.functional.labels)}"
        table.refuse(options.category, positions < 0, problem)
        keys.set_codes(options.category, positions)
        return SetColumns({}, options.functional, None)
    if options.member is not None:
        return SetColumns({}, options.functional or Ensemble(), None)
    return None


def find_series(schema: Schema) -> Schema:
    """Find the columns that say which series, such as a shop or a station, each row is of.

    They are the labels that tell apart things forecast for the same time. A label whose rows merely
    repeat one outcome is no series, and gets a warning. So do rows of a wide table that seem to be
    duplicates.
    """
    assert schema.keys is not None
    keys, outcomes = schema.keys, schema.outcome_values()
    if schema.case_keys is not None:
        rows = _pick_row_per_case(keys.number_cases(schema.case_keys), outcomes)
        keys, outcomes = keys.take_rows(rows), outcomes[rows]
    labels = _find_separating_labels(schema, keys)
    repeating = [name for name in labels if _repeats_outcomes(schema, keys, outcomes, name, labels)]
    _refuse_several_quantities(schema, repeating)
    if schema.options.series is not None:
        repeating = [name for name in repeating if name not in schema.options.series]
    else:
        series = [name for name in labels if name not in repeating and _may_be_series(schema, name)]
        schema = schema.with_roles(RoleReason.SEPARATES_SERIES, series=series)
    for name in repeating:
        warn(rows_of_one_outcome_pooled(name))
    if schema.case_keys is None:
        _warn_of_repeated_rows(schema, keys, outcomes, labels)
    other_labels = [name for name in labels if name not in (schema.options.series or [])]
    return schema.with_reason(RoleReason.ONLY_SEPARATES_ROWS, other_labels)


def _pick_row_per_case(case_numbers: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """Pick one row from each set of rows with the same case number, and return the rows' positions.

    It is the last row that has an outcome, or the last of all if every outcome is NaN.
    """
    rows = np.empty(case_numbers.max() + 1, int)
    rows[case_numbers] = np.arange(len(case_numbers))
    filled_rows = np.flatnonzero(~np.isnan(outcomes))
    rows[case_numbers[filled_rows]] = filled_rows
    return rows


def _find_separating_labels(schema: Schema, keys: Keys) -> list[Hashable]:
    """Return the fewest labels that tell rows apart, besides the times, the lead and the groups.

    Series that the user or the layout names are always among them. Dates are used only if the other
    labels do not suffice, so that a shop's name is preferred to the day when it opened.
    """
    table, options = keys.table, schema.options
    known_keys = schema.known_keys()
    free = schema.free_columns()
    stated_series = options.series
    if not stated_series:
        layouts_series = table.first(schema.layout.series)
        stated_series = [layouts_series] if layouts_series in free else []
    stated_series = [name for name in stated_series if name is not None and name not in known_keys]

    excluded = (*schema.model_outputs, *stated_series, ROW_COLUMN, table.find(options.outcome))
    free = [name for name in free if name not in excluded]
    coordinates = [x for x in free if why_not_a_forecast(table, x) is NotForecast.COORDINATES]
    candidates = [name for name in free if not table.is_fractional(name) or name in coordinates]
    if not stated_series and not candidates:
        return []
    required = [*known_keys, *stated_series]
    undated = [name for name in candidates if not holds_dates(table, name)]
    if known_keys and undated != candidates and not keys.has_repeats([*required, *undated]):
        candidates = undated
    return [x for x in keys.choose_fewest_keys(required, candidates) if x not in known_keys]


def _may_be_series(schema: Schema, name: Hashable) -> bool:
    """Return whether a column holds no dates, and is not named like a lead, level or origin."""
    return not holds_dates(schema.table, name) and not is_named_like(name, LEAD, LEVEL, ORIGIN)


def _repeats_outcomes(
    schema: Schema, keys: Keys, outcomes: np.ndarray, name: Hashable, labels: list[Hashable]
) -> bool:
    """Return whether rows that differ only in the label `name` share an outcome, beyond chance.

    Such a label names something like a model or a scenario, and not a series. `labels` are all that
    tell rows apart besides the known keys. Up to 2% of the rows may disagree.
    """
    if schema.options.time is None and schema.options.origin is None:
        return False
    if not _may_be_series(schema, name):
        return False
    case_numbers = keys.number_cases([*schema.known_keys(), *(x for x in labels if x != name)])
    is_filled = ~np.isnan(outcomes)
    filled_codes = np.where(is_filled, keys.encode_column(name), np.nan)
    is_comparable = varies_within(case_numbers, filled_codes) & is_filled
    if not is_comparable.any():
        return False
    if varies_within(case_numbers, outcomes, SAME_VALUE_RTOL)[is_comparable].mean() > 0.02:
        return False
    return _agreement_is_no_accident(case_numbers[is_comparable], outcomes[is_comparable])


def _agreement_is_no_accident(case_numbers: np.ndarray, outcomes: np.ndarray) -> bool:
    """Return whether outcomes vary so much between cases that rows would not agree by chance.

    That holds if four or more cases all have different outcomes. It also holds if the commonest
    outcome's share, to the power of the number of cases, is below exp(−7), or about 1 in 1,000.
    """
    first_rows = np.unique(case_numbers, return_index=True)[1]
    case_count = len(first_rows)
    counts = np.unique(outcomes[first_rows], return_counts=True)[1]
    all_differ = len(counts) > 3 and counts.max() == 1
    return all_differ or case_count * math.log(case_count / counts.max()) > 7


def _refuse_several_quantities(schema: Schema, repeating_labels: list[Hashable]) -> None:
    """Raise if forecasts of several quantities, such as cases and deaths, got the same outcomes.

    That happens when the table of outcomes does not say which quantity it holds.

    `repeating_labels` are the columns across whose labels the outcome stays the same. It raises if
    the column of quantities is among them.
    """
    column = schema.table.first(schema.layout.quantity)
    if schema.join is not None and column in repeating_labels:
        quantities = schema.table.coded(column).distinct
        raise InputError(
            f'the forecasts are of several things ("{column}" is {quoted(quantities)}), but '
            f"{schema.join.outcomes.name} does not say which it holds. Keep one with "
            f"{option('where')}."
        ).suggesting("--where", f"{column}={quantities[0]}")


def _warn_of_repeated_rows(
    schema: Schema, keys: Keys, outcomes: np.ndarray, labels: list[Hashable]
) -> None:
    """Warn if rows of a wide table have the same times and `labels`, and seem to be duplicates.

    Without labels, rows of one time may well be different series. They then get a warning only if
    they share their outcome, and do so either rarely or nearly always. Rows with different outcomes
    get one only if they are rare exceptions in a panel.
    """
    if schema.options.time is None and schema.options.origin is None:
        return
    case_keys = [*schema.known_keys(), *labels]
    is_repeated = keys.mark_repeated_rows(case_keys) & ~np.isnan(outcomes)
    if not is_repeated.any():
        return
    case_numbers = keys.number_cases(case_keys)
    is_copy = is_repeated & ~varies_within(case_numbers, outcomes, SAME_VALUE_RTOL)
    copies_are_rare = is_repeated.mean() < 0.1 and is_copy.sum() == is_repeated.sum()
    copies_are_usual = is_copy.sum() > 0.9 * is_repeated.sum() and _agreement_is_no_accident(
        case_numbers[is_copy], outcomes[is_copy]
    )
    same_outcome = bool(is_copy.any() and (labels or copies_are_rare or copies_are_usual))
    if same_outcome:
        is_reported = is_copy
    elif labels and is_repeated.mean() < 0.02 and _is_panel(keys, schema.known_keys(), labels):
        is_reported = is_repeated
    else:
        return
    first_row, second_row = np.flatnonzero(case_numbers == case_numbers[np.argmax(is_reported)])[:2]
    places = keys.table.places.describe_two(first_row, second_row)
    warn(rows_repeat_a_case(places, case_keys, same_outcome, int(is_reported.sum())))


def _is_panel(keys: Keys, time_keys: list[Hashable], series_keys: list[Hashable]) -> bool:
    """Return whether the table has enough rows to fill over half the grid of times by series."""
    time_count = int(keys.number_cases(time_keys).max()) + 1
    series_count = int(keys.number_cases(series_keys).max()) + 1
    return 2 * len(keys.table) > time_count * series_count
