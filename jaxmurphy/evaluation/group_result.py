"""One group's gains beside its rows, for the parts of a result that do need rows."""

from dataclasses import dataclass

import pandas as pd

from jaxmurphy.evaluation.score_components import ScoreComponents
from jaxmurphy.judging.group_gains import GroupGains
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summing.group_rows import GroupRows


@dataclass(frozen=True, eq=False)
class GroupResult(GroupGains):
    """One group's results with its cases, which the decomposition and some plots need."""

    summary: Summary
    rows: GroupRows
    components: ScoreComponents

    def ranking(self) -> pd.DataFrame:
        """Return the leaderboard with each forecast's miscalibration and discrimination."""
        table = self.board.table
        place = table.columns.get_loc("judged")
        return table.iloc[:, :place].join([self.components.table(), table.iloc[:, place:]])
