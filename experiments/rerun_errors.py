"""How often weekly reruns on daily data decide wrongly, and whether `periods_needed` is enough."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm, t

import jaxmurphy as jm
from experiments.common import run, show, step
from experiments.new_dates_errors import ROLES, backtest

DAYS, YEAR = 1000, 365
LOOKS = np.arange(28, DAYS + 1, 7)

# No look at 5% is judged more leniently than this, nor on fewer blocks.
MOST_LENIENT, FEWEST_BLOCKS = 0.0025, 10


class Design(NamedTuple):
    """A way to draw an outcome and two equally good forecasts of it."""

    draw: Callable[[np.random.Generator, int], np.ndarray]
    functional: jm.Functional
    horizon: int | None  # None leaves it unstated


def filtered(numerator: list[float], denominator: list[float]) -> Callable[..., np.ndarray]:
    """Return a way to draw three independent series of normal noise through a linear filter."""
    return lambda rng, n: lfilter(numerator, denominator, rng.normal(size=(3, n + 200)))[:, 200:]


def value_at_risk(rng: np.random.Generator, n: int) -> np.ndarray:
    """Draw returns of slowly changing volatility, and two noisy forecasts of their 5% quantile."""
    volatility = np.exp(0.5 * filtered([0.2], [1, -0.98])(rng, n)[0])
    forecasts = norm.ppf(0.05) * volatility * np.exp(0.25 * rng.normal(size=(2, n)))
    return np.vstack([volatility * rng.normal(size=n), forecasts])


def lumpy_demand(rng: np.random.Generator, n: int) -> np.ndarray:
    """Draw sales on one day in ten, and two noisy forecasts of their mean."""
    mean = np.exp(0.5 * rng.normal(size=n))
    sales = (rng.random(n) < 0.1) * rng.exponential(10 * mean)
    return np.vstack([sales, mean * np.exp(0.5 * rng.normal(size=(2, n)))])


DESIGNS = {
    "plain": Design(filtered([1], [1]), jm.Mean(), 1),
    "overlapping": Design(filtered([0.5] * 4, [1]), jm.Mean(), 4),
    "heavy tails": Design(lambda rng, n: rng.standard_t(4, (3, n)), jm.Mean(), 1),
    "value at risk": Design(value_at_risk, jm.Quantile(0.05), 1),
    "persistent, horizon unstated": Design(filtered([0.6], [1, -0.8]), jm.Mean(), None),
    "lumpy demand": Design(lumpy_demand, jm.Mean(), 1),
}


def draw_table(design: Design, rng: np.random.Generator, n: int, ratio: float) -> pd.DataFrame:
    """Draw a table in which "new" has this ratio of the expected loss of "old"."""
    outcome, old, new = design.draw(rng, n)
    shrink = ratio if design.functional.is_stepwise else np.sqrt(ratio)
    return pd.DataFrame({"y": outcome, "old": old, "new": outcome + shrink * (new - outcome)})


def decide(table: pd.DataFrame, design: Design, monitor: bool) -> jm.Decision:
    """Run the gate on a table, as a pipeline would."""
    options: dict[str, Any] = {"horizon": design.horizon, "monitor": monitor, "recognise": False}
    evaluation = jm.evaluate(
        table, "y", design.functional, forecasts=["old", "new"], benchmark="old", **options
    )
    return evaluation.decide("new")


def find_open_looks(table: pd.DataFrame, design: Design, looks: np.ndarray) -> Iterator[int]:
    """Yield the looks at which a monitored gate could decide, so that the others need not be run.

    Whatever number of blocks the gate chooses, its interval is at least as wide as this plain
    jackknife with its neighbours' covariance. A look is passed over only if no number would do.
    """
    losses = [
        np.asarray(design.functional.loss(table[x].values, table["y"].values))
        for x in ("new", "old")
    ]
    new, old = (np.append(0, np.cumsum(loss)) for loss in losses)
    counts = np.arange(FEWEST_BLOCKS, 101)[:, None]
    critical, block = t.isf(MOST_LENIENT / 2, counts - 1), np.arange(101)
    for n in looks:
        edges = np.minimum(block, counts) * n // counts
        is_used = block[:-1] < counts
        without = np.log((new[n] - np.diff(new[edges])) / (old[n] - np.diff(old[edges])))
        centred = is_used * (without - without.mean(axis=1, where=is_used, keepdims=True))
        neighbours = np.maximum(np.sum(centred[:, 1:] * centred[:, :-1], axis=1, keepdims=True), 0)
        variance = (counts - 1) / counts * (np.sum(centred**2, axis=1, keepdims=True) + neighbours)
        is_possible = counts <= n / (2 * max(np.cbrt(n) / 2, design.horizon or 1))
        if (is_possible & (np.log(new[n] / old[n]) ** 2 > critical**2 * variance)).any():
            yield n


def rerun_weekly(table: pd.DataFrame, design: Design, looks: np.ndarray) -> str:
    """Return the first decision of a monitored gate at these looks, or "wait" if it makes none."""
    statuses = (
        decide(table[:n], design, True).status for n in find_open_looks(table, design, looks)
    )
    return next((status for status in statuses if status != "wait"), "wait")


def measure_reruns(replications: int) -> Iterator[list[Any]]:
    """Yield each design's rate of false decisions, and its power against 25% less loss."""
    for number, (name, design) in enumerate(DESIGNS.items()):
        rng = np.random.default_rng([33, number])
        equal = (draw_table(design, rng, DAYS, 1) for _ in range(replications))
        false = np.mean([rerun_weekly(table, design, LOOKS) != "wait" for table in equal])
        better = [draw_table(design, rng, YEAR, 0.75) for _ in range(replications // 4)]
        monitored = [rerun_weekly(x, design, LOOKS[LOOKS <= YEAR]) == "accept" for x in better]
        one_look = [bool(decide(table, design, False)) for table in better]
        row = [name, false, np.mean(monitored), np.mean(one_look)]
        step(str(row))
        yield row


def measure_waits(replications: int) -> Iterator[list[Any]]:
    """Yield how often a real gain is accepted, once a waiting gate has its `periods_needed`."""

    def in_time(name: str, n: int, monitor: bool) -> Callable[..., Any]:
        def draw(rng: np.random.Generator) -> Callable[[int], jm.Decision]:
            table = draw_table(DESIGNS[name], rng, 101 * n, 0.75)
            return lambda more: decide(table[: n + more], DESIGNS[name], monitor)

        return draw

    def in_windows(rng: np.random.Generator) -> Callable[[int], jm.Decision]:
        table = backtest(rng, windows=303, series=100, shock=0.2).drop(columns="equal")
        options: dict[str, Any] = {"forecasts": ["old", "better"], "benchmark": "old", **ROLES}
        return lambda more: jm.evaluate(
            table[: 100 * (3 + more)], "y", jm.Median(), **options
        ).decide("better")

    settings = {
        "25% less loss, 100 days": in_time("plain", 100, False),
        "the same, overlapping": in_time("overlapping", 100, False),
        "the same, monitored": in_time("plain", 100, True),
        "15% less loss, 3 windows with shocks": in_windows,
    }
    for number, (name, draw) in enumerate(settings.items()):
        rng, accepted, hopeless = np.random.default_rng([34, number]), [], 0
        for _ in range(replications):
            rerun = draw(rng)
            needed = rerun(0).periods_needed
            hopeless += needed is None
            if needed:
                accepted.append(bool(rerun(needed)))
        row = [name, len(accepted), np.mean(accepted), hopeless]
        step(str(row))
        yield row


def main(out: Path, replications: int) -> None:
    warnings.simplefilter("ignore", jm.DataWarning)
    columns = ["setting", "runs with an estimate", "then accepted", "runs without one"]
    waits = pd.DataFrame(measure_waits(replications), columns=columns)
    show("Waiting for periods_needed", waits, out / "periods_needed.csv")
    columns = ["design", "false in 1,000 days", "accepted in a year", "by one look at its end"]
    reruns = pd.DataFrame(measure_reruns(replications), columns=columns)
    show("Weekly reruns under monitor=True", reruns, out / "reruns.csv")


if __name__ == "__main__":
    run(main, replications=1000)
