"""Statistics of the Murphy difference and of its resamples, and their p-values.

The Murphy difference D(θ) is the benchmark's extremal loss at threshold θ less the competitor's, so
it is positive where the competitor is better. A `Reduction` turns that curve into one number.
`statistic_registry` says which reductions each named statistic uses.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy.core.difference_curve import Curve
from jaxmurphy.core.schemes import Scheme
from jaxmurphy.core.sweep import Measured

# Two values tie if they differ by less than this many roundings of the curve's magnitude.
ROUNDINGS = 8


class Reduction(ABC):
    """A way to turn a piecewise-linear curve into one number, which grows with the curve."""

    # Whether the segments' values are added up. Otherwise the largest of them is kept.
    is_integral: ClassVar[bool]

    @abstractmethod
    def measure_segment(self, left: Array, right: Array, width: Array) -> Array:
        """Return the value of a line segment, given its heights at both ends and its width."""

    @abstractmethod
    def reduce_curve(self, ends: Array, width: Array) -> Array:
        """Return the number for a whole curve, whose segments' `ends` have shape (segments, 2)."""

    def finish(self, gathered: Array) -> Array:
        """Convert the sum, or the maximum, of the segments' values to the final number."""
        return gathered

    def bound_rounding(self, error: Array, width: Array) -> Array:
        """Bound the number's rounding error, given the `error` of the curve's heights."""
        return self.finish(self.measure_segment(error, error, jnp.sum(width)))


@dataclass(frozen=True)
class Supremum(Reduction):
    """The curve's greatest height."""

    is_integral = False

    def measure_segment(self, left: Array, right: Array, width: Array) -> Array:
        """Return the height of the segment's higher end."""
        return jnp.where(left > right, left, right)

    def reduce_curve(self, ends: Array, width: Array) -> Array:
        """Return the greatest height at either end of any segment."""
        return jnp.max(ends)


@dataclass(frozen=True)
class Integral(Reduction):
    """An integral along the curve, such as the area under its positive part.

    Attributes:
        over_segment: an elementwise function of (left, right, width) that gives the integral over
            one line segment. It must never be negative, and must be zero if the width is.
        power: the integrand's degree, such as 2 if it squares the curve. That root of the integral
            is taken, so that the result grows in proportion to the curve.
    """

    over_segment: Callable[[Array, Array, Array], Array]
    power: float = 1

    is_integral = True

    def measure_segment(self, left: Array, right: Array, width: Array) -> Array:
        """Return the integral over one line segment."""
        return self.over_segment(left, right, width)

    def reduce_curve(self, ends: Array, width: Array) -> Array:
        """Return the root of the integral over all segments."""
        return self.finish(jnp.sum(self.over_segment(ends[:, 0], ends[:, 1], width)))

    def finish(self, gathered: Array) -> Array:
        """Take the root that undoes `power`, with a finite gradient at zero."""
        if self.power == 1:
            return gathered
        is_zero = gathered == 0
        return jnp.where(is_zero, 0, jnp.where(is_zero, 1, gathered) ** (1 / self.power))


def positive_area(left: Array, right: Array, width: Array) -> Array:
    """Return the area under the positive part of a line segment, given its ends' heights."""
    above = jnp.maximum(left, 0) + jnp.maximum(right, 0)
    span = jnp.abs(left) + jnp.abs(right)
    return width / 2 * above * (above / jnp.where(span > 0, span, 1))


class ScoringOptions(NamedTuple):
    """What `score_curve` computes. It is static under `jit`."""

    reductions: tuple[Reduction, ...]
    contact_set: bool  # whether to leave out re-centring where the benchmark is clearly ahead
    both_directions: bool = False  # whether to score the benchmark's advantage too


class Scores(NamedTuple):
    """The value of each reduction, for the sample's curve and for each resample's."""

    values: Values  # of shape (reductions, 1 + resamples), with the sample's value first
    tolerance: Values  # for each reduction, the difference within which two values tie
    threshold: Values  # where the sample's curve is highest


def rounding_error(curve: Curve) -> Array:
    """Return a bound on the rounding error of the curve's heights."""
    return ROUNDINGS * jnp.finfo(curve.position.dtype).eps * lax.stop_gradient(curve.magnitude())


def bootstrap_deviation(curve: Curve, scheme: Scheme) -> Array:
    """Return the standard deviation of the curve's height over the resamples of `scheme`.

    It is given at both ends of each of the curve's line segments, with shape (segments, 2).
    """
    unit = jnp.where(curve.magnitude() > 0, curve.magnitude(), 1)  # squares must not underflow

    def sum_squares(multipliers: Array, is_wanted: Array) -> Array:
        """Sum the squared heights at each segment's ends over one chunk of resamples."""

        def square_ends(left: Array, right: Array, _width: Array, _extra: None) -> Measured:
            """Sum the squared heights at a segment's two ends over the wanted resamples."""
            ends = jnp.stack([left, right]) / unit
            return Measured(per_segment=jnp.sum(ends**2 * is_wanted[None], axis=1))

        return curve.sweep(multipliers, square_ends, None).per_segment

    return unit * jnp.sqrt(scheme.sum_chunks(sum_squares) / scheme.count_wanted())


def score_curve(
    curve: Curve, scheme: Scheme, total_weight: ArrayLike, options: ScoringOptions
) -> list[Scores]:
    """Compute the test statistics of a curve of loss differences, in the sample and each resample.

    `curve` is the weighted sum over rows of the benchmark's loss less the competitor's, at each
    threshold. Dividing it by `total_weight` gives the mean difference D. Each of
    `options.reductions` turns a curve into one number, such as its peak. It is applied to D, and to
    D* − D for each resample D* of `scheme`, and multiplied by √n for n periods.

    The list holds the scores of D. If both directions are asked for, those of −D follow.
    """
    observed = curve.observed_ends()
    error = rounding_error(curve)
    fixed_curve = lax.stop_gradient(curve)  # only the sample's own statistic has a gradient
    signs = [1, -1] if options.both_directions else [1]
    n = jnp.asarray(scheme.n, observed.dtype)

    offsets = None
    if options.contact_set:
        offsets = _contact_set_offsets(fixed_curve, lax.stop_gradient(observed), scheme, signs)
    resampled = _reduce_resamples(fixed_curve, scheme, options, offsets)
    tolerance = jnp.stack([x.bound_rounding(error, fixed_curve.width) for x in options.reductions])
    scale = jnp.sqrt(n) / total_weight

    scores = []
    for direction, sign in enumerate(signs):
        advantage = sign * observed
        rows = [
            jnp.append(x.reduce_curve(advantage, curve.width), resampled[x][direction])
            for x in options.reductions
        ]
        values = jnp.stack(rows)
        values = jnp.where(jnp.abs(values) <= tolerance[:, None], 0, values)
        threshold = _locate_peak(curve, advantage, error)
        scores.append(Scores(scale * values, scale * tolerance, threshold))
    return scores


def _contact_set_offsets(
    curve: Curve, observed: Array, scheme: Scheme, signs: list[int]
) -> list[Array]:
    """Return shifts that lower the resampled curves where the benchmark is clearly ahead.

    `observed` holds the sample's heights at both ends of each segment. There is an array of that
    shape for each of `signs`, in which −1 swaps the roles of the two forecasts.

    The contact set is where the two forecasts may be tied, and there the offset is zero. Where the
    benchmark is ahead by √(2 log log n) standard deviations, the offset is the observed (negative)
    difference. So the resamples keep the benchmark's advantage, and seldom have their peak there.
    """
    n = jnp.asarray(scheme.n, observed.dtype)
    margin = jnp.sqrt(2 * jnp.log(jnp.log(jnp.maximum(n, 3)))) * bootstrap_deviation(curve, scheme)
    advantages = [sign * observed for sign in signs]
    return [jnp.where(advantage < -margin, advantage, 0) for advantage in advantages]


def _reduce_resamples(
    curve: Curve, scheme: Scheme, options: ScoringOptions, offsets: list[Array] | None
) -> dict[Reduction, list[Array]]:
    """Turn each resample's curve into one number, such as its peak, by each `options.reductions`.

    Each reduction gets a list of vectors with a value for each resample: one for the curve, and one
    for its negative if `options.both_directions` is true. One pass over the curve serves them all.
    Any `offsets`, one for each of those directions, are first added to the heights.
    """
    peaks = [x for x in options.reductions if not x.is_integral]
    integrals = [x for x in options.reductions if x.is_integral]

    def measure_segment(
        left: Array, right: Array, width: Array, segment_offsets: list[Array] | None
    ) -> Measured:
        """Return what one line segment adds to each resample's peaks and integrals.

        `left` and `right` are the resamples' heights at its ends, to which any `segment_offsets`
        are added. Each reduction gets a value for the curve, and one for its negative if asked.
        """
        directions = [(left, right)]
        if options.both_directions:
            directions.append((-left, -right))
        if segment_offsets is not None:
            directions = [
                (start + offset[0], end + offset[1])
                for (start, end), offset in zip(directions, segment_offsets, strict=True)
            ]

        def by_direction(reduction: Reduction) -> list[Array]:
            return [reduction.measure_segment(start, end, width) for start, end in directions]

        return Measured(
            peak=[by_direction(x) for x in peaks], total=[by_direction(x) for x in integrals]
        )

    swept = scheme.map(lambda multipliers, _: curve.sweep(multipliers, measure_segment, offsets))
    values = {}
    for reduction, gathered in zip(peaks + integrals, swept.peak + swept.total, strict=True):
        values[reduction] = [reduction.finish(scheme.join(chunks)) for chunks in gathered]
    return values


def _locate_peak(curve: Curve, ends: Array, error: Array) -> Array:
    """Return the lowest threshold at which the curve, or its limit from the left, is highest.

    `ends` holds the heights at both ends of each segment, and those within `error` tie. If the
    greatest height is zero, the last such threshold is returned. For an exact curve that is the
    top of the data.
    """
    highest = jnp.max(ends)
    first_highest_end = jnp.argmax(ends.reshape(-1) >= highest - error)
    last_zero_start = len(ends) - 1 - jnp.argmax(ends[::-1, 0] >= -error)
    # A segment's right end lies at the position of the next segment.
    segment = jnp.where(jnp.abs(highest) > error, (first_highest_end + 1) // 2, last_zero_start)
    return curve.position[jnp.minimum(segment, len(ends) - 1)]


def compute_pvalue(values: Values, tolerance: Values) -> tuple[Values, Values, Values]:
    """Return the observed statistic, its p-value and the resampled statistics.

    Each row of `values` is one summary of a curve, such as its peak: first in the sample, and then
    in each resample. Values within the row's `tolerance` tie.

    The p-value is the share of all values, the sample's included, that reach the sample's. If there
    are several rows, each column first becomes one minus the smallest of its p-values. That is a
    statistic like any other, which is large when the competitor wins.
    """
    xp = namespace(values)
    count = values.shape[1]
    if len(values) == 1:
        statistics, slack = values[0], tolerance[0]
    else:
        ranks = [
            xp.searchsorted(xp.sort(row), row - row_tolerance)
            for row, row_tolerance in zip(values, tolerance, strict=True)
        ]
        statistics, slack = reduce(xp.maximum, ranks).astype(values.dtype) / count, 0
    reached = xp.sum(statistics >= statistics[0] - slack)
    return statistics[0], reached.astype(values.dtype) / count, statistics[1:]


def maximise_over_hypotheses(scores: Scores) -> tuple[Values, Values]:
    """Return the largest statistic of several comparisons, in the sample and in each resample.

    The comparisons, or hypotheses, lie on the first axis of `scores`. The second result is the
    tolerance for ties, from the comparison that is largest in the sample. Each kind of statistic,
    such as a curve's peak or its area, is treated apart.
    """
    xp = namespace(scores.values)
    best = xp.argmax(scores.values[:, :, 0], axis=0)
    return scores.values.max(axis=0), xp.take_along_axis(scores.tolerance, best[None], 0)[0]


def strongest_hypothesis(scores: Scores) -> Values:
    """Return the index of the comparison, on the first axis of `scores`, with the top statistic.

    If there are several kinds of statistic, such as a curve's peak and its area, the one whose
    maximum has the smallest p-value decides.
    """
    xp = namespace(scores.values)
    values, tolerance = maximise_over_hypotheses(scores)
    reached = xp.sum(values >= values[:, :1] - tolerance[:, None], axis=1)
    return xp.argmax(scores.values[:, xp.argmin(reached), 0])


def measure_band(curve: Curve, scheme: Scheme, floor: float | None) -> tuple[Array, Array | None]:
    """Return the shape of a confidence band for the curve, and how far each resample strays.

    The shape is the standard deviation of the curve's heights over the resamples of `scheme`, plus
    `floor` times its largest value. A resample's distance is its largest departure from the
    sample's curve, in multiples of the shape. A quantile of those scales a band that holds at all
    thresholds at once. If `floor` is None the band is pointwise, and there are no distances.
    """
    shape = bootstrap_deviation(curve, scheme)
    if floor is None:
        return shape, None
    shape = shape + floor * jnp.max(shape)

    def measure_distance(left: Array, right: Array, _width: Array, inverse: Array) -> Measured:
        """Measure a segment's larger distance from zero, given 1 / shape at its two ends."""
        return Measured(peak=jnp.maximum(jnp.abs(left) * inverse[0], jnp.abs(right) * inverse[1]))

    inverse_shape = jnp.where(shape > 0, 1 / shape, 0)
    distances = scheme.map(
        lambda multipliers, _: curve.sweep(multipliers, measure_distance, inverse_shape).peak
    )
    return shape, scheme.join(distances)
