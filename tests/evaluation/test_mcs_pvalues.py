"""The ranking's `mcs_pvalue`, beside `jm.model_confidence_set` and beside plain NumPy."""

import json
import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy.judging import mcs_pvalues
from tests.reference_confidence_set import pvalues_of_pairs, resampled_rows

pytestmark = pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")

NAMES = list("abcde")


def make_table(n=120, seed=0):
    """Five forecasts of `y` that are close, but not equally good."""
    rng = np.random.default_rng(seed)
    signal, spreads = rng.normal(size=n), 0.5 + np.array([2, 0, 4, 1, 3]) * 0.7 / np.sqrt(n)
    forecasts = signal[:, None] + rng.normal(size=(n, 5)) * spreads
    return pd.DataFrame(forecasts, columns=NAMES).assign(y=signal + rng.normal(size=n) / 2)


def losses_of(table, names=NAMES):
    return table[names].sub(table["y"], axis=0) ** 2


def column(table, **options):
    ranking = jm.evaluate(table, "y", jm.Mean(), **options).ranking
    return ranking.set_index("forecast")["mcs_pvalue"].sort_index()


def by_numpy(table, unit, block_length, weights=1.0):
    """Resample each pair's weighted mean difference on its shared cases, to first order."""
    losses, n = losses_of(table), table[unit].nunique()
    rows = resampled_rows(0, n, 1999, block_length)
    differences, deviations = np.zeros((5, 5)), np.zeros((1999, 5, 5))
    for i, j in permutations(range(5), 2):
        gaps = losses.iloc[:, i] - losses.iloc[:, j]
        shares = gaps.notna() * weights
        if shares.any():
            shares /= shares.sum()
            differences[i, j] = (shares * gaps).sum()
            influence = (shares * (gaps - differences[i, j])).groupby(table[unit]).sum()
            deviations[:, i, j] = influence.to_numpy()[rows].sum(axis=1)
    return pvalues_of_pairs(differences, deviations)


@pytest.mark.parametrize("options", [{}, {"key": 5, "n_resamples": 700, "block_length": 4}])
def test_one_complete_series_gets_the_pvalues_of_model_confidence_set(options):
    table = make_table()
    evaluation = jm.evaluate(table, "y", jm.Mean(), **options)
    options = options | {"block_length": evaluation.block_length}
    expected = jm.model_confidence_set(losses_of(table), **options).pvalues
    ranking = evaluation.ranking
    assert ranking["mcs_pvalue"].tolist() == expected[ranking["forecast"]].tolist()
    assert expected.nunique() > 2


def test_it_is_the_last_column_and_in_the_json_and_survives_pickling():
    evaluation = jm.evaluate(make_table(), "y", jm.Mean())
    restored = pickle.loads(pickle.dumps(evaluation))
    assert evaluation.ranking.columns[-1] == "mcs_pvalue"
    rows = json.loads(json.dumps(restored.to_dict()))["ranking"]
    assert [row["mcs_pvalue"] for row in rows] == evaluation.ranking["mcs_pvalue"].tolist()


def test_a_ragged_weighted_panel_compares_each_pair_on_what_it_shares():
    table, rng = make_table(480), np.random.default_rng(1)
    table = table.assign(day=table.index // 4, shop=table.index % 4, w=rng.exponential(size=480))
    table.loc[:239, "a"] = table.loc[240:, "b"] = np.nan  # these two share nothing
    table["c"] = table["c"].mask(rng.random(480) < 0.3)
    pvalues = column(table, time="day", series="shop", weights="w", block_length=3, horizon=1)
    np.testing.assert_allclose(pvalues, by_numpy(table, "day", 3, table["w"]), rtol=1e-12)
    assert pvalues.nunique() > 2


def test_clusters_are_resampled_whole_and_singly():
    table = make_table(480)
    table["firm"] = np.random.default_rng(1).integers(40, size=480)
    pvalues = column(table, cluster="firm", block_length=5)
    np.testing.assert_allclose(pvalues, by_numpy(table, "firm", 1), rtol=1e-12)


def test_a_forecast_that_was_not_judged_has_none_and_changes_no_other():
    table = make_table()
    short = table.assign(f=(table["y"] + 9)[:3])
    pvalues = column(short, block_length=3)
    assert np.isnan(pvalues["f"])
    assert pvalues[NAMES].equals(column(table, block_length=3))


def test_a_pair_that_shares_one_case_eliminates_neither():
    table = make_table()
    table = table.assign(a=table["b"][:61], b=table["b"][60:] + 1e-3, c=table["b"])
    table.loc[:59, "a"] += np.resize([1e-3, -1e-3], 60)
    assert column(table[["a", "b", "c", "y"]], block_length=3).min() > 0.05


def test_sets_that_share_no_case_are_treated_apart():
    table = make_table()
    table.loc[:59, ["a", "b"]] = table.loc[60:, ["c", "d", "e"]] = np.nan
    together = column(table, block_length=3)
    for names in ["a", "b"], ["c", "d", "e"]:
        alone = table.assign(day=table.index, **{x: np.nan for x in NAMES if x not in names})
        expected = pd.Series(by_numpy(alone, "day", 3), NAMES)
        np.testing.assert_allclose(together[names], expected[names], rtol=1e-12)


def test_each_group_gets_its_own_pvalues():
    tables = {site: make_table(seed=seed) for seed, site in enumerate(["s10", "s2"])}
    stacked = pd.concat(tables, names=["site", "day"]).reset_index()
    options = {"time": "day", "groups": "site", "block_length": 3}
    ranking = jm.evaluate(stacked, "y", jm.Mean(), **options).ranking
    for site, rows in ranking.groupby("site"):
        expected = jm.model_confidence_set(losses_of(tables[site]), block_length=3).pvalues
        assert rows["mcs_pvalue"].tolist() == expected[rows["forecast"]].tolist()


def test_one_forecast_and_identical_forecasts_are_kept():
    table = make_table()
    assert column(table[["a", "y"]]).tolist() == [1]
    assert column(table[["a", "y"]].assign(b=table["a"])).tolist() == [1, 1]


def test_very_many_periods_are_summed_into_the_plans_blocks():
    table = make_table(12_000)
    block_means = losses_of(table).groupby(table.index // 100).mean()
    expected = jm.model_confidence_set(block_means, block_length=1).pvalues
    assert column(table, block_length=50).tolist() == expected.tolist()


def test_the_limits_on_memory_change_no_pvalue(monkeypatch):
    usual = column(make_table())
    monkeypatch.setattr(mcs_pvalues, "PAIRS_AT_ONCE", 3)
    monkeypatch.setattr(mcs_pvalues, "MOST_KEPT_BYTES", 0)
    assert column(make_table()).equals(usual)
