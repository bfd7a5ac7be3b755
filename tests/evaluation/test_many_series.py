"""Histories, scales and the benchmarks that are made from them, against loops over the cases."""

import shlex
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner
from utilsforecast import losses as peer

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from jaxmurphy.evaluation.many_series import made_benchmarks, timeline
from jaxmurphy.evaluation.many_series.prepare import prepare_cases
from jaxmurphy.messages.column_reasons import OneWindow
from tests.diagnostics import having, values_of, warns

DATES = pd.date_range("2019-01-31", periods=40, freq="ME")
# These small panels raise some warnings by chance.
pytestmark = pytest.mark.tolerates(
    "quantile_coverage_off", "windows_disagree", "one_series_dominates"
)


def panel(seed=0, series=12, origins=(29, 32, 35), dates=DATES):
    """Three steps from each origin, and the outcomes up to the first."""
    rng = np.random.default_rng(seed)
    size = np.exp(rng.normal(size=(series, 1)))
    y = size * (30 + rng.normal(size=(series, len(dates))).cumsum(axis=1))
    truth = pd.DataFrame(y, [f"s{x}" for x in range(series)], dates).stack()
    truth = truth.rename_axis(["unique_id", "ds"]).reset_index(name="y")
    windows = [
        truth[truth["ds"].isin(dates[x + 1 : x + 4])].assign(cutoff=dates[x]) for x in origins
    ]
    table = pd.concat(windows, ignore_index=True)
    for name, noise in ("a", 0.02), ("b", 0.05):
        table[name] = table["y"] * np.exp(noise * rng.normal(size=len(table)))
    return table, truth[truth["ds"] <= dates[origins[0]]]


def judged(table, functional=None, benchmark=None, scale=None, season=1, horizon=None, **options):
    """The cases as `evaluate` would judge them, by the numbers of their rows."""
    functional = functional or jm.Median()
    cases = jm.read_forecasts(table, "y", functional=functional, **options)
    cases = prepare_cases(cases, functional, benchmark, scale, season, horizon)
    columns = {name: list(x) for name, x in cases.forecasts.items()} | {"y": cases.outcome}
    return pd.DataFrame(columns, cases.numbers).sort_index()


def pasts(table, history):
    """For each row, its series' outcomes up to its origin, on every month."""
    truth = pd.concat([history, table[history.columns]]).drop_duplicates(["unique_id", "ds"])
    wide = truth.pivot(index="ds", columns="unique_id", values="y").reindex(DATES)
    return [wide.loc[: row.cutoff, row.unique_id] for row in table.itertuples()]


TABLE, HISTORY = panel()


@pytest.mark.parametrize("season", [1, 12])
@pytest.mark.parametrize(("functional", "power"), [(jm.Quantile(0.3), 1), (jm.Mean(), 2)])
def test_the_naive_scale_takes_no_change_across_a_gap(season, functional, power, monkeypatch):
    monkeypatch.setattr(timeline, "CHUNK", 200)
    history = HISTORY.sample(frac=0.8, random_state=0)
    last = [past.dropna().iloc[-1] for past in pasts(TABLE, history)]
    scale = [
        (past.diff(season).abs() ** power).mean() ** (1 / power) for past in pasts(TABLE, history)
    ]
    found = judged(TABLE, functional, None, "naive", season, history=history)
    expected = TABLE[["a", "b", "y"]].sub(last, axis=0).div(scale, axis=0)
    pd.testing.assert_frame_equal(found, expected, check_index_type=False)


@pytest.mark.parametrize(("seed", "origins", "season"), [(1, (33,), 12), (2, (29, 32, 35), 4)])
def test_mase_and_the_scaled_pinball_loss_are_those_of_utilsforecast(seed, origins, season):
    table, history = panel(seed, origins=origins)
    train = pd.concat([history, table[history.columns]]).sort_values(["unique_id", "ds"])
    options = {"history": history, "scale": "naive", "season": season, "n_resamples": 99}
    mase = jm.evaluate(table, **options).ranking.set_index("forecast")["mase"]
    assert mase.to_dict() == pytest.approx(
        dict(peer.mase(table, ["a", "b"], season, train)[["a", "b"]].mean())
    )
    pinball = peer.scaled_quantile_loss(table, {"a": "a"}, season, train, q=0.7)["a"].mean()
    ranking = jm.evaluate(table, jm.Quantile(0.7), **options).ranking.set_index("forecast")
    assert ranking["mean_loss"]["a"] == pytest.approx(pinball)


def test_each_benchmark_is_made_from_what_the_origin_knew(monkeypatch):
    monkeypatch.setattr(made_benchmarks, "CHUNK", 200)
    history = HISTORY.sample(frac=0.8, random_state=1)
    known = [past.dropna() for past in pasts(TABLE, history)]
    same_month = [x[x.index.month == day.month] for x, day in zip(known, TABLE["ds"], strict=True)]
    expected = {
        "naive": [x.iloc[-1] for x in known],
        "seasonal_naive": [x.iloc[-1] if len(x) else np.nan for x in same_month],
        "climatology": [x.median() for x in known],
    }
    for name, values in expected.items():
        found = judged(TABLE, benchmark=name, season=12, history=history)
        assert found[name].tolist() == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    "functional",
    [jm.Mean(), jm.Quantile(0.2), jm.Expectile(0.8), jm.Huber(0.3, 0.5), jm.Quantiles([0.1, 0.6])],
    ids=str,
)
def test_a_climatology_has_the_least_loss_on_its_sample(functional):
    sample = np.sort(np.random.default_rng(0).normal(size=23))
    (best,) = functional.of_samples(np.r_[sample, np.nan][None])
    losses = [np.mean(functional.loss(np.array([best + x] * 23), sample)) for x in (0, -0.01, 0.01)]
    assert losses[0] < min(losses[1:])


def test_a_climatology_of_a_shortfall_and_of_an_ensemble():
    sample = np.arange(-10.0, 0)[None]
    assert jm.Shortfall(0.2).of_samples(sample).tolist() == [[-8.5, -9.5]]
    assert jm.Ensemble().of_samples(sample).tolist() == np.repeat(sample, 5, axis=1).tolist()


def test_a_long_climatology_is_renewed_less_often_but_never_early(monkeypatch):
    monkeypatch.setattr(made_benchmarks, "MOST_RENEWALS", 100)
    table = pd.DataFrame({"y": np.arange(2000.0)}).assign(a=lambda x: x["y"] + 0.5)
    found = judged(table, jm.Mean(), "climatology")["climatology"][1:]
    behind = (found.index - 1) / 2 - found
    assert behind.min() == 0 < behind.max() <= 0.01 * 1000


def test_the_level_is_the_median_models_mean_size_so_far():
    table = TABLE.assign(c=3 * TABLE["a"])
    so_far = [
        table[(table["unique_id"] == x.unique_id) & (table["cutoff"] <= x.cutoff)]
        for x in table.itertuples()
    ]
    level = [rows[["a", "b", "c"]].abs().mean().median() for rows in so_far]
    found = judged(table, scale="level", forecasts=["a", "b", "c"])
    assert found["y"].tolist() == pytest.approx(table["y"] / level)


@pytest.mark.parametrize("seed", range(6))
def test_no_outcome_after_an_origin_changes_a_scale_or_a_benchmark(seed):
    """Origins fall on any day, and the history runs on past them."""
    rng = np.random.default_rng(seed)
    dates = pd.date_range("2019-01-01", periods=40, freq=["ME", "MS", "B", "W", "QE", "6h"][seed])
    table, _ = panel(seed, origins=(28, 30, 31, 35), dates=dates)
    truth = panel(seed, origins=(39,), dates=dates)[1]
    table["cutoff"] += (dates[1] - dates[0]) * rng.uniform(0, 0.9)
    table = table[table["ds"] > table.groupby("cutoff")["ds"].transform("min")]  # no first step
    origin = table["cutoff"].unique()[1]
    moved = [x.assign(y=x["y"] * np.where(x["ds"] > origin, 1.7, 1)) for x in (table, truth)]
    for benchmark in "naive", "seasonal_naive", "climatology":
        before, after = (
            judged(x, None, benchmark, "naive", 2, history=history).drop(columns="y")
            for x, history in ((table, truth), moved)
        )
        is_same = np.isclose(before, after).all(axis=1)
        assert is_same.tolist() == (table["cutoff"] <= origin).tolist()


def test_what_an_origin_forecasts_is_not_known_at_it():
    """As in hubs, whose horizon 0 ends on the round's own date."""
    table = TABLE.assign(cutoff=TABLE["cutoff"] + pd.offsets.MonthEnd())
    options = {"benchmark": "naive", "history": HISTORY}
    pd.testing.assert_frame_equal(judged(table, **options), judged(TABLE, **options))


@pytest.mark.parametrize("scale", ["naive", "level"])
def test_a_series_size_changes_no_scaled_result(scale):
    def enlarged(table):
        numbers = table.select_dtypes(float)
        return table.assign(**numbers.mul(np.where(table["unique_id"] == "s3", 1000, 1), axis=0))

    first, second = (
        jm.evaluate(f(TABLE), history=f(HISTORY), scale=scale, benchmark="naive", n_resamples=199)
        for f in (pd.DataFrame.copy, enlarged)
    )
    for name in "ranking", "gains", "by_series", "by_lead":
        own = [getattr(x, name).filter(regex="^(?!misc|disc|unc)") for x in (first, second)]
        pd.testing.assert_frame_equal(*own)
    assert first.answer == second.answer
    assert "scaled squared error" in first.answer


HOLDOUT = TABLE[TABLE["cutoff"] == DATES[29]].drop(columns="cutoff").reset_index(drop=True)
WIDE = HISTORY.pivot(index="unique_id", columns="ds", values="y")
LAYOUTS = {
    "other names": HISTORY.set_axis(["shop", "month", "sales"], axis=1).sample(
        frac=1, random_state=0
    ),
    "series across": WIDE.T,
    "dates across": WIDE.rename(columns=lambda x: f"{x:%Y-%m-%d}").reset_index(),
    "steps across": WIDE.set_axis([f"d_{x + 1}" for x in range(30)], axis=1).assign(d_31=np.nan),
    "no times": HISTORY.drop(columns="ds"),
    "a series": HISTORY.set_index(["unique_id", "ds"])["y"],
    "months' starts": HISTORY.assign(ds=HISTORY["ds"] - pd.offsets.MonthBegin()),
    "versions": pd.concat([HISTORY.assign(as_of=DATES[35]), HISTORY.assign(y=1, as_of=DATES[33])]),
    "more series": pd.concat([HISTORY, HISTORY.assign(unique_id=HISTORY["unique_id"] + "x", y=1)]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("as_file", [False, True])
def test_a_history_is_read_however_it_lies(layout, as_file, tmp_path):
    history = LAYOUTS[layout]
    if as_file:
        history.to_csv(path := tmp_path / "history.csv", index=history.index.names != [None])
    options = {"benchmark": "seasonal_naive", "scale": "naive", "season": 12}
    found = judged(HOLDOUT, history=path if as_file else history, **options)
    pd.testing.assert_frame_equal(found, judged(HOLDOUT, history=HISTORY, **options))


def test_a_dirty_cell_of_a_wide_history_is_named(tmp_path):
    wide = LAYOUTS["steps across"].astype(object)
    wide.loc["s1", "d_7"] = "oops"
    wide.to_csv(tmp_path / "h.csv")
    with pytest.raises(jm.InputError, match='row 3, column "d_7": "oops" is not a number'):
        jm.read_forecasts(HOLDOUT, history=tmp_path / "h.csv")


def test_what_reading_a_history_left_out_is_noted(tmp_path):
    (path := tmp_path / "h.csv").write_text("Sales by month\n\n" + HISTORY.to_csv(index=False))
    (note,) = having(jm.read_forecasts(HOLDOUT, history=path), "rows_above_header_skipped")
    assert note.subject == str(path)


def test_earlier_outcomes_in_the_other_sources_are_history_too():
    expected = judged(TABLE, scale="naive", history=HISTORY)
    truth = pd.concat([HISTORY, TABLE[HISTORY.columns]])
    joined = judged(TABLE.drop(columns="y"), scale="naive", outcomes=truth)
    pd.testing.assert_frame_equal(joined, expected)
    with_rows = judged(pd.concat([HOLDOUT, HISTORY], ignore_index=True), scale="naive", horizon=3)
    assert len(with_rows) == len(HOLDOUT)
    assert with_rows["y"][2::3].tolist() == pytest.approx(expected["y"][2 : len(HOLDOUT) : 3])


def test_groups_that_cut_a_series_up_do_not_cut_its_history():
    table = TABLE.assign(late=TABLE["ds"] > DATES[33])
    options = {"scale": "naive", "history": HISTORY}
    pd.testing.assert_frame_equal(judged(table, groups="late", **options), judged(TABLE, **options))


@pytest.mark.parametrize("times", [None, np.arange(24) // 12 * 88 + np.arange(24) + 202301])
def test_with_no_origin_the_naive_lies_a_horizon_back(times):
    table = pd.DataFrame({"y": np.arange(24.0) ** 2}).assign(a=lambda x: x["y"] + 0.5)
    table, options = (table, {}) if times is None else (table.assign(t=times), {"time": "t"})
    for name, lag in ("naive", 3), ("seasonal_naive", 4):
        found = judged(table, benchmark=name, horizon=3, season=2, **options)[name]
        assert found.tolist() == pytest.approx(table["y"].shift(lag), nan_ok=True)


def test_targets_that_follow_the_history_are_one_window():
    table = HOLDOUT[HOLDOUT["unique_id"] < "s4"].rename(columns={"unique_id": "shop", "ds": "date"})
    result = jm.evaluate(table, "y", jm.Mean(), history=HISTORY)
    assert (result.unit, result.n) == ("series", 6)
    assert values_of(result, "one_origin_assumed")["reason"] == OneWindow.TARGETS_FOLLOW_HISTORY
    assert result.schema.query("source == 'the history'")["role"].tolist() == [
        "series",
        "time",
        "history",
    ]


def test_a_series_with_no_scale_is_left_out_and_named_unless_most_are():
    history = HISTORY.query("unique_id != 's0'").query("unique_id != 's1' or ds >= '2021-06'")
    history = history.assign(y=history["y"].where(history["unique_id"] != "s2", 5))
    result = jm.evaluate(HOLDOUT, history=history, scale="naive")
    assert (result.n, result.n_omitted) == (9, 9)
    left_out = values_of(result, "cases_without_scale")
    assert (left_out["count"], left_out["whole_series"]) == (9, ["s0", "s1", "s2"])
    with pytest.raises(jm.InputError, match=r"12 of 12 series have no scale.*--history"):
        jm.evaluate(HOLDOUT, scale="naive")


def test_a_history_that_disagrees_with_the_outcomes_is_reported():
    history = pd.concat([HISTORY, TABLE[HISTORY.columns][:1].assign(y=1.5)])
    example = {"in_history": 1.5, "series": "s0", "time": "2021-07-31"}
    with warns("history_disagrees_with_outcomes", count=1, **example):
        assert jm.evaluate(TABLE, history=history, scale="naive").warnings


NEGATIVE = TABLE.assign(y=TABLE["y"].where(TABLE.index != 4, -2.5))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"scale": "log"}, "suits only medians.*--scale level"),
        (NEGATIVE, {"scale": "log", "functional": jm.Median()}, r"--missing=-2.5.*position 4"),
        (TABLE, {"scale": "mase"}, "scale must be"),
        (TABLE, {"season": 0}, "season must be"),
        (TABLE, {"benchmark": "naive", "functional": jm.Quantile(0.9)}, "--benchmark climatology"),
        (HOLDOUT, {"benchmark": "naive"}, "no case has enough earlier outcomes"),
        (TABLE, {"history": HISTORY.assign(unique_id="x")}, 'none of the series.*"s0"'),
        (TABLE, {"history": HISTORY.drop(columns="unique_id")}, 'It needs "unique_id"'),
        (
            TABLE,
            {"history": pd.concat([HISTORY, HISTORY[:1].assign(y=0)]), "scale": "naive"},
            'two outcomes for one time: .* "s0" at 2019-01-31',
        ),
    ],
)
def test_bad_input_names_its_cause(table, options, message):
    with pytest.raises(jm.InputError, match=message):
        jm.evaluate(table, **options)


def test_a_lone_forecast_is_offered_a_benchmark_that_works(tmp_path):
    rng = np.random.default_rng(0)
    y = 5 + rng.normal(size=200)
    pd.DataFrame({"y": y, "mine": y + rng.normal(size=200) / 2}).to_csv(
        tmp_path / "f.csv", index=False
    )
    command = ["evaluate", str(tmp_path / "f.csv"), "--mean"]
    alone = " ".join(CliRunner().invoke(app, command).stdout.split())
    assert "Give --benchmark naive" in alone
    assert "mine no rival" in alone
    flags = shlex.split("--benchmark naive --forecast mine --scale naive --require mine")
    result = CliRunner().invoke(app, [*command, *flags])
    assert (result.exit_code, result.stdout[:10]) == (0, 'Use "mine"')


def test_advice_names_the_few_large_series_another_leader_and_the_season():
    table = TABLE.copy()
    large = table["unique_id"] == "s0"
    table.loc[large, ["y", "a", "b"]] = 1000 * table.loc[large, ["y", "b", "a"]].to_numpy()
    result = jm.evaluate(table)
    (advice,) = having(result, "few_series_hold_the_loss")
    expected = {"count": 1, "total": 12, "scale": "level", "scaled_leader": "a"}
    assert advice.values == expected | {"share": pytest.approx(1, abs=0.005), "sampled_one_in": 1}
    assert " ".join(advice.text.split()) in " ".join(str(result).split())
    advice = jm.evaluate(TABLE, history=HISTORY, scale="naive").diagnostic_records[-1]
    assert advice.code == "season_not_given"
    assert advice.values == {"spacing": "monthly", "season": 12, "benchmark_is_naive": False}
    assert "advice" not in set(
        jm.evaluate(TABLE, history=HISTORY, scale="naive", season=12).diagnostics["kind"]
    )


def test_the_table_of_series_and_its_views():
    table = TABLE.assign(a=TABLE["a"] * np.where(TABLE["unique_id"] == "s5", 1.09, 1))
    result = jm.evaluate(table, benchmark="b")
    means = (table[["a", "b"]].sub(table["y"], axis=0) ** 2).groupby(table["unique_id"]).mean()
    rows, ratios = result.by_series.query("forecast == 'a'"), means["a"] / means["b"]
    assert rows["series"].tolist() == means.index.tolist()
    assert rows[["mean_loss", "reference_loss"]].to_numpy() == pytest.approx(means.to_numpy())
    text = " ".join(str(result).split())
    assert (
        f'{(ratios < 1).sum()} of 12 series, and does worst in "s5" ({ratios["s5"]:.2f} times'
        in text
    )
    whisker = result.plot_by_series(Figure().subplots()).collections[0].get_segments()[0]
    assert whisker[:, 0] == pytest.approx(np.percentile(ratios, [5, 95]))


def test_m4s_published_mase_and_its_own_benchmarks(data):
    files = sorted((data / "m4").glob("submission-*"))
    sources = {"outcomes": data / "m4/Hourly-test.csv", "history": data / "m4/Hourly-train.csv"}
    cases = jm.read_forecasts(files, **sources)
    result = jm.evaluate(cases, jm.Median(), scale="naive", season=24, benchmark="seasonal_naive")
    mase = result.ranking.set_index("forecast")["mase"][[x.stem for x in files]]
    assert mase.round(3).tolist() == [1.149, 11.806, 10.791, 11.608, 2.395, 1.193]
    steps = result.by_lead.query("forecast == 'submission-024' and lead in (1, 24, 48)")
    assert (2 * steps["mean_loss"]).tolist() == pytest.approx(
        [0.457903, 0.887647, 1.27168], abs=1e-6
    )
    for name, theirs in ("naive", "submission-Naive"), ("seasonal_naive", "submission-sNaive"):
        made = prepare_cases(cases, jm.Mean(), name, "naive", 24, None)
        assert (made.forecasts[name] == made.forecasts[theirs]).all()
    assert np.mean((made.forecasts[name] - made.outcome) ** 2) == pytest.approx(1.421668, abs=1e-6)


def test_the_zillow_holdout(data):
    folder = data / "nixtla_holdout"
    sources = {"outcomes": "prepared-data-test.csv", "history": "prepared-data-train.csv.gz"}
    cases = jm.read_forecasts(
        folder / "*-forecasts.csv", **{k: folder / v for k, v in sources.items()}
    )
    raw = jm.evaluate(cases, jm.Median(), n_resamples=399).by_lead.query(
        "forecast == 'mlforecast_lr'"
    )
    assert (2 * raw["mean_loss"]).round(3).tolist() == [810.239, 1958.875, 3178.745, 4434.027]
    for season, count, expected in (1, 909, [2.771849, 9.247689]), (12, 907, [0.288779, 0.953416]):
        result = jm.evaluate(cases, jm.Mean(), scale="naive", season=season, n_resamples=399)
        mase = result.ranking.set_index("forecast")["mase"][["mlforecast_lr", "naive"]]
        assert (result.n, mase.round(6).tolist()) == (count, expected)


@pytest.mark.tolerates("histories_start_with_zeros")  # as two of its states do
def test_the_example_hubs_scaled_quantile_loss(data):
    hub = data / "categories/hub"
    result = jm.evaluate(hub, history=hub / "target-data/time-series.csv", scale="naive")
    losses = result.ranking.sort_values("forecast")["mean_loss"] / 2
    assert losses.tolist() == pytest.approx([12.465750, 12.364628, 9.443098], abs=1e-6)


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("Deaths", [0.555290, 0.119736, 0.160905, 0.180110]),
        ("Cases", [0.958231, 0.294358, 0.345215]),
    ],
)
def test_scoringutils_log_scale(data, target, expected):
    path = data / "scoringutils/example_quantile.csv"
    result = jm.evaluate(path, where={"target_type": target}, scale="log", missing="-272773")
    assert result.ranking.sort_values("forecast")["mean_loss"].tolist() == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("season", [2, 5, 12])
@pytest.mark.parametrize(
    ("functional", "summarise"),
    [
        (jm.Mean(), np.mean),
        (jm.Quantile(0.37), partial(np.quantile, q=0.37, method="inverted_cdf")),
    ],
)
def test_a_seasonal_climatology_takes_the_known_outcomes_of_the_targets_season(
    season, functional, summarise
):
    history = HISTORY.sample(frac=0.9, random_state=0)
    expected = []
    for past, target in zip(pasts(TABLE, history), TABLE["ds"], strict=True):
        sample = past.iloc[DATES.get_loc(target) % season :: season].dropna()
        expected.append(summarise(sample) if len(sample) else np.nan)
    found = judged(TABLE, functional, "seasonal_climatology", season=season, history=history)
    assert found["seasonal_climatology"].tolist() == pytest.approx(expected, nan_ok=True)


def test_a_climatology_with_a_season_is_offered_the_seasonal_one():
    def evaluate(benchmark, season):
        return jm.evaluate(TABLE, history=HISTORY, benchmark=benchmark, season=season)

    assert having(evaluate("climatology", 12), "climatology_ignores_season")
    assert not having(evaluate("climatology", 1), "climatology_ignores_season")
    with warns(
        "seasonal_benchmark_without_season", "one_series_dominates", name="seasonal_climatology"
    ):
        evaluate("seasonal_climatology", 1)


def test_a_column_that_only_the_history_has_can_be_ignored():
    history = HISTORY.rename(columns={"ds": "month"}).assign(
        checked=lambda x: x["month"][::-1].values
    )
    with pytest.raises(jm.InputError, match="could be the time"):
        judged(TABLE, benchmark="naive", history=history)
    found = judged(TABLE, benchmark="naive", history=history, ignore="checked")
    pd.testing.assert_frame_equal(found, judged(TABLE, benchmark="naive", history=HISTORY))


@pytest.mark.parametrize("zoned", ["history", "forecasts"])
def test_a_zone_in_just_one_of_the_history_and_the_forecasts_must_be_settled(zoned):
    rows = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=72, freq="h"), "y": range(72)})
    tables = {"history": rows[:48], "forecasts": rows[48:].assign(a=50.5)}
    tables[zoned] = tables[zoned].assign(time=lambda x: x["time"].dt.tz_localize("Asia/Tokyo"))
    options = {"benchmark": "seasonal_naive", "season": 24, "history": tables["history"]}
    with pytest.raises(jm.InputError, match="have a time zone in"):
        judged(tables["forecasts"], **options)
    found = judged(tables["forecasts"], time_zone="Asia/Tokyo", **options)
    assert found["seasonal_naive"].tolist() == list(range(24, 48))


@pytest.mark.parametrize("labels", [[1, 2, 0], ["home", "draw", "away"]])
def test_a_history_of_categories_holds_their_labels(labels):
    history = pd.DataFrame({"time": range(10), "y": np.repeat(labels, [6, 3, 1])})
    table = pd.DataFrame({"time": [10, 11], "y": labels[:2], **{f"m_{x}": 1 / 3 for x in labels}})
    found = judged(table, jm.Categories(labels), "climatology", history=history)
    assert found["climatology"][0] == pytest.approx([0.6, 0.3, 0.1])


def test_a_code_for_a_missing_value_in_the_history_is_named():
    history = HISTORY.copy()
    history.iloc[[4, 9], -1] = -999
    with warns("missing_value_code_scored", value=-999, count=2):
        judged(TABLE, scale="naive", history=history)
    judged(TABLE, scale="naive", history=history, missing=-999)


def test_rolling_forecasts_after_a_history_are_not_given_the_leads_of_one_window():
    def leads(horizon):
        return set(jm.evaluate(HOLDOUT, history=HISTORY, horizon=horizon).by_lead["lead"])

    assert leads(None) == leads(3) == {1, 2, 3}
    assert leads(1) == set()


def test_zeros_before_a_launch_are_named_but_rare_sales_are_not():
    sales = np.random.default_rng(0).poisson([[9]] * 4 + [[0.1]] * 100, (104, 121)).astype(float)
    sales[:2, :60] = 0
    rows = pd.DataFrame(sales).stack().rename_axis(["unique_id", "ds"]).reset_index(name="y")
    holdout, history = rows.query("ds == 120").assign(a=0.5), rows.query("ds < 120")
    with warns("histories_start_with_zeros", series=["0", "1"]):
        judged(holdout, scale="naive", history=history)
    judged(holdout, scale="naive", history=history.query("unique_id > 1 or ds >= 60"))


def test_a_nearly_constant_history_is_named_as_the_cause_of_a_dominant_series():
    history = HISTORY.copy()
    history.loc[history["unique_id"] == "s3", "y"] = 30 + 1e-6 * np.arange(30)
    result = jm.evaluate(HOLDOUT, history=history, scale="naive")
    values = values_of(result, "one_series_dominates")
    assert (values["series"], values["scale"]) == ("s3", "naive")
