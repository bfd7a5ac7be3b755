"""Cases in units that suit series of any size. Each uses only what was known at its origin."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import counted, quoted
from jaxmurphy.cases.data_model import Cases, LabelColumn
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.many_series.made_benchmarks import Aims
from jaxmurphy.evaluation.many_series.timeline import Timeline
from jaxmurphy.functionals import Functional

SCALES = ["naive", "level", "log"]

# A scale from fewer changes than this is rough.
FEW_CHANGES = 5


def require_suitable(scale: str, functional: Functional) -> None:
    if not functional.has_units or np.isfinite(functional.domain).any():
        raise InputError(
            f"a forecast of {functional} has the same scale in every series: leave out --scale."
        )
    if scale == "log" and not functional.is_stepwise:
        raise InputError(
            f"the logarithm of {functional} is not {functional} of the logarithm, so --scale log "
            "suits only medians, quantiles and ensembles. Use --scale level or --scale naive."
        ).suggesting("--scale", "level")
    if scale == "naive" and functional.loss_can_be_negative:
        raise InputError(
            f"the {functional.loss_name} needs the sign of {functional}, which --scale naive would "
            "lose. Its differences are free of scale already."
        )


def unscaled(cases: Cases, values: np.ndarray) -> np.ndarray:
    """Values whose last axis is of these cases, back in the outcome's own units."""
    if cases.scale in (None, "log"):
        return np.expm1(values) if cases.scale else values
    centre, unit = (cases.label_columns[x].values.to_numpy() for x in ("centre", "unit"))
    return centre + unit * values


def in_logs(cases: Cases) -> Cases:
    for source, values in list(cases.series())[::-1]:
        if (negative := values < 0).any():
            rule = (
                "be 0 or more for --scale log. Set negative values to 0, leave them out with "
                f"--missing={values[negative][0]:.10g}, or use --scale level"
            )
            raise cases.error(source, values, negative, rule)
    return replace(
        cases,
        forecasts={name: np.log1p(x) for name, x in cases.forecasts.items()},
        outcome=np.log1p(cases.outcome),
        outcome_name=f"log(1 + {cases.outcome_name})",
        scale="log",
    )


def by_changes(cases: Cases, aims: Aims, timeline: Timeline, season: int) -> Cases:
    """As in MASE and the mean squared scaled error."""
    count, sizes, squares = timeline.changes(season)
    with np.errstate(invalid="ignore"):
        absolute, root = sizes / count, np.sqrt(squares / count)
        scale = absolute.copy()
        for functional, rows in aims:
            scale[rows] = (absolute if functional.is_stepwise else root)[rows]
        units = LabelColumn(None, pd.Series(scale / absolute))
    usual = "mean absolute" if aims[0][0].is_stepwise else "root mean square"
    notes = [
        f"Values are changes from the last known outcome, over the series' {usual} change in "
        f"{counted(season, 'step')} up to the origin."
    ]
    if rough := int(np.sum((scale > 0) & (count < FEW_CHANGES))):
        notes.append(f"That is from under {FEW_CHANGES} changes in {counted(rough, 'case')}.")
    cases = replace(
        cases,
        label_columns=cases.label_columns | {"absolute changes": units},
        outcome_name=f"scaled change in {cases.outcome_name}",
        scale="naive",
    )
    why = f"history is missing, constant or under {season + 1} steps long"
    advice = "Give earlier outcomes with --history (history= in Python), or use --scale level."
    return _divided(cases.noting(*notes), timeline.latest(1), scale, timeline, why, advice)


def by_level(cases: Cases, models: list[Hashable], timeline: Timeline) -> Cases:
    """The median, over the models, of the mean size of their forecasts up to the origin."""
    width = timeline.values.shape[1]
    origins, place = np.unique(
        timeline.series * np.int64(width) + timeline.known, return_inverse=True
    )
    levels = []
    for name in models:
        sizes = np.abs(cases.forecasts[name]).reshape(len(place), -1)
        sums = [np.bincount(place, np.nansum(x, axis=1)) for x in (sizes, np.isfinite(sizes))]
        running = pd.DataFrame(np.transpose(sums)).groupby(origins // width).cumsum()
        levels.append(running[0] / running[1])
    scale = pd.concat(levels, axis=1).median(axis=1).to_numpy()[place]
    note = (
        "Values are divided by the series' level: the mean size of its forecasts up to the origin."
    )
    cases = replace(cases, outcome_name=f"{cases.outcome_name} / level", scale="level").noting(note)
    why, advice = "forecasts are all zero", "Use --scale naive, or none."
    return _divided(cases, 0 * scale, scale, timeline, why, advice)


def _divided(
    cases: Cases, centre: np.ndarray, scale: np.ndarray, timeline: Timeline, why: str, advice: str
) -> Cases:
    kept = scale > 0
    present, scaled = np.unique(timeline.series), np.unique(timeline.series[kept])
    lost = timeline.names.iloc[np.setdiff1d(present, scaled)]
    if 2 * len(lost) > len(present):
        raise InputError(
            f"{len(lost):,} of {len(present):,} series have no scale, as their {why}: "
            f"{quoted(lost, most=5)}. {advice}"
        )

    def transformed(values: np.ndarray) -> np.ndarray:
        return ((values.T - centre) / np.where(kept, scale, 1)).T

    forecasts = {name: transformed(x) for name, x in cases.forecasts.items()}
    used = {"centre": centre, "unit": scale}
    labels = cases.label_columns | {x: LabelColumn(None, pd.Series(used[x])) for x in used}
    cases = replace(
        cases, forecasts=forecasts, outcome=transformed(cases.outcome), label_columns=labels
    )
    if kept.all():
        return cases
    count = int(np.sum(~kept))
    whole = f" That is all of {len(lost):,} series: {quoted(lost, most=5)}." if len(lost) else ""
    note = f"Left out {counted(count, 'case')} with no scale, whose {why} at the origin.{whole}"
    return replace(cases.keep(kept), n_omitted=cases.n_omitted + count).noting(note)
