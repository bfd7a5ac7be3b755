"""Which rows pair up, from any layout of a table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy.schema.join_keys import combine_codes
from tests.diagnostics import values_of, warns

MODELS = ["arima", "ets", "naive"]
LONG = {"model": "model", "value": "value", "time": "date"}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wide(seed=0, sites=("north",), days=40):
    rng = np.random.default_rng(seed)
    dates = pd.date_range("2021-01-01", periods=days).strftime("%Y-%m-%d")
    table = pd.MultiIndex.from_product([dates, list(sites)], names=["date", "site"]).to_frame(
        index=False
    )
    signal = rng.normal(size=len(table))
    return table.assign(
        **{x: (signal + rng.normal(size=len(table))).round(3) for x in ["y", *MODELS]}
    )


def long(table):
    return table.melt([x for x in table if x not in MODELS], var_name="model")


def with_outputs(table, rng):
    """Columns that differ by model, some of which agree in many rows by chance."""
    size = len(table)
    outputs = {
        "spread": rng.integers(10, 15, size) / 10,
        "upper": table["value"] + 1,
        "seats": rng.integers(0, 200, size),
        "winner": rng.choice(["red", "blue"], size, p=[0.9, 0.1]),
        "run_time": pd.to_datetime(table["date"]) - pd.to_timedelta(rng.integers(1, 3, size), "D"),
        "line": rng.permutation(size),
        "counter": table.groupby("model").cumcount(),
    }
    return table.assign(
        **{x: outputs[x] for x in rng.permutation(list(outputs))[: rng.integers(8)]}
    )


def save(table, path, rng=None, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    if rng is not None:
        table = table.iloc[rng.permutation(len(table)), rng.permutation(table.shape[1])]
    table.to_csv(path, index=False, **options)
    return path


def assert_holds(cases, table):
    found = pd.DataFrame(cases.forecasts).assign(y=cases.outcome)[["y", *MODELS]]
    assert sorted(found.to_numpy().tolist()) == sorted(table[["y", *MODELS]].to_numpy().tolist())


def layouts(table, rng):
    """Each way to save the table, as the source and the options that read it."""
    rows = with_outputs(long(table).sample(frac=1, random_state=rng), rng)
    outcomes = {"outcomes": save(table.drop(columns=MODELS), "truth.csv", rng)}
    by_model = {"model": "model", "value": "value"}
    yield save(table, "wide.csv", rng), {}
    yield save(table.drop(columns="y"), "wide.csv", rng), outcomes
    yield [save(table[i::2], f"part{i}.csv", rng) for i in range(2)], {}
    yield rows, by_model
    yield save(rows, "long.csv", rng), by_model
    yield save(rows.drop(columns="y"), "long.csv", rng), by_model | outcomes
    for name, own in rows.groupby("model"):
        european = {"sep": ";", "decimal": ","} if name == "ets" else {}
        save(own.drop(columns="model"), f"models/{name}.csv", rng, **european)
        save(own, f"parts/{name}.csv", rng)
        save(own[["date", "site", "value"]].rename(columns={"value": name}), f"bare/{name}.csv")
        for year in range(2):
            save(own.drop(columns="model")[year::2], f"folders/{name}/{year}.csv", rng)
    yield "models", {"value": "value"}
    yield "parts/*.csv", by_model
    yield "bare", outcomes
    yield "folders", {"value": "value"}


@pytest.mark.tolerates("dates_repeat_without_time", "rows_not_in_date_order")
@pytest.mark.parametrize("seed", range(8))
def test_every_layout_of_a_table_gives_the_same_cases(seed):
    table = wide(seed, ["01", "02", "10"][: 1 + seed % 3])
    time = {"time": "date"} if seed % 4 else {}
    for source, options in layouts(table, np.random.default_rng(seed)):
        cases = jm.read_forecasts(source, "y", **options, **time)
        assert_holds(cases, table)
        assert not time or cases.n == 40


def test_the_notes_state_the_keys_and_what_differs_by_model():
    rows = long(wide(sites="ab")).assign(spread=lambda x: x["value"].abs(), unit="kg")
    cases = jm.read_forecasts(rows, "y", **LONG)
    assert values_of(cases, "models_paired")["keys"] == ["date", "site"]
    assert values_of(cases, "columns_differ_by_model") == {"columns": ["spread"]}


def test_an_output_never_tells_two_forecasts_of_one_case_apart():
    rows = long(wide()).assign(spread=np.random.default_rng(0).integers(0, 4, 120) / 2)
    twice = pd.concat([rows, rows[:1].assign(spread=9.5)])
    with pytest.raises(jm.InputError, match=r'rows 2 and 122: "arima" has two .* in "spread"'):
        jm.read_forecasts(save(twice, "f.csv"), "y", **LONG)


def test_a_label_that_tells_outcomes_apart_is_a_key_though_no_model_needs_it():
    rows = long(wide(sites="ab"))
    moved = (rows["model"] == "ets") & (rows["date"] > "2021-01-30")
    cases = jm.read_forecasts(rows[moved == (rows["site"] == "b")], "y", **LONG)
    assert len(cases.outcome) == 50


def test_the_column_that_keeps_a_model_from_pairing_is_named():
    rows = long(wide(sites="ab"))
    rows.loc[rows["model"] == "ets", "site"] += "-side"
    with warns("rows_have_no_partner", model="ets", column="site", label="a-side"):
        jm.read_forecasts(rows, "y", **LONG)


def test_the_model_that_limits_the_sample_is_named():
    rows = long(wide()).query("model != 'ets' or date < '2021-01-06'")
    with warns("unshared_cases_left_out", count=35, total=40, model="ets", model_cases=5):
        jm.read_forecasts(rows, "y", nan_policy="raise", **LONG)


def test_matches_to_outcomes_that_may_be_accidents_are_refused():
    table, rng = wide(), np.random.default_rng(0)
    rows = long(table).drop(columns="y").assign(version=rng.integers(0, 4, 120))
    truth = table[["date", "y"]].assign(version=rng.integers(0, 4, 40))
    with pytest.raises(jm.InputError, match=r'by accident. "version" is responsible.*--ignore'):
        jm.read_forecasts(rows, "y", outcomes=truth, **LONG)
    assert_holds(jm.read_forecasts(rows, "y", outcomes=truth, ignore="vers*", **LONG), table)


def test_outcomes_for_one_site_of_several_are_used_with_a_warning():
    table = wide(sites="abc")
    truth = table.query("site == 'a'").drop(columns=MODELS)
    with warns("most_rows_lack_outcomes", matched=40, total=120, column="site"):
        cases = jm.read_forecasts(table.drop(columns="y"), "y", outcomes=truth, time="date")
    assert_holds(cases, table.query("site == 'a'"))


def test_one_case_has_one_outcome_across_models_levels_and_groups():
    rows = long(wide())
    levels = pd.concat([rows.assign(level=0.1), rows.assign(level=0.9)], ignore_index=True)
    levels.loc[(levels["level"] == 0.9) & (levels["date"] == "2021-01-03"), "y"] += 1
    with pytest.raises(jm.InputError, match=r"row 124, .* differs from row 4, the same case"):
        jm.read_forecasts(save(levels, "f.csv"), "y", groups="level", **LONG)
    with warns("outcome_differs_across_groups", group="lead", count=1):
        jm.read_forecasts(levels.rename(columns={"level": "lead"}), "y", groups="lead", **LONG)
    rows.loc[0, "y"] += 1
    with pytest.raises(jm.InputError, match="differs from position 0"):
        jm.read_forecasts(rows, "y", **LONG)


def test_rows_with_an_outcome_alone_are_counted_and_a_model_may_be_called_none():
    rows = long(wide()).replace({"naive": "none"})
    alone = pd.DataFrame({"date": ["2020-12-30", "2020-12-31"], "y": 1.5})
    cases = jm.read_forecasts(save(pd.concat([alone, rows]), "f.csv", na_rep="NA"), "y", **LONG)
    assert list(cases.forecasts) == ["arima", "ets", "none"]
    assert values_of(cases, "rows_without_model_left_out") == {"count": 2, "have_forecast": False}


def test_a_column_with_the_outcomes_name_is_not_matched_on():
    table = wide()
    rows = long(table).assign(y=lambda x: "N(" + x["value"].astype(str) + ", 1)")
    assert_holds(jm.read_forecasts(rows, "y", outcomes=table[["date", "y"]], **LONG), table)


def test_each_file_can_be_filtered_and_spelt_in_its_own_way():
    table = wide()
    rows = long(table).drop(columns="y")
    save(pd.concat([rows.assign(horizon=4), rows.assign(horizon=1, value=0)]), "f.csv", sep="!")
    truth = table[["date", "y"]].assign(horizon=-1)
    read = {"outcomes": "truth.csv", "separator": "!", "where": "horizon=4", **LONG}
    for separator in "!,":
        save(truth, "truth.csv", sep=separator)
        assert_holds(jm.read_forecasts("f.csv", "y", ignore="horizon", **read), table)
    with pytest.raises(jm.InputError, match=r'truth.csv, column "horizon".* --outcome-where'):
        jm.read_forecasts("f.csv", "y", **read)
    save(pd.concat([truth, truth.assign(horizon=0, y=0)]), "truth.csv", sep="@", decimal=",")
    own = {"outcome_where": {"horizon": -1}, "outcome_separator": "@", "outcome_decimal": ","}
    assert_holds(jm.read_forecasts("f.csv", "y", decimal=".", **read, **own), table)


def test_times_with_a_zone_are_matched_to_times_without_only_if_that_is_given():
    table = wide().drop(columns="site")
    table["date"] = pd.date_range("2021-06-01", periods=40, freq="h", tz="Europe/Berlin")
    save(table.drop(columns="y"), "f.csv")
    save(table[["y"]].assign(date=table["date"].dt.tz_localize(None)), "truth.csv")
    read = {"outcomes": "truth.csv", "time": "date"}
    with pytest.raises(jm.InputError, match=r"a time zone in f.csv, but none in .* --time-zone"):
        jm.read_forecasts("f.csv", "y", **read)
    assert_holds(jm.read_forecasts("f.csv", "y", time_zone="Europe/Berlin", **read), table)


def test_files_with_no_labels_pair_by_row_if_their_outcomes_agree():
    table = wide()
    files = [save(table[["y", name]], f"{name}.csv") for name in MODELS]
    assert_holds(jm.read_forecasts(files, "y"), table)
    save(table[["y", "ets"]][::-1], "ets.csv")
    with pytest.raises(jm.InputError, match=r"ets.csv, row 2.* differs from arima.csv, row 2"):
        jm.read_forecasts(files, "y")


def test_what_several_files_leave_open_is_asked_for():
    table = wide()
    files = [save(table, "a.csv"), save(table, "b.csv")]
    with pytest.raises(jm.InputError, match=r'any of "arima", "ets", "naive" .* --value'):
        jm.read_forecasts(files, "y")
    assert list(jm.read_forecasts(files, "y", value="ets").forecasts) == ["a", "b"]
    save(table.drop(columns="ets"), "b.csv")
    for source, message in [
        (files, 'b.csv: there is no column "ets"'),
        ("z*.csv", r'no file matches "z\*.csv"'),
        (Path(save(table, "empty/notes.md")).parent, "holds no table"),
    ]:
        with pytest.raises(jm.InputError, match=message):
            jm.read_forecasts(source, "y", value="ets")


def test_a_folders_outcome_file_and_readme_are_not_models():
    table = wide()
    for name in MODELS:
        save(table[["date", name]], f"run/{name}.csv")
    Path("run/README.txt").write_text("Three models.")
    truth = save(table[["date", "y"]], "run/truth.csv")
    assert_holds(jm.read_forecasts("run", "y", outcomes=truth), table)


def test_origins_and_numbered_series_are_not_forecasts():
    table = wide(sites=[3, 7, 8]).rename(columns={"site": "store"}).assign(cutoff=[5, 2] * 60)
    assert list(jm.read_forecasts(table, "y", time="date").forecasts) == MODELS


@pytest.mark.parametrize("name", ["week", "month", "upper"])
def test_a_forecast_that_is_passed_over_for_its_name_gets_a_warning(name):
    with warns("passed_over_column_looks_like_forecast", column=name):
        jm.read_forecasts(wide().rename(columns={"ets": name}), "y")
    jm.read_forecasts(wide().assign(week=np.arange(40) % 7, lower=-1.5, upper=wide()["ets"]), "y")


def test_forecasts_for_local_midnight_meet_that_hours_outcome():
    hours = pd.date_range("2021-06-01", periods=96, freq="h", tz="Europe/Berlin")
    truth = pd.DataFrame({"date": hours.tz_convert("UTC"), "y": np.arange(96.0)})
    table = pd.DataFrame({"date": hours[::24], "a": 0.5, "b": 1.5})
    assert jm.read_forecasts(table, "y", outcomes=truth).outcome.tolist() == [0, 24, 48, 72]
    days = pd.DataFrame({"date": hours[::24].date, "y": [5, 6, 7, 8.5]})
    assert jm.read_forecasts(table, "y", outcomes=days).outcome.tolist() == [5, 6, 7, 8.5]


def test_a_bound_does_not_tell_two_forecasts_of_one_case_apart():
    table = long(wide()).drop(columns="site")
    twice = pd.concat([table.assign(upper=8.5), table.assign(upper=9.5)])
    with pytest.raises(jm.InputError, match='"arima" has two forecasts for the same "date"'):
        jm.read_forecasts(twice, "y", **LONG)


def test_a_place_is_the_same_with_or_without_its_leading_zero():
    table = wide(sites=("01", "02", "US"))
    for model, sites in ("arima", table["site"]), ("ets", table["site"].str.lstrip("0")):
        save(table[["date", "y"]].assign(site=sites, value=table[model]), f"{model}.csv")
    cases = jm.read_forecasts(["arima.csv", "ets.csv"], "y", time="date")
    assert sorted(zip(*cases.forecasts.values(), strict=True)) == sorted(
        zip(table["arima"], table["ets"], strict=True)
    )


def test_many_keys_with_many_labels_never_make_two_cases_one():
    first, rest = np.array([0, 1, 0]), np.array([0, 0, 2**16 - 1])  # 2**64 combinations of the rest
    assert combine_codes([first, *[rest] * 4]).tolist() == [0, 1, 2]
