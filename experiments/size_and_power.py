"""Size and power of the three statistics at 5%, over the paper's designs."""

import tomllib
from pathlib import Path

import pandas as pd

import jaxmurphy as jm
from experiments.common import CONFIGS, run, show, step
from jaxmurphy.files import write_csv

# Settings in which the competitor is nowhere better, beside `equal_noise`.
WORSE = ["scenario3", "more_noise", "no_signal", "no_signal_more_noise"]


def main(out: Path, replications: int) -> None:
    config, studies = tomllib.loads((CONFIGS / "statistics.toml").read_text()), []
    for design in "bregman", "e1", "e2", "e3", "q1", "q2":
        step(f"Design {design}")
        only = {"competitors": ["equal_noise"]} if design == "e3" else {}
        settings = config | {"design": design} | only
        studies.append(jm.simulate(settings, out / design, replications=replications))
    rates = pd.concat(studies)
    write_csv(out / "rejection_rates.csv", rates)

    def by_test(chosen: pd.Series, how: str) -> pd.Series:
        return rates[chosen].groupby(["test", "n"], sort=False)["rate"].agg(how)

    equal = rates["competitor"] == "equal_noise"
    summary = {
        "mean_size": by_test(equal, "mean"),
        "largest_size": by_test(equal, "max"),
        "power": by_test(~equal & ~rates["competitor"].isin(WORSE), "mean"),
        "crossing": by_test(rates["competitor"] == "scenario2_reversed", "mean"),
    }
    table = pd.DataFrame(summary).sort_index().reset_index()
    show("Rejection rates at 5%", table, out / "size_and_power.csv")


if __name__ == "__main__":
    run(main, replications=1000)
