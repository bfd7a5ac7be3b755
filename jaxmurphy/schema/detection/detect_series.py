"""Which columns identify a case, and which of those name its series."""

import math
import shlex
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Ensemble, Quantiles
from jaxmurphy.messages.column_reasons import NotForecast
from jaxmurphy.messages.join_messages import (
    models_paired_in_order,
    rows_of_one_outcome_pooled,
    rows_repeat_a_case,
)
from jaxmurphy.schema.category_columns import label_places
from jaxmurphy.schema.column_kinds import holds_dates, why_not_a_forecast
from jaxmurphy.schema.column_patterns import LEVEL, ORIGIN, STEP, named
from jaxmurphy.schema.detection.align_models import pair_models
from jaxmurphy.schema.detection.forecast_columns import choose_models
from jaxmurphy.schema.detection.time_columns import with_origin
from jaxmurphy.schema.distribution_columns import (
    SetColumns,
    distinct_levels,
    holds_levels,
    read_levels,
)
from jaxmurphy.schema.join_keys import AGREEMENT, Keys, varies
from jaxmurphy.schema.join_outcomes import ROW
from jaxmurphy.schema.roles import Schema


def find_unnamed_model(schema: Schema) -> Schema:
    """With one column of forecasts, a label whose rows share their outcome names the model."""
    options, table = schema.options, schema.table
    keys = Keys(table, time=options.time)
    schema = replace(schema, keys=keys)
    if options.model is not None or len(schema.columns) > 1 or options.wants_sets:
        return schema
    labels = _labels_that_tell_rows_apart(schema, keys) if options.recognise else []
    found = [
        x for x in labels if _shares_outcomes(schema, keys, schema.outcome_values(), x, labels)
    ]
    if len(found) != 1 or found[0] in (options.series or []):
        return schema
    if why_not_a_forecast(table, found[0]) is not NotForecast.TEXT:
        return schema
    schema = schema.giving("its rows forecast the same outcomes", model=found[0])
    schema = schema.setting(value=next(iter(schema.columns)), forecasts=None)
    schema = choose_models(replace(schema, passed_over={}))
    return replace(schema, join=schema.join and replace(schema.join, table=schema.table))


def pair_rows(schema: Schema) -> Schema:
    """The keys on which the rows of a case are gathered, if it has several."""
    options, table = schema.options, schema.table
    if options.model is None and options.part is None:
        return schema
    models, model = list(schema.models) or list(schema.columns)[:1], np.zeros(len(table), np.int32)
    if options.model is not None:
        codes, distinct = table.coded(options.model)
        model = pd.Index(models).get_indexer(list(map(str, distinct))).astype(np.int32)[codes]
    given = schema.given
    stated = [getattr(options, x) for x in ("origin", "lead") if getattr(given, x) is not None]
    fixed = [*options.identifying(), *stated, *(options.series or []), *[ROW] * table.has(ROW)]
    detected = [x for x in (options.origin, options.lead, schema.target) if x is not None]
    others = [x for x in table.columns if x in [*schema.free(), *detected] and x not in fixed]
    others = [name for name in others if name != table.find(options.outcome)]

    levelled = [name for name in others if holds_levels(table, name)]
    if levelled and options.recognise and table.distinct(levelled[0]).size > 1:
        raise InputError(
            f'"{levelled[0]}" holds several levels. Judge them together with --level, apart with '
            f"--quantile {shlex.quote(str(levelled[0]))}, or keep one with --where."
        )
    fixed, others = list(dict.fromkeys(fixed + levelled)), [x for x in others if x not in levelled]
    if not fixed and all(map(table.is_fractional, others)) and options.part is None:
        table = table.with_column(ROW, pd.Series(model).groupby(model).cumcount())
        fixed = [ROW]  # the outcomes must then agree, row by row
        schema.note(models_paired_in_order())

    keys, sets = Keys(table, model, options.time, options.part), schema.sets
    if options.level is not None:
        levels, keys.known[options.level] = distinct_levels(read_levels(table, options.level))
        sets = SetColumns({}, options.functional or Quantiles(), levels)
    elif options.category is not None:
        places = label_places(options.functional, table.labels(options.category))
        problem = f"is none of the labels {quoted(options.functional.labels)}"
        table.refuse(options.category, places < 0, problem)
        keys.known[options.category], sets = places, SetColumns({}, options.functional, None)
    elif options.member is not None:
        sets = SetColumns({}, options.functional or Ensemble(), None)
    outcome, of_members = schema.outcome_values(), options.member is not None
    names, outputs = pair_models(keys, models, fixed, others, outcome, of_members)

    schema = replace(schema, table=table, keys=keys, sets=sets)
    schema = replace(schema, case_keys=tuple(names), outputs=tuple(outputs))
    if options.origin in outputs:
        schema = with_origin(schema.setting(origin=None), [x for x in others if x not in outputs])
    if options.lead in outputs:
        schema = schema.setting(lead=None)
    return schema.because("differs by model", outputs)


def find_series(schema: Schema) -> Schema:
    assert schema.keys is not None
    keys, outcome = schema.keys, schema.outcome_values()
    if schema.case_keys is not None:  # one row of each case, which has its outcome if any has
        case, known = keys.cases(schema.case_keys), np.flatnonzero(~np.isnan(outcome))
        rows = np.empty(case.max() + 1, int)
        rows[case] = np.arange(len(case))
        rows[case[known]] = known
        keys, outcome = keys.of_rows(rows), outcome[rows]
    labels = _labels_that_tell_rows_apart(schema, keys)
    repeats = [x for x in labels if _shares_outcomes(schema, keys, outcome, x, labels)]
    _refuse_several_quantities(schema, repeats)
    if schema.options.series is not None:
        repeats = [name for name in repeats if name not in schema.options.series]
    else:
        series = [name for name in labels if name not in repeats and _may_be_series(schema, name)]
        schema = schema.giving("tells apart the rows of one time", series=series)
    for name in repeats:
        warn(rows_of_one_outcome_pooled(name))
    if schema.case_keys is None:
        _warn_of_repeated_rows(schema, keys, outcome, labels)
    others = [name for name in labels if name not in (schema.options.series or [])]
    return schema.because("only tells rows apart", others)


def _labels_that_tell_rows_apart(schema: Schema, keys: Keys) -> list[Hashable]:
    """As few as do so, besides the times, the lead and the groups."""
    table, known = keys.table, schema.known_keys()
    named_series = schema.options.series or [table.first(schema.layout.series)]
    stated = [x for x in named_series if x is not None and x not in known]
    stated = [x for x in stated if schema.options.series or x in schema.free()]
    free = [x for x in schema.free() if x not in (*schema.outputs, *stated, ROW)]
    free = [x for x in free if x != table.find(schema.options.outcome)]
    places = [x for x in free if why_not_a_forecast(table, x) is NotForecast.COORDINATES]
    labels = [x for x in free if not table.is_fractional(x) or x in places]
    if not stated and not labels:
        return []
    undated = [x for x in labels if not holds_dates(table, x)]
    if known and undated != labels and not keys.repeated([*known, *stated, *undated]).any():
        labels = undated  # a shop's name, and not the day when it opened
    return [x for x in keys.fewest([*known, *stated], labels) if x not in known]


def _may_be_series(schema: Schema, name: Hashable) -> bool:
    return not holds_dates(schema.table, name) and not named(name, STEP, LEVEL, ORIGIN)


def _shares_outcomes(
    schema: Schema, keys: Keys, outcome: np.ndarray, name: Hashable, labels: list[Hashable]
) -> bool:
    """Whether rows that differ in this label alone have one outcome, too often for chance."""
    if schema.options.time is None and schema.options.origin is None:
        return False
    if not _may_be_series(schema, name):
        return False
    case = keys.cases([*schema.known_keys(), *(x for x in labels if x != name)])
    known = ~np.isnan(outcome)
    several = varies(case, np.where(known, keys.codes(name), np.nan)) & known
    if not several.any() or varies(case, outcome, AGREEMENT)[several].mean() > 0.02:
        return False
    return _is_telling(outcome[several][np.unique(case[several], return_index=True)[1]])


def _is_telling(outcomes: np.ndarray) -> bool:
    """Whether outcomes vary so much that their repeating is no accident."""
    counts = np.unique(outcomes, return_counts=True)[1]
    all_differ = len(counts) > 3 and counts.max() == 1
    return all_differ or len(outcomes) * math.log(len(outcomes) / counts.max()) > 7


def _refuse_several_quantities(schema: Schema, repeats: list[Hashable]) -> None:
    """Outcomes that do not say what they measure cannot be those of deaths and of cases too."""
    name = schema.table.first(schema.layout.quantity)
    if schema.join is not None and name in repeats:
        values = schema.table.coded(name).distinct
        raise InputError(
            f'the forecasts are of several things ("{name}" is {quoted(values)}), but '
            f"{schema.join.outcomes.name} does not say which it holds. Keep one with "
            f"{option('where')}."
        ).suggesting("--where", f"{name}={values[0]}")


def _warn_of_repeated_rows(
    schema: Schema, keys: Keys, outcome: np.ndarray, labels: list[Hashable]
) -> None:
    names = [*schema.known_keys(), *labels]
    if schema.options.time is None and schema.options.origin is None:
        return
    if not (repeated := keys.repeated(names) & ~np.isnan(outcome)).any():
        return
    case = keys.cases(names)
    same = repeated & ~varies(case, outcome, AGREEMENT)
    # With no label for the series, rows of one time may well be of different ones.
    is_rare = repeated.mean() < 0.1 and same.sum() == repeated.sum()
    first = np.flatnonzero(same)[np.unique(case[same], return_index=True)[1]]
    is_usual = same.sum() > 0.9 * repeated.sum() and _is_telling(outcome[first])
    if same.any() and (labels or is_rare or is_usual):
        rows, outcomes = same, True
    elif labels and repeated.mean() < 0.02 and _is_a_panel(keys, schema.known_keys(), labels):
        rows, outcomes = repeated, False
    else:
        return
    one, other = np.flatnonzero(case == case[np.argmax(rows)])[:2]
    warn(
        rows_repeat_a_case(
            keys.table.places.describe_two(one, other), names, outcomes, int(rows.sum())
        )
    )


def _is_a_panel(keys: Keys, times: list[Hashable], labels: list[Hashable]) -> bool:
    """Whether most series have a row at most times."""
    cells = math.prod(int(keys.cases(names).max()) + 1 for names in (times, labels))
    return bool(2 * len(keys.table) > cells)
