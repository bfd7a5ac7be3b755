"""One small backtest, from which the tests of the schema make their tables."""

import numpy as np
import pandas as pd

import jaxmurphy as jm

MODELS = ["bad", "good"]


def backtest(series=3, origins=12, steps=3, frequency="MS", seed=0):
    """Origins a step apart. Its columns are shop, origin, lead, date, y, good and bad."""
    rng = np.random.default_rng(seed)
    unit, origin, step = np.indices((series, origins, steps)).reshape(3, -1)
    dates = pd.date_range("2021-01-04", periods=origins + steps, freq=frequency)
    y = (50 + 5 * rng.normal(size=(series, len(dates)))).round(3)[unit, origin + step + 1]
    table = pd.DataFrame(
        {"shop": [f"s{x}" for x in unit], "origin": dates[origin], "lead": step + 1}
    )
    near, far = rng.normal(size=(2, len(y))).round(3)
    return table.assign(date=dates[origin + step + 1], y=y, good=y + near, bad=y + 2 * far)


def truth(table):
    return table[["shop", "date", "y"]].drop_duplicates().reset_index(drop=True)


def long(table, model="model", value="value"):
    return table.melt([x for x in table if x not in MODELS], var_name=model, value_name=value)


def assert_holds(cases, table):
    """The cases are the table's rows, in any order."""
    found = pd.DataFrame(cases.forecasts).assign(y=cases.outcome)[["y", *MODELS]]
    rows = (sorted(x.to_numpy().tolist()) for x in (found, table[["y", *MODELS]]))
    np.testing.assert_allclose(*rows)


def roles(result, source=0):
    schema = result.schema
    own = schema[schema["source"] == schema["source"].unique()[source]]
    return dict(zip(own["column"], own["role"], strict=True))


def evaluate(source, outcome=None, **options):
    return jm.evaluate(source, outcome, jm.Mean(), **options)
