"""The model confidence set beside arch's, and what its column adds to an evaluation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from arch.bootstrap import MCS

import jaxmurphy as jm
from experiments.benchmarks.timing import Row, noisy_columns, once, side_by_side
from jaxmurphy.judging.mcs_pvalues import find_mcs_pvalues

RESAMPLES = 1999


def confidence_set() -> Iterator[Row]:
    """Time the public call, warm, with arch's default blocks of √n, with short ones, and "auto"."""
    for models, block_length, rounds in (30, 31, 7), (30, 5, 7), (30, "auto", 7), (100, 31, 3):
        *forecasts, outcome = noisy_columns(1000, models)
        losses = (np.column_stack(forecasts) - outcome[:, None]) ** 2
        options: dict[str, Any] = {"n_resamples": RESAMPLES, "block_length": block_length}
        call = partial(jm.model_confidence_set, losses, **options)
        peer = MCS(losses, 0.05, RESAMPLES, round(call().block_length or 1), method="r", seed=0)
        seconds, peer_seconds = side_by_side(call, peer.compute, rounds=rounds)
        measure = f"Model confidence set, {models} models, n = 1,000, block length {block_length}"
        yield Row(measure, seconds, "arch", peer_seconds)


def mcs_column() -> Iterator[Row]:
    """Time the ranking's `mcs_pvalue`, warm, beside the `evaluate` call that comes before it."""
    yield _time_column("3 forecasts of 1,000,000 periods", _make_table(10**6, 3))
    table = _make_table(60_000, 40).assign(series=np.arange(60_000) // 2)
    yield _time_column("40 forecasts of 30,000 series", table, cluster="series")
    site, day = np.divmod(np.arange(60_000), 200)
    table = _make_table(60_000, 4).assign(site=site, day=day)
    yield _time_column("4 forecasts in 300 groups", table, groups="site", time="day")


def _make_table(n: int, models: int) -> pd.DataFrame:
    """Return equally noisy forecasts, and their outcome `y`."""
    names = [*(f"m{number}" for number in range(models)), "y"]
    return pd.DataFrame(noisy_columns(n, models).T, columns=names)


def _time_column(description: str, table: pd.DataFrame, **options: Any) -> Row:
    """Time one evaluation, and then its column alone: the ranking would also decompose losses."""
    evaluations = []
    evaluating = once(lambda: evaluations.append(jm.evaluate(table, "y", jm.Mean(), **options)))
    (evaluation,) = evaluations
    summary = evaluation.group_gains[0].summary
    call = partial(find_mcs_pvalues, evaluation.plan, evaluation.boards, summary, RESAMPLES)
    first, second = once(call), once(call)
    return Row(
        f"mcs_pvalue, {description}", second, "evaluate", evaluating, f"{first:.2g} s at first"
    )
