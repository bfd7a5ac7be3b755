"""How a test is run: its statistic, its resampling and its key."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import jax
import numpy as np

from jaxmurphy._utils.checks import (
    require_count,
    require_finite,
    require_flag,
    require_one_fraction,
)
from jaxmurphy._utils.formatting import short_repr
from jaxmurphy._utils.type_aliases import BlockLength, Numbers, Statistic
from jaxmurphy.cases.containers import refuse_tracers, to_float64
from jaxmurphy.core.bits import key_words
from jaxmurphy.core.resampling import require_block_length
from jaxmurphy.core.statistic_registry import NamedStatistic, statistic_named
from jaxmurphy.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    """The options of a test, checked, as a result keeps them in its `method`.

    Attributes:
        statistic, thresholds, contact_set, n_resamples: as in `dominance_test`.
        block_length, horizon, key, indices: as in `dominance_test`.
        significance: as in `compare`.

    >>> Method().n_resamples
    1999
    """

    statistic: Statistic = "sup"
    thresholds: Any = None
    contact_set: bool = False
    n_resamples: int = 1999
    block_length: BlockLength = "auto"
    horizon: int = 1
    key: Any = 0
    indices: Any = field(default=None, repr=False)
    significance: float = 0.05

    def __post_init__(self) -> None:
        """Raise if an option is out of range or does not suit the statistic. Convert the grid."""
        refuse_tracers(*vars(self).values())
        statistic = statistic_named(self.statistic)
        require_flag("contact_set", self.contact_set)
        require_count("n_resamples", self.n_resamples)
        require_count("horizon", self.horizon)
        require_one_fraction("significance", self.significance)
        if not isinstance(self.block_length, str):
            require_block_length(self.block_length)
        elif self.block_length != "auto":
            raise InputError(
                f'block_length must be "auto" or a number, got {short_repr(self.block_length)}.'
            )
        statistic.check_options(
            thresholds=self.thresholds, indices=self.indices, contact_set=self.contact_set
        )
        if self.indices is None:
            self.jax_key()  # which raises for a bad key
        grid = as_thresholds(self.thresholds)
        if grid is not None and statistic.needs_two_thresholds and np.ptp(grid) == 0:
            raise InputError(
                f'statistic "{self.statistic}" needs at least two different thresholds.'
            )
        object.__setattr__(self, "thresholds", grid)
        object.__setattr__(self, "significance", float(self.significance))

    @property
    def test_statistic(self) -> NamedStatistic:
        """The registered object that `statistic` names. Ask it, and never compare the name."""
        return statistic_named(self.statistic)

    def settings(self) -> dict[str, Any]:
        """Return the options that the command line has too, under the names that it uses."""
        return {
            "statistic": self.statistic,
            "contact_set": bool(self.contact_set),
            "resamples": self.n_resamples if self.indices is None else len(self.indices),
            "horizon": self.horizon,
            "significance": self.significance,
            "seed": self.key if isinstance(self.key, Integral) else None,
        }

    def generator(self) -> np.random.Generator:
        """Return a new NumPy generator that is seeded by the key, for simulations on the host."""
        return np.random.default_rng(np.concatenate(key_words(self.jax_key())))

    def jax_key(self) -> Any:
        """Return the key as `core` takes it: one typed JAX key, or its two uint32 words.

        A seed becomes the words of `jax.random.key(seed)`. Raise if the key is none of these.
        """
        key = self.key
        if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < 2**63:
            return np.array(divmod(int(key), 2**32), np.uint32)
        if isinstance(key, jax.Array | np.ndarray):
            if jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key):
                is_one_key = key.shape == ()
            else:
                is_one_key = key.shape == (2,) and key.dtype == np.uint32
            if is_one_key:
                return key
        raise InputError(
            f"key must be a whole number from 0 to 2**63 − 1 or one JAX key, got {short_repr(key)}."
        )


def as_thresholds(thresholds: Numbers | None) -> np.ndarray | None:
    """Return any thresholds as a float64 vector. Raise if it is empty, or not all finite."""
    if thresholds is None:
        return None
    refuse_tracers(thresholds)
    grid = np.atleast_1d(to_float64("thresholds", thresholds))
    if grid.ndim != 1 or not grid.size:
        raise InputError(f"thresholds must be a non-empty vector, got shape {grid.shape}.")
    require_finite("thresholds", grid)
    return grid
