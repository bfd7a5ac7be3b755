"""An evaluation on one screen: the answer, the leaderboard, and a few labelled lines."""

import textwrap
from bisect import bisect_left
from enum import Enum
from functools import cache
from typing import NamedTuple

import pandas as pd

from jaxmurphy._utils.diagnostic import Kind, Prominence
from jaxmurphy._utils.option_spelling import for_the_caller
from jaxmurphy.display.text.diagnostic_text import (
    join_left_out,
    join_notes,
    list_advice,
    select_screen_warnings,
)
from jaxmurphy.display.text.evaluation_text import (
    describe_gap_causes,
    describe_local_wins,
    describe_windows,
    tabulate_groups,
)
from jaxmurphy.display.text.gain_cells import describe_leads, describe_series
from jaxmurphy.display.text.ranking_table import (
    AMPLE_ROOM,
    RankingField,
    explain_ranking_columns,
    format_ranking_columns,
    stack_rankings,
)
from jaxmurphy.display.text.text_table import TextTable, lay_out_table, shorten
from jaxmurphy.errors import printable
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.score_components import GAPS
from jaxmurphy.judging.headline import choose_quoted_forecast

# If the groups' leaderboards have more rows than this in all, each group gets just one row.
MOST_ROWS = 40

MOST_WARNINGS, MOST_LOCAL_WINS = 4, 2


class Heading(Enum):
    """The parts of the screen. From WARNING on, each value is printed in the left margin."""

    ANSWER = "Answer"
    TABLE = "Table"
    WARNING = "Warning"
    LOCAL_WINS = "However"
    CAUSES = "Why"
    LEADS = "Leads"
    SERIES = "Series"
    WINDOWS = "Windows"
    COMPARISON = "Compare"
    ADVICE = "Try"
    NOTE = "Note"
    LEFT_OUT = "Left out"
    READ = "Read"
    EVIDENCE = "Evidence"
    KEY = "Key"


class Remark(NamedTuple):
    """A paragraph or a printed line, and the part of the screen that it belongs to."""

    heading: Heading
    text: str


class ShownRanking(NamedTuple):
    """The table under the answer, and which of the leaderboard's fields it shows."""

    table: TextTable
    fields: list[RankingField]


def tabulate_leaderboard(evaluation: Evaluation, longest_name: int = AMPLE_ROOM) -> ShownRanking:
    """Return a row for each forecast in each group, or a row for each group if those are many."""
    boards = evaluation.boards
    if len(boards) > 1 and sum(len(board.table) for board in boards) > MOST_ROWS:
        return ShownRanking(tabulate_groups(evaluation, longest_name), fields=[])
    columns_by_group = format_ranking_columns(evaluation, longest_name)
    table = stack_rankings(evaluation, columns_by_group, longest_name)
    return ShownRanking(table, [column.field for column in columns_by_group[0]])


def collect_remarks(
    evaluation: Evaluation, ranking: ShownRanking, comparison_summary: str = ""
) -> list[Remark]:
    """Return the paragraphs that follow an evaluation's leaderboard, the most important first.

    Each has a heading, such as "Warning" or "Key". `ranking` is the leaderboard as it is shown,
    whose columns the key explains. `comparison_summary` is an optional sentence on another test.
    """
    warnings = [warning.text_under_heading for warning in select_screen_warnings(evaluation)]
    what_was_read = join_notes(evaluation, Prominence.OVERVIEW, Kind.READ)
    aim = f'Forecasts of {evaluation.aim} of "{evaluation.cases.outcome_name}".'
    see_schema = f"See {for_the_caller(command='--schema', python='.schema')}."
    paragraphs = {
        Heading.WARNING: _keep_first(warnings, MOST_WARNINGS),
        Heading.LOCAL_WINS: _keep_first(describe_local_wins(evaluation), MOST_LOCAL_WINS),
        **_describe_challenger(evaluation),
        Heading.WINDOWS: describe_windows(evaluation),
        Heading.COMPARISON: [comparison_summary],
        Heading.ADVICE: list_advice(evaluation),
        Heading.NOTE: [join_notes(evaluation, Prominence.NOTE, Kind.READ, Kind.ASSUMED)],
        Heading.LEFT_OUT: [join_left_out(evaluation)],
        Heading.READ: [f"{what_was_read} {aim} {see_schema}".lstrip()],
        Heading.EVIDENCE: [join_notes(evaluation, Prominence.OVERVIEW, Kind.ASSUMED)],
        Heading.KEY: [explain_ranking_columns(evaluation, ranking.fields)],
    }
    remarks = []
    for heading, texts in paragraphs.items():
        remarks += [Remark(heading, text) for text in texts if text]
    return remarks


def _keep_first(texts: list[str], most: int) -> list[str]:
    """Return the first `most` texts, and a sentence that counts the rest if there are any."""
    if len(texts) <= most:
        return texts
    return [*texts[:most], f"The report has {len(texts) - most:,} more."]


def _describe_challenger(evaluation: Evaluation) -> dict[Heading, list[str]]:
    """Return sentences, by heading, that expand on the comparison in the evaluation's answer.

    They say why a forecast trails, and how the comparison varies by lead time and by series. There
    are none if the cases are split into groups.
    """
    if evaluation.groups:
        return {}
    gains = evaluation.group_gains[0]
    name = choose_quoted_forecast(gains)
    reference_is_leader = evaluation.cases.options.benchmark is None
    return {
        Heading.CAUSES: _explain_gap(evaluation),
        Heading.LEADS: describe_leads(gains, name),
        Heading.SERIES: describe_series(gains, name, reverse=reference_is_leader),
    }


def _explain_gap(evaluation: Evaluation) -> list[str]:
    """Say how much of one forecast's extra loss is miscalibration, and how much discrimination.

    The forecast is one that a test rules out as the best, and it is compared with its leader. The
    pair that the evaluation's answer quotes is preferred, and else the nearest such forecast is
    taken. Return a list of one sentence, or an empty list if there is no such pair to decompose.
    """
    gains = evaluation.group_gains[0]
    pairs = gains.board.explained()
    if not pairs:
        return []
    quoted_pair = {choose_quoted_forecast(gains), gains.reference}
    pair = next((pair for pair in pairs if set(pair) == quoted_pair), pairs[0])
    gap = pd.Series(gains.components.gap(*pair, by_chance=False), GAPS[:-1])
    return [f'"{gap["forecast"]}" trails: {describe_gap_causes(gap["gap"], gap["calibration"])}.']


def lay_out_screen(
    evaluation: Evaluation, width: int = 80, comparison_summary: str = ""
) -> list[Remark]:
    """Return an evaluation's printed lines, wrapped to this width, each with its heading.

    The demo passes a `comparison_summary`: a sentence on the paper's own test of the same data.
    """
    ranking, table_lines = _fit_leaderboard(evaluation, width)
    lines = _wrap(Remark(Heading.ANSWER, evaluation.answer), width, margin="")
    lines += [Remark(Heading.TABLE, line) for line in ["", *table_lines, ""]]
    remarks = collect_remarks(evaluation, ranking, comparison_summary)
    margin_width = max(len(remark.heading.value) for remark in remarks) + 2
    for remark in remarks:
        lines += _wrap(remark, width, margin=remark.heading.value.ljust(margin_width))
    return lines


def _wrap(remark: Remark, width: int, margin: str) -> list[Remark]:
    """Break a paragraph into lines. The first starts with `margin`, and the rest are indented."""
    lines = textwrap.wrap(
        printable(remark.text),
        width,
        initial_indent=margin,
        subsequent_indent=" " * len(margin),
        break_on_hyphens=False,
    )
    return [Remark(remark.heading, line.replace("\N{NO-BREAK SPACE}", " ")) for line in lines]


def _fit_leaderboard(evaluation: Evaluation, width: int) -> tuple[ShownRanking, list[str]]:
    """Return the leaderboard and its lines, with the longest names that fit this width.

    If groups have several rows each, a group's name stands above its rows and not in each of them.
    """
    boards = evaluation.boards

    @cache
    def lay_out(longest_name: int) -> tuple[ShownRanking, list[str], int]:
        """Return the leaderboard, its lines, and how many columns of groups were left out."""
        ranking = tabulate_leaderboard(evaluation, longest_name)
        table = ranking.table
        n_dropped = len(evaluation.groups) if len(table.rows) > len(boards) else 0
        header, *rows = (row[n_dropped:] for row in [table.header, *table.rows])
        lines = lay_out_table(TextTable(header, rows, table.text_columns - n_dropped))
        return ranking, lines, n_dropped

    def fits(longest_name: int) -> bool:
        """Return whether the rule under the header, which spans the table, is within the width."""
        _, lines, _ = lay_out(longest_name)
        return len(lines[1]) <= width

    # A shorter limit never widens the table. The shortest is taken even if it does not fit.
    limits = [AMPLE_ROOM, *range(60, 7, -2)]
    first_to_fit = 0 if fits(AMPLE_ROOM) else bisect_left(limits[:-1], True, key=fits)
    ranking, lines, n_dropped = lay_out(limits[first_to_fit])
    if n_dropped:
        for number, board in reversed(list(enumerate(boards))):
            lines.insert(2 + number * len(board.table), shorten(board.group, width))
    return ranking, lines
