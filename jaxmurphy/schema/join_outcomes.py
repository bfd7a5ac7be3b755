"""Each row's outcome: matching it from a second table, and holding a case to one."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.table import Coded, Table
from jaxmurphy.messages.join_messages import most_rows_lack_outcomes, outcomes_matched
from jaxmurphy.schema.column_patterns import TIME, named
from jaxmurphy.schema.join_keys import AGREEMENT, combined, varies, without_zeros

# The column of row numbers that is added to tables which are matched in order.
ROW = "(row)"


@dataclass(frozen=True, eq=False)
class Join:
    table: Table
    outcomes: Table
    outcome: Hashable
    on: dict[Hashable, Hashable]  # from the forecasts' columns to the outcomes'
    time: Hashable | None = None  # the one among those that is the target time

    @cached_property
    def codes(self) -> dict[Hashable, np.ndarray]:
        return {a: comparable(self.table, a, self.outcomes, b) for a, b in self.on.items()}

    @cached_property
    def cases(self) -> list[np.ndarray]:
        """The case of each row of the forecasts, and of each row of the outcomes."""
        return np.split(combined(list(self.codes.values())), [len(self.table)])

    @cached_property
    def positions(self) -> np.ndarray:
        """For each row of the forecasts, that of its outcome, or −1."""
        ours, theirs = self.cases
        position = np.full(max(ours.max(), theirs.max()) + 1, -1, np.int32)
        position[theirs] = np.arange(len(theirs))
        known = np.flatnonzero(~np.isnan(self.outcomes.rough_numbers(self.outcome)))
        position[theirs[known]] = known
        return position[ours]

    @cached_property
    def values(self) -> np.ndarray:
        return np.append(self.outcomes.rough_numbers(self.outcome), np.nan)[self.positions]

    def check(self) -> None:
        """Raise if most forecasts find no outcome, or one finds two. Note what was matched."""
        (ours, theirs), matched = self.cases, self.positions >= 0
        if 2 * matched.sum() < len(ours):
            self._name_the_cause(matched)
        used = np.flatnonzero(np.bincount(ours, minlength=theirs.max() + 1)[theirs])
        rows = self.outcomes.take(used)
        values = rows.numbers(self.outcome)
        if varies(theirs[used], values, AGREEMENT).any():
            require_one_value(
                rows, self.outcome, theirs[used], values, self._advice(rows, theirs[used])
            )
        if ROW not in self.on:
            self.table.notes.append(
                outcomes_matched(
                    self.outcomes.name, dict(self.on), int(np.sum(~matched)), len(ours)
                )
            )

    def _advice(self, rows: Table, case: np.ndarray) -> str:
        unused = rows.without([self.outcome, *self.on.values()]).columns
        labels = [name for name in unused if not rows.is_fractional(name)]
        apart = [x for x in labels if varies(case, pd.factorize(rows.labels(x))[0]).any()]
        if not apart:
            return ""
        return (
            f". They differ in {quoted(apart)}: match on it with {option('on')}, or keep one "
            f"value with {option('outcome_where')}"
        )

    def _name_the_cause(self, matched: np.ndarray) -> None:
        """Most rows have no outcome. That is no fault if the outcomes just cover less."""
        table, codes, size = self.table, self.codes, len(self.table)

        def split_without(name: Hashable) -> list[np.ndarray]:
            rest = [0 * column if key == name else column for key, column in codes.items()]
            return np.split(combined(rest), [size])

        def suspicion(name: Hashable) -> tuple[bool, bool, int]:
            ours, theirs = split_without(name)
            without = int(np.isin(ours[due], theirs).sum())
            tells_outcomes_apart = varies(theirs, codes[name][size:]).mean() > 0.5
            return without > 2 * matched.sum(), not tells_outcomes_apart, without

        covered = self._within_the_outcomes_times() | ~matched.any()
        is_lost = 2 * matched.sum() < covered.sum()
        due = covered if is_lost else np.ones(size, bool)
        cause = max(codes, key=suspicion) if is_lost else self.time
        row = int(np.argmax(due & ~matched))
        example = f'"{cause}" is responsible: "{table.labels(cause).iloc[row]}" at '
        example += f"{table.places.describe(row)} has no match"
        advice = (
            f"Spell it alike in both, keep the rows that match with {option('where')}, or if it "
            f"should not be matched on, leave it out with {option('ignore')}."
        )
        if not matched.any():
            raise InputError(
                f"no row of {table.name} matches one of {self.outcomes.name} on {quoted(codes)}. "
                f"{example}. {advice}"
            )
        problem = f"only {matched.sum():,} of {size:,} rows have an outcome in {self.outcomes.name}"
        ours, theirs = np.split(codes[cause], [size])
        if (
            is_lost
            and np.ptp(theirs)
            and suspicion(cause)[:2] == (True, True)
            and cause != self.time
        ):
            raise InputError(f"{problem}, and those may be by accident. {example}. {advice}")
        if is_lost and (cause == self.time or not np.isin(theirs, ours).all()):
            raise InputError(f"{problem}. {example}. {advice}")
        label, place = str(table.labels(cause).iloc[row]), table.places.describe(row)
        warn(
            most_rows_lack_outcomes(
                int(matched.sum()), size, self.outcomes.name, cause, label, place
            )
        )

    def _within_the_outcomes_times(self) -> np.ndarray:
        with suppress(InputError, TypeError):
            if self.time is not None:
                times = self.outcomes.times(self.on[self.time])
                return self.table.times(self.time).between(times.min(), times.max()).to_numpy()
        return np.ones(len(self.table), bool)


def require_one_value(
    table: Table, name: Hashable, case: np.ndarray, values: np.ndarray, advice: str = ""
) -> None:
    """Raise unless the rows of each case agree on a column's number, where they have one."""
    if (conflict := varies(case, values, AGREEMENT)).any():
        rows = np.flatnonzero((case == case[np.argmax(conflict)]) & ~np.isnan(values))
        other = rows[np.argmin(np.isclose(values[rows], values[rows[0]], AGREEMENT / 2, atol=0))]
        first = table.places.describe(rows[0], beside=other)
        raise table.error(name, other, f"differs from {first}, the same case{advice}")


def comparable(first: Table, name: Hashable, second: Table, its_name: Hashable) -> np.ndarray:
    """Codes for a column of each table, end to end, that do not depend on its spelling."""
    columns = [(first, name), (second, its_name)]
    coded = [table.coded(column) for table, column in columns]
    labels = [own.distinct for own in coded]
    dates = [looks_like_dates(table.first_labels(column)) for table, column in columns]
    if all(x.dtype.kind in "if" for x in labels) and not (any(dates) and named(name, TIME)):
        return _codes(coded, labels)
    if all(dates):
        coded = list(map(Coded.of, _on_one_clock(columns)))
        return _codes(coded, [own.distinct for own in coded])
    with suppress(ValueError, TypeError):  # such as levels, beside "NA" or words in other rows
        if any(x.dtype.kind == "f" for x in labels):
            return _codes(coded, [pd.to_numeric(x.replace("NA", None)) for x in labels])
    texts = (pd.Series([*map(str, x)], dtype=object) for x in labels)
    return _codes(coded, [without_zeros(x.str.casefold()) for x in texts])


def _codes(columns: list[Coded], distinct: list[pd.Series]) -> np.ndarray:
    places = np.split(Coded.of(pd.concat(distinct, ignore_index=True)).codes, [len(distinct[0])])
    return np.concatenate([own[x.codes] for own, x in zip(places, columns, strict=True)])


def _on_one_clock(columns: list[tuple[Table, Hashable]]) -> list[pd.Series]:
    """Dates as their own days, if both columns hold dates; and else times in UTC."""
    if all(table.clock(name).is_dated for table, name in columns):
        days = [table.times(name, exact=True) for table, name in columns]
        starts, ends = (
            [x.dt.is_month_start.all() for x in days],
            [x.dt.is_month_end.all() for x in days],
        )
        if any(starts) and any(ends):  # each names a month in its own way
            return [x.dt.to_period("M") for x in days]
        return days
    instants = [table.instants(name) for table, name in columns]
    for (zoned, name), (other, its_name), utc in (
        (*columns, instants[0]),
        (*columns[::-1], instants[1]),
    ):
        if not other.is_zoned(its_name) and (utc != zoned.clock(name, exact=True).times).any():
            raise InputError(
                f'the times in "{name}" have a time zone in {zoned.name}, but none in '
                f"{other.name}, so they cannot be matched. Say which zone those are in with "
                f"{option('time_zone')}, such as UTC or Europe/Berlin."
            )
    return instants
