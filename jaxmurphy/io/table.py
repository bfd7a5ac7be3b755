"""A user's table, whose columns are read as numbers, labels or times on demand."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import wraps
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_type
from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import describe_unknown_name
from jaxmurphy.cases.provenance import RowLocations
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import parse_times, take_span_starts
from jaxmurphy.io.time_zones import BadTimeLabel, ClockTimes, split_zones

Value = TypeVar("Value")

# The attribute in which a table keeps what `cache_per_column` functions have read of its columns.
_CACHE = "column_cache"


class Coded(NamedTuple):
    """A column in dictionary encoding: row i has the value `distinct[codes[i]]`.

    The distinct values are in order of first appearance. A missing value has a code like any other.

    >>> Coded.of(pd.Series(["b", "a", "b"])).codes.tolist()
    [0, 1, 0]
    """

    codes: np.ndarray
    distinct: pd.Series

    @classmethod
    def of(cls, values: pd.Series) -> Self:
        """Store a column as its distinct values, and each row's position among them."""
        codes, distinct = pd.factorize(values, use_na_sentinel=False, size_hint=1000)
        return cls(codes.astype(np.int32), pd.Series(distinct))

    def seen_as(self, replacements: pd.Series) -> "Coded":
        """Return the column with each distinct value replaced by its entry in `replacements`.

        Values that become equal, such as "01" and "1" when both become 1, then share one code.
        """
        new_codes, distinct = Coded.of(replacements)
        if len(distinct) == len(replacements):
            return Coded(self.codes, distinct)
        return Coded(new_codes[self.codes], distinct)

    def values(self) -> pd.Series:
        """Decode the column, and return each row's value."""
        values = self.distinct.array.take(self.codes)
        return pd.Series(values, dtype=self.distinct.dtype, copy=False)


def cache_per_column(read: Callable[..., Value]) -> Callable[..., Value]:
    """Decorate a function of a table and a column's name, so that the table keeps each result.

    The function may have one more argument, such as `exact`. Leaving that argument out is the same
    as giving its default.
    """

    @wraps(read)
    def read_once(table: "Table", name: Hashable, *args: Any, **kwargs: Any) -> Value:
        extra_argument = (*args, *kwargs.values()) or read.__defaults__ or ()
        cache = vars(table).setdefault(_CACHE, {})  # `vars`, because a table is frozen
        key = (read, name, *extra_argument)
        if key not in cache:
            cache[key] = read(table, name, *args, **kwargs)
        return cache[key]

    return read_once


@dataclass(frozen=True, kw_only=True)
class Table(ABC):
    """Named columns of equal length, from a file (`FileTable`) or from memory (`FrameTable`).

    A column has no fixed type. It is read as `numbers`, `labels` or `times` when its role is known,
    and a cell that does not suit that role gives an error that names the cell's place.

    Attributes:
        name: what messages call the table, such as its file's path.
        columns: each column by its name, as an Arrow array or a pandas Series.
        places: where each row came from.
        notes: what was done in reading the table. Tables that are derived from this one share this
            list, so that a note added to any of them is kept.
        index: the columns that label the rows, and so are no forecasts.
        date_order: "dmy", "mdy" or "ymd", if the user gave it.
        time_zone: the zone of times that state none, if the user gave it.
        missing: the values that the user declared missing, as text.
    """

    name: str
    columns: dict[Any, Any]
    places: RowLocations
    notes: list[Diagnostic] = field(default_factory=list)
    index: tuple[Hashable, ...] = ()
    date_order: str | None = None
    time_zone: str | None = None
    missing: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.places.rows)

    def find(self, name: Hashable) -> Hashable | None:
        """Return the column that `name` means, whatever its case and spaces.

        Return None if no column has that name, or if several do and none has it exactly.
        """
        candidates = find_same_names(self.columns, name)
        return candidates[0] if len(candidates) == 1 else None

    def has(self, name: Hashable) -> bool:
        """Return whether `name` means exactly one column, whatever its case and spaces."""
        return self.find(name) is not None

    def first(self, names: str) -> Any:
        """Return the first of some space-separated names that is a column here, or else None.

        The name is returned as the table spells it: `first("ds date")` may give "Date".
        """
        for name in names.split():
            column = self.find(name)
            if column is not None:
                return column
        return None

    def resolve(self, name: Hashable) -> Hashable:
        """Return the column that `name` means, or raise an error that suggests the nearest."""
        column = self.find(name)
        if column is None:
            raise InputError(f"{self.name}: {describe_unknown_name('column', name, self.columns)}")
        return column

    def take(self, positions: np.ndarray) -> Self:
        """Return the table of the rows at these positions."""
        if is_every_row(positions, len(self)):
            return self
        columns = {name: column.take(positions) for name, column in self.columns.items()}
        return replace(self, columns=columns, places=self.places.take(positions))

    def only(self, names: Iterable[Hashable]) -> Self:
        """Return the table with just these columns, which must be named exactly."""
        return self._replace_columns({name: self.columns[name] for name in names})

    def without(self, names: Iterable[Hashable | None]) -> Self:
        """Return the table without the columns that match these names or glob patterns."""
        dropped = set()
        for name in names:
            if name is not None:
                dropped.update(find_matching_names(self.columns, name))
        return self.only(name for name in self.columns if name not in dropped)

    def with_column(self, name: Hashable, values: Any) -> Self:
        """Return the table with a column added or replaced, from an array or a Series."""
        column = self._convert_to_column(pd.Series(values))
        return self._replace_columns(self.columns | {name: column})

    def _replace_columns(self, columns: dict[Any, Any]) -> Self:
        """Return the same rows with these columns. Unchanged columns keep their cached results."""
        table = replace(self, columns=columns)
        unchanged = {name for name, column in columns.items() if column is self.columns.get(name)}
        cache = vars(self).get(_CACHE, {})  # the second item of each key is a column's name
        vars(table)[_CACHE] = {key: value for key, value in cache.items() if key[1] in unchanged}
        return table

    @abstractmethod
    def _convert_to_column(self, values: pd.Series) -> Any:
        """Return the values in the form in which this kind of table keeps a column."""

    @abstractmethod
    def error(self, name: Hashable, position: int, problem: str) -> InputError:
        """Return an error that quotes one cell and its place. `problem` is like "gives no time"."""

    def refuse(self, name: Hashable, bad: Any, problem: str) -> None:
        """Raise an error about the first row of the column `name` where `bad` is true, if any is.

        The error quotes that cell and its place, and ends with `problem`, such as "gives no time".
        """
        if np.any(bad):
            raise self.error(name, int(np.argmax(bad)), problem)

    @abstractmethod
    def numbers(self, name: Hashable) -> np.ndarray:
        """Return a column as floats, with NaN for a missing value. Raise for any other cell."""

    def matrix(self, names: list[Hashable]) -> np.ndarray:
        """Return the named columns as floats, in one array of shape (columns, rows).

        The columns must hold one kind of value, such as all numbers or all booleans.
        """
        return np.array([self.numbers(name) for name in names])

    @abstractmethod
    def labels(self, name: Hashable) -> pd.Series:
        """Return a column as the names of things, such as models or series. Some may be missing."""

    @cache_per_column
    def coded(self, name: Hashable) -> Coded:
        """Return a column's distinct `labels`, and each row's position among them."""
        return Coded.of(self.labels(name))

    def distinct(self, name: Hashable) -> pd.Series:
        """Return each of a column's labels once, in order of appearance, without missing ones."""
        return self.coded(name).distinct.dropna()

    def first_labels(self, name: Hashable) -> pd.Series:
        """Return a sample of a column: the labels of the first 5,000 rows that have one."""
        codes, distinct = self.coded(name)
        if distinct.hasnans:
            has_label = distinct.notna().to_numpy()[codes]
            codes = codes[has_label]
        return Coded(codes[:5000], distinct).values()

    def group_labels(self, name: Hashable) -> pd.Series:
        """Return a column as the name of each row's group, or raise if a row has none."""
        labels = self.labels(name)
        self.refuse(name, labels.isna(), "gives no label")
        return labels

    @abstractmethod
    def clock(self, name: Hashable, exact: bool = False) -> ClockTimes:
        """Return a column's times as a local clock shows them, with any UTC offsets apart.

        A date such as 01/02/2024 has two readings. That is an error if it changes the order of the
        rows; or, with `exact`, if it changes any time.
        """

    @cache_per_column
    def times(self, name: Hashable, exact: bool = False) -> pd.Series:
        """Return a column as timestamps or numbers that sort in time order. No row may lack one.

        A date such as 01/02/2024 has two readings. That is an error if it changes the order of the
        rows; or, with `exact`, if it changes any time. Times in a zone are given in UTC, but dates
        keep their own day.
        """
        clock = self.clock(name, exact)
        return clock.times if clock.is_dated else self._convert_to_utc(name, clock)

    def instants(self, name: Hashable) -> pd.Series:
        """Return a column's times in UTC, so that they can be matched with another column's.

        Unlike `times`, this also converts plain dates, as local midnights. Times with no known zone
        stay as they are. A date that has two readings, such as 01/02/2024, is an error.
        """
        return self._convert_to_utc(name, self.clock(name, exact=True))

    def is_zoned(self, name: Hashable, exact: bool = False) -> bool:
        """Return whether a column's times state a zone, or were given one by the user.

        `exact` is as for `times`. A column that was read so is then not parsed a second time.
        """
        return self.time_zone is not None or self.clock(name, exact).offsets is not None

    def _convert_to_utc(self, name: Hashable, clock: ClockTimes) -> pd.Series:
        """Return a column's times in UTC. An error names the cell that cannot be converted."""
        try:
            return clock.convert_to_utc(self.time_zone, self._rows_repeat_same_items)
        except BadTimeLabel as bad:
            raise self.error(name, bad.position, bad.problem) from None

    def _rows_repeat_same_items(self, first_rows: np.ndarray, second_rows: np.ndarray) -> bool:
        """Return whether two lists of rows go through the same items, such as series, in one order.

        That is so if some column varies over the first rows, and has the same values in the second.

        This helps to tell the two passes through the hour that comes twice when the clocks go back.
        """
        for column in self.columns.values():
            first_values = list(map(str, column.take(first_rows).tolist()))
            second_values = list(map(str, column.take(second_rows).tolist()))
            if first_values == second_values and len(set(first_values)) > 1:
                return True
        return False

    def _parse_clock_times(self, name: Hashable, text: Coded, exact: bool) -> ClockTimes:
        """Parse the text of the column `name` into local times, and any UTC offsets they state.

        `text` holds the distinct texts and each row's position among them, so each is parsed just
        once. With `exact`, a date that has two readings is an error even if both sort alike.
        """
        labels, offsets = split_zones(take_span_starts(text.distinct))
        try:
            times = parse_times(labels, self.date_order, exact)
        except BadTimeLabel as bad:
            first_row = int(np.argmax(text.codes == bad.position))
            raise self.error(name, first_row, bad.problem) from None
        row_offsets = None if offsets is None else Coded(text.codes, offsets).values()
        return ClockTimes(Coded(text.codes, times).values(), row_offsets)

    @abstractmethod
    def lenient_values(self, name: Hashable) -> pd.Series:
        """Return a column in its natural type, such as floats or text, to guess what it holds.

        A stray word among numbers is no error here, as it is in `numbers`.
        """

    @cache_per_column
    def lenient_numbers(self, name: Hashable) -> np.ndarray:
        """Return a column as floats, with NaN for every cell that is no number."""
        values = self.lenient_values(name)
        if values.dtype.kind not in "biuf":
            values = pd.to_numeric(values.astype(object), errors="coerce")
        return values.to_numpy(float, na_value=np.nan)

    @cache_per_column
    def is_fractional(self, name: Hashable) -> bool:
        """Return whether a column holds numbers, and at least one of them is not whole."""
        if self.lenient_values(name).dtype.kind != "f":
            return False
        values = self.lenient_numbers(name)
        # The first few values usually settle it, which saves a pass over the rest.
        return any((part > np.floor(part)).any() for part in (values[:99], values))


def is_every_row(positions: np.ndarray, count: int) -> bool:
    """Return whether `positions` is exactly 0, 1, ..., count − 1."""
    if len(positions) != count:
        return False
    if count and (positions[0] != 0 or positions[-1] != count - 1):
        return False
    return bool((positions[1:] > positions[:-1]).all())


def find_same_names(names: Iterable[Hashable], wanted: Hashable) -> list[Hashable]:
    """Return the names that equal `wanted`, or failing that, differ only in case and spaces.

    >>> find_same_names(["Date", "y"], " date"), find_same_names(["Y", "y"], "y")
    (['Date'], ['y'])
    """
    require_type("a column", wanted, Hashable, "given by name")
    names = list(names)
    exact = [name for name in names if name == wanted]
    return exact or [name for name in names if normalize_name(name) == normalize_name(wanted)]


def normalize_name(name: object) -> str:
    """Return a name in the form in which names are compared: lower case, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def find_matching_names(names: Iterable[Hashable], wanted: Hashable) -> list[Hashable]:
    """Return the names that are spelt like `wanted`, or else those that match it as a pattern.

    >>> find_matching_names(["ETS", "ets_damped", "arima"], "ets*")
    ['ETS', 'ets_damped']
    """
    names = list(names)
    pattern = normalize_name(wanted)
    alike = find_same_names(names, wanted)
    if alike or not any(wildcard in pattern for wildcard in "*?"):
        return alike
    return [name for name in names if fnmatchcase(normalize_name(name), pattern)]


def require_matching_names(
    names: Iterable[Hashable], wanted: Hashable, kind: str
) -> list[Hashable]:
    """Return the names that match, or raise if none does. `kind` is a noun such as "column"."""
    names = list(names)
    matched = find_matching_names(names, wanted)
    if not matched:
        raise InputError(describe_unknown_name(kind, wanted, names))
    return matched
