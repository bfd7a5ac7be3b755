"""Joining the forecasts with a second table of outcomes row by row, without any labels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import counted
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table
from jaxmurphy.messages.join_messages import outcomes_matched_by_row
from jaxmurphy.schema.detection.detect_join import list_varying_labels, pair_columns_by_name
from jaxmurphy.schema.join_keys import Keys
from jaxmurphy.schema.join_outcomes import ROW_COLUMN, Join
from jaxmurphy.schema.roles import Schema


def match_by_row(schema: Schema) -> Schema:
    """Join the outcomes row by row, if that was asked for or if no labels could join them.

    Each model's n-th row gets the n-th outcome, unless the index of a frame says otherwise. If the
    forecasts have no labels at all, they take over those of the outcomes.
    """
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    if outcomes is None:
        return schema
    outcome_labels = list_varying_labels(outcomes, [options.outcome])
    not_labels = [options.model, options.part, *schema.forecast_columns()]
    forecast_labels = list_varying_labels(table, not_labels)
    if options.on != "row":
        both_have_labels = forecast_labels and outcome_labels
        if options.on or pair_columns_by_name(schema) or both_have_labels:
            return schema

    outcome_rows = None if options.on == "row" else _match_rows_by_index(table, outcomes)
    schema.add_note(outcomes_matched_by_row(outcomes.name, by_index=outcome_rows is not None))
    if outcome_rows is None:
        outcome_rows = _match_rows_in_order(table, outcomes, options)
    if not forecast_labels:
        for name in outcome_labels:
            if not table.has(name):
                table = table.with_column(name, outcomes.labels(name).iloc[outcome_rows])
    table = table.with_column(ROW_COLUMN, outcome_rows)
    outcomes = outcomes.with_column(ROW_COLUMN, range(len(outcomes)))
    join = Join(table, outcomes, options.outcome, {ROW_COLUMN: ROW_COLUMN})
    return replace(schema, table=table, outcomes=outcomes, join=join)


def _match_rows_in_order(table: Table, outcomes: Table, options: ReadOptions) -> np.ndarray:
    """Return each row's position among the rows of its model, and of its level or member.

    Raises:
        InputError: unless each of those has exactly as many rows as the outcomes.
    """
    run_keys = [name for name in (options.model, options.part) if name is not None]
    runs = Keys(table).number_cases(run_keys)
    run_sizes = np.bincount(runs)
    if (run_sizes != len(outcomes)).any():
        row = int(np.argmax(run_sizes[runs] != len(outcomes)))
        who = table.name if options.model is None else f'"{table.labels(options.model).iloc[row]}"'
        raise InputError(
            f"{who} has {counted(run_sizes[runs[row]], 'row')} and {outcomes.name} has "
            f"{len(outcomes):,}, so they cannot be matched in order. Give both a column of dates."
        )
    return pd.Series(runs).groupby(runs).cumcount().to_numpy()


def _match_rows_by_index(table: Table, outcomes: Table) -> np.ndarray | None:
    """Return each forecast's row among the outcomes by the frames' indexes, or None if they fail.

    That serves a frame that was sampled or shuffled, so that its index is integers other than
    0, 1, 2, ... The outcomes' index must have each of those exactly once.
    """
    forecast_index, outcome_index = table.places.index, outcomes.places.index
    if forecast_index is None or outcome_index is None or outcome_index.has_duplicates:
        return None
    if forecast_index.dtype.kind not in "iu":
        return None
    if forecast_index.equals(pd.RangeIndex(len(forecast_index))):
        return None
    rows = outcome_index[outcomes.places.rows].get_indexer(forecast_index[table.places.rows])
    return rows if (rows >= 0).all() else None
