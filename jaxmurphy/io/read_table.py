"""From a path to a table."""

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
from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.type_aliases import DateOrder, DecimalMark, FilePath
from jaxmurphy.cases.provenance import RowLocations
from jaxmurphy.cases.read_options import FileOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.archives import unpacked
from jaxmurphy.io.delimited import Grid, as_utf8, split_text
from jaxmurphy.io.excel import WORKBOOK, read_sheet
from jaxmurphy.io.file_table import FileTable
from jaxmurphy.io.header_detection import find_table
from jaxmurphy.io.parquet_feather_stata import Unread, read_dataset, read_typed
from jaxmurphy.io.parse_dates import DATE_ORDERS
from jaxmurphy.io.paths import is_dataset, read_bytes
from jaxmurphy.io.time_zones import find_zone
from jaxmurphy.io.unsupported_formats import refuse_foreign
from jaxmurphy.messages import file_messages


def checked_file_options(options: FileOptions) -> FileOptions:
    """Return the options unchanged, or raise if one has a wrong type or value."""
    require_type("sheet", options.sheet, str | Integral | None, "a sheet's name")
    require_type("separator", options.separator, str | None, "text")
    require_type("encoding", options.encoding, str | None, "the name of an encoding")
    require_type("header_row", options.header_row, Integral | None, "a row's number")
    for name, choices in ("decimal", [".", ","]), ("date_order", DATE_ORDERS):
        if getattr(options, name) is not None:
            require_choice(name, getattr(options, name), choices)
    if options.time_zone is not None:
        find_zone(options.time_zone)
    return options


def as_missing(given: Any) -> tuple[str, ...]:
    """One or several values that stand for a missing one, numbers or text, as text."""
    if given is None:
        return ()
    several = pd.api.types.is_list_like(given) and not isinstance(given, dict)
    values = list(given) if several else [given]
    for value in values:
        require_type("missing", value, str | Real, "a number or text, or a list of them")
    return tuple(map(str, values))


def open_table(path: Path, file_options: FileOptions, unread: Unread | None = None) -> FileTable:
    """The kind of file is told by its content. Columns that may stay `unread` may be empty."""
    sheet, decimal = file_options.sheet, file_options.decimal
    name, notes = "standard input" if str(path) == "-" else str(path), list[Diagnostic]()
    in_parts = is_dataset(path)
    content = b"" if in_parts else unpacked(read_bytes(path, name), name, notes)
    refuse_foreign(content, name)
    if sheet is not None and not content.startswith(WORKBOOK):
        raise InputError(f'{name} is not a workbook, so it has no sheet "{sheet}".')
    typed = read_dataset(path, notes) if in_parts else read_typed(content, name, notes, unread)
    if typed is not None:
        (columns, index, codes), grid = typed, Grid([], {}, decimal=decimal)
        rows = np.arange(max(map(len, columns.values()), default=0)) + 1
    else:
        if content.startswith(WORKBOOK):
            grid, sheet = read_sheet(content, name, sheet, decimal, notes)
            name += f', sheet "{sheet}"'
        else:
            grid = split_text(
                as_utf8(content, name, file_options.encoding, notes), name, file_options.separator
            )
        grid = grid._replace(decimal=decimal or grid.decimal, missing=file_options.missing)
        (columns, rows), index, codes = (
            find_table(grid, name, file_options.header_row, notes),
            (),
            {},
        )
    table = FileTable(
        name=name,
        columns=columns,
        places=RowLocations.in_file(name, rows),
        notes=notes,
        index=index,
        date_order=file_options.date_order,
        time_zone=file_options.time_zone,
        missing=file_options.missing,
        separator=grid.separator,
        decimal=grid.decimal,
        codes=codes,
    )
    for column in [x for x in columns if x not in index and _is_row_index(table, x)]:
        del columns[column]
        notes.append(file_messages.row_numbers_skipped())
    return table


def _is_row_index(table: FileTable, name: str) -> bool:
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
        separator: between cells: a character, "tab" or "space".
        decimal: the decimal mark, "." or ",".
        encoding: the text's, such as "cp1251".
        header_row: the row of the column names, counting from 1.
        text: columns to keep as text.
        time: a column of dates, months, quarters or numbers. It is converted, and rows are sorted.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
        time_zone: the zone of times that state none, such as "Europe/Berlin". Times in a zone are
            given in UTC, but dates keep their own day.
        missing: one or several values that stand for a missing one, such as -999 or "M".

    Returns:
        The table, with its numbers as numbers.

    Raises:
        InputError: if the file cannot be read, is too large or is ambiguous; or for one dirty cell
            in a column of numbers, with its row.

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
        missing=as_missing(missing),
    )
    table = open_table(Path(path), checked_file_options(file_options))
    ready = {
        name: pc.utf8_trim_whitespace(pc.cast(table.columns[name], pa.string())).to_pandas()
        for name in map(table.resolve, [text] if isinstance(text, str) else text)
    }
    order = None if time is None else table.resolve(time)
    if order is not None:
        ready[order] = table.times(order, exact=True)
    with ThreadPoolExecutor() as pool:  # pyarrow works outside Python's lock
        columns = pool.map(lambda x: ready[x] if x in ready else table.values(x), table.columns)
        frame = pd.DataFrame(dict(zip(table.columns, columns, strict=True)), copy=False)
    if order is not None:
        frame = frame.sort_values(order, kind="stable", ignore_index=True)
    frame.attrs["notes"] = [note.text for note in table.notes]
    return frame
