"""An evaluation on one screen: the answer, the leaderboard, and a few labelled lines."""

import textwrap
from typing import NamedTuple

import pandas as pd

from jaxmurphy._utils.formatting import sentence
from jaxmurphy.display.text.evaluation_text import (
    cause,
    describe_local_win,
    describe_windows,
    find_local_wins,
    legend,
    ranking_cells,
    standings,
    tabulate_groups,
)
from jaxmurphy.display.text.gain_cells import describe_leads, describe_series
from jaxmurphy.display.text.text_table import TextTable, lay_out_table, shorten
from jaxmurphy.errors import printable
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.headline import challenger
from jaxmurphy.evaluation.score_components import GAPS
from jaxmurphy.schema.column_kinds import BRING_BACK

# With more rows than this, there is a line for each group.
MOST_ROWS = 40

MOST_WARNINGS, MOST_WINS = 4, 2

# How the notes start that tell what was read; that tell what was not; and that are bookkeeping,
# which is left to `--schema` and the report. Any other note is shown.
READ = ("Read ", "Recognised ", "Detected")
LEFT_OUT = ("Left out ", "Dropped ", "Not forecasts ", BRING_BACK)
BOOKKEEPING = (
    "A case is identified",
    "Each forecast is ",
    "Forecasts are missing",
    "Matched outcomes",
    "Not used for pairing",
    "Paired ",
    "Skipped ",
    "The files hold ",
    "Took the forecasts",
)


class Remark(NamedTuple):
    label: str
    text: str


def tabulate_leaderboard(evaluation: Evaluation, longest: int = 200) -> TextTable:
    by_group = len(standings(evaluation)) > MOST_ROWS and len(evaluation.boards) > 1
    return (tabulate_groups if by_group else ranking_cells)(evaluation, longest)


def remarks(evaluation: Evaluation, table: TextTable, afterword: str = "") -> list[Remark]:
    """Those to go under this table, the weightiest first."""
    assumption, *notes = evaluation.notes
    read, left_out = ([x for x in notes if x.startswith(own)] for own in (READ, LEFT_OUT))
    rest = [x for x in notes if not x.startswith((*READ, *LEFT_OUT, *BOOKKEEPING))]
    aim = f'Forecasts of {evaluation.aim} of "{evaluation.cases.outcome_name}".'
    gains = None if evaluation.groups else evaluation.group_gains[0]
    of_the_leader = evaluation.cases.options.benchmark is None
    episodes = [lead.warning() for lead in evaluation.leads if lead.episode]
    warnings = [sentence(text) for text in evaluation.warnings if text not in episodes[1:]]
    lines = {
        "Warning": _first(warnings, MOST_WARNINGS),
        "However": _first(list(map(describe_local_win, find_local_wins(evaluation))), MOST_WINS),
        "Why": _why(evaluation),
        "Leads": describe_leads(gains, challenger(gains)) if gains else [],
        "Series": describe_series(gains, challenger(gains), of_the_leader) if gains else [],
        "Windows": describe_windows(evaluation),
        "Compare": [afterword],
        "Try": evaluation.advice,
        "Note": [" ".join(x for x in rest if x not in evaluation.advice)],
        "Left out": [" ".join(sentence(x.removeprefix("Left out ")) for x in left_out)],
        "Read": [" ".join([*read, aim, "See --schema."]).removeprefix("Read ")],
        "Evidence": [sentence(assumption.removeprefix("The evidence is "))],
        "Key": [legend(evaluation, table.header[len(evaluation.groups) :])],
    }
    return [Remark(label, text) for label, texts in lines.items() for text in texts if text]


def _first(texts: list[str], most: int) -> list[str]:
    return texts[:most] + [f"The report has {len(texts) - most:,} more."] * (len(texts) > most)


def _why(evaluation: Evaluation) -> list[str]:
    """Of the forecast that the answer quotes, or else the nearest that is ruled out."""
    gains = evaluation.group_gains[0]
    if evaluation.groups or not (pairs := gains.board.explained()):
        return []
    quoted = {challenger(gains), gains.reference}
    pair = next((x for x in pairs if set(x) == quoted), pairs[0])
    gap = pd.Series(gains.board.reasons.gap(*pair, by_chance=False), GAPS[:-1])
    return [f'"{gap["forecast"]}" trails: {cause(gap)}.']


def screen(evaluation: Evaluation, width: int = 80, afterword: str = "") -> list[Remark]:
    """Each line as it is printed, after the label of what it belongs to."""

    def wrapped(label: str, text: str, margin: str = "") -> list[Remark]:
        lines = textwrap.wrap(
            printable(text),
            width,
            initial_indent=margin,
            subsequent_indent=" " * len(margin),
            break_on_hyphens=False,
        )
        return [Remark(label, line.replace("\N{NO-BREAK SPACE}", " ")) for line in lines]

    table, rows = _table_within(evaluation, width)
    lines = wrapped("Answer", evaluation.answer) + [Remark("", row) for row in ["", *rows, ""]]
    found = remarks(evaluation, table, afterword)
    room = max(len(label) for label, _ in found) + 2
    return lines + [x for label, text in found for x in wrapped(label, text, label.ljust(room))]


def _table_within(evaluation: Evaluation, width: int) -> tuple[TextTable, list[str]]:
    """With names as long as fit. A group's forecasts stand under its name."""
    for longest in 200, *range(60, 7, -2):
        table = tabulate_leaderboard(evaluation, longest)
        skipped = len(evaluation.groups) if len(table.rows) > len(evaluation.boards) else 0
        cells = [row[skipped:] for row in [table.header, *table.rows]]
        lines = lay_out_table(TextTable(cells[0], cells[1:], table.text_columns - skipped))
        if len(lines[1]) <= width:
            break
    for number, board in reversed(list(enumerate(evaluation.boards if skipped else []))):
        lines.insert(2 + number * len(board.table), shorten(board.group, width))
    return table, lines
