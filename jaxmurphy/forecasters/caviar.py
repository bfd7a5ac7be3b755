"""Engle and Manganelli's conditional autoregressive value at risk, refitted in every window."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.checks import require_fraction
from jaxmurphy.forecasters.simplex import nelder_mead
from jaxmurphy.forecasters.window_fitting import Optimum, fit_all_windows, search_from_starts
from jaxmurphy.forecasters.windows import Fits, as_series, quantile_of_last_axis

# The persistence b at each fixed starting point.
START_PERSISTENCES = (0.9, 0.6, 0.97)

# The most rounds of the simplex search: while scouting from a start, and while refining the best.
SCOUTING_ROUNDS = 10
REFINING_ROUNDS = 40

# A simplex can stall on a kink of the loss, so the refinement restarts with each of these edges.
EDGES = (0.05, -0.05, 0.01, -0.01)


def rolling_caviar(outcome: ArrayLike, window: int, level: float, asymmetric: bool = False) -> Fits:
    """Forecast the quantile qₜ₊₁ = a + b qₜ + c |yₜ|, by Nelder–Mead on the pinball loss.

    This is Engle and Manganelli's CAViaR. The parameters are not constrained, and each window's
    recursion starts at its sample quantile. The loss has local minima, so each window starts from
    a few fixed points and from the window before.

    Args:
        outcome: a series of returns, in time order.
        window: the periods in each fit. At least 5.
        level: the level of the quantile, such as 0.05.
        asymmetric: whether gains and losses each have their own slope c.

    Returns:
        Each window's forecast and fit. They have no gradient.

    Raises:
        InputError: if `outcome` is not a finite series longer than the window, or an option is out
            of range.

    >>> returns = jax.random.normal(jax.random.key(0), (105,))
    >>> fits = rolling_caviar(returns, window=100, level=0.1)
    >>> fits.forecast.shape, fits.parameters.shape
    ((5,), (5, 3))
    """
    require_fraction("level", level)
    series = as_series(outcome, window, shortest_window=5)
    return _fit_series(series, window, level, bool(asymmetric))


@jax.jit(static_argnames=("window", "asymmetric"))
def _fit_series(series: Array, window: int, level: float | Array, asymmetric: bool) -> Fits:
    """Fit the CAViaR quantile model in each rolling window, and forecast the period after it.

    This is the compiled part of `rolling_caviar`, which has checked the arguments. `level` is the
    quantile's level. With `asymmetric`, gains and losses each have their own slope.
    """
    n_slopes = 2 if asymmetric else 1
    fit = partial(_fit_windows, level=jnp.asarray(level, series.dtype), n_slopes=n_slopes)
    return fit_all_windows(fit, lax.stop_gradient(series), window)


def _fit_windows(returns: Array, level: Array, n_slopes: int) -> Fits:
    """Fit the CAViaR model of the quantile at `level` to each column (window) of `returns`.

    `n_slopes` is 1 for a single slope on the size of the last return, or 2 for one slope for gains
    and another for losses.

    Each window is divided by its mean absolute return, so that one size of simplex suits any units.
    The results are scaled back.
    """
    unit = jnp.mean(jnp.abs(returns), axis=0)
    unit = jnp.where(unit > 0, unit, 1)
    returns = returns / unit[None]
    sample_quantile = quantile_of_last_axis(returns.T, level)

    def objective(parameters: Array) -> Array:
        """Return the mean pinball loss, or infinity where the recursion has blown up."""
        mean_loss, _ = run_caviar_recursion(parameters, returns, sample_quantile, level)
        return jnp.nan_to_num(mean_loss, nan=jnp.inf)

    def search(start: Array, stage: Array) -> Optimum:
        """Minimise the pinball loss by Nelder–Mead, from the parameters in `start`.

        A negative `stage` asks for a short trial search. Any other asks for a full one, and picks
        the size of its first simplex from `EDGES`.
        """
        edge = jnp.array(EDGES, start.dtype)[jnp.maximum(stage, 0)]
        most_rounds = jnp.where(stage < 0, SCOUTING_ROUNDS, REFINING_ROUNDS)
        return nelder_mead(objective, start, edge, most_rounds)

    best = search_from_starts(search, _make_starts(sample_quantile, n_slopes), len(EDGES))
    _, next_quantile = run_caviar_recursion(best.point, returns, sample_quantile, level)
    return Fits(
        forecast=unit * next_quantile,
        parameters=best.point.at[0].multiply(unit).T,
        objective=unit * best.value,
        converged=best.converged,
    )


def _make_starts(sample_quantile: Array, n_slopes: int) -> Array:
    """Return the points from which to fit the quantile model qₜ₊₁ = a + b qₜ + c |yₜ|.

    The shape is (starts, parameters, windows). The parameters are a, b and `n_slopes` copies of c,
    and `sample_quantile` has a value for each window. For returns whose mean size is 1, each start
    has the sample quantile as its long-run level: 30% of it comes from the intercept, and 70% from
    the returns.
    """
    starts = []
    for persistence in START_PERSISTENCES:
        a = 0.3 * (1 - persistence) * sample_quantile
        b = jnp.full_like(sample_quantile, persistence)
        c = 0.7 * (1 - persistence) * sample_quantile
        starts.append(jnp.stack([a, b] + [c] * n_slopes))
    return jnp.stack(starts)


def run_caviar_recursion(
    parameters: Array, returns: Array, first_quantile: Array, level: float | Array
) -> tuple[Array, Array]:
    """Run qₜ₊₁ = a + b qₜ + c |yₜ| through a window, and return its mean pinball loss and next q.

    `parameters` holds a, b and c on its first axis; or a, b, a c for gains and a c for losses.
    """
    a, b = parameters[0], parameters[1]
    c_for_gains, c_for_losses = parameters[2], parameters[-1]

    def step(state: tuple[Array, Array], y: Array) -> tuple[tuple[Array, Array], None]:
        """Add this period's pinball loss to the total, and update the quantile by its return."""
        q, total_loss = state
        pinball_loss = jnp.where(y < q, level - 1, level) * (y - q)
        next_q = a + b * q + jnp.where(y > 0, c_for_gains, -c_for_losses) * y
        return (next_q, total_loss + pinball_loss), None

    first_state = first_quantile, jnp.zeros_like(first_quantile)
    (next_quantile, total_loss), _ = lax.scan(step, first_state, returns, unroll=4)
    return total_loss / len(returns), next_quantile
