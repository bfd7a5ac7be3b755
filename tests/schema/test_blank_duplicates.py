"""If an outcome stands in two rows, one blank and one filled, the filled one counts.

Each test runs with the blank row before the filled one, and after it.
"""

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from tests.diagnostics import warns
from tests.schema.backtests import assert_holds, backtest, evaluate, long, truth

TABLE = backtest(origins=20)
BARE, TRUTH = TABLE.drop(columns="y"), truth(TABLE)

# The outcomes up to each first origin, which no case forecasts.
PAST = pd.MultiIndex.from_product(
    [["s0", "s1", "s2"], pd.date_range(end=TABLE["origin"].min(), periods=4, freq="MS")],
    names=["shop", "date"],
).to_frame(index=False)
PAST["y"] = 40.5 + np.arange(len(PAST))


@pytest.fixture(params=["blank first", "blank last"])
def stack(request):
    """A function that stacks filled rows and blank ones, in one of the two orders."""

    def stack_rows(filled, blank):
        parts = [blank, filled] if request.param == "blank first" else [filled, blank]
        return pd.concat(parts, ignore_index=True)

    return stack_rows


def blanked(table):
    return table.assign(y=np.nan)


def assert_naive_is_the_outcome_at_the_origin(result):
    cases = result.cases
    known = pd.concat([PAST, TRUTH]).set_index(["shop", "date"])["y"]
    origins = [np.asarray(cases.label_columns[role].values) for role in ("series", "origin")]
    expected = known.loc[pd.MultiIndex.from_arrays(origins)]
    np.testing.assert_allclose(cases.forecasts["naive"], expected)
    assert (cases.label_columns["origin"].values == TABLE["origin"].min()).any()


def test_one_models_blank_outcome_does_not_hide_anothers(stack):
    rows = long(TABLE)
    good, bad = rows[rows["model"] == "good"], rows[rows["model"] == "bad"]
    assert_holds(jm.read_forecasts(stack(good, blanked(bad))), TABLE)
    assert_holds(jm.read_forecasts(stack(bad, blanked(good))), TABLE)


def test_one_levels_blank_outcome_does_not_hide_anothers(stack):
    rows = long(TABLE)
    cases = jm.read_forecasts(stack(rows.assign(level=0.1), blanked(rows).assign(level=0.9)))
    assert sorted(cases.outcome) == sorted(TABLE["y"])


def test_a_blank_outcome_does_not_make_a_scenario_look_like_a_series(stack):
    rows = pd.concat(long(TABLE).assign(scenario=name) for name in "ab")
    is_good = rows["model"] == "good"
    with warns("rows_of_one_outcome_pooled", column="scenario"):
        jm.read_forecasts(stack(rows[is_good], blanked(rows[~is_good])))


def test_a_blank_row_of_the_outcome_file_does_not_hide_a_filled_one(stack, tmp_path):
    stack(TRUTH, blanked(TRUTH)).to_csv(tmp_path / "truth.csv", index=False)
    assert_holds(jm.read_forecasts(BARE, outcomes=tmp_path / "truth.csv"), TABLE)
    assert_holds(jm.read_forecasts(long(BARE), outcomes=tmp_path / "truth.csv"), TABLE)


def test_a_blank_latest_vintage_of_an_outcome_does_not_hide_the_one_before(stack):
    first = TRUTH.assign(as_of="2023-01-01", y=1.5)
    revised = pd.concat([first, TRUTH.assign(as_of="2023-02-01")])
    outcomes = stack(revised, blanked(TRUTH).assign(as_of="2023-03-01"))
    assert_holds(jm.read_forecasts(BARE, outcomes=outcomes), TABLE)


def test_a_blank_row_of_a_long_history_does_not_hide_a_filled_one(stack):
    history = stack(PAST, blanked(PAST))
    assert_naive_is_the_outcome_at_the_origin(evaluate(TABLE, history=history, benchmark="naive"))


def test_a_blank_row_of_a_wide_history_does_not_hide_a_filled_one(stack):
    wide = PAST.pivot(index="date", columns="shop", values="y")
    history = stack(wide.reset_index(), (np.nan * wide).reset_index())
    assert_naive_is_the_outcome_at_the_origin(evaluate(TABLE, history=history, benchmark="naive"))


def test_a_blank_row_does_not_hide_an_earlier_outcome_that_the_outcome_file_holds(stack):
    outcomes = pd.concat([stack(PAST, blanked(PAST)), TRUTH], ignore_index=True)
    assert_naive_is_the_outcome_at_the_origin(evaluate(BARE, outcomes=outcomes, benchmark="naive"))


def test_a_blank_outcome_at_one_lead_does_not_erase_that_time_from_the_history(stack):
    is_first_step = TABLE["lead"] == 1
    table = stack(TABLE[is_first_step], blanked(TABLE[~is_first_step]))
    assert_naive_is_the_outcome_at_the_origin(evaluate(table, history=PAST, benchmark="naive"))


def test_a_blank_latest_vintage_of_a_history_does_not_hide_an_earlier_filled_one(stack):
    history = stack(PAST.assign(as_of="2030-01-01"), blanked(PAST).assign(as_of="2030-02-01"))
    assert_naive_is_the_outcome_at_the_origin(evaluate(TABLE, history=history, benchmark="naive"))
