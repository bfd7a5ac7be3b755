"""The paper's S&P 500 returns, from the prices that Kevin Sheppard's `arch` package ships."""

import numpy as np
import pandas as pd
from arch.data import sp500

WINDOW = 500


def daily_returns() -> pd.Series:
    """Log returns in percent, from 8 January 2002 to 29 December 2017."""
    returns = 100 * np.log(sp500.load()["Adj Close"]).diff()
    return returns["2002-01-08":"2017-12-29"].rename("return").rename_axis("date")
