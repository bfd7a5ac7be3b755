"""Benchmarks that are made from what was known at each origin."""

from dataclasses import replace

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.provenance import ColumnSource
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.many_series.timeline import CHUNK, Timeline
from jaxmurphy.functionals import Functional

# Of one series' climatologies, those of longer histories are renewed less often than every step.
MOST_RENEWALS = 2**12

Aims = list[tuple[Functional, np.ndarray]]  # each functional, and the rows of its cases


def with_made(cases: Cases, name: str, aims: Aims, timeline: Timeline, season: int) -> Cases:
    notes: list[str] = []
    if name == "climatology":
        parts = [_climatology(functional, timeline, rows, notes) for functional, rows in aims]
        notes.insert(0, f'"climatology" is {aims[0][0]} of each series up to the origin.')
    else:
        points = timeline.latest(1 if name == "naive" else season)
        parts = [_as_forecast(functional, points[rows], name) for functional, rows in aims]
        a_season = f" from a multiple of {counted(season, 'step')} before the target"
        notes.append(f'"{name}" is the last outcome known{a_season * (name != "naive")}.')
    if name == "seasonal_naive" and season == 1:
        warn('with a season of 1, "seasonal_naive" is the plain naive. Give --season (season=).')
    values = np.full((len(cases.outcome), *parts[0].shape[1:]), np.nan)
    for part, (_, rows) in zip(parts, aims, strict=True):
        values[rows] = part
    if np.isnan(values).all():
        raise InputError(
            f'no case has enough earlier outcomes to make "{name}" from. Give them with --history '
            "(history= in Python)."
        )
    *sources, outcome = cases.sources
    source = ColumnSource(f'"{name}"', outcome.places, outcome.positions, outcome.column)
    forecasts = cases.forecasts | {name: values}
    return replace(cases, forecasts=forecasts, sources=(*sources, source, outcome)).noting(*notes)


def _as_forecast(functional: Functional, points: np.ndarray, name: str) -> np.ndarray:
    if (forecast := functional.of_points(points)) is None:
        raise InputError(
            f'"{name}" is a guess at the mean or the median, and no fair benchmark for '
            f"{functional}. Use --benchmark climatology."
        ).suggesting("--benchmark", "climatology")
    return forecast


def _climatology(
    functional: Functional, timeline: Timeline, rows: np.ndarray, notes: list[str]
) -> np.ndarray:
    series, known, count = timeline.series[rows], timeline.known[rows], len(timeline.values)
    if np.bincount(np.unique(known * count + series) % count).max() > MOST_RENEWALS:
        coarseness = 2 ** np.maximum(np.frexp(known)[1] - 8, 0)
        known = known // coarseness * coarseness
        notes.append("It is renewed each time that the history has grown by up to 1%.")
    samples, places = np.unique(known * count + series, return_inverse=True)
    ends, series, found, start = samples // count + 1, samples % count, [], 0
    while start < len(samples):
        size = max(CHUNK // int(ends[min(start + CHUNK // ends[start], len(ends) - 1)]), 1)
        own, start = slice(start, start + size), start + size
        values = timeline.values[series[own], : ends[own][-1]]
        values[np.arange(values.shape[1]) >= ends[own, None]] = np.nan
        is_empty = np.isnan(values).all(axis=1)
        values[is_empty, 0] = 0
        forecast = np.array(in_float64(functional.of_samples, np.sort(values, axis=1)))
        forecast[np.logical_or.reduce([is_empty, *functional.broken(forecast)])] = np.nan
        found.append(forecast)
    return np.concatenate(found)[places]
