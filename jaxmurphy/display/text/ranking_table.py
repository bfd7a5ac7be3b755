"""The leaderboard as columns of text, and the key that explains those columns."""

import math
from collections.abc import Collection
from enum import Enum, auto
from typing import NamedTuple

import pandas as pd

from jaxmurphy._utils.formatting import label_text, percent
from jaxmurphy.display.text.gain_cells import format_overall_gain, format_range_signs
from jaxmurphy.display.text.text_table import TextTable, shorten, shorten_names
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.judging.decisions.standings import Standing, find_standings
from jaxmurphy.judging.gain_intervals import read_sides
from jaxmurphy.judging.group_gains import GroupGains
from jaxmurphy.summary.evaluation_plan import EvaluationPlan

# A limit on the length of names, for a view that has room for everything.
AMPLE_ROOM = 200

# The no-break spaces keep each sign on the same line as its meaning.
SIGN_MEANINGS = ["+\xa0clearly better", "-\xa0clearly worse", ".\xa0unclear", "=\xa0the same"]


class RankingField(Enum):
    """What a column of the leaderboard holds."""

    SET = auto()  # the number of the set of forecasts that share cases
    RANK = auto()
    FORECAST = auto()
    STATUS = auto()
    RANGE_SIGNS = auto()
    LOSS = auto()
    MASE = auto()
    GAIN = auto()
    EXCEEDANCES = auto()
    COVERAGE = auto()
    CASES = auto()


class RankingColumn(NamedTuple):
    """One column of one group's leaderboard, with a cell for each forecast."""

    field: RankingField
    title: str
    cells: list[str]


class ColumnChoice(NamedTuple):
    """A column that every group's leaderboard will have."""

    field: RankingField
    title: str
    rate_name: str = ""  # for a rate, its column in the result's `ranking`


def format_ranking_columns(
    evaluation: Evaluation, longest_name: int = AMPLE_ROOM
) -> list[list[RankingColumn]]:
    """Return the columns of each group's leaderboard.

    Names are cut to `longest_name` characters. The lower that limit, the fewer columns are kept.
    """
    choices = _choose_columns(evaluation, longest_name)
    columns_by_group = []
    for gains in evaluation.group_gains:
        ranking = gains.board.table.set_index("forecast").loc[list(gains.of)]
        columns = [
            RankingColumn(
                x.field, x.title, _format_cells(x, gains, ranking, evaluation.plan, longest_name)
            )
            for x in choices
        ]
        columns_by_group.append(columns)
    return columns_by_group


def _choose_columns(evaluation: Evaluation, longest_name: int) -> list[ColumnChoice]:
    """Choose the leaderboard's columns: those that say something here, and that there is room for.

    `longest_name` is the most characters allowed for a forecast's name. A low limit means a narrow
    table, which drops the rates of coverage or exceedance, and then the counts of cases.
    """
    ranking = pd.concat([board.table for board in evaluation.boards])
    has_rivals = len(evaluation.forecasts) > 1
    _, has_intervals = _inspect_gains(evaluation)
    choices = []
    if (ranking.loc[ranking["n_cases"] > 0, "set"] > 1).any():
        choices.append(ColumnChoice(RankingField.SET, "Set"))
    choices.append(ColumnChoice(RankingField.RANK, "#"))
    choices.append(ColumnChoice(RankingField.FORECAST, "Forecast"))
    choices.append(ColumnChoice(RankingField.STATUS, "Status"))
    if has_rivals and has_intervals:
        choices.append(ColumnChoice(RankingField.RANGE_SIGNS, "By range"))
    choices.append(ColumnChoice(RankingField.LOSS, "Loss"))
    if "mase" in ranking:
        choices.append(ColumnChoice(RankingField.MASE, "MASE"))
    if has_rivals:
        choices.append(ColumnChoice(RankingField.GAIN, f"Against {_name_reference(evaluation)}"))
    if longest_name > 24:
        rates = _choose_rates(ranking)
        choices += rates if longest_name > 60 else rates[-1:]
    if ranking["n_cases"].nunique() > 1 and longest_name > 12:
        choices.append(ColumnChoice(RankingField.CASES, "Cases"))
    return choices


def _name_reference(evaluation: Evaluation) -> str:
    """Return the reference's name, or its role if the name is long or may differ between groups."""
    name = str(evaluation.group_gains[0].reference)
    is_long = len(name) > 9
    if evaluation.cases.options.benchmark is not None:
        return "benchmark" if is_long else name
    return "leader" if is_long or evaluation.groups else name


def _choose_rates(ranking: pd.DataFrame) -> list[ColumnChoice]:
    """Choose the rates to show, of those that the ranking has.

    That is the rate of exceedances, or else the coverage of the intervals nearest to 50% and 90%.
    """
    if "exceedances" in ranking:
        return [ColumnChoice(RankingField.EXCEEDANCES, "Exceeded", "exceedances")]
    columns = [name for name in map(str, ranking) if name.startswith("coverage_")]
    sizes = [float(name.removeprefix("coverage_")) for name in columns]
    if not sizes:
        return []
    nearest = {min(sizes, key=lambda size: abs(size - wanted)) for wanted in (50, 90)}
    return [
        ColumnChoice(RankingField.COVERAGE, f"Cover {size:g}%", f"coverage_{size:g}")
        for size in sorted(nearest)
    ]


def _inspect_gains(evaluation: Evaluation) -> tuple[bool, bool]:
    """Return two flags about the forecasts' overall losses relative to the reference forecast's.

    The first says whether any can be stated as a ratio. The second says whether any has a
    confidence interval.
    """
    rows: list[pd.Series] = []
    for gains in evaluation.group_gains:
        rows += [gain.whole for gain in gains.of.values()]
    table = pd.DataFrame(rows)
    return table["ratio"].notna().any(), table["difference_low"].notna().any()


def _format_cells(
    column: ColumnChoice,
    gains: GroupGains,
    ranking: pd.DataFrame,
    plan: EvaluationPlan,
    longest_name: int,
) -> list[str]:
    """Return the text of one leaderboard column, with an entry for each forecast of one group.

    `gains` compares each forecast with the reference, and `ranking` has their mean losses and other
    figures in the same order. `plan` holds the evaluation's settings. Names are cut to
    `longest_name` characters.
    """
    names = list(gains.of)
    match column.field:
        case RankingField.SET:
            return ranking["set"].astype(str).tolist()
        case RankingField.RANK:
            return [str(rank) for rank in range(1, len(names) + 1)]
        case RankingField.FORECAST:
            return shorten_names(names, longest_name)
        case RankingField.STATUS:
            return _describe_standings(gains, plan, has_room=longest_name >= 30)
        case RankingField.RANGE_SIGNS:
            return [format_range_signs(gains, name) for name in names]
        case RankingField.LOSS:
            return _format_losses(ranking["mean_loss"])
        case RankingField.MASE:
            return _format_optional_column(ranking, "mase", ".3f")
        case RankingField.GAIN:
            return [format_overall_gain(gains, name) for name in names]
        case RankingField.CASES:
            return [f"{count:,}" for count in ranking["n_cases"]]
        case RankingField.EXCEEDANCES | RankingField.COVERAGE:
            return _format_optional_column(ranking, column.rate_name, ".1%")


def _describe_standings(gains: GroupGains, plan: EvaluationPlan, has_room: bool) -> list[str]:
    """Return the leaderboard's status for each forecast of a group, such as "best" or "ruled out".

    `plan` holds the evaluation's settings. `has_room` says that the table is wide enough for "ruled
    out by #2", which is written if a rival other than the leader rules the forecast out.
    """
    board, names, texts = gains.board, list(gains.of), []
    for name, standing in find_standings(gains, plan).items():
        rival = board.ruled_out_by(name)
        if not board.count_shared(name, name):
            texts.append("no forecasts")
        elif len(names) == 1:
            texts.append("no rival")
        elif standing is Standing.RULED_OUT and rival != board.leader and has_room:
            texts.append(f"ruled out by #{names.index(rival) + 1}")
        else:
            texts.append(standing.value)
    return texts


def _format_losses(losses: pd.Series) -> list[str]:
    """Return losses with equally many decimals, enough for four digits of the least that is not 0.

    If that takes more than six decimals, or if a loss exceeds 1e9, all get an exponent.
    """
    sizes = losses.abs()[losses.abs() > 0]
    decimals = 3 - math.floor(math.log10(sizes.min())) if len(sizes) else 0
    needs_exponent = decimals > 6 or sizes.max() > 1e9
    specification = ".3e" if needs_exponent else f",.{max(decimals, 0)}f"
    return [_format_number(loss, specification) for loss in losses]


def _format_optional_column(ranking: pd.DataFrame, name: str, specification: str) -> list[str]:
    """Return the cells of a column of the ranking, which are empty if this group lacks it."""
    values = ranking.reindex(columns=[name])[name]
    return [_format_number(value, specification) for value in values]


def _format_number(value: float, specification: str) -> str:
    return "" if math.isnan(value) else format(value, specification)


def stack_rankings(
    evaluation: Evaluation, columns_by_group: list[list[RankingColumn]], longest_name: int
) -> TextTable:
    """Stack every group's leaderboard into one table. Each row starts with its group's labels."""
    rows = []
    for board, columns in zip(evaluation.boards, columns_by_group, strict=True):
        labels = [shorten(label_text(x), longest_name) for x in board.group.labels.values()]
        for cells in zip(*(column.cells for column in columns), strict=True):
            rows.append([*labels, *cells])
    columns = columns_by_group[0]
    header = [*map(str, evaluation.groups), *(column.title for column in columns)]
    first_number = [column.field for column in columns].index(RankingField.LOSS)
    return TextTable(header, rows, text_columns=len(evaluation.groups) + first_number)


def explain_ranking_columns(evaluation: Evaluation, fields: Collection[RankingField]) -> str:
    """Return a paragraph that says what the leaderboard's columns mean, for those in `fields`."""
    has_ratios, has_intervals = _inspect_gains(evaluation)
    gain = "the ratio" if has_ratios else "the difference"
    if RankingField.CASES in fields:
        gain += " on shared cases"
    if has_intervals:
        gain += f", with its {percent(1 - evaluation.significance)} interval"
        gain += " for new dates" if evaluation.units.has_several_windows else ""
        gain += " over all reruns" if evaluation.monitor else ""
    explanations = {
        RankingField.STATUS: _explain_standings(evaluation),
        RankingField.LOSS: f"Loss: mean {evaluation.loss_name}.",
        RankingField.MASE: "MASE: mean absolute scaled error.",
        RankingField.GAIN: f"Against: {gain}.",
        RankingField.RANGE_SIGNS: f"By range: from low values to high, {', '.join(SIGN_MEANINGS)}.",
        RankingField.EXCEEDANCES: "Exceeded: how often the outcome passed the quantile.",
        RankingField.COVERAGE: "Cover: how often the outcome fell in that interval.",
    }
    return " ".join(text for field, text in explanations.items() if field in fields and text)


def _explain_standings(evaluation: Evaluation) -> str:
    """Return the sentences that explain the statuses "behind" and "not ruled out", where needed.

    "Behind" is explained if any forecast has it. "Not ruled out" is explained only if a forecast
    has it although its confidence interval shows more loss than the reference's.
    """
    shown, sentences = set(), []
    for gains in evaluation.group_gains:
        for name, standing in find_standings(gains, evaluation.plan).items():
            is_clearly_apart = read_sides(gains.of[name].whole.to_frame().T)[0] == "worse"
            if standing is not Standing.NOT_RULED_OUT or is_clearly_apart:
                shown.add(standing)
    if Standing.BEHIND in shown:
        dates = "these dates" if evaluation.units.has_several_windows else "these cases"
        sentences.append(
            f"Behind: it lost on {dates}, but is not shown to be worse than the leader."
        )
    if Standing.NOT_RULED_OUT in shown:
        sentences.append("Not ruled out: by a test that is stricter than one pair's interval.")
    return " ".join(sentences)
