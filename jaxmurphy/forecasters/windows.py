"""Cut a series into rolling windows, take their quantiles, and hold the fits made in them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.arrays import as_jax_floats
from jaxmurphy._utils.checks import require_count, require_finite
from jaxmurphy.core.primitives import ordered_bits
from jaxmurphy.errors import InputError


class Fits(NamedTuple):
    """A model refitted in every window, with one entry or row for each.

    Attributes:
        forecast: for the period after the window.
        parameters: ω, α and β for GARCH; a, b and c for CAViaR.
        objective: the log likelihood for GARCH, and the mean pinball loss for CAViaR.
        converged: whether the fit did. If not, it keeps the best parameters found, so its forecast
            is still a number.

    >>> import jaxmurphy as jm
    >>> fits = jm.forecasters.rolling_garch(jnp.zeros(12), window=10, p=0)
    >>> fits.forecast.tolist(), int(fits.failures)
    ([0.0, 0.0], 2)
    """

    forecast: Array
    parameters: Array
    objective: Array
    converged: Array

    @property
    def failures(self) -> Array:
        """The number of fits that did not converge."""
        return jnp.sum(~self.converged)


def as_series(outcome: ArrayLike, window: int, shortest_window: int = 1) -> Array:
    """Return the outcome as a floating JAX vector, after checking it and the window.

    Raises:
        InputError: if the window is under `shortest_window`, or the outcome is not one finite
            series that is longer than the window.
    """
    require_count("window", window, shortest_window)
    require_finite("outcome", outcome)
    (series,) = as_jax_floats(outcome)
    if series.ndim != 1 or len(series) <= window:
        raise InputError(
            f"outcome must be one series, longer than the window of {window}, "
            f"got shape {series.shape}."
        )
    return series


def stack_windows(series: Array, length: int, count: int) -> Array:
    """Return the first `count` windows of `length` consecutive rows, on a new first axis."""
    starts = jnp.arange(count)
    return jax.vmap(lambda start: lax.dynamic_slice_in_dim(series, start, length))(starts)


def past_windows(series: Array, window: int) -> Array:
    """Return the window of values before each forecast, with the shape (forecasts, window)."""
    return stack_windows(series, window, len(series) - window)


def quantile_of_last_axis(values: Array, level: float | Array) -> Array:
    """Return the quantile over the last axis, interpolated as NumPy does by default.

    It sorts the values' bits as integers, which is faster than sorting floats. A NaN gives NaN.
    """
    size = values.shape[-1]
    bits = ordered_bits(values)
    sorted_bits = lax.sort(bits, is_stable=False)
    exact_rank = jnp.asarray(level * (size - 1), values.dtype)
    lower_rank = jnp.floor(exact_rank).astype(jnp.int32)

    def take_order_statistic(rank: Array) -> Array:
        """Return the value of this rank, taken from `values` so that gradients reach them."""
        has_rank = bits == sorted_bits[..., rank][..., None]
        return jnp.max(values, axis=-1, where=has_rank, initial=-jnp.inf)

    low = take_order_statistic(lower_rank)
    high = take_order_statistic(jnp.minimum(lower_rank + 1, size - 1))
    interpolated = low + (exact_rank - lower_rank) * (high - low)
    return jnp.where(jnp.isnan(values).any(-1), jnp.nan, interpolated)
