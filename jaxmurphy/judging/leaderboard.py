"""One group's leaderboard."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.judging.best_set import SetMembership, find_cycles
from jaxmurphy.judging.relative_losses import number_linked_sets, ranking_scores, weighted_mean
from jaxmurphy.messages import ranking_messages
from jaxmurphy.summary.evaluation_plan import GroupPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import Descriptions, PairLosses
from jaxmurphy.summary.totals import DescriptiveTotals, LossTotals


class Leaderboard(NamedTuple):
    """The forecasts of one group in order, with the best set and its leader."""

    group: GroupPlan
    totals: LossTotals  # of each forecast and rival, on the cases that they share
    table: pd.DataFrame  # best first, indexed by each forecast's number in the plan
    notes: list[Diagnostic]
    leader: Hashable

    @property
    def best(self) -> list[Hashable]:
        """The forecasts that were tested and not ruled out as the best, by name in rank order."""
        return self.table.loc[self.table["in_best_set"], "forecast"].tolist()

    def count_shared(self, first: Hashable, second: Hashable) -> int:
        """Return the number of cases on which two forecasts can be compared."""
        names = self.group.forecasts
        return int(self.totals.n_cases[names.index(first), names.index(second)])

    def ruled_out_by(self, name: Hashable) -> Hashable | None:
        """Return the rival that rules a forecast out of the best set, or None if none does."""
        return self.table.at[self.group.forecasts.index(name), "ruled_out_by"]

    def leaders_and_rivals(self) -> list[tuple[Hashable, Hashable]]:
        """Pair the top-ranked forecast with each rival that shares cases with it, by name.

        Only forecasts with enough data to be tested count. If the forecasts fall into sets that
        share no case, each set has its own leader.
        """
        judged = self.table[self.table["judged"]]
        leaders = judged.index.to_series().groupby(judged["set"]).transform("first")
        names = judged["forecast"]
        return [
            (names[leader], names[rival])
            for rival, leader in leaders.items()
            if rival != leader and self.totals.n_cases[rival, leader]
        ]

    def explained(self) -> list[tuple[Hashable, Hashable]]:
        """Return (forecast, leader) for each ruled-out forecast whose extra loss can be explained.

        The explanation splits that loss into miscalibration and discrimination. The list is empty
        if the functional has no such decomposition.
        """
        if not self.group.functional.decomposes:
            return []
        pairs = self.leaders_and_rivals()
        return [(rival, leader) for leader, rival in pairs if self.ruled_out_by(rival) is not None]


def rank_forecasts(
    group: GroupPlan,
    summary: Summary,
    memberships: Mapping[tuple[int, Hashable], SetMembership],
    benchmark: Hashable | None,
) -> Leaderboard:
    """Rank one group's forecasts by their losses, and mark which of them could be the best.

    `summary` holds the group's `PairLosses` and `Descriptions`. `memberships` says which rivals
    rule out each (group number, forecast). Relative losses are given against any `benchmark`.
    """
    names, totals = group.forecasts, summary[PairLosses(group.number)]
    descriptions: DescriptiveTotals = summary[Descriptions(group.number)]
    untested = SetMembership(judged=len(names) == 1)
    members = [memberships.get((group.number, name), untested) for name in names]
    scores = ranking_scores(totals, group.functional)
    score_of = dict(zip(names, scores, strict=True))
    rivals = [min(x.ruled_out_by, key=score_of.__getitem__, default=None) for x in members]
    has_ratios = not group.functional.loss_can_be_negative
    table = pd.DataFrame(
        {
            "forecast": pd.Series(names, dtype=object),
            "n_cases": totals.n_cases.diagonal().copy(),
            "mean_loss": weighted_mean(totals.loss.diagonal(), totals.weight.diagonal()),
            "relative_loss": scores if has_ratios else np.nan,
            "in_best_set": [x.judged and not x.ruled_out_by for x in members],
            "ruled_out_by": pd.Series(rivals, dtype=object),
            "judged": [x.judged for x in members],
            "set": number_linked_sets(totals),
            **{name: weighted_mean(*sums) for name, sums in _in_column_order(descriptions)},
        }
    )
    notes = _restore_cycles(table)
    if has_ratios and benchmark is not None:
        notes += _divide_by_benchmark(table, benchmark, names.index(benchmark))
    table = _sort_best_first(table, scores)
    notes += _describe_oddities(table, names, descriptions)
    notes = [note.about(str(group)) for note in notes]
    return Leaderboard(group, totals, table, notes, _choose_leader(table, totals))


def _in_column_order(descriptions: DescriptiveTotals) -> list[tuple[str, tuple[np.ndarray, ...]]]:
    """Return the name and sums of each extra column of the ranking, such as coverage or MASE.

    The columns are ordered by the first forecast that has a value in each.
    """
    return sorted(descriptions.columns.items(), key=lambda column: np.argmax(column[1][1] > 0))


def _sort_best_first(table: pd.DataFrame, scores: np.ndarray) -> pd.DataFrame:
    """Sort a ranking so that forecasts which could be the best come first, each by lowest score.

    Forecasts that shared cases link together form a set. The sets are kept apart, and renumbered
    from 1. Sets in which some forecast could be tested come first, and of those the larger.
    """
    sets = table.groupby("set")
    keys = table.assign(
        score=scores, any_judged=sets["judged"].transform("any"), size=sets["set"].transform("size")
    )
    order = ["any_judged", "size", "set", "in_best_set", "score", "mean_loss"]
    ascending = [False, False, True, False, True, True]
    table = table.loc[keys.sort_values(order, ascending=ascending).index]
    return table.assign(set=pd.factorize(table["set"])[0] + 1)


def _choose_leader(table: pd.DataFrame, totals: LossTotals) -> Hashable:
    """Return the forecast to call the leader, given the ranking sorted best first.

    Of the forecasts that no test rules out, it is the one with less loss than each of the others on
    the cases that the two share. If there is none, it is the table's first forecast.
    """
    first_set = table[table["set"] == 1]
    members = first_set.index[first_set["in_best_set"] | ~first_set["in_best_set"].any()]
    loss = totals.loss[np.ix_(members, members)]
    ahead = members[(loss < loss.T).sum(axis=1) == len(members) - 1]
    return table.at[ahead[0] if len(ahead) else table.index[0], "forecast"]


def _restore_cycles(table: pd.DataFrame) -> list[Diagnostic]:
    """If the tests rule out every forecast, reinstate those that beat each other in a circle.

    Each set of forecasts that shared cases link together is treated apart. This changes `table` in
    place, and returns a note for each such set.
    """
    notes = []
    for _, judged in table[table["judged"]].groupby("set"):
        if not judged["in_best_set"].any():
            kept = find_cycles(dict(zip(judged["forecast"], judged["ruled_out_by"], strict=True)))
            table.loc[table["forecast"].isin(kept), ["in_best_set", "ruled_out_by"]] = True, None
            notes.append(ranking_messages.forecasts_beat_each_other(kept))
    return notes


def _divide_by_benchmark(table: pd.DataFrame, benchmark: Hashable, number: int) -> list[Diagnostic]:
    """Rescale the column "relative_loss" in place, so that the benchmark, in row `number`, has 1.

    Only forecasts that shared cases link to the benchmark change. If it has no loss to divide by,
    nothing changes and a note is returned.
    """
    row = table.loc[number]
    if not row["relative_loss"] > 0:
        return [ranking_messages.benchmark_has_no_loss(benchmark)]
    table.loc[table["set"] == row["set"], "relative_loss"] /= row["relative_loss"]
    return []


def _describe_oddities(
    table: pd.DataFrame, names: list[Hashable], descriptions: DescriptiveTotals
) -> list[Diagnostic]:
    """Note sets that share no case, forecasts with no loss at all, and identical forecasts."""
    notes, with_cases = [], table[table["n_cases"] > 0]
    sets = [members["forecast"].tolist() for _, members in with_cases.groupby("set")]
    if len(sets) > 1:
        notes.append(ranking_messages.sets_ranked_apart(sets))
    if perfect := table.loc[table["mean_loss"] == 0, "forecast"].tolist():
        notes.append(ranking_messages.forecasts_without_loss(perfect))
    twins: dict[int, list[Hashable]] = {}
    for number in sorted(with_cases.index):
        first_twin = int(np.argmin(descriptions.differences[number]))
        twins.setdefault(first_twin, []).append(names[number])
    return notes + [ranking_messages.identical_forecasts(x) for x in twins.values() if len(x) > 1]
