"""An evaluation in plain words and formatted cells, for the terminal and the page alike."""

import math
import textwrap
from collections.abc import Hashable
from typing import Any

import pandas as pd

from jaxmurphy._utils.formatting import counted, figure, figures, label_text, percent
from jaxmurphy.display.text.gain_cells import against, by_range, describe_series
from jaxmurphy.display.text.text_table import TextTable, as_lines, pvalue, short, short_names
from jaxmurphy.errors import printable
from jaxmurphy.evaluation.episodes import FEWEST_PERIODS
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.evaluation.pairwise import PairWin, where
from jaxmurphy.evaluation.score_components import GAPS
from jaxmurphy.schema.column_kinds import passed_over_notes

# With more rows than this, a terminal shows a line for each group.
MOST_ROWS = 40

NOT_PROOF = "Not ruled out does not mean equally good: more data may tell them apart."
NO_ORDER = "The units have no order in time, so nothing is said of when a lead was won."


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


def ranking_cells(evaluation: Evaluation, longest: int = 200) -> TextTable:
    """The leaderboard. To save room, names are cut to the `longest`, and rates left out."""
    ranking, parts, benchmark = standings(evaluation), [], evaluation.cases.options.benchmark
    apart = (ranking.loc[ranking["n_cases"] > 0, "set"] > 1).any()
    reference = str(evaluation.group_gains[0].reference)
    if benchmark is None and (evaluation.groups or len(reference) > 9):
        reference = "leader"
    elif len(reference) > 9 and longest <= 60:
        reference = "benchmark"
    has_intervals = evaluation.gains["difference_low"].notna().any()
    rates = list(_rates(ranking).items())
    room = min((longest > 60) + (longest > 24), len(rates))
    for gains in evaluation.group_gains:
        board, order = gains.board, list(gains.of)
        table = board.table.set_index("forecast").loc[order]
        columns: dict[Hashable, object] = {
            (name,): short(label_text(label), longest) for name, label in board.group.labels.items()
        }
        columns |= {"Set": table["set"].astype(str).tolist()} if apart else {}
        columns |= {
            "#": [str(place + 1) for place in range(len(table))],
            "Forecast": short_names(order, longest),
            "Status": [_status(board, row, order, longest) for _, row in table.iterrows()],
        }
        if len(order) > 1 and has_intervals:
            columns["By range"] = [by_range(gains, name) for name in order]
        columns["Loss"] = _losses(table["mean_loss"])
        if "mase" in ranking:
            columns["MASE"] = [_number(x, ".3f") for x in table.reindex(columns=["mase"])["mase"]]
        if len(order) > 1:
            columns[f"Against {reference}"] = [against(gains, name) for name in order]
        for name, title in rates[len(rates) - room :]:
            columns[title] = [_number(x, ".1%") for x in table.reindex(columns=[name])[name]]
        if ranking["n_cases"].nunique() > 1:
            columns["Cases"] = [f"{count:,}" for count in table["n_cases"]]
        parts.append(pd.DataFrame(dict(enumerate(columns.values()))))
    header = [str(name[0] if isinstance(name, tuple) else name) for name in columns]
    return TextTable(header, pd.concat(parts).to_numpy().tolist(), list(columns).index("Loss"))


def group_cells(evaluation: Evaluation, longest: int = 200) -> TextTable:
    """A row for each group."""
    names = evaluation.forecasts
    rows, shown = [], dict(zip(names, short_names(names, longest), strict=True))
    for board in evaluation.boards:
        labels = [short(label_text(label), longest) for label in board.group.labels.values()]
        others = ", ".join(str(name) for name in board.best if name != board.leader)
        if len(others) > longest:
            others = counted(len(board.best) - 1, "other")
        leader = shown[board.leader] if board.best else "no verdict"
        rows.append([*labels, leader, others or ("none" if board.best else "")])
    header = [*map(str, evaluation.groups), "Leader", "Others not ruled out"]
    return TextTable(header, rows, len(header))


def pair_cells(evaluation: Evaluation) -> TextTable:
    header, rows = [*map(str, evaluation.groups), "Benchmark", "Competitor"], []
    pairs = evaluation.pairs.assign(part=evaluation.pairs.get("part", ""))
    for *names, cases, raw, adjusted, low, high, dm, part in pairs.itertuples(index=False):
        wins = adjusted <= evaluation.significance
        span = f"{part} {' to '.join(figures(low, high))}" if wins else ""
        pvalues = pvalue(raw), pvalue(adjusted) + ("*" if wins else " ")
        rows.append([*map(label_text, names), f"{cases:,}", *pvalues, span, pvalue(dm)])
    return TextTable(
        [*header, "Cases", "p", "Adjusted p", "Clearest on", "DM p"], rows, len(header)
    )


def legend(evaluation: Evaluation, header: str = "Exceeded, Cover") -> str:
    """What the leaderboard's columns mean. A narrow `header` may lack those of the rates."""
    ranking = standings(evaluation)
    sentences, rates = [f"Loss is the mean {evaluation.loss_name}."], _rates(ranking)
    gains, has_intervals = evaluation.gains, any(evaluation.gains["difference_low"].notna())
    if len(evaluation.forecasts) > 1:
        measure = "ratio of" if gains["ratio"].notna().any() else "difference in"
        shared = " on shared cases" if ranking["n_cases"].nunique() > 1 else ""
        interval = f", with its {percent(1 - evaluation.significance)} interval"
        sentences.append(f"Against is the {measure} losses{shared}{interval * has_intervals}.")
    if len(evaluation.forecasts) > 1 and has_intervals:
        sentences.append(
            "By range compares them from low thresholds to high: + is clearly better, - clearly "
            "worse, . unclear, = the same."
        )
    if "mase" in ranking:
        sentences.append("MASE is the mean absolute scaled error.")
    if "exceedances" in rates and "Exceeded" in header:
        sentences.append(
            "Exceeded is the exceedance rate: how often the outcome passed the quantile."
        )
    elif rates and "Cover" in header:
        sentences.append("Cover is the coverage: how often the outcome fell in that interval.")
    return " ".join(sentences)


def local_wins(evaluation: Evaluation) -> list[PairWin]:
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
    if evaluation.groups or len(windows) > 12:
        counts = windows["leader"].value_counts()
        return ["Windows led: " + ", ".join(f'"{x}" {count}' for x, count in counts.items()) + "."]
    leaders = (f'{label_text(x.window)} "{x.leader}"' for x in windows.itertuples())
    return [f"Each window's leader: {', '.join(leaders)}."]


def as_text(evaluation: Evaluation, width: int = 80) -> str:
    """The answer, the leaderboard, the exceptions, and then what is assumed and what was read."""

    def wrapped(*sentences: str) -> list[str]:
        text = printable(" ".join(sentences))
        return textwrap.wrap(text, width, break_on_hyphens=False)

    found = local_wins(evaluation)
    exceptions = [describe_local_win(win) for win in found[:3]]
    if found[3:]:
        exceptions.append(f"The report shows {len(found) - 3} more such cases.")
    assumption, *notes = evaluation.notes
    passed_over = passed_over_notes(notes)
    notes = [note for note in notes if note not in passed_over + evaluation.advice]
    exceptions += [] if evaluation.groups else describe_series(evaluation.group_gains[0])
    paragraphs = [
        wrapped(evaluation.answer),
        table := _table_within(evaluation, width),
        [line for text in exceptions + describe_windows(evaluation) for line in wrapped(text)],
        why_and_when(evaluation, width),
        wrapped(*evaluation.advice),
        wrapped(*passed_over),
        wrapped(assumption, subject(evaluation), legend(evaluation, table[0]), *notes),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _table_within(evaluation: Evaluation, width: int) -> list[str]:
    by_group = len(standings(evaluation)) > MOST_ROWS and len(evaluation.boards) > 1
    for longest in 200, *range(60, 7, -2):
        if by_group:
            lines = as_lines(group_cells(evaluation, longest))
        else:
            lines = as_lines(ranking_cells(evaluation, longest))
        if len(lines[1]) <= width:
            break
    return lines


def _cause(gap: Any) -> str:
    if gap.gap <= 0:
        return "not behind on shared cases"
    share = gap.calibration / gap.gap
    if not 0.005 <= share < 0.995:
        return "all miscalibration" if share > 0.5 else "all discrimination"
    return f"{share:.0%} miscalibration, {1 - share:.0%} discrimination"


def gap_cells(evaluation: Evaluation) -> TextTable:
    groups, gaps = evaluation.groups, evaluation.gaps
    rows = []
    for labels, (_, gap) in zip(gaps[groups].to_numpy(object), gaps.iterrows(), strict=True):
        figures = gap[["gap", "calibration", "calibration_by_chance", "knowledge"]]
        names = [*map(label_text, labels), str(gap["forecast"]), str(gap["leader"])]
        rows.append([*names, _cause(gap), *(figure(x, 3) for x in figures)])
    header = [*map(str, groups), "Forecast", "Behind", "The gap is"]
    return TextTable(
        [*header, "Gap", "Miscalibration", "By chance", "Discrimination"], rows, len(header)
    )


def why_and_when(evaluation: Evaluation, width: int) -> list[str]:
    """Of the nearest forecast that is ruled out."""
    beaten = [x for x in evaluation.leads if x.board.ruled_out_by(x.rival) is not None]
    lines = []
    if not evaluation.groups and (pairs := (board := evaluation.boards[0]).explained()):
        gap = pd.Series(board.reasons.gap(*pairs[0], by_chance=False), GAPS[:-1])
        lines.append(("Why ", gap["forecast"], f" trails: {_cause(gap)}."))
    if episodes := [lead for lead in evaluation.leads if lead.episode is not None]:
        lines.append(
            ("When: beware, one short episode holds most of the lead over ", episodes[0].rival, ".")
        )
    elif beaten and not evaluation.groups and len(beaten[0].gains) >= FEWEST_PERIODS:
        lines.append(("When: no short episode stands out in the lead over ", beaten[0].rival, "."))
    return [
        f'{start}"{short(name, max(width - len(start + end) - 2, 8))}"{end}'
        for start, name, end in lines
    ]
