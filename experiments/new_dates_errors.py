"""How often the gate errs on backtests of a few windows, whose series share shocks."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jaxmurphy as jm
from experiments.common import run, show, step

Design = Callable[[np.random.Generator], pd.DataFrame]

ROLES: dict[str, Any] = {"series": "series", "origin": "origin", "time": "time", "recognise": False}
NAMES = ["old", "equal", "better"]


def backtest(
    rng: np.random.Generator,
    windows: int,
    series: int,
    shock: float,
    leads: int = 1,
    spacing: int = 1,
    is_rough: bool = False,
) -> pd.DataFrame:
    """Return two equal models and one with 15% less absolute error.

    At each time, a share `shock` of every error's variance is common to all series. Windows overlap
    if their `spacing` is less than their `leads`. A rough table has skewed errors, series of uneven
    size, and a tenth of the equal model's forecasts missing at random.
    """
    window, unit, lead = np.indices((windows, series, leads)).reshape(3, -1)
    time = spacing * window + lead + 1

    def draw_errors() -> np.ndarray:
        common, separate = (
            rng.normal(size=time.max() + 1),
            rng.normal(size=(time.max() + 1, series)),
        )
        errors = np.sqrt(shock) * common[time] + np.sqrt(1 - shock) * separate[time, unit]
        return np.expm1(0.6 * errors) if is_rough else errors

    size = rng.lognormal(0, 0.8, series)[unit] if is_rough else 1
    outcome = size * draw_errors()
    old, equal, third = (0.7 * size * draw_errors() for _ in NAMES)
    if is_rough:
        equal[rng.random(len(equal)) < 0.1] = np.nan
    forecasts = {"old": old, "equal": equal, "better": outcome + 0.85 * (third - outcome)}
    labels = {"series": unit, "origin": spacing * window, "time": time}
    return pd.DataFrame({**labels, "y": outcome, **forecasts})


def judge(table: pd.DataFrame) -> dict[str, bool]:
    """Return what the gate says of the equal model and of the better one.

    "Use" implies an acceptance, so the rate at which the equal model is decided bounds them both.
    """
    evaluation = jm.evaluate(
        table, "y", jm.Median(), forecasts=NAMES, benchmark="old", n_resamples=199, cuts=[], **ROLES
    )
    status = evaluation.decide("equal").status
    return {
        "equal: accepted": status == "accept",
        "equal: decided": status != "wait",
        "better: accepted": evaluation.no_worse("better"),
    }


def list_designs() -> dict[tuple[str, int, int, float], Design]:
    """Return the designs by their kind, windows, series and common share of the variance."""
    designs: dict[tuple[str, int, int, float], Design] = {}
    for series in 30, 1000:
        for shock in 0, 0.2, 0.5:
            for windows in 2, 3, 5, 8:
                design = partial(backtest, windows=windows, series=series, shock=shock)
                designs["plain", windows, series, shock] = design
    four_leads = partial(backtest, series=100, shock=0.2, leads=4)
    designs["skewed, uneven, ragged", 3, 100, 0.2] = partial(
        four_leads, windows=3, spacing=4, is_rough=True
    )
    designs["overlapping", 8, 100, 0.2] = partial(four_leads, windows=8, spacing=1)
    return designs


def main(out: Path, replications: int) -> None:
    warnings.simplefilter("ignore", jm.DataWarning)
    rows = []
    for number, (setting, design) in enumerate(list_designs().items()):
        rng = np.random.default_rng([32, number])
        rates = pd.DataFrame([judge(design(rng)) for _ in range(replications)]).mean()
        rows.append([*setting, *rates])
        step(f"{setting}: {rates.round(3).tolist()}")
    table = pd.DataFrame(rows, columns=["design", "windows", "series", "shock", *rates.index])
    show("The gate on a few windows", table, out / "new_dates.csv")


if __name__ == "__main__":
    run(main, replications=1000)
