"""How much of a forecast's gap to the leader is miscalibration, and how much discrimination."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from jaxmurphy._utils.parallel import thread_map
from jaxmurphy._utils.progress import report_each
from jaxmurphy.calibration.components import LevelwiseForecast
from jaxmurphy.comparison.groups import Group
from jaxmurphy.inference.hypotheses import SharedCases
from jaxmurphy.inference.method import Method

COMPONENTS = ["miscalibration", "discrimination", "uncertainty", "miscalibration_by_chance"]
GAPS = ["forecast", "leader", "gap", "calibration", "knowledge", "calibration_by_chance"]


# The most that a forecast's number takes while it is sorted and fitted.
ROW_BYTES = 90


class ScoreComponents:
    """The CORP components of one group's forecasts. Each is computed once, when first needed."""

    def __init__(self, group: Group, method: Method) -> None:
        self.group, self.method = group, method
        self._cache: dict[tuple[Hashable, Hashable, bool], list[float]] = {}

    def table(self) -> pd.DataFrame:
        """Return each forecast's miscalibration, discrimination and uncertainty, on its own cases.

        The last column is the miscalibration that chance alone would give. A forecast whose loss
        cannot be decomposed has NaN.
        """
        _, functional, cases = self.group
        names = [
            name for name in cases.forecasts if functional.decomposes and cases.has(name).any()
        ]
        components = self._decompose_all([(name, name) for name in names], by_chance=True)
        by_name, unknown = dict(zip(names, components, strict=True)), [np.nan] * len(COMPONENTS)
        return pd.DataFrame([by_name.get(x, unknown) for x in cases.forecasts], columns=COMPONENTS)

    def gap(self, name: Hashable, leader: Hashable, by_chance: bool = True) -> list[object]:
        """Split a forecast's extra loss over the leader into miscalibration and discrimination.

        The result is a row with the columns `GAPS`, on the cases that the two share. Its last
        value, the miscalibration that chance alone would give, is left out unless `by_chance`.
        """
        of_forecast, of_leader = self._decompose_all([(name, leader), (leader, name)], by_chance)
        miscalibration, discrimination, _, *chance = np.subtract(of_forecast, of_leader)
        gap = miscalibration - discrimination
        return [name, leader, gap, miscalibration, -discrimination, *chance]

    def _decompose_all(
        self, pairs: list[tuple[Hashable, Hashable]], by_chance: bool
    ) -> list[list[float]]:
        """For each (forecast, rival), decompose the forecast's loss on the cases that both cover.

        The work runs in threads. Each result is a list of components, as `_decompose` gives.
        """
        size = max(values.size for values in self.group.cases.forecasts.values())
        results = thread_map(lambda pair: self._decompose(*pair, by_chance), pairs, size, ROW_BYTES)
        return list(report_each("Decomposing losses", results, len(pairs)))

    def _decompose(self, name: Hashable, rival: Hashable, by_chance: bool) -> list[float]:
        """Return a forecast's miscalibration, discrimination and uncertainty, caching them.

        They are found on the cases and quantile levels that it shares with `rival`. `by_chance`
        adds a fourth value, the simulated miscalibration that chance alone would give.
        """
        _, functional, cases = self.group
        shared, alone = (
            LevelwiseForecast.of(SharedCases(cases, functional, name, x))[0] for x in (rival, name)
        )
        # What two forecasts share differs from one's own cases and levels only if its shape does.
        rival = name if shared.forecasts.shape == alone.forecasts.shape else rival
        if (name, rival, False) not in self._cache:
            self._cache[name, rival, False] = list(shared.components()[1:])
        if by_chance and (name, rival, True) not in self._cache:
            chance = shared.miscalibration_by_chance(self.method.generator())
            self._cache[name, rival, True] = [*self._cache[name, rival, False], chance]
        return self._cache[name, rival, by_chance]
