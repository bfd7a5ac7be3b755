"""Each of the report's charts draws what its words say."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy.display.charts import shown_pair
from jaxmurphy.display.html import evaluation_page
from tests import reference

pytestmark = pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")
B, C, Y = reference.forecasts(0)


@pytest.fixture(autouse=True)
def no_still_pictures(monkeypatch):
    monkeypatch.setattr(evaluation_page, "render_for_page", lambda panel: "")


def charts(table, functional, **options):
    """Those of "new" against "old"."""
    result = jm.evaluate(table, "y", functional, benchmark="old", n_resamples=199, **options)
    return evaluation_page.collect_page_values(result.for_views())["groups"][0].pairs[0].charts


def named(chart, label):
    (line,) = (x for x in chart.lines if x.label == label)
    return line


def shops(count=5):
    """ "new" is worse, the later the shop. Every day is forecast at two leads."""
    rng, (shop, origin, lead) = np.random.default_rng(0), np.indices((count, 30, 2)).reshape(3, -1)
    y = (shop + 1) * rng.uniform(50, 99, (count, 32))[shop, origin + lead + 1]
    error = (shop + 1) * rng.normal(size=len(y))
    table = {"unique_id": [f"s{x}" for x in shop], "cutoff": origin, "ds": origin + lead + 1}
    return pd.DataFrame(table | {"y": y, "old": y + error, "new": y + error * (shop + 1) / 3})


def test_the_murphy_curves_are_those_of_the_shared_cases_and_a_bar_marks_the_winner():
    table = pd.DataFrame(
        {"y": Y, "old": Y + 2 + B / 9, "new": np.r_[[np.nan] * 9, (Y + C / 9)[9:]]}
    )
    diagram, difference = charts(table, jm.Mean(), horizon=1)["losses"]
    x = named(diagram, "new").x
    losses = {
        name: reference.extremal(table[name].to_numpy()[9:], Y[9:], x, jm.Mean()).mean(axis=0)
        for name in ("new", "old")
    }
    for name, expected in losses.items():
        assert named(diagram, name).y == pytest.approx(expected)
    assert difference.lines[-1].y == pytest.approx(losses["new"] - losses["old"])
    (bars,) = difference.bars
    assert (bars.label, bars.edge) == ("new is better (bottom bar)", "bottom")
    assert bars.colour == named(diagram, "new").pen.colour


@pytest.mark.parametrize("scale", [None, "naive", "level", "log"])
def test_real_series_are_the_best_a_middling_and_the_worst_in_their_own_units(scale):
    table = shops()
    examples = charts(table, jm.Median(), scale=scale)["examples"]
    assert [x.title[:2] for x in examples] == ["s0", "s2", "s4"]
    assert "does best" in examples[0].title
    shortest = table[table["unique_id"] == "s4"].drop_duplicates("ds", keep="last").set_index("ds")
    rows = shortest.loc[list(map(int, examples[2].x_axis.labels))]
    assert len(rows) > 25
    for line, column in zip(examples[2].lines, ["new", "old", "y"], strict=True):
        assert line.y == pytest.approx(rows[column].to_numpy())


def test_the_spread_by_series_runs_from_the_best_to_the_worst():
    (chart,) = charts(shops(12), jm.Median())["series"]
    assert chart.lines[-1].y == pytest.approx(np.arange(1, 13) / 3)


def test_an_advantage_builds_up_to_the_difference_in_mean_loss():
    (chart,) = charts(pd.DataFrame({"y": Y, "old": B, "new": C}), jm.Mean(), horizon=1)["time"]
    assert chart.lines[-1].y == pytest.approx(np.cumsum((C - Y) ** 2 - (B - Y) ** 2) / 60)


def test_quantile_coverage_and_the_band_of_a_series():
    levels, table = [0.05, 0.5, 0.95], pd.DataFrame({"y": Y})
    for name, centre in ("old", B), ("new", C):
        table[[f"{name}_q{x}" for x in levels]] = centre[:, None] + [-1, 0, 2]
    by_topic = charts(table, jm.Quantiles(levels), horizon=1)
    line = named(by_topic["calibration"][0], "new")
    assert line.x == pytest.approx(levels)
    assert line.y == pytest.approx([np.mean(C + x > Y) for x in (-1, 0, 2)])
    assert named(by_topic["examples"][0], "old").band == pytest.approx(np.array([B - 1, B + 2]))


def test_a_reliability_diagram_for_each_category():
    table = pd.DataFrame({"y": list("aaabbc") * 5 + list("abbccc") * 5})
    table[["old_a", "old_b", "old_c"]] = [0.25, 0.25, 0.5]
    table[["new_a", "new_b", "new_c"]] = np.repeat([[0.7, 0.2, 0.1], [0.1, 0.3, 0.6]], 30, axis=0)
    by_topic = charts(table, jm.Categories(list("abc")), horizon=1)
    assert [x.title[-2] for x in by_topic["calibration"]] == list("abc")
    line = named(by_topic["calibration"][2], "new")
    assert dict(zip(line.x, line.y, strict=True)) == pytest.approx({0.1: 1 / 6, 0.6: 1 / 2})
    assert 'chances of "b"' in by_topic["examples"][0].caption
    assert by_topic["examples"][0].lines[-1].y.tolist() == (table["y"] == "b").tolist()


def test_curves_from_a_sample_say_so(monkeypatch):
    monkeypatch.setattr(shown_pair, "MOST_NUMBERS", 100)
    by_topic = charts(shops(), jm.Median())
    for chart in by_topic["losses"] + by_topic["calibration"]:
        assert chart.title.endswith("from a random 100 of 300 cases")


def test_values_far_from_zero_keep_their_differences():
    table = pd.DataFrame({"y": Y, "old": B, "new": C}) + 1e7
    page = jm.evaluate(table, "y", jm.Mean(), horizon=1).to_html()
    data = json.loads(re.search('id="data">(.*?)</script>', page)[1])
    outcomes = data["pool"][data["charts"]["0 0 examples"][0][-1][2]]
    assert outcomes == pytest.approx(Y + 1e7, abs=0.01)


def test_the_page_grows_no_faster_than_forecasts_times_groups(monkeypatch):
    monkeypatch.setattr(evaluation_page, "MOST_TESTS", 0)

    def page(forecasts, groups):
        rng = np.random.default_rng(0)
        table = pd.DataFrame(rng.normal(size=(60 * groups, forecasts + 1))).add_prefix("m")
        table["g"] = np.repeat([f"g{x}" for x in range(groups)], 60)
        return jm.evaluate(table, "m0", jm.Mean(), groups="g", horizon=1).to_html()

    fixed = len(page(1, 1))
    small, large = (len(page(*size)) - fixed for size in ((3, 2), (11, 4)))
    assert large / (10 * 4) <= small / (2 * 2)
    monkeypatch.setattr(evaluation_page, "MOST_SHOWN", 6)
    assert re.search("has room for [23] of the groups", page(3, 4))
