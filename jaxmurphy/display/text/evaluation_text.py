"""An evaluation's tables and findings in plain words, for the terminal and the page alike."""

from collections.abc import Hashable

import pandas as pd

from jaxmurphy._utils.formatting import counted, figure, figures, label_text
from jaxmurphy.display.text.ranking_table import AMPLE_ROOM, format_ranking_columns, stack_rankings
from jaxmurphy.display.text.text_table import (
    TextTable,
    format_adjusted_pvalue,
    format_pvalue,
    shorten,
    shorten_names,
)
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.group_result import GroupResult
from jaxmurphy.evaluation.score_components import GAPS
from jaxmurphy.judging.decisions.standings import Standing, find_standings
from jaxmurphy.judging.pairwise import PairWin, describe_win

NOT_PROOF = "Not ruled out does not mean equally good: more data may tell them apart."
NO_ORDER = "There are too few dates, or none, to show when an advantage was won."

# With more windows than this, their leaders are counted and not listed.
MOST_LISTED_WINDOWS = 12


def describe_subject(evaluation: Evaluation) -> str:
    """Return a sentence on how many forecasts were compared, and what they aim at."""
    forecasts = counted(len(evaluation.forecasts), "forecast")
    return f'Compared {forecasts} of {evaluation.aim} of "{evaluation.cases.outcome_name}".'


def tabulate_ranking(evaluation: Evaluation, longest_name: int = AMPLE_ROOM) -> TextTable:
    """Return every group's leaderboard in one table, with names cut to this many characters."""
    columns_by_group = format_ranking_columns(evaluation, longest_name)
    return stack_rankings(evaluation, columns_by_group, longest_name)


def tabulate_groups(evaluation: Evaluation, longest_name: int = AMPLE_ROOM) -> TextTable:
    """Return a row for each group, with its leader and the others that are not ruled out.

    The others are counted, and not named, if their names together exceed `longest_name` characters.
    """
    names = evaluation.forecasts
    short_names = dict(zip(names, shorten_names(names, longest_name), strict=True))
    rows = []
    for gains in evaluation.group_gains:
        board = gains.board
        labels = [shorten(label_text(x), longest_name) for x in board.group.labels.values()]
        if not board.best:
            rows.append([*labels, "no verdict", ""])
            continue
        rivals = [
            str(name)
            for name, standing in find_standings(gains, evaluation.plan).items()
            if standing in (Standing.NOT_RULED_OUT, Standing.BEHIND) and name != board.leader
        ]
        others = ", ".join(rivals)
        if len(others) > longest_name:
            others = counted(len(rivals), "other")
        rows.append([*labels, short_names[board.leader], others or "none"])
    header = [*map(str, evaluation.groups), "Leader", "Others not ruled out"]
    return TextTable(header, rows, text_columns=len(header))


def tabulate_pairs(evaluation: Evaluation) -> TextTable:
    """Return a table of the pairwise tests, with a row for each benchmark and competitor.

    A row has the number of cases and the p-values. If the competitor is significantly better, it
    also has the range of values on which that is clearest.
    """
    significance = evaluation.plan.significance
    pairs = evaluation.pairs.assign(part=evaluation.pairs.get("part", ""))
    rows = []
    for row in pairs.itertuples(index=False):
        *names, n_cases, pvalue, adjusted_pvalue, low, high, dm_pvalue, part = row
        is_win = adjusted_pvalue <= significance
        rows.append(
            [
                *map(label_text, names),
                f"{n_cases:,}",
                format_pvalue(pvalue),
                format_adjusted_pvalue(adjusted_pvalue, significance),
                f"{part} {' to '.join(figures(low, high))}" if is_win else "",
                format_pvalue(dm_pvalue),
            ]
        )
    name_titles = [*map(str, evaluation.groups), "Benchmark", "Competitor"]
    header = [*name_titles, "Cases", "p", "Adjusted p", "Clearest on", "DM p"]
    return TextTable(header, rows, text_columns=len(name_titles))


def choose_featured_group(evaluation: Evaluation) -> GroupResult:
    """Return the results of the group of cases that the report and the plots show first.

    It is the group with the strongest evidence that one forecast beats another. If no test is
    significant, it is the first group.
    """
    board = evaluation.wins[0].pair_test.board if evaluation.wins else evaluation.boards[0]
    return next(gains for gains in evaluation.group_gains if gains.board is board)


def describe_local_wins(evaluation: Evaluation) -> list[str]:
    """Return sentences on forecasts that lose to a rival overall, but beat it on a range of values.

    Only significant results count. A forecast gets at most one sentence in each group: about the
    group's leader if it beats that one somewhere, and else about its clearest result.
    """
    local_wins = [win for win in evaluation.wins if win.behind]
    local_wins.sort(key=lambda win: win.pair_test.benchmark != win.pair_test.board.leader)
    first_wins: dict[tuple[int, Hashable], PairWin] = {}
    for win in local_wins:
        first_wins.setdefault((win.pair_test.board.group.number, win.pair_test.competitor), win)
    sentences, dates = [], ", on these dates" if evaluation.units.windows else ""
    for win in first_wins.values():
        test = win.pair_test
        place = describe_win(win)
        text = (
            f'"{test.competitor}" has more loss than "{test.benchmark}" overall, but wins '
            f"{place}{dates}."
        )
        sentences.append(test.board.group.about(text))
    return sentences


def describe_windows(evaluation: Evaluation) -> list[str]:
    """Return a sentence on which forecast leads in each window of time, if there are several."""
    windows = evaluation.windows
    if windows["window"].nunique() < 2:
        return []
    if windows["leader"].nunique() == 1:
        return [f'"{windows["leader"].iloc[0]}" leads in every window.']
    if evaluation.groups or len(windows) > MOST_LISTED_WINDOWS:
        counts = (f'"{name}" {count}' for name, count in windows["leader"].value_counts().items())
        return [f"Windows led: {', '.join(counts)}."]
    leaders = (f'{label_text(row.window)} "{row.leader}"' for row in windows.itertuples())
    return [f"Each window's leader: {', '.join(leaders)}."]


def describe_gap_causes(gap: float, miscalibration: float) -> str:
    """Say how much of a gap in mean loss is miscalibration, and how much is discrimination.

    >>> describe_gap_causes(2.0, 0.5), describe_gap_causes(2.0, 3.0)
    ('25% miscalibration, 75% discrimination', 'all miscalibration')
    """
    if gap <= 0:
        return "not behind on shared cases"
    share = miscalibration / gap
    if not 0.005 <= share < 0.995:
        return "all miscalibration" if share > 0.5 else "all discrimination"
    return f"{share:.0%} miscalibration, {1 - share:.0%} discrimination"


def tabulate_gaps(group: GroupResult, most: int) -> TextTable:
    """Return a table of why forecasts trail the leader, for up to `most` that are ruled out.

    Those are forecasts that a test shows not to be the best, nearest to the leader first. A row
    splits the gap, the forecast's mean loss less its leader's, into miscalibration and
    discrimination.
    """
    rows = []
    for forecast, leader in group.board.explained()[:most]:
        gap = pd.Series(group.components.gap(forecast, leader), GAPS)
        causes = describe_gap_causes(gap["gap"], gap["calibration"])
        sizes = gap[["gap", "calibration", "calibration_by_chance", "knowledge"]]
        rows.append([str(forecast), str(leader), causes, *(figure(size, 3) for size in sizes)])
    number_titles = ["Gap", "Miscalibration", "By chance", "Discrimination"]
    return TextTable(["Forecast", "Behind", "The gap is", *number_titles], rows, text_columns=3)
