"""Checked data: forecasts and outcomes, each case with a weight, a period and a group."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_choice
from jaxmurphy._utils.diagnostic import Diagnostic, note_texts, warning_texts
from jaxmurphy._utils.formatting import counted, quoted
from jaxmurphy._utils.issue_warnings import as_note, warn
from jaxmurphy._utils.parallel import map_arrays
from jaxmurphy._utils.sorting import stable_order
from jaxmurphy.cases.containers import rounded_labels
from jaxmurphy.cases.diagnostic_table import tabulate_diagnostics
from jaxmurphy.cases.history import History
from jaxmurphy.cases.provenance import ColumnSource
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError, printable
from jaxmurphy.messages import case_messages

# Squares and areas of larger values would overflow.
LARGEST = 1e100

# Cases from arrays share this, and results hand out copies.
NO_SCHEMA = pd.DataFrame()


class LabelColumn(NamedTuple):
    """A label for each case, and the name of the column that gave it."""

    name: Hashable
    values: pd.Series


class Timing(NamedTuple):
    """What the schema found of how the forecasts overlap, besides their labels."""

    horizon: int | None = None  # in periods, if the leads tell it
    one_window: str = ""  # why they are all taken to have one origin, if they are
    is_like_a_holdout: bool = False  # many series, each with few times, and no origin
    origin_is_first_target: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Cases:
    """Forecasts beside their outcomes, as `read_forecasts` gives them and results keep them.

    Attributes:
        forecasts: an array for each name, with NaN for a case that it does not forecast. If a
            forecast is several numbers they lie in columns, with NaN for a level that it lacks.
        levels: those of the columns, if they are quantiles whose levels the table gave.
        outcome, weights: a value for each case. The largest weight is 1.
        period: each case's number from 0 to `n` − 1, in time order.
        n: the number of periods.
        groups: each case's label, for each group column.
        notes: what was read, and every column and row that was left out.
        warnings: those that were issued while reading.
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
    periods: pd.Index | None = None  # their labels; None if each row is a period
    sources: tuple[ColumnSource, ...] = ()  # of each forecast, then of the outcome
    numbers: np.ndarray = field(default_factory=lambda: np.arange(0))  # each case's in the sources
    # Where known: "origin", "target", "lead", "series", "quantity", "cluster" and "window"; and on
    # a scale, the "centre" and the "unit" that it took.
    label_columns: dict[str, LabelColumn] = field(default_factory=dict)
    timing: Timing = field(default_factory=Timing)
    options: ReadOptions = field(default_factory=ReadOptions)
    history: History | str = "they were not read from a table"  # or why there is none
    scale: str | None = None  # that which the values are on

    @classmethod
    def of(
        cls,
        forecasts: dict[Hashable, np.ndarray],
        outcome: np.ndarray,
        sources: tuple[ColumnSource, ...],
        outcome_name: Hashable,
    ) -> Self:
        """Cases of equal weight, each a period of its own."""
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
            if (
                max(np.fmax.reduce(values, None), -np.fmin.reduce(values, None)) > LARGEST
                and (huge := np.isfinite(values) & (np.abs(values) > LARGEST)).any()
            ):
                raise cases.error(source, values, huge, "be under 1e100")
        return cases

    def __repr__(self) -> str:
        return printable(
            f'{counted(len(self.outcome), "case")} of "{self.outcome_name}" in '
            f"{counted(self.n, 'period')}, with the forecasts {quoted(self.forecasts)}"
        )

    def copy(self) -> Self:
        return replace(self.take(np.arange(len(self.outcome))), schema=self.schema.copy())

    def series(self) -> Iterator[tuple[ColumnSource, np.ndarray]]:
        """Each forecast and then the outcome, with its source."""
        return zip(self.sources, [*self.forecasts.values(), self.outcome], strict=True)

    def labelled_forecasts(self) -> dict[str, np.ndarray]:
        """The forecasts, by what a message calls them."""
        return {source.label: values for source, values in list(self.series())[:-1]}

    def error(
        self, source: ColumnSource, values: np.ndarray, bad: np.ndarray, rule: str
    ) -> InputError:
        """The error for the first `bad` value of a series."""
        rows = np.flatnonzero(bad.reshape(len(bad), -1).any(axis=1))
        case = rows[np.argmin(self.numbers[rows])]
        shown = values[case] if bad.ndim == 1 else values[case][bad[case]][0]
        return source.invalid(self.numbers[case], shown, rule)

    def has(self, name: Hashable) -> np.ndarray:
        """Which cases a forecast covers."""
        return _covered(self.forecasts[name])

    def only(self, names: Sequence[Hashable], shared: bool = True) -> Self:
        """Some of the forecasts, on the same periods; by default only the cases that they share."""
        sources = dict(zip(self.forecasts, self.sources, strict=False))
        cases = replace(
            self,
            forecasts={name: self.forecasts[name] for name in names},
            sources=(*(sources[name] for name in names), self.sources[-1]),
        )
        if not shared or (kept := np.all([self.has(name) for name in names], axis=0)).all():
            return cases
        return cases.take(np.flatnonzero(kept))

    def take(self, rows: np.ndarray) -> Self:
        """Some of the cases, on the same periods."""
        columns = [*self.forecasts.values(), self.outcome, self.weights, self.period, self.numbers]
        columns += [*self.groups.values(), *(x.values for x in self.label_columns.values())]
        taken = iter(map_arrays(partial(_taken, rows), columns, len(rows)))
        return replace(
            self,
            forecasts={name: next(taken) for name in self.forecasts},
            **{name: next(taken) for name in ("outcome", "weights", "period", "numbers")},
            groups={name: next(taken) for name in self.groups},
            label_columns={
                role: LabelColumn(x.name, next(taken)) for role, x in self.label_columns.items()
            },
        )

    def in_time_order(self) -> Self:
        """A copy, which no later edit to the table can change."""
        return self.copy() if self.periods is None else self.take(stable_order(self.period))

    def keep(self, kept: np.ndarray) -> Self:
        """The cases that a mask keeps, on periods that are numbered anew."""
        cases = self.take(np.flatnonzero(kept))
        time = None if self.periods is None else pd.Series(self.periods[cases.period])
        return cases.arranged(time, cases.groups).weighted(cases.weights)

    def weighted(self, weights: np.ndarray) -> Self:
        if not weights.any():
            raise InputError("weights must not all be zero.")
        return replace(self, weights=weights / weights.max())

    def arranged(self, time: pd.Series | None, groups: Mapping[Hashable, pd.Series]) -> Self:
        """With these labels. Without `time`, the k-th case of each group is period k."""
        groups = {name: rounded_labels(x).reset_index(drop=True) for name, x in groups.items()}
        if time is not None:
            period, periods = pd.factorize(time, sort=True, size_hint=1000)
        elif groups:
            period, periods = _by_group(groups).cumcount().to_numpy(), None
        else:
            period, periods = np.arange(len(self.outcome)), None
        n = int(period.max()) + 1
        return replace(self, period=period.astype(np.int32), n=n, periods=periods, groups=groups)

    def complete(self, nan_policy: str) -> Self:
        """The cases that have every value. If there are others, the policy says what happens."""
        require_choice("nan_policy", nan_policy, ["raise", "omit"])
        if all(np.isfinite(values).all() for _, values in self.series()):  # a short cut
            return self
        present = [source.positions[self.numbers] >= 0 for source in self.sources[:-1]]
        paired = shared_cases(dict(zip(self.forecasts, present, strict=True)))
        whole = np.ones_like(paired)
        for source, values in self.series():
            missing = ~_covered(values) & paired
            if missing.any() and nan_policy == "raise":
                case = np.flatnonzero(missing)[np.argmin(self.numbers[missing])]
                raise source.missing(self.numbers[case], np.max(values[case]), int(missing.sum()))
            whole &= ~missing
        if whole.all() and paired.all():
            return self
        if not (whole & paired).any():
            labels = ", ".join(source.label for source in self.sources)
            raise InputError(f"every row lacks a value in one of {labels}.")
        cases = self.keep(whole & paired)
        if omitted := int(np.sum(~whole)):
            if self.sources[0].places.files is None:
                warn(case_messages.missing_values_omitted(omitted))
            cases = cases.noting(case_messages.incomplete_rows_dropped(omitted))
        return replace(cases, n_omitted=self.n_omitted + omitted)

    def usable(self) -> Self:
        """The cases that have an outcome and at least one forecast. Notes count the others."""
        has_outcome = np.isfinite(self.outcome)
        has_forecast = np.any([self.has(name) for name in self.forecasts], axis=0)
        if not (kept := has_outcome & has_forecast).any():
            raise InputError(f'no row has both a forecast and a value of "{self.outcome_name}".')
        if kept.all():
            return self
        notes = []
        without_outcome = int(np.sum(~has_outcome))
        if without_outcome:
            notes.append(case_messages.cases_without_outcome(without_outcome))
        without_forecast = int(np.sum(has_outcome & ~has_forecast))
        if without_forecast:
            notes.append(case_messages.cases_without_forecast(without_forecast))
        return replace(self.keep(kept), n_omitted=int(np.sum(~kept))).noting(*notes)

    def noting(self, *diagnostics: Diagnostic | str) -> Self:
        """Return the same cases with more notes or warnings."""
        added = map(as_note, diagnostics)
        return replace(self, diagnostic_records=(*self.diagnostic_records, *added))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note_texts(self.diagnostic_records))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warning_texts(self.diagnostic_records))

    @property
    def diagnostics(self) -> pd.DataFrame:
        return tabulate_diagnostics(self.diagnostic_records)

    def split(self) -> list[tuple[dict[Hashable, Any], Self]]:
        """The labels and the cases of each group, in sorted order and on shared periods."""
        if not self.groups:
            return [({}, self)]
        grouped = _by_group(self.groups)
        number, labels = grouped.ngroup().to_numpy(), grouped.size().index.to_frame()
        members = np.split(np.argsort(number, kind="stable"), np.cumsum(np.bincount(number))[:-1])
        return [
            (dict(zip(self.groups, values, strict=True)), self.take(rows))
            for values, rows in zip(labels.itertuples(index=False), members, strict=True)
        ]

    def fingerprints(self) -> np.ndarray:
        """A number for each case that depends on its values alone, to sort them by."""
        numbers = np.empty(len(self.outcome), np.uint64)
        for rows in (slice(x, x + 2**14) for x in range(0, len(numbers), 2**14)):  # in the cache
            own = pd.util.hash_array(self.outcome[rows]) ^ pd.util.hash_array(
                3 * self.weights[rows]
            )
            for values in self.forecasts.values():
                highest = np.fmax.reduce(values[rows].reshape(len(own), -1), axis=1)
                own = 31 * own + pd.util.hash_array(np.nan_to_num(highest))
            numbers[rows] = own
        return numbers

    def labels_of(self, periods: np.ndarray) -> Any:
        """Those of some numbered periods. Rows are counted from 1."""
        return periods + 1 if self.periods is None else self.periods[periods]

    def count_groups(self) -> int:
        return int(_by_group(self.groups).ngroups) if self.groups else 1

    def count_periods(self) -> int:
        """The number of periods in which these cases have any weight."""
        return int(np.count_nonzero(np.bincount(self.period, self.weights)))

    def differential(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Each period's weighted sum of one loss less another, over a period's average weight."""
        sums = self.summed_difference(first, second, self.weights)
        return sums * (self.n / self.weights.sum())

    def summed_difference(self, first: np.ndarray, second: np.ndarray, weights: Any = 1) -> Any:
        """By period. A difference that is mere rounding is zero."""
        difference = first - second
        difference[np.abs(difference) <= 4 * np.finfo(float).eps * np.abs(first)] = 0
        return np.bincount(self.period, weights * difference, self.n)


def shared_cases(present: dict[Hashable, np.ndarray]) -> np.ndarray:
    """Which cases every model has a row for. A warning names the model that limits them."""
    table = np.array(list(present.values()))
    shared, some = np.logical_and.reduce(table), int(table.any(axis=0).sum())
    if shared.sum() == some:
        return shared
    without = [np.delete(table, i, axis=0).all(axis=0).sum() for i in range(len(table))]
    worst = max(range(len(table)), key=lambda i: (without[i], -table[i].sum()))
    model, model_cases = list(present)[worst], int(table[worst].sum())
    others_share = int(without[worst]) if len(table) > 2 and without[worst] > shared.sum() else None
    if not shared.any():
        cause = case_messages.describe_limiting_model(model, model_cases, others_share)
        raise InputError(
            f"the models share none of the {some:,} cases. {cause}. "
            "To leave a model out, name the others with --forecast (forecasts= in Python)."
        )
    left_out = some - int(shared.sum())
    warn(case_messages.unshared_cases_left_out(left_out, some, model, model_cases, others_share))
    return shared


def _taken(rows: np.ndarray, column: Any) -> Any:
    if isinstance(column, pd.Series):
        return pd.Series(column.array.take(rows), name=column.name, dtype=column.dtype, copy=False)
    return column.take(rows, axis=0)


def _covered(values: np.ndarray) -> np.ndarray:
    """A case has all the numbers that its forecast ever has, or none."""
    known = np.isfinite(values)
    if values.ndim == 1:
        return known
    return known[:, 0] if known.size and known[:, 0].all() else known.any(axis=1)


def _by_group(groups: Mapping[Hashable, pd.Series]) -> Any:
    table = pd.DataFrame(dict(enumerate(groups.values())))
    return table.groupby(list(table.columns), observed=True)
