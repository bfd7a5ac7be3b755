"""An evaluation's pairs: their tests, their ranges, and what each allows us to say."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy.core.ranges import WHOLE
from jaxmurphy.judging.findings import Range
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.judging.scan_tests import ScanTests
from jaxmurphy.judging.sign_draws import blocks_needed

PAIR = ["benchmark", "competitor"]
RESULTS = ["pvalue", "adjusted_pvalue", "low", "high", "dm_pvalue"]


class PairTest(NamedTuple):
    """The question whether the competitor beats the benchmark, in one group."""

    board: Leaderboard
    benchmark: Hashable
    competitor: Hashable
    n_cases: int
    number: int | None  # of its test among the `ScanTests`; None if the two share no case

    def labels(self) -> list[Any]:
        """Return the cells that start its row in a table: the group's labels, and the two names."""
        return [*self.board.group.labels.values(), self.benchmark, self.competitor]


class PairWin(NamedTuple):
    """A competitor's win on some range, which stands after allowing for all the other tests."""

    pair_test: PairTest
    range: Range
    overall: bool  # whether it stands under the standard loss too
    behind: bool  # whether the winner has the higher standard loss


def list_pair_tests(
    boards: Sequence[Leaderboard], pairs: list[tuple[Hashable, Hashable]], tests: ScanTests | None
) -> list[PairTest]:
    """Return a record for each (benchmark, competitor) in each group, tested or not.

    It holds the number of cases that the two share, and the position of their test in `tests`.
    """
    numbers: dict[Any, int] = {x: i for i, x in enumerate(tests.challenges if tests else [])}
    return [
        PairTest(board, *pair, board.count_shared(*pair), numbers.get((board.group.number, *pair)))
        for board in boards
        for pair in pairs
    ]


def find_wins(pair_tests: list[PairTest], tests: ScanTests | None) -> dict[int, PairWin]:
    """Return the tests in which the competitor significantly beats the benchmark on some range.

    The keys are the tests' positions in `tests`, the strongest first. Each value gives the range of
    forecast values, and whether the win holds for the whole loss too.
    """
    if tests is None:
        return {}
    by_number = {pair_test.number: pair_test for pair_test in pair_tests}
    return {
        number: PairWin(
            by_number[number],
            tests.range_of(number),
            overall=bool(tests.step_down.adjusted[number, WHOLE] <= tests.significance),
            behind=bool(tests.advantages[number, WHOLE] < 0),
        )
        for number in sorted(tests.rejected(), key=lambda x: -tests.scores[x].max())
    }


def pairs_table(
    pair_tests: list[PairTest],
    groups: list[Hashable],
    tests: ScanTests | None,
    dm_pvalues: np.ndarray,
) -> pd.DataFrame:
    """Build `Evaluation.pairs`: a row of p-values for each benchmark and competitor in each group.

    `groups` names the group columns, and `dm_pvalues` holds each test's Diebold–Mariano p-value. A
    pair that shares no case has NaN for its results.
    """
    rows = [[*pair_test.labels(), pair_test.n_cases] for pair_test in pair_tests]
    table = pd.DataFrame(rows, columns=[*groups, *PAIR, "n_cases"])
    tested = [row for row, pair_test in enumerate(pair_tests) if pair_test.number is not None]
    results = pd.DataFrame(index=tested)
    if tests is not None:
        results = results.assign(
            pvalue=[tests.finding_of(number).pvalue for number in range(len(tested))],
            adjusted_pvalue=tests.adjusted_pvalues,
            dm_pvalue=dm_pvalues,
            **tests.range_columns(),
        )
    table = table.join(results.reindex(columns=RESULTS).astype(float))
    return table.join(results[["part"]]) if "part" in results else table


def ranges_table(
    pairs: pd.DataFrame, groups: list[Hashable], tests: ScanTests | None
) -> pd.DataFrame:
    """Build `Evaluation.ranges`: a row for each tested pair and each range of forecast values.

    A row gives the range's ends, the competitor's advantage in mean loss there, and the adjusted
    p-value. `groups` names the group columns of `pairs`.
    """
    tested = pairs.loc[pairs["n_cases"] > 0, [*groups, *PAIR]]
    if tests is None:
        return tested.assign(low=np.nan, high=np.nan, advantage=np.nan, adjusted_pvalue=np.nan)
    low, high = tests.ends[tests.pair].reshape(-1, 2).T
    table = tested.loc[tested.index.repeat(tests.scores.shape[1])].reset_index(drop=True)
    adjusted, advantage = tests.step_down.adjusted.ravel(), tests.advantages.ravel()
    table = table.assign(low=low, high=high, advantage=advantage, adjusted_pvalue=adjusted)
    return table.assign(part=tests.part_names * len(tested)) if any(tests.part_names) else table


def verdicts_table(
    pair_tests: list[PairTest],
    groups: list[Hashable],
    tests: ScanTests | None,
    wins: dict[int, PairWin],
) -> pd.DataFrame:
    """Build `Evaluation.verdicts`: a row for each two forecasts, saying in words which is better.

    `groups` names the group columns. `wins` holds the significant results, by test number.
    """
    by_pair: dict[tuple[Any, ...], list[PairTest]] = {}
    for pair_test in pair_tests:
        key = pair_test.board.group.number, frozenset([pair_test.benchmark, pair_test.competitor])
        by_pair.setdefault(key, []).append(pair_test)
    rows = []
    for directions in by_pair.values():
        by_winner = {
            x.competitor: wins[x.number]
            for x in directions
            if x.number is not None and x.number in wins
        }
        verdict = _word_verdict(directions, by_winner, tests)
        rows.append([*directions[0].labels(), verdict, bool(by_winner)])
    table = pd.DataFrame(rows, columns=[*groups, *PAIR, "verdict", "significant"])
    return table.astype({"significant": bool})


def _word_verdict(
    directions: list[PairTest], wins: dict[Hashable, PairWin], tests: ScanTests | None
) -> str:
    """Say which of two forecasts is shown to be better and where, or why neither is.

    `directions` holds the test of one against the other, and the reverse test if it was run. `wins`
    holds the significant results among them, by the winner's name.
    """
    board, first, second, _, number = directions[0]
    if tests is None or number is None:
        return f"{first} and {second}: not comparable, as they share no case"
    findings = []
    for winner, loser in (second, first), (first, second):
        if winner in wins:
            findings.append(f"{winner} is better than {loser} {describe_win(wins[winner])}")
        elif board.ruled_out_by(loser) == winner:
            is_tested = any(pair_test.competitor == winner for pair_test in directions)
            stricter = ", but falls short of the stricter test over all pairs" if is_tested else ""
            findings.append(f"{winner} rules out {loser} as the best{stricter}")
    if findings:
        return "; ".join(findings)
    if tests.blocks_used[tests.pair[number]] < blocks_needed(tests.significance, len(directions)):
        return f"{first} and {second}: they share too little for a verdict"
    if len(directions) == 1:
        return f"no evidence that {second} is better than {first}"
    return f"{first} and {second}: no evidence either way"


def describe_win(win: PairWin) -> str:
    """Say where a forecast wins, in the outcome's own terms: "on sales above 120", or "overall"."""
    group = win.pair_test.board.group
    values = str(group.outcome_name) if group.functional.has_units else "probabilities"
    place = win.range.describe(values)
    if not win.overall:
        return place
    return "overall" if win.range.is_whole else f"overall, and most clearly {place}"
