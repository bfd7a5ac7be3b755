"""Choosing the columns on which the forecasts are joined with a second table of outcomes."""

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.io.table import Table, find_matching_names
from jaxmurphy.messages.column_reasons import RoleReason
from jaxmurphy.messages.join_messages import (
    latest_outcome_vintage_taken,
    outcomes_matched_on_origin,
)
from jaxmurphy.schema.column_kinds import (
    could_be_forecast,
    find_non_forecasts,
    holds_dates,
    holds_text,
)
from jaxmurphy.schema.column_patterns import LEAD, ORIGIN, TARGET, VINTAGE, is_named_like
from jaxmurphy.schema.detection.target_times import add_target_from_lead, list_outcome_times
from jaxmurphy.schema.join_keys import SAME_VALUE_RTOL, Keys, varies_within
from jaxmurphy.schema.join_outcomes import Join, JoinKeys, count_shared_labels
from jaxmurphy.schema.roles import Schema


def list_varying_labels(table: Table, taken: list[Hashable | None]) -> list[Hashable]:
    """Return the columns that could tell a table's rows apart: labels that are not constant."""
    free = table.without(taken).columns
    labels = [name for name in free if not could_be_forecast(table, name) or name in table.index]
    return [name for name in labels if len(table) < 2 or table.distinct(name).size > 1]


def pair_columns_by_name(schema: Schema) -> JoinKeys:
    """Map each column of the forecasts' table to its namesake in the outcomes', for joining them.

    Columns that cannot identify a row are left out: those of the forecasts, models, weights, levels
    and the outcome, and an unnamed index.
    """
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    assert outcomes is not None
    not_keys = [options.model, options.value, options.weights, options.part]
    not_keys += schema.forecast_columns()
    if options.model is None:
        for pattern in options.forecasts or []:
            not_keys += find_matching_names(table.columns, pattern)
    pairs = {}
    for name in table.columns:
        if name in not_keys or str(name).startswith("(index"):
            continue
        partner = outcomes.find(name)
        if partner not in (None, options.outcome):
            pairs[name] = partner
    return pairs


def match_by_labels(schema: Schema) -> Schema:
    """Choose the columns on which to join the forecasts with a separate table of outcomes.

    The join is on the series and the time that is forecast, whatever each table calls those, and is
    stored in the returned schema. The join columns start as the user's `on` and the columns that
    share a name. A time and any series are then added by their values. Last, columns that only say
    when something was issued are dropped if the outcomes do not need them.
    """
    outcomes, options = schema.outcomes, schema.options
    if outcomes is None or schema.join is not None:
        return schema
    given = {
        schema.table.resolve(left): outcomes.resolve(right)
        for left, right in dict(options.on or {}).items()
    }
    by_name = pair_columns_by_name(schema)
    on = {left: right for left, right in by_name.items() if right not in given.values()} | given

    schema, on = _add_time_key(schema, on, given)
    if _is_ambiguous(schema, on):
        on |= _pair_series_by_values(schema, on)
    else:
        on |= _pair_single_series(schema, on)
    if not on:
        raise _build_no_keys_error(schema)

    essential = _select_essential_keys(schema, on, given) if schema.target in on else on
    schema, on = _keep_latest_vintages(schema, on, essential)
    for name in [key for key in on if key not in essential]:
        fewer_keys = {left: right for left, right in on.items() if left != name}
        if not _is_ambiguous(schema, fewer_keys):
            reason = RoleReason.OUTCOME_DOES_NOT_VARY
            schema = schema.with_source_role(outcomes, [on[name]], "ignored", reason)
            on = fewer_keys
    assert schema.outcomes is not None
    time = schema.target if schema.target in on else None
    return replace(schema, join=Join(schema.table, schema.outcomes, options.outcome, on, time))


def _add_time_key(schema: Schema, on: JoinKeys, given: JoinKeys) -> tuple[Schema, JoinKeys]:
    """Add the time that is forecast (the target) to the columns that join forecasts to outcomes.

    `on` maps the forecasts' join columns to the outcomes'. Its entries in `given` are the user's,
    and always stay. The result is the updated schema and mapping.

    Forecasts without a target get one from when they were made plus how far ahead they look, unless
    the outcomes too are listed by when the forecast was made.
    """
    origin, lead = schema.options.origin, schema.options.lead
    on = dict(on)
    if origin in on and origin not in given and _outcome_time_is_named_as_origin(schema, on):
        del on[origin]
    origin_is_certain = schema.given.origin is not None or schema.sources.hub is not None
    joins_on_origin = origin in given or (origin in on and (lead in on or not origin_is_certain))
    if schema.target is None:
        if origin is not None and lead is not None and not joins_on_origin:
            on.pop(origin, None)
            return add_target_from_lead(schema, on)
    elif schema.target not in on and _is_ambiguous(
        schema, _select_essential_keys(schema, on, given)
    ):
        on |= _pair_columns_by_values(schema, [schema.target], list_outcome_times(schema, on))
    return schema, on


def _outcome_time_is_named_as_origin(schema: Schema, on: JoinKeys) -> bool:
    """Return whether the outcomes' only time merely shares its name with the forecasts' origin.

    For example, "date" may be when a forecast was made in one table, and when an outcome happened
    in the other. That shows when one outcome would have to serve several targets or leads. If it
    does not show but is still likely, there is a warning.
    """
    origin, lead, target = schema.options.origin, schema.options.lead, schema.target
    if target in on or lead in on or (target is None and lead is None):
        return False
    if list_outcome_times(schema, on):
        return False
    keys = Keys(schema.table, np.zeros(len(schema.table), np.int64))
    target_or_lead = lead if target is None else target
    if varies_within(keys.number_cases(list(on)), keys.encode_column(target_or_lead)).any():
        return True
    if target is not None and not is_named_like(origin, ORIGIN):
        warn(outcomes_matched_on_origin(origin, target, on[origin]))
    return False


def check_times_are_targets(schema: Schema) -> Schema:
    """Test whether the forecasts' only times say when they were made, and not what they are for.

    With one column of times and one of leads (how far ahead), either reading is possible. The join
    with the outcomes is tried again at each time plus its lead. The schema of that join is returned
    if it cuts the best forecast's error by over 30%, and otherwise the schema is unchanged.
    """
    options, join, time = schema.options, schema.join, schema.target
    if join is None or join.time is None or options.origin is not None or options.lead is None:
        return schema
    is_certain = schema.given.time is not None or schema.given.on or is_named_like(time, TARGET)
    if is_certain or options.lead in join.on or not options.recognise:
        return schema
    reason = RoleReason.FITS_LATER_OUTCOMES.with_details(lead=options.lead)
    with suppress(InputError):
        # The trial has a list of notes of its own, so that it leaves none behind if it loses.
        trial = replace(schema, table=replace(schema.table, notes=[]), target=None, join=None)
        trial = match_by_labels(trial.with_roles(reason, origin=time))
        error_as_origins = _compute_least_error(trial, join.outcome_values)
        error_as_targets = _compute_least_error(schema, trial.outcome_values())
        if error_as_origins < 0.7 * error_as_targets:
            trial.table.notes[:0] = schema.table.notes
            return trial
    return schema


def _compute_least_error(schema: Schema, rival_outcomes: np.ndarray) -> float:
    """Return the least mean absolute error of any column of forecasts, under the schema's join.

    `rival_outcomes` are the rows' outcomes under another way of joining the tables. Rows in which
    they are NaN do not count, so that the two joins can be compared. The result is NaN if fewer
    than 30 rows count.
    """
    table = schema.table
    outcomes = np.where(np.isnan(rival_outcomes), np.nan, schema.outcome_values())
    candidates = schema.forecast_columns() or schema.free_columns()
    numeric = [name for name in candidates if could_be_forecast(table, name)]
    errors = pd.DataFrame(
        {name: np.abs(table.lenient_numbers(name) - outcomes) for name in numeric}
    )
    return float(errors.mean().min()) if len(errors.dropna(how="all")) >= 30 else math.nan


def check_join(schema: Schema) -> Schema:
    """Raise if the join is faulty, or if `on` was given without a table of outcomes.

    This is checked during detection, since the later steps judge columns by the joined outcomes.
    """
    if schema.join is not None:
        schema.join.check_matches()
    elif schema.options.on:
        raise InputError(f"{option('on')} says how to match a second table of outcomes: give one.")
    return schema


def _select_essential_keys(schema: Schema, on: JoinKeys, given: JoinKeys) -> JoinKeys:
    """Return the join columns `on` without those that only say when something was issued.

    Those hold when a forecast was made, how far ahead it looks, or when an outcome was published.
    Columns that the user named (`given`), and that of the time that is forecast, always stay.
    """
    essential = {}
    for left, right in on.items():
        has_issue_role = left in (schema.options.origin, schema.options.lead)
        is_about_issue = has_issue_role or is_named_like(left, ORIGIN, LEAD, VINTAGE)
        if left in given or left == schema.target or not is_about_issue:
            essential[left] = right
    return essential


def _number_outcome_cases(outcomes: Table, on: JoinKeys) -> np.ndarray:
    """Number the rows of `outcomes`, alike where they agree in the join columns `on.values()`."""
    return Keys(outcomes).number_cases(list(on.values()))


def _is_ambiguous(schema: Schema, on: JoinKeys) -> bool:
    """Return whether joining on the columns `on` could give one forecast two different outcomes.

    That is so if there are no such columns, or if rows of the outcomes' table agree in all of them
    but differ in their value.
    """
    assert schema.outcomes is not None
    values = schema.outcomes.lenient_numbers(schema.options.outcome)
    if not on:
        return True
    case_numbers = _number_outcome_cases(schema.outcomes, on)
    return bool(varies_within(case_numbers, values, SAME_VALUE_RTOL).any())


def _pair_columns_by_values(
    schema: Schema, forecast_columns: list[Hashable], outcome_columns: list[Hashable]
) -> JoinKeys:
    """Find join columns by their contents, as a map from the forecasts' columns to the outcomes'.

    Two columns are paired if at least half of the smaller set of labels is in the larger too.

    The target time is paired whatever its values, if the outcomes offer just one column for it.

    Raises:
        InputError: if a column has more than one such partner.
    """
    table, outcomes = schema.table, schema.outcomes
    assert outcomes is not None
    pairs = []
    for left, right in product(forecast_columns, outcome_columns):
        shared_count, left_count, right_count = count_shared_labels(table, left, outcomes, right)
        is_only_time = left == schema.target and len(outcome_columns) == 1
        if 2 * shared_count >= min(left_count, right_count) or is_only_time:
            pairs.append((left, right))
    for left, right in pairs:
        rivals = [f"{x}={y}" for x, y in pairs if x == left or y == right]
        if len(rivals) > 1:
            raise InputError(
                f"{table.name} could be matched with {outcomes.name} on any of {quoted(rivals)}. "
                f"Say which with {option('on')}."
            ).suggesting("--on", rivals[0])
    return dict(pairs)


def _pair_series_by_values(schema: Schema, on: JoinKeys) -> JoinKeys:
    """Find join columns that hold the same series under two names, such as "shop" and "store".

    `on` has the join columns so far, and the result maps further columns of the forecasts to the
    outcomes'. If the forecasts do not state the time that they are for, their column of how far
    ahead they look is paired with the outcomes' in the same way.
    """
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    assert outcomes is not None
    labels = [name for name in schema.free_columns() if name not in on]
    if options.model is None:  # in a wide table, some free columns are the forecasts
        labels = list(find_non_forecasts(table, labels, schema.known_keys()))
    labels += options.series or []
    labels += [name for name in [*(options.groups or []), options.cluster] if name is not None]
    forecast_labels = [
        name
        for name in dict.fromkeys(labels)
        if name not in on and not table.is_fractional(name) and not holds_dates(table, name)
    ]
    case_numbers = _number_outcome_cases(outcomes, on)
    outcome_keys = Keys(outcomes)
    outcome_labels = [
        name
        for name in outcomes.without([options.outcome, *on.values()]).columns
        if not outcomes.is_fractional(name)
        and not is_named_like(name, VINTAGE, LEAD)
        and varies_within(case_numbers, outcome_keys.encode_column(name)).any()
        and not holds_dates(outcomes, name)
    ]
    pairs = _pair_columns_by_values(schema, forecast_labels, outcome_labels)
    if options.lead is None or options.lead in on or schema.target is not None:
        return pairs
    outcome_leads = [x for x in outcomes.columns if is_named_like(x, LEAD) and x not in on.values()]
    return pairs | _pair_columns_by_values(schema, [options.lead], outcome_leads)


def _pair_single_series(schema: Schema, on: JoinKeys) -> JoinKeys:
    """Find a further join column if the outcomes are of just one of the forecasts' several series.

    `on` has the join columns so far. The result maps a text column that varies in the forecasts to
    one that is constant in the outcomes, or is empty. Without that pair, the one series' outcomes
    would be matched with every series.
    """
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    assert outcomes is not None
    unpaired = outcomes.without(on.values()).columns
    constant_labels = [name for name in unpaired if _count_text_labels(outcomes, name) == 1]
    if not constant_labels:
        return {}
    candidates = [*schema.free_columns(), *(options.series or []), *(options.groups or [])]
    varying_labels = [x for x in candidates if x not in on and _count_text_labels(table, x) > 1]
    return _pair_columns_by_values(schema, varying_labels, constant_labels)


def _count_text_labels(table: Table, name: Hashable) -> int:
    """Return the number of distinct labels in a column of text, or 0 for any other column."""
    return table.distinct(name).size if holds_text(table, name) else 0


def _keep_latest_vintages(
    schema: Schema, on: JoinKeys, essential: JoinKeys
) -> tuple[Schema, JoinKeys]:
    """Where an outcome was published several times (in vintages), keep only its latest value.

    `on` maps the forecasts' join columns to the outcomes', and `essential` is those of them that
    say what is forecast. The result is the schema without the older rows, and `on` without the
    vintage.

    Nothing changes if the `essential` columns already give each forecast one outcome. Nor does it
    if the forecasts have a vintage too, by which over 90% of them find an outcome.
    """
    table, outcomes = schema.table, schema.outcomes
    assert outcomes is not None
    vintages = [
        x for x in outcomes.columns if is_named_like(x, VINTAGE) and x not in essential.values()
    ]
    if not vintages or not _is_ambiguous(schema, essential):
        return schema, on
    vintage = vintages[0]
    if vintage in on.values():
        forecast_cases, outcome_cases = Join(
            table, outcomes, schema.options.outcome, on
        ).case_numbers
        if np.isin(forecast_cases, outcome_cases).mean() > 0.9:
            return schema, on
    with suppress(InputError):  # the vintages may be no times
        ranks = pd.factorize(outcomes.times(vintage), sort=True)[0]
        is_blank = np.isnan(outcomes.lenient_numbers(schema.options.outcome))
        ranks = pd.Series(np.where(is_blank, -1, ranks))
        latest_ranks = ranks.groupby(_number_outcome_cases(outcomes, essential)).transform("max")
        is_latest = ranks == latest_ranks
        if not is_latest.all():
            schema.add_note(latest_outcome_vintage_taken(outcomes.name, vintage))
            schema = schema.with_source_role(
                outcomes, [vintage], "ignored", RoleReason.LATEST_VINTAGE
            )
            schema = replace(schema, outcomes=outcomes.take(np.flatnonzero(is_latest)))
            on = {left: right for left, right in on.items() if right != vintage}
    return schema, on


def _build_no_keys_error(schema: Schema) -> InputError:
    """Return the error for tables with nothing to be joined on, with a likely value of `on`."""
    table, outcomes, options = schema.table, schema.outcomes, schema.options
    assert outcomes is not None
    forecast_labels = list_varying_labels(table, [options.model, options.part])
    outcome_labels = list_varying_labels(outcomes, [options.outcome])
    forecast_dates = [name for name in forecast_labels if holds_dates(table, name)]
    outcome_dates = [name for name in outcome_labels if holds_dates(outcomes, name)]
    example = (
        f"{forecast_dates[0]}={outcome_dates[0]}" if forecast_dates and outcome_dates else "row"
    )
    return InputError(
        f"{table.name} and {outcomes.name} have no column in common to match on. Pair one of "
        f"{quoted(forecast_labels)} with one of {quoted(outcome_labels)} by {option('on')}, or "
        "give --on row to match the rows in order."
    ).suggesting("--on", example)
