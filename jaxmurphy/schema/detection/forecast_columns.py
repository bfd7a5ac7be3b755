"""Which of a table's columns or models are the forecasts."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_numbers import MISSING
from jaxmurphy.io.table import Table
from jaxmurphy.messages.column_messages import (
    no_forecast_on_outcome_scale,
    passed_over_column_looks_like_forecast,
)
from jaxmurphy.messages.column_reasons import NotForecast, Reason
from jaxmurphy.messages.layout_messages import rows_without_model_left_out
from jaxmurphy.schema.column_kinds import (
    describe_passed_over,
    passed_over,
    why_not_a_forecast,
)
from jaxmurphy.schema.column_patterns import BOUND, ERROR, named
from jaxmurphy.schema.distribution_columns import in_columns, named_forecasts
from jaxmurphy.schema.roles import Schema


def choose_models(schema: Schema) -> Schema:
    """Of a long table, the rows of the models that are wanted."""
    options = schema.options
    if options.model is None:
        return schema
    value: Any = options.value
    if options.in_columns:
        sets = in_columns(schema.table, _candidates(schema), options)
        value, schema = next(iter(sets.columns.values())), replace(schema, sets=sets)
    first = next(x for x in value if x is not None) if options.in_columns else value
    table = _without_rows_of_no_model(schema.table, options.model, first)
    table.group_labels(options.model)  # for its errors
    codes, distinct = table.coded(options.model)
    models: list[Hashable] = [*sorted(map(str, distinct))]
    chosen = named_forecasts(models, [], options, "model")
    models = models if options.forecasts is None else chosen
    table = table.take(np.flatnonzero(pd.Index(map(str, distinct)).isin(models)[codes]))
    schema = replace(
        schema, table=table, models=tuple(models), columns=dict.fromkeys(models, value)
    )
    is_detected = options.in_columns and schema.given.value is None and not options.columns
    return schema.because(
        "its name gives a level", schema.forecast_columns() if is_detected else []
    )


def _without_rows_of_no_model(table: Table, model: Hashable, value: Hashable) -> Table:
    absent = [x for x in table.distinct(model) if str(x).lower() in MISSING]
    if not absent and not table.coded(model).distinct.hasnans:
        return table
    labels, is_empty = table.labels(model), np.isnan(table.rough_numbers(value))
    is_unnamed = labels.isna().to_numpy()
    kinds = {
        False: (is_unnamed | labels.isin(absent).to_numpy()) & is_empty,
        True: is_unnamed & ~is_empty,
    }
    if (left_out := np.logical_or(*kinds.values())).all():
        return table
    for kind, rows in kinds.items():
        if rows.any():
            table.notes.append(rows_without_model_left_out(int(rows.sum()), have_forecast=kind))
    return table.take(np.flatnonzero(~left_out))


def choose_columns(schema: Schema) -> Schema:
    """Of a wide table, the columns that are forecasts."""
    options, table = schema.options, schema.table
    if options.model is not None:
        return schema
    free = _candidates(schema)
    if options.in_columns:
        sets = in_columns(table, free, options)
        schema = replace(schema, sets=sets, columns=sets.columns)
        is_named = options.forecasts or options.columns
        if not is_named and not schema.given.wants_sets:
            unused = [x for x in free if x not in schema.forecast_columns()]
            skipped = {x: NotForecast.NO_LEVEL_IN_NAME for x in unused if table.is_fractional(x)}
            schema = replace(schema, passed_over=skipped, reasons={**schema.reasons, **skipped})
        return schema.because("given" if is_named else "its name", schema.forecast_columns())

    taken = [name for name in table.columns if name not in free]
    given = named_forecasts(list(table.columns), taken, options, "column")
    if clashes := [name for name in given if name in schema.given_columns()]:
        raise InputError(
            f'"{clashes[0]}" cannot have two roles: it has another role, and is a forecast too.'
        )
    if options.forecasts is not None:
        others = (
            NotForecast.OTHERS_NAMED
            if schema.given.forecasts
            else NotForecast.NOT_IN_LAYOUT.with_details(tool=schema.layout.tool)
        )
        chosen, skipped = given, {name: others for name in free if name not in given}
    else:
        skipped = _not_forecasts(schema, free)
        chosen = [x for x in table.columns if x in given or (x in free and x not in skipped)]
        if table.places.files is None:  # a frame's benchmark leads, if it had to be named
            chosen.sort(key=lambda name: name not in skipped)
        schema = schema.because("numbers on the outcome's scale", chosen)
        skipped = {name: why for name, why in skipped.items() if name not in given}
        _warn_of_lookalikes(table, skipped, schema.outcome_values())
    if options.time is None and schema.target in table.columns:
        skipped = {
            schema.target: why_not_a_forecast(table, schema.target) or NotForecast.DATES
        } | skipped
    if not chosen:
        why = " ".join(note.text for note in describe_passed_over(skipped))
        raise InputError(f"there must be at least 2 forecasts, got none. {why}".strip())
    schema = replace(schema, columns={name: name for name in chosen}, passed_over=skipped)
    _warn_if_off_scale(schema)
    return replace(schema, reasons={**schema.reasons, **skipped})


def _candidates(schema: Schema) -> list[Hashable]:
    """The free columns, less those that the outcomes have too."""
    options, outcomes = schema.options, schema.outcomes
    free = [name for name in schema.free() if name != schema.table.find(options.outcome)]
    if outcomes is None or options.forecasts is not None or options.model is not None:
        return free
    matched = schema.join.on if schema.join else {}
    # Forecasts are seldom called what the outcome is, unless they are all that there is.
    own = [name for name in free if not outcomes.has(name) and name not in matched]
    return own or [name for name in [schema.table.find(options.outcome)] if name is not None]


def _not_forecasts(schema: Schema, free: list[Hashable]) -> dict[Hashable, Reason]:
    options, table, outcome = schema.options, schema.table, schema.outcome_values()
    level = getattr(options.functional, "level", np.nan) if options.is_stepwise else None
    skipped = passed_over(table, free, schema.known_keys(), level)
    values = {name: table.rough_numbers(name) for name in free if name not in skipped}
    if options.wants_categories:  # whose outcomes have no scale
        return skipped
    skipped |= _derived(values, outcome)
    values = {name: own for name, own in values.items() if name not in skipped}
    off = [x for x in _off_scale(values, outcome) if not _is_only_biased(values[x], outcome)]
    fewest = 1 if options.recognise else 2  # a comparison needs two
    return skipped | dict.fromkeys(
        off if len(values) - len(off) >= fewest else [], NotForecast.OFF_SCALE
    )


def _sample(outcome: np.ndarray, size: int) -> np.ndarray:
    """Rows that have an outcome, spread over its range, whatever the table's order."""
    rows = np.flatnonzero(np.isfinite(outcome))
    rows = rows[:: 1 + len(rows) // 100_000]
    return rows[np.argsort(outcome[rows], kind="stable")][:: 1 + len(rows) // size]


def _off_scale(values: dict[Hashable, np.ndarray], outcome: np.ndarray) -> list[Hashable]:
    """The columns whose median is well outside the outcomes' range, and of another size."""
    rows, found = _sample(outcome, 100_000), []
    for name, own in values.items():
        x, y = (side[rows][np.isfinite(own[rows])] for side in (own, outcome))
        if len(y) < 10 or not y.any() or not x.any():  # to forecast zero is a usual benchmark
            continue
        (low, high), typical = np.quantile(y, [0.01, 0.99]), np.median(x)
        size = np.median(np.abs(y[y != 0]))
        is_outside = max(low - typical, typical - high) > (high - low) / 2
        if is_outside and not size / 3 <= abs(typical) <= 3 * size:
            found.append(name)
    return found


def _is_only_biased(values: np.ndarray, outcome: np.ndarray) -> bool:
    """Whether a column moves with the outcome, and by about as much."""
    rows = _sample(np.where(np.isfinite(values), outcome, np.nan), 10_000)
    x, y = pd.Series(values[rows]), pd.Series(outcome[rows])
    return bool(0 < y.std() / 3 < x.std() < 3 * y.std() and x.rank().corr(y.rank()) > 0.3)


def _derived(values: dict[Hashable, np.ndarray], outcome: np.ndarray) -> dict[Hashable, Reason]:
    """The columns that are another's error, in any of its usual forms."""
    rows, names = _sample(outcome, 64), list(values)[:200]
    if len(rows) < 8 or len(names) < 2 or not np.ptp(outcome[rows]):
        return {}
    y, x = outcome[rows], np.array([values[name][rows] for name in names])
    with np.errstate(all="ignore"):
        e, share, either = y - x, (y - x) / y, 2 * np.abs(y - x) / (np.abs(y) + np.abs(x))
        shares = [share, -share, np.abs(share), either, x / y, y / x, 1 - np.abs(share)]
        forms = np.array([e, -e, np.abs(e), e**2, *shares, *(100 * own for own in shares)])
    telling = np.isfinite(forms) & (x != 0) & (y != 0)
    distance = np.median(np.nan_to_num(np.abs(e), nan=np.inf), axis=1)
    doubt = [(named(name, ERROR), distance[number]) for number, name in enumerate(names)]

    found: dict[Hashable, Reason] = {}
    for number in sorted(range(len(names)), key=doubt.__getitem__, reverse=True):
        own = x[number]
        if len(np.unique(own[np.isfinite(own)])) < 5:
            continue
        tolerance = 0.02 * min(_usual_size(own), _usual_size(e[number]))
        counts = telling & np.isfinite(own)
        with np.errstate(invalid="ignore"):
            agrees = (counts & (np.abs(forms - own) <= tolerance + 1e-4 * np.abs(own))).sum(axis=2)
        fits = ((agrees >= 8) & (agrees >= 0.95 * counts.sum(axis=2))).any(axis=0)
        # Each of a forecast and its error is the outcome less the other, so one must stay.
        if bases := [names[i] for i in np.flatnonzero(fits) if doubt[i] < doubt[number]]:
            found[names[number]] = NotForecast.FORECAST_ERROR.with_details(forecast=bases[0])
    return found


def _usual_size(values: np.ndarray) -> float:
    """By the median, so that one large series does not make all the others look alike."""
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.median(sizes)) if len(sizes) else 0


def _warn_if_off_scale(schema: Schema) -> None:
    values = {name: schema.table.rough_numbers(name) for name in schema.columns}
    off, outcome = _off_scale(values, schema.outcome_values()), schema.options.outcome
    if len(off) == len(values) and not schema.options.wants_categories:
        warn(no_forecast_on_outcome_scale(outcome))


def _warn_of_lookalikes(table: Table, skipped: dict[Hashable, Reason], outcome: np.ndarray) -> None:
    """Warn of each column that was passed over for its name, but follows the outcome."""
    for name, why in skipped.items():
        lone_bound = why == NotForecast.BOUNDS and not _has_companion(name, list(table.columns))
        if why != NotForecast.NAMED_LIKE_DATES and not lone_bound:
            continue
        values = table.rough_numbers(name)
        both = np.isfinite(values) & np.isfinite(outcome)
        x, y = values[both], outcome[both]
        if len(x) < 3 or not np.diff(x).min() < 0 < np.diff(x).max():
            continue
        near = np.abs(x - y).mean() < (3 if (x % 1).any() else 0.7) * np.abs(y - y.mean()).mean()
        if near:
            warn(passed_over_column_looks_like_forecast(name, why))


def _has_companion(bound: Hashable, names: list[Hashable]) -> bool:
    """Whether the bound's own forecast, or another bound of it, is there too."""
    stem = BOUND.sub("", str(bound))
    return any(BOUND.sub("", str(name)) == stem for name in names if name != bound)
