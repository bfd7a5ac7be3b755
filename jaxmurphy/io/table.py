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
from jaxmurphy._utils.formatting import unknown
from jaxmurphy.cases.provenance import RowLocations
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import parse_times, span_starts
from jaxmurphy.io.time_zones import BadLabel, Clock, split_zones

Value = TypeVar("Value")


class Coded(NamedTuple):
    """Values as numbers from 0, in order of appearance. A missing one has a number too."""

    codes: np.ndarray
    distinct: pd.Series

    @classmethod
    def of(cls, values: pd.Series) -> Self:
        codes, distinct = pd.factorize(values, use_na_sentinel=False, size_hint=1000)
        return cls(codes.astype(np.int32), pd.Series(distinct))

    def seen_as(self, distinct: pd.Series) -> "Coded":
        """With other values in place of the distinct ones, of which some may now be the same."""
        places, found = Coded.of(distinct)
        return Coded(self.codes if len(found) == len(distinct) else places[self.codes], found)

    def values(self) -> pd.Series:
        return pd.Series(
            self.distinct.array.take(self.codes), dtype=self.distinct.dtype, copy=False
        )


def memoized(read: Callable[..., Value]) -> Callable[..., Value]:
    """Read each column of a table in this way just once."""

    @wraps(read)
    def once(table: Any, name: Hashable, *more: Any, **named: Any) -> Value:
        option = (*more, *named.values()) or read.__defaults__ or ()  # there is one at most
        known, key = vars(table).setdefault("known", {}), (read, name, *option)
        if key not in known:
            known[key] = read(table, name, *more, **named)
        return known[key]

    return once


@dataclass(frozen=True, kw_only=True)
class Table(ABC):
    name: str
    columns: dict[Any, Any]
    places: RowLocations
    notes: list[Diagnostic] = field(default_factory=list)
    index: tuple[Hashable, ...] = ()  # the columns that label the rows, and so are no forecasts
    date_order: str | None = None
    time_zone: str | None = None  # the zone of times that state none
    missing: tuple[str, ...] = ()  # values that stand for a missing one

    def __len__(self) -> int:
        return len(self.places.rows)

    def find(self, name: Hashable) -> Hashable | None:
        """The column meant, whatever its case and spaces."""
        same = named_alike(self.columns, name)
        return same[0] if len(same) == 1 else None

    def has(self, name: Hashable) -> bool:
        return self.find(name) is not None

    def first(self, names: str) -> Any:
        """The first that the table has of these columns, which have spaces between; or None."""
        return next((self.find(name) for name in names.split() if self.has(name)), None)

    def resolve(self, name: Hashable) -> Hashable:
        if (found := self.find(name)) is None:
            raise InputError(f"{self.name}: {unknown('column', name, self.columns)}")
        return found

    def take(self, positions: np.ndarray) -> Self:
        if is_every_row(positions, len(self)):
            return self
        columns = {name: column.take(positions) for name, column in self.columns.items()}
        return replace(self, columns=columns, places=self.places.take(positions))

    def only(self, names: Iterable[Hashable]) -> Self:
        return self._with({name: self.columns[name] for name in names})

    def without(self, names: Iterable[Hashable | None]) -> Self:
        """Less any columns that match these names or patterns."""
        gone = {x for name in names if name is not None for x in matches(self.columns, name)}
        return self.only(name for name in self.columns if name not in gone)

    def with_column(self, name: Hashable, values: Any) -> Self:
        """With one more column, of an array or a series."""
        return self._with(self.columns | {name: self.as_column(pd.Series(values))})

    def _with(self, columns: dict[Any, Any]) -> Self:
        """The same rows, remembering what was read of the columns that stay."""
        table = replace(self, columns=columns)
        same = {name for name, column in columns.items() if column is self.columns.get(name)}
        known = vars(self).get("known", {})
        vars(table)["known"] = {key: value for key, value in known.items() if key[1] in same}
        return table

    @abstractmethod
    def as_column(self, values: pd.Series) -> Any:
        """The values as this kind of table keeps them."""

    @abstractmethod
    def error(self, name: Hashable, position: int, problem: str) -> InputError:
        """An error about one cell."""

    def refuse(self, name: Hashable, bad: Any, problem: str) -> None:
        """Raise about the first of the column's `bad` cells, if there is one."""
        if np.any(bad):
            raise self.error(name, int(np.argmax(bad)), problem)

    @abstractmethod
    def numbers(self, name: Hashable) -> np.ndarray:
        """The column as floats, with NaN where it is missing. A dirty cell is an error."""

    def matrix(self, names: list[Hashable]) -> np.ndarray:
        """The `numbers` of many columns of one kind, with a row for each column."""
        return np.array([self.numbers(name) for name in names])

    @abstractmethod
    def labels(self, name: Hashable) -> pd.Series:
        """The column as names of things."""

    @memoized
    def coded(self, name: Hashable) -> Coded:
        """The `labels`, numbered."""
        return Coded.of(self.labels(name))

    def distinct(self, name: Hashable) -> pd.Series:
        """The labels that are not missing, each once."""
        return self.coded(name).distinct.dropna()

    def first_labels(self, name: Hashable) -> pd.Series:
        """A few thousand that are not missing."""
        codes, distinct = self.coded(name)
        codes = codes[distinct.notna().to_numpy()[codes]] if distinct.hasnans else codes
        return Coded(codes[:5000], distinct).values()

    def group_labels(self, name: Hashable) -> pd.Series:
        """Labels that every row must have."""
        labels = self.labels(name)
        self.refuse(name, labels.isna(), "gives no label")
        return labels

    @abstractmethod
    def clock(self, name: Hashable, exact: bool = False) -> Clock:
        """The column's times as they are written. None is missing."""

    @memoized
    def times(self, name: Hashable, exact: bool = False) -> pd.Series:
        """The column as values in time order; if `exact`, as the very times. None is missing.

        Times in a zone are given in UTC, but dates keep their own day.
        """
        clock = self.clock(name, exact)
        return clock.times if clock.is_dated else self._in_utc(name, clock)

    def instants(self, name: Hashable) -> pd.Series:
        """Like exact `times`, but with dates in UTC too, as needed to match them with hours."""
        return self._in_utc(name, self.clock(name, exact=True))

    def is_zoned(self, name: Hashable) -> bool:
        """Whether the column's times state a zone, or were given one."""
        return self.time_zone is not None or self.clock(name).offsets is not None

    def _in_utc(self, name: Hashable, clock: Clock) -> pd.Series:
        try:
            return clock.in_utc(self.time_zone, self._are_alike)
        except BadLabel as bad:
            raise self.error(name, *bad.args) from None

    def _are_alike(self, first: np.ndarray, second: np.ndarray) -> bool:
        """Whether some column tells the first rows apart, and the second in the same way."""
        for column in self.columns.values():
            one, other = (list(map(str, column.take(rows).tolist())) for rows in (first, second))
            if one == other and len(set(one)) > 1:
                return True
        return False

    def parsed_clock(self, name: Hashable, text: Coded, exact: bool) -> Clock:
        labels, offsets = split_zones(span_starts(text.distinct))
        try:
            times = parse_times(labels, self.date_order, exact)
        except BadLabel as bad:
            raise self.error(name, int(np.argmax(text.codes == bad.args[0])), bad.args[1]) from None
        offsets = None if offsets is None else Coded(text.codes, offsets).values()
        return Clock(Coded(text.codes, times).values(), offsets)

    @abstractmethod
    def rough_values(self, name: Hashable) -> pd.Series:
        """Enough of the column's values to tell what sort of column it is."""

    @memoized
    def rough_numbers(self, name: Hashable) -> np.ndarray:
        """The column as floats, with NaN for whatever is no number."""
        values = self.rough_values(name)
        if values.dtype.kind not in "biuf":
            values = pd.to_numeric(values.astype(object), errors="coerce")
        return values.to_numpy(float, na_value=np.nan)

    @memoized
    def is_fractional(self, name: Hashable) -> bool:
        if self.rough_values(name).dtype.kind != "f":
            return False
        values = self.rough_numbers(name)
        return any((x > np.floor(x)).any() for x in (values[:99], values))


def is_every_row(positions: np.ndarray, count: int) -> bool:
    """Whether some positions are those from 0, in order."""
    ends = len(positions) == count and (
        not count or (positions[0], positions[-1]) == (0, count - 1)
    )
    return ends and bool((positions[1:] > positions[:-1]).all())


def named_alike(names: Iterable[Hashable], wanted: Hashable) -> list[Hashable]:
    """The name itself, or else those that differ from it only in case and spaces."""
    require_type("a column", wanted, Hashable, "given by name")
    names = list(names)
    return [x for x in names if x == wanted] or [
        x for x in names if normalize_name(x) == normalize_name(wanted)
    ]


def normalize_name(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def matches(names: Iterable[Hashable], wanted: Hashable) -> list[Hashable]:
    """The name itself; or else those that match it as a pattern, whatever their case."""
    names, pattern = list(names), normalize_name(wanted)
    found = named_alike(names, wanted)
    if not found and any(sign in pattern for sign in "*?"):
        found = [name for name in names if fnmatchcase(normalize_name(name), pattern)]
    return found


def matching(names: Iterable[Hashable], wanted: Hashable, kind: str) -> list[Hashable]:
    """The `matches`, of which there must be one."""
    if not (found := matches(names := list(names), wanted)):
        raise InputError(unknown(kind, wanted, names))
    return found
