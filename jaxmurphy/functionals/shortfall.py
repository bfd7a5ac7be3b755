"""Value at risk and expected shortfall, which can be scored only together."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jaxmurphy._utils.arrays import Values, as_floats, namespace
from jaxmurphy._utils.checks import is_traced
from jaxmurphy._utils.type_aliases import Numbers
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.base import Aspect, Functional, Several
from jaxmurphy.functionals.built_in_presentations import ShortfallPresentation
from jaxmurphy.functionals.points import Mean, Quantile

# For the scan, an outcome beyond the value at risk passes it by at least this share on average, as
# a normal tail does. The excess varies, which multiplies the variance of a loss by about this much.
LEAST_EXCESS = 0.15
EXCESS_VARIANCE = 3


@dataclass(frozen=True)
class Shortfall(Several):
    """The value at risk and the expected shortfall at `level`, in that order on the last axis.

    The standard loss is FZ0, of Patton, Ziegel and Chen (2019), and the Murphy curve is that of
    Ziegel, Krüger, Jordan and Fasciati (2020). The only test is the scan.

    Args:
        level: below ½ for returns and their lower tail, where the shortfall is negative; above ½
            for losses and their upper tail.

    Raises:
        InputError: if `level` is outside (0, 1).

    >>> float(Shortfall(0.25).loss([-1, -1], -2))
    4.0
    """

    loss_name = "FZ0 loss"
    column_names = "risk"
    loss_can_be_negative = True
    presentation_class = ShortfallPresentation

    def __str__(self) -> str:
        return f"the {self.level:g} value at risk and shortfall"

    @property
    def tail(self) -> Values:
        """−1 for the lower tail, and 1 for the upper."""
        return 2 * (self.level > 0.5) - 1

    @property
    def open_end(self) -> int:
        return self.tail

    @property
    def chance(self) -> Values:
        """That of an outcome beyond the value at risk."""
        return namespace(self.level).minimum(self.level, 1 - self.level)

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        _, x, y = as_floats(forecast, outcome)
        _require_two("forecast", x)
        if not is_traced(x) and not is_traced(self.level):
            for bad, rule in zip(
                self.broken(np.asarray(x)), self.presentation.forecast_rules(), strict=True
            ):
                if bad.any():
                    place = tuple(np.argwhere(bad)[0].tolist())
                    at = f" at position {', '.join(map(str, place))}" if place else ""
                    raise InputError(
                        f"forecast must {rule}, got {np.asarray(x)[place].tolist()}{at}."
                    )
        return self._fz0(x, y)

    def _fz0(self, forecast: Values, y: Values) -> Values:
        xp, shortfall = namespace(forecast, y), forecast[..., 1]
        return self._realised(forecast, y) / shortfall + xp.log(abs(shortfall)) - 1

    def _realised(self, forecast: Values, y: Values) -> Values:
        """A value whose mean is the shortfall, if the value at risk is right."""
        xp, at_risk = namespace(forecast, y), forecast[..., 0]
        chance = xp.asarray(self.chance, y.dtype)
        return at_risk + self.tail * xp.maximum(self.tail * (y - at_risk), 0) / chance

    def broken(self, forecast: Values) -> list[Values]:
        at_risk, shortfall = self.tail * forecast[..., 0], self.tail * forecast[..., 1]
        return [shortfall <= 0, shortfall < at_risk]

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        _require_two("benchmark", benchmark)
        _require_two("competitor", competitor)
        return [
            Aspect(_OnRanges(self.level), benchmark, competitor, y, name="shortfall"),
            Aspect(
                Quantile(self.level), benchmark[:, 0], competitor[:, 0], y, name="value at risk"
            ),
        ]

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        # Out to an edge beyond all the values, a forecast's extremal loss is that of a mean against
        # the realised value, from the edge to the forecast shortfall, plus a term that both share.
        xp, (x, z) = namespace(benchmark, competitor), (benchmark[:, 1], competitor[:, 1])
        outward = self.tail * xp.concatenate([x, z, y, reach])
        edge = xp.full_like(x, self.tail * (outward.max() + xp.ptp(outward) / 10 + abs(x[0]) / 10))
        realised = [self._realised(forecast, y) for forecast in (benchmark, competitor)]
        columns = (xp.stack(pair, axis=1) for pair in ([x, edge], [edge, z], realised))
        return Aspect(Mean(), next(columns), next(columns), next(columns), np.full(2, 2))

    def ranged(self, forecast: Values) -> Values:
        return forecast[..., 1]

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple[Functional, dict[Hashable, np.ndarray]]:
        for name, forecast in forecasts.items():
            _require_two(f'"{name}"', forecast.reshape(len(forecast), -1))
        return self, dict(forecasts)

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        at_risk = Quantile(self.level).of_samples(ordered)
        shortfall = np.nanmean(self._realised(at_risk[:, None, None], ordered), axis=1)
        return np.column_stack([at_risk, shortfall])

    def coverage(self, forecast: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
        return Quantile(self.level).coverage(forecast[:, 0], outcome)


@dataclass(frozen=True)
class _OnRanges(Shortfall):
    """For the scan, which clips the shortfall alone. It may then cross the value at risk."""

    spread_allows_for_rare_losses = True

    def loss(self, forecast: Values, outcome: Values) -> Values:
        return self._fz0(forecast, outcome)

    def clipped(self, forecast: Values, low: Values, high: Values) -> Values:
        xp = namespace(forecast)
        return xp.stack([forecast[..., 0], xp.clip(forecast[..., 1], low, high)], axis=-1)

    def part(self, forecast: Values, outcome: Values, low: Values, high: Values) -> Values:
        """Its elementary losses run outwards from the shortfall, to the range's far end."""
        xp = namespace(forecast, outcome, low)
        edge = xp.where(self.tail > 0, high, low)
        end = xp.where(xp.isfinite(edge), edge, self.tail)
        own, rest = (
            self._fz0(self.clipped(forecast, *ends), outcome) for ends in ((low, high), (end, end))
        )
        return own - xp.where(xp.isfinite(edge), rest, 0)

    def spread(self, x: Values, z: Values, unclipped: Sequence[Values]) -> Values:
        """As if the outcome reached the bolder shortfall by the tail's chance, or were calm."""
        xp, (first, second) = namespace(x, z), (self.tail * pair for pair in unclipped)
        bolder, at_risk = xp.minimum(first, second), (first[..., 0] + second[..., 0]) / 2
        extreme = xp.maximum(bolder[..., 1], at_risk + LEAST_EXCESS * abs(at_risk))
        outcomes = self.tail * extreme, self.tail * bolder[..., 0]
        hit, calm = (self._fz0(x, y) - self._fz0(z, y) for y in outcomes)
        return xp.sqrt(EXCESS_VARIANCE * self.chance * (1 - self.chance)) * abs(hit - calm)


def _require_two(name: str, forecast: Values) -> None:
    if forecast.shape[-1:] != (2,):
        raise InputError(
            f"{name} must have 2 numbers for each case, the value at risk and then the shortfall, "
            f"got shape {forecast.shape}."
        )
