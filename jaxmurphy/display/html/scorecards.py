"""Tables of gains whose cells are coloured against the reference."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import label_text
from jaxmurphy.display.charts.chart import space_evenly
from jaxmurphy.display.text.gain_cells import choose_measure, format_gain, format_with_interval
from jaxmurphy.evaluation.gain_tables import SIX, GroupGains
from jaxmurphy.inference.gain_text import describe_range
from jaxmurphy.inference.gains import RATIOS, sides

# So many coloured cells fit across a telephone.
MOST_COLUMNS = 10


class Cell(NamedTuple):
    text: str
    kind: str = "name"  # its classes on the page
    value: float = np.nan  # to sort by
    hint: str = ""
    depth: float = 0  # of its colour, from 0 to 1
    marks: list[float] | None = None  # in percent: the reference, the gain and its interval


class Scorecard(NamedTuple):
    header: list[Cell]
    rows: list[list[Cell]]


def decision_card(gains: GroupGains, columns: dict[str, list[str]]) -> Scorecard:
    """A group's leaderboard, with each gain drawn, and then its profile."""
    wholes = pd.DataFrame([gain.whole for gain in gains.of.values()])
    losses = gains.board.table.set_index("forecast")["mean_loss"].loc[list(gains.of)]
    kinds = {"Set": "place", "#": "place", "Forecast": "name", "Status": "status"}
    header, cells = [], []
    for title, texts in columns.items():
        if title == "By range":
            continue
        is_gain, kind = title.startswith("Against"), kinds.get(title, "number")
        exact = (
            wholes[choose_measure(wholes)[0]] if is_gain else losses if title == "Loss" else None
        )
        values = [np.nan] * len(texts) if exact is None else exact
        header.append(Cell(title, kind))
        cells.append([Cell(text, kind, x) for text, x in zip(texts, values, strict=True)])
        if is_gain:
            header.append(Cell("better ← → worse", "dot"))
            cells.append(_dots(wholes))
    rows = [list(row) for row in zip(*cells, strict=True)]
    if len(rows) < 2 or (ranges := gains.of[gains.reference].profile).empty:
        return Scorecard(header, rows)
    header += [Cell(x, "tile") for x in map(describe_range, ranges["low"], ranges["high"])]
    tiles = _tiles(
        {x: gain.profile[: 0 if x == gains.reference else None] for x, gain in gains.of.items()},
        ranges.index,
    )
    return Scorecard(header, [row + own for row, own in zip(rows, tiles.values(), strict=True)])


def lead_card(gains: GroupGains) -> Scorecard | None:
    """Of many leads, some that are evenly spaced."""
    leads = pd.Index(gains.of[gains.reference].by_lead["lead"])
    tables = {
        name: gain.by_lead.set_index("lead")
        for name, gain in gains.of.items()
        if name != gains.reference and len(gain.by_lead)
    }
    if len(leads) < 2 or not tables:
        return None
    leads = leads[space_evenly(len(leads), MOST_COLUMNS)]
    return _card([f"Lead {label_text(x)}" for x in leads], _tiles(tables, leads), "tile")


def group_cards(groups: list[GroupGains]) -> list[Scorecard]:
    """Each forecast in each group, in as many tables as that takes."""
    cards = []
    for start in range(0, len(groups), MOST_COLUMNS):
        some = groups[start : start + MOST_COLUMNS]
        tables = {
            x: pd.DataFrame([own.of[x].whole.tolist() for own in some], columns=SIX)
            for x in groups[0].of
        }
        titles = [", ".join(map(label_text, own.board.group.labels.values())) for own in some]
        cards.append(_card(titles, _tiles(tables, pd.RangeIndex(len(some))), "tile upright"))
    return cards


def _card(titles: list[str], tiles: Mapping[Hashable, list[Cell]], kind: str) -> Scorecard:
    header = [Cell("Forecast"), *(Cell(title, kind) for title in titles)]
    return Scorecard(header, [[Cell(str(name)), *row] for name, row in tiles.items()])


def _tiles(tables: Mapping[Hashable, pd.DataFrame], index: pd.Index) -> dict[Hashable, list[Cell]]:
    """A cell for each forecast and each entry of the index. Twice the loss has the full colour."""
    table = pd.concat(own.reindex(index, columns=SIX).astype(float) for own in tables.values())
    measure = choose_measure(table)
    values = table[measure[0]].to_numpy()
    signed = np.nan_to_num(np.log2(np.maximum(values, 1e-9)) if measure is RATIOS else values)
    depths = np.minimum(np.abs(signed) / (1 if measure is RATIOS else np.abs(signed).max() or 1), 1)
    is_clear = np.isin(sides(table), ["better", "worse"])
    cells = [
        Cell(
            format_gain(values[i], measure),
            f"tile {'better' if signed[i] < 0 else 'worse'}{' clear' * int(is_clear[i])}",
            values[i],
            format_with_interval(row),
            depths[i],
        )
        for i, row in enumerate(table.to_dict("records"))
    ]
    return {name: cells[i * len(index) :][: len(index)] for i, name in enumerate(tables)}


def _dots(wholes: pd.DataFrame) -> list[Cell]:
    """On one axis. For ratios it is logarithmic, and ends at a factor of 20."""
    measure = choose_measure(wholes)
    values = wholes[measure].to_numpy()
    values = np.log(np.clip(values, 1 / 20, 20)) if measure is RATIOS else values
    values = np.column_stack([np.zeros(len(values)), values])
    places = 4 + 92 * (values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values) or 1)
    return [
        Cell("", f"dot {side}", value, marks=row.round(1).tolist())
        for side, value, row in zip(sides(wholes), wholes[measure[0]], places, strict=True)
    ]
