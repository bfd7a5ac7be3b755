"""The plots that go with a result, from its own tests and on its own resamples."""

from collections.abc import Hashable
from functools import partial

import numpy as np

from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.comparison.groups import Group
from jaxmurphy.curves.murphy_curve import curve_of
from jaxmurphy.curves.murphy_difference import difference_of, exact_difference
from jaxmurphy.display.plots.gain_plots import by_lead, by_series, profile_grid, profile_size
from jaxmurphy.display.plots.murphy import murphy_diagram, scanned_difference
from jaxmurphy.display.plots.ranking import figure_size
from jaxmurphy.display.plots.render import Panel
from jaxmurphy.display.text.comparison_text import order_by_strength
from jaxmurphy.display.text.evaluation_text import choose_featured_group
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.headline import challenger
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.inference.evidence import Evidence
from jaxmurphy.inference.hypotheses import common_support

MOST_CURVES = 6


def comparison_panels(comparison: Comparison, differences: int) -> list[Panel]:
    """The diagram, the differences with the strongest evidence, the verdicts and one bootstrap."""
    hypotheses = comparison.evidence.hypotheses
    strongest: dict[frozenset[object], int] = {}
    for row in order_by_strength(comparison):
        strongest.setdefault(
            frozenset([hypotheses[row].benchmark, hypotheses[row].competitor]), row
        )
    rows = list(strongest.values())[:differences]
    gaps = [_difference(comparison, row) for row in rows]

    top, group = hypotheses[rows[0]], _group_of(comparison, rows[0])
    return [
        diagram(group),
        *(panel for panel in gaps if panel),
        Panel(comparison.plot, "Every test, after allowing for their number."),
        Panel(
            comparison.test(rows[0]).plot,
            f"The strongest test, before that allowance: is {top.competitor} better than "
            f"{top.benchmark} somewhere? The further right the observed line, the less likely it "
            "is luck.",
            str(group),
        ),
    ]


def evaluation_panels(evaluation: Evaluation) -> list[Panel]:
    """The gains, the profile, the leaders' diagram; and the leads, the series or one difference."""
    gains, confidence = choose_featured_group(evaluation), 1 - evaluation.significance
    group, own = str(gains.board.group), gains.of[gains.reference]
    panels = [Panel(evaluation.plot, size=figure_size(evaluation)), _of_leaders(gains.board)]
    if (name := challenger(gains)) is None or (evidence := evaluation.evidence) is None:
        return panels
    panels.insert(1, Panel(partial(profile_grid, gains), "", group, profile_size(gains)))
    if len(own.by_lead) > 1:
        return [*panels, Panel(partial(by_lead, gains, confidence), "", group)]
    if len(own.by_series):
        return [*panels, Panel(partial(by_series, gains), "", group, profile_size(gains))]
    pair = gains.board.group.cases, gains.reference, name
    numbers = (i for i, x in enumerate(evidence.hypotheses) if (x[0], *x[2:4]) == pair)
    return [*panels, winning_ranges(evidence, next(numbers), gains.board.group)]


def _of_leaders(board: Leaderboard) -> Panel:
    """The diagram of the first few forecasts that cover most of the leader's cases."""
    present, names = board.losses.present, list[Hashable]()
    shared = present[board.table.index[0]]
    least = shared.sum() / 2
    for number, name in board.table["forecast"].items():
        if len(names) < MOST_CURVES and np.sum(shared & present[number]) >= least:
            names.append(name)
            shared = shared & present[number]
    while (found := common_support(board.group.cases, board.group.functional, names)) is None:
        names.pop()
    panel = diagram(Group(board.group.labels, found[1], found[0]))
    if len(names) == len(present) and shared.all():
        return panel
    some = f"{len(names)} of {len(present)} forecasts, on the {shared.sum():,} cases they share"
    return panel._replace(group=board.group.about(some))


def diagram(group: Group) -> Panel:
    curves = [curve_of(group.cases, name, group.functional) for name in group.cases.forecasts]
    caption = "A forecast whose curve is nowhere higher is no worse under any consistent loss."
    return Panel(partial(murphy_diagram, curves), caption, str(group))


def winning_ranges(evidence: Evidence, number: int, group: Group) -> Panel:
    """The difference of a scanned pair, with the range of each direction that was significant."""
    hypothesis = evidence.hypotheses[number]
    roles = {hypothesis: "competitor", hypothesis.reversed(): "benchmark"}
    claims = evidence.ranges([x for x in evidence.rejected() if evidence.hypotheses[x] in roles])
    marked = {x: span for x, span in claims.items() if span.standard}
    won = {roles[evidence.hypotheses[x]]: (span.low, span.high) for x, span in marked.items()}
    marks = "A bar marks the range on which a forecast is most clearly better. " if won else ""
    marks += " ".join(
        f"{evidence.hypotheses[x].competitor} is most clearly better {span}."
        for x, span in claims.items()
        if x not in marked
    )
    caption = f"{hypothesis.benchmark} against {hypothesis.competitor}. " + (
        marks or "No range stands out, once all pairs and ranges are allowed for."
    )
    own = hypothesis.narrowed()
    draw = partial(scanned_difference, own, exact_difference(own), won)
    return Panel(draw, caption, str(group))


def _group_of(comparison: Comparison, row: int) -> Group:
    pairs_per_group = len(comparison.pairs) // len(comparison.parts)
    return comparison.parts[row // pairs_per_group]


def _difference(comparison: Comparison, row: int) -> Panel | None:
    evidence, confidence = comparison.evidence, 1 - comparison.significance
    if comparison.method.statistic == "scan":
        return winning_ranges(evidence, row, _group_of(comparison, row))
    gap = difference_of(evidence.hypotheses[row], evidence.method, evidence.scheme, confidence)
    if gap is None:
        return None
    caption = (
        f"{gap.benchmark} against {gap.competitor}. Where the band excludes zero, one "
        "forecast is better. The band is for this pair alone, unlike the verdict."
    )
    return Panel(gap.plot, caption, str(_group_of(comparison, row)))
