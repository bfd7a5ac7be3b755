"""Matching each row of forecasts with its outcome in a second table."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.table import Coded, Table
from jaxmurphy.messages.join_messages import most_rows_lack_outcomes, outcomes_matched
from jaxmurphy.schema.column_patterns import TIME, is_named_like
from jaxmurphy.schema.join_keys import (
    SAME_VALUE_RTOL,
    combine_codes,
    strip_leading_zeros,
    varies_within,
)

# The column of row numbers that is added to tables whose rows are matched in order.
ROW_COLUMN = "(row)"

# The columns on which two tables are joined: from each of the forecasts' to the other table's.
JoinKeys = dict[Hashable, Hashable]


class KeySuspicion(NamedTuple):
    """The signs that one key makes a join lose rows. A greater tuple is a likelier culprit."""

    dropping_it_doubles_matches: bool
    outcomes_hardly_need_it: bool  # most of the outcomes' rows are told apart without it
    matches_without_it: int


@dataclass(frozen=True, eq=False)
class Join:
    """A left join of a table of forecasts with a table of outcomes, worked out on demand."""

    table: Table
    outcomes: Table
    outcome: Hashable  # the column of `outcomes` that holds the values
    on: JoinKeys
    time: Hashable | None = None  # the key of `on` that is the target time

    @cached_property
    def key_codes(self) -> dict[Hashable, np.ndarray]:
        """For each join column, integers that are equal wherever the two tables' labels match.

        Each array covers the rows of the forecasts, followed by the rows of the outcomes.
        """
        return {
            name: encode_jointly(self.table, name, self.outcomes, outcomes_name)
            for name, outcomes_name in self.on.items()
        }

    @cached_property
    def case_numbers(self) -> list[np.ndarray]:
        """Two arrays, which number the rows of the forecasts and the rows of the outcomes.

        Rows get the same number, in either table, if they agree in all the join columns.
        """
        return np.split(combine_codes(list(self.key_codes.values())), [len(self.table)])

    @cached_property
    def outcome_rows(self) -> np.ndarray:
        """For each row of the forecasts, the row of `outcomes` that matches it, or −1.

        If several rows match, one that has a value is preferred to one that is blank.
        """
        forecast_cases, outcome_cases = self.case_numbers
        case_count = max(forecast_cases.max(), outcome_cases.max()) + 1
        row_of_case = np.full(case_count, -1, np.int32)
        row_of_case[outcome_cases] = np.arange(len(outcome_cases))
        filled_rows = np.flatnonzero(~np.isnan(self.outcomes.lenient_numbers(self.outcome)))
        row_of_case[outcome_cases[filled_rows]] = filled_rows
        return row_of_case[forecast_cases]

    @cached_property
    def outcome_values(self) -> np.ndarray:
        """The outcome of each row of the forecasts, or NaN if it has none that is a number."""
        return np.append(self.outcomes.lenient_numbers(self.outcome), np.nan)[self.outcome_rows]

    def check_matches(self) -> None:
        """Raise or warn if most forecasts find no outcome, and raise if one finds two.

        It also adds a note on what was matched, unless the rows were matched in order.
        """
        forecast_cases, outcome_cases = self.case_numbers
        is_matched = self.outcome_rows >= 0
        if 2 * is_matched.sum() < len(forecast_cases):
            self._report_lost_rows(is_matched)

        forecast_counts = np.bincount(forecast_cases, minlength=outcome_cases.max() + 1)
        used_rows = np.flatnonzero(forecast_counts[outcome_cases])
        used_outcomes = self.outcomes.take(used_rows)
        used_cases = outcome_cases[used_rows]
        values = used_outcomes.numbers(self.outcome)
        if varies_within(used_cases, values, SAME_VALUE_RTOL).any():
            advice = self._suggest_missing_key(used_outcomes, used_cases)
            require_one_value(used_outcomes, self.outcome, used_cases, values, advice)
        if ROW_COLUMN not in self.on:
            unmatched_count = int(np.sum(~is_matched))
            self.table.notes.append(
                outcomes_matched(
                    self.outcomes.name, dict(self.on), unmatched_count, len(is_matched)
                )
            )

    def _suggest_missing_key(self, outcomes: Table, case_numbers: np.ndarray) -> str:
        """Return advice for an error about conflicting outcomes: which other column to join on.

        Rows of `outcomes` with equal `case_numbers` match the same forecast. The advice names the
        columns of labels in which such rows differ. It is empty if there are none.
        """
        unused = outcomes.without([self.outcome, *self.on.values()]).columns
        varying = [
            name
            for name in unused
            if not outcomes.is_fractional(name)
            and varies_within(case_numbers, pd.factorize(outcomes.labels(name))[0]).any()
        ]
        if not varying:
            return ""
        return (
            f". They differ in {quoted(varying)}: match on it with {option('on')}, or keep one "
            f"value with {option('outcome_where')}"
        )

    def _report_lost_rows(self, is_matched: np.ndarray) -> None:
        """Raise or warn that most forecasts found no outcome, and blame one join column (key).

        `is_matched` marks the rows of forecasts that found one.

        It is only a warning if the outcomes just cover fewer times or fewer series than the
        forecasts. It is an error if no row matches, or if the tables seem to disagree on a key.
        """
        matched_count = int(is_matched.sum())
        row_count = len(self.table)
        # A forecast for a time outside the outcomes' range is not expected to match.
        is_expected = self._mark_rows_within_outcome_times() | (matched_count == 0)
        loses_expected_rows = 2 * matched_count < is_expected.sum()
        if loses_expected_rows:
            suspicions = {
                key: self._suspect_key(key, is_expected, matched_count) for key in self.key_codes
            }
            culprit = max(suspicions, key=suspicions.__getitem__)
            row = int(np.argmax(is_expected & ~is_matched))
        else:
            culprit = self.time
            row = int(np.argmax(~is_matched))

        label = f"{self.table.labels(culprit).iloc[row]}"
        place = self.table.places.describe(row)
        example = f'"{culprit}" is responsible: "{label}" at {place} has no match'
        advice = (
            f"Spell it alike in both, keep the rows that match with {option('where')}, or if it "
            f"should not be matched on, leave it out with {option('ignore')}."
        )
        source = self.outcomes.name
        if matched_count == 0:
            raise InputError(
                f"no row of {self.table.name} matches one of {source} on {quoted(self.on)}. "
                f"{example}. {advice}"
            )
        if loses_expected_rows:
            problem = f"only {matched_count:,} of {row_count:,} rows have an outcome in {source}"
            forecast_codes, outcome_codes = np.split(self.key_codes[culprit], [row_count])
            signs = suspicions[culprit]
            is_no_real_key = signs.dropping_it_doubles_matches and signs.outcomes_hardly_need_it
            if is_no_real_key and np.ptp(outcome_codes) and culprit != self.time:
                raise InputError(f"{problem}, and those may be by accident. {example}. {advice}")
            if culprit == self.time or not np.isin(outcome_codes, forecast_codes).all():
                raise InputError(f"{problem}. {example}. {advice}")
        warn(most_rows_lack_outcomes(matched_count, row_count, source, culprit, label, place))

    def _suspect_key(
        self, key: Hashable, is_expected: np.ndarray, matched_count: int
    ) -> KeySuspicion:
        """Join again without one key, and return the signs that it is what loses rows.

        `is_expected` marks the rows of forecasts that should match, and `matched_count` is how many
        rows match with all the keys.
        """
        row_count = len(self.table)
        other_codes = [
            np.zeros_like(codes) if name == key else codes for name, codes in self.key_codes.items()
        ]
        forecast_cases, outcome_cases = np.split(combine_codes(other_codes), [row_count])
        matches_without_it = int(np.isin(forecast_cases[is_expected], outcome_cases).sum())
        needs_key = varies_within(outcome_cases, self.key_codes[key][row_count:])
        return KeySuspicion(
            dropping_it_doubles_matches=matches_without_it > 2 * matched_count,
            outcomes_hardly_need_it=bool(needs_key.mean() <= 0.5),
            matches_without_it=matches_without_it,
        )

    def _mark_rows_within_outcome_times(self) -> np.ndarray:
        """Return a mask of the forecasts whose target lies within the range of the outcomes' times.

        All rows are marked if there is no time key, or if the two tables' times do not compare.
        """
        with suppress(InputError, TypeError):
            if self.time is not None:
                times = self.outcomes.times(self.on[self.time])
                return self.table.times(self.time).between(times.min(), times.max()).to_numpy()
        return np.ones(len(self.table), bool)


def require_one_value(
    table: Table, name: Hashable, case_numbers: np.ndarray, values: np.ndarray, advice: str = ""
) -> None:
    """Raise if two rows of one case have different `values`, which are those of the column `name`.

    Blank cells conflict with nothing. The error names both rows, and ends with the `advice`.
    """
    has_conflict = varies_within(case_numbers, values, SAME_VALUE_RTOL)
    if not has_conflict.any():
        return
    first_bad_case = case_numbers[np.argmax(has_conflict)]
    rows = np.flatnonzero((case_numbers == first_bad_case) & ~np.isnan(values))
    agrees_with_first = np.isclose(values[rows], values[rows[0]], SAME_VALUE_RTOL / 2, atol=0)
    odd_row = rows[np.argmin(agrees_with_first)]
    first_place = table.places.describe(rows[0], beside=odd_row)
    raise table.error(name, odd_row, f"differs from {first_place}, the same case{advice}")


def encode_jointly(
    left: Table, left_name: Hashable, right: Table, right_name: Hashable
) -> np.ndarray:
    """Number the labels of a column in each of two tables, so that equal labels get equal numbers.

    The result has the numbers of the left table's rows, followed by those of the right's.

    Numbers are compared as numbers, and dates as times however they are spelt. Other labels are
    compared as text, without regard to case or to leading zeros.
    """
    columns = [(left, left_name), (right, right_name)]
    coded = [table.coded(name) for table, name in columns]
    labels = [column.distinct for column in coded]
    are_dates = [looks_like_dates(table.first_labels(name)) for table, name in columns]
    are_numbers = all(x.dtype.kind in "if" for x in labels)
    if are_numbers and not (any(are_dates) and is_named_like(left_name, TIME)):
        return _merge_codes(coded, labels)
    if all(are_dates):
        coded = [Coded.of(times) for times in _read_comparable_times(columns)]
        return _merge_codes(coded, [column.distinct for column in coded])
    if any(x.dtype.kind == "f" for x in labels):
        with suppress(ValueError, TypeError):  # such as levels, beside "NA" or words in other rows
            return _merge_codes(coded, [pd.to_numeric(x.replace("NA", None)) for x in labels])
    texts = [pd.Series([*map(str, x)], dtype=object) for x in labels]
    return _merge_codes(coded, [strip_leading_zeros(x.str.casefold()) for x in texts])


def count_shared_labels(
    left: Table, left_name: Hashable, right: Table, right_name: Hashable
) -> tuple[int, int, int]:
    """Count the distinct labels that two columns share, then the left's and then the right's."""
    codes = encode_jointly(left, left_name, right, right_name)
    left_codes = np.unique(codes[: len(left)])
    right_codes = np.unique(codes[len(left) :])
    return len(np.intersect1d(left_codes, right_codes)), len(left_codes), len(right_codes)


def _merge_codes(columns: list[Coded], labels: list[pd.Series]) -> np.ndarray:
    """Put two separately numbered columns on one numbering, and return their numbers end to end.

    Each of the `columns` has a list of distinct values, and each row's position in that list.
    `labels` has, for each column, the values to compare in place of its distinct ones.
    """
    shared_codes = Coded.of(pd.concat(labels, ignore_index=True)).codes
    left_lookup, right_lookup = np.split(shared_codes, [len(labels[0])])
    left, right = columns
    return np.concatenate([left_lookup[left.codes], right_lookup[right.codes]])


def _read_comparable_times(columns: list[tuple[Table, Hashable]]) -> list[pd.Series]:
    """Return two tables' columns of times in forms that can be compared for equality.

    Two columns of dates keep their calendar days, or become months if one has the months' first
    days and the other their last. Otherwise both become instants in UTC.

    Raises:
        InputError: if one column has a time zone other than UTC, and the other has none.
    """
    if all(table.clock(name).is_dated for table, name in columns):
        days = [table.times(name, exact=True) for table, name in columns]
        has_month_starts = any(x.dt.is_month_start.all() for x in days)
        has_month_ends = any(x.dt.is_month_end.all() for x in days)
        if has_month_starts and has_month_ends:
            return [x.dt.to_period("M") for x in days]
        return days
    require_comparable_zones(columns)
    return [table.instants(name) for table, name in columns]


def require_comparable_zones(columns: list[tuple[Table, Hashable]]) -> None:
    """Raise if one of two tables' columns of times has a zone other than UTC, and the other none.

    Two columns of plain dates can always be compared, as they keep their calendar days.
    """
    clocks = [table.clock(name, exact=True) for table, name in columns]
    if all(clock.is_dated for clock in clocks):
        return
    for side in 0, 1:
        table, name = columns[side]
        other_table, other_name = columns[1 - side]
        if other_table.is_zoned(other_name, exact=True):
            continue
        if (table.instants(name) != clocks[side].times).any():
            raise InputError(
                f'the times in "{name}" have a time zone in {table.name}, but none in '
                f"{other_table.name}, so they cannot be matched. Say which zone those are in with "
                f"{option('time_zone')}, such as UTC or Europe/Berlin."
            )
