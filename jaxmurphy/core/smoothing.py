"""A differentiable Murphy difference, for training and for gradients through simulations."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.arrays import as_jax_floats
from jaxmurphy._utils.checks import require_count, require_finite, require_positive, require_single
from jaxmurphy._utils.jit import with_standard_promotion
from jaxmurphy.core.array_checks import as_grid, refuse_negative_loss, require_series
from jaxmurphy.core.events import Rows, flatten_to_points, in_precision
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional, require_functional


@with_standard_promotion
def smooth_advantage(
    benchmark: ArrayLike,
    competitor: ArrayLike,
    outcome: ArrayLike,
    functional: Functional,
    thresholds: ArrayLike,
    *,
    bandwidth: ArrayLike,
) -> Array:
    """The benchmark's mean smoothed loss less the competitor's, at each threshold.

    Args:
        benchmark, competitor: the two forecasts, each of shape (n,) or (n, numbers).
        outcome: what happened, of shape (n,).
        functional: what the forecasts aim at. Any but `Shortfall` will do.
        thresholds: the values of θ, such as those of `smoothing_grid`.
        bandwidth: the width of the smoothing, in the outcome's units.

    Returns:
        A value for each threshold. It is positive where the competitor is better, and tends to D(θ)
        as the bandwidth shrinks.

    Raises:
        InputError: if the shapes differ, `bandwidth` is not positive, or the functional cannot be
            smoothed.

    >>> import jaxmurphy as jm
    >>> advantage = smooth_advantage([3.0], [1.0], [1.0], jm.Mean(), [2.0], bandwidth=0.01)
    >>> round(float(advantage[0]), 4)
    0.5
    """
    require_functional(functional)
    require_positive("bandwidth", bandwidth)
    require_single("bandwidth", bandwidth)
    benchmark, competitor, outcome = as_jax_floats(benchmark, competitor, outcome)
    require_series(benchmark, competitor, outcome, functional, several=False)
    refuse_negative_loss(functional, "smooth_advantage")
    n = len(outcome)
    rows = Rows.from_series(benchmark, competitor, outcome)
    rows, functional = flatten_to_points(rows, functional, None)
    smooth_loss = in_precision(functional, rows.outcome).smooth_loss
    bandwidth = jnp.asarray(bandwidth, rows.outcome.dtype)

    def mean_advantage_at(threshold: Array) -> Array:
        """Return the benchmark's mean smoothed loss less the competitor's, at one threshold."""
        benchmark_loss = smooth_loss(rows.benchmark, rows.outcome, threshold, bandwidth)
        competitor_loss = smooth_loss(rows.competitor, rows.outcome, threshold, bandwidth)
        return jnp.sum(rows.weight * (benchmark_loss - competitor_loss)) / n

    return jax.vmap(mean_advantage_at)(as_grid(thresholds, rows.outcome))


@with_standard_promotion
def soft_maximum(values: ArrayLike, *, temperature: ArrayLike) -> Array:
    """A smooth maximum over the last axis, above the true one by at most temperature × log(size).

    Args:
        values: an array.
        temperature: a positive number, in their units. The smaller, the closer to the maximum.

    Returns:
        An array without that axis.

    Raises:
        InputError: if the axis is empty, or `temperature` is not positive.

    >>> round(float(soft_maximum(jnp.array([1.0, 3.0]), temperature=0.01)), 4)
    3.0
    """
    require_positive("temperature", temperature)
    values, temperature = as_jax_floats(values, temperature)
    if not values.ndim or not values.shape[-1]:
        raise InputError(f"values must have a non-empty last axis, got shape {values.shape}.")
    top = lax.stop_gradient(jnp.max(values, axis=-1, keepdims=True))
    return top[..., 0] + temperature * jax.nn.logsumexp((values - top) / temperature, axis=-1)


@with_standard_promotion
def smoothing_grid(values: ArrayLike, size: int = 64) -> tuple[Array, Array]:
    """Thresholds and a bandwidth for `smooth_advantage`. Neither has a gradient.

    Args:
        values: data on the scale of the forecasts, such as the outcomes.
        size: the number of thresholds, 2 or more.

    Returns:
        The thresholds, evenly spaced between the 0.5% and 99.5% quantiles; and the bandwidth, which
        is their spacing, so that no forecast in that range falls between them unseen.

    Raises:
        InputError: if `values` is empty or not finite, or `size` is under 2.

    >>> thresholds, bandwidth = smoothing_grid(jnp.arange(201.0), size=3)
    >>> thresholds.round().tolist(), round(float(bandwidth))
    ([1.0, 100.0, 199.0], 99)
    """
    require_count("size", size, least=2)
    require_finite("values", values)
    (data,) = as_jax_floats(values)
    if not data.size:
        raise InputError("values must not be empty.")
    data = lax.stop_gradient(data)
    low, high = jnp.quantile(data, jnp.array([0.005, 0.995], data.dtype))
    # If those quantiles are equal, take the whole range. If the data are constant, widen it.
    low, high = jnp.where(high > low, jnp.stack([low, high]), jnp.stack([data.min(), data.max()]))
    pad = jnp.where(high > low, 0, jnp.maximum(jnp.abs(low), 1))
    return jnp.linspace(low - pad, high + pad, size), (high - low + 2 * pad) / (size - 1)
