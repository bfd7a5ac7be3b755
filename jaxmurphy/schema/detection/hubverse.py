"""A hub's output types: which rows are judged, and which of its oracle's are outcomes."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Mean, Median
from jaxmurphy.io.file_table import FileTable
from jaxmurphy.io.table import Table, normalize_name
from jaxmurphy.messages.layout_messages import (
    models_lack_output_type,
    output_type_chosen,
    undated_targets_left_out,
)
from jaxmurphy.schema.detection.filters import Condition
from jaxmurphy.schema.join_keys import combined, first_rows
from jaxmurphy.schema.roles import Schema

# For these types the oracle's value is the outcome itself.
READ = ["quantile", "sample", "mean", "median", "point"]
# For these it says whether an event happened.
OF_EVENTS = ["pmf", "cdf"]
TYPES = READ + OF_EVENTS
POINTS = {"mean": Mean(), "median": Median()}


def choose_output_type(schema: Schema) -> Schema:
    """With a filter for one output type, and the roles that this type implies."""
    if not schema.layout.output_type:
        return schema
    table, options = schema.table, schema.options
    column, part = map(table.resolve, schema.layout.output_type.split())
    present = [normalize_name(x) for x in table.distinct(column)]
    kind, where = _output_type(schema, column, present), list(options.where or [])
    if not _chosen(schema, column):
        where.append(f"{column}={kind}")
        if others := [x for x in present if x != kind]:
            schema.note(output_type_chosen(kind, others, column))
    _warn_of_absent_models(schema, column, kind)

    if isinstance(table, FileTable):
        schema = replace(schema, table=replace(table, text=("location",)))
    schema = schema.marking_all(column, "where", f'only "{kind}" is judged')
    if schema.outcomes is not None:
        schema = replace(schema, outcomes=_rows_of_outcomes(schema.outcomes, column, part, kind))
    schema = replace(_without_undated_targets(schema), output_type=kind)
    if kind in OF_EVENTS:
        return schema.setting(where=where).giving(schema.by_layout(), category=part)
    if kind in ("mean", "median", "point"):
        return schema.setting(where=where, functional=options.functional or POINTS.get(kind))
    if options.wants_sets or options.functional is None:
        role = "level" if kind == "quantile" else "member"
        return schema.setting(where=where).giving(f"{schema.layout.tool}'s layout", **{role: part})
    if kind == "quantile" and options.level_column is None and options.is_stepwise:
        where.append(f"{part}={options.functional.level}")
        schema = schema.marking_all(part, "where", "only one level is judged")
    return schema.setting(where=where)


def _without_undated_targets(schema: Schema) -> Schema:
    """A target such as a season's peak has no date, and cannot be judged with those that do."""
    table, outcomes = schema.table, schema.outcomes
    column, time = table.first(schema.layout.quantity), table.first("target_end_date horizon")
    if column is None or time is None or not (is_dated := table.labels(time).notna()).any():
        return schema
    filtered = [table.find(Condition.parse(x).column) for x in schema.options.where or []]
    if is_dated.all() or column in filtered or time in filtered:
        return schema
    targets = table.labels(column)
    if not (undated := sorted(set(targets.dropna()) - set(targets[is_dated]))):
        return schema
    schema.note(undated_targets_left_out(undated, time))

    def without(own: Table) -> Table:
        return own.take(np.flatnonzero(~own.labels(own.resolve(column)).isin(undated)))

    if outcomes is not None and outcomes.has(column):
        outcomes = without(outcomes)
    return replace(schema, table=without(table), outcomes=outcomes)


def _chosen(schema: Schema, column: Hashable) -> set[str]:
    conditions = [x for x in map(Condition.parse, schema.options.where or []) if x.equal]
    return {normalize_name(x.value) for x in conditions if schema.table.find(x.column) == column}


def _output_type(schema: Schema, column: Hashable, present: list[str]) -> str:
    options = schema.options
    if chosen := _chosen(schema, column):
        if len(chosen) == 1 and chosen <= set(TYPES):
            return chosen.pop()
        problem = f"cannot evaluate the output type {quoted(sorted(chosen))}."
    else:
        implied = [name for name, functional in POINTS.items() if functional == options.functional]
        implied += ["point"] * (options.functional == Mean())
        implied += ["sample"] * getattr(options.functional, "fair", False)
        if options.wants_categories or (options.functional is None and "quantile" not in present):
            implied += OF_EVENTS
        usual = "pmf" if options.wants_categories else "quantile"
        kind = "sample" if options.member else next((x for x in implied if x in present), usual)
        if kind in present:
            return kind
        problem = f"{schema.table.name} has no {kind} forecasts, only {quoted(present)}."
    offered = [x for x in present if x in TYPES]
    raise InputError(
        f"{problem} Choose one of {quoted(offered or READ[:4])} "
        f"with {option('where')}, as in {column}={(offered or READ)[0]}."
    ).suggesting(*(["--where", f"{column}={offered[0]}"] if offered and not chosen else []))


def _warn_of_absent_models(schema: Schema, column: Hashable, kind: str) -> None:
    table, model = schema.table, schema.options.model
    if model is None or schema.given.forecasts is not None:
        return
    names = [table.resolve(model), column]
    table = table.only(names).take(first_rows(combined([table.coded(x).codes for x in names])))
    pairs = table.labels(table.resolve(model)).groupby(table.labels(column).str.casefold()).unique()
    others = {name: own for own, names in pairs.items() for name in names}
    if absent := sorted(others.keys() - set(pairs.get(kind, [])), key=str):
        warn(models_lack_output_type(absent, kind, column, others[absent[0]]))


def _rows_of_outcomes(oracle: Table, column: Hashable, part: Hashable, kind: str) -> Table:
    """Those that hold the outcomes for a kind of forecast."""
    if oracle.has(column):
        kinds = oracle.labels(oracle.resolve(column)).str.casefold()
        wanted = [kind] if kind in OF_EVENTS else READ
        oracle = oracle.take(np.flatnonzero(kinds.isin(wanted) | kinds.isna()))
        if not len(oracle):
            raise InputError(f"{oracle.name} has no row of the output types {quoted(wanted[:4])}.")
    return oracle.without([column] if kind in OF_EVENTS else [column, part])
