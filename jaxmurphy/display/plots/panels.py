"""Choose the plots that `--plot` saves, and that a comparison's report shows.

Each plot shows the result's own test, on its own resamples.
"""

from collections.abc import Hashable
from functools import partial

import numpy as np

from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.comparison.groups import Group
from jaxmurphy.curves.murphy_curve import make_murphy_curve
from jaxmurphy.curves.murphy_difference import make_murphy_difference
from jaxmurphy.display.charts.murphy_charts import chart_scanned_difference
from jaxmurphy.display.plots.draw_chart import draw_chart
from jaxmurphy.display.plots.gain_plots import (
    draw_gains_by_lead,
    draw_gains_by_series,
    draw_gains_over_time,
    draw_profile_grid,
    size_profile_figure,
)
from jaxmurphy.display.plots.murphy import murphy_diagram
from jaxmurphy.display.plots.ranking import size_ranking_figure
from jaxmurphy.display.plots.render import Panel
from jaxmurphy.display.text.comparison_text import order_by_strength
from jaxmurphy.display.text.evaluation_text import choose_featured_group
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.group_result import GroupResult
from jaxmurphy.inference.evidence import Evidence
from jaxmurphy.inference.hypotheses import common_support
from jaxmurphy.judging.headline import choose_quoted_forecast
from jaxmurphy.summary.evaluation_plan import GroupPlan

# An evaluation's Murphy diagram has at most this many forecasts.
MOST_CURVES = 6


def choose_comparison_panels(comparison: Comparison, differences: int) -> list[Panel]:
    """Return the plots of a comparison.

    They are the Murphy diagram of the group with the strongest evidence, at most `differences`
    differences of Murphy curves, the matrix of verdicts, and the strongest test's resamples.
    """
    rows = _find_strongest_rows(comparison)[:differences]
    difference_panels = [_make_difference_panel(comparison, row) for row in rows]
    strongest = comparison.evidence.hypotheses[rows[0]]
    group = _find_group(comparison, rows[0])
    return [
        _make_diagram_panel(group),
        *(panel for panel in difference_panels if panel),
        Panel(comparison.plot, "Every test, after allowing for their number."),
        Panel(
            comparison.test(rows[0]).plot,
            f"The strongest test, before that allowance: is {strongest.competitor} better than "
            f"{strongest.benchmark} somewhere? The further right the observed line, the less "
            "likely it is luck.",
            str(group),
        ),
    ]


def _find_strongest_rows(comparison: Comparison) -> list[int]:
    """Return for each pair of forecasts the row of `comparison.pairs` with its strongest test.

    The strongest test has the least adjusted p-value, over all groups and both directions. The rows
    are listed from the strongest to the weakest.
    """
    row_of_pair: dict[frozenset[Hashable], int] = {}
    for row in order_by_strength(comparison):
        hypothesis = comparison.evidence.hypotheses[row]
        row_of_pair.setdefault(frozenset([hypothesis.benchmark, hypothesis.competitor]), row)
    return list(row_of_pair.values())


def choose_evaluation_panels(evaluation: Evaluation) -> list[Panel]:
    """Return the plots that `--plot` saves for an evaluation.

    They are the ranking, each forecast's relative loss by range of thresholds, and a Murphy
    diagram. A fourth shows the relative losses over time if they are monitored, or else by lead
    time, or by series, or else one difference of Murphy curves. If no pair of forecasts was tested,
    there are only the ranking and the Murphy diagram.
    """
    gains = choose_featured_group(evaluation)
    group = gains.board.group
    ranking = Panel(evaluation.plot, size=size_ranking_figure(evaluation))
    diagram = _make_leaders_panel(gains)
    forecast, evidence = choose_quoted_forecast(gains), evaluation.evidence
    if forecast is None or evidence is None:
        return [ranking, diagram]

    size = size_profile_figure(gains)
    profile = Panel(partial(draw_profile_grid, gains), group=str(group), size=size)
    reference_gain = gains.of[gains.reference]
    if evaluation.monitor:
        breakdown = Panel(partial(draw_gains_over_time, gains, evaluation.plan), group=str(group))
    elif len(reference_gain.by_lead) > 1:
        breakdown = Panel(
            partial(draw_gains_by_lead, gains, 1 - evaluation.significance), group=str(group)
        )
    elif len(reference_gain.by_series):
        breakdown = Panel(partial(draw_gains_by_series, gains), group=str(group), size=size)
    else:
        tests = [(x.cases, x.benchmark, x.competitor) for x in evidence.hypotheses]
        number = tests.index((gains.rows.cases, gains.reference, forecast))
        breakdown = _make_scan_panel(evidence, number, group)
    return [ranking, profile, diagram, breakdown]


def _make_leaders_panel(gains: GroupResult) -> Panel:
    """Return the Murphy diagram of the best few forecasts, on the cases that they all share.

    A forecast is passed over if it would leave fewer than half of the leader's cases.
    """
    board, rows = gains.board, gains.rows
    has_case = rows.losses.present  # a row for each forecast, and a column for each case
    is_shared = has_case[board.table.index[0]]
    fewest_cases = is_shared.sum() / 2
    names: list[Hashable] = []
    for number, name in board.table["forecast"].items():
        if len(names) < MOST_CURVES and np.sum(is_shared & has_case[number]) >= fewest_cases:
            names.append(name)
            is_shared = is_shared & has_case[number]

    group = board.group
    support = common_support(rows.cases, group.functional, names)
    while support is None:  # these forecasts have no quantile level in common
        names.pop()
        support = common_support(rows.cases, group.functional, names)
    cases, functional = support
    panel = _make_diagram_panel(Group(group.labels, functional, cases))
    if len(names) == len(has_case) and is_shared.all():
        return panel
    which = (
        f"{len(names)} of {len(has_case)} forecasts, on the {is_shared.sum():,} cases they share"
    )
    return panel._replace(group=group.about(which))


def _make_diagram_panel(group: Group) -> Panel:
    """Return the Murphy diagram of all of a group's forecasts."""
    curves = [
        make_murphy_curve(group.cases, name, group.functional) for name in group.cases.forecasts
    ]
    caption = "A forecast whose curve is nowhere higher is no worse under any consistent loss."
    return Panel(partial(murphy_diagram, curves), caption, str(group))


def _make_scan_panel(evidence: Evidence, number: int, group: Group | GroupPlan) -> Panel:
    """Return a plot of the difference between two forecasts' Murphy curves, for one scan test.

    The scan test searches ranges of thresholds for one on which a forecast is better. `evidence`
    holds all such tests, `number` is the index of this one, and `group` is named in the title.

    Bars mark the range on which each forecast is significantly better. A range that is not one of
    the diagram's own thresholds is described in the caption.
    """
    hypothesis = evidence.hypotheses[number]
    winner_roles = {hypothesis: "competitor", hypothesis.reversed(): "benchmark"}
    rejected = [x for x in evidence.rejected() if evidence.hypotheses[x] in winner_roles]
    winning_ranges, unmarked_wins = {}, []
    for rejected_number, span in evidence.ranges(rejected).items():
        claim = evidence.hypotheses[rejected_number]
        if span.standard:
            winning_ranges[winner_roles[claim]] = span.low, span.high
        else:
            unmarked_wins.append(f"{claim.competitor} is most clearly better {span}.")

    findings = " ".join(unmarked_wins)
    if winning_ranges:
        findings = f"A bar marks the range on which a forecast is most clearly better. {findings}"
    findings = findings or "No range stands out, once all pairs and ranges are allowed for."
    chart = chart_scanned_difference(hypothesis.narrowed(), winning_ranges)
    caption = f"{hypothesis.benchmark} against {hypothesis.competitor}. {findings}"
    return Panel(partial(draw_chart, chart), caption, str(group))


def _find_group(comparison: Comparison, row: int) -> Group:
    """Return the group of cases on which the test in this row of `comparison.pairs` was run."""
    pairs_per_group = len(comparison.pairs) // len(comparison.parts)
    return comparison.parts[row // pairs_per_group]


def _make_difference_panel(comparison: Comparison, row: int) -> Panel | None:
    """Return a plot of the difference between the Murphy curves of one tested pair of forecasts.

    `row` is the test's row in `comparison.pairs`. If the test finds ranges on which a forecast is
    better, the plot marks them. Otherwise it has a confidence band, and the result is None if the
    resamples are too few for one.
    """
    evidence, group = comparison.evidence, _find_group(comparison, row)
    if comparison.method.test_statistic.gives_ranges:
        return _make_scan_panel(evidence, row, group)
    confidence = 1 - comparison.significance
    result = make_murphy_difference(
        evidence.hypotheses[row], evidence.method, evidence.scheme, confidence
    )
    if result is None:
        return None
    caption = (
        f"{result.benchmark} against {result.competitor}. Where the band excludes zero, one "
        "forecast is better. The band is for this pair alone, unlike the verdict."
    )
    return Panel(result.plot, caption, str(group))
