"""The ranking's `mcs_pvalue`: the model confidence set, from each pair's advantages by unit.

A pair is compared on the cases that it shares. Its difference in mean loss is then a ratio, of its
summed advantage to its summed weight. A resample moves that ratio, to first order, by the resampled
sum of each unit's advantage less what the unit's weight would predict. That is exact if all units
have one weight, and it is defined even for a resample that holds none of the pair's cases.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxmurphy._utils.jit import compiled, padded_size
from jaxmurphy._utils.progress import report_each
from jaxmurphy.core.model_confidence import eliminate
from jaxmurphy.core.primitives import row
from jaxmurphy.core.resampling import StationaryBootstrap
from jaxmurphy.core.schemes import CHUNK_WIDTH
from jaxmurphy.core.signs import block_of
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.judging.sign_draws import blocks_for_a_verdict
from jaxmurphy.summary.evaluation_plan import EvaluationPlan, GroupPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import Advantages
from jaxmurphy.summary.totals import AdvantageTotals

# If there are more units than this, neighbours are summed into blocks before they are resampled.
MOST_UNITS = 10_000

# The pairs are resampled this many at a time, which bounds the memory.
PAIRS_AT_ONCE = 256

# The resamples are drawn once for all groups if they take at most this many bytes.
MOST_KEPT_BYTES = 2**27


def find_mcs_pvalues(
    plan: EvaluationPlan, boards: Sequence[Leaderboard], summary: Summary, n_resamples: int
) -> np.ndarray:
    """Return each forecast's p-value in the model confidence set, for all groups in one array.

    The order is that of the leaderboards' rows. A forecast with too little data to test gets NaN.
    """
    resampler = _UnitResampler(plan, n_resamples) if plan.signs else None
    by_board = []
    for board in report_each("Finding confidence sets", boards, len(boards)):
        pvalues = pd.Series(np.nan, board.table.index)
        for _, members in board.table[board.table["judged"]].groupby("set"):
            numbers = sorted(members.index)
            if resampler is None or len(numbers) == 1:
                pvalues.loc[numbers] = 1.0
            else:
                pvalues.loc[numbers] = _test_set(board.group, numbers, summary, resampler)
        by_board.append(pvalues.to_numpy())
    return np.concatenate(by_board)


class _PairSums(NamedTuple):
    """One pair's advantage, in a unit of its own, ready to be resampled."""

    total: float
    residuals: np.ndarray  # each cell's advantage, less its weight's share of the total


class _UnitResampler:
    """The resamples of an evaluation's units, which all its groups and pairs share.

    What is drawn is called a cell. It is one unit, or some neighbouring units if those are many.
    """

    def __init__(self, plan: EvaluationPlan, n_resamples: int) -> None:
        """Set up a stationary bootstrap of periods or clusters. Keep its draws if they fit."""
        assert plan.signs is not None
        n_units, n_blocks = plan.units.n, plan.signs.n
        self.n_resamples = int(n_resamples)
        self.fewest_blocks = blocks_for_a_verdict(plan)
        self.block_of_unit = block_of(np.arange(n_units), n_units, n_blocks)
        self.cell_of_unit = None
        n_cells = n_units
        if n_units > MOST_UNITS:
            n_cells = min(n_blocks, MOST_UNITS)
            self.cell_of_unit = block_of(self.block_of_unit, n_blocks, n_cells)
        units_in_a_block = plan.signs.block_length if plan.units.ordered else 1
        block_length = float(max(units_in_a_block * (n_cells / n_units), 1))
        # With no size of its own, one compilation serves any number of resamples.
        self.bootstrap = StationaryBootstrap(
            np.int32(n_cells), 0, padded_size(n_cells), plan.signs.key, block_length
        )
        fits = n_cells * self.n_resamples <= MOST_KEPT_BYTES
        self._kept_chunks = list(self._draw_chunks()) if fits else None

    def sum_pair(self, totals: AdvantageTotals) -> _PairSums:
        """Prepare two forecasts' loss differences, by period or cluster, for resampling.

        Return their total, and each one's residual from its weight's share of that total, both
        rescaled. Very many periods are first merged with their neighbours. All is zero if the two
        forecasts share too little data for a test.
        """
        weight, advantage = totals
        blocks_used = np.count_nonzero(np.bincount(self.block_of_unit, weight))
        if blocks_used < self.fewest_blocks or not advantage.any():
            return _PairSums(0.0, np.zeros(self.bootstrap.n))
        advantage = advantage / np.abs(advantage).max()  # so that no square overflows
        if self.cell_of_unit is not None:
            weight = np.bincount(self.cell_of_unit, weight)
            advantage = np.bincount(self.cell_of_unit, advantage)
        total = advantage.sum()
        return _PairSums(total, advantage - total * (weight / weight.sum()))

    def resample(self, residuals: np.ndarray) -> np.ndarray:
        """Return each row's sum in each bootstrap resample, in shape (pairs, resamples).

        `residuals` has a row of centred loss differences for each pair of forecasts, and a column
        for each period, cluster or run of them that is drawn.
        """
        occupied = np.flatnonzero(residuals.any(axis=0))  # a group may have few of the cells
        residuals = residuals[:, occupied]
        chunks = self._kept_chunks or self._draw_chunks()
        return np.hstack([residuals @ chunk[occupied].astype(float) for chunk in chunks])

    def _draw_chunks(self) -> Iterator[np.ndarray]:
        """Yield the bootstrap's weights, a few resamples at a time.

        Each array has a row for each period, cluster or run of them, and a column for each
        resample.
        """
        for start in range(0, self.n_resamples, CHUNK_WIDTH):
            numbers = np.arange(start, start + CHUNK_WIDTH, dtype=np.uint32)
            multipliers = np.asarray(_draw_multipliers(self.bootstrap, numbers))
            yield multipliers[: self.bootstrap.n, : self.n_resamples - start]


def _test_set(
    group: GroupPlan, numbers: list[int], summary: Summary, resampler: _UnitResampler
) -> np.ndarray:
    """Return the model confidence set's p-values for some of a group's forecasts.

    `numbers` gives their positions in `group.forecasts`. Shared cases must link them together.

    The set is padded to a power of two with forecasts that have no rival, so that groups of many
    sizes need few compilations. Those change no p-value.
    """
    size = max(2 ** (len(numbers) - 1).bit_length(), 4)
    names = [group.forecasts[number] for number in numbers]
    pairs = [
        (first, second)
        for first, second in combinations(range(len(names)), 2)
        if (names[first], names[second]) in group.scan_ranges
    ]
    differences = np.zeros((size, size))
    # Row 0 of `deviations` stays zero, and serves every two forecasts that are not compared.
    row_of_pair = np.zeros((size, size), np.int32)
    deviations = np.zeros((1 + _count_padded_pairs(size, len(pairs)), resampler.n_resamples))
    for start in range(0, len(pairs), PAIRS_AT_ONCE):
        residuals = []
        for number, (first, second) in enumerate(pairs[start : start + PAIRS_AT_ONCE], start + 1):
            request = Advantages(group.number, names[first], names[second], by=("period",))
            sums = resampler.sum_pair(summary[request])
            differences[first, second], differences[second, first] = sums.total, -sums.total
            row_of_pair[first, second] = row_of_pair[second, first] = number
            residuals.append(sums.residuals)
        deviations[start + 1 :][: len(residuals)] = resampler.resample(np.array(residuals))
    with jax.enable_x64(True):
        return np.asarray(_eliminate_by_pairs(differences, deviations, row_of_pair))[: len(names)]


def _count_padded_pairs(size: int, n_pairs: int) -> int:
    """Round a number of pairs up to a standard array size, so that compiled code is reused.

    The result is at most the number of pairs that `size` forecasts can form.
    """
    return min(padded_size(n_pairs), size * (size - 1) // 2)


@compiled(meets_nan=False)
def _eliminate_by_pairs(differences: Array, deviations: Array, row_of_pair: Array) -> Array:
    """Return the model confidence set's p-values, by eliminating the worst forecast in turn.

    `differences[i, j]` is the loss of i less that of j. Its bootstrap deviations are in row
    `row_of_pair[i, j]` of `deviations`. This is the compiled form of `eliminate`.
    """
    return eliminate(differences, lambda model: deviations[row(row_of_pair, model)])


@compiled()
def _draw_multipliers(bootstrap: StationaryBootstrap, numbers: Array) -> Array:
    """Return each period's weight in the bootstrap resamples of these numbers, by compiled code."""
    return bootstrap.multipliers(numbers)
