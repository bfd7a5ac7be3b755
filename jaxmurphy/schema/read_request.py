"""The keywords of `read_forecasts` as one typed value, and their checking."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import pandas as pd

from jaxmurphy._utils.checks import require_choice, require_flag, require_type
from jaxmurphy._utils.formatting import short_repr
from jaxmurphy._utils.option_spelling import flag_of
from jaxmurphy._utils.type_aliases import DateOrder, DecimalMark, FilePath, Frame, Names, NanPolicy
from jaxmurphy.cases.read_options import SINGLE_COLUMNS, FileOptions, ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional, require_functional
from jaxmurphy.io.read_table import check_file_options, normalise_missing_values
from jaxmurphy.schema.column_patterns import parse_time_unit

Where = str | Iterable[str] | Mapping[Any, Any]


@dataclass(frozen=True, kw_only=True, eq=False)
class ReadRequest:
    """The keywords of `read_forecasts`, exactly as a caller gave them.

    An option may have several spellings here, such as one name or a list of names. `to_options`
    checks them, and gives each its one form.
    """

    outcome: Hashable | None = None
    functional: Functional | Callable[..., Functional] | None = None
    forecasts: Names | Mapping[Any, Names] | None = None
    benchmark: Hashable | None = None
    model: Hashable | None = None
    value: Hashable | None = None
    level: Hashable | None = None
    member: Hashable | None = None
    distribution: bool = False
    category: Hashable | None = None
    odds: bool = False
    outcomes: FilePath | Frame | None = None
    history: FilePath | Frame | None = None
    time: Hashable | None = None
    series: Names | None = None
    origin: Hashable | None = None
    lead: Hashable | None = None
    on: Names | Mapping[Any, Any] | None = None
    cluster: Hashable | None = None
    groups: Names | None = None
    weights: Hashable | None = None
    where: Where | None = None
    ignore: Names | None = None
    nan_policy: NanPolicy | None = None
    recognise: bool = True
    sheet: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    header_row: int | None = None
    date_order: DateOrder | None = None
    time_zone: str | None = None
    missing: Names | None = None
    outcome_where: Where | None = None
    outcome_sheet: str | None = None
    outcome_separator: str | None = None
    outcome_decimal: DecimalMark | None = None
    outcome_encoding: str | None = None
    outcome_header_row: int | None = None
    outcome_date_order: DateOrder | None = None

    def given_keywords(self) -> list[str]:
        """Return the names of the keywords that are not at their defaults, in sorted order."""
        return sorted(x.name for x in fields(self) if getattr(self, x.name) is not x.default)

    def to_options(self, files: tuple[str, ...]) -> ReadOptions:
        """Check the request, and return it as the options for reading these files of forecasts."""
        file_options = self._file_options()
        lead, lead_unit = _split_lead_and_unit(self.lead)
        forecasts, columns = _split_forecasts(self.forecasts)
        options = ReadOptions(
            files=files,
            outcome=tuple(self.outcome) if isinstance(self.outcome, list) else self.outcome,
            functional=self.functional,
            forecasts=forecasts,
            columns=columns,
            distribution=self.distribution,
            benchmark=self.benchmark,
            model=self.model,
            value=self.value,
            level=self.level,
            member=self.member,
            category=self.category,
            odds=self.odds,
            time=self.time,
            series=as_names("series", self.series),
            origin=self.origin,
            lead=lead,
            lead_unit=lead_unit,
            on=_parse_join_columns(self.on),
            cluster=self.cluster,
            groups=as_names("groups", self.groups),
            weights=self.weights,
            where=_parse_conditions(self.where),
            ignore=as_names("ignore", self.ignore),
            nan_policy=self.nan_policy,
            recognise=self.recognise,
            file_options=file_options,
            outcome_where=_parse_conditions(self.outcome_where),
            outcome_file=_path_or_none(self.outcomes),
            history_file=_path_or_none(self.history),
            outcome_file_options=self._outcome_file_options(file_options),
        )
        _require_consistent(options)
        return options

    def _file_options(self) -> FileOptions:
        """Return the checked options that say how the files of forecasts are written."""
        options = FileOptions(
            sheet=self.sheet,
            separator=self.separator,
            decimal=self.decimal,
            encoding=self.encoding,
            header_row=self.header_row,
            date_order=self.date_order,
            time_zone=self.time_zone,
            missing=normalise_missing_values(self.missing),
        )
        return check_file_options(options)

    def _outcome_file_options(self, of_forecasts: FileOptions) -> FileOptions:
        """Return how the file of outcomes is written.

        Unless an `outcome_` keyword says otherwise, it spells its numbers, dates and text as the
        forecasts do. Its sheet, separator and header row are its own.
        """
        stated = FileOptions(
            sheet=self.outcome_sheet,
            separator=self.outcome_separator,
            decimal=self.outcome_decimal,
            encoding=self.outcome_encoding,
            header_row=self.outcome_header_row,
            date_order=self.outcome_date_order,
        )
        given = {
            name: value
            for name, value in asdict(check_file_options(stated)).items()
            if value not in (None, ())
        }
        if self.outcomes is None and (given or _parse_conditions(self.outcome_where)):
            keyword = f"outcome_{next(iter(given), 'where')}"
            raise InputError(f"{flag_of(keyword)} needs --outcome-file.")
        inherited = replace(of_forecasts, sheet=None, separator=None, header_row=None)
        return replace(inherited, **given)


def as_names(role: str, names: Any) -> list[Hashable] | None:
    """Return one name or several as a list, or None if none was given. `role` is for the error."""
    if names is None:
        return None
    listed = list(names) if pd.api.types.is_list_like(names) else [names]
    for name in listed:
        require_type(role, name, Hashable, "given by name")
    return listed


def _path_or_none(source: object) -> str | None:
    """Return a source's path as text, or None if the source is a table in memory."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def _split_lead_and_unit(lead: Hashable | None) -> tuple[Hashable | None, str | None]:
    """Split "horizon:weeks" into the column and the unit. A plain name has no unit."""
    if isinstance(lead, str) and ":" in lead:
        column, _, suffix = lead.rpartition(":")
        if unit := parse_time_unit(suffix):
            return column, unit
    return lead, None


def _split_forecasts(
    forecasts: Any,
) -> tuple[list[Hashable] | None, dict[Hashable, list[Hashable]] | None]:
    """Tell apart the two forms of the option `forecasts`, and return a pair with one of them set.

    Names or patterns give (a list of them, None). A dict from each forecast's name to its columns
    gives (None, that dict with lists as values). If the option was not given, both are None.
    """
    if not isinstance(forecasts, Mapping):
        return as_names("forecasts", forecasts), None
    columns = {name: as_names("forecasts", given) or [] for name, given in forecasts.items()}
    if not columns or not all(columns.values()):
        raise InputError(
            f"forecasts must give each name one or more columns, got {short_repr(forecasts)}."
        )
    return None, columns


def _parse_conditions(where: Any) -> list[str] | None:
    """Return a filter as texts such as "horizon=1". A dict gives one text for each value."""
    if isinstance(where, Mapping):
        wanted = {name: as_names("where", values) or [""] for name, values in where.items()}
        return [f"{name}={value}" for name, values in wanted.items() for value in values]
    conditions: Any = as_names("where", where)
    for condition in conditions or []:
        require_type("where", condition, str, 'conditions such as "horizon=1", or a dict')
    return conditions


def _parse_join_columns(on: Any) -> dict[Hashable, Hashable] | str | None:
    """Return `on=` as a dict from the forecasts' columns to the outcomes', or as "row".

    The text "date=day" pairs two columns. A name alone is that of the column in both tables.
    """
    if isinstance(on, Mapping):
        return dict(on)
    listed = as_names("on", on) or []
    if listed == ["row"]:
        return "row"
    pairs = [text.split("=", 1) if isinstance(text, str) else [text] for text in listed]
    return {pair[0]: pair[-1] for pair in pairs} or None


def _require_consistent(options: ReadOptions) -> None:
    """Raise if an option has the wrong type, or if two options contradict each other."""
    for role in SINGLE_COLUMNS:
        require_type(role, getattr(options, role), Hashable, "given by name")
    if options.functional is not None and not callable(options.functional):
        require_functional(options.functional)
    require_flag("distribution", options.distribution)
    require_flag("odds", options.odds)
    if sum(x is not None for x in (options.level, options.member, options.category)) > 1:
        raise InputError("give only one column: of levels, of members or of categories.")
    if (
        options.wants_sets
        and not options.wants_categories
        and options.functional is not None
        and not getattr(options.functional, "is_vector", False)
    ):
        raise InputError(
            "each forecast is several numbers here, so it aims at a distribution or a shortfall: "
            "use --distribution or --shortfall (jm.Quantiles, jm.Ensemble or jm.Shortfall in "
            "Python)."
        )
    require_flag("recognise", options.recognise)
    if options.outcome is None and not options.recognise:
        raise InputError("name the column of what happened, with --outcome (outcome= in Python).")
    if options.nan_policy is not None:
        require_choice("nan_policy", options.nan_policy, ["raise", "omit"])
