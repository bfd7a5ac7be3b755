"""What an evaluation's report shows of each group, and of each forecast against its reference.

The page thus grows with forecasts times groups, and not with pairs. Nothing here runs a test.
"""

from collections import defaultdict
from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

from jaxmurphy._utils.parallel import thread_map
from jaxmurphy._utils.progress import report_each
from jaxmurphy.display.charts import pair_charts
from jaxmurphy.display.charts.chart import BLUE, Chart, Pen
from jaxmurphy.display.charts.monitoring_chart import chart_gains_over_time
from jaxmurphy.display.charts.real_series import chart_example_series
from jaxmurphy.display.charts.shown_pair import ShownPair
from jaxmurphy.display.html.chart_data import encode_charts
from jaxmurphy.display.html.scorecards import (
    Scorecard,
    make_group_cards,
    make_lead_card,
    make_leaderboard_card,
)
from jaxmurphy.display.plots.draw_chart import draw_chart
from jaxmurphy.display.plots.render import Panel, render_for_page
from jaxmurphy.display.plots.style import LEGEND_ABOVE
from jaxmurphy.display.text.evaluation_text import choose_featured_group, tabulate_gaps
from jaxmurphy.display.text.gain_cells import describe_leads, describe_series, tabulate_series
from jaxmurphy.display.text.ranking_table import (
    RankingField,
    explain_ranking_columns,
    format_ranking_columns,
)
from jaxmurphy.display.text.text_table import TextTable
from jaxmurphy.errors import printable
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.group_result import GroupResult
from jaxmurphy.judging.headline import choose_quoted_forecast, describe_size_and_place
from jaxmurphy.judging.pairwise import PairWin, describe_win

# Groups are shown in full up to so many forecasts in all, and every test is listed up to so many.
MOST_SHOWN, MOST_TESTS = 2000, 1000

# Gaps are decomposed up to so many of them, or so many numbers in their forecasts.
MOST_GAPS, MOST_DECOMPOSED = 200, 10**7

# The most memory that one number of a forecast takes while its charts are made.
ROW_BYTES = 100


class PairView(NamedTuple):
    """What the report shows of one forecast against its reference. A topic is a section's name."""

    name: str
    title: str
    sentences: dict[str, list[str]]  # by topic
    charts: dict[str, list[Chart]]  # by topic
    series: TextTable


class GroupView(NamedTuple):
    """What the report shows of one group."""

    title: str
    leaderboard: Scorecard
    fields: set[RankingField]  # those that the leaderboard shows as text
    leads: Scorecard | None
    gaps: TextTable
    gains: GroupResult
    pairs: list[PairView]


def collect_page_values(evaluation: Evaluation) -> dict[str, Any]:
    """Build the tables, charts and sentences of an evaluation's HTML report.

    They are returned by name, as the variables of the template `evaluation.html`.
    """
    featured = choose_featured_group(evaluation)
    groups = _make_group_views(evaluation, _choose_groups(evaluation, featured))

    # The page opens on the featured group, and on the forecast whose gain the answer quotes.
    first_group = next(number for number, group in enumerate(groups) if group.gains is featured)
    pairs = groups[first_group].pairs
    first_pair = (
        [pair.name for pair in pairs].index(str(choose_quoted_forecast(featured))) if pairs else 0
    )
    first_charts = pairs[first_pair].charts if pairs else {}

    all_pairs = [pair for group in groups for pair in group.pairs]
    has_groups = len(evaluation.group_gains) > 1
    return {
        "groups": groups,
        "start": (first_group, first_pair),
        "stills": {topic: [*map(_draw_still, charts)] for topic, charts in first_charts.items()},
        "script_data": _encode_for_script(groups, first_pair),
        "has_series": any(pair.series.rows for pair in all_pairs),
        "topics": {topic for pair in all_pairs for topic in pair.charts if pair.charts[topic]},
        "group_cards": make_group_cards([group.gains for group in groups]) if has_groups else [],
        "leaderboard_key": explain_ranking_columns(evaluation, groups[0].fields),
        "lists_every_test": _count_tests(evaluation) <= MOST_TESTS,
        "threshold_meaning": evaluation.parts[0].functional.decision(
            str(evaluation.cases.outcome_name)
        ),
    }


def _choose_groups(evaluation: Evaluation, featured: GroupResult) -> list[int]:
    """Return the indices of the groups of cases that the report shows in full.

    Those are the first groups, up to a limit on forecasts times groups, and always the `featured`
    group, on which the page opens.
    """
    n_fitting = max(MOST_SHOWN // len(evaluation.forecasts), 1)
    numbered_groups = enumerate(evaluation.group_gains)
    return [number for number, gains in numbered_groups if number < n_fitting or gains is featured]


def _count_tests(evaluation: Evaluation) -> int:
    """Return the number of pairwise tests in all groups, without building the table of them."""
    n_forecasts = len(evaluation.forecasts)
    n_benchmarks = n_forecasts if evaluation.cases.options.benchmark is None else 1
    return len(evaluation.group_gains) * n_benchmarks * (n_forecasts - 1)


def _encode_for_script(groups: list[GroupView], first_pair: int) -> dict[str, Any]:
    """Return the data from which the report's script, `charts.js`, draws charts in the browser.

    It holds every chart, each group's list of pairs (a forecast and its reference), and
    `first_pair`, the index of the pair that is shown when the page opens.

    A list of charts is stored under the numbers of its group and its pair and its topic, such as
    "0 2 leads".
    """
    charts_by_key, pair_lists = {}, []
    for group_number, group in enumerate(groups):
        pair_lists.append([[printable(pair.name), printable(pair.title)] for pair in group.pairs])
        for pair_number, pair in enumerate(group.pairs):
            for topic, charts in pair.charts.items():
                charts_by_key[f"{group_number} {pair_number} {topic}"] = charts
    return encode_charts(charts_by_key) | {"pairs": pair_lists, "start": first_pair}


def _draw_still(chart: Chart) -> tuple[Chart, str]:
    """Return a chart and its picture in base 64, for a reader whose browser runs no scripts."""
    untitled = chart._replace(title="", plot_title="")  # the page has the title above the picture
    draw = partial(draw_chart, untitled, legend=LEGEND_ABOVE)
    return chart, render_for_page(Panel(draw, size=(5, 3.2)))


def _make_group_views(evaluation: Evaluation, numbers: list[int]) -> list[GroupView]:
    """Build the report's content for each group of cases whose index is in `numbers`.

    A group gets its leaderboard, a table by lead time, a table of why forecasts trail the leader,
    and the charts and sentences that compare each forecast with the reference.
    """
    columns_by_group = format_ranking_columns(evaluation)
    forecast_size = max(values.size for values in evaluation.cases.forecasts.values())
    most_gaps = max(min(MOST_GAPS // len(numbers), MOST_DECOMPOSED // forecast_size), 1)
    groups = [evaluation.group_gains[number] for number in numbers]
    pairs_by_group = _make_pair_views(evaluation, groups, forecast_size)
    views = []
    for number, gains, pairs in zip(numbers, groups, pairs_by_group, strict=True):
        columns = columns_by_group[number]
        view = GroupView(
            title=str(gains.board.group),
            leaderboard=make_leaderboard_card(gains, columns),
            fields={column.field for column in columns} - {RankingField.RANGE_SIGNS},
            leads=make_lead_card(gains),
            gaps=tabulate_gaps(gains, most_gaps),
            gains=gains,
            pairs=pairs,
        )
        views.append(view)
    return views


def _make_pair_views(
    evaluation: Evaluation, groups: list[GroupResult], forecast_size: int
) -> list[list[PairView]]:
    """For each group, build the report's charts and text on each forecast against the reference.

    A forecast that shares no case with the reference is skipped. The work runs in threads.
    `forecast_size` is the most numbers that a forecast has in all groups together, which bounds how
    many threads fit in memory.
    """
    most_points = 160 if len(groups) * len(evaluation.forecasts) <= 50 else 60
    pairs = []
    for gains in groups:
        names = [x for x, gain in gains.of.items() if x != gains.reference and gain.n_cases]
        pairs += [ShownPair(gains, name, most_points) for name in names]

    wins: dict[tuple[int, frozenset[Hashable]], list[PairWin]] = defaultdict(list)
    for win in evaluation.wins:
        test = win.pair_test
        wins[id(test.board), frozenset([test.benchmark, test.competitor])].append(win)

    def make_view(pair: ShownPair) -> PairView:
        """Build one pair's charts and text, with the significant results of that pair's tests."""
        pair_wins = wins.get((id(pair.gains.board), frozenset(pair.names)), [])
        return _make_pair_view(evaluation, pair, pair_wins)

    views = thread_map(make_view, pairs, forecast_size // len(evaluation.group_gains), ROW_BYTES)
    views_by_group = defaultdict(list)
    for view, pair in zip(report_each("Drawing", views, len(pairs)), pairs, strict=True):
        views_by_group[id(pair.gains)].append(view)
    return [views_by_group[id(gains)] for gains in groups]


def _make_pair_view(evaluation: Evaluation, pair: ShownPair, wins: list[PairWin]) -> PairView:
    """Build the report's sentences, charts and table that compare a forecast with its reference.

    `wins` are the test results in which one of these two was significantly better on some range of
    values. Sentences and charts are keyed by the section of the report that shows them.
    """
    gains, name = pair.gains, pair.name
    units, confidence = evaluation.units, 1 - evaluation.significance
    episodic = [
        advantage
        for advantage in evaluation.advantages
        if advantage.board is gains.board
        and advantage.episode
        and {advantage.leader, advantage.rival} == set(pair.names)
    ]
    sentences = {
        "losses": describe_size_and_place(gains, name, confidence) + _describe_wins(wins),
        "leads": describe_leads(gains, name),
        "series": describe_series(gains, name),
        "time": [advantage.warning().text_under_heading for advantage in episodic],
    }
    episodes = [advantage.episode for advantage in episodic if advantage.episode]
    charts = {
        "losses": pair_charts.chart_pair_by_threshold(pair, wins),
        "leads": pair_charts.chart_pair_by_lead(pair, confidence),
        "series": pair_charts.chart_pair_by_series(pair),
        "examples": chart_example_series(pair, units.ordered),
        "calibration": pair_charts.chart_pair_calibration(pair),
    }
    if units.ordered:
        charts["time"] = pair_charts.chart_pair_over_time(pair, episodes, units.noun)
    if evaluation.monitor:
        charts["time"].insert(0, chart_gains_over_time(gains, {name: Pen(BLUE)}, evaluation.plan))
    title = f"{name} against {gains.reference}"
    return PairView(str(name), title, sentences, charts, tabulate_series(gains, name))


def _describe_wins(wins: list[PairWin]) -> list[str]:
    """Return a sentence for each of the `wins`, or one sentence to say that there are none.

    A win is a range of values on which a test found one of two forecasts significantly better.
    """
    claims = [f'"{win.pair_test.competitor}" is better {describe_win(win)}' for win in wins]
    claims = claims or ["no win is confirmed"]
    scope = "On the dates that the two share, and allowing for all pairs and ranges"
    return [f"{scope}, {claim}." for claim in claims]
