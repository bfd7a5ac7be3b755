"""A file's table, whose cells are text unless the file keeps types."""

import unicodedata
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.formatting import option
from jaxmurphy.cases.containers import round_float_labels
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_numbers import (
    UNCALCULATED,
    UNCALCULATED_PROBLEM,
    Numbers,
    detect_decimal_mark,
    find_declared_missing,
    find_number_cells,
    find_numbers_by_decimal_mark,
    normalize_cells,
    nullify_declared_missing,
    parse_booleans,
    parse_numbers,
    parse_with_either_decimal,
)
from jaxmurphy.io.table import Coded, Table, cache_per_column, normalize_name
from jaxmurphy.io.time_zones import ClockTimes
from jaxmurphy.messages import file_messages

# Beyond this, a float cannot hold every whole number.
_LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True, kw_only=True)
class FileTable(Table):
    """A table that was read from a file. Its columns are Arrow arrays.

    Attributes:
        separator: the mark between cells, if the file is text.
        decimal: the decimal mark, if it is known for the whole file.
        text: the columns whose labels stay text, even if they look like numbers.
        codes: for each column of Stata's value labels, the number behind each label.
    """

    separator: str | None = None
    decimal: str | None = None
    text: tuple[Hashable, ...] = ()
    codes: dict[Any, dict[str, float]] = field(default_factory=dict)

    def error(self, name: Hashable, position: int, problem: str) -> InputError:
        """Return an error that gives a cell's file, row and column, its text and its `problem`."""
        cell = self.columns[name][position].as_py()
        text = "the cell" if cell in (None, "", UNCALCULATED) else f'"{str(cell).strip()[:60]}"'
        return InputError(f'{self.places.describe(position)}, column "{name}": {text} {problem}.')

    def _convert_to_column(self, values: pd.Series) -> pa.Array:
        """Return a Series as one Arrow array, with any text in the plain string type."""
        column = pa.table({"": values})[0].combine_chunks()
        return column.cast(pa.string()) if pa.types.is_large_string(column.type) else column

    @cache_per_column
    def kind(self, name: Hashable) -> Literal["number", "boolean", "other"]:
        """Return what a column holds, by its type or else by a sample of its text.

        Text is of the kind "number" if at least half of its cells are numbers, and "boolean" if
        more than half are words such as yes and no. Missing values are not counted.
        """
        column = self._nullify_missing(name)
        if pa.types.is_boolean(column.type):
            return "boolean"
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            return "number"
        if not pa.types.is_string(column.type):
            return "other"
        sample = _sample_cells(column)
        if 2 * find_number_cells(sample).sum() >= len(sample):
            return "number"
        if 2 * parse_booleans(sample).is_unreadable.sum() < len(sample):
            return "boolean"
        return "other"

    def numbers(self, name: Hashable, advice: str = "") -> np.ndarray:
        """Return a column as floats, with NaN for a missing value and percentages divided by 100.

        Raise for a cell that is no number, with `advice` at the end of the message. Raise too if
        only some cells have a percent sign, although a zero may go without.
        """
        self._require_calculated(name)
        values, is_unreadable, is_percent = self._parse_column(name)
        self.refuse(name, is_unreadable, f"is not a number{advice}")
        if is_percent.any():
            lacks_sign = ~is_percent & (np.abs(values) > 0)
            if lacks_sign.sum() >= is_percent.sum():  # the error points at the minority
                self.refuse(name, is_percent, "has a percent sign, unlike the rest")
            self.refuse(name, lacks_sign, "lacks a percent sign, unlike the rest")
            note = file_messages.percentages_divided(str(name))
            if note not in self.notes:
                self.notes.append(note)
        return values

    def matrix(self, names: list[Hashable]) -> np.ndarray:
        """Return the named columns as floats, in one array of shape (columns, rows).

        The columns must be of one `kind`, such as all numbers or all booleans. Each parse has a
        fixed cost, so they are parsed in batches of about two million cells.
        """
        values = np.empty((len(names), len(self)))
        batch_size = 1 + 2**21 // max(len(self), 1)
        for start in range(0, len(names), batch_size):
            batch = names[start : start + batch_size]
            numbers = self._parse_columns_as_one(batch)
            if numbers is None:
                numbers = super().matrix(batch)
            values[start : start + batch_size] = numbers
        return values

    def _parse_columns_as_one(self, names: list[Hashable]) -> np.ndarray | None:
        """Join columns of text end to end, and return their numbers in the shape (columns, rows).

        Return None if a column is not plain text, or if a cell is faulty. The caller then reads the
        columns one by one, so that an error can name its column.
        """
        if any(not pa.types.is_string(self.columns[x].type) or x in self.codes for x in names):
            return None
        joined_name = f"{names[0]} to {names[-1]}"
        cells = pa.concat_arrays([self.columns[name] for name in names])
        places = self.places.take(np.tile(np.arange(len(self)), len(names)))
        joined = replace(self, columns={joined_name: cells}, places=places)
        try:
            return joined.numbers(joined_name).reshape(len(names), -1)
        except InputError:
            return None

    def labels(self, name: Hashable) -> pd.Series:
        """Return a column's labels: numbers if every cell is one, and otherwise trimmed text."""
        if self._cells_are_their_labels(name):
            return self.columns[name].to_pandas()  # so that no text is copied
        return self.coded(name).values()

    @cache_per_column
    def _cells_are_their_labels(self, name: Hashable) -> bool:
        """Return whether a column is text that can serve as labels, such as names, just as it is.

        It cannot if a cell must be trimmed, turned into a number or marked as missing.
        """
        distinct_labels = self.coded(name).distinct
        if not pa.types.is_string(self.columns[name].type):
            return False
        _, distinct_cells = self._encode_cells(name)
        return distinct_labels.tolist() == distinct_cells.to_pylist()

    @cache_per_column
    def coded(self, name: Hashable) -> Coded:
        """Return a column's distinct labels, and each row's position among them.

        Labels are cells that name things, as numbers or as trimmed text. Each distinct cell is
        converted only once.
        """
        if self.missing:  # a site that is numbered 99 keeps its label, even if 99 means missing
            return replace(self, missing=()).coded(name)
        self._require_calculated(name)
        codes, distinct_cells = self._encode_cells(name)
        labels = self._convert_to_labels(name, distinct_cells)
        return Coded(codes, labels).seen_as(labels)  # different cells may give the same label

    @cache_per_column
    def _encode_cells(self, name: Hashable) -> tuple[np.ndarray, pa.Array]:
        """Return each row's position among a column's distinct cells, and those distinct cells."""
        column = self.columns[name]
        if pa.types.is_float16(column.type):
            column = column.cast(pa.float32())
        encoded = column.dictionary_encode(null_encoding="encode")
        return encoded.indices.to_numpy(), encoded.dictionary

    def _convert_to_labels(self, name: Hashable, cells: pa.Array) -> pd.Series:
        """Return a label for each of some `cells` of the column `name`.

        Durations stay as they are. Cells become numbers if all of them can without loss. Otherwise
        they become text with single spaces, and an empty cell is missing.
        """
        if pa.types.is_duration(cells.type):
            return cells.to_pandas()
        is_numeric = name not in self.text and self.kind(name) == "number"
        if is_numeric and not self._has_significant_zeros(name):
            values, is_unreadable, _ = self._parse_cells(name, cells)
            if not is_unreadable.any() and not np.any(np.abs(values) >= _LARGEST_EXACT_INTEGER):
                return round_float_labels(_as_integers_if_whole(values))
        if pa.types.is_timestamp(cells.type) and cells.type.tz is None:
            days = pc.floor_temporal(cells, unit="day")
            if days.equals(cells):  # so that a date's label has no "00:00:00"
                cells = days.cast(pa.date32())
        texts = pc.cast(cells, pa.string()).fill_null("").to_pylist()
        labels = [unicodedata.normalize("NFC", " ".join(text.split())) or None for text in texts]
        return pa.array(labels, pa.string()).to_pandas()

    def group_labels(self, name: Hashable) -> pd.Series:
        """Return a column's labels, but raise if a row has none, or if two look like one group.

        "North" and "north." differ only in case and a last point, so they may be a typing error.
        """
        labels = super().group_labels(name)
        first_spellings: dict[str, object] = {}
        for label in self.coded(name).distinct:
            spelling = first_spellings.setdefault(normalize_name(label).rstrip("."), label)
            if spelling != label:
                problem = f'may or may not be "{spelling}". Spell them alike, or more differently'
                self.refuse(name, labels == label, problem)
        return labels

    @cache_per_column
    def clock(self, name: Hashable, exact: bool = False) -> ClockTimes:
        """Return a column's times as a local clock shows them, with any UTC offsets apart.

        Raise if a cell gives no time. A date such as 01/02/2024 has two readings, which is an error
        if it changes the order of the rows; or, with `exact`, if it changes any time.
        """
        self._require_calculated(name)
        column = self.columns[name]
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            self.refuse(name, np.asarray(column.is_null()), "gives no time")
            # Typed times have just one reading, so both values of `exact` share one cached result.
            return self.clock(name) if exact else ClockTimes.from_timestamps(column.to_pandas())
        codes, distinct_cells = self._encode_cells(name)
        labels = normalize_cells(pc.cast(distinct_cells, pa.string())).to_pandas()
        self.refuse(name, labels.isna().to_numpy()[codes], "gives no time")
        if self.kind(name) == "number" and self._choose_decimal_mark(name) == ",":
            labels = labels.str.replace(",", ".")
        return self._parse_clock_times(name, Coded(codes, labels).seen_as(labels), exact)

    def values(self, name: Hashable) -> pd.Series:
        """Return a column in its natural type: integers, floats, booleans, text or its own type.

        A column that is mostly numbers must be numbers throughout, or this raises.
        """
        kind, column = self.kind(name), self.columns[name]
        if kind == "other" and not pa.types.is_string(column.type):
            return column.to_pandas()
        if kind == "other" or self._has_significant_zeros(name):
            labels = self.labels(name)
            if not self.missing:
                return labels
            return labels.mask(np.asarray(self._nullify_missing(name).is_null()))
        values = self.numbers(name, f'. To keep the column as text, pass text=["{name}"]')
        if kind == "boolean" and not np.isnan(values).any():
            return pd.Series(values.astype(bool))
        return _as_integers_if_whole(values)

    def lenient_values(self, name: Hashable) -> pd.Series:
        """Return a column like `values` does, but with no error for a stray word among numbers."""
        return self.values(name) if self.kind(name) == "other" else self._parse_leniently(name)

    @cache_per_column
    def _parse_leniently(self, name: Hashable) -> pd.Series:
        """Return a column of numbers or booleans. An unreadable cell becomes NaN, or False."""
        values = self._parse_column(name).values
        return pd.Series(values == 1 if self.kind(name) == "boolean" else values, copy=False)

    def _nullify_missing(self, name: Hashable) -> pa.Array:
        """Return a column with null for each cell that is spelt like a declared missing value."""
        return nullify_declared_missing(self.columns[name], self.missing)

    @cache_per_column
    def _require_calculated(self, name: Hashable) -> None:
        """Raise if a column has a spreadsheet formula whose result was never stored."""
        column = self.columns[name]
        if pa.types.is_string(column.type):
            is_uncalculated = pc.equal(column, UNCALCULATED)
            if is_uncalculated.true_count:
                first_row = pc.index(is_uncalculated, True).as_py()
                raise self.error(name, first_row, UNCALCULATED_PROBLEM)

    @cache_per_column
    def _has_significant_zeros(self, name: Hashable) -> bool:
        """Return whether a column of text would lose meaning if it were read as numbers.

        That is so for codes with leading zeros, such as "06", and for months such as "2020.1"
        beside "2020.10".
        """
        column = self.columns[name]
        if not pa.types.is_string(column.type):
            return False
        sample = _sample_cells(column)
        if pc.all(pc.match_substring_regex(sample, r"^\d{4}\.([1-9]|1[0-2])$")).as_py():
            return all(pc.any(pc.ends_with(column, month)).as_py() for month in (".1", ".10"))
        return bool(pc.any(pc.match_substring_regex(sample, r"^0\d+$")).as_py())

    def _parse_column(self, name: Hashable) -> Numbers:
        """Read a whole column as numbers, with NaN for each value that is declared missing."""
        column = self._nullify_missing(name)
        numbers = self._parse_cells(name, column)
        if not self.missing:
            return numbers
        values, is_unreadable, is_percent = numbers
        is_missing = find_declared_missing(values, self.missing, column.type == pa.float32())
        # A missing value may be written with the other decimal mark, or among yes and no.
        if is_unreadable.any():
            unreadable_cells = pc.cast(column.filter(is_unreadable), pa.string())
            reread = parse_with_either_decimal(unreadable_cells)
            is_missing[is_unreadable] = find_declared_missing(reread, self.missing)
        values = np.where(is_missing, np.nan, values)
        return Numbers(values, is_unreadable & ~is_missing, is_percent & ~is_missing)

    def _parse_cells(self, name: Hashable, cells: pa.Array) -> Numbers:
        """Convert some `cells` of the column `name` to floats, and mark those that are unreadable.

        What the whole column holds decides how: yes and no become 1 and 0, Stata's value labels
        become their numbers, and other text is read with the column's decimal mark.
        """
        kind = self.kind(name)
        if not pa.types.is_string(cells.type) and kind != "other":
            floats = pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            return Numbers.from_floats(floats)
        if kind == "boolean":
            return parse_booleans(cells)
        if kind == "other" and name in self.codes:  # Stata's value labels
            values = cells.to_pandas().map(self.codes[name]).to_numpy(float)
            is_unreadable = np.isnan(values) & np.asarray(cells.is_valid())
            return Numbers(values, is_unreadable, is_percent=np.zeros(len(cells), bool))
        decimal = self._choose_decimal_mark(name) if kind == "number" else "."
        return parse_numbers(pc.cast(cells, pa.string()), decimal)

    @cache_per_column
    def _choose_decimal_mark(self, name: Hashable) -> str:
        """Return a column's decimal mark, or raise if a cell such as "1,500" stays ambiguous.

        The first of these that tells the mark decides: the table's `decimal`, a sample of the
        column, a sample of the whole file, and every cell of the column.
        """
        column = self._nullify_missing(name)
        if self.decimal or not pa.types.is_string(column.type):
            return self.decimal or "."
        mark = detect_decimal_mark(_sample_cells(column)) or self._decimal_mark_of_file
        if mark:
            return mark
        # A point may mark thousands only where semicolons hint at decimal commas.
        has_mark = pc.match_substring_regex(column, "[.,]" if self.separator == ";" else ",")
        if not pc.any(has_mark).as_py():
            return "."
        fits_point, fits_comma = find_numbers_by_decimal_mark(column)
        is_ambiguous = np.asarray(has_mark.fill_null(False)) & fits_point & fits_comma
        mark = detect_decimal_mark(column)
        if mark or not is_ambiguous.any():
            return mark or "."
        problem = f"may have decimals or thousands. Give the decimal mark with {option('decimal')}"
        raise self.error(name, int(np.argmax(is_ambiguous)), problem)

    @cached_property
    def _decimal_mark_of_file(self) -> str | None:
        """The decimal mark that samples of all the text columns point to, or None if neither."""
        columns = map(self._nullify_missing, self.columns)
        samples = [_sample_cells(x) for x in columns if pa.types.is_string(x.type)]
        return detect_decimal_mark(pa.concat_arrays(samples))


def _as_integers_if_whole(values: np.ndarray) -> pd.Series:
    """Return floats as a Series of int64 if every one is exactly whole, and else as they are."""
    for part in values[:9], values:  # the first few usually settle it
        if not np.all((np.abs(part) < _LARGEST_EXACT_INTEGER) & (part == np.round(part))):
            return pd.Series(values, copy=False)
    return pd.Series(values.astype(np.int64), copy=False)


def _sample_cells(column: pa.Array) -> pa.Array:
    """Return up to a thousand normalized cells that are not missing, from all over a text column.

    If an even spread finds too few, the column's first thousand such cells are taken.
    """
    positions = np.arange(0, len(column), 1 + len(column) // 1000)
    spread = normalize_cells(column.take(positions)).drop_null()
    return spread if len(spread) > 100 else normalize_cells(column).drop_null()[:1000]
