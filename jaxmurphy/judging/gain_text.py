"""A gain and a loss profile, in words."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import figure, figures, percent
from jaxmurphy.core.profile import FEWEST_BLOCKS
from jaxmurphy.functionals import Functional
from jaxmurphy.judging.gain_intervals import DIFFERENCES, RATIOS, read_sides

# With no more blocks than this, a jackknife cannot see a failure that is rare.
FEW_BLOCKS = 5


def describe_gain(
    gain: pd.Series, name: Hashable, reference: Hashable, loss: str, confidence: float
) -> str:
    """Return a sentence such as: "b" has 26% more loss than "a" (95% interval 5% to 51% more).

    A large ratio is given as "times the loss". Where there is no ratio, the difference is given.
    """
    ratio, low, high = (gain[column] for column in RATIOS)
    if gain["difference"] == 0 or np.isnan(ratio):
        size, *ends = (figure(gain[column], 3) for column in DIFFERENCES)
        text = f'The mean {loss} of "{name}" less that of "{reference}" is {size}'
        has_interval = not np.isnan(gain["difference_low"])
    elif ratio >= 2 or high >= 3 or ratio < 0.01:
        size, *ends = (figure(x, 3) for x in (ratio, low, high))
        text = f'"{name}" has {size} times the {loss} of "{reference}"'
        has_interval = not np.isnan(low)
    else:
        size, *ends = _as_percent_changes(ratio, low, high)
        text = f'"{name}" has {size} {loss} than "{reference}"'
        has_interval = not np.isnan(low)
    if not has_interval:
        return f"{text}."
    return f"{text} ({percent(confidence)} interval {' to '.join(ends)})."


def _as_percent_changes(ratio: float, low: float, high: float) -> list[str]:
    """Return a ratio as "26% more", and then its two ends.

    If both ends lie on one side of 1, only the second says "less" or "more".
    """

    def change(ratio: float) -> str:
        size = 100 * abs(ratio - 1)
        return f"{size:.0f}%" if size >= 1 else f"{figure(size, 1)}%"

    side = "more" if ratio > 1 else "less"
    first = f"{change(ratio)} {side}"
    if low < 1 < high:
        return [first, f"{change(low)} less", f"{change(high)} more"]
    nearer, further = (low, high) if ratio > 1 else (high, low)
    return [first, change(nearer), f"{change(further)} {side}"]


def describe_where_ahead(
    ranges: pd.DataFrame,
    everywhere: str,
    name: Hashable,
    reference: Hashable,
    functional: Functional,
    outcome: Hashable,
) -> list[str]:
    """Say in how many ranges of thresholds the better of two forecasts is clearly ahead.

    `ranges` has a row for each range, with the loss of `name` less that of `reference`.
    `everywhere` is "better" or "worse" if all ranges agree, and else "". `outcome` is the outcome's
    name. The list is empty if there is only one range, or none is clearly won.
    """
    side = "better" if ranges["difference"].sum() < 0 else "worse"
    winner, loser = (name, reference) if side == "better" else (reference, name)
    shown, values = read_sides(ranges), functional.ranges_name(str(outcome))
    won = np.flatnonzero(shown == side)
    if len(ranges) < 2 or not won.size:
        return []
    if everywhere:
        which = "in which they differ" if "same" in shown else f"of {values}"
        count = f"all {len(won)} ranges" if len(won) > 1 else "the one range"
        return [
            f'"{winner}" is better than "{loser}" in {count} {which}, and so under every '
            f"consistent loss that {functional.even_weights}."
        ]
    place = ""
    are_neighbours = len(won) == np.ptp(won) + 1 < len(ranges)
    if are_neighbours and won[0] == 0:
        place = "the lowest "
    elif are_neighbours and won[-1] == len(ranges) - 1:
        place = "the highest "
    return [
        f'"{winner}" is clearly ahead in {place}{len(won)} of {len(ranges)} ranges of {values}.'
    ]


def describe_range(low: float, high: float) -> str:
    """Return a range of thresholds as "1 to 2", "below 1", "above 2" or "all"."""
    start, stop = figures(low, high, digits=3)
    if np.isinf(low):
        return "all" if np.isinf(high) else f"below {stop}"
    return f"above {start}" if np.isinf(high) else f"{start} to {stop}"


def caution_on_few_blocks(count: int, evidence: str = "") -> list[str]:
    """Return a sentence of caution if an interval rests on very little data, and else nothing.

    `count` is the number of independent blocks of periods or clusters. `evidence` says what they
    were formed from, such as "12 periods".
    """
    if count < FEWEST_BLOCKS:
        return [f"There is no interval, as that takes {FEWEST_BLOCKS} independent blocks."]
    if count > FEW_BLOCKS:
        return []
    source = f", from {evidence}" if evidence else ""
    return [
        f"That rests on only {count} independent blocks{source}: too few "
        "to rule a forecast out, or to notice one that fails one time in five."
    ]
