"""Scorecards: the report's tables of gains, whose cells are coloured against the reference."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import label_text
from jaxmurphy.display.charts.chart import space_evenly
from jaxmurphy.display.text.gain_cells import choose_measure, format_gain, format_with_interval
from jaxmurphy.display.text.ranking_table import RankingColumn, RankingField
from jaxmurphy.display.text.text_table import join_group_labels
from jaxmurphy.judging.gain_intervals import read_sides
from jaxmurphy.judging.gain_text import describe_range
from jaxmurphy.judging.group_gains import GAIN_COLUMNS, GroupGains

# So many coloured cells fit across a telephone.
MOST_COLUMNS = 10

# The class in `report.css` of each column of the leaderboard that does not hold numbers.
CSS_CLASSES = {
    RankingField.SET: "place",
    RankingField.RANK: "place",
    RankingField.FORECAST: "name",
    RankingField.STATUS: "status",
}


class Cell(NamedTuple):
    """One cell of a scorecard. A coloured one is called a tile."""

    text: str
    css_classes: str = "name"
    sort_value: float = np.nan
    tooltip: str = ""
    colour_depth: float = 0  # from 0 to 1
    marks: list[float] | None = None  # in percent of its width: no gain, the gain, and its interval


class Scorecard(NamedTuple):
    """A table of the HTML report, whose cells may be coloured or hold a small plot."""

    header: list[Cell]
    rows: list[list[Cell]]


def make_leaderboard_card(gains: GroupGains, columns: list[RankingColumn]) -> Scorecard:
    """Build the HTML report's table that ranks the forecasts of one group.

    `columns` holds the table's text. `gains` compares each forecast's loss with the reference
    forecast's. The table draws that comparison as a dot on its interval, and as a coloured cell for
    each range of thresholds.
    """
    overall_gains = pd.DataFrame([gain.whole for gain in gains.of.values()])
    losses = gains.board.table.set_index("forecast")["mean_loss"].loc[list(gains.of)]
    exact_values = {
        RankingField.LOSS: losses,
        RankingField.GAIN: overall_gains[choose_measure(overall_gains).column],
    }
    header, cells_by_column = [], []
    for field, title, texts in columns:
        if field is RankingField.RANGE_SIGNS:  # the tiles say the same, and more
            continue
        css_class = CSS_CLASSES.get(field, "number")
        values = exact_values.get(field, [np.nan] * len(texts))
        header.append(Cell(title, css_class))
        cells_by_column.append(
            [Cell(text, css_class, value) for text, value in zip(texts, values, strict=True)]
        )
        if field is RankingField.GAIN:
            header.append(Cell("better ← → worse", "dot"))
            cells_by_column.append(_make_dot_cells(overall_gains))
    rows = [list(row) for row in zip(*cells_by_column, strict=True)]
    return _append_profile(Scorecard(header, rows), gains)


def _append_profile(card: Scorecard, gains: GroupGains) -> Scorecard:
    """Return the leaderboard `card` with one more column for each range of thresholds.

    Each new cell is coloured by the forecast's loss in that range, relative to the reference
    forecast's. The reference's own cells stay blank.
    """
    ranges = gains.of[gains.reference].profile
    if len(card.rows) < 2 or ranges.empty:
        return card
    titles = [Cell(title, "tile") for title in map(describe_range, ranges["low"], ranges["high"])]
    profiles = {name: gain.profile for name, gain in gains.of.items()}
    profiles[gains.reference] = ranges[:0]
    tile_rows = _make_tiles(profiles, ranges.index).values()
    rows = [row + tiles for row, tiles in zip(card.rows, tile_rows, strict=True)]
    return Scorecard(card.header + titles, rows)


def make_lead_card(gains: GroupGains) -> Scorecard | None:
    """Return a coloured table of each forecast's loss relative to the reference's, by lead time.

    At most ten evenly spaced lead times are shown. Return None if there are fewer than two, or if
    no other forecast can be compared with the reference.
    """
    leads = pd.Index(gains.of[gains.reference].by_lead["lead"])
    tables = {
        name: gain.by_lead.set_index("lead")
        for name, gain in gains.of.items()
        if name != gains.reference and len(gain.by_lead)
    }
    if len(leads) < 2 or not tables:
        return None
    leads = leads[space_evenly(len(leads), MOST_COLUMNS)]
    titles = [Cell(f"Lead {label_text(lead)}", "tile") for lead in leads]
    return _make_tile_card(titles, _make_tiles(tables, leads))


def make_group_cards(groups: list[GroupGains]) -> list[Scorecard]:
    """Return coloured tables of each forecast's overall loss relative to the reference's.

    A table has a row for each forecast, and a column for each of up to ten groups of cases.
    """
    cards = []
    for start in range(0, len(groups), MOST_COLUMNS):
        card_groups = groups[start : start + MOST_COLUMNS]
        tables = {}
        for name in groups[0].of:
            rows = [gains.of[name].whole.tolist() for gains in card_groups]
            tables[name] = pd.DataFrame(rows, columns=GAIN_COLUMNS)
        titles = [Cell(join_group_labels(x.board.group), "tile upright") for x in card_groups]
        cards.append(_make_tile_card(titles, _make_tiles(tables, pd.RangeIndex(len(card_groups)))))
    return cards


def _make_tile_card(titles: list[Cell], tiles: Mapping[Hashable, list[Cell]]) -> Scorecard:
    """Return a table in which each row is a forecast's name, followed by its coloured cells.

    `tiles` holds those cells by forecast, and `titles` holds the headings above them.
    """
    rows = [[Cell(str(name)), *row] for name, row in tiles.items()]
    return Scorecard([Cell("Forecast"), *titles], rows)


def _make_tiles(
    tables: Mapping[Hashable, pd.DataFrame], index: pd.Index
) -> dict[Hashable, list[Cell]]:
    """Return for each forecast a row of cells, coloured by its loss relative to the reference's.

    `tables` holds each forecast's ratios and differences of losses, with their intervals. `index`
    picks the rows, such as lead times, that become cells. Half or twice the reference's loss gets
    the full colour. If there are no ratios, the largest difference gets it.
    """
    all_rows = pd.concat(
        x.reindex(index, columns=GAIN_COLUMNS).astype(float) for x in tables.values()
    )
    measure = choose_measure(all_rows)
    values = all_rows[measure.column].to_numpy()
    if measure.is_ratio:
        shades, full_shade = np.nan_to_num(np.log2(np.maximum(values, 1e-9))), 1
    else:
        shades = np.nan_to_num(values)
        full_shade = np.abs(shades).max() or 1
    depths = np.minimum(np.abs(shades) / full_shade, 1)
    is_clear = np.isin(read_sides(all_rows), ["better", "worse"])

    tiles = []
    for i, row in enumerate(all_rows.to_dict("records")):
        css_classes = "tile better" if shades[i] < 0 else "tile worse"
        if is_clear[i]:
            css_classes += " clear"
        text = format_gain(values[i], measure)
        tiles.append(Cell(text, css_classes, values[i], format_with_interval(row), depths[i]))
    width = len(index)
    return {name: tiles[i * width : (i + 1) * width] for i, name in enumerate(tables)}


def _make_dot_cells(gains: pd.DataFrame) -> list[Cell]:
    """Return table cells that each draw an estimate as a dot on its confidence interval.

    Each row of `gains` gives one cell. It holds a forecast's loss relative to the reference's.

    All cells share one axis. For ratios it is logarithmic, and ends at a factor of 20.
    """
    measure = choose_measure(gains)
    values = gains[measure.columns].to_numpy()
    if measure.is_ratio:
        values = np.log(np.clip(values, 1 / 20, 20))
    values = np.column_stack([np.zeros(len(values)), values])  # the first mark is at no gain
    lowest, highest = np.nanmin(values), np.nanmax(values)
    percents = 4 + 92 * (values - lowest) / (highest - lowest or 1)
    return [
        Cell("", f"dot {side}", value, marks=marks.round(1).tolist())
        for side, value, marks in zip(
            read_sides(gains), gains[measure.column], percents, strict=True
        )
    ]
