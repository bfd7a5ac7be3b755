"""Many forecasts: `compare`, `evaluate` and `decompose`, against their peers and at scale."""

import os
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from model_diagnostics import scoring

import jaxmurphy as jm
from experiments.benchmarks import assembled
from experiments.benchmarks.timing import (
    Row,
    against_a_tenth,
    against_bare_import,
    against_release,
    forecasts,
    noisy_columns,
    once,
    process,
    side_by_side,
)

WARM_COMPARISON = """
import timeit, jaxmurphy as jm, numpy as np, pandas as pd
rng = np.random.default_rng(0)
table = pd.DataFrame(rng.normal(size=(17_000, 1)) + rng.normal(size=(17_000, 11)) / 2)
call = lambda: jm.compare(table, 10, jm.Mean())
print(call().pairs["adjusted_pvalue"].sum(), min(timeit.repeat(call, number=1, repeat=3)))
"""


def comparisons() -> Iterator[Row]:
    columns, name = noisy_columns(17_000, 10), "compare, 10 forecasts of 17,000 rows"
    ours = partial(jm.compare, pd.DataFrame(columns.T), 10, jm.Mean(), statistic="scan")
    blocks = ours().evidence.scheme.n
    peer = partial(assembled.scan_pair_by_pair, columns[:10], columns[10], blocks)
    warm, theirs = side_by_side(ours, peer, seconds=1)
    yield Row(f"{name}, by the scan: warm", warm, "NumPy, pair by pair", theirs)
    yield against_release(f"{name}, by sup: warm", "0.1", WARM_COMPARISON, rounds=1)


def ranking_of(*arguments: Any, **options: Any) -> pd.DataFrame:
    """An evaluation with its decomposition, which waits until it is asked for."""
    return jm.evaluate(*arguments, **options).ranking


def hub() -> Iterator[Row]:
    path = Path(os.environ.get("JAXMURPHY_DATA", ""), "covid", "covid19-preprocessed.csv.gz")
    if not path.exists():
        print(f"There is no {path}: see docs/performance.md.", file=sys.stderr)
        return
    ours, peer = partial(ranking_of, path), partial(assembled.hub_ranking, path)
    shared = ["mean_loss", "relative_loss", "miscalibration", "discrimination", "uncertainty"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ranking, expected = ours().set_index("forecast"), peer()
        np.testing.assert_allclose(ranking.loc[expected.index, shared], expected[shared], rtol=1e-6)
        warm, theirs = side_by_side(ours, peer, rounds=3)
    yield Row("evaluate, the COVID-19 hub: warm", warm, "assembled from four libraries", theirs)

    yield against_bare_import("the same as a command, second run", "evaluate", path, rounds=3)


def at_two_sizes(what: str) -> None:
    calls = []
    for n in 10**6, 10**5:
        if what == "evaluate":
            calls.append(partial(ranking_of, pd.DataFrame(noisy_columns(n, 5).T), 5, jm.Mean()))
        else:
            aim = jm.Mean() if what == "mean" else jm.Quantile(0.3)
            calls.append(partial(jm.decompose, *forecasts(n)[1:], aim))  # type: ignore[arg-type]
        calls[-1]()
    print(*side_by_side(*calls, rounds=3))


def large_ensembles() -> None:
    members = pd.DataFrame(noisy_columns(10**5, 100).T)
    names = {"a": range(50), "b": range(50, 100)}
    print(once(lambda: ranking_of(members, 100, jm.Ensemble(), forecasts=names)))


def growth() -> Iterator[Row]:
    names = {
        "evaluate": "evaluate, 5 forecasts",
        "mean": "decompose, a mean",
        "quantile": "decompose, a quantile",
    }
    for what, name in names.items():
        code = f"import {__name__} as b; b.at_two_sizes({what!r})"
        yield against_a_tenth(f"{name}, a million rows", code)
    _, memory, output = process("-c", f"import {__name__} as b; b.large_ensembles()")
    yield Row("evaluate, 100,000 cases of 2 × 50 members", float(output), note=f"{memory:.2f} GB")


def decomposition() -> Iterator[Row]:
    _, x, y = forecasts(20_000)
    ours = partial(jm.decompose, x, y, jm.Quantile(0.3))
    peer = partial(scoring.decompose, y, x, scoring_function=scoring.PinballLoss(0.3))
    np.testing.assert_allclose(ours().miscalibration, peer()["miscalibration"][0])
    warm, theirs = side_by_side(ours, peer, rounds=2)
    yield Row("decompose, a quantile, 20,000 rows", warm, "model-diagnostics", theirs)
