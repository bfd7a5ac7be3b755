"""The Murphy difference, summed over rows, as line segments: exact, or through a grid."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy.core.events import Events, Rows, find_events, flatten_to_points, in_precision
from jaxmurphy.core.sweep import Measure, Measured, segment_ends, sweep
from jaxmurphy.functionals import Functional

# A chunk of the grid holds at most this many losses.
GRID_CELLS = 2**22


class ExactCurve(NamedTuple):
    """The curve at every threshold, known by the events at which it jumps or bends."""

    events: Events

    @property
    def position(self) -> Array:
        """The threshold at which each segment starts."""
        return self.events.position

    @property
    def width(self) -> Array:
        """The length of each segment, or zero where no row's two forecasts lie on either side."""
        return self.events.width

    def magnitude(self) -> Array:
        """Return the sum of the absolute jumps, to which rounding errors are in proportion."""
        return jnp.sum(jnp.abs(self.events.jump))

    def observed_ends(self) -> Array:
        """Return the sample's own curve at both ends of each segment, of shape (segments, 2)."""
        # The sample is a "resample" in which all rows form one period, whose multiplier is 1.
        in_one_period = self.events._replace(period=jnp.zeros_like(self.events.period))
        return jnp.hstack(segment_ends(in_one_period, jnp.ones((1, 1), jnp.int8)))

    def sweep(self, multipliers: Array, measure: Measure, extras: Any) -> Measured:
        """Call `measure` on each line segment of each resample's curve, and combine the results.

        Each column of `multipliers` is one resample, with a weight for each period. `measure` gets
        a segment's two end heights, its width and its row of `extras`. Its `peak` values are
        maximised over the segments, and its `total` values are added up.
        """
        return sweep(self.events, multipliers, measure, extras)


class GridCurve(NamedTuple):
    """The curve at some sorted thresholds, joined by straight lines."""

    rows: Rows
    functional: Functional
    position: Array  # the thresholds, each of which starts a segment

    @property
    def width(self) -> Array:
        """The distance from each threshold to the next. The last segment has no width."""
        return jnp.diff(self.position, append=self.position[-1:])

    def magnitude(self) -> Array:
        """Return the size of the curve's sums, to which rounding errors are in proportion.

        That is the sum of the rows' absolute loss differences, at the threshold where it is
        largest.
        """
        return jnp.max(self._map_thresholds(lambda differences: jnp.sum(jnp.abs(differences))))

    def observed_ends(self) -> Array:
        """Return the sample's own curve at both ends of each segment, of shape (segments, 2)."""
        heights = self._map_thresholds(jnp.sum)
        return jnp.stack([heights, jnp.append(heights[1:], heights[-1])], axis=1)

    def sweep(self, multipliers: Array, measure: Measure, extras: Any) -> Measured:
        """Call `measure` on each line segment of each resample's curve, and combine the results.

        Each column of `multipliers` is one resample, with a weight for each period. `measure` gets
        a segment's two end heights, its width and its row of `extras`. Its `peak` values are
        maximised over the segments, and its `total` values are added up. Unlike that of an exact
        curve, the peak can be negative.
        """
        multipliers = multipliers.astype(self.position.dtype)

        def resample_height(differences: Array) -> Array:
            """Return each resample's height at a threshold, from the rows' differences there."""
            by_period = jax.ops.segment_sum(differences, self.rows.period, len(multipliers))
            return jnp.matmul(by_period, multipliers, precision="highest")

        left = self._map_thresholds(resample_height)
        right = jnp.vstack([left[1:], left[-1]])
        measured = jax.vmap(measure)(left, right, self.width, extras)
        return measured._replace(
            peak=jax.tree.map(partial(jnp.max, axis=0), measured.peak),
            total=jax.tree.map(partial(jnp.sum, axis=0), measured.total),
        )

    def _map_thresholds(self, function: Callable[[Array], Array]) -> Array:
        """Call `function` on the rows' weighted loss differences at each threshold, and stack."""
        benchmark, competitor, outcome, weight, _ = self.rows
        functional = in_precision(self.functional, outcome)

        def apply_at(threshold: Array) -> Array:
            """Call `function` on each row's weighted difference of extremal losses here."""
            sign = (threshold < benchmark).astype(outcome.dtype) - (threshold < competitor)
            return function(weight * sign * functional.identification(threshold, outcome))

        thresholds_at_once = max(1, min(GRID_CELLS // len(outcome), len(self.position)))
        return lax.map(apply_at, self.position, batch_size=thresholds_at_once)


Curve = ExactCurve | GridCurve


def difference_curve(rows: Rows, functional: Functional, thresholds: Array | None = None) -> Curve:
    """Return the curve that shows, at each decision threshold, how far the competitor is ahead.

    Its height is the weighted sum over rows of the benchmark's extremal loss less the competitor's.
    An extremal loss is the cost of a forecast that falls on the other side of the threshold from
    the outcome. The curve is exact, unless `thresholds` gives the only points at which to evaluate
    it.
    """
    rows, functional = flatten_to_points(rows, functional, thresholds)
    if thresholds is None:
        return ExactCurve(find_events(rows, functional))
    return GridCurve(rows, functional, jnp.sort(thresholds.astype(rows.outcome.dtype)))
