"""Whether two forecasts can be taken at their word."""

import numpy as np

from jaxmurphy.calibration.components import LevelwiseForecast
from jaxmurphy.curves.murphy_curve import trimmed_range
from jaxmurphy.display.charts.chart import GREY, Chart, Line, ShownPair, space_evenly
from jaxmurphy.display.text.text_table import shorten

MOST_EVENTS = 4


def calibration(pair: ShownPair) -> list[Chart]:
    shared, sample = pair.shared()
    if not shared.functional.decomposes:
        return []
    both, events = list(LevelwiseForecast.of(shared)), shared.functional.event_names()
    if not events:
        is_a_set = len(both[0].forecasts) > 1
        return [_coverage(pair, both, sample) if is_a_set else _reliability(pair, both, 0, sample)]
    return [
        _reliability(pair, both, column, f' for "{shorten(events[column])}"{sample}')
        for column in space_evenly(len(events), MOST_EVENTS)
    ]


def _coverage(pair: ShownPair, both: list[LevelwiseForecast], of_what: str) -> Chart:
    """An outcome that equals a quantile counts as half under it."""
    order = np.argsort(both[0].functional.level)
    levels = np.asarray(both[0].functional.level)[order]
    shares = [
        np.average(np.sign(x.forecasts - x.outcome) + 1, 1, x.weight)[order] / 2 for x in both
    ]
    return Chart(
        f"Quantile coverage{of_what}",
        "A calibrated forecast follows the grey diagonal: a flatter curve is too narrow, and a "
        "higher one is too high.",
        "Quantile level",
        "Share of outcomes under it",
        [Line("", [0, 1], [0, 1], GREY, "guide"), *pair.both([levels, levels], [*shares])],
    )


def _reliability(
    pair: ShownPair, both: list[LevelwiseForecast], column: int, of_what: str
) -> Chart:
    """By isotonic regression, as in the decomposition."""
    span, x, y = trimmed_range([own.forecasts[column] for own in both]), [], []
    for own in both:
        given, fitted = np.sort(own.forecasts[column]), np.sort(own.fits[0][column])
        inside = np.flatnonzero((given >= span[0]) & (given <= span[1]))
        shown = inside[space_evenly(len(inside), pair.points)]
        x.append(given[shown])
        y.append(fitted[shown])
    functional = pair.gains.board.group.functional
    is_chance = not functional.has_units or functional.domain == (0, 1)
    return Chart(
        f"Reliability diagram{of_what}",
        "A calibrated forecast follows the grey diagonal: above it the forecast was too low, and "
        "below it too high, though the ends rest on few cases.",
        "Forecast",
        "How often it happened" if is_chance else "What it should have been",
        [Line("", span, span, GREY, "guide"), *pair.both([*x], [*y])],
    )
