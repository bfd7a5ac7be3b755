"""What a table's cells and a summary's sentences say is what the result holds."""

import re

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy.display.text import comparison_text, evaluation_text
from tests import reference

RIVALS = pd.DataFrame(reference.rivals())
LEVEL = 0.3


def rows_of(cells):
    return [dict(zip(cells.header, row, strict=True)) for row in cells.rows]


def number(cell):
    return pytest.approx(float(cell.strip("<* ")), abs=1e-4)


@pytest.fixture(scope="module")
def evaluation():
    return jm.evaluate(RIVALS, "y", jm.Mean(), horizon=1, significance=LEVEL)


@pytest.fixture(scope="module")
def comparison():
    return jm.compare(RIVALS, "y", jm.Mean(), significance=LEVEL)


def assert_that_stars_follow_the_adjustment(result, cells):
    wins, unadjusted = (result.pairs[x] <= LEVEL for x in ("adjusted_pvalue", "pvalue"))
    assert 0 < wins.sum() < unadjusted.sum()
    assert ["*" in "".join(row) for row in cells.rows] == wins.tolist()


def test_a_comparison_stars_only_the_wins_that_survive_the_adjustment(comparison):
    assert_that_stars_follow_the_adjustment(comparison, comparison_text.tabulate_pairs(comparison))


def test_an_evaluation_stars_only_the_wins_that_survive_the_adjustment(evaluation):
    assert_that_stars_follow_the_adjustment(evaluation, evaluation_text.tabulate_pairs(evaluation))


def test_an_evaluations_pairs_have_each_pvalue_in_its_column_and_a_range_for_a_win(evaluation):
    rows = rows_of(evaluation_text.tabulate_pairs(evaluation))
    for row, pair in zip(rows, evaluation.pairs.itertuples(), strict=True):
        assert (row["Benchmark"], row["Competitor"]) == (pair.benchmark, pair.competitor)
        shown = [number(row[x]) for x in ("p", "Adjusted p", "DM p")]
        assert shown == [pair.pvalue, pair.adjusted_pvalue, pair.dm_pvalue]
        ends = [float(x) for x in row["Clearest on"].split(" to ") if x]
        expected = [pair.low, pair.high] if pair.adjusted_pvalue <= LEVEL else []
        assert ends == pytest.approx(expected, rel=1e-3)


def test_a_comparison_in_brief_quotes_the_adjusted_pvalue(comparison):
    least, unadjusted = comparison.pairs[["adjusted_pvalue", "pvalue"]].min()
    quoted = float(re.findall(r"\d\.\d+", comparison_text.summarise_comparison(comparison))[-1])
    assert quoted == pytest.approx(least, rel=0.05)
    assert quoted != pytest.approx(unadjusted, rel=0.05)


def test_a_gap_is_shown_with_the_share_and_the_size_of_each_cause(evaluation):
    parts = {x: jm.decompose(RIVALS[x], RIVALS["y"], jm.Mean()) for x in "abcd"}
    rows = rows_of(evaluation_text.tabulate_gaps(evaluation.group_gains[0], most=9))
    (row,) = (x for x in rows if x["Forecast"] == "d")
    trailing, leader = parts["d"], parts[row["Behind"]]
    causes = np.array(
        [
            trailing.miscalibration - leader.miscalibration,
            leader.discrimination - trailing.discrimination,
        ]
    )
    shown = [float(row[x]) for x in ("Gap", "Miscalibration", "Discrimination")]
    assert shown == pytest.approx([causes.sum(), *causes], rel=5e-3)
    for name, share in zip(["miscalibration", "discrimination"], causes / sum(causes), strict=True):
        assert f"{share:.0%} {name}" in row["The gap is"]


def test_a_groups_row_names_its_leader_and_then_the_others_that_are_not_ruled_out():
    y, error = RIVALS["y"], RIVALS["b"] - RIVALS["y"]
    table = pd.DataFrame(
        {"y": y, "close": y + 1.01 * error[::-1].to_numpy(), "first": y + error, "far": y + 3}
    )
    other = table.assign(site="q", far=y + error / 9)
    table = pd.concat([table.assign(site="p"), other])
    result = jm.evaluate(table, "y", jm.Mean(), groups="site", horizon=1)
    rows = evaluation_text.tabulate_groups(result).rows
    assert rows == [["p", "first", "close"], ["q", "far", "none"]]


def test_the_report_states_the_confidence_of_its_best_set(evaluation, monkeypatch):
    monkeypatch.setattr(
        "jaxmurphy.display.html.evaluation_page.render_for_page",
        lambda panel: "",
    )
    assert set(re.findall(r"(\d+)%\s+confidence", evaluation.to_html())) == {"70"}


def test_the_notebook_has_a_row_for_every_forecast_from_the_least_loss_down(evaluation):
    losses = RIVALS.drop(columns="y").sub(RIVALS["y"], axis=0).pow(2).mean()
    names = re.findall(r"<tr>.*?>([abcd])</td>", evaluation._repr_html_())
    assert names == losses.sort_values().index.tolist()
