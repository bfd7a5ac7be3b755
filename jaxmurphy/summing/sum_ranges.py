"""Sums on ranges of thresholds, for the scan and the gains. Large tables use compiled code."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import jax
import numpy as np

from jaxmurphy._utils.jit import compiled, padded_size
from jaxmurphy.core import sums
from jaxmurphy.core.events import Rows, in_precision
from jaxmurphy.core.profile import PartSums, ends_of, sum_parts
from jaxmurphy.core.ranges import AdvantageSums, Ranges, sum_advantages
from jaxmurphy.core.scan import sum_aspects
from jaxmurphy.functionals import Functional
from jaxmurphy.summary.evaluation_plan import GroupPlan
from jaxmurphy.summary.requests import LossParts, ScannedRanges
from jaxmurphy.summary.totals import PartTotals, ScanTotals
from jaxmurphy.summing.group_rows import GroupRows

# Fewer numbers than this are summed for the gains in NumPy, which needs no compiling.
WORTH_COMPILING = 2**17


def sum_scanned_ranges(
    rows: GroupRows, plan: GroupPlan, request: ScannedRanges
) -> ScanTotals | None:
    """Sum the benchmark's loss less the competitor's, on each range of thresholds to be tested.

    The ranges are the pair's `plan.scan_ranges`. There is a sum for each block, a run of periods or
    a cluster that the test treats as one observation. The result is None if the two forecasts share
    no case.
    """
    shared = rows.shared_by(request.benchmark, request.competitor)
    if shared is None:
        return None
    blocks = rows.cells(plan, ("block",)).take(shared.selection)

    def sum_rows(aspect_rows: Rows, functional: Functional, ranges: Ranges) -> AdvantageSums:
        capacity = padded_size(blocks.count)
        padded = sum_in_chunks(_sum_advantages, aspect_rows, functional, ranges, capacity)
        used = slice(blocks.count)
        return padded._replace(weights=padded.weights[used], blocks=padded.blocks[:, used])

    chosen = plan.scan_ranges[request.benchmark, request.competitor]
    by_block = shared.rows._replace(period=blocks.of_cases)
    aspects = sum_aspects(by_block, shared.functional, chosen, sum_rows)
    return ScanTotals(shared.rows.weight.sum(), aspects)


def sum_loss_parts(rows: GroupRows, plan: GroupPlan, request: LossParts) -> PartTotals | None:
    """Sum two forecasts' losses on the cases that they share, to find the ratio and its interval.

    The last row of sums is of the whole loss. With `request.in_ranges`, it follows a row for the
    loss that arises in each range of thresholds between `plan.cuts`. `request.by` names the labels
    to break each row down by, such as ("lead", "block"). The result is None if no case is shared.
    """
    shared = rows.shared_by(request.benchmark, request.competitor)
    if shared is None:
        return None
    cells = rows.cells(plan, request.by).take(shared.selection)
    ends = ends_of(np.zeros(0))
    if request.in_ranges:
        ends = np.vstack([ends_of(plan.cuts), ends])
    by_cell = shared.rows._replace(period=cells.of_cases)
    aspect = shared.functional.aspects(by_cell.benchmark, by_cell.competitor, by_cell.outcome)[0]
    arguments = by_cell.seen_as(aspect), aspect.functional, ends
    all_by_cell = request.every_sum_by_cell
    if max(by_cell.benchmark.size, by_cell.competitor.size) <= WORTH_COMPILING:
        with jax.enable_x64(True):  # a user's functional may compute in JAX
            parts = jax.device_get(sum_parts(*arguments, cells.count, all_by_cell))
    else:
        parts = sum_in_chunks(_sum_parts, *arguments, padded_size(cells.count), all_by_cell)

    def unflatten(values: np.ndarray) -> np.ndarray:
        return values[:, : cells.count].reshape(len(ends), *cells.shape)

    parts = parts._replace(
        benchmark=unflatten(parts.benchmark),
        competitor=unflatten(parts.competitor),
        unseen=unflatten(parts.unseen) if all_by_cell else parts.unseen,
        differing=unflatten(parts.differing) if all_by_cell else parts.differing,
        weight=cells.sum(by_cell.weight)[None],
    )
    return PartTotals(cells.sum(), parts)


def sum_in_chunks(
    sum_chunk: Callable[..., sums.Scaled], rows: Rows, *arguments: Any
) -> sums.Scaled:
    """Call `sum_chunk(chunk, *arguments)` on the rows a chunk at a time, and add up its results.

    The chunks bound the memory. All are padded to one size, so that `sum_chunk` compiles once.
    """
    n = len(rows.outcome)
    step = padded_size(math.ceil(n / math.ceil(rows.benchmark.size / sums.CHUNK)))
    chunks = (Rows(*(x[start : start + step] for x in rows)) for start in range(0, n, step))
    with jax.enable_x64(True):
        each = (sum_chunk(sums.pad_rows(chunk, step), *arguments) for chunk in chunks)
        return reduce(sums.merge_sums, map(jax.device_get, each))


@compiled("blocks", meets_nan=False)
def _sum_advantages(
    rows: Rows, functional: Functional, ranges: Ranges, blocks: int
) -> AdvantageSums:
    """Sum the benchmark's loss less the competitor's, by range of thresholds and block of rows.

    This is the compiled form of `sum_advantages`. `blocks` is the number of blocks.
    """
    return sum_advantages(rows, in_precision(functional, rows.outcome), ranges, blocks)


@compiled("blocks", "all_by_block", meets_nan=False)
def _sum_parts(
    rows: Rows, functional: Functional, ends: jax.Array, blocks: int, all_by_block: bool
) -> PartSums:
    """Sum each of two forecasts' losses, by range of thresholds and block of rows.

    This is the compiled form of `sum_parts`. `ends` holds each range's (low, high), and `blocks` is
    the number of blocks. `all_by_block` keeps the sums that correct the variance by block too.
    """
    return sum_parts(rows, in_precision(functional, rows.outcome), ends, blocks, all_by_block)
