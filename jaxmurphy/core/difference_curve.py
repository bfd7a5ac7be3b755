"""The summed loss difference as line segments: exact, or through a grid of thresholds."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy.core.events import Events, Rows, find_events, in_precision, pointwise
from jaxmurphy.core.sweep import Measure, Measured, segment_ends, sweep
from jaxmurphy.functionals import Functional

# A chunk of the grid holds at most this many losses.
GRID_CELLS = 2**22


class ExactCurve(NamedTuple):
    """The curve at every threshold, from the sweep."""

    events: Events

    @property
    def position(self) -> Array:
        return self.events.position

    @property
    def width(self) -> Array:
        return self.events.width

    def magnitude(self) -> Array:
        """The size of all that is summed, to which rounding errors are in proportion."""
        return jnp.sum(jnp.abs(self.events.jump))

    def observed_ends(self) -> Array:
        """The sample's own curve at the two ends of each segment, of shape (segments, 2)."""
        once = self.events._replace(period=jnp.zeros_like(self.events.period))
        return jnp.hstack(segment_ends(once, jnp.ones((1, 1), jnp.int8)))

    def sweep(self, multipliers: Array, measure: Measure, extras: Any) -> Measured:
        return sweep(self.events, multipliers, measure, extras)


class GridCurve(NamedTuple):
    """The curve at sorted thresholds, joined by lines: losses vmapped over the grid."""

    rows: Rows
    functional: Functional
    position: Array

    @property
    def width(self) -> Array:
        return jnp.diff(self.position, append=self.position[-1:])

    def magnitude(self) -> Array:
        return jnp.max(self._over_grid(lambda differences: jnp.sum(jnp.abs(differences))))

    def observed_ends(self) -> Array:
        values = self._over_grid(jnp.sum)
        return jnp.stack([values, jnp.append(values[1:], values[-1])], axis=1)

    def sweep(self, multipliers: Array, measure: Measure, extras: Any) -> Measured:
        times = multipliers.astype(self.position.dtype)

        def resampled(differences: Array) -> Array:  # one matrix product, once it is vmapped
            by_period = jax.ops.segment_sum(differences, self.rows.period, len(times))
            return jnp.matmul(by_period, times, precision="highest")

        left = self._over_grid(resampled)
        readings = jax.vmap(measure)(left, jnp.vstack([left[1:], left[-1]]), self.width, extras)
        return readings._replace(
            peak=jax.tree.map(lambda x: jnp.max(x, axis=0), readings.peak),
            total=jax.tree.map(lambda x: jnp.sum(x, axis=0), readings.total),
        )

    def _over_grid(self, function: Any) -> Array:
        benchmark, competitor, y, weight, _ = self.rows
        functional = in_precision(self.functional, y)

        def at(threshold: Array) -> Array:
            sign = (threshold < benchmark).astype(y.dtype) - (threshold < competitor)
            return function(weight * sign * functional.identification(threshold, y))

        chunk = max(1, min(GRID_CELLS // len(y), len(self.position)))
        return lax.map(at, self.position, batch_size=chunk)


Curve = ExactCurve | GridCurve


def difference_curve(rows: Rows, functional: Functional, thresholds: Array | None = None) -> Curve:
    """The sum over rows of the benchmark's extremal loss less the competitor's."""
    rows, functional = pointwise(rows, functional, thresholds)
    if thresholds is None:
        return ExactCurve(find_events(rows, functional))
    return GridCurve(rows, functional, jnp.sort(thresholds.astype(rows.outcome.dtype)))
