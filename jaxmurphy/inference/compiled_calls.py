"""Compiled calls into `core`, in float64 and on padded arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.jit import compiled, padded_size
from jaxmurphy._utils.later import Later
from jaxmurphy._utils.memory import require_memory
from jaxmurphy._utils.type_aliases import Progress
from jaxmurphy.core import sums
from jaxmurphy.core.difference_curve import difference_curve
from jaxmurphy.core.events import Rows
from jaxmurphy.core.schemes import CHUNK_BYTES, Scheme
from jaxmurphy.core.statistic_registry import CurveStatistic
from jaxmurphy.core.statistics import (
    Scores,
    ScoringOptions,
    measure_band,
    rounding_error,
    score_curve,
)
from jaxmurphy.core.sweep import BATCH_BYTES
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.hypotheses import Hypothesis, distinct_pairs, for_each_pair
from jaxmurphy.inference.method import Method

# The most bytes that one row of two point forecasts takes, as events and while they are sorted.
ROW_BYTES = 600


class CurveArrays(NamedTuple):
    """A Murphy difference, summed over rows, and what its confidence band is made from."""

    position: np.ndarray  # the threshold at which each segment starts
    ends: np.ndarray  # the heights at both ends of each segment, of shape (segments, 2)
    rounding_error: float  # a bound on that of the heights
    band_shape: np.ndarray | None  # like `ends`: the band's half-width is a multiple of this
    distances: np.ndarray | None  # each resample's largest distance, in units of `band_shape`


def score_hypotheses(
    hypotheses: Sequence[Hypothesis], scheme: Scheme, method: Method, progress: Progress | None
) -> Later:
    """Compute each hypothesis's test statistics, in the sample and in every resample of `scheme`.

    The result's `value` is `Scores`, with a first axis of hypotheses. Two hypotheses that compare
    the same forecasts in opposite roles are computed together. For a single pair of forecasts, this
    returns while JAX is still computing.
    """
    pairs, pair_numbers, signs = distinct_pairs(hypotheses)
    statistic, grid = method.test_statistic, method.thresholds
    assert isinstance(statistic, CurveStatistic)
    has_reversed_pairs = bool((signs < 0).any())
    scoring = ScoringOptions(statistic.reductions, bool(method.contact_set), has_reversed_pairs)
    _require_room(hypotheses, scheme, grid, len(statistic.reductions))
    shared_scheme = scheme.pad_resamples()
    if len(pairs) > 1 and scheme.size * scheme.capacity <= 2 * CHUNK_BYTES:
        with jax.enable_x64(True):
            shared_scheme = _store_resamples(scheme)

    def score_pair(pair: Hypothesis) -> list[Scores]:
        """Compute one pair's statistics, and if need be those with the forecasts' roles swapped.

        If there are several pairs, also wait for the results and copy them to NumPy.
        """
        rows = _pad_rows(pair.rows())
        with jax.enable_x64(True):
            by_direction = _score_rows(rows, pair.functional, grid, shared_scheme, scoring)
        if len(pairs) == 1:
            return by_direction
        return [_fetch_scores(scores, scheme.size) for scores in by_direction]

    by_pair = for_each_pair(score_pair, hypotheses, ROW_BYTES, progress)
    by_hypothesis = [
        by_pair[number][1 if sign < 0 else 0]
        for number, sign in zip(pair_numbers, signs, strict=True)
    ]
    return Later(_stack_scores, by_hypothesis, scheme.size)


def _fetch_scores(scores: Scores, resamples: int) -> Scores:
    """Copy the scores to the host, and drop the padding beyond this many resamples."""
    values = np.asarray(scores.values)[:, : 1 + resamples]
    return Scores(values, np.asarray(scores.tolerance), np.asarray(scores.threshold))


def _stack_scores(by_hypothesis: list[Scores], resamples: int) -> Scores:
    """Copy each hypothesis's scores to the host, and stack every field on a new first axis."""
    fetched = [_fetch_scores(scores, resamples) for scores in by_hypothesis]
    return Scores(*(np.array(field) for field in zip(*fetched, strict=True)))


def compute_curve(
    hypothesis: Hypothesis,
    grid: np.ndarray | None = None,
    scheme: Scheme | None = None,
    floor: float | None = None,
) -> CurveArrays:
    """Return the benchmark's summed loss less the competitor's, as a curve over thresholds.

    This Murphy difference is exact, or is evaluated at the thresholds of any `grid`. Given
    resamples in `scheme`, it also has what a confidence band needs. The band is pointwise if
    `floor` is None. Otherwise it holds at all thresholds at once, and `floor` is the share of the
    largest standard deviation that is added to every other, as in `measure_band`.
    """
    _require_room([hypothesis], scheme, grid, reductions=1)
    hypothesis = hypothesis.narrowed()
    padded_scheme = None if scheme is None else scheme.pad_resamples()
    with jax.enable_x64(True):
        rows = _pad_rows(hypothesis.rows())
        on_device = _compute_curve_arrays(rows, hypothesis.functional, grid, padded_scheme, floor)
        curve = CurveArrays(*jax.device_get(on_device))
    if scheme is None or curve.distances is None:
        return curve
    return curve._replace(distances=curve.distances[: scheme.size])


def _pad_rows(rows: Rows) -> Rows:
    """Append rows of no weight, up to a size that seldom needs a new compilation."""
    return sums.pad_rows(rows, padded_size(len(rows.outcome)))


def _require_room(
    hypotheses: Sequence[Hypothesis],
    scheme: Scheme | None,
    grid: np.ndarray | None,
    reductions: int,
) -> None:
    """Raise if there is too little memory to compute these hypotheses' curves and their resamples.

    `scheme` gives any resamples, `grid` any thresholds, and `reductions` is how many numbers are
    kept of each curve. Main memory holds those numbers for all hypotheses. The JAX device works on
    one hypothesis, and on one chunk of resamples, at a time.
    """
    rows = max(hypothesis.size() for hypothesis in hypotheses)
    kept_bytes, working_bytes = 0, ROW_BYTES * rows
    description = counted(rows, "row")
    if scheme is not None:
        _, width = scheme.shape()
        kept_bytes = 40 * len(hypotheses) * reductions * scheme.size
        working_bytes += 3 * scheme.capacity * width + 8 * min(40 * rows * width, BATCH_BYTES)
        tests, resamples = counted(len(hypotheses), "test"), counted(scheme.size, "resample")
        description += f", {tests} and {resamples}"
        if grid is not None:
            working_bytes += 8 * width * (4 * len(grid) + scheme.capacity)
            description += f" on {counted(len(grid), 'threshold')}"
    require_memory(kept_bytes + working_bytes, description, on_device=working_bytes)


@compiled()
def _store_resamples(scheme: Scheme) -> Scheme:
    """Draw all the resamples of `scheme` and keep them for reuse, as one compiled program."""
    return scheme.store()


@compiled("scoring")
def _score_rows(
    rows: Rows,
    functional: Functional,
    grid: jax.Array | None,
    scheme: Scheme,
    scoring: ScoringOptions,
) -> list[Scores]:
    """Compute two forecasts' test statistics, in the sample and in each resample of `scheme`.

    They summarise the curve of loss differences over all thresholds, or over those of any `grid`.
    `scoring` says which summaries to take, and whether to repeat them with the roles swapped.
    """
    curve = difference_curve(rows, functional, grid)
    return score_curve(curve, scheme, rows.weight.sum(), scoring)


@compiled("floor")
def _compute_curve_arrays(
    rows: Rows,
    functional: Functional,
    grid: jax.Array | None,
    scheme: Scheme | None,
    floor: float | None,
) -> tuple[jax.Array | None, ...]:
    """Compute two forecasts' curve of loss differences, as JAX arrays in `CurveArrays`' order.

    The last two are for a confidence band, and are None without resamples in `scheme`. `grid` and
    `floor` are as in `compute_curve`.
    """
    curve = difference_curve(rows, functional, grid)
    shape, distances = (None, None) if scheme is None else measure_band(curve, scheme, floor)
    return curve.position, curve.observed_ends(), rounding_error(curve), shape, distances
