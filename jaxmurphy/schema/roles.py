"""The schema: each column's role with its reason, and all else that was decided about a table."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.cases.calendar import Step
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.io.table import Table
from jaxmurphy.messages.column_reasons import OneWindow, Reason, RoleReason
from jaxmurphy.schema.distribution_columns import SetColumns
from jaxmurphy.schema.join_keys import Keys
from jaxmurphy.schema.join_outcomes import Join, JoinKeys
from jaxmurphy.schema.layouts import UNKNOWN_LAYOUT, Layout
from jaxmurphy.schema.open_sources import Sources

# The options that give a column a role. If a column has several roles, the first is shown.
ROLES = [
    *("outcome", "model", "value", "level", "member", "category", "weights", "cluster", "groups"),
    *("origin", "lead", "time", "series"),
]


class HistoryColumns(NamedTuple):
    """The roles of the columns in the table that was given as `history=`."""

    table: Table
    values: list[Hashable]  # one column; or one for each step, or one for each series
    on: JoinKeys  # from the forecasts' columns of series to the history's
    time: Hashable | None = None
    # If each of `values` is one series: the forecasts' column whose labels are their names.
    series_across: Hashable | None = None
    are_dates: bool = False  # if each of `values` is one step: whether their names are dates


@dataclass(frozen=True, eq=False, kw_only=True)
class Schema:
    """All that is known so far about the sources. Each step of detection returns a fuller one."""

    sources: Sources
    given: ReadOptions  # the options as the user gave them
    options: ReadOptions  # the same, with the roles that were detected
    layout: Layout = UNKNOWN_LAYOUT
    output_type: str = ""  # that of a hub's rows which are judged, such as "quantile"

    parts: list[Table]  # the sources of forecasts, reshaped
    table: Table  # the most typical of the parts; and once they are stacked, all of them
    outcomes: Table | None  # the second table, if the outcomes have one

    reasons: Mapping[Hashable, Reason] = field(default_factory=dict)  # by column of `table`
    # By source and column: the role and the reason of a column that is not in `table` as it was.
    source_roles: Mapping[tuple[str, Hashable], tuple[str, Reason]] = field(default_factory=dict)

    split_columns: tuple[Hashable, ...] = ()  # the columns that were split into others
    target: Hashable | None = None  # the time that is forecast, whether or not it makes the periods
    lead_unit: Step | None = None
    join: Join | None = None
    history: HistoryColumns | None = None
    models: tuple[Hashable, ...] = ()  # the models' names, in a long table
    # Each forecast's column, or its list of columns if it is several numbers side by side.
    columns: Mapping[Hashable, Hashable | list[Hashable]] = field(default_factory=dict)
    passed_over: Mapping[Hashable, Reason] = field(default_factory=dict)  # why each is no forecast
    sets: SetColumns | None = None  # None if each forecast is one number
    keys: Keys | None = None
    case_keys: tuple[Hashable, ...] | None = None  # what identifies a case; None if each row is one
    model_outputs: tuple[Hashable, ...] = ()  # other columns that differ by model within a case
    horizon: int | None = None  # in periods, if the leads tell it
    one_window: OneWindow | None = None  # why all forecasts share an origin, if they do
    is_like_a_holdout: bool = False  # many series, each with few times, and no origin

    def with_roles(self, reason: Reason, **roles: Hashable | list[Hashable]) -> Self:
        """Return a copy that records what columns hold, as in `with_roles(reason, time="date")`.

        Each keyword is a role, such as `time` or `outcome`, and its value is the column or columns
        that play it. `reason` tells the user why they were chosen. A role given as None stays as it
        was.
        """
        roles = {role: columns for role, columns in roles.items() if columns is not None}
        return self.with_options(**roles).with_reason(reason, flatten_columns(roles.values()))

    def with_options(self, **options: Any) -> Self:
        """Return the schema with these fields of its `options` replaced."""
        return replace(self, options=replace(self.options, **options))

    def with_reason(self, reason: Reason, columns: Iterable[Hashable]) -> Self:
        """Return a copy that gives the user this `reason` for how these columns were used."""
        return replace(self, reasons={**self.reasons, **dict.fromkeys(columns, reason)})

    def with_source_role(
        self, source: Table, columns: Iterable[Hashable], role: str, reason: Reason
    ) -> Self:
        """Return a copy that tells the user how some columns of the input table `source` were used.

        `role` names the use, such as "outcome" or "ignored", and `reason` says why. This changes
        only the public table of roles, and not how the data are read.
        """
        added = {(source.name, column): (role, reason) for column in columns}
        return replace(self, source_roles={**self.source_roles, **added})

    def with_role_in_all_parts(self, column: Hashable, role: str, reason: Reason) -> Self:
        """Return a copy that tells the user how a column was used, in every file of forecasts.

        `role` names the use, such as "lead" or "where", and `reason` says why. This changes only
        the public table of roles, and not how the data are read.
        """
        added = {(part.name, part.find(column)): (role, reason) for part in self.sources.parts}
        return replace(self, source_roles={**self.source_roles, **added})

    def cite_layout(self, otherwise: Reason = RoleReason.NAME) -> Reason:
        """Return the reason to show for choosing a column: that a known tool names its column so.

        If the table was not recognised as the output of a tool, such as Prophet, return
        `otherwise`.
        """
        if not self.layout.tool:
            return otherwise
        return RoleReason.LAYOUT.with_details(tool=self.layout.tool)

    def add_note(self, note: Diagnostic) -> None:
        """Add a note in place to the list that `table` shares with the tables made from it."""
        self.table.notes.append(note)

    def known_keys(self) -> list[Hashable]:
        """Return the columns that are already known to help identify a row, with the times first.

        They hold the times, how far ahead a forecast looks, and the options `cluster` and `groups`.
        The column of quantile levels, ensemble members or categories counts too, but only until the
        rows that forecast the same thing have been gathered.
        """
        options = self.options
        names = [options.time, self.target, options.origin, options.lead, options.cluster]
        names += options.groups or []
        if self.case_keys is None:
            names.append(options.part)
        return list(dict.fromkeys(name for name in names if name is not None))

    def series_labels(self) -> list[Hashable]:
        """Return the columns that may name a series: those of the series, groups and clusters."""
        options = self.options
        labels = [*(options.series or []), *(options.groups or [])]
        return [*labels, options.cluster] if options.cluster else labels

    def given_columns(self) -> list[Hashable | None]:
        """Return the outcome's column, and those that the user named as times, labels or weights.

        The user's names are respelt as the table has them. One that the table lacks is given as
        None.
        """
        given = [name for name in self.given.role_columns() if name is not None]
        return [*map(self.table.find, given), self.options.outcome]

    def level_group(self) -> Hashable | None:
        """Return the column that says at which level each row's forecast is scored, or else None.

        There is one if the user gave a column in place of a fixed level, such as a quantile's 0.9.
        The rows of each level are then judged as a separate group.
        """
        return self.options.level_column and self.table.resolve(self.options.level_column)

    def forecast_columns(self) -> list[Hashable]:
        """Return every column that holds numbers of a forecast, each once."""
        columns = flatten_columns(self.columns.values())
        return list(dict.fromkeys(name for name in columns if name is not None))

    def free_columns(self) -> list[Hashable]:
        """Return the columns of `table` not yet taken for forecasts, times or any other use."""
        taken = {*self.options.role_columns(), self.options.model, self.options.value, self.target}
        taken |= {*self.forecast_columns(), *self.split_columns}
        return [name for name in self.table.columns if name not in taken]

    def outcome_values(self) -> np.ndarray:
        """Return the outcome of each row of `table`, with NaN for a cell that is not a number."""
        if self.join is not None:
            return self.join.outcome_values
        return self.table.lenient_numbers(self.options.outcome)

    def reported_options(self) -> ReadOptions:
        """Return the options for a result to keep: the user's, with the roles that were detected.

        A role is left unfilled if its column is one that detection added, such as "(step)".
        """
        detected = {}
        for role in ROLES:
            if role == "groups" or getattr(self.given, role) is not None:
                continue
            column = getattr(self.options, role)
            if role == "series" or not _is_added_column(column):
                detected[role] = column
        return replace(
            self.given,
            **detected,
            functional=self.sets.functional if self.sets else self.options.functional,
            where=self.options.where,
            outcome_file=self.sources.outcome_file,
        )


def flatten_columns(entries: Iterable[Hashable | list[Hashable]]) -> list[Hashable]:
    """Return one list of names, from entries that are each a name or a list of names."""
    columns: list[Hashable] = []
    for entry in entries:
        columns += entry if isinstance(entry, list) else [entry]
    return columns


def _is_added_column(name: Hashable) -> bool:
    """Return whether a column is one that we added, whose name is in brackets, and not an index."""
    return str(name).startswith("(") and not str(name).startswith("(index")
