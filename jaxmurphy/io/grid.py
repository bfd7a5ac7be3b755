"""A file's cells as a grid of text, and the named columns that are cut out of that grid.

Throughout, a row is given by its position in the grid, from 0. Messages count rows from 1.
"""

from collections import Counter
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.formatting import counted, option
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_numbers import (
    UNCALCULATED,
    UNCALCULATED_PROBLEM,
    find_number_cells,
    normalize_cells,
    nullify_declared_missing,
)
from jaxmurphy.messages import file_messages

# A column name that is one word, such as "sales" or "q0.5".
PLAIN_NAME = r"[A-Za-z_][\w.-]*"

# The separators of text whose columns are aligned by blanks.
ALIGNED_SEPARATORS = (" ", "  ")


class CellKinds(NamedTuple):
    """Which cells in some rows of a file hold numbers, and which hold other text.

    A missing value is neither.
    """

    is_text: np.ndarray  # of shape (rows, columns)
    is_number: np.ndarray  # of shape (rows, columns)
    is_numeric_column: np.ndarray  # whether it has a number, and no more texts than numbers


class Grid(NamedTuple):
    """Every row of a file as text, including any titles, header and footnotes.

    A ragged row is one with more or fewer cells than most rows have. In `columns` it is cut or
    padded to fit, and `ragged_rows` holds all of its cells.
    """

    columns: list[pa.Array]
    ragged_rows: dict[int, list[str]]
    separator: str | None = None  # None for a workbook's sheet
    decimal: str | None = None  # the decimal mark, if it is known
    missing: tuple[str, ...] = ()  # the values that the user declared missing

    def read_row(self, row: int) -> list[str]:
        """Return all the cells of one row, without the spaces around them."""
        cells = self.ragged_rows.get(row) or [column[row].as_py() for column in self.columns]
        return [cell.strip() for cell in cells]

    def read_row_label(self, row: int) -> str:
        """Return the first cell of a row that is not empty. The row must not be blank."""
        return next(cell for cell in self.read_row(row) if cell)

    def classify_cells(self, rows: np.ndarray) -> CellKinds:
        """Tell which cells of these rows hold numbers, and which hold other text."""
        cells = pa.concat_arrays([column.take(rows) for column in self.columns])
        shape = len(self.columns), len(rows)
        is_number = find_number_cells(cells).reshape(shape).T
        is_present = normalize_cells(nullify_declared_missing(cells, self.missing)).is_valid()
        is_text = np.asarray(is_present).reshape(shape).T & ~is_number
        is_numeric_column = is_number.sum(axis=0) >= np.maximum(is_text.sum(axis=0), 1)
        return CellKinds(is_text, is_number, is_numeric_column)


def extract_named_columns(
    grid: Grid, header: int, data_rows: np.ndarray, file_name: str
) -> dict[str, pa.Array]:
    """Cut a table out of a file's text cells (`grid`), and return its columns by name.

    `header` is the position of the row of names, and `data_rows` are those of the rows to keep.

    A column without a name is called "Unnamed: 0" and so on, as in pandas. It is dropped if it is
    also empty. A name without a column gets a column of empty cells.
    """
    width = len(grid.columns)
    names = _read_column_names(grid, header, file_name)
    first, last = data_rows[0], data_rows[-1]
    if last - first < len(data_rows):  # the rows have no gaps, so a slice saves a copy
        columns = [column[first : last + 1] for column in grid.columns]
    else:
        columns = [column.take(data_rows) for column in grid.columns]

    if len(names) == width - 1 and not _is_empty(columns[-1]):
        names = ["", *names]  # R and pandas may leave the column of row names without a name
    while len(names) > width and not names[-1]:
        names.pop()
    _check_row_lengths(grid, data_rows, len(names), header, file_name)
    names += [""] * (width - len(names))
    columns += [pa.repeat("", len(data_rows)) for _ in names[width:]]

    require_distinct_names([name for name in names if name], f"{file_name}, row {header + 1}")
    return {
        name or f"Unnamed: {position}": column
        for position, (name, column) in enumerate(zip(names, columns, strict=True))
        if name or not _is_empty(column)
    }


def _read_column_names(grid: Grid, header: int, file_name: str) -> list[str]:
    """Return the header's cells with single spaces, and without the "#" that NumPy writes first."""
    names = [" ".join(cell.split()) for cell in grid.read_row(header)]
    if UNCALCULATED in names:
        raise InputError(f"{file_name}, row {header + 1}: a column's name {UNCALCULATED_PROBLEM}.")
    if names[0] == "#" and len(names) > len(grid.columns):
        return names[1:]
    return [names[0].removeprefix("# "), *names[1:]]


def require_distinct_names(names: list[str], place: str) -> None:
    """Raise if two columns have the same name. The error starts with `place`."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(f'{place}: duplicate column name "{repeated[0]}". Give each its own.')


def _is_empty(column: pa.Array) -> bool:
    """Return whether no cell of a column holds anything but spaces."""
    return not pc.max(pc.utf8_length(pc.utf8_trim_whitespace(column))).as_py()


def _check_row_lengths(
    grid: Grid, data_rows: np.ndarray, name_count: int, header: int, file_name: str
) -> None:
    """Raise if the cells of the header or of a data row cannot be matched to the columns.

    In delimited text, a row that is too short lacks its last cells, and only gets a warning. In
    text that is aligned by blanks, any of its cells may be the absent one, so it is an error.

    `header` and `data_rows` are positions of rows in `grid`, and `name_count` is how many column
    names the header has.
    """
    width = len(grid.columns)
    is_aligned = grid.separator in ALIGNED_SEPARATORS
    is_data_row = np.isin(np.array(list(grid.ragged_rows), int), data_rows)
    ragged_data_rows = dict(compress(grid.ragged_rows.items(), is_data_row))
    for row, cells in ragged_data_rows.items():
        surplus_text = "".join(cells[width:]).strip()
        if is_aligned or surplus_text:
            raise InputError(
                f"{file_name}, row {row + 1}: {counted(len(cells), 'cell')} where most rows have "
                f"{width}, so they cannot be matched to columns. Is a cell left out, or does one "
                "hold the separator without quotes?"
            )
    if name_count < width - 1 or (name_count > width and is_aligned):
        raise InputError(
            f"{file_name}, row {header + 1}: the header has {counted(name_count, 'name')}, but the "
            f"rows have {width} cells. See {option('separator')} and {option('header_row')}."
        )
    cells_needed = min(name_count, width)
    short_rows = [row for row, cells in ragged_data_rows.items() if len(cells) < cells_needed]
    if short_rows:
        warning = file_messages.rows_with_too_few_cells(len(short_rows), short_rows[0] + 1)
        warn(warning.about(file_name))
