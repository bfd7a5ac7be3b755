"""Forecasts of a whole distribution: quantiles at several levels, and ensembles."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from jaxmurphy import losses
from jaxmurphy._utils.arrays import Values, as_floats, namespace
from jaxmurphy._utils.checks import as_array, require_flag, require_fraction
from jaxmurphy._utils.formatting import brief, counted
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.base import (
    Aspect,
    Functional,
    Several,
    sample_quantiles,
    with_last_axis,
)
from jaxmurphy.functionals.built_in_presentations import (
    EnsemblePresentation,
    QuantileSetPresentation,
)
from jaxmurphy.functionals.fair import WithOwnLevels, count_members, fair_levels
from jaxmurphy.functionals.points import Quantile

# Two levels are the same if they differ by less than this.
LEVEL_ROUNDING = 1e-6


@dataclass(frozen=True)
class AtLevels(Quantile):
    """A quantile whose level is an array, with one for each column."""

    def __post_init__(self) -> None:
        pass


@dataclass(frozen=True)
class Distribution(Several):
    """A set of quantiles, whose standard loss is twice their mean pinball loss."""

    level: float = field(default=math.nan, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        pass

    @property
    def is_stepwise(self) -> bool:
        return True

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        return self.aspects(benchmark, competitor, y)[0]

    def of_columns(self, aspect: Functional) -> Functional:
        return Quantiles(aspect.level)

    def _aspect(
        self, benchmark: Values, competitor: Values, y: Values, levels: np.ndarray, shares: Any
    ) -> Aspect:
        bands = {
            "lower levels": levels < 1 / 3,
            "central levels": (levels >= 1 / 3) & (levels <= 2 / 3),
            "upper levels": levels > 2 / 3,
        }
        quantile: Any = AtLevels(levels)  # type: ignore[arg-type]
        return Aspect(quantile, benchmark, competitor, y[:, None], 2 * shares, "all levels", bands)


@dataclass(frozen=True)
class Quantiles(Distribution):
    """Quantiles at several `levels`, which lie on a forecast's last axis.

    The standard loss is twice the mean pinball loss: the weighted interval score of Bracher, Ray,
    Gneiting and Reich (2021). A Murphy curve's area is its mean.

    Args:
        levels: in the order of that axis. For a table they may be left to a column of levels, or to
            the columns' names.

    Raises:
        InputError: if a level repeats, or is outside (0, 1).

    >>> float(Quantiles([0.25, 0.75]).loss([1, 3], 5))
    2.5
    """

    levels: Any = field(default=None, metadata={"static": True})

    loss_name = "weighted interval score"
    column_names = "levels"
    presentation_class = QuantileSetPresentation

    def __post_init__(self) -> None:
        if self.levels is None:
            return
        levels = as_array("levels", self.levels)
        if levels.ndim != 1 or not levels.size:
            raise InputError(
                f"levels must be one or more numbers in a list, got {brief(self.levels)}."
            )
        require_fraction("levels", levels)
        if (np.diff(np.sort(levels)) < LEVEL_ROUNDING).any():
            raise InputError(f"levels must all differ, got {levels.tolist()}.")
        object.__setattr__(self, "levels", tuple(levels.astype(float).tolist()))

    def __str__(self) -> str:
        return "the quantiles" if self.levels is None else counted(len(self.levels), "quantile")

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        _, x, y = as_floats(forecast, outcome)
        x = self._checked("forecast", with_last_axis(x, y))
        return 2 * losses.tick(x, y[..., None], np.array(self.levels, x.dtype)).mean(axis=-1)

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        x = self._checked("benchmark", with_last_axis(benchmark, y))
        z = self._checked("competitor", with_last_axis(competitor, y))
        shares = np.full(len(self.levels), 1 / len(self.levels))
        return [self._aspect(x, z, y, np.array(self.levels), shares)]

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple[Functional, dict[Hashable, np.ndarray]]:
        wide = {name: x.reshape(len(x), -1) for name, x in forecasts.items()}
        if levels is None:
            return self, {name: self._checked(f'"{name}"', x) for name, x in wide.items()}
        if self.levels is None:
            return Quantiles(levels), wide
        columns = self.places_among(levels)
        return self, {name: x[:, columns] for name, x in wide.items()}

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        return sample_quantiles(ordered, self.levels)

    def places_among(self, levels: np.ndarray) -> np.ndarray:
        """Where each of these quantiles' levels stands among those of a table."""
        gaps = np.abs(np.subtract.outer(self.levels, levels))
        if (absent := gaps.min(axis=1) > LEVEL_ROUNDING).any():
            raise InputError(
                f"the table has no level {self.levels[np.argmax(absent)]:g}. Its levels are "
                f"{', '.join(f'{level:g}' for level in levels)}."
            )
        return gaps.argmin(axis=1)

    def narrowed(self, forecasts: Sequence[np.ndarray]) -> tuple[Self, list[np.ndarray]] | None:
        if not any(np.isnan(x[0]).any() for x in forecasts):  # a short cut
            return self, list(forecasts)
        shared = np.all([~np.isnan(x).all(axis=0) for x in forecasts], axis=0)
        if shared.all():
            return self, list(forecasts)
        if not shared.any():
            return None
        return type(self)(np.array(self.levels)[shared]), [x[:, shared] for x in forecasts]

    def coverage(self, forecast: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
        found = {}
        for lower in np.argsort(self.levels)[::-1]:
            level = self.levels[lower]
            for upper in np.flatnonzero(np.abs(np.add(self.levels, level) - 1) < LEVEL_ROUNDING):
                if level < 0.5 - LEVEL_ROUNDING:
                    inside = (forecast[:, lower] <= outcome) & (outcome <= forecast[:, upper])
                    found[f"coverage_{round(100 * (1 - 2 * level), 3):g}"] = inside
        return found

    def _checked(self, name: str, forecast: Values) -> Values:
        if self.levels is None:
            raise InputError(
                "these quantiles have no levels. Give them, as in jm.Quantiles([0.1, 0.5, 0.9]), "
                "or name a table's column of levels with --level (level= in Python)."
            )
        if forecast.shape[-1] != len(self.levels):
            raise InputError(
                f"{name} must have {counted(len(self.levels), 'number')} for each case, one for "
                f"each level, got shape {forecast.shape}."
            )
        return forecast


@dataclass(frozen=True)
class Ensemble(Distribution):
    """Members or samples, which lie on a forecast's last axis, in any order and any number.

    M sorted members are the quantiles at the levels (i − ½) / M. The standard loss is then exactly
    the CRPS, and a Murphy curve's area is its mean. A point forecast is an ensemble of one.

    Args:
        fair: judge the distribution that the members were drawn from, by the fair CRPS of Ferro
            (2014), so that a small ensemble is not punished for its size. It takes two members.

    Raises:
        InputError: if `fair` is neither True nor False.

    >>> float(Ensemble().loss([3, 1], 5)), float(Ensemble(fair=True).loss([3, 1], 5))
    (2.5, 2.0)
    """

    fair: bool = field(default=False, metadata={"static": True})

    loss_name = "CRPS"
    presentation_class = EnsemblePresentation

    def __post_init__(self) -> None:
        require_flag("fair", self.fair)
        if self.fair:
            object.__setattr__(self, "loss_name", "fair CRPS")

    @property
    def decomposes(self) -> bool:
        return not self.fair

    def __str__(self) -> str:
        return "the distribution"

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        xp, x, y = as_floats(forecast, outcome)
        x = xp.sort(with_last_axis(x, y), axis=-1)
        if self.fair:
            return WithOwnLevels(0.5).loss(WithOwnLevels.of(x, x.shape[-1]), y)
        levels = (np.arange(x.shape[-1]) + 0.5) / x.shape[-1]
        return 2 * losses.tick(x, y[..., None], levels.astype(x.dtype)).mean(axis=-1)

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        xp = namespace(benchmark, competitor)
        x, z = (xp.sort(with_last_axis(members, y), axis=-1) for members in (benchmark, competitor))
        m, k = x.shape[-1], z.shape[-1]
        if self.fair:
            x, z = (WithOwnLevels.of(members, max(m, k)) for members in (x, z))
            return [Aspect(WithOwnLevels(0.5), x, z, y)]
        # Both quantile functions are constant between the steps of their merged grids.
        steps = np.union1d(np.arange(m + 1) * k, np.arange(k + 1) * m).astype(np.int32)
        if m != k:
            x, z = x[:, steps[:-1] // k], z[:, steps[:-1] // m]
        levels, shares = (steps[1:] + steps[:-1]) / (2 * m * k), np.diff(steps) / (m * k)
        return [self._aspect(x, z, y, levels, shares)]

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        if not self.fair:
            return super().curve(benchmark, competitor, y, reach)
        # Each member is set against the outcome, which has no loss at any level.
        xp = namespace(benchmark, competitor)
        x, z = (xp.sort(with_last_axis(members, y), axis=-1) for members in (benchmark, competitor))
        sizes = [x.shape[1], z.shape[1]]
        levels = np.concatenate([fair_levels(size) for size in sizes])
        first, second = xp.hstack([x, 0 * z + y[:, None]]), xp.hstack([0 * x + y[:, None], z])
        return self._aspect(first, second, y, levels, 1 / np.repeat(sizes, sizes))

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple[Functional, dict[Hashable, np.ndarray]]:
        for name, x in forecasts.items() if self.fair else []:
            fair_levels(count_members(x) or 2, f'"{name}"')
        return self, {name: x.reshape(len(x), -1) for name, x in forecasts.items()}

    def of_points(self, points: np.ndarray) -> np.ndarray:
        return np.repeat(points[:, None], 1 + self.fair, axis=1)

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        """As 50 members, at evenly spaced levels."""
        return sample_quantiles(ordered, (np.arange(50) + 0.5) / 50)

    def narrowed(self, forecasts: Sequence[np.ndarray]) -> tuple[Self, list[np.ndarray]]:
        own = [~np.isnan(x).all(axis=0) for x in forecasts]
        return self, [
            x if kept.all() else x[:, kept] for x, kept in zip(forecasts, own, strict=True)
        ]

    def coverage(self, forecast: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
        found = {}
        for percent, fewest in (50, 3), (90, 19):
            if forecast.shape[1] >= fewest:  # member i of M lies at the level i / (M + 1)
                levels = [0.5 - percent / 200, 0.5 + percent / 200]
                low, high = np.quantile(forecast, levels, axis=1, method="weibull")
                found[f"coverage_{percent}"] = (low <= outcome) & (outcome <= high)
        return found
