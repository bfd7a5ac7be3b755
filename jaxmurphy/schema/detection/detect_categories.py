"""Forecasts of categories: finding their labels, and turning the outcomes into numeric codes."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import natural_key, quoted
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Categories
from jaxmurphy.functionals.categories import CategoryEvents, normalise_label
from jaxmurphy.io.parse_numbers import MISSING
from jaxmurphy.io.table import Table, require_matching_names
from jaxmurphy.messages.column_messages import categories_from_column, categories_from_hub_config
from jaxmurphy.messages.column_reasons import RoleReason
from jaxmurphy.schema.category_columns import find_label_positions, order_columns_by_label
from jaxmurphy.schema.join_keys import Keys
from jaxmurphy.schema.roles import Schema

# Of the words for a missing value, those that are never a label, as "none" may be.
NEVER_LABELS = ["", "na", "n/a", "nan", "<na>"]


def encode_outcomes(schema: Schema) -> Schema:
    """For forecasts of categories, settle the labels and replace each outcome by its label's code.

    The outcomes may be a column of labels. They may also be 0/1 indicators, either in a column for
    each label or in a row for each label.
    """
    if not schema.options.wants_categories:
        return schema
    functional = _choose_categories(schema)
    schema = schema.with_options(functional=functional)
    options = schema.options
    table = schema.outcomes or schema.table
    column = table.find(options.outcome)
    if column is None:
        return _encode_indicator_columns(schema, functional, table)

    category = None if options.category is None else table.find(options.category)
    labels = table.labels(column)
    has_indicator_rows = False
    if category is not None:
        distinct = labels.dropna().unique()
        if set(map(normalise_label, distinct)) <= {0, 1}:
            # In the forecasts' own table, 0 and 1 may be the labels themselves.
            has_indicator_rows = bool(schema.outcomes or (functional.places(distinct) < 0).any())
    if has_indicator_rows:
        table = _encode_indicator_rows(schema, functional, table, column, category)
    else:
        table = table.with_column(column, encode_outcome_column(functional, table, column))
    return _replace_table_of_outcomes(schema, table)


def _replace_table_of_outcomes(schema: Schema, table: Table) -> Schema:
    """Return the schema with this table in place of whichever table holds the outcomes."""
    return replace(schema, outcomes=table) if schema.outcomes else replace(schema, table=table)


def _choose_categories(schema: Schema) -> Categories:
    """Return the categories whose probabilities are forecast, as a `Categories` to score them by.

    The labels are the user's, or else those in a forecast hub's config, or else those found in the
    table, which have no order. For a hub's "cdf" forecasts the categories are the ranges up to each
    threshold, and one above the last.
    """
    options, table, hub = schema.options, schema.table, schema.sources.hub
    given = options.functional or Categories(None)
    if getattr(given, "column_names", None) != "labels":
        raise InputError(f"these are forecasts of categories, and not of {given}.")
    if schema.output_type == "cdf":
        thresholds = np.unique(_read_thresholds(table, table.resolve(options.category)))
        above_last = thresholds[-1] + 1 + abs(thresholds[-1])
        return CategoryEvents([*thresholds, above_last], ordered=True)
    if given.labels is not None:
        return given

    if options.category is None:
        table = schema.outcomes or table
    column = table.resolve(options.outcome if options.category is None else options.category)
    labels_by_spelling = {normalise_label(label): label for label in table.distinct(column)}
    for hub_labels, is_ordered in hub.categories if hub else []:
        if labels_by_spelling.keys() <= set(map(normalise_label, hub_labels)):
            schema.add_note(categories_from_hub_config(hub_labels, is_ordered or given.ordered))
            return Categories(hub_labels, is_ordered or given.ordered)
    labels = [label for key, label in labels_by_spelling.items() if key not in NEVER_LABELS]
    labels.sort(key=natural_key)
    if given.ordered or not 2 <= len(labels) <= 200:
        order = " in their order" if given.ordered else ""
        raise InputError(
            f'"{column}" holds {quoted(labels)}. List the labels{order} '
            "with --categories A,B,C (jm.Categories in Python)."
        )
    schema.add_note(categories_from_column(column, labels))
    return Categories(labels)


def _read_thresholds(table: Table, column: Hashable) -> np.ndarray:
    """Return a column of the thresholds of a distribution function, and raise if one is missing."""
    thresholds = table.numbers(column)
    table.refuse(column, np.isnan(thresholds), "is not a threshold")
    return thresholds


def encode_outcome_column(functional: Categories, table: Table, column: Hashable) -> np.ndarray:
    """Return the code of each outcome's category, or NaN if it is missing. Raise if it is unknown.

    If the categories are given by thresholds, an outcome's is the first that it does not exceed.
    """
    if functional.is_of_events:
        values = table.numbers(column)
        codes = functional.codes[np.searchsorted(functional.codes[:-1], values)]
        return np.where(np.isnan(values), np.nan, codes)
    labels = table.labels(column)
    positions = find_label_positions(functional, labels)
    missing_words = set(map(normalise_label, [*MISSING, *table.missing]))
    unmatched = labels[positions < 0].dropna().unique()
    unknown_labels = [label for label in unmatched if normalise_label(label) not in missing_words]
    problem = f"is none of the labels {quoted(functional.labels)}"
    table.refuse(column, labels.isin(unknown_labels), problem)
    return np.append(functional.codes, np.nan)[positions]


def _encode_indicator_rows(
    schema: Schema, functional: Categories, table: Table, column: Hashable, category: Hashable
) -> Table:
    """Return the table with category codes in its outcome `column`, in place of 0/1 indicators.

    Each case has a row for each label in the column `category`, with 1 for the label that occurred.
    The code is the number that stands for that label. If the labels are thresholds
    (`is_of_events`), there is a 1 for each that the outcome did not exceed, and the code is the
    least of those. A separate table of outcomes keeps only the rows that get a code, and loses its
    `category` column.
    """
    indicators = table.numbers(column)
    if functional.is_of_events:
        thresholds = _read_thresholds(table, category)
        upper_bounds = np.where(indicators == 1, thresholds, functional.codes[-1])
        case_keys = [name for name in table.columns if name not in (column, category)]
        case_numbers = Keys(table).number_cases(case_keys)
        upper_bounds = np.where(np.isnan(indicators), np.nan, upper_bounds)
        least_bounds = pd.Series(upper_bounds).groupby(case_numbers).transform("min")
        codes = encode_outcome_column(functional, table.with_column(column, least_bounds), column)
    else:
        positions = find_label_positions(functional, table.labels(category))
        codes = np.append(functional.codes, np.nan)[np.where(indicators == 1, positions, -1)]
    table = table.with_column(column, codes)
    if schema.outcomes is None:
        return table
    has_code = ~np.isnan(codes)
    if not has_code.any():
        raise InputError(f"{table.name} marks none of {quoted(functional.labels)} with a 1.")
    return table.only(x for x in table.columns if x != category).take(np.flatnonzero(has_code))


def _encode_indicator_columns(schema: Schema, functional: Categories, table: Table) -> Schema:
    """Replace a 0/1 column for each label by one column of category codes, called "outcome".

    The option `outcome` names those columns, in a list, with commas between them, or by a pattern.
    """
    outcome = schema.options.outcome
    patterns = outcome if isinstance(outcome, tuple) else str(outcome).split(",")
    columns = []
    for pattern in patterns:
        columns += require_matching_names(table.columns, pattern, "column")
    columns = order_columns_by_label("the outcome", columns, functional)
    indicators = table.matrix(columns).T
    is_one_hot = np.isin(indicators, (0, 1)).all(axis=1) & (indicators.sum(axis=1) == 1)
    is_missing = np.isnan(indicators).any(axis=1)
    problem = f"and the rest of {quoted(columns)} must be one 1 among 0s"
    table.refuse(columns[0], ~is_one_hot & ~is_missing, problem)
    for label, column in zip(functional.labels, columns, strict=True):
        reason = RoleReason.CATEGORY_INDICATOR.with_details(label=label)
        schema = schema.with_source_role(table, [column], "outcome", reason)
        schema = schema.with_role_in_all_parts(column, "outcome", reason)
    table = table.only(name for name in table.columns if name not in columns)
    table = table.with_column("outcome", functional.as_outcomes(indicators))
    return _replace_table_of_outcomes(schema, table).with_options(outcome="outcome")
