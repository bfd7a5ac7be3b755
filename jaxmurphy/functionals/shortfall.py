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

# The scan assumes that an outcome beyond the value at risk passes it, on average, by at least this
# share of its size. A normal tail does about that.
LEAST_EXCESS = 0.15

# The size of that excess varies, which multiplies the variance of a loss by about this much.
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
        """The sign of the tail that is at risk: −1 for the lower, and 1 for the upper."""
        return 2 * (self.level > 0.5) - 1

    @property
    def open_end(self) -> int:
        """The side, −1 low or 1 high, on which losses do not vanish at extreme thresholds.

        It is the tail at risk. A Murphy curve levels off above zero there.
        """
        return self.tail

    @property
    def tail_probability(self) -> Values:
        """The probability of an outcome beyond the value at risk."""
        return namespace(self.level).minimum(self.level, 1 - self.level)

    def loss(self, forecast: Numbers, outcome: Numbers) -> Values:
        """Return the FZ0 loss of each case. Outside `jit`, an invalid forecast is an error."""
        _, x, y = as_floats(forecast, outcome)
        _require_two_columns("forecast", x)
        if not is_traced(x) and not is_traced(self.level):
            self._require_valid(np.asarray(x))
        return self._fz0(x, y)

    def _require_valid(self, forecast: np.ndarray) -> None:
        """Raise for the first forecast that breaks one of the rules of `mark_broken_rules`."""
        rules = self.presentation.forecast_rules()
        for breaks_rule, rule in zip(self.mark_broken_rules(forecast), rules, strict=True):
            if breaks_rule.any():
                index = tuple(np.argwhere(breaks_rule)[0].tolist())
                position = f" at position {', '.join(map(str, index))}" if index else ""
                raise InputError(f"forecast must {rule}, got {forecast[index].tolist()}{position}.")

    def _fz0(self, forecast: Values, y: Values) -> Values:
        """Return the FZ0 loss, without checking that the forecast is valid."""
        xp = namespace(forecast, y)
        shortfall = forecast[..., 1]
        return self._realised_shortfall(forecast, y) / shortfall + xp.log(abs(shortfall)) - 1

    def _realised_shortfall(self, forecast: Values, y: Values) -> Values:
        """Return the value at risk, plus any excess beyond it divided by the tail's probability.

        If the value at risk is right, the mean of this is the true expected shortfall.
        """
        xp = namespace(forecast, y)
        at_risk = forecast[..., 0]
        chance = xp.asarray(self.tail_probability, y.dtype)
        excess = xp.maximum(self.tail * (y - at_risk), 0)
        return at_risk + self.tail * excess / chance

    def mark_broken_rules(self, forecast: Values) -> list[Values]:
        """Mark cases whose shortfall has the wrong sign, and those where it is inside the VaR."""
        at_risk, shortfall = self.tail * forecast[..., 0], self.tail * forecast[..., 1]
        return [shortfall <= 0, shortfall < at_risk]

    def aspects(self, benchmark: Values, competitor: Values, y: Values) -> list[Aspect]:
        """Return the two ways in which the forecasts are compared on ranges of values.

        The first uses the joint loss, with the expected shortfall clipped to each range. The second
        uses the value at risk alone, as a quantile. `y` holds the outcomes.
        """
        _require_two_columns("benchmark", benchmark)
        _require_two_columns("competitor", competitor)
        return [
            Aspect(_ClippedShortfall(self.level), benchmark, competitor, y, name="shortfall"),
            Aspect(
                Quantile(self.level), benchmark[:, 0], competitor[:, 0], y, name="value at risk"
            ),
        ]

    def curve(self, benchmark: Values, competitor: Values, y: Values, reach: Values) -> Aspect:
        """Return two columns of forecasts of a mean, with the same difference of Murphy curves.

        Take an `edge` in the tail, beyond all values and all thresholds in `reach`. Between its
        shortfall and that edge, a forecast's extremal loss is that of a mean against its realised
        shortfall, plus a term that both forecasts share. So the first column sets the benchmark
        against the edge, and the second sets the edge against the competitor.
        """
        xp = namespace(benchmark, competitor)
        x, z = benchmark[:, 1], competitor[:, 1]
        outward = self.tail * xp.concatenate([x, z, y, reach])
        edge = xp.full_like(x, self.tail * (outward.max() + xp.ptp(outward) / 10 + abs(x[0]) / 10))
        realised = [self._realised_shortfall(forecast, y) for forecast in (benchmark, competitor)]
        return Aspect(
            Mean(),
            benchmark=xp.stack([x, edge], axis=1),
            competitor=xp.stack([edge, z], axis=1),
            outcome=xp.stack(realised, axis=1),
            weight=np.full(2, 2),
        )

    def thresholded_values(self, forecast: Values) -> Values:
        """Return the expected shortfall, which is the number that thresholds refer to."""
        return forecast[..., 1]

    def fitted(
        self, forecasts: Mapping[Hashable, np.ndarray], levels: np.ndarray | None
    ) -> tuple[Functional, dict[Hashable, np.ndarray]]:
        """Return the functional and the forecasts unchanged, or raise if one is not of pairs."""
        for name, forecast in forecasts.items():
            _require_two_columns(f'"{name}"', forecast.reshape(len(forecast), -1))
        return self, dict(forecasts)

    def of_samples(self, ordered: np.ndarray) -> np.ndarray:
        """Return the empirical value at risk and expected shortfall of each sorted row."""
        at_risk = Quantile(self.level).of_samples(ordered)
        shortfall = np.nanmean(self._realised_shortfall(at_risk[:, None, None], ordered), axis=1)
        return np.column_stack([at_risk, shortfall])

    def coverage(self, forecast: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
        """Mark the exceedances: the outcomes that fall beyond the value at risk."""
        return Quantile(self.level).coverage(forecast[:, 0], outcome)


@dataclass(frozen=True)
class _ClippedShortfall(Shortfall):
    """The shortfall as the scan sees it, with the shortfall alone clipped to each range."""

    spread_allows_for_rare_losses = True

    def loss(self, forecast: Values, outcome: Values) -> Values:
        """Return the FZ0 loss unchecked, since a clipped shortfall may cross its value at risk."""
        return self._fz0(forecast, outcome)

    def clip_forecast(self, forecast: Values, low: Values, high: Values) -> Values:
        """Clip the expected shortfall to a range, and leave the value at risk as it is."""
        xp = namespace(forecast)
        return xp.stack([forecast[..., 0], xp.clip(forecast[..., 1], low, high)], axis=-1)

    def part(self, forecast: Values, outcome: Values, low: Values, high: Values) -> Values:
        """Return the part of the FZ0 loss that comes from the thresholds between `low` and `high`.

        A forecast's extremal losses lie at the thresholds beyond its shortfall, out in the tail.
        So the part is the loss with the shortfall clipped to the range, less the loss with the
        shortfall at the range's outer end. If that end is infinite, nothing is taken off.
        """
        xp = namespace(forecast, outcome, low)
        outer_end = xp.where(self.tail > 0, high, low)
        is_bounded = xp.isfinite(outer_end)
        finite_end = xp.where(is_bounded, outer_end, self.tail)  # the stand-in only avoids a NaN
        clipped_loss = self._fz0(self.clip_forecast(forecast, low, high), outcome)
        loss_beyond = self._fz0(self.clip_forecast(forecast, finite_end, finite_end), outcome)
        return clipped_loss - xp.where(is_bounded, loss_beyond, 0)

    def spread(self, x: Values, z: Values, unclipped: Sequence[Values]) -> Values:
        """Approximate the standard deviation of loss(x) − loss(z), from two possible outcomes.

        With the tail's probability, the outcome is extreme: it reaches the smaller of the two
        shortfalls, and at least `LEAST_EXCESS` beyond the mean value at risk. Otherwise it is calm,
        and passes neither value at risk.
        """
        xp = namespace(x, z)
        first, second = (self.tail * forecast for forecast in unclipped)  # the tail is now upward
        smaller = xp.minimum(first, second)
        mean_at_risk = (first[..., 0] + second[..., 0]) / 2
        least_extreme = mean_at_risk + LEAST_EXCESS * abs(mean_at_risk)
        extreme = self.tail * xp.maximum(smaller[..., 1], least_extreme)
        calm = self.tail * smaller[..., 0]
        gap_if_extreme = self._fz0(x, extreme) - self._fz0(z, extreme)
        gap_if_calm = self._fz0(x, calm) - self._fz0(z, calm)
        variance_factor = EXCESS_VARIANCE * self.tail_probability * (1 - self.tail_probability)
        return xp.sqrt(variance_factor) * abs(gap_if_extreme - gap_if_calm)


def _require_two_columns(name: str, forecast: Values) -> None:
    """Raise unless a forecast's last axis holds two numbers. The error calls it `name`."""
    if forecast.shape[-1:] != (2,):
        raise InputError(
            f"{name} must have 2 numbers for each case, the value at risk and then the shortfall, "
            f"got shape {forecast.shape}."
        )
