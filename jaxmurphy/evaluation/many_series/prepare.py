"""Get cases ready to be judged: add any benchmark that has to be made, and scale the values."""

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_choice, require_count
from jaxmurphy.cases.data_model import Cases, LabelColumn
from jaxmurphy.cases.history import BENCHMARKS
from jaxmurphy.cases.validation import check_missing_value_codes, issue_first_warnings
from jaxmurphy.comparison.groups import split_groups
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.many_series.made_benchmarks import RowsByFunctional, add_benchmark
from jaxmurphy.evaluation.many_series.scaling import (
    SCALES,
    require_suitable_scale,
    scale_by_changes,
    scale_by_level,
    take_logarithms,
)
from jaxmurphy.evaluation.many_series.timeline import build_timeline
from jaxmurphy.functionals import Functional, Quantiles
from jaxmurphy.io.table import find_matching_names
from jaxmurphy.messages.scale_messages import climatology_ignores_season, season_has_no_effect


def prepare_cases(
    cases: Cases,
    functional: Functional | Callable[..., Functional],
    benchmark: Hashable | None,
    scale: str | None,
    season: int,
    horizon: int | None,
) -> Cases:
    """Return the cases as `evaluate` judges them: with their benchmark, and on their scale.

    Args:
        cases: as they were read.
        functional: what the forecasts aim at, or a function that gives that for each group.
        benchmark: if it is one of `BENCHMARKS` and no forecast has that name, it is made from the
            series' history and added as a forecast.
        scale: one of `SCALES`, or None to keep the outcome's units.
        season: the steps in a season, for the naive scale and the seasonal benchmarks.
        horizon: how many steps ahead each forecast was made, if the cases have no origins.
    """
    require_count("season", season)
    season = int(season)
    models = list(cases.forecasts)
    benchmark_to_make = _choose_benchmark_to_make(benchmark, models)
    is_seasonal = benchmark_to_make in ("seasonal_naive", "seasonal_climatology")
    if season > 1 and benchmark_to_make == "climatology":
        cases = cases.with_diagnostics(climatology_ignores_season())
    elif season > 1 and scale != "naive" and not is_seasonal:
        cases = cases.with_diagnostics(season_has_no_effect())
    if scale is None and benchmark_to_make is None:
        return cases
    if cases.scale is not None:
        raise InputError("these cases are already scaled: start from those that were read.")

    rows_by_functional = _group_rows_by_functional(cases, functional)
    if scale is not None:
        require_choice("scale", scale, SCALES)
        for group_functional in rows_by_functional:
            require_suitable_scale(scale, group_functional)
        issue_first_warnings(
            check_missing_value_codes(cases)
        )  # a code such as −999 is unrecognisable once scaled
    if scale == "log" and benchmark_to_make is None:
        return take_logarithms(cases)

    timeline = build_timeline(cases, horizon)
    if benchmark_to_make is not None or scale == "naive":
        cases = cases.with_diagnostics(*timeline.notes)
    if benchmark_to_make is not None:
        cases = add_benchmark(cases, benchmark_to_make, rows_by_functional, timeline, season)
        cases = replace(cases, made_benchmark=benchmark_to_make)
    if scale == "naive":
        return scale_by_changes(cases, rows_by_functional, timeline, season)
    if scale == "level":
        return scale_by_level(cases, models, timeline)
    if scale == "log":
        return take_logarithms(cases)
    return cases


def _choose_benchmark_to_make(benchmark: Hashable | None, models: list[Hashable]) -> str | None:
    """Return the benchmark's name if it can be made and is not among the models, or else None."""
    if (
        isinstance(benchmark, str)
        and benchmark in BENCHMARKS
        and not find_matching_names(models, benchmark)
    ):
        return str(benchmark)
    return None


def _group_rows_by_functional(
    cases: Cases, functional: Functional | Callable[..., Functional]
) -> RowsByFunctional:
    """Return the row numbers of the cases that each distinct functional applies to.

    Groups that share a functional are taken together. If the table has a column of levels, the
    functional is the quantiles at all of them, so that a made benchmark fills every column.
    """
    row_numbers = LabelColumn(None, pd.Series(np.arange(len(cases.outcome))))
    numbered_cases = replace(cases, label_columns={"row": row_numbers})
    rows_of_groups: dict[Functional, list[np.ndarray]] = {}
    for group in split_groups(numbered_cases, functional, []):
        group_functional = group.functional if cases.levels is None else Quantiles(cases.levels)
        group_rows = group.cases.label_columns["row"].values.to_numpy()
        rows_of_groups.setdefault(group_functional, []).append(group_rows)
    return {shared: np.concatenate(rows) for shared, rows in rows_of_groups.items()}
