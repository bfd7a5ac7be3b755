"""Reduce Arrow's many column types to a few simple ones, and interpret a stored pandas index."""

import json
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.parallel import map_arrays
from jaxmurphy.errors import InputError
from jaxmurphy.io.grid import require_distinct_names
from jaxmurphy.messages import file_messages

# The column names under which pandas and Dask store an index that has no name.
UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")

# Frequencies as older releases of pandas wrote them, and as pandas spells them now.
_RENAMED_FREQUENCIES = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


class TypedColumns(NamedTuple):
    """The columns that were read from a file that stores their types, such as Parquet or Stata."""

    columns: dict[str, pa.Array]
    index_columns: tuple[str, ...]  # the columns that were a pandas index
    codes: dict[str, dict[str, float]]  # for Stata's value labels, the number behind each label


def join_chunks(column: pa.ChunkedArray) -> pa.Array:
    """Return a chunked column as one array. A single chunk is not copied."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def measure_decoded_bytes(table: pa.Table) -> int:
    """Return about how many bytes a table will take once every row has its own copy of its text.

    Dictionaries and views let many rows share one text, so a small table may expand hugely.
    """
    size = table.get_total_buffer_size()
    for column in table.columns:
        for chunk in column.chunks:
            if isinstance(chunk, pa.DictionaryArray) and _is_text_type(chunk.type.value_type):
                lengths = pc.binary_length(chunk.dictionary.cast(pa.large_binary()))
                size += pc.sum(lengths.take(chunk.indices)).as_py() or 0
            elif str(chunk.type) in ("string_view", "binary_view") and len(chunk):
                # Each view has 16 bytes, of which the first four are the length of its text.
                view_lengths = np.frombuffer(chunk.buffers()[1], np.uint32)[::4]
                size += int(view_lengths.sum(dtype=np.int64))
    return size


def _is_text_type(data_type: pa.DataType) -> bool:
    """Return whether a type is string or binary, in its plain, large or view form."""
    return str(data_type).removeprefix("large_").removesuffix("_view") in ("string", "binary")


def simplify_column_types(table: pa.Table) -> pa.Table:
    """Return the table with each column as one array of a simple type. Its metadata are kept."""
    columns_and_fields = list(zip(table.columns, table.schema, strict=True))
    columns = map_arrays(lambda pair: _simplify_column(*pair), columns_and_fields, len(table))
    return pa.table(columns, table.column_names).replace_schema_metadata(table.schema.metadata)


def _simplify_column(column: pa.ChunkedArray, field: pa.Field) -> pa.Array:
    """Return a column as one array of numbers, booleans, times or plain strings.

    Dictionaries are decoded, and pandas periods become their starts. Decimals, lists, structs,
    bytes and all kinds of string become plain strings.
    """
    if pa.types.is_dictionary(column.type):
        value_type = column.type.value_type
        if str(value_type) == "string_view":
            value_type = pa.string()
        chunks = [chunk.dictionary.cast(value_type).take(chunk.indices) for chunk in column.chunks]
        column = pa.chunked_array(chunks, value_type)
    array = join_chunks(column)

    # Periods are an extension type once pandas has told pyarrow of its types, and metadata before.
    metadata = field.metadata or {}
    period_frequency = None
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        period_frequency = json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    if isinstance(array, pa.ExtensionArray):
        period_frequency = getattr(array.type, "freq", None)
        array = array.storage
    if period_frequency is not None:
        return _convert_periods_to_starts(array, period_frequency)

    if pa.types.is_nested(array.type) or "binary" in str(array.type):
        return pa.array(map(str, array.to_pylist()), pa.string())
    if _is_text_type(array.type) or pa.types.is_decimal(array.type) or pa.types.is_null(array.type):
        return array.cast(pa.string())
    return array


def _convert_periods_to_starts(ordinals: pa.Array, frequency: str) -> pa.Array:
    """Return the time at which each pandas period starts, given its count of periods since 1970."""
    frequency = re.sub(r"(?<![A-Z-])[AHTSLUN]\b", lambda x: _RENAMED_FREQUENCIES[x[0]], frequency)
    if frequency == "B":  # pandas deprecates periods of business days
        days = np.busday_offset(np.datetime64("1970-01-01"), ordinals.fill_null(0).to_numpy())
        return pa.array(days.astype("M8[s]"), mask=np.asarray(ordinals.is_null()))
    counts = ordinals.fill_null(pd.NaT.value).to_numpy()
    return pa.array(pd.PeriodIndex.from_ordinals(counts, freq=frequency).start_time)


def list_index_levels(table: pa.Table) -> list[str | dict[str, Any]]:
    """Return each level of the stored pandas index: a column's name, or a dict for a range."""
    return (table.schema.pandas_metadata or {}).get("index_columns", [])


def collect_typed_columns(
    table: pa.Table, file_name: str, notes: list[Diagnostic], has_several_parts: bool = False
) -> TypedColumns:
    """Return an Arrow table's columns by name, and tell which of them were a pandas index.

    A named range index, which pandas stores only as metadata, becomes a column. That cannot be done
    with `has_several_parts`, which says that the table was joined from several files. An unnamed
    index of row numbers is skipped. Whatever is left out is recorded in `notes`.
    """
    if not len(table):
        raise InputError(f"{file_name} has column names, but no rows of data.")
    levels = list_index_levels(table)
    index_fields = [level for level in levels if isinstance(level, str)]
    for level in levels:
        if isinstance(level, dict) and level["name"] not in (None, *table.column_names):
            name = str(level["name"])
            bounds = level["start"], level["stop"], level["step"]
            if has_several_parts or len(range(*bounds)) != len(table):
                notes.append(file_messages.index_not_stored(name))
            else:
                table = table.add_column(0, name, [np.arange(*bounds)])
                index_fields.append(name)

    names = [" ".join(name.split()) for name in table.column_names]
    require_distinct_names(names, file_name)
    columns = {}
    index_columns = []
    for name, column, field in zip(names, table.columns, table.schema, strict=True):
        is_unnamed_index = UNNAMED_INDEX.fullmatch(name)
        if is_unnamed_index and pa.types.is_integer(column.type) and not _may_be_dates(column):
            notes.append(file_messages.row_numbers_skipped())
            continue
        columns[name] = join_chunks(column)
        if is_unnamed_index or field.name in index_fields:
            index_columns.append(name)
    return TypedColumns(columns, tuple(index_columns), codes={})


def _may_be_dates(integers: pa.ChunkedArray) -> bool:
    """Return whether whole numbers are all like 2020, all like 202001 or all like 20200131."""
    extremes = pc.min_max(integers).as_py()
    low, high = extremes["min"] or 0, extremes["max"] or 0
    return any(1800 * unit <= low and high < 2200 * unit for unit in (1, 100, 10**4))
