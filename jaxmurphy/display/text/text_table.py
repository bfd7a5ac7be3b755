"""Tables as cells of text, for a terminal or a page to lay out; and names that fit in them."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple, Protocol

import pandas as pd
from rich.cells import cell_len

from jaxmurphy._utils.formatting import label_text
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.errors import printable
from jaxmurphy.functionals import Functional
from jaxmurphy.summary.evaluation_plan import GroupPlan

COLUMN_GAP = "  "


class TextTable(NamedTuple):
    """A table whose cells are already formatted."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int  # so many columns hold text, and those after them hold numbers


class HasThresholds(Protocol):
    """A result or a hypothesis that can be drawn over thresholds."""

    @property
    def functional(self) -> Functional: ...

    @property
    def cases(self) -> Cases: ...


def format_pvalue(value: float) -> str:
    """Return a p-value to four decimals, "<0.0001" for a smaller one, and "" for NaN."""
    if math.isnan(value):
        return ""
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


def format_adjusted_pvalue(value: float, significance: float) -> str:
    """Return a p-value followed by a star if it is significant, and else by a space."""
    return format_pvalue(value) + ("*" if value <= significance else " ")


def shorten(name: object, most: int = 30) -> str:
    """Return a name in at most so many characters. Names often differ at their ends, so those stay.

    >>> shorten("temperature_model_12", 9)
    'temp…_12'
    """
    text = printable(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def shorten_names(names: Iterable[object], most: int) -> list[str]:
    """Return the names in at most so many characters each, as far as they stay distinct.

    If cutting out their middles would make two alike, the start and the end that all share are cut
    first. If two are still alike, what remains of the names is kept whole.

    >>> shorten_names(["family_model_1_tuned", "family_model_2_tuned"], 8)
    ['…1…', '…2…']
    """
    texts = [printable(name) for name in names]
    n_distinct = len(set(texts))
    shortened = [shorten(text, most) for text in texts]
    if len(set(shortened)) == n_distinct:
        return shortened
    cores = _cut_shared_ends(texts)
    shortened = [shorten(core, most) for core in cores]
    return shortened if len(set(shortened)) == n_distinct else cores


def _cut_shared_ends(texts: list[str]) -> list[str]:
    """Return the texts with "…" in place of the start and of the end that they all share."""
    start = _count_shared_start(texts)
    end = _count_shared_start([text[start:][::-1] for text in texts])
    before, after = "…" if start else "", "…" if end else ""
    return [f"{before}{text[start : len(text) - end]}{after}" for text in texts]


def _count_shared_start(texts: list[str]) -> int:
    """Return the number of characters with which all the texts start alike."""
    for position, characters in enumerate(zip(*texts, strict=False)):
        if len(set(characters)) > 1:
            return position
    return min(map(len, texts))


def join_group_labels(group: GroupPlan) -> str:
    """Return a group's labels without their columns' names, such as "Oslo, 2"."""
    return ", ".join(map(label_text, group.labels.values()))


def lay_out_table(table: TextTable) -> list[str]:
    """Return a table's header, a rule and its rows as lines, with text left and numbers right."""
    rows = [list(map(printable, row)) for row in [table.header, *table.rows]]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def pad(cell: str, column: int) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < table.text_columns else padding + cell

    header, *body = (COLUMN_GAP.join(map(pad, row, range(len(row)))).rstrip() for row in rows)
    rule = "─" * (sum(widths) + len(COLUMN_GAP) * (len(widths) - 1))
    return [header, rule, *body]


def tabulate_schema(schema: pd.DataFrame) -> TextTable:
    """Return a table of each column's role and the reason for it.

    Neighbouring columns with the same role and reason share a row, which names only the first and
    the last of more than six. The source is named only if there are several.
    """
    rows = []
    runs = groupby(schema.itertuples(), lambda row: (row.source, row.role, row.reason))
    for (source, role, reason), run in runs:
        names = [str(row.column) for row in run]
        if len(names) > 6:
            names = [names[0], "…", names[-1]]
        rows.append([source, ", ".join(names), role, reason])
    header = ["Source", "Column", "Role", "Reason"]
    if schema["source"].nunique() < 2:
        header, rows = header[1:], [row[1:] for row in rows]
    return TextTable(header, rows, text_columns=len(header))


def name_threshold_axis(result: HasThresholds) -> str:
    """Return the title of an axis of thresholds, such as "Threshold of sales"."""
    if not result.functional.has_units:
        return "Threshold of probability"
    return f"Threshold of {shorten(result.cases.outcome_name)}"
