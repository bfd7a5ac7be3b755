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
from jaxmurphy.display.plots.over_time import cumulative
from jaxmurphy.display.plots.ranking import figure_size
from jaxmurphy.display.plots.reliability import against_each_other
from jaxmurphy.display.plots.render import Panel
from jaxmurphy.display.text.comparison_text import by_strength
from jaxmurphy.display.text.evaluation_text import local_wins
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.evaluation.gain_tables import GroupGains
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.inference.evidence import Evidence
from jaxmurphy.inference.hypotheses import common_support

MOST_CURVES = 6


def comparison_panels(comparison: Comparison, differences: int) -> list[Panel]:
    """The diagram, the differences with the strongest evidence, the verdicts and one bootstrap."""
    hypotheses = comparison.evidence.hypotheses
    strongest: dict[frozenset[object], int] = {}
    for row in by_strength(comparison):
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


def evaluation_panels(evaluation: Evaluation, differences: int) -> list[Panel]:
    """The leaderboard, the leaders' diagram, and the differences that matter most."""
    board = featured(evaluation).board
    caption = "Each loss is set against the reference's, on the cases that the two share."
    panels = [Panel(evaluation.plot, caption, size=figure_size(evaluation)), _of_leaders(board)]
    if (evidence := evaluation.evidence) is None:
        return panels
    places = {name: place for place, name in enumerate(board.table["forecast"])}
    unjudged = set(board.table.loc[~board.table["judged"], "forecast"]) if board.best else set()
    own = [
        (sorted([places[x.benchmark], places[x.competitor]]), places[x.competitor], number)
        for number, x in enumerate(evidence.hypotheses)
        if x.cases is board.group.cases and not {x.benchmark, x.competitor} & unjudged
    ]
    wanted = [
        (win.pair_test.number or 0, win.pair_test.board) for win in local_wins(evaluation)[:2]
    ]
    ranked = [number for *_, number in sorted(own)]
    led = {
        win.pair_test.number for win in evaluation.wins if win.pair_test.competitor == board.leader
    }
    wanted += [(x, board) for x in [*ranked[:1], *sorted(ranked, key=lambda x: x not in led)]]
    drawn: set[int] = set()
    for number, its_board in wanted:
        if len(drawn) < differences and evidence.pair[number] not in drawn:
            drawn.add(evidence.pair[number])
            panels.append(winning_ranges(evidence, number, its_board.group))
    return panels


def featured(evaluation: Evaluation) -> GroupGains:
    """The group that has the strongest claim."""
    board = evaluation.wins[0].pair_test.board if evaluation.wins else evaluation.boards[0]
    return next(own for own in evaluation.group_gains if own.board is board)


def gain_panels(evaluation: Evaluation) -> dict[str, Panel]:
    """The "profile", if there is a rival; "by_lead" and "by_series", if there are several."""
    gains, panels = featured(evaluation), {}
    group, own = str(gains.board.group), gains.of[gains.reference]
    if any(gain.n_cases for name, gain in gains.of.items() if name != gains.reference):
        caption = "A row that is all of one colour, and bold, is better or worse in every range."
        panels["profile"] = Panel(partial(profile_grid, gains), caption, group, profile_size(gains))
    if panels and len(own.by_lead) > 1:
        caption = "Where a band is clear of the line, the two differ at that lead."
        panels["by_lead"] = Panel(
            partial(by_lead, gains, 1 - evaluation.significance), caption, group
        )
    if panels and len(own.by_series):
        caption = "Single series are noisy, so this shows where to look, and proves nothing."
        panels["by_series"] = Panel(partial(by_series, gains), caption, group, profile_size(gains))
    return panels


def explanation_panels(evaluation: Evaluation) -> dict[str, Panel]:
    """For "why" and "when", of the group that has the most to explain."""
    panels = {}
    board = max(evaluation.boards, key=lambda x: x.table["ruled_out_by"].count())
    table = board.with_components()
    table = table[table["judged"]].dropna(subset="miscalibration").head(2 * MOST_CURVES)
    if len(table):
        draw = partial(against_each_other, table, table["forecast"].tolist())
        caption = "Each forecast on its own cases and levels."
        panels["why"] = Panel(draw, caption, str(board.group), (5.8, 4.1 + 0.11 * len(table)))
    if leads := sorted(evaluation.leads, key=lambda x: (x.episode is None, x.board is not board)):
        own = [x for x in leads if x.board is leads[0].board and x.leader == leads[0].leader]
        caption = "Each line ends at a rival's mean loss less the leader's. An episode is shaded."
        panels["when"] = Panel(
            partial(cumulative, own[:MOST_CURVES]), caption, str(leads[0].board.group)
        )
    return panels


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
    some = f"{len(names)} of the {len(present)} forecasts, on the {shared.sum():,} cases they share"
    return panel._replace(caption=f"{panel.caption} These are {some}.")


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
