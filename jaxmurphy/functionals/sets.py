"""Forecasts of a whole distribution: quantiles at several levels, and ensembles."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from jaxmurphy import losses
from jaxmurphy._utils.arrays import Values, as_floats, namespace
from jaxmurphy._utils.checks import as_array, require_flag, require_fraction
from jaxmurphy._utils.formatting import counted, short_repr
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.base import (
    ALL_LEVELS,
    Aspect,
    Functional,
    Several,
)
from jaxmurphy.functionals.built_in_presentations import (
    EnsemblePresentation,
    QuantileSetPresentation,
)
from jaxmurphy.functionals.fair import (
    LevelledMembers,
    attach_fair_levels,
    fair_levels,
    require_two_members,
)
from jaxmurphy.functionals.forecast_arrays import (
    add_last_axis_if_missing,
    count_members,
    sample_quantiles,
)
from jaxmurphy.functionals.points import Quantile

# Two levels are the same if they differ by less than this.
LEVEL_ROUNDING = 1e-6

# How many members an ensemble has when it is made from a sample, as a climatology is.
SAMPLE_MEMBERS = 50


@dataclass(frozen=True)
class QuantilePerColumn(Quantile):
    """A quantile whose `level` is an array, with one level for each column of a forecast."""

    def __post_init__(self) -> None:
        """Skip the check that the level is a single number."""


@dataclass(frozen=True)
class Distribution(Several):
    """The base of `Quantiles` and `Ensemble`, which are scored by twice their mean pinball loss."""

    level: float = field(default=math.nan, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        """Skip the check of the level, since a distribution has no single one."""

    @property
    def is_stepwise(self) -> bool:
        """Always true: as for a quantile, only the outcome's side of a threshold sets its cost."""
        return True

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        """Recast two forecasts as columns of quantiles, from which Murphy curves are computed.

        This is exact at all thresholds, so `reach`, the thresholds that are needed, is not used.
        """
        return self.aspects(benchmark, competitor, y)[0]

    def of_columns(self, aspect: Functional) -> Functional:
        """Return the `Quantiles` functional that scores forecasts recast as columns of quantiles.

        `aspect` is the functional of those columns, whose `level` holds the level of each.
        """
        return Quantiles(aspect.level)

    def _view_as_quantiles(
        self,
        benchmark: Values,
        competitor: Values,
        y: Values,
        levels: np.ndarray,
        shares: np.ndarray,
    ) -> Aspect:
        """Bundle two forecasts, whose columns are quantiles at `levels`, with the outcomes `y`.

        `shares` weigh the columns in the mean pinball loss. The result also marks the lower,
        central and upper thirds of the levels, so that each third can be tested on its own.
        """
        bands = {
            "lower levels": levels < 1 / 3,
            "central levels": (levels >= 1 / 3) & (levels <= 2 / 3),
            "upper levels": levels > 2 / 3,
        }
        quantile = QuantilePerColumn(levels)  # type: ignore[arg-type]
        return Aspect(quantile, benchmark, competitor, y[:, None], 2 * shares, ALL_LEVELS, bands)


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
        """Check any levels that were given, and store them as a tuple, which can be hashed."""
        if self.levels is None:
            return
        levels = as_array("levels", self.levels)
        if levels.ndim != 1 or not levels.size:
            raise InputError(
                f"levels must be one or more numbers in a list, got {short_repr(self.levels)}."
            )
        require_fraction("levels", levels)
        if (np.diff(np.sort(levels)) < LEVEL_ROUNDING).any():
            raise InputError(f"levels must all differ, got {levels.tolist()}.")
        object.__setattr__(self, "levels", tuple(levels.astype(float).tolist()))

    def __str__(self) -> str:
        return "the quantiles" if self.levels is None else counted(len(self.levels), "quantile")

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """Return each case's weighted interval score: twice its mean pinball loss."""
        _, x, y = as_floats(forecast, outcome)
        x = add_last_axis_if_missing(x, y)
        self._require_column_per_level("forecast", x)
        return 2 * losses.tick(x, y[..., None], np.array(self.levels, x.dtype)).mean(axis=-1)

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        """Return one view of the two forecasts: a quantile in each column, with equal weights."""
        benchmark = add_last_axis_if_missing(benchmark, y)
        competitor = add_last_axis_if_missing(competitor, y)
        self._require_column_per_level("benchmark", benchmark)
        self._require_column_per_level("competitor", competitor)
        shares = np.full(len(self.levels), 1 / len(self.levels))
        return [self._view_as_quantiles(benchmark, competitor, y, np.array(self.levels), shares)]

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple[Functional, dict[Hashable, np.ndarray]]:
        """Return quantiles with known levels, and the forecasts with a column for each level.

        `levels` are those of a table, if it gave any. `Quantiles()` adopts all of them, while
        `Quantiles([0.1, 0.9])` keeps just its own two columns of each forecast.
        """
        matrices = {name: x.reshape(len(x), -1) for name, x in forecasts.items()}
        if levels is None:
            for name, matrix in matrices.items():
                self._require_column_per_level(f'"{name}"', matrix)
            return self, matrices
        if self.levels is None:
            return Quantiles(levels), matrices
        columns = self.find_levels_in(levels)
        return self, {name: x[:, columns] for name, x in matrices.items()}

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        """Return the sample quantiles of each sorted row, with a column for each level."""
        return sample_quantiles(ordered, self.levels)

    def find_levels_in(self, levels: np.ndarray) -> np.ndarray:
        """Return the index of each of these quantiles' levels among a table's `levels`.

        Raises:
            InputError: if the table lacks one of them.
        """
        gaps = np.abs(np.subtract.outer(self.levels, levels))
        is_absent = gaps.min(axis=1) > LEVEL_ROUNDING
        if is_absent.any():
            raise InputError(
                f"the table has no level {self.levels[np.argmax(is_absent)]:g}. Its levels are "
                f"{', '.join(f'{level:g}' for level in levels)}."
            )
        return gaps.argmin(axis=1)

    def narrowed(self, forecasts: Sequence[np.ndarray]) -> tuple[Self, list[np.ndarray]] | None:
        """Return the functional and the forecasts at just the levels that every forecast gives.

        A forecast lacks a level if that column is all NaN. The result is None if none is shared.
        """
        if not any(np.isnan(x[0]).any() for x in forecasts):  # a full first row settles it quickly
            return self, list(forecasts)
        is_shared = np.all([~np.isnan(x).all(axis=0) for x in forecasts], axis=0)
        if is_shared.all():
            return self, list(forecasts)
        if not is_shared.any():
            return None
        return type(self)(np.array(self.levels)[is_shared]), [x[:, is_shared] for x in forecasts]

    def coverage(self, forecast: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
        """Mark the outcomes inside each central interval, from the narrowest to the widest.

        Each pair of levels that sum to 1 gives an interval: 0.05 and 0.95 give "coverage_90".
        """
        is_inside = {}
        for lower in np.argsort(self.levels)[::-1]:
            level = self.levels[lower]
            if level >= 0.5 - LEVEL_ROUNDING:
                continue
            name = f"coverage_{round(100 * (1 - 2 * level), 3):g}"
            is_mirror_level = np.abs(np.add(self.levels, level) - 1) < LEVEL_ROUNDING
            for upper in np.flatnonzero(is_mirror_level):
                is_inside[name] = (forecast[:, lower] <= outcome) & (outcome <= forecast[:, upper])
        return is_inside

    def _require_column_per_level(self, name: str, forecast: Values) -> None:
        """Raise if the levels are unknown, or the forecast has not one column for each."""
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
        """Check `fair`, and name the loss to match it."""
        require_flag("fair", self.fair)
        if self.fair:
            object.__setattr__(self, "loss_name", "fair CRPS")

    @property
    def decomposes(self) -> bool:
        """Whether the loss has a CORP decomposition. The plain CRPS has; the fair CRPS has not."""
        return not self.fair

    def __str__(self) -> str:
        return "the distribution"

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """Return the CRPS of each case, or the fair CRPS."""
        xp, x, y = as_floats(forecast, outcome)
        members = xp.sort(add_last_axis_if_missing(x, y), axis=-1)
        size = members.shape[-1]
        if self.fair:
            return LevelledMembers(0.5).loss(attach_fair_levels(members, size), y)
        levels = (np.arange(size) + 0.5) / size
        return 2 * losses.tick(members, y[..., None], levels.astype(members.dtype)).mean(axis=-1)

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        """Return one view of two ensembles, in which they have the same number of columns.

        Under the plain CRPS, the columns are quantiles on a shared grid of levels. The quantile
        functions of 2 and 3 members step at ⅓, ½ and ⅔, so they get four columns: one for each
        interval between steps, at its middle level and weighted by its width. Under the fair CRPS,
        each member keeps its own level.
        """
        x, z = _sort_members(benchmark, competitor, y)
        x_size, z_size = x.shape[-1], z.shape[-1]
        if self.fair:
            width = max(x_size, z_size)
            x, z = attach_fair_levels(x, width), attach_fair_levels(z, width)
            return [Aspect(LevelledMembers(0.5), x, z, y)]
        # The levels at which either quantile function steps, as multiples of 1 / denominator.
        denominator = x_size * z_size
        steps = np.union1d(np.arange(x_size + 1) * z_size, np.arange(z_size + 1) * x_size)
        steps = steps.astype(np.int32)
        if x_size != z_size:
            x, z = x[:, steps[:-1] // z_size], z[:, steps[:-1] // x_size]
        levels = (steps[1:] + steps[:-1]) / (2 * denominator)
        shares = np.diff(steps) / denominator
        return [self._view_as_quantiles(x, z, y, levels, shares)]

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        """Recast two ensembles as columns of quantiles, keeping their Murphy curves' difference.

        This is exact at all thresholds, so `reach`, the thresholds that are needed, has no effect.

        Under the fair CRPS, the two ensembles' levels may differ. Each member of either then gets a
        column, in which the other side forecasts the outcome itself and so has no loss.
        """
        if not self.fair:
            return super().curve(benchmark, competitor, y, reach)
        xp = namespace(benchmark, competitor)
        x, z = _sort_members(benchmark, competitor, y)
        sizes = [x.shape[1], z.shape[1]]
        levels = np.concatenate([fair_levels(size) for size in sizes])
        shares = 1 / np.repeat(sizes, sizes)
        padded_benchmark = xp.hstack([x, 0 * z + y[:, None]])
        padded_competitor = xp.hstack([0 * x + y[:, None], z])
        return self._view_as_quantiles(padded_benchmark, padded_competitor, y, levels, shares)

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple[Functional, dict[Hashable, np.ndarray]]:
        """Return this functional, and each forecast as a matrix with a column for each member.

        Raises:
            InputError: if the CRPS is to be fair, and a forecast has just one member.
        """
        if self.fair:
            for name, forecast in forecasts.items():
                size = count_members(forecast)
                if size > 0:  # a forecast with no values at all is merely missing
                    require_two_members(size, f'"{name}"')
        return self, {name: x.reshape(len(x), -1) for name, x in forecasts.items()}

    def of_points(self, points: np.ndarray) -> np.ndarray:
        """Turn point forecasts into ensembles of one member, or of two equal ones if `fair`."""
        return np.repeat(points[:, None], 2 if self.fair else 1, axis=1)

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        """Turn each row of sorted values into an ensemble of its quantiles at even levels."""
        return sample_quantiles(ordered, (np.arange(SAMPLE_MEMBERS) + 0.5) / SAMPLE_MEMBERS)

    def narrowed(self, forecasts: Sequence[np.ndarray]) -> tuple[Self, list[np.ndarray]]:
        """Return this functional, and each ensemble without its columns that are all NaN."""
        ensembles = []
        for forecast in forecasts:
            is_member = ~np.isnan(forecast).all(axis=0)
            ensembles.append(forecast if is_member.all() else forecast[:, is_member])
        return self, ensembles

    def coverage(self, forecast: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
        """Mark the outcomes inside the members' central 50% and 90% intervals.

        Member i of M is taken to lie at the level i / (M + 1). An interval is left out if the
        members are too few to reach its ends.
        """
        is_inside = {}
        for percent, fewest_members in [(50, 3), (90, 19)]:
            if forecast.shape[1] >= fewest_members:
                levels = [0.5 - percent / 200, 0.5 + percent / 200]
                low, high = np.quantile(forecast, levels, axis=1, method="weibull")
                is_inside[f"coverage_{percent}"] = (low <= outcome) & (outcome <= high)
        return is_inside


def _sort_members(benchmark: Values, competitor: Values, y: Values) -> tuple[Values, Values]:
    """Sort two ensembles' members on the last axis. A point forecast becomes an ensemble of one."""
    xp = namespace(benchmark, competitor)
    return (
        xp.sort(add_last_axis_if_missing(benchmark, y), axis=-1),
        xp.sort(add_last_axis_if_missing(competitor, y), axis=-1),
    )
