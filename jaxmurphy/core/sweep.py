"""The exact curve of every resample, in one pass over the sorted events.

Running sums of `multiplier[period] × jump` and `× slope` give a curve at both ends of every
segment. A *measure* says what to keep of each segment, and the sweep gathers it. Resamples lie on
the last axis.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy.core.events import Events
from jaxmurphy.core.primitives import row, running_sums

# Events per iteration of the CPU loop, which spreads the cost of an iteration.
STRIDE = 8

# The size of each array of events × resamples in the form for accelerators.
BATCH_BYTES = 2**26


class Measured(NamedTuple):
    """What a measure keeps of one segment, or a sweep of them all. Any field may be None."""

    peak: Any = None  # a pytree of arrays, of which the sweep keeps the largest over segments
    total: Any = None  # a pytree of arrays, which the sweep adds up over segments
    per_segment: Any = None  # a vector that the sweep keeps for every segment


# It is called with one segment's heights at its left end and at its right end, for each resample;
# its width; and its row of the `extras`, which are any arrays with a row for each segment.
Measure = Callable[[Array, Array, Array, Any], Measured]


class _Line(NamedTuple):
    """The height and the slope that each resample's curve has reached so far in the sweep."""

    height: Array
    slope: Array


class _Segment(NamedTuple):
    """What the CPU loop reads of one event and the segment that it starts, or of several."""

    period: Array
    jump: Array
    slope_change: Array | None
    width: Array
    extras: Any


def sweep(events: Events, multipliers: Array, measure: Measure, extras: Any) -> Measured:
    """Call `measure` on each line segment of each resample's curve, and combine the results.

    `events` lists where the curve of loss differences jumps or bends. Each column of `multipliers`
    is one resample, with a weight for each period. `measure` gets a segment's two end heights, its
    width and its row of `extras`. Its `peak` values are maximised over the segments, its `total`
    values are added up, and its `per_segment` values are all kept.

    The peak is at least zero, which is every curve's value beyond the data.
    """
    return lax.platform_dependent(
        cpu=lambda: sweep_by_loop(events, multipliers, measure, extras),
        default=lambda: sweep_by_prefix_sums(events, multipliers, measure, extras),
    )


def segment_ends(events: Events, multipliers: Array) -> tuple[Array, Array]:
    """Return the heights of each resample's curve at the left and right ends of every segment.

    Each of the `events`, at which the curve jumps or bends, starts a line segment. Each column of
    `multipliers` is one resample, with a weight for each period. Both results have shape (events,
    resamples).
    """
    _, ends = _advance_over_events(_line_at_zero(events, multipliers), events, multipliers)
    return ends


def sweep_by_prefix_sums(
    events: Events, multipliers: Array, measure: Measure, extras: Any
) -> Measured:
    """Measure every segment of each resample's curve by cumulative sums, as suits an accelerator.

    The arguments and the result are those of `sweep`. The `events`, at which the curves jump or
    bend, are taken as many at once as fit in `BATCH_BYTES`.
    """
    event_count = len(events.width)
    bytes_per_event = multipliers.shape[1] * events.jump.dtype.itemsize
    batch_count = -(-event_count * bytes_per_event // BATCH_BYTES)
    split = partial(_split_into_batches, length=-(-event_count // batch_count))
    batches = jax.tree.map(split, (events._replace(used=None), extras))

    def sweep_batch(line: _Line, batch: tuple[Events, Any]) -> tuple[_Line, Measured]:
        """Carry the curves across one batch of events, and gather its segments' measures."""
        batch_events, batch_extras = batch
        line, (left, right) = _advance_over_events(line, batch_events, multipliers)
        measured = jax.vmap(measure)(left, right, batch_events.width, batch_extras)
        return line, _gather_first_axis(measured, batch_events.width[:, None] > 0)

    _, by_batch = lax.scan(sweep_batch, _line_at_zero(events, multipliers), batches)
    result = _gather_first_axis(by_batch, True)
    unbatched = jax.tree.map(lambda x: x.reshape(-1, x.shape[-1])[:event_count], result.per_segment)
    return result._replace(per_segment=unbatched)


def sweep_by_loop(events: Events, multipliers: Array, measure: Measure, extras: Any) -> Measured:
    """Measure the segments of each resample's curve one by one, as suits a CPU and its cache.

    The arguments and the result are those of `sweep`. The loop takes `STRIDE` of the `events`, at
    which the curves jump or bend, in each iteration. It stops after the last that has an effect.
    """
    event_count = len(events.width)
    segments = _Segment(events.period, events.jump, events.slope, events.width, extras)
    strides = jax.tree.map(partial(_split_into_batches, length=STRIDE), segments)

    def cross_segment(line: _Line, segment: _Segment) -> tuple[_Line, Measured]:
        """Apply one event to every resample's curve, and measure the segment that it starts."""
        multiplier = row(multipliers, segment.period).astype(line.height.dtype)
        left = right = line.height + multiplier * segment.jump
        slope = line.slope
        if segment.slope_change is not None:
            slope = slope + multiplier * segment.slope_change
            right = left + slope * segment.width
        return _Line(right, slope), measure(left, right, segment.width, segment.extras)

    def sweep_stride(index: Array, state: tuple[_Line, Measured]) -> tuple[_Line, Measured]:
        """Cross the `STRIDE` segments of one iteration, and add their measures to the state's."""
        line, (peak, total, per_segment) = state
        stride = jax.tree.map(lambda x: row(x, index), strides)
        for step in range(STRIDE):
            segment = jax.tree.map(lambda x, step=step: x[step], stride)
            line, measured = cross_segment(line, segment)
            raise_peak = partial(_raise_peak, has_width=segment.width > 0)
            peak = jax.tree.map(raise_peak, peak, measured.peak)
            total = jax.tree.map(jnp.add, total, measured.total)
            if per_segment is not None:
                per_segment = lax.dynamic_update_index_in_dim(
                    per_segment, measured.per_segment, STRIDE * index + step, 0
                )
        return line, Measured(peak, total, per_segment)

    # Zeros shaped after a first measure vary over devices as the results do, for `shard_map`.
    start = _line_at_zero(events, multipliers)
    _, first_measured = cross_segment(start, jax.tree.map(lambda x: x[0], segments))
    empty = jax.tree.map(jnp.zeros_like, first_measured)
    if empty.per_segment is not None:
        padded_count = event_count + -event_count % STRIDE
        empty = empty._replace(per_segment=jnp.repeat(empty.per_segment[None], padded_count, 0))
    _, result = lax.fori_loop(0, -(-events.used // STRIDE), sweep_stride, (start, empty))
    has_width = events.width[:, None] > 0
    unpadded = jax.tree.map(lambda x: x[:event_count] * has_width, result.per_segment)
    return result._replace(per_segment=unpadded)


def _line_at_zero(events: Events, multipliers: Array) -> _Line:
    """Return each resample's curve as it is left of all events: flat, at height zero."""
    zeros = jnp.zeros_like(multipliers[0] * events.jump[0])
    return _Line(zeros, zeros)


def _advance_over_events(
    line: _Line, events: Events, multipliers: Array
) -> tuple[_Line, tuple[Array, Array]]:
    """Extend each resample's curve across the `events`, the points at which it jumps or bends.

    `line` holds the height and slope so far. Each column of `multipliers` is one resample, with a
    weight for each period. Return the height and slope after the last segment, and then the heights
    at the left and right ends of every segment. A segment of no width gets heights of zero.
    """
    multiplier = multipliers[events.period].astype(events.jump.dtype)
    jump, width = multiplier * events.jump[:, None], events.width[:, None]
    if events.slope is None:
        left = right = running_sums(jump, line.height)
        last_slope = line.slope
    else:
        slopes = running_sums(multiplier * events.slope[:, None], line.slope)
        right = running_sums(jump + slopes * width, line.height)
        left = jump + jnp.concatenate([line.height[None], right[:-1]])
        last_slope = slopes[-1]
    ends = jnp.where(width > 0, left, 0), jnp.where(width > 0, right, 0)
    return _Line(right[-1], last_slope), ends


def _gather_first_axis(measured: Measured, can_be_peak: Array | bool) -> Measured:
    """Combine the measurements of several segments, or batches of them, along their first axis.

    The `total` values are added up. Of the `peak` values where `can_be_peak` is true, the largest
    is kept, or zero if that is larger.
    """
    largest = partial(jnp.max, axis=0, initial=0, where=can_be_peak)
    return measured._replace(
        peak=jax.tree.map(largest, measured.peak),
        total=jax.tree.map(partial(jnp.sum, axis=0), measured.total),
    )


def _raise_peak(peak: Array, value: Array, has_width: Array) -> Array:
    """Return the larger of `peak` and a segment's value, which counts as 0 if it has no width."""
    value = value * has_width.astype(value.dtype)
    return jnp.where(value > peak, value, peak)  # one instruction, unlike jnp.maximum


def _split_into_batches(array: Array, length: int) -> Array:
    """Reshape the first axis to (batches, `length`), and pad the last batch with zeros."""
    padding = [(0, -len(array) % length)] + [(0, 0)] * (array.ndim - 1)
    return jnp.pad(array, padding).reshape(-1, length, *array.shape[1:])
