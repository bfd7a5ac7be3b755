"""Each case's weight, groups, period, origin, lead and series, and whether those agree."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import label_text
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.calendar import are_period_codes, share_time_axis
from jaxmurphy.cases.data_model import Cases, LabelColumn, Timing
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table
from jaxmurphy.messages.column_messages import (
    dates_repeat_without_time,
    origin_column_unreadable,
    rows_not_in_date_order,
    targets_contradict_leads,
    targets_precede_origins,
)
from jaxmurphy.schema.column_kinds import holds_dates
from jaxmurphy.schema.column_patterns import FIRST_TARGET, LEAD, LEVEL, ORIGIN, is_named_like
from jaxmurphy.schema.distribution_columns import read_levels
from jaxmurphy.schema.join_keys import Keys, find_first_rows
from jaxmurphy.schema.roles import Schema


def attach_labels(cases: Cases, schema: Schema, label_rows: np.ndarray) -> Cases:
    """Return the cases with their weights, groups, periods and other labels.

    `label_rows` gives, for each case, the row of the schema's table to read those from.
    """
    options = schema.options
    not_labels = [*schema.forecast_columns(), *schema.model_outputs, options.model, options.part]
    columns = [x for x in schema.table.columns if x not in not_labels or x in schema.known_keys()]
    table = schema.table.only(columns).take(label_rows)
    if options.weights is not None:
        weights = table.numbers(options.weights)
        is_invalid = ~(weights >= 0) | np.isinf(weights)
        table.refuse(options.weights, is_invalid, "is not a weight: a number, 0 or more")
        cases = cases.with_weights(weights)
    groups = {}
    for name in options.groups or []:
        is_level = name == schema.level_group()
        groups[name] = pd.Series(read_levels(table, name)) if is_level else table.group_labels(name)
    labels = _read_label_columns(schema, table)
    _warn_of_contradictory_times(table, labels)
    timing = Timing(
        horizon=schema.horizon,
        one_window=schema.one_window,
        is_like_a_holdout=schema.is_like_a_holdout,
        origin_is_first_target=is_named_like(options.origin, FIRST_TARGET),
    )
    cases = replace(cases, label_columns=labels, timing=timing)
    if options.time is not None:
        return cases.with_periods_and_groups(table.times(options.time), groups)
    if options.cluster is None and (options.origin is None or not options.recognise):
        other_columns = [name for name in columns if name not in (options.outcome, *groups)]
        _warn_of_unused_dates(table, other_columns, list(groups.values()))
    return cases.with_periods_and_groups(None, groups)


def _read_label_columns(schema: Schema, table: Table) -> dict[str, LabelColumn]:
    """Read the columns that describe each forecast, from a `table` with a row for each case.

    The result's keys are "origin" (when the forecast was made), "target" (the time that it is for),
    "lead" (how far ahead), "quantity" (what is measured), "cluster" (its independent unit) and
    "series" (such as a shop). A key is absent if no column holds it.

    A target or a detected origin is also left out if its cells are not all times, with a warning
    for the origin. For an origin that the user named, that is an error.
    """
    options = schema.options
    labels = {}
    if options.origin is not None:
        try:
            labels["origin"] = LabelColumn(options.origin, table.times(options.origin))
        except InputError as error:
            if schema.given.origin is not None:
                raise
            warn(origin_column_unreadable(options.origin, str(error)))
    if schema.target is not None:
        with suppress(InputError):
            labels["target"] = LabelColumn(schema.target, table.times(schema.target))
    for role, name in ("lead", options.lead), ("quantity", table.first(schema.layout.quantity)):
        if name is not None:
            labels[role] = LabelColumn(name, table.labels(name))
    if options.cluster is not None:
        labels["cluster"] = LabelColumn(options.cluster, table.group_labels(options.cluster))
    series_columns = _list_series_columns(options, table)
    if series_columns:
        labels["series"] = _join_series_labels(table, series_columns)
    return labels


def _list_series_columns(options: ReadOptions, table: Table) -> list[Hashable]:
    """Return the columns whose labels together say which series, such as a shop, a row is of.

    First come the columns of the options `cluster` and `groups`, except for those that hold times,
    leads or quantile levels. Then come those of the option `series`.
    """
    grouping = [
        name
        for name in options.identifying()
        if name not in (options.time, options.lead) and not is_named_like(name, LEAD, LEVEL, ORIGIN)
    ]
    series = options.series or []
    if options.origin is None and len(series) > 1:  # so that the columns' order counts for nothing
        series = sorted(series, key=lambda name: sorted(map(str, table.coded(name).distinct)))
    return list(dict.fromkeys([*grouping, *series]))


def _join_series_labels(table: Table, names: list[Hashable]) -> LabelColumn:
    """Return one label for each row that joins its labels in these columns, as in "north, tea"."""
    series_numbers = Keys(table).number_cases(names)
    first_rows = find_first_rows(series_numbers)
    columns = [table.labels(name).iloc[first_rows].tolist() for name in names]
    series_names = pd.Categorical([", ".join(map(str, row)) for row in zip(*columns, strict=True)])
    joint_name = '", "'.join(map(str, names))  # messages add the outermost quotes
    return LabelColumn(joint_name, pd.Series(series_names.take(series_numbers), copy=False))


def _warn_of_contradictory_times(table: Table, labels: dict[str, LabelColumn]) -> None:
    """Warn if the times when forecasts were made and the times that they are for do not fit.

    `labels` holds those as "origin" and "target", and how far ahead each forecast looks as "lead".

    With leads, each target should lie about as far from its origin as others with that lead do.
    Without leads, it warns only if over 90% of targets precede their origins, as if swapped.
    """
    origin, target, lead = labels.get("origin"), labels.get("target"), labels.get("lead")
    if origin is None or target is None or not _can_subtract(origin.values, target.values):
        return
    unit = pd.Timedelta(days=1) if target.values.dtype.kind == "M" else 1
    gaps = (target.values - origin.values) / unit
    if lead is None:
        is_odd = (gaps < 0).to_numpy() & ((gaps < 0).mean() > 0.9)
    else:
        is_odd = _mark_unusual_gaps(gaps, unit, labels)
    if not is_odd.any():
        return
    row = int(np.argmax(is_odd))
    place = table.places.describe(row)
    cells = {x.name: label_text(x.values.iloc[row]) for x in (origin, lead, target) if x}
    if lead is None:
        warn(targets_precede_origins(int(is_odd.sum()), target.name, place, cells))
    else:
        warn(targets_contradict_leads(int(is_odd.sum()), lead.name, target.name, place, cells))


def _mark_unusual_gaps(
    gaps: pd.Series, unit: pd.Timedelta | int, labels: dict[str, LabelColumn]
) -> np.ndarray:
    """Mark the forecasts whose dates disagree with their lead, which is how far ahead they look.

    A gap is the time from when a forecast was made to the target time that it is for. It is marked
    if it is far from the median gap of forecasts with the same lead and quantity in `labels`.

    The `gaps` are in `unit`s. Far means over half the shortest step between two targets. Dates may
    be off by up to four days if that is common, since months and working days differ in length.
    """
    grouping = [labels[role].values.to_numpy() for role in ("lead", "quantity") if role in labels]
    deviations = (gaps - gaps.groupby(grouping).transform("median")).abs()
    targets = labels["target"].values
    shortest_step = targets.drop_duplicates().sort_values().diff().min() / unit
    calendar_slack = min(3 * deviations.quantile(0.9), 4) if targets.dtype.kind == "M" else 0
    return (deviations > max(shortest_step / 2, calendar_slack)).to_numpy()


def _can_subtract(origins: pd.Series, targets: pd.Series) -> bool:
    """Return whether a target less its origin is a meaningful distance.

    It is for two dates, and for numbers on one scale. It is not if the origins are merely numbered
    as folds are, nor if the times are codes such as 202301.
    """
    kinds = {origins.dtype.kind, targets.dtype.kind}
    if not kinds <= set("iuf"):
        return kinds == {"M"}
    return share_time_axis(origins.to_numpy(), targets.to_numpy()) and not are_period_codes(targets)


def _warn_of_unused_dates(table: Table, columns: list[Hashable], groups: list[pd.Series]) -> None:
    """Warn if dates contradict what is assumed without a time column: each row is the next period.

    It checks the column of dates with the most distinct values. Within each group, those should
    neither repeat nor be out of order.
    """
    dates = {name: table.labels(name) for name in columns if holds_dates(table, name)}
    finest = max(dates, key=lambda name: dates[name].nunique(), default=None)
    if finest is None or dates[finest].nunique() < 2:
        return
    if pd.concat([dates[finest], *groups], axis=1).dropna().duplicated().any():
        warn(dates_repeat_without_time(finest))
        return
    with suppress(InputError):
        times = table.times(finest)
        one_group = 0 * times.index
        by_group = times.groupby(groups or one_group, observed=True)
        if not (by_group.is_monotonic_increasing.all() or by_group.is_monotonic_decreasing.all()):
            warn(rows_not_in_date_order(finest))
