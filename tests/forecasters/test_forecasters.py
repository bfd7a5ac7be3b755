from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import optimize, signal, stats

import jaxmurphy as jm

F = jm.forecasters
RNG = np.random.default_rng(0)
X = RNG.normal(size=(140, 3))
Y = X @ [1, -0.5, 0] + RNG.normal(size=140)
pytestmark = pytest.mark.usefixtures("x64")


def least_squares(y, x, window):
    """Each window's forecast and residuals, by LAPACK."""
    x = np.column_stack([np.ones(len(y)), x])
    for end in range(window, len(y)):
        rows = slice(end - window, end)
        beta = np.linalg.lstsq(x[rows], y[rows])[0]
        yield x[end] @ beta, y[rows] - x[rows] @ beta


def garch_path(seed, size):
    variance, path = 1.0, []
    for shock in np.random.default_rng(seed).normal(size=size):
        path.append(variance**0.5 * shock)
        variance = 0.05 + 0.75 * variance + 0.2 * path[-1] ** 2
    return np.array(path)


def test_simple_forecasters_equal_pandas():
    rolling = pd.Series(Y[:-1]).rolling(30)
    normal = rolling.mean() + stats.norm.ppf(0.05) * rolling.std()
    np.testing.assert_allclose(F.rolling_mean(Y, 30), rolling.mean()[29:])
    np.testing.assert_allclose(F.rolling_quantile(Y, 30, 0.05), rolling.quantile(0.05)[29:])
    np.testing.assert_allclose(F.rolling_normal_quantile(Y, 30, 0.05), normal[29:])
    weighted = pd.Series([np.mean(Y[:30] ** 2), *Y[:-1] ** 2]).ewm(alpha=0.06, adjust=False).mean()
    np.testing.assert_allclose(F.ewma_variance(Y, 30), weighted[30:])


def test_regressions_equal_lapack():
    forecasts, residuals = zip(*least_squares(Y, X, 30), strict=True)
    np.testing.assert_allclose(F.rolling_ols(Y, X, 30), forecasts)
    expected = np.quantile(residuals, 0.1, axis=1)
    np.testing.assert_allclose(F.rolling_residual_quantile(Y, X, 30, 0.1), expected)
    every = F.rolling_subset_ols(Y, X, 30)
    for subset in range(8):
        chosen = X[:, [bool(subset >> j & 1) for j in range(3)]]
        np.testing.assert_allclose(every[:, subset], [f for f, _ in least_squares(Y, chosen, 30)])


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 1e-3)])
def test_collinear_predictors_give_the_forecast_without_them(dtype, tolerance):
    wide = np.column_stack([X[:, 0] + 50, np.full(140, 0.1), X[:, 1], X[:, 0] - 3 * X[:, 1]])
    expected = [forecast for forecast, _ in least_squares(Y, X[:, :2], 30)]
    y, wide = Y.astype(dtype), wide.astype(dtype)
    np.testing.assert_allclose(F.rolling_ols(y, wide, 30), expected, atol=tolerance)
    np.testing.assert_allclose(F.rolling_subset_ols(y, wide, 30)[:, -1], expected, atol=tolerance)


@pytest.mark.parametrize(
    "forecaster",
    [
        F.rolling_mean,
        F.ewma_variance,
        partial(F.rolling_quantile, level=0.1),
        partial(F.rolling_normal_quantile, level=0.1),
        lambda y, window: F.rolling_ols(y, np.append(0, y[:-1]), window),
        lambda y, window: F.rolling_subset_ols(y, np.append(0, y[:-1]), window)[:, 1],
        lambda y, window: F.rolling_residual_quantile(y, np.append(0, y[:-1]), window, 0.1),
        lambda y, window: F.rolling_garch(y, window).forecast,
        lambda y, window: F.rolling_caviar(y, window, 0.1).forecast,
    ],
)
def test_no_forecast_changes_when_its_own_period_or_later_ones_do(forecaster):
    before = forecaster(Y, 100)
    after = forecaster(np.where(np.arange(140) >= 120, -50 * np.abs(Y) - 9, Y), 100)
    np.testing.assert_array_equal(before[:21], after[:21])
    assert not np.array_equal(before[21:], after[21:])


@pytest.mark.parametrize(("p", "q"), [(0, 1), (1, 1), (2, 2)])
def test_garch_reaches_the_likelihood_of_arch_and_agrees_with_its_formulas(p, q):
    path = garch_path(0, 500)
    fits = jax.device_get(F.rolling_garch(path.astype(np.float32), 100, p, q))
    assert fits.failures == 0
    assert (fits.parameters >= 0).all()
    assert (fits.parameters[:, 1:].sum(axis=1) <= 1 + 1e-5).all()
    shortfalls = []
    for start in range(0, 400, 10):
        window = path[start : start + 100]
        model, backcast = (
            arch_model(window, mean="Zero", p=q, q=p, rescale=False),
            np.mean(window**2),
        )
        theirs = model.fit(disp="off", backcast=backcast, show_warning=False)
        shortfalls.append(theirs.loglikelihood - fits.objective[start])
        variances = model.volatility.compute_variance(
            fits.parameters[start].astype(float),
            np.append(window, 0),
            np.empty(101),
            backcast,
            np.tile([0, np.inf], (101, 1)),
        )
        likelihood = stats.norm.logpdf(window, scale=variances[:-1] ** 0.5).sum()
        assert fits.objective[start] == pytest.approx(likelihood, abs=1e-3)
        assert fits.forecast[start] == pytest.approx(variances[-1], rel=1e-4)
    assert max(shortfalls) < 0.01


@pytest.mark.parametrize("asymmetric", [False, True])
def test_caviar_does_as_well_as_the_truth_and_as_scipy(asymmetric):
    level, truth = 0.05, np.array([-0.1, 0.8, -0.15, -0.4] if asymmetric else [-0.1, 0.8, -0.3])
    q, path = -1.5, []
    for shock in np.random.default_rng(0).normal(size=510):
        path.append(shock * q / stats.norm.ppf(level))
        q = truth[0] + truth[1] * q + truth[2 if path[-1] > 0 else -1] * abs(path[-1])
    path = np.array(path)

    def quantiles(parameters, y):
        drive = parameters[0] + np.where(y > 0, parameters[2], parameters[-1]) * np.abs(y)
        return signal.lfilter([1], [1, -parameters[1]], np.append(np.quantile(y, level), drive))

    def tick(parameters, y):
        forecast = quantiles(parameters, y)[:-1]
        return np.mean(((y < forecast) - level) * (forecast - y))

    fits = jax.device_get(F.rolling_caviar(path, 500, level, asymmetric))
    for start, parameters in enumerate(fits.parameters):
        window = path[start : start + 500]
        assert fits.objective[start] == pytest.approx(tick(parameters, window))
        assert fits.forecast[start] == pytest.approx(quantiles(parameters, window)[-1])
        peer = optimize.minimize(tick, truth, (window,), "Nelder-Mead").fun
        assert fits.objective[start] <= min(tick(truth, window), peer * (1 + 1e-5))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: F.rolling_mean(Y, 140), "longer than the window of 140"),
        (lambda: F.rolling_mean(np.append(Y, np.nan), 5), "finite, got nan at position 140"),
        (lambda: F.rolling_quantile(Y, 5, 5), "Did you mean 0.05"),
        (lambda: F.rolling_ols(Y, X[1:], 30), "must have 140 rows"),
        (lambda: F.rolling_ols(Y, X, 3), "cannot fit 4 coefficients"),
        (lambda: F.rolling_subset_ols(Y, np.ones((140, 17)), 30), "at most 16"),
        (lambda: F.rolling_garch(Y, 100, q=0), "q must be"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(jm.InputError, match=message):
        call()
