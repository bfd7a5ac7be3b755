"""The paper's simulation designs, from section 4 of Yen and Yen.

A design is a pure function `(key, n, level)` that returns `(benchmark, competitor, outcome)` for
each competitor. These draw in float32, and a shorter sample is the start of a longer one, so that
all sample sizes of a replication share its path and its fits.
"""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from scipy.optimize import brentq

from jaxmurphy.forecasters import rolling_garch, rolling_ols, rolling_quantile
from jaxmurphy.forecasters.regression import regress
from jaxmurphy.forecasters.windows import past, quantile

Settings = dict[str, tuple[Array, ...]]

WINDOW = 100
BURN_IN = 500
NORMAL = NormalDist()

# The true intercept and slopes of `bregman`, and each scenario's multiples of them.
TRUTH = (0.4, 0.5, 0.2)
SCENARIOS = {"scenario1": (2, 2), "scenario2": (2, 1), "scenario3": (1, 2)}


class Design(NamedTuple):
    function: Callable[[Array, int, float], Settings]
    functional: str | None = None  # None for a user's design
    mean_only: bool = False
    nested: bool = False  # whether a shorter sample is the start of a longer one


def _normals(key: Array, periods: int, count: int) -> Array:
    """`count` standard normal series. Periods come first in the draw, so that samples nest."""
    return jax.random.normal(key, (periods, count), jnp.float32).T


def scenario_coefficients(name: str) -> tuple[float, float, float, float]:
    """The intercept and slope of a scenario's benchmark, then those of its competitor."""
    (first, second), (gamma, beta1, beta2) = SCENARIOS[name], TRUTH
    return first * gamma, first * beta1, second * gamma, second * beta2


def linear_forecasts(key: Array, n: int, coefficients: Any) -> tuple[Array, Array, Array]:
    """Two forecasts of a mean, each from one of its two predictors."""
    (w1, w2, noise), (c1, b1, c2, b2) = _normals(key, n, 3), coefficients
    return c1 + b1 * w1, c2 + b2 * w2, TRUTH[0] + TRUTH[1] * w1 + TRUTH[2] * w2 + noise


def bregman(key: Array, n: int, level: float) -> Settings:
    """Table 3: forecasts whose ranking depends on the loss."""
    forward = {name: linear_forecasts(key, n, scenario_coefficients(name)) for name in SCENARIOS}
    return forward | {f"{name}_reversed": (c, b, y) for name, (b, c, y) in forward.items()}


def normal_expectile(level: float) -> tuple[float, float]:
    """The standard normal's expectile, and √n times the standard error of its estimate."""

    def imbalance(e: float) -> float:
        shortfall = e * NORMAL.cdf(e) + NORMAL.pdf(e)
        return (1 - level) * shortfall - level * (shortfall - e)

    e = brentq(imbalance, -40, 40, xtol=1e-14)
    below = (1 + e**2) * NORMAL.cdf(e) + e * NORMAL.pdf(e)
    variance = (1 - level) ** 2 * below + level**2 * (1 + e**2 - below)
    return e, variance**0.5 / (level + (1 - 2 * level) * NORMAL.cdf(e))


def _noisy(key: Array, n: int, shift: float, scale: float) -> Settings:
    mean, error, z1, z2, z3, z4 = _normals(key, n, 6)
    ideal = mean + shift
    competitors = {
        "ideal": ideal,
        "less_noise": ideal + 0.2 * scale * z2,
        "equal_noise": ideal + 0.5 * scale * z3,
        "more_noise": ideal + scale * z4,
        "no_signal": shift + 0.5 * scale * z3,
        "no_signal_more_noise": shift + scale * z4,
    }
    return {name: (ideal + 0.5 * scale * z1, x, mean + error) for name, x in competitors.items()}


def e1(key: Array, n: int, level: float) -> Settings:
    """Table 4: the true expectile, with more or less noise."""
    return _noisy(key, n, *normal_expectile(level))


def q1(key: Array, n: int, level: float) -> Settings:
    """Table 7: the true quantile, with more or less noise."""
    shift = NORMAL.inv_cdf(level)
    return _noisy(key, n, shift, (level * (1 - level)) ** 0.5 / NORMAL.pdf(shift))


def e2(key: Array, n: int, level: float) -> Settings:
    """Table 5: rolling regressions on a vector autoregression."""
    draws = _normals(key, BURN_IN + 1 + WINDOW + n, 7)
    shocks, (z1, z2, z3, z4) = draws[:3], draws[3:, -n:]

    def autoregression(drive: Array, persistence: float) -> Array:
        return lax.scan(lambda x, u: (persistence * x + u, x), jnp.zeros_like(drive[0]), drive)[1]

    def setting(beta: float, correlation: float | None, informed: bool = True) -> tuple[Array, ...]:
        w = autoregression(0.2 + shocks[1], 0.6)
        y = autoregression(0.1 + beta * w + shocks[0], 0.3)[BURN_IN:]
        if correlation is not None:  # the competitor sees only a proxy
            w = autoregression(
                0.3 + correlation * shocks[1] + (1 - correlation**2) ** 0.5 * shocks[2], 0.4
            )
        plain, last = rolling_ols(y[1:], y[:-1], WINDOW), y[WINDOW:-1]
        if informed:
            competitor = rolling_ols(y[1:], jnp.column_stack([y, w[BURN_IN:]])[:-1], WINDOW)
        else:
            competitor = plain + 0.05 * z3 + 0.15 * z4 * last
        return plain + 0.05 * z1 + 0.15 * z2 * last, competitor, y[-n:]

    return {
        "equal_noise": setting(0.45, None, informed=False),
        "low": setting(0.1, None),
        "medium": setting(0.45, None),
        "high": setting(0.75, None),
        "weak_proxy": setting(0.45, 0.3),
        "strong_proxy": setting(0.45, 0.8),
    }


def garch_returns(shocks: Array) -> Array:
    """The GARCH(1,1) path of `e3`, less its burn-in."""

    def step(variance: Array, shock: Array) -> tuple[Array, Array]:
        return 0.05 + (0.75 + 0.2 * shock**2) * variance, jnp.sqrt(variance) * shock

    return lax.scan(step, jnp.ones_like(shocks[0]), shocks)[1][BURN_IN:]


def e3(key: Array, n: int, level: float) -> Settings:
    """Table 6: a noisy random walk against fitted ARCH and GARCH, for squared returns."""
    shocks, u1, u2 = _normals(key, BURN_IN + WINDOW + n, 3)
    returns = garch_returns(shocks)
    benchmark, twin = (jnp.exp(0.3 * u[-n:] - 0.045) * returns[-n - 1 : -1] ** 2 for u in (u1, u2))
    outcome = returns[-n:] ** 2
    settings: Settings = {"equal_noise": (benchmark, twin, outcome)}
    for name, (p, q) in {"arch1": (0, 1), "garch11": (1, 1), "garch22": (2, 2)}.items():
        fits = rolling_garch(returns, WINDOW, p, q)
        settings[name] = (benchmark, fits.forecast, outcome, fits.converged)
    return settings


def q2(key: Array, n: int, level: float) -> Settings:
    """Table 8: rolling regressions, each with the quantile of its own residuals."""
    w1, w2, error, z1, z2 = _normals(key, WINDOW + n, 5)
    y = 0.5 + 1.2 * w1 + 1.5 * w2 + error
    short_mean, short_residuals = regress(jnp.column_stack([w1, y]), WINDOW)
    full_mean, full_residuals = regress(jnp.column_stack([w1, w2, y]), WINDOW)
    short = short_mean + quantile(short_residuals, level)
    known_residuals = short_residuals - 1.5 * past(w2, WINDOW)
    competitors = {
        "equal_noise": short + z2[-n:],
        "no_noise": short,
        "full_model": full_mean + quantile(full_residuals, level),
        "known_slope": short_mean + 1.5 * w2[-n:] + quantile(known_residuals, level),
        "true_mean": (0.5 + 1.2 * w1 + 1.5 * w2)[-n:] + rolling_quantile(error, WINDOW, level),
    }
    return {name: (short + z1[-n:], x, y[-n:]) for name, x in competitors.items()}


BUILT_IN = {
    "bregman": Design(bregman, "expectile", mean_only=True, nested=True),
    "e1": Design(e1, "expectile", nested=True),
    "e2": Design(e2, "expectile", mean_only=True, nested=True),
    "e3": Design(e3, "expectile", mean_only=True, nested=True),
    "q1": Design(q1, "quantile", nested=True),
    "q2": Design(q2, "quantile", nested=True),
}
