"""The error rates of the chance levels, the fluctuation test and the warning of an episode."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats

import jaxmurphy as jm
from experiments.common import run, show, step
from experiments.distribution_errors import rate
from experiments.hard_nulls import NORMAL_EXPECTILE, persistent

N = 400
LEVELS = [0.1, 0.5, 0.9]


def flagged(rng: Generator, law: str, functional: jm.Functional, factor: float = 1) -> bool:
    """Whether a forecast, right but for `factor`, exceeds the 95% chance level."""
    size = np.exp(1 + 0.7 * rng.normal(size=(N, 1)))
    true = {
        "normal": stats.norm(size, size / 2),
        "Poisson": stats.poisson(size),
        "gamma": stats.gamma(2, scale=size),
        "Bernoulli": stats.bernoulli(size / (size + 5)),
    }[law]
    if functional.is_stepwise:
        forecast = true.ppf(getattr(functional, "levels", functional.level))
    else:
        forecast = true.mean() + true.std() * NORMAL_EXPECTILE * (functional.level != 0.5)
    parts = jm.decompose(factor * forecast, true.rvs(random_state=rng), functional, n_resamples=99)
    return parts.miscalibration > parts.chance_level()


def fluctuates(rng: Generator, window: float, rho: float = 0, swap: float = 0) -> bool:
    """Two noisy forecasts. Each is noisier by `swap` in one half of the sample."""
    signal, early = rng.normal(size=N), np.arange(N) < N / 2
    first, second = (signal + (0.5 + swap * x) * persistent(rng, N, rho) for x in (early, ~early))
    outcome = signal + persistent(rng, N, rho)
    return (
        jm.fluctuation_test(first, second, outcome, jm.losses.squared, window=window).pvalue <= 0.05
    )


def episode(rng: Generator, steady: float, burst: float) -> bool:
    signal, size = rng.normal(size=N), 0.5 + steady + burst * (np.arange(N) // 30 == 5)
    table = pd.DataFrame(
        {"a": signal + 0.5 * rng.normal(size=N), "b": signal + size * rng.normal(size=N)}
    )
    evaluation = jm.evaluate(table.assign(y=signal + rng.normal(size=N)), "y", jm.Mean())
    return "short_episode" in set(evaluation.diagnostics["code"])


def checks() -> dict[str, Callable[[Generator], bool]]:
    found: dict[str, Callable[[Generator], bool]] = {}
    for law in "normal", "Poisson", "gamma":
        for aim in (
            jm.Mean(),
            jm.Median(),
            jm.Quantile(0.9),
            jm.Quantile(0.025),
            jm.Quantiles(LEVELS),
        ):
            found[f"calibrated: {law}, {aim}"] = partial(flagged, law=law, functional=aim)
    found["calibrated: Bernoulli"] = partial(flagged, law="Bernoulli", functional=jm.Probability())
    found["calibrated: an expectile"] = partial(
        flagged, law="normal", functional=jm.Expectile(0.02)
    )
    for factor in 0.7, 1.3:
        found[f"a Poisson mean times {factor}"] = partial(
            flagged, law="Poisson", functional=jm.Mean(), factor=factor
        )
    found["a gamma 0.9 quantile times 0.6"] = partial(
        flagged, law="gamma", functional=jm.Quantile(0.9), factor=0.6
    )
    for window in 0.1, 0.3, 0.5:
        for rho in 0, 0.5:
            found[f"fluctuation: window {window}, rho {rho}"] = partial(
                fluctuates, window=window, rho=rho
            )
    found["fluctuation: the lead changes hands"] = partial(fluctuates, window=0.3, swap=0.5)
    found["episode: equal forecasts"] = partial(episode, steady=0, burst=0)
    found["episode: a steady lead"] = partial(episode, steady=0.3, burst=0)
    found["episode: a burst of errors"] = partial(episode, steady=0, burst=2)
    return found


def main(out: Path, replications: int) -> None:
    rows = []
    for name, check in checks().items():
        rows.append((name, rate(check, replications)))
        step(f"{name}: {rows[-1][1]:.3f}")
    show(
        "Rates at 5%", pd.DataFrame(rows, columns=["setting", "rate"]), out / "diagnosis_errors.csv"
    )


if __name__ == "__main__":
    run(main, replications=1000)
