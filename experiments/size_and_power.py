"""Size on hard nulls, and power on the paper's designs, of every test at 5%."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

import jaxmurphy as jm
from experiments.common import run, show, step
from experiments.hard_nulls import NULLS, Null
from jaxmurphy._utils.filesystem import write_csv
from jaxmurphy.core.statistics import compute_pvalue
from jaxmurphy.simulation.designs import BUILT_IN
from jaxmurphy.simulation.plan import PAPER_LEVELS

TESTS = ["scan", "sup", "area", "combined", "dm"]

# These competitors are worse on the whole. Some of the last two truly win in a far tail, so they
# are not nulls; but no test could see that in these samples, so they are not alternatives either.
LEFT_OUT = ["scenario3", "more_noise", "no_signal", "no_signal_more_noise"]

# Apart from those on which the scan was tuned.
SEED = 20_000


def rejections(sample: Null, key: int) -> dict[str, bool]:
    """Which tests reject with automatic blocks, and whether `combined` does so with a warning."""
    benchmark, competitor, outcome, functional, horizon, weights = sample
    series = benchmark, competitor, outcome
    options: Any = {"horizon": horizon, "weights": weights}
    scan, combined = (
        jm.dominance_test(*series, functional, statistic=x, n_resamples=399, key=key, **options)
        for x in ("scan", "combined")
    )
    # The two parts of `combined` are the tests `sup` and `area`, on the same resamples.
    values, tolerance, _ = combined.evidence.scores  # type: ignore[attr-defined]
    sup, area = (compute_pvalue(values[0, [part]], tolerance[0, [part]])[1] for part in (0, 1))
    dm = jm.diebold_mariano(*series, functional.loss, **options).pvalue
    found = dict(
        zip(TESTS, np.array([scan.pvalue, sup, area, combined.pvalue, dm]) <= 0.05, strict=True)
    )
    return found | {"warned": found["combined"] and bool(combined.evidence.warnings([0]))}


def rates(samples: Iterable[Null]) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jm.DataWarning)
        found = [rejections(sample, key) for key, sample in enumerate(samples)]
    return pd.DataFrame(found).mean().to_dict()


def hard_nulls(replications: int) -> Iterator[dict[str, Any]]:
    for number, (name, draw) in enumerate(NULLS.items()):
        step(name)
        for n in [40, 100, 500] if name == "four-step errors" else [100, 500]:
            rng = np.random.default_rng([SEED, number, n])
            yield {"setting": name, "n": n} | rates(draw(rng, n) for _ in range(replications))


def paper_samples(name: str, level: float, replications: int) -> dict[str, Any]:
    """For each competitor that is tested, its three series of shape (replications, 300)."""

    def draw(key: jax.Array) -> dict[str, Any]:
        found = BUILT_IN[name].function(key, 300, level)
        wanted = ["equal_noise"] if name == "e3" else [x for x in found if x not in LEFT_OUT]
        return {competitor: found[competitor][:3] for competitor in wanted}

    return jax.device_get(jax.lax.map(draw, jax.random.split(jax.random.key(SEED), replications)))


def paper_designs(replications: int) -> Iterator[dict[str, Any]]:
    for name, design in BUILT_IN.items():
        for level in [0.5] if design.mean_only else PAPER_LEVELS:
            step(f"Design {name} at level {level}")
            functional = (jm.Quantile if design.functional == "quantile" else jm.Expectile)(level)
            for competitor, series in paper_samples(name, level, replications).items():
                for n in 100, 300:
                    samples = (
                        Null(b[:n], c[:n], y[:n], functional)
                        for b, c, y in zip(*series, strict=True)
                    )
                    yield {"design": name, "level": level, "setting": competitor, "n": n} | rates(
                        samples
                    )


def main(out: Path, replications: int) -> None:
    nulls, designs = (pd.DataFrame(rows(replications)) for rows in (hard_nulls, paper_designs))
    write_csv(out / "designs.csv", designs)
    equal = designs["setting"] == "equal_noise"
    summaries = {
        "size on the paper's nulls": designs[equal],
        "power on the paper's alternatives": designs[~equal],
        "power at the mean and the median": designs[~equal & (designs["level"] == 0.5)],
        "power where curves cross": designs[designs["setting"] == "scenario2_reversed"],
    }
    means = (
        rows.groupby("n")[[*TESTS, "warned"]].mean().reset_index().assign(setting=name)
        for name, rows in summaries.items()
    )
    table = pd.concat([nulls, *means], ignore_index=True)
    table["warned"] /= table["combined"]
    title = "Rejection rates at 5%, and the share of combined's that carry a warning"
    show(title, table, out / "size_and_power.csv")


if __name__ == "__main__":
    run(main, replications=1000)
