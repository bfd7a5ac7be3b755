import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import optimize, stats

import jaxmurphy as jm
from tests import reference

B, C, Y = reference.forecasts(0)
GRID = np.linspace(-2, 2, 9)
each_functional = pytest.mark.parametrize("functional", reference.FUNCTIONALS, ids=str)


@each_functional
def test_the_smoothed_curve_tends_to_the_exact_one(functional, x64):
    exact = reference.extremal(B, Y, GRID, functional) - reference.extremal(C, Y, GRID, functional)
    smooth = jax.jit(lambda h: jm.core.smooth_advantage(B, C, Y, functional, GRID, bandwidth=h))
    errors = [np.abs(smooth(h) - exact.mean(0)).max() for h in (1.0, 0.03, 1e-6)]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 1e-9


@each_functional
def test_gradients_match_finite_differences(functional, x64):
    @jax.jit
    def objective(competitor, bandwidth):
        advantage = jm.core.smooth_advantage(
            B, competitor, Y, functional, GRID, bandwidth=bandwidth
        )
        return jm.core.soft_maximum(-advantage, temperature=0.01)

    check_grads(objective, (C, 0.3), order=1, modes=["rev"], eps=1e-6)


@each_functional
def test_gradients_are_finite_in_float32_at_tiny_bandwidths_and_on_ties(functional):
    b, c, y = reference.forecasts(1, kind="ties")

    @jax.jit
    @jax.value_and_grad
    def total(competitor, bandwidth):
        return jm.core.smooth_advantage(
            b, competitor, y, functional, GRID, bandwidth=bandwidth
        ).sum()

    for bandwidth in 1.0, 1e-6, 1e-30:
        assert all(np.isfinite(x).all() for x in total(1e3 * c, bandwidth) + total(c, bandwidth))


@pytest.mark.parametrize("bandwidth", [0.2, 1, 5])
def test_the_true_functional_minimises_the_expected_smoothed_loss(bandwidth):
    y = stats.gamma(2).ppf((np.arange(2001) + 0.5) / 2001)
    truths = {
        jm.losses.smooth_quantile: stats.gamma(2).ppf(0.8),
        jm.losses.smooth_expectile: stats.expectile(y, 0.8),
    }
    for loss, truth in truths.items():
        best = optimize.minimize_scalar(
            lambda x, loss=loss: loss(x, y, 2.5, 0.8, bandwidth=bandwidth).mean(), bounds=(1, 5)
        )
        assert best.x == pytest.approx(truth, abs=0.005)


def test_the_soft_maximum_is_log_sum_exp():
    assert jm.core.soft_maximum([0.0, np.log(3)], temperature=1) == pytest.approx(np.log(4))
    assert jm.core.soft_maximum([1e10, 3e10], temperature=1e-30) == pytest.approx(3e10)


def test_the_grid_ignores_an_outlier_and_survives_constant_data():
    thresholds, bandwidth = jm.core.smoothing_grid(jnp.append(jnp.linspace(0, 1, 999), 1e9), 11)
    np.testing.assert_allclose(thresholds, np.linspace(0, 1, 11), atol=0.01)
    assert bandwidth == pytest.approx(0.1, abs=0.01)
    assert jax.jit(jm.core.smoothing_grid)(jnp.zeros(5))[1] > 0


@pytest.mark.parametrize(
    ("thresholds", "bandwidth", "message"),
    [
        (GRID, 0, "bandwidth"),
        (GRID, np.nan, "bandwidth"),
        (GRID, -1, "bandwidth"),
        ([], 1, "empty"),
    ],
)
def test_a_bad_bandwidth_or_grid_is_an_error_even_inside_jit(thresholds, bandwidth, message):
    with pytest.raises(jm.InputError, match=message):
        jax.jit(
            lambda c: jm.core.smooth_advantage(B, c, Y, jm.Mean(), thresholds, bandwidth=bandwidth)
        )(C)
