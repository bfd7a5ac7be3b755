"""Tables that keep a role elsewhere than in a column of its own."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.table import Table, named_alike, normalize_name
from jaxmurphy.messages.column_reasons import NotForecast, OneWindow
from jaxmurphy.messages.layout_messages import outcomes_among_models
from jaxmurphy.schema.column_kinds import holds_dates, why_not_a_forecast
from jaxmurphy.schema.column_patterns import AHEAD, ORIGIN, STEP_PREFIX, named
from jaxmurphy.schema.layouts import MODELS, OUTCOMES
from jaxmurphy.schema.roles import Schema

STEP, LEAD, DATE, SERIES, FORECAST = "(step)", "(lead)", "(date)", "(series)", "forecast"


def steps_across(table: Table) -> list[Hashable]:
    """The columns F1, F2 and so on, or those named by dates, in order; if they are the numbers."""
    runs: dict[str, dict[int, Hashable]] = {}
    for name in table.columns:
        if found := re.fullmatch(r"(\D*)(\d{1,6})", str(name).strip()):
            runs.setdefault(found[1], {})[int(found[2])] = name
    numbered = max(runs.values(), key=len, default={})
    if len(numbered) > 1 and max(numbered) - min(numbered) < len(numbered):
        run = [numbered[number] for number in sorted(numbered)]
    else:
        run = [name for name in table.columns if re.search(r"\d", str(name))]
        run = run if len(run) > 1 and are_dates(run) else []
    if (
        run and why_not_a_forecast(table, run[0]) is NotForecast.TEXT
    ):  # M4 calls the series' column V1
        run = run[1:]
    others = table.columns.keys() - set(run)
    is_whole = not any(table.is_fractional(name) for name in others)
    return run if len(run) > 1 and others and is_whole else []


def melt_steps(schema: Schema) -> Schema:
    """A row for each series and a column for each step, as a row for each of both."""
    options, outcomes = schema.options, schema.outcomes
    if outcomes is None or options.wants_sets or options.value is not None:
        return schema
    runs = [steps_across(schema.table.without(options.ignore or []))]
    theirs = steps_across(outcomes.without(options.ignore or [])) if runs[0] else []
    if outcomes.first(OUTCOMES) is not None or outcomes.has(options.outcome):
        theirs = []
    if not theirs and not (runs[0] and _are_surely_steps(schema, runs[0])):
        return schema
    runs = [steps_across(part.without(options.ignore or [])) for part in schema.parts]
    if not all(runs):
        odd = schema.parts[runs.index([])].name
        raise InputError(f"{odd} has no steps across its columns, unlike the other forecasts.")

    # Steps are counted from each table's first, unless the outcomes' own names say otherwise.
    ours = list(dict.fromkeys(name for run in runs for name in run))
    by_name = len(theirs) > len(max(runs, key=len))
    if by_name and not set(ours) <= set(theirs) and not are_dates(ours):
        raise InputError(
            f"{outcomes.name} has {len(theirs):,} steps, and the forecasts only "
            f"{len(max(runs, key=len)):,}, so they cannot be matched. Leave out the others with "
            f"{option('ignore')}."
        )
    dated = are_dates(ours) and (not theirs or are_dates(theirs))
    label = DATE if dated else SERIES if _are_series(schema.table, ours, theirs) else STEP
    noun = "series" if label == SERIES else "steps"
    for part, run in zip(schema.sources.parts, runs, strict=True):
        schema = schema.marking(
            part, run, "value", f"one of {len(run):,} {noun} across the columns"
        )
    pairs = zip(schema.parts, runs, strict=True)
    parts = [_melted(part, run, FORECAST, label, _first_step(run, runs)) for part, run in pairs]
    if theirs:
        theirs = ours if by_name and not dated else theirs
        name = "outcome" if options.outcome is None else options.outcome
        reason = f"one of {len(theirs):,} {noun} across the columns"
        schema = schema.marking(outcomes, theirs, "outcome", reason).setting(outcome=name)
        unused = set(steps_across(outcomes)) - set(theirs)
        outcomes = _melted(outcomes.without(unused), theirs, name, label)
    schema = replace(schema, parts=parts, table=parts[0], outcomes=outcomes)
    if label == SERIES:
        return schema
    schema = schema.setting(time=DATE) if dated else schema.setting(lead=STEP)
    return replace(schema, one_window=OneWindow.STEPS_ACROSS_COLUMNS)


def _are_series(table: Table, ours: list[Hashable], theirs: list[Hashable]) -> bool:
    """Columns such as store_1 and store_2, in both tables, with a row for each date."""
    is_dated = any(holds_dates(table, x) and not named(x, ORIGIN) for x in table.columns)
    return is_dated and set(ours) <= set(theirs) and not STEP_PREFIX.fullmatch(str(ours[0]))


def _first_step(run: list[Hashable], runs: list[list[Hashable]]) -> int:
    """A file that starts at F3, where another starts at F1, lacks two steps."""
    return 1 + max(other.index(run[0]) for other in runs if run[0] in other)


def are_dates(names: list[Hashable]) -> bool:
    return looks_like_dates(pd.Series(list(map(str, names))))


def _are_surely_steps(schema: Schema, run: list[Hashable]) -> bool:
    """Beside a long table of outcomes, columns such as f1 and f2 may as well be models."""
    table, outcomes = schema.table, schema.outcomes
    assert outcomes is not None
    others = [name for name in table.columns if name not in run]
    shared = [outcomes.resolve(name) for name in others if outcomes.has(name)]
    repeats = any(outcomes.labels(name).duplicated().any() for name in shared)
    is_dated = any(holds_dates(table, name) and outcomes.has(name) for name in others)
    is_named = are_dates(run) or STEP_PREFIX.fullmatch(str(run[0]))
    one_each = any(table.labels(name).is_unique for name in others)
    times = [
        x
        for x in others
        if holds_dates(table, x) or why_not_a_forecast(table, x) is NotForecast.LEADS
    ]
    by_origin = len(times) == 1 and named(times[0], ORIGIN) and str(run[0])[0].lower() not in "fv"
    return bool(((repeats and one_each) or by_origin) and is_named and not is_dated and run[2:])


def _melted(
    table: Table, run: list[Hashable], name: Hashable, label: Hashable, first: int = 1
) -> Table:
    """The `run` of columns as one of this `name`. The `label` gets their names, or their steps."""
    values = table.matrix(run).T
    row, step = np.nonzero(~np.isnan(values))
    if not len(row):
        raise InputError(f"{table.name} has no number in any of its {len(run):,} steps.")
    melted = table.only(x for x in table.columns if x not in set(run)).take(row)
    melted = melted.with_column(name, values[row, step])
    labels = np.arange(len(run)) + first if label == STEP else np.array(list(map(str, run)), object)
    return melted.with_column(label, labels[step])


def melt_series(schema: Schema) -> Schema:
    """Outcomes with a column for each of the forecasts' series, as a row for each time of each."""
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    if outcomes is None or outcomes.first(OUTCOMES) is not None or outcomes.has(options.outcome):
        return schema
    numeric = [x for x in outcomes.columns if why_not_a_forecast(outcomes, x) is None]
    for label in table.columns if len(numeric) > 1 else []:
        names = set() if table.is_fractional(label) else set(map(str, table.coded(label).distinct))
        if 2 * len(found := [x for x in numeric if str(x) in names]) > len(names) and found[1:]:
            name = "outcome" if options.outcome is None else options.outcome
            schema = schema.marking(outcomes, found, "outcome", f'that of one "{label}"')
            outcomes = _melted(outcomes.without(set(numeric) - set(found)), found, name, label)
            return replace(schema.setting(outcome=name), outcomes=outcomes)
    return schema


def split_leads_from_targets(schema: Schema) -> Schema:
    """A target such as "2 wk ahead inc death" is a lead, and a quantity that names the series."""
    if (column := schema.table.find("target")) is None or not schema.options.recognise:
        return schema
    if why_not_a_forecast(schema.table, column) is not NotForecast.TEXT:
        return schema
    codes, targets = schema.table.coded(column)
    if targets.hasnans or not all(found := [AHEAD.fullmatch(str(x)) for x in targets]):
        return schema
    lead, reason = schema.options.lead, f'its values, such as "{targets[0]}"'
    if schema.table.first("horizon lead") is not None or (
        lead and schema.table.find(lead) != column
    ):
        return schema
    leads, quantities = np.array([(x["lead"], x["rest"].strip()) for x in found if x], object).T
    if len(set(quantities)) == 1 or schema.table.has("quantity"):
        return schema.giving(reason, lead=column)
    table = schema.table.with_column(LEAD, leads[codes]).with_column("quantity", quantities[codes])
    schema = schema.setting(lead=LEAD).marking_all(column, "lead", reason)
    return replace(schema, table=table, spent=(column,))


def outcome_among_models(schema: Schema) -> Hashable | None:
    """The name of the model, in a column or of a file, that is really the outcome."""
    table, options = schema.table, schema.options
    wanted = OUTCOMES.split() if options.outcome is None else [options.outcome]
    if schema.outcomes is not None or any(map(table.has, wanted)):
        return None
    column = table.first(MODELS) if options.model is None else table.find(options.model)
    names = schema.sources.models or [] if column is None else table.distinct(column)
    found = {x for name in wanted for x in named_alike(names, name)}
    return found.pop() if len(found) == 1 else None


def split_off_outcomes(schema: Schema) -> Schema:
    """If the outcome is one of the models, its rows become a table of outcomes."""
    table, options = schema.table, schema.options
    if options.model is None or options.value is None:
        return schema
    if (name := outcome_among_models(schema)) is None:
        return schema
    model, value = table.resolve(options.model), table.resolve(options.value)
    is_outcome = (table.labels(model) == name).to_numpy(bool, na_value=False)
    rows = table.take(np.flatnonzero(is_outcome))
    labels = [
        x
        for x in rows.without([model, value, options.part]).columns
        if not rows.is_fractional(x) and rows.labels(x).notna().all()
    ]
    outcomes = replace(rows.only(labels), notes=[]).with_column(name, rows.numbers(value))
    schema.note(outcomes_among_models(name, len(rows)))
    forecasts = options.forecasts and [
        x for x in options.forecasts if normalize_name(x) != normalize_name(name)
    ]
    schema = schema.setting(outcome=name, forecasts=forecasts)
    return replace(schema, table=table.take(np.flatnonzero(~is_outcome)), outcomes=outcomes)
