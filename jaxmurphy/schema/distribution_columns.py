"""Forecasts of several numbers: which columns or rows of a table make up each of them.

Such a forecast is called a set here. It may be quantiles, an ensemble's members, probabilities of
categories, or a value at risk with its expected shortfall.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.history import BENCHMARKS
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Ensemble, Quantiles
from jaxmurphy.functionals.sets import LEVEL_ROUNDING
from jaxmurphy.io.table import Table, find_matching_names, require_matching_names
from jaxmurphy.messages.column_messages import (
    cases_have_unusual_size,
    cases_lack_a_level,
    occasional_levels_left_out,
    pattern_matches_odd_columns,
)
from jaxmurphy.schema.category_columns import group_by_category_stem, order_columns_by_label
from jaxmurphy.schema.column_patterns import LEVEL, MEMBER, is_named_like, parse_quantile_name

# The word that marks a value at risk, or an expected shortfall, within a column's name.
_RISK_MEASURE = re.compile(r"(?:^|(?<=[-_. ]))(var|es|cvar)(?:[-_. ]|$)", re.IGNORECASE)


class SetColumns(NamedTuple):
    """Where the numbers of each forecast lie, and what they are."""

    # Each forecast's columns, or nothing if the numbers lie in rows. With levels, there is an entry
    # for each level, which is None where the forecast lacks it.
    columns: dict[Hashable, list[Hashable]]
    functional: Any  # a `Functional`, as in `ReadOptions`
    levels: np.ndarray | None


def resolve_named_forecasts(
    available: list[Hashable], taken: list[Hashable], options: ReadOptions, noun: str
) -> list[Hashable]:
    """Return the `available` names that the options `forecasts` and `benchmark` ask for.

    A pattern with several matches skips those that are `taken` by another role. The benchmark comes
    first unless it is listed too, and is left out if it is one that `evaluate` makes, like "naive".

    Raises:
        InputError: if a name matches nothing. It calls the missing thing a `noun`.
    """
    benchmark_is_made = options.benchmark in BENCHMARKS and not find_matching_names(
        available, options.benchmark
    )
    chosen = []
    for pattern in options.forecasts or []:
        if benchmark_is_made and pattern == options.benchmark:
            continue
        matched = require_matching_names(available, pattern, noun)
        chosen += [name for name in matched if len(matched) == 1 or name not in taken]
    if options.benchmark is not None and not benchmark_is_made:
        benchmark = require_matching_names(available, options.benchmark, noun)[0]
        if benchmark not in chosen:
            chosen.insert(0, benchmark)
    return list(dict.fromkeys(chosen))


def find_set_columns(table: Table, candidates: list[Hashable], options: ReadOptions) -> SetColumns:
    """Return the columns of each forecast whose several numbers lie side by side in a row.

    The options may list the columns, and otherwise their names group them. Unless a functional is
    given, forecasts are quantiles if the names give levels, and ensembles if they do not.
    """
    functional = options.functional
    if options.columns is not None:
        columns = {
            forecast: _expand_patterns(candidates, patterns)
            for forecast, patterns in options.columns.items()
        }
    elif options.value is not None:
        columns = {"": _expand_patterns(candidates, str(options.value).split(","))}
    else:
        columns = _group_columns_by_name(table, candidates, options)
    if options.wants_categories:
        columns = {
            forecast: order_columns_by_label(f'"{forecast}"', names, functional)
            for forecast, names in columns.items()
        }
    if functional is not None and functional.column_names != "levels":
        return SetColumns(columns, functional, None)

    levels_by_forecast = {name: _read_levels_in_names(names) for name, names in columns.items()}
    if not any(levels_by_forecast.values()):
        return SetColumns(columns, functional or Ensemble(), None)
    aligned_columns, levels = _align_columns_by_level(columns, levels_by_forecast)
    return SetColumns(aligned_columns, functional or Quantiles(), levels)


def _align_columns_by_level(
    columns: dict[Hashable, list[Hashable]], levels_by_forecast: dict[Hashable, list[float]]
) -> tuple[dict[Hashable, list[Hashable]], np.ndarray]:
    """Line up the columns of several quantile forecasts on one sorted list of levels.

    `levels_by_forecast` gives the quantile level of each of a forecast's `columns`. The result has
    each forecast's column at every level, or None where it lacks that level, and then the levels.

    Raises:
        InputError: if some forecast's columns give no levels.
    """
    for forecast, forecast_levels in levels_by_forecast.items():
        if not forecast_levels:
            raise InputError(
                f'the columns of "{forecast}" ({quoted(columns[forecast], most=3)}) do not give '
                "their levels by name, as the others do. Use names such as q0.1, x-lo-80 or "
                "x-median."
            )
    all_levels, _ = encode_levels(np.concatenate(list(levels_by_forecast.values())))
    aligned: dict[Hashable, list[Hashable]] = {name: [None] * len(all_levels) for name in columns}
    for forecast, forecast_levels in levels_by_forecast.items():
        for column, level in zip(columns[forecast], forecast_levels, strict=True):
            aligned[forecast][np.argmin(np.abs(all_levels - level))] = column
    return aligned, all_levels


def _expand_patterns(candidates: list[Hashable], patterns: Iterable[Hashable]) -> list[Hashable]:
    """Return the candidate columns that match any of some names or patterns.

    It warns if nearly all of a pattern's matches differ only in their numbers, but a few differ
    more, as when "p*" takes in "price" besides "p1" to "p9".
    """
    columns = []
    for pattern in patterns:
        matched = require_matching_names(candidates, pattern, "column")
        columns += matched
        shapes = [re.sub(r"[\d.]+", "0", str(name)) for name in matched]
        usual_shape, usual_count = Counter(shapes).most_common(1)[0]
        if len(matched) > usual_count >= 0.8 * len(matched):
            odd = [x for x, shape in zip(matched, shapes, strict=True) if shape != usual_shape]
            warn(pattern_matches_odd_columns(pattern, odd))
    return list(dict.fromkeys(columns))


def _read_levels_in_names(columns: list[Hashable]) -> list[float]:
    """Return the quantile level in each column's name, or [] unless each has a different one.

    >>> _read_levels_in_names(["p10", "p90"])
    [0.1, 0.9]
    >>> _read_levels_in_names(["p1", "p2", "p3"])  # these count an ensemble's members
    []
    """
    levels = [parsed.level for parsed in map(parse_quantile_name, columns) if parsed is not None]
    if len(set(levels)) != len(columns):
        return []
    if len(levels) > 1 and np.allclose(np.diff(np.sort(levels)), 0.01) and min(levels) < 0.02:
        return []
    return levels


def _group_columns_by_name(
    table: Table, candidates: list[Hashable], options: ReadOptions
) -> dict[Hashable, list[Hashable]]:
    """Group columns into forecasts by their stems, as "a_q0.1" and "a_q0.9" make the forecast "a".

    The option `forecasts` chooses among the stems. If any of its entries is no stem, each entry is
    a pattern for one forecast's columns instead.
    """
    naming = "levels" if options.functional is None else options.functional.column_names
    if naming == "levels":
        stems = group_by_quantile_stem(candidates)
    elif naming == "risk":
        stems = _pair_risk_columns(candidates)
    elif naming == "labels":
        stems = group_by_category_stem(candidates, options.functional)
    else:
        stems = {}
    wanted = options.forecasts or []
    if options.model is not None:
        # In a long table `forecasts` names models, and all models must share one set of columns.
        wanted = []
        stems = stems if len(stems) == 1 else {}
    if wanted and not all(find_matching_names(stems, name) for name in wanted):
        return {name: _expand_patterns(candidates, [name]) for name in wanted}
    if not stems:
        example = "NAME=VAR,ES" if naming == "risk" else "NAME=COL,COL or NAME='PATTERN*'"
        long_options = "--category" if naming == "labels" else "--level or --member"
        raise InputError(
            f"{table.name}: say which columns make up each forecast, with --forecast {example} (a "
            f"dict of forecasts in Python); or, in a long table, give {long_options}."
        )
    if not wanted:
        return stems
    chosen = resolve_named_forecasts(list(stems), [], options, "forecast")
    return {stem: stems[stem] for stem in chosen}


def group_by_quantile_stem(columns: list[Hashable]) -> dict[Hashable, list[Hashable]]:
    """Group the columns whose names give quantile levels by the rest of their names.

    >>> group_by_quantile_stem(["date", "ets_q0.1", "ets_q0.9"])
    {'ets': ['ets_q0.1', 'ets_q0.9']}
    """
    stems: dict[Hashable, list[Hashable]] = {}
    for column in columns:
        parsed = parse_quantile_name(column)
        if parsed is not None:
            stems.setdefault(parsed.stem, []).append(column)
    return {stem: names for stem, names in stems.items() if _read_levels_in_names(names)}


def _pair_risk_columns(columns: list[Hashable]) -> dict[Hashable, list[Hashable]]:
    """Return each model's columns of value at risk and of expected shortfall, in that order.

    >>> _pair_risk_columns(["es_garch", "var_garch", "var_other"])
    {'garch': ['var_garch', 'es_garch']}
    """
    stems: dict[Hashable, dict[str, Hashable]] = {}
    for column in columns:
        match = _RISK_MEASURE.search(str(column))
        if match:
            stem = _RISK_MEASURE.sub("", str(column), count=1).strip("-_. ")
            measure = "var" if match[1].lower() == "var" else "es"
            stems.setdefault(stem, {})[measure] = column
    return {stem: [pair["var"], pair["es"]] for stem, pair in stems.items() if len(pair) == 2}


def holds_levels(table: Table, name: Hashable) -> bool:
    """Return whether a column is named like quantile levels, and holds fractions that recur."""
    if not is_named_like(name, LEVEL):
        return False
    values = table.lenient_values(name).dropna()
    if values.dtype.kind != "f":
        return False
    return bool(values.between(0, 1).all() and 0 < values.nunique() <= len(values) / 4)


def holds_members(table: Table, name: Hashable) -> bool:
    """Return whether a column is named like ensemble members, and has several labels.

    One called "sample" needs four labels, since it may hold "train", "validation" and "test".
    """
    fewest_labels = 4 if str(name).lower() == "sample" else 2
    return is_named_like(name, MEMBER) and table.lenient_values(name).nunique() >= fewest_labels


def read_levels(table: Table, name: Hashable) -> np.ndarray:
    """Return a column of quantile levels. Raise unless each lies strictly between 0 and 1."""
    levels = table.numbers(name)
    table.refuse(name, ~((levels > 0) & (levels < 1)), "is not a level strictly between 0 and 1")
    return levels


def encode_levels(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct levels in order, and each value's position among them.

    Levels that differ only by rounding count as one.

    >>> levels, positions = encode_levels(np.array([0.9, 0.1, 0.1 + 1e-9]))
    >>> levels.tolist(), positions.tolist()
    ([0.1, 0.9], [1, 0, 0])
    """
    codes, distinct = pd.factorize(values, sort=True, size_hint=1000)
    starts_a_level = np.diff(distinct, prepend=-1) > LEVEL_ROUNDING
    levels = np.array([float(f"{level:.7g}") for level in distinct[starts_a_level]])
    positions = np.cumsum(starts_a_level, dtype=np.int32) - 1
    return levels, positions[codes]


def blank_incomplete_cases(
    forecast: Hashable,
    values: np.ndarray,
    groups: np.ndarray,
    columns_are: Literal["levels", "members", "required"],
    notes: list[Diagnostic],
) -> np.ndarray:
    """Set to NaN each row of a forecast that lacks some of its numbers, and warn of such rows.

    A row is one case, or thing that is forecast, and holds numbers such as quantiles or ensemble
    members. A case needs the levels or members that most of the forecast's cases in its group have.
    Extra levels are blanked, with a note, whereas extra members make the case count as incomplete.

    Args:
        forecast: the forecast's name, for the messages.
        values: a row for each case, with NaN where a number is missing.
        groups: the code of each case's group.
        columns_are: what the columns of `values` are. "required" means that a case needs them all.
        notes: the list to which any note is added.
    """
    is_present = np.isfinite(values)
    if is_present.all():
        return values
    has_any = is_present.any(axis=1)
    if columns_are == "required":
        is_expected = np.ones_like(is_present)
    else:
        present_counts = pd.DataFrame(is_present).groupby(groups).sum().to_numpy()
        case_counts = np.bincount(groups, has_any)
        is_expected = (2 * present_counts > case_counts[:, None])[groups]

    if columns_are == "levels":
        is_complete = (is_present >= is_expected).all(axis=1)
    else:
        is_complete = (is_present == is_expected).all(axis=1)
    incomplete_count = int(np.sum(has_any & ~is_complete))
    if incomplete_count:
        warning = cases_lack_a_level if columns_are == "levels" else cases_have_unusual_size
        warn(warning(forecast, incomplete_count, int(has_any.sum())))
    if columns_are == "levels" and (is_present > is_expected).any():
        notes.append(occasional_levels_left_out(forecast))
    return np.where(is_expected & is_complete[:, None], values, np.nan)
