"""Each forecast against its group's reference: overall, by range, lead and series."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import natural_key
from jaxmurphy._utils.parallel import thread_map
from jaxmurphy._utils.progress import counting
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.evaluation.series_table import NO_SERIES, by_series
from jaxmurphy.inference.gains import (
    DIFFERENCES,
    RATIOS,
    Blocks,
    everywhere,
    gains_by,
    profile_of,
)
from jaxmurphy.inference.hypotheses import Hypothesis, SharedCases
from jaxmurphy.inference.results import Later

NAMES, SIX = ["forecast", "reference"], [*RATIOS, *DIFFERENCES]
COLUMNS = {
    "gains": [*NAMES, "n_cases", *SIX, "win_rate", "everywhere"],
    "profile": [*NAMES, "low", "high", "share", *SIX],
    "by_lead": ["lead", *NAMES, "n_cases", "mean_loss", *SIX],
    "by_series": ["series", *NAMES, *NO_SERIES.columns[1:]],
}

# Leads times blocks beyond this many are not tabulated.
MOST_CELLS = 2**23


class Gain(NamedTuple):
    """Of one forecast, on the cases that it shares with the reference."""

    whole: pd.Series
    profile: pd.DataFrame
    leads: Later
    series: Later
    n_cases: int = 0
    n_blocks: int = 0
    everywhere: str = ""

    @property
    def by_lead(self) -> pd.DataFrame:
        return self.leads.value

    @property
    def by_series(self) -> pd.DataFrame:
        return self.series.value

    @property
    def win_rate(self) -> float:
        return float((self.by_series["difference"] < 0).mean())

    def row(self) -> pd.DataFrame:
        rest = {x: getattr(self, x) for x in ("n_cases", "win_rate", "everywhere")}
        return pd.DataFrame([self.whole.to_dict() | rest])


NO_LEADS = pd.DataFrame(columns=[x for x in COLUMNS["by_lead"] if x not in NAMES], dtype=float)
NO_RANGES = pd.DataFrame(columns=COLUMNS["profile"][2:], dtype=float)
NO_GAIN = Gain(pd.Series(np.nan, SIX), NO_RANGES, Later(NO_LEADS.copy), Later(NO_SERIES.copy))


class GroupGains(NamedTuple):
    board: Leaderboard
    reference: Hashable
    of: dict[Hashable, Gain]  # in the order in which views show the forecasts


def gains_of(
    board: Leaderboard, benchmark: Hashable | None, cuts: np.ndarray, blocks: Blocks
) -> GroupGains:
    """`blocks` are those of the group's cases."""
    cases, reference = board.group.cases, board.leader if benchmark is None else benchmark
    names, leads = list(cases.forecasts), Later(_numbered_leads, cases, blocks)

    def gain_of(name: Hashable) -> Gain:
        if not board.losses.shared[names.index(name), names.index(reference)]:
            return NO_GAIN
        pair, its_blocks, _ = _shared(board, name, reference, blocks)
        whole, profile = profile_of(pair, cuts, its_blocks)
        whole = _within_the_verdict(whole, board, name, reference, is_chosen=benchmark is None)
        by_lead = Later(_by_lead, board, name, reference, blocks, leads)
        tables = whole, profile, by_lead, Later(by_series, board, name, reference)
        n_blocks = int(np.count_nonzero(np.bincount(its_blocks.of_cases)))
        return Gain(*tables, len(its_blocks.of_cases), n_blocks, everywhere(whole, profile))

    each = thread_map(gain_of, names, max(x.size for x in cases.forecasts.values()), 60)
    found = dict(zip(names, counting("Measuring gains", each, len(names)), strict=True))
    return GroupGains(board, reference, {name: found[name] for name in _in_order(board, found)})


def _shared(
    board: Leaderboard, name: Hashable, reference: Hashable, blocks: Blocks
) -> tuple[Hypothesis, Blocks, Any]:
    """Two forecasts on what they share, the blocks of those cases, and which they are."""
    _, functional, cases = board.group
    own, other = (board.losses.present[list(cases.forecasts).index(x)] for x in (name, reference))
    rows = slice(None) if (own & other).all() else own & other
    pair = SharedCases(cases, functional, reference, name).narrowed()
    return pair, blocks._replace(of_cases=blocks.of_cases[rows]), rows


def too_many_leads(cases: Cases, blocks: int) -> list[str]:
    """A note, if the gains are not given by lead for that reason."""
    lead = cases.label_columns.get("lead")
    if not lead or len(cases.outcome) * blocks <= MOST_CELLS:
        return []
    if (count := lead.values.nunique()) * blocks <= MOST_CELLS:
        return []
    return [f"There are too many leads, {count:,}, to give the gains at each. Round them."]


def _numbered_leads(cases: Cases, blocks: Blocks) -> tuple[np.ndarray, pd.Index] | None:
    """From 1, with 0 for a case that has none; and their labels."""
    if "lead" not in cases.label_columns or too_many_leads(cases, blocks.n):
        return None
    numbers, distinct = pd.factorize(cases.label_columns["lead"].values, sort=True)
    return numbers.astype(np.int32) + 1, distinct


def _by_lead(
    board: Leaderboard, name: Hashable, reference: Hashable, blocks: Blocks, leads: Any
) -> pd.DataFrame:
    if leads is None:
        return NO_LEADS
    (pair, blocks, rows), (numbers, distinct) = _shared(board, name, reference, blocks), leads
    table = gains_by(pair, numbers[rows], len(distinct) + 1, blocks)[1:]
    return table.assign(lead=distinct)[lambda x: x["n_cases"] > 0]


def _within_the_verdict(
    gain: pd.Series, board: Leaderboard, name: Hashable, reference: Hashable, is_chosen: bool
) -> pd.Series:
    """An interval that claims no more than the best set, if the data chose the reference; and that
    does not reach into what the test of the pair has excluded.
    """
    sizes, low, high = gain.to_numpy().reshape(2, 3).T
    equal = np.array([1, 0])  # as a ratio, and as a difference
    if is_chosen and name in board.best:
        low, high = np.minimum(low, equal), np.maximum(high, equal)
    if board.ruled_out_by(name) == reference:
        low = np.maximum(low, equal)
    if board.ruled_out_by(reference) == name:
        high = np.minimum(high, equal)
    return pd.Series(np.ravel([sizes, low, high], order="F"), gain.index)


def _in_order(board: Leaderboard, gains: dict[Hashable, Gain]) -> list[Hashable]:
    """The leader, the rest of the best set, and then the others, each by their gains."""

    def place(row: Any) -> tuple[Any, ...]:
        whole = gains[row.forecast].whole
        size = whole["difference"] if np.isnan(whole["ratio"]) else whole["ratio"]
        return (
            row.set,
            row.forecast != board.leader,
            not row.in_best_set,
            np.nan_to_num(size, nan=np.inf),
        )

    return [row.forecast for row in sorted(board.table.itertuples(), key=place)]


def gain_table(groups: list[GroupGains], title: str, lead: Hashable | None) -> pd.DataFrame:
    """A public one, by its name. `lead` is the column that gave the leads."""
    labels = list(groups[0].board.group.labels)
    own = [x for x in COLUMNS[title] if not (x == lead == "lead" and x in labels)]
    parts = [part for group in groups if len(part := _stacked(group, title))]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    # A group's column may have a name that these tables use, as "share" is.
    names = {i: f"{x} (group)" if x in own else x for i, x in enumerate(labels)}
    return table.reindex(columns=[*names, *own]).rename(columns=names)


def _stacked(group: GroupGains, title: str) -> pd.DataFrame:
    """One group's rows of a public table. Its labels are in numbered columns."""
    parts = {
        name: gain.row() if title == "gains" else getattr(gain, title)
        for name, gain in group.of.items()
    }
    if not (parts := {name: part for name, part in parts.items() if len(part)}):
        return pd.DataFrame()
    table = pd.concat(parts.values(), ignore_index=True)
    table["forecast"] = [name for name, part in parts.items() for _ in range(len(part))]
    for column, label in [
        *enumerate(group.board.group.labels.values()),
        ("reference", group.reference),
    ]:
        table[column] = [label] * len(table)
    if title != "by_lead":
        return table
    return table.iloc[sorted(table.index, key=[*map(_lead_order, table["lead"])].__getitem__)]


def _lead_order(lead: Any) -> Any:
    return natural_key(lead) if isinstance(lead, str) else lead
