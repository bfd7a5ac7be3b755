"""A file's table, whose cells are text unless the file keeps types."""

import unicodedata
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.formatting import option
from jaxmurphy.cases.containers import rounded_labels
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_numbers import (
    CALCULATE,
    UNCALCULATED,
    Numbers,
    either_reading,
    evident_decimal,
    is_declared,
    parse_answers,
    parse_numbers,
    readings,
    tidy,
    without_declared,
)
from jaxmurphy.io.table import Coded, Table, memoized, normalize_name
from jaxmurphy.io.time_zones import Clock
from jaxmurphy.messages import file_messages


@dataclass(frozen=True, kw_only=True)
class FileTable(Table):
    """Its columns are Arrow arrays."""

    separator: str | None = None
    decimal: str | None = None
    text: tuple[Hashable, ...] = ()  # the columns whose labels are text, whatever they look like
    codes: dict[Any, dict[str, float]] = field(default_factory=dict)  # behind value labels

    def error(self, name: Hashable, position: int, problem: str) -> InputError:
        cell = self.columns[name][position].as_py()
        text = "the cell" if cell in (None, "", UNCALCULATED) else f'"{str(cell).strip()[:60]}"'
        return InputError(f'{self.places.describe(position)}, column "{name}": {text} {problem}.')

    def as_column(self, values: pd.Series) -> pa.Array:
        column = pa.table({"": values})[0].combine_chunks()
        return column.cast(pa.string()) if pa.types.is_large_string(column.type) else column

    @memoized
    def kind(self, name: Hashable) -> str:
        """ "number" or "answer" (yes or no) if at least half the cells are; else "other"."""
        column = self._present(name)
        if not pa.types.is_string(column.type):
            numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
            return (
                "answer" if pa.types.is_boolean(column.type) else "number" if numeric else "other"
            )
        sample = _sample(column)
        if 2 * np.logical_or(*readings(sample)).sum() >= len(sample):
            return "number"
        return "answer" if 2 * parse_answers(sample).dirty.sum() < len(sample) else "other"

    def numbers(self, name: Hashable, advice: str = "") -> np.ndarray:
        self._require_calculated(name)
        values, dirty, percent = self._parse(name)
        self.refuse(name, dirty, f"is not a number{advice}")
        if percent.any():
            plain = ~percent & (np.abs(values) > 0)
            if plain.any():
                odd, has = (plain, "lacks") if plain.sum() < percent.sum() else (percent, "has")
                self.refuse(name, odd, f"{has} a percent sign, unlike the rest")
            if (note := file_messages.percentages_divided(str(name))) not in self.notes:
                self.notes.append(note)
        return values

    def matrix(self, names: list[Hashable]) -> np.ndarray:
        """Columns of text are read end to end, as each reading has a cost of its own."""
        values, size = np.empty((len(names), len(self))), 1 + 2**21 // max(len(self), 1)
        for start in range(0, len(names), size):
            own = names[start : start + size]
            if all(pa.types.is_string(self.columns[x].type) and x not in self.codes for x in own):
                name, cells = f"{own[0]} to {own[-1]}", [self.columns[x] for x in own]
                places = self.places.take(np.tile(np.arange(len(self)), len(own)))
                joined = replace(self, columns={name: pa.concat_arrays(cells)}, places=places)
                with suppress(InputError):  # which is raised below, with its column
                    values[start : start + size] = joined.numbers(name).reshape(len(own), -1)
                    continue
            values[start : start + size] = super().matrix(own)
        return values

    def labels(self, name: Hashable) -> pd.Series:
        """Numbers if every one is, and else trimmed text."""
        return self.columns[name].to_pandas() if self._is_tidy(name) else self.coded(name).values()

    @memoized
    def _is_tidy(self, name: Hashable) -> bool:
        """Whether the cells are their own labels, so that no text need be copied."""
        distinct, is_text = self.coded(name).distinct, pa.types.is_string(self.columns[name].type)
        return is_text and distinct.tolist() == self._cells(name)[1].to_pylist()

    @memoized
    def coded(self, name: Hashable) -> Coded:
        if self.missing:  # a label is never a missing value in disguise
            return replace(self, missing=()).coded(name)
        self._require_calculated(name)
        codes, cells = self._cells(name)
        return Coded(codes, labels := self._as_labels(name, cells)).seen_as(labels)

    @memoized
    def _cells(self, name: Hashable) -> tuple[np.ndarray, pa.Array]:
        """Each row's place among the distinct cells, and those. Each is then read just once."""
        column = self.columns[name]
        column = column.cast(pa.float32()) if pa.types.is_float16(column.type) else column
        coded = column.dictionary_encode(null_encoding="encode")
        return coded.indices.to_numpy(), coded.dictionary

    def _as_labels(self, name: Hashable, cells: pa.Array) -> pd.Series:
        if pa.types.is_duration(cells.type):
            return cells.to_pandas()
        if name not in self.text and self.kind(name) == "number" and not self._has_codes(name):
            values, dirty, _ = self._as_written(name, cells)
            if not dirty.any() and not np.any(np.abs(values) >= 2**53):
                return rounded_labels(whole_if_possible(values))
        if pa.types.is_timestamp(cells.type) and cells.type.tz is None:
            days = pc.floor_temporal(cells, unit="day")
            cells = days.cast(pa.date32()) if days.equals(cells) else cells
        words = (" ".join(x.split()) for x in pc.cast(cells, pa.string()).fill_null("").to_pylist())
        return pa.array(
            [unicodedata.normalize("NFC", x) or None for x in words], pa.string()
        ).to_pandas()

    def group_labels(self, name: Hashable) -> pd.Series:
        labels = super().group_labels(name)
        spellings: dict[str, object] = {}
        for label in self.coded(name).distinct:
            if (other := spellings.setdefault(normalize_name(label).rstrip("."), label)) != label:
                problem = f'may or may not be "{other}". Spell them alike, or more differently'
                self.refuse(name, labels == label, problem)
        return labels

    @memoized
    def clock(self, name: Hashable, exact: bool = False) -> Clock:
        self._require_calculated(name)
        column = self.columns[name]
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            self.refuse(name, np.asarray(column.is_null()), "gives no time")
            return self.clock(name) if exact else Clock.of(column.to_pandas())
        codes, cells = self._cells(name)
        labels = tidy(pc.cast(cells, pa.string())).to_pandas()
        self.refuse(name, labels.isna().to_numpy()[codes], "gives no time")
        if self.kind(name) == "number" and self._decimal(name) == ",":
            labels = labels.str.replace(",", ".")
        return self.parsed_clock(name, Coded(codes, labels).seen_as(labels), exact)

    def values(self, name: Hashable) -> pd.Series:
        """The column in its natural type. One that is mostly numbers must be numbers throughout."""
        kind, column = self.kind(name), self.columns[name]
        if kind == "other" and not pa.types.is_string(column.type):
            return column.to_pandas()
        if kind == "other" or self._has_codes(name):
            labels = self.labels(name)
            return (
                labels.mask(np.asarray(self._present(name).is_null())) if self.missing else labels
            )
        values = self.numbers(name, f'. To keep the column as text, pass text=["{name}"]')
        complete = kind == "answer" and not np.isnan(values).any()
        return pd.Series(values.astype(bool)) if complete else whole_if_possible(values)

    def rough_values(self, name: Hashable) -> pd.Series:
        """Like `values` with NaN for a dirty cell: enough to tell what sort of column this is."""
        return self.values(name) if self.kind(name) == "other" else self._rough_numbers(name)

    @memoized
    def _rough_numbers(self, name: Hashable) -> pd.Series:
        values = self._parse(name).values
        return pd.Series(values == 1 if self.kind(name) == "answer" else values, copy=False)

    def _present(self, name: Hashable) -> pa.Array:
        return without_declared(self.columns[name], self.missing)

    @memoized
    def _require_calculated(self, name: Hashable) -> None:
        if pa.types.is_string((column := self.columns[name]).type):
            found = pc.equal(column, UNCALCULATED)
            if found.true_count:
                raise self.error(name, pc.index(found, True).as_py(), CALCULATE)

    @memoized
    def _has_codes(self, name: Hashable) -> bool:
        """Whether zeros matter, as in the codes of places or the months 2020.1 and 2020.10."""
        column = self.columns[name]
        if not pa.types.is_string(column.type):
            return False
        sample = _sample(column)
        if pc.all(pc.match_substring_regex(sample, r"^\d{4}\.([1-9]|1[0-2])$")).as_py():
            return all(pc.any(pc.ends_with(column, x)).as_py() for x in (".1", ".10"))
        return bool(pc.any(pc.match_substring_regex(sample, r"^0\d+$")).as_py())

    def _parse(self, name: Hashable) -> Numbers:
        column = self._present(name)
        values, dirty, percent = self._as_written(name, column)
        if not self.missing:
            return Numbers(values, dirty, percent)
        declared = is_declared(values, self.missing, column.type == pa.float32())
        if dirty.any():  # a code may be written with the other decimal mark, or among yes and no
            odd = either_reading(pc.cast(column.filter(dirty), pa.string()))
            declared[dirty] = is_declared(odd, self.missing)
        values = np.where(declared, np.nan, values)
        return Numbers(values, dirty & ~declared, percent & ~declared)

    def _as_written(self, name: Hashable, column: pa.Array) -> Numbers:
        kind, none = self.kind(name), np.zeros(len(column), bool)
        if not pa.types.is_string(column.type) and kind != "other":
            floats = pc.cast(column, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            return Numbers(floats, none, none)
        if kind == "answer":
            return parse_answers(column)
        if kind == "other" and name in self.codes:
            values = column.to_pandas().map(self.codes[name]).to_numpy(float)
            return Numbers(values, np.isnan(values) & np.asarray(column.is_valid()), none)
        return parse_numbers(
            pc.cast(column, pa.string()), self._decimal(name) if kind == "number" else "."
        )

    @memoized
    def _decimal(self, name: Hashable) -> str:
        """The column's decimal mark, by its own evidence or else by the whole file's."""
        column = self._present(name)
        if self.decimal or not pa.types.is_string(column.type):
            return self.decimal or "."
        if mark := evident_decimal(_sample(column)) or self._file_decimal:
            return mark
        # A point marks thousands only where semicolons hint at decimal commas.
        doubt = pc.match_substring_regex(column, "[.,]" if self.separator == ";" else ",")
        if not pc.any(doubt).as_py():
            return "."
        doubtful = np.asarray(doubt.fill_null(False)) & np.logical_and(*readings(column))
        if (mark := evident_decimal(column)) or not doubtful.any():
            return mark or "."
        problem = f"may have decimals or thousands. Give the decimal mark with {option('decimal')}"
        raise self.error(name, int(np.argmax(doubtful)), problem)

    @cached_property
    def _file_decimal(self) -> str | None:
        text = [_sample(x) for x in map(self._present, self.columns) if pa.types.is_string(x.type)]
        return evident_decimal(pa.concat_arrays(text))


def whole_if_possible(values: np.ndarray) -> pd.Series:
    whole = all(np.all((np.abs(x) < 2**53) & (x == np.round(x))) for x in (values[:9], values))
    return pd.Series(values.astype(np.int64) if whole else values, copy=False)


def _sample(column: pa.Array) -> pa.Array:
    """Up to a thousand cells that are not missing, from all over the column."""
    spread = tidy(column.take(np.arange(0, len(column), 1 + len(column) // 1000))).drop_null()
    return spread if len(spread) > 100 else tidy(column).drop_null()[:1000]
