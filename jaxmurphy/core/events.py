"""Rows as sorted events: the thresholds at which the loss difference jumps or bends.

At a threshold θ, one row's difference of extremal losses is
`(1{θ < benchmark} − 1{θ < competitor}) · V(θ, y)`, where V is the functional's identification
function and y is the outcome. So it is zero except between the two forecasts. The row *opens* at
the lower forecast, follows the knots of V, and *closes* at the higher forecast.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxmurphy._utils.arrays import Values
from jaxmurphy.core.primitives import running_sums, sorting_order
from jaxmurphy.functionals import Functional, Knot
from jaxmurphy.functionals.base import Aspect


class Rows(NamedTuple):
    """Two forecasts and their outcomes. A row of weight zero, such as padding, has no effect."""

    benchmark: Values
    competitor: Values
    outcome: Values
    weight: Values
    period: Values  # the number of each row's period; rows that share one are resampled together

    @classmethod
    def from_series(cls, benchmark: Array, competitor: Array, outcome: Array) -> "Rows":
        """Return rows of equal weight, each of which is a period of its own."""
        period = jnp.arange(len(outcome), dtype=jnp.int32)
        return cls(benchmark, competitor, outcome, jnp.ones_like(outcome), period)

    def seen_as(self, aspect: Aspect) -> "Rows":
        """Return these rows with the forecasts and outcomes of `aspect` in place of their own.

        An aspect is the same forecasts recast in a simpler form, such as two ensembles as columns
        of quantiles. If it weights its columns, each row's weight becomes one weight for each
        column.
        """
        weight = self.weight
        if aspect.weight is not None:
            weight = weight[:, None] * aspect.weight.astype(weight.dtype)
        return Rows(aspect.benchmark, aspect.competitor, aspect.outcome, weight, self.period)


class Events(NamedTuple):
    """Events in order of position. Each starts a segment of the curve, which runs to the next."""

    position: Array
    width: Array  # of the segment; zero if it has no length, or if no row is open on it
    jump: Array
    slope: Array | None  # the change of slope; None for a step function
    period: Array  # that of the row which the event belongs to
    used: Values  # the events after this many have no effect


def in_precision(functional: Functional, like: Array) -> Functional:
    """Cast the functional's parameters to the dtype of `like`, so that they promote nothing."""
    return jax.tree.map(lambda value: jnp.asarray(value, like.dtype), functional)


def flatten_to_points(
    rows: Rows, functional: Functional, thresholds: Array | None
) -> tuple[Rows, Functional]:
    """Rewrite forecasts of several numbers as rows of one number each, and give their functional.

    For example, a set of quantiles becomes a weighted row for each level, all in the same period.
    The new rows have the same Murphy difference, which is the gap between the two forecasts' losses
    at each threshold. That holds at least as far out as the `thresholds`, or by default the
    outcomes. Forecasts of one number are returned as they are.
    """
    if not functional.is_vector:
        return rows, functional
    reach = rows.outcome if thresholds is None else thresholds
    functional = in_precision(functional, rows.outcome)
    aspect = functional.curve(rows.benchmark, rows.competitor, rows.outcome, reach)
    wide_rows = rows.seen_as(aspect)._replace(period=rows.period[:, None])

    def flatten(values: Values) -> Array:
        return jnp.broadcast_to(values, wide_rows.benchmark.shape).ravel()

    return jax.tree.map(flatten, (wide_rows, in_precision(aspect.functional, rows.outcome)))


def find_events(rows: Rows, functional: Functional) -> Events:
    """List, in order, the thresholds at which the rows' summed loss difference jumps or bends.

    Each is an *event*. A row's loss difference is zero except between its two forecasts. So the row
    gives an opening event at the lower forecast, a closing event at the higher, and an event for
    each knot: a point, such as the outcome, at which the functional's loss jumps or bends.

    An event is inactive if its row has no weight, or it is a knot outside the two forecasts.
    Inactive events are kept, so that the shapes are static. They come last, and have no jump or
    slope.
    """
    benchmark, competitor, outcome, weight, period = rows
    functional = in_precision(functional, outcome)
    low, high = jnp.minimum(benchmark, competitor), jnp.maximum(benchmark, competitor)
    sign = (benchmark > competitor).astype(outcome.dtype) - (benchmark < competitor)
    signed_weight = weight * sign
    knots = functional.knots(outcome)
    opening, closing = _open_and_close(functional, knots, low, high, outcome)

    has_weight = weight > 0
    kinds = [(opening, has_weight), (closing, has_weight)]
    for knot in knots:
        kinds.append((knot, has_weight & (low < knot.position) & (knot.position < high)))
    positions, jumps, slopes = [], [], []
    for event, is_active in kinds:
        positions.append(jnp.where(is_active, event.position, jnp.inf))
        jumps.append(jnp.where(is_active, signed_weight * event.jump, 0))
        slopes.append(jnp.where(is_active, signed_weight * event.slope, 0))

    sort_key = jnp.concatenate(positions)
    order = sorting_order(sort_key)
    # Inactive events are moved from infinity onto the last active one.
    position = jnp.minimum(sort_key[order], jnp.max(jnp.where(has_weight, high, -jnp.inf)))
    differs = (signed_weight != 0).astype(jnp.int32)
    change_in_open_rows = jnp.concatenate([differs, -differs] + [0 * differs] * len(knots))
    open_rows = running_sums(change_in_open_rows[order])
    return Events(
        position=position,
        width=jnp.where(open_rows > 0, jnp.diff(position, append=position[-1:]), 0),
        jump=jnp.concatenate(jumps)[order],
        slope=None if functional.first_slope() is None else jnp.concatenate(slopes)[order],
        period=jnp.tile(period, len(kinds))[order],
        used=jnp.sum(sort_key < jnp.inf, dtype=jnp.int32),
    )


def _open_and_close(
    functional: Functional, knots: list[Knot], low: Array, high: Array, outcome: Array
) -> tuple[Knot, Knot]:
    """Return how a row's loss difference starts at its `low` forecast and ends at its `high` one.

    Between the two it follows the identification function V(θ, y), which jumps or bends at the
    `knots`. The opening adds V's value and slope just right of `low`. The closing takes away its
    value and slope just left of `high`.
    """
    first_slope = functional.first_slope()
    leftmost_slope = jnp.full_like(outcome, 0 if first_slope is None else first_slope)
    slope_after_low = slope_before_high = leftmost_slope
    jumps_at_high = []
    for knot in knots:
        slope_after_low += jnp.where(knot.position <= low, knot.slope, 0)
        slope_before_high += jnp.where(knot.position < high, knot.slope, 0)
        jumps_at_high.append(jnp.where(knot.position == high, knot.jump, 0))
    value_before_high = functional.identification(high, outcome) - sum(jumps_at_high)
    opening = Knot(low, functional.identification(low, outcome), slope_after_low)
    return opening, Knot(high, -value_before_high, -slope_before_high)
