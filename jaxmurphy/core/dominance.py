"""The dominance test as one pure function, for any registered statistic."""

from typing import Literal, overload

from jax import Array
from jax.typing import ArrayLike

from jaxmurphy._utils.arrays import as_jax_floats
from jaxmurphy._utils.checks import require_count, require_flag
from jaxmurphy._utils.jit import with_standard_promotion
from jaxmurphy._utils.type_aliases import Statistic
from jaxmurphy.core.array_checks import require_series
from jaxmurphy.core.resampling import require_block_length
from jaxmurphy.core.scan import Scan
from jaxmurphy.core.statistic_registry import Dominance, ResamplingOptions, statistic_named
from jaxmurphy.functionals import Functional, require_functional


@overload
def dominance_test(
    key: Array,
    benchmark: ArrayLike,
    competitor: ArrayLike,
    outcome: ArrayLike,
    functional: Functional,
    *,
    n_resamples: int,
    block_length: float,
    statistic: Literal["scan"],
) -> Scan: ...


@overload
def dominance_test(
    key: Array,
    benchmark: ArrayLike,
    competitor: ArrayLike,
    outcome: ArrayLike,
    functional: Functional,
    *,
    n_resamples: int,
    block_length: ArrayLike,
    statistic: Literal["sup", "area", "combined"] = "sup",
    thresholds: ArrayLike | None = None,
    contact_set: bool = False,
) -> Dominance: ...


@with_standard_promotion
def dominance_test(
    key: Array,
    benchmark: ArrayLike,
    competitor: ArrayLike,
    outcome: ArrayLike,
    functional: Functional,
    *,
    n_resamples: int,
    block_length: ArrayLike,
    statistic: Statistic = "sup",
    thresholds: ArrayLike | None = None,
    contact_set: bool = False,
) -> Dominance | Scan:
    """Yen and Yen's test of whether `competitor` beats `benchmark` under some consistent loss.

    It works under `jit`, `vmap` and `shard_map`, in the inputs' precision, and draws the resamples
    that `jm.dominance_test` draws from the same key. If a forecast is several numbers, they lie on
    a further, last axis.

    Args:
        key: a JAX key.
        benchmark: a forecast, of shape (n,).
        competitor: one of shape (n,), or K of them, of shape (n, K).
        outcome: what happened, of shape (n,).
        functional: what the forecasts aim at.
        n_resamples: the number of resamples. Static.
        block_length: their mean block length. Static for the scan, where it sets the number of
            blocks.
        statistic, contact_set: as in `jm.dominance_test`. Static.
        thresholds: None for the exact curve, or else the only points to look at.

    Returns:
        A `Scan` for the scan, and otherwise a `Dominance`. If an input is not finite, every output
        is NaN.

    Raises:
        InputError: if the shapes differ, or an option is out of range or does not suit the
            statistic or the functional.

    >>> import jax, jax.numpy as jnp, jaxmurphy as jm
    >>> result = dominance_test(
    ...     jax.random.key(0), jnp.full(4, 3.0), jnp.ones(4), jnp.ones(4), jm.Mean(),
    ...     n_resamples=99, block_length=2,
    ... )
    >>> float(result.statistic), float(result.threshold)
    (2.0, 3.0)
    """
    require_functional(functional)
    require_count("n_resamples", n_resamples)
    require_block_length(block_length)
    test_statistic = statistic_named(statistic)
    require_flag("contact_set", contact_set)
    benchmark, competitor, outcome = as_jax_floats(benchmark, competitor, outcome)
    require_series(benchmark, competitor, outcome, functional, several=True)
    test_statistic.check_options(thresholds=thresholds, contact_set=contact_set)
    test_statistic.check_functional(functional)
    options = ResamplingOptions(n_resamples, block_length, contact_set, thresholds)
    return test_statistic.test_arrays(key, benchmark, competitor, outcome, functional, options)
