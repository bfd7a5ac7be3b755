"""How much of a forecast's gap to the leader is miscalibration, and how much discrimination."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.parallel import thread_map
from jaxmurphy._utils.progress import counting
from jaxmurphy.calibration.components import LevelwiseForecast
from jaxmurphy.comparison.groups import Group
from jaxmurphy.inference.hypotheses import SharedCases
from jaxmurphy.inference.method import Method

COMPONENTS = ["miscalibration", "discrimination", "uncertainty", "miscalibration_by_chance"]
GAPS = ["forecast", "leader", "gap", "calibration", "knowledge", "calibration_by_chance"]


# The most that a forecast's number takes while it is sorted and fitted.
ROW_BYTES = 90


class ScoreComponents(NamedTuple):
    """The components of one group's forecasts. Each is worked out once, when it is asked for."""

    group: Group
    method: Method
    known: dict[tuple[Hashable, Hashable, bool], list[float]]

    def table(self) -> pd.DataFrame:
        """A row for each forecast, on its own cases and levels."""
        names, unknown = list(self.group.cases.forecasts), [np.nan] * len(COMPONENTS)
        some = [
            x for x in names if self.group.functional.decomposes and self.group.cases.has(x).any()
        ]
        found = dict(zip(some, self._of([(x, x) for x in some], by_chance=True), strict=True))
        return pd.DataFrame([found.get(x, unknown) for x in names], columns=COMPONENTS)

    def gap(self, name: Hashable, leader: Hashable, by_chance: bool = True) -> list[object]:
        """A row of `GAPS`, on the cases and the levels that the two share."""
        own, other = self._of([(name, leader), (leader, name)], by_chance)
        miscalibration, discrimination, _, *chance = np.subtract(own, other)
        gap = miscalibration - discrimination
        return [name, leader, gap, miscalibration, -discrimination, *chance]

    def _of(self, pairs: list[tuple[Hashable, Hashable]], by_chance: bool) -> list[list[float]]:
        size = max(values.size for values in self.group.cases.forecasts.values())
        found = thread_map(lambda x: self._beside(*x, by_chance), pairs, size, ROW_BYTES)
        return list(counting("Decomposing losses", found, len(pairs)))

    def _beside(self, name: Hashable, other: Hashable, by_chance: bool) -> list[float]:
        _, functional, cases = self.group
        columns, own = (
            LevelwiseForecast.of(SharedCases(cases, functional, name, x))[0] for x in (other, name)
        )
        # What two forecasts share differs from one's own only if its shape does.
        other = name if columns.forecasts.shape == own.forecasts.shape else other
        if (name, other, False) not in self.known:
            self.known[name, other, False] = list(columns.components()[1:])
        if by_chance and (name, other, True) not in self.known:
            chance = columns.miscalibration_by_chance(self.method.generator())
            self.known[name, other, True] = [*self.known[name, other, False], chance]
        return self.known[name, other, by_chance]
