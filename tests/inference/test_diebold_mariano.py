import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal, stats
from statsmodels.stats.sandwich_covariance import S_hac_simple

import jaxmurphy as jm
from tests import reference
from tests.diagnostics import tolerating, warns

B, C, Y = reference.forecasts(0)
D = (B - Y) ** 2 - (C - Y) ** 2


def run(b=B, c=C, y=Y, loss=jm.losses.squared, **options):
    return jm.diebold_mariano(b, c, y, loss, **options)


def hac_t(lags):
    return sm.OLS(D, np.ones(60)).fit(cov_type="HAC", cov_kwds={"maxlags": lags}).tvalues[0]


@pytest.mark.parametrize("lags", [0, 4])
def test_without_prewhitening_it_is_the_hac_t_statistic_of_statsmodels(lags):
    assert run(lags=lags, prewhiten=False).statistic == pytest.approx(hac_t(lags))


def of_differential(d, **options):
    """The test on losses that differ by `d`."""
    return run(d, 0 * d, 0 * d, lambda forecast, _: forecast, **options)


def autoregression(rho, n=200):
    return 0.2 + signal.lfilter([1, 0.5], [1, -rho], np.random.default_rng(0).normal(size=n))


def whitened(d):
    """The coefficient and the residuals of an AR(1) fit to the deviations from the mean."""
    fit = sm.OLS(d[1:] - d.mean(), d[:-1] - d.mean()).fit()
    return fit.params[0], fit.resid


@pytest.mark.parametrize("rho", [0.6, -0.8])
def test_prewhitening_recolours_the_variance_of_the_residuals(rho):
    d = autoregression(rho)
    coefficient, residuals = whitened(d)
    expected = d.sum() / np.sqrt(S_hac_simple(residuals, 3).item() / (1 - coefficient) ** 2)
    tails = {"greater": stats.norm.sf(expected), "less": stats.norm.cdf(expected)}
    for alternative, pvalue in (tails | {"two-sided": 2 * min(tails.values())}).items():
        result = of_differential(d, lags=3, alternative=alternative)
        assert (result.statistic, result.pvalue) == pytest.approx((expected, pvalue))
        assert result.difference == pytest.approx(d.mean())


@pytest.mark.parametrize(("prewhiten", "pilot_factor"), [(True, 3), (False, 4)])
def test_automatic_lags_follow_the_rule_of_newey_and_west(prewhiten, pilot_factor):
    for rho, n in (0.6, 100), (-0.8, 200), (0.9, 1000), (0.3, 5000):
        d = autoregression(rho, n)
        u = whitened(d)[1] if prewhiten else d - d.mean()
        lags = np.arange(1, int(pilot_factor * (n / 100) ** (2 / 9)) + 1)
        products = np.array([u[lag:] @ u[:-lag] for lag in lags])
        ratio = 2 * lags @ products / (u @ u + 2 * products.sum())
        expected = int(1.1447 * (ratio**2 * n) ** (1 / 3))
        assert of_differential(d, prewhiten=prewhiten).lags == expected


def test_the_horizon_is_a_floor_for_automatic_lags():
    assert run().lags < 19
    assert run(horizon=20).lags == 19
    assert run(horizon=20).statistic == run(lags=19).statistic


def test_weights_scale_each_loss_difference():
    weights = 1.0 + np.arange(60) % 4
    result = run(weights=weights)
    assert result.difference == pytest.approx(np.average(D, weights=weights))
    assert result.statistic == pytest.approx(of_differential(weights * D).statistic)


def test_losses_that_differ_only_by_rounding_are_equal():
    result = run(np.full(60, 0.1 + 0.2), np.full(60, 0.3), np.zeros(60))
    assert (result.statistic, result.pvalue) == (0, 1)


def test_few_periods_get_a_warning():
    run(B[:30], C[:30], Y[:30])
    with warns("few_periods", count=29):
        run(B[:29], C[:29], Y[:29])


@pytest.mark.parametrize("h", [1, 4])
def test_hln_has_its_correction_and_t_tails(h):
    correction = np.sqrt((61 - 2 * h + h * (h - 1) / 60) / 60)
    assert run(variance="hln", horizon=h, lags=2).statistic == pytest.approx(hac_t(2) * correction)
    unit_weights = {"maxlags": h - 1, "kernel": "uniform"}
    expected = sm.OLS(D, np.ones(60)).fit(cov_type="HAC", cov_kwds=unit_weights).tvalues[0]
    expected *= correction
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
    with tolerating("hln_variance_not_positive"):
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


def test_hln_falls_back_on_bartletts_weights_and_keeps_its_horizon():
    d = 0.1 + (-1.0) ** np.arange(60)
    with warns("hln_variance_not_positive", horizon=2):
        result = of_differential(d, variance="hln", horizon=2)
    assert result == of_differential(d, variance="hln", horizon=2, lags=1)


def test_hln_has_its_size_at_horizon_four():
    shocks = np.random.default_rng(0).normal(size=(1000, 303))
    overlapping = signal.lfilter(np.ones(4), 1, shocks)[:, 3:]
    pvalues = [of_differential(d, variance="hln", horizon=4).pvalue for d in overlapping]
    assert np.mean(np.array(pvalues) <= 0.05) == pytest.approx(0.05, abs=0.02)
