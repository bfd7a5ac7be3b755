"""Checks of the arrays that the functions of `jm.core` are given.

A shape is known under `jit`, so a wrong one raises an error. A value may not be known, so a bad one
makes every output NaN.
"""

from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxmurphy._utils.checks import require_finite
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional

Outputs = TypeVar("Outputs")


def require_series(
    benchmark: Array, competitor: Array, outcome: Array, functional: Functional, *, several: bool
) -> None:
    """Raise unless the forecasts and the outcome are non-empty series of one length.

    A forecast may have a second axis if the functional is several numbers. If `several` is true,
    `competitor` may have one more axis, which runs over competitors.
    """
    forecast_axes = 2 if functional.is_vector else 1
    competitor_axes = forecast_axes + 1 if several else forecast_axes
    if not (
        outcome.ndim == 1
        and benchmark.shape[:1] == outcome.shape == competitor.shape[:1]
        and benchmark.ndim <= forecast_axes
        and competitor.ndim <= competitor_axes
        and benchmark.size > 0
        and competitor.size > 0
    ):
        raise InputError(
            "benchmark, competitor and outcome must be series of one length, got shapes "
            f"{benchmark.shape}, {competitor.shape} and {outcome.shape}."
        )


def refuse_negative_loss(functional: Functional, request: str) -> None:
    """Raise if the functional's loss can be negative, as that of an expected shortfall can.

    Only the scan, which compares losses on ranges of forecast values, can test such a functional.
    `request` names what the caller asked for instead, and starts the error message.
    """
    if functional.loss_can_be_negative:
        raise InputError(
            f"{request} is not offered for a shortfall, whose only test is the scan: give "
            '--statistic scan (statistic="scan" in Python), or use evaluate.'
        )


def as_grid(thresholds: ArrayLike, like: Array) -> Array:
    """Return the thresholds as a vector with the dtype of `like`. Raise if any is not finite."""
    require_finite("thresholds", thresholds)
    grid = jnp.atleast_1d(jnp.asarray(thresholds, like.dtype))
    if grid.ndim != 1 or not grid.size:
        raise InputError(f"thresholds must be a non-empty vector, got shape {grid.shape}.")
    return grid


def sound_inputs(
    benchmark: Array, competitor: Array, outcome: Array, functional: Functional, *other_inputs: Any
) -> Array:
    """Return whether every input is finite, and the series keep the functional's rules.

    For example, a probability must lie between 0 and 1. The answer is an array, so that it can be
    computed under `jit`. Pass it to `or_nan`.
    """
    arrays = jax.tree.leaves((benchmark, competitor, outcome, functional, *other_inputs))
    is_sound = jnp.stack([jnp.isfinite(array).all() for array in arrays]).all()
    is_sound &= ~functional.impossible(outcome).any()
    for forecast in benchmark, competitor:
        for breaks_rule in functional.mark_broken_rules(forecast):
            is_sound &= ~breaks_rule.any()
    return is_sound


def or_nan(outputs: Outputs, is_sound: Array) -> Outputs:
    """Return the outputs as they are if `is_sound` is true, and otherwise filled with NaN."""
    return jax.tree.map(lambda array: jnp.where(is_sound, array, jnp.nan), outputs)
