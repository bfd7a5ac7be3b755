"""When each forecast was made (its origin), for when (its target), and how far ahead (its lead).

Any two of those give the third. The role `time` belongs to the column that makes the periods.
"""

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy.cases.calendar import Step
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table, find_matching_names
from jaxmurphy.messages.column_reasons import NotForecast, RoleReason
from jaxmurphy.schema.column_kinds import could_be_forecast, holds_dates, why_not_a_forecast
from jaxmurphy.schema.column_patterns import (
    CALENDAR_SPAN,
    LEAD,
    LEAD_PHRASE,
    ORIGIN,
    TARGET,
    TIME,
    VINTAGE,
    is_named_like,
    parse_time_unit,
)
from jaxmurphy.schema.join_keys import varies_within
from jaxmurphy.schema.roles import Schema


def find_times(schema: Schema) -> Schema:
    """Find the columns that say when each forecast was made, for when, and how far ahead.

    The returned schema has those as the origin, the target and the lead. It also has the leads'
    unit if that is stated, and as `time` the column by which rows are grouped into periods.
    """
    options, table = schema.options, schema.table
    free = [
        name
        for name in schema.free_columns()
        if not any(find_matching_names([name], pattern) for pattern in options.forecasts or [])
    ]
    if options.lead is None:
        leads = [name for name in [*free, *(options.groups or [])] if _holds_leads(table, name)]
        if leads:
            schema = schema.with_roles(RoleReason.NAME_OR_TYPE, lead=leads[0])
        free = [name for name in free if name not in leads]
    if options.origin is None:
        schema = find_origin(schema, [name for name in (options.time, *free) if name is not None])
    schema = _find_target(schema, free)
    if schema.options.origin is None and options.recognise:
        schema = _find_origin_among_vintages(schema, [x for x in free if is_named_like(x, VINTAGE)])
    if schema.options.time is None and options.recognise:
        schema = schema.with_options(time=_choose_period_column(schema))
    return replace(schema, lead_unit=schema.lead_unit or _find_stated_lead_unit(schema))


def _holds_leads(table: Table, name: Hashable) -> bool:
    """Return whether a column holds leads, or is named like a lead and cannot be a forecast."""
    contents = why_not_a_forecast(table, name)
    return contents is NotForecast.LEADS or (contents is not None and is_named_like(name, LEAD))


def find_origin(schema: Schema, candidates: list[Hashable]) -> Schema:
    """Record which of the `candidates` says when each forecast was made (its origin), if any does.

    It is the column that a forecast hub's config names, or else the one that the tool which wrote
    the table uses, or else one with a name such as "cutoff". A "window" column with a single value
    is taken for a window's length, and not for an origin.
    """
    table, hub = schema.table, schema.sources.hub
    if hub and hub.origin and table.find(hub.origin) in candidates:
        return schema.with_roles(RoleReason.HUB_ROUND_ID, origin=table.find(hub.origin))
    layouts_origin = table.first(schema.layout.origin)
    if layouts_origin in candidates:
        return schema.with_roles(schema.cite_layout(), origin=layouts_origin)
    for name in candidates:
        if is_named_like(name, ORIGIN) and not could_be_forecast(table, name):
            holds_times = try_read_times(table, name) is not None
            is_a_length = "window" in str(name).lower() and table.distinct(name).size == 1
            if holds_times and not is_a_length:
                return schema.with_roles(RoleReason.NAME, origin=name)
    return schema


def _find_target(schema: Schema, free: list[Hashable]) -> Schema:
    """Record which column holds the time that each forecast is for (its target).

    It is the user's `time`, unless that says when the forecast was made. Failing that, it is the
    time column of the tool that wrote the table, or a column of dates among the unused ones,
    `free`.
    """
    table, time, origin = schema.table, schema.options.time, schema.options.origin
    if time is not None and time != origin:
        return replace(schema, target=time)
    layouts_time = table.first(schema.layout.time)
    if layouts_time in free:
        schema = schema.with_roles(schema.cite_layout(), time=layouts_time)
        return replace(schema, target=layouts_time)
    dates = [
        name
        for name in free
        if holds_dates(table, name) and not is_named_like(name, ORIGIN, VINTAGE) and name != origin
    ]
    if len(dates) > 1:
        return _choose_target_among_dates(schema, dates)
    schema = schema.with_reason(RoleReason.ONLY_TIMES, dates)
    return replace(schema, target=dates[0] if dates else None)


def _choose_target_among_dates(schema: Schema, names: list[Hashable]) -> Schema:
    """Decide which of the time columns `names` is the time that is forecast (the target).

    A column that is named like a target wins, and otherwise the one with the most distinct times. A
    column of earlier dates may be taken for when the forecasts were made. Real dates are preferred
    to numbers such as years.

    The choice is unsafe if another column varies among the rows of one target time. Unless the
    target's name settles it, no target is then set.

    Raises:
        InputError: if the choice among real dates is unsafe, and the periods depend on it.
    """
    table, options = schema.table, schema.options
    times = {}
    for name in names:
        values = try_read_times(table, name)
        if values is not None and len(values) == len(table):
            times[name] = values
    real_dates = [name for name, values in times.items() if values.dtype.kind == "M"]
    candidates = [name for name in real_dates or times if times[name].nunique() > 1] or real_dates
    if not candidates:
        return schema

    target = max(candidates, key=lambda name: _rank_as_target(name, times[name]))
    others = [name for name in candidates if name != target]
    earlier = [name for name in others if _could_be_origin(table, name, target)]
    if len(earlier) == 1 and options.origin is None and options.recognise:
        reason = RoleReason.PRECEDES_TARGET.with_details(target=target)
        schema = schema.with_roles(reason, origin=earlier[0])
    rivals = [
        name
        for name in others
        if name != schema.options.origin
        and not (real_dates and _is_series_attribute(times[name], times[target]))
        and _varies_within_times(times[name], times[target])
    ]
    if not rivals or is_named_like(target, TARGET):
        return replace(schema, target=target).with_reason(RoleReason.FINEST_TIMES, [target])
    periods_are_given = options.time is not None or options.cluster is not None
    if not real_dates or not options.recognise or periods_are_given:
        return schema
    raise InputError(
        f"{table.name}: any of {quoted([target, *rivals])} could be the time that is forecast. "
        f"Say which with {option('time')}, and name the date when the forecast was made with "
        f"{option('origin')}."
    ).suggesting("--time", target)


def _rank_as_target(name: Hashable, times: pd.Series) -> tuple[object, ...]:
    """Return a sort key that is greater for a time column which is likelier to be the target."""
    return (
        is_named_like(name, TARGET),
        times.nunique(),
        is_named_like(name, TIME),
        times.is_monotonic_increasing,
        times.max(),
    )


def _find_origin_among_vintages(schema: Schema, vintages: list[Hashable]) -> Schema:
    """Take a column such as "as_of" for when the forecasts were made, if its dates allow that.

    `vintages` are the columns with such names, which could also say when an outcome was published.
    The dates must precede the times that are forecast. If no column holds those, there must be one
    that says how far ahead the forecasts look.
    """
    for name in vintages:
        if schema.target is None:
            is_origin = schema.options.lead is not None and holds_dates(schema.table, name)
        else:
            is_origin = _could_be_origin(schema.table, name, schema.target)
        if is_origin:
            return schema.with_roles(RoleReason.NAME, origin=name)
    return schema


def _could_be_origin(table: Table, name: Hashable, target: Hashable) -> bool:
    """Return whether a column's dates could be when the forecasts for the `target` were made.

    None may come after its target, and most must come before it. A column that only gives each
    target's week or month does not count, and nor does one like the day when a shop opened.
    """
    dates = try_read_times(table, name)
    targets = try_read_times(table, target)
    if dates is None or targets is None or len(dates) != len(table) or len(targets) != len(table):
        return False
    if {dates.dtype.kind, targets.dtype.kind} != {"M"}:
        return False
    if (dates > targets).any() or (dates < targets).mean() <= 0.5:
        return False
    if is_named_like(name, CALENDAR_SPAN) and not _varies_within_times(dates, targets):
        return False
    return not _is_series_attribute(dates, targets)


def _varies_within_times(values: pd.Series, times: pd.Series) -> bool:
    """Return whether some two rows have the same time but different values."""
    return bool(varies_within(pd.factorize(times)[0], pd.factorize(values)[0]).any())


def _is_series_attribute(dates: pd.Series, targets: pd.Series) -> bool:
    """Return whether `dates` describe a series, as the day when a shop opened does.

    That is so if there are only a few of them, and each goes with the whole range of the targets.
    """
    ranges = targets.groupby(dates).agg(["min", "max"])
    return 1 < len(ranges) < targets.nunique() / 4 and len(ranges.drop_duplicates()) == 1


def try_read_times(table: Table, name: Hashable) -> pd.Series | None:
    """Return a column's times, or None if it holds none. Blank cells make the result shorter."""
    with suppress(InputError):
        return table.times(name)
    with suppress(InputError):
        filled_rows = np.flatnonzero(table.labels(name).notna())
        if 0 < len(filled_rows) < len(table):
            return table.only([name]).take(filled_rows).times(name)
    return None


def _choose_period_column(schema: Schema) -> Hashable | None:
    """Return the column of times by which to order the rows and group them into periods.

    It is the time that is forecast, or else the date when the forecast was made. The result is None
    if there is neither, or if that column cannot put the rows in order.
    """
    table, origin = schema.table, schema.options.origin
    column = schema.target
    if column is None and origin is not None and holds_dates(table, origin):
        column = origin
    return column if column is not None and _can_order_rows(table, column) else None


def _can_order_rows(table: Table, name: Hashable) -> bool:
    """Return whether sorting by a column of times would put the rows in time order.

    It must have no blanks, and must vary. Numbers that are not already in order must be whole, and
    must not be the months, quarters or weeks of a year, since those may come from several years.
    """
    values = table.lenient_values(name)
    if values.isna().any() or not (values != values.iloc[0]).any():
        return False
    if values.dtype.kind not in "iuf" or values.is_monotonic_increasing:
        return True
    is_cyclic = str(name).lower() in ("month", "quarter", "qtr", "week") and values.max() < 54
    return not is_cyclic and not table.is_fractional(name)


def _find_stated_lead_unit(schema: Schema) -> Step | None:
    """Return the leads' unit if an option, their column's name or a hub's config states it."""
    lead, hub = schema.options.lead, schema.sources.hub
    if lead is None:
        return None
    unit = schema.options.lead_unit
    if not unit and is_named_like(lead, LEAD):
        unit = parse_time_unit(lead)
    if not unit and hub:
        unit = parse_time_unit(hub.lead_unit)
    return Step.named(unit) if unit else None


def read_leads(table: Table, name: Hashable, unit: Step | None) -> tuple[np.ndarray, Step | None]:
    """Return each row's lead as a number, or NaN; and the unit of those numbers, if it is known.

    Durations, and text such as "6h" or "2 wk ahead", bring their own unit. Plain numbers, and text
    that ends in one such as "step3", keep the `unit` that is given.
    """
    labels = table.labels(name)
    if labels.dtype.kind == "m":
        return labels.dt.total_seconds().to_numpy(), Step("second", 1)
    if labels.dtype.kind in "iuf":
        return labels.to_numpy(float, na_value=np.nan), unit
    codes, texts = pd.factorize(labels.astype(str), use_na_sentinel=False)
    parsed = [_parse_lead_with_unit(str(text)) for text in texts]
    with_units = [lead for lead in parsed if lead is not None]
    if len(with_units) == len(texts) and len({step.base for _, step in with_units}) == 1:
        counts = np.array([count * step.size for count, step in with_units], float)
        _, first_step = with_units[0]
        return counts[codes], first_step._replace(size=1)
    if all(":" in str(text) for text in texts):  # as pandas writes a duration
        seconds = pd.to_timedelta(texts, errors="coerce").total_seconds()
        return seconds.to_numpy()[codes], Step("second", 1)
    final_numbers = pd.Series(texts).str.extract(r"^\D*?(-?\d+)$")[0].astype(float)
    return final_numbers.to_numpy()[codes], unit


def _parse_lead_with_unit(text: str) -> tuple[int, Step] | None:
    """Return the count and the unit in a lead such as "6h" or "2 wk ahead"; or else None."""
    match = LEAD_PHRASE.fullmatch(text) or re.fullmatch(r"(?P<n>\d+) ?(?P<unit>\w+)", text)
    if match is None:
        return None
    unit = parse_time_unit(match["unit"])
    return (int(match["n"]), Step.named(unit)) if unit else None
