"""One group's leaderboard."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import listed
from jaxmurphy._utils.parallel import map_arrays
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.comparison.groups import Group
from jaxmurphy.evaluation.confidence_set import SetMembership, in_cycles
from jaxmurphy.evaluation.loss_matrix import LossMatrix
from jaxmurphy.evaluation.score_components import ScoreComponents
from jaxmurphy.inference.hypotheses import common_support
from jaxmurphy.inference.method import Method


class Leaderboard(NamedTuple):
    group: Group
    losses: LossMatrix
    table: pd.DataFrame  # best first, indexed by each forecast's number in the cases
    notes: list[str]
    reasons: ScoreComponents
    leader: Hashable

    @property
    def best(self) -> list[Hashable]:
        return self.table.loc[self.table["in_best_set"], "forecast"].tolist()

    def chases(self) -> list[tuple[Hashable, Hashable]]:
        """Each judged forecast that shares cases with the leader of its set, after that leader."""
        judged, shared = self.table[self.table["judged"]], self.losses.shared
        leaders = judged.index.to_series().groupby(judged["set"]).transform("first")
        names = judged["forecast"]
        return [(names[x], names[own]) for own, x in leaders.items() if own != x and shared[own, x]]

    def explained(self) -> list[tuple[Hashable, Hashable]]:
        """Each forecast that is ruled out, and its leader, if their gap can be decomposed."""
        beaten = [(x, leader) for leader, x in self.chases() if self.ruled_out_by(x) is not None]
        return beaten if self.group.functional.decomposes else []

    def with_components(self) -> pd.DataFrame:
        place = self.table.columns.get_loc("judged")
        return self.table.iloc[:, :place].join([self.reasons.table(), self.table.iloc[:, place:]])

    def merits(self, labels: np.ndarray) -> list[np.ndarray]:
        """What the forecasts would be ranked by, on the cases of each label from 0."""

        def merit(label: int) -> np.ndarray:
            return self.losses.only(labels == label).merit(self.group.functional)

        return map_arrays(merit, range(labels.max() + 1), len(labels))

    def ruled_out_by(self, name: Hashable) -> Hashable | None:
        return self.table.at[list(self.group.cases.forecasts).index(name), "ruled_out_by"]


def rank(
    group: Group,
    losses: LossMatrix,
    set_memberships: Mapping[tuple[Cases, Hashable], SetMembership],
    benchmark: Hashable | None,
    method: Method,
) -> Leaderboard:
    names, reasons = list(group.cases.forecasts), ScoreComponents(group, method, {})
    alone = SetMembership(judged=len(names) == 1)
    own = [set_memberships.get((group.cases, name), alone) for name in names]
    merit, by_ratio = losses.merit(group.functional), not group.functional.loss_can_be_negative
    relative = dict(zip(names, merit, strict=True))
    rivals = [min(x.ruled_out_by, key=relative.__getitem__, default=None) for x in own]
    table = pd.DataFrame(
        {
            "forecast": pd.Series(names, dtype=object),
            "n_cases": losses.present.sum(axis=1),
            "mean_loss": losses.means(),
            "relative_loss": merit if by_ratio else np.nan,
            "in_best_set": [x.judged and not x.ruled_out_by for x in own],
            "ruled_out_by": pd.Series(rivals, dtype=object),
            "judged": [x.judged for x in own],
            "set": losses.sets(),
        }
    )
    table = table.join(_coverage(group)).assign(**_mase(group, losses))
    notes = _keep_cycles(table)
    if by_ratio:
        notes += _divide_by_benchmark(table, names, benchmark)
    sets = table.groupby("set")
    table = table.assign(
        merit=merit, some=sets["judged"].transform("any"), size=sets["set"].transform("size")
    )
    order = ["some", "size", "set", "in_best_set", "merit", "mean_loss"]
    table = table.sort_values(order, ascending=[False, False, True, False, True, True])
    table = table.drop(columns=["some", "size", "merit"]).assign(
        set=pd.factorize(table["set"])[0] + 1
    )

    apart = [listed(x["forecast"]) for _, x in table[table["n_cases"] > 0].groupby("set")]
    if len(apart) > 1:
        notes.append(f"These sets share no case, and are ranked apart: {'; '.join(apart)}.")
    if perfect := table.loc[table["mean_loss"] == 0, "forecast"].tolist():
        notes.append(f"No loss at all for {listed(perfect)}: was the outcome known to it?")
    notes += [f"{listed(twins)} are identical." for twins in _identical(group.cases, losses)]
    return Leaderboard(
        group, losses, table, list(map(group.about, notes)), reasons, _leader(table, losses)
    )


def _leader(table: pd.DataFrame, losses: LossMatrix) -> Hashable:
    """The member of the best set that is ahead of each other on what they share; else the first."""
    first = table[table["set"] == 1]
    members = first.index[first["in_best_set"] | ~first["in_best_set"].any()]
    sums = losses.sums[np.ix_(members, members)]
    ahead = members[(sums < sums.T).sum(axis=1) == len(members) - 1]
    return table.at[ahead[0] if len(ahead) else table.index[0], "forecast"]


def _coverage(group: Group) -> pd.DataFrame:
    rates: list[dict[str, float]] = []
    for name in group.cases.forecasts:
        rates.append({})
        if found := common_support(group.cases, group.functional, [name]):
            cases, functional = found
            events = functional.coverage(cases.forecasts[name], cases.outcome)
            rates[-1] = {key: np.average(x, weights=cases.weights) for key, x in events.items()}
    return pd.DataFrame(rates, index=range(len(rates)))


def _mase(group: Group, losses: LossMatrix) -> dict[str, np.ndarray]:
    _, functional, cases = group
    unit = cases.label_columns.get("absolute changes")
    if unit is None or functional.is_vector or functional.level != 0.5:
        return {}
    errors = (
        np.abs(np.array(list(cases.forecasts.values())) - cases.outcome) * unit.values.to_numpy()
    )
    return {
        "mase": replace(losses, rows=np.where(losses.present, errors * cases.weights, 0)).means()
    }


def _keep_cycles(table: pd.DataFrame) -> list[str]:
    """Put forecasts back in a best set that would be empty."""
    notes = []
    for _, judged in table[table["judged"]].groupby("set"):
        if not judged["in_best_set"].any():
            kept = in_cycles(dict(zip(judged["forecast"], judged["ruled_out_by"], strict=True)))
            table.loc[table["forecast"].isin(kept), ["in_best_set", "ruled_out_by"]] = True, None
            notes.append(
                f"{listed(kept)} beat each other in a circle, each pair on its own cases, so none "
                "of them is ruled out."
            )
    return notes


def _divide_by_benchmark(
    table: pd.DataFrame, names: list[Hashable], benchmark: Hashable | None
) -> list[str]:
    if benchmark is None:
        return []
    own = table.loc[names.index(benchmark)]
    if not own["relative_loss"] > 0:
        return [f'"{benchmark}" has no loss to divide by, so relative losses have no unit.']
    table.loc[table["set"] == own["set"], "relative_loss"] /= own["relative_loss"]
    return []


def _identical(cases: Cases, losses: LossMatrix) -> list[list[Hashable]]:
    names, values = list(cases.forecasts), list(cases.forecasts.values())
    totals, twins = losses.rows.sum(axis=1), dict[int, list[Hashable]]()
    for number in np.flatnonzero(losses.present.any(axis=1)).tolist():
        alike = (x for x in twins if totals[x] == totals[number])
        first = next((x for x in alike if np.array_equal(values[x], values[number], True)), number)
        twins.setdefault(first, []).append(names[number])
    return [found for found in twins.values() if len(found) > 1]
