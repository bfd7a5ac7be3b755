"""Every guess about a user's table, in the order in which they are made."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from jaxmurphy._utils.progress import report_each
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.schema.detection import (
    concat_files,
    detect_categories,
    detect_history,
    detect_horizon,
    detect_join,
    detect_series,
    filters,
    forecast_columns,
    hubverse,
    join_by_row,
    named_roles,
    reshape,
    time_columns,
)
from jaxmurphy.schema.open_sources import Sources
from jaxmurphy.schema.role_table import tabulate_roles
from jaxmurphy.schema.roles import Schema

# In each step the user's options come first, then a known layout, then names and values together.
STEPS: list[Callable[[Schema], Schema]] = [
    named_roles.recognise_layout,
    reshape.melt_steps,
    reshape.melt_series,
    named_roles.find_outcome,
    named_roles.find_levels_or_members,
    named_roles.find_model_and_value,
    concat_files.stack_files,
    reshape.split_leads_from_targets,
    hubverse.choose_output_type,
    filters.apply_filters,
    reshape.split_off_outcomes,
    detect_categories.encode_outcomes,
    named_roles.resolve_names,
    forecast_columns.choose_models,
    join_by_row.match_by_row,
    time_columns.find_times,
    detect_join.match_by_labels,
    detect_join.check_times_are_targets,
    detect_join.check_join,
    forecast_columns.choose_columns,
    detect_series.find_unnamed_model,
    detect_series.pair_rows,
    detect_series.find_series,
    detect_horizon.find_horizon,
    detect_horizon.find_one_window,
    detect_history.find_history,
]


def detect_schema(sources: Sources, options: ReadOptions) -> Schema:
    """Work out what each column of the opened tables holds, and how their rows match up.

    It runs all the `STEPS` in order, and returns their decisions as a `Schema`. Until several files
    are stacked into one table, the steps look at a file that has the commonest set of columns.
    """
    file_counts = Counter(frozenset(part.columns) for part in sources.parts)
    typical_part = max(sources.parts, key=lambda part: file_counts[frozenset(part.columns)])
    schema = Schema(
        sources=sources,
        given=options,
        options=options,
        parts=sources.parts,
        table=typical_part,
        outcomes=sources.outcomes,
    )
    for step in report_each("Detecting the columns' roles", STEPS, len(STEPS)):
        with attach_roles_to_errors(schema, finished=False):
            schema = step(schema)
    return schema


@contextmanager
def attach_roles_to_errors(schema: Schema, finished: bool) -> Iterator[None]:
    """Attach what is known of each column to any `InputError` raised inside the `with` statement.

    The error's `known` becomes a table of what each column is taken to hold, for `--schema` to
    print. `finished` says whether all columns have been examined. If not, those without a use are
    shown as undecided.
    """
    try:
        yield
    except InputError as error:
        error.known = tabulate_roles(schema, finished)
        raise
