"""The experiments behind the error rates of decisions measure what they say."""

import numpy as np
import pandas as pd
import pytest

from experiments import covid_coverage, new_dates_errors, rerun_errors

pytestmark = pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")


def test_a_backtest_has_its_stated_gain_and_common_share():
    table = new_dates_errors.backtest(np.random.default_rng(0), windows=2000, series=50, shock=0.5)
    errors = table[new_dates_errors.NAMES].sub(table["y"], axis=0)
    ratios = errors.abs().mean() / errors["old"].abs().mean()
    assert ratios.tolist() == pytest.approx([1, 1, 0.85], abs=0.03)
    common = errors["old"].groupby(table["time"]).mean().var() / errors["old"].var()
    assert common == pytest.approx(0.5 + 0.5 / 50, abs=0.03)


def test_no_look_that_would_decide_is_passed_over():
    design, looks = rerun_errors.DESIGNS["plain"], np.arange(40, 400, 20)
    table = rerun_errors.draw_table(design, np.random.default_rng(0), 400, ratio=0.5)
    deciding = {n for n in looks if rerun_errors.decide(table[:n], design, True).status != "wait"}
    open_looks = set(rerun_errors.find_open_looks(table, design, looks))
    assert set() < deciding <= open_looks < set(looks)


@pytest.mark.slow
def test_three_weeks_of_real_forecasts_cover_the_long_run_ratio(data):
    medians = covid_coverage.read_medians(data / "covid/covid19-preprocessed.csv.gz")
    pair = ["COVIDhub-baseline", "COVIDhub-ensemble"]
    covered = pd.concat(covid_coverage.cover_long_run(medians[[*medians.columns[:3], *pair]], 3))
    assert covered["new_dates"].mean() >= 0.88 > covered["these_dates"].mean()
