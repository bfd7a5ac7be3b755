"""What an evaluation's report shows of each group, and of each forecast against its reference.

So the page grows with forecasts times groups, and not with pairs. Nothing here runs a test.
"""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

from jaxmurphy._utils.formatting import sentence
from jaxmurphy._utils.parallel import thread_map
from jaxmurphy._utils.progress import counting
from jaxmurphy.display.charts import gain_charts
from jaxmurphy.display.charts.calibration_charts import calibration
from jaxmurphy.display.charts.chart import Chart, ShownPair
from jaxmurphy.display.charts.real_series import examples
from jaxmurphy.display.html.chart_data import pooled
from jaxmurphy.display.html.scorecards import Scorecard, decision_card, group_cards, lead_card
from jaxmurphy.display.plots.render import Panel, render_for_page
from jaxmurphy.display.plots.still_chart import draw_chart
from jaxmurphy.display.text import evaluation_text
from jaxmurphy.display.text.gain_cells import describe_leads, describe_series, tabulate_series
from jaxmurphy.display.text.text_table import TextTable
from jaxmurphy.errors import printable
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.gain_tables import GroupGains
from jaxmurphy.evaluation.headline import challenger, size_and_place
from jaxmurphy.evaluation.pairwise import PairWin, where

# Groups are shown in full up to so many forecasts in all, and every test is listed up to so many.
MOST_SHOWN, MOST_TESTS = 2000, 1000

# Gaps are decomposed up to so many of them, or so many numbers in their forecasts.
MOST_GAPS, MOST_DECOMPOSED = 200, 10**7

# The most that a forecast's number takes while it is drawn.
ROW_BYTES = 100


class PairView(NamedTuple):
    name: str
    title: str
    sentences: dict[str, list[str]]  # by topic
    charts: dict[str, list[Chart]]
    series: TextTable


class GroupView(NamedTuple):
    title: str
    decision: Scorecard
    leads: Scorecard | None
    gaps: TextTable
    gains: GroupGains
    pairs: list[PairView]


def page_values(evaluation: Evaluation) -> dict[str, Any]:
    first, every = evaluation_text.choose_featured_group(evaluation), evaluation.group_gains
    room = max(MOST_SHOWN // len(evaluation.forecasts), 1)
    shown = [number for number, own in enumerate(every) if number < room or own is first]
    groups = _groups(evaluation, shown)

    start = next(number for number, own in enumerate(groups) if own.gains is first)
    names = [pair.name for pair in groups[start].pairs]
    chosen = names.index(str(challenger(first))) if names else 0
    first_charts = groups[start].pairs[chosen].charts if names else {}
    charts = {
        f"{i} {j} {topic}": own
        for i, group in enumerate(groups)
        for j, pair in enumerate(group.pairs)
        for topic, own in pair.charts.items()
    }
    listed = [[list(map(printable, pair[:2])) for pair in group.pairs] for group in groups]
    tests = len(every) * (len(evaluation.forecasts) - 1)
    tests *= len(evaluation.forecasts) if evaluation.cases.options.benchmark is None else 1
    return {
        "groups": groups,
        "start": (start, chosen),
        "stills": {topic: list(map(_still, own)) for topic, own in first_charts.items()},
        "script_data": pooled(charts) | {"pairs": listed, "start": chosen},
        "has_series": any(pair.series.rows for group in groups for pair in group.pairs),
        "topics": {key.split()[2] for key, own in charts.items() if own},
        "group_cards": group_cards([own.gains for own in groups]) if every[1:] else [],
        "lists_every_test": tests <= MOST_TESTS,
        "meaning": evaluation.parts[0].functional.decision(str(evaluation.cases.outcome_name)),
    }


def _still(chart: Chart) -> tuple[Chart, str]:
    """With its picture, for a reader without scripts."""
    return chart, render_for_page(Panel(partial(draw_chart, chart), size=(5, 3.2)))


def _groups(evaluation: Evaluation, shown: list[int]) -> list[GroupView]:
    columns, groups = evaluation_text.format_ranking_columns(evaluation), evaluation.group_gains
    size = max(values.size for values in evaluation.cases.forecasts.values())
    gaps = max(min(MOST_GAPS // len(shown), MOST_DECOMPOSED // size), 1)
    points = 160 if len(shown) * len(evaluation.forecasts) <= 50 else 60
    pairs = [
        ShownPair(groups[number], name, points)
        for number in shown
        for name, gain in groups[number].of.items()
        if name != groups[number].reference and gain.n_cases
    ]
    wins = defaultdict(list)
    for win in evaluation.wins:
        board, *names = win.pair_test[:3]
        wins[id(board), frozenset(names)].append(win)

    def view(pair: ShownPair) -> PairView:
        return _pair(evaluation, pair, wins.get((id(pair.gains.board), frozenset(pair.names)), []))

    views = defaultdict(list)
    each = thread_map(view, pairs, size // len(groups), ROW_BYTES)
    for own, pair in zip(counting("Drawing", each, len(pairs)), pairs, strict=True):
        views[id(pair.gains)].append(own)
    return [
        GroupView(
            str(gains.board.group),
            decision_card(gains, columns[number]),
            lead_card(gains),
            evaluation_text.tabulate_gaps(gains.board, gaps),
            gains,
            views[id(gains)],
        )
        for number, gains in enumerate(groups)
        if number in shown
    ]


def _pair(evaluation: Evaluation, pair: ShownPair, wins: list[PairWin]) -> PairView:
    (gains, name, _), units, confidence = pair, evaluation.units, 1 - evaluation.significance
    episodes = [
        lead
        for lead in evaluation.leads
        if lead.board is gains.board and lead.episode and {lead.leader, lead.rival} == {*pair.names}
    ]
    confirmed = [
        f'Allowing for all pairs and ranges, "{win.pair_test.competitor}" is better {where(win)}.'
        for win in wins
    ]
    sentences = {
        "losses": size_and_place(gains, name, confidence)
        + (confirmed or ["Allowing for all pairs and ranges, no win is confirmed."]),
        "leads": describe_leads(gains, name),
        "series": describe_series(gains, name),
        "time": [sentence(lead.warning()) for lead in episodes],
    }
    charts = {
        "losses": gain_charts.by_threshold(pair, wins),
        "leads": gain_charts.by_lead(pair, confidence),
        "series": gain_charts.by_series(pair),
        "examples": examples(pair, units.ordered),
        "calibration": calibration(pair),
        "time": gain_charts.over_time(pair, episodes, units.noun) if units.ordered else [],
    }
    title = f"{name} against {gains.reference}"
    return PairView(str(name), title, sentences, charts, tabulate_series(gains, name))
