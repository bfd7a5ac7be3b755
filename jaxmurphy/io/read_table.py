"""Open a file in any supported format: as a `FileTable`, or for users as a DataFrame."""

import os
import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.checks import require_choice, require_type
from jaxmurphy._utils.diagnostic import Diagnostic, note_texts
from jaxmurphy._utils.issue_warnings import recorded_warnings
from jaxmurphy._utils.type_aliases import DateOrder, DecimalMark, FilePath
from jaxmurphy.cases.diagnostic_table import tabulate_diagnostics
from jaxmurphy.cases.provenance import RowLocations
from jaxmurphy.cases.read_options import FileOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.archives import unpack
from jaxmurphy.io.arrow_columns import TypedColumns
from jaxmurphy.io.delimited import split_text
from jaxmurphy.io.excel import WORKBOOK_SIGNATURES, read_sheet
from jaxmurphy.io.file_table import FileTable
from jaxmurphy.io.grid import Grid
from jaxmurphy.io.header_detection import find_table
from jaxmurphy.io.parquet_feather_stata import Unread, read_parquet_dataset, read_typed_file
from jaxmurphy.io.parse_dates import DATE_ORDERS
from jaxmurphy.io.paths import is_parquet_dataset, read_bytes
from jaxmurphy.io.text_encoding import convert_to_utf8
from jaxmurphy.io.time_zones import find_zone
from jaxmurphy.io.unsupported_formats import refuse_unsupported_format
from jaxmurphy.messages import file_messages


def check_file_options(options: FileOptions) -> FileOptions:
    """Return the options unchanged, or raise if one has a wrong type or value."""
    require_type("sheet", options.sheet, str | Integral | None, "a sheet's name")
    require_type("separator", options.separator, str | None, "text")
    require_type("encoding", options.encoding, str | None, "the name of an encoding")
    require_type("header_row", options.header_row, Integral | None, "a row's number")
    if options.decimal is not None:
        require_choice("decimal", options.decimal, [".", ","])
    if options.date_order is not None:
        require_choice("date_order", options.date_order, DATE_ORDERS)
    if options.time_zone is not None:
        find_zone(options.time_zone)  # raises for an unknown zone
    return options


def normalise_missing_values(given: Any) -> tuple[str, ...]:
    """Return the user's `missing=`, which may be None, one value or several, as a tuple of text.

    >>> tuple(map(normalise_missing_values, [-999, ["M", 9999], None]))
    (('-999',), ('M', '9999'), ())
    """
    if given is None:
        return ()
    is_list = pd.api.types.is_list_like(given) and not isinstance(given, dict)
    values = list(given) if is_list else [given]
    for value in values:
        require_type("missing", value, str | Real, "a number or text, or a list of them")
    return tuple(map(str, values))


def open_table(path: Path, file_options: FileOptions, unread: Unread | None = None) -> FileTable:
    """Open a file, a folder of partitioned Parquet, or standard input for "-", as a table.

    The format is told from the content, and not from the name. `unread`, if given, takes all the
    column names and returns those that nothing will need. To save time, those columns may then hold
    only nulls.
    """
    name = "standard input" if str(path) == "-" else str(path)
    notes: list[Diagnostic] = []
    is_dataset = is_parquet_dataset(path)
    content = b"" if is_dataset else unpack(read_bytes(path, name), name, notes)
    refuse_unsupported_format(content, name)
    if file_options.sheet is not None and not content.startswith(WORKBOOK_SIGNATURES):
        raise InputError(f'{name} is not a workbook, so it has no sheet "{file_options.sheet}".')
    if is_dataset:
        typed: TypedColumns | None = read_parquet_dataset(path, notes)
    else:
        typed = read_typed_file(content, name, notes, unread)

    if typed is None:
        grid, name = _read_grid(content, name, file_options, notes)
        columns, row_numbers = find_table(grid, name, file_options.header_row, notes)
        separator, decimal = grid.separator, grid.decimal
    else:
        columns = typed.columns
        row_numbers = np.arange(max(map(len, columns.values()), default=0)) + 1
        separator, decimal = None, file_options.decimal
    table = FileTable(
        name=name,
        columns=columns,
        places=RowLocations.in_file(name, row_numbers),
        notes=notes,
        index=() if typed is None else typed.index_columns,
        date_order=file_options.date_order,
        time_zone=file_options.time_zone,
        missing=file_options.missing,
        separator=separator,
        decimal=decimal,
        codes={} if typed is None else typed.codes,
    )
    _drop_row_number_columns(table)
    return table


def _read_grid(
    content: bytes, file_name: str, file_options: FileOptions, notes: list[Diagnostic]
) -> tuple[Grid, str]:
    """Split the bytes of a workbook or a text file into a grid of text cells.

    Return the grid, and the name by which messages call it, which for a workbook includes the
    sheet.
    """
    if content.startswith(WORKBOOK_SIGNATURES):
        grid, sheet = read_sheet(
            content, file_name, file_options.sheet, file_options.decimal, notes
        )
        name = f'{file_name}, sheet "{sheet}"'
    else:
        text = convert_to_utf8(content, file_name, file_options.encoding, notes)
        grid = split_text(text, file_name, file_options.separator)
        name = file_name
    decimal = file_options.decimal or grid.decimal
    return grid._replace(decimal=decimal, missing=file_options.missing), name


def _drop_row_number_columns(table: FileTable) -> None:
    """Delete, in place, any unnamed column of row numbers that pandas or R wrote, and note it."""
    candidates = [name for name in table.columns if name not in table.index]
    for name in [name for name in candidates if _holds_row_numbers(table, name)]:
        del table.columns[name]
        table.notes.append(file_messages.row_numbers_skipped())


def _holds_row_numbers(table: FileTable, name: str) -> bool:
    """Return whether a column is an unnamed first one, of whole numbers that start below 1000."""
    if not re.fullmatch(r"Unnamed: 0(\.\d)?|__index_level_0__", name):
        return False
    labels = table.labels(name)
    return labels.dtype.kind == "i" and labels.min() < 1000  # larger ones may be years or dates


def read_table(
    path: FilePath,
    *,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    text: Iterable[str] = (),
    time: str | None = None,
    date_order: DateOrder | None = None,
    time_zone: str | None = None,
    missing: str | float | Iterable[str | float] | None = None,
) -> pd.DataFrame:
    """Read text, Excel, Parquet, Feather or Stata as people save them, compressed or not.

    Titles, notes and totals are left out, and `attrs["notes"]` or a warning says so. The first five
    options are needed only where a file is ambiguous, and the error then names the one to give.

    Args:
        path: a file, a folder of partitioned Parquet, or "-" for standard input.
        sheet: the name of a workbook's sheet.
        separator: the mark between cells: a character, "tab" or "space".
        decimal: the decimal mark, "." or ",".
        encoding: the encoding of a text file, such as "cp1251".
        header_row: the row of the column names, counting from 1.
        text: columns to keep as text.
        time: a column of dates, months, quarters or numbers. It is converted, and rows are sorted.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
        time_zone: the zone of times that state none, such as "Europe/Berlin". Times in a zone are
            given in UTC, but dates keep their own day.
        missing: one or several values that stand for a missing one, such as -999 or "M".

    Returns:
        The table, with its numbers as numbers. Its `attrs["notes"]` lists the notes' texts. Its
        `attrs["diagnostics"]` has a dict for each note and warning, with the keys "code",
        "kind", "text" and "option".

    Raises:
        InputError: if the file cannot be read, is too large or is ambiguous; or if a column of
            numbers has a cell that is no number. The error then gives that cell's row.

    >>> from tempfile import TemporaryDirectory
    >>> content = "Sales\\n\\nquarter;y\\n2020Q2;1.234,5\\n2020Q1;(2)"
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "f.csv").write_text(content)
    ...     read_table(Path(folder, "f.csv"), time="quarter")
         quarter       y
    0 2020-01-01    -2.0
    1 2020-04-01  1234.5
    """
    require_type("path", path, str | os.PathLike, "a path")
    require_type("text", text, Iterable, "a list of columns")
    require_type("time", time, str | Integral | None, "a column's name")
    file_options = FileOptions(
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        header_row=header_row,
        date_order=date_order,
        time_zone=time_zone,
        missing=normalise_missing_values(missing),
    )
    with recorded_warnings() as warnings:
        table = open_table(Path(path), check_file_options(file_options))
    frame = _convert_to_frame(table, [text] if isinstance(text, str) else text, time)
    # Plain text and dicts, because pandas copies and compares `attrs`, and writes them as JSON.
    frame.attrs["notes"] = note_texts(table.notes)
    frame.attrs["diagnostics"] = tabulate_diagnostics([*table.notes, *warnings]).to_dict("records")
    return frame


def _convert_to_frame(table: FileTable, text: Iterable[str], time: str | None) -> pd.DataFrame:
    """Return a table as a DataFrame, with each column in its natural type.

    The columns in `text` stay text. The column `time` becomes times, and the rows are sorted by it.
    """
    converted = {}
    for name in map(table.resolve, text):
        cells = pc.cast(table.columns[name], pa.string())
        converted[name] = pc.utf8_trim_whitespace(cells).to_pandas()
    time_column = None if time is None else table.resolve(time)
    if time_column is not None:
        converted[time_column] = table.times(time_column, exact=True)
    remaining = [name for name in table.columns if name not in converted]
    with ThreadPoolExecutor() as pool:  # pyarrow works outside Python's lock
        converted.update(zip(remaining, pool.map(table.values, remaining), strict=True))
    frame = pd.DataFrame({name: converted[name] for name in table.columns}, copy=False)
    if time_column is None:
        return frame
    return frame.sort_values(time_column, kind="stable", ignore_index=True)
