"""Read the files that keep their columns' types: Parquet, Feather and Stata."""

import io
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.errors import InputError
from jaxmurphy.io.arrow_columns import (
    UNNAMED_INDEX,
    TypedColumns,
    collect_typed_columns,
    list_index_levels,
    measure_decoded_bytes,
    simplify_column_types,
)
from jaxmurphy.io.netcdf import NETCDF_SIGNATURE, read_netcdf
from jaxmurphy.io.paths import PARQUET_SIGNATURE, list_dataset_parts, read_bytes, require_size
from jaxmurphy.messages import file_messages

if TYPE_CHECKING:  # pyarrow.parquet is slow to import
    from pyarrow.parquet import FileMetaData

_ARROW_FILE_SIGNATURE = b"ARROW1\0\0"
_ARROW_STREAM_SIGNATURE = b"\xff\xff\xff\xff"
_OLD_FEATHER_SIGNATURE = b"FEA1\0\0\0\0"
_STATA_SIGNATURE = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00")
_LZ4_FRAME_SIGNATURE = 0x184D2204
_ZSTD_FRAME_SIGNATURE = 0xFD2FB528

# Given the names of all of a file's columns, it returns those whose values nothing will need, in
# the file's order.
Unread = Callable[[list[str]], list[str]]


def read_typed_file(
    content: bytes, file_name: str, notes: list[Diagnostic], unread: Unread | None
) -> TypedColumns | None:
    """Return the table in a Parquet, Feather, NetCDF or Stata file, or None for any other file.

    `unread`, if given, takes all the column names and returns those that nothing will need. In a
    Parquet file, those columns are not read, and hold only nulls.
    """
    codes: dict[str, dict[str, float]] = {}
    if content.startswith(PARQUET_SIGNATURE):
        table, _ = _read_parquet(content, file_name, unread=unread)
    elif content.startswith(
        (_ARROW_FILE_SIGNATURE, _ARROW_STREAM_SIGNATURE, _OLD_FEATHER_SIGNATURE)
    ):
        table = _read_feather(content, file_name)
    elif NETCDF_SIGNATURE.match(content):
        table = simplify_column_types(read_netcdf(content, file_name, notes))
    elif _STATA_SIGNATURE.match(content):
        table, codes = _read_stata(content, file_name)
    else:
        return None
    return collect_typed_columns(table, file_name, notes)._replace(codes=codes)


def read_parquet_dataset(folder: Path, notes: list[Diagnostic]) -> TypedColumns:
    """Return the Parquet files in a folder as one table.

    A subfolder such as "site=north" gives its rows the column "site". The rows return to their
    order from before they were partitioned, if a stored pandas index tells it.
    """
    paths = list_dataset_parts(folder)
    if (folder / "_delta_log").exists():
        raise InputError(
            f"{folder} is a Delta table, whose files may hold deleted rows. Export it as Parquet."
        )
    parts = _read_dataset_parts(folder, paths)
    try:
        table = pa.concat_tables(parts, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"the parts of {folder} do not make one table: {error}.") from None
    has_several_parts = len(parts) > 1
    if has_several_parts and paths[0].parent != folder:
        order = _recover_row_order(table, [len(part) for part in parts])
        if order is None:
            notes.append(file_messages.rows_in_folder_order())
        else:
            table = table.take(order)
    return collect_typed_columns(table, str(folder), notes, has_several_parts)


def _read_dataset_parts(folder: Path, paths: list[Path]) -> list[pa.Table]:
    """Read the Parquet files at `paths`, which together make up the one table in `folder`.

    Return a table for each file. A file in a subfolder such as "site=north" gains the column
    "site". Raise if the files have different columns, or if together they pass the size limit.
    """
    parts: list[pa.Table] = []
    total_bytes = 0
    for path in paths:
        content = read_bytes(path, str(path))
        part, total_bytes = _read_parquet(content, str(path), total_bytes, str(folder))
        for subfolder in path.relative_to(folder).parts[:-1]:
            key, _, value = subfolder.partition("=")
            if unquote(key) not in part.column_names:
                label = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
                labels = pa.repeat(pa.scalar(label, pa.string()), len(part))
                part = part.append_column(unquote(key), labels)
                total_bytes += labels.nbytes
        if parts and set(part.column_names) != set(parts[0].column_names):
            unshared = min(set(part.column_names) ^ set(parts[0].column_names))
            raise InputError(f'only one of {paths[0]} and {path} has the column "{unshared}".')
        parts.append(part)
    return parts


def _recover_row_order(table: pa.Table, part_lengths: list[int]) -> np.ndarray | None:
    """Return the row positions that restore a table's order from before it was split into files.

    `table` is those files joined end to end, and `part_lengths` is each file's number of rows. The
    order comes from the stored pandas index. Its first level must hold whole numbers or times, with
    no null, and must rise within every file. Return None if the index cannot tell the order.
    """
    levels = [x for x in list_index_levels(table) if isinstance(x, str) and x in table.column_names]
    if not levels or table[levels[0]].null_count:
        return None
    index = table[levels[0]].to_pandas()
    if index.dtype.kind not in "iuM":
        return None
    are_row_numbers = UNNAMED_INDEX.fullmatch(levels[0]) and index.dtype.kind != "M"
    if are_row_numbers and not index.is_unique:  # they restart, as in frames that were stacked
        return None
    part_of_row = np.repeat(np.arange(len(part_lengths)), part_lengths)
    if not index.groupby(part_of_row).is_monotonic_increasing.all():
        return None
    return index.argsort(kind="stable").to_numpy()


def _read_parquet(
    content: bytes,
    file_name: str,
    earlier_bytes: int = 0,
    dataset_name: str | None = None,
    unread: Unread | None = None,
) -> tuple[pa.Table, int]:
    """Return a Parquet file's table, and its unpacked size plus `earlier_bytes`.

    That total is held to the size limit, both before and after the file is unpacked. If the file is
    one of several that make up a table, `earlier_bytes` is the size of those before it, and an
    error about the limit calls them all `dataset_name`. `unread`, if given, takes all the column
    names and returns those to skip, which then hold only nulls.
    """
    import pyarrow.parquet

    try:
        metadata = pyarrow.parquet.read_metadata(pa.BufferReader(content))
        names = metadata.schema.to_arrow_schema().names
        can_skip_by_name = len(set(names)) == metadata.num_columns
        skipped = unread(names) if unread and can_skip_by_name else []
        stated_bytes = _estimate_parquet_bytes(metadata, skipped)
        require_size(earlier_bytes + stated_bytes, dataset_name or file_name)

        # Text that repeats stays in a dictionary until its full size is known.
        text_columns = [
            column.path
            for column in metadata.schema
            if column.physical_type == "BYTE_ARRAY" and column.path == column.name
        ]
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), read_dictionary=text_columns)
        table = file.read([name for name in names if name not in skipped] if skipped else None)
        total_bytes = earlier_bytes + max(stated_bytes, measure_decoded_bytes(table))
        require_size(total_bytes, dataset_name or file_name)

        table = simplify_column_types(table)
        if skipped:
            nulls = pa.nulls(metadata.num_rows, pa.string())
            for name in skipped:
                table = table.add_column(names.index(name), name, nulls)
        return table, total_bytes
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file_name} is a damaged Parquet file: {error}") from None


def _estimate_parquet_bytes(metadata: "FileMetaData", skipped: list[str]) -> int:
    """Estimate the unpacked bytes of a Parquet file, without the columns that are `skipped`.

    The estimate is the size that the file states, or 8 bytes for each value if that is more, since
    Parquet may encode a long run of values in a few bytes.
    """
    kept = [i for i in range(metadata.num_columns) if metadata.schema[i].path not in skipped]
    stated_bytes = 0
    for row_group in map(metadata.row_group, range(metadata.num_row_groups)):
        stated_bytes += sum(row_group.column(i).total_uncompressed_size for i in kept)
    return max(stated_bytes, 8 * metadata.num_rows * len(kept))


def _read_feather(content: bytes, file_name: str) -> pa.Table:
    """Return the table in a Feather file, or an Arrow file or stream, within the size limit."""
    require_size(_sum_compressed_buffer_lengths(content), file_name)
    try:
        if content.startswith(_OLD_FEATHER_SIGNATURE):
            from pyarrow import feather

            table = feather.read_table(pa.BufferReader(content))
        elif content.startswith(_ARROW_FILE_SIGNATURE):
            table = pa.ipc.open_file(content).read_all()
        else:
            table = pa.ipc.open_stream(content).read_all()
        table.validate(full=True)
        cell_count = len(table) * table.num_columns
        require_size(max(8 * cell_count, measure_decoded_bytes(table)), file_name)
        return simplify_column_types(table)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file_name} is a damaged Feather or Arrow file: {error}") from None


def _sum_compressed_buffer_lengths(content: bytes) -> float:
    """Return how many bytes an Arrow file's compressed buffers unpack to, without unpacking them.

    Each such buffer lies at a multiple of eight bytes. It starts with its unpacked length, in eight
    bytes, and then comes the signature of an LZ4 or a Zstandard frame.
    """
    words = np.frombuffer(content, "<i8", len(content) // 8)
    next_four_bytes = words.view("<u4")[2::2]
    is_length = (next_four_bytes == _LZ4_FRAME_SIGNATURE) | (
        next_four_bytes == _ZSTD_FRAME_SIGNATURE
    )
    lengths = words[:-1][is_length]
    is_plausible = (lengths > 0) & (lengths < 2**40)
    return lengths[is_plausible].sum(dtype=float)


def _read_stata(content: bytes, file_name: str) -> tuple[pa.Table, dict[str, dict[str, float]]]:
    """Return a Stata file's table, and for each labelled column the number behind each label.

    A column shows its value labels, such as "dry" and "wet" for 0 and 1, only if each of its values
    has a different label. Otherwise it keeps its numbers.
    """
    try:
        with pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as file:
            frame = file.read()
            has_value_labels = bool(file.value_labels())
        labelled_columns = _read_stata_labels(content, list(frame)) if has_value_labels else {}
        codes = {}
        for name, labels in labelled_columns.items():
            numbers = frame[name].dropna().astype(float)
            number_by_label = dict(zip(labels.dropna(), numbers, strict=True))
            if all(isinstance(label, str) for label in number_by_label):
                frame[name] = labels.astype(object)
                codes[name] = number_by_label
        return simplify_column_types(pa.Table.from_pandas(frame, preserve_index=False)), codes
    except StopIteration:
        raise InputError(f"{file_name} has column names, but no rows of data.") from None
    except (ValueError, LookupError, OverflowError, OSError, struct.error) as error:
        raise InputError(f"{file_name} is a Stata file that cannot be read: {error}") from None


def _read_stata_labels(content: bytes, columns: list[str]) -> dict[str, pd.Series]:
    """Return those of a Stata file's `columns` that have value labels, with the labels as values.

    pandas refuses the whole request if one column has the same label for two values. The columns
    are then halved until that one is alone, and it is left out.
    """
    try:
        frame = pd.read_stata(io.BytesIO(content), columns=columns)
    except ValueError:
        if len(columns) <= 1:
            return {}
        first_half = _read_stata_labels(content, columns[::2])
        return first_half | _read_stata_labels(content, columns[1::2])
    return dict(frame.select_dtypes("category").items())
