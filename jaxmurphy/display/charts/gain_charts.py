"""Where a forecast's gain comes from: by threshold, lead, series and time."""

import numpy as np

from jaxmurphy._utils.formatting import label_text, percent
from jaxmurphy.curves.murphy_curve import MurphyCurve, curve_of
from jaxmurphy.display.charts.chart import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    Chart,
    Line,
    ShownPair,
    level_line,
    space_evenly,
    spreads_widely,
)
from jaxmurphy.display.text.gain_cells import choose_measure, rank_series
from jaxmurphy.display.text.text_table import name_threshold_axis, shorten
from jaxmurphy.evaluation.episodes import CumulativeDifferential
from jaxmurphy.evaluation.pairwise import PairWin
from jaxmurphy.inference.gains import RATIOS
from jaxmurphy.inference.hypotheses import Hypothesis


def by_threshold(pair: ShownPair, wins: list[PairWin]) -> list[Chart]:
    """The Murphy diagram, and its difference with the ranges of this pair's `wins`."""
    (shared, sample), (own, other) = pair.shared(), pair.labels
    curves = [curve_of(shared.cases, name, shared.functional) for name in pair.names]
    x = _thresholds(shared, curves, pair.points)
    losses, axis = [curve.exact.at(x) for curve in curves], name_threshold_axis(shared)
    bars = []
    for win in (win for win in wins if win.range.standard):
        label, colour = (own, BLUE) if win.pair_test.competitor == pair.name else (other, ORANGE)
        ends = np.clip([win.range.low, win.range.high], x[0], x[-1])
        bars.append(Line(f"{label} wins", ends, [0, 0], colour, "bar"))
    diagram = Chart(
        f"Murphy diagram{sample}",
        "Each curve is the mean cost of following a forecast at each threshold, so one that is "
        "nowhere higher is no worse under any consistent loss.",
        axis,
        "Mean cost",
        pair.both([x, x], [*losses]),
    )
    marks = ", and a bar marks the range of a win that the test confirms" * bool(bars)
    difference = Chart(
        f"The difference between the curves{sample}",
        f'Below zero "{own}" costs less than "{other}"{marks}.',
        axis,
        "Difference in mean cost",
        [level_line(x, 0), *bars, Line("", x, losses[0] - losses[1], BLACK)],
    )
    return [diagram, difference]


def _thresholds(pair: Hypothesis, curves: list[MurphyCurve], count: int) -> np.ndarray:
    """Evenly spaced about the bulk of the forecasts, whose tails would squeeze it to a spike."""
    low, high = min(x.span[0] for x in curves), max(x.span[1] for x in curves)
    values = np.concatenate([pair.functional.ranged(x) for x in pair.forecasts()], axis=None)
    start, stop = np.quantile(values, [0.025, 0.975])
    if stop > start:
        low, high = max(low, start - (stop - start) / 2), min(high, stop + (stop - start) / 2)
    return np.linspace(low, high, count)


def by_lead(pair: ShownPair, confidence: float) -> list[Chart]:
    if len(table := pair.gain.by_lead) < 2:
        return []
    table, (own, other) = table.iloc[space_evenly(len(table), pair.points)], pair.labels
    measure, x = choose_measure(table), np.arange(len(table))
    values = table[measure].to_numpy().T
    chart = Chart(
        "The gain at each lead",
        f'Below the grey line "{own}" has a lower loss than "{other}", and clearly so where its '
        f"{percent(confidence)} band is below it too.",
        "Lead",
        "Ratio of losses" if measure is RATIOS else "Difference in mean loss",
        [level_line(x, measure is RATIOS), Line("", x, values[0], BLUE, band=values[1:])],
        [shorten(label_text(lead), 16) for lead in table["lead"]],
        measure is RATIOS and spreads_widely(values),
    )
    return [chart]


def by_series(pair: ShownPair) -> list[Chart]:
    """If they are too many for their table."""
    if len(table := rank_series(pair.gains, pair.name)) <= 10:
        return []
    measure, (own, other) = choose_measure(table), pair.labels
    shown = space_evenly(len(table), pair.points)
    x, y = 100 * (shown + 0.5) / len(table), table[measure[0]].to_numpy()[shown]
    chart = Chart(
        f"The gain in each of {len(table):,} series",
        f'Below the grey line lie the series in which "{own}" has a lower loss than "{other}".',
        "Series from best to worst, in percent",
        "Ratio of losses" if measure is RATIOS else "Difference in mean loss",
        [level_line([0, 100], measure is RATIOS), Line("", x, y, BLUE, "dots")],
        is_log=measure is RATIOS and spreads_widely(y),
    )
    return [chart]


def over_time(pair: ShownPair, episodes: list[CumulativeDifferential], noun: str) -> list[Chart]:
    """The `episodes` are this pair's, and the `noun` says what a period is."""
    cases, (own, other) = pair.gains.board.group.cases, pair.labels
    shared, differential = pair.gains.board.losses.differential(*pair.names)
    if len(shared) < 3:
        return []
    shown, periods = space_evenly(len(shared), 2 * pair.points), cases.labels_of(shared)
    x, y = np.arange(len(shown)), np.cumsum(differential)[shown] / cases.n
    bars = [
        Line("one short episode", np.interp(ends, shown, x), [0, 0], GREY, "bar")
        for ends in (
            [lead.episode.start, lead.episode.stop - 1] for lead in episodes if lead.episode
        )
    ]
    chart = Chart(
        "The difference in loss as it built up",
        f'The line falls while "{own}" has a lower loss than "{other}", so a straight line is a '
        "steady lead and a step is a single episode.",
        noun.capitalize(),
        "Cumulative difference",
        [level_line(x, 0), *bars, Line("", x, y, BLACK)],
        [shorten(label_text(period), 20) for period in periods[shown]],
    )
    return [chart]
