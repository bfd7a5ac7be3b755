"""Finding the table in a grid: its header, its rows, and what lies around and between them."""

import operator
import re
from collections import Counter
from itertools import compress, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import counted, option
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.io.delimited import PLAIN_NAME, Grid
from jaxmurphy.io.parse_numbers import (
    CALCULATE,
    MISSING,
    UNCALCULATED,
    evident_decimal,
    parse_numbers,
    readings,
    tidy,
    without_declared,
)
from jaxmurphy.messages import file_messages

# The header lies within this many rows of the top, and notes within as many of the bottom.
REACH = 300

_DRAWING = "-=:+_`"
_SUMMARY = re.compile(
    r"\W*((grand|sub|overall) ?)?((totals?|totale|sum|summe|gesamt)\b.*"
    r"|(mean|average|avg|median|count|min|max|std|rmse|mae|mse)\W*)",
    re.IGNORECASE,
)
_PERIOD = re.compile(r"[^\W\d]{0,9}[\W_]{0,2}\d[\d\W]*([^\W\d]{1,9}[\d\W]*\d)?[^\W\d]{0,3}")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_PLAIN_LABEL = re.compile(r"^[A-Za-z]|^\d{4}-\d\d|^\d+ [A-Za-z]")


def find_table(
    grid: Grid, name: str, header_row: int | None, notes: list[Diagnostic]
) -> tuple[dict[str, pa.Array], np.ndarray]:
    """The columns by name, and the number of each of their rows in the file."""
    blank, comment = _blank_and_comment_rows(grid)
    rows = np.flatnonzero(~blank)
    if not rows.size:
        raise InputError(f"{name} is empty.")
    if header_row in (None, 1) and not (blank | comment).any() and _is_plain(grid):
        return _named_columns(grid, 0, rows[1:], name), rows[1:] + 1
    if header_row is None:
        header, numeric = _find_header(grid, rows[:REACH], comment, name)
    elif header_row - 1 in rows:
        header = header_row - 1
        numeric = _kinds(grid, rows[rows > header][:REACH])[2]
    else:
        raise InputError(f"{name} has nothing in row {header_row}, so that is not its header.")
    if above := int(np.sum(rows < header)):
        notes.append(file_messages.rows_above_header_skipped(above, int(header) + 1))

    body = rows[rows > header]
    if body.size > 1 and (index := _index_names(grid, header, body[0])):
        names, body = [*index, *_cells(grid, header)[len(index) :]], body[1:]
        grid = grid._replace(ragged=grid.ragged | {header: names})
    end = _end_of_data(grid, body[~comment[body]], numeric) if not comment[body].all() else header
    is_note = comment[body] | (body > end)
    left_out, body = body[is_note], body[~is_note]
    if not body.size:
        raise InputError(f"{name} has a header in row {header + 1}, but no rows of data.")
    if left_out.size:
        numbers = (left_out[:3] + 1).tolist()
        labels = [_label(grid, row)[:40] for row in left_out[:3]]
        warn(file_messages.notes_or_totals_left_out(len(left_out), numbers, labels).about(name))
    if gaps := int(blank[header : body[-1]].sum()):
        notes.append(file_messages.blank_rows_skipped(gaps))
    return _named_columns(grid, header, body, name), body + 1


def _index_names(grid: Grid, header: int, row: int) -> list[str]:
    """Under several rows of names, pandas gives those of its index a row of their own."""
    unnamed, cells = len(list(takewhile(operator.not_, _cells(grid, header)))), _cells(grid, row)
    words = all(re.fullmatch(PLAIN_NAME, x) for x in cells[:unnamed])
    return cells[:unnamed] if header and words and not any(cells[unnamed:]) else []


def _is_plain(grid: Grid) -> bool:
    """A short cut: whether words head full rows that start and end alike, with no total."""
    last = len(grid.columns[0]) - 1
    if grid.ragged or grid.missing or last < 3:
        return False
    header, *rows = (_cells(grid, row) for row in (0, 1, 2, last))
    if any(cell.lower() in MISSING for row in (header, *rows) for cell in row):
        return False
    if not all(re.fullmatch(PLAIN_NAME, x) for x in header) or _SUMMARY.fullmatch(rows[-1][0]):
        return False
    number = np.array([[bool(_PLAIN_NUMBER.fullmatch(x)) for x in row] for row in rows])
    words = np.array([[bool(_PLAIN_LABEL.search(x)) for x in row] for row in rows])
    if not (number.all(axis=0) | words.all(axis=0)).all() or not number.any():
        return False
    return not (number.all() and _adds_up(grid, np.arange(1, last + 1), number[0]))


def _cells(grid: Grid, row: int) -> list[str]:
    cells = grid.ragged.get(row) or [column[row].as_py() for column in grid.columns]
    return [cell.strip() for cell in cells]


def _label(grid: Grid, row: int) -> str:
    return next(cell for cell in _cells(grid, row) if cell)


def _blank_and_comment_rows(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Rows that are empty or a drawn line, and rows that start with a hash."""
    if not grid.columns:
        return np.ones(0, bool), np.ones(0, bool)
    first = pc.utf8_trim_whitespace(grid.columns[0])
    comment = np.array(pc.starts_with(first, "#"))
    left = np.flatnonzero(pc.equal(pc.ascii_ltrim(first, _DRAWING), ""))
    for column in grid.columns if left.size else []:
        cells = pc.utf8_trim_whitespace(column.take(left))
        left = left[np.asarray(pc.match_substring_regex(cells, f"^([{_DRAWING}]{{3,}})?$"))]
    blank = np.zeros(len(first), bool)
    blank[left] = True
    blank[
        [row for row, cells in grid.ragged.items() if "".join(cells[len(grid.columns) :]).strip()]
    ] = False
    # A hash may also start a label or a missing value, in a row that is full of data.
    hashed = np.flatnonzero(comment)
    if not hashed.size:
        return blank, comment
    numbers = _kinds(grid, hashed)[1].sum(axis=1)
    is_label = np.asarray(pc.match_substring_regex(first.take(hashed), r"^#[^\s\d]\S*$|^#\d+$"))
    comment[hashed] = ~(is_label & (numbers > 0))
    return blank, comment


def _kinds(grid: Grid, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which cells of these rows hold other text, which hold numbers, and the numeric columns."""
    cells = pa.concat_arrays([column.take(rows) for column in grid.columns])
    shape = len(grid.columns), len(rows)
    number = np.logical_or(*readings(cells)).reshape(shape).T
    present = tidy(without_declared(cells, grid.missing)).is_valid()
    text = np.asarray(present).reshape(shape).T & ~number
    return text, number, number.sum(axis=0) >= np.maximum(text.sum(axis=0), 1)


def _find_header(
    grid: Grid, rows: np.ndarray, comment: np.ndarray, name: str
) -> tuple[int, np.ndarray]:
    """The row above the data that has most words over its numbers, and the numeric columns."""
    text, number, numeric = _kinds(grid, rows)
    used = (text | number).any(axis=0).sum()
    if not numeric.any():
        plain = ~comment[rows]
        return rows[np.argmax(text.sum(axis=1) * plain)], numeric
    words, numbers = text[:, numeric].sum(axis=1), number[:, numeric].sum(axis=1)
    filled = (text | number).sum(axis=1)
    is_data = (numbers > words) & (filled >= np.median(filled[numbers > 0])) & ~comment[rows]
    first = int(np.argmax(is_data if is_data.any() else numbers > 0))

    def names(row: int) -> int:
        return len({cell for cell in _cells(grid, row) if cell.lower() not in MISSING})

    def fitness(index: int) -> tuple[bool, int, int, bool, int]:
        row = rows[index]
        fits = len(_cells(grid, row)) in range(len(grid.columns) - 1, len(grid.columns) + 2)
        return fits, words[index], min(names(row), used), not comment[row], index

    # Names may be numbers too, such as levels or years: then the header itself looks like data.
    above = [i for i in range(first) if words[i] or rows[i] in grid.ragged]
    # A series of pandas leaves its index without a name, so half of its header is empty.
    named = [i for i in above if 2 * names(rows[i]) + (not _cells(grid, rows[i])[0]) > used]
    if candidates := named or ([first] if words[first] else []):
        return rows[max(candidates, key=fitness)], numeric
    raise InputError(
        f"{name} has no header: row {rows[first] + 1} already holds numbers. Add a row of names, "
        f"or point to it with {option('header_row')}."
    )


def _end_of_data(grid: Grid, body: np.ndarray, numeric: np.ndarray) -> int:
    """The last row that is neither a note nor a total."""
    tail = body[-REACH:]
    text, number, _ = _kinds(grid, tail)
    labels = [_label(grid, row) for row in tail]
    missing = {*MISSING, *(value.strip().lower() for value in grid.missing)}
    for index in reversed(range(len(tail))):
        label = labels[index]
        if not numeric.any() or (labels.count(label) > 1 and number[index].any()):
            return tail[index]  # a label that repeats names a series or a model
        words = bool(re.search(r"[^\W\d]{2}|^[-*=_~]{3}", label)) and label.lower() not in missing
        # A sentence may hold a separator and a number, but seldom as many as the data do.
        spaced, ragged = " " in label, tail[index] in grid.ragged
        numbers = number[index, numeric].sum()
        few = (
            not numbers
            or (spaced and ragged)
            or ((spaced or ragged) and 2 * numbers < numeric.sum())
        )
        note = words and few and not _PERIOD.fullmatch(label)
        if not (note or _SUMMARY.fullmatch(label)):
            rows = body[body <= tail[index]]
            unlabelled = not text[index].any()
            return rows[-2 if unlabelled and _adds_up(grid, rows, number[index] & numeric) else -1]
    return tail[0] - 1


def _adds_up(grid: Grid, rows: np.ndarray, chosen: np.ndarray) -> bool:
    """Whether the last row holds the sums of the others, in at least two columns."""
    sums = 0
    for index in np.flatnonzero(chosen)[::-1] if len(rows) > 4 else []:
        cells = grid.columns[index].take(rows)
        values = parse_numbers(cells, grid.decimal or evident_decimal(cells[:REACH]) or ".").values
        if not np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3, atol=0):
            break
        sums += bool(np.count_nonzero(values) > 4)
    return sums > 1


def _named_columns(grid: Grid, header: int, body: np.ndarray, name: str) -> dict[str, pa.Array]:
    names, width = [" ".join(x.split()) for x in _cells(grid, header)], len(grid.columns)
    if UNCALCULATED in names:
        raise InputError(f"{name}, row {header + 1}: a column's name {CALCULATE}.")
    # NumPy writes its header as a comment.
    names = (
        names[1:]
        if names[0] == "#" and len(names) > width
        else [names[0].removeprefix("# "), *names[1:]]
    )
    unbroken = body[-1] - body[0] < len(body)
    columns = [x[body[0] : body[-1] + 1] if unbroken else x.take(body) for x in grid.columns]
    if len(names) == width - 1 and not _is_empty(columns[-1]):
        names = ["", *names]  # R and pandas may leave the column of row names without a name
    while len(names) > width and not names[-1]:
        names.pop()
    _check_ragged_rows(grid, body, len(names), header, name)
    names += [""] * (width - len(names))
    columns += [pa.repeat("", len(body)) for _ in names[width:]]

    found = {
        label or f"Unnamed: {index}": column
        for index, (label, column) in enumerate(zip(names, columns, strict=True))
        if label or not _is_empty(column)
    }
    require_distinct([label for label in names if label], f"{name}, row {header + 1}")
    return found


def require_distinct(names: list[str], place: str) -> None:
    if repeated := [label for label, count in Counter(names).items() if count > 1]:
        raise InputError(f'{place}: duplicate column name "{repeated[0]}". Give each its own.')


def _is_empty(column: pa.Array) -> bool:
    return not pc.max(pc.utf8_length(pc.utf8_trim_whitespace(column))).as_py()


def _check_ragged_rows(grid: Grid, body: np.ndarray, named: int, header: int, name: str) -> None:
    width, aligned = len(grid.columns), grid.separator in (" ", "  ")
    odd = list(compress(grid.ragged, np.isin(np.array(list(grid.ragged), int), body)))
    counts = {row: len(grid.ragged[row]) for row in odd}
    wrong = [row for row in odd if aligned or "".join(grid.ragged[row][width:]).strip()]
    if wrong:
        raise InputError(
            f"{name}, row {wrong[0] + 1}: {counted(counts[wrong[0]], 'cell')} where most rows have "
            f"{width}, so they cannot be matched to columns. Is a cell left out, or does one hold "
            "the separator without quotes?"
        )
    if named < width - 1 or (named > width and aligned):
        raise InputError(
            f"{name}, row {header + 1}: the header has {counted(named, 'name')}, but the rows have "
            f"{width} cells. See {option('separator')} and {option('header_row')}."
        )
    if short := [row for row in odd if counts[row] < min(named, width)]:
        warn(file_messages.rows_with_too_few_cells(len(short), short[0] + 1).about(name))
