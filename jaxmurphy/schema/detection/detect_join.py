"""On which columns the forecasts meet a second table's outcomes."""

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import counted, option, quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.calendar import Step
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table, matches
from jaxmurphy.messages.column_reasons import NotForecast
from jaxmurphy.messages.join_messages import (
    latest_outcome_vintage_taken,
    outcomes_matched_by_row,
    outcomes_matched_on_origin,
    target_from_origin_and_lead,
)
from jaxmurphy.schema.column_kinds import holds_dates, passed_over, why_not_a_forecast
from jaxmurphy.schema.column_patterns import FIRST_TARGET, ORIGIN, STEP, TARGET, VINTAGE, named
from jaxmurphy.schema.detection.time_columns import read_leads
from jaxmurphy.schema.join_keys import AGREEMENT, Keys, combined, varies
from jaxmurphy.schema.join_outcomes import ROW, Join, comparable
from jaxmurphy.schema.roles import Schema

ADDED = "(origin + lead)"

On = dict[Hashable, Hashable]


def match_by_row(schema: Schema) -> Schema:
    """If that was asked for, or if one of the tables has no labels at all."""
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    if outcomes is None:
        return schema
    theirs = _labels(outcomes, [options.outcome])
    ours = _labels(table, [options.model, options.part, *schema.forecast_columns()])
    if options.on != "row" and (options.on or _shared(schema) or (ours and theirs)):
        return schema

    forecast = Keys(table).cases([x for x in (options.model, options.part) if x is not None])
    row, sizes = pd.Series(forecast).groupby(forecast).cumcount().to_numpy(), np.bincount(forecast)
    by_index = False
    if options.on != "row" and (by_label := _rows_by_index(table, outcomes)) is not None:
        row, by_index = by_label, True
    elif (sizes != len(outcomes)).any():
        odd = int(np.argmax(sizes[forecast] != len(outcomes)))
        who = table.name if options.model is None else f'"{table.labels(options.model).iloc[odd]}"'
        raise InputError(
            f"{who} has {counted(sizes[forecast[odd]], 'row')} and {outcomes.name} has "
            f"{len(outcomes):,}, so they cannot be matched in order. Give both a column of dates."
        )
    for name in theirs:  # its dates and series are the forecasts' too
        if not table.has(name) and not ours:
            table = table.with_column(name, outcomes.labels(name).iloc[row])
    table, outcomes = table.with_column(ROW, row), outcomes.with_column(ROW, range(len(outcomes)))
    schema.note(outcomes_matched_by_row(outcomes.name, by_index))
    join = Join(table, outcomes, options.outcome, {ROW: ROW})
    return replace(schema, table=table, outcomes=outcomes, join=join)


def _rows_by_index(table: Table, outcomes: Table) -> np.ndarray | None:
    """Where the outcomes' index has each row's label, if both are frames that were cut or mixed."""
    ours, theirs = table.places.index, outcomes.places.index
    if ours is None or theirs is None or theirs.has_duplicates or ours.dtype.kind not in "iu":
        return None
    if ours.equals(pd.RangeIndex(len(ours))):
        return None
    rows = theirs[outcomes.places.rows].get_indexer(ours[table.places.rows])
    return rows if (rows >= 0).all() else None


def _labels(table: Table, taken: list[Hashable | None]) -> list[Hashable]:
    """The columns that could tell its rows apart."""
    free = table.without(taken).columns
    found = [x for x in free if why_not_a_forecast(table, x) is not None or x in table.index]
    return [name for name in found if len(table) < 2 or table.distinct(name).size > 1]


def _shared(schema: Schema) -> On:
    """The columns that both tables have, by name."""
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    assert outcomes is not None
    wide = options.forecasts if options.model is None else None
    own = [options.model, options.value, options.weights, options.part, *schema.forecast_columns()]
    own += [x for name in wide or [] for x in matches(table.columns, name)]
    names = [x for x in table.columns if x not in own and not str(x).startswith("(index")]
    return {x: outcomes.find(x) for x in names if outcomes.find(x) not in (None, options.outcome)}


def match_by_labels(schema: Schema) -> Schema:
    """Outcomes belong to a series and a target time, whatever their table calls those."""
    outcomes, options = schema.outcomes, schema.options
    if outcomes is None or schema.join is not None:
        return schema
    given = {
        schema.table.resolve(a): outcomes.resolve(b) for a, b in dict(options.on or {}).items()
    }
    on = {a: b for a, b in _shared(schema).items() if b not in given.values()} | given

    if options.origin in on and options.origin not in given and _is_misnamed(schema, on):
        del on[options.origin]
    is_stated = schema.given.origin is not None or schema.sources.hub is not None
    by_origin = options.origin in given or (
        options.origin in on and (options.lead in on or not is_stated)
    )
    if schema.target is None and None not in (options.origin, options.lead) and not by_origin:
        on.pop(options.origin, None)
        schema, on = _from_origin_and_lead(schema, on)
    elif (
        schema.target is not None
        and schema.target not in on
        and _is_open(schema, _firm(schema, on, given))
    ):
        on |= _fitting(schema, [schema.target], _time_columns(schema, on))
    on |= _series_by_values(schema, on) if _is_open(schema, on) else _lone_series(schema, on)
    if not on:
        raise _nothing_in_common(schema)

    firm = _firm(schema, on, given) if schema.target in on else on
    schema, on = _latest_versions(schema, on, firm)
    for name in [x for x in on if x not in firm]:
        rest = {a: b for a, b in on.items() if a != name}
        if not _is_open(schema, rest):
            reason = "the outcome does not vary with it"
            schema, on = schema.marking(outcomes, [on[name]], "ignored", reason), rest
    assert schema.outcomes is not None
    time = schema.target if schema.target in on else None
    return replace(schema, join=Join(schema.table, schema.outcomes, options.outcome, on, time))


def _is_misnamed(schema: Schema, on: On) -> bool:
    """Whether the outcomes call their own time what the forecasts call their origin."""
    origin, lead, target = schema.options.origin, schema.options.lead, schema.target
    if target in on or lead in on or (target is None and lead is None) or _time_columns(schema, on):
        return False
    keys = Keys(schema.table, np.zeros(len(schema.table), np.int64))
    ahead = lead if target is None else target
    if varies(keys.cases(list(on)), keys.codes(ahead)).any():  # one outcome cannot serve them all
        return True
    if target is not None and not named(origin, ORIGIN):
        warn(outcomes_matched_on_origin(origin, target, on[origin]))
    return False


def check_times_are_targets(schema: Schema) -> Schema:
    """With leads and one column of times, those are origins if the outcomes fit far better so."""
    options, join, time = schema.options, schema.join, schema.target
    if join is None or join.time is None or options.origin is not None or options.lead is None:
        return schema
    is_stated = schema.given.time is not None or schema.given.on or named(time, TARGET)
    if is_stated or options.lead in join.on or not options.recognise:
        return schema
    reason = f'the forecasts fit the outcomes that come "{options.lead}" after it'
    with suppress(InputError):
        other = replace(schema, table=replace(schema.table, notes=[]), target=None, join=None)
        other = match_by_labels(other.giving(reason, origin=time))
        if _misfit(other, join.values) < 0.7 * _misfit(schema, other.outcome_values()):
            other.table.notes[:0] = schema.table.notes
            return other
    return schema


def _misfit(schema: Schema, others: np.ndarray) -> float:
    """The least mean error of a column of numbers, in the rows that have `others` too."""
    table, outcome = schema.table, np.where(np.isnan(others), np.nan, schema.outcome_values())
    names = schema.forecast_columns() or schema.free()
    numeric = [name for name in names if why_not_a_forecast(table, name) is None]
    errors = pd.DataFrame({x: np.abs(table.rough_numbers(x) - outcome) for x in numeric})
    return float(errors.mean().min()) if len(errors.dropna(how="all")) >= 30 else math.nan


def check_join(schema: Schema) -> Schema:
    """Here and not in `apply`, as the later steps judge by the outcomes."""
    if schema.join is not None:
        schema.join.check()
    elif schema.options.on:
        raise InputError(f"{option('on')} says how to match a second table of outcomes: give one.")
    return schema


def _firm(schema: Schema, on: On, given: On) -> On:
    """Without the columns that say when a forecast or an outcome was issued."""
    soft = schema.options.origin, schema.options.lead
    soft_names = [x for x in on if x in soft or named(x, ORIGIN, STEP, VINTAGE)]
    return {a: b for a, b in on.items() if a in given or a == schema.target or a not in soft_names}


def _cases(outcomes: Table, on: On) -> np.ndarray:
    return Keys(outcomes).cases(list(on.values()))


def _is_open(schema: Schema, on: On) -> bool:
    """Whether these keys leave some case with several outcomes."""
    assert schema.outcomes is not None
    values = schema.outcomes.rough_numbers(schema.options.outcome)
    return not on or bool(varies(_cases(schema.outcomes, on), values, AGREEMENT).any())


def _time_columns(schema: Schema, on: On) -> list[Hashable]:
    """Those of the outcomes that could be the time when they happened."""
    outcomes, hub = schema.outcomes, schema.sources.hub
    assert outcomes is not None
    if hub and hub.date_column and outcomes.has(hub.date_column):
        return [outcomes.resolve(hub.date_column)]
    free = [x for x in outcomes.columns if x not in (*on.values(), schema.options.outcome)]
    dates = [name for name in free if holds_dates(outcomes, name)]
    years = [x for x in free if why_not_a_forecast(outcomes, x) is NotForecast.CONSECUTIVE_NUMBERS]
    return [name for name in dates if not named(name, VINTAGE, ORIGIN)] or dates or years


def _fitting(schema: Schema, ours: list[Hashable], theirs: list[Hashable]) -> On:
    """The pairs of columns that share at least half of the fewer's values. Each has one partner."""
    table, outcomes, pairs = schema.table, schema.outcomes, []
    assert outcomes is not None
    for a, b in ((a, b) for a in ours for b in theirs):
        one, other = map(np.unique, np.split(comparable(table, a, outcomes, b), [len(table)]))
        shared = len(np.intersect1d(one, other))
        is_only_time = a == schema.target and len(theirs) == 1
        if 2 * shared >= min(len(one), len(other)) or is_only_time:
            pairs.append((a, b))
    for a, b in pairs:
        if len(rivals := [f"{x}={y}" for x, y in pairs if x == a or y == b]) > 1:
            raise InputError(
                f"{table.name} could be matched with {outcomes.name} on any of {quoted(rivals)}. "
                f"Say which with {option('on')}."
            ).suggesting("--on", rivals[0])
    return dict(pairs)


def _series_by_values(schema: Schema, on: On) -> On:
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    assert outcomes is not None
    free = [name for name in schema.free() if name not in on]
    labels = free if options.model is not None else [*passed_over(table, free, schema.known_keys())]
    labels += options.series or []
    labels += [x for x in [*(options.groups or []), options.cluster] if x is not None]
    ours = [x for x in dict.fromkeys(labels) if x not in on and not table.is_fractional(x)]
    case, keys = _cases(outcomes, on), Keys(outcomes)
    theirs = [
        name
        for name in outcomes.without([options.outcome, *on.values()]).columns
        if not outcomes.is_fractional(name)
        and not named(name, VINTAGE, STEP)
        and varies(case, keys.codes(name)).any()
    ]
    theirs = [name for name in theirs if not holds_dates(outcomes, name)]
    found = _fitting(schema, [x for x in ours if not holds_dates(table, x)], theirs)
    if options.lead is None or options.lead in on or schema.target is not None:
        return found
    steps = [x for x in outcomes.columns if named(x, STEP) and x not in on.values()]
    return found | _fitting(schema, [options.lead], steps)


def _lone_series(schema: Schema, on: On) -> On:
    """Outcomes that name one of the forecasts' several series are not those of the others."""
    table, outcomes = schema.table, schema.outcomes
    assert outcomes is not None
    theirs = [x for x in outcomes.without(on.values()).columns if _count_names(outcomes, x) == 1]
    free = [*schema.free(), *(schema.options.series or []), *(schema.options.groups or [])]
    ours = [x for x in free if theirs and x not in on and _count_names(table, x) > 1]
    return _fitting(schema, ours, theirs)


def _count_names(table: Table, name: Hashable) -> int:
    return table.distinct(name).size if why_not_a_forecast(table, name) is NotForecast.TEXT else 0


def _from_origin_and_lead(schema: Schema, on: On) -> tuple[Schema, On]:
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    assert outcomes is not None
    dates = _time_columns(schema, on)
    if not dates:
        return schema, on
    if len(dates) > 1:
        raise InputError(
            f"any of {quoted(dates)} in {outcomes.name} could be when the outcome happened. Leave "
            f"out the others with {option('ignore')}."
        ).suggesting(*(word for name in dates[1:] for word in ("--ignore", name)))
    origins, times = table.times(options.origin, exact=True), outcomes.times(dates[0], exact=True)
    leads, unit = read_leads(table, options.lead, schema.lead_unit)
    table.refuse(options.lead, np.isnan(leads), "is not a lead")
    if named(options.origin, FIRST_TARGET) and _counts_from_one(schema):
        leads = leads - 1  # its first step is at that very time
    if (origins.dtype.kind == "M") != (times.dtype.kind == "M"):
        return schema, on
    if unit is None or origins.dtype.kind != "M":
        unit = _unit_of_outcomes(schema, origins, leads, times)
        reason = f"counts {unit}, as the outcomes do. If not, give --lead {options.lead}:UNIT"
        schema = schema.because(reason, [options.lead])
        schema.note(target_from_origin_and_lead(options.origin, options.lead, str(unit)))
    targets = pd.Series(unit.added(origins, leads))
    if origins.dtype.kind == "M" and table.is_zoned(options.origin):
        is_dated = table.clock(options.origin).is_dated
        if not is_dated or unit.seconds() < 86_400:
            targets = pd.Series(unit.added(table.instants(options.origin), leads))
            targets = targets.dt.tz_localize("UTC")
    table = table.with_column(ADDED, targets)
    return replace(schema, table=table, target=ADDED), on | {ADDED: dates[0]}


def _counts_from_one(schema: Schema) -> bool:
    """Whether the leads are counts, none of which was 0 before any rows were left out."""
    own = [(x, x.resolve(schema.options.lead)) for x in schema.parts if x.has(schema.options.lead)]
    read = [read_leads(part, name, None) for part, name in own]
    return all(unit is None and np.nanmin(leads) > 0 for leads, unit in read)


def _unit_of_outcomes(
    schema: Schema, origins: pd.Series, leads: np.ndarray, times: pd.Series
) -> Step:
    """A lead counts the outcomes' steps, unless it goes up by 24 for daily ones, or the like."""
    step, between, lead = Step.between(times), Step.between(origins), schema.options.lead
    if step is not None and not (leads % 1).any():
        least = math.gcd(*np.unique(leads).astype(int).tolist())
        for unit in map(Step.named, ("month", "day", "hour", "minute")):
            count = step.size / unit.size
            if unit.base == step.base and count > 1 and least and least % count == 0:
                return unit
    # Leads that stop short of the next origin could as well count origins.
    reach = 1.5 * max(leads.max(), 1)
    stops_short = step and between and reach * step.seconds() < between.seconds()
    if step and (step.base == "number" or not stops_short):
        return step
    units = [str(x) for x in (step, between) if x]
    raise InputError(
        f'"{lead}" could count {" or ".join(units) or "anything"}. Give its unit, as in --lead '
        f"{lead}:days (lead= in Python)."
    ).suggesting("--lead", f"{lead}:{units[-1].split()[-1] if units else 'days'}")


def _latest_versions(schema: Schema, on: On, firm: On) -> tuple[Schema, On]:
    """Of outcomes that were revised, the latest; unless each forecast has a version of its own."""
    table, outcomes, outcome = schema.table, schema.outcomes, schema.options.outcome
    assert outcomes is not None
    versions = [x for x in outcomes.columns if named(x, VINTAGE) and x not in firm.values()]
    if not versions or not _is_open(schema, firm):
        return schema, on
    if versions[0] in on.values():
        codes = combined([comparable(table, a, outcomes, b) for a, b in on.items()])
        if np.isin(codes[: len(table)], codes[len(table) :]).mean() > 0.9:
            return schema, on
    with suppress(InputError):
        order = pd.factorize(outcomes.times(versions[0]), sort=True)[0]
        order = pd.Series(np.where(np.isnan(outcomes.rough_numbers(outcome)), -1, order))
        if not (latest := order == order.groupby(_cases(outcomes, firm)).transform("max")).all():
            schema.note(latest_outcome_vintage_taken(outcomes.name, versions[0]))
            schema = schema.marking(outcomes, versions[:1], "ignored", "the latest is taken")
            schema = replace(schema, outcomes=outcomes.take(np.flatnonzero(latest)))
            on = {a: b for a, b in on.items() if b != versions[0]}
    return schema, on


def _nothing_in_common(schema: Schema) -> InputError:
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    assert outcomes is not None
    ours, theirs = (
        _labels(table, [options.model, options.part]),
        _labels(outcomes, [options.outcome]),
    )
    dated = [
        [x for x in own if holds_dates(t, x)] for t, own in ((table, ours), (outcomes, theirs))
    ]
    example = f"{dated[0][0]}={dated[1][0]}" if all(dated) else "row"
    return InputError(
        f"{table.name} and {outcomes.name} have no column in common to match on. Pair one of "
        f"{quoted(ours)} with one of {quoted(theirs)} by {option('on')}, or give --on row to match "
        "the rows in order."
    ).suggesting("--on", example)
