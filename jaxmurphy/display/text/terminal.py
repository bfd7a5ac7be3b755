"""Print results to a terminal or a pipe. Users' text is never read as markup."""

import math
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxmurphy._utils.formatting import percent
from jaxmurphy._utils.progress import listen_to_progress
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.display.text import comparison_text
from jaxmurphy.display.text.diagnostic_text import list_advice, list_reading_notes
from jaxmurphy.display.text.labelled_lines import Heading, lay_out_screen
from jaxmurphy.display.text.text_table import TextTable, tabulate_schema
from jaxmurphy.errors import printable
from jaxmurphy.evaluation.evaluation_result import Evaluation

STYLES = {
    Heading.ANSWER: "bold",
    Heading.WARNING: "bold red",
    Heading.READ: "dim",
    Heading.EVIDENCE: "dim",
    Heading.KEY: "dim",
}


def _open_console() -> Console:
    """Return a console that prints text as it is given, and never folds a table for a pipe."""
    width = None if sys.stdout.isatty() else 10_000
    return Console(markup=False, emoji=False, highlight=False, width=width)


def terminal_width() -> int:
    """Return the width to wrap text to: the terminal's, but from 40 to 100 columns."""
    return min(max(shutil.get_terminal_size().columns, 40), 100)


def _print_table(console: Console, cells: TextTable) -> None:
    """Print a table. In a narrow terminal its text is folded, and its numbers stay whole."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column, title in enumerate(cells.header):
        if column < cells.text_columns:
            table.add_column(Text(printable(title)), justify="left", overflow="fold")
        else:
            width = max(len(row[column]) for row in cells.rows)
            heading = Text(printable(title))
            table.add_column(heading, justify="right", overflow="fold", min_width=width)
    for row in cells.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console.print(table)


def print_comparison(comparison: Comparison) -> None:
    """Print what was read, the mean losses, the table of tests and the verdicts."""
    console = _open_console()

    def print_lines(*lines: str, style: str = "") -> None:
        for line in lines:
            console.print(Text(printable(line), style), soft_wrap=True)

    print_lines(*list_reading_notes(comparison), *comparison_text.describe_method(comparison), "")
    if comparison.groups:
        print_lines(f"Mean {comparison.loss_name}")
    _print_table(console, comparison_text.tabulate_losses(comparison))
    print_lines("")
    _print_table(console, comparison_text.tabulate_pairs(comparison))
    print_lines("", *comparison_text.explain_pair_columns(comparison), "", style="dim")
    print_lines(f"Verdict at {percent(comparison.significance)}", style="bold")
    for verdict in comparison_text.collect_verdicts(comparison):
        print_lines(f"  {verdict.text}.", *(f"    {detail}" for detail in verdict.details))
    print_lines(comparison_text.describe_unbeaten(comparison), comparison_text.NO_PROOF)
    print_lines(*list_advice(comparison))


def print_evaluation(evaluation: Evaluation, comparison_summary: str = "") -> None:
    """Print an evaluation: its answer, its leaderboard, and then its warnings and notes.

    `comparison_summary` is an optional sentence on another test of the same data.
    """
    with showing_progress():  # some of a result's tables are only computed now
        lines = lay_out_screen(evaluation, terminal_width(), comparison_summary)
    console = _open_console()
    for heading, text in lines:
        console.print(Text(text, STYLES.get(heading, "")), soft_wrap=True)


def print_schema(schema: pd.DataFrame, notes: Iterable[str]) -> None:
    """Print a table of the columns' roles for each source, and then the notes."""
    for source, columns in schema.groupby("source", sort=False):
        print(printable(source))
        _print_table(_open_console(), tabulate_schema(columns))
        print()
    print("\n".join(map(printable, notes)))


def print_frame(frame: pd.DataFrame, text_columns: int) -> None:
    """Print a data frame. After its first `text_columns` columns, floats have three decimals."""

    def format_cell(cell: object, column: int) -> str:
        if column < text_columns or not isinstance(cell, float):
            return str(cell)
        return "" if math.isnan(cell) else f"{cell:.3f}"

    columns = range(frame.shape[1])
    rows = [list(map(format_cell, row, columns)) for row in frame.itertuples(index=False)]
    _print_table(_open_console(), TextTable(list(map(str, frame.columns)), rows, text_columns))


def print_rates(rates: pd.DataFrame, folder: Path) -> None:
    """Print how often each test rejected in a Monte Carlo study, at each significance level.

    A last line gives the largest standard error, and the `folder` that holds the full tables.
    """
    row_keys = ["competitor", "level", "n", "test"]
    wide = rates.pivot_table("rate", row_keys, "significance", sort=False)
    print_frame(wide.rename(columns=percent).reset_index(), len(row_keys))
    print(
        f"\nRejection rates, with standard errors up to {rates['standard_error'].max():.3f}. "
        f"The tables are in {printable(folder)}."
    )


@contextmanager
def showing_progress() -> Iterator[None]:
    """Within this block, show a bar for each stage of the work, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich import progress  # only a terminal needs it

    bar = progress.Progress(
        progress.SpinnerColumn(),
        "{task.description}",
        progress.BarColumn(),
        progress.TaskProgressColumn("{task.completed:,.0f} of {task.total:,.0f}"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(compact=True),
        console=Console(stderr=True),
        transient=True,
    )

    def update_bar(stage: str, done: int, total: int) -> None:
        """Show `done` of `total` steps. A new stage's bar replaces that of the last stage."""
        if not bar.tasks or bar.tasks[0].description != stage:
            for task in bar.task_ids:
                bar.remove_task(task)
            bar.add_task(stage, total=total or None)
        bar.update(bar.task_ids[0], completed=done)
        bar.tasks[0].finished_time = None  # work goes on after the last count, so keep time

    with bar, listen_to_progress(update_bar):
        yield
