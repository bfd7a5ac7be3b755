"""Loss differences on ranges of forecast values, and the variance that a sample may have missed.

The standard loss of two forecasts that are clipped to a range differs by the integral of their
Murphy difference over it. These formulas serve NumPy and JAX arrays alike.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy.core.events import Rows
from jaxmurphy.core.signs import block_sums
from jaxmurphy.core.sums import Terms, summed, worked_out_once
from jaxmurphy.functionals import Functional
from jaxmurphy.functionals.base import Aspect

# The pooled forecasts are cut into eighths. A range is 1, 2, 4 or 8 of them; the whole comes last.
STEPS = 8
FIRST, LAST = np.array(
    [(i, i + w) for w in (1, 2, 4, 8) for i in range(0, STEPS - w + 1, max(w // 2, 1))], np.int32
).T
WHOLE = len(FIRST) - 1


def _handicap(share: Values) -> Values:
    """Narrow ranges are many and hold few rows, so each must do better than a wide one."""
    return 0.4 * np.sqrt(2 * np.log(1 / share))


HANDICAP = _handicap((LAST - FIRST) / STEPS)

# The two directions of a pair: the competitor's lead, then the benchmark's.
DIRECTIONS = np.array([1, -1], np.int8)


class LeadSums(NamedTuple):
    """Of one forecast's lead over another. Losses are in units of the largest."""

    largest: Values
    weights: Values  # of each block
    blocks: Values  # (ranges, blocks), the competitor's lead
    # The rest have a value for each range. Pairs are of the rows that each forecast wins.
    sizes: tuple[Values, Values]
    squares: tuple[Values, Values]
    roots: tuple[Values, Values]
    implied: Values  # the variance of a calibrated forecast's lead, if the functional knows it
    # If not, these: of the moves from one forecast to the other, and of the loss's slopes.
    moves: tuple[Values, Values, Values] | None
    slopes: tuple[Values, Values] | None
    slope_squares: tuple[Values, Values] | None

    POWERS = (  # type: ignore[misc]
        *(("weights", 0), ("blocks", 1), ("sizes", 1), ("squares", 2), ("roots", 0.5)),
        *(("implied", 2), ("moves", 0), ("slopes", 1), ("slope_squares", 2)),
    )


class Ranges(NamedTuple):
    """Those of one aspect: the 19, and then each of its bands over the whole range."""

    ends: Values  # (ranges, 2)
    handicap: Values
    columns: Values  # (ranges, columns), whether each counts; None if there are no bands


def ranges_of(aspect: Aspect, cuts: Values) -> Ranges:
    """Those of an aspect whose two forecasts have these `eighths`."""
    xp = namespace(cuts)
    order = np.array([*range(len(FIRST)), *[WHOLE] * len(aspect.bands)], np.int32)
    ends = xp.stack([cuts[FIRST[order]], cuts[LAST[order]]], axis=1)
    if not (bands := list(aspect.bands.values())):
        return Ranges(ends, HANDICAP.astype(ends.dtype), None)
    handicap = np.append(HANDICAP, [_handicap(1 / len(bands))] * len(bands))
    columns = np.vstack([np.ones((len(FIRST), len(bands[0])), bool), *bands])
    return Ranges(ends, handicap.astype(ends.dtype), columns)


def eighths(forecasts: list[Values]) -> Values:
    """Of the pooled values, from the least to the greatest: as `quantile`, but by one sort."""
    values = namespace(*forecasts).concatenate([x.ravel() for x in forecasts])
    return eighths_by_rank(namespace(values).sort(values).__getitem__, len(values))


def eighths_by_rank(value_of: Callable[[np.ndarray], Values], count: int) -> Values:
    """The same, given a way to find the values of any ranks from 0."""
    places = np.linspace(0, 1, STEPS + 1) * (count - 1)
    below, above = value_of(np.array([np.floor(places), np.ceil(places)], int))
    return below + (places % 1).astype(below.dtype) * (above - below)


def ratio(top: Values, bottom: Values) -> Values:
    """Zero where there is nothing to divide by."""
    xp = namespace(top, bottom)
    return xp.where(bottom > 0, top / xp.where(bottom > 0, bottom, 1), 0)


def lead_sums(rows: Rows, functional: Functional, ranges: Ranges, blocks: int) -> LeadSums:
    """The sums of one aspect's rows, each of which has the number of its block for a period."""
    benchmark, competitor, y, weight, block = rows
    xp, roundings = namespace(*rows), 8 * np.finfo(y.dtype).eps
    largest, rounding = 0, 0  # for each row, the largest difference that may be mere rounding
    for x in benchmark, competitor:
        loss = functional.loss(x, y)
        near = y.reshape(*y.shape, *[1] * (x.ndim - y.ndim))
        nudged = functional.loss(x + roundings * xp.maximum(abs(x), abs(near)), y)
        rounding = xp.maximum(rounding, abs(nudged - loss) + roundings * abs(loss))
        largest = xp.maximum(largest, xp.max(weight * abs(loss)))
    scale, slopes, slope_squares = ratio(1, largest), None, None
    terms = partial(_lead_terms, functional, scale)
    by_block, overall = summed(terms, (ranges.ends, ranges.columns), rows, blocks, rounding)
    if overall[-1] is not None:
        slope = functional.slope((benchmark + competitor) / 2, y) * scale
        sides = _sides(slope)
        slopes, slope_squares = (tuple(xp.sum(weight * x**k) for x in sides) for k in (1, 2))
    weights = block_sums(weight, block, blocks)
    return LeadSums(largest, weights, by_block, *overall, slopes, slope_squares)  # type: ignore[call-arg]


def _lead_terms(
    functional: Functional, scale: Values, own: tuple[Values, Values], rows: Rows, rounding: Values
) -> Terms:
    (ends, columns), (benchmark, competitor, y, weight, _) = own, rows
    xp, weight = namespace(*rows), weight if columns is None else weight * columns
    x, z = (functional.clipped(forecast, *ends) for forecast in (benchmark, competitor))
    d = functional.loss(x, y) - functional.loss(z, y)
    differ = (x != z).reshape(*d.shape, -1).any(axis=-1)
    d = xp.where(differ & (abs(d) > rounding), weight * d * scale, 0)
    if (spread := functional.spread(x, z, [benchmark, competitor])) is None:
        d, move = worked_out_once((d, weight * (z - x)))
        implied, moves = None, (move**2, move * abs(move), abs(move))
    else:
        (d,), implied, moves = worked_out_once((d,)), (weight * spread * scale) ** 2, None
    (root,) = worked_out_once((xp.copysign(xp.sqrt(abs(d)), d),))
    sizes, roots = _sides(d), _sides(root)
    squares = sizes[0] ** 2, sizes[1] ** 2
    return Terms(d, (sizes, squares, roots, implied, moves))


def _sides(values: Values) -> tuple[Values, Values]:
    """The sizes of the positive values, and of the negative. This is exact, and beats `maximum`."""
    return (abs(values) + values) / 2, (abs(values) - values) / 2


def typical_wins(sums: LeadSums) -> Values:
    """For each range and direction: the size of its wins, each counted in proportion to itself."""
    xp = namespace(sums.blocks)
    return ratio(xp.stack(sums.squares, axis=1), xp.stack(sums.sizes, axis=1))


def missed_variance(sums: LeadSums, functional: Functional) -> Values:
    """For each range and direction, the variance that the sum of the leads may lack.

    A forecast that is too bold wins a little in most periods, and loses a lot in a few. If the
    sample holds too few of those, its own variance is far too small. The constants were set by
    simulation, as docs/statistics.md describes.
    """
    xp = namespace(sums.blocks)
    lead = xp.maximum(DIRECTIONS[None] * sums.blocks.sum(axis=1, keepdims=True), 0)
    expected, skew = sums.implied, 0
    if sums.moves and sums.slopes and sums.slope_squares:
        expected = sums.moves[0] * ratio(sum(sums.slope_squares), sums.weights.sum())
        # How much larger the typical slope is on one side than the level explains.
        up, down = map(ratio, sums.slope_squares, sums.slopes)
        odds = (1 - functional.level) / functional.level
        lopsided = xp.maximum(up, down * odds / 4) - xp.maximum(down, up / odds / 4)
        # The winner leans away from the long tail of the errors.
        skew = lead * DIRECTIONS[None] * lopsided * ratio(*sums.moves[1:])[:, None]
    # A calibrated forecast implies more variance than was seen.
    implied = 0.6 * (expected - sum(sums.squares))[:, None]
    # Losses are larger than wins, so a few more would cancel the lead.
    win = typical_wins(sums)
    loss = win[:, ::-1]
    balance = 4 * lead * (loss - win)
    # Losses are under a quarter of the rows. By its root, a negligible difference hardly counts.
    losing = ratio(xp.stack(sums.roots[::-1], axis=1), (sums.roots[0] + sums.roots[1])[:, None])
    scarce = 3 * lead * loss * (1 - 4 * losing)
    rare = [] if functional.spread_allows_for_rare_losses else [balance, scarce]
    return reduce(xp.maximum, [implied, *rare, skew, 0 * lead])
