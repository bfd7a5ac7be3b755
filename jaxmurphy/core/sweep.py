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
from jaxmurphy.core.primitives import accumulate, row

# Events per turn of the CPU loop, which spreads the cost of a turn.
STRIDE = 8

# The size of each array of events × resamples in the form for accelerators.
BATCH_BYTES = 2**26

Pair = tuple[Array, Array]


class Measured(NamedTuple):
    """What a measure keeps of one segment, or a sweep of them all. Any field may be None."""

    peak: Any = None  # the largest over segments
    total: Any = None  # the sum over segments
    per_segment: Any = None  # a vector that is kept for every segment


# (values at the left end, values at the right end, width, this segment's extras) → Reading
Measure = Callable[[Array, Array, Array, Any], Measured]


def segment_ends(events: Events, multipliers: Array) -> tuple[Array, Array]:
    """Values just inside each segment's two ends, each of shape (events, columns)."""
    zeros = jnp.zeros_like(multipliers[0] * events.jump[0])
    return _ends_from((zeros, zeros), events, multipliers)[1]


def _ends_from(start: Pair, events: Events, multipliers: Array) -> tuple[Pair, Pair]:
    """From the value and the slope before some events: those after, and their segments' ends."""
    (value, slope), times = start, multipliers[events.period].astype(events.jump.dtype)
    jump, width = times * events.jump[:, None], events.width[:, None]
    if events.slope is None:
        left = right = accumulate(jump, value)
    else:
        slopes = accumulate(times * events.slope[:, None], slope)
        right, slope = accumulate(jump + slopes * width, value), slopes[-1]
        left = jump + jnp.concatenate([value[None], right[:-1]])
    return (right[-1], slope), (jnp.where(width > 0, left, 0), jnp.where(width > 0, right, 0))


def sweep_by_prefix_sums(
    events: Events, multipliers: Array, measure: Measure, extras: Any
) -> Measured:
    """The form for accelerators: whole arrays, over as many events at once as memory allows."""
    size, row_bytes = len(events.width), multipliers.shape[1] * events.jump.dtype.itemsize
    batches = -(-size * row_bytes // BATCH_BYTES)
    batched = jax.tree.map(
        partial(_in_rows, length=-(-size // batches)), (events._replace(used=None), extras)
    )

    def visit(start: Pair, batch: tuple[Events, Any]) -> tuple[Pair, Measured]:
        own, its_extras = batch
        state, ends = _ends_from(start, own, multipliers)
        readings = jax.vmap(measure)(*ends, own.width, its_extras)
        return state, _gathered(readings, own.width[:, None] > 0)

    zeros = jnp.zeros_like(multipliers[0] * events.jump[0])
    found = _gathered(lax.scan(visit, (zeros, zeros), batched)[1], True)
    return found._replace(
        per_segment=jax.tree.map(lambda x: x.reshape(-1, x.shape[-1])[:size], found.per_segment)
    )


def _gathered(readings: Measured, counts: Any) -> Measured:
    return readings._replace(
        peak=jax.tree.map(lambda x: jnp.max(x, axis=0, initial=0, where=counts), readings.peak),
        total=jax.tree.map(lambda x: jnp.sum(x, axis=0), readings.total),
    )


def sweep_by_loop(events: Events, multipliers: Array, measure: Measure, extras: Any) -> Measured:
    """The form for a CPU: a few vectors that stay in the cache, and only the events that matter."""
    size = len(events.width)
    columns = (events.period, events.jump, events.slope, events.width, extras)
    strides = jax.tree.map(partial(_in_rows, length=STRIDE), columns)

    def visit(value: Array, slope: Array, event: Any) -> tuple[Array, Array, Measured]:
        period, jump, bend, width, extra = event
        times = row(multipliers, period).astype(value.dtype)
        left = right = value + times * jump
        if bend is not None:
            slope = slope + times * bend
            right = left + slope * width
        return right, slope, measure(left, right, width, extra)

    def turn(index: Array, state: tuple[Array, Array, Measured]) -> tuple[Array, Array, Measured]:
        value, slope, (peak, total, each) = state
        stride = jax.tree.map(lambda x: row(x, index), strides)
        for step in range(STRIDE):
            event = jax.tree.map(lambda x, step=step: x[step], stride)
            value, slope, reading = visit(value, slope, event)
            peak = jax.tree.map(partial(_raised, counts=event[3] > 0), peak, reading.peak)
            total = jax.tree.map(jnp.add, total, reading.total)
            if each is not None:
                each = lax.dynamic_update_index_in_dim(
                    each, reading.per_segment, STRIDE * index + step, 0
                )
        return value, slope, Measured(peak, total, each)

    # Zeros shaped after a first visit vary over devices as the results do, for `shard_map`.
    zeros = jnp.zeros_like(multipliers[0] * events.jump[0])
    empty = jax.tree.map(
        jnp.zeros_like, visit(zeros, zeros, jax.tree.map(lambda x: x[0], columns))[2]
    )
    if empty.per_segment is not None:
        empty = empty._replace(
            per_segment=jnp.repeat(empty.per_segment[None], size + -size % STRIDE, axis=0)
        )
    *_, result = lax.fori_loop(0, -(-events.used // STRIDE), turn, (zeros, zeros, empty))
    counts = events.width[:, None] > 0
    return result._replace(
        per_segment=jax.tree.map(lambda x: x[:size] * counts, result.per_segment)
    )


def sweep(events: Events, multipliers: Array, measure: Measure, extras: Any) -> Measured:
    """Gather `measure` over the curve of each column of `multipliers`, of shape (periods, columns).

    The peak is at least zero, which is every curve's value beyond the data.
    """
    return lax.platform_dependent(
        cpu=lambda: sweep_by_loop(events, multipliers, measure, extras),
        default=lambda: sweep_by_prefix_sums(events, multipliers, measure, extras),
    )


def _raised(peak: Array, value: Array, counts: Array) -> Array:
    value = value * counts.astype(value.dtype)
    return jnp.where(value > peak, value, peak)  # one instruction, unlike jnp.maximum


def _in_rows(array: Array, length: int) -> Array:
    padding = [(0, -len(array) % length)] + [(0, 0)] * (array.ndim - 1)
    return jnp.pad(array, padding).reshape(-1, length, *array.shape[1:])
