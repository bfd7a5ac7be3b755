"""What the results of `compare` and `evaluate` share."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic, note_texts, warning_texts
from jaxmurphy._utils.later import Later
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.diagnostic_table import tabulate_diagnostics
from jaxmurphy.comparison.groups import Group, natural_order
from jaxmurphy.comparison.to_json import to_document
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.results import Result


@dataclass(frozen=True, eq=False, repr=False)
class TableResult(Result):
    """The fields and the views that `Comparison` and `Evaluation` have in common."""

    pairs: pd.DataFrame
    verdicts: pd.DataFrame
    forecasts: list[Hashable]
    groups: list[Hashable]
    significance: float
    n: int
    n_omitted: int
    block_length: float | None
    notes: list[str]
    warnings: list[str]
    diagnostics: pd.DataFrame
    schema: pd.DataFrame
    cases: Cases
    method: Method

    # For views, and not part of the public interface.
    diagnostic_records: list[Diagnostic]
    parts: list[Group]
    json_fields: ClassVar[tuple[str, ...]]

    def to_dict(self) -> dict[str, Any]:
        """Return the result as the plain values that the command line's `--json` prints.

        Returns:
            Plain values, with each table as a list of rows.
        """
        return to_document(self.unedited(), self.json_fields)

    def to_html(self, *, command: str | None = None) -> str:
        """The self-contained page that `--report` writes.

        Args:
            command: one that reproduces the result, to show on the page.

        Returns:
            The page's HTML.
        """
        from jaxmurphy.display.html.report import write_report

        return write_report(self.for_views(), command)

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows for this result."""
        from jaxmurphy.display.html.report import write_notebook_view

        return write_notebook_view(self.for_views())

    def for_views(self) -> Self:
        """Return a copy of the result to print or plot, without any edits made to its tables.

        The groups are sorted for a reader, so that "store 2" comes before "store 10". Each row
        keeps its index label.
        """
        twin = self.unedited()
        originals = vars(twin)["originals"] = dict(vars(twin)["originals"])
        for name, value in originals.items() if twin.groups else []:
            if isinstance(value, pd.DataFrame | Later):
                originals[name] = Later(_sort_groups_naturally, value, twin.cases)
        return twin.unedited()

    @property
    def loss_name(self) -> str:
        """The name of the loss that the forecasts are scored by, taken from the first group."""
        return self.parts[0].loss_name

    @property
    def aim(self) -> str:
        """What the forecasts predict, such as "the mean", or "3 quantiles" if the groups differ."""
        first, *others = dict.fromkeys(group.functional for group in self.parts)
        kind = "quantiles" if first.is_stepwise else "functionals"
        return f"{1 + len(others)} {kind}" if others else str(first)


def diagnostic_fields(diagnostics: Iterable[Diagnostic]) -> dict[str, Any]:
    """Return a result's notes and warnings as records, a table and two lists of text, by field."""
    records = list(diagnostics)
    return {
        "diagnostic_records": records,
        "diagnostics": tabulate_diagnostics(records),
        "notes": note_texts(records),
        "warnings": warning_texts(records),
    }


def _sort_groups_naturally(table: pd.DataFrame, cases: Cases) -> pd.DataFrame:
    """Sort a table's rows by their groups, if it has the group columns."""
    if not all(name in table for name in cases.groups):
        return table
    return table.iloc[natural_order(cases, table[list(cases.groups)].itertuples(False, None))]
