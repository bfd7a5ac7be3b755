"""A workbook's sheet as a grid of cells."""

import io
import re
import zipfile
from collections import defaultdict
from datetime import date
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import option, quoted, unknown
from jaxmurphy.errors import InputError
from jaxmurphy.io.archives import ZIP, ZIP_ERRORS
from jaxmurphy.io.delimited import Grid
from jaxmurphy.io.parse_numbers import UNCALCULATED, evident_decimal, readings
from jaxmurphy.io.paths import LARGEST, require_size
from jaxmurphy.messages import file_messages

WORKBOOK = (ZIP, b"\xd0\xcf\x11\xe0")

# The most that calamine reads, counting the empty ones before the last value.
MOST_CELLS = 10**8

Rows = list[list[Any]]

# Calamine tells neither of formulas nor, before it allocates them all, how far the cells reach.
_CELL = rb'<(?:\w+:)?c\s(?=[^>]*?\br="([A-Z]+)(\d+)")([^>]*)(?<!/)>\s*'
_FILLED = re.compile(_CELL + rb"<(?:\w+:)?(?:v|is|f)\b")
_FORMULA = re.compile(
    _CELL + rb"<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</[\w:]+>)\s*(?:<(?:\w+:)?(v|is)\b[^>]*>([^<]*))?"
)


def read_sheet(
    content: bytes, name: str, sheet: str | None, decimal: str | None, notes: list[Diagnostic]
) -> tuple[Grid, str]:
    """The named sheet, or else the only visible one that holds a table; and its name."""
    from python_calamine import CalamineError

    try:
        sheet, rows = _choose(_Workbook(content, name), sheet, notes)
    except InputError:
        raise
    except (CalamineError, ElementTree.ParseError, *ZIP_ERRORS) as error:
        raise InputError(f"{name} is not a workbook that can be read: {error}.") from None
    # Numbers are written out with the decimal mark of any that were typed as text.
    typed = pa.array([x for row in rows[:1000] for x in row if isinstance(x, str)], pa.string())
    mark = decimal or evident_decimal(typed) or "."
    columns = [
        pa.array([_as_text(x, mark) for x in column], pa.string())
        for column in zip(*rows, strict=True)
    ]
    return Grid(columns, {}, decimal=mark), sheet


class _Workbook:
    def __init__(self, content: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self.name, self.parts, self.awaits_calculation = name, dict[str, str](), False
        if content.startswith(ZIP):
            self.archive = zipfile.ZipFile(io.BytesIO(content))
            if damaged := self.archive.testzip():  # or larger than it states
                raise zipfile.BadZipFile(f"{damaged} is damaged")
            self._find_parts()
        self.cells = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names = self.cells.sheet_names
        sheets = self.cells.sheets_metadata
        self.hidden = [x.name for x in sheets if x.visible != SheetVisibleEnum.Visible]

    def _find_parts(self) -> None:
        """The file of each sheet in an xlsx archive."""
        files = {x.replace("\\", "/").lower(): x for x in self.archive.namelist()}
        needed = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
        if not all(x in files for x in needed):
            return
        book, links = (ElementTree.fromstring(self.archive.read(files[x])) for x in needed)
        targets = {x.get("Id"): re.sub("^/?(xl/)?", "xl/", x.get("Target", "")) for x in links}
        for sheet in book.iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if part := files.get(targets.get(link, "").lower()):
                self.parts[sheet.get("name", "")] = part
        settings = book.iterfind("{*}calcPr")
        self.awaits_calculation = any(x.get("fullCalcOnLoad") in ("1", "true") for x in settings)

    def rows(self, sheet: str) -> Rows:
        markup = self.archive.read(self.parts[sheet]) if sheet in self.parts else b""
        _require_reach(markup, f'{self.name}, sheet "{sheet}"')
        cells = self.cells.get_sheet_by_name(sheet)
        rows = cells.to_python(skip_empty_area=False)
        _mark(rows, _uncalculated(markup, self.awaits_calculation))
        _fill_merged(rows, cells.merged_cell_ranges or [])
        return rows


def _choose(book: _Workbook, sheet: str | None, notes: list[Diagnostic]) -> tuple[str, Rows]:
    if sheet is not None:
        found = [x for x in book.names if x.strip().casefold() == str(sheet).strip().casefold()]
        if not found:
            raise InputError(f"{book.name}: {unknown('sheet', sheet, book.names)}")
        return found[0], book.rows(found[0])
    sheets = {x: book.rows(x) for x in book.names if x not in book.hidden}
    tables = [x for x, rows in sheets.items() if _holds_table(rows)]
    if len(tables) > 1:
        raise InputError(
            f"{book.name} has tables on the sheets {quoted(tables)}. "
            f"Choose one with {option('sheet')}."
        )
    if not tables and (hidden := [x for x in book.hidden if _holds_table(book.rows(x))]):
        raise InputError(
            f"{book.name} has tables only on hidden sheets: {quoted(hidden)}. "
            f"Choose a sheet with {option('sheet')}."
        )
    if not sheets:
        raise InputError(f"{book.name} is empty.")
    if book.hidden:
        notes.append(file_messages.hidden_sheets_skipped(book.hidden))
    chosen = (tables or list(sheets))[0]
    return chosen, sheets[chosen]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _require_reach(markup: bytes, name: str) -> None:
    """One stray value far away makes every cell before it take up memory. Formatting does not."""
    last_rows = {cell[1]: cell[2] for cell in _FILLED.finditer(markup)}
    if last_rows:
        column, row = max(last_rows, key=_column_number), max(map(int, last_rows.values()))
        require_size(
            LARGEST * _column_number(column) * row / MOST_CELLS,
            f"{name}, whose values reach column {column.decode()} and row {row},",
            " Delete any that lie far from the table.",
        )


def _uncalculated(markup: bytes, awaits_calculation: bool) -> list[tuple[int, int]]:
    """The row and column, from 0, of each formula that has no result.

    Programs that cannot calculate store none, or else store 0 and ask for a calculation on loading.
    """
    found, results = [], defaultdict[int, dict[int, bytes]](dict)
    has_formulas = re.search(rb"[<:]f[ >]", markup)
    for letters, row, attributes, tag, result in _FORMULA.findall(markup) if has_formulas else []:
        column, is_text = _column_number(letters) - 1, tag == b"is" or b't="str"' in attributes
        if result.strip() or (tag and is_text):
            results[column][int(row) - 1] = result
        else:
            found.append((int(row) - 1, column))
    for column, stored in results.items() if awaits_calculation else []:
        if set(stored.values()) <= {b"0", b"0.0"}:
            found += [(row, column) for row in stored]
    return found


def _mark(rows: Rows, uncalculated: list[tuple[int, int]]) -> None:
    if not uncalculated:
        return
    height, width = (max(x) + 1 for x in zip(*uncalculated, strict=True))
    width = max(width, len(rows[0]) if rows else 0)
    rows.extend([] for _ in range(height - len(rows)))
    for cells in rows:
        cells.extend([""] * (width - len(cells)))
    for row, column in uncalculated:
        rows[row][column] = UNCALCULATED


def _fill_merged(rows: Rows, ranges: list[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A merged value fills the rows that it spans, and a label in a row of data its columns too.

    Rows and columns that hold nothing else only make cells larger, and stay empty.
    """
    if not ranges or not rows:
        return
    filled: Any = np.array([[cell != "" for cell in row] for row in rows])
    used_rows, used_columns = filled.any(axis=1), filled.any(axis=0)
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[0]) or not filled[top, left]:
            continue
        value = rows[top][left]
        across = left + np.flatnonzero(used_columns[left : right + 1])
        for row in top + np.flatnonzero(used_rows[top : bottom + 1]):
            is_label = isinstance(value, str) and any(type(x) in (int, float) for x in rows[row])
            for column in across if is_label else [left]:
                if not filled[row, column]:
                    rows[row][column] = value


def _holds_table(rows: Rows) -> bool:
    """Whether at least two rows hold two numbers each."""
    cells = pa.array([_as_text(x, ".") for row in rows[:100] for x in row], pa.string())
    numbers = np.logical_or(*readings(cells)).reshape(len(rows[:100]), len(rows[0]) if rows else 0)
    return bool(np.sum(numbers.sum(axis=1) > 1) > 1)


def _as_text(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return cell.isoformat() if isinstance(cell, date) else str(cell)
