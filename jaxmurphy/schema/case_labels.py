"""Each case's weight, groups, period, origin, lead and series, and whether those agree."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import label_text
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.calendar import are_period_codes, on_one_scale
from jaxmurphy.cases.data_model import Cases, LabelColumn, Timing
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
from jaxmurphy.schema.column_patterns import FIRST_TARGET, LEVEL, ORIGIN, STEP, named
from jaxmurphy.schema.distribution_columns import read_levels
from jaxmurphy.schema.join_keys import Keys, first_rows
from jaxmurphy.schema.roles import Schema


def labelled(cases: Cases, schema: Schema, positions: np.ndarray) -> Cases:
    """The cases with the labels of the rows at these positions."""
    options = schema.options
    numbers = [*schema.forecast_columns(), *schema.outputs, options.model, options.part]
    kept = [x for x in schema.table.columns if x not in numbers or x in schema.known_keys()]
    rows = schema.table.only(kept).take(positions)
    if options.weights is not None:
        weights = rows.numbers(options.weights)
        bad = ~(weights >= 0) | np.isinf(weights)
        rows.refuse(options.weights, bad, "is not a weight: a number, 0 or more")
        cases = cases.weighted(weights)
    groups = {
        x: pd.Series(read_levels(rows, x)) if x == schema.level_group() else rows.group_labels(x)
        for x in options.groups or []
    }
    labels = _label_columns(schema, rows)
    _warn_of_contradictions(rows, labels)
    timing = Timing(
        horizon=schema.horizon,
        one_window=schema.one_window or "",
        is_like_a_holdout=schema.is_like_a_holdout,
        origin_is_first_target=named(options.origin, FIRST_TARGET),
    )
    cases = replace(cases, label_columns=labels, timing=timing)
    if options.time is not None:
        return cases.arranged(rows.times(options.time), groups)
    if options.cluster is None and (options.origin is None or not options.recognise):
        others = [x for x in kept if x not in (options.outcome, *groups)]
        _warn_of_dates(rows, others, list(groups.values()))
    return cases.arranged(None, groups)


def _label_columns(schema: Schema, rows: Table) -> dict[str, LabelColumn]:
    options, found = schema.options, {}
    for role, name in ("origin", options.origin), ("target", schema.target):
        if name is None:
            continue
        try:
            found[role] = LabelColumn(name, rows.times(name))
        except InputError as error:
            if role == "origin" and schema.given.origin is not None:
                raise
            if role == "origin":
                warn(origin_column_unreadable(name, str(error)))
    for role, name in ("lead", options.lead), ("quantity", rows.first(schema.layout.quantity)):
        if name is not None:
            found[role] = LabelColumn(name, rows.labels(name))
    if options.cluster is not None:
        found["cluster"] = LabelColumn(options.cluster, rows.group_labels(options.cluster))
    others = [x for x in options.identifying() if x not in (options.time, options.lead)]
    others = [name for name in others if not named(name, STEP, LEVEL, ORIGIN)]
    own = options.series or []
    if options.origin is None and len(own) > 1:  # so that the columns' order counts for nothing
        own = sorted(own, key=lambda name: sorted(map(str, rows.coded(name).distinct)))
    if names := list(dict.fromkeys([*others, *own])):
        found["series"] = _series(rows, names)
    return found


def _series(rows: Table, names: list[Hashable]) -> LabelColumn:
    number = Keys(rows).cases(names)
    examples = first_rows(number)
    columns = [rows.labels(name).iloc[examples].tolist() for name in names]
    labels = pd.Categorical([", ".join(map(str, row)) for row in zip(*columns, strict=True)])
    return LabelColumn('", "'.join(map(str, names)), pd.Series(labels.take(number), copy=False))


def _warn_of_contradictions(rows: Table, labels: dict[str, LabelColumn]) -> None:
    """A target comes after its origin, and by about as much in all the rows of one lead."""
    origin, target, lead = (labels.get(role) for role in ("origin", "target", "lead"))
    if not (origin and target) or not _have_distances(origin.values, target.values):
        return
    dated = target.values.dtype.kind == "M"
    unit = pd.Timedelta(days=1) if dated else 1
    gap = (target.values - origin.values) / unit
    if lead is None:
        odd = (gap < 0).to_numpy() & ((gap < 0).mean() > 0.9)
    else:
        quantity = [labels["quantity"].values.to_numpy()] if "quantity" in labels else []
        usual = gap.groupby([lead.values.to_numpy(), *quantity]).transform("median")
        off, times = (gap - usual).abs(), target.values.drop_duplicates().sort_values()
        least = times.diff().min() / unit
        # Months and working days differ in length, by up to a few days.
        allowed = max(least / 2, min(3 * off.quantile(0.9), 4) if dated else 0)
        odd = (off > allowed).to_numpy()
    if odd.any():
        row = int(np.argmax(odd))
        shown = [x for x in (origin, lead, target) if x]
        cells = {x.name: label_text(x.values.iloc[row]) for x in shown}
        count, place = int(odd.sum()), rows.places.describe(row)
        if lead is None:
            warn(targets_precede_origins(count, target.name, place, cells))
        else:
            warn(targets_contradict_leads(count, lead.name, target.name, place, cells))


def _have_distances(origins: pd.Series, targets: pd.Series) -> bool:
    """Not if the origins are merely numbered, nor if the times are codes such as 202301."""
    kinds = {origins.dtype.kind, targets.dtype.kind}
    if not kinds <= set("iuf"):
        return kinds == {"M"}
    return on_one_scale(origins.to_numpy(), targets.to_numpy()) and not are_period_codes(targets)


def _warn_of_dates(table: Table, others: list[Hashable], groups: list[pd.Series]) -> None:
    """Without a time column, rows count as periods in order. Say so if dates suggest otherwise."""
    labels = {name: table.labels(name) for name in others if holds_dates(table, name)}
    name = max(labels, key=lambda x: labels[x].nunique(), default=None)
    if name is None or labels[name].nunique() < 2:
        return
    if pd.concat([labels[name], *groups], axis=1).dropna().duplicated().any():
        warn(dates_repeat_without_time(name))
        return
    with suppress(InputError):
        times = table.times(name)
        within = times.groupby(groups or 0 * times.index, observed=True)
        if not (within.is_monotonic_increasing.all() or within.is_monotonic_decreasing.all()):
            warn(rows_not_in_date_order(name))
