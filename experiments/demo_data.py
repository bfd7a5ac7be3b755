"""Rebuild the demo's data: `python -m experiments.demo_data`.

The prices are those of `arch.data.sp500`, in Kevin Sheppard's `arch` package.
"""

from pathlib import Path
from statistics import NormalDist

import jax
import numpy as np
import pandas as pd

import jaxmurphy as jm
from experiments.sp500 import WINDOW, daily_returns

LEVEL = 0.025
FILE = Path(jm.__file__).with_name("data") / "sp500_var.csv"


def demo_table() -> pd.DataFrame:
    returns = daily_returns()
    with jax.enable_x64(True):
        y = returns.to_numpy()
        forecasts = {
            "sample_quantile": jm.forecasters.rolling_quantile(y, WINDOW, LEVEL),
            "normal": jm.forecasters.rolling_normal_quantile(y, WINDOW, LEVEL),
            "ewma": jm.forecasters.ewma_variance(y, WINDOW) ** 0.5 * NormalDist().inv_cdf(LEVEL),
        }
    return returns[WINDOW:].to_frame().assign(**{k: np.asarray(v) for k, v in forecasts.items()})


if __name__ == "__main__":
    demo_table().to_csv(FILE, float_format="%.8f", lineterminator="\n")
