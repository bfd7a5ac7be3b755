"""Pure `jax.numpy` functions, key first, for use under `jit`, `vmap`, `shard_map` and `grad`."""

from jaxmurphy.core.dominance import dominance_test
from jaxmurphy.core.model_confidence import ModelConfidenceSet, model_confidence_set
from jaxmurphy.core.profile import Profile, loss_profile
from jaxmurphy.core.resampling import stationary_counts, stationary_indices
from jaxmurphy.core.scan import Scan
from jaxmurphy.core.smoothing import smooth_advantage, smoothing_grid, soft_maximum
from jaxmurphy.core.statistic_registry import Dominance

__all__ = [
    "Dominance",
    "ModelConfidenceSet",
    "Profile",
    "Scan",
    "dominance_test",
    "loss_profile",
    "model_confidence_set",
    "smooth_advantage",
    "smoothing_grid",
    "soft_maximum",
    "stationary_counts",
    "stationary_indices",
]
