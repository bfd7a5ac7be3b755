"""An evaluation's tables and findings in plain words, for the terminal and the page alike."""

import math
from collections.abc import Collection, Hashable
from typing import Any

import pandas as pd

from jaxmurphy._utils.formatting import counted, figure, figures, label_text, percent
from jaxmurphy.display.text.gain_cells import against, by_range
from jaxmurphy.display.text.text_table import TextTable, format_pvalue, shorten, shorten_names
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.gain_tables import GroupGains
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.evaluation.pairwise import PairWin, where
from jaxmurphy.evaluation.score_components import GAPS

# A sign stays on the line of its meaning.
SIGNS = ["+\xa0clearly better", "-\xa0clearly worse", ".\xa0unclear", "=\xa0the same"]

NOT_PROOF = "Not ruled out does not mean equally good: more data may tell them apart."
NO_ORDER = "There are too few dates, or none, to show when a lead was won."


def subject(evaluation: Evaluation) -> str:
    forecasts, aim = counted(len(evaluation.forecasts), "forecast"), evaluation.aim
    return f'Compared {forecasts} of {aim} of "{evaluation.cases.outcome_name}".'


def standings(evaluation: Evaluation) -> pd.DataFrame:
    """The ranking without its decomposition, which takes time."""
    return pd.concat([board.table for board in evaluation.boards])


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def _losses(values: pd.Series) -> list[str]:
    """With one number of decimals, enough for four digits of the least."""
    sizes = values.abs()[values.abs() > 0]
    decimals = 3 - math.floor(math.log10(sizes.min())) if len(sizes) else 0
    form = f",.{max(decimals, 0)}f" if decimals <= 6 and not sizes.max() > 1e9 else ".3e"
    return [_number(value, form) for value in values]


def _status(board: Leaderboard, row: pd.Series, order: list[Hashable], longest: int) -> str:
    if not row["judged"]:
        return "not judged" if row["n_cases"] else "no forecasts"
    if len(order) == 1:
        return "no rival"
    if row["in_best_set"]:
        alone = (board.table.loc[board.table["in_best_set"], "set"] == row["set"]).sum() == 1
        return "best" if alone else "not ruled out"
    rival = row["ruled_out_by"]
    if rival == board.leader or longest < 30:
        return "ruled out"
    return f"ruled out by #{order.index(rival) + 1}"


def _rates(ranking: pd.DataFrame) -> dict[str, str]:
    """The titles of the rates to show: of the intervals, those nearest to 50% and 90%."""
    if "exceedances" in ranking:
        return {"exceedances": "Exceeded"}
    sizes = [float(name[9:]) for name in ranking if str(name).startswith("coverage_")]
    shown = {min(sizes, key=lambda size: abs(size - wanted)) for wanted in (50, 90) if sizes}
    return {f"coverage_{size:g}": f"Cover {size:g}%" for size in sorted(shown)}


def measures(evaluation: Evaluation) -> tuple[bool, bool]:
    """Whether any gain is a ratio, and whether any has an interval."""
    wholes = pd.DataFrame([x.whole for group in evaluation.group_gains for x in group.of.values()])
    return wholes["ratio"].notna().any(), wholes["difference_low"].notna().any()


def format_ranking_columns(
    evaluation: Evaluation, longest: int = 200
) -> list[dict[str, list[str]]]:
    """Each group's leaderboard. To save room, names are cut to the `longest` and columns go."""
    ranking, parts, benchmark = standings(evaluation), [], evaluation.cases.options.benchmark
    apart = (ranking.loc[ranking["n_cases"] > 0, "set"] > 1).any()
    reference = str(evaluation.group_gains[0].reference)
    if benchmark is None and (evaluation.groups or len(reference) > 9):
        reference = "leader"
    elif len(reference) > 9:
        reference = "benchmark"
    has_intervals, rates = measures(evaluation)[1], list(_rates(ranking).items())
    room, is_uneven = (longest > 60) + (longest > 24), ranking["n_cases"].nunique() > 1
    for gains in evaluation.group_gains:
        board, order = gains.board, list(gains.of)
        table = board.table.set_index("forecast").loc[order]
        columns = {"Set": table["set"].astype(str).tolist()} if apart else {}
        columns |= {
            "#": [str(place + 1) for place in range(len(table))],
            "Forecast": shorten_names(order, longest),
            "Status": [_status(board, row, order, longest) for _, row in table.iterrows()],
        }
        if len(order) > 1 and has_intervals:
            columns["By range"] = [by_range(gains, name) for name in order]
        columns["Loss"] = _losses(table["mean_loss"])
        if "mase" in ranking:
            columns["MASE"] = [_number(x, ".3f") for x in table.reindex(columns=["mase"])["mase"]]
        if len(order) > 1:
            columns[f"Against {reference}"] = [against(gains, name) for name in order]
        for name, title in rates[max(len(rates) - room, 0) :]:
            columns[title] = [_number(x, ".1%") for x in table.reindex(columns=[name])[name]]
        if is_uneven and longest > 12:
            columns["Cases"] = [f"{count:,}" for count in table["n_cases"]]
        parts.append(columns)
    return parts


def ranking_cells(evaluation: Evaluation, longest: int = 200) -> TextTable:
    """Those of all groups, in one table."""
    parts = format_ranking_columns(evaluation, longest)
    rows = [
        [*(shorten(label_text(x), longest) for x in board.group.labels.values()), *row]
        for board, columns in zip(evaluation.boards, parts, strict=True)
        for row in zip(*columns.values(), strict=True)
    ]
    groups = list(map(str, evaluation.groups))
    return TextTable([*groups, *parts[0]], rows, len(groups) + list(parts[0]).index("Loss"))


def tabulate_groups(evaluation: Evaluation, longest: int = 200) -> TextTable:
    """A row for each group."""
    names = evaluation.forecasts
    rows, shown = [], dict(zip(names, shorten_names(names, longest), strict=True))
    for board in evaluation.boards:
        labels = [shorten(label_text(label), longest) for label in board.group.labels.values()]
        others = ", ".join(str(name) for name in board.best if name != board.leader)
        if len(others) > longest:
            others = counted(len(board.best) - 1, "other")
        leader = shown[board.leader] if board.best else "no verdict"
        rows.append([*labels, leader, others or ("none" if board.best else "")])
    header = [*map(str, evaluation.groups), "Leader", "Others not ruled out"]
    return TextTable(header, rows, len(header))


def tabulate_pairs(evaluation: Evaluation) -> TextTable:
    header, rows = [*map(str, evaluation.groups), "Benchmark", "Competitor"], []
    pairs = evaluation.pairs.assign(part=evaluation.pairs.get("part", ""))
    for *names, cases, raw, adjusted, low, high, dm, part in pairs.itertuples(index=False):
        wins = adjusted <= evaluation.significance
        span = f"{part} {' to '.join(figures(low, high))}" if wins else ""
        pvalues = format_pvalue(raw), format_pvalue(adjusted) + ("*" if wins else " ")
        rows.append([*map(label_text, names), f"{cases:,}", *pvalues, span, format_pvalue(dm)])
    return TextTable(
        [*header, "Cases", "p", "Adjusted p", "Clearest on", "DM p"], rows, len(header)
    )


def legend(evaluation: Evaluation, header: Collection[str]) -> str:
    """What those of the leaderboard's columns mean that the `header` has."""
    has_ratios, has_intervals = measures(evaluation)
    gain = f"{'ratio' if has_ratios else 'difference'}{' on shared cases' * ('Cases' in header)}"
    interval = f", with its {percent(1 - evaluation.significance)} interval" * int(has_intervals)
    meanings = {
        "Loss": f"mean {evaluation.loss_name}",
        "MASE": "mean absolute scaled error",
        "Against": f"the {gain}{interval}",
        "By range": f"from low values to high, {', '.join(SIGNS)}",
        "Exceeded": "how often the outcome passed the quantile",
        "Cover": "how often the outcome fell in that interval",
    }
    shown = (name for name in meanings if any(title.startswith(name) for title in header))
    return " ".join(f"{name}: {meanings[name]}." for name in shown)


def choose_featured_group(evaluation: Evaluation) -> GroupGains:
    """The group that has the strongest claim."""
    board = evaluation.wins[0].pair_test.board if evaluation.wins else evaluation.boards[0]
    return next(own for own in evaluation.group_gains if own.board is board)


def find_local_wins(evaluation: Evaluation) -> list[PairWin]:
    """Each forecast's clearest win over one with a lower loss: over the leader, if it has one."""
    found: dict[object, PairWin] = {}
    behind = [win for win in evaluation.wins if win.behind]
    for win in sorted(behind, key=lambda x: x.pair_test.benchmark != x.pair_test.board.leader):
        found.setdefault((win.pair_test.board.group.cases, win.pair_test.competitor), win)
    return list(found.values())


def describe_local_win(win: PairWin) -> str:
    board, benchmark, competitor, *_ = win.pair_test
    return board.group.about(
        f'"{competitor}" loses to "{benchmark}" overall, but wins {where(win)}.'
    )


def describe_windows(evaluation: Evaluation) -> list[str]:
    windows = evaluation.windows
    if windows["window"].nunique() < 2:
        return []
    if windows["leader"].nunique() == 1:
        return [f'"{windows["leader"].iloc[0]}" leads in every window.']
    if evaluation.groups or len(windows) > 12:
        counts = windows["leader"].value_counts()
        return ["Windows led: " + ", ".join(f'"{x}" {count}' for x, count in counts.items()) + "."]
    leaders = (f'{label_text(x.window)} "{x.leader}"' for x in windows.itertuples())
    return [f"Each window's leader: {', '.join(leaders)}."]


def cause(gap: Any) -> str:
    if gap.gap <= 0:
        return "not behind on shared cases"
    share = gap.calibration / gap.gap
    if not 0.005 <= share < 0.995:
        return "all miscalibration" if share > 0.5 else "all discrimination"
    return f"{share:.0%} miscalibration, {1 - share:.0%} discrimination"


def tabulate_gaps(board: Leaderboard, most: int) -> TextTable:
    """Of the `most` nearest forecasts that are ruled out."""
    rows = []
    for pair in board.explained()[:most]:
        gap = pd.Series(board.reasons.gap(*pair), GAPS)
        sizes = gap[["gap", "calibration", "calibration_by_chance", "knowledge"]]
        rows.append([*map(str, pair), cause(gap), *(figure(x, 3) for x in sizes)])
    header = ["Forecast", "Behind", "The gap is"]
    return TextTable([*header, "Gap", "Miscalibration", "By chance", "Discrimination"], rows, 3)
