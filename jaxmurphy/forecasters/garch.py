"""Rolling maximum-likelihood ARCH and GARCH, with a zero mean and normal errors."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.checks import require_count
from jaxmurphy.forecasters.fisher_scoring import minimise_by_scoring
from jaxmurphy.forecasters.window_fitting import Optimum, fit_all_windows, search_from_starts
from jaxmurphy.forecasters.windows import Fits, as_series

# The most steps of Fisher scoring: while scouting from a start, and while refining the best.
SCOUTING_STEPS = 6
REFINING_STEPS = 40


def rolling_garch(outcome: ArrayLike, window: int, p: int = 1, q: int = 1) -> Fits:
    """Forecast the variance h = ω + Σ αⱼ y²ₜ₋ⱼ + Σ βᵢ hₜ₋ᵢ, with `q` terms α and `p` terms β.

    `p=0` is ARCH(q). The parameters, in the order ω, α, β, are non-negative with Σα + Σβ ≤ 1.
    Squares and variances before a window are taken to equal its mean square. The likelihood often
    has several peaks, so each window starts from a few fixed points and from the window before.

    Args:
        outcome: a series of returns with a zero mean, in time order.
        window: the periods in each fit, by normal maximum likelihood. At least p + q + 2.
        p: the number of lagged variances, 0 or more.
        q: the number of lagged squares, 1 or more.

    Returns:
        Each window's forecast and fit. They have no gradient.

    Raises:
        InputError: if `outcome` is not a finite series longer than the window, or an option is out
            of range.

    >>> returns = jax.random.normal(jax.random.key(0), (110,))
    >>> fits = rolling_garch(returns, window=100, p=0)
    >>> fits.forecast.shape, fits.parameters.shape, int(fits.failures)
    ((10,), (10, 2), 0)
    """
    require_count("p", p, least=0)
    require_count("q", q)
    return _fit_series(as_series(outcome, window, shortest_window=p + q + 2), window, p, q)


@jax.jit(static_argnames=("window", "p", "q"))
def _fit_series(series: Array, window: int, p: int, q: int) -> Fits:
    """Fit GARCH(p, q) in each rolling window, and forecast the variance of the period after it.

    This is the compiled part of `rolling_garch`, which has checked the arguments.
    """
    return fit_all_windows(partial(_fit_windows, p=p, q=q), lax.stop_gradient(series), window)


def _fit_windows(returns: Array, p: int, q: int) -> Fits:
    """Fit GARCH(p, q) to each column of `returns`, by normal maximum likelihood.

    Each window is scaled to a mean square of 1, so that the same starts suit any units. The results
    are scaled back. A window of zeros forecasts zero, and counts as not converged.
    """
    mean_square = jnp.mean(returns**2, axis=0)
    squares = jnp.where(mean_square[None] > 0, returns**2 / mean_square[None], 1)
    objective = partial(_negative_log_likelihood, squares=squares, p=p, q=q)

    def search(start: Array, stage: Array) -> Optimum:
        """Maximise the likelihood from `start`: briefly if `stage` is negative, else in full."""
        most_steps = jnp.where(stage < 0, SCOUTING_STEPS, REFINING_STEPS)
        return minimise_by_scoring(objective, start, most_steps)

    starts = jnp.asarray(_make_starts(p, q), mean_square.dtype)
    starts_by_window = starts[..., None] + jnp.zeros_like(mean_square)[None, None]
    best = search_from_starts(search, starts_by_window, n_refinements=1)
    return Fits(
        forecast=mean_square * _filter_variances(best.point, squares, p, q)[-1],
        parameters=best.point[:-1].at[0].multiply(mean_square).T,
        objective=-best.value - len(squares) / 2 * jnp.log(2 * np.pi * mean_square),
        converged=best.converged & (mean_square > 0),
    )


def _make_starts(p: int, q: int) -> list[list[float]]:
    """Return the parameters (ω, α, β, slack) from which to start fitting a GARCH(p, q) model.

    The slack is 1 − Σα − Σβ, and every start has a long-run variance of 1. For GARCH, a typical and
    a weakly persistent start spread β over all lags, and two more for each lag put all of β there.
    ARCH has one start.
    """
    if p == 0:
        alphas_and_betas: list[tuple[float, list[float]]] = [(0.2, [])]
    else:
        alphas_and_betas = [(0.1, [0.8 / p] * p), (0.2, [0.1 / p] * p)]
    for total_alpha, total_beta in [(0.01, 0.98), (0.2, 0.75)]:
        for chosen_lag in range(p):
            betas = [total_beta if lag == chosen_lag else 0.0 for lag in range(p)]
            alphas_and_betas.append((total_alpha, betas))
    starts = []
    for total_alpha, betas in alphas_and_betas:
        slack = 1 - total_alpha - sum(betas)
        alphas = [total_alpha / q] * q
        starts.append([slack, *alphas, *betas, slack])  # ω equals the slack
    return starts


def _make_lags(series: Array, count: int) -> list[Array]:
    """Return the series delayed by 1, 2 and so on up to `count` periods.

    Each copy is one period longer than the series, to reach the period that is forecast. Values
    from before the series begins are 1, which is its mean square once scaled.
    """
    padded = jnp.pad(series, ((count, 0), (0, 0)), constant_values=1)
    return [padded[count - lag :][: len(series) + 1] for lag in range(1, count + 1)]


def _filter_variances(point: Array, squares: Array, p: int, q: int) -> Array:
    """Return the GARCH variance in each period of the windows, and in the period after them.

    `point` holds ω, the q values α and the p values β on its first axis. `squares` are the scaled
    squared returns, of shape (periods, windows).
    """
    lagged_squares = _make_lags(squares, q)
    arch_terms = point[:1] + sum(point[1 + j][None] * x for j, x in enumerate(lagged_squares))
    if p == 0:
        return arch_terms

    def add_lagged_variances(earlier: list[Array], arch_term: Array) -> tuple[list[Array], Array]:
        """Return the latest p variances, newest first, and this period's variance."""
        variance = arch_term + sum(point[1 + q + i] * x for i, x in enumerate(earlier))
        return [variance, *earlier[:-1]], variance

    _, variances = lax.scan(add_lagged_variances, [jnp.ones_like(arch_terms[0])] * p, arch_terms)
    return variances


class LikelihoodSums(NamedTuple):
    """GARCH's negative log likelihood, gradient and Fisher information, summed over periods so far.

    Each of those three is kept doubled, and is halved after the last period.
    """

    value: Array
    gradient: Array
    information: Array
    earlier_derivatives: list[Array]  # not a sum: the last p variances' derivatives, newest first


def _negative_log_likelihood(
    point: Array, squares: Array, p: int, q: int
) -> tuple[Array, Array, Array]:
    """Return GARCH's negative log likelihood less a constant, its gradient and Fisher information.

    The errors are taken to be normal. `squares` holds the scaled squared returns, with a column for
    each window. `point` has a column for each window too: ω, the q values α, the p values β, and
    the slack 1 − Σα − Σβ. The derivative of a period's variance is a direct term, plus β times the
    derivatives of earlier variances, so it has a recursion of its own.
    """
    variances = _filter_variances(point, squares, p, q)[:-1]
    regressors = [jnp.ones_like(squares), *_make_lags(squares, q), *_make_lags(variances, p)]
    direct_terms = jnp.stack([x[: len(squares)] for x in regressors], axis=1)

    def add_period(sums: LikelihoodSums, period: tuple[Array, ...]) -> tuple[LikelihoodSums, None]:
        """Add one period to the running negative log likelihood, gradient and information.

        `period` holds the derivative of its variance with the earlier variances held fixed, that
        variance, and its squared return.
        """
        direct_term, variance, square = period
        earlier = sums.earlier_derivatives
        derivative = direct_term + sum(point[1 + q + i][None] * x for i, x in enumerate(earlier))
        precision = 1 / variance
        log_derivative = derivative * precision[None]
        new_sums = LikelihoodSums(
            value=sums.value + jnp.log(variance) + square * precision,
            gradient=sums.gradient + log_derivative * (1 - square * precision)[None],
            information=sums.information + log_derivative[None] * log_derivative[:, None],
            earlier_derivatives=[derivative, *earlier][:p],
        )
        return new_sums, None

    zeros = jnp.zeros_like(direct_terms[0])
    no_sums = LikelihoodSums(zeros[0], zeros, zeros[None] * zeros[:, None], [zeros] * p)
    sums, _ = lax.scan(add_period, no_sums, (direct_terms, variances, squares))
    zero_for_slack = (0, 1)  # the slack has no effect of its own
    return (
        sums.value / 2,
        jnp.pad(sums.gradient, (zero_for_slack, (0, 0))) / 2,
        jnp.pad(sums.information, (zero_for_slack, zero_for_slack, (0, 0))) / 2,
    )
