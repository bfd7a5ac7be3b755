"""Why and when, in an evaluation."""

import html

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from tests.diagnostics import having

SIGNAL, NOISE, BLUR = np.random.default_rng(0).normal(size=(3, 240))
TABLE = pd.DataFrame({"day": range(240), "y": SIGNAL + NOISE / 2, "right": SIGNAL})
PARTS = ["miscalibration", "discrimination", "uncertainty"]


def evaluate(table, **options):
    return jm.evaluate(table, "y", jm.Mean(), **options)


def components(table, name):
    parts = jm.decompose(table[name], table["y"], jm.Mean())
    return np.array([getattr(parts, x) for x in PARTS])


def test_a_gap_is_split_on_the_cases_that_a_forecast_shares_with_the_leader():
    table = TABLE.assign(biased=SIGNAL + 1, blurred=SIGNAL + BLUR * 2)
    table.loc[:59, "blurred"] = np.nan
    result, shared = evaluate(table), table.dropna()
    ranking, gaps = result.ranking.set_index("forecast"), result.gaps.set_index("forecast")
    assert ranking.loc["right", PARTS].tolist() == pytest.approx(components(table, "right"))
    expected = components(shared, "blurred") - components(shared, "right")
    assert gaps.loc["blurred", ["calibration", "knowledge"]].tolist() == pytest.approx(
        expected[:2] * [1, -1]
    )
    assert '"biased" trails: all miscalibration.' in str(result)
    chance = jm.decompose(SIGNAL, TABLE["y"], jm.Mean()).miscalibration_by_chance
    assert ranking.loc["right", "miscalibration_by_chance"] == pytest.approx(chance, rel=0.2)


def test_two_ensembles_are_split_on_one_grid_of_levels():
    table = TABLE.assign(low=SIGNAL - 0.34, high=SIGNAL + 0.34, point=SIGNAL + BLUR)
    result = jm.evaluate(
        table, "y", jm.Ensemble(), forecasts={"two": ["low", "high"], "one": "point"}
    )
    parts = [
        jm.decompose(table[x], table["y"], jm.Ensemble()) for x in (["point"] * 2, ["low", "high"])
    ]
    assert result.gaps["knowledge"][0] == pytest.approx(
        parts[1].discrimination - parts[0].discrimination
    )
    assert result.gaps["gap"][0] == pytest.approx(np.diff(result.ranking["mean_loss"]).item())


def test_an_episode_that_holds_most_of_a_lead_is_named_and_a_steady_lead_is_not():
    burst = evaluate(TABLE.assign(rival=SIGNAL + BLUR / 9 + 3 * TABLE["day"].between(100, 123)))
    episode = having(burst, "short_episode")[0]
    assert (episode.values["first"], episode.values["last"]) == ("100", "123")
    assert burst.warnings[0] == episode.text
    assert f"Warning {episode.text_under_heading}" in " ".join(str(burst).split())
    assert episode.text_under_heading in html.unescape(burst.to_html())
    assert evaluate(TABLE.assign(rival=SIGNAL + BLUR)).warnings == []
    assert (
        evaluate(TABLE.assign(right=SIGNAL + BLUR / 2, rival=SIGNAL + BLUR[::-1] / 2)).warnings
        == []
    )


def test_with_clusters_when_is_left_out_with_the_reason():
    result = evaluate(TABLE.assign(rival=SIGNAL + BLUR), cluster="day")
    page = result.to_html()
    assert "too few dates, or none, to show when" in page
    assert 'data-topic="time"' not in page
