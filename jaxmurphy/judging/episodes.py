"""When a leader's advantage was won: throughout, or in one short episode."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import label_text
from jaxmurphy.judging.hac import newey_west, rolling_sums, standardise_series
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.messages.ranking_messages import short_episode
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import Advantages

# An episode is this share of the periods, of which there must be at least so many.
EPISODE_SHARE, FEWEST_PERIODS = 0.1, 8

# An episode stands out if it is this many standard deviations above the other periods.
STANDS_OUT = 5


class AdvantageByPeriod(NamedTuple):
    """A leader's advantage over one rival, in the periods that they share."""

    board: Leaderboard
    leader: Hashable
    rival: Hashable
    periods: pd.Index  # their labels
    gains: np.ndarray  # each period's part of the difference in mean loss
    episode: slice | None  # the periods that hold most of the advantage, if a few do

    def warning(self) -> Diagnostic:
        """Return a warning that one short run of periods holds most of the leader's advantage."""
        first, last = (label_text(self.periods[self.episode][end]) for end in (0, -1))
        share = float(self.gains[self.episode].sum() / self.gains.sum())
        warning = short_episode(first, last, share, self.leader, self.rival)
        return warning.about(str(self.board.group))


def episode_requests(board: Leaderboard, axis: str) -> list[Advantages]:
    """Request the loss differences over time between the top-ranked forecast and its rivals.

    The rivals are the runner-up and each forecast that is ruled out. `axis` is "period" or
    "window". The sums will show whether an advantage was won in one short episode.
    """
    return [
        Advantages(board.group.number, rival, leader, by=(axis,))
        for place, (leader, rival) in enumerate(board.leaders_and_rivals())
        if place == 0 or board.ruled_out_by(rival) is not None
    ]


def trace_advantage(board: Leaderboard, summary: Summary, request: Advantages) -> AdvantageByPeriod:
    """Return how much less loss one forecast had than another, in each period or window.

    `request` names the two, with the leader as its competitor. The result also marks any episode: a
    short run of periods that holds most of the advantage.
    """
    totals = summary[request]
    gains, periods = (
        totals.differential(),
        board.group.axes[request.by[0]].labels[totals.weight > 0],
    )
    episode = _find_episode(gains)
    return AdvantageByPeriod(board, request.competitor, request.benchmark, periods, gains, episode)


def _find_episode(gains: np.ndarray) -> slice | None:
    """Return a short run of periods that stands out with over half of the gains, if any does."""
    if len(gains) < FEWEST_PERIODS or gains.sum() <= 0:
        return None
    mean, (deviations,) = standardise_series(gains[None])
    scaled, length = deviations + mean, round(EPISODE_SHARE * len(gains))
    sums = rolling_sums(scaled, length)
    if sums.max() <= scaled.sum() / 2:
        return None
    episode = slice(int(sums.argmax()), int(sums.argmax()) + length)
    rest = np.delete(scaled, episode)
    variance = len(rest) * newey_west(rest[None] - rest.mean(), None, 0, prewhiten=True)[0].item()
    excess = sums.max() - length * rest.mean()
    return episode if excess > STANDS_OUT * np.sqrt(length * max(variance, rest.var())) else None
