"""How far the forecasts overlap in time, where their origins and targets do not both show it."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy.cases.calendar import Step
from jaxmurphy.messages.column_reasons import OneWindow, RoleReason
from jaxmurphy.schema.detection.time_columns import read_leads, try_read_times
from jaxmurphy.schema.join_keys import SAME_VALUE_RTOL, Keys, varies_within
from jaxmurphy.schema.roles import Schema

# Without origins, at least this many series of at most this many times are shaped like a holdout.
FEWEST_HOLDOUT_SERIES = 10
MOST_HOLDOUT_TIMES = 100


def find_horizon(schema: Schema) -> Schema:
    """Set the schema's horizon: the number of consecutive periods whose forecasts overlap.

    It comes from the leads, which say how far ahead each forecast looks. Leads with a known unit
    are converted to periods, and other leads are counted. Nothing is set if every row says both
    when it was made and what time it is for, since those show the overlap.
    """
    options, table, keys = schema.options, schema.table, schema.keys
    lead = options.lead
    if keys is None or lead is None:
        return schema
    ends = options.origin, schema.target
    if None not in ends and all(table.labels(name).notna().all() for name in ends):
        return schema
    outcomes = schema.outcome_values()
    series = [*(options.series or []), *(name for name in options.groups or [] if name != lead)]
    if options.origin is None and options.time is not None:
        schema = _check_time_is_target(schema, keys, series, outcomes)
    origin = schema.options.origin
    period_column = options.time if origin is None else origin
    periods = None if period_column is None else try_read_times(table, period_column)
    leads, unit = read_leads(table, lead, schema.lead_unit)
    distinct_leads = np.unique(leads[np.isfinite(leads)])
    lead_count = table.distinct(lead).size

    period_step = None if periods is None else Step.between(periods)
    if unit and period_step and period_step.base != "number" and len(distinct_leads):
        periods_ahead = distinct_leads[-1] * unit.seconds() / period_step.seconds()
        # A tenth of a period is forgiven, since months and years have no exact length in seconds.
        return replace(schema, horizon=max(math.ceil(periods_ahead - 0.1), 1))
    if lead_count < 2 or lead in (options.groups or []):
        return schema
    if not len(distinct_leads) or (distinct_leads % 1).any():
        return replace(schema, horizon=lead_count)
    longest_lead = distinct_leads[-1]
    lead_step = int(np.gcd.reduce(distinct_leads.astype(int)))
    if origin is not None and periods is not None and len(periods) == len(leads):
        spacing = _estimate_origin_spacing(keys.number_cases(series), periods, leads, outcomes)
        if spacing and spacing > lead_step:
            reason = RoleReason.LEAD_UNITS_BETWEEN_ORIGINS.with_details(count=spacing)
            schema = schema.with_reason(reason, [lead])
            return replace(schema, horizon=math.ceil(longest_lead / spacing))
    return replace(schema, horizon=max(lead_count, int(longest_lead) // lead_step))


def _check_time_is_target(
    schema: Schema, keys: Keys, series: list[Hashable], outcomes: np.ndarray
) -> Schema:
    """Reread the time column as when forecasts were made, if it cannot be what they are for.

    A series has only one outcome at a given time, however far ahead that was forecast. So the
    column becomes the origin if, in most rows, one series' outcome at one time differs by lead.
    `series` lists the columns that name a series, and `outcomes` has each row's outcome.
    """
    time, lead = schema.options.time, schema.options.lead
    by_time = keys.number_cases([*series, time])
    by_time_and_lead = keys.number_cases([*series, time, lead])
    share_varying = varies_within(by_time, outcomes, SAME_VALUE_RTOL).mean()
    share_varying_given_lead = varies_within(by_time_and_lead, outcomes, SAME_VALUE_RTOL).mean()
    if share_varying > 0.5 > share_varying_given_lead:
        reason = RoleReason.OUTCOME_VARIES_WITH_LEAD.with_details(lead=lead)
        return replace(schema.with_roles(reason, origin=time), target=None)
    return schema


def _estimate_origin_spacing(
    series_numbers: np.ndarray, origins: pd.Series, leads: np.ndarray, outcomes: np.ndarray
) -> float | None:
    """Estimate how often forecasts were made, in the unit of their leads (how far ahead they look).

    Each argument has an entry for each row, and `origins` are the times when the forecasts were
    made.

    If origins are 7 units apart, the outcome at lead 10 comes again at lead 3 of the next origin.
    The result is the shift under which most outcomes repeat, or None unless over 70% of them do.
    """
    origin_numbers = pd.factorize(origins, sort=True)[0]
    rows = pd.DataFrame({"series": series_numbers, "origin": origin_numbers})
    rows = rows.assign(lead=leads, outcome=outcomes).dropna()
    rows = rows.drop_duplicates(["series", "origin", "lead"])
    rows = rows.sort_values(["series", "origin"]).head(20_000)
    outcome_lookup = rows.set_index(["series", "origin", "lead"])["outcome"]
    commonest = rows["outcome"].mode().get(0)
    rows = rows[rows["outcome"] != commonest]  # such as no rain, which repeats by chance

    repeat_shares = {}
    for shift in np.unique(leads[np.isfinite(leads)] - np.nanmin(leads))[1:200]:
        at_next_origin = pd.MultiIndex.from_arrays(
            [rows["series"], rows["origin"] + 1, rows["lead"] - shift]
        )
        next_outcomes = outcome_lookup.reindex(at_next_origin).to_numpy()
        is_comparable = ~np.isnan(next_outcomes)
        if is_comparable.sum() >= 5:
            repeat_shares[shift] = np.isclose(next_outcomes, rows["outcome"])[is_comparable].mean()
    best_shift = max(repeat_shares, key=repeat_shares.__getitem__, default=None)
    return best_shift if best_shift is not None and repeat_shares[best_shift] > 0.7 else None


def find_one_window(schema: Schema) -> Schema:
    """Record whether all the forecasts were made at a single time, as for one holdout test set.

    This concerns only tables with no column for when a forecast was made. The schema's `one_window`
    is set if the series have leads (steps ahead) but no times. It is also set for many short series
    from a tool that writes its holdouts so. Other tables of many short series are only marked
    `is_like_a_holdout`.
    """
    options, keys = schema.options, schema.keys
    if options.origin is not None:
        return replace(schema, one_window=None)
    if schema.one_window is not None or keys is None or not options.series:
        return schema
    series_numbers = keys.number_cases(options.series)
    if options.lead is not None and options.time is None and schema.target is None:
        return replace(schema, one_window=OneWindow.LEADS_WITHOUT_TIMES)
    if schema.horizon is not None or options.time is None:
        return schema
    if series_numbers.max() + 1 < FEWEST_HOLDOUT_SERIES:
        return schema
    series_times = keys.number_cases([*options.series, options.time])
    first_rows = np.unique(series_times, return_index=True)[1]
    if np.bincount(series_numbers[first_rows]).max() > MOST_HOLDOUT_TIMES:
        return schema
    if not schema.layout.is_holdout or options.lead is not None:
        return replace(schema, is_like_a_holdout=True)
    return replace(schema, one_window=OneWindow.SHORT_SERIES_WITHOUT_CUTOFF)
