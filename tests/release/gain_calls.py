"""Recorded calls on gains, the schema, many series and categories."""

import json

import jax
import numpy as np
import pandas as pd

import jaxmurphy as jm
from tests.release.calls import MEAN, QUANTILE, RANGES, RISK, RISKS, B, C, Y, add, call, invoke
from tests.release.inputs import LOWER, PANEL, WIDE, normal, series, uniform
from tests.release.table_calls import FEW_WINDOWS, OVERLAPPING, backtest

POSITIVE = backtest(12, 1, 16, 1).drop(columns="cutoff")
POSITIVE[["y", "old", "new"]] = np.exp(POSITIVE[["y", "old", "new"]] / 2).round(6)
EARLY = POSITIVE["ds"] < "2022-01-14"
HOLDOUT, HISTORY = POSITIVE[~EARLY], POSITIVE.loc[EARLY, ["unique_id", "ds", "y"]]

LABELS = ["low", "mid", "high"]
SIZES = uniform(30, 2, 60, 3) + 0.1
CHANCES = SIZES / SIZES.sum(axis=2, keepdims=True)
CAME = np.array(LABELS)[(uniform(31, 60, 1) > CHANCES[1].cumsum(axis=1)[:, :2]).sum(axis=1)]
COLUMNS = [f"{name}_{label}" for name in ("old", "new") for label in LABELS]
IN_COLUMNS = pd.DataFrame(np.hstack(CHANCES), columns=COLUMNS)

add("gains: cuts", jm.evaluate, WIDE, "y", MEAN, benchmark="old", cuts=[-0.5, 0.5])
add("loss_profile: defaults", jm.loss_profile, B, C, Y, MEAN)
add("loss_profile: a quantile", jm.loss_profile, *series(LOWER), QUANTILE, cuts=[-1, 0])
add("loss_profile: shortfalls", jm.loss_profile, *RISKS, Y, RISK)
add("loss_profile: a panel", jm.loss_profile, *series(PANEL), MEAN, time=PANEL["date"])
add("loss_profile: the fair CRPS", jm.loss_profile, *RANGES, Y, jm.Ensemble(fair=True))

for scale, benchmark in ("naive", "seasonal_naive"), ("level", "naive"), ("log", "climatology"):
    options = {"history": HISTORY, "scale": scale, "season": 2, "benchmark": benchmark}
    add(f"many series: {scale}", jm.evaluate, HOLDOUT, "y", jm.Median(), **options)

for ordered in False, True:
    name, aim = f"categories: ordered={ordered}", jm.Categories(LABELS, ordered)
    add(name, jm.evaluate, IN_COLUMNS.assign(y=CAME), "y", aim, horizon=1)


@call("categories: odds, and a row for each label")
def _():
    aim, odds = jm.Categories(LABELS), (0.95 / IN_COLUMNS).assign(y=CAME)
    rows = IN_COLUMNS.assign(y=CAME, day=range(60)).melt(["y", "day"])
    rows[["model", "label"]] = rows.pop("variable").str.split("_", expand=True)
    return [
        jm.evaluate(odds, "y", aim, odds=True, horizon=1).gains,
        jm.evaluate(rows, "y", aim, category="label", horizon=1).gains,
    ]


@call("core: loss_profile")
def _():
    with jax.enable_x64(True):
        return jm.core.loss_profile(B, C, Y, MEAN, block_length=2)


@call("gains: the gate")
def _():
    result = jm.evaluate(WIDE, "y", MEAN, benchmark="old")
    return [
        result.no_worse(name, margin, everywhere)
        for name in ("new", "other")
        for margin in (0, 0.5)
        for everywhere in (False, True)
    ]


@call("schema: roles that are given, and a join")
def _():
    rows = OVERLAPPING.rename(columns={"unique_id": "a", "cutoff": "b", "ds": "c"})
    rows["d"] = (rows["c"] - rows["b"]).dt.days
    truth = rows[["a", "c", "y"]].drop_duplicates().rename(columns={"a": "e", "c": "f"})
    roles = {"series": "a", "origin": "b", "time": "c", "lead": "d", "on": {"a": "e", "c": "f"}}
    result = jm.evaluate(rows.drop(columns="y"), "y", MEAN, outcomes=truth, **roles)
    return {"result": result, "schema": result.schema[["column", "role"]]}


@call("schema: a holdout, and a path")
def _():
    walk, blur = normal(32, 2, 60).cumsum(axis=1).round(6)
    path = pd.DataFrame({"y": walk, "old": 0.5, "new": blur})
    return [jm.evaluate(HOLDOUT), jm.evaluate(path, "y", MEAN, forecasts=["old", "new"])]


@call("command: the gate, --schema, and the fields of the JSON")
def _():
    FEW_WINDOWS.to_csv("f.csv", index=False)
    gated = invoke("evaluate f.csv --benchmark new --require old --margin 2% --everywhere --json")
    document, schema = json.loads(gated.stdout), invoke("evaluate f.csv --schema --json").stdout
    tables = "gains", "profile", "by_lead", "by_series", "schema"
    return {
        "exit code": gated.exit_code,
        "gate": document["gate"] | {"reason": None},
        "fields": {name: dict.fromkeys(document[name][0]) for name in tables},
        "schema": pd.DataFrame(json.loads(schema)["schema"])[["source", "column", "role"]],
    }
