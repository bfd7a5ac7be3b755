"""Several files as one table, whether they are parts of one table or a file for each model."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from itertools import chain
from typing import cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import counted, option, quoted
from jaxmurphy.cases.provenance import RowLocations
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.file_table import FileTable
from jaxmurphy.io.table import Table, find_matching_names, normalize_name
from jaxmurphy.messages.column_reasons import RoleReason
from jaxmurphy.messages.layout_messages import (
    files_joined_end_to_end,
    forecast_columns_of_files,
    more_notes_on_files,
)
from jaxmurphy.schema.column_kinds import could_be_forecast, find_non_forecasts, holds_dates
from jaxmurphy.schema.distribution_columns import group_by_quantile_stem
from jaxmurphy.schema.join_keys import Keys
from jaxmurphy.schema.roles import Schema

# The columns that are added to hold each row's model and forecast, if the files agree on none.
MODEL_COLUMN = "(file)"
VALUE_COLUMN = "(forecast)"

# With more notes on single files than this, the last of them is replaced by a count of the rest.
MOST_FILE_NOTES = 4


def stack_files(schema: Schema) -> Schema:
    """Stack several files of forecasts into one table, and record which column names the models.

    Files that name their models, in a column or in the names of several sets of columns, are just
    concatenated. Otherwise, if it is known which columns hold the forecast, each file is one model.
    Failing both, the files' columns decide.
    """
    file_models = schema.sources.models
    if file_models is None:
        return schema
    parts = cast(list[FileTable], schema.parts)  # only files come several at a time
    options = schema.options
    required = [options.model, options.time, options.level, *(options.groups or [])]
    if not options.in_columns:
        required.append(options.value)
    for part in parts:
        for name in required:
            if name is not None:
                part.resolve(name)  # raises if this file lacks the column
    if schema.layout.output_type:
        _require_same_columns(parts, schema.table)

    has_several_sets = (
        options.columns is not None or len(group_by_quantile_stem(list(parts[0].columns))) > 1
    )
    columns_name_models = options.in_columns and options.value is None and has_several_sets
    if options.model is not None or columns_name_models:
        return replace(schema, table=concatenate_files(parts))
    if options.value is not None or options.in_columns:
        table = concatenate_files(parts, file_models)
        return replace(schema.with_options(model=MODEL_COLUMN), table=table)
    return _stack_by_forecast_columns(schema, parts, file_models)


def _require_same_columns(parts: list[FileTable], typical: Table) -> None:
    """Raise if just one of a hub's files lacks a column that the typical file has.

    Several files may lack one, since a hub's tasks can change between seasons.
    """
    for part in parts:
        absent = [name for name in typical.columns if not part.has(name)]
        if absent and sum(not other.has(absent[0]) for other in parts) == 1:
            raise InputError(f"{part.name} lacks the column {quoted(absent)}, unlike the others.")


def _stack_by_forecast_columns(
    schema: Schema, parts: list[FileTable], file_models: list[str]
) -> Schema:
    """Stack files into one table, guessing from their columns of forecasts how they relate.

    `parts` has a table for each file, and `file_models` a model's name for each, taken from its
    path.

    If a file has several columns of forecasts and shares one with another file, the files are
    pieces of one wide table. Otherwise each column of each file is a model, and the result is a
    long table. A model is named after its file, or after its column if that is unique and some file
    has several.
    """
    options = schema.options
    wanted = options.forecasts or []
    wants_columns = bool(wanted) and all(_any_file_has(parts, pattern) for pattern in wanted)
    columns_by_file = [
        _find_forecast_columns(part, schema.outcomes, options, wants_columns) for part in parts
    ]
    all_columns = list(chain.from_iterable(columns_by_file))
    file_counts = Counter(map(normalize_name, all_columns))
    wide_files = [columns for columns in columns_by_file if len(columns) > 1]
    if any(file_counts[normalize_name(name)] > 1 for name in chain.from_iterable(wide_files)):
        return replace(schema, table=_concatenate_wide_files(parts, columns_by_file, options))

    pieces = []
    models = []
    role = "forecasts" if wide_files else "value"
    files = zip(schema.sources.parts, parts, file_models, columns_by_file, strict=True)
    for source, part, file_model, columns in files:
        for column in columns:
            is_named_by_column = wide_files and file_counts[normalize_name(column)] == 1
            model = str(column) if is_named_by_column else file_model
            models.append(model)
            piece_columns = part.without(columns).columns | {VALUE_COLUMN: part.columns[column]}
            pieces.append(replace(part, columns=piece_columns))
            reason = RoleReason.FORECASTS_OF_MODEL.with_details(model=model)
            schema = schema.with_source_role(source, [column], role, reason)
    table = concatenate_files(pieces, models)
    if schema.one_window is None:  # or else we made the column ourselves, by melting steps
        table.notes.append(forecast_columns_of_files(list(dict.fromkeys(all_columns))))
    forecasts = None if wants_columns else options.forecasts
    schema = schema.with_options(model=MODEL_COLUMN, value=VALUE_COLUMN, forecasts=forecasts)
    return replace(schema, table=table)


def _any_file_has(parts: list[FileTable], pattern: Hashable) -> bool:
    """Return whether a name or a pattern matches a column in any of the files."""
    return any(find_matching_names(part.columns, pattern) for part in parts)


def _find_forecast_columns(
    part: Table, outcomes: Table | None, options: ReadOptions, wants_columns: bool
) -> list[Hashable]:
    """Return the columns of one file that could be forecasts, and raise if there are none.

    `wants_columns` says that the option `forecasts` names columns, and not models.
    """
    free = part.without([*options.role_columns(), *(options.ignore or [])]).columns
    columns = []
    if wants_columns:
        for pattern in options.forecasts or []:
            columns += find_matching_names(free, pattern)
    else:
        candidates = [name for name in free if outcomes is None or not outcomes.has(name)]
        if outcomes is not None and not any(could_be_forecast(part, x) for x in candidates):
            candidates += find_matching_names(
                part.columns, options.outcome
            )  # both call their numbers alike
        if options.time is not None:
            time_key = [part.resolve(options.time)]
        else:
            time_key = [name for name in part.columns if holds_dates(part, name)][:1]
        non_forecasts = find_non_forecasts(part, candidates, time_key)
        columns = [name for name in candidates if name not in non_forecasts]
    if not columns:
        raise InputError(
            f"{part.name} has no column of forecasts among {quoted(part.columns)}. Name it with "
            f"{option('value')}, or leave the file out."
        )
    return list(dict.fromkeys(columns))


def _concatenate_wide_files(
    parts: list[FileTable], columns_by_file: list[list[Hashable]], options: ReadOptions
) -> FileTable:
    """Join end to end files that have a column for each model, and raise if their rows overlap.

    `parts` has a table for each file, and `columns_by_file` lists each file's columns of forecasts.
    Rows of two files overlap if they agree in all the other columns. If that leaves only the
    outcome, the files overlap if the first two have the same outcomes in the same order.
    """
    table = concatenate_files(parts)
    labels = table.without(chain.from_iterable(columns_by_file))
    file_numbers = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    if len(labels.columns) > 1 or not labels.has(options.outcome):
        share_cases = bool(Keys(labels, file_numbers).mark_paired_rows(list(labels.columns)).any())
    else:
        outcomes = table.numbers(table.resolve(options.outcome))
        first, second = outcomes[file_numbers == 0], outcomes[file_numbers == 1]
        share_cases = np.array_equal(first, second, equal_nan=True)
    if share_cases:
        choices = max(columns_by_file, key=len)
        raise InputError(
            f"{table.name} hold the same cases, so each is taken for a model. But any of "
            f"{quoted(choices)} could be its forecast: say which with {option('value')}."
        ).suggesting("--value", choices[0])
    table.notes.append(files_joined_end_to_end())
    return table


def concatenate_files(parts: list[FileTable], models: list[str] | None = None) -> FileTable:
    """Return the rows of several files' tables (`parts`) as one table, matching columns by name.

    A column that a file lacks is empty in its rows. If `models` gives a model's name for each file,
    a column is added that holds it.
    """
    first_spellings: dict[str, Hashable] = {}
    for part in parts:
        for name in part.columns:
            first_spellings.setdefault(normalize_name(name), name)
    columns = {name: _concatenate_column(parts, name) for name in first_spellings.values()}
    sizes = [len(part) for part in parts]
    if models is not None:
        columns[MODEL_COLUMN] = pa.array(models).take(np.repeat(np.arange(len(parts)), sizes))
    files = pd.Categorical([part.name for part in parts])
    file_count = len(files.categories)
    rows_in_files = np.concatenate([part.places.rows for part in parts])
    return replace(
        parts[0],
        name=parts[0].name if file_count == 1 else counted(file_count, "file"),
        columns=columns,
        places=RowLocations(rows_in_files, files.repeat(sizes)),
        notes=_merge_notes(parts),
        index=tuple({name for part in parts for name in part.index}),
        codes={} if any(part.codes != parts[0].codes for part in parts) else parts[0].codes,
        separator=None,
        decimal=".",
    )


def _merge_notes(parts: list[FileTable]) -> list[Diagnostic]:
    """Return the first few notes on single files, each with its file's name, and count the rest."""
    notes = list(dict.fromkeys(note.about(part.name) for part in parts for note in part.notes))
    if len(notes) <= MOST_FILE_NOTES:
        return notes
    shown = notes[: MOST_FILE_NOTES - 1]
    return [*shown, more_notes_on_files(len(notes) - len(shown))]


def _concatenate_column(parts: list[FileTable], name: Hashable) -> pa.Array:
    """Join the column `name` of several files' tables (`parts`) end to end, as one array.

    Decimal commas become points, and the result is text if the files' types differ. Each file's own
    array is replaced by a slice of the result where that is the same, so that the cells are in
    memory only once.
    """
    spellings = [part.find(name) for part in parts]
    arrays = [
        pa.nulls(len(part), pa.string()) if column is None else part.columns[column]
        for part, column in zip(parts, spellings, strict=True)
    ]
    if len({array.type for array in arrays}) > 1:
        arrays = [array.cast(pa.string()) for array in arrays]
    for number, (part, column) in enumerate(zip(parts, spellings, strict=True)):
        if column is not None and _may_have_decimal_commas(part, column):
            arrays[number] = pa.array(part.numbers(column), from_pandas=True).cast(pa.string())
    try:
        whole_column = pa.concat_arrays(arrays)
    except pa.ArrowInvalid:
        raise InputError(
            f'the files hold over 2 GiB of text in "{name}". Give fewer, or save them as Parquet.'
        ) from None
    start = 0
    for part, column, array in zip(parts, spellings, arrays, strict=True):
        if part.columns.get(column) is array:
            part.columns[column] = whole_column.slice(start, len(part))
        start += len(part)
    return whole_column


def _may_have_decimal_commas(part: FileTable, name: Hashable) -> bool:
    """Return whether a column holds numbers as text that must be parsed by its own file's rules.

    That is so if it has commas, or if it has points in a file where those may group thousands.
    """
    column = part.columns[name]
    if not pa.types.is_string(column.type):
        return False
    marks = b".," if part.separator == ";" or part.decimal == "," else b","
    if not any(mark in bytes(column.buffers()[2] or b"") for mark in marks):
        return False  # searching the raw bytes is much faster than the regular expression
    has_marks = pc.any(pc.match_substring_regex(column, f"[{marks.decode()}]")).as_py()
    return bool(has_marks) and part.kind(name) == "number"
