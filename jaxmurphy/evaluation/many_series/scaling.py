"""Put series of different sizes in common units, using only what was known at each origin."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.data_model import Cases, LabelColumn
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.many_series.made_benchmarks import RowsByFunctional
from jaxmurphy.evaluation.many_series.timeline import CHUNK, Timeline
from jaxmurphy.functionals import Functional
from jaxmurphy.messages.scale_messages import (
    ScaleFailure,
    cases_without_scale,
    describe_scale_failure,
    histories_start_with_zeros,
    scale_from_few_changes,
    scaled_by_past_changes,
    scaled_by_series_level,
)

SCALES = ["naive", "level", "log"]

# A naive scale that is estimated from fewer changes than this gets a note, since it is rough.
FEW_CHANGES = 5

# What the error advises if most series have no scale.
REMEDIES = {
    ScaleFailure.NO_CHANGES: (
        "Give earlier outcomes with --history (history= in Python), or use --scale level."
    ),
    ScaleFailure.ZERO_FORECASTS: "Use --scale naive, or none.",
}


def require_suitable_scale(scale: str, functional: Functional) -> None:
    """Raise if forecasts of `functional` would no longer aim at it once they are on this scale."""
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


def undo_scale(cases: Cases, values: np.ndarray) -> np.ndarray:
    """Convert values on the cases' scale back to the outcome's units. Cases are the last axis."""
    if cases.scale is None:
        return values
    if cases.scale == "log":
        return np.expm1(values)
    centre = cases.label_columns["centre"].values.to_numpy()
    unit = cases.label_columns["unit"].values.to_numpy()
    return centre + unit * values


def take_logarithms(cases: Cases) -> Cases:
    """Return the cases with log(1 + x) in place of each forecast and outcome x.

    Raises:
        InputError: if a value is negative. The outcome is checked first.
    """
    for source, values in reversed(list(cases.series())):
        is_negative = values < 0
        if is_negative.any():
            rule = (
                "be 0 or more for --scale log. Set negative values to 0, leave them out with "
                f"--missing={values[is_negative][0]:.10g}, or use --scale level"
            )
            raise cases.error(source, values, is_negative, rule)
    return replace(
        cases,
        forecasts={name: np.log1p(x) for name, x in cases.forecasts.items()},
        outcome=np.log1p(cases.outcome),
        outcome_name=f"log(1 + {cases.outcome_name})",
        scale="log",
    )


def scale_by_changes(
    cases: Cases, rows_by_functional: RowsByFunctional, timeline: Timeline, season: int
) -> Cases:
    """Return the cases on the naive scale, as in MASE and the mean squared scaled error.

    Each value becomes its change from the last known outcome, divided by the series' usual change
    over one season up to the origin. That is the mean absolute change for quantiles and ensembles,
    and the root mean square change for other functionals. The label column "absolute changes" keeps
    each case's unit as a multiple of the mean absolute change, so that MASE can still be reported.
    """
    n_changes, sum_of_sizes, sum_of_squares = timeline.sum_known_changes(season)
    with np.errstate(invalid="ignore"):
        mean_absolute = sum_of_sizes / n_changes
        root_mean_square = np.sqrt(sum_of_squares / n_changes)
        unit = mean_absolute.copy()
        for functional, rows in rows_by_functional.items():
            usual_change = mean_absolute if functional.is_stepwise else root_mean_square
            unit[rows] = usual_change[rows]
        unit_in_absolute_changes = LabelColumn(None, pd.Series(unit / mean_absolute))

    if late_starters := _find_late_starters(timeline):
        warn(histories_start_with_zeros(late_starters))
    first_functional = next(iter(rows_by_functional))
    notes = [scaled_by_past_changes(season, is_absolute=first_functional.is_stepwise)]
    n_rough = int(np.sum((unit > 0) & (n_changes < FEW_CHANGES)))
    if n_rough:
        notes.append(scale_from_few_changes(n_rough, fewer_than=FEW_CHANGES))
    cases = replace(
        cases,
        label_columns=cases.label_columns | {"absolute changes": unit_in_absolute_changes},
        outcome_name=f"scaled change in {cases.outcome_name}",
        scale="naive",
    )
    cases = _standardise(
        cases.with_diagnostics(*notes), timeline.last_known_outcomes(season=1), unit
    )
    return _drop_cases_without_scale(cases, unit > 0, timeline, ScaleFailure.NO_CHANGES, season)


def _find_late_starters(timeline: Timeline) -> list[str]:
    """Return the names of the series whose outcomes start with a long run of zeros.

    The run must be at least a fifth of what is known at the series' last origin. And the later
    share of zeros must make it very unlikely, so that a series of rare sales does not count.
    """
    last_known = np.zeros(len(timeline.values), int)
    np.maximum.at(last_known, timeline.series, timeline.last_known)
    names = []
    rows_per_chunk = max(CHUNK // timeline.values.shape[1], 1)
    for start in range(0, len(last_known), rows_per_chunk):
        rows = np.arange(start, min(start + rows_per_chunk, len(last_known)))
        rows = rows[~(np.abs(timeline.values[rows, 1]) > 0)]  # most start above zero
        values = timeline.values[rows]
        is_known = np.isfinite(values) & (np.arange(values.shape[1]) <= last_known[rows, None])
        is_nonzero = is_known & (values != 0)
        has_started = np.logical_or.accumulate(is_nonzero, axis=1)
        before, since = (np.sum(is_known & x, axis=1) for x in (~has_started, has_started))
        # One more zero is supposed, so that a short run never looks impossible.
        chance_of_zero = 1 - is_nonzero.sum(axis=1) / (since + 1)
        is_late = (4 * before >= since) & (chance_of_zero**before < 1e-4)
        names += timeline.names.iloc[rows[is_late]].astype(str).tolist()
    return names


def scale_by_level(cases: Cases, models: list[Hashable], timeline: Timeline) -> Cases:
    """Return the cases with each value divided by the level of its series.

    Each of the `models` gives a level: the mean absolute value of its forecasts for that series,
    from the case's origin and all earlier ones. The level that is used is the median of those.
    """
    n_steps = timeline.values.shape[1]
    origins, origin_of_case = np.unique(  # sorted by series, and then by time
        timeline.series * np.int64(n_steps) + timeline.last_known, return_inverse=True
    )
    series_of_origin = origins // n_steps
    levels_by_model = []
    for name in models:
        sizes = np.abs(cases.forecasts[name]).reshape(len(origin_of_case), -1)
        by_origin = pd.DataFrame(
            {
                "total": np.bincount(origin_of_case, np.nansum(sizes, axis=1)),
                "count": np.bincount(origin_of_case, np.isfinite(sizes).sum(axis=1)),
            }
        )
        so_far = by_origin.groupby(series_of_origin).cumsum()
        levels_by_model.append(so_far["total"] / so_far["count"])
    level = pd.concat(levels_by_model, axis=1).median(axis=1).to_numpy()[origin_of_case]

    cases = replace(cases, outcome_name=f"{cases.outcome_name} / level", scale="level")
    cases = _standardise(
        cases.with_diagnostics(scaled_by_series_level()), centre=0 * level, unit=level
    )
    return _drop_cases_without_scale(cases, level > 0, timeline, ScaleFailure.ZERO_FORECASTS)


def _standardise(cases: Cases, centre: np.ndarray, unit: np.ndarray) -> Cases:
    """Return the cases with (x − centre) / unit in place of each forecast and outcome x.

    A case whose unit is zero or NaN is only centred. The centre and the unit of each case are kept
    as label columns, from which `undo_scale` undoes the change.
    """
    divisor = np.where(unit > 0, unit, 1)

    def rescale(values: np.ndarray) -> np.ndarray:
        """Centre and divide an array whose first axis is the cases."""
        return ((values.T - centre) / divisor).T

    scale_columns = {
        "centre": LabelColumn(None, pd.Series(centre)),
        "unit": LabelColumn(None, pd.Series(unit)),
    }
    return replace(
        cases,
        forecasts={name: rescale(x) for name, x in cases.forecasts.items()},
        outcome=rescale(cases.outcome),
        label_columns=cases.label_columns | scale_columns,
    )


def _drop_cases_without_scale(
    cases: Cases, has_scale: np.ndarray, timeline: Timeline, reason: ScaleFailure, season: int = 1
) -> Cases:
    """Return the cases that have a scale, with a note that counts the others and gives `reason`.

    Raises:
        InputError: if more than half of the series would lose all their cases.
    """
    if has_scale.all():
        return cases
    all_series = np.unique(timeline.series)
    scaled_series = np.unique(timeline.series[has_scale])
    lost_names = timeline.names.iloc[np.setdiff1d(all_series, scaled_series)]
    if 2 * len(lost_names) > len(all_series):
        raise InputError(
            f"{len(lost_names):,} of {len(all_series):,} series have no scale, as their "
            f"{describe_scale_failure(reason, season)}: {quoted(lost_names, most=5)}. "
            f"{REMEDIES[reason]}"
        )
    n_dropped = int(np.sum(~has_scale))
    note = cases_without_scale(n_dropped, reason, season, [str(name) for name in lost_names])
    return replace(cases.keep(has_scale), n_omitted=cases.n_omitted + n_dropped).with_diagnostics(
        note
    )
