"""How often `evaluate` errs at 5%, on tables shaped like its users', given only column names."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch.bootstrap import MCS
from numpy.random import Generator
from scipy.special import ndtr

import jaxmurphy as jm
from experiments.common import run, show, step
from experiments.hard_nulls import persistent

MODELS = ["a", "b", "c"]
START, DAY = np.datetime64("2020-01-01"), np.timedelta64(1, "D")


def few_windows(rng: Generator, shock: float = 0) -> jm.Evaluation:
    """10 series in 3 windows of 28 steps. A model's error persists within a window.

    `shock` is the size of a part of that error which all the series share.
    """
    series, window, ahead = np.indices((10, 3, 28)).reshape(3, -1)
    signal = rng.normal(size=len(ahead))
    table = pd.DataFrame(
        {"unique_id": series, "cutoff": 28 * window, "ds": 28 * window + ahead + 1}
    )
    table["y"] = signal + rng.normal(size=len(ahead))
    for model in MODELS:
        error = 0.5 * rng.normal(size=(10, 3)) + shock * rng.normal(size=3)
        table[model] = signal + error[series, window] + 0.2 * rng.normal(size=len(ahead))
    return jm.evaluate(table)


def overlapping_windows(rng: Generator) -> jm.Evaluation:
    """A random walk, forecast each day for the next 7 from a level with a persistent error."""
    origin, ahead = np.indices((120, 7)).reshape(2, -1)
    walk = rng.normal(size=130).cumsum()
    table = pd.DataFrame({"unique_id": 0, "cutoff": origin, "ds": origin + ahead + 1})
    errors = {model: walk[origin] + persistent(rng, 120, 0.5)[origin] for model in MODELS}
    return jm.evaluate(table.assign(y=walk[table["ds"]], **errors))


def fixed_events(rng: Generator) -> jm.Evaluation:
    """30 events, each forecast on 40 days with an error that mostly stays."""
    event, day = np.indices((30, 40)).reshape(2, -1)
    lead = rng.normal(size=30)
    table = pd.DataFrame({"race": [f"r{x}" for x in event], "day": day})
    table["won"] = 1 * (lead + rng.normal(size=30) > 0)[event]
    for model in MODELS:
        table[model] = ndtr((lead + 0.5 * rng.normal(size=30))[event] + 0.1 * rng.normal(size=1200))
    return jm.evaluate(table, "won", time="day")


def different_periods(rng: Generator) -> jm.Evaluation:
    """Four models over different parts of 200 periods, whose skewed errors grow with time."""
    scale, signal = np.linspace(1, 3, 200), persistent(rng, 200, 0.8)
    table = pd.DataFrame({"day": range(200), "y": signal + scale * (rng.gamma(2, size=200) - 2)})
    for model, (start, stop) in enumerate([(0, 200), (0, 130), (70, 200), (40, 160)]):
        table[f"m{model}"] = pd.Series(signal + scale * persistent(rng, 200, 0.5))[start:stop]
    return jm.evaluate(table, "y", jm.Mean(), time="day")


def holdout(rng: Generator, series: int = 40, steps: int = 18, noise: float = 0) -> pd.DataFrame:
    """Random walks of uneven sizes, each forecast from one origin with an error in its drift."""
    size = np.exp(0.5 * rng.normal(size=(series, 1)))
    walks = (rng.gamma(4, 0.5, (series, steps)) - 2).cumsum(axis=1)
    unit, step = np.indices((series, steps)).reshape(2, -1)
    table = pd.DataFrame({"unique_id": [f"s{x}" for x in unit], "ds": START + step * DAY})
    table["y"] = (size * (100 + walks + noise * rng.normal(size=walks.shape))).ravel()
    for model in MODELS[:2]:
        drift = 0.3 * rng.normal(size=(series, 1)) * np.arange(1, steps + 1)
        table[model] = (size * (100 + drift)).ravel()
    return table


def renamed_holdout(rng: Generator, noise: float = 0) -> jm.Evaluation:
    names = {"unique_id": "shop", "ds": "day", "y": "sales"}
    return jm.evaluate(holdout(rng, noise=noise).rename(columns=names), "sales", jm.Mean())


def indexed_holdout(rng: Generator) -> jm.Evaluation:
    table = holdout(rng).set_index(["unique_id", "ds"]).rename_axis([None, None])
    return jm.evaluate(table, "y", jm.Mean())


def one_path(rng: Generator, steps: int, noise: float = 0) -> jm.Evaluation:
    return jm.evaluate(holdout(rng, 1, steps, noise).drop(columns="unique_id"), "y", jm.Mean())


def twelve_steps(rng: Generator) -> jm.Evaluation:
    """120 months of forecasts made a year before, of which the table says nothing."""

    def overlapping() -> np.ndarray:
        return np.convolve(rng.standard_t(6, 131), np.ones(12) / 12**0.5, "valid")

    signal = persistent(rng, 120, 0.9)
    table = pd.DataFrame({"month": pd.date_range(START, periods=120, freq="MS")})
    forecasts = {model: signal + 0.5 * overlapping() for model in MODELS[:2]}
    return jm.evaluate(table.assign(y=signal + overlapping(), **forecasts), "y", jm.Mean())


def whole_years(rng: Generator) -> jm.Evaluation:
    """Six countries with common shocks, forecast for this year and the next two, for 30 years."""
    country, origin, ahead = np.indices((6, 30, 3)).reshape(3, -1)
    growth = rng.standard_t(5, (6, 33)) + rng.standard_t(5, 33)
    table = pd.DataFrame({"country": [f"c{x}" for x in country], "forecast_year": 1990 + origin})
    table = table.assign(target_year=1990 + origin + ahead, actual=growth[country, origin + ahead])
    for model in MODELS[:2]:  # a model's view of a year outlasts the origin, in all countries
        view = rng.normal(size=33)[origin + ahead] + rng.normal(size=30)[origin]
        table[model] = 0.5 * view + 0.3 * rng.normal(size=len(ahead))
    return jm.evaluate(table, functional=jm.Mean())


def leads_in_hours(rng: Generator) -> jm.Evaluation:
    """60 daily runs, every three hours out to two days. Nothing says that `date` is the run's."""
    run, ahead = np.indices((60, 17)).reshape(2, -1)
    hour, size = 8 * run + ahead, 8 * 60 + 17
    weather = 10 + 3 * persistent(rng, size, 0.9)
    table = pd.DataFrame({"date": START + run * DAY, "leadtime": 3 * ahead})
    table["obs"] = (weather + persistent(rng, size, 0.8))[hour]
    for model in MODELS[:2]:
        table[model] = (weather + persistent(rng, size, 0.9))[hour] + 0.5 * rng.normal(size=60)[run]
    return jm.evaluate(table, functional=jm.Mean())


def one_step_gap(rng: Generator, design: str) -> pd.DataFrame:
    """100 true one-step forecasts, against a constant."""
    signal = persistent(rng, 100, 0.9 if design == "a persistent series" else 0.6)
    noise = rng.gamma(2, 0.5, 100) - 1 if design == "skewed errors" else 0.7 * rng.normal(size=100)
    if design == "counts":
        signal = np.exp(1 + 0.6 * signal)
        return pd.DataFrame({"y": rng.poisson(signal), "model": signal, "constant": 3.25})
    return pd.DataFrame({"y": signal + noise, "model": signal, "constant": 0.0})


def power(design: str, rng: Generator) -> dict[str, Any]:
    """With nothing stated; and with `horizon=1`, which asks nothing of the errors."""
    table = one_step_gap(rng, design)
    found = (jm.evaluate(table, "y", jm.Mean(), horizon=x).best == ["model"] for x in (None, 1))
    return dict(zip(["power", "power_at_horizon_1"], found, strict=True))


EQUAL: dict[str, Callable[[Generator], jm.Evaluation]] = {
    "10 series in 3 windows": few_windows,
    "the same with a common shock": partial(few_windows, shock=0.5),
    "overlapping 7-step windows": overlapping_windows,
    "30 fixed events on 40 days": fixed_events,
    "models that cover different periods": different_periods,
    "a holdout of 40 series, as Nixtla's table": lambda rng: jm.evaluate(holdout(rng)),
    "the same under other names": renamed_holdout,
    "the same in an unnamed index": indexed_holdout,
    "the same under other names, with noise": partial(renamed_holdout, noise=4),
    "12-step errors, with no horizon stated": twelve_steps,
    "origins and targets as whole years": whole_years,
    "leads in hours": leads_in_hours,
    **{f"one path of {steps} steps": partial(one_path, steps=steps) for steps in (12, 28, 100)},
    "one path of 28 steps, with noise": partial(one_path, steps=28, noise=2),
}


def false_claims(draw: Callable[[Generator], jm.Evaluation], rng: Generator) -> dict[str, Any]:
    evaluation = draw(rng)
    claim = evaluation.verdicts["significant"].any()
    warned = "windows_disagree" in set(evaluation.diagnostics["code"])
    return {
        "false_claim": claim,
        "ruled_out": evaluation.ranking["ruled_out_by"].notna().any(),
        "warned": warned,
        "false_claim_unwarned": claim and not warned,
    }


def best_sets(rng: Generator, n: int, gap: float) -> dict[str, Any]:
    """Ten forecasts with persistent errors. Each is noisier than the last by `gap`."""
    signal = rng.normal(size=n)
    table = pd.DataFrame(
        {f"m{i}": signal + (0.5 + gap * i) * persistent(rng, n, 0.5) for i in range(10)}
    )
    outcome = signal + rng.standard_t(5, n)
    ours = jm.evaluate(table.assign(y=outcome), "y", jm.Mean()).best
    peer = MCS(table.sub(outcome, axis=0) ** 2, size=0.05, reps=499, seed=rng)
    peer.compute()
    return {
        "holds_best": "m0" in ours,
        "size": len(ours),
        "mcs_holds_best": "m0" in peer.included,
        "mcs_size": len(peer.included),
    }


def rates(measure: Callable[[Generator], dict[str, Any]], replications: int) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jm.DataWarning)
        found = [measure(np.random.default_rng(seed)) for seed in range(replications)]
    return pd.DataFrame(found).mean().to_dict()


def main(out: Path, replications: int) -> None:
    rows: list[dict[str, Any]] = []
    for name, draw in EQUAL.items():
        step(name)
        rows.append({"setting": name} | rates(partial(false_claims, draw), replications))
    show("Any false claim among equal models", pd.DataFrame(rows), out / "false_claims.csv")
    rows = []
    for design in "a persistent series", "skewed errors", "counts":
        step(f"Power: {design}")
        rows.append({"design": design} | rates(partial(power, design), replications))
    show("How often a real one-step gap is found", pd.DataFrame(rows), out / "power.csv")
    rows = []
    for n, gap in (100, 0.001), (100, 0.05), (500, 0.05):
        step(f"Best sets at n = {n} and a gap of {gap}")
        rows.append({"n": n, "gap": gap} | rates(partial(best_sets, n=n, gap=gap), replications))
    show(
        "The best set, beside arch's model confidence set",
        pd.DataFrame(rows),
        out / "best_sets.csv",
    )


if __name__ == "__main__":
    run(main, replications=1000)
