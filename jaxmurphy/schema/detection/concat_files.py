"""Several files as one table: parts of one, or a file for each model."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.formatting import counted, option, quoted
from jaxmurphy.cases.provenance import RowLocations
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.file_table import FileTable
from jaxmurphy.io.table import Table, matches, normalize_name
from jaxmurphy.messages.layout_messages import (
    files_joined_end_to_end,
    forecast_columns_of_files,
    more_notes_on_files,
)
from jaxmurphy.schema.column_kinds import holds_dates, passed_over, why_not_a_forecast
from jaxmurphy.schema.distribution_columns import stems_of
from jaxmurphy.schema.join_keys import Keys
from jaxmurphy.schema.roles import Schema

# The columns that hold a model's name and its forecast, where the files do not agree on any.
MODEL, VALUE = "(file)", "(forecast)"


def stack_files(schema: Schema) -> Schema:
    """One table, with any roles that follow from how its files differ."""
    parts: list[Any] = schema.parts
    if (names := schema.sources.models) is None:
        return schema
    options = schema.options
    named = [options.model, options.time, options.level, *(options.groups or [])]
    named += [] if options.in_columns else [options.value]
    for part in parts:
        for name in named:
            if name is not None:
                part.resolve(name)
    if schema.layout.output_type:
        _require_the_same_columns(parts, schema.table)

    is_one_set = options.columns is None and len(stems_of(list(parts[0].columns))) <= 1
    if options.model is not None or (
        options.in_columns and options.value is None and not is_one_set
    ):
        return replace(schema, table=stack(parts))
    if options.value is not None or options.in_columns:
        return replace(schema.setting(model=MODEL), table=stack(parts, names))
    return _by_their_columns(schema, parts, names)


def _require_the_same_columns(parts: list[Table], usual: Table) -> None:
    """A hub's tasks may change between seasons, but one odd file is a mistake."""
    for part in parts:
        absent = [name for name in usual.columns if not part.has(name)]
        if absent and sum(not other.has(absent[0]) for other in parts) == 1:
            raise InputError(f"{part.name} lacks the column {quoted(absent)}, unlike the others.")


def _by_their_columns(schema: Schema, parts: list[FileTable], names: list[str]) -> Schema:
    """Files that are parts of one wide table, or else that each hold their own models."""
    options = schema.options
    wanted = options.forecasts or []
    by_column = bool(wanted) and all(any(matches(x.columns, y) for x in parts) for y in wanted)
    own = [_candidates(part, schema.outcomes, options, by_column) for part in parts]
    counts = Counter(normalize_name(name) for columns in own for name in columns)
    several = [columns for columns in own if len(columns) > 1]
    if any(counts[normalize_name(name)] > 1 for columns in several for name in columns):
        return replace(schema, table=_parts_of_one(parts, own, options))

    pieces, models = [], []
    for source, part, file, columns in zip(schema.sources.parts, parts, names, own, strict=True):
        for column in columns:
            is_its_own = several and counts[normalize_name(column)] == 1
            models.append(str(column) if is_its_own else file)
            pieces.append(
                replace(part, columns=part.without(columns).columns | {VALUE: part.columns[column]})
            )
            schema = schema.marking(
                source,
                [column],
                "forecasts" if several else "value",
                f'the forecasts of "{models[-1]}"',
            )
    table = stack(pieces, models)
    if not schema.one_window:
        table.notes.append(forecast_columns_of_files(list(dict.fromkeys(chain(*own)))))
    forecasts = None if by_column else options.forecasts
    return replace(schema.setting(model=MODEL, value=VALUE, forecasts=forecasts), table=table)


def _candidates(
    part: Table, outcomes: Table | None, options: ReadOptions, by_column: bool
) -> list[Hashable]:
    """The columns of one file that could be forecasts."""
    free = part.without([*options.role_columns(), *(options.ignore or [])])
    if by_column:
        found = [x for name in options.forecasts or [] for x in matches(free.columns, name)]
    else:
        others = [name for name in free.columns if outcomes is None or not outcomes.has(name)]
        if outcomes is not None and all(why_not_a_forecast(part, name) for name in others):
            others += matches(part.columns, options.outcome)  # both files call their numbers alike
        times = [options.time] if options.time is not None else []
        times = times or [name for name in part.columns if holds_dates(part, name)][:1]
        skipped = passed_over(part, others, [part.resolve(name) for name in times])
        found = [name for name in others if name not in skipped]
    if not found:
        raise InputError(
            f"{part.name} has no column of forecasts among {quoted(part.columns)}. Name it with "
            f"{option('value')}, or leave the file out."
        )
    return list(dict.fromkeys(found))


def _parts_of_one(
    parts: list[FileTable], own: list[list[Hashable]], options: ReadOptions
) -> FileTable:
    """Wide files that hold the same forecasts, which must be of different cases."""
    table = stack(parts)
    labels = table.without([name for columns in own for name in columns])
    file = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    if len(labels.columns) > 1 or not labels.has(options.outcome):
        overlap = bool(Keys(labels, file).partnered(list(labels.columns)).any())
    else:
        outcomes = table.numbers(table.resolve(options.outcome))
        overlap = np.array_equal(outcomes[file == 0], outcomes[file == 1], equal_nan=True)
    if overlap:
        most = max(own, key=len)
        raise InputError(
            f"{table.name} hold the same cases, so each is taken for a model. But any of "
            f"{quoted(most)} could be its forecast: say which with {option('value')}."
        ).suggesting("--value", most[0])
    table.notes.append(files_joined_end_to_end())
    return table


def stack(parts: list[FileTable], models: list[str] | None = None) -> FileTable:
    """The rows of all the parts, with columns matched by name. One that a part lacks is empty."""
    names: dict[str, Hashable] = {}
    for part in parts:
        for name in part.columns:
            names.setdefault(normalize_name(name), name)
    columns = {name: _joined(parts, name) for name in names.values()}
    sizes, files = [len(part) for part in parts], pd.Categorical([part.name for part in parts])
    if models is not None:
        columns[MODEL] = pa.array(models).take(np.repeat(np.arange(len(parts)), sizes))
    notes = [note.about(part.name) for part in parts for note in part.notes]
    notes = list(dict.fromkeys(notes))
    if len(notes) > 4:
        notes[3:] = [more_notes_on_files(len(notes) - 3)]
    count = len(files.categories)
    return replace(
        parts[0],
        name=parts[0].name if count == 1 else counted(count, "file"),
        columns=columns,
        places=RowLocations(
            np.concatenate([part.places.rows for part in parts]), files.repeat(sizes)
        ),
        notes=notes,
        index=tuple({name for part in parts for name in part.index}),
        codes={} if any(part.codes != parts[0].codes for part in parts) else parts[0].codes,
        separator=None,
        decimal=".",
    )


def _joined(parts: list[FileTable], name: Hashable) -> pa.Array:
    """A column of all the parts, in which any number has a decimal point."""
    own = [part.find(name) for part in parts]
    arrays = [
        pa.nulls(len(part), pa.string()) if column is None else part.columns[column]
        for part, column in zip(parts, own, strict=True)
    ]
    if len({array.type for array in arrays}) > 1:
        arrays = [array.cast(pa.string()) for array in arrays]
    for number, (part, column) in enumerate(zip(parts, own, strict=True)):
        if column is not None and _may_have_decimal_commas(part, column):
            arrays[number] = pa.array(part.numbers(column), from_pandas=True).cast(pa.string())
    try:
        joined, start = pa.concat_arrays(arrays), 0
    except pa.ArrowInvalid:
        raise InputError(
            f'the files hold over 2 GiB of text in "{name}". Give fewer, or save them as Parquet.'
        ) from None
    for part, column, array in zip(parts, own, arrays, strict=True):
        if part.columns.get(column) is array:  # so that the cells are in memory once
            part.columns[column] = joined.slice(start, len(part))
        start += len(part)
    return joined


def _may_have_decimal_commas(part: FileTable, name: Hashable) -> bool:
    column = part.columns[name]
    if not pa.types.is_string(column.type):
        return False
    marks = b".," if part.separator == ";" or part.decimal == "," else b","
    if not any(mark in bytes(column.buffers()[2] or b"") for mark in marks):  # a short cut
        return False
    has_marks = pc.any(pc.match_substring_regex(column, f"[{marks.decode()}]")).as_py()
    return bool(has_marks) and part.kind(name) == "number"
