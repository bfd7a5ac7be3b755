"""Tables for the tests of decisions, and a jackknife that is spelt out in pandas."""

import numpy as np
import pandas as pd
from scipy import stats

import jaxmurphy as jm

PANEL = {"series": "shop", "origin": "origin", "time": "time"}


def daily(seed=0, n=200, **noises):
    """One series. Each forecast is the truth plus noise of its own size."""
    rng = np.random.default_rng(seed)
    signal = rng.normal(size=n)
    forecasts = {name: signal + size * rng.normal(size=n) for name, size in noises.items()}
    days = pd.date_range("2024-01-01", periods=n)
    return pd.DataFrame({"date": days, "y": signal + rng.normal(size=n), **forecasts})


def backtest(seed=0, windows=3, series=40, shock=0.5, spacing=2, **noises):
    """Two leads from each origin. Each forecast's errors share a shock within a window."""
    rng = np.random.default_rng(seed)
    window, shop, lead = np.indices((windows, series, 2)).reshape(3, -1)
    time = spacing * window + lead + 1
    table = pd.DataFrame({"shop": shop, "origin": spacing * window, "time": time})
    table["y"] = rng.normal(size=(series, time.max() + 1))[shop, time]
    for name, size in noises.items():
        common = shock * rng.normal(size=windows)[window]
        table[name] = table["y"] + size * (rng.normal(size=len(table)) + common)
    return table


def evaluate(table, functional=None, **options):
    roles = PANEL if "shop" in table else {"horizon": 1}
    options = {"benchmark": "old", "n_resamples": 199} | roles | options
    return jm.evaluate(table, "y", functional or jm.Mean(), **options)


def jackknife(new_loss, old_loss, blocks, significance=0.05, neighbours=False):
    """The interval of the ratio of summed losses, leaving out each block in turn."""
    sums = pd.DataFrame({"new": new_loss, "old": old_loss}).groupby(np.asarray(blocks)).sum()
    rest = sums.sum() - sums
    centred = (logs := np.log(rest["new"] / rest["old"])) - logs.mean()
    squares = (centred**2).sum() + neighbours * max((centred * centred.shift()).sum(), 0)
    reach = stats.t.isf(significance / 2, len(sums) - 1) * np.sqrt((1 - 1 / len(sums)) * squares)
    return sums["new"].sum() / sums["old"].sum() * np.exp([-reach, reach])


def squared_errors(table):
    return [(table[name] - table["y"]) ** 2 for name in ("new", "old")]


def future_of(rows):
    return rows.query("forecast == 'new'")[["future_low", "future_high"]].to_numpy().squeeze()
