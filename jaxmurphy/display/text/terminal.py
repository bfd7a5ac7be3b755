"""Results for a terminal or a pipe. Users' text is never read as markup."""

import math
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxmurphy._utils.formatting import percent
from jaxmurphy._utils.progress import listening
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.display.text import comparison_text
from jaxmurphy.display.text.labelled_lines import screen
from jaxmurphy.display.text.text_table import TextTable, tabulate_schema
from jaxmurphy.errors import printable
from jaxmurphy.evaluation.evaluation_result import Evaluation

STYLES = {"Answer": "bold", "Warning": "bold red", "Read": "dim", "Evidence": "dim", "Key": "dim"}


def _console() -> Console:
    return Console(
        markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 10_000
    )


def terminal_width() -> int:
    return min(max(shutil.get_terminal_size().columns, 40), 100)


def _print_table(console: Console, cells: TextTable) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, name in enumerate(cells.header):
        side: Any = "left" if index < cells.text_columns else "right"
        width = max(len(row[index]) for row in cells.rows) if side == "right" else None
        table.add_column(Text(printable(name)), justify=side, overflow="fold", min_width=width)
    for row in cells.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console.print(table)


def print_comparison(comparison: Comparison) -> None:
    console = _console()

    def say(*lines: str, style: str = "") -> None:
        for line in lines:
            console.print(Text(printable(line), style), soft_wrap=True)

    say(*comparison.cases.notes, *comparison_text.method(comparison), "")
    if comparison.groups:
        say(f"Mean {comparison.loss_name}")
    _print_table(console, comparison_text.tabulate_losses(comparison))
    say("")
    _print_table(console, comparison_text.tabulate_pairs(comparison))
    say("", *comparison_text.legend(comparison), "", style="dim")
    say(f"Verdict at {percent(comparison.significance)}", style="bold")
    for verdict in comparison_text.collect_verdicts(comparison):
        say(f"  {verdict.text}.", *(f"    {detail}" for detail in verdict.details))
    say(comparison_text.unbeaten(comparison), comparison_text.NO_PROOF, *comparison.hints)


def print_evaluation(evaluation: Evaluation, afterword: str = "") -> None:
    with showing_progress():
        lines = screen(evaluation, terminal_width(), afterword)
    console = _console()
    for label, text in lines:
        console.print(Text(text, STYLES.get(label, "")), soft_wrap=True)


def print_schema(schema: pd.DataFrame, notes: Iterable[str]) -> None:
    for source, own in schema.groupby("source", sort=False):
        print(printable(source))
        _print_table(_console(), tabulate_schema(own))
        print()
    print("\n".join(map(printable, notes)))


def print_frame(frame: pd.DataFrame, text_columns: int) -> None:
    """A table whose numbers have three decimals."""

    def shown(cell: object, is_text: bool) -> str:
        if is_text or not isinstance(cell, float):
            return str(cell)
        return "" if math.isnan(cell) else f"{cell:.3f}"

    rows = [
        [shown(x, i < text_columns) for i, x in enumerate(row)]
        for row in frame.itertuples(index=False)
    ]
    _print_table(_console(), TextTable([str(name) for name in frame.columns], rows, text_columns))


def print_rates(rates: pd.DataFrame, folder: Path) -> None:
    """A study's rejection rates, with a column for each significance."""
    cell = ["competitor", "level", "n", "test"]
    wide = rates.pivot_table("rate", cell, "significance", sort=False)
    print_frame(wide.rename(columns=percent).reset_index(), len(cell))
    print(
        f"\nRejection rates, with standard errors up to {rates['standard_error'].max():.3f}. "
        f"The tables are in {printable(folder)}."
    )


@contextmanager
def showing_progress() -> Iterator[None]:
    """A bar on standard error, if that is a terminal, for each stage that the work reports."""
    if not sys.stderr.isatty():
        yield
        return
    from rich import progress  # only a terminal needs it

    count = progress.TaskProgressColumn("{task.completed:,.0f} of {task.total:,.0f}")
    columns = progress.SpinnerColumn(), "{task.description}", progress.BarColumn(), count
    times = progress.TimeElapsedColumn(), progress.TimeRemainingColumn(compact=True)
    with progress.Progress(*columns, *times, console=Console(stderr=True), transient=True) as bar:

        def move(stage: str, done: int, total: int) -> None:
            if not bar.tasks or bar.tasks[0].description != stage:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total or None)
            bar.update(bar.task_ids[0], completed=done)
            bar.tasks[0].finished_time = None  # work goes on after the last count, so keep time

        with listening(move):
            yield
