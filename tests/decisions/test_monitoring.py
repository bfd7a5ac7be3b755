"""Answers that hold however often they are rerun."""

import numpy as np
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from scipy import optimize, stats

import jaxmurphy as jm
from jaxmurphy.judging.decisions.monitoring import significance_of_a_look
from tests.decisions.tables import backtest, daily, evaluate, future_of, jackknife, squared_errors
from tests.diagnostics import values_of, warns

TABLE = daily(1, new=0.2, old=0.9)


def test_a_look_is_judged_where_robbins_normal_mixture_reaches_one_over_the_significance():
    precision = 100 / (-2 * np.log(0.05) + np.log(1 - 2 * np.log(0.05)))
    for n in 10, 100, 5000:

        def excess(z, n=n):
            mixed = stats.norm.logpdf(z, scale=np.sqrt(1 + n / precision))
            return mixed - stats.norm.logpdf(z) - np.log(20)

        expected = 2 * stats.norm.sf(optimize.brentq(excess, 0, 20))
        assert significance_of_a_look(n, 0.05) == pytest.approx(expected)


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_intervals_and_the_tests_are_those_of_the_stricter_level(horizon):
    result = evaluate(TABLE, monitor=True, block_length=5, horizon=horizon)
    level = float(significance_of_a_look(200 / horizon, 0.05))
    assert values_of(result, "look_judged_strictly")["level"] == pytest.approx(level)
    expected = jackknife(*squared_errors(TABLE), TABLE.index // 10, level, neighbours=True)
    assert future_of(result.gains) == pytest.approx(expected)
    assert result.best == ["new"]  # which 199 draws could not have shown
    assert (result.significance, result.monitor) == (0.05, True)
    assert "one look" not in result.decide("new").reason


def test_what_one_look_would_claim_a_monitored_one_may_not():
    table = daily(0, 400, new=0.4, old=0.6)
    looks = (evaluate(table[:n]) for n in range(80, 400, 10))
    once = next(look for look in looks if look.answer.startswith("Use"))
    monitored = evaluate(table[: once.n], monitor=True)
    assert sorted(monitored.best) == ["new", "old"]
    assert not monitored.verdicts["significant"].any()
    assert monitored.decide("new").status == "wait"


def test_nothing_is_claimed_until_the_blocks_suffice():
    table = daily(n=110, new=0.01, old=9)
    early, later = (evaluate(table[:n], monitor=True, block_length=5) for n in (99, 110))
    assert (early.best, early.decide("new").status) == ([], "wait")
    assert early.gains["future_high"].isna().all()
    assert 1 <= early.decide("new").periods_needed <= 11
    assert later.no_worse("new")


def test_each_earlier_look_is_what_a_rerun_gave_and_the_plot_marks_the_first_clear_one():
    result = evaluate(TABLE, monitor=True)
    looks = result.over_time.query("forecast == 'new'").set_index("n_periods")
    first = looks.query("future_high < 1").index[0]
    for n in 20, first - 1, first, 150, 200:
        rerun = evaluate(TABLE[:n], monitor=True)
        assert future_of(looks.loc[[n]]) == pytest.approx(future_of(rerun.gains), nan_ok=True)
        assert looks.loc[n, "period"] == TABLE["date"][n - 1]
    ax = result.plot_over_time(Figure().subplots())
    (mark,) = (line for line in ax.lines if "first clear" in line.get_label())
    assert date2num(mark.get_xdata()[0]) == date2num(TABLE["date"][first - 1])
    assert f"first clear: {TABLE['date'][first - 1].date()}" in result.to_html()
    assert evaluate(TABLE).over_time.empty


def test_a_few_windows_stay_in_time_and_wait():
    result = evaluate(backtest(new=0.2, old=1), monitor=True)
    assert (result.unit, result.decide("new").status) == ("forecast origin", "wait")


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (backtest(windows=1, new=1, old=1), {}, "a single window"),
        (
            TABLE.assign(fold=TABLE.index % 20),
            {"cluster": "fold"},
            "20 clusters .* no order in time",
        ),
    ],
)
def test_a_table_that_does_not_grow_in_time_cannot_be_monitored(table, options, message):
    with pytest.raises(jm.InputError, match=message):
        evaluate(table, monitor=True, **options)


def test_the_fewest_periods_that_are_named_do_not_move_and_are_the_fewest():
    table = daily(n=40, new=0.01, old=9)
    for n in 3, 13, 35:
        result = evaluate(table[:n], monitor=True)
        assert "at least 37" in result.decide("new").reason
        assert "at least 37" in result.to_dict()["answer"]
    shortest_blocks = [
        evaluate(table[:n], monitor=True, block_length=np.cbrt(n) / 2) for n in (36, 37)
    ]
    assert [x.no_worse("new") for x in shortest_blocks] == [False, True]


def test_no_look_is_marked_as_clear_for_a_forecast_that_was_infinite():
    table = TABLE.copy()
    table.loc[5, "new"] = np.inf
    with warns("infinite_forecasts"):
        ax = evaluate(table, monitor=True).plot_over_time(Figure().subplots())
    assert not any("first clear" in line.get_label() for line in ax.lines)
