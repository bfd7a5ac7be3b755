"""Which columns identify a case. A key is shared by the models, and tells cases apart."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.table import Coded, Table, memoized
from jaxmurphy.schema.column_patterns import BOUND, LABEL, LEVEL, ORIGIN, STEP, TIME, named

# Outcomes and weights are the same if they agree to this share of their size.
AGREEMENT = 1e-6

# Numbers up to this many times the rows are looked up in a list, which is faster than hashing.
SPARSE = 2


@dataclass(frozen=True)
class Keys:
    """What the columns of a table do to its rows, each of which belongs to a numbered model."""

    table: Table
    models: np.ndarray | None = None  # by default, all are one model's
    time: Hashable | None = None
    part: Hashable | None = None  # the column that tells apart the rows of one forecast
    known: dict[Hashable, np.ndarray] = field(default_factory=dict)  # the codes found so far
    numbered: dict[frozenset[Hashable], np.ndarray] = field(default_factory=dict)  # and some cases
    repeats: dict[frozenset[Hashable], np.ndarray] = field(default_factory=dict)

    @cached_property
    def model(self) -> np.ndarray:
        return np.zeros(len(self.table), np.int8) if self.models is None else self.models

    def codes(self, name: Hashable) -> np.ndarray:
        """A number for each row, the same where the column's label is."""
        if name not in self.known:
            self.known[name] = _codes(self.table, name, name == self.time)
        return self.known[name]

    def of_rows(self, rows: np.ndarray) -> "Keys":
        """Some rows, as if they were one model's, each with a whole forecast."""
        known = {name: codes[rows] for name, codes in self.known.items()}
        return Keys(self.table.take(rows), time=self.time, known=known)

    def cases(self, names: Sequence[Hashable]) -> np.ndarray:
        """Each row's case under these keys, numbered in order of appearance."""
        if (key := frozenset(names)) not in self.numbered:
            if len(self.numbered) > 1:  # the latest are those that are asked for again
                del self.numbered[next(iter(self.numbered))]
            self.numbered[key] = combined([*map(self.codes, names)] or [0 * self.model])
        return self.numbered[key]

    def repeated(self, names: Sequence[Hashable]) -> np.ndarray:
        """The rows whose model has another row for the same case."""
        names = names if self.part is None else [*names, self.part]
        if (key := frozenset(names)) not in self.repeats:
            cell = _packed([self.model, *map(self.codes, names)])
            cell = _renumbered(cell) if cell.max() >= SPARSE * len(cell) else cell
            self.repeats[key] = (np.bincount(cell) > 1)[cell]
        return self.repeats[key]

    def partnered(self, names: Sequence[Hashable]) -> np.ndarray:
        """The rows whose case another model has too."""
        return varies(self.cases(names), self.model)

    def fewest(self, fixed: list[Hashable], others: list[Hashable]) -> list[Hashable]:
        """The `fixed` keys, and as few `others` as tell each model's rows apart, if any can."""
        if not self.repeated(fixed).any():
            return fixed
        labels = [name for name in others if not self.table.is_fractional(name)]
        if self.repeated([*fixed, *labels]).any():  # levels or coordinates, perhaps
            labels = [name for name in others if not BOUND.search(str(name))]
        labels = [name for name in labels if self.codes(name).max() + 1 < len(self.model)]
        keys = [*fixed, *labels]
        unresolved = self.repeated(keys).sum()
        if len(labels) > 1:
            labels.sort(key=lambda name: self._likeness(fixed, name))
        for name in labels:
            if self.repeated(rest := [key for key in keys if key != name]).sum() == unresolved:
                keys = rest
        return keys

    def splitting(self, names: list[Hashable], others: list[Hashable]) -> list[Hashable]:
        """With every other label that varies within what they take for one forecast."""
        for name in others:
            if name not in names and not self.is_measured(name):
                codes, forecast = self.codes(name), combined([self.model, self.cases(names)])
                if codes.max() + 1 < len(codes) and varies(forecast, codes).any():
                    names = [*names, name]
        return names

    def is_measured(self, name: Hashable) -> bool:
        """Whether the column holds numbers that nothing marks as labels."""
        numeric = self.table.rough_values(name).dtype.kind in "biuf"
        return numeric and not named(name, LABEL, TIME, ORIGIN, STEP, LEVEL)

    def _likeness(self, fixed: list[Hashable], name: Hashable) -> tuple[object, ...]:
        """Greater for a likelier key."""
        shared = self.partnered([*fixed, name]).sum()
        place = list(self.table.columns).index(name)
        is_date = named(name, TIME) or looks_like_dates(self.table.first_labels(name))
        return (
            not self.table.is_fractional(name),
            shared,
            is_date,
            not self.is_measured(name),
            -place,
        )


@memoized
def _codes(table: Table, name: Hashable, is_time: bool) -> np.ndarray:
    coded, files = Coded.of(table.times(name)) if is_time else table.coded(name), table.places.files
    if files is None or len(files.categories) < 2:
        return coded.codes
    if not is_time and looks_like_dates(table.first_labels(name)):
        with suppress(InputError):  # files may spell one date differently
            return Coded.of(table.times(name, exact=True)).codes
    return coded.seen_as(without_zeros(coded.distinct.astype(str))).codes


def without_zeros(labels: pd.Series) -> pd.Series:
    """The code "01" in one file is the number 1 in a file whose codes are all numbers."""
    return labels.str.replace(r"^0+(\d+)$", r"\1", regex=True)


def combined(codes: Sequence[np.ndarray]) -> np.ndarray:
    """One number for each combination of codes, in order of appearance."""
    return _renumbered(_packed(codes))


def _renumbered(packed: np.ndarray) -> np.ndarray:
    if (count := int(packed.max()) + 1) > SPARSE * len(packed):
        return pd.factorize(packed)[0].astype(np.int32)
    is_first = np.zeros(len(packed) + 1, bool)
    is_first[first_rows(packed)] = True
    order, numbers = packed[is_first[:-1]], np.empty(count, np.int32)
    numbers[order] = np.arange(len(order), dtype=np.int32)
    return numbers[packed]


def first_rows(case: np.ndarray) -> np.ndarray:
    """The first row of each numbered case, or −1 if it has none."""
    rows = np.full(int(case.max()) + 1, -1, np.int32)
    rows[case[::-1]] = np.arange(len(case) - 1, -1, -1, dtype=np.int32)
    return rows


def _packed(codes: Sequence[np.ndarray]) -> np.ndarray:
    numbers, count = np.zeros(len(codes[0]), np.int64), 1
    for column in codes:
        if (size := int(column.max()) + 1) == 1:
            continue
        if count * size > SPARSE * len(numbers) and count > 1:
            numbers = _renumbered(numbers).astype(np.int64)
            count = int(numbers.max()) + 1
        numbers *= size
        numbers += column
        count *= size
    return numbers


def varies(case: np.ndarray, values: np.ndarray, rtol: float = 0) -> np.ndarray:
    """The rows of the cases that have more than one value. NaN is no value."""
    some = np.zeros(int(case.max()) + 1, values.dtype)
    present = values == values
    kept = slice(None) if present.all() else present
    some[case[kept]] = values[kept]
    rows = np.flatnonzero(present & (values != some[case]))
    differs = np.zeros(len(some), bool)
    if rtol:
        rows = rows[~np.isclose(values[rows], some[case[rows]], rtol, atol=0)]
    differs[case[rows]] = True
    return differs[case]
