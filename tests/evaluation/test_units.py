"""Known layouts, and what `evaluate` takes to be independent."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.stattools import acf

import jaxmurphy as jm
from experiments import evaluation_errors
from experiments.hard_nulls import persistent
from tests.diagnostics import codes, having, values_of, warns

pytestmark = pytest.mark.tolerates("windows_disagree")
UNMENDED = ["the same with a common shock", "one path of 28 steps, with noise"]
ALIKE = ["the same under other names", "the same in an unnamed index"]


def windows(series=1, origins=30, steps=7, spacing=7):
    unit, origin, step = np.indices((series, origins, steps)).reshape(3, -1)
    day, start = spacing * origin + step + 1, pd.Timestamp("2022-01-01")
    rng = np.random.default_rng(0)
    y = rng.normal(size=(series, day.max() + 1))[unit, day]
    return pd.DataFrame(
        {
            "unique_id": [f"s{x}" for x in unit],
            "ds": start + pd.to_timedelta(day, "D"),
            "cutoff": start + pd.to_timedelta(spacing * origin, "D"),
            "y": y,
            "good": y + 0.2 * rng.normal(size=len(y)),
            "bad": y + rng.normal(size=len(y)),
        }
    )


@pytest.mark.parametrize(("spacing", "horizon"), [(7, 1), (9, 1), (3, 3), (1, 7)])
def test_origins_are_the_periods_and_give_the_horizon(spacing, horizon):
    table = windows(origins=70, spacing=spacing)
    numbered = table.assign(cutoff=table["cutoff"].rank(method="dense"))
    for result in jm.evaluate(table), jm.evaluate(table, time="ds"), jm.evaluate(numbered):
        assert (result.n, result.unit, result.horizon) == (70, "forecast origin", horizon)
    assert jm.evaluate(table, horizon=2).horizon == 2


def evidence_of(result):
    values = values_of(result, "units_of_evidence")
    return values["count"], values["noun"], values["column"]


def test_with_few_windows_the_series_are_the_units_and_each_windows_leader_is_shown():
    table = windows(series=12, origins=3)
    result = jm.evaluate(table)
    assert (result.n, result.unit, result.warnings) == (12, "series", [])
    assert result.answer.startswith('Use "good"')
    assert result.windows["leader"].tolist() == ["good"] * 3
    sums = (
        ((table["bad"] - table["y"]) ** 2 - (table["good"] - table["y"]) ** 2)
        .groupby(table["unique_id"])
        .sum()
    )
    expected = stats.ttest_1samp(sums, 0, alternative="greater").pvalue
    assert result.pairs["dm_pvalue"][0] == pytest.approx(expected)

    last = table["cutoff"] == table["cutoff"].max()
    table.loc[last, ["good", "bad"]] = table.loc[last, ["bad", "good"]].to_numpy()
    with warns("windows_disagree", leaders=["good", "bad"]):
        assert jm.evaluate(table).windows["leader"].tolist() == ["good", "good", "bad"]
    assert jm.evaluate(windows(series=12, origins=10)).unit == "forecast origin"
    assert jm.evaluate(windows(series=2, origins=3)).best == []


def test_fixed_events_are_clusters_and_a_user_can_name_others():
    result = evaluation_errors.fixed_events(np.random.default_rng(0))
    assert (result.n, result.unit) == (30, "event")
    result = jm.evaluate(windows(series=8), cluster="unique_id")
    assert evidence_of(result) == (8, "cluster", "unique_id")


@pytest.mark.parametrize("name", [x for x in evaluation_errors.EQUAL if x not in UNMENDED + ALIKE])
@pytest.mark.slow
def test_equal_models_seldom_get_a_false_claim(name):
    def measure(rng):
        return evaluation_errors.false_claims(evaluation_errors.EQUAL[name], rng)

    assert evaluation_errors.rates(measure, 30)["false_claim"] <= 0.1


@pytest.mark.parametrize("name", ALIKE)
@pytest.mark.parametrize("seed", range(3))
def test_a_holdout_gets_the_verdict_of_nixtlas_table_under_any_names(name, seed):
    expected = jm.evaluate(evaluation_errors.holdout(np.random.default_rng(seed)))
    found = evaluation_errors.EQUAL[name](np.random.default_rng(seed))
    assert found.pairs["pvalue"].tolist() == expected.pairs["pvalue"].tolist()


def long(table, value):
    return table.melt(["unique_id", "ds", "cutoff", "y"], var_name="model", value_name=value)


def test_prophets_layouts_need_no_options(tmp_path):
    expected = jm.evaluate(windows()).pairs
    rows = long(windows(), "yhat").drop(columns="unique_id")
    rows = rows.assign(yhat_lower=rows["yhat"] - 1, yhat_upper=rows["yhat"] + 1)
    for name, own in rows.groupby("model"):
        own.drop(columns="model").to_parquet(tmp_path / f"{name}.parquet")
    for source in rows, tmp_path:
        result = jm.evaluate(source)
        pd.testing.assert_frame_equal(result.pairs, expected)
        assert values_of(result, "layout_recognised")["tool"] == "Prophet"
    assert jm.evaluate(tmp_path / "good.parquet").best == ["yhat"]
    with pytest.raises(
        jm.InputError, match=r"the column that holds the 0\.9 quantile, with --value"
    ):
        jm.evaluate(rows, functional=jm.Quantile(0.9))


@pytest.mark.tolerates("quantile_coverage_off")
def test_autogluons_layout_gives_its_means_or_a_quantile():
    rows = long(windows(series=2), "mean").drop(columns="cutoff")
    rows = rows.rename(columns={"unique_id": "item_id", "ds": "timestamp", "y": "target"})
    rows["0.9"], truth = (
        rows["mean"] + 1,
        rows[["item_id", "timestamp", "target"]].drop_duplicates(),
    )
    predictions = rows.drop(columns="target").set_index(["item_id", "timestamp"])
    for functional, column in (None, "mean"), (jm.Quantile(0.9), "0.9"):
        result = jm.evaluate(predictions, functional=functional, outcomes=truth)
        losses = (functional or jm.Mean()).loss(rows[column], rows["target"])
        expected = pd.Series(losses).groupby(rows["model"]).mean().sort_values()
        assert result.ranking["mean_loss"].tolist() == pytest.approx(expected.tolist())
    with pytest.raises(jm.InputError, match="say what the forecasts aim at"):
        jm.evaluate(rows, value="0.9")


def test_other_tables_are_asked_only_for_what_cannot_be_told():
    table = windows().drop(columns=["unique_id", "cutoff"]).rename(columns={"y": "sales"})
    with pytest.raises(jm.InputError, match=r'--outcome.*"sales"'):
        jm.evaluate(table)
    with pytest.raises(jm.InputError, match="say what the forecasts aim at"):
        jm.evaluate(table, "sales")
    rows = table.melt(["ds", "sales"], var_name="method", value_name="x").sample(frac=1)
    assert evidence_of(jm.evaluate(rows, "sales", jm.Mean())) == (210, "period", "ds")
    with pytest.raises(jm.InputError, match=r'--value .* any of "x", "sd"'):
        jm.evaluate(rows.assign(sd=rows["x"].abs()), "sales", jm.Mean())


def test_names_that_only_sound_like_origins_levels_or_members_play_no_such_role():
    table = windows()[["ds", "y", "good", "bad"]]
    assert jm.evaluate(table.assign(window=250), functional=jm.Mean()).n == 210
    chances = table.assign(y=table["y"] > 0, alpha=stats.norm.cdf(table["good"]), good=0.5)
    result = jm.evaluate(chances.drop(columns="bad").assign(sample=["train", "test"] * 105)[:190])
    assert (result.best, result.to_dict()["settings"]["functional"]) == (["alpha"], "probability")


def test_without_origins_the_horizon_is_the_number_of_steps_in_a_group():
    table = windows(origins=70, steps=3, spacing=1).rename(columns={"ds": "date"})
    table["horizon"] = (table["date"] - table.pop("cutoff")).dt.days
    assert jm.evaluate(table, "y", jm.Mean()).horizon == 3
    assert jm.evaluate(table, "y", jm.Mean(), groups="horizon").horizon == 1


def test_a_holdout_is_one_window_unless_a_horizon_or_an_origin_is_stated():
    table = evaluation_errors.holdout(np.random.default_rng(0), series=10)
    result = jm.evaluate(table)
    assert (result.n, result.unit, len(result.windows)) == (10, "series", 1)
    assert jm.evaluate(table, horizon=1).unit == "period"
    made = table.assign(made=table["ds"] - pd.Timedelta("1D"))
    assert jm.evaluate(made).unit == "forecast origin"
    for series, steps, unit in (10, 100, "series"), (9, 20, "period"), (10, 101, "period"):
        one_step = windows(series, steps, 1, 1).drop(columns="cutoff")
        assert jm.evaluate(one_step).unit == unit


def test_one_path_says_who_led_and_what_would_tell_more():
    path = evaluation_errors.holdout(np.random.default_rng(0), 1, 36)
    leader = min("ab", key=lambda name: np.mean((path[name] - path["y"]) ** 2))
    for table in path, path.assign(cutoff=path["ds"].min() - pd.Timedelta("1D")):
        result = jm.evaluate(table)
        assert result.best == []
        assert result.answer.startswith(f'"{leader}" had the lowest squared error on this stretch')
        assert "more origins, or of more series" in result.answer
    assert having(jm.evaluate(path), "errors_are_autocorrelated")[0].option == "horizon"
    assert jm.evaluate(path, horizon=1).best


def test_persistent_errors_limit_the_blocks_by_the_rule():
    rng = np.random.default_rng(0)
    error, gap = (persistent(rng, 400, rho) for rho in (0.6, 0.8))
    table = pd.DataFrame({"y": error, "a": 0.0, "b": gap})
    rho = max(acf(x, nlags=1)[1] for x in (gap, (gap - error) ** 2 - error**2))
    rho += (1 + 3 * rho) / 400
    values = values_of(jm.evaluate(table, "y", jm.Mean()), "errors_are_autocorrelated")
    assert values["blocks"] == int(400 * (1 - rho) / (1 + rho))
    white = jm.evaluate(table.assign(y=rng.normal(size=400)), "y", jm.Mean())
    assert "errors_are_autocorrelated" not in codes(white)


def test_a_value_at_risk_that_moves_slowly_is_no_path():
    rng = np.random.default_rng(0)
    size = np.exp(0.7 * persistent(rng, 400, 0.98))
    table = pd.DataFrame({"y": size * rng.normal(size=400), "a": -1.64 * size, "b": -2.0 * size})
    assert "errors_are_autocorrelated" not in codes(jm.evaluate(table, "y", jm.Quantile(0.05)))


def test_the_horizon_follows_from_the_unit_of_the_leads():
    hours = evaluation_errors.leads_in_hours(np.random.default_rng(0))
    assert (hours.n, hours.unit, hours.horizon) == (60, "forecast origin", 2)
    assert evaluation_errors.whole_years(np.random.default_rng(0)).horizon == 3
    table = windows(origins=70, steps=12, spacing=1)
    ahead = table["ds"] - table["cutoff"]
    table = table.assign(lead=ahead).query("lead.dt.days in [1, 4, 12]")
    for dropped in "ds", "cutoff":
        for lead in table["lead"], table["lead"].dt.days:
            own = table.drop(columns=dropped).assign(lead=lead)
            assert jm.evaluate(own, "y", jm.Mean()).horizon == 12
