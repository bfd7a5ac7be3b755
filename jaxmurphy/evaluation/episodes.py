"""When a lead was won: throughout, or in one short episode."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from jaxmurphy._utils.formatting import label_text
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.inference.fluctuation import rolling_sums
from jaxmurphy.inference.hac import newey_west, standardised

# An episode is this share of the periods, of which there must be at least so many.
EPISODE, FEWEST_PERIODS = 0.1, 20

# It stands out if it is this many standard deviations above the other periods.
STANDS_OUT = 5


class CumulativeDifferential(NamedTuple):
    """A leader's lead over one rival, in the periods that they share."""

    board: Leaderboard
    leader: Hashable
    rival: Hashable
    periods: Any  # their labels
    gains: np.ndarray  # each period's part of the difference in mean loss
    episode: slice | None  # the periods that hold most of the lead, if a few do

    def share(self) -> float:
        return float(self.gains[self.episode].sum() / self.gains.sum())

    def dates(self) -> str:
        first, last = (label_text(self.periods[self.episode][end]) for end in (0, -1))
        return first if first == last else f"{first} to {last}"

    def warning(self) -> str:
        share = "all" if self.share() >= 1 else f"{self.share():.0%}"
        return self.board.group.about(
            f"one short episode, {self.dates()}, holds {share} of the lead of "
            f'"{self.leader}" over "{self.rival}". The verdict assumes a stable world, so ask if '
            "that could recur."
        )


def leads(board: Leaderboard) -> list[CumulativeDifferential]:
    """Over the runner-up, and over each forecast that is ruled out."""
    cases, found = board.group.cases, []
    for place, (leader, rival) in enumerate(board.chases()):
        if place == 0 or board.ruled_out_by(rival) is not None:
            shared, differential = board.losses.differential(rival, leader)
            gains = differential / cases.n
            periods = cases.labels_of(shared)
            found.append(
                CumulativeDifferential(board, leader, rival, periods, gains, _episode(gains))
            )
    return found


def _episode(gains: np.ndarray) -> slice | None:
    if len(gains) < FEWEST_PERIODS or gains.sum() <= 0:
        return None
    mean, (deviations,) = standardised(gains[None])
    scaled, length = deviations + mean, round(EPISODE * len(gains))
    sums = rolling_sums(scaled, length)
    if sums.max() <= scaled.sum() / 2:
        return None
    episode = slice(int(sums.argmax()), int(sums.argmax()) + length)
    rest = np.delete(scaled, episode)
    variance = len(rest) * newey_west(rest[None] - rest.mean(), None, 0, prewhiten=True)[0].item()
    excess = sums.max() - length * rest.mean()
    return episode if excess > STANDS_OUT * np.sqrt(length * max(variance, rest.var())) else None
