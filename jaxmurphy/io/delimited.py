"""Split delimited or aligned text into a grid of cells, and detect its separator."""

import codecs
import csv
import io
import re
from collections import Counter
from functools import partial
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from jaxmurphy._utils.formatting import short_repr
from jaxmurphy.errors import InputError
from jaxmurphy.io.arrow_columns import join_chunks
from jaxmurphy.io.grid import ALIGNED_SEPARATORS, PLAIN_NAME, Grid
from jaxmurphy.io.parse_numbers import find_number_cells

# In order of preference. One space stands for any run of blanks, and two for a longer run.
SEPARATORS = ["\t", ";", "|", ",", " ", "  "]
SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}

# The separator and the number of columns are told from this many lines.
_SAMPLE_LINES = 300

# Single words, perhaps in quotes, with the same separator between them all. Group 1 is that mark.
_PLAIN_HEADER = re.compile(rf'"?{PLAIN_NAME}"?([\t;|,])(?:"?{PLAIN_NAME}"?(?:\1|$))+')


def split_text(text: bytes, file_name: str, separator: str | None) -> Grid:
    """Split UTF-8 text into a grid, whose width is the commonest number of cells in a line.

    Without a `separator`, a first line such as "sep=;" gives it, or else it is detected.
    """
    text = text.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    if b"\0" in text:
        raise InputError(f"{file_name} holds binary data, and is not a table in a known format.")
    lines = _read_first_lines(text)
    sample = [line for line in lines if line.strip() and not line.startswith("#")] or lines
    separator = _choose_separator(separator, lines[0], sample)
    try:
        line_counts = Counter(map(len, _split_into_cells(sample, separator)))
        # A title or a note is one cell, so any width above 1 is preferred, however rare.
        width = max(line_counts, key=lambda cells: (cells > 1, line_counts[cells], cells))
        if separator in ALIGNED_SEPARATORS:
            return _split_aligned(text, separator, max(width, 1))
        return _split_delimited(text, file_name, separator, max(width, 1))
    except (csv.Error, pa.ArrowInvalid) as error:
        raise InputError(f"{file_name} cannot be read as a table: {error}.") from None


def _read_first_lines(text: bytes) -> list[str]:
    """Return up to 300 lines from the first megabyte. Less is decoded if the lines are short."""
    lines = _split_lines(text[: 2**15].decode(errors="ignore"))
    if len(lines) <= _SAMPLE_LINES:
        lines = _split_lines(text[: 2**20].decode(errors="ignore"))
    return lines[:_SAMPLE_LINES]


def _split_lines(text: str) -> list[str]:
    """Split text at the line endings of Unix, Windows and old Macs, and at nothing else."""
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _choose_separator(given: str | None, first_line: str, sample: list[str]) -> str:
    """Return the separator that the user gave, that the first line declares, or that fits best."""
    declaration = re.fullmatch(r'"?sep=(.)"?', first_line)  # as Excel reads it
    if given:
        separator = SEPARATOR_NAMES.get(given, given)
    elif declaration:
        separator = declaration[1]
    else:
        obvious = _find_obvious_separator(sample)
        return obvious or max(SEPARATORS, key=partial(_score_separator, sample))
    if len(separator.encode()) != 1 or separator in '"\r\n':
        raise InputError(
            f'separator must be one character, "tab" or "space", got {short_repr(separator)}.'
        )
    return separator


def _split_into_cells(lines: list[str], separator: str) -> list[list[str]]:
    """Return the cells of each line. An open quote never runs on into the next line."""
    if separator == "  ":
        return [re.split(r"\s{2,}|\t", line.strip()) for line in lines]
    read_rows = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    if separator == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    elif not any('"' in line for line in lines):  # one reader for all the lines is faster
        return list(read_rows(lines))
    return [next(read_rows([line]), []) for line in lines]


def _find_obvious_separator(lines: list[str]) -> str | None:
    """Return the mark between the single words of the first line, if it is beyond doubt.

    This is a short cut past `_score_separator`. It returns None unless every line has that mark
    equally often, and no line has a rival tab, semicolon or bar.
    """
    header = _PLAIN_HEADER.fullmatch(lines[0])
    if not header:
        return None
    separator = header[1]
    if len({line.count(separator) for line in lines}) > 1:
        return None
    text = "".join(lines)
    has_rival = any(rival in text for rival in "\t;|" if rival != separator)
    return None if has_rival else separator


def _score_separator(lines: list[str], separator: str) -> tuple[bool, int, int]:
    """Return a sort key that is greatest for the separator that best splits these lines.

    In order of weight, the key holds: whether the split gives both a header and some numbers; how
    many digits lie in cells that are numbers; and how many rows have the commonest width.
    """
    try:
        rows = [cells for cells in _split_into_cells(lines, separator) if len(cells) > 1]
    except csv.Error:
        rows = []
    if not rows:
        return False, 0, 0
    width, regular_row_count = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell.strip() for row in rows for cell in row]
    # "1," would be a number with a decimal comma, but it shows that the comma is the separator.
    is_number = find_number_cells(pa.array(cells)) & [not cell.endswith(",") for cell in cells]
    digit_count = sum(map(str.isdigit, "".join(compress(cells, is_number))))
    is_number_by_row = np.split(is_number, np.cumsum([len(row) for row in rows])[:-1])
    has_header = any(len(row) in (width - 1, width) and not row.any() for row in is_number_by_row)
    return has_header and digit_count > 0, digit_count, regular_row_count


def _split_delimited(text: bytes, file_name: str, separator: str, width: int) -> Grid:
    """Split text at a separator such as a comma, into `width` columns. Cells may be in quotes."""
    has_quotes = b'"' in text
    if has_quotes:
        text = _remove_spaces_before_quotes(text, separator.encode())
    column_names = [str(number) for number in range(width)]
    ragged_rows: dict[int, list[str]] = {}

    def set_ragged_row_aside(row: pyarrow.csv.InvalidRow) -> str:
        """Keep the cells of a row that has the wrong width, and tell Arrow to skip that row."""
        ragged_rows[row.number - 1] = next(csv.reader([row.text], delimiter=separator))
        return "skip"

    def read_cells(allow_ragged_rows: bool) -> pa.Table:
        """Read every cell as text. Only a single thread can tell the number of a ragged row."""
        use_threads = not allow_ragged_rows and len(text) > 2**22
        return pyarrow.csv.read_csv(
            pa.py_buffer(text if text.endswith(b"\n") else text + b"\n"),
            pyarrow.csv.ReadOptions(
                column_names=column_names, use_threads=use_threads, block_size=2**22
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=set_ragged_row_aside if allow_ragged_rows else None,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(column_names, pa.string()), check_utf8=False
            ),
        )

    try:
        table = read_cells(allow_ragged_rows=False)
    except pa.ArrowInvalid:
        table = read_cells(allow_ragged_rows=True)
    if has_quotes and _may_have_open_quote(text, row_count=len(table) + len(ragged_rows)):
        _require_closed_quotes(text.decode(), file_name, separator)
    columns = [join_chunks(column) for column in table.columns]
    return Grid(_insert_ragged_rows(columns, ragged_rows), ragged_rows, separator)


def _remove_spaces_before_quotes(text: bytes, separator: bytes) -> bytes:
    """Turn `a, "b"` into `a,"b"`, because Arrow sees a quote only at the very start of a cell."""
    if separator + b" " not in text:
        return text
    spaces_then_quote = b'%s +"(?=[^"%s])' % (re.escape(separator), re.escape(separator))
    return re.sub(spaces_then_quote, lambda _: separator + b'"', text)


def _may_have_open_quote(text: bytes, row_count: int) -> bool:
    """Return whether the text gave fewer rows than it has lines, or ends in an unpaired quote."""
    line_count = max(text.count(b"\n"), text.count(b"\r"))
    if not text.endswith((b"\n", b"\r")):
        line_count += 1
    last_line = text[text.rstrip().rfind(b"\n") + 1 :]
    return row_count < line_count or last_line.count(b'"') % 2 == 1


def _require_closed_quotes(text: str, file_name: str, separator: str) -> None:
    """Raise if a quoted cell runs over several lines, or to the end, and is not properly closed.

    Such a stray quote would swallow the rows after it. A fault within one line swallows nothing,
    and passes.
    """
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True)
    first_line_of_row = 1
    while True:
        try:
            if next(reader, None) is None:
                return
        except csv.Error as error:
            if reader.line_num > first_line_of_row or "end of data" in str(error):
                raise InputError(
                    f"{file_name}, line {first_line_of_row}: a quote is opened and not closed."
                ) from None
        first_line_of_row = reader.line_num + 1


def _split_aligned(content: bytes, separator: str, width: int) -> Grid:
    """Split text whose columns are set apart by runs of blanks, into `width` columns."""
    text = content.decode()
    lines = _split_lines(text)
    if '"' in text or separator == "  ":
        rows = pa.array(_split_into_cells(lines, separator), pa.list_(pa.string()))
    else:  # Arrow is faster, but knows nothing of quotes
        rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(pa.array(lines)))
    is_ragged = np.asarray(pc.list_value_length(rows)) != width
    ragged_positions = np.flatnonzero(is_ragged).tolist()
    ragged_rows = dict(zip(ragged_positions, rows.filter(is_ragged).to_pylist(), strict=True))
    regular_rows = rows.filter(~is_ragged)
    columns = [pc.list_element(regular_rows, position) for position in range(width)]
    return Grid(_insert_ragged_rows(columns, ragged_rows), ragged_rows, separator)


def _insert_ragged_rows(
    columns: list[pa.Array], ragged_rows: dict[int, list[str]]
) -> list[pa.Array]:
    """Return the columns with the rows of another width back in their places, cut or padded.

    `columns` holds only the regular rows. `ragged_rows` gives the cells of the others, by their
    positions among all the rows.
    """
    if not ragged_rows:
        return columns
    regular_count = len(columns[0])
    is_ragged = np.zeros(regular_count + len(ragged_rows), bool)
    is_ragged[list(ragged_rows)] = True
    # The ragged rows are appended to the regular ones, and this order then interleaves the two.
    order = np.where(is_ragged, regular_count + np.cumsum(is_ragged), np.cumsum(~is_ragged)) - 1
    full_columns = []
    for position, column in enumerate(columns):
        cells = [row[position] if position < len(row) else "" for row in ragged_rows.values()]
        full_columns.append(pa.concat_arrays([column, pa.array(cells, pa.string())]).take(order))
    return full_columns
