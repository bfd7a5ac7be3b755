"""The interval for new dates, and the one rule for the answer's words."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jaxmurphy as jm
from jaxmurphy.display.text.evaluation_text import tabulate_ranking
from tests.decisions.tables import backtest, daily, evaluate, future_of, jackknife, squared_errors
from tests.diagnostics import codes, having, values_of, warns

pytestmark = pytest.mark.tolerates("windows_disagree")


def wider(table, losses):
    both = np.array([jackknife(*losses, table[blocks]) for blocks in ("shop", "origin")])
    return [both[:, 0].min(), both[:, 1].max()]


@pytest.mark.parametrize(("windows", "shock"), [(2, 0.5), (3, 0.5), (8, 0.5), (8, 0)])
def test_with_few_windows_it_is_the_wider_jackknife_overall_by_range_and_by_lead(windows, shock):
    table = backtest(4, windows, shock=shock, new=0.8, old=1)
    result = evaluate(table, cuts=[0])
    assert future_of(result.gains) == pytest.approx(wider(table, squared_errors(table)))
    for side, future in zip([{"upper": 0}, {"lower": 0}], future_of(result.profile), strict=True):
        clipped = table[["new", "old", "y"]].clip(**side)
        least = (clipped["y"] - table["y"]) ** 2
        parts = [(clipped[x] - table["y"]) ** 2 - least for x in ("new", "old")]
        assert future == pytest.approx(wider(table, parts))
    leads = table.groupby(table["time"] - table["origin"])
    for (_, rows), future in zip(leads, future_of(result.by_lead), strict=True):
        assert future == pytest.approx(wider(rows, squared_errors(rows)))


def test_the_series_give_the_interval_where_the_windows_agree_too_well():
    table = backtest(windows=1, new=0.8, old=1)
    table = pd.concat([table.assign(origin=2 * x, time=table["time"] + 2 * x) for x in range(3)])
    expected = jackknife(*squared_errors(table), table["shop"])
    result = evaluate(table)
    assert future_of(result.gains) == pytest.approx(expected)
    assert result.answer.startswith('Use "new"')
    assert "rests on only 3 independent blocks" in result.answer


def with_one_bad_window():
    """Equal models, but for a shock to all of one's forecasts in the second of three windows."""
    table = backtest(series=200, shock=0, new=1, old=1)
    return table.assign(old=table["old"] + 1.5 * (table["origin"] == 2))


def test_a_shock_that_the_series_share_withholds_use_though_the_tests_are_sure():
    result = evaluate(with_one_bad_window())
    (row,) = result.gains.query("forecast == 'new'").itertuples()
    assert result.best == ["new"]
    assert row.ratio_high < 1 < row.future_high
    assert result.answer.startswith('"new" leads, but is not shown to be better than "old" on new')
    assert result.decide("new").status == "wait"
    assert [cells[2] for cells in tabulate_ranking(result).rows] == ["leads", "behind"]
    bars = result.plot(Figure().subplots()).collections[0].get_segments()
    assert bars[0][:, 0] == pytest.approx([row.future_low, row.future_high])


def test_windows_that_overlap_are_joined_into_blocks():
    table = backtest(windows=8, spacing=1, new=0.8, old=1)  # two leads overlap, so there are six
    blocks = np.array([0, 1, 2, 2, 3, 4, 5, 5])[table["origin"]]
    expected = jackknife(*squared_errors(table), blocks, neighbours=True)
    assert future_of(evaluate(table).gains) == pytest.approx(expected)
    one_block = evaluate(backtest(windows=2, spacing=1, new=0.2, old=1))
    assert np.isnan(future_of(one_block.gains)).all()
    assert one_block.decide("new").status == "wait"


def test_over_periods_it_is_the_usual_interval_without_its_clipping():
    table = daily(2, new=0.3, old=0.55, **{f"other {x}": 0.4 for x in "abcd"})
    result = evaluate(table, benchmark=None, block_length=5)
    row = result.gains.set_index("forecast").loc["old"]
    losses = [(table[x] - table["y"]) ** 2 for x in ("old", row["reference"])]
    expected = jackknife(*losses, table.index // 10, neighbours=True)
    assert [row["future_low"], row["future_high"]] == pytest.approx(expected)
    assert (result.gains.set_index("forecast")["ratio_low"][result.best] <= 1).all()


def test_one_window_has_no_future_interval_and_says_so():
    result = evaluate(backtest(windows=1, new=0.5, old=1))
    for table in result.gains, result.profile, result.by_lead:
        assert table["ratio_low"].notna().any()
        assert table.filter(like="future").isna().all(axis=None)
    decision = result.decide("new")
    assert decision.status == "accept"
    assert 'on this holdout alone, use "new"' in result.answer
    assert "on this holdout" in decision.reason


def random_table(seed):
    """Daily or a backtest, with forecasts of close quality. Some are ragged, or skip hard cases."""
    rng = np.random.default_rng(seed)
    sizes = dict(zip(["new", "old", "other"], 0.5 + rng.uniform(0, 0.8, 3) ** 2 * 2, strict=True))
    if seed % 2:
        table = backtest(seed, rng.choice([1, 2, 3, 8]), shock=0.3, **sizes)
    else:
        table = daily(seed, **sizes)
    best, errors = min(sizes, key=sizes.get), (table[max(sizes, key=sizes.get)] - table["y"]).abs()
    skipped = [errors < 0, rng.random(len(table)) < 0.2, errors > errors.quantile(0.9)][seed % 3]
    return table.assign(**{best: table[best].mask(skipped)})


@pytest.mark.parametrize("seed", range(24))
def test_use_means_that_the_gate_accepts_and_no_interval_contradicts_a_word(seed):
    table, names = random_table(seed), ["new", "old", "other"]
    results = {name: evaluate(table, benchmark=name) for name in [None, *names]}
    leader = results[None].gains["forecast"][0]
    is_accepted = all(results[name].no_worse(leader) for name in names if name != leader)
    for result in results.values():
        says_use = f'use "{leader}"' in result.answer.lower()
        assert says_use == (is_accepted and result.best == [leader])
        cells = tabulate_ranking(result)
        assert (cells.rows[0][2] == "best") == says_use

    cells = tabulate_ranking(results[None])
    for row in cells.rows[1:]:
        shown = dict(zip(cells.header, row, strict=True))
        _, low, _ = map(float, re.findall(r"\d[\d.e+-]*", shown[f"Against {leader}"]))
        assert low > 1 or not shown["Status"].startswith("ruled out")


def test_the_seeds_of_that_property_hold_answers_of_every_kind():
    results = [evaluate(random_table(seed)) for seed in range(24)]
    kinds = {(len(x.best) == 1, 'use "' in x.answer.lower()) for x in results}
    assert kinds == {(True, True), (True, False), (False, False)}


def test_with_groups_use_needs_every_group():
    clear, shocked = backtest(2, 8, shock=0, new=0.4, old=1), with_one_bad_window()
    table = pd.concat([clear.assign(area="a"), clear.assign(area="b", shop=clear["shop"] + 50)])
    assert evaluate(table, groups="area").answer.startswith('Use "new"')
    table = pd.concat([table, shocked.assign(area="c", shop=shocked["shop"] + 100)])
    result = evaluate(table, groups="area")
    assert result.ranking.query("in_best_set")["forecast"].tolist() == ["new"] * 3
    assert "shown to be the best in 2 and is ruled out in none" in result.answer


@pytest.mark.parametrize("series", [1, 40])
def test_one_of_thirteen_origins_that_holds_most_of_an_advantage_is_named(series):
    table = backtest(0, 13, series, shock=0, spacing=1 if series > 1 else 2, new=1, old=1.02)
    steady = evaluate(table.assign(old=table["y"] + 1.5 * (table["new"] - table["y"])), horizon=3)
    assert "short_episode" not in codes(steady)
    origin = table["origin"].unique()[4]
    table.loc[table["origin"] == origin, "old"] += 9
    result = evaluate(table, **({"horizon": 3} if series > 1 else {}))
    assert result.unit == ("series" if series > 1 else "forecast origin")
    values = values_of(result, "short_episode")
    assert (values["first"], values["last"]) == (str(origin), str(origin))


def test_too_few_resamples_for_so_many_forecasts_are_named():
    table = daily(n=100, **{f"m{x}": 0.5 + x / 10 for x in range(7)})
    with warns("too_few_resamples_for_forecasts", count=199, forecasts=7, enough=239):
        evaluate(table, benchmark=None)
    assert "too_few_resamples_for_forecasts" not in codes(
        evaluate(table, benchmark=None, n_resamples=239)
    )


def test_a_third_forecast_that_moves_a_ratio_through_the_level_is_named():
    table = backtest(0, 12, 20, shock=0, new=1, old=1)
    is_first_half = table["shop"] < 10
    table["new"] = table["y"] + np.where(is_first_half, 0.5, 1.3) * (table["new"] - table["y"])
    table[["y", "new", "old"]] += 20
    alike = table.assign(a=table["old"] + 0.1, b=table["old"] - 0.1)
    assert "third_forecast_moves_ratio" not in codes(evaluate(alike, scale="level"))

    inflated = table["y"] * np.where(is_first_half, 1, 9)
    with warns("third_forecast_moves_ratio"):
        result = evaluate(
            table.assign(a=inflated, b=inflated + 1),
            scale="level",
            forecasts=["new", "old", "a", "b"],
        )
    values = having(result, "third_forecast_moves_ratio")[0].values
    alone = evaluate(table, scale="level").gains.set_index("forecast")["ratio"]
    assert (values["forecast"], values["ratio_alone"]) == ("new", pytest.approx(alone["new"]))
    assert values["ratio"] < 0.7 * values["ratio_alone"]


def test_a_shortfalls_future_interval_is_of_its_difference():
    table = backtest(new=0.2, old=0.8)
    for name in "new", "old":
        noise = (table[name] - table["y"]).abs()
        table[f"{name}_var"], table[f"{name}_es"] = -0.7 - noise, -1.3 - noise
    columns = {name: [f"{name}_var", f"{name}_es"] for name in ("new", "old")}
    result = evaluate(table, jm.Shortfall(0.25), forecasts=columns)
    row = result.gains.set_index("forecast").loc["new"]
    assert np.isnan(row["future_low"])
    assert row["future_difference_low"] <= row["difference_low"]
    assert result.no_worse("new") == (row["future_difference_high"] < 0)


def test_an_identical_forecast_needs_no_second_block_of_windows():
    table = backtest(windows=2, spacing=1, old=1)
    assert evaluate(table.assign(new=table["old"])).no_worse("new")
