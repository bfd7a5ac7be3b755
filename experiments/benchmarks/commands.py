"""Whole commands and files, as a user meets them."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import jaxmurphy as jm
from experiments.benchmarks import peers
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

DEMO = """
import time
start = time.perf_counter()
from jaxmurphy.cli.app import app
print(app(["demo"], standalone_mode=False) or 0, time.perf_counter() - start)
"""


def demo() -> Iterator[Row]:
    yield against_bare_import("jaxmurphy demo, second run", "demo", rounds=5)
    yield against_release("the same, from its import on", "0.2", DEMO, rounds=7)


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
