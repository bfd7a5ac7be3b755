"""Section 5.2: the survey mean against forecaster 426, for annual growth of real US GDP.

Table 11 and Figures 10 and 11, from four workbooks of the Federal Reserve Bank of Philadelphia.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import jaxmurphy as jm
from experiments.common import (
    panels,
    read_published,
    require_complete,
    run,
    show,
    show_beside_paper,
    step,
)

PUBLISHER = (
    "the Federal Reserve Bank of Philadelphia, at "
    "https://www.philadelphiafed.org/surveys-and-data/real-time-data-research"
)
QUARTERS = pd.period_range("1990Q1", "2017Q2", freq="Q")
OUTCOMES = ["vintage_2017q3", "first_release"]
FORECASTS = ["spf_mean", "id_426"]

# The upper panel of the paper's Table 11: mean, standard deviation, minimum and maximum.
PAPER_SUMMARIES = {
    "vintage_2017q3": (2.438, 1.775, -4.062, 5.266),
    "first_release": (2.383, 1.428, -2.832, 5.300),
    "spf_mean": (2.747, 0.530, 0.806, 4.006),
    "id_426": (2.617, 0.786, 0.464, 4.198),
}


def read_data(folder: Path) -> pd.DataFrame:
    """Growth over four quarters in percent: outcomes by their last quarter, forecasts by survey."""

    def by_quarter(table: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
        return table.set_axis(labels.str.replace(":", "")).reindex(QUARTERS.astype(str))

    def expected_growth(file: str, sheet: str, forecaster: int | None = None) -> pd.Series:
        columns = ["YEAR", "QUARTER", "RGDP2", "RGDP6", *(["ID"] if forecaster else [])]
        survey = read_published(folder / file, sheet, columns, PUBLISHER)
        survey = survey[survey["ID"] == forecaster] if forecaster else survey
        survey = by_quarter(
            survey, survey["YEAR"].astype(str) + "Q" + survey["QUARTER"].astype(str)
        )
        return 100 * (survey["RGDP6"] / survey["RGDP2"] - 1)

    vintages = read_published(
        folder / "ROUTPUTQvQd.xlsx", "ROUTPUT", ["DATE", "ROUTPUT17Q3"], PUBLISHER
    )
    level = by_quarter(vintages, vintages["DATE"])["ROUTPUT17Q3"]
    releases = read_published(
        folder / "routput_first_second_third.xlsx", "DATA", ["Date", "First", "Second"], PUBLISHER
    )
    releases = by_quarter(releases, releases["Date"])
    annualised = releases["First"].fillna(releases["Second"])  # 1995Q4 had no first release
    columns = {
        "vintage_2017q3": 100 * (level / level.shift(4) - 1),
        "first_release": 100 * np.expm1(np.log1p(annualised / 100).rolling(4).mean()),
        "spf_mean": expected_growth("Mean_RGDP_Level.xlsx", "Mean_Level"),
        # This forecaster skipped seven surveys, in which the last answer stands.
        "id_426": expected_growth("Individual_RGDP.xlsx", "RGDP", 426).ffill(),
    }
    return require_complete(pd.DataFrame(columns).set_axis(QUARTERS)["1991Q1":], folder, PUBLISHER)


def summaries(data: pd.DataFrame) -> pd.DataFrame:
    ours = data.agg(["mean", "std", "min", "max"]).T
    theirs = pd.DataFrame(PAPER_SUMMARIES, ours.columns).T.add_suffix("_paper")
    return ours.join(theirs)[[x for name in ours for x in (name, f"{name}_paper")]].reset_index(
        names="series"
    )


def paired(data: pd.DataFrame, lead: int) -> pd.DataFrame:
    """Each survey's forecasts beside the outcomes of `lead` quarters later."""
    return data[FORECASTS].join(data[OUTCOMES].shift(-lead)).dropna()


def table11(data: pd.DataFrame) -> pd.DataFrame:
    tests = [
        jm.compare(
            paired(data, lead), outcome, jm.Mean(), forecasts=FORECASTS, block_length=10
        ).pairs.assign(outcome=outcome, lead=lead)
        for lead in (4, 3)
        for outcome in OUTCOMES
    ]
    return pd.concat(tests)[["outcome", "benchmark", "competitor", "statistic", "pvalue", "lead"]]


def figure10(data: pd.DataFrame, path: Path) -> None:
    figure, ((ax,),) = panels(1, 1, 9, 4)
    for (name, series), line in zip(data.items(), ["-", "--", "-", "--"], strict=True):
        ax.plot(data.index.to_timestamp(), series, line, label=name)
    ax.set(title="Outcomes by their last quarter, and forecasts by the date of the survey")
    ax.set(ylabel="Growth of real GDP over four quarters, %")
    ax.legend(frameon=False)
    figure.savefig(path, dpi=120)


def figure11(data: pd.DataFrame, path: Path) -> None:
    mean, single, y = (paired(data, 4)[name] for name in [*FORECASTS, "vintage_2017q3"])
    figure, (top, bottom) = panels(2, 2, 5, 3.6)
    for ax, loss, name, values in (
        (top[0], jm.losses.exponential_bregman, "a", np.linspace(-1, 1, 81)),
        (top[1], jm.losses.homogeneous_bregman, "b", np.linspace(1.05, 3, 81)),
    ):
        ax.axhline(0, color="grey", linewidth=0.8)
        ax.plot(values, [np.mean(loss(mean, y, x, 0.5) - loss(single, y, x, 0.5)) for x in values])
        ax.set_title(
            loss.__name__.replace("_", " ").title() + " loss", loc="left", fontsize="medium"
        )
        ax.set(xlabel=name, ylabel="spf_mean less id_426")
    jm.murphy_diagram([jm.murphy_curve(x, y, jm.Mean()) for x in (mean, single)], bottom[0])
    jm.murphy_difference(mean, single, y, jm.Mean(), band="pointwise", block_length=10).plot(
        bottom[1]
    )
    figure.savefig(path, dpi=120)


def main(folder: Path, out: Path) -> None:
    step("Reading the workbooks")
    data = read_data(folder)
    show("Table 11, summaries", summaries(data), out / "table11_summaries.csv")
    step("Testing")
    title = (
        "Table 11, tests. The paper does not state its lead, and neither lead gives its numbers."
    )
    show_beside_paper(
        title, table11(data), out / "table11.csv", ["outcome", "benchmark", "competitor"]
    )
    figure10(data, out / "figure10.png")
    figure11(data, out / "figure11.png")


if __name__ == "__main__":
    run(main, "folder")
