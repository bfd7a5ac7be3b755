"""Checked data: forecasts and outcomes, each case with a weight, a period and a group."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pandas.util import hash_array

from jaxmurphy._utils.checks import require_choice
from jaxmurphy._utils.diagnostic import Diagnostic, note_texts, warning_texts
from jaxmurphy._utils.formatting import counted, quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy._utils.parallel import map_arrays
from jaxmurphy._utils.sorting import stable_order
from jaxmurphy.cases.common_cases import find_shared_cases
from jaxmurphy.cases.containers import round_float_labels
from jaxmurphy.cases.diagnostic_table import tabulate_diagnostics
from jaxmurphy.cases.history import History
from jaxmurphy.cases.provenance import ColumnSource
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError, printable
from jaxmurphy.messages import case_messages
from jaxmurphy.messages.column_reasons import OneWindow
from jaxmurphy.summary.evaluation_plan import UnusableCases

# Squares and areas of larger values would overflow.
LARGEST = 1e100

# The empty schema that all cases from arrays share. Results hand out copies of it.
NO_SCHEMA = pd.DataFrame()


class LabelColumn(NamedTuple):
    """A column of labels, such as series or lead times, with one for each outcome that is forecast.

    `name` is the column's name in the user's table.
    """

    name: Hashable
    values: pd.Series


class Timing(NamedTuple):
    """What the table's layout tells about when the forecasts were made, and so how they overlap.

    A forecast's origin is the time when it was made, and its lead is how far ahead it looks.
    """

    horizon: int | None = None  # how many periods ahead the forecasts reach, if the leads tell it
    one_window: OneWindow | None = (
        None  # why all forecasts are taken to have one origin; empty if they are not
    )
    is_like_a_holdout: bool = False  # there are many series, each with few times, and no origin
    origin_is_first_target: bool = False  # the origin column holds the first time that is forecast


@dataclass(frozen=True, eq=False, repr=False)
class Cases:
    """Forecasts beside their outcomes, as `read_forecasts` gives them and results keep them.

    A *case* is one outcome with its forecasts. The cases that share a time form a *period*. A
    *group* is the cases that share their labels in the group columns, and is judged on its own.

    Attributes:
        forecasts: an array for each name, with NaN for a case that it does not forecast. If a
            forecast is several numbers they lie in columns, with NaN for a level that it lacks.
        levels: the quantile level of each of those columns, if the table gave levels.
        outcome, weights: a value for each case. The largest weight is 1.
        period: each case's number from 0 to `n` − 1, in time order.
        n: the number of periods.
        groups: each case's label, for each group column.
        notes: what was read, and every column and row that was left out.
        warnings: the warnings that were issued while reading.
        diagnostics: the notes and the warnings as a table, with each one's `code`, `kind` and
            `text`, and the `option` that settles it.
        n_omitted: the number of cases that were left out for a missing value.
        schema: a row for each `column` of each `source`, with its `role` and the `reason`. A role
            is the keyword of `read_forecasts` that would give it, or "ignored".

    >>> import jaxmurphy as jm
    >>> jm.read_forecasts(pd.DataFrame({"y": [1.5, 2.5], "a": [1.0, 2.2], "b": 2.1}), "y")
    2 cases of "y" in 2 periods, with the forecasts "a", "b"
    """

    forecasts: dict[Hashable, np.ndarray]
    outcome: np.ndarray
    weights: np.ndarray
    period: np.ndarray
    n: int
    groups: dict[Hashable, pd.Series] = field(default_factory=dict)
    n_omitted: int = 0
    levels: np.ndarray | None = None
    schema: pd.DataFrame = field(default_factory=lambda: NO_SCHEMA)

    # The rest is not part of the public interface.
    diagnostic_records: tuple[Diagnostic, ...] = ()  # the notes and the warnings, as data
    outcome_name: Hashable = "the outcome"
    periods: pd.Index | None = None  # each period's label; None if the cases have no times
    sources: tuple[ColumnSource, ...] = ()  # where each forecast came from, and last the outcome
    # Each case's position before any was dropped or sorted. The `sources` know a case by it.
    numbers: np.ndarray = field(default_factory=lambda: np.arange(0))
    # By role, where known: "origin", "target", "lead", "series", "quantity", "cluster", "window".
    # Scaled cases also have the "centre" that was subtracted, and the "unit" that divided them.
    label_columns: dict[str, LabelColumn] = field(default_factory=dict)
    timing: Timing = field(default_factory=Timing)
    options: ReadOptions = field(default_factory=ReadOptions)
    # Each series' past outcomes; or else the reason why there are none, for an error to quote.
    history: History | str = "they were not read from a table"
    unusable: dict[Hashable, UnusableCases] = field(default_factory=dict)  # by forecast
    made_benchmark: str | None = None  # the name of the forecast that was made from the history
    scale: str | None = None  # the scale that was applied to the values, such as "log"

    @classmethod
    def of(
        cls,
        forecasts: dict[Hashable, np.ndarray],
        outcome: np.ndarray,
        sources: tuple[ColumnSource, ...],
        outcome_name: Hashable,
    ) -> Self:
        """Make `Cases` in which every outcome has the same weight, and a time period of its own.

        `sources` says where in the user's data each forecast came from, and last the outcome, so
        that an error can point there. Raise for a finite value beyond ±1e100.
        """
        numbers = np.arange(len(outcome), dtype=np.int32)
        cases = cls(
            forecasts,
            outcome,
            weights=np.ones(len(outcome)),
            period=numbers,
            n=len(outcome),
            outcome_name=outcome_name,
            sources=sources,
            numbers=numbers,
        )
        for source, values in cases.series():
            greatest_size = max(np.fmax.reduce(values, None), -np.fmin.reduce(values, None))
            if greatest_size > LARGEST:  # an infinite value counts as missing, and is no error here
                is_huge = np.isfinite(values) & (np.abs(values) > LARGEST)
                if is_huge.any():
                    raise cases.error(source, values, is_huge, "be under 1e100")
        return cases

    def __repr__(self) -> str:
        return printable(
            f'{counted(len(self.outcome), "case")} of "{self.outcome_name}" in '
            f"{counted(self.n, 'period')}, with the forecasts {quoted(self.forecasts)}"
        )

    def copy(self) -> Self:
        """Return the cases with their own copies of the values, the labels and the schema."""
        return replace(self.take(np.arange(len(self.outcome))), schema=self.schema.copy())

    def series(self) -> Iterator[tuple[ColumnSource, np.ndarray]]:
        """Yield a pair for each forecast, and last for the outcome: its source and its values.

        The source says where in the user's data those values came from.
        """
        return zip(self.sources, [*self.forecasts.values(), self.outcome], strict=True)

    def labelled_forecasts(self) -> dict[str, np.ndarray]:
        """Return the forecasts under the names that messages use, such as `column "ets"`."""
        return {source.label: values for source, values in list(self.series())[:-1]}

    def error(
        self, source: ColumnSource, values: np.ndarray, bad: np.ndarray, rule: str
    ) -> InputError:
        """Return an error that points at an invalid forecast or outcome in the user's data.

        Args:
            source: where in the user's data the `values` came from.
            values: one forecast, or the outcome, with a row for each case.
            bad: a mask of the invalid rows, or of the invalid numbers. The error quotes the one
                that came first in the user's data.
            rule: the words that follow "must" in the message, such as "lie between 0 and 1".
        """
        bad_cases = np.flatnonzero(bad.reshape(len(bad), -1).any(axis=1))
        case = bad_cases[np.argmin(self.numbers[bad_cases])]
        quoted_value = values[case] if bad.ndim == 1 else values[case][bad[case]][0]
        return source.make_invalid_value_error(self.numbers[case], quoted_value, rule)

    def has(self, name: Hashable) -> np.ndarray:
        """Return a mask of the cases for which the forecast `name` has a finite value."""
        return _find_cases_with_values(self.forecasts[name])

    def only(self, names: Sequence[Hashable], shared: bool = True) -> Self:
        """Return the same data with only the forecasts that have these `names`.

        If `shared`, each case (row) that any of them lacks is dropped too. The time periods are not
        renumbered, so some may be left empty.
        """
        source_by_name = dict(zip(self.forecasts, self.sources, strict=False))
        cases = replace(
            self,
            forecasts={name: self.forecasts[name] for name in names},
            sources=(*(source_by_name[name] for name in names), self.sources[-1]),
        )
        if not shared:
            return cases
        is_shared = np.all([self.has(name) for name in names], axis=0)
        return cases if is_shared.all() else cases.take(np.flatnonzero(is_shared))

    def take(self, rows: np.ndarray) -> Self:
        """Return a copy that holds only the cases (rows) at these positions, in this order.

        The time periods are not renumbered, so some may be left empty.
        """
        columns = [*self.forecasts.values(), self.outcome, self.weights, self.period, self.numbers]
        columns += [*self.groups.values(), *(x.values for x in self.label_columns.values())]
        # All the columns are copied in one parallel pass, and then handed out in the same order.
        copies = iter(map_arrays(partial(_take_rows, rows), columns, len(rows)))
        return replace(
            self,
            forecasts={name: next(copies) for name in self.forecasts},
            outcome=next(copies),
            weights=next(copies),
            period=next(copies),
            numbers=next(copies),
            groups={name: next(copies) for name in self.groups},
            label_columns={
                role: LabelColumn(column.name, next(copies))
                for role, column in self.label_columns.items()
            },
        )

    def in_time_order(self) -> Self:
        """Return a copy that is sorted by period. Cases without times keep their order."""
        return self.copy() if self.periods is None else self.take(stable_order(self.period))

    def keep(self, kept: np.ndarray) -> Self:
        """Return only the cases (rows) where the mask `kept` is true.

        Unlike `take`, this numbers the remaining time periods from 0 again, and rescales the
        weights so that the largest is 1.
        """
        cases = self.take(np.flatnonzero(kept))
        time = None if self.periods is None else pd.Series(self.periods[cases.period])
        return cases.with_periods_and_groups(time, cases.groups).with_weights(cases.weights)

    def with_weights(self, weights: np.ndarray) -> Self:
        """Return the cases with these weights, scaled so that the largest is 1."""
        if not weights.any():
            raise InputError("weights must not all be zero.")
        return replace(self, weights=weights / weights.max())

    def with_periods_and_groups(
        self, time: pd.Series | None, groups: Mapping[Hashable, pd.Series]
    ) -> Self:
        """Return the cases, with each one assigned to a numbered time period and to its groups.

        `time` has a label for each case, and the distinct labels become periods 0, 1 and so on in
        sorted order. `groups` maps the name of each grouping column to a label for each case.
        Without `time`, the k-th case of each group lies in period k.
        """
        groups = {name: round_float_labels(x).reset_index(drop=True) for name, x in groups.items()}
        periods = None
        if time is not None:
            period, periods = pd.factorize(time, sort=True, size_hint=1000)
        elif groups:
            period = _group_by_labels(groups).cumcount().to_numpy()
        else:
            period = np.arange(len(self.outcome))
        n = int(period.max()) + 1
        return replace(self, period=period.astype(np.int32), n=n, periods=periods, groups=groups)

    def drop_incomplete(self, nan_policy: str) -> Self:
        """Return the cases that have a finite outcome and a finite value of every forecast.

        A case that some model has no row for is always left out. A missing value within a row is an
        error if `nan_policy` is "raise". If it is "omit", that case is left out and counted.
        """
        require_choice("nan_policy", nan_policy, ["raise", "omit"])
        if all(np.isfinite(values).all() for _, values in self.series()):  # a short cut
            return self
        has_row = [source.positions[self.numbers] >= 0 for source in self.sources[:-1]]
        is_shared = find_shared_cases(dict(zip(self.forecasts, has_row, strict=True)))
        lacks_value = np.zeros_like(is_shared)
        for source, values in self.series():
            is_missing = ~_find_cases_with_values(values) & is_shared
            if is_missing.any() and nan_policy == "raise":
                first = np.flatnonzero(is_missing)[np.argmin(self.numbers[is_missing])]
                raise source.make_missing_value_error(
                    self.numbers[first], np.max(values[first]), int(is_missing.sum())
                )
            lacks_value |= is_missing
        is_kept = is_shared & ~lacks_value
        if is_kept.all():
            return self
        if not is_kept.any():
            labels = ", ".join(source.label for source in self.sources)
            raise InputError(f"every row lacks a value in one of {labels}.")
        cases = self.keep(is_kept)
        omitted_count = int(lacks_value.sum())
        if omitted_count:
            came_from_file = self.sources[0].places.files is not None
            if not came_from_file:
                warn(case_messages.missing_values_omitted(omitted_count))
            cases = cases.with_diagnostics(case_messages.incomplete_rows_dropped(omitted_count))
        return replace(cases, n_omitted=self.n_omitted + omitted_count)

    def drop_unusable(self) -> Self:
        """Return the cases that have an outcome and at least one forecast. Notes count the rest."""
        has_outcome = np.isfinite(self.outcome)
        has_forecast = np.any([self.has(name) for name in self.forecasts], axis=0)
        is_kept = has_outcome & has_forecast
        if not is_kept.any():
            raise InputError(f'no row has both a forecast and a value of "{self.outcome_name}".')
        if is_kept.all():
            return self
        notes = []
        without_outcome = int(np.sum(~has_outcome))
        if without_outcome:
            notes.append(case_messages.cases_without_outcome(without_outcome))
        without_forecast = int(np.sum(has_outcome & ~has_forecast))
        if without_forecast:
            notes.append(case_messages.cases_without_forecast(without_forecast))
        cases = replace(self.keep(is_kept), n_omitted=without_outcome + without_forecast)
        return cases.with_diagnostics(*notes)

    def with_diagnostics(self, *diagnostics: Diagnostic) -> Self:
        """Return the same cases with more notes or warnings."""
        return replace(self, diagnostic_records=(*self.diagnostic_records, *diagnostics))

    @property
    def notes(self) -> tuple[str, ...]:
        """The texts of the notes on what was read and what was left out."""
        return tuple(note_texts(self.diagnostic_records))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of the warnings that were issued while reading."""
        return tuple(warning_texts(self.diagnostic_records))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The notes and the warnings as a table of `code`, `kind`, `text` and `option`."""
        return tabulate_diagnostics(self.diagnostic_records)

    def split(self) -> list[tuple[dict[Hashable, Any], Self]]:
        """Split the cases into their groups, which are the combinations of labels in `groups`.

        Return a pair for each group, sorted by label: a dict of its label in each grouping column,
        and its cases. Without such columns there is one group. Time periods are not renumbered.
        """
        if not self.groups:
            return [({}, self)]
        grouped = _group_by_labels(self.groups)
        group_of_case = grouped.ngroup().to_numpy()
        group_ends = np.cumsum(np.bincount(group_of_case))
        rows_by_group = np.split(np.argsort(group_of_case, kind="stable"), group_ends[:-1])
        labels_by_group = grouped.size().index.to_frame().itertuples(index=False)
        return [
            (dict(zip(self.groups, labels, strict=True)), self.take(rows))
            for labels, rows in zip(labels_by_group, rows_by_group, strict=True)
        ]

    def fingerprints(self) -> np.ndarray:
        """Return a 64-bit hash of each case's outcome, weight and forecasts.

        Sorting by it gives an order that does not depend on the order of the user's rows.
        """
        hashes = np.empty(len(self.outcome), np.uint64)
        chunk_size = 2**14  # so that the work stays in the processor's cache
        for start in range(0, len(hashes), chunk_size):
            rows = slice(start, start + chunk_size)
            chunk = hash_array(self.outcome[rows]) ^ hash_array(3 * self.weights[rows])
            for values in self.forecasts.values():
                # A forecast of several numbers is hashed by its highest.
                highest = np.fmax.reduce(values[rows].reshape(len(chunk), -1), axis=1)
                chunk = 31 * chunk + hash_array(np.nan_to_num(highest))
            hashes[rows] = chunk
        return hashes

    def label_periods(self, periods: np.ndarray) -> Any:
        """Return the time labels of these period numbers; or without times, the numbers from 1."""
        return periods + 1 if self.periods is None else self.periods[periods]

    def count_groups(self) -> int:
        """Return how many combinations of group labels occur. Cases without groups are one."""
        return int(_group_by_labels(self.groups).ngroups) if self.groups else 1

    def count_periods(self) -> int:
        """Return how many time periods have at least one case (row) whose weight is above zero."""
        return int(np.count_nonzero(np.bincount(self.period, self.weights)))

    def differential(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return each period's loss differential, given two forecasts' losses on each case.

        That is the period's weighted sum of `first − second`, over the average weight of a period.
        Its mean over the periods is then the weighted mean difference over the cases.
        """
        sums = self.sum_difference_by_period(first, second, self.weights)
        return sums * (self.n / self.weights.sum())

    def sum_difference_by_period(
        self, first: np.ndarray, second: np.ndarray, weights: np.ndarray | float = 1
    ) -> np.ndarray:
        """Return each period's sum of `weights × (first − second)`, from a value for each case.

        A difference within four roundings of `first` counts as zero.
        """
        difference = first - second
        difference[np.abs(difference) <= 4 * np.finfo(float).eps * np.abs(first)] = 0
        return np.bincount(self.period, weights * difference, self.n)


def _take_rows(rows: np.ndarray, column: Any) -> Any:
    """Return these rows of an array or a Series. A Series is indexed from 0 again."""
    if isinstance(column, pd.Series):
        return pd.Series(column.array.take(rows), name=column.name, dtype=column.dtype, copy=False)
    return column.take(rows, axis=0)


def _find_cases_with_values(values: np.ndarray) -> np.ndarray:
    """Return a mask of the cases for which a forecast or an outcome has any finite number.

    One number is enough, since a case has either all the levels that its forecast gives, or none.
    """
    is_finite = np.isfinite(values)
    if values.ndim == 1:
        return is_finite
    if is_finite.size and is_finite[:, 0].all():  # a short cut
        return is_finite[:, 0]
    return is_finite.any(axis=1)


def _group_by_labels(groups: Mapping[Hashable, pd.Series]) -> Any:
    """Return a pandas GroupBy of the cases, by all of these label columns."""
    table = pd.DataFrame(dict(enumerate(groups.values())))
    return table.groupby(list(table.columns), observed=True)
