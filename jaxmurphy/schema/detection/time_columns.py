"""When each forecast was made, for when, and how far ahead. Any two of those give the third."""

import math
import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy.cases.calendar import Step
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table, matches
from jaxmurphy.messages.column_reasons import NotForecast, OneWindow
from jaxmurphy.schema.column_kinds import holds_dates, why_not_a_forecast
from jaxmurphy.schema.column_patterns import (
    AHEAD,
    COARSE,
    ORIGIN,
    STEP,
    TARGET,
    TIME,
    VINTAGE,
    named,
    unit_in,
)
from jaxmurphy.schema.join_keys import AGREEMENT, Keys, varies
from jaxmurphy.schema.roles import Schema

# Without origins, this many series of at most so many times each are shaped like a holdout.
FEWEST_SERIES, MOST_TIMES = 10, 100


def find_times(schema: Schema) -> Schema:
    options, table = schema.options, schema.table
    free = [x for x in schema.free() if not any(matches([x], y) for y in options.forecasts or [])]
    if options.lead is None:
        leads = [x for x in [*free, *(options.groups or [])] if _is_lead(table, x)]
        schema = schema.giving("its name or type", lead=leads[0] if leads else None)
        free = [name for name in free if name not in leads]
    if options.origin is None:
        schema = with_origin(schema, [x for x in (options.time, *free) if x is not None])
    origin = schema.options.origin

    if options.time is not None and options.time != origin:
        schema = replace(schema, target=options.time)
    elif (column := table.first(schema.layout.time)) in free:
        schema = replace(schema, target=column).giving(schema.by_layout(), time=column)
    else:
        dates = [x for x in free if holds_dates(table, x) and not named(x, ORIGIN, VINTAGE)]
        schema = _with_target(schema, [name for name in dates if name != origin])
    if schema.options.origin is None and options.recognise:
        schema = _with_vintage(schema, [x for x in free if named(x, VINTAGE)])
    origin = schema.options.origin
    if schema.options.time is None and options.recognise:
        lone = origin if origin is not None and holds_dates(table, origin) else None
        time = lone if schema.target is None else schema.target
        schema = schema.setting(
            time=time if time is not None and _orders_rows(table, time) else None
        )
    return replace(schema, lead_unit=schema.lead_unit or _stated_unit(schema))


def with_origin(schema: Schema, candidates: list[Hashable]) -> Schema:
    table, hub = schema.table, schema.sources.hub
    if hub and hub.origin and table.find(hub.origin) in candidates:
        return schema.giving("the round_id of tasks.json", origin=table.find(hub.origin))
    if (column := table.first(schema.layout.origin)) in candidates:
        return schema.giving(schema.by_layout(), origin=column)
    for name in candidates:
        if named(name, ORIGIN) and why_not_a_forecast(table, name) is not None:
            times = _times(table, name)
            is_a_length = "window" in str(name).lower() and table.distinct(name).size == 1
            if times is not None and not is_a_length:
                return schema.giving("its name", origin=name)
    return schema


def _with_vintage(schema: Schema, names: list[Hashable]) -> Schema:
    """A column such as "as_of" is the origin, unless it dates the outcomes."""
    for name in names:
        if schema.target is None:
            is_origin = schema.options.lead is not None and holds_dates(schema.table, name)
        else:
            is_origin = _could_be_origin(schema.table, name, schema.target)
        if is_origin:
            return schema.giving("its name", origin=name)
    return schema


def _could_be_origin(table: Table, name: Hashable, target: Hashable) -> bool:
    """Whether its dates precede the target's, and are neither its week nor a shop's opening day."""
    own, times = _times(table, name), _times(table, target)
    if own is None or times is None or len(own) != len(table) or len(times) != len(table):
        return False
    if {own.dtype.kind, times.dtype.kind} != {"M"}:
        return False
    if (own > times).any() or (own < times).mean() <= 0.5:
        return False
    if named(name, COARSE) and not _crosses(own, times):
        return False
    return not _spans_all(own, times)


def _crosses(own: pd.Series, times: pd.Series) -> bool:
    return bool(varies(pd.factorize(times)[0], pd.factorize(own)[0]).any())


def _spans_all(own: pd.Series, times: pd.Series) -> bool:
    """Whether each of a few dates goes with the whole of a longer run of times."""
    spans = times.groupby(own).agg(["min", "max"])
    return 1 < len(spans) < times.nunique() / 4 and len(spans.drop_duplicates()) == 1


def _is_lead(table: Table, name: Hashable) -> bool:
    why = why_not_a_forecast(table, name)
    return why is NotForecast.LEADS or (why is not None and named(name, STEP))


def _times(table: Table, name: Hashable) -> pd.Series | None:
    """Those that the column has, or None if they are no times."""
    with suppress(InputError):
        return table.times(name)
    with suppress(InputError):
        present = np.flatnonzero(table.labels(name).notna())
        return (
            table.only([name]).take(present).times(name) if 0 < len(present) < len(table) else None
        )
    return None


def _orders_rows(table: Table, name: Hashable) -> bool:
    values = table.rough_values(name)
    if values.isna().any() or not (values != values.iloc[0]).any():
        return False
    if values.dtype.kind not in "iuf" or values.is_monotonic_increasing:
        return True
    # The months or weeks of several years are not in time order.
    cyclic = str(name).lower() in ("month", "quarter", "qtr", "week") and values.max() < 54
    return not cyclic and not table.is_fractional(name)


def _with_target(schema: Schema, dates: list[Hashable]) -> Schema:
    """Of several dates the finest is the target, and an earlier one may be its origin."""
    table, options = schema.table, schema.options
    if len(dates) < 2:
        return replace(schema, target=dates[0] if dates else None).because("the only times", dates)
    parsed = {name: _times(table, name) for name in dates}
    times = {x: own for x, own in parsed.items() if own is not None and len(own) == len(table)}
    real = [name for name, own in times.items() if own.dtype.kind == "M"]
    if not (dates := [x for x in real or times if times[x].nunique() > 1] or real):
        return schema

    def likeness(name: Hashable) -> tuple[object, ...]:
        own = times[name]
        is_sorted = own.is_monotonic_increasing
        return named(name, TARGET), own.nunique(), named(name, TIME), is_sorted, own.max()

    target = max(dates, key=likeness)
    others = [name for name in dates if name != target]
    earlier = [name for name in others if _could_be_origin(table, name, target)]
    if len(earlier) == 1 and options.origin is None and options.recognise:
        schema = schema.giving(f'dates that come before those of "{target}"', origin=earlier[0])
    others = [x for x in others if x != schema.options.origin]
    others = [x for x in others if not (real and _spans_all(times[x], times[target]))]
    crossing = [name for name in others if _crosses(times[name], times[target])]
    if not crossing or named(target, TARGET):
        return replace(schema, target=target).because("the finest of the times", [target])
    if not real or not options.recognise or options.time is not None or options.cluster is not None:
        return schema
    raise InputError(
        f"{table.name}: any of {quoted([target, *crossing])} could be the time that is forecast. "
        f"Say which with {option('time')}, and name the date when the forecast was made with "
        f"{option('origin')}."
    ).suggesting("--time", target)


def _stated_unit(schema: Schema) -> Step | None:
    """That of leads which are plain numbers."""
    lead, hub = schema.options.lead, schema.sources.hub
    by_name = unit_in(lead) if named(lead, STEP) else None
    unit = schema.options.lead_unit or by_name or (hub and unit_in(hub.lead_unit))
    return Step.named(unit) if unit and lead is not None else None


def read_leads(table: Table, name: Hashable, unit: Step | None) -> tuple[np.ndarray, Step | None]:
    """Each row's lead as a number, or NaN; and the unit of those, if it is known."""
    labels = table.labels(name)
    if labels.dtype.kind == "m":
        return labels.dt.total_seconds().to_numpy(), Step("second", 1)
    if labels.dtype.kind in "iuf":
        return labels.to_numpy(float, na_value=np.nan), unit
    codes, distinct = pd.factorize(labels.astype(str), use_na_sentinel=False)
    found = [
        AHEAD.fullmatch(str(x)) or re.fullmatch(r"(?P<n>\d+) ?(?P<unit>\w+)", str(x))
        for x in distinct
    ]
    units = [unit_in(x["unit"]) if x else None for x in found]
    if all(units) and len({Step.named(str(x)).base for x in units}) == 1:
        steps = [Step.named(str(x)) for x in units]
        counts = [int(x["n"]) * step.size for x, step in zip(found, steps, strict=True) if x]
        return np.array(counts, float)[codes], steps[0]._replace(size=1)
    if all(":" in str(x) for x in distinct):  # as pandas writes a duration
        seconds = pd.to_timedelta(distinct, errors="coerce").total_seconds()
        return seconds.to_numpy()[codes], Step("second", 1)
    numbers = pd.Series(distinct).str.extract(r"^\D*?(-?\d+)$")[0].astype(float)
    return numbers.to_numpy()[codes], unit


def find_horizon(schema: Schema) -> Schema:
    """How many periods in a row overlap, where there are leads but not both of their ends."""
    options, keys = schema.options, schema.keys
    if keys is None or options.lead is None:
        return schema
    ends = options.origin, schema.target
    if None not in ends and all(schema.table.labels(x).notna().all() for x in ends):
        return schema
    outcome = schema.outcome_values()
    series = [*(options.series or []), *(x for x in options.groups or [] if x != options.lead)]
    if options.origin is None and options.time is not None:
        cases = (keys.cases([*series, options.time, *more]) for more in ([], [options.lead]))
        by_time, by_lead = (varies(case, outcome, AGREEMENT).mean() for case in cases)
        if by_time > 0.5 > by_lead:
            reason = f'the outcome differs by "{options.lead}" within it'
            schema = replace(schema.giving(reason, origin=options.time), target=None)
    origin, lead = schema.options.origin, options.lead
    column = options.time if origin is None else origin
    periods = None if column is None else _times(schema.table, column)
    leads, unit = read_leads(schema.table, lead, schema.lead_unit)
    distinct, count = np.unique(leads[np.isfinite(leads)]), schema.table.distinct(lead).size

    step = None if periods is None else Step.between(periods)
    if unit and step and step.base != "number" and len(distinct):
        horizon = math.ceil(distinct[-1] * unit.seconds() / step.seconds() - 0.1)
        return replace(schema, horizon=max(horizon, 1))
    if count < 2 or lead in (options.groups or []):
        return schema
    if not len(distinct) or (distinct % 1).any():
        return replace(schema, horizon=count)
    least = int(np.gcd.reduce(distinct.astype(int)))
    if origin is not None and periods is not None and len(periods) == len(leads):
        shift = _shift(keys, series, periods, leads, outcome)
        if shift and shift > least:
            reason = f"{shift:g} of its units lie between origins, as repeated outcomes show"
            return replace(schema, horizon=math.ceil(distinct[-1] / shift)).because(reason, [lead])
    return replace(schema, horizon=max(count, int(distinct[-1]) // least))


def _shift(
    keys: Keys, series: list[Hashable], origins: pd.Series, leads: np.ndarray, outcome: np.ndarray
) -> float | None:
    """How much shorter the lead is, when the next origin forecasts the same outcome."""
    rows = pd.DataFrame(
        {"series": keys.cases(series), "origin": pd.factorize(origins, sort=True)[0]}
    )
    rows = rows.assign(lead=leads, y=outcome).dropna().drop_duplicates(["series", "origin", "lead"])
    rows = rows.sort_values(["series", "origin"]).head(20_000)
    known = rows.set_index(["series", "origin", "lead"])["y"]
    rows = rows[rows["y"] != rows["y"].mode().get(0)]  # such as no rain, which repeats by chance
    shares = {}
    for shift in np.unique(leads[np.isfinite(leads)] - np.nanmin(leads))[1:200]:
        later = pd.MultiIndex.from_arrays(
            [rows["series"], rows["origin"] + 1, rows["lead"] - shift]
        )
        other = known.reindex(later).to_numpy()
        if (compared := ~np.isnan(other)).sum() >= 5:
            shares[shift] = np.isclose(other, rows["y"])[compared].mean()
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best is not None and shares[best] > 0.7 else None


def find_one_window(schema: Schema) -> Schema:
    """Unless origins are known, a holdout's forecasts were all made at one time."""
    options, keys = schema.options, schema.keys
    if options.origin is not None:
        return replace(schema, one_window=None)
    if schema.one_window or keys is None or not options.series:
        return schema
    series = keys.cases(options.series)
    if options.lead is not None and options.time is None and schema.target is None:
        return replace(schema, one_window=OneWindow.LEADS_WITHOUT_TIMES)
    if schema.horizon is not None or options.time is None or series.max() + 1 < FEWEST_SERIES:
        return schema
    one_each = np.unique(keys.cases([*options.series, options.time]), return_index=True)[1]
    if np.bincount(series[one_each]).max() > MOST_TIMES:
        return schema
    if not schema.layout.is_holdout or options.lead is not None:
        return replace(schema, is_like_a_holdout=True)
    return replace(schema, one_window=OneWindow.SHORT_SERIES_WITHOUT_CUTOFF)
