"""The scan: a Diebold–Mariano test on each of a few ranges, calibrated jointly by block signs.

A pair of forecasts is scanned in three steps: `choose_ranges`, `sum_aspects` and `score_ranges`.
`scan_test` takes them in turn inside JAX. On the host they are the plan, the summary and the test.
An *aspect* is the pair as a simpler functional sees it; most functionals have just one.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy.core.events import Rows, in_precision
from jaxmurphy.core.ranges import (
    DIRECTIONS,
    SCALE_PENALTY,
    AdvantageSums,
    Ranges,
    divide_or_zero,
    eighths,
    ranges_of,
    sum_advantages,
    unseen_variance,
)
from jaxmurphy.core.signs import BlockSigns, neighbour_covariance
from jaxmurphy.core.statistics import compute_pvalue
from jaxmurphy.functionals import Functional


class Scan(NamedTuple):
    """The result of `jm.core.dominance_test` with `statistic="scan"`, as JAX arrays.

    Attributes:
        statistic, pvalue: the highest score of any range and competitor, and its p-value.
        low, high: the ends of the range that has it. `range` is the pair of them.
        null_distribution: the statistic of each draw of signs.

    >>> Scan._fields
    ('statistic', 'pvalue', 'low', 'high', 'null_distribution')
    """

    statistic: Array
    pvalue: Array
    low: Array
    high: Array
    null_distribution: Array

    @property
    def range(self) -> tuple[Array, Array]:
        return self.low, self.high


class AspectRanges(NamedTuple):
    """The ranges on which one aspect of a pair is scanned."""

    functional: Functional
    ranges: Ranges
    part_names: list[str]  # for each range, the part of a forecast that it is about, or ""


class ScoredRanges(NamedTuple):
    """All that the scan's test needs of a pair. Each field has a row for each range."""

    ends: Values
    scale_penalty: Values
    blocks: Values  # each block's summed advantage, scaled so that their squares add to 1
    scores: Values  # for each direction, the t statistic less the scale penalty
    total: Values  # the competitor's weighted sum of advantages


def choose_ranges(
    rows: Rows, functional: Functional, find_eighths: Callable[[list[Values]], Values] = eighths
) -> list[AspectRanges]:
    """Choose the ranges of forecast values on which two forecasts are to be compared.

    The ranges end at the quantiles 0, 1/8, ..., 1 of the forecasts' pooled values, which
    `find_eighths` computes. The list has an entry for each *aspect*, or view, of the forecasts.
    Most functionals have one, but a shortfall has a second for its value at risk.
    """
    chosen = []
    for aspect in functional.aspects(rows.benchmark, rows.competitor, rows.outcome):
        values = [
            aspect.functional.thresholded_values(x) for x in (aspect.benchmark, aspect.competitor)
        ]
        names = [*[aspect.name] * len(SCALE_PENALTY), *aspect.bands]
        ranges = ranges_of(aspect, find_eighths(values))
        chosen.append(AspectRanges(aspect.functional, ranges, names))
    return chosen


def sum_aspects(
    rows: Rows,
    functional: Functional,
    chosen: Sequence[AspectRanges],
    sum_rows: Callable[[Rows, Functional, Ranges], AdvantageSums],
) -> list[AdvantageSums]:
    """Sum the benchmark's loss less the competitor's on each of the `chosen` ranges of values.

    `chosen` and the result have an entry for each *aspect*, or view, of the forecasts, such as a
    shortfall and its value at risk. `sum_rows` sums one view, as `sum_advantages` does.
    """
    aspects = functional.aspects(rows.benchmark, rows.competitor, rows.outcome)
    return [
        sum_rows(rows.seen_as(aspect), planned.functional, planned.ranges)
        for aspect, planned in zip(aspects, chosen, strict=True)
    ]


def score_ranges(
    chosen: Sequence[AspectRanges], sums: Sequence[AdvantageSums], ordered: Any
) -> ScoredRanges:
    """Turn the summed loss differences on each range of values into penalised t statistics.

    `chosen` and `sums` have an entry for each view of the two forecasts, and the result joins the
    ranges of all views. `ordered` says whether the blocks of rows, by which the sums are kept,
    follow each other in time.
    """
    scored = [_score_aspect(*aspect, ordered) for aspect in zip(chosen, sums, strict=True)]
    return jax.tree.map(lambda *arrays: namespace(*arrays).concatenate(arrays), *scored)


def _score_aspect(chosen: AspectRanges, sums: AdvantageSums, ordered: Any) -> ScoredRanges:
    """Return each range's t statistics for either forecast being better, less the range's penalty.

    `sums` holds the benchmark's loss less the competitor's, on each of the `chosen` ranges of
    values and in each block of rows. If the blocks are `ordered` in time, the variance allows for
    the covariance between neighbours.
    """
    xp = namespace(sums.blocks)
    has_weight = (sums.weights > 0)[None]
    total, squares = (xp.sum(sums.blocks**k, axis=1, keepdims=True) for k in (1, 2))
    centred = xp.where(has_weight, sums.blocks - total / has_weight.sum(dtype=total.dtype), 0)
    covariance = xp.where(ordered, neighbour_covariance(centred) / 2, 0)[:, None]
    variance = squares + unseen_variance(sums, chosen.functional) + covariance
    t_statistics = divide_or_zero(DIRECTIONS[None] * total, xp.sqrt(variance))
    return ScoredRanges(
        ends=chosen.ranges.ends,
        scale_penalty=chosen.ranges.scale_penalty,
        blocks=divide_or_zero(sums.blocks, xp.sqrt(squares)),
        scores=t_statistics - chosen.ranges.scale_penalty[:, None],
        total=total[:, 0] * sums.largest,
    )


def draw_statistics(blocks: Values, signs: Values) -> Values:
    """Return the t statistics that result from flipping the signs of loss differences at random.

    `blocks` has a row for each range of values. It holds the summed loss difference of each block
    of periods, scaled so that the squares add to 1. Each column of `signs` is one draw of ±1 for
    every block. The result has shape (ranges, draws).
    """
    if namespace(blocks) is jnp:
        return jnp.matmul(blocks, signs.astype(blocks.dtype), precision="highest")
    return blocks @ signs


def one_sided_offsets(scores: Values, scale_penalty: Values) -> Values:
    """Return what a one-sided test adds to each range's simulated t statistics.

    `scores` holds the observed t statistic of each range of values, less the `scale_penalty` for
    the range's narrowness. The offset is minus that penalty, or the score if that is lower: where
    the benchmark is ahead, the range could hardly have given the highest score. A test of both
    directions subtracts the penalty alone.
    """
    return namespace(scores).minimum(scores, -scale_penalty)


def tie_tolerance(like: Values) -> float:
    """Return how far a simulated statistic may fall below the observed one, and still tie with it.

    This allows for rounding in the dtype of `like`.
    """
    return max(1e-9, 64 * float(jnp.finfo(like.dtype).eps))


def first_highest(scores: Values) -> Values:
    """Return the index of the highest score on the last axis. Of tied scores, the first wins."""
    highest = scores.max(axis=-1, keepdims=True)
    return namespace(scores).argmax(scores >= highest - tie_tolerance(scores), axis=-1)


def scan_test(rivals: Rows, functional: Functional, scheme: BlockSigns) -> Scan:
    """Test whether any competitor has a lower loss than the benchmark on some range of values.

    The statistic is the highest t statistic of any competitor and range, less a penalty for narrow
    ranges. Its p-value comes from the random signs that `scheme` gives to blocks of rows.

    The competitors lie on the first axis of `rivals.competitor`. Each row's `period` must be the
    number of its block.
    """
    functional = in_precision(functional, rivals.outcome)

    def score_competitor(competitor: Array) -> ScoredRanges:
        rows = rivals._replace(competitor=competitor)
        chosen = [
            aspect._replace(functional=in_precision(aspect.functional, rows.outcome))
            for aspect in choose_ranges(rows, functional)
        ]
        sum_rows = partial(sum_advantages, blocks=scheme.capacity)
        return score_ranges(chosen, sum_aspects(rows, functional, chosen, sum_rows), scheme.ordered)

    scored = lax.map(score_competitor, rivals.competitor)
    scores = scored.scores[..., 0].ravel()
    blocks = lax.stop_gradient(scored.blocks.reshape(len(scores), -1))
    offsets = lax.stop_gradient(one_sided_offsets(scores, scored.scale_penalty.ravel()))[:, None]
    null = scheme.join(
        scheme.map(lambda signs, _: jnp.max(draw_statistics(blocks, signs) + offsets, axis=0))
    )
    values = jnp.append(scores.max(), null)[None]
    statistic, pvalue, _ = compute_pvalue(values, jnp.full(1, tie_tolerance(scores), scores.dtype))
    low, high = scored.ends.reshape(-1, 2)[first_highest(scores)]
    return Scan(statistic, pvalue, low, high, null)
