"""The evidence of the scan: sums on ranges and blocks, under shared signs."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.jit import compiled
from jaxmurphy._utils.memory import require_memory
from jaxmurphy._utils.type_aliases import Progress
from jaxmurphy.core.events import Rows, in_precision
from jaxmurphy.core.ranges import HANDICAP, WHOLE, LeadSums, Ranges, lead_sums, ranges_of
from jaxmurphy.core.scan import RangeSums, draws, joined, offsets, range_sums, tolerance, winner
from jaxmurphy.core.signs import USUAL_BLOCKS, BlockSigns, block_of
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.choose_scheme import choose_signs
from jaxmurphy.inference.compiled_calls import signs_in_chunks, sum_in_chunks
from jaxmurphy.inference.diebold_mariano import require_lags
from jaxmurphy.inference.evidence import Evidence, Finding, Range
from jaxmurphy.inference.hypotheses import Hypothesis, differentials, distinct_pairs, for_each_pair
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.pooled_values import PooledValues
from jaxmurphy.inference.romano_wolf import count_reaching, stepped_down

# A chunk of draws holds at most this many values of T.
CHUNK_CELLS = 2**22

# With fewer blocks than this, every pair keeps a sum for each.
MANY_BLOCKS = 1000

# The most that a pair of numbers takes on the host, and that a chunk takes on the device.
ROW_BYTES, CHUNK_BYTES = 60, 2**28


class StepDown(NamedTuple):
    overall: np.ndarray  # for each draw, the highest score of all
    adjusted: np.ndarray  # a p-value for each hypothesis and range


@dataclass(frozen=True, eq=False)
class ScanEvidence(Evidence):
    """The two directions of a pair share their ranges and their sums."""

    scheme: BlockSigns
    pair: np.ndarray  # for each hypothesis, the number of its pair
    sign: np.ndarray  # for each hypothesis, −1 if it is its pair reversed
    ends: np.ndarray  # (pairs, ranges, 2)
    handicap: np.ndarray  # of each range
    parts: list[str]  # of a forecast, which each range is about; empty names if it is one number
    sums: RangeSums  # with a first axis of pairs, totals as means, and no blocks
    blocks: Any  # a row for each pair and range; sparse, if pairs lie in few of many blocks
    blocks_used: np.ndarray  # for each pair, the number of blocks in which it has weight

    @property
    def directions(self) -> int:
        return 2 if len(set(self.pair)) < len(self.pair) else 1

    @cached_property
    def scores(self) -> np.ndarray:
        """T less the handicap, for each hypothesis and range."""
        return self.sums.scores[self.pair, :, (self.sign < 0).astype(int)]

    @cached_property
    def advantages(self) -> np.ndarray:
        """The competitor's, in mean loss, for each hypothesis and range."""
        return self.sign[:, None] * self.sums.total[self.pair]

    def standard_scores(self) -> np.ndarray:
        """For each hypothesis, T under the standard loss, and then each of its draws."""
        return np.hstack([self.scores[:, [WHOLE]], *self.draws(WHOLE)])

    def challenging(self, benchmark: Hashable | None) -> "ScanEvidence | None":
        """The family of the hypotheses about one benchmark, if there are any; or of them all."""
        if benchmark is None:
            return self
        kept = [i for i, x in enumerate(self.hypotheses) if x.benchmark == benchmark]
        own = [self.hypotheses[number] for number in kept]
        if not own:
            return None
        return replace(self, hypotheses=own, pair=self.pair[kept], sign=self.sign[kept])

    @cached_property
    def null_draws(self) -> np.ndarray:
        """For each hypothesis and draw, the highest score of its ranges."""
        alone = offsets(self.scores, self.handicap)[..., None]
        return np.hstack([np.max(drawn + alone, axis=1) for drawn in self.draws(slice(None))])

    @cached_property
    def step_down(self) -> StepDown:
        """One pass over the ranges of all hypotheses, from the weakest to the strongest."""
        shape, to_reach = self.scores.shape, self.scores.ravel() - tolerance(self.scores)
        added = -self.handicap if self.directions == 2 else offsets(self.scores, self.handicap)
        added, order = np.broadcast_to(added, shape), np.argsort(to_reach, kind="stable")
        overall, counts = [], np.zeros(len(to_reach), int)
        for width, drawn in self._in_chunks(CHUNK_CELLS):
            highest, step = np.full(width, -np.inf), max(CHUNK_CELLS // 16 // width, 1)
            for rows in np.split(order, range(step, len(order), step)):
                own, place = np.unravel_index(rows, shape)
                scores = self.sign[own, None] * drawn(self.pair[own] * shape[1] + place)
                scores += added[own, place, None]
                scores[0] = np.maximum(scores[0], highest)
                if to_reach[rows[-1]] <= highest.min():  # as for most, among many
                    counts[rows] += len(highest)
                else:
                    counts[rows] += count_reaching(to_reach[rows], scores)
                highest = scores.max(axis=0)
            overall.append(highest)
        adjusted = stepped_down(to_reach, counts, self.scheme.size)
        return StepDown(np.hstack(overall), adjusted.reshape(shape))

    def draws(self, ranges: slice | int) -> Iterator[np.ndarray]:
        """T for each hypothesis, each of these ranges and each draw, in chunks of draws."""
        rows = np.arange(self.blocks.shape[0]).reshape(self.sums.total.shape)[:, ranges]
        sign = self.sign.reshape(-1, *[1] * rows.ndim)
        for _, drawn in self._in_chunks(CHUNK_CELLS // (2 * rows.size)):
            yield sign * drawn(rows.ravel()).reshape(*rows.shape, -1)[self.pair]

    def _in_chunks(self, widest: int) -> Iterator[tuple[int, Callable[[np.ndarray], np.ndarray]]]:
        """The number of draws in each chunk, and a way to get their T for any rows of `blocks`."""
        if self.blocks.shape[0] * self.scheme.size <= CHUNK_CELLS:
            yield self.scheme.size, self._all_draws.__getitem__
            return
        for signs in signs_in_chunks(self.scheme, widest):
            yield signs.shape[1], partial(lambda x, rows: draws(self.blocks[rows], x), signs)

    @cached_property
    def _all_draws(self) -> np.ndarray:
        return np.hstack([draws(self.blocks, x) for x in signs_in_chunks(self.scheme, CHUNK_CELLS)])

    @cached_property
    def adjusted_pvalues(self) -> np.ndarray:
        return self.step_down.adjusted.min(axis=1)

    def of_one(self, number: int) -> Finding:
        return self._finding(number, self.null_draws[number])

    def of_maximum(self) -> Finding:
        number = int(winner(self.scores.max(axis=1)))
        return self._finding(number, self.step_down.overall)

    def range_of(self, number: int) -> Range:
        """The range on which a hypothesis has its highest score."""
        ends, best = self.ends[self.pair[number]], int(winner(self.scores[number]))
        alike = ends[[part == self.parts[best] for part in self.parts]]
        low, high = ends[best].tolist()
        part = "" if self.parts[best] in ("all levels", "") else self.parts[best]
        first = self.parts[best] == self.parts[WHOLE]
        return Range(low, high, low <= alike.min(), high >= alike.max(), part, first)

    def ranges(self, numbers: Sequence[int]) -> dict[int, Range]:
        return {number: self.range_of(number) for number in numbers}

    def columns(self) -> dict[str, np.ndarray]:
        low, high = self.ends[self.pair, winner(self.scores)].T
        parts = {"part": np.array(self.parts)[winner(self.scores)]} if any(self.parts) else {}
        return super().columns() | {"low": low, "high": high} | parts

    def warnings(self, rejected: Sequence[int]) -> list[str]:
        needed = blocks_needed(self.method.significance, self.directions)
        fewest, level = int(self.blocks_used.min()), self.method.significance
        if fewest >= needed:
            return []
        some = "some tests have" if self.blocks_used.max() >= needed else "there are"
        return [
            f"{some} only {counted(fewest, 'block')} of periods, too few for any p-value to reach "
            f"{level:g}. That takes {needed} blocks, or {self.periods_for(needed):,} periods."
        ]

    def periods_for(self, blocks: int) -> int:
        """The fewest periods that would give this many blocks."""
        length = self.method.horizon / 1.5
        if blocks > USUAL_BLOCKS:
            length = max(length, 2 * (self.scheme.block_length or 0))
        if self.blocks_used.min() < blocks <= self.scheme.n:  # in a part of a longer sample
            length = self.hypotheses[0].cases.n / self.scheme.n
        return math.ceil(blocks * max(length, 1) - 1e-9)

    def _finding(self, number: int, null: np.ndarray) -> Finding:
        statistic, best = float(self.scores[number].max()), self.range_of(number)
        reached = np.count_nonzero(null >= statistic - tolerance(null))
        pvalue = (1 + reached) / (1 + len(null))
        return Finding(number, statistic, float(pvalue), (best.low + best.high) / 2, null, best)


def scan(
    hypotheses: Sequence[Hypothesis],
    method: Method,
    progress: Progress | None = None,
    scheme: BlockSigns | None = None,
    pooled: PooledValues | None = None,
) -> ScanEvidence:
    """Test hypotheses whose cases lie on the same periods, by default with the method's signs."""
    n = hypotheses[0].cases.n
    if scheme is None:
        require_lags("horizon", method.horizon, n, least=1)
        scheme = choose_signs(method, n, differentials(hypotheses))
    pairs, pair, sign = distinct_pairs(hypotheses)
    _require_room(hypotheses, scheme)
    pooled = pooled or PooledValues(x for pair in pairs for x in pair.forecasts())
    found = for_each_pair(partial(_sum_pair, scheme, pooled), hypotheses, ROW_BYTES, progress)
    blocks, rest = zip(*found, strict=True)
    ends, handicap, sums, used = jax.tree.map(lambda *arrays: np.array(arrays), *rest)
    parts = _parts(pairs[0].narrowed())
    return ScanEvidence(
        hypotheses,
        method,
        scheme,
        pair,
        sign,
        ends,
        handicap[0],
        parts,
        sums,
        _stacked(blocks),
        used,
    )


def _stacked(blocks: Sequence[Any]) -> Any:
    if all(isinstance(own, np.ndarray) for own in blocks):
        return np.vstack(blocks)
    from scipy import sparse  # slow to import

    return sparse.vstack(list(map(sparse.csr_array, blocks)), format="csr")


def _sum_pair(scheme: BlockSigns, pooled: PooledValues, hypothesis: Hypothesis) -> tuple[Any, ...]:
    """Its sums by block; then its ranges' ends, handicaps and sums, and its number of blocks."""
    rows, blocks = (
        hypothesis.rows(),
        block_of(np.arange(hypothesis.cases.n), hypothesis.cases.n, scheme.n),
    )
    rows = rows._replace(period=blocks.astype(np.int32)[rows.period])
    counts, parts = rows.weight > 0, []
    for aspect in hypothesis.functional.aspects(*rows[:3]):
        own = aspect.functional
        values = [own.ranged(x if counts.all() else x[counts]) for x in aspect[1:3]]
        ranges = ranges_of(aspect, pooled.eighths(values))
        found = sum_in_chunks(_lead_sums, rows.seen_as(aspect), own, ranges, scheme.capacity)
        found = found._replace(
            weights=found.weights[: scheme.n], blocks=found.blocks[:, : scheme.n]
        )
        sums = range_sums(found, own, ranges, scheme.ordered)
        parts.append(
            (ranges.ends, ranges.handicap, sums._replace(total=sums.total / rows.weight.sum()))
        )
    (ends, handicap, sums), used = joined(parts), int(np.count_nonzero(found.weights))
    by_block = sums.blocks
    if _is_sparse(used, scheme):
        from scipy import sparse  # slow to import

        by_block = sparse.csr_array(by_block)
    return by_block, (ends, handicap, sums._replace(blocks=None), used)


def _is_sparse(used: int, scheme: BlockSigns) -> bool:
    """As when the series are the units, and each group has a few of them."""
    return scheme.n >= MANY_BLOCKS and used < scheme.n / 20


@compiled("blocks", meets_nan=False)
def _lead_sums(rows: Rows, functional: Functional, ranges: Ranges, blocks: int) -> LeadSums:
    return lead_sums(rows, in_precision(functional, rows.outcome), ranges, blocks)


def _parts(hypothesis: Hypothesis) -> list[str]:
    """For each range, the part of a forecast that it is about."""
    aspects = hypothesis.functional.aspects(*(x[:1] for x in hypothesis.rows()[:3]))
    return [name for x in aspects for name in [*[x.name] * len(HANDICAP), *x.bands]]


def blocks_needed(significance: float, directions: int = 1) -> int:
    """With q blocks no p-value is under 2^−q for each direction that is tested."""
    return math.ceil(math.log2(directions / significance) - 1e-9)


def _require_room(hypotheses: Sequence[Hypothesis], scheme: BlockSigns) -> None:
    rows = max(hypothesis.size() for hypothesis in hypotheses)
    used = max(cases.count_periods() for cases in {x.cases for x in hypotheses})
    each = 16 * scheme.size + 16 * len(HANDICAP) * (used if _is_sparse(used, scheme) else scheme.n)
    work = f"{counted(len(hypotheses), 'test')} and {counted(scheme.size, 'resample')}"
    needed, on_device = ROW_BYTES * rows + len(hypotheses) * each, min(1000 * rows, CHUNK_BYTES)
    require_memory(needed, f"{counted(rows, 'row')}, {work}", on_device)
