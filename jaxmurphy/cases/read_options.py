"""What the user said about a table: how to read it, and which column plays which role."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

# The options that each name one column, or one forecast.
SINGLE_COLUMNS = [
    *("outcome", "benchmark", "time", "weights", "cluster", "member", "model", "value", "level"),
    *("origin", "lead", "category"),
]


@dataclass(frozen=True)
class ByLevel:
    """A forecast's target, such as a quantile, whose level each row of a table gives in `column`.

    `kind` makes the target (the functional) from a level, as `Quantile` does. The rows of each
    level form a group, which is judged on its own.
    """

    kind: Callable[[float], Any]
    column: str

    def __call__(self, level: float) -> Any:
        """Return the target at one level, such as the quantile at 0.9."""
        return self.kind(level)


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """How a file is written. Whatever is None is told from the file. See `read_table`."""

    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    date_order: str | None = None
    time_zone: str | None = None
    missing: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read_forecasts`, once they are checked and converted to standard types.

    Most fields name the column of the user's table that plays a role, such as `time` or `weights`.
    `read_forecasts` describes them. None means that the user did not give that keyword.
    """

    files: tuple[str, ...] = ()
    outcome: Hashable | None = None
    functional: Any = None
    forecasts: list[Hashable] | None = None
    columns: dict[Hashable, list[Hashable]] | None = None  # of each forecast, if it has several
    distribution: bool = False
    benchmark: Hashable | None = None
    model: Hashable | None = None
    value: Hashable | None = None
    level: Hashable | None = None
    member: Hashable | None = None
    category: Hashable | None = None
    odds: bool = False
    time: Hashable | None = None
    series: list[Hashable] | None = None
    origin: Hashable | None = None
    lead: Hashable | None = None
    lead_unit: str | None = None
    on: Any = None  # a dict from the forecasts' columns to the outcomes', or "row"
    cluster: Hashable | None = None
    groups: list[Hashable] | None = None
    weights: Hashable | None = None
    where: list[str] | None = None
    ignore: list[Hashable] | None = None
    nan_policy: str | None = None
    recognise: bool = False
    file_options: FileOptions = field(default_factory=FileOptions)
    outcome_where: list[str] | None = None
    outcome_file: str | None = None
    history_file: str | None = None
    outcome_file_options: FileOptions = field(default_factory=FileOptions)

    @property
    def level_column(self) -> str | None:
        """The name of the column that gives each row's quantile or expectile level, or None.

        There is one only if each level is to be judged on its own, which a `ByLevel` asks for.
        """
        return self.functional.column if isinstance(self.functional, ByLevel) else None

    @property
    def wants_sets(self) -> bool:
        """Whether the options say that each forecast is several numbers, such as quantiles."""
        given = self.columns, self.level, self.member
        is_vector = getattr(self.functional, "is_vector", False)
        is_stated = is_vector or self.distribution or self.wants_categories
        return is_stated or any(x is not None for x in given)

    @property
    def wants_categories(self) -> bool:
        """Whether the options say that the forecasts are probabilities of categories."""
        has_labels = getattr(self.functional, "column_names", None) == "labels"
        return has_labels or self.odds or self.category is not None

    @property
    def in_columns(self) -> bool:
        """Whether each forecast is several numbers, such as quantiles, with a column for each.

        It is False for forecasts of one number, and if each of the numbers has a row of its own.
        """
        return self.wants_sets and self.part is None

    def role_columns(self) -> list[Hashable | None]:
        """Return the names of the columns that hold the outcome, the weights, or labels of rows.

        The labels are such things as times, series and groups. The outcome's column comes first,
        and a role that has no column may appear as None.
        """
        roles = self.outcome, self.time, self.cluster, self.weights, self.level, self.part
        labels = self.origin, self.lead, self.level_column, *(self.series or [])
        return [*roles, *labels, *(self.groups or [])]

    def identifying(self) -> list[Hashable]:
        """Return the names of the time, cluster and group columns that are set, each once.

        Rows that differ in any of these are always forecasts of different outcomes.
        """
        named = self.time, self.cluster, *(self.groups or [])
        return list(dict.fromkeys(name for name in named if name is not None))

    @property
    def part(self) -> Hashable | None:
        """The name of the column that tells apart the rows which together make one forecast.

        It holds quantile levels, ensemble members or categories. It is None if none is named.
        """
        return next((x for x in (self.level, self.member, self.category) if x is not None), None)

    @property
    def is_stepwise(self) -> bool:
        """Whether the forecasts are known to be quantiles, as the ends of an interval are."""
        functional = self.functional(0.5) if self.level_column else self.functional
        return getattr(functional, "is_stepwise", False) is True
