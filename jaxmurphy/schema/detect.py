"""Every guess about a user's table, in the order in which they are made."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from jaxmurphy._utils.progress import counting
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.schema.detection import (
    concat_files,
    detect_categories,
    detect_history,
    detect_join,
    detect_series,
    filters,
    forecast_columns,
    hubverse,
    named_roles,
    reshape,
    time_columns,
)
from jaxmurphy.schema.open_sources import Sources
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
    detect_categories.code_outcomes,
    named_roles.resolve_names,
    forecast_columns.choose_models,
    detect_join.match_by_row,
    time_columns.find_times,
    detect_join.match_by_labels,
    detect_join.check_times_are_targets,
    detect_join.check_join,
    forecast_columns.choose_columns,
    detect_series.find_unnamed_model,
    detect_series.pair_rows,
    detect_series.find_series,
    time_columns.find_horizon,
    time_columns.find_one_window,
    detect_history.find_history,
]


def detect(sources: Sources, options: ReadOptions) -> Schema:
    counts = Counter(frozenset(part.columns) for part in sources.parts)
    schema = Schema(
        sources=sources,
        given=options,
        options=options,
        parts=sources.parts,
        table=max(sources.parts, key=lambda part: counts[frozenset(part.columns)]),
        outcomes=sources.outcomes,
    )
    for step in counting("Detecting the columns' roles", STEPS, len(STEPS)):
        with showing(schema, finished=False):
            schema = step(schema)
    return schema


@contextmanager
def showing(schema: Schema, finished: bool) -> Iterator[None]:
    """Let an error carry what was known when it arose."""
    try:
        yield
    except InputError as error:
        error.known = schema.to_frame(finished)
        raise
