"""Synthetic tables in the shapes that `experiments/clients.py` gets from the real tools."""

import pandas as pd
import pytest

from tests.schema.backtests import MODELS, assert_holds, backtest, evaluate, long, truth

BACKTEST = backtest(series=1)
HOLDOUT = backtest(series=1, origins=1, steps=12)
FOLDS = backtest(series=2)[lambda x: x["origin"].dt.month % 3 == 0]
NIXTLA = {"shop": "unique_id", "origin": "cutoff", "date": "ds"}


def nixtla(table, *dropped):
    return table.drop(columns=["lead", *dropped]).rename(columns=NIXTLA)


def prophet(table, *dropped):
    rows = long(nixtla(table, "shop", *dropped), value="yhat")
    rows = rows.assign(trend=rows["yhat"] + 0.5, yhat_lower=rows["yhat"] - 1, additive_terms=0.5)
    return rows.set_axis(rows.groupby("model").cumcount())  # as pd.concat leaves it


def dated(table, periods=False):
    index = pd.DatetimeIndex(table["date"].to_numpy())
    return table.drop(columns=["shop", "lead", "date"]).set_axis(
        index.to_period("M") if periods else index
    )


def series(table):
    return truth(table).set_index("date")["y"].rename("passengers").rename_axis("month")


def skforecast(table):
    rows = long(table.drop(columns="y"), value="pred")
    return (
        dated(rows)
        .assign(level=rows["shop"].to_numpy())
        .assign(fold=lambda x: x.pop("origin").rank(method="dense").astype(int) - 1)
    )


SHAPES = {
    "Nixtla's holdout": (
        HOLDOUT,
        nixtla(HOLDOUT, "y", "origin"),
        nixtla(HOLDOUT, "origin", *MODELS),
    ),
    "Nixtla's backtest": (BACKTEST, nixtla(BACKTEST), None),
    "Prophet's holdout": (HOLDOUT, prophet(HOLDOUT, "y", "origin"), nixtla(HOLDOUT)[["ds", "y"]]),
    "Prophet's backtest": (BACKTEST, prophet(BACKTEST), None),
    "sktime's holdout": (HOLDOUT, dated(HOLDOUT, True)[MODELS], series(HOLDOUT).to_period("M")),
    "sktime's backtest": (BACKTEST, dated(long(BACKTEST, value="predicted"), True), None),
    "the holdout of skforecast or darts": (HOLDOUT, dated(HOLDOUT)[MODELS], series(HOLDOUT)),
    "skforecast's backtest": (
        FOLDS,
        skforecast(FOLDS),
        truth(FOLDS).pivot(index="date", columns="shop", values="y"),
    ),
    "darts' backtest": (BACKTEST, dated(long(BACKTEST.drop(columns="y"))), series(BACKTEST)),
}


@pytest.mark.tolerates("windows_disagree")
@pytest.mark.parametrize("name", SHAPES)
def test_a_clients_table_needs_no_roles(name):
    table, source, outcomes = SHAPES[name]
    result = evaluate(source, outcomes=outcomes)
    assert_holds(result.cases, table)
    if "backtest" in name:
        assert (result.n, result.unit) == (table["origin"].nunique(), "forecast origin")
