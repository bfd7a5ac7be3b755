"""What sort of thing a column holds, by its name and its values together."""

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
from jaxmurphy.io.table import Table, memoized
from jaxmurphy.messages.column_messages import columns_not_forecasts, forecasts_can_be_named
from jaxmurphy.messages.column_reasons import NotForecast, Reason
from jaxmurphy.schema.column_patterns import (
    BOUND,
    COMPONENT,
    COORDINATE,
    FLAG,
    LABEL,
    MEDIAN,
    ORIGIN,
    STEP,
    TARGET,
    TIME,
    level_in,
    named,
)
from jaxmurphy.schema.distribution_columns import stems_of
from jaxmurphy.schema.join_keys import Keys

BRING_BACK = "Name the forecasts with "


@memoized
def why_not_a_forecast(table: Table, name: Hashable) -> NotForecast | None:
    column = table.rough_values(name)
    if column.dtype.kind == "m":
        return (
            NotForecast.TIMINGS
            if (column.dt.total_seconds().to_numpy(float) % 1 > 0).any()
            else NotForecast.LEADS
        )
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return NotForecast.DATES
    if (present := column.dropna() if column.hasnans else column).empty:
        return NotForecast.EMPTY
    if column.dtype.kind not in "biuf":
        return _why_not_text(name, present)
    if named(name, TIME):
        return NotForecast.NAMED_LIKE_DATES
    if named(name, COORDINATE) and present.nunique() <= len(present) / 2:
        return NotForecast.COORDINATES
    if table.is_fractional(name):
        return None
    if column.dtype.kind == "b" or (named(name, FLAG) and present.isin([0, 1]).all()):
        return NotForecast.YES_OR_NO
    return _why_not_whole(name, present.to_numpy(float))


def _why_not_text(name: Hashable, present: pd.Series) -> NotForecast | None:
    first = present.head(1000).astype(object)
    if first.infer_objects().dtype.kind == "M":
        return NotForecast.DATES
    # Mostly numbers: a forecast with a dirty cell, which must be an error and not vanish.
    labels = isinstance(present.dtype, pd.CategoricalDtype) or named(name, LABEL, STEP)
    if not labels and pd.to_numeric(first, errors="coerce").notna().mean() >= 0.5:
        return None
    return NotForecast.DATES if looks_like_dates(present.head(5000)) else NotForecast.TEXT


def _why_not_whole(name: Hashable, values: np.ndarray) -> NotForecast | None:
    low, high = values.min(), values.max()
    if named(name, ORIGIN):
        return NotForecast.ORIGINS
    if named(name, TARGET) or (str(name).lower().endswith("_year") and 1800 < low <= high < 2200):
        return NotForecast.NAMED_LIKE_DATES
    if named(name, STEP):
        return NotForecast.LEADS
    if str(name).lower() in ("h", "fh") and low in (0, 1):  # each lead comes about as often
        counts = np.unique(values, return_counts=True)[1]
        if len(counts) > high - low and counts.max() <= 2 * counts.min():
            return NotForecast.LEADS
    if named(name, LABEL):
        return NotForecast.IDENTIFIERS
    if len(values) > 4 and high - low + 1 == len(values) == len(np.unique(values)):
        return NotForecast.CONSECUTIVE_NUMBERS
    return NotForecast.DATES if _are_compact_dates(values) else None


def _are_compact_dates(values: np.ndarray) -> bool:
    """Whether whole numbers are all like 20201, 202001 or 20200131, and go in one direction."""
    steps = np.diff(values)
    if len(values) < 8 or not steps.any() or (steps.min() < 0 < steps.max()):
        return False
    spellings = [(10, values % 10, 4), (100, values % 100, 12), (10**4, values // 100 % 100, 12)]
    return any(
        np.all((values // unit >= 1600) & (values // unit < 2200) & (part >= 1) & (part <= last))
        for unit, part, last in spellings
    )


def holds_dates(table: Table, name: Hashable) -> bool:
    return why_not_a_forecast(table, name) in (NotForecast.DATES, NotForecast.NAMED_LIKE_DATES)


def passed_over(
    table: Table, free: list[Hashable], keys: Sequence[Hashable] = (), level: float | None = None
) -> dict[Hashable, Reason]:
    """Those of the `free` columns that are not forecasts, each with the reason.

    `keys` are known to tell rows apart, the time first. `level` is that of a quantile, if one is
    wanted; NaN if it differs by group.
    """
    found = {
        x: why_not_a_forecast(table, x) or (NotForecast.INDEX if x in table.index else None)
        for x in free
    }
    skipped = {name: why for name, why in found.items() if why}
    if keys:
        series = _numbered_series(table, free, skipped, keys)
        skipped |= dict.fromkeys(series, NotForecast.SERIES_NUMBERS)
    numeric = [name for name in free if name not in skipped]
    return skipped | _other_functionals(table, numeric, level)


def describe_passed_over(skipped: Mapping[Hashable, Reason]) -> list[Diagnostic]:
    notes = []
    for reason in dict.fromkeys(skipped.values()):
        names = [name for name, why in skipped.items() if why == reason]
        notes.append(columns_not_forecasts(names, reason))
    return [*notes, forecasts_can_be_named()] if notes else []


def passed_over_notes(diagnostics: Iterable[Diagnostic | str]) -> list[str]:
    codes = columns_not_forecasts.code, forecasts_can_be_named.code
    return [
        str(x)
        for x in diagnostics
        if (x.startswith(("Not forecasts", BRING_BACK)) if isinstance(x, str) else x.code in codes)
    ]


def _numbered_series(
    table: Table, free: list[Hashable], skipped: dict[Hashable, Reason], known: Sequence[Hashable]
) -> list[Hashable]:
    """Columns of whole numbers that tell the rows of each period apart, as a store's does."""
    keys = Keys(table)
    whole = [name for name in free if name not in skipped and not table.is_fractional(name)]
    if not whole or len(free) - len(skipped) < 2:
        return []
    labels = [name for name in skipped if not table.is_fractional(name)]
    sizes = np.bincount(keys.codes(known[0]))
    if keys.cases(known).max() < 4 or keys.repeated([*known, *labels]).mean() < 0.5:
        return []

    def are_few(names: Sequence[Hashable]) -> bool:
        return bool(keys.cases(names).max() < 1.5 * sizes.max())

    few = [name for name in whole if are_few([name])]
    for names in chain(combinations(few, 1), *(combinations(few[:6], size) for size in (2, 3))):
        leaves_a_forecast = len(names) < len(free) - len(skipped)
        tells_apart = are_few(names) and not keys.repeated([*known, *labels, *names]).any()
        if tells_apart and leaves_a_forecast:
            return list(names)
    return []


def quantile_stems(table: Table, numeric: list[Hashable]) -> dict[Hashable, list[Hashable]]:
    """The sets of columns that are one model's quantiles, and not models such as "ses-0.1"."""

    def are_quantiles(columns: list[Hashable]) -> bool:
        if all(
            BOUND.search(str(x)) or re.search(r"(q|ql|quantile)\W?0?\.", str(x)) for x in columns
        ):
            return True
        ordered = sorted(columns, key=lambda name: (level_in(name) or ("", 0))[1])
        rises = np.diff([table.rough_numbers(name)[:1000] for name in ordered], axis=0)
        return bool(np.mean(rises < 0) < 0.05 and np.any(rises > 0))

    return {stem: own for stem, own in stems_of(numeric).items() if own[1:] and are_quantiles(own)}


def _other_functionals(
    table: Table, numeric: list[Hashable], level: float | None
) -> dict[Hashable, Reason]:
    """The columns that are something else than the forecasts wanted, of the same models."""
    extras: dict[Hashable, Reason] = {}
    in_sets = {name for own in quantile_stems(table, numeric).values() for name in own}
    for name in numeric:
        median = MEDIAN.fullmatch(str(name))
        if BOUND.search(str(name)):
            extras[name] = NotForecast.BOUNDS
        elif median and median[1] in numeric:
            extras[name] = NotForecast.MEDIANS
        elif table.has("yhat") and _is_component(table, name):
            extras[name] = NotForecast.PROPHET_COMPONENTS
        elif name in in_sets and (level is not None or len(in_sets) < len(numeric)):
            extras[name] = NotForecast.QUANTILES
    if level is None or not extras:
        return extras
    levels = {name: (level_in(name) or ("", np.nan))[1] for name in extras}
    if wanted := [name for name in extras if abs(levels[name] - level) < LEVEL_ROUNDING]:
        return {
            name: NotForecast.OTHER_QUANTILE.with_details(level=level)
            for name in numeric
            if name not in wanted
        }
    if len(extras) < len(numeric) or len({_suffix(name) for name in extras}) > 1:
        raise InputError(
            f"columns such as {quoted(extras, most=2)} seem to aim at different levels. "
            "Name the forecasts to compare."
        )
    return {}


def _is_component(table: Table, name: Hashable) -> bool:
    return named(name, COMPONENT) or (str(name).lower() != "yhat" and table.has(f"{name}_lower"))


def _suffix(name: Hashable) -> str:
    bound = BOUND.search(str(name))
    return bound[0].lower() if bound else str((level_in(name) or ("", ""))[1])
