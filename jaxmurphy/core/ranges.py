"""Loss differences on ranges of forecast values, and the variance that a sample may not show.

If two forecasts are clipped to a range, their standard losses differ by the integral of their
Murphy difference over that range. The competitor's *advantage* is the benchmark's loss less its
own. These formulas serve NumPy and JAX arrays alike.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy.core.events import Rows
from jaxmurphy.core.signs import block_sums
from jaxmurphy.core.sums import Terms, compute_once, sum_terms
from jaxmurphy.functionals import Functional
from jaxmurphy.functionals.base import Aspect

# The pooled forecasts are cut into eighths. A range is 1, 2, 4 or 8 of them, which makes 19 ranges.
# FIRST and LAST number the cuts at which each starts and ends. The whole range comes last.
STEPS = 8
FIRST, LAST = np.array(
    [(i, i + w) for w in (1, 2, 4, 8) for i in range(0, STEPS - w + 1, max(w // 2, 1))], np.int32
).T
WHOLE = len(FIRST) - 1


def _scale_penalty(share: Values) -> Values:
    """Return what is subtracted from the t statistic of a range with this share of the values.

    Narrow ranges are many and hold few rows, so each must do better than a wide one to count.
    """
    return 0.4 * np.sqrt(2 * np.log(1 / share))


SCALE_PENALTY = _scale_penalty((LAST - FIRST) / STEPS)

# The two directions of a pair: the competitor's advantage, and then the benchmark's.
DIRECTIONS = np.array([1, -1], np.int8)


class AdvantageSums(NamedTuple):
    """Sums of the competitor's advantage over some rows. Those of several chunks can be merged."""

    largest: Values  # the largest weighted loss, which is the unit of the other fields
    weights: Values  # of each block
    blocks: Values  # the summed advantage, of shape (ranges, blocks)
    # The next four have a value for each range. A pair holds a sum over the rows that the
    # competitor wins, and one over those that the benchmark wins.
    sizes: tuple[Values, Values]
    squares: tuple[Values, Values]
    roots: tuple[Values, Values]
    implied: Values  # the advantage's variance under calibration, if the functional knows it
    # If it does not, that variance is estimated from the moves from one forecast to the other
    # (their squares, signed squares and sizes), and from the loss's rising and falling slopes.
    moves: tuple[Values, Values, Values] | None
    slopes: tuple[Values, Values] | None
    slope_squares: tuple[Values, Values] | None

    POWERS = (  # type: ignore[misc]
        *(("weights", 0), ("blocks", 1), ("sizes", 1), ("squares", 2), ("roots", 0.5)),
        *(("implied", 2), ("moves", 0), ("slopes", 1), ("slope_squares", 2)),
    )


class Ranges(NamedTuple):
    """The ranges on which one aspect is scanned: the usual 19, and one for each band of levels."""

    ends: Values  # of shape (ranges, 2)
    scale_penalty: Values
    columns: Values  # (ranges, columns), whether each column counts; None if there are no bands


def ranges_of(aspect: Aspect, cuts: Values) -> Ranges:
    """Return the ranges of values on which two forecasts are compared, each with its penalty.

    `cuts` are the quantiles at 0, 1/8, ..., 1 of the forecasts' pooled values. A range spans 1, 2,
    4 or 8 of those eighths, and a narrower one has more taken off its t statistic. `aspect` holds
    the two forecasts. Each of its bands of quantile levels, such as the lower third, adds one range
    that spans all values but counts only that band's columns.
    """
    xp = namespace(cuts)
    order = np.array([*range(len(FIRST)), *[WHOLE] * len(aspect.bands)], np.int32)
    ends = xp.stack([cuts[FIRST[order]], cuts[LAST[order]]], axis=1)
    bands = list(aspect.bands.values())
    if not bands:
        return Ranges(ends, SCALE_PENALTY.astype(ends.dtype), None)
    scale_penalty = np.append(SCALE_PENALTY, [_scale_penalty(1 / len(bands))] * len(bands))
    columns = np.vstack([np.ones((len(FIRST), len(bands[0])), bool), *bands])
    return Ranges(ends, scale_penalty.astype(ends.dtype), columns)


def eighths(forecasts: list[Values]) -> Values:
    """Return the quantiles at 0, 1/8, ..., 1 of the forecasts' pooled values, by a single sort."""
    values = namespace(*forecasts).concatenate([x.ravel() for x in forecasts])
    return eighths_by_rank(namespace(values).sort(values).__getitem__, len(values))


def eighths_by_rank(value_of: Callable[[np.ndarray], Values], count: int) -> Values:
    """Return the `eighths` of `count` values, given a way to look up values by rank from 0."""
    places = np.linspace(0, 1, STEPS + 1) * (count - 1)
    below, above = value_of(np.array([np.floor(places), np.ceil(places)], int))
    return below + (places % 1).astype(below.dtype) * (above - below)


def divide_or_zero(top: Values, bottom: Values) -> Values:
    """Return top / bottom where the bottom is positive, and zero elsewhere."""
    xp = namespace(top, bottom)
    return xp.where(bottom > 0, top / xp.where(bottom > 0, bottom, 1), 0)


def sum_advantages(
    rows: Rows, functional: Functional, ranges: Ranges, blocks: int
) -> AdvantageSums:
    """Sum the benchmark's loss less the competitor's, with both forecasts clipped to each range.

    That difference is the competitor's *advantage*. It is summed within each of `blocks` groups of
    rows, and each row's `period` must be the number of its group. The result also holds the overall
    sums, such as of squares, from which the advantage's variance is estimated.
    """
    benchmark, competitor, y, weight, block = rows
    xp = namespace(*rows)
    roundings = 8 * np.finfo(y.dtype).eps
    largest = 0
    rounding = 0  # for each row, the largest loss difference that may be mere rounding
    for forecast in benchmark, competitor:
        loss = functional.loss(forecast, y)
        outcome = y.reshape(*y.shape, *[1] * (forecast.ndim - y.ndim))
        nudged = functional.loss(forecast + roundings * xp.maximum(abs(forecast), abs(outcome)), y)
        rounding = xp.maximum(rounding, abs(nudged - loss) + roundings * abs(loss))
        largest = xp.maximum(largest, xp.max(weight * abs(loss)))
    scale = divide_or_zero(1, largest)
    terms = partial(_advantage_terms, functional, scale)
    by_block, overall = sum_terms(terms, (ranges.ends, ranges.columns), rows, blocks, rounding)
    sizes, squares, roots, implied, moves = overall
    slopes = slope_squares = None
    if moves is not None:
        sides = _split_by_sign(functional.slope((benchmark + competitor) / 2, y) * scale)
        slopes, slope_squares = (tuple(xp.sum(weight * x**k) for x in sides) for k in (1, 2))
    weights = block_sums(weight, block, blocks)
    return AdvantageSums(  # type: ignore[call-arg]
        largest,
        weights,
        by_block,
        sizes,
        squares,
        roots,
        implied,
        moves,
        slopes,  # type: ignore[arg-type]
        slope_squares,  # type: ignore[arg-type]
    )


def _advantage_terms(
    functional: Functional,
    scale: Values,
    one_range: tuple[Values, Values],
    rows: Rows,
    rounding: Values,
) -> Terms:
    """Return what each row adds to the sums that compare two forecasts on one range of values.

    The main term is the *advantage*: the benchmark's loss less the competitor's, once both are
    clipped to the range, times the row's weight and `scale`. It counts as zero if the difference is
    within `rounding`. The other terms serve to estimate its variance. `one_range` holds the range's
    (low, high), and a mask of the forecasts' columns that count, or None for all.
    """
    ends, columns = one_range
    benchmark, competitor, y, weight, _ = rows
    xp = namespace(*rows)
    if columns is not None:
        weight = weight * columns
    x, z = (functional.clip_forecast(forecast, *ends) for forecast in (benchmark, competitor))
    advantage = functional.loss(x, y) - functional.loss(z, y)
    differ = (x != z).reshape(*advantage.shape, -1).any(axis=-1)
    advantage = xp.where(differ & (abs(advantage) > rounding), weight * advantage * scale, 0)
    spread = functional.spread(x, z, [benchmark, competitor])
    if spread is None:
        advantage, move = compute_once((advantage, weight * (z - x)))
        implied, moves = None, (move**2, move * abs(move), abs(move))
    else:
        (advantage,) = compute_once((advantage,))
        implied, moves = (weight * spread * scale) ** 2, None
    (root,) = compute_once((xp.copysign(xp.sqrt(abs(advantage)), advantage),))
    sizes, roots = _split_by_sign(advantage), _split_by_sign(root)
    squares = sizes[0] ** 2, sizes[1] ** 2
    return Terms(advantage, (sizes, squares, roots, implied, moves))


def _split_by_sign(values: Values) -> tuple[Values, Values]:
    """Return the positive part and the negative part. This is exact, and faster than `maximum`."""
    return (abs(values) + values) / 2, (abs(values) - values) / 2


def typical_wins(sums: AdvantageSums) -> Values:
    """Return by how much each forecast typically beats the other, in the rows where it does.

    This is the mean loss difference, with each row weighted by its own difference. There is a row
    for each range of values, with the competitor's wins and then the benchmark's.
    """
    xp = namespace(sums.blocks)
    return divide_or_zero(xp.stack(sums.squares, axis=1), xp.stack(sums.sizes, axis=1))


def unseen_variance(sums: AdvantageSums, functional: Functional) -> Values:
    """Return the variance that a summed loss difference may have beyond what the sample shows.

    A forecast that is too bold wins a little in most periods, and loses a lot in a few. If the
    sample holds too few of those, its own variance is far too small. This takes the largest of four
    estimates of what is missing. There is a row for each range of values, with a column for the
    competitor as the winner and then one for the benchmark. The constants were set by simulation,
    as docs/statistics.md describes.
    """
    xp = namespace(sums.blocks)
    advantage = xp.maximum(DIRECTIONS[None] * sums.blocks.sum(axis=1, keepdims=True), 0)
    expected, skew = sums.implied, 0
    if sums.moves and sums.slopes and sums.slope_squares:
        expected = sums.moves[0] * divide_or_zero(sum(sums.slope_squares), sums.weights.sum())
        # How much larger the typical slope is on one side than the level explains.
        up, down = map(divide_or_zero, sums.slope_squares, sums.slopes)
        odds = (1 - functional.level) / functional.level
        lopsided = xp.maximum(up, down * odds / 4) - xp.maximum(down, up / odds / 4)
        # The winner leans away from the long tail of the errors.
        skew = advantage * DIRECTIONS[None] * lopsided * divide_or_zero(*sums.moves[1:])[:, None]
    # A calibrated forecast implies more variance than was seen.
    implied = 0.6 * (expected - sum(sums.squares))[:, None]
    # Losses are larger than wins, so a few more would cancel the advantage.
    win = typical_wins(sums)
    loss = win[:, ::-1]
    balance = 4 * advantage * (loss - win)
    # Losses are under a quarter of the rows. By its root, a negligible difference hardly counts.
    all_roots = (sums.roots[0] + sums.roots[1])[:, None]
    losing = divide_or_zero(xp.stack(sums.roots[::-1], axis=1), all_roots)
    scarce = 3 * advantage * loss * (1 - 4 * losing)
    rare = [] if functional.spread_allows_for_rare_losses else [balance, scarce]
    return reduce(xp.maximum, [implied, *rare, skew, 0 * advantage])
