"""The labels of forecasts of categories, and their outcomes as the numbers that stand for those."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import natural_key, quoted
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Categories
from jaxmurphy.functionals.categories import CategoryEvents, spelling
from jaxmurphy.io.parse_numbers import MISSING
from jaxmurphy.io.table import Table, matching
from jaxmurphy.messages.column_messages import categories_from_column, categories_from_hub_config
from jaxmurphy.schema.category_columns import in_label_order, label_places
from jaxmurphy.schema.join_keys import Keys
from jaxmurphy.schema.roles import Schema

# Of the words for a missing value, those that are never a label, as "none" may be.
NO_LABEL = ["", "na", "n/a", "nan", "<na>"]


def code_outcomes(schema: Schema) -> Schema:
    if not schema.options.wants_categories:
        return schema
    schema = schema.setting(functional=(functional := _with_labels(schema)))
    options, holder = schema.options, schema.outcomes or schema.table
    category = None if options.category is None else holder.find(options.category)
    if (column := holder.find(options.outcome)) is None:
        return _from_columns(schema, functional, holder)
    values = holder.labels(column)
    is_marked = category is not None and set(map(spelling, values.dropna().unique())) <= {0, 1}
    if is_marked and (schema.outcomes or (functional.places(values.dropna().unique()) < 0).any()):
        holder = _from_rows(schema, functional, holder, column, category)
    else:
        holder = holder.with_column(column, _coded(functional, holder, column))
    return replace(schema, outcomes=holder) if schema.outcomes else replace(schema, table=holder)


def _with_labels(schema: Schema) -> Categories:
    """The user's; or else the hub's; or else those that the table has, in no order."""
    options, table, hub = schema.options, schema.table, schema.sources.hub
    given = options.functional or Categories(None)
    if getattr(given, "column_names", None) != "labels":
        raise InputError(f"these are forecasts of categories, and not of {given}.")
    if schema.output_type == "cdf":
        thresholds = np.unique(_thresholds(table, table.resolve(options.category)))
        return CategoryEvents([*thresholds, thresholds[-1] + 1 + abs(thresholds[-1])], ordered=True)
    if given.labels is not None:
        return given
    holder = table if options.category is not None else schema.outcomes or table
    column = holder.resolve(options.outcome if options.category is None else options.category)
    found = {spelling(x): x for x in holder.distinct(column)}
    labels = sorted((x for key, x in found.items() if key not in NO_LABEL), key=natural_key)
    for own, is_ordered in hub.categories if hub else []:
        if found.keys() <= set(map(spelling, own)):
            schema.note(categories_from_hub_config(own, is_ordered or given.ordered))
            return Categories(own, is_ordered or given.ordered)
    if given.ordered or not 2 <= len(labels) <= 200:
        order = " in their order" * given.ordered
        raise InputError(
            f'"{column}" holds {quoted(labels)}. List the labels{order} '
            "with --categories A,B,C (jm.Categories in Python)."
        )
    schema.note(categories_from_column(column, labels))
    return Categories(labels)


def _thresholds(table: Table, column: Hashable) -> np.ndarray:
    values = table.numbers(column)
    table.refuse(column, np.isnan(values), "is not a threshold")
    return values


def _coded(functional: Categories, table: Table, column: Hashable) -> np.ndarray:
    if functional.is_of_events:  # the first threshold that the outcome does not pass
        values = table.numbers(column)
        first = functional.codes[np.searchsorted(functional.codes[:-1], values)]
        return np.where(np.isnan(values), np.nan, first)
    labels = table.labels(column)
    places, absent = (
        label_places(functional, labels),
        set(map(spelling, [*MISSING, *table.missing])),
    )
    odd = [x for x in labels[places < 0].dropna().unique() if spelling(x) not in absent]
    table.refuse(column, labels.isin(odd), f"is none of the labels {quoted(functional.labels)}")
    return np.append(functional.codes, np.nan)[places]


def _from_rows(
    schema: Schema, functional: Categories, table: Table, column: Hashable, category: Hashable
) -> Table:
    """A row for each label, with 1 for the one that came; or for each threshold that held."""
    marks = table.numbers(column)
    if functional.is_of_events:
        held = np.where(marks == 1, _thresholds(table, category), functional.codes[-1])
        keys = [x for x in table.columns if x not in (column, category)]
        case = Keys(table).cases(keys)
        first = pd.Series(np.where(np.isnan(marks), np.nan, held)).groupby(case).transform("min")
        codes = _coded(functional, table.with_column(column, first), column)
    else:
        places = np.where(marks == 1, label_places(functional, table.labels(category)), -1)
        codes = np.append(functional.codes, np.nan)[places]
    table = table.with_column(column, codes)
    if schema.outcomes is None:
        return table
    if np.isnan(codes).all():
        raise InputError(f"{table.name} marks none of {quoted(functional.labels)} with a 1.")
    return table.only(x for x in table.columns if x != category).take(
        np.flatnonzero(codes == codes)
    )


def _from_columns(schema: Schema, functional: Categories, table: Table) -> Schema:
    """A 0/1 column for each label, named in a list or by a pattern."""
    outcome = schema.options.outcome
    wanted = outcome if isinstance(outcome, tuple) else str(outcome).split(",")
    columns = [x for name in wanted for x in matching(table.columns, name, "column")]
    columns = in_label_order("the outcome", columns, functional)
    marks = table.matrix(columns).T
    is_marked = np.isin(marks, (0, 1)).all(axis=1) & (marks.sum(axis=1) == 1)
    problem = f"and the rest of {quoted(columns)} must be one 1 among 0s"
    table.refuse(columns[0], ~is_marked & ~np.isnan(marks).any(axis=1), problem)
    for label, column in zip(functional.labels, columns, strict=True):
        reason = f'1 if it was "{label}"'
        schema = schema.marking(table, [column], "outcome", reason).marking_all(
            column, "outcome", reason
        )
    table = table.only(x for x in table.columns if x not in columns)
    table = table.with_column("outcome", functional.as_outcomes(marks))
    schema = replace(schema, outcomes=table) if schema.outcomes else replace(schema, table=table)
    return schema.setting(outcome="outcome")
