"""Options that would make an answer more useful."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.cases.calendar import Step
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.history import BENCHMARKS, History
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.group_result import GroupResult
from jaxmurphy.evaluation.many_series.prepare import prepare_cases
from jaxmurphy.judging.relative_losses import ranking_scores
from jaxmurphy.messages.ranking_messages import few_series_hold_the_loss, season_not_given
from jaxmurphy.summary.requests import OwnLosses
from jaxmurphy.summing.group_rows import GroupRows

# For each step of the dates: what they are called, and their usual season.
SEASONS = {
    Step("second", 900): ("15 minutes apart", 96),
    Step("second", 1800): ("half-hourly", 48),
    Step.named("hour"): ("hourly", 24),
    Step.named("day"): ("daily", 7),
    Step.named("business day"): ("working days", 5),
    Step.named("week"): ("weekly", 52),
    Step.named("month"): ("monthly", 12),
    Step.named("quarter"): ("quarterly", 4),
}

# Another scale is tried on about this many cases at most.
MOST_CASES = 500_000


def advise_a_season(cases: Cases, benchmark: Hashable | None, season: int) -> list[Diagnostic]:
    """Suggest a `season`, such as 7 for daily data, if none was given but one could be used.

    That is so with the naive scale, and with any made benchmark but the plain climatology.
    """
    would_use_one = cases.scale == "naive" or benchmark in {*BENCHMARKS} - {"climatology"}
    history = cases.history
    if season > 1 or not would_use_one or not isinstance(history, History):
        return []
    step = Step.between((history.given or history.case_outcomes).times)
    if step not in SEASONS:
        return []
    return [season_not_given(*SEASONS[step], benchmark_is_naive=benchmark == "naive")]


def advise_a_scale(results: Sequence[GroupResult], horizon: int | None) -> list[Diagnostic]:
    """Suggest the option `scale` if a fifth of the series hold 80% of the top forecast's loss.

    Scaling makes large and small series count alike. Only the first such group gets a note.
    """
    for result in results:
        group, cases = result.board.group, result.rows.cases
        is_free_of_scale = group.functional.loss_can_be_negative or not group.functional.has_units
        if (
            "series" not in group.axes
            or cases.scale
            or is_free_of_scale
            or len(group.forecasts) < 2
        ):
            continue
        by_series = result.summary[OwnLosses(group.number, ("series",))].loss
        totals = np.sort(by_series[:, group.forecasts.index(result.board.leader)])[::-1]
        few = int(np.searchsorted(np.cumsum(totals), 0.8 * totals.sum())) + 1
        if 5 * few > len(totals) or not totals.any():
            continue
        has_history = isinstance(cases.history, History) and cases.history.given is not None
        scale = "naive" if has_history else "level"
        share = float(totals[:few].sum() / totals.sum())
        trial = _try_a_scale(result, scale, horizon)
        return [few_series_hold_the_loss(few, len(totals), share, scale, *trial).about(str(group))]
    return []


def _try_a_scale(
    result: GroupResult, scale: str, horizon: int | None
) -> tuple[Hashable | None, int]:
    """Find whether another forecast would rank first if the series were rescaled by `scale`.

    Return its name, or None if the leader would stay or the scale cannot be used. Also return k: a
    large table is tried on only every k-th series.
    """
    cases, step = sample_series(result.rows.cases, MOST_CASES)
    functional, unscaled = result.rows.functional, result.board.totals
    if step > 1:
        unscaled = GroupRows(cases, functional).losses.sum_pairs()
    try:
        scaled_cases = prepare_cases(cases, functional, None, scale, 1, horizon)
    except InputError:
        return None, step
    scaled = GroupRows(scaled_cases, functional).losses.sum_pairs()
    names = list(cases.forecasts)
    before, after = (names[np.nanargmin(ranking_scores(x, functional))] for x in (unscaled, scaled))
    return (None if after in (before, result.board.leader) else after), step


def sample_series(cases: Cases, most_cases: int) -> tuple[Cases, int]:
    """Thin a large table to about `most_cases` cases, by keeping every k-th series.

    Return those cases and k. It is 1 if the table is small enough or cannot be thinned.
    """
    step, history = len(cases.outcome) // most_cases, cases.history
    if step < 2 or "series" not in cases.label_columns or not isinstance(history, History):
        return cases, 1
    series = cases.label_columns["series"].values.array.codes
    cases = cases.take(np.flatnonzero((series - series.min()) % step == 0))
    return replace(cases, history=history.only(cases.numbers)), step
