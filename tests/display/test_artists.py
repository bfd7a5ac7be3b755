"""Each dot, bar and line of a plot stands for the forecast whose name it carries."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import jaxmurphy as jm
from jaxmurphy.display.plots.panels import choose_comparison_panels, choose_evaluation_panels
from tests import reference

B, C, Y = reference.forecasts(0)
ERROR = (C - Y) / 2

# Neither the table's order nor the alphabet's is that of the losses.
SCALES = {"b": 1, "c": 2, "a": 4}
RANKED = pd.DataFrame({"y": Y} | {name: Y + SCALES[name] * ERROR for name in "cab"})

# "under" is right on the high outcomes, and "over" on the low ones. So each wins on its own side.
HIGH = np.arange(60) % 2 == 1
LEVELS = np.where(HIGH, 10, -10) + Y / 10
CROSSING = pd.DataFrame({"y": LEVELS, "over": LEVELS + 3 * HIGH, "under": LEVELS - 2 * ~HIGH})


def drawn(draw, **options):
    draw(ax := Figure().subplots(), **options)
    return ax


def names_on(axis):
    return dict(
        zip(axis.get_ticklocs(), (x.get_text() for x in axis.get_ticklabels()), strict=True)
    )


def labelled(artists, text):
    (artist,) = (x for x in artists if text in x.get_label())
    return artist


def test_each_dot_of_the_leaderboard_lies_beside_its_own_name():
    table = RANKED.assign(aa=np.where(np.arange(60) < 3, Y + 3 * ERROR, np.nan))
    ax = drawn(jm.evaluate(table, "y", jm.Mean(), horizon=1).plot)
    names = names_on(ax.yaxis)
    dots = {names[y]: (x, scatter) for scatter in ax.collections for x, y in scatter.get_offsets()}
    assert dots["b"][0] < dots["c"][0] < dots["a"][0]
    status = {name: scatter.get_label() for name, (_, scatter) in dots.items()}
    assert "best" in status["b"]
    assert status["a"] == status["c"] == "ruled out"
    assert status["aa"] == "not judged"


def grid_of(result):
    """The value of each cell, and the cells with a dot, by group and forecast."""
    ax = drawn(result.plot)
    columns, rows = names_on(ax.xaxis), names_on(ax.yaxis)
    mesh, dots = ax.collections
    cells = {(rows[y], columns[x]): value for (y, x), value in np.ndenumerate(mesh.get_array())}
    return cells, {(rows[y], columns[x]) for x, y in dots.get_offsets()}


def test_each_cell_and_dot_of_the_grid_lies_at_its_own_group_and_name():
    scales = {"site 10": SCALES, "site 2": {"c": 1, "b": 3, "a": 5}, "site 3": SCALES}
    table = pd.concat(
        RANKED.assign(site=site, **{name: Y + x * ERROR for name, x in site_scales.items()})
        for site, site_scales in scales.items()
    )
    cells, dots = grid_of(jm.evaluate(table, "y", jm.Mean(), groups="site", horizon=1))
    for site, site_scales in scales.items():
        assert sorted(site_scales, key=lambda name: cells[site, name]) == sorted(
            site_scales, key=site_scales.get
        )
    assert dots == {("site 2", "c"), ("site 3", "b"), ("site 10", "b")}


def test_the_grid_of_shortfalls_shades_by_the_weighted_difference_in_loss():
    risk, weights = jm.Shortfall(0.1), np.exp(B)
    pairs = {"a": [-4.0, -9.0], "b": [-1.8, -2.5]}
    table = pd.DataFrame({"y": Y, "w": weights})
    for name, pair in pairs.items():
        table[[f"var_{name}", f"es_{name}"]] = pair
    table = pd.concat(table.assign(site=site) for site in "pq")
    cells, _ = grid_of(jm.evaluate(table, "y", risk, groups="site", weights="w", horizon=1))
    gap = np.average(risk.loss(pairs["a"], Y) - risk.loss(pairs["b"], Y), weights=weights)
    assert np.log(cells["p", "a"] / cells["p", "b"]) == pytest.approx(gap)


def test_the_matrix_is_coloured_only_where_the_competitor_wins():
    ax = drawn(jm.compare(RANKED, "y", jm.Mean()).plot)
    columns, rows = names_on(ax.xaxis), names_on(ax.yaxis)
    shares = ax.collections[0].get_array().filled(0)
    assert {rows[y] + columns[x] for y, x in np.argwhere(shares > 0)} == {"ab", "ac", "cb"}


def difference_plot(kind):
    if kind == "banded":
        return jm.murphy_difference(*(CROSSING[x] for x in ("over", "under", "y")), jm.Mean()).plot
    if kind == "scanned by compare":
        result = jm.compare(CROSSING, "y", jm.Mean(), statistic="scan")
        return choose_comparison_panels(result, differences=1)[1].draw
    result = jm.evaluate(CROSSING, "y", jm.Mean(), horizon=1)
    return choose_evaluation_panels(result)[-1].draw


@pytest.fixture(scope="module", params=["banded", "scanned by compare", "scanned by evaluate"])
def difference(request):
    return drawn(difference_plot(request.param))


def favoured_above_zero(ax):
    return re.search(r"Above zero: (\w+)", ax.get_title("left"))[1]


def advantage(winner, thresholds):
    loser = "over" if winner == "under" else "under"
    loser_loss, winner_loss = (
        reference.extremal(CROSSING[x].to_numpy(), LEVELS, np.asarray(thresholds), jm.Mean())
        for x in (loser, winner)
    )
    return np.mean(loser_loss - winner_loss, axis=0)


def test_a_difference_is_above_zero_where_the_forecast_in_its_title_is_better(difference):
    thresholds = [-11.03, 0, 11.03, 12.51]
    x, y = max(difference.lines, key=lambda line: len(line.get_xdata())).get_data()
    expected = advantage(favoured_above_zero(difference), thresholds)
    assert np.interp(thresholds, x, y) == pytest.approx(expected)


@pytest.mark.parametrize("winner", ["over", "under"])
def test_a_bar_carries_the_name_of_the_forecast_that_wins_along_it(difference, winner):
    bars = labelled(difference.collections, f"{winner} is better")
    on_top = winner == favoured_above_zero(difference)
    assert ("top" if on_top else "bottom") in bars.get_label()
    for box in (path.get_extents() for path in bars.get_paths()):
        along = advantage(winner, np.linspace(box.x0, box.x1, 200)[1:-1])
        assert along.mean() > 0
        assert CROSSING.min(axis=None) <= box.x0 < box.x1 <= CROSSING.max(axis=None)
        assert (box.y0 > 0.5) == on_top


def test_a_scanned_win_is_shaded_on_its_own_side_of_zero_in_the_colour_of_its_bar():
    ax = drawn(difference_plot("scanned by evaluate"))
    shades = {to_hex(x.get_facecolor()[0]): x for x in ax.collections if x.get_alpha()}
    for winner in "over", "under":
        bar = labelled(ax.collections, f"{winner} is better")
        heights = shades[to_hex(bar.get_facecolor()[0])].get_paths()[0].vertices[:, 1]
        assert np.sign(heights.sum()) == (1 if winner == favoured_above_zero(ax) else -1)


def test_the_band_that_is_drawn_runs_from_the_lower_edge_to_the_upper():
    gap = jm.murphy_difference(B, C, Y, jm.Mean())
    corners = labelled(drawn(gap.plot).collections, "band").get_paths()[0].vertices
    for edge in gap.lower, gap.upper:
        assert set(zip(gap.thresholds, edge, strict=True)) <= set(map(tuple, corners))


def test_a_fluctuation_is_drawn_at_each_windows_last_period_on_the_side_of_its_winner():
    days = np.arange(100, 160)
    old, new = pd.Series(B, name="old"), pd.Series(C, name="new")
    result = jm.fluctuation_test(old, new, Y, jm.losses.squared, window=0.25, time=days)
    ax = drawn(result.plot)
    x, y = labelled(ax.lines, "windows").get_data()
    sums = pd.Series((B - Y) ** 2 - (C - Y) ** 2, days).rolling(15).sum().dropna()
    assert favoured_above_zero(ax) == "new"
    assert x.tolist() == sums.index.tolist()
    assert y / abs(y).max() == pytest.approx(sums.to_numpy() / abs(sums).max())


@pytest.mark.parametrize(
    ("level", "expected"), [(0.1, [[1, 0], [2, 10]]), (0.9, [[5, 4], [6, 14]])]
)
def test_a_reliability_diagram_draws_what_followed_each_forecast_at_its_level(level, expected):
    forecast, outcome = np.repeat([[1, 5], [2, 6]], 5, axis=0), [*range(5), *range(10, 15)]
    parts = jm.decompose(forecast, outcome, jm.Quantiles([0.1, 0.9]))
    line = labelled(drawn(parts.plot, level=level).lines, "recalibrated")
    assert np.unique(line.get_xydata(), axis=0) == pytest.approx(np.array(expected))
