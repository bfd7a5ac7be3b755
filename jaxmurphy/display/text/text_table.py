"""Tables as cells of text, before they are laid out for a terminal or a page."""

import math
from collections.abc import Iterable
from itertools import groupby, takewhile
from typing import Any, NamedTuple

import pandas as pd
from rich.cells import cell_len

from jaxmurphy.errors import printable


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    text_columns: int  # the columns after these hold numbers


def format_pvalue(value: float) -> str:
    return "" if math.isnan(value) else "<0.0001" if value < 1e-4 else f"{value:.4f}"


def shorten(name: object, most: int = 30) -> str:
    """A name that fits. Names often differ at their ends, so the middle is cut."""
    text = printable(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def shorten_names(names: Iterable[object], most: int) -> list[str]:
    """Names that fit. If cutting their middles would confuse some, what they all share is cut."""
    texts = [printable(name) for name in names]
    if len(set(cut := [shorten(text, most) for text in texts])) == len(set(texts)):
        return cut
    start = _shared_start(texts)
    end = _shared_start([text[start:][::-1] for text in texts])
    own = [f"{'…' * (start > 0)}{x[start : len(x) - end]}{'…' * (end > 0)}" for x in texts]
    cut = [shorten(text, most) for text in own]
    return cut if len(set(cut)) == len(set(texts)) else own


def _shared_start(texts: list[str]) -> int:
    return len(list(takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))))


def lay_out_table(cells: TextTable) -> list[str]:
    """The header, a rule and the rows."""
    rows = [[printable(cell) for cell in row] for row in [cells.header, *cells.rows]]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, column: int) -> str:
        room = " " * (widths[column] - cell_len(cell))
        return cell + room if column < cells.text_columns else room + cell

    header, *body = ("  ".join(map(padded, row, range(len(row)))).rstrip() for row in rows)
    return [header, "─" * (sum(widths) + 2 * len(widths) - 2), *body]


def tabulate_schema(schema: pd.DataFrame) -> TextTable:
    """Neighbouring columns of one role and reason share a row. A single source goes unnamed."""
    rows, skipped = [], int(schema["source"].nunique() < 2)
    for (source, role, reason), own in groupby(schema.itertuples(), lambda x: (x[1], *x[3:])):
        names = [str(row.column) for row in own]
        names[1:-1] = ["…"] if len(names) > 6 else names[1:-1]
        rows.append([source, ", ".join(names), role, reason][skipped:])
    return TextTable(["Source", "Column", "Role", "Reason"][skipped:], rows, 4)


def name_threshold_axis(result: Any) -> str:
    if not result.functional.has_units:
        return "Threshold of probability"
    return f"Threshold of {shorten(result.cases.outcome_name)}"
