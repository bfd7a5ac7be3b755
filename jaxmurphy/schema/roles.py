"""The schema: each column's role with its reason, and all else that was decided about a table."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.cases.calendar import Step
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table
from jaxmurphy.messages.column_reasons import OneWindow, Reason
from jaxmurphy.schema.column_kinds import why_not_a_forecast
from jaxmurphy.schema.distribution_columns import SetColumns
from jaxmurphy.schema.join_keys import Keys
from jaxmurphy.schema.join_outcomes import Join
from jaxmurphy.schema.layouts import ANY_OTHER, Layout
from jaxmurphy.schema.open_sources import Sources

# Of a column's roles, the first in this list is shown.
ROLES = [
    *("outcome", "model", "value", "level", "member", "category", "weights", "cluster", "groups"),
    *("origin", "lead", "time", "series"),
]

# With more files than this, those that have the same columns are listed as one source.
MOST_SOURCES = 12


class HistoryColumns(NamedTuple):
    table: Table
    values: list[Hashable]  # one column; or one for each step, or for each series
    on: dict[Hashable, Hashable]  # from the forecasts' columns of series to its own
    time: Hashable | None = None
    series_across: Hashable | None = None  # the forecasts' column whose labels name its columns
    are_dates: bool = False  # whether those name dates


@dataclass(frozen=True, eq=False, kw_only=True)
class Schema:
    """Each step of `detect` returns one that knows more."""

    sources: Sources
    given: ReadOptions
    options: ReadOptions  # the same, with the roles that were detected
    layout: Layout = ANY_OTHER
    output_type: str = ""  # that of a hub's rows which are judged

    parts: list[Table]  # the sources of forecasts, reshaped
    table: Table  # the most typical of those; and once they are stacked, all of them
    outcomes: Table | None

    reasons: Mapping[Hashable, Reason] = field(default_factory=dict)
    # By source and column: the role and the reason of a column that is not in `table` as it was.
    elsewhere: Mapping[tuple[str, Hashable], tuple[str, str]] = field(default_factory=dict)

    spent: tuple[Hashable, ...] = ()  # the columns that were split into others
    target: Hashable | None = None  # the time that is forecast, whether or not it makes the periods
    lead_unit: Step | None = None
    join: Join | None = None
    history: HistoryColumns | None = None
    models: tuple[Hashable, ...] = ()  # of a long table
    columns: Mapping[Hashable, Any] = field(default_factory=dict)  # of each forecast
    passed_over: Mapping[Hashable, Reason] = field(default_factory=dict)
    sets: SetColumns | None = None
    keys: Keys | None = None
    case_keys: tuple[Hashable, ...] | None = None  # None if each row is a case
    outputs: tuple[Hashable, ...] = ()  # the columns that differ by model
    horizon: int | None = None  # in periods, if the leads tell it
    one_window: OneWindow | None = (
        None  # why all the forecasts are taken to have one origin, if they are
    )
    is_like_a_holdout: bool = False  # many series, each with few times, and no origin

    def giving(self, reason: Reason | str, **roles: Any) -> Self:
        """With these roles, for this reason. One that is None stays as it was."""
        roles = {role: column for role, column in roles.items() if column is not None}
        columns = [x for own in roles.values() for x in (own if isinstance(own, list) else [own])]
        return self.setting(**roles).because(reason, columns)

    def setting(self, **options: Any) -> Self:
        return replace(self, options=replace(self.options, **options))

    def because(self, reason: Reason | str, columns: Iterable[Hashable]) -> Self:
        return replace(self, reasons={**self.reasons, **dict.fromkeys(columns, reason)})

    def marking(
        self, table: Table, columns: Iterable[Hashable], role: str, reason: Reason | str
    ) -> Self:
        marked = {(table.name, column): (role, reason) for column in columns}
        return replace(self, elsewhere={**self.elsewhere, **marked})

    def marking_all(self, column: Hashable, role: str, reason: Reason | str) -> Self:
        """As `marking`, for a column of every source of forecasts."""
        parts = self.sources.parts
        marked = {(part.name, part.find(column)): (role, reason) for part in parts}
        return replace(self, elsewhere={**self.elsewhere, **marked})

    def by_layout(self, otherwise: str = "") -> str:
        return f"{self.layout.tool}'s layout" if self.layout.tool else otherwise

    def known_keys(self) -> list[Hashable]:
        """The columns whose roles say that they tell rows apart, with the times first."""
        options = self.options
        times = options.time, self.target, options.origin, options.lead
        names = [*times, options.cluster, *(options.groups or [])]
        names += [options.part] if self.case_keys is None else []
        return list(dict.fromkeys(name for name in names if name is not None))

    def given_columns(self) -> list[Hashable | None]:
        """Those to which the user gave a role, as the table spells them."""
        given = [x for x in self.given.role_columns() if x is not None]
        return [*map(self.table.find, given), self.options.outcome]

    def level_group(self) -> Hashable | None:
        """The group column whose labels are the functional's levels."""
        return self.options.level_column and self.table.resolve(self.options.level_column)

    def reported(self) -> ReadOptions:
        """The options that were given, with the roles that were detected in the user's columns."""

        def is_the_users(name: Hashable) -> bool:
            return not str(name).startswith("(") or str(name).startswith("(index")

        open_ = [role for role in ROLES if getattr(self.given, role) is None and role != "groups"]
        found = {role: getattr(self.options, role) for role in open_}
        found = {role: x for role, x in found.items() if role == "series" or is_the_users(x)}
        functional = self.sets.functional if self.sets else self.options.functional
        found |= {"functional": functional, "where": self.options.where}
        return replace(self.given, **found, outcome_file=self.sources.outcome_file)

    def note(self, note: Diagnostic) -> None:
        self.table.notes.append(note)

    def forecast_columns(self) -> list[Hashable]:
        listed = (own if isinstance(own, list) else [own] for own in self.columns.values())
        return list(dict.fromkeys(name for own in listed for name in own if name is not None))

    def free(self) -> list[Hashable]:
        """The columns that have no role yet."""
        taken = {*self.options.role_columns(), self.options.model, self.options.value, self.target}
        taken |= {*self.forecast_columns(), *self.spent}
        return [name for name in self.table.columns if name not in taken]

    def outcome_values(self) -> np.ndarray:
        """For each row of the table, with NaN for a cell that `apply` will refuse."""
        if self.join is not None:
            return self.join.values
        return self.table.rough_numbers(self.options.outcome)

    def to_frame(self, finished: bool = True) -> pd.DataFrame:
        """A row for each column of each source."""
        rows: list[tuple[Any, ...]] = []
        for name, part in _listed(self.sources.parts):
            rows += [(name, x, *self._role(part, x, finished)) for x in part.columns]
        if (outcomes := self.sources.outcomes) is not None:
            rows += [
                (outcomes.name, x, *self._outcomes_role(x, finished)) for x in outcomes.columns
            ]
        if (history := self.sources.history) is not None:
            for x in history.columns:
                known = self.elsewhere.get((history.name, x))
                rows.append((history.name, x, *(known or ("ignored", "not needed"))))
        rows = [(*row, str(reason)) for *row, reason in rows]
        return pd.DataFrame(rows, columns=["source", "column", "role", "reason"], dtype=object)

    def _role(self, part: Table, column: Hashable, finished: bool) -> tuple[str, str]:
        if (part.name, column) in self.elsewhere:
            return self.elsewhere[part.name, column]
        if (name := self.table.find(column)) is None and finished:
            return "ignored", "left out by --ignore"
        reason = self.reasons.get(name)
        for role in ROLES:
            named = getattr(self.options, role)
            named = named if isinstance(named, list) else [named]
            is_elsewhere = role == "outcome" and self.sources.outcomes is not None
            if name in (self.table.find(x) for x in named if x is not None) and not is_elsewhere:
                return role, reason or "given"
        if name in self.forecast_columns():
            return "forecasts" if self.options.model is None else "value", reason or "given"
        if self.options.time is not None and name == self.target:
            return "time", reason or "given"
        if self.join is not None and name in self.join.on:
            return "on", f'matches "{self.join.on[name]}" of the outcomes'
        return "ignored", reason or _no_role(part, column, finished)

    def _outcomes_role(self, column: Hashable, finished: bool) -> tuple[str, str]:
        assert self.sources.outcomes is not None
        if found := self.elsewhere.get((self.sources.outcomes.name, column)):
            return found
        if self.options.outcome is not None and column == self.sources.outcomes.find(
            self.options.outcome
        ):
            return "outcome", "given"
        for ours, theirs in self.join.on.items() if self.join else []:
            if theirs == column:
                return "on", f'matches "{ours}" of the forecasts'
        return "ignored", _no_role(self.sources.outcomes, column, finished)


def _no_role(table: Table, column: Hashable, finished: bool) -> str:
    with suppress(InputError):
        if not finished:
            return f"no role so far: {why_not_a_forecast(table, column) or 'numbers'}"
    return "not needed" if finished else "no role so far"


def _listed(parts: list[Table]) -> list[tuple[str, Table]]:
    if len(parts) <= MOST_SOURCES:
        return [(part.name, part) for part in parts]
    alike: dict[frozenset[Hashable], list[Table]] = {}
    for part in parts:
        alike.setdefault(frozenset(part.columns), []).append(part)
    return [
        (f"{first.name} and {len(rest):,} more" if rest else first.name, first)
        for first, *rest in alike.values()
    ]
