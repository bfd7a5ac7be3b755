"""How forecasts meet the outcomes of a second table."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from tests.diagnostics import values_of, warns
from tests.schema.backtests import MODELS, assert_holds, backtest, evaluate, long, truth

TABLE = backtest()
BARE, TRUTH = TABLE.drop(columns="y"), truth(TABLE)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("frequency", ["h", "D", "B", "W-SAT", "MS", "ME", "QS", "YE"])
def test_the_target_is_the_origin_plus_so_many_of_the_outcomes_steps(frequency):
    table = backtest(frequency=frequency)
    result = evaluate(table.drop(columns=["y", "date"]), outcomes=truth(table))
    assert_holds(result.cases, table)
    assert (result.n, result.horizon) == (12, 3)


def test_the_unit_of_a_lead_comes_from_its_type_its_name_its_size_or_an_option():
    table = backtest(frequency="D")
    bare, hours = table.drop(columns=["y", "date", "lead"]), 24 * table["lead"]
    every_hour = truth(table).assign(date=lambda x: x["date"] + pd.Timedelta("1h"), y=0.5)
    hourly = pd.concat([truth(table), every_hour])
    for leads, outcomes, options in [
        ({"ahead": pd.to_timedelta(hours, "h")}, hourly, {}),
        ({"lead": hours.astype(str) + "h"}, hourly, {}),
        ({"lead_days": table["lead"]}, hourly, {}),
        ({"lead": hours}, truth(table), {}),
        ({"k": table["lead"]}, hourly, {"lead": "k:days"}),
    ]:
        assert_holds(jm.read_forecasts(bare.assign(**leads), outcomes=outcomes, **options), table)


def test_leads_that_could_count_days_or_weeks_are_asked_about():
    table = backtest(frequency="W")
    daily = truth(table).set_index("date").groupby("shop")["y"].resample("D").ffill()
    with pytest.raises(jm.InputError, match=r'"lead" could count days or weeks.* --lead lead:'):
        jm.read_forecasts(table.drop(columns=["y", "date"]), outcomes=daily)


def test_a_stated_target_beats_origin_plus_lead():
    assert_holds(jm.read_forecasts(BARE.assign(lead=BARE["lead"] + 2), outcomes=TRUTH), TABLE)


def test_the_outcomes_own_vintage_is_no_key_and_the_latest_version_is_taken():
    rows = long(BARE).rename(columns={"origin": "vintage"})
    last = TRUTH.rename(columns={"y": "value"}).assign(vintage=TABLE["origin"].max(), lead=1)
    assert_holds(jm.read_forecasts(rows, "value", outcomes=last), TABLE)
    first = last.assign(vintage=TABLE["origin"].min(), value=last["value"] + 1, lead=2)
    both = pd.concat([last, first])
    cases = jm.read_forecasts(rows, "value", outcomes=both)
    assert_holds(cases, TABLE)
    assert values_of(cases, "latest_outcome_vintage_taken")["column"] == "vintage"
    earlier = {"vintage": TABLE["origin"].min()}
    cases = jm.read_forecasts(rows, "value", outcomes=both, outcome_where=earlier)
    assert_holds(cases, TABLE.assign(y=TABLE["y"] + 1))


def test_a_column_with_which_the_outcome_varies_stays_a_key():
    table = TABLE.assign(y=TABLE["y"] + TABLE["lead"])
    assert_holds(jm.read_forecasts(BARE, outcomes=table[["shop", "date", "lead", "y"]]), table)


def test_two_columns_that_fit_are_an_error_that_on_settles():
    outcomes = TRUTH.rename(columns={"date": "sold"})
    outcomes = outcomes.assign(billed=outcomes["sold"] + pd.DateOffset(months=1))
    with pytest.raises(jm.InputError, match=r'any of "date=sold", "date=billed".* --on'):
        jm.read_forecasts(BARE, outcomes=outcomes)
    for on in {"date": "sold"}, "date=sold", ["date=sold", "shop"]:
        assert_holds(jm.read_forecasts(BARE, outcomes=outcomes, on=on), TABLE)


def test_outcomes_that_an_unmatched_column_tells_apart_name_it():
    outcomes = pd.concat([TRUTH.assign(kind="net"), TRUTH.assign(kind="gross", y=1.5)])
    with pytest.raises(jm.InputError, match=r'They differ in "kind".* --outcome-where'):
        jm.read_forecasts(BARE, outcomes=outcomes)


def test_rows_are_matched_in_order_if_that_is_said_and_the_lengths_agree():
    cases = jm.read_forecasts(TABLE[MODELS], outcomes=TABLE.drop(columns=MODELS))
    assert_holds(cases, TABLE)
    matched = values_of(cases, "outcomes_matched_by_row")
    assert matched == {"source": "the table of outcomes", "by_index": False}
    with pytest.raises(jm.InputError, match=r"has 108 rows and .* has 107, so they cannot"):
        jm.read_forecasts(TABLE[MODELS], outcomes=TABLE["y"][1:])
    mixed = TABLE.sample(50, random_state=0)
    assert_holds(jm.read_forecasts(mixed[MODELS], outcomes=TABLE["y"]), mixed)


def test_a_join_that_loses_most_rows_names_the_column_unless_their_time_has_not_come():
    with pytest.raises(jm.InputError, match=r'only 36 of 108 rows .* "shop" is responsible: "s1"'):
        jm.read_forecasts(BARE, outcomes=TRUTH.replace({"s1": "shop 1", "s2": "shop 2"}))
    with pytest.raises(jm.InputError, match='"date" is responsible'):
        jm.read_forecasts(BARE, outcomes=TRUTH[TRUTH["date"].dt.month % 4 == 0])
    with warns("most_rows_lack_outcomes", matched=18, total=108):
        cases = jm.read_forecasts(BARE, outcomes=TRUTH.query("date < '2021-06'"))
    assert_holds(cases, TABLE.query("date < '2021-06'"))


def test_a_month_is_the_same_by_its_first_day_or_its_last():
    ends = TRUTH.assign(date=TRUTH["date"] + pd.offsets.MonthEnd(0))
    assert_holds(jm.read_forecasts(BARE, outcomes=ends), TABLE)


HOLDOUT = backtest(series=12, origins=1, steps=5)


def across(column, names, first="id"):
    table = HOLDOUT.pivot(index="shop", columns="lead", values=column).set_axis(names, axis=1)
    return table.rename_axis(first).reset_index()


STEPS, DATES = [f"F{x}" for x in range(1, 6)], HOLDOUT["date"].unique().strftime("%Y-%m-%d")


@pytest.mark.parametrize(
    ("names", "outcomes"),
    [
        (STEPS, across("y", [f"V{x}" for x in range(2, 7)], "V1")),
        (STEPS, across("y", [f"d_{x}" for x in range(1942, 1947)]).assign(dept="a").iloc[:, ::-1]),
        (STEPS, HOLDOUT[["shop", "lead", "y"]].rename(columns={"shop": "id", "lead": "step"})),
        (DATES, across("y", DATES).assign(**{"2020-01-01": 7.5})),
        (DATES, truth(HOLDOUT).rename(columns={"shop": "id"})),
    ],
    ids=["M4", "M5", "long", "dates", "dates and long"],
)
def test_steps_across_the_columns_are_one_window(names, outcomes):
    for name in MODELS:
        across(name, names).sample(frac=1, random_state=0).to_csv(f"{name}.csv", index=False)
    outcomes.to_csv("truth.csv", index=False)
    result = evaluate(["bad.csv", "good.csv"], outcomes="truth.csv")
    assert_holds(result.cases, HOLDOUT)
    assert (result.n, result.unit) == (12, "series")


def test_a_file_that_lacks_its_first_steps_keeps_the_others_in_their_places():
    across("good", STEPS).to_csv("good.csv", index=False)
    across("bad", STEPS).drop(columns=STEPS[:2]).to_csv("bad.csv", index=False)
    cases = jm.read_forecasts("*.csv", outcomes=across("y", STEPS))
    assert_holds(cases.keep(cases.has("bad")), HOLDOUT.query("lead > 2"))


def test_more_steps_of_outcomes_than_of_forecasts_are_not_matched_by_guess():
    outcomes = across("y", [f"d_{x}" for x in range(2, 7)]).assign(d_1=1.5)
    with pytest.raises(jm.InputError, match="has 6 steps, and the forecasts only 5"):
        jm.read_forecasts(across("good", STEPS), outcomes=outcomes)
    cases = jm.read_forecasts(across("good", STEPS), outcomes=outcomes, ignore="d_1")
    assert sorted(cases.outcome) == sorted(HOLDOUT["y"])


def test_models_that_are_numbered_are_no_steps():
    one = TABLE.query("shop == 's0' and lead == 1")
    table = pd.DataFrame({"date": one["date"], "f1": one["good"], "f2": one["bad"], "f3": 50.5})
    assert len(jm.read_forecasts(table, outcomes=one[["date", "y"]]).forecasts) == 3


@pytest.mark.parametrize("dropped", ["lead", "timestamp"])
def test_gluonts_windows_start_at_their_first_target(dropped):
    table = backtest(frequency="D")
    names = {"shop": "item_id", "date": "timestamp", "y": "target"}
    rows = long(table.drop(columns="y"), value="mean").rename(columns=names).drop(columns=dropped)
    rows["forecast_start"] = (rows.pop("origin") + pd.Timedelta("1D")).dt.to_period("D")
    result = jm.evaluate(rows, outcomes=truth(table).rename(columns=names))
    assert_holds(result.cases, table)
    assert (result.n, result.unit, result.horizon) == (12, "forecast origin", 3)


WEEKS = backtest(frequency="W-SAT")


def write_hub(rows, outcomes, name="oracle-output", folder="model-output", **configs):
    for model, own in rows.groupby("model"):
        Path("hub", folder, model).mkdir(parents=True)
        own.drop(columns="model").to_csv(Path("hub", folder, model, "all.csv"), index=False)
    for part in "target-data", "hub-config":
        Path("hub", part).mkdir()
    outcomes.to_csv(f"hub/target-data/{name}.csv", index=False)
    for file, content in configs.items():
        Path(f"hub/hub-config/{file}.json").write_text(json.dumps(content))


def hub_rows(**names):
    rows = long(WEEKS.drop(columns="y")).rename(columns={"shop": "location", "lead": "horizon"})
    return rows.rename(columns=names).assign(output_type="mean", output_type_id="NA")


def tasks(origin):
    task = {"target_metadata": [{"time_unit": "week"}]}
    return {"rounds": [{"round_id_from_variable": True, "round_id": origin, "model_tasks": [task]}]}


OBSERVED = truth(WEEKS).rename(columns={"shop": "location", "y": "observation"})


def test_a_hubs_config_names_its_folder_its_origin_and_the_unit_of_its_horizon():
    daily = OBSERVED.set_index("date").groupby("location")["observation"].resample("D").ffill()
    rows, admin = hub_rows(origin="round").drop(columns="date"), {"model_output_dir": "forecasts"}
    write_hub(
        rows, daily.reset_index(), "time-series", "forecasts", admin=admin, tasks=tasks("round")
    )
    for path in "hub", "hub/forecasts":
        result = evaluate(path)
        assert_holds(result.cases, WEEKS)
        assert (result.n, result.unit, result.horizon) == (12, "forecast origin", 3)
    Path("hub/hub-config/tasks.json").write_text("{")
    with pytest.raises(jm.InputError, match=r"tasks\.json is not a JSON object"):
        evaluate("hub")


def test_a_hubs_outcomes_in_versions_are_the_latest():
    versions = [
        OBSERVED.assign(as_of="2022-02-01"),
        OBSERVED.assign(as_of="2022-01-01", observation=1),
    ]
    write_hub(
        hub_rows(origin="nowcast_date", date="target_date"), pd.concat(versions), "time-series"
    )
    result = evaluate("hub")
    assert_holds(result.cases, WEEKS)
    assert result.n == 12
    assert values_of(result, "latest_outcome_vintage_taken")["column"] == "as_of"


def test_a_model_with_no_quantiles_is_named():
    rows = hub_rows()
    medians = rows.query("model == 'good'").assign(output_type="quantile", output_type_id=0.5)
    write_hub(pd.concat([rows, medians]), OBSERVED)
    advice = {"column": "output_type", "other_type": "mean"}
    with warns("models_lack_output_type", models=["bad"], output_type="quantile", **advice):
        assert list(jm.read_forecasts("hub").forecasts) == ["good"]


def test_the_older_hubs_keep_a_lead_and_a_quantity_in_their_target():
    rows = hub_rows(origin="forecast_date", date="target_end_date", output_type="type")
    rows = rows.drop(columns=["output_type", "output_type_id"]).assign(
        type="point", quantile=np.nan
    )
    rows["forecast_date"] += pd.to_timedelta(1 + (rows["model"] == "bad"), "D")  # Sunday or Monday
    ahead = rows.pop("horizon").astype(str) + " wk ahead "
    both = [
        rows.assign(target=ahead + "inc death"),
        rows.assign(target=ahead + "inc case", value=9),
    ]
    write_hub(
        pd.concat(both),
        OBSERVED.rename(columns={"observation": "value"}),
        "truth",
        "data-processed",
    )
    with pytest.raises(jm.InputError, match=r'several things .*"inc death", "inc case"'):
        evaluate("hub")
    result = evaluate("hub", where="quantity=inc death")
    assert_holds(result.cases, WEEKS)
    assert result.horizon == 3


def test_targets_of_different_sizes_are_named_with_their_leaders():
    rows = hub_rows()
    swapped = rows.assign(model=rows["model"].map({"good": "bad", "bad": "good"}))
    small = OBSERVED.assign(target="share", observation=OBSERVED["observation"] / 100)
    write_hub(
        pd.concat(
            [rows.assign(target="count"), swapped.assign(target="share", value=rows["value"] / 100)]
        ),
        pd.concat([OBSERVED.assign(target="count"), small]),
    )
    answer = evaluate("hub").answer
    assert all(x in answer for x in ("differ in size", '"good" on count', '"bad" on share'))


def test_the_m4_and_zillow_files_are_read_as_they_lie(data):
    m4 = jm.read_forecasts(data / "m4/submission-*.csv", outcomes=data / "m4/Hourly-test.csv")
    test, naive = (
        pd.read_csv(data / f"m4/{x}.csv", index_col=0) for x in ("Hourly-test", "submission-Naive")
    )
    expected = np.abs(test.to_numpy() - naive.to_numpy()).mean()
    assert np.abs(m4.forecasts["submission-Naive"] - m4.outcome).mean() == pytest.approx(expected)
    folder = data / "nixtla_holdout"
    cases = jm.read_forecasts(
        folder / "*-forecasts.csv", outcomes=folder / "prepared-data-test.csv"
    )
    errors = {name: np.nanmean(np.abs(x - cases.outcome)) for name, x in cases.forecasts.items()}
    assert len(errors) == 9
    assert [errors["mlforecast_lr"], errors["arima-forecasts"]] == pytest.approx(
        [2595.471, 2699.646]
    )
