"""Whole commands on large files, beside the least that pandas must do with them."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.special import ndtri

from experiments.benchmarks.timing import Row, process

LEVELS = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]

AVERAGE_ERRORS = """
import sys, pandas as pd
table = pd.read_parquet(sys.argv[1])
errors = table.filter(like="model").sub(table["y"], axis=0) ** 2
errors.groupby([table["unique_id"], table["cutoff"]]).mean()
"""
READ_AND_JOIN = """
import sys, pathlib, pandas as pd
hub, text = pathlib.Path(sys.argv[1]), {"location": str}
files = hub.glob("model-output/*/*.csv")
table = pd.concat(pd.read_csv(x, dtype=text).assign(model=x.parent.name) for x in files)
table.merge(pd.read_csv(hub / "target-data/oracle-output.csv", dtype=text))
"""


def write_backtest(path: Path, series: int, models: int = 5, regions: int = 0) -> None:
    """Nixtla's table, with 3 windows of 28 days."""
    rng, (unit, window, step) = np.random.default_rng(0), np.indices((series, 3, 28)).reshape(3, -1)
    days, level = pd.date_range("2024-01-01", periods=85), rng.lognormal(3, 1, series)[unit]
    names = pd.Series([f"item_{x}" for x in range(series)])
    table = pd.DataFrame({"unique_id": names.take(unit).array, "ds": days[28 * window + step + 1]})
    table["cutoff"], table["y"] = days[28 * window], level * rng.gamma(9, 1 / 9, len(unit))
    for model in range(models):
        table[f"model{model}"] = level * rng.lognormal(0, 0.1 + 0.02 * model, len(unit))
    if regions:
        table["region"] = [f"r{x}" for x in unit % regions]
    table.to_parquet(path)


def write_hub(root: Path, models: int) -> None:
    """A season of 28 rounds, 53 places, 4 leads and 23 levels."""
    rng, weeks = np.random.default_rng(0), pd.date_range("2024-11-23", periods=31, freq="7D").date
    places, truth = np.array([f"{x:02}" for x in range(53)]), rng.lognormal(4, 1, (53, 1))
    truth = truth * rng.lognormal(0, 0.3, (53, 31))
    (root / "target-data").mkdir(parents=True)
    place, week = np.indices(truth.shape).reshape(2, -1)
    oracle = {"location": places[place], "target_end_date": weeks[week], "target": "wk inc"}
    oracle |= {"oracle_value": truth.ravel().round()}
    pd.DataFrame(oracle).to_csv(root / "target-data/oracle-output.csv", index=False)
    place, lead, level = np.indices((53, 4, len(LEVELS))).reshape(3, -1)
    for model, origin in np.ndindex(models, 28):
        (folder := root / "model-output" / f"team-{model}").mkdir(parents=True, exist_ok=True)
        error = rng.normal(size=(53, 4))[place, lead] + ndtri(LEVELS)[level]
        value = truth[place, origin + lead] * np.exp((0.2 + 0.005 * model) * error)
        rows = {"reference_date": weeks[origin], "target": "wk inc", "horizon": lead}
        rows |= {"target_end_date": weeks[origin + lead], "location": places[place]}
        rows |= {
            "output_type": "quantile",
            "output_type_id": LEVELS[level],
            "value": value.round(2),
        }
        pd.DataFrame(rows).to_csv(folder / f"{weeks[origin]}-team-{model}.csv", index=False)


def _against_pandas(measure: str, path: Path, peer: str, code: str) -> Row:
    commands = ("-m", "jaxmurphy", "evaluate", path), ("-c", code, path)
    runs = [[process(*command)[:2] for command in commands] for _ in range(3)]
    (ours, memory), (theirs, its_memory) = np.median(runs, axis=0)
    note = f"{ours / theirs:.1f} times the time; {memory:.1f} GB against {its_memory:.1f}"
    return Row(measure, ours, peer, theirs, note)


def large_files() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        write_backtest(path := Path(folder, "backtest.parquet"), 120_000)
        peer = "pandas: read, and average the errors"
        yield _against_pandas("evaluate, 10 million rows of Parquet", path, peer, AVERAGE_ERRORS)
        write_hub(path := Path(folder, "hub"), 40)
        peer = "pandas: read and join"
        yield _against_pandas("evaluate, a hub of 1,120 files", path, peer, READ_AND_JOIN)


def _second_run(series: int, models: int, regions: int) -> tuple[float, float]:
    with TemporaryDirectory() as folder:
        write_backtest(path := Path(folder, "backtest.parquet"), series, models, regions)
        command = ["-m", "jaxmurphy", "evaluate", path, *["--group", "region"] * bool(regions)]
        return [process(*command) for _ in range(2)][1][:2]


def tenfold() -> Iterator[Row]:
    """Every pair of models is tested, so ten times the models make over 100 times the tests."""
    for measure, usual, large in (
        ("10 million rows, against a million", (12_000, 5, 0), (120_000, 5, 0)),
        ("50 models, against 5, on 100,000 rows", (1200, 5, 0), (1200, 50, 0)),
        ("300 groups, against 30, on a million rows", (12_000, 5, 30), (12_000, 5, 300)),
    ):
        (small, _), (ours, memory) = _second_run(*usual), _second_run(*large)
        note = f"{ours / small:.1f} times the time, {memory:.1f} GB"
        yield Row(f"evaluate, {measure}", ours, "ours on the smaller", small, note)
