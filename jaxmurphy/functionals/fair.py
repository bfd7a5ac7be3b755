"""Ensembles under the fair CRPS, which is twice the mean pinball loss of M sorted members at the
levels 0, 1 / (M − 1) and so on up to 1. Ensembles of different sizes thus share no levels.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxmurphy._utils.arrays import Values, namespace
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.base import Several


def count_members(ensemble: np.ndarray) -> int:
    """Return the size of an ensemble: the number of its columns that hold any finite value."""
    return int(np.isfinite(ensemble.reshape(len(ensemble), -1)).any(axis=0).sum())


def fair_levels(size: int, name: str = "a forecast") -> np.ndarray:
    if size < 2:
        raise InputError(
            f"{name} has one member, and the fair CRPS needs two to tell an ensemble's spread. "
            "Leave that forecast out, or use the plain CRPS."
        )
    return np.arange(size) / (size - 1)


@dataclass(frozen=True)
class WithOwnLevels(Several):
    """Each member is its value, its level and its share of the loss, on a last axis."""

    @staticmethod
    def of(ordered: Values, width: int) -> Values:
        """From sorted members. Some are repeated to fill the width, and divide their share."""
        xp, size = namespace(ordered), ordered.shape[-1]
        member = np.arange(width, dtype=np.int32) * size // width
        levels, shares = fair_levels(size)[member], 2 / size / np.bincount(member)[member]
        rest = (xp.asarray(x, ordered.dtype) for x in (levels, shares))
        return xp.stack(xp.broadcast_arrays(ordered[..., member], *rest), axis=-1)

    def loss(self, forecast: Values, outcome: Values) -> Values:
        error = forecast[..., 0] - outcome[..., None]
        side = (error > 0).astype(error.dtype) - forecast[..., 1]
        return (forecast[..., 2] * side * error).sum(axis=-1)

    def ranged(self, forecast: Values) -> Values:
        return forecast[..., 0]

    def clipped(self, forecast: Values, low: Values, high: Values) -> Values:
        xp = namespace(forecast)
        return xp.concatenate([xp.clip(forecast[..., :1], low, high), forecast[..., 1:]], axis=-1)

    def part(self, forecast: Values, outcome: Values, low: Values, high: Values) -> Values:
        xp = namespace(forecast, outcome, low)
        return self.loss(self.clipped(forecast, low, high), xp.clip(outcome, low, high))

    def spread(self, x: Values, z: Values, unclipped: Sequence[Values]) -> Values:
        """As for a median at each ensemble's mean."""
        return abs((x[..., 0] * x[..., 2] - z[..., 0] * z[..., 2]).sum(axis=-1)) / 4
