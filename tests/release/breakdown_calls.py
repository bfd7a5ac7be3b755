"""Recorded calls on groups, ragged tables, labels that a table gives, and the profile's hooks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import jaxmurphy as jm
from tests.release.calls import MEAN, add, call
from tests.release.gain_calls import CAME, HISTORY, HOLDOUT, IN_COLUMNS
from tests.release.inputs import LEVELS, LOWER, long, uniform
from tests.release.table_calls import FEW_WINDOWS, OVERLAPPING, backtest


def with_regions(table, count):
    return table.assign(region=table["unique_id"].str[1:].astype(int) % count)


def with_a_ragged_third(table):
    third = (table["old"] + table["new"]) / 2
    return table.assign(third=third.mask(uniform(40, len(table)) < 0.3))


add(
    "breakdowns: groups in few of many blocks",
    jm.evaluate,
    with_regions(backtest(1050, 1, 2, 1), 21),
    groups="region",
)
add(
    "breakdowns: ragged windows in groups, with weights",
    jm.evaluate,
    with_regions(with_a_ragged_third(FEW_WINDOWS), 2).assign(w=uniform(41, 144).round(2) + 0.5),
    groups="region",
    weights="w",
)
add("breakdowns: ragged leads", jm.evaluate, with_a_ragged_third(OVERLAPPING), benchmark="old")


@call("breakdowns: forecasts with different levels")
def _():
    rows = long(pd.concat([LEVELS, LOWER.assign(level=0.5)]))
    return jm.evaluate(rows.query("model != 'other' or level != 0.5"), distribution=True)


@call("categories: labels that are left to the table")
def _():
    rows = IN_COLUMNS.assign(y=CAME, day=range(60)).melt(["y", "day"])
    rows[["model", "label"]] = rows.pop("variable").str.split("_", expand=True)
    cases = jm.read_forecasts(rows, "y", functional=jm.Categories(), category="label")
    return [
        jm.evaluate(rows, "y", jm.Categories(), category="label", horizon=1),
        jm.compare(cases),
    ]


@call("notes and warnings: their types")
def _():
    cases = jm.read_forecasts(OVERLAPPING)
    results = [cases, jm.evaluate(cases), jm.compare(cases, MEAN)]
    return [
        [type(x.notes).__name__, type(x.warnings).__name__, type(x.notes[0]).__name__]
        for x in results
    ]


@call("hooks: the profile and the benchmarks")
def _():
    @dataclass(frozen=True)
    class Centre(jm.Expectile):
        even_weights = "is weighed in its own way"

        def part(self, forecast, outcome, low, high):
            return 2 * super().part(forecast, outcome, low, high)

        def ranges_name(self, outcome):
            return f"own ranges of {outcome}"

        def of_points(self, points):
            return points + 0.25

        def of_samples(self, ordered):
            return np.nanmax(ordered, axis=1)

    clear = LOWER.assign(new=LOWER["y"] + 0.01 * LOWER["new"])[["y", "old", "new"]]
    answer = jm.evaluate(clear, "y", Centre(0.5), horizon=1, cuts=[0]).answer
    made = [
        jm.evaluate(HOLDOUT, "y", Centre(0.5), history=HISTORY, benchmark=name)
        for name in ("naive", "climatology")
    ]
    used = [words in answer for words in ("own ranges of y", "is weighed in its own way")]
    return {"used": used, "results": made}
