"""Which of a table's columns or models are the forecasts."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_numbers import MISSING
from jaxmurphy.io.table import Table
from jaxmurphy.messages.column_messages import (
    no_forecast_on_outcome_scale,
    passed_over_column_looks_like_forecast,
)
from jaxmurphy.messages.column_reasons import NotForecast, Reason, RoleReason
from jaxmurphy.messages.layout_messages import rows_without_model_left_out
from jaxmurphy.schema.column_kinds import (
    describe_passed_over,
    find_non_forecasts,
    why_not_a_forecast,
)
from jaxmurphy.schema.column_patterns import BOUND
from jaxmurphy.schema.detection.forecast_values import (
    find_error_columns,
    find_off_scale_columns,
    lies_near_outcome,
    tracks_outcome,
)
from jaxmurphy.schema.distribution_columns import find_set_columns, resolve_named_forecasts
from jaxmurphy.schema.roles import Schema


def choose_models(schema: Schema) -> Schema:
    """Keep the rows of a long table's wanted models, and record each model's column or columns.

    The models are those that `forecasts` names, or else all of them in sorted order.
    """
    options = schema.options
    if options.model is None:
        return schema
    value_columns: Hashable | list[Hashable] = options.value
    first_value_column = options.value
    if options.in_columns:
        sets = find_set_columns(schema.table, _list_candidates(schema), options)
        schema = replace(schema, sets=sets)
        value_columns = next(iter(sets.columns.values()))
        first_value_column = next(name for name in value_columns if name is not None)
    table = _drop_rows_without_model(schema.table, options.model, first_value_column)
    table.group_labels(options.model)  # raises if a row still names no model
    codes, distinct = table.coded(options.model)
    models: list[Hashable] = [*sorted(map(str, distinct))]
    named_models = resolve_named_forecasts(models, [], options, "model")  # checks the benchmark too
    if options.forecasts is not None:
        models = named_models
    is_wanted = pd.Index(map(str, distinct)).isin(models)[codes]
    schema = replace(
        schema,
        table=table.take(np.flatnonzero(is_wanted)),
        models=tuple(models),
        columns=dict.fromkeys(models, value_columns),
    )
    if options.in_columns and schema.given.value is None and not options.columns:
        return schema.with_reason(RoleReason.LEVEL_IN_NAME, schema.forecast_columns())
    return schema


def _drop_rows_without_model(table: Table, model_column: Hashable, value_column: Hashable) -> Table:
    """Return the table without the rows that name no model, and note how many those were.

    A word such as "none" is a model's name in a row that has a forecast, and missing in any other.
    If no row would be left, the table is returned as it is.
    """
    missing_words = [x for x in table.distinct(model_column) if str(x).lower() in MISSING]
    if not missing_words and not table.coded(model_column).distinct.hasnans:
        return table
    models = table.labels(model_column)
    has_forecast = ~np.isnan(table.lenient_numbers(value_column))
    is_blank = models.isna().to_numpy()
    lacks_both = (is_blank | models.isin(missing_words).to_numpy()) & ~has_forecast
    lacks_only_model = is_blank & has_forecast
    is_dropped = lacks_both | lacks_only_model
    if is_dropped.all():
        return table
    for mask, have_forecast in (lacks_both, False), (lacks_only_model, True):
        if mask.any():
            table.notes.append(rows_without_model_left_out(int(mask.sum()), have_forecast))
    return table.take(np.flatnonzero(~is_dropped))


def choose_columns(schema: Schema) -> Schema:
    """Choose which columns of a wide table are forecasts, and record why the others are not.

    They are those that `forecasts` names, or else every free column that looks like a forecast.
    """
    options, table = schema.options, schema.table
    if options.model is not None:
        return schema
    candidates = _list_candidates(schema)
    if options.in_columns:
        return _choose_set_columns(schema, candidates)

    taken = [name for name in table.columns if name not in candidates]
    named = resolve_named_forecasts(list(table.columns), taken, options, "column")
    for name in named:
        if name in schema.given_columns():
            raise InputError(
                f'"{name}" cannot have two roles: it has another role, and is a forecast too.'
            )
    if options.forecasts is not None:
        reason: Reason = NotForecast.OTHERS_NAMED
        if not schema.given.forecasts:  # then it was the layout that named the forecast
            reason = NotForecast.NOT_IN_LAYOUT.with_details(tool=schema.layout.tool)
        chosen = named
        passed_over = {name: reason for name in candidates if name not in named}
    else:  # at most the benchmark is named
        rejected = _reject_candidates(schema, candidates)
        accepted = [name for name in candidates if name not in rejected]
        chosen = [name for name in table.columns if name in named or name in accepted]
        if table.places.files is None:  # a frame's benchmark comes first, if it had to be named
            chosen.sort(key=lambda name: name not in rejected)
        schema = schema.with_reason(RoleReason.ON_OUTCOME_SCALE, chosen)
        passed_over = {name: reason for name, reason in rejected.items() if name not in named}
        _warn_of_lookalikes(table, passed_over, schema.outcome_values())
    if options.time is None and schema.target in table.columns:
        contents = why_not_a_forecast(table, schema.target) or NotForecast.DATES
        passed_over = {schema.target: contents, **passed_over}
    if not chosen:
        explanation = " ".join(note.text for note in describe_passed_over(passed_over))
        raise InputError(f"there must be at least 2 forecasts, got none. {explanation}".strip())
    schema = replace(schema, columns={name: name for name in chosen}, passed_over=passed_over)
    _warn_if_all_off_scale(schema)
    return replace(schema, reasons={**schema.reasons, **passed_over})


def _choose_set_columns(schema: Schema, candidates: list[Hashable]) -> Schema:
    """Choose which `candidates` make up each forecast, if one is several columns such as quantiles.

    If the user did not ask for such forecasts, any other columns of fractions are recorded as
    unused, so that a note can tell of them.
    """
    options, table = schema.options, schema.table
    sets = find_set_columns(table, candidates, options)
    schema = replace(schema, sets=sets, columns=sets.columns)
    chosen = schema.forecast_columns()
    if options.forecasts or options.columns:
        return schema.with_reason(RoleReason.GIVEN, chosen)
    if not schema.given.wants_sets:
        unused = [name for name in candidates if name not in chosen and table.is_fractional(name)]
        schema = replace(schema, passed_over=dict.fromkeys(unused, NotForecast.NO_LEVEL_IN_NAME))
        schema = schema.with_reason(NotForecast.NO_LEVEL_IN_NAME, unused)
    return schema.with_reason(RoleReason.NAME, chosen)


def _list_candidates(schema: Schema) -> list[Hashable]:
    """Return the columns that could hold forecasts, because nothing else has claimed them yet.

    When guessing in a table with a column for each model, columns that the outcomes' table shares
    are excluded too. If that leaves none, a column with the outcome's own name is taken to hold the
    forecasts.
    """
    options, outcomes = schema.options, schema.outcomes
    outcomes_namesake = schema.table.find(options.outcome)
    free = [name for name in schema.free_columns() if name != outcomes_namesake]
    if outcomes is None or options.forecasts is not None or options.model is not None:
        return free
    join_keys = schema.join.on if schema.join else {}
    unshared = [name for name in free if not outcomes.has(name) and name not in join_keys]
    if unshared or outcomes_namesake is None:
        return unshared
    return [outcomes_namesake]


def _reject_candidates(schema: Schema, candidates: list[Hashable]) -> dict[Hashable, Reason]:
    """Return the candidate columns that are not forecasts, each with the reason.

    Those are labels, a model's extra outputs such as interval bounds, forecast errors, and columns
    far off the outcome's scale. The last are kept if too few forecasts would be left without them.
    """
    options, table, outcomes = schema.options, schema.table, schema.outcome_values()
    level = getattr(options.functional, "level", np.nan) if options.is_stepwise else None
    rejected = find_non_forecasts(table, candidates, schema.known_keys(), level)
    if options.wants_categories:  # whose outcomes have no scale
        return rejected
    columns = {name: table.lenient_numbers(name) for name in candidates if name not in rejected}
    rejected |= find_error_columns(columns, outcomes)
    columns = {name: values for name, values in columns.items() if name not in rejected}
    off_scale = [
        name
        for name in find_off_scale_columns(columns, outcomes)
        if not tracks_outcome(columns[name], outcomes)
    ]
    fewest_forecasts = 1 if options.recognise else 2  # a comparison needs two
    if len(columns) - len(off_scale) >= fewest_forecasts:
        rejected |= dict.fromkeys(off_scale, NotForecast.OFF_SCALE)
    return rejected


def _warn_if_all_off_scale(schema: Schema) -> None:
    """Warn if every chosen forecast is far off the outcome's scale, as standardised ones are."""
    columns = {name: schema.table.lenient_numbers(name) for name in schema.columns}
    off_scale = find_off_scale_columns(columns, schema.outcome_values())
    if len(off_scale) == len(columns) and not schema.options.wants_categories:
        warn(no_forecast_on_outcome_scale(schema.options.outcome))


def _warn_of_lookalikes(
    table: Table, passed_over: dict[Hashable, Reason], outcomes: np.ndarray
) -> None:
    """Warn of each column that was rejected as a forecast for its name, but lies near the outcome.

    `passed_over` maps the rejected columns to the reasons. The names in question are those like a
    date's, such as "week", and those like an interval's bound that have no matching column.
    """
    for name, reason in passed_over.items():
        is_lone_bound = reason is NotForecast.BOUNDS and not _has_companion(
            name, list(table.columns)
        )
        is_doubtful = reason is NotForecast.NAMED_LIKE_DATES or is_lone_bound
        if is_doubtful and lies_near_outcome(table.lenient_numbers(name), outcomes):
            warn(passed_over_column_looks_like_forecast(name, reason))


def _has_companion(bound: Hashable, names: list[Hashable]) -> bool:
    """Return whether a bound such as "ets-lo" has "ets", or another bound of it, in `names`."""
    stem = BOUND.sub("", str(bound))
    return any(BOUND.sub("", str(name)) == stem for name in names if name != bound)
