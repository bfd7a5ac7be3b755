"""Choose what counts as one piece of evidence, and arrange the cases in those units."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.sorting import stable_order
from jaxmurphy.cases.calendar import Step, share_time_axis
from jaxmurphy.cases.data_model import Cases, LabelColumn
from jaxmurphy.comparison.dependence_checks import has_fixed_outcomes
from jaxmurphy.core.signs import USUAL_BLOCKS, count_blocks
from jaxmurphy.messages import evidence_messages
from jaxmurphy.summary.evidence_units import SamplingUnits

# From the errors of some cases: how many independent blocks their periods are worth, if few.
AskErrors = Callable[[Cases], int | None]


def arrange_in_units(
    cases: Cases, horizon: int | None, ask_errors: AskErrors, keep_time: bool = False
) -> tuple[Cases, SamplingUnits]:
    """Choose what the tests count as one observation, and sort the cases by those units.

    Return the cases, whose `period` now numbers the units, and a description of the units. If no
    horizon is known, `ask_errors` says how many independent blocks the periods are worth.

    The units are the user's clusters; or events, if each series keeps one outcome; or else the
    origins or times. If those are too few and there are more series, the units are the series.
    `keep_time` forbids that, so that the units stay the same as a monitored table grows.
    """
    cases = _add_leads(cases, horizon)
    if cluster := cases.label_columns.get("cluster"):
        return _arrange_in_clusters(cases, cluster, "cluster")
    origin, series = cases.label_columns.get("origin"), cases.label_columns.get("series")
    if origin:
        cases = cases.with_periods_and_groups(origin.values, cases.groups)
    elif cases.periods is None and cases.timing.one_window and "lead" in cases.label_columns:
        cases = cases.with_periods_and_groups(cases.label_columns["lead"].values, cases.groups)
    if cases.periods is not None and has_fixed_outcomes(cases):
        if series:
            return _arrange_in_clusters(
                cases, series, "event", evidence_messages.events_count_once()
            )
        everything = LabelColumn(None, pd.Series(np.zeros(len(cases.outcome))))
        reason = evidence_messages.repeated_outcomes_count_once()
        return _arrange_in_clusters(cases, everything, "set of outcomes", reason)

    if horizon is None and cases.timing.one_window:
        cases, units = _arrange_in_one_window(cases)
    else:
        units = _describe_periods(cases, horizon, ask_errors)
    if cases.periods is None:
        return cases.copy(), units  # so that no later edit to the input changes a view
    blocks = min(count_blocks(cases.n, math.inf, units.horizon), units.most_blocks or cases.n)
    are_too_few = blocks < USUAL_BLOCKS and not keep_time
    if series and are_too_few and _most_series_in_a_group(cases, series) > max(blocks, 1):
        return _arrange_by_series(cases, series, units)
    return _sort_by_period_and_value(cases), units


def _arrange_by_series(
    cases: Cases, series: LabelColumn, in_time: SamplingUnits
) -> tuple[Cases, SamplingUnits]:
    """Count each series as one observation, since there are too few periods to test over time.

    `in_time` describes those periods. They are kept in the label column "window".
    """
    assert cases.periods is not None
    # Periods whose errors are those of one forecast path are a single window.
    windows = in_time if in_time.most_blocks is None else in_time._replace(n=1)
    window = cases.periods[cases.period if windows.n > 1 else 0 * cases.period]
    reason = in_time.reason or evidence_messages.too_few_windows(windows.n, windows.noun)
    labels = cases.label_columns | {"window": LabelColumn(in_time.column, pd.Series(window))}
    cases, units = _arrange_in_clusters(
        replace(cases, label_columns=labels), series, "series", reason
    )
    return cases, units._replace(windows=windows)


def _add_leads(cases: Cases, horizon: int | None) -> Cases:
    """Add leads if no column gave them: the steps from origin to target, or along one window."""
    origin, target, series = (cases.label_columns.get(x) for x in ("origin", "target", "series"))
    if "lead" in cases.label_columns or not target or not (origin or cases.timing.one_window):
        return cases
    step = Step.between(target.values)
    if origin and step and share_time_axis(origin.values.to_numpy(), target.values.to_numpy()):
        gaps = step.positions(target.values) - step.positions(origin.values)
        leads = np.ceil(gaps - 1e-6) + cases.timing.origin_is_first_target
    else:
        paths = [x.values.to_numpy() for x in (origin, series) if x] or np.zeros(len(cases.outcome))
        leads = target.values.groupby(paths).rank(method="dense").to_numpy()
    if not origin and horizon is not None and leads.max() > horizon:
        return cases  # the user's horizon says that these are not one window after all
    lead = LabelColumn(None, pd.Series(leads.astype(np.int32)))
    return replace(cases, label_columns=cases.label_columns | {"lead": lead})


def _arrange_in_one_window(cases: Cases) -> tuple[Cases, SamplingUnits]:
    """Put all the cases in one period, as forecasts that were made at one time."""
    assert cases.periods is not None
    cases = cases.with_periods_and_groups(pd.Series(cases.periods[0 * cases.period]), cases.groups)
    reason = evidence_messages.one_origin_assumed(cases.timing.one_window)
    return cases, SamplingUnits("forecast origin", None, 1, True, reason=reason, is_one_path=True)


def _describe_periods(cases: Cases, horizon: int | None, ask_errors: AskErrors) -> SamplingUnits:
    """Describe the periods as the tests' observations: how many there are, and how many overlap.

    If no horizon is given or found, `ask_errors` estimates from the autocorrelation of the forecast
    errors how many independent blocks the periods are worth.
    """
    origin = cases.label_columns.get("origin")
    noun = "forecast origin" if origin else "row" if cases.periods is None else "period"
    column = origin.name if origin else cases.options.time
    horizon = horizon or _find_horizon(cases)
    units = SamplingUnits(noun, column, cases.n, ordered=True, horizon=horizon or 1)
    most_blocks = ask_errors(cases) if horizon is None else None
    if most_blocks is None:
        return units._replace(is_one_path=bool(origin) and cases.n == 1)
    reason = evidence_messages.errors_are_autocorrelated(cases.n, noun, most_blocks)
    return units._replace(reason=reason, most_blocks=most_blocks, is_one_path=True)


def _arrange_in_clusters(
    cases: Cases, cluster: LabelColumn, noun: str, reason: Diagnostic | None = None
) -> tuple[Cases, SamplingUnits]:
    """Count the cases that share a label in `cluster` as one observation, with no order in time.

    Return the sorted cases and a description of those units. `noun` is what messages call one, and
    `reason` is a note on why they were chosen.
    """
    cases = _sort_by_period_and_value(cases.with_periods_and_groups(cluster.values, cases.groups))
    return cases, SamplingUnits(noun, cluster.name, cases.n, ordered=False, reason=reason)


def _sort_by_period_and_value(cases: Cases) -> Cases:
    """Sort the cases so that not even a sum's rounding depends on the order of the rows."""
    if cases.n == len(cases.outcome):
        return cases.in_time_order()
    keys = cases.period.astype(np.uint64) << 40 | cases.fingerprints() >> 24
    return cases.take(stable_order(keys))


def _most_series_in_a_group(cases: Cases, series: LabelColumn) -> int:
    """Return the largest number of series that any one group has."""
    groups = replace(cases, label_columns={"series": series}).split()
    return max(group.label_columns["series"].values.nunique() for _, group in groups)


def _find_horizon(cases: Cases) -> int | None:
    """Return how many forecast origins in a row can overlap, or None if that is not known.

    It is the most origins from a forecast's own up to, but not including, its target's time.
    Without both origins and targets, it is the horizon that the leads gave, if any.
    """
    origin, target = (cases.label_columns.get(role) for role in ("origin", "target"))
    if not (origin and target):
        return cases.timing.horizon
    origins, targets = np.unique(origin.values.to_numpy()), target.values.to_numpy()
    if not share_time_axis(origins, targets):  # so count the origins that forecast one target
        return int(pd.Series(cases.period).groupby(targets).nunique().max())
    # A forecast of the current year is made before its outcome too, and overlaps the last one.
    in_years = origins.dtype.kind != "M" and origins[0] > 1800 and origins[-1] < 2200
    is_current = in_years and (targets == origin.values.to_numpy()).any()
    counts_own_time = is_current or cases.timing.origin_is_first_target
    side: Literal["left", "right"] = "right" if counts_own_time else "left"
    return max(int(np.max(np.searchsorted(origins, targets, side) - cases.period)), 1)
