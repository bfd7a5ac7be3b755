"""Tables in which a column's name or type suggests another role than its own."""

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from tests.diagnostics import warns
from tests.schema.backtests import MODELS, assert_holds, backtest, long, roles, truth

TABLE = backtest()
BARE, TRUTH = TABLE.drop(columns="y"), truth(TABLE)
NUMBER = TABLE["shop"].str[1:].astype(int)


@pytest.mark.parametrize("dropped", [[], ["valid"]])
def test_the_outcomes_time_may_have_the_name_of_the_origin(dropped):
    table = BARE.rename(columns={"origin": "date", "date": "valid"}).drop(columns=dropped)
    cases = jm.read_forecasts(table, outcomes=TRUTH)
    assert_holds(cases, TABLE)
    assert roles(cases)["date"] == "origin"


def test_times_that_are_targets_stay_so_beside_a_lead():
    assert_holds(jm.read_forecasts(BARE.drop(columns="origin"), outcomes=TRUTH), TABLE)


def test_outcomes_that_name_one_series_are_not_those_of_the_others():
    outcomes = TRUTH[TRUTH["shop"] == "s0"].rename(columns={"shop": "store"})
    with warns("most_rows_lack_outcomes", matched=36, total=108):
        cases = jm.read_forecasts(BARE, outcomes=outcomes)
    assert_holds(cases, TABLE[TABLE["shop"] == "s0"])


def test_a_first_step_is_at_forecast_start_whatever_its_unit():
    start = TABLE["origin"] + pd.offsets.MonthBegin()
    table = BARE.drop(columns=["origin", "date"]).assign(forecast_start=start)
    assert_holds(jm.read_forecasts(table, outcomes=TRUTH, lead="lead:months"), TABLE)


def test_an_origin_plus_a_lead_keeps_its_zone():
    table = backtest(frequency="h")
    table = table.assign(**{x: table[x].dt.tz_localize("Asia/Tokyo") for x in ("origin", "date")})
    cases = jm.read_forecasts(table.drop(columns=["y", "date"]), outcomes=truth(table))
    assert_holds(cases, table)


def test_columns_of_arrow_types_are_read():
    assert_holds(jm.read_forecasts(long(TABLE).convert_dtypes(dtype_backend="pyarrow")), TABLE)


def test_series_may_be_numbered_by_two_columns():
    table = backtest(series=6)
    number = table.pop("shop").str[1:].astype(int)
    assert_holds(jm.read_forecasts(table.assign(a=48 + number // 3, b=50 + number % 3)), table)


def test_numbered_series_of_a_long_table_are_matched_by_their_values():
    table = TABLE.assign(shop=NUMBER + 101)
    outcomes = truth(table).rename(columns={"shop": "store"})
    assert_holds(jm.read_forecasts(long(table.drop(columns="y")), outcomes=outcomes), TABLE)


@pytest.mark.parametrize("name", ["as_of", "origin_month", "snapshot_month", "issueDate"])
def test_other_names_of_an_origin(name):
    table = TABLE.drop(columns="lead").rename(columns={"origin": name})
    assert roles(jm.read_forecasts(table))[name] == "origin"


def test_an_opening_day_is_no_origin_and_a_run_time_no_lead():
    table = backtest(origins=20, steps=1).drop(columns=["origin", "lead"])
    opened = pd.to_datetime("200" + table["shop"].str[1:] + "-01-01")
    took = pd.to_timedelta(np.linspace(0.1, 0.9, len(table)), "s")
    found = roles(jm.read_forecasts(table.assign(opened=opened, took=took)))
    assert [found[x] for x in ("shop", "opened", "took")] == ["series", "ignored", "ignored"]


def test_months_as_numbers_do_not_contradict_their_leads():
    codes = {x: TABLE[x].dt.strftime("%Y%m").astype(int) for x in ("origin", "date")}
    assert not jm.read_forecasts(TABLE.assign(**codes)).warnings


def test_leads_give_the_horizon_if_a_target_is_missing():
    table = TABLE.assign(date=TABLE["date"].where(TABLE.index != 4))
    assert jm.read_forecasts(table).timing.horizon == 3


def test_quantile_sets_stay_sets_beside_a_covariate():
    sets = {f"{x}_q{level}": TABLE[x] + level for x in MODELS for level in (0.1, 0.9)}
    cases = jm.read_forecasts(TABLE.drop(columns=MODELS).assign(price=NUMBER + 0.5, **sets))
    assert sorted(cases.forecasts) == MODELS


def test_steps_across_may_roll_with_an_origin():
    wide = TABLE.pivot(index=["shop", "origin"], columns="lead", values="good").add_prefix("h")
    cases = jm.read_forecasts(wide, outcomes=TRUTH)
    errors = cases.forecasts["forecast"] - cases.outcome
    np.testing.assert_allclose(np.sort(errors), np.sort(TABLE["good"] - TABLE["y"]))


def test_numbered_series_across_are_no_steps():
    table = backtest(steps=1)
    good, y = (table.pivot(index="date", columns="shop", values=x) for x in ("good", "y"))
    assert roles(jm.read_forecasts(good, outcomes=y))["date"] == "time"


def test_a_hubs_targets_without_dates_are_left_out():
    table = long(BARE).rename(columns={"date": "target_end_date"})
    table = table.assign(target="weekly", output_type="mean", output_type_id=None)
    peak = table[table["lead"] == 1].assign(target="peak", target_end_date=pd.NaT)
    cases = jm.read_forecasts(pd.concat([table, peak]), outcomes=TRUTH, functional=jm.Mean())
    assert_holds(cases, TABLE)


def test_a_case_of_a_panel_with_two_outcomes_is_reported():
    table = backtest(origins=50, steps=1)
    with warns("rows_repeat_a_case", same_outcome=False):
        jm.read_forecasts(pd.concat([table, table.head(1).assign(y=3.0)]))


def test_one_huge_series_does_not_make_a_forecast_look_like_an_error():
    rng = np.random.default_rng(0)
    level = np.r_[np.full(40, 1e7), np.ones(1400)]
    table = pd.DataFrame({x: level * rng.lognormal(0, 0.3, 1440) for x in ("y", "old", "new")})
    table["miss"] = (table["y"] - table["old"]).round(4)
    assert list(jm.read_forecasts(table, "y").forecasts) == ["old", "new"]
