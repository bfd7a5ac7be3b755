"""The scan's tests of many pairs, from their summed ranges, under shared draws of signs."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from jaxmurphy.core.ranges import WHOLE
from jaxmurphy.core.scan import (
    draw_statistics,
    first_highest,
    one_sided_offsets,
    score_ranges,
    tie_tolerance,
)
from jaxmurphy.core.signs import BlockSigns
from jaxmurphy.functionals.base import ALL_LEVELS
from jaxmurphy.judging.findings import Finding, Range
from jaxmurphy.judging.romano_wolf import count_reaching, step_down_pvalues
from jaxmurphy.judging.sign_draws import signs_in_chunks
from jaxmurphy.summary.evaluation_plan import EvaluationPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import ScannedRanges

# A chunk of draws holds at most this many t statistics.
CHUNK_CELLS = 2**22

# With fewer blocks than this, every pair keeps a sum for each, even where it has no cases.
MANY_BLOCKS = 1000


class Challenge(NamedTuple):
    """One test: whether the competitor beats the benchmark on some range, in one group."""

    group: int
    benchmark: Hashable
    competitor: Hashable


class StepDown(NamedTuple):
    """The outcome of Romano and Wolf's step-down over all tests and ranges."""

    overall: np.ndarray  # for each draw, the highest score of all
    adjusted: np.ndarray  # a p-value for each test and range


@dataclass(frozen=True, eq=False)
class ScanTests:
    """Tests of whether one forecast beats another on some range of values, for many pairs.

    The two directions of a pair share their ranges and their sums. A test's score on a range is its
    t statistic less a scale penalty for that range. A draw is a sample under the null hypothesis,
    made by flipping the sign of the loss difference in random blocks of periods or clusters.
    """

    challenges: list[Challenge]
    signs: BlockSigns
    significance: float
    pair: np.ndarray  # for each test, the number of its pair
    direction: np.ndarray  # for each test, −1 if it is its pair reversed, and else 1
    scale_penalty: np.ndarray  # of each range
    part_names: list[str]  # for each range, the part of a forecast that it is about, or ""
    # The rest have a first axis of pairs.
    ends: np.ndarray  # of shape (pairs, ranges, 2)
    pair_scores: np.ndarray  # of shape (pairs, ranges, directions)
    pair_advantages: np.ndarray  # in mean loss, of shape (pairs, ranges)
    blocks: Any  # a row for each pair and range; sparse, if pairs lie in few of many blocks
    blocks_used: np.ndarray  # for each pair, the number of blocks in which it has weight

    @property
    def directions(self) -> int:
        """The number of directions in which pairs are tested: 1 against a benchmark, else 2."""
        return 2 if len(set(self.pair)) < len(self.pair) else 1

    @cached_property
    def scores(self) -> np.ndarray:
        """The evidence that the competitor is better, for each test and range of forecast values.

        It is the t statistic of the loss difference, less a penalty that favours wide ranges.
        """
        return self.pair_scores[self.pair, :, (self.direction < 0).astype(int)]

    @cached_property
    def advantages(self) -> np.ndarray:
        """The benchmark's mean loss less the competitor's, for each test and range."""
        return self.direction[:, None] * self.pair_advantages[self.pair]

    def standard_scores(self) -> np.ndarray:
        """Return the t statistics of the whole loss difference, with a row for each test.

        The first column is the observed one. The others come from random sign flips.
        """
        return np.hstack([self.scores[:, [WHOLE]], *self._draw_ranges(WHOLE)])

    def challenging(self, benchmark: Hashable | None) -> "ScanTests | None":
        """Return only the tests of whether a rival beats this benchmark, or None if there are none.

        Their adjusted p-values then allow for those tests alone. With no benchmark, all are kept.
        """
        if benchmark is None:
            return self
        kept = [i for i, x in enumerate(self.challenges) if x.benchmark == benchmark]
        if not kept:
            return None
        challenges = [self.challenges[number] for number in kept]
        return replace(
            self, challenges=challenges, pair=self.pair[kept], direction=self.direction[kept]
        )

    @cached_property
    def null_draws(self) -> np.ndarray:
        """Each test's null distribution: its highest score of any range, in each sign flip."""
        offsets = one_sided_offsets(self.scores, self.scale_penalty)[..., None]
        chunks = self._draw_ranges(slice(None))
        return np.hstack([np.max(drawn + offsets, axis=1) for drawn in chunks])

    @cached_property
    def step_down(self) -> StepDown:
        """The p-value of each test on each range, adjusted for all by Romano and Wolf's step-down.

        The result also holds the highest score of all in each random sign flip. Both come from one
        pass over the ranges of all tests, weakest first.
        """
        shape = self.scores.shape
        to_reach = self.scores.ravel() - tie_tolerance(self.scores)
        offsets = -self.scale_penalty
        if self.directions == 1:
            offsets = one_sided_offsets(self.scores, self.scale_penalty)
        offsets, order = np.broadcast_to(offsets, shape), np.argsort(to_reach, kind="stable")
        overall, counts = [], np.zeros(len(to_reach), int)
        for width, draw_rows in self._chunks_of_draws(CHUNK_CELLS):
            highest = np.full(width, -np.inf)  # in each draw, of the ranges that were passed
            step = max(CHUNK_CELLS // 16 // width, 1)
            for batch in np.split(order, range(step, len(order), step)):
                tests, ranges = np.unravel_index(batch, shape)
                scores = self.direction[tests, None] * draw_rows(
                    self.pair[tests] * shape[1] + ranges
                )
                scores += offsets[tests, ranges, None]
                scores[0] = np.maximum(scores[0], highest)
                if to_reach[batch[-1]] <= highest.min():  # as for most, among many
                    counts[batch] += len(highest)
                else:
                    counts[batch] += count_reaching(to_reach[batch], scores)
                highest = scores.max(axis=0)
            overall.append(highest)
        adjusted = step_down_pvalues(to_reach, counts, self.signs.size)
        return StepDown(np.hstack(overall), adjusted.reshape(shape))

    @cached_property
    def adjusted_pvalues(self) -> np.ndarray:
        """For each test, a p-value that allows for all the others."""
        return self.step_down.adjusted.min(axis=1)

    def rejected(self) -> list[int]:
        """Return the numbers of the tests that are significant, after allowing for all of them."""
        return np.flatnonzero(self.adjusted_pvalues <= self.significance).tolist()

    def finding_of(self, number: int) -> Finding:
        """Return the statistic, unadjusted p-value and best range of the test at this position."""
        return self._compare_with_draws(number, self.null_draws[number])

    def strongest_finding(self) -> Finding:
        """Return the result of the joint test of whether any competitor beats its benchmark.

        Its statistic is the highest score of any pair on any range of forecast values.
        """
        number = int(first_highest(self.scores.max(axis=1)))
        return self._compare_with_draws(number, self.step_down.overall)

    def range_of(self, number: int) -> Range:
        """Return the range of forecast values where test `number` most favours the competitor."""
        ends, best = self.ends[self.pair[number]], int(first_highest(self.scores[number]))
        part = self.part_names[best]
        ends_of_part = ends[[name == part for name in self.part_names]]
        low, high = ends[best].tolist()
        return Range(
            low,
            high,
            from_lowest=low <= ends_of_part.min(),
            to_highest=high >= ends_of_part.max(),
            part="" if part == ALL_LEVELS else part,
            standard=part == self.part_names[WHOLE],
        )

    def range_columns(self) -> dict[str, np.ndarray]:
        """Return the ends, `low` and `high`, of the range where each competitor does best.

        If a forecast is several numbers, `part` says which the range is about, as "upper levels".
        """
        best = first_highest(self.scores)
        low, high = self.ends[self.pair, best].T
        parts = {"part": np.array(self.part_names)[best]} if any(self.part_names) else {}
        return {"low": low, "high": high} | parts

    def _compare_with_draws(self, number: int, null: np.ndarray) -> Finding:
        """Return the result of test `number`, with its p-value among the null draws `null`."""
        statistic, best = float(self.scores[number].max()), self.range_of(number)
        reached = np.count_nonzero(null >= statistic - tie_tolerance(null))
        pvalue = (1 + reached) / (1 + len(null))
        return Finding(number, statistic, float(pvalue), (best.low + best.high) / 2, null, best)

    def _draw_ranges(self, ranges: slice | int) -> Iterator[np.ndarray]:
        """Yield each test's t statistics under random sign flips, a chunk of flips at a time.

        `ranges` selects the ranges of forecast values by position. The flips are on the last axis.
        """
        rows = np.arange(self.blocks.shape[0]).reshape(self.pair_advantages.shape)[:, ranges]
        direction = self.direction.reshape(-1, *[1] * rows.ndim)
        for _, draw_rows in self._chunks_of_draws(CHUNK_CELLS // (2 * rows.size)):
            yield direction * draw_rows(rows.ravel()).reshape(*rows.shape, -1)[self.pair]

    def _chunks_of_draws(self, widest: int) -> Iterator[tuple[int, Callable[[np.ndarray], Any]]]:
        """Split the random sign flips into chunks, to bound the memory.

        Yield each chunk's size, and a function from row numbers of `blocks` (one row for each pair
        and range) to their t statistics under those flips. A chunk has at most `widest` flips,
        unless all the statistics are few enough to keep at once.
        """
        if self.blocks.shape[0] * self.signs.size <= CHUNK_CELLS:
            yield self.signs.size, self._all_draws.__getitem__
            return
        for signs in signs_in_chunks(self.signs, widest):
            yield signs.shape[1], partial(self._draw_rows, signs)

    def _draw_rows(self, signs: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the t statistics of some rows of `blocks` under each column of signs."""
        return draw_statistics(self.blocks[rows], signs)

    @cached_property
    def _all_draws(self) -> np.ndarray:
        """The t statistic of every pair and range under every sign flip, for when those are few."""
        chunks = signs_in_chunks(self.signs, CHUNK_CELLS)
        return np.hstack([draw_statistics(self.blocks, signs) for signs in chunks])


def pairs_to_scan(challenges: Iterable[Challenge]) -> list[ScannedRanges]:
    """List the sums of loss differences that these tests need, once for each pair of forecasts.

    A test of A against B and one of B against A share a request, in whichever order came first.
    """
    pairs: dict[Challenge, None] = {}
    for group, benchmark, competitor in challenges:
        if Challenge(group, competitor, benchmark) not in pairs:
            pairs[Challenge(group, benchmark, competitor)] = None
    return [ScannedRanges(*pair) for pair in pairs]


def judge_challenges(
    plan: EvaluationPlan, summary: Summary, challenges: Sequence[Challenge]
) -> ScanTests:
    """Compute the statistics that test whether each competitor beats its benchmark on some range.

    Each of the `challenges` names a group and the two forecasts. `summary` must hold the sums that
    `pairs_to_scan` lists. The result works out its p-values when they are first read.
    """
    signs, requests = plan.signs, pairs_to_scan(challenges)
    assert signs is not None
    scored, advantages, blocks, blocks_used = [], [], [], []
    for request in requests:
        group, totals = plan.groups[request.group], summary[request]
        chosen = group.scan_ranges[request.benchmark, request.competitor]
        ranges = score_ranges(chosen, totals.aspects, signs.ordered)
        used = int(np.count_nonzero(totals.aspects[-1].weights))
        numbers = group.axes["block"].labels.to_numpy()
        blocks.append(_spread_over_blocks(ranges.blocks, numbers, used, signs))
        scored.append(ranges._replace(blocks=None))
        advantages.append(ranges.total / totals.weight)
        blocks_used.append(used)

    places = {Challenge(x.group, x.benchmark, x.competitor): (i, 1) for i, x in enumerate(requests)}
    places |= {
        Challenge(x.group, x.competitor, x.benchmark): (i, -1) for i, x in enumerate(requests)
    }
    pair, direction = np.array([places[challenge] for challenge in challenges]).T
    first = requests[0]
    aspects = plan.groups[first.group].scan_ranges[first.benchmark, first.competitor]
    return ScanTests(
        challenges=list(challenges),
        signs=signs,
        significance=plan.significance,
        pair=pair,
        direction=direction,
        scale_penalty=scored[0].scale_penalty,
        part_names=[name for aspect in aspects for name in aspect.part_names],
        ends=np.array([ranges.ends for ranges in scored]),
        pair_scores=np.array([ranges.scores for ranges in scored]),
        pair_advantages=np.array(advantages),
        blocks=_stack_rows(blocks),
        blocks_used=np.array(blocks_used),
    )


def is_sparse(blocks_used: int, signs: BlockSigns) -> bool:
    """Whether to store a pair's sums as a sparse matrix, as it has data in few of many blocks.

    A block is a run of periods or a cluster. This happens when each group has few of the series.
    """
    return signs.n >= MANY_BLOCKS and blocks_used < signs.n / 20


def _spread_over_blocks(
    by_block: np.ndarray, numbers: np.ndarray, blocks_used: int, signs: BlockSigns
) -> Any:
    """Give a pair's sums a column for every block of the whole sample, with zeros in the new ones.

    `numbers` says which block each column of `by_block` is. The result is a sparse matrix if the
    pair has data in few of many blocks, which `blocks_used` counts.
    """
    widened = by_block
    if len(numbers) < signs.n:
        widened = np.zeros((len(by_block), signs.n))
        widened[:, numbers] = by_block
    if not is_sparse(blocks_used, signs):
        return widened
    from scipy import sparse  # slow to import

    return sparse.csr_array(widened)


def _stack_rows(matrices: Sequence[Any]) -> Any:
    """Stack matrices on top of each other. The result is sparse if any of them is."""
    if all(isinstance(matrix, np.ndarray) for matrix in matrices):
        return np.vstack(matrices)
    from scipy import sparse  # slow to import

    return sparse.vstack(list(map(sparse.csr_array, matrices)), format="csr")
