"""The target time as the origin plus the lead, for joining forecasts that state none."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy.cases.calendar import Step
from jaxmurphy.errors import InputError
from jaxmurphy.messages.column_reasons import NotForecast, RoleReason
from jaxmurphy.messages.join_messages import target_from_origin_and_lead
from jaxmurphy.schema.column_kinds import holds_dates, why_not_a_forecast
from jaxmurphy.schema.column_patterns import FIRST_TARGET, ORIGIN, VINTAGE, is_named_like
from jaxmurphy.schema.detection.time_columns import read_leads
from jaxmurphy.schema.join_outcomes import JoinKeys
from jaxmurphy.schema.roles import Schema

# The column of target times that is added to the forecasts.
TARGET_COLUMN = "(origin + lead)"

SECONDS_PER_DAY = 86_400


def list_outcome_times(schema: Schema, on: JoinKeys) -> list[Hashable]:
    """Return the columns of the outcomes' table that could say when each outcome happened.

    A hub's config may name one. Otherwise they are the dates that are not yet among the keys `on`,
    preferring those not named like a vintage or an origin. Consecutive numbers are the last resort.
    """
    outcomes, hub = schema.outcomes, schema.sources.hub
    assert outcomes is not None
    if hub and hub.date_column and outcomes.has(hub.date_column):
        return [outcomes.resolve(hub.date_column)]
    free = [x for x in outcomes.columns if x not in (*on.values(), schema.options.outcome)]
    dates = [name for name in free if holds_dates(outcomes, name)]
    if dates:
        return [name for name in dates if not is_named_like(name, VINTAGE, ORIGIN)] or dates
    return [x for x in free if why_not_a_forecast(outcomes, x) is NotForecast.CONSECUTIVE_NUMBERS]


def add_target_from_lead(schema: Schema, on: JoinKeys) -> tuple[Schema, JoinKeys]:
    """Work out the time that each forecast is for, and add it to the columns of the join.

    That time is the origin (when the forecast was made) plus the lead (how far ahead it looks).
    `on` maps the forecasts' join columns to the outcomes'. The result is the schema with the new
    column, and `on` with that column paired with the outcomes' time. Both are unchanged if the
    outcomes have no time, or if one table has dates where the other has numbers.
    """
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    assert outcomes is not None
    time_columns = list_outcome_times(schema, on)
    if not time_columns:
        return schema, on
    if len(time_columns) > 1:
        example: list[Hashable] = []
        for name in time_columns[1:]:
            example += ["--ignore", name]
        raise InputError(
            f"any of {quoted(time_columns)} in {outcomes.name} could be when the outcome happened. "
            f"Leave out the others with {option('ignore')}."
        ).suggesting(*example)
    origins = table.times(options.origin, exact=True)
    outcome_times = outcomes.times(time_columns[0], exact=True)
    leads, unit = read_leads(table, options.lead, schema.lead_unit)
    table.refuse(options.lead, np.isnan(leads), "is not a lead")
    if is_named_like(options.origin, FIRST_TARGET) and _leads_count_from_one(schema):
        leads = leads - 1  # the first step is at the stated time itself
    origins_are_dates = origins.dtype.kind == "M"
    if origins_are_dates != (outcome_times.dtype.kind == "M"):
        return schema, on
    if unit is None or not origins_are_dates:
        unit = _infer_lead_unit(options.lead, leads, origins, outcome_times)
        reason = RoleReason.LEAD_UNIT_OF_OUTCOMES.with_details(unit=str(unit), lead=options.lead)
        schema = schema.with_reason(reason, [options.lead])
        schema.add_note(target_from_origin_and_lead(options.origin, options.lead, str(unit)))
    targets = pd.Series(unit.added(origins, leads))
    if origins_are_dates and table.is_zoned(options.origin):
        # Whole days after a date are calendar days. Anything finer is elapsed time, kept in UTC.
        has_time_of_day = not table.clock(options.origin).is_dated
        if has_time_of_day or unit.seconds() < SECONDS_PER_DAY:
            targets = pd.Series(unit.added(table.instants(options.origin), leads))
            targets = targets.dt.tz_localize("UTC")
    schema = replace(schema, table=table.with_column(TARGET_COLUMN, targets), target=TARGET_COLUMN)
    return schema, on | {TARGET_COLUMN: time_columns[0]}


def _leads_count_from_one(schema: Schema) -> bool:
    """Return whether the leads are plain positive counts, in the files before any filter."""
    lead = schema.options.lead
    for part in schema.parts:
        if part.has(lead):
            leads, unit = read_leads(part, part.resolve(lead), None)
            if unit is not None or not np.nanmin(leads) > 0:
                return False
    return True


def _infer_lead_unit(
    lead_column: Hashable, leads: np.ndarray, origins: pd.Series, outcome_times: pd.Series
) -> Step:
    """Return the unit of leads that are plain numbers, which is usually the outcomes' time step.

    Leads of 24, 48 and 72 beside daily outcomes count hours, and likewise for other finer units.

    Raises:
        InputError: if the outcomes have no regular step, or if the leads would then end well before
            the next origin. They could as well count the steps between origins in that case.
    """
    outcome_step = Step.between(outcome_times)
    origin_step = Step.between(origins)
    if outcome_step is not None:
        if not (leads % 1).any():
            common_divisor = math.gcd(*np.unique(leads).astype(int).tolist())
            for unit in map(Step.named, ("month", "day", "hour", "minute")):
                units_per_step = outcome_step.size / unit.size
                is_finer = unit.base == outcome_step.base and units_per_step > 1
                if is_finer and common_divisor and common_divisor % units_per_step == 0:
                    return unit
        reach = 1.5 * max(leads.max(), 1)
        ends_early = origin_step and reach * outcome_step.seconds() < origin_step.seconds()
        if outcome_step.base == "number" or not ends_early:
            return outcome_step
    units = [str(step) for step in (outcome_step, origin_step) if step]
    likeliest = units[-1].split()[-1] if units else "days"
    raise InputError(
        f'"{lead_column}" could count {" or ".join(units) or "anything"}. Give its unit, as in '
        f"--lead {lead_column}:days (lead= in Python)."
    ).suggesting("--lead", f"{lead_column}:{likeliest}")
