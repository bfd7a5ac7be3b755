"""Compiled calls into `core`, in float64 and on padded arrays."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.jit import compiled
from jaxmurphy._utils.memory import require_memory
from jaxmurphy._utils.type_aliases import Progress
from jaxmurphy.core import sums
from jaxmurphy.core.difference_curve import difference_curve
from jaxmurphy.core.events import Rows
from jaxmurphy.core.schemes import CHUNK_BYTES, CHUNK_WIDTH, Scheme
from jaxmurphy.core.signs import BlockSigns
from jaxmurphy.core.statistic_registry import CurveStatistic
from jaxmurphy.core.statistics import (
    Scores,
    ScoringOptions,
    measure_band,
    rounding_error,
    score_curve,
)
from jaxmurphy.core.sums import Scaled
from jaxmurphy.core.sweep import BATCH_BYTES
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.choose_scheme import padded_size
from jaxmurphy.inference.hypotheses import Hypothesis, distinct_pairs, for_each_pair
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.results import Later

# The most that a pair of numbers takes, as events and their sorting.
ROW_BYTES = 600


class Outline(NamedTuple):
    """A summed difference and its band, as `core` gives them: per segment, at its two ends."""

    position: np.ndarray
    ends: np.ndarray
    rounding: float
    shape: np.ndarray | None
    distances: np.ndarray | None


def score_all(
    hypotheses: Sequence[Hypothesis], scheme: Scheme, method: Method, progress: Progress | None
) -> Later:
    """The scores of every hypothesis on the same resamples, stacked on a first axis.

    For a single pair this returns while the device is still at work.
    """
    pairs, pair, sign = distinct_pairs(hypotheses)
    grid, both_ways = method.thresholds, bool((sign < 0).any())
    statistic = method.test_statistic
    assert isinstance(statistic, CurveStatistic)
    reader = ScoringOptions(statistic.reductions, bool(method.contact_set), both_ways)
    _require_room(hypotheses, scheme, grid, len(reader.reductions))
    size, shared = scheme.size, scheme.pad_resamples()
    if len(pairs) > 1 and size * scheme.capacity <= 2 * CHUNK_BYTES:
        with jax.enable_x64(True):
            shared = _store(scheme)

    def of_pair(own: Hypothesis) -> list[Scores]:
        with jax.enable_x64(True):
            ways = _score(_padded(own.rows()), own.functional, grid, shared, reader)
        return ways if len(pairs) == 1 else [_fetched(x, size) for x in ways]

    found = for_each_pair(of_pair, hypotheses, ROW_BYTES, progress)
    return Later(
        _stacked, [found[x][int(way < 0)] for x, way in zip(pair, sign, strict=True)], size
    )


def _fetched(scores: Scores, size: int) -> Scores:
    return Scores(np.asarray(scores.values)[:, : 1 + size], *map(np.asarray, scores[1:]))


def _stacked(each: list[Scores], size: int) -> Scores:
    return Scores(*map(np.array, zip(*(_fetched(x, size) for x in each), strict=True)))


def outline(
    hypothesis: Hypothesis,
    grid: np.ndarray | None = None,
    scheme: Scheme | None = None,
    floor: float | None = None,
) -> Outline:
    """The curve of a hypothesis; with resamples its band too, which `floor` makes uniform."""
    _require_room([hypothesis], scheme, grid, parts=1)
    hypothesis = hypothesis.narrowed()
    with jax.enable_x64(True):
        rows, room = _padded(hypothesis.rows()), scheme and scheme.pad_resamples()
        found = Outline(*jax.device_get(_outline(rows, hypothesis.functional, grid, room, floor)))
    if scheme is None or found.distances is None:
        return found
    return found._replace(distances=found.distances[: scheme.size])


def sum_in_chunks(summing: Callable[..., Scaled], rows: Rows, *arguments: Any) -> Scaled:
    """What a compiled function of `core` sums of these rows. The device holds a chunk at a time."""
    n = len(rows.outcome)
    step = padded_size(math.ceil(n / math.ceil(rows.benchmark.size / sums.CHUNK)))
    chunks = (Rows(*(x[start : start + step] for x in rows)) for start in range(0, n, step))
    with jax.enable_x64(True):
        each = (summing(sums.padded(chunk, step), *arguments) for chunk in chunks)
        return reduce(sums.merged, map(jax.device_get, each))


def signs_in_chunks(signs: BlockSigns, widest: int) -> Iterator[np.ndarray]:
    """Arrays of shape (blocks, draws) that hold every draw in turn."""
    width = replace(signs, size=CHUNK_WIDTH).shape()[1]
    for start in range(0, signs.size, width):
        numbers = np.arange(start, start + width, dtype=np.uint32)
        drawn = np.asarray(_multipliers(_any_size(signs), numbers))[: signs.n, : signs.size - start]
        yield from np.array_split(drawn.astype(float), -(-drawn.shape[1] // max(widest, 1)), axis=1)


def _any_size(signs: BlockSigns) -> BlockSigns:
    """Without what no compiled call reads, so that one compilation serves every number of draws."""
    return replace(signs, size=0, block_length=None)


def _padded(rows: Rows) -> Rows:
    """With rows of no weight, up to a size that seldom needs a new compilation."""
    return sums.padded(rows, padded_size(len(rows.outcome)))


def _require_room(
    hypotheses: Sequence[Hypothesis],
    scheme: Scheme | None,
    grid: np.ndarray | None,
    parts: int,
) -> None:
    rows = max(hypothesis.size() for hypothesis in hypotheses)
    kept, working, work = 0, ROW_BYTES * rows, counted(rows, "row")
    if scheme is not None:
        width = scheme.shape()[1]
        kept = 40 * len(hypotheses) * parts * scheme.size
        working += 3 * scheme.capacity * width + 8 * min(40 * rows * width, BATCH_BYTES)
        work += f", {counted(len(hypotheses), 'test')} and {counted(scheme.size, 'resample')}"
        if grid is not None:
            working += 8 * width * (4 * len(grid) + scheme.capacity)
            work += f" on {counted(len(grid), 'threshold')}"
    require_memory(kept + working, work, on_device=working)


@compiled()
def _multipliers(scheme: Scheme, numbers: jax.Array) -> jax.Array:
    return scheme.multipliers(numbers)


@compiled()
def _store(scheme: Scheme) -> Scheme:
    return scheme.store()


@compiled("reader")
def _score(
    rows: Rows,
    functional: Functional,
    grid: jax.Array | None,
    scheme: Scheme,
    reader: ScoringOptions,
) -> list[Scores]:
    curve = difference_curve(rows, functional, grid)
    return score_curve(curve, scheme, rows.weight.sum(), reader)


@compiled("floor")
def _outline(
    rows: Rows,
    functional: Functional,
    grid: jax.Array | None,
    scheme: Scheme | None,
    floor: float | None,
) -> tuple[Any, ...]:
    curve = difference_curve(rows, functional, grid)
    shape, distances = (None, None) if scheme is None else measure_band(curve, scheme, floor)
    return curve.position, curve.observed_ends(), rounding_error(curve), shape, distances
