"""Whole commands and files, as a user meets them."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import jaxmurphy as jm
from experiments.benchmarks import peers
from experiments.benchmarks.large_files import write_backtest
from experiments.benchmarks.timing import (
    Row,
    against_bare_import,
    against_release,
    forecasts,
    noisy_columns,
    process,
    side_by_side,
)
from experiments.common import CONFIGS

COMMAND = ("-m", "jaxmurphy")

TIMED_COMMAND = """
import time
start = time.perf_counter()
from jaxmurphy.cli.app import app
print(app({arguments!r}, standalone_mode=False) or 0, time.perf_counter() - start)
"""


def demo() -> Iterator[Row]:
    yield against_bare_import("jaxmurphy demo, second run", "demo", rounds=5)


def last_release() -> Iterator[Row]:
    """Whole commands from their import on, by turns with the last release."""
    with TemporaryDirectory() as folder:
        write_backtest(backtest := Path(folder, "backtest.parquet"), series=12_000)
        commands = {"the demo": ["demo"], "a million rows": ["evaluate", str(backtest)]}
        if data := os.environ.get("JAXMURPHY_DATA"):
            commands["a flu hub"] = ["evaluate", str(Path(data, "hub"))]
        for measure, arguments in commands.items():
            code = TIMED_COMMAND.format(arguments=arguments)
            yield against_release(measure, "0.3", code, rounds=7)


def reading() -> Iterator[Row]:
    table = pd.DataFrame(noisy_columns(10**6, 3).T, columns=["a", "b", "c", "y"]).round(6)
    table.insert(0, "date", np.repeat(pd.date_range("2000", periods=5000).astype(str), 200))
    with TemporaryDirectory() as folder:
        for name, options in ("plain", {}), ("decimal commas", {"sep": ";", "decimal": ","}):
            table.to_csv(path := Path(folder, "million.csv"), index=False, **options)
            pd.testing.assert_frame_equal(jm.read_table(path), pd.read_csv(path, **options))
            calls = partial(jm.read_table, path), partial(pd.read_csv, path, **options)
            ours, theirs = side_by_side(*calls, rounds=3)
            note = f"{ours / theirs:.1f} times the time"
            yield Row(f"a million rows, {name}", ours, "pandas.read_csv", theirs, note)


def monte_carlo() -> Iterator[Row]:
    """The whole command's time per test, start-up and compilation included."""
    in_c = partial(peers.c_sweep, forecasts(1000), jm.Expectile(0.05), 400, 10)
    replications, settings = 4000, 18
    with TemporaryDirectory() as folder:
        (config := Path(folder, "e1.toml")).write_text('design = "e1"\nn = [1000]')
        before = side_by_side(in_c)
        ours, memory, _ = process(
            *COMMAND, "simulate", config, "--out", folder, "--replications", replications
        )
    peer = float(np.mean(before + side_by_side(in_c)))
    per_test = ours / (replications * settings)
    yield Row(
        "Monte Carlo, e1 at n = 1,000, per test",
        per_test,
        "C on one core",
        peer,
        f"{memory:.2f} GB",
    )


def tables() -> Iterator[Row]:
    total = 0.0
    for number in range(3, 9):
        with TemporaryDirectory() as out:
            taken, memory, _ = process(
                *COMMAND, "simulate", CONFIGS / f"table{number}.toml", "--out", out
            )
        total += taken
        yield Row(f"Table {number} at full size", taken, note=f"{memory:.2f} GB")
    yield Row("Tables 3 to 8", total)
