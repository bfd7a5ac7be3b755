"""The roles that a known layout or the columns' names give away, before any rows are matched."""

from collections.abc import Hashable
from dataclasses import replace

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Mean, Median
from jaxmurphy.io.table import Table, find_matching_names
from jaxmurphy.messages.column_reasons import RoleReason
from jaxmurphy.schema.column_kinds import could_be_forecast, find_non_forecasts, find_quantile_sets
from jaxmurphy.schema.column_patterns import BOUND
from jaxmurphy.schema.detection.reshape import find_outcome_among_models
from jaxmurphy.schema.distribution_columns import holds_levels, holds_members
from jaxmurphy.schema.layouts import (
    COLUMN_PER_MODEL,
    MODEL_NAMES,
    UNKNOWN_LAYOUT,
    VALUE_NAMES,
    find_layouts,
)
from jaxmurphy.schema.roles import Schema


def recognise_layout(schema: Schema) -> Schema:
    """Record which known tool wrote the table, if its columns show that."""
    if not schema.options.recognise:
        return schema
    fitting = find_layouts(_hide_ignored_columns(schema))
    # Among files of several tools, one tool's column of means is not in them all.
    fitting_all_files = [
        layout
        for layout in fitting
        if layout.means == COLUMN_PER_MODEL or all(part.has(layout.means) for part in schema.parts)
    ]
    layout = (fitting_all_files or fitting or [UNKNOWN_LAYOUT])[0]
    if not layout.series:  # Prophet's "yhat" may stand in a table that has Nixtla's "unique_id"
        with_series = next((other for other in fitting if other.series), layout)
        layout = layout._replace(series=with_series.series, is_holdout=with_series.is_holdout)
    return replace(schema, layout=layout)


def find_outcome(schema: Schema) -> Schema:
    """Find the outcome's column by its name, unless it was given or is one of the models.

    In a separate table of outcomes it may also be the only column of numbers.

    Raises:
        InputError: if there is no such column, or if there are several and no layout decides.
    """
    options, outcomes = schema.options, schema.outcomes
    if options.outcome is not None or find_outcome_among_models(schema) is not None:
        return schema
    table = _hide_ignored_columns(schema)
    source = outcomes or table
    candidates = [source.resolve(x) for x in schema.layout.outcome.split() if source.has(x)]
    reason = schema.cite_layout()
    numeric = [name for name in source.columns if could_be_forecast(source, name)]
    if outcomes is not None and not candidates and not options.wants_categories:
        candidates = [name for name in numeric if not table.has(name)] or numeric
        reason = RoleReason.ONLY_NUMBERS
    if not candidates or (len(candidates) > 1 and not schema.layout.tool):
        guesses = candidates or numeric
        if outcomes is not None:  # numbers with few distinct values are apt to be labels
            guesses = sorted(guesses, key=lambda name: -outcomes.distinct(name).size)
        example = ["--outcome", guesses[0]] if guesses else []
        raise InputError(
            f"name the column of what happened, with {option('outcome')}. The columns of "
            f"{source.name} are {quoted(source.columns, most=24)}."
        ).suggesting(*example)
    outcome = candidates[0]
    if outcomes is None:
        return schema.with_roles(reason, outcome=outcome)
    schema = schema.with_options(outcome=outcome)
    return schema.with_source_role(outcomes, [outcome], "outcome", reason)


def find_levels_or_members(schema: Schema) -> Schema:
    """Detect forecasts that are distributions, unless the options or a hub's layout settle that.

    The signs are a column of ensemble members, a column of quantile levels, or levels in the names
    of the columns.
    """
    options = schema.options
    table = _hide_ignored_columns(schema)
    may_be_sets = options.functional is None or options.wants_sets
    if not options.recognise or not may_be_sets or options.wants_categories:
        return schema
    if schema.layout.output_type or options.columns or options.part is not None:
        return schema
    # Members are sought in other files too, as that of a point forecast has no such column.
    for part in table, *schema.parts[:50]:
        for name in part.without([*options.role_columns(), *(options.ignore or [])]).columns:
            if holds_members(part, name):
                return schema.with_roles(RoleReason.NAME, member=name)
            if part is table and holds_levels(part, name):
                return schema.with_roles(RoleReason.RECURRING_LEVELS, level=name)

    free = table.without(options.role_columns()).columns
    numeric = [name for name in free if could_be_forecast(table, name)]
    quantile_sets = find_quantile_sets(table, numeric)
    other_numbers = set(numeric).difference(*quantile_sets.values())
    # Beside several models that have only quantiles, other numbers are labels or covariates.
    has_only_sets = len(quantile_sets) > 1 and not any(map(table.has, quantile_sets))
    sets_are_forecasts = quantile_sets and (not other_numbers or has_only_sets)
    if sets_are_forecasts and not options.forecasts and options.value is None:
        return schema.with_options(distribution=True)
    return schema


def find_model_and_value(schema: Schema) -> Schema:
    """Find a long table's columns of models and of forecasts, and whether the forecasts are means.

    If there is a column of forecasts but no models, the table is read as a wide one after all.
    """
    options, layout = schema.options, schema.layout
    table = _hide_ignored_columns(schema)
    if not options.recognise:
        return schema
    model = _find_model_column(schema, table) if options.model is None else None
    if options.in_columns and not layout.output_type:
        return schema.with_roles(schema.cite_layout(), model=model)

    value = options.value
    if value is None and not any(
        find_matching_names(table.columns, x) for x in options.forecasts or []
    ):
        if table.first(layout.means) is not None:
            value = _find_layouts_value_column(schema, table)
        elif model is not None or options.model is not None:
            value = _find_only_value_column(schema, table)
        reason = schema.cite_layout(RoleReason.NAME_OR_ONLY_NUMBERS_LEFT)
        schema = schema.with_roles(reason, value=value)
    if value is not None:
        schema = schema.with_roles(schema.cite_layout(), model=model)

    is_column_of_means = value is not None and value == table.first(layout.means)
    holds_means = layout.means == COLUMN_PER_MODEL or is_column_of_means
    wants_bounds = any(BOUND.search(str(name)) for name in options.forecasts or [])
    is_undecided = options.functional is None and not options.wants_sets and not layout.output_type
    if is_undecided and holds_means and not wants_bounds:
        schema = schema.with_options(functional=Mean())

    if value is None or schema.options.model is not None or schema.sources.models:
        return schema
    may_have_more_models = options.value is None and any(
        other.means == COLUMN_PER_MODEL for other in find_layouts(table)
    )
    return schema.with_options(value=None, forecasts=None if may_have_more_models else [value])


def resolve_names(schema: Schema) -> Schema:
    """Replace each column name in the options by the table's own spelling, and raise if absent.

    It also raises if a long table has only one of the options `model` and `value`.
    """
    options, table = schema.options, schema.table
    has_only_one = (options.model is None) != (options.value is None)
    if has_only_one and not (options.in_columns and options.model):
        raise InputError("a long table needs both --model and --value.")
    roles = ["time", "origin", "lead", "cluster", "weights", "model", "level", "member", "category"]
    if not options.in_columns:  # or else `value` lists several columns or patterns
        roles.append("value")
    resolved: dict[str, Hashable | list[Hashable]] = {}
    for role in roles:
        name = getattr(options, role)
        if name is not None:
            resolved[role] = table.resolve(name)
    groups = list(options.groups or [])
    if options.level_column:
        groups.append(options.level_column)
    resolved["groups"] = list(dict.fromkeys(map(table.resolve, groups)))
    if options.series:
        resolved["series"] = list(dict.fromkeys(map(table.resolve, options.series)))
    resolved["outcome"] = (schema.outcomes or table).resolve(options.outcome)
    return schema.with_options(**resolved)


def _hide_ignored_columns(schema: Schema) -> Table:
    """Return the schema's table without the columns that `ignore` matches."""
    return schema.table.without(schema.options.ignore or [])


def _find_model_column(schema: Schema, table: Table) -> Hashable | None:
    """Return the column that is named like a model's and holds no numbers, or else None.

    It must name several models, unless the table is one of several files or its layout has one
    column of forecasts. In a layout with a column for each model, it counts only beside a single
    column of forecasts.
    """
    options, means = schema.options, schema.layout.means
    column = table.without([*(options.groups or []), *(options.series or [])]).first(MODEL_NAMES)
    if column is None or table.lenient_values(column).dtype.kind in "biuf":
        return None
    if means == COLUMN_PER_MODEL:
        free = _list_free_columns(schema, table)
        if len(_list_likely_value_columns(schema, table, free)) != 1:
            return None
    may_name_one_model = means not in ("", COLUMN_PER_MODEL) or schema.sources.models
    return column if may_name_one_model or table.distinct(column).size > 1 else None


def _find_layouts_value_column(schema: Schema, table: Table) -> Hashable:
    """Return the column of forecasts in a table that a known tool, such as AutoGluon, wrote.

    It is the tool's column of means, or for a quantile the column named by its level, such as
    "0.9".

    Raises:
        InputError: if a quantile has no such column, except that the means serve as medians.
    """
    functional = schema.options.functional
    is_quantile = getattr(functional, "is_stepwise", False) is True
    if is_quantile and not schema.layout.output_type:
        level_name = f"{functional.level:g}"
        if table.has(level_name):
            return table.resolve(level_name)
        if functional != Median():
            raise InputError(f"name the column that holds {functional}, with {option('value')}.")
    return table.first(schema.layout.means)


def _list_free_columns(schema: Schema, table: Table) -> list[Hashable]:
    """Return the columns of a long table that are not taken for times, labels, weights or outcomes.

    A column that a separate table of outcomes has too is left out as a likely join column, unless
    it has the outcome's own name: both tables may call their numbers "value".
    """
    options, outcomes = schema.options, schema.outcomes
    free = list(table.without(options.role_columns()).columns)
    if outcomes is None:
        return free
    unshared = [name for name in free if not outcomes.has(name)]
    return unshared + find_matching_names(table.columns, options.outcome)


def _list_likely_value_columns(
    schema: Schema, table: Table, free: list[Hashable]
) -> list[Hashable]:
    """Return the `free` numeric columns that are likeliest to hold a long table's forecasts.

    A usual name such as "yhat" counts most, and then having a name other than the outcome's.
    """
    non_forecasts = find_non_forecasts(table, free)
    numeric = [name for name in free if name not in non_forecasts]
    named_as_usual = [name for name in numeric if str(name).lower() in VALUE_NAMES.split()]
    outcomes_namesakes = find_matching_names(table.columns, schema.options.outcome)
    unlike_outcome = [name for name in numeric if name not in outcomes_namesakes]
    both = [name for name in unlike_outcome if name in named_as_usual]
    return both or named_as_usual or unlike_outcome or numeric


def _find_only_value_column(schema: Schema, table: Table) -> Hashable:
    """Return a long table's column of forecasts, and raise unless exactly one is likeliest."""
    free = _list_free_columns(schema, table)
    likeliest = _list_likely_value_columns(schema, table, free)
    if len(likeliest) != 1:
        example = ["--value", likeliest[0]] if likeliest else []
        raise InputError(
            f"{table.name} has a row for each model. Name the column of forecasts with "
            f"{option('value')}: it could be any of {quoted(likeliest or free)}."
        ).suggesting(*example)
    return likeliest[0]
