"""The paper's simulation designs, from section 4 of Yen and Yen.

A design is a pure function `(key, n, level)` that returns `(benchmark, competitor, outcome)` for
each competitor. These draw in float32, and a shorter sample is the start of a longer one, so that
all sample sizes of a replication share its path and its fits.
"""

from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from scipy.optimize import brentq

from jaxmurphy.forecasters import rolling_garch, rolling_ols, rolling_quantile
from jaxmurphy.forecasters.regression import regress
from jaxmurphy.forecasters.windows import past_windows, quantile_of_last_axis

# For each competitor: (benchmark, competitor, outcome), and optionally which fits converged.
SeriesByCompetitor = dict[str, tuple[Array, ...]]

WINDOW = 100  # the periods to which each rolling model is fitted
BURN_IN = 500  # the periods that are dropped from the start of a dynamic process
NORMAL = NormalDist()

# The true intercept and slopes of `bregman`, and each scenario's multiples of them.
TRUTH = (0.4, 0.5, 0.2)
SCENARIOS = {"scenario1": (2, 2), "scenario2": (2, 1), "scenario3": (1, 2)}


class Design(NamedTuple):
    """A function that simulates forecasts and outcomes, with a few facts about what it draws.

    `function` takes a random key, a sample size, and a quantile or expectile level. For each
    competing forecast's name, it returns the series of the benchmark, the competitor and the
    outcome. `functional` says whether the forecasts are of an "expectile" or a "quantile".
    """

    function: Callable[[Array, int, float], SeriesByCompetitor]
    functional: str | None = None  # None for a user's design
    mean_only: bool = False  # whether it forecasts only the mean, so that its level is 0.5
    nested: bool = False  # whether a shorter sample is the start of a longer one


def _draw_normals(key: Array, periods: int, count: int) -> Array:
    """Draw `count` standard normal series, period by period, so that a longer draw extends them."""
    return jax.random.normal(key, (periods, count), jnp.float32).T


def scenario_coefficients(name: str) -> tuple[float, float, float, float]:
    """Return the intercept and slope of a scenario's benchmark, then those of its competitor.

    A scenario, named as in `SCENARIOS`, is a pair of linear forecasts. Each forecast has the true
    intercept and the true slope of its one predictor, both multiplied by 1 or by 2.
    """
    benchmark_multiple, competitor_multiple = SCENARIOS[name]
    intercept, first_slope, second_slope = TRUTH
    return (
        benchmark_multiple * intercept,
        benchmark_multiple * first_slope,
        competitor_multiple * intercept,
        competitor_multiple * second_slope,
    )


def linear_forecasts(
    key: Array, n: int, coefficients: Sequence[float] | Array
) -> tuple[Array, Array, Array]:
    """Draw a benchmark, a competitor and an outcome that is linear in two normal predictors.

    Each series has `n` periods. The benchmark uses only the first predictor, and the competitor
    only the second. `coefficients` holds the benchmark's intercept and slope, and then the
    competitor's.
    """
    first_predictor, second_predictor, noise = _draw_normals(key, n, 3)
    benchmark_intercept, benchmark_slope, competitor_intercept, competitor_slope = coefficients
    intercept, first_slope, second_slope = TRUTH
    benchmark = benchmark_intercept + benchmark_slope * first_predictor
    competitor = competitor_intercept + competitor_slope * second_predictor
    outcome = intercept + first_slope * first_predictor + second_slope * second_predictor + noise
    return benchmark, competitor, outcome


def bregman(key: Array, n: int, level: float) -> SeriesByCompetitor:
    """Simulate pairs of linear forecasts of a mean, whose ranking depends on the loss.

    This is Table 3 of Yen and Yen. Return (benchmark, competitor, outcome), each of `n` periods,
    for every pair of forecasts in `SCENARIOS`. Each pair comes a second time, with the two
    forecasts swapped. `level` is not used.
    """
    forward = {name: linear_forecasts(key, n, scenario_coefficients(name)) for name in SCENARIOS}
    swapped = {
        f"{name}_reversed": (competitor, benchmark, outcome)
        for name, (benchmark, competitor, outcome) in forward.items()
    }
    return {**forward, **swapped}


def normal_expectile(level: float) -> tuple[float, float]:
    """Return the standard normal's expectile, and √n times the standard error of its estimate."""

    def imbalance(e: float) -> float:
        """Return (1 − level) E(e − Y)⁺ − level E(Y − e)⁺, which is zero at the expectile."""
        shortfall = e * NORMAL.cdf(e) + NORMAL.pdf(e)
        return (1 - level) * shortfall - level * (shortfall - e)

    expectile = brentq(imbalance, -40, 40, xtol=1e-14)
    chance_below = NORMAL.cdf(expectile)
    # The mean of (Y − expectile)², and its parts from below and from above the expectile.
    mean_square = 1 + expectile**2
    square_below = mean_square * chance_below + expectile * NORMAL.pdf(expectile)
    variance = (1 - level) ** 2 * square_below + level**2 * (mean_square - square_below)
    return expectile, variance**0.5 / (level + (1 - 2 * level) * chance_below)


def _draw_noisy_forecasts(key: Array, n: int, shift: float, scale: float) -> SeriesByCompetitor:
    """Draw an outcome that is a known mean plus an error, both standard normal, and its forecasts.

    The ideal forecast is the mean plus `shift`. The benchmark adds noise with a standard deviation
    of `scale / 2` to that. The competitors have less or more noise, and two ignore the mean.
    """
    mean, error, z1, z2, z3, z4 = _draw_normals(key, n, 6)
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


def e1(key: Array, n: int, level: float) -> SeriesByCompetitor:
    """Simulate forecasts that are the true expectile at `level`, plus more or less noise.

    This is Table 4 of Yen and Yen. Return (benchmark, competitor, outcome), each of `n` periods,
    under each competitor's name.
    """
    shift, scale = normal_expectile(level)
    return _draw_noisy_forecasts(key, n, shift, scale)


def q1(key: Array, n: int, level: float) -> SeriesByCompetitor:
    """Simulate forecasts that are the true quantile at `level`, plus more or less noise.

    This is Table 7 of Yen and Yen. Return (benchmark, competitor, outcome), each of `n` periods,
    under each competitor's name.
    """
    shift = NORMAL.inv_cdf(level)
    return _draw_noisy_forecasts(key, n, shift, (level * (1 - level)) ** 0.5 / NORMAL.pdf(shift))


def _run_autoregression(innovations: Array, persistence: float) -> Array:
    """Return the series x with x[0] = 0 and x[t + 1] = persistence × x[t] + innovations[t]."""
    start = jnp.zeros_like(innovations[0])
    return lax.scan(lambda x, innovation: (persistence * x + innovation, x), start, innovations)[1]


def e2(key: Array, n: int, level: float) -> SeriesByCompetitor:
    """Simulate a vector autoregression, and forecasts of its mean by rolling regressions.

    This is Table 5 of Yen and Yen. Return (benchmark, competitor, outcome), each of `n` periods,
    under each competitor's name. `level` is not used.

    The outcome depends on its own last value and on that of a predictor. The benchmark is a rolling
    AR(1) with noisy coefficients. Most competitors use the predictor too, or a proxy of it.
    """
    draws = _draw_normals(key, BURN_IN + 1 + WINDOW + n, 7)
    outcome_shock, predictor_shock, proxy_shock = draws[:3]
    z1, z2, z3, z4 = draws[3:, -n:]

    def make_series(
        effect: float, correlation: float | None = None, uses_predictor: bool = True
    ) -> tuple[Array, ...]:
        """Return the benchmark, the competitor and the outcome for this `effect` of the predictor.

        With a `correlation`, the competitor sees only a proxy, whose shocks are so correlated with
        the predictor's. A competitor that does not use the predictor is made as the benchmark is.
        """
        predictor = _run_autoregression(0.2 + predictor_shock, 0.6)
        y = _run_autoregression(0.1 + effect * predictor + outcome_shock, 0.3)[BURN_IN:]
        if correlation is not None:
            unrelated = (1 - correlation**2) ** 0.5 * proxy_shock
            predictor = _run_autoregression(0.3 + correlation * predictor_shock + unrelated, 0.4)
        ar_forecast, last_outcome = rolling_ols(y[1:], y[:-1], WINDOW), y[WINDOW:-1]
        if uses_predictor:
            competitor = rolling_ols(y[1:], jnp.column_stack([y, predictor[BURN_IN:]])[:-1], WINDOW)
        else:
            competitor = ar_forecast + 0.05 * z3 + 0.15 * z4 * last_outcome
        return ar_forecast + 0.05 * z1 + 0.15 * z2 * last_outcome, competitor, y[-n:]

    return {
        "equal_noise": make_series(0.45, uses_predictor=False),
        "low": make_series(0.1),
        "medium": make_series(0.45),
        "high": make_series(0.75),
        "weak_proxy": make_series(0.45, correlation=0.3),
        "strong_proxy": make_series(0.45, correlation=0.8),
    }


def garch_returns(shocks: Array) -> Array:
    """Return the GARCH(1,1) returns that these standard shocks drive, without the burn-in."""

    def step(variance: Array, shock: Array) -> tuple[Array, Array]:
        """Return the next period's variance, and this period's return."""
        return 0.05 + (0.75 + 0.2 * shock**2) * variance, jnp.sqrt(variance) * shock

    return lax.scan(step, jnp.ones_like(shocks[0]), shocks)[1][BURN_IN:]


def e3(key: Array, n: int, level: float) -> SeriesByCompetitor:
    """Simulate squared GARCH(1,1) returns, and forecasts of their mean.

    This is Table 6 of Yen and Yen. Return (benchmark, competitor, outcome), each of `n` periods,
    under each competitor's name. A fitted model adds a mask of the fits that converged. `level` is
    not used.

    The benchmark is the last squared return, times lognormal noise of mean 1. The competitors are
    another such forecast, and rolling fits of ARCH and GARCH models.
    """
    shocks, benchmark_noise, competitor_noise = _draw_normals(key, BURN_IN + WINDOW + n, 3)
    returns = garch_returns(shocks)
    outcome, last_outcome = returns[-n:] ** 2, returns[-n - 1 : -1] ** 2
    benchmark = jnp.exp(0.3 * benchmark_noise[-n:] - 0.045) * last_outcome
    equally_noisy = jnp.exp(0.3 * competitor_noise[-n:] - 0.045) * last_outcome
    by_competitor: SeriesByCompetitor = {"equal_noise": (benchmark, equally_noisy, outcome)}
    for name, (p, q) in {"arch1": (0, 1), "garch11": (1, 1), "garch22": (2, 2)}.items():
        fits = rolling_garch(returns, WINDOW, p, q)
        by_competitor[name] = (benchmark, fits.forecast, outcome, fits.converged)
    return by_competitor


def q2(key: Array, n: int, level: float) -> SeriesByCompetitor:
    """Simulate quantile forecasts that are a rolling regression plus a quantile of its residuals.

    This is Table 8 of Yen and Yen. Return (benchmark, competitor, outcome), each of `n` periods,
    under each competitor's name. `level` is the level of the quantile.

    The outcome y is linear in two predictors, w1 and w2. The *short* regression omits w2, and the
    benchmark is its forecast plus noise. The competitors know more and more of the true model.
    """
    w1, w2, error, z1, z2 = _draw_normals(key, WINDOW + n, 5)
    y = 0.5 + 1.2 * w1 + 1.5 * w2 + error
    short_mean, short_residuals = regress(jnp.column_stack([w1, y]), WINDOW)
    full_mean, full_residuals = regress(jnp.column_stack([w1, w2, y]), WINDOW)
    short = short_mean + quantile_of_last_axis(short_residuals, level)
    known_residuals = short_residuals - 1.5 * past_windows(w2, WINDOW)
    competitors = {
        "equal_noise": short + z2[-n:],
        "no_noise": short,
        "full_model": full_mean + quantile_of_last_axis(full_residuals, level),
        "known_slope": short_mean + 1.5 * w2[-n:] + quantile_of_last_axis(known_residuals, level),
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
