"""An evaluation's pairs: their tests, their ranges, and what each allows us to say."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy.core.ranges import WHOLE
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.inference.evidence import Range
from jaxmurphy.inference.scan_evidence import ScanEvidence, blocks_needed

PAIR = ["benchmark", "competitor"]
RESULTS = ["pvalue", "adjusted_pvalue", "low", "high", "dm_pvalue"]


class PairTest(NamedTuple):
    """Whether the competitor beats the benchmark, in one group."""

    board: Leaderboard
    benchmark: Hashable
    competitor: Hashable
    n_cases: int
    number: int | None  # of its hypothesis; None if the two share no case

    def labels(self) -> list[Any]:
        return [*self.board.group.labels.values(), self.benchmark, self.competitor]


class PairWin(NamedTuple):
    """A claim that stands after allowing for all the others."""

    pair_test: PairTest
    range: Range
    overall: bool  # whether it stands under the standard loss too
    behind: bool  # whether the winner has the higher standard loss


def wins(pair_tests: list[PairTest], evidence: ScanEvidence | None) -> dict[int, PairWin]:
    """By the numbers of their hypotheses, the strongest first."""
    if evidence is None:
        return {}
    by_number = {pair_test.number: pair_test for pair_test in pair_tests}
    level = evidence.method.significance
    return {
        number: PairWin(
            by_number[number],
            evidence.range_of(number),
            overall=bool(evidence.step_down.adjusted[number, WHOLE] <= level),
            behind=bool(evidence.advantages[number, WHOLE] < 0),
        )
        for number in sorted(evidence.rejected(), key=lambda x: -evidence.scores[x].max())
    }


def pairs_table(
    pair_tests: list[PairTest], groups: list[Hashable], evidence: ScanEvidence | None
) -> pd.DataFrame:
    rows = [[*pair_test.labels(), pair_test.n_cases] for pair_test in pair_tests]
    table = pd.DataFrame(rows, columns=[*groups, *PAIR, "n_cases"])
    tested = [row for row, pair_test in enumerate(pair_tests) if pair_test.number is not None]
    results = pd.DataFrame(evidence.columns() if evidence else {}, index=tested)
    table = table.join(results.reindex(columns=RESULTS).astype(float))
    return table.join(results[["part"]]) if "part" in results else table


def ranges_table(
    pairs: pd.DataFrame, groups: list[Hashable], evidence: ScanEvidence | None
) -> pd.DataFrame:
    tested = pairs.loc[pairs["n_cases"] > 0, [*groups, *PAIR]]
    if evidence is None:
        return tested.assign(low=np.nan, high=np.nan, advantage=np.nan, adjusted_pvalue=np.nan)
    low, high = evidence.ends[evidence.pair].reshape(-1, 2).T
    table = tested.loc[tested.index.repeat(evidence.scores.shape[1])].reset_index(drop=True)
    adjusted, advantage = evidence.step_down.adjusted.ravel(), evidence.advantages.ravel()
    table = table.assign(low=low, high=high, advantage=advantage, adjusted_pvalue=adjusted)
    return table.assign(part=evidence.parts * len(tested)) if any(evidence.parts) else table


def verdicts_table(
    pair_tests: list[PairTest],
    groups: list[Hashable],
    evidence: ScanEvidence | None,
    won: dict[int, PairWin],
) -> pd.DataFrame:
    """A row for each pair, whichever of its directions were tested."""
    by_pair: dict[tuple[Any, ...], list[PairTest]] = {}
    for pair_test in pair_tests:
        key = pair_test.board.group.cases, frozenset([pair_test.benchmark, pair_test.competitor])
        by_pair.setdefault(key, []).append(pair_test)
    rows = []
    for both in by_pair.values():
        own = {
            x.competitor: won[x.number] for x in both if x.number is not None and x.number in won
        }
        rows.append([*both[0].labels(), _verdict(both, own, evidence), bool(own)])
    table = pd.DataFrame(rows, columns=[*groups, *PAIR, "verdict", "significant"])
    return table.astype({"significant": bool})


def _verdict(
    both: list[PairTest], won: dict[Hashable, PairWin], evidence: ScanEvidence | None
) -> str:
    board, first, second, _, number = both[0]
    if evidence is None or number is None:
        return f"{first} and {second}: not comparable, as they share no case"
    findings = []
    for winner, loser in (second, first), (first, second):
        win, rules_out = won.get(winner), board.ruled_out_by(loser) == winner
        if win:
            findings.append(f"{winner} is better than {loser} {where(win)}")
        elif rules_out:
            tested = any(pair_test.competitor == winner for pair_test in both)
            stricter = ", but falls short of the stricter test over all pairs" if tested else ""
            findings.append(f"{winner} rules out {loser} as the best{stricter}")
    if findings:
        return "; ".join(findings)
    if evidence.blocks_used[evidence.pair[number]] < blocks_needed(
        evidence.method.significance, len(both)
    ):
        return f"{first} and {second}: they share too little for a verdict"
    if len(both) == 1:
        return f"no evidence that {second} is better than {first}"
    return f"{first} and {second}: no evidence either way"


def where(win: PairWin) -> str:
    """Where a forecast wins, in the outcome's own terms."""
    _, functional, cases = win.pair_test.board.group
    place = win.range.describe(str(cases.outcome_name) if functional.has_units else "probabilities")
    if not win.overall:
        return place
    return "overall" if win.range.is_whole else f"overall, and most clearly {place}"
