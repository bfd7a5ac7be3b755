"""Which columns identify a case.

A case is one thing that is forecast, such as one shop on one day. Its keys are columns whose labels
the models share, and that tell cases apart. All the work here is on codes: integers from 0 that are
equal wherever the labels are.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.table import Coded, Table, cache_per_column
from jaxmurphy.schema.column_patterns import (
    BOUND,
    IDENTIFIER,
    LEAD,
    LEVEL,
    ORIGIN,
    TIME,
    is_named_like,
)

# Two outcomes, or two weights, count as the same if they agree within this relative tolerance.
SAME_VALUE_RTOL = 1e-6

# Codes below this multiple of the number of rows index an array, which is faster than hashing.
MOST_CODES_PER_ROW = 2


@dataclass(frozen=True)
class Keys:
    """Answers how a choice of key columns groups a table's rows, and caches the answers."""

    table: Table
    models: np.ndarray | None = None  # each row's model code; by default all are one model's
    time: Hashable | None = None  # the column whose cells are compared as times
    part: Hashable | None = None  # the column of levels, members or categories within a forecast
    cached_codes: dict[Hashable, np.ndarray] = field(default_factory=dict)
    cached_cases: dict[frozenset[Hashable], np.ndarray] = field(default_factory=dict)
    cached_repeats: dict[frozenset[Hashable], np.ndarray] = field(default_factory=dict)

    @cached_property
    def model_codes(self) -> np.ndarray:
        """The code of each row's model, which is 0 throughout if no models were given."""
        return np.zeros(len(self.table), np.int8) if self.models is None else self.models

    def encode_column(self, name: Hashable) -> np.ndarray:
        """Return a code for each row, which is equal wherever the column's labels are equal."""
        if name not in self.cached_codes:
            self.cached_codes[name] = _encode_labels(self.table, name, name == self.time)
        return self.cached_codes[name]

    def set_codes(self, name: Hashable, codes: np.ndarray) -> None:
        """Use these codes for a column from now on, as when its levels must be in order."""
        self.cached_codes[name] = codes

    def take_rows(self, rows: np.ndarray) -> "Keys":
        """Return a `Keys` for just these rows of the table, reusing the columns' integer codes.

        The result forgets which model each row is of, and which column holds levels, members or
        categories. So it treats each row as a whole forecast of a single model.
        """
        cached_codes = {name: codes[rows] for name, codes in self.cached_codes.items()}
        return Keys(self.table.take(rows), time=self.time, cached_codes=cached_codes)

    def number_cases(self, names: Sequence[Hashable]) -> np.ndarray:
        """Return each row's case number, where a case is one combination of these columns' labels.

        Cases are numbered from 0 in order of appearance. With no columns, all rows are case 0.
        """
        key = frozenset(names)
        if key not in self.cached_cases:
            if len(self.cached_cases) > 1:  # only the latest two are apt to be asked for again
                oldest = next(iter(self.cached_cases))
                del self.cached_cases[oldest]
            columns = [self.encode_column(name) for name in names]
            self.cached_cases[key] = combine_codes(columns or [np.zeros_like(self.model_codes)])
        return self.cached_cases[key]

    def mark_repeated_rows(self, names: Sequence[Hashable]) -> np.ndarray:
        """Return a mask of the rows whose model has another row with the same labels in `names`.

        Rows for different levels, members or categories of one forecast are not repeats.
        """
        if self.part is not None:
            names = [*names, self.part]
        key = frozenset(names)
        if key not in self.cached_repeats:
            cells = _pack_codes([self.model_codes, *map(self.encode_column, names)])
            if cells.max() >= MOST_CODES_PER_ROW * len(cells):
                cells = _renumber_codes(cells)
            self.cached_repeats[key] = (np.bincount(cells) > 1)[cells]
        return self.cached_repeats[key]

    def has_repeats(self, names: Sequence[Hashable]) -> bool:
        """Return whether these columns fail to tell some rows of one model apart."""
        return bool(self.mark_repeated_rows(names).any())

    def mark_paired_rows(self, names: Sequence[Hashable]) -> np.ndarray:
        """Return a mask of the rows for which another model has a row with the same labels."""
        return varies_within(self.number_cases(names), self.model_codes)

    def choose_fewest_keys(
        self, required: list[Hashable], candidates: list[Hashable]
    ) -> list[Hashable]:
        """Return the `required` columns, and enough `candidates` to tell each model's rows apart.

        Such columns are called keys. The search starts from all usable candidates, and drops each
        that is not needed, the least likely key first. If even all of them leave some rows
        repeated, the result leaves the same rows repeated.
        """
        if not self.has_repeats(required):
            return required
        usable = [name for name in candidates if not self.table.is_fractional(name)]
        if self.has_repeats([*required, *usable]):  # fractions may be levels or coordinates
            usable = [name for name in candidates if not BOUND.search(str(name))]
        # A column that differs in every row would pair no rows at all.
        usable = [name for name in usable if self.encode_column(name).max() + 1 < len(self.table)]
        keys = [*required, *usable]
        unavoidable_repeats = self.mark_repeated_rows(keys).sum()
        if len(usable) > 1:
            usable.sort(key=lambda name: self._rank_as_key(required, name))
        for name in usable:
            fewer_keys = [key for key in keys if key != name]
            if self.mark_repeated_rows(fewer_keys).sum() == unavoidable_repeats:
                keys = fewer_keys
        return keys

    def add_varying_labels(
        self, keys: list[Hashable], candidates: list[Hashable]
    ) -> list[Hashable]:
        """Return the identifying columns `keys`, and each candidate that splits their rows further.

        A candidate column is added if it differs between rows that have the same model and the same
        keys so far. Numeric measurements, and columns that differ in every row, are never added.
        """
        for name in candidates:
            if name in keys or self.holds_measurements(name):
                continue
            codes = self.encode_column(name)
            forecast_numbers = combine_codes([self.model_codes, self.number_cases(keys)])
            if codes.max() + 1 < len(codes) and varies_within(forecast_numbers, codes).any():
                keys = [*keys, name]
        return keys

    def holds_measurements(self, name: Hashable) -> bool:
        """Return whether a column is numeric, and its name does not mark it as a label."""
        is_numeric = self.table.lenient_values(name).dtype.kind in "biuf"
        return is_numeric and not is_named_like(name, IDENTIFIER, TIME, ORIGIN, LEAD, LEVEL)

    def _rank_as_key(self, required: list[Hashable], name: Hashable) -> tuple[object, ...]:
        """Return a sort key that is greater if the column `name` is likelier to identify the rows.

        In order of weight, a likely column has no fractions, lets many rows pair with another
        model's when it is added to the `required` columns, holds dates, is no measurement, and lies
        to the left.
        """
        paired_count = self.mark_paired_rows([*required, name]).sum()
        position = list(self.table.columns).index(name)
        is_date = is_named_like(name, TIME) or looks_like_dates(self.table.first_labels(name))
        return (
            not self.table.is_fractional(name),
            paired_count,
            is_date,
            not self.holds_measurements(name),
            -position,
        )


@cache_per_column
def _encode_labels(table: Table, name: Hashable, is_time: bool) -> np.ndarray:
    """Return an integer for each row, which is equal wherever the column's labels are equal.

    With `is_time`, the cells are compared as times. In a table made from several files, labels also
    match if the files spell one date differently, or differ in leading zeros.
    """
    coded = Coded.of(table.times(name)) if is_time else table.coded(name)
    files = table.places.files
    if files is None or len(files.categories) < 2:
        return coded.codes
    if not is_time and looks_like_dates(table.first_labels(name)):
        with suppress(InputError):  # files may spell one date differently
            return Coded.of(table.times(name, exact=True)).codes
    return coded.seen_as(strip_leading_zeros(coded.distinct.astype(str))).codes


def strip_leading_zeros(labels: pd.Series) -> pd.Series:
    """Turn labels such as "01" into "1", which is how a file with only numbers there is read."""
    return labels.str.replace(r"^0+(\d+)$", r"\1", regex=True)


def combine_codes(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Return one code for each row's combination of codes, numbered in order of appearance.

    >>> combine_codes([np.array([1, 1, 0, 1]), np.array([0, 1, 0, 0])]).tolist()
    [0, 1, 2, 0]
    """
    return _renumber_codes(_pack_codes(columns))


def _pack_codes(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Return one integer for each row's combination of codes, with gaps in the numbering.

    The columns are the digits of a mixed-radix number. The number so far is renumbered whenever it
    would grow too large, so it cannot overflow.
    """
    packed = np.zeros(len(columns[0]), np.int64)
    packed_count = 1
    for codes in columns:
        code_count = int(codes.max()) + 1
        if code_count == 1:
            continue
        if packed_count * code_count > MOST_CODES_PER_ROW * len(packed) and packed_count > 1:
            packed = _renumber_codes(packed).astype(np.int64)
            packed_count = int(packed.max()) + 1
        packed *= code_count
        packed += codes
        packed_count *= code_count
    return packed


def _renumber_codes(codes: np.ndarray) -> np.ndarray:
    """Renumber non-negative integers as 0, 1, 2, ... in order of first appearance."""
    code_count = int(codes.max()) + 1
    if code_count > MOST_CODES_PER_ROW * len(codes):
        return pd.factorize(codes)[0].astype(np.int32)
    # The spare last slot takes the −1 of every code that does not occur.
    is_first = np.zeros(len(codes) + 1, bool)
    is_first[find_first_rows(codes)] = True
    in_order_of_appearance = codes[is_first[:-1]]
    new_codes = np.empty(code_count, np.int32)
    new_codes[in_order_of_appearance] = np.arange(len(in_order_of_appearance), dtype=np.int32)
    return new_codes[codes]


def find_first_rows(codes: np.ndarray) -> np.ndarray:
    """Return the first row at which each code occurs, or −1 for a code that does not occur.

    >>> find_first_rows(np.array([2, 0, 2])).tolist()
    [1, -1, 0]
    """
    rows = np.full(int(codes.max()) + 1, -1, np.int32)
    # The last assignment to an element wins, so the rows are assigned backwards.
    rows[codes[::-1]] = np.arange(len(codes) - 1, -1, -1, dtype=np.int32)
    return rows


def varies_within(groups: np.ndarray, values: np.ndarray, rtol: float = 0) -> np.ndarray:
    """Return, for each row, whether its group has two values that differ by more than `rtol`.

    `groups` holds each row's code. NaN counts as no value.

    >>> varies_within(np.array([0, 0, 1, 1]), np.array([1, 2, 3, np.nan])).tolist()
    [True, True, False, False]
    """
    is_present = values == values
    present_rows = slice(None) if is_present.all() else is_present
    last_values = np.zeros(int(groups.max()) + 1, values.dtype)
    last_values[groups[present_rows]] = values[present_rows]
    odd_rows = np.flatnonzero(is_present & (values != last_values[groups]))
    if rtol:
        is_close = np.isclose(values[odd_rows], last_values[groups[odd_rows]], rtol, atol=0)
        odd_rows = odd_rows[~is_close]
    group_varies = np.zeros(len(last_values), bool)
    group_varies[groups[odd_rows]] = True
    return group_varies[groups]
