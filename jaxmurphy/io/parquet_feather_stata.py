"""Files that keep their columns' types: Parquet, Feather and Stata."""

import io
import json
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.parallel import map_arrays
from jaxmurphy.errors import InputError
from jaxmurphy.io.delimited import as_one_array
from jaxmurphy.io.header_detection import require_distinct
from jaxmurphy.io.netcdf import NETCDF, read_netcdf
from jaxmurphy.io.paths import PARQUET, dataset_parts, read_bytes, require_size
from jaxmurphy.messages import file_messages

_ARROW_FILE, _ARROW_STREAM, _OLD_FEATHER = b"ARROW1\0\0", b"\xff\xff\xff\xff", b"FEA1\0\0\0\0"
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00")
_UNNAMED = re.compile(r"__index_level_\d+__|__null_dask_index__")
_LZ4, _ZSTD = 0x184D2204, 0xFD2FB528  # how their frames start
_OLD_FREQUENCIES = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}

# Given the names of all the columns: those, in order, whose values nothing will need.
Unread = Callable[[list[str]], list[str]]


class TypedColumns(NamedTuple):
    columns: dict[str, pa.Array]
    labelling: tuple[str, ...]  # the columns that were pandas' index
    codes: dict[str, dict[str, float]]  # for columns of value labels, the number behind each


def read_typed(
    content: bytes, name: str, notes: list[Diagnostic], unread: Unread | None
) -> TypedColumns | None:
    """The table in a file of one of these formats, or None for any other."""
    if content.startswith(PARQUET):
        return _typed(_read_parquet(content, name, unread=unread)[0], name, notes)
    if content.startswith((_ARROW_FILE, _ARROW_STREAM, _OLD_FEATHER)):
        return _typed(_read_feather(content, name), name, notes)
    if NETCDF.match(content):
        return _typed(_plain(read_netcdf(content, name, notes)), name, notes)
    if _STATA.match(content):
        stored, codes = _read_stata(content, name)
        return _typed(stored, name, notes)._replace(codes=codes)
    return None


def read_dataset(folder: Path, notes: list[Diagnostic]) -> TypedColumns:
    """The parts of a Parquet table as one, with the keys in the folders' names as columns."""
    name, parts, size, paths = str(folder), list[pa.Table](), 0, dataset_parts(folder)
    if (folder / "_delta_log").exists():
        raise InputError(
            f"{name} is a Delta table, whose files may hold deleted rows. Export it as Parquet."
        )
    for path in paths:
        part, size = _read_parquet(read_bytes(path, str(path)), str(path), size, name)
        for key, _, value in (x.partition("=") for x in path.relative_to(folder).parts[:-1]):
            if unquote(key) not in part.column_names:
                label = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
                labels = pa.repeat(pa.scalar(label, pa.string()), len(part))
                part, size = part.append_column(unquote(key), labels), size + labels.nbytes
        if parts and set(part.column_names) != set(parts[0].column_names):
            odd = min(set(part.column_names) ^ set(parts[0].column_names))
            raise InputError(f'only one of {paths[0]} and {path} has the column "{odd}".')
        parts.append(part)
    try:
        stored = pa.concat_tables(parts, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"the parts of {name} do not make one table: {error}.") from None
    if len(parts) > 1 and paths[0].parent != folder:
        order = _order_before_partition(stored, [len(part) for part in parts])
        if order is None:
            notes.append(file_messages.rows_in_folder_order())
        else:
            stored = stored.take(order)
    return _typed(stored, name, notes, in_parts=len(parts) > 1)


def _order_before_partition(stored: pa.Table, lengths: list[int]) -> np.ndarray | None:
    """The order of pandas' stored index, if every part is in that order."""
    levels = [x for x in _index_levels(stored) if x in stored.column_names]
    if not levels or stored[levels[0]].null_count:
        return None
    labels = stored[levels[0]].to_pandas()
    if labels.dtype.kind not in "iuM" or (_UNNAMED.fullmatch(levels[0]) and _restarts(labels)):
        return None
    within = labels.groupby(np.repeat(np.arange(len(lengths)), lengths))
    return (
        labels.argsort(kind="stable").to_numpy() if within.is_monotonic_increasing.all() else None
    )


def _restarts(labels: pd.Series) -> bool:
    return labels.dtype.kind != "M" and not labels.is_unique


def _read_parquet(
    content: bytes, name: str, size: int = 0, whole: str | None = None, unread: Unread | None = None
) -> tuple[pa.Table, int]:
    """The table, and its unpacked size added to that of earlier parts of the `whole`."""
    import pyarrow.parquet

    try:
        facts = pyarrow.parquet.read_metadata(pa.BufferReader(content))
        names = facts.schema.to_arrow_schema().names
        skipped = unread(names) if unread and len(set(names)) == facts.num_columns else []
        kept = [i for i in range(facts.num_columns) if facts.schema[i].path not in skipped]
        groups = list(map(facts.row_group, range(facts.num_row_groups)))
        stated = sum(x.column(i).total_uncompressed_size for x in groups for i in kept)
        least = max(stated, 8 * facts.num_rows * len(kept))
        require_size(size + least, whole or name)
        # Text that repeats stays coded until its full size is known.
        text = [
            x.path for x in facts.schema if x.physical_type == "BYTE_ARRAY" and x.path == x.name
        ]
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), read_dictionary=text)
        stored = file.read([x for x in names if x not in skipped] if skipped else None)
        size += max(least, _decoded_size(stored))
        require_size(size, whole or name)
        stored, empty = _plain(stored), pa.nulls(facts.num_rows * bool(skipped), pa.string())
        for column in skipped:
            stored = stored.add_column(names.index(column), column, empty)
        return stored, size
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file: {error}") from None


def _read_feather(content: bytes, name: str) -> pa.Table:
    # Each compressed buffer starts with its unpacked length, at a multiple of eight bytes.
    words = np.frombuffer(content, "<i8", len(content) // 8)
    marks = words.view("<u4")[2::2]
    lengths = words[:-1][(marks == _LZ4) | (marks == _ZSTD)]
    require_size(lengths[(lengths > 0) & (lengths < 2**40)].sum(dtype=float), name)
    try:
        if content.startswith(_OLD_FEATHER):
            from pyarrow import feather

            stored = feather.read_table(pa.BufferReader(content))
        else:
            start = pa.ipc.open_file if content.startswith(_ARROW_FILE) else pa.ipc.open_stream
            stored = start(content).read_all()
        stored.validate(full=True)
        require_size(max(8 * len(stored) * stored.num_columns, _decoded_size(stored)), name)
        return _plain(stored)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Feather or Arrow file: {error}") from None


def _read_stata(content: bytes, name: str) -> tuple[pa.Table, dict[str, dict[str, float]]]:
    """A column shows its value labels if each of its values has one of its own."""
    try:
        with pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as file:
            frame, labelled = file.read(), bool(file.value_labels())
        codes = {}
        for column, labels in _stata_labels(content, list(frame)).items() if labelled else []:
            found = dict(zip(labels.dropna(), frame[column].dropna().astype(float), strict=True))
            if all(isinstance(label, str) for label in found):
                frame[column], codes[column] = labels.astype(object), found
        return _plain(pa.Table.from_pandas(frame, preserve_index=False)), codes
    except StopIteration:
        raise InputError(f"{name} has column names, but no rows of data.") from None
    except (ValueError, LookupError, OverflowError, OSError, struct.error) as error:
        raise InputError(f"{name} is a Stata file that cannot be read: {error}") from None


def _decoded_size(stored: pa.Table) -> int:
    size = stored.get_total_buffer_size()
    for chunk in (x for column in stored.columns for x in column.chunks):
        if isinstance(chunk, pa.DictionaryArray) and _is_text(chunk.type.value_type):
            lengths = pc.binary_length(chunk.dictionary.cast(pa.large_binary()))
            size += pc.sum(lengths.take(chunk.indices)).as_py() or 0
        elif str(chunk.type) in ("string_view", "binary_view") and len(chunk):
            # Views may share their text. Each has 16 bytes, and starts with its length.
            size += int(np.frombuffer(chunk.buffers()[1], np.uint32)[::4].sum(dtype=np.int64))
    return size


def _is_text(kind: pa.DataType) -> bool:
    return str(kind).removeprefix("large_").removesuffix("_view") in ("string", "binary")


def _plain(stored: pa.Table) -> pa.Table:
    both = list(zip(stored.columns, stored.schema, strict=True))
    columns = map_arrays(lambda x: _plain_column(*x), both, len(stored))
    return pa.table(columns, stored.column_names).replace_schema_metadata(stored.schema.metadata)


def _plain_column(column: pa.ChunkedArray, field: pa.Field) -> pa.Array:
    """One array of a simple type, without dictionaries, decimals or other kinds of string."""
    if pa.types.is_dictionary(column.type):
        kind = column.type.value_type
        kind = pa.string() if str(kind) == "string_view" else kind
        chunks = [x.dictionary.cast(kind).take(x.indices) for x in column.chunks]
        column = pa.chunked_array(chunks, kind)
    array, extension = as_one_array(column), field.metadata or {}
    frequency = None
    if extension.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(extension[b"ARROW:extension:metadata"])["freq"]
    if isinstance(array, pa.ExtensionArray):  # only once pandas has told pyarrow of its types
        array, frequency = array.storage, getattr(array.type, "freq", None)
    if frequency is not None:
        return _period_starts(array, frequency)
    if pa.types.is_nested(array.type) or "binary" in str(array.type):
        return pa.array(map(str, array.to_pylist()), pa.string())
    textual = _is_text(array.type) or pa.types.is_decimal(array.type)
    return array.cast(pa.string()) if textual or pa.types.is_null(array.type) else array


def _period_starts(ordinals: pa.Array, frequency: str) -> pa.Array:
    frequency = re.sub(r"(?<![A-Z-])[AHTSLUN]\b", lambda x: _OLD_FREQUENCIES[x[0]], frequency)
    if frequency == "B":  # pandas deprecates these periods
        days = np.busday_offset(np.datetime64("1970-01-01"), ordinals.fill_null(0).to_numpy())
        return pa.array(days.astype("M8[s]"), mask=np.asarray(ordinals.is_null()))
    numbers = ordinals.fill_null(pd.NaT.value).to_numpy()
    return pa.array(pd.PeriodIndex.from_ordinals(numbers, freq=frequency).start_time)


def _index_levels(stored: pa.Table) -> list:
    """Each level of pandas' index: a column's name, or a dict that describes a range."""
    return (stored.schema.pandas_metadata or {}).get("index_columns", [])


def _typed(
    stored: pa.Table, name: str, notes: list[Diagnostic], in_parts: bool = False
) -> TypedColumns:
    if not len(stored):
        raise InputError(f"{name} has column names, but no rows of data.")
    levels = [x for x in _index_levels(stored) if isinstance(x, str)]
    for level in _index_levels(stored):
        if isinstance(level, dict) and level["name"] not in (None, *stored.column_names):
            start, stop, step = level["start"], level["stop"], level["step"]
            if in_parts or len(range(start, stop, step)) != len(stored):
                notes.append(file_messages.index_not_stored(str(level["name"])))
                continue
            stored = stored.add_column(0, str(level["name"]), [np.arange(start, stop, step)])
            levels.append(str(level["name"]))
    names = [" ".join(column.split()) for column in stored.column_names]
    require_distinct(names, name)
    columns, index = {}, []
    for label, column, field in zip(names, stored.columns, stored.schema, strict=True):
        unnamed = _UNNAMED.fullmatch(label)
        if unnamed and pa.types.is_integer(column.type) and not _may_be_dates(column):
            notes.append(file_messages.row_numbers_skipped())
            continue
        columns[label] = as_one_array(column)
        if unnamed or field.name in levels:
            index.append(label)
    return TypedColumns(columns, tuple(index), {})


def _may_be_dates(numbers: pa.ChunkedArray) -> bool:
    """Whether whole numbers are all like 2020, 202001 or 20200131."""
    low, high = (x or 0 for x in pc.min_max(numbers).as_py().values())
    return any(1800 * unit <= low and high < 2200 * unit for unit in (1, 100, 10**4))


def _stata_labels(content: bytes, columns: list[str]) -> dict[str, pd.Series]:
    """Those of the columns that have value labels, as the labels."""
    try:
        frame = pd.read_stata(io.BytesIO(content), columns=columns)
    except ValueError:  # some column has one label for two values, so find the others
        halves = [columns[::2], columns[1::2]] if columns[1:] else []
        return {name: x for half in halves for name, x in _stata_labels(content, half).items()}
    return dict(frame.select_dtypes("category").items())
