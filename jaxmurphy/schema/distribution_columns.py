"""Forecasts of several numbers: which columns or rows of a table make up each."""

import re
from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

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
from jaxmurphy.io.table import Table, matches, matching
from jaxmurphy.messages.column_messages import (
    cases_have_unusual_size,
    cases_lack_a_level,
    occasional_levels_left_out,
    pattern_matches_odd_columns,
)
from jaxmurphy.schema.category_columns import by_stem, in_label_order
from jaxmurphy.schema.column_patterns import LEVEL, MEMBER, level_in, named

_RISK = re.compile(r"(?:^|(?<=[-_. ]))(var|es|cvar)(?:[-_. ]|$)", re.IGNORECASE)


class SetColumns(NamedTuple):
    columns: dict[Hashable, list[Hashable]]  # with levels, None for each that a forecast lacks
    functional: Any
    levels: np.ndarray | None


def named_forecasts(
    names: list[Hashable], taken: list[Hashable], options: ReadOptions, kind: str
) -> list[Hashable]:
    """The forecasts that the user named. A pattern passes over columns with other roles."""
    chosen = []
    is_made = options.benchmark in BENCHMARKS and not matches(names, options.benchmark)
    for wanted in options.forecasts or []:
        if is_made and wanted == options.benchmark:
            continue
        found = matching(names, wanted, kind)
        chosen += [name for name in found if len(found) == 1 or name not in taken]
    if options.benchmark is not None and not is_made:
        benchmark = matching(names, options.benchmark, kind)[0]
        chosen = chosen if benchmark in chosen else [benchmark, *chosen]
    return list(dict.fromkeys(chosen))


def in_columns(table: Table, free: list[Hashable], options: ReadOptions) -> SetColumns:
    """The columns of each forecast, as they were given or else by their names."""
    functional = options.functional
    if options.columns is not None:
        given = {name: _matched(free, patterns) for name, patterns in options.columns.items()}
    elif options.value is not None:
        given = {"": _matched(free, str(options.value).split(","))}
    else:
        given = _by_their_names(table, free, options)
    if options.wants_categories:
        given = {x: in_label_order(f'"{x}"', own, functional) for x, own in given.items()}
    if functional is not None and functional.column_names != "levels":
        return SetColumns(given, functional, None)

    found = {name: _levels_of(columns) for name, columns in given.items()}
    if not any(found.values()):
        return SetColumns(given, functional or Ensemble(), None)
    if unnamed := [name for name, levels in found.items() if not levels]:
        raise InputError(
            f'the columns of "{unnamed[0]}" ({quoted(given[unnamed[0]], most=3)}) do not give '
            "their levels by name, as the others do. Use names such as q0.1, x-lo-80 or x-median."
        )
    levels, _ = distinct_levels(np.array([level for own in found.values() for level in own]))
    columns: dict[Hashable, list[Hashable]] = {name: [None] * len(levels) for name in given}
    for name, own in found.items():
        for column, level in zip(given[name], own, strict=True):
            columns[name][np.argmin(np.abs(levels - level))] = column
    return SetColumns(columns, functional or Quantiles(), levels)


def _matched(free: list[Hashable], patterns: list[Any]) -> list[Hashable]:
    found = []
    for pattern in patterns:
        found += (own := matching(free, pattern, "column"))
        forms = [re.sub(r"[\d.]+", "0", str(name)) for name in own]
        usual, count = Counter(forms).most_common(1)[0]
        if len(own) > count >= 0.8 * len(own):
            odd = [name for name, form in zip(own, forms, strict=True) if form != usual]
            warn(pattern_matches_odd_columns(pattern, odd))
    return list(dict.fromkeys(found))


def _levels_of(columns: list[Hashable]) -> list[float]:
    """The level in each name, if each has its own. Names that count, as p1, p2, have none."""
    found = [level_in(name) for name in columns]
    levels = [x[1] for x in found if x is not None]
    counting = (
        len(levels) > 1 and np.allclose(np.diff(np.sort(levels)), 0.01) and min(levels) < 0.02
    )
    return levels if len(set(levels)) == len(columns) and not counting else []


def _by_their_names(
    table: Table, free: list[Hashable], options: ReadOptions
) -> dict[Hashable, list[Hashable]]:
    kind = "levels" if options.functional is None else options.functional.column_names
    stems = stems_of(free) if kind == "levels" else _risk_pairs(free) if kind == "risk" else {}
    stems = by_stem(free, options.functional) if kind == "labels" else stems
    wanted = options.forecasts or []
    if options.model is not None:
        stems, wanted = stems if len(stems) == 1 else {}, []
    if wanted and not all(matches(stems, name) for name in wanted):
        return {name: _matched(free, [name]) for name in wanted}
    if not stems:
        example = "NAME=VAR,ES" if kind == "risk" else "NAME=COL,COL or NAME='PATTERN*'"
        long = "--category" if kind == "labels" else "--level or --member"
        raise InputError(
            f"{table.name}: say which columns make up each forecast, with --forecast {example} (a "
            f"dict of forecasts in Python); or, in a long table, give {long}."
        )
    names = named_forecasts(list(stems), [], options, "forecast") if wanted else stems
    return {name: stems[name] for name in names}


def stems_of(columns: list[Hashable]) -> dict[Hashable, list[Hashable]]:
    """The columns whose names hold levels, by the rest of their names."""
    stems: dict[Hashable, list[Hashable]] = {}
    for column in columns:
        if found := level_in(column):
            stems.setdefault(found[0], []).append(column)
    return {stem: own for stem, own in stems.items() if _levels_of(own)}


def _risk_pairs(columns: list[Hashable]) -> dict[Hashable, list[Hashable]]:
    """Columns such as var_garch and es_garch, by the rest of their names."""
    pairs: dict[Hashable, dict[bool, Hashable]] = {}
    for column in columns:
        if found := _RISK.search(str(column)):
            stem = _RISK.sub("", str(column), count=1).strip("-_. ")
            pairs.setdefault(stem, {})[found[1].lower() != "var"] = column
    return {stem: [own[False], own[True]] for stem, own in pairs.items() if len(own) == 2}


def holds_levels(table: Table, name: Hashable) -> bool:
    """Whether a column is named like levels, and holds fractions that recur."""
    if not named(name, LEVEL) or (values := table.rough_values(name).dropna()).dtype.kind != "f":
        return False
    return bool(values.between(0, 1).all() and 0 < values.nunique() <= len(values) / 4)


def holds_members(table: Table, name: Hashable) -> bool:
    """Whether a column is named like members. A "sample" may also be "train" or "test"."""
    fewest = 4 if str(name).lower() == "sample" else 2
    return named(name, MEMBER) and table.rough_values(name).nunique() >= fewest


def read_levels(table: Table, name: Hashable) -> np.ndarray:
    levels = table.numbers(name)
    table.refuse(name, ~((levels > 0) & (levels < 1)), "is not a level strictly between 0 and 1")
    return levels


def distinct_levels(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels in order, taking those within rounding for one; and each value's place in them."""
    codes, distinct = pd.factorize(values, sort=True, size_hint=1000)
    first = np.diff(distinct, prepend=-1) > LEVEL_ROUNDING
    levels = np.array([float(f"{level:.7g}") for level in distinct[first]])
    return levels, (np.cumsum(first, dtype=np.int32) - 1)[codes]


def without_gaps(
    name: Hashable,
    values: np.ndarray,
    group: np.ndarray,
    by_level: bool | None,
    notes: list[Diagnostic],
) -> np.ndarray:
    """A forecast's numbers, such that each case has all of its own, or none.

    Its own levels or members are those that most of its cases in a group have. `by_level` is None
    if every column is its own.
    """
    present = np.isfinite(values)
    if present.all():
        return values
    own, some = np.ones_like(present), present.any(axis=1)
    if by_level is not None:
        counts = pd.DataFrame(present).groupby(group).sum().to_numpy()
        own = (2 * counts > np.bincount(group, some)[:, None])[group]
    whole = (present >= own).all(axis=1) if by_level else (present == own).all(axis=1)
    if broken := int(np.sum(some & ~whole)):
        warning = cases_lack_a_level if by_level else cases_have_unusual_size
        warn(warning(name, broken, int(some.sum())))
    if by_level and (present > own).any():
        notes.append(occasional_levels_left_out(name))
    return np.where(own & whole[:, None], values, np.nan)
