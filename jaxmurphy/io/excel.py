"""Read one sheet of a workbook as a grid of text cells.

The library calamine reads the values. It tells neither of formulas nor, before it allocates every
cell, how far the cells reach. For those two, the XML of an xlsx sheet is searched directly.
"""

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
from jaxmurphy._utils.formatting import describe_unknown_name, option, quoted
from jaxmurphy.errors import InputError
from jaxmurphy.io.archives import ZIP_ERRORS, ZIP_SIGNATURE
from jaxmurphy.io.grid import Grid
from jaxmurphy.io.parse_numbers import UNCALCULATED, detect_decimal_mark, find_number_cells
from jaxmurphy.io.paths import LARGEST, require_size
from jaxmurphy.messages import file_messages

# The first bytes of a workbook: a zip archive (xlsx, xlsb, ods), or the older format of xls.
WORKBOOK_SIGNATURES = (ZIP_SIGNATURE, b"\xd0\xcf\x11\xe0")

# The most cells that calamine may read, counting the empty ones before the last value.
MOST_CELLS = 10**8

# A sheet's rows. Each cell is text, a number, a date or the like, and an empty cell is "".
Rows = list[list[Any]]
# A cell's row and column, from 0.
CellPosition = tuple[int, int]

# A cell's opening tag. The groups are its column's letters, its row's number and its attributes.
_CELL_TAG = rb'<(?:\w+:)?c\s(?=[^>]*?\br="([A-Z]+)(\d+)")([^>]*)(?<!/)>\s*'
_FILLED_CELL = re.compile(_CELL_TAG + rb"<(?:\w+:)?(?:v|is|f)\b")
# Two more groups give the tag of the formula's stored result, and that result.
_FORMULA_CELL = re.compile(
    _CELL_TAG + rb"<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</[\w:]+>)\s*(?:<(?:\w+:)?(v|is)\b[^>]*>([^<]*))?"
)


def read_sheet(
    content: bytes, file_name: str, sheet: str | None, decimal: str | None, notes: list[Diagnostic]
) -> tuple[Grid, str]:
    """Read one sheet of a workbook's bytes, and return its cells as text, and the sheet's name.

    Without `sheet`, take the visible sheet that holds a table. Numbers are written out with the
    mark `decimal`, which is detected if it is None. Skipped hidden sheets are recorded in `notes`.
    """
    from python_calamine import CalamineError

    try:
        sheet, rows = _choose_sheet(_Workbook(content, file_name), sheet, notes)
    except InputError:  # it is a ValueError too, but must keep its own message
        raise
    except (CalamineError, ElementTree.ParseError, *ZIP_ERRORS) as error:
        raise InputError(f"{file_name} is not a workbook that can be read: {error}.") from None
    # Numbers are written out with the decimal mark of any numbers that were typed as text.
    text_cells = [cell for row in rows[:1000] for cell in row if isinstance(cell, str)]
    decimal = decimal or detect_decimal_mark(pa.array(text_cells, pa.string())) or "."
    columns = []
    for cells in zip(*rows, strict=True):
        columns.append(pa.array([_format_cell(cell, decimal) for cell in cells], pa.string()))
    return Grid(columns, ragged_rows={}, decimal=decimal), sheet


class _Workbook:
    """An open workbook, whose sheets are read on demand."""

    def __init__(self, content: bytes, file_name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self.file_name = file_name
        self.xml_members: dict[str, str] = {}  # each sheet's file in the archive, for xlsx alone
        self.recalculates_on_load = False
        if content.startswith(ZIP_SIGNATURE):
            self.archive = zipfile.ZipFile(io.BytesIO(content))
            damaged_member = self.archive.testzip()  # or one that is larger than it states
            if damaged_member:
                raise zipfile.BadZipFile(f"{damaged_member} is damaged")
            self._read_xlsx_index()
        self.reader = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.sheet_names = self.reader.sheet_names
        sheets = self.reader.sheets_metadata
        self.hidden_sheets = [x.name for x in sheets if x.visible != SheetVisibleEnum.Visible]

    def _read_xlsx_index(self) -> None:
        """Set `xml_members` and `recalculates_on_load`, if the archive is an xlsx workbook."""
        members = {name.replace("\\", "/").lower(): name for name in self.archive.namelist()}
        index_member = members.get("xl/workbook.xml")
        links_member = members.get("xl/_rels/workbook.xml.rels")
        if index_member is None or links_member is None:
            return
        index = ElementTree.fromstring(self.archive.read(index_member))
        links = ElementTree.fromstring(self.archive.read(links_member))
        # The index gives each sheet the id of a link, and that link gives the sheet's path.
        paths = {x.get("Id"): re.sub("^/?(xl/)?", "xl/", x.get("Target", "")) for x in links}
        for sheet in index.iterfind(".//{*}sheet"):
            link_id = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            member = members.get(paths.get(link_id, "").lower())
            if member:
                self.xml_members[sheet.get("name", "")] = member
        settings = index.iterfind("{*}calcPr")
        self.recalculates_on_load = any(x.get("fullCalcOnLoad") in ("1", "true") for x in settings)

    def read_rows(self, sheet: str) -> Rows:
        """Return a sheet's rows, with merged cells filled and uncalculated formulas marked."""
        xml = self.archive.read(self.xml_members[sheet]) if sheet in self.xml_members else b""
        _require_sheet_fits(xml, f'{self.file_name}, sheet "{sheet}"')
        cells = self.reader.get_sheet_by_name(sheet)
        rows = cells.to_python(skip_empty_area=False)
        _mark_uncalculated(rows, _find_uncalculated_formulas(xml, self.recalculates_on_load))
        _fill_merged_cells(rows, cells.merged_cell_ranges or [])
        return rows


def _choose_sheet(book: _Workbook, wanted: str | None, notes: list[Diagnostic]) -> tuple[str, Rows]:
    """Return the name and the rows of the sheet to read.

    That is the `wanted` one, whatever its case; or else the only visible sheet with a table of
    numbers; or, if no sheet has one, the first visible sheet.
    """
    if wanted is not None:
        for sheet in book.sheet_names:
            if sheet.strip().casefold() == str(wanted).strip().casefold():
                return sheet, book.read_rows(sheet)
        raise InputError(
            f"{book.file_name}: {describe_unknown_name('sheet', wanted, book.sheet_names)}"
        )
    visible = {x: book.read_rows(x) for x in book.sheet_names if x not in book.hidden_sheets}
    with_tables = [sheet for sheet, rows in visible.items() if _holds_table(rows)]
    if len(with_tables) > 1:
        raise InputError(
            f"{book.file_name} has tables on the sheets {quoted(with_tables)}. "
            f"Choose one with {option('sheet')}."
        )
    if not with_tables:
        hidden_tables = [x for x in book.hidden_sheets if _holds_table(book.read_rows(x))]
        if hidden_tables:
            raise InputError(
                f"{book.file_name} has tables only on hidden sheets: {quoted(hidden_tables)}. "
                f"Choose a sheet with {option('sheet')}."
            )
    if not visible:
        raise InputError(f"{book.file_name} is empty.")
    if book.hidden_sheets:
        notes.append(file_messages.hidden_sheets_skipped(book.hidden_sheets))
    chosen = with_tables[0] if with_tables else next(iter(visible))
    return chosen, visible[chosen]


def _column_number(letters: bytes) -> int:
    """Return the number of a spreadsheet's column: 1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _require_sheet_fits(xml: bytes, place: str) -> None:
    """Raise if the rectangle from A1 to a sheet's farthest value has too many cells to read.

    One stray value far away makes every cell before it take up memory. Mere formatting does not.

    `xml` is the sheet's XML, and `place` is what the error calls the sheet.
    """
    last_row_by_column = {cell[1]: cell[2] for cell in _FILLED_CELL.finditer(xml)}
    if not last_row_by_column:
        return
    last_column = max(last_row_by_column, key=_column_number)
    last_row = max(map(int, last_row_by_column.values()))
    cell_count = _column_number(last_column) * last_row
    require_size(
        LARGEST * cell_count / MOST_CELLS,  # so that `MOST_CELLS` counts as the largest file
        f"{place}, whose values reach column {last_column.decode()} and row {last_row},",
        " Delete any that lie far from the table.",
    )


def _find_uncalculated_formulas(xml: bytes, recalculates_on_load: bool) -> list[CellPosition]:
    """Return the position of each formula in a sheet's XML that has no result.

    A program that cannot calculate stores no result. Or else it stores 0, and asks for a
    calculation on loading: then a column whose formulas all give 0 counts as uncalculated.
    """
    if not re.search(rb"[<:]f[ >]", xml):  # a quick test for any formula
        return []
    uncalculated = []
    results_by_column = defaultdict[int, dict[int, bytes]](dict)
    for letters, row_number, attributes, result_tag, result in _FORMULA_CELL.findall(xml):
        row, column = int(row_number) - 1, _column_number(letters) - 1
        is_text = result_tag == b"is" or b't="str"' in attributes
        if result.strip() or (result_tag and is_text):  # empty text is a result too
            results_by_column[column][row] = result
        else:
            uncalculated.append((row, column))
    if recalculates_on_load:
        for column, results in results_by_column.items():
            if set(results.values()) <= {b"0", b"0.0"}:
                uncalculated += [(row, column) for row in results]
    return uncalculated


def _mark_uncalculated(rows: Rows, positions: list[CellPosition]) -> None:
    """Write `UNCALCULATED` into these cells, in place. The rows grow if the cells lie beyond."""
    if not positions:
        return
    height = max(row for row, _ in positions) + 1
    width = max(column for _, column in positions) + 1
    if rows:
        width = max(width, len(rows[0]))
    rows.extend([] for _ in range(height - len(rows)))
    for cells in rows:
        cells.extend([""] * (width - len(cells)))
    for row, column in positions:
        rows[row][column] = UNCALCULATED


def _fill_merged_cells(rows: Rows, merged_ranges: list[tuple[CellPosition, CellPosition]]) -> None:
    """Copy each merged range's value down the rows that the range spans, in place.

    Text in a row of numbers is a label, and is also copied across the range's columns. A row or a
    column that holds nothing else only makes a cell look larger, and stays empty.
    """
    if not merged_ranges or not rows:
        return
    is_filled: Any = np.array([[cell != "" for cell in row] for row in rows])
    is_used_row, is_used_column = is_filled.any(axis=1), is_filled.any(axis=0)
    for (top, left), (bottom, right) in merged_ranges:
        if top >= len(rows) or left >= len(rows[0]) or not is_filled[top, left]:
            continue
        value = rows[top][left]
        spanned_columns = left + np.flatnonzero(is_used_column[left : right + 1])
        for row in top + np.flatnonzero(is_used_row[top : bottom + 1]):
            is_label = isinstance(value, str) and any(type(x) in (int, float) for x in rows[row])
            for column in spanned_columns if is_label else [left]:
                if not is_filled[row, column]:
                    rows[row][column] = value


def _holds_table(rows: Rows) -> bool:
    """Return whether at least two of a sheet's first hundred rows hold two numbers each."""
    first_rows = rows[:100]
    width = len(rows[0]) if rows else 0
    cells = pa.array([_format_cell(cell, ".") for row in first_rows for cell in row], pa.string())
    numbers_per_row = find_number_cells(cells).reshape(len(first_rows), width).sum(axis=1)
    return bool(np.sum(numbers_per_row >= 2) >= 2)


def _format_cell(cell: object, decimal: str) -> str:
    """Return a cell as text: a number in full with this decimal mark, and a date in ISO format."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return cell.isoformat() if isinstance(cell, date) else str(cell)
