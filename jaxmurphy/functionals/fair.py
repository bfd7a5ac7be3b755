"""Ensembles under the fair CRPS of Ferro (2014).

For M sorted members, the fair CRPS is twice their mean pinball loss at the levels 0, 1 / (M − 1)
and so on up to 1. Ensembles of different sizes have different levels, so each member carries its
level with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.base import Several

# The entries on the last axis of a `LevelledMembers` forecast.
VALUE, LEVEL, WEIGHT = range(3)


def require_two_members(size: int, name: str = "a forecast") -> None:
    """Raise if an ensemble of this size, which the error calls `name`, has no fair CRPS."""
    if size < 2:
        raise InputError(
            f"{name} has one member, and the fair CRPS needs two to tell an ensemble's spread. "
            "Leave that forecast out, or use the plain CRPS."
        )


def fair_levels(size: int) -> np.ndarray:
    """Return the quantile levels at which the fair CRPS scores this many sorted members."""
    require_two_members(size)
    return np.arange(size) / (size - 1)


def attach_fair_levels(sorted_members: Values, width: int) -> Values:
    """Give each ensemble member the quantile level and the weight that it has in the fair CRPS.

    The result has shape (..., width, 3), with a value, a level and a weight on the last axis.

    If there are fewer members than `width`, some are repeated and their copies share their weight.
    Two ensembles of different sizes can thus be given one shape.
    """
    xp = namespace(sorted_members)
    size = sorted_members.shape[-1]
    member = np.arange(width, dtype=np.int32) * size // width
    copies = np.bincount(member)[member]
    levels = xp.asarray(fair_levels(size)[member], sorted_members.dtype)
    weights = xp.asarray(2 / size / copies, sorted_members.dtype)
    return xp.stack(xp.broadcast_arrays(sorted_members[..., member], levels, weights), axis=-1)


@dataclass(frozen=True)
class LevelledMembers(Several):
    """An ensemble whose members are each a value, a quantile level and a weight in the loss.

    `attach_fair_levels` makes such forecasts. The functional's own `level` has no effect.
    """

    def loss(self, forecast: Values, outcome: Values) -> Values:
        """Return the weighted sum of the members' pinball losses, each at its own level."""
        error = forecast[..., VALUE] - outcome[..., None]
        pinball_slope = (error > 0).astype(error.dtype) - forecast[..., LEVEL]
        return (forecast[..., WEIGHT] * pinball_slope * error).sum(axis=-1)

    def thresholded_values(self, forecast: Values) -> Values:
        """Return the members' values, without their levels and weights."""
        return forecast[..., VALUE]

    def clip_forecast(self, forecast: Values, low: Values, high: Values) -> Values:
        """Clip the members' values to a range, and keep their levels and weights."""
        xp = namespace(forecast)
        values = xp.clip(forecast[..., :LEVEL], low, high)
        return xp.concatenate([values, forecast[..., LEVEL:]], axis=-1)

    def part(self, forecast: Values, outcome: Values, low: Values, high: Values) -> Values:
        """Return the loss from the thresholds in a range, by clipping members and outcome to it."""
        xp = namespace(forecast, outcome, low)
        return self.loss(self.clip_forecast(forecast, low, high), xp.clip(outcome, low, high))

    def spread(self, x: Values, z: Values, unclipped: Sequence[Values]) -> Values:
        """Approximate the standard deviation of the loss difference of the ensembles `x` and `z`.

        It is taken to be that of the pinball losses of two medians, one at each ensemble's mean.
        `unclipped`, the ensembles before they were clipped to a range, is not used.
        """
        weighted_gaps = x[..., VALUE] * x[..., WEIGHT] - z[..., VALUE] * z[..., WEIGHT]
        return abs(weighted_gaps.sum(axis=-1)) / 4  # the weights sum to 2
