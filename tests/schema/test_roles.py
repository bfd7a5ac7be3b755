"""What each column is, how that is shown, and how it is overruled."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from tests.diagnostics import having, values_of, warns
from tests.schema.backtests import (
    MODELS,
    assert_holds,
    backtest,
    evaluate,
    long,
    roles,
    truth,
)

TABLE = backtest(origins=20)
RNG = np.random.default_rng(1)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def assert_same(result, expected):
    assert (result.n, result.unit, result.horizon) == (expected.n, expected.unit, expected.horizon)
    for name in "ranking", "pairs":
        pd.testing.assert_frame_equal(getattr(result, name), getattr(expected, name), rtol=1e-9)


def layouts(table):
    """The same cases, as sources with the options that they need."""
    bare, outcomes = table.drop(columns="y"), truth(table)
    names = {"shop": "unique_id", "origin": "cutoff", "date": "ds"}
    yield table, {}
    yield table.rename(columns=names).drop(columns="lead"), {}
    yield table.rename(columns={"origin": "Init_Time", "lead": "STEP", "date": "Valid Time"}), {}
    yield table.rename(columns={"origin": "a", "date": "b"}).drop(columns="lead"), {}
    yield table.set_index(["shop", "origin", "date"]).rename_axis([None] * 3), {}
    yield long(table), {}
    yield long(table, "variant", "yhat"), {}
    yield bare, {"outcomes": outcomes.rename(columns={"shop": "store", "date": "DAY"})}
    yield bare, {"outcomes": outcomes.set_index(["shop", "date"])["y"].rename_axis([None] * 2)}
    yield bare, {"outcomes": outcomes.pivot(index="date", columns="shop", values="y")}
    yield bare.drop(columns="date"), {"outcomes": outcomes}
    yield bare, {"outcomes": table[["y"]]}
    as_model = outcomes.rename(columns={"y": "value"}).assign(model="Actual")
    yield pd.concat([long(bare), as_model], ignore_index=True), {}


@pytest.mark.parametrize("seed", range(2))
def test_the_same_cases_give_the_same_numbers_in_any_layout_order_and_spelling(seed):
    table, rng = backtest(origins=20, seed=seed), np.random.default_rng(seed)
    expected = evaluate(table, "y", series="shop", origin="origin", time="date")
    assert (expected.n, expected.horizon) == (20, 3)
    for source, options in layouts(table.sample(frac=1, random_state=seed, ignore_index=True)):
        assert_same(evaluate(source.iloc[:, rng.permutation(source.shape[1])], **options), expected)


def test_giving_the_schemas_own_roles_as_options_changes_nothing():
    wider = TABLE.assign(note="x", error=TABLE["y"] - TABLE["good"])
    for source, options in [*list(layouts(TABLE))[:9], (wider, {})]:
        expected, given = evaluate(source, **options), dict(options)
        for column, role in roles(expected).items():
            if role in ("forecasts", "series", "ignored"):
                given.setdefault(role.removesuffix("d"), []).append(column)
            else:
                given[role] = column
        assert_same(evaluate(source, **given), expected)


@pytest.mark.tolerates("few_periods", "few_origins_counted_as_periods")
def test_every_column_of_every_source_has_a_role_and_a_reason():
    outcomes = truth(TABLE).rename(columns={"shop": "store"}).assign(source="till")
    result = evaluate(TABLE.drop(columns="y").assign(note="x"), outcomes=outcomes)
    expected = {"shop": "series", "origin": "origin", "lead": "lead", "date": "time"}
    assert roles(result) == expected | dict.fromkeys(MODELS, "forecasts") | {"note": "ignored"}
    assert roles(result, 1) == {"store": "on", "date": "on", "y": "outcome", "source": "ignored"}
    assert result.schema["reason"].str.len().min() > 3
    assert result.to_dict()["schema"] == result.cases.schema.to_dict("records")
    assert roles(jm.compare(TABLE, "y", jm.Mean(), time="date", n_resamples=199)) == roles(
        evaluate(TABLE)
    )


def test_options_overrule_each_guess():
    odd = TABLE.rename(columns={"shop": "p", "origin": "q", "lead": "r", "date": "cutoff"})
    result = evaluate(odd, series="p", origin="q", lead="r", time="cutoff")
    assert_same(result, evaluate(TABLE))
    assert evaluate(TABLE, ignore=["origin", "lead", "bad"], where="lead=1").unit == "period"


def test_only_what_looks_like_a_forecast_is_ranked_and_the_rest_can_be_brought_back():
    y, shop = TABLE["y"], TABLE["shop"].str[1:].astype(int)
    others = {
        "Longitude": 48.5 + shop,  # on the outcome's scale
        "u": (y - TABLE["good"]).round(2),
        "v": (100 * (1 - TABLE["bad"] / y).abs()).round(1),
        "is_promo": RNG.integers(0, 2, len(y)),
        "price": RNG.uniform(3, 4, len(y)),
    }
    kept = {"flat": 50.0, "zero": 0.0, "wild": y.mask(y.index % 9 == 0, 1e7), "biased": y + 150}
    table = TABLE.assign(**others, **kept)
    result = evaluate(table)
    assert set(result.forecasts) == {*MODELS, *kept}
    paragraph = " ".join(repr(result).partition("\nLeft out")[2].partition("\nRead")[0].split())
    notes = having(result, "columns_not_forecasts")
    assert {name for note in notes for name in note.values["columns"]} == set(others)
    assert all(note.text_under_heading in paragraph for note in notes)
    (advice,) = having(result, "forecasts_can_be_named")
    assert advice.text_under_heading in paragraph
    assert advice.option == "forecasts"
    assert evaluate(table, forecasts=["good", "price"]).forecasts == ["good", "price"]


def test_of_a_forecast_and_its_error_the_forecast_stays_though_the_error_is_nearer():
    y, x = RNG.normal(size=(2, 60)) * [[1], [0.1]]
    table = pd.DataFrame({"y": y, "residual": y - x, "weak": x, "other": -x})
    assert list(jm.read_forecasts(table).forecasts) == ["weak", "other"]


def test_forecasts_that_are_all_off_the_outcomes_scale_are_scored_with_a_warning():
    with warns("no_forecast_on_outcome_scale", outcome="y"):
        cases = jm.read_forecasts(TABLE.assign(**{x: (TABLE[x] - 50) / 5 for x in MODELS}))
    assert list(cases.forecasts) == ["good", "bad"]


NIXTLA = TABLE.rename(columns={"shop": "unique_id", "origin": "cutoff", "date": "ds"})


def test_quantiles_as_suffixes_are_sets_but_a_models_parameter_is_no_level():
    shifts = {"0.1": -2, "0.5": 0, "0.9": 2}
    sets = {f"{x}_ql{level}": TABLE[x] + shift for x in MODELS for level, shift in shifts.items()}
    cases = jm.read_forecasts(NIXTLA.drop(columns=MODELS).assign(**sets))
    assert (list(cases.forecasts), cases.levels.tolist()) == (MODELS, [0.1, 0.5, 0.9])
    assert list(jm.read_forecasts(NIXTLA.assign(**sets)).forecasts) == ["good", "bad"]
    upper = jm.read_forecasts(NIXTLA.assign(**sets), functional=jm.Quantile(0.9))
    assert list(upper.forecasts) == ["bad_ql0.9", "good_ql0.9"]
    smoothers = NIXTLA.rename(columns={"good": "ses-0.1", "bad": "ses-0.9"})
    assert list(jm.read_forecasts(smoothers).forecasts) == ["ses-0.1", "ses-0.9"]


def test_prophets_column_among_nixtlas_drops_no_model_and_ranks_no_component():
    parts = {"trend": 50.5, "promo": TABLE["y"] + 1, "promo_lower": 0.5, "yhat_lower": 1.5}
    cases = jm.read_forecasts(NIXTLA.rename(columns={"bad": "yhat"}).assign(**parts))
    assert list(cases.forecasts) == ["good", "yhat"]


def test_two_rows_of_one_case_never_pool_in_silence():
    with warns("rows_of_one_outcome_pooled", column="scenario"):
        result = evaluate(pd.concat(TABLE.assign(scenario=x) for x in "ab"))
    assert roles(result)["scenario"] != "series"
    for table in TABLE, TABLE.query("shop == 's0' and lead == 1").drop(columns="shop"):
        with warns("rows_repeat_a_case", same_outcome=True, count=2) as issued:
            jm.read_forecasts(pd.concat([table, table[1:2]], ignore_index=True))
        assert re.search("position 1 .*and position ", issued[0].values["places"])


def test_rows_with_no_model_are_counted_and_rows_with_no_labels_pair_in_order():
    rows = long(TABLE)
    rows.loc[:1, "model"] = None
    left_out = values_of(jm.read_forecasts(rows), "rows_without_model_left_out")
    assert left_out == {"count": 2, "have_forecast": True}
    assert_holds(jm.read_forecasts(long(TABLE[["y", *MODELS]])), TABLE)


def test_a_file_without_members_is_an_ensemble_of_one():
    one = TABLE.query("shop == 's0' and lead == 1")[["date", "y", "good"]]
    one = one.rename(columns={"good": "value"})
    one.to_csv("a.csv", index=False)
    members = (one.assign(member=x, value=one["value"] + x) for x in range(3))
    pd.concat(members).to_csv("b.csv", index=False)
    sizes = jm.read_forecasts(["a.csv", "b.csv"]).forecasts.values()
    assert [np.isfinite(x).sum(axis=1).max() for x in sizes] == [1, 3]


def test_origins_leads_and_times_that_contradict_each_other_are_shown_in_a_row():
    for column, row in ("lead", 7), ("date", 8):
        table = TABLE.copy()
        table.loc[row, column] += 4 if column == "lead" else pd.Timedelta(days=45)
        table.loc[row, "lead"] -= 3 * (column == "lead")
        with warns("targets_contradict_leads", count=1) as issued:
            jm.read_forecasts(table)
        assert issued[0].values["place"].endswith(f"position {row}")
    with warns("targets_precede_origins") as issued:
        jm.read_forecasts(TABLE.drop(columns="lead"), origin="date", time="origin")
    assert issued[0].values["place"].startswith("position 0")
    for frequency in "B", "ME", "h":  # steps of uneven length are no contradiction
        assert not jm.read_forecasts(backtest(frequency=frequency)).warnings


def test_an_ambiguous_time_is_an_error_with_a_command_that_works():
    days = pd.date_range("2024-01-01", periods=8)
    table = TABLE[:64][["y", *MODELS]].assign(
        **{"sent on": days.repeat(8), "due": np.tile(days, 8)}
    )
    table.to_csv("my file.csv", index=False)
    failed = run("evaluate 'my file.csv' --mean")
    assert failed.exit_code == 2
    assert all(f'"{name}"' in failed.stderr for name in ("sent on", "due"))
    assert run(failed.stderr.partition("For example: jaxmurphy ")[2]).exit_code == 0


@pytest.mark.parametrize("command", ["evaluate", "compare"])
def test_schema_prints_the_roles_and_stops_and_prints_what_it_knows_if_reading_fails(command):
    TABLE.to_csv("f.csv", index=False)
    printed = json.loads(run(f"{command} f.csv --schema --json").stdout)
    assert printed["schema"] == jm.read_forecasts("f.csv").schema.to_dict("records")
    assert "origin origin its name" in " ".join(run(f"{command} f.csv --schema").stdout.split())
    TABLE.assign(good=["oops", *TABLE["good"][1:]]).to_csv("f.csv", index=False)
    failed = run(f"{command} f.csv --schema")
    assert (failed.exit_code, '"oops" is not a number' in failed.stderr) == (2, True)
    assert "shop series" in " ".join(failed.stdout.split())
    TABLE.rename(columns={"y": "sold"}).to_csv("f.csv", index=False)
    assert "no role so far: dates" in run(f"{command} f.csv --schema").stdout


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_netcdf_file_is_a_table(form):
    table = backtest(origins=20, frequency="D")
    names = {"shop": "station", "origin": "init_time", "lead": "lead_time", "y": "obs"}
    grid = table.assign(lead=pd.to_timedelta(table["lead"], "D")).drop(columns="date")
    data = xr.Dataset.from_dataframe(grid.rename(columns=names).set_index([*names.values()][:3]))
    data.assign_coords(height=("station", [50.5, 49.5, 51.5])).to_netcdf("f.nc", format=form)
    assert_same(evaluate("f.nc"), evaluate(table))
