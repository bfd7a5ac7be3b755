"""The naive and climatology benchmarks, plain or seasonal, from what was known at each origin."""

from dataclasses import replace

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.provenance import ColumnSource
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.many_series.timeline import CHUNK, Timeline
from jaxmurphy.functionals import Functional
from jaxmurphy.messages.scale_messages import (
    climatology_benchmark_made,
    climatology_renewed_less_often,
    naive_benchmark_made,
    seasonal_benchmark_without_season,
    seasonal_climatology_benchmark_made,
    seasonal_naive_benchmark_made,
)

# If a series has more origins than this, its climatology is not worked out afresh at every one.
MOST_RENEWALS = 2**12

# The row numbers of the cases to which each functional applies. Groups may differ in functional.
RowsByFunctional = dict[Functional, np.ndarray]


def add_benchmark(
    cases: Cases, name: str, rows_by_functional: RowsByFunctional, timeline: Timeline, season: int
) -> Cases:
    """Return the cases with one more forecast: the benchmark of this name, with notes on it.

    `name` is one of `BENCHMARKS`. The benchmark is NaN in each case whose origin knew too few
    outcomes to make it.

    Raises:
        InputError: if it is NaN in every case, or would be unfair for a functional.
    """
    first_functional, *others = rows_by_functional
    aim = "the matching mean, quantile or the like" if others else first_functional
    if name == "climatology":
        parts, notes = _make_climatologies(rows_by_functional, timeline)
        notes.insert(0, climatology_benchmark_made(str(aim)))
    elif name == "seasonal_climatology":
        by_point = timeline.at_same_point_of_season(min(season, timeline.values.shape[1]))
        parts, notes = _make_climatologies(rows_by_functional, by_point)
        notes.insert(0, seasonal_climatology_benchmark_made(str(aim), season))
    else:
        parts, notes = _make_naive_forecasts(name, rows_by_functional, timeline, season)
    if name.startswith("seasonal") and season == 1:
        warn(seasonal_benchmark_without_season(name))
    benchmark = np.full((len(cases.outcome), *parts[0].shape[1:]), np.nan)
    for part, rows in zip(parts, rows_by_functional.values(), strict=True):
        benchmark[rows] = part
    if np.isnan(benchmark).all():
        raise InputError(
            f'no case has enough earlier outcomes to make "{name}" from. Give them with --history '
            "(history= in Python)."
        )

    # An error about one of the benchmark's values points to the outcome's cell in that row.
    *forecast_sources, outcome_source = cases.sources
    benchmark_source = ColumnSource(
        f'"{name}"', outcome_source.places, outcome_source.positions, outcome_source.column
    )
    return replace(
        cases,
        forecasts=cases.forecasts | {name: benchmark},
        sources=(*forecast_sources, benchmark_source, outcome_source),
    ).with_diagnostics(*notes)


def _make_naive_forecasts(
    name: str, rows_by_functional: RowsByFunctional, timeline: Timeline, season: int
) -> tuple[list[np.ndarray], list[Diagnostic]]:
    """Return the "naive" or "seasonal_naive" forecasts for each functional's rows, and a note."""
    is_seasonal = name == "seasonal_naive"
    last_outcomes = timeline.last_known_outcomes(season if is_seasonal else 1)
    parts = []
    for functional, rows in rows_by_functional.items():
        forecast = functional.of_points(last_outcomes[rows])
        if forecast is None:
            raise InputError(
                f'"{name}" is a guess at the mean or the median, and no fair benchmark for '
                f"{functional}. Use --benchmark climatology."
            ).suggesting("--benchmark", "climatology")
        parts.append(forecast)
    note = seasonal_naive_benchmark_made(season) if is_seasonal else naive_benchmark_made()
    return parts, [note]


def _make_climatologies(
    rows_by_functional: RowsByFunctional, timeline: Timeline
) -> tuple[list[np.ndarray], list[Diagnostic]]:
    """Return the climatological forecasts for each functional's rows, and the notes on them.

    A case's climatology is the functional of its series' outcomes up to its origin. If a series has
    over `MOST_RENEWALS` origins, nearby origins share one climatology, to bound the work.
    """
    parts, notes = [], []
    for functional, rows in rows_by_functional.items():
        series, last_known = timeline.series[rows], timeline.last_known[rows]
        if _count_most_origins(series, last_known, len(timeline.values)) > MOST_RENEWALS:
            last_known = _round_down_to_eight_bits(last_known)
            notes.append(climatology_renewed_less_often())
        parts.append(_compute_climatology(functional, timeline.values, series, last_known))
    return parts, notes


def _count_most_origins(series: np.ndarray, last_known: np.ndarray, n_series: int) -> int:
    """Return the largest number of distinct `last_known` steps that any one series has."""
    distinct_pairs = np.unique(last_known * n_series + series)
    return int(np.bincount(distinct_pairs % n_series).max())


def _round_down_to_eight_bits(steps: np.ndarray) -> np.ndarray:
    """Round whole numbers down to eight significant bits, which takes off less than 1%.

    >>> _round_down_to_eight_bits(np.array([255, 257, 1003])).tolist()
    [255, 256, 1000]
    """
    bit_lengths = np.frexp(steps)[1]
    spacing = 2 ** np.maximum(bit_lengths - 8, 0)
    return steps // spacing * spacing


def _compute_climatology(
    functional: Functional, outcomes: np.ndarray, series: np.ndarray, last_known: np.ndarray
) -> np.ndarray:
    """Return for each case the functional of `outcomes[series, : last_known + 1]`.

    Cases with the same series and last known step share a sample, which is worked on once. The
    samples are taken from shortest to longest, in chunks of about `CHUNK` values.
    """
    n_series = len(outcomes)
    samples, sample_of_case = np.unique(last_known * n_series + series, return_inverse=True)
    lengths = samples // n_series + 1
    sample_series = samples % n_series
    forecasts = []
    start = 0
    while start < len(samples):
        # The lengths grow, so size the chunk by the longest sample that it could reach.
        farthest = min(start + CHUNK // lengths[start], len(lengths) - 1)
        chunk = slice(start, start + max(CHUNK // int(lengths[farthest]), 1))
        values = outcomes[sample_series[chunk], : lengths[chunk][-1]]
        values[np.arange(values.shape[1]) >= lengths[chunk, None]] = np.nan
        forecasts.append(_apply_to_samples(functional, values))
        start = chunk.stop
    return np.concatenate(forecasts)[sample_of_case]


def _apply_to_samples(functional: Functional, samples: np.ndarray) -> np.ndarray:
    """Return the functional of each row of `samples`, ignoring NaN. This may overwrite `samples`.

    The result is NaN for a row with no values, and where it would be no valid forecast, such as a
    shortfall of the wrong sign.
    """
    is_empty = np.isnan(samples).all(axis=1)
    samples[is_empty, 0] = 0  # a placeholder, since `of_samples` needs a value in every row
    forecast = np.array(in_float64(functional.of_samples, np.sort(samples, axis=1)))
    is_unusable = np.logical_or.reduce([is_empty, *functional.mark_broken_rules(forecast)])
    forecast[is_unusable] = np.nan
    return forecast
