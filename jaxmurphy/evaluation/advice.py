"""Options that would make an answer more useful."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from jaxmurphy.cases.calendar import Step
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.history import History
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.evaluation.loss_matrix import LossMatrix
from jaxmurphy.evaluation.many_series.prepare import prepared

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


def of_a_season(cases: Cases, benchmark: Hashable | None, season: int) -> list[str]:
    """For cases as they were prepared."""
    is_used = cases.scale == "naive" or benchmark in ("naive", "seasonal_naive")
    if season > 1 or not is_used or not isinstance(history := cases.history, History):
        return []
    if (step := Step.between((history.given or history.own).times)) not in SEASONS:
        return []
    name, length = SEASONS[step]
    more = " --benchmark seasonal_naive" * (benchmark == "naive")
    return [f"The times are {name}. If the series are seasonal, give --season {length}{more}."]


def of_a_scale(boards: list[Leaderboard], horizon: int | None) -> list[str]:
    """For the first group in which a fifth of the series hold over 80% of the loss."""
    for board in boards:
        _, functional, cases = board.group
        series = cases.label_columns.get("series")
        is_free = functional.loss_can_be_negative or not functional.has_units
        if series is None or cases.scale or is_free or len(cases.forecasts) < 2:
            continue
        own = board.losses.rows[list(cases.forecasts).index(board.leader)]
        codes = series.values.array.codes
        totals = np.sort(np.bincount(codes, own)[np.bincount(codes) > 0])[::-1]
        few = int(np.searchsorted(np.cumsum(totals), 0.8 * totals.sum())) + 1
        if 5 * few > len(totals) or not totals.any():
            continue
        has_history = isinstance(cases.history, History) and cases.history.given is not None
        scale = "naive" if has_history else "level"
        other = "" if has_history else ", or --scale naive with --history"
        text = (
            f"{few:,} of the {len(totals):,} series {'holds' if few == 1 else 'hold'} "
            f"{totals[:few].sum() / totals.sum():.0%} of the leader's loss. To let each count "
            f"alike, give --scale {scale}{other}."
        )
        return [board.group.about(text + _other_leader(board, scale, horizon))]
    return []


def _other_leader(board: Leaderboard, scale: str, horizon: int | None) -> str:
    _, functional, cases = board.group
    before, where = board.losses, ""
    if (step := len(cases.outcome) // MOST_CASES) > 1 and isinstance(
        known := cases.history, History
    ):
        cases = cases.take(
            np.flatnonzero(cases.label_columns["series"].values.array.codes % step == 0)
        )
        cases = replace(cases, history=known.only(cases.numbers))
        before, where = LossMatrix.of(cases, functional), f" in a sample of one series in {step}"
    with suppress(InputError):
        scaled = prepared(cases, functional, None, scale, 1, horizon)
        merits = (x.merit(functional) for x in (before, LossMatrix.of(scaled, functional)))
        first, then = (list(cases.forecasts)[np.nanargmin(x)] for x in merits)
        if then not in (first, board.leader):
            return f' With --scale {scale}, "{then}" would have the lowest loss{where}.'
    return ""
