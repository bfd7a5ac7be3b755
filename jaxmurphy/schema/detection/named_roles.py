"""The roles that a known layout or the columns' names give away, before any rows are matched."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Mean, Median
from jaxmurphy.io.table import Table, matches
from jaxmurphy.schema.column_kinds import passed_over, quantile_stems, why_not_a_forecast
from jaxmurphy.schema.column_patterns import BOUND
from jaxmurphy.schema.detection.reshape import outcome_among_models
from jaxmurphy.schema.distribution_columns import holds_levels, holds_members
from jaxmurphy.schema.layouts import ANY_OTHER, MODELS, VALUES, layouts_of
from jaxmurphy.schema.roles import Schema

BY_NAME = "its name"


def recognise_layout(schema: Schema) -> Schema:
    if not schema.options.recognise:
        return schema
    found = layouts_of(_visible(schema))
    # Among files of several tools, one tool's column of means is not in them all.
    shared = [x for x in found if x.means == "*" or all(y.has(x.means) for y in schema.parts)]
    if not (layout := (shared or found or [ANY_OTHER])[0]).series:  # Prophet's column in Nixtla's
        keyed = next((x for x in found if x.series), layout)
        layout = layout._replace(series=keyed.series, is_holdout=keyed.is_holdout)
    return replace(schema, layout=layout)


def find_outcome(schema: Schema) -> Schema:
    if schema.options.outcome is not None or outcome_among_models(schema) is not None:
        return schema
    table, outcomes = _visible(schema), schema.outcomes
    holder = outcomes or table
    found = [holder.resolve(name) for name in schema.layout.outcome.split() if holder.has(name)]
    reason = schema.by_layout(BY_NAME)
    numeric = [name for name in holder.columns if why_not_a_forecast(holder, name) is None]
    if outcomes is not None and not found and not schema.options.wants_categories:
        found, reason = (
            [x for x in numeric if not table.has(x)] or numeric,
            "the only numbers there",
        )
    if len(found) != 1 and not (found and schema.layout.tool):
        likely = found or numeric
        if outcomes is not None:  # its other numbers are apt to be labels
            likely = sorted(likely, key=lambda name: -outcomes.distinct(name).size)
        raise InputError(
            f"name the column of what happened, with {option('outcome')}. The columns of "
            f"{holder.name} are {quoted(holder.columns, most=24)}."
        ).suggesting(*(["--outcome", likely[0]] if likely else []))
    if outcomes is None:
        return schema.giving(reason, outcome=found[0])
    return schema.setting(outcome=found[0]).marking(outcomes, found[:1], "outcome", reason)


def find_levels_or_members(schema: Schema) -> Schema:
    """In a column or in the columns' names, unless a forecast is known to be one number."""
    options, table = schema.options, _visible(schema)
    is_open = options.recognise and (options.functional is None or options.wants_sets)
    is_open &= not options.wants_categories
    if not is_open or schema.layout.output_type or options.columns or options.part is not None:
        return schema
    for part in table, *schema.parts[:50]:  # a point forecast's file has no such column
        for name in part.without([*options.role_columns(), *(options.ignore or [])]).columns:
            if holds_members(part, name):
                return schema.giving(BY_NAME, member=name)
            if part is table and holds_levels(part, name):
                return schema.giving("its name, and levels that recur", level=name)
    free = table.without(options.role_columns()).columns
    numeric = [name for name in free if why_not_a_forecast(table, name) is None]
    stems = quantile_stems(table, numeric)
    others = set(numeric).difference(*stems.values())
    # Beside several models that are only sets, other numbers are labels or covariates.
    are_sets = not others or (len(stems) > 1 and not any(map(table.has, stems)))
    if stems and are_sets and not options.forecasts and options.value is None:
        return schema.setting(distribution=True)
    return schema


def find_model_and_value(schema: Schema) -> Schema:
    options, table, layout = schema.options, _visible(schema), schema.layout
    if not options.recognise:
        return schema
    model = _model_column(schema, table) if options.model is None else None
    if options.in_columns and not layout.output_type:
        return schema.giving(schema.by_layout(BY_NAME), model=model)
    value = options.value
    if value is None and not any(matches(table.columns, x) for x in options.forecasts or []):
        if table.first(layout.means) is not None:
            value = _layouts_column(schema, table)
        elif model is not None or options.model is not None:
            value = _only_value(schema, table)
    if value is not None and options.value is None:
        schema = schema.giving(schema.by_layout("its name, or the only numbers left"), value=value)
    if value is not None:
        schema = schema.giving(schema.by_layout(BY_NAME), model=model)

    of_means = layout.means == "*" or (value is not None and value == table.first(layout.means))
    bounds = any(BOUND.search(str(name)) for name in options.forecasts or [])
    is_open = options.functional is None and not options.wants_sets and not layout.output_type
    if is_open and of_means and not bounds:
        schema = schema.setting(functional=Mean())
    if value is None or schema.options.model is not None or schema.sources.models:
        return schema
    has_others = options.value is None and any(x.means == "*" for x in layouts_of(table))
    return schema.setting(value=None, forecasts=None if has_others else [value])


def resolve_names(schema: Schema) -> Schema:
    """Each role's column as its table spells it."""
    options, table = schema.options, schema.table
    if (options.model is None) != (options.value is None) and not (
        options.in_columns and options.model
    ):
        raise InputError("a long table needs both --model and --value.")
    roles = ["time", "origin", "lead", "cluster", "weights", "model", "level", "member", "category"]
    named = {x: getattr(options, x) for x in roles + ["value"] * (not options.in_columns)}
    found: dict[str, Any] = {
        x: table.resolve(name) for x, name in named.items() if name is not None
    }
    groups = [*(options.groups or []), *filter(None, [options.level_column])]
    found["groups"] = list(dict.fromkeys(map(table.resolve, groups)))
    found["series"] = options.series and list(dict.fromkeys(map(table.resolve, options.series)))
    found["outcome"] = (schema.outcomes or table).resolve(options.outcome)
    return schema.setting(**found)


def _visible(schema: Schema) -> Table:
    return schema.table.without(schema.options.ignore or [])


def _model_column(schema: Schema, table: Table) -> Hashable | None:
    options = schema.options
    column = table.without([*(options.groups or []), *(options.series or [])]).first(MODELS)
    if column is None or table.rough_values(column).dtype.kind in "biuf":
        return None
    if schema.layout.means == "*" and len(_values(schema, table)[0]) != 1:
        return None
    is_expected = schema.layout.means not in ("", "*") or schema.sources.models
    return column if is_expected or table.distinct(column).size > 1 else None


def _layouts_column(schema: Schema, table: Table) -> Hashable:
    """The layout's column of means, or the one that is named after a quantile's level."""
    functional = schema.options.functional
    if getattr(functional, "is_stepwise", False) is True and not schema.layout.output_type:
        if table.has(level := f"{functional.level:g}"):
            return table.resolve(level)
        if functional != Median():
            raise InputError(f"name the column that holds {functional}, with {option('value')}.")
    return table.first(schema.layout.means)


def _values(schema: Schema, table: Table) -> tuple[list[Hashable], list[Hashable]]:
    """The columns that are likeliest to hold a long table's forecasts, and all the free ones."""
    options, outcomes = schema.options, schema.outcomes
    free = list(table.without(options.role_columns()).columns)
    if outcomes is not None:  # what both tables have is a key, unless both call their numbers so
        free = [x for x in free if not outcomes.has(x)] + matches(table.columns, options.outcome)
    skipped = passed_over(table, free)
    numeric = [name for name in free if name not in skipped]
    by_name = [name for name in numeric if str(name).lower() in VALUES.split()]
    own = [name for name in numeric if name not in matches(table.columns, options.outcome)]
    return [name for name in own if name in by_name] or by_name or own or numeric, free


def _only_value(schema: Schema, table: Table) -> Hashable:
    found, free = _values(schema, table)
    if len(found) != 1:
        raise InputError(
            f"{table.name} has a row for each model. Name the column of forecasts with "
            f"{option('value')}: it could be any of {quoted(found or free)}."
        ).suggesting(*(["--value", found[0]] if found else []))
    return found[0]
