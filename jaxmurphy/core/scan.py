"""The scan: a Diebold–Mariano test on each of a few ranges, calibrated jointly by block signs."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy.core.events import Rows, in_precision
from jaxmurphy.core.ranges import (
    DIRECTIONS,
    LeadSums,
    Ranges,
    eighths,
    lead_sums,
    missed_variance,
    ranges_of,
    ratio,
)
from jaxmurphy.core.signs import BlockSigns, neighbours
from jaxmurphy.core.statistics import conclude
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


class RangeSums(NamedTuple):
    """All that the scan keeps of a pair of forecasts. Each field has a row for each range."""

    blocks: Values  # each block's sum of loss differences, scaled so that their squares add to 1
    scores: Values  # for each direction, T less the range's handicap
    total: Values  # the competitor's weighted sum of advantages


def range_sums(sums: LeadSums, functional: Functional, ranges: Ranges, ordered: Any) -> RangeSums:
    """From the sums of all of one aspect's rows. The blocks may be `ordered` in time."""
    xp, used = namespace(sums.blocks), (sums.weights > 0)[None]
    total, squares = (xp.sum(sums.blocks**k, axis=1, keepdims=True) for k in (1, 2))
    centred = xp.where(used, sums.blocks - total / used.sum(dtype=total.dtype), 0)
    spill = xp.where(ordered, neighbours(centred) / 2, 0)[:, None]
    variance = squares + missed_variance(sums, functional) + spill
    return RangeSums(
        blocks=ratio(sums.blocks, xp.sqrt(squares)),
        scores=ratio(DIRECTIONS[None] * total, xp.sqrt(variance)) - ranges.handicap[:, None],
        total=total[:, 0] * sums.largest,
    )


def joined(parts: list[Any]) -> Any:
    """The sums, or other arrays, of several aspects as those of one."""
    return jax.tree.map(lambda *arrays: namespace(*arrays).concatenate(arrays), *parts)


def draws(blocks: Values, signs: Values) -> Values:
    """T for each range and each column of signs. All the draws are this one matrix product."""
    if namespace(blocks) is jnp:
        return jnp.matmul(blocks, signs.astype(blocks.dtype), precision="highest")
    return blocks @ signs


def offsets(scores: Values, handicap: Values) -> Values:
    """What is added to each range's draws in a test of one direction.

    That is the handicap, and any lead of the benchmark: where it is ahead, the range could hardly
    have given the highest score. A test of both directions takes the handicap alone.
    """
    return namespace(scores).minimum(scores, -handicap)


def tolerance(like: Values) -> float:
    """A draw ties with a score if it falls short by less than this."""
    return max(1e-9, 64 * float(jnp.finfo(like.dtype).eps))


def scan_test(rivals: Rows, functional: Functional, scheme: BlockSigns) -> Scan:
    """The test of the best of several competitors, which lie on the first axis of that field."""

    def against(competitor: Array) -> tuple[Array, Array, RangeSums]:
        parts = []
        for aspect in in_precision(functional, rivals.outcome).aspects(
            rivals.benchmark, competitor, rivals.outcome
        ):
            rows, own = rivals.seen_as(aspect), in_precision(aspect.functional, rivals.outcome)
            ranges = ranges_of(aspect, eighths([own.ranged(x) for x in rows[:2]]))
            sums = lead_sums(rows, own, ranges, scheme.capacity)
            parts.append(
                (ranges.ends, ranges.handicap, range_sums(sums, own, ranges, scheme.ordered))
            )
        return joined(parts)

    ends, handicap, sums = lax.map(against, rivals.competitor)
    scores = sums.scores[..., 0].ravel()
    blocks = lax.stop_gradient(sums.blocks.reshape(len(scores), -1))
    offset = lax.stop_gradient(offsets(scores, handicap.ravel()))[:, None]
    null = scheme.join(scheme.map(lambda signs, _: jnp.max(draws(blocks, signs) + offset, axis=0)))
    values = jnp.append(scores.max(), null)[None]
    statistic, pvalue, _ = conclude(values, jnp.full(1, tolerance(scores), scores.dtype))
    low, high = ends.reshape(-1, 2)[winner(scores)]
    return Scan(statistic, pvalue, low, high, null)


def winner(scores: Values) -> Values:
    """The first of the highest scores on the last axis, whatever their rounding."""
    xp = namespace(scores)
    return xp.argmax(scores >= scores.max(axis=-1, keepdims=True) - tolerance(scores), axis=-1)
