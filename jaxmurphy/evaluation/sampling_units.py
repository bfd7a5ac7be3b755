"""What counts as one piece of evidence: a period, or a cluster of cases."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.sorting import stable_order
from jaxmurphy.cases.calendar import Step, on_one_scale
from jaxmurphy.cases.data_model import Cases, LabelColumn
from jaxmurphy.comparison.dependence_checks import has_fixed_outcomes
from jaxmurphy.core.signs import USUAL_BLOCKS, count_blocks

SETTLE = "If that is wrong, give --horizon or --origin."

# How many independent blocks the errors of some cases show their periods to be worth, if few.
AskErrors = Callable[[Cases], int | None]


class SamplingUnits(NamedTuple):
    """The units that some cases were arranged in, and why."""

    noun: str
    column: object  # None if each row is a unit
    n: int
    ordered: bool
    horizon: int = 1
    reason: str = ""
    enough_windows: int = 0  # if the series are the units for want of dates, how many would do
    most_blocks: int | None = None  # if the errors show that the periods are worth no more
    is_one_path: bool = False

    def __str__(self) -> str:
        where = "" if self.column is None else f' ("{self.column}")'
        return f"{counted(self.n, self.noun)}{where}"

    def assumption(self) -> str:
        if self.ordered and self.n == 1:
            return f"The evidence is {self}. {self.reason}".strip()
        if not self.ordered:
            assumed = "taken to be independent of each other"
        elif self.horizon > 1:
            assumed = f"of which {self.horizon} in a row may overlap; distant ones are taken "
            assumed += "to be independent"
        else:
            assumed = "in time order; distant ones are taken to be independent"
        return f"The evidence is {self}, {assumed}. {self.reason}".strip()


def in_units(cases: Cases, horizon: int | None, ask: AskErrors) -> tuple[Cases, SamplingUnits]:
    """The cases with a unit for each period, in an order that does not depend on the table's."""
    cases = _with_leads(cases)
    if cluster := cases.label_columns.get("cluster"):
        return _clustered(cases, cluster, "cluster")
    origin, series = cases.label_columns.get("origin"), cases.label_columns.get("series")
    if origin:
        cases = cases.arranged(origin.values, cases.groups)
    elif cases.periods is None and cases.timing.one_window and "lead" in cases.label_columns:
        cases = cases.arranged(cases.label_columns["lead"].values, cases.groups)
    if cases.periods is not None and has_fixed_outcomes(cases):
        if series:
            return _clustered(cases, series, "event", "Each keeps one outcome, so it counts once.")
        everything = LabelColumn(None, pd.Series(np.zeros(len(cases.outcome))))
        reason = "The same outcomes repeat in every period: name their events with --cluster."
        return _clustered(cases, everything, "set of outcomes", reason)

    if horizon is None and cases.timing.one_window:
        cases, units = _in_one_window(cases)
    else:
        units = _in_periods(cases, horizon, ask)
    blocks = min(count_blocks(cases.n, math.inf, units.horizon), units.most_blocks or cases.n)
    if cases.periods is None:
        return cases.copy(), units  # so that no later edit to the input changes a view
    if not series or blocks >= USUAL_BLOCKS or _most_in_a_group(cases, series) <= max(blocks, 1):
        return _sorted(cases), units

    enough = math.ceil(USUAL_BLOCKS * max(units.horizon / 1.5, 1))
    reason = f"To speak of other dates would take {enough} {units.noun}s, and there are {cases.n}."
    window = cases.periods[cases.period if units.most_blocks is None else 0 * cases.period]
    labels = cases.label_columns | {"window": LabelColumn(units.column, pd.Series(window))}
    cases, by_series = _clustered(replace(cases, label_columns=labels), series, "series")
    return cases, by_series._replace(reason=units.reason or reason, enough_windows=enough)


def _with_leads(cases: Cases) -> Cases:
    """If no column gives them: the steps from the origin to the target, or along one window."""
    origin, target, series = (cases.label_columns.get(x) for x in ("origin", "target", "series"))
    if "lead" in cases.label_columns or not target or not (origin or cases.timing.one_window):
        return cases
    step = Step.between(target.values)
    if origin and step and on_one_scale(origin.values.to_numpy(), target.values.to_numpy()):
        gaps = step.positions(target.values) - step.positions(origin.values)
        leads = np.ceil(gaps - 1e-6) + cases.timing.origin_is_first_target
    else:
        paths = [x.values.to_numpy() for x in (origin, series) if x] or np.zeros(len(cases.outcome))
        leads = target.values.groupby(paths).rank(method="dense").to_numpy()
    lead = LabelColumn(None, pd.Series(leads.astype(np.int32)))
    return replace(cases, label_columns=cases.label_columns | {"lead": lead})


def _in_one_window(cases: Cases) -> tuple[Cases, SamplingUnits]:
    assert cases.periods is not None
    cases = cases.arranged(pd.Series(cases.periods[0 * cases.period]), cases.groups)
    reason = f"{cases.timing.one_window}, so all were taken to be forecast at one time. {SETTLE}"
    return cases, SamplingUnits("forecast origin", None, 1, True, reason=reason, is_one_path=True)


def _in_periods(cases: Cases, horizon: int | None, ask: AskErrors) -> SamplingUnits:
    origin = cases.label_columns.get("origin")
    noun = "forecast origin" if origin else "row" if cases.periods is None else "period"
    column, horizon = origin.name if origin else cases.options.time, horizon or _horizon(cases)
    units = SamplingUnits(noun, column, cases.n, ordered=True, horizon=horizon or 1)
    if horizon is not None or (most := ask(cases)) is None:
        return units._replace(is_one_path=bool(origin) and cases.n == 1)
    reason = (
        f"No horizon is known, and the errors are autocorrelated, so the {counted(cases.n, noun)} "
        f"count as no more than {counted(most, 'independent block')}. {SETTLE}"
    )
    return units._replace(reason=reason, most_blocks=most, is_one_path=True)


def _clustered(
    cases: Cases, mark: LabelColumn, noun: str, reason: str = ""
) -> tuple[Cases, SamplingUnits]:
    cases = _sorted(cases.arranged(mark.values, cases.groups))
    return cases, SamplingUnits(noun, mark.name, cases.n, ordered=False, reason=reason)


def _sorted(cases: Cases) -> Cases:
    """By period, and then by value, so that not even rounding depends on the order of the rows."""
    if cases.n == len(cases.outcome):
        return cases.in_time_order()
    return cases.take(
        stable_order(cases.period.astype(np.uint64) << 40 | cases.fingerprints() >> 24)
    )


def _most_in_a_group(cases: Cases, series: LabelColumn) -> int:
    marked = replace(cases, label_columns={"series": series})
    return max(own.label_columns["series"].values.nunique() for _, own in marked.split())


def _horizon(cases: Cases) -> int | None:
    """The most origins from a forecast's own up to, but not including, its target's time."""
    origin, target = (cases.label_columns.get(role) for role in ("origin", "target"))
    if not (origin and target):
        return cases.timing.horizon
    origins, targets = np.unique(origin.values.to_numpy()), target.values.to_numpy()
    if on_one_scale(origins, targets):
        # A forecast of the current year is made before its outcome too, and overlaps the last one.
        in_years = origins.dtype.kind != "M" and origins[0] > 1800 and origins[-1] < 2200
        is_current = in_years and (targets == origin.values.to_numpy()).any()
        side: Any = "right" if is_current or cases.timing.origin_is_first_target else "left"
        return max(int(np.max(np.searchsorted(origins, targets, side) - cases.period)), 1)
    # Count the origins that forecast one target.
    return int(pd.Series(cases.period).groupby(targets).nunique().max())
