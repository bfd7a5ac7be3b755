import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import jaxmurphy as jm
from tests import reference

B, C, Y = reference.forecasts(0)
D = (B - Y) ** 2 - (C - Y) ** 2


def run(b=B, c=C, y=Y, loss=jm.losses.squared, **options):
    return jm.diebold_mariano(b, c, y, loss, **options)


def hac_t(lags):
    return sm.OLS(D, np.ones(60)).fit(cov_type="HAC", cov_kwds={"maxlags": lags}).tvalues[0]


@pytest.mark.parametrize("lags", [0, 4])
def test_without_prewhitening_it_is_the_hac_t_statistic_of_statsmodels(lags):
    assert run(lags=lags, prewhiten=False).statistic == pytest.approx(hac_t(lags))


@pytest.mark.parametrize("h", [1, 4])
def test_hln_has_its_correction_and_t_tails(h):
    expected = hac_t(h - 1) * np.sqrt((61 - 2 * h + h * (h - 1) / 60) / 60)
    tails = {"greater": stats.t.sf(expected, 59), "less": stats.t.cdf(expected, 59)}
    for alternative, pvalue in (tails | {"two-sided": 2 * min(tails.values())}).items():
        result = run(variance="hln", horizon=h, alternative=alternative)
        assert (result.statistic, result.pvalue) == pytest.approx((expected, pvalue))


@pytest.mark.parametrize("variance", ["newey-west", "hln"])
def test_degenerate_differentials_give_no_nan(variance):
    zero = np.zeros(60)
    assert (run(c=B, variance=variance).statistic, run(c=B, variance=variance).pvalue) == (0, 1)
    assert run(Y + 0.1, Y + 0.1, Y, variance=variance, alternative="two-sided").pvalue == 1
    assert run(zero + 2, zero + 1, zero, variance=variance).pvalue == 0
    # Alternating signs make a flat kernel's variance negative at this horizon.
    result = run(np.arange(60) % 2 * 2.0, zero + 1.4, zero, variance=variance, horizon=2)
    assert np.isfinite(result.statistic)
    assert result.lags >= 1


def test_units_and_repeated_rows_change_nothing():
    expected = pytest.approx(run().statistic)
    assert run(1e-90 * B, 1e-90 * C, 1e-90 * Y).statistic == expected
    rows = np.tile(np.arange(60)[::-1], 5)
    assert run(B[rows], C[rows], Y[rows], time=rows, weights=np.full(300, 3)).statistic == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": "mse"}, "loss must be a function"),
        ({"loss": lambda x, y: np.mean(x - y)}, "a value per row"),
        ({"loss": lambda x, y: np.where(x > 0, x, np.nan)}, "benchmark's loss must be finite"),
        ({"lags": -1}, "lags must be"),
        ({"lags": 60}, "lags must be less than"),
        ({"variance": "flat"}, "variance must be one of"),
        ({"alternative": "both"}, "alternative must be one of"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(jm.InputError, match=message):
        run(**options)
