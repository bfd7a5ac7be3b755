"""Scales from a long history, beside the time that pandas takes to read it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import jaxmurphy as jm
from experiments.benchmarks.timing import Row, once, side_by_side
from jaxmurphy.evaluation.many_series.prepare import prepare_cases


def scales(series: int = 30_000, length: int = 2000) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    past, names = rng.gamma(2, 50, (length, series)).round(1), [f"s{x}" for x in range(series)]
    y, a, b = rng.gamma(2, 50, (3, 7 * series))
    table = pd.DataFrame({"unique_id": np.repeat(names, 7), "ds": np.tile(range(7), series)})
    table = table.assign(y=y, a=a, b=b)
    with TemporaryDirectory() as folder:
        path, steps = Path(folder, "history.csv"), {f"d_{x + 1}": past[x] for x in range(length)}
        csv.write_csv(pa.table({"unique_id": names} | steps), path)
        read = partial(jm.read_forecasts, table, history=path)
        reading, find = (
            once(read),
            partial(prepare_cases, read(), jm.Median(), None, "naive", 7, None),
        )
        ours, theirs = side_by_side(find, partial(pd.read_csv, path), rounds=3)
    measure = f"the scales of {series:,} series of {length:,} values"
    note = f"our own reading takes a further {reading / theirs:.1f} times pandas' time"
    yield Row(measure, ours, "pandas.read_csv of that history", theirs, note)
