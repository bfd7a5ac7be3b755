"""The exact curve of every resample, in one pass over the sorted events.

Running sums of `multiplier[period] × jump` and `× slope` give a curve at both ends of every
segment. A *measure* says what to keep of each segment, and the sweep gathers it. Resamples lie on
the last axis.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy.core.events import Events
from jaxmurphy.core.primitives import accumulate, row

# Events per turn of the CPU loop, which spreads the cost of a turn.
STRIDE = 4


class Reading(NamedTuple):
    """What a measure keeps of one segment, or a sweep of them all. Any field may be None."""

    peak: Any = None  # the largest over segments
    total: Any = None  # the sum over segments
    each: Any = None  # a vector that is kept for every segment


# (values at the left end, values at the right end, width, this segment's extras) → Reading
Measure = Callable[[Array, Array, Array, Any], Reading]


def segment_ends(events: Events, multipliers: Array) -> tuple[Array, Array]:
    """Values just inside each segment's two ends, each of shape (events, columns)."""
    times = multipliers[events.period].astype(events.jump.dtype)
    jump, width = times * events.jump[:, None], events.width[:, None]
    if events.slope is None:
        left = right = accumulate(jump)
    else:
        right = accumulate(jump + accumulate(times * events.slope[:, None]) * width)
        left = jump + jnp.pad(right[:-1], ((1, 0), (0, 0)))
    return jnp.where(width > 0, left, 0), jnp.where(width > 0, right, 0)


def sweep_by_prefix_sums(
    events: Events, multipliers: Array, measure: Measure, extras: Any
) -> Reading:
    """The form for accelerators: whole arrays, and no loop over events."""
    readings = jax.vmap(measure)(*segment_ends(events, multipliers), events.width, extras)
    counts = events.width[:, None] > 0
    return Reading(
        peak=jax.tree.map(lambda x: jnp.max(x, axis=0, initial=0, where=counts), readings.peak),
        total=jax.tree.map(lambda x: jnp.sum(x, axis=0), readings.total),
        each=readings.each,
    )


def sweep_by_loop(events: Events, multipliers: Array, measure: Measure, extras: Any) -> Reading:
    """The form for a CPU: a few vectors that stay in the cache, and only the events that matter."""
    size = len(events.width)
    columns = (events.period, events.jump, events.slope, events.width, extras)
    strides = jax.tree.map(_in_strides, columns)

    def visit(value: Array, slope: Array, event: Any) -> tuple[Array, Array, Reading]:
        period, jump, bend, width, extra = event
        times = row(multipliers, period).astype(value.dtype)
        left = right = value + times * jump
        if bend is not None:
            slope = slope + times * bend
            right = left + slope * width
        return right, slope, measure(left, right, width, extra)

    def turn(index: Array, state: tuple[Array, Array, Reading]) -> tuple[Array, Array, Reading]:
        value, slope, (peak, total, each) = state
        stride = jax.tree.map(lambda x: row(x, index), strides)
        for step in range(STRIDE):
            event = jax.tree.map(lambda x, step=step: x[step], stride)
            value, slope, reading = visit(value, slope, event)
            if peak is not None:
                peak = jnp.where((event[3] > 0) & (reading.peak > peak), reading.peak, peak)
            if total is not None:
                total = total + reading.total
            if each is not None:
                each = lax.dynamic_update_index_in_dim(each, reading.each, STRIDE * index + step, 0)
        return value, slope, Reading(peak, total, each)

    # Zeros shaped after a first visit vary over devices as the results do, for `shard_map`.
    zeros = jnp.zeros_like(multipliers[0] * events.jump[0])
    empty = jax.tree.map(
        jnp.zeros_like, visit(zeros, zeros, jax.tree.map(lambda x: x[0], columns))[2]
    )
    if empty.each is not None:
        empty = empty._replace(each=jnp.repeat(empty.each[None], size + -size % STRIDE, axis=0))
    *_, result = lax.fori_loop(0, -(-events.used // STRIDE), turn, (zeros, zeros, empty))
    counts = events.width[:, None] > 0
    return result._replace(each=jax.tree.map(lambda x: x[:size] * counts, result.each))


def sweep(events: Events, multipliers: Array, measure: Measure, extras: Any) -> Reading:
    """Gather `measure` over the curve of each column of `multipliers`, of shape (periods, columns).

    The peak is at least zero, which is every curve's value beyond the data.
    """
    return lax.platform_dependent(
        cpu=lambda: sweep_by_loop(events, multipliers, measure, extras),
        default=lambda: sweep_by_prefix_sums(events, multipliers, measure, extras),
    )


def _in_strides(array: Array) -> Array:
    padding = [(0, -len(array) % STRIDE)] + [(0, 0)] * (array.ndim - 1)
    return jnp.pad(array, padding).reshape(-1, STRIDE, *array.shape[1:])
