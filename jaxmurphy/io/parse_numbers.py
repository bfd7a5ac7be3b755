"""Read text cells as numbers, however a person or a spreadsheet wrote them."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# The usual ways to write a missing value, in lower case.
MISSING = [
    *("", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "nat", "null", "none", "nil"),
    *("missing", "\\n", "?", ".", "..", "...", "…", "-", "--", "—", "–", "−", "#n/a", "#na"),
    *("#n/a n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
]
YES = ["true", "yes", "wahr", "vrai", "verdadero", "ja", "oui"]
NO = ["false", "no", "falsch", "faux", "falso", "nein", "non"]

# Stands for a formula without a result. It has a number's form, so that the table is still found.
UNCALCULATED = "+0e-0000"
UNCALCULATED_PROBLEM = (
    "is a formula that was never calculated. Open the workbook in a spreadsheet and save it"
)

_UNUSUAL_SPACES = "\u00a0\u202f\u2009"
# What may set thousands apart, besides a comma or a point.
_THOUSANDS_GAPS = f" '’{_UNUSUAL_SPACES}"
_SWAP_POINT_AND_COMMA = bytes.maketrans(b".,", b",.")
_CURRENCY = "[$€£¥]"


class Numbers(NamedTuple):
    """A column of cells that was read as numbers."""

    values: np.ndarray  # NaN where a cell is missing or unreadable
    is_unreadable: np.ndarray  # whether a cell is neither a number nor a missing value
    is_percent: np.ndarray  # whether a cell had a percent sign, and so was divided by 100

    @classmethod
    def from_floats(cls, values: np.ndarray) -> "Numbers":
        """Return the result for a column with no unreadable cell and no percent sign."""
        nowhere = np.zeros(len(values), bool)
        return cls(values, nowhere, nowhere)


def normalize_cells(cells: pa.Array) -> pa.Array:
    """Return the cells trimmed and in lower case, with null for "NA", "-" and the like."""
    cells = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
    return _set_null(cells, pc.is_in(cells, pa.array(MISSING)))


def nullify_declared_missing(cells: pa.Array, missing: tuple[str, ...]) -> pa.Array:
    """Return the cells with null for those spelt like a value in `missing`, whatever their case.

    This compares text alone. `find_declared_missing` compares numbers, such as -999 and -999.0.
    """
    if not missing or not pa.types.is_string(cells.type):
        return cells
    declared = pc.utf8_lower(pc.utf8_trim_whitespace(pa.array(missing, pa.string())))
    is_declared = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(cells)), declared)
    return _set_null(cells, is_declared)


def _set_null(cells: pa.Array, mask: pa.Array | np.ndarray) -> pa.Array:
    """Return the cells with null wherever `mask` is true."""
    # `pc.if_else` would garble a slice of text in pyarrow 23 and before.
    return cells.take(pa.array(np.arange(len(cells)), mask=np.asarray(mask)))


def find_declared_missing(
    values: np.ndarray, missing: tuple[str, ...], was_float32: bool = False
) -> np.ndarray:
    """Return a mask of the numbers that equal one of the user's `missing` values.

    If the numbers were stored as float32, the missing values are rounded in the same way first.
    """
    declared = parse_with_either_decimal(pa.array(missing, pa.string()))
    with np.errstate(over="ignore"):
        return np.isin(values, declared.astype(np.float32) if was_float32 else declared)


def parse_with_either_decimal(cells: pa.Array) -> np.ndarray:
    """Read each cell with a decimal point, or failing that with a decimal comma, or else as NaN."""
    with_point = parse_numbers(cells, ".").values
    with_comma = parse_numbers(cells, ",").values
    return np.where(np.isnan(with_point), with_comma, with_point)


def _number_pattern(decimal: str) -> str:
    """Return a regular expression for a number in lower case with this decimal mark.

    If the thousands are set apart, their groups must be proper: "1,234" and the Indian "1,23,456"
    match with a decimal point, but "12,34" does not.
    """
    thousands_mark = f"[{',' if decimal == '.' else '.'}{_THOUSANDS_GAPS}]"
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if decimal == "." else ""
    whole_part = rf"(\d+|[1-9]\d{{0,2}}({thousands_mark}\d{{3}})+{lakhs})"
    return rf"^[-+]?(({whole_part}([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?|inf|infinity)$"


def _strip_number_formatting(cells: pa.Array) -> pa.Array:
    """Remove currency and percent signs from normalized cells, and write any minus as a hyphen.

    For example "$5" and "5%" become "5", and "(5)", "5-" and "−5" become "-5".
    """
    has_formatting = pc.any(pc.match_substring_regex(cells, r"[^-+\d.,e ]|-$|^[-+] ")).as_py()
    if not has_formatting:
        return cells
    if _match_cells(cells, "[０-９]").any():  # the full-width digits of East Asian text
        cells = pc.utf8_normalize(cells, "NFKC")
    spaces = rf"[\s{_UNUSUAL_SPACES}]*"
    cells = pc.replace_substring_regex(cells, "[−–—‐‑‒﹣－]", "-")
    cells = pc.replace_substring_regex(cells, rf"^'|{spaces}({_CURRENCY}|%$){spaces}", "")
    negative = r"^\(([^-+]+)\)$|^([^-+]+)-$|^- ([^-+]+)$"
    return pc.replace_substring_regex(cells, negative, r"-\1\2\3")


def _match_cells(cells: pa.Array, pattern: str) -> np.ndarray:
    """Return a mask of the cells in which a regular expression is found. A null never matches."""
    return np.asarray(pc.fill_null(pc.match_substring_regex(cells, pattern), False))


def find_numbers_by_decimal_mark(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of the cells that are numbers with a decimal point, and with a decimal comma.

    "1.5" is only in the first, "1,5" is only in the second, and "15" and "1,500" are in both.
    """
    stripped = _strip_number_formatting(normalize_cells(cells))
    fits_point = _match_cells(stripped, _number_pattern("."))
    fits_comma = _match_cells(stripped, _number_pattern(","))
    return fits_point, fits_comma


def find_number_cells(cells: pa.Array) -> np.ndarray:
    """Return a mask of the cells that are numbers, with either decimal mark."""
    fits_point, fits_comma = find_numbers_by_decimal_mark(cells)
    return fits_point | fits_comma


def detect_decimal_mark(cells: pa.Array) -> str | None:
    """Return "." or ",", by a vote among the cells that fit just one. A tie gives None."""
    fits_point, fits_comma = find_numbers_by_decimal_mark(cells)
    point_votes = np.sum(fits_point & ~fits_comma)
    comma_votes = np.sum(fits_comma & ~fits_point)
    if point_votes == comma_votes:
        return None
    return "." if point_votes > comma_votes else ","


def parse_numbers(cells: pa.Array, decimal: str) -> Numbers:
    """Read text cells as numbers with this decimal mark. Unreadable cells are marked, not raised.

    Faster ways are tried first: plain numbers, then a few distinct cells that repeat, then plain
    numbers among spaces and missing values. Only then are currencies and thousands dealt with.
    """
    with suppress(pa.ArrowInvalid):
        return Numbers.from_floats(_cast_to_floats(cells, decimal))
    if len(cells) > 10_000 and len(pc.unique(cells[:10_000])) < 1000:
        encoded = cells.fill_null("").dictionary_encode()
        if 2 * len(encoded.dictionary) < len(cells):
            distinct = parse_numbers(encoded.dictionary, decimal)
            codes = np.asarray(encoded.indices)
            return Numbers(*(field[codes] for field in distinct))
    cells = normalize_cells(cells)
    with suppress(pa.ArrowInvalid):
        return Numbers.from_floats(_cast_to_floats(cells, decimal))

    stripped = _strip_number_formatting(cells)
    is_number = _match_cells(stripped, _number_pattern(decimal))
    thousands_marks = f"[{',' if decimal == '.' else '.'}{_THOUSANDS_GAPS}]"
    plain = pc.replace_substring_regex(stripped, thousands_marks, "")
    values = _cast_to_floats(_set_null(plain, ~is_number), decimal)
    is_percent = is_number & _match_cells(cells, "%")
    # Rounding gives 0.7% exactly the float that 0.007 has, so that ties stay ties.
    values[is_percent] = [float(f"{value / 100:.15g}") for value in values[is_percent]]
    return Numbers(values, ~is_number & np.asarray(cells.is_valid()), is_percent)


def parse_booleans(cells: pa.Array) -> Numbers:
    """Read "yes", "true" and the like as 1, and "no", "false" and the like as 0.

    The letters y and n, or t and f, count only in a column that holds nothing else.
    """
    cells = normalize_cells(cells)
    yes_words, no_words = [*YES, "1"], [*NO, "0"]
    distinct = set(pc.unique(cells).drop_null().to_pylist())
    if distinct <= {"y", "n"} or distinct <= {"t", "f"}:
        yes_words += ["y", "t"]
        no_words += ["n", "f"]
    is_yes = np.asarray(pc.is_in(cells, pa.array(yes_words)))
    is_no = np.asarray(pc.is_in(cells, pa.array(no_words)))
    values = np.where(is_yes | is_no, is_yes, np.nan)
    is_unreadable = ~(is_yes | is_no) & np.asarray(cells.is_valid())
    return Numbers(values, is_unreadable, is_percent=np.zeros(len(cells), bool))


def _cast_to_floats(cells: pa.Array, decimal: str) -> np.ndarray:
    """Convert plain numbers to floats, and nulls to NaN. Any other cell raises `ArrowInvalid`."""
    if decimal == ",":  # swap the two marks in the bytes of all cells at once
        validity, offsets, text = cells.buffers()
        swapped = (text.to_pybytes() if text else b"").translate(_SWAP_POINT_AND_COMMA)
        buffers = [validity, offsets, pa.py_buffer(swapped)]
        cells = pa.Array.from_buffers(cells.type, len(cells), buffers, offset=cells.offset)
    pc.cast(cells[:1000], pa.float64())  # so that a long column fails at once, if it fails early
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)
