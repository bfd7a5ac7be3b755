"""How often the interval from a few weeks of real forecasts covers the whole period's ratio.

The data are the US COVID-19 Forecast Hub's weekly deaths, as Gneiting, Wolffram and others (2023)
prepared them: covid19-preprocessed.csv.gz in the repository dwolffram/replication-ARSIA2023.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import jaxmurphy as jm
from experiments.common import run, show, step

SINGLED_OUT = ["COVIDhub-baseline", "COVIDhub-ensemble"]


def read_medians(path: Path) -> pd.DataFrame:
    """Return the outcome and each model's median in columns, without the national total."""
    rows = pd.read_csv(path, dtype={"location": str}).query("quantile == 0.5 and location != 'US'")
    labels = ["target_end_date", "location", "truth"]
    return rows.pivot(index=labels, columns="model", values="value").reset_index()


def cover_long_run(medians: pd.DataFrame, weeks: int) -> Iterator[pd.DataFrame]:
    """For each pair and run of so many weeks, yield whether its intervals cover the long run."""
    models, dates = list(medians.columns[3:]), sorted(medians["target_end_date"].unique())
    total_error = medians[models].sub(medians["truth"], axis=0).abs().sum()  # no model has a gap
    for start in range(len(dates) - weeks + 1):
        rows = medians[medians["target_end_date"].isin(dates[start : start + weeks])]
        for place, benchmark in enumerate(models[:-1]):
            evaluation = jm.evaluate(
                rows,
                "truth",
                jm.Median(),
                forecasts=models[place:],
                benchmark=benchmark,
                time="target_end_date",
                series="location",
                horizon=1,
                cuts=[],
                n_resamples=399,
            )
            gains = evaluation.gains.query("forecast != reference")
            truth = gains["forecast"].map(total_error) / total_error[benchmark]
            yield gains[["forecast", "reference"]].assign(
                these_dates=truth.between(gains["ratio_low"], gains["ratio_high"]),
                new_dates=truth.between(gains["future_low"], gains["future_high"]),
            )


def main(source: Path, out: Path) -> None:
    warnings.simplefilter("ignore", jm.DataWarning)
    medians, rows = read_medians(source), []
    for weeks in 2, 3, 5, 8:
        covered = pd.concat(cover_long_run(medians, weeks))
        pairs = {"all": covered}
        for name in SINGLED_OUT:
            pairs[f"with {name}"] = covered[
                (covered[["forecast", "reference"]] == name).any(axis=1)
            ]
        for title, part in pairs.items():
            rates = part[["these_dates", "new_dates"]].mean()
            rows.append({"weeks": weeks, "pairs": title, "intervals": len(part), **rates})
        step(f"{weeks} weeks")
    show("Coverage of the whole period's ratio", pd.DataFrame(rows), out / "covid_coverage.csv")


if __name__ == "__main__":
    run(main, "source")
