"""Find the table in a grid: its header, its data rows, and the titles, notes and totals around it.

Throughout, a row is given by its position in the grid, from 0. Messages count rows from 1.
"""

import operator
import re
from itertools import takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import option
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.io.grid import PLAIN_NAME, Grid, extract_named_columns
from jaxmurphy.io.parse_numbers import MISSING, detect_decimal_mark, parse_numbers
from jaxmurphy.messages import file_messages

# The header lies within this many rows of the top, and footnotes within as many of the bottom.
ROWS_SEARCHED = 300

# The characters with which people draw a horizontal line, as in "-----" or "=====".
_LINE_CHARACTERS = "-=:+_`"
# The label of a row that sums up the others, such as "Grand total" or "Mean".
_SUMMARY_LABEL = re.compile(
    r"\W*((grand|sub|overall) ?)?((totals?|totale|sum|summe|gesamt)\b.*"
    r"|(mean|average|avg|median|count|min|max|std|rmse|mae|mse)\W*)",
    re.IGNORECASE,
)
# A label that may name a period, such as "Jun 2020" or "2020Q3".
_PERIOD_LABEL = re.compile(r"[^\W\d]{0,9}[\W_]{0,2}\d[\d\W]*([^\W\d]{1,9}[\d\W]*\d)?[^\W\d]{0,3}")
_DATE = re.compile(r"\d{4}-\d\d|\d\d?[-/.]\d\d?[-/.]\d\d")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# The start of a cell that is surely no number: "north", "2020-01" or "3 March".
_PLAIN_LABEL = re.compile(r"^[A-Za-z]|^\d{4}-\d\d|^\d+ [A-Za-z]")


def find_table(
    grid: Grid, file_name: str, header_row: int | None, notes: list[Diagnostic]
) -> tuple[dict[str, pa.Array], np.ndarray]:
    """Find the table among a file's text cells (`grid`), and drop the titles and notes around it.

    Return its columns by name, and each data row's number in the file, from 1.

    `header_row` counts from 1 too, and is detected if it is None. Titles and blank rows are
    skipped, with an entry in `notes`. Comments, footnotes and totals are left out with a warning.
    """
    if not grid.columns:
        raise InputError(f"{file_name} is empty.")
    first_cells = pc.utf8_trim_whitespace(grid.columns[0])
    is_blank = _find_blank_rows(grid, first_cells)
    is_comment = _find_comment_rows(grid, first_cells)
    rows = np.flatnonzero(~is_blank)
    if not rows.size:
        raise InputError(f"{file_name} is empty.")
    if header_row in (None, 1) and not (is_blank | is_comment).any() and _is_plain_table(grid):
        return extract_named_columns(grid, 0, rows[1:], file_name), rows[1:] + 1

    if header_row is None:
        header, is_numeric_column = _find_header(grid, rows[:ROWS_SEARCHED], is_comment, file_name)
    elif header_row - 1 in rows:
        header = header_row - 1
        first_rows = rows[rows > header][:ROWS_SEARCHED]
        is_numeric_column = grid.classify_cells(first_rows).is_numeric_column
    else:
        raise InputError(f"{file_name} has nothing in row {header_row}, so that is not its header.")
    title_count = int(np.sum(rows < header))
    if title_count:
        notes.append(file_messages.rows_above_header_skipped(title_count, int(header) + 1))

    body = rows[rows > header]
    index_names = _read_index_names(grid, header, body[0]) if body.size > 1 else []
    if index_names:
        names = [*index_names, *grid.read_row(header)[len(index_names) :]]
        grid = grid._replace(ragged_rows=grid.ragged_rows | {header: names})
        body = body[1:]

    uncommented = body[~is_comment[body]]
    last_row = _find_last_data_row(grid, uncommented, is_numeric_column) if uncommented.size else 0
    data_rows = uncommented[uncommented <= last_row]
    if not data_rows.size:
        raise InputError(f"{file_name} has a header in row {header + 1}, but no rows of data.")
    _warn_of_rows_left_out(grid, body[is_comment[body] | (body > last_row)], file_name)
    blank_count = int(is_blank[header : data_rows[-1]].sum())
    if blank_count:
        notes.append(file_messages.blank_rows_skipped(blank_count))
    return extract_named_columns(grid, header, data_rows, file_name), data_rows + 1


def _warn_of_rows_left_out(grid: Grid, rows: np.ndarray, file_name: str) -> None:
    """Warn that these rows, if there are any, were taken for notes or totals. Quote up to three."""
    if rows.size:
        numbers = (rows[:3] + 1).tolist()
        labels = [grid.read_row_label(row)[:40] for row in rows[:3]]
        warn(file_messages.notes_or_totals_left_out(len(rows), numbers, labels).about(file_name))


def _read_index_names(grid: Grid, header: int, next_row: int) -> list[str]:
    """Return the names of a pandas index, if the row after the header holds nothing else.

    When pandas writes several rows of column names, it gives the index's names a row of their own:

        ,ets,ets
        ,low,high     <- the header
        date,,        <- gives ["date"]
    """
    unnamed_count = len(list(takewhile(operator.not_, grid.read_row(header))))
    cells = grid.read_row(next_row)
    names, other_cells = cells[:unnamed_count], cells[unnamed_count:]
    are_words = all(re.fullmatch(PLAIN_NAME, name) for name in names)
    return names if header > 0 and are_words and not any(other_cells) else []


def _is_plain_table(grid: Grid) -> bool:
    """Return whether the first row is surely the header, and all the other rows are data.

    This is a short cut past the search for a header and a footer. It needs a first row of single
    words. The next two rows and the last must be full, must have their numbers in the same columns,
    and the last must not be a total.
    """
    last_row = len(grid.columns[0]) - 1
    if grid.ragged_rows or grid.missing or last_row < 3:
        return False
    names = grid.read_row(0)
    sample = [grid.read_row(row) for row in (1, 2, last_row)]
    if any(cell.lower() in MISSING for cells in (names, *sample) for cell in cells):
        return False
    if not all(re.fullmatch(PLAIN_NAME, name) for name in names):
        return False
    if _SUMMARY_LABEL.fullmatch(sample[-1][0]):
        return False
    is_number = np.array([[bool(_PLAIN_NUMBER.fullmatch(x)) for x in cells] for cells in sample])
    is_label = np.array([[bool(_PLAIN_LABEL.search(x)) for x in cells] for cells in sample])
    is_uniform_column = is_number.all(axis=0) | is_label.all(axis=0)
    if not is_uniform_column.all() or not is_number.any():
        return False
    # In a table of numbers alone, a total has no label to give it away.
    data_rows = np.arange(1, last_row + 1)
    return not (is_number.all() and _last_row_is_total(grid, data_rows, is_number[0]))


def _find_blank_rows(grid: Grid, first_cells: pa.Array) -> np.ndarray:
    """Return a mask of the rows whose cells are all empty, or a drawn line such as "-----".

    `first_cells` is the grid's first column, trimmed. It rules out most rows cheaply.
    """
    candidates = np.flatnonzero(pc.equal(pc.ascii_ltrim(first_cells, _LINE_CHARACTERS), ""))
    if candidates.size:
        for column in grid.columns:
            cells = pc.utf8_trim_whitespace(column.take(candidates))
            is_empty_or_line = pc.match_substring_regex(cells, f"^([{_LINE_CHARACTERS}]{{3,}})?$")
            candidates = candidates[np.asarray(is_empty_or_line)]
    is_blank = np.zeros(len(first_cells), bool)
    is_blank[candidates] = True
    for row, all_cells in grid.ragged_rows.items():
        if "".join(all_cells[len(grid.columns) :]).strip():  # text beyond the last column
            is_blank[row] = False
    return is_blank


def _find_comment_rows(grid: Grid, first_cells: pa.Array) -> np.ndarray:
    """Return a mask of the rows that start with "#", given the grid's trimmed first column.

    A row that holds a number, and starts with a label such as "#7" or "#N/A", is data.
    """
    is_comment = np.array(pc.starts_with(first_cells, "#"))
    candidates = np.flatnonzero(is_comment)
    if candidates.size:
        has_number = grid.classify_cells(candidates).is_number.any(axis=1)
        is_label = pc.match_substring_regex(first_cells.take(candidates), r"^#[^\s\d]\S*$|^#\d+$")
        is_comment[candidates] = ~(np.asarray(is_label) & has_number)
    return is_comment


def _find_header(
    grid: Grid, rows: np.ndarray, is_comment: np.ndarray, file_name: str
) -> tuple[int, np.ndarray]:
    """Return which of `rows` is the header, and a mask of the columns that hold numbers.

    The header is a row above the first data row that names over half of the columns. Of several,
    it is the one with most words over the numeric columns. If no column is numeric, the header is
    the first row with the most text. `is_comment` is a mask over all of the grid's rows.
    """
    is_text, is_number, is_numeric_column = grid.classify_cells(rows)
    if not is_numeric_column.any():
        text_counts = np.where(is_comment[rows], 0, is_text.sum(axis=1))
        return rows[np.argmax(text_counts)], is_numeric_column

    is_filled = is_text | is_number
    used_column_count = is_filled.any(axis=0).sum()
    filled_counts = is_filled.sum(axis=1)
    word_counts = is_text[:, is_numeric_column].sum(axis=1)
    number_counts = is_number[:, is_numeric_column].sum(axis=1)
    is_full = filled_counts >= np.median(filled_counts[number_counts > 0])
    is_data = (number_counts > word_counts) & is_full & ~is_comment[rows]
    first_data = int(np.argmax(is_data if is_data.any() else number_counts > 0))

    def rank_as_header(position: int) -> tuple[bool, bool, int, int, bool, int]:
        """Return a sort key that is greatest for the row that is likeliest to be the header.

        In order of weight, it favours a row that is about as wide as the table, has words above the
        columns of numbers, has many different names, is no comment, and lies lower down.
        """
        row = rows[position]
        fits_width = abs(len(grid.read_row(row)) - len(grid.columns)) <= 1
        name_count = min(_count_names(grid, row), used_column_count)
        is_unlike_data = not _has_labels_like(grid, row, rows[first_data], is_numeric_column)
        word_count = word_counts[position]
        return fits_width, is_unlike_data, word_count, name_count, not is_comment[row], position

    candidates = []
    for position, row in enumerate(rows[:first_data]):
        if word_counts[position] or row in grid.ragged_rows:
            # A pandas Series leaves its index without a name, so half of its header is empty.
            has_unnamed_index = not grid.read_row(row)[0]
            if 2 * _count_names(grid, row) + has_unnamed_index > used_column_count:
                candidates.append(position)
    if candidates:
        return rows[max(candidates, key=rank_as_header)], is_numeric_column
    # Names may be numbers too, such as levels or years. Then the header itself looks like data.
    if word_counts[first_data]:
        return rows[first_data], is_numeric_column
    raise InputError(
        f"{file_name} has no header: row {rows[first_data] + 1} already holds numbers. "
        f"Add a row of names, or point to it with {option('header_row')}."
    )


def _has_labels_like(grid: Grid, row: int, data_row: int, is_numeric_column: np.ndarray) -> bool:
    """Return whether a row shares a label with a row of data, or has a date where that has one.

    Such a row is data with a dirty number in it, and no header.
    """
    cells = zip(grid.read_row(row), grid.read_row(data_row), is_numeric_column, strict=False)
    return any(
        cell == below or (_DATE.match(cell) and _DATE.match(below))
        for cell, below, is_numeric in cells
        if cell and not is_numeric
    )


def _count_names(grid: Grid, row: int) -> int:
    """Return how many different cells a row has, not counting empty or missing ones."""
    return len({cell for cell in grid.read_row(row) if cell.lower() not in MISSING})


def _find_last_data_row(grid: Grid, body: np.ndarray, is_numeric_column: np.ndarray) -> int:
    """Return the position of the table's last row of data, above any footnotes and totals.

    `body` holds the positions of the rows below the header, and `is_numeric_column` marks the
    columns of numbers. The search goes up from the bottom. If it finds no row of data, it returns
    the row above those that it searched.
    """
    tail = body[-ROWS_SEARCHED:]
    is_text, is_number, _ = grid.classify_cells(tail)
    labels = [grid.read_row_label(row) for row in tail]
    if not is_numeric_column.any():
        return tail[-1]
    for position in reversed(range(len(tail))):
        row, label = tail[position], labels[position]
        if labels.count(label) > 1 and is_number[position].any():
            return row  # a label that repeats names a series or a model, even if it is "mean"
        has_number = is_number[position] & is_numeric_column
        if _SUMMARY_LABEL.fullmatch(label):
            continue
        if _is_footnote(grid, row, label, has_number.sum(), is_numeric_column.sum()):
            continue
        rows_so_far = body[body <= row]
        is_unlabelled = not is_text[position].any()
        if is_unlabelled and _last_row_is_total(grid, rows_so_far, has_number):
            return rows_so_far[-2]
        return row
    return tail[0] - 1


def _is_footnote(
    grid: Grid, row: int, label: str, number_count: int, numeric_column_count: int
) -> bool:
    """Return whether a row near the bottom is prose, such as "Source: ONS, 2020".

    `label` is the row's first cell that is not empty, and `number_count` is how many of the numeric
    columns hold a number in this row. A footnote starts with words that name no period. It may
    hold a separator and a number, but seldom as many numbers as a data row does.
    """
    if not re.search(r"[^\W\d]{2}|^[-*=_~]{3}", label) or _PERIOD_LABEL.fullmatch(label):
        return False
    declared_missing = [value.strip().lower() for value in grid.missing]
    if label.lower() in MISSING or label.lower() in declared_missing:
        return False
    has_spaces = " " in label
    is_ragged = row in grid.ragged_rows
    if number_count == 0 or (has_spaces and is_ragged):
        return True
    return (has_spaces or is_ragged) and 2 * number_count < numeric_column_count


def _last_row_is_total(grid: Grid, rows: np.ndarray, is_checked_column: np.ndarray) -> bool:
    """Return whether the last of `rows` holds the sums of the others, in at least two columns.

    The columns that `is_checked_column` marks are checked from the right, until one does not add
    up. A column counts only if it has more than four values that are not zero, since fewer may add
    up by chance.
    """
    if len(rows) <= 4:
        return False
    summed_column_count = 0
    for position in np.flatnonzero(is_checked_column)[::-1]:
        cells = grid.columns[position].take(rows)
        decimal = grid.decimal or detect_decimal_mark(cells[:ROWS_SEARCHED]) or "."
        values = parse_numbers(cells, decimal).values
        if not np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3, atol=0):
            break
        if np.count_nonzero(values) > 4:
            summed_column_count += 1
    return summed_column_count >= 2
