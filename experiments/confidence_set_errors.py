"""How often the 95% model confidence set keeps all the best forecasts, and how large it is."""

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch.bootstrap import MCS
from numpy.random import Generator

import jaxmurphy as jm
from experiments.common import run, show, step
from experiments.evaluation_errors import rates
from experiments.hard_nulls import persistent

MODELS = 30

# The autocorrelation of every forecast's own error, and of the noise in the outcome.
ERRORS = {"independent": 0.0, "persistent": 0.5}


def draw_losses(rng: Generator, n: int, autocorrelation: float, gap: float) -> np.ndarray:
    """Return the squared errors of 30 forecasts, each noisier than the last by `gap`."""
    noise = persistent(rng, n, autocorrelation)
    errors = [(0.5 + gap * i) * persistent(rng, n, autocorrelation) for i in range(MODELS)]
    return (np.column_stack(errors) - noise[:, None]) ** 2


def measure_set(rng: Generator, n: int, autocorrelation: float, gap: float) -> dict[str, Any]:
    """Return whether one sample's set holds every forecast, whether the first, and its size."""
    included = jm.model_confidence_set(draw_losses(rng, n, autocorrelation, gap)).included
    return {
        "keeps_all": len(included) == MODELS,
        "holds_best": 0 in included,
        "size": len(included),
    }


def measure_beside_arch(rng: Generator, n: int, autocorrelation: float) -> dict[str, Any]:
    """Measure the set of equal forecasts, and whether arch keeps them all at our block length."""
    losses = draw_losses(rng, n, autocorrelation, gap=0)
    result = jm.model_confidence_set(losses)
    peer = MCS(losses, 0.05, reps=499, block_size=round(result.block_length or 1), seed=rng)
    peer.compute()
    return {
        "keeps_all": len(result.included) == MODELS,
        "arch_keeps_all": len(peer.included) == MODELS,
        "holds_first": 0 in result.included,
        "size": len(result.included),
        "block_length": result.block_length,
    }


def measure_panel(rng: Generator, series: int) -> dict[str, Any]:
    """Return whether `evaluate` keeps four equal forecasts of a ragged panel with uneven weights.

    A forecast's error persists within a series, and each forecast lacks a fifth of the series.
    """
    cluster = np.arange(series).repeat(5)
    signal = rng.normal(size=len(cluster))
    table = pd.DataFrame({"cluster": cluster, "y": signal + rng.normal(size=len(cluster))})
    table["weight"] = rng.uniform(0.5, 2, series)[cluster]
    for name in "abcd":
        bias = np.where(rng.random(series) < 0.2, np.nan, 0.4 * rng.normal(size=series))
        table[name] = signal + bias[cluster] + 0.3 * rng.normal(size=len(cluster))
    evaluation = jm.evaluate(table, "y", jm.Mean(), cluster="cluster", weights="weight")
    return {"keeps_all": not (evaluation.ranking["mcs_pvalue"] <= 0.05).any()}


def main(out: Path, replications: int) -> None:
    equal, unequal, panels = [], [], []
    for (errors, autocorrelation), n in product(ERRORS.items(), [250, 1000]):
        step(f"{errors} errors at n = {n}")
        design: dict[str, Any] = {"n": n, "autocorrelation": autocorrelation}
        labels = {"errors": errors, "n": n}
        equal.append(labels | rates(partial(measure_beside_arch, **design), replications))
        unequal.append(labels | rates(partial(measure_set, **design, gap=0.02), replications))
    show("30 equal forecasts", pd.DataFrame(equal), out / "equal.csv")
    show("30 forecasts, each noisier than the last", pd.DataFrame(unequal), out / "unequal.csv")
    for series in 15, 100:
        step(f"A ragged panel of {series} series")
        panels.append(
            {"series": series} | rates(partial(measure_panel, series=series), replications)
        )
    show("mcs_pvalue of 4 equal forecasts", pd.DataFrame(panels), out / "panels.csv")


if __name__ == "__main__":
    run(main, replications=1000)
