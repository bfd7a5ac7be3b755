"""Fit a model in many windows at once, from several starting points.

The windows lie side by side on the last axis of every array, and each position there is called a
lane. Optimisers work on all lanes in step, which fills the processor's vector registers.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxmurphy.forecasters.windows import Fits

# How many windows are fitted side by side.
LANES = 256


class Optimum(NamedTuple):
    """The best parameters that an optimiser found, for each of many problems.

    The problems, called lanes, lie side by side on the last axis. Each is the fit of one window.
    """

    point: Array  # (parameters, lanes)
    value: Array  # (lanes,): the objective there
    converged: Array  # (lanes,)


def fit_all_windows(fit: Callable[[Array], Fits], series: Array, window: int) -> Fits:
    """Fit a model to each run of `window` consecutive values that has a next value to forecast.

    `fit` fits the model to each column of an array of shape (window, `LANES`), so it is called on a
    block of `LANES` windows at a time. The blocks have a fixed size, so that a window's fit does
    not depend on the series' length. The last block is filled up with copies of the last window.
    """
    n_windows = len(series) - window
    n_padded = n_windows + -n_windows % LANES
    starts_by_block = jnp.minimum(jnp.arange(n_padded), n_windows - 1).reshape(-1, LANES)

    def fit_block(starts: Array) -> Fits:
        """Fit the windows that begin at these positions in the series."""
        return fit(series[starts[None] + jnp.arange(window)[:, None]])

    fits_by_block = lax.map(fit_block, starts_by_block)
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:n_windows], fits_by_block)


def search_from_starts(
    search: Callable[[Array, Array], Optimum], starts: Array, n_refinements: int
) -> Optimum:
    """Fit a model from several starting points, and return the best fit for each rolling window.

    A short trial search (scouting) begins at each of the fixed `starts`, and one more at the best
    point of the window before. Longer searches (refinements) then continue from each window's best
    point.

    Args:
        search: the optimiser, which is called with a starting point and a stage. The stage is
            negative while scouting, and counts the refinements from 0.
        starts: of shape (starts, parameters, windows), with the windows in time order.
        n_refinements: how many searches follow the scouting.
    """
    n_fixed = len(starts)

    def try_next_start(attempt: Array, best: Optimum) -> Optimum:
        """Run the optimiser once more, and return the best fit so far for each window.

        `attempt` chooses where it starts: first at each fixed point, then at the best point of the
        window before, and after that at the window's own best point.
        """
        is_refinement = attempt > n_fixed
        best_of_window_before = jnp.hstack([best.point[:, :1], best.point[:, :-1]])
        fixed_start = starts[jnp.minimum(attempt, n_fixed - 1)]
        scouting_start = jnp.where(attempt == n_fixed, best_of_window_before, fixed_start)
        start = jnp.where(is_refinement, best.point, scouting_start)
        latest = search(start, attempt - n_fixed - 1)
        take_latest = is_refinement | (latest.value < best.value)
        return Optimum(
            jnp.where(take_latest[None], latest.point, best.point),
            jnp.where(take_latest, latest.value, best.value),
            jnp.where(take_latest, latest.converged, best.converged),
        )

    zeros = jnp.zeros_like(starts[0, 0])
    nothing_yet = Optimum(starts[0], value=zeros + jnp.inf, converged=zeros > 0)
    return lax.fori_loop(0, n_fixed + 1 + n_refinements, try_next_start, nothing_yet)
