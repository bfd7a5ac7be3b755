"""Delimited or aligned text as a grid of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import brief, option
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_numbers import readings
from jaxmurphy.messages import file_messages

# In order of preference. One space stands for any run of blanks, and two for a longer run.
SEPARATORS = ["\t", ";", "|", ",", " ", "  "]
SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}

PLAIN_NAME = r"[A-Za-z_][\w.-]*"
_PLAIN_HEADER = re.compile(rf'"?{PLAIN_NAME}"?([\t;|,])(?:"?{PLAIN_NAME}"?(?:\1|$))+')


class Grid(NamedTuple):
    """Every row of a file, as text. Row i is the one that a spreadsheet numbers i + 1."""

    columns: list[pa.Array]
    ragged: dict[int, list[str]]  # all the cells of each row that has fewer or more than others
    separator: str | None = None
    decimal: str | None = None  # if it is known
    missing: tuple[str, ...] = ()  # values that are declared missing


def as_one_array(column: pa.ChunkedArray) -> pa.Array:
    """With no copy, if it is one already."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def as_utf8(content: bytes, name: str, encoding: str | None, notes: list[Diagnostic]) -> bytes:
    marks = {
        "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
        "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    }
    encoding = encoding or next((k for k, bom in marks.items() if content.startswith(bom)), None)
    if encoding is None and b"\0" not in content[:200]:
        try:
            if not content.isascii():
                content.decode()
            return content
        except UnicodeDecodeError:
            if (mended := _without_stray_bytes(content)) is not None:
                notes.append(file_messages.invalid_bytes_replaced())
                return mended
    if encoding is None:
        encoding = _guess_encoding(content, name)
        notes.append(file_messages.encoding_guessed(encoding))
    try:
        return content.decode(encoding).encode()
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{name} cannot be read as {encoding}: {error}.") from None


def _without_stray_bytes(content: bytes) -> bytes | None:
    """UTF-8 with its few bad bytes replaced, or None if it is more likely another encoding."""
    text = content.decode(errors="replace")
    stray = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - stray
    return text.encode() if sound >= 5 * stray else None


def _guess_encoding(content: bytes, name: str) -> str:
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    if b"\0" in content[:200]:
        found = from_bytes(content[:4096], cp_isolation=["utf_16_le", "utf_16_be"]).best()
    else:
        words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][@-\xff]*", content[: 2**20])[:500])
        # Too few letters to tell code pages apart, or accents among Latin ones: the commonest.
        if not re.search(rb"[\x80-\xff]{3}", words) and not re.search(
            rb"[\x81\x8d\x8f\x90\x9d]", content
        ):
            return "cp1252"
        found = from_bytes(words).best()
    if found is None:
        raise InputError(
            f"{name} is not a table in a known format, or else needs {option('encoding')}."
        )
    return found.encoding


def split_text(text: bytes, name: str, separator: str | None) -> Grid:
    text = text.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    if b"\0" in text:
        raise InputError(f"{name} holds binary data, and is not a table in a known format.")
    lines = _lines(text[: 2**15].decode(errors="ignore"))[:301]
    lines = (lines if lines[300:] else _lines(text[: 2**20].decode(errors="ignore")))[:300]
    sample = [line for line in lines if line.strip() and not line.startswith("#")] or lines
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0])
    separator = (
        SEPARATOR_NAMES.get(separator or "", separator) or (declared and declared[1]) or None
    )
    if separator is None:
        separator = _plain_separator(sample) or max(SEPARATORS, key=partial(_fitness, sample))
    elif len(separator.encode()) != 1 or separator in '"\r\n':
        raise InputError(
            f'separator must be one character, "tab" or "space", got {brief(separator)}.'
        )
    try:
        widths = Counter(map(len, _records(sample, separator)))
        width = max(widths, key=lambda w: (w > 1, widths[w], w))
        split = _split_aligned if separator[0] == " " else _split_delimited
        return Grid(*split(text, name, separator, max(width, 1)), separator)
    except (csv.Error, pa.ArrowInvalid) as error:
        raise InputError(f"{name} cannot be read as a table: {error}.") from None


def _lines(text: str) -> list[str]:
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _records(lines: list[str], separator: str) -> list[list[str]]:
    if separator == "  ":
        return [re.split(r"\s{2,}|\t", line.strip()) for line in lines]
    if separator == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    elif not any('"' in line for line in lines):  # so that no cell can run on to the next line
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    return [next(csv.reader([x], delimiter=separator, skipinitialspace=True), []) for x in lines]


def _plain_separator(lines: list[str]) -> str | None:
    """A short cut: the mark between single words in the first line, if all lines have as many."""
    header = _PLAIN_HEADER.fullmatch(lines[0])
    if not header or len({line.count(header[1]) for line in lines}) > 1:
        return None
    text = "".join(lines)
    return None if any(x in text for x in "\t;|" if x != header[1]) else header[1]


def _fitness(lines: list[str], separator: str) -> tuple[bool, int, int]:
    """Whether this separator gives a header, the digits it leaves in numbers, the rows alike."""
    try:
        records = [record for record in _records(lines, separator) if len(record) > 1]
    except csv.Error:
        records = []
    if not records:
        return False, 0, 0
    width, alike = Counter(map(len, records)).most_common(1)[0]
    cells = [cell.strip() for record in records for cell in record]
    is_number = np.logical_or(*readings(pa.array(cells))) & [not x.endswith(",") for x in cells]
    digits = sum(map(str.isdigit, "".join(compress(cells, is_number))))
    rows = np.split(is_number, np.cumsum([len(record) for record in records])[:-1])
    header = any(len(row) in (width - 1, width) and not row.any() for row in rows)
    return header and digits > 0, digits, alike


def _split_delimited(
    text: bytes, name: str, separator: str, width: int
) -> tuple[list[pa.Array], dict[int, list[str]]]:
    has_quotes, mark = b'"' in text, separator.encode()
    if has_quotes and mark + b" " in text:  # a quote opens a cell even after spaces
        opening = b'%s +"(?=[^"%s])' % (re.escape(mark), re.escape(mark))
        text = re.sub(opening, lambda _: mark + b'"', text)
    ragged, names = {}, [str(number) for number in range(width)]

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = next(csv.reader([row.text], delimiter=separator))
        return "skip"

    def read(in_threads: bool) -> pa.Table:
        return pyarrow.csv.read_csv(
            pa.py_buffer(text if text.endswith(b"\n") else text + b"\n"),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=in_threads and len(text) > 2**22, block_size=2**22
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=None if in_threads else set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )

    try:
        table = read(in_threads=True)
    except pa.ArrowInvalid:  # some row is ragged, and only a single thread knows its number
        table = read(in_threads=False)
    if has_quotes:
        lines = max(text.count(b"\n"), text.count(b"\r")) + (not text.endswith((b"\n", b"\r")))
        last = text[text.rstrip().rfind(b"\n") + 1 :]
        if len(table) + len(ragged) < lines or last.count(b'"') % 2:
            _require_closed_quotes(text.decode(), name, separator)
    return _with_ragged(list(map(as_one_array, table.columns)), ragged), ragged


def _require_closed_quotes(text: str, name: str, separator: str) -> None:
    """A stray quote would swallow the rows after it, so a cell of several lines must be sound."""
    reader, line = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True), 1
    while True:
        try:
            if next(reader, None) is None:
                return
        except csv.Error as error:
            if reader.line_num > line or "end of data" in str(error):
                raise InputError(
                    f"{name}, line {line}: a quote is opened and not closed."
                ) from None
        line = reader.line_num + 1


def _split_aligned(
    content: bytes, _name: str, separator: str, width: int
) -> tuple[list[pa.Array], dict[int, list[str]]]:
    text = content.decode()
    if '"' in text or separator == "  ":
        rows = pa.array(_records(_lines(text), separator), pa.list_(pa.string()))
    else:
        rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(pa.array(_lines(text))))
    regular = np.asarray(pc.list_value_length(rows)) == width
    ragged = dict(
        zip(np.flatnonzero(~regular).tolist(), rows.filter(~regular).to_pylist(), strict=True)
    )
    rows = rows.filter(regular)
    return _with_ragged([pc.list_element(rows, j) for j in range(width)], ragged), ragged


def _with_ragged(columns: list[pa.Array], ragged: dict[int, list[str]]) -> list[pa.Array]:
    """The columns with the ragged rows back in their places, cut or padded to fit."""
    if not ragged:
        return columns
    is_ragged = np.zeros(len(columns[0]) + len(ragged), bool)
    is_ragged[list(ragged)] = True
    order = np.where(is_ragged, len(columns[0]) + np.cumsum(is_ragged), np.cumsum(~is_ragged)) - 1
    extras = [
        [row[j] if j < len(row) else "" for row in ragged.values()] for j in range(len(columns))
    ]
    return [
        pa.concat_arrays([column, pa.array(extra, pa.string())]).take(order)
        for column, extra in zip(columns, extras, strict=True)
    ]
