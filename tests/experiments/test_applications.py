from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from experiments import (
    demo_data,
    distribution_errors,
    equity_premium,
    error_rates,
    gdp_growth,
    simulation_gradient,
    size_and_power,
    value_at_risk,
    worst_case_training,
)
from experiments.common import paper
from experiments.sp500 import daily_returns


@pytest.fixture
def workbook(data):
    return data / "goyal_welch" / "PredictorData2015.xlsx"


@pytest.mark.slow
def test_table_9(workbook, x64):
    ours, theirs = equity_premium.table9(workbook), paper("table09.csv")
    assert ours[["frequency", "predictor"]].equals(theirs[["frequency", "predictor"]])
    for column in "statistic", "drmse", "dm_pvalue":
        np.testing.assert_allclose(ours[column], theirs[column], atol=0.001)
    assert (ours["exact_statistic"] >= ours["statistic"] - 1e-12).all()


def test_diebold_mariano_equals_the_values_from_r(workbook, x64):
    annual = equity_premium.read_data(workbook, "annual")
    expected = {"dfy": (-1.4167801732, 1), "infl": (-1.9694852178, 7), "dp": (0.8257742087, 3)}
    for name, (statistic, lags) in expected.items():
        series = equity_premium.forecasts(annual, name, 20, jm.forecasters.rolling_ols)
        for result in (
            jm.diebold_mariano(*series, jm.losses.squared, lags=x) for x in (None, lags)
        ):
            assert (result.statistic, result.lags) == pytest.approx((statistic, lags), abs=1e-9)


def test_four_of_the_quarterly_subsets_beat_the_mean_in_squared_error(workbook, x64):
    mean, rivals, y, names = equity_premium.subset_forecasts(workbook, "quarterly")
    assert len(names) == 12_543
    assert np.sum(((rivals.T - y) ** 2).mean(1) < np.mean((mean - y) ** 2)) == 4


def test_a_later_edition_is_cut_and_a_missing_part_is_named(workbook, tmp_path):
    sheet, path = pd.read_excel(workbook, "Annual", engine="calamine"), tmp_path / "later.xlsx"

    def read(table, frequency="annual"):
        table.to_excel(path, sheet_name="Annual", index=False)
        return equity_premium.read_data(path, frequency)

    later = pd.concat([sheet, sheet[-1:].assign(yyyy=2016)]).assign(new=1.5)
    pd.testing.assert_frame_equal(read(later), equity_premium.read_data(workbook, "annual"))
    for call, message in [
        (lambda: read(sheet.drop(columns="tbl")), 'no column "tbl"'),
        (lambda: read(sheet[:-2]), 'no value of "premium" for 2014'),
        (lambda: read(sheet, "monthly"), 'no sheet "Monthly"'),
        (lambda: equity_premium.read_data(tmp_path / "none.xlsx", "annual"), "no file"),
    ]:
        with pytest.raises(jm.InputError, match=f"{message}.*offered by Amit Goyal"):
            call()


def test_table_11(data):
    growth = gdp_growth.read_data(data / "spf")
    summaries = gdp_growth.summaries(growth)[:3]
    for name in "mean", "std", "min", "max":
        np.testing.assert_allclose(summaries[name], summaries[f"{name}_paper"], atol=0.0005)
    tests = gdp_growth.table11(growth).query("benchmark == 'id_426'")
    np.testing.assert_allclose(tests["statistic"], [2.096, 1.724, 2.314, 1.879], atol=0.0005)


def test_the_simple_methods_of_tables_12_and_13(x64):
    forecasts = {
        x: value_at_risk.simple_forecasts(daily_returns(), x) for x in value_at_risk.LEVELS
    }
    ours = value_at_risk.table12(forecasts)
    np.testing.assert_allclose(ours.iloc[:, 1:], paper("table12.csv").iloc[:6, 1:], atol=0.0005)
    exact = [0.076815, 0.217138, 0.171823, 0.190353, 0.088438, 0.290584]
    np.testing.assert_allclose(value_at_risk.table13(forecasts)["statistic"], exact, atol=1e-6)


def test_the_demo_file_is_what_its_script_builds():
    stored = pd.read_csv(demo_data.FILE, index_col="date")
    np.testing.assert_allclose(stored, demo_data.demo_table(), atol=1e-8)
    assert demo_data.FILE.stat().st_size < 300_000


@pytest.mark.slow
def test_the_gradient_through_a_simulation_is_that_of_the_closed_form():
    simulated, error, exact = simulation_gradient.gradients(seeds=30)
    assert (np.abs(exact).max(axis=0) > 5 * error.max(axis=0)).all()
    assert (np.abs(simulated - exact) < 5 * error + 0.001).all()


@pytest.mark.slow
def test_the_worst_case_fit_beats_the_constant_and_never_loses_to_it():
    pvalues = jax.jit(worst_case_training.replicate)(jax.random.key(0))[-1]
    assert pvalues["least squares"][0] <= 0.05 < pvalues["worst case"][0]
    assert pvalues["worst case"][1] <= 0.05


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("any false claim: panel, with time", 0, 0.1),
        ("any false claim: panel, without time", 0.25, 1),
        ("uniform band misses: scenario2", 0, 0.1),
    ],
)
@pytest.mark.tolerates("dates_repeat_without_time")  # true of the panel without time
@pytest.mark.slow
def test_error_rates_in_a_small_run(name, low, high):
    assert low <= np.mean([error_rates.checks()[name](seed) for seed in range(200)]) <= high


@pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")
def test_the_table_of_size_and_power_counts_what_the_public_tests_give():
    draw, found = size_and_power.NULLS["too low a demand"], []
    samples = [draw(np.random.default_rng(seed), 100) for seed in range(40)]
    for key, sample in enumerate(samples):
        test = partial(jm.dominance_test, *sample[:4], n_resamples=399, key=key)
        found.append(
            {name: test(statistic=name).pvalue <= 0.05 for name in ["scan", "sup", "area"]}
        )
    expected = pd.DataFrame(found).mean().to_dict()
    assert size_and_power.rates(samples).items() >= expected.items()
    assert expected["scan"] < expected["area"]


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("a set of 90% the width, 10 series, 36 periods", 0, 0.07),
        ("the shortfall alone 5% too bold, normal tails", 0, 0.07),
        ("power: a shortfall 40% too large, normal tails", 0.7, 1),
    ],
)
@pytest.mark.slow
def test_rejection_rates_for_several_numbers_in_a_small_run(name, low, high):
    assert low <= distribution_errors.rate(distribution_errors.checks()[name], 100) <= high
