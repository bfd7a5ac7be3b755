"""A forecast hub's output types: which rows are judged, and which rows hold their outcomes."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Mean, Median
from jaxmurphy.io.file_table import FileTable
from jaxmurphy.io.table import Table, normalize_name
from jaxmurphy.messages.column_reasons import RoleReason
from jaxmurphy.messages.layout_messages import (
    models_lack_output_type,
    output_type_chosen,
    undated_targets_left_out,
)
from jaxmurphy.schema.detection.filters import Condition
from jaxmurphy.schema.join_keys import combine_codes, find_first_rows
from jaxmurphy.schema.roles import Schema

# For these output types, the hub's table of outcomes holds the observed value itself.
VALUE_TYPES = ["quantile", "sample", "mean", "median", "point"]
# For these, it holds a 0 or a 1 for whether each event happened.
EVENT_TYPES = ["pmf", "cdf"]
OUTPUT_TYPES = VALUE_TYPES + EVENT_TYPES
POINT_FUNCTIONALS = {"mean": Mean(), "median": Median()}


def choose_output_type(schema: Schema) -> Schema:
    """Choose which kind of forecast to evaluate in a forecast hub's table, which may mix several.

    The kind is called the output type, such as "quantile", "mean" or "sample". The returned schema
    has a filter for the rows of that type, keeps the outcomes that serve it, and says how to read
    its levels, members or categories. A table in any other layout is unchanged.
    """
    if not schema.layout.output_type:
        return schema
    table = schema.table
    type_column, id_column = map(table.resolve, schema.layout.output_type.split())
    present_types = [normalize_name(label) for label in table.distinct(type_column)]
    output_type = _pick_output_type(schema, type_column, present_types)
    where = list(schema.options.where or [])
    if not _find_requested_types(schema, type_column):
        where.append(f"{type_column}={output_type}")
        other_types = [name for name in present_types if name != output_type]
        if other_types:
            schema.add_note(output_type_chosen(output_type, other_types, type_column))
    _warn_of_absent_models(schema, type_column, output_type)

    if isinstance(table, FileTable):  # a location such as "01" is a code, and not a number
        schema = replace(schema, table=replace(table, text=("location",)))
    reason = RoleReason.ONE_OUTPUT_TYPE.with_details(output_type=output_type)
    schema = schema.with_role_in_all_parts(type_column, "where", reason)
    if schema.outcomes is not None:
        outcomes = _select_outcome_rows(schema.outcomes, type_column, id_column, output_type)
        schema = replace(schema, outcomes=outcomes)
    schema = replace(_drop_undated_targets(schema), output_type=output_type)
    return _set_roles_for_output_type(schema.with_options(where=where), id_column)


def _set_roles_for_output_type(schema: Schema, id_column: Hashable) -> Schema:
    """Decide how to read a forecast hub's `id_column`, given the kind of forecast that was chosen.

    That column, usually "output_type_id", holds categories, quantile levels or sample members. If
    one quantile is wanted, a filter keeps its level instead. Means and medians need no such column,
    and are scored as means or medians unless the user said otherwise.
    """
    options, output_type = schema.options, schema.output_type
    if output_type in EVENT_TYPES:
        return schema.with_roles(schema.cite_layout(), category=id_column)
    if output_type in ("mean", "median", "point"):
        functional = options.functional or POINT_FUNCTIONALS.get(output_type)
        return schema.with_options(functional=functional)
    if options.wants_sets or options.functional is None:
        role = "level" if output_type == "quantile" else "member"
        return schema.with_roles(schema.cite_layout(), **{role: id_column})
    if output_type == "quantile" and options.level_column is None and options.is_stepwise:
        where = [*(options.where or []), f"{id_column}={options.functional.level}"]
        schema = schema.with_role_in_all_parts(id_column, "where", RoleReason.ONE_LEVEL)
        return schema.with_options(where=where)
    return schema


def _drop_undated_targets(schema: Schema) -> Schema:
    """Leave out the rows for quantities that never have a date, such as a season's peak.

    A forecast hub calls its quantities targets. Undated ones cannot be judged together with dated
    ones, and a note names them. Nothing is left out if no target is dated, or if the user filters
    on the target or on its date.
    """
    table, outcomes = schema.table, schema.outcomes
    target_column = table.first(schema.layout.quantity)
    time_column = table.first("target_end_date horizon")
    if target_column is None or time_column is None:
        return schema
    is_dated = table.labels(time_column).notna()
    if not is_dated.any():
        return schema
    filtered = [table.find(Condition.parse(text).column) for text in schema.options.where or []]
    if is_dated.all() or target_column in filtered or time_column in filtered:
        return schema
    targets = table.labels(target_column)
    undated = sorted(set(targets.dropna()) - set(targets[is_dated]))
    if not undated:
        return schema
    schema.add_note(undated_targets_left_out(undated, time_column))

    def drop_undated_rows(source: Table) -> Table:
        """Return the table without the rows of the quantities that never have a date."""
        is_undated = source.labels(source.resolve(target_column)).isin(undated)
        return source.take(np.flatnonzero(~is_undated))

    if outcomes is not None and outcomes.has(target_column):
        outcomes = drop_undated_rows(outcomes)
    return replace(schema, table=drop_undated_rows(table), outcomes=outcomes)


def _find_requested_types(schema: Schema, type_column: Hashable) -> set[str]:
    """Return the kinds of forecast, such as "mean", that `where` asks for in `type_column`."""
    conditions = map(Condition.parse, schema.options.where or [])
    return {
        normalize_name(condition.value)
        for condition in conditions
        if condition.must_equal and schema.table.find(condition.column) == type_column
    }


def _pick_output_type(schema: Schema, type_column: Hashable, present_types: list[str]) -> str:
    """Choose the kind of forecast to evaluate, such as "quantile", in a forecast hub's table.

    It is the output type that the `where` filter asks for in `type_column`, or else the one that
    the other options imply. `present_types` are those that the table has.

    Raises:
        InputError: if `where` asks for several types or an unknown one, or if the table lacks the
            implied type.
    """
    requested = _find_requested_types(schema, type_column)
    if requested:
        if len(requested) == 1 and requested <= set(OUTPUT_TYPES):
            return requested.pop()
        problem = f"cannot evaluate the output type {quoted(sorted(requested))}."
    else:
        implied = _infer_output_type(schema.options, present_types)
        if implied in present_types:
            return implied
        problem = f"{schema.table.name} has no {implied} forecasts, only {quoted(present_types)}."
    offered = [name for name in present_types if name in OUTPUT_TYPES]
    choices = offered or VALUE_TYPES[:4]
    condition = f"{type_column}={choices[0]}"
    example = ["--where", condition] if offered and not requested else []
    raise InputError(
        f"{problem} Choose one of {quoted(choices)} with {option('where')}, as in {condition}."
    ).suggesting(*example)


def _infer_output_type(options: ReadOptions, present_types: list[str]) -> str:
    """Return the output type that suits the options, such as "mean" for the functional `Mean()`.

    If the table has no type that suits them, it is "pmf" for categories and "quantile" otherwise.
    """
    if options.member:
        return "sample"
    functional = options.functional
    suitable = [name for name, point in POINT_FUNCTIONALS.items() if point == functional]
    if functional == Mean():
        suitable.append("point")
    if getattr(functional, "fair", False):
        suitable.append("sample")
    if options.wants_categories or (functional is None and "quantile" not in present_types):
        suitable += EVENT_TYPES
    default = "pmf" if options.wants_categories else "quantile"
    return next((name for name in suitable if name in present_types), default)


def _warn_of_absent_models(schema: Schema, type_column: Hashable, output_type: str) -> None:
    """Warn of models that have no rows of the judged output type, unless models were named."""
    table = schema.table
    if schema.options.model is None or schema.given.forecasts is not None:
        return
    model_column = table.resolve(schema.options.model)
    pair_codes = combine_codes([table.coded(model_column).codes, table.coded(type_column).codes])
    pairs = table.only([model_column, type_column]).take(find_first_rows(pair_codes))
    types = pairs.labels(type_column).str.casefold()
    models_by_type = pairs.labels(model_column).groupby(types).unique()
    some_type_of_model = {}
    for name, models in models_by_type.items():
        some_type_of_model.update(dict.fromkeys(models, name))
    absent = sorted(some_type_of_model.keys() - set(models_by_type.get(output_type, [])), key=str)
    if absent:
        other_type = some_type_of_model[absent[0]]
        warn(models_lack_output_type(absent, output_type, type_column, other_type))


def _select_outcome_rows(
    outcomes: Table, type_column: Hashable, id_column: Hashable, output_type: str
) -> Table:
    """Return the rows of a forecast hub's outcomes that suit one kind of forecast, such as "pmf".

    `type_column` gives the kind that each row is for, and rows that state none suit any. That
    column is dropped. So is `id_column`, unless it names the categories or thresholds that are
    forecast.
    """
    is_of_events = output_type in EVENT_TYPES
    if outcomes.has(type_column):
        types = outcomes.labels(outcomes.resolve(type_column)).str.casefold()
        wanted = [output_type] if is_of_events else VALUE_TYPES
        outcomes = outcomes.take(np.flatnonzero(types.isin(wanted) | types.isna()))
        if not len(outcomes):
            raise InputError(
                f"{outcomes.name} has no row of the output types {quoted(wanted[:4])}."
            )
    return outcomes.without([type_column] if is_of_events else [type_column, id_column])
