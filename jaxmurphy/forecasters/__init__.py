"""Rolling-window forecasters in pure `jax.numpy`.

Each takes a series of length T and a `window`, and returns the T − window one-step forecasts of
`outcome[window:]`. A forecast uses only earlier outcomes. They compute in their input's precision,
which is float32 unless JAX's x64 mode is on, and work under `jit` and `vmap`.
"""

from jaxmurphy.forecasters.caviar import rolling_caviar
from jaxmurphy.forecasters.garch import rolling_garch
from jaxmurphy.forecasters.regression import (
    rolling_ols,
    rolling_residual_quantile,
    rolling_subset_ols,
)
from jaxmurphy.forecasters.simple import (
    ewma_variance,
    rolling_mean,
    rolling_normal_quantile,
    rolling_quantile,
)
from jaxmurphy.forecasters.windows import Fits

__all__ = [
    "Fits",
    "ewma_variance",
    "rolling_caviar",
    "rolling_garch",
    "rolling_mean",
    "rolling_normal_quantile",
    "rolling_ols",
    "rolling_quantile",
    "rolling_residual_quantile",
    "rolling_subset_ols",
]
