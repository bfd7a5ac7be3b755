"""What sort of thing a column holds, judged by its name and its values together."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain, combinations

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import quoted
from jaxmurphy.errors import InputError
from jaxmurphy.functionals.sets import LEVEL_ROUNDING
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.table import Table, cache_per_column
from jaxmurphy.messages.column_messages import columns_not_forecasts, forecasts_can_be_named
from jaxmurphy.messages.column_reasons import NotForecast, Reason
from jaxmurphy.schema.column_patterns import (
    BOUND,
    COORDINATE,
    FLAG,
    IDENTIFIER,
    LEAD,
    MEDIAN,
    ORIGIN,
    PROPHET_COMPONENT,
    TARGET,
    TIME,
    is_named_like,
    parse_quantile_name,
)
from jaxmurphy.schema.distribution_columns import group_by_quantile_stem
from jaxmurphy.schema.join_keys import Keys


@cache_per_column
def why_not_a_forecast(table: Table, name: Hashable) -> NotForecast | None:
    """Return what a column holds in place of forecasts, or None if it could hold forecasts.

    Only the column's own name and values count here. `find_non_forecasts` also weighs the others.
    """
    column = table.lenient_values(name)
    if column.dtype.kind == "m":
        has_split_seconds = (column.dt.total_seconds().to_numpy(float) % 1 > 0).any()
        return NotForecast.TIMINGS if has_split_seconds else NotForecast.LEADS
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return NotForecast.DATES
    values = column.dropna() if column.hasnans else column
    if values.empty:
        return NotForecast.EMPTY
    if column.dtype.kind not in "biuf":
        return _classify_text(name, values)
    if is_named_like(name, TIME):
        return NotForecast.NAMED_LIKE_DATES
    if is_named_like(name, COORDINATE) and values.nunique() <= len(values) / 2:
        return NotForecast.COORDINATES
    if table.is_fractional(name):
        return None
    if column.dtype.kind == "b" or (is_named_like(name, FLAG) and values.isin([0, 1]).all()):
        return NotForecast.YES_OR_NO
    return _classify_whole_numbers(name, values.to_numpy(float))


def _classify_text(name: Hashable, values: pd.Series) -> NotForecast | None:
    """Return whether a column that is not numeric holds dates or text, or None if mostly numbers.

    Mostly numbers means a forecast with a dirty cell, which must raise an error and not vanish.
    """
    first_values = values.head(1000).astype(object)
    if first_values.infer_objects().dtype.kind == "M":
        return NotForecast.DATES
    is_categorical = isinstance(values.dtype, pd.CategoricalDtype)
    is_label = is_categorical or is_named_like(name, IDENTIFIER, LEAD)
    if not is_label and pd.to_numeric(first_values, errors="coerce").notna().mean() >= 0.5:
        return None
    return NotForecast.DATES if looks_like_dates(values.head(5000)) else NotForecast.TEXT


def _classify_whole_numbers(name: Hashable, values: np.ndarray) -> NotForecast | None:
    """Return which kind of label a column of whole numbers is, or None if it may be a forecast."""
    low, high = values.min(), values.max()
    if is_named_like(name, ORIGIN):
        return NotForecast.ORIGINS
    holds_years = str(name).lower().endswith("_year") and 1800 < low <= high < 2200
    if is_named_like(name, TARGET) or holds_years:
        return NotForecast.NAMED_LIKE_DATES
    if is_named_like(name, LEAD):
        return NotForecast.LEADS
    if str(name).lower() in ("h", "fh") and low in (0, 1):
        # Leads leave no gaps, and each of them comes about as often as any other.
        counts = np.unique(values, return_counts=True)[1]
        if len(counts) > high - low and counts.max() <= 2 * counts.min():
            return NotForecast.LEADS
    if is_named_like(name, IDENTIFIER):
        return NotForecast.IDENTIFIERS
    if len(values) > 4 and high - low + 1 == len(values) == len(np.unique(values)):
        return NotForecast.CONSECUTIVE_NUMBERS
    return NotForecast.DATES if _are_compact_dates(values) else None


def _are_compact_dates(values: np.ndarray) -> bool:
    """Return whether whole numbers are dates like 20201, 202001 or 20200131, in sorted order."""
    steps = np.diff(values)
    if len(values) < 8 or not steps.any() or (steps.min() < 0 < steps.max()):
        return False
    # For each spelling: what to divide by to get the year, the quarter or month, and its maximum.
    spellings = [(10, values % 10, 4), (100, values % 100, 12), (10**4, values // 100 % 100, 12)]
    for divisor, parts_of_year, last_part in spellings:
        years = values // divisor
        is_year = (years >= 1600) & (years < 2200)
        if np.all(is_year & (parts_of_year >= 1) & (parts_of_year <= last_part)):
            return True
    return False


def holds_dates(table: Table, name: Hashable) -> bool:
    """Return whether a column holds dates, or holds numbers and is named like dates."""
    kind = why_not_a_forecast(table, name)
    return kind is NotForecast.DATES or kind is NotForecast.NAMED_LIKE_DATES


def holds_text(table: Table, name: Hashable) -> bool:
    """Return whether a column holds text that is neither dates nor mostly numbers."""
    return why_not_a_forecast(table, name) is NotForecast.TEXT


def could_be_forecast(table: Table, name: Hashable) -> bool:
    """Return whether a column holds numbers that nothing marks as dates, leads or other labels."""
    return why_not_a_forecast(table, name) is None


def find_non_forecasts(
    table: Table,
    candidates: list[Hashable],
    keys: Sequence[Hashable] = (),
    level: float | None = None,
) -> dict[Hashable, Reason]:
    """Return the candidate columns that are not forecasts, each with the reason.

    Args:
        table: the table that has the columns.
        candidates: the columns that have no other role.
        keys: the columns that are known to tell rows apart, with the time first.
        level: the quantile level that is wanted, if one is. It is NaN if it differs by group.
    """
    reasons: dict[Hashable, Reason] = {}
    for name in candidates:
        kind = why_not_a_forecast(table, name)
        if kind is not None:
            reasons[name] = kind
        elif name in table.index:
            reasons[name] = NotForecast.INDEX
    if keys:
        numeric = [name for name in candidates if name not in reasons]
        for name in _find_series_numbers(table, numeric, list(reasons), keys):
            reasons[name] = NotForecast.SERIES_NUMBERS
    numeric = [name for name in candidates if name not in reasons]
    return reasons | _find_other_functionals(table, numeric, level)


def describe_passed_over(reasons: Mapping[Hashable, Reason]) -> list[Diagnostic]:
    """Return notes that tell the user which columns were not taken for forecasts, and why.

    `reasons` maps each such column to its reason. There is one note for each distinct reason, and a
    last one on how to name the forecasts instead.
    """
    columns_by_reason: dict[Reason, list[Hashable]] = {}
    for name, reason in reasons.items():
        columns_by_reason.setdefault(reason, []).append(name)
    notes = [columns_not_forecasts(names, reason) for reason, names in columns_by_reason.items()]
    return [*notes, forecasts_can_be_named()] if notes else []


def list_passed_over_notes(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """Return the texts of those diagnostics that say which columns were not taken for forecasts."""
    codes = columns_not_forecasts.code, forecasts_can_be_named.code
    return [diagnostic.text for diagnostic in diagnostics if diagnostic.code in codes]


def _find_series_numbers(
    table: Table, numeric: list[Hashable], non_forecasts: list[Hashable], known: Sequence[Hashable]
) -> list[Hashable]:
    """Return up to three of the `numeric` columns that number the series, as a store's number does.

    Such columns hold whole numbers, and are needed to tell rows apart besides the `known` keys and
    the labels among the `non_forecasts`. They take about as many values as one time has rows. At
    least one numeric column is always left to be a forecast.
    """
    whole_numbers = [name for name in numeric if not table.is_fractional(name)]
    if not whole_numbers or len(numeric) < 2:
        return []
    keys = Keys(table)
    labels = [*known, *(name for name in non_forecasts if not table.is_fractional(name))]
    most_rows_per_time = np.bincount(keys.encode_column(known[0])).max()
    if keys.number_cases(known).max() < 4 or keys.mark_repeated_rows(labels).mean() < 0.5:
        return []

    def take_few_values(names: Sequence[Hashable]) -> bool:
        """Return whether these columns have about as few combinations as one time has rows."""
        return bool(keys.number_cases(names).max() < 1.5 * most_rows_per_time)

    candidates = [name for name in whole_numbers if take_few_values([name])]
    choices = chain(
        combinations(candidates, 1),
        combinations(candidates[:6], 2),
        combinations(candidates[:6], 3),
    )
    for names in choices:
        tell_rows_apart = take_few_values(names) and not keys.has_repeats([*labels, *names])
        if tell_rows_apart and len(names) < len(numeric):
            return list(names)
    return []


def find_quantile_sets(table: Table, numeric: list[Hashable]) -> dict[Hashable, list[Hashable]]:
    """Find groups of two or more `numeric` columns that hold the quantiles of one model.

    The result is keyed by what their names share, as in {"ets": ["ets_q0.1", "ets_q0.9"]}.
    """
    return {
        stem: columns
        for stem, columns in group_by_quantile_stem(numeric).items()
        if len(columns) > 1 and _are_quantiles(table, columns)
    }


def _are_quantiles(table: Table, columns: list[Hashable]) -> bool:
    """Return whether columns with levels in their names are quantiles, and not like "ses-0.1".

    Names such as "ets-lo-80" or "ets_q0.1" settle it. Otherwise values must rise with the level.
    """
    names = map(str, columns)
    if all(BOUND.search(name) or re.search(r"(q|ql|quantile)\W?0?\.", name) for name in names):
        return True
    in_level_order = sorted(columns, key=_level_or_nan)
    rises = np.diff([table.lenient_numbers(name)[:1000] for name in in_level_order], axis=0)
    return bool(np.mean(rises < 0) < 0.05 and np.any(rises > 0))


def _level_or_nan(name: Hashable) -> float:
    """Return the quantile level that a column's name gives, or NaN if it gives none."""
    parsed = parse_quantile_name(name)
    return np.nan if parsed is None else parsed.level


def _find_other_functionals(
    table: Table, numeric: list[Hashable], level: float | None
) -> dict[Hashable, Reason]:
    """Return the numeric columns that forecast something other than what is wanted, with reasons.

    Usually those are the models' side outputs, such as "ets-lo-80" beside "ets". But if the
    quantile at `level` is wanted and some side outputs have that level, every other column is
    returned. Failing that, side outputs are kept if they are all the columns and share one suffix.

    Raises:
        InputError: if a quantile is wanted, and it is unclear which columns hold it.
    """
    side_outputs = _find_side_outputs(table, numeric, wants_quantile=level is not None)
    if level is None or not side_outputs:
        return side_outputs
    wanted = [name for name in side_outputs if abs(_level_or_nan(name) - level) < LEVEL_ROUNDING]
    if wanted:
        reason = NotForecast.OTHER_QUANTILE.with_details(level=level)
        return {name: reason for name in numeric if name not in wanted}
    suffixes = {_read_level_suffix(name) for name in side_outputs}
    if len(side_outputs) < len(numeric) or len(suffixes) > 1:
        raise InputError(
            f"columns such as {quoted(side_outputs, most=2)} seem to aim at different levels. "
            "Name the forecasts to compare."
        )
    return {}


def _find_side_outputs(
    table: Table, numeric: list[Hashable], wants_quantile: bool
) -> dict[Hashable, Reason]:
    """Return the bounds, medians, components and quantiles that accompany a point forecast."""
    in_quantile_sets = set(chain.from_iterable(find_quantile_sets(table, numeric).values()))
    has_other_columns = len(in_quantile_sets) < len(numeric)
    side_outputs: dict[Hashable, Reason] = {}
    for name in numeric:
        median = MEDIAN.fullmatch(str(name))
        if BOUND.search(str(name)):
            side_outputs[name] = NotForecast.BOUNDS
        elif median and median[1] in numeric:
            side_outputs[name] = NotForecast.MEDIANS
        elif table.has("yhat") and _is_prophet_component(table, name):
            side_outputs[name] = NotForecast.PROPHET_COMPONENTS
        elif name in in_quantile_sets and (wants_quantile or has_other_columns):
            side_outputs[name] = NotForecast.QUANTILES
    return side_outputs


def _is_prophet_component(table: Table, name: Hashable) -> bool:
    """Return whether a column of Prophet's is a term of its forecast, such as a trend.

    A holiday or a regressor may have any name, but Prophet gives it a column "<name>_lower" too.
    """
    if is_named_like(name, PROPHET_COMPONENT):
        return True
    return str(name).lower() != "yhat" and table.has(f"{name}_lower")


def _read_level_suffix(name: Hashable) -> str:
    """Return the part of a column's name that gives its level, such as "-lo-80"; or else ""."""
    bound = BOUND.search(str(name))
    if bound:
        return bound[0].lower()
    parsed = parse_quantile_name(name)
    return "" if parsed is None else str(parsed.level)
