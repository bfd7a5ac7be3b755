"""The model confidence set of Hansen, Lunde and Nason (2011), with their range statistic T_R.

Each pair of models has a t-ratio: its difference in mean loss, over that difference's bootstrap
standard error. T_R is the highest t-ratio among the models that remain. Each step tests whether
those models are equally good, and then eliminates the worse model of the pair that gave T_R.

A pair's t-ratio is the same at every step, so the order of elimination needs no test. That lets all
the steps together take time in proportion to resamples × models², and not models³.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.arrays import as_jax_floats
from jaxmurphy._utils.checks import require_count
from jaxmurphy._utils.jit import padded_size, with_standard_promotion
from jaxmurphy.core.array_checks import or_nan
from jaxmurphy.core.primitives import row
from jaxmurphy.core.resampling import StationaryBootstrap, require_block_length
from jaxmurphy.core.scan import tie_tolerance
from jaxmurphy.core.schemes import Scheme
from jaxmurphy.errors import InputError

# To bound memory, the multipliers become floats for at most this many periods at a time.
LONGEST_SLICE = 1024


class ModelConfidenceSet(NamedTuple):
    """The result of `model_confidence_set`.

    Attributes:
        pvalues: of shape (K,). The set at significance α holds the models whose p-value exceeds α.

    >>> ModelConfidenceSet(jnp.array([1.0, 0.3, 0.01])).pvalues > 0.05
    Array([ True,  True, False], dtype=bool)
    """

    pvalues: Array


@with_standard_promotion
def model_confidence_set(
    key: Array, losses: ArrayLike, *, n_resamples: int, block_length: ArrayLike
) -> ModelConfidenceSet:
    """The model confidence set of Hansen, Lunde and Nason (2011), by the range statistic.

    It works under `jit`, `vmap` and `shard_map`, in the precision of `losses`, and draws the
    resamples that `jm.model_confidence_set` draws from the same key.

    Args:
        key: a JAX key.
        losses: of shape (n, K), with a row for each period in turn and a column for each model.
        n_resamples: the number of resamples of the stationary bootstrap. Static.
        block_length: their mean block length.

    Returns:
        Each model's p-value. That of the model with the least mean loss is 1, and identical columns
        get the same one. If an input is not finite, every p-value is NaN.

    Raises:
        InputError: if `losses` is not a matrix of two or more rows, or an option is out of range.

    >>> noise = jax.random.normal(jax.random.key(1), (200, 3))
    >>> losses = noise + jnp.array([0.0, 0.0, 1.0])
    >>> result = model_confidence_set(jax.random.key(0), losses, n_resamples=99, block_length=2)
    >>> (result.pvalues > 0.05).tolist()
    [True, True, False]
    """
    require_count("n_resamples", n_resamples)
    require_block_length(block_length)
    (losses,) = as_jax_floats(losses)
    if losses.ndim != 2 or len(losses) < 2 or not losses.size:
        raise InputError(
            "losses must have a row for each of 2 or more periods and a column for each model, "
            f"got shape {losses.shape}."
        )
    n = len(losses)
    bootstrap = StationaryBootstrap(n, int(n_resamples), padded_size(n), key, block_length)
    pvalues = eliminate_by_losses(jnp.pad(losses, ((0, bootstrap.capacity - n), (0, 0))), bootstrap)
    is_sound = jnp.isfinite(losses).all() & jnp.isfinite(block_length)
    is_sound &= jnp.asarray(block_length) >= 1
    return or_nan(ModelConfidenceSet(pvalues), is_sound)


@jax.jit
def eliminate_by_losses(losses: Array, bootstrap: Scheme) -> Array:
    """Return each model's p-value for belonging to the set of models with the least expected loss.

    `losses` has a column for each model and a row for each period, and then rows of zeros up to the
    padded length `bootstrap.capacity`. `bootstrap` gives the resamples of the periods.
    """
    by_model = losses.T
    differences, scales = lax.map(lambda model: _compare(model, by_model, bootstrap.n), by_model)
    deviations = _resample_means(by_model, bootstrap)

    def deviations_against(model: Array) -> Array:
        return (row(deviations, model)[None] - deviations) * row(scales, model)[:, None]

    return eliminate(differences * scales, deviations_against)


def eliminate(differences: Array, deviations_against: Callable[[Array], Array]) -> Array:
    """Eliminate the models one by one, and return the p-value of each.

    A model's p-value is the highest of all the tests up to the one that eliminates it. Each pair
    may be measured in a unit of its own. A pair whose difference and deviations are all zero takes
    no part, and one that has a difference but no deviations is told apart with certainty.

    Args:
        differences: of shape (models, rivals): the model's mean loss less the rival's.
        deviations_against: given a model's number, it returns how far that model's row of
            `differences` moves in each resample, with shape (rivals, resamples). Their signs do
            not matter.
    """
    models = jnp.arange(len(differences))
    variances = lax.map(lambda model: jnp.mean(deviations_against(model) ** 2, axis=1), models)
    standard_errors = jnp.sqrt(variances)
    t_ratios = jnp.where(differences == 0, 0, differences / standard_errors)
    inverse_errors = jnp.where(standard_errors > 0, 1 / standard_errors, 0)

    def drop_worst(remains: Array, _: None) -> tuple[Array, tuple[Array, Array, Array]]:
        """Remove the model that has the highest t-ratio of excess loss over another that remains.

        `remains` marks the models that are still in. Return the new mask, and a record of the step:
        the old mask, that t-ratio, and each resample's highest absolute t-ratio among the pairs
        that include the removed model.
        """
        highest = jnp.where(remains[:, None] & remains[None], t_ratios, -jnp.inf).max(axis=1)
        worst = jnp.argmax(highest)
        weights = jnp.where(remains, row(inverse_errors, worst), 0)
        leaving = jnp.max(jnp.abs(deviations_against(worst)) * weights[:, None], axis=0)
        return remains & (models != worst), (remains, highest.max(), leaving)

    def test_step(later: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        """Return each resample's statistic at one step of the elimination, and the step's p-value.

        The steps are visited from last to first, and `later` holds the next step's resampled
        statistics. `step` holds the observed statistic, and each resample's highest t-ratio among
        the pairs that include the model which this step removes.
        """
        statistic, leaving = step
        resampled = jnp.maximum(later, leaving)
        reaching = jnp.sum(resampled >= statistic * (1 - tie_tolerance(statistic)))
        return resampled, (1 + reaching).astype(statistic.dtype) / (1 + len(resampled))

    everyone = jnp.ones_like(t_ratios[0], bool)
    _, (tested, statistics, leaving) = lax.scan(drop_worst, everyone, length=len(models))
    _, by_step = lax.scan(
        test_step, jnp.zeros_like(leaving[0]), (statistics, leaving), reverse=True
    )
    return jnp.where(tested, by_step[:, None], 0).max(axis=0)


def _compare(model: Array, rivals: Array, n: ArrayLike) -> tuple[Array, Array]:
    """Return a model's mean loss less each rival's, and a factor by which to scale each pair.

    The factor makes the pair's largest gap 1, so that no square overflows or underflows. It is 0 if
    the two differ only by rounding, which then cannot pass for evidence.
    """
    gaps = model[None] - rivals
    rounding = 4 * jnp.finfo(gaps.dtype).eps * jnp.maximum(jnp.abs(model)[None], jnp.abs(rivals))
    largest = jnp.max(jnp.where(jnp.abs(gaps) > rounding, jnp.abs(gaps), 0), axis=1)
    return jnp.sum(gaps / n, axis=1), jnp.where(largest > 0, 1 / largest, 0)


def _resample_means(by_model: Array, bootstrap: Scheme) -> Array:
    """Return how far each mean loss moves in each resample, with shape (models, resamples).

    Only differences between models are meaningful. Each period's least loss is taken off first, so
    that a large loss which all the models share costs no precision.
    """
    excess = (by_model - by_model.min(axis=0, keepdims=True)) / bootstrap.n
    centred = excess - excess.sum(axis=1, keepdims=True) / bootstrap.n
    centred = jnp.where(jnp.arange(bootstrap.capacity)[None] < bootstrap.n, centred, 0)
    slice_length = math.gcd(bootstrap.capacity, LONGEST_SLICE)
    loss_slices = centred.reshape(len(centred), -1, slice_length).swapaxes(0, 1)

    def multiply(losses: Array, multipliers: Array) -> Array:
        return jnp.matmul(losses, multipliers.astype(losses.dtype), precision="highest")

    def sum_chunk(multipliers: Array, _: Array) -> Array:
        """Return the weighted sums of one chunk of resamples, a slice of the periods at a time."""
        multiplier_slices = multipliers.reshape(len(loss_slices), slice_length, -1)
        zeros = jnp.zeros_like(multiply(loss_slices[0], multiplier_slices[0]))
        slices = loss_slices, multiplier_slices
        return lax.scan(lambda total, both: (total + multiply(*both), None), zeros, slices)[0]

    by_chunk = bootstrap.map(sum_chunk)
    return by_chunk.swapaxes(0, 1).reshape(len(centred), -1)[:, : bootstrap.size]
