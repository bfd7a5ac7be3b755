import jax
import numpy as np
import pytest
from scipy import stats

import jaxmurphy as jm
from experiments.closed_forms import exponential_difference, extremal_difference
from experiments.common import paper
from jaxmurphy.simulation import designs
from tests import reference

KEY = jax.random.key(0)


def drawn(name, n, level=0.5):
    return jax.device_get(
        jax.jit(designs.BUILT_IN[name].function, static_argnums=(1, 2))(KEY, n, level)
    )


@pytest.mark.parametrize("name", designs.BUILT_IN)
def test_a_design_has_the_papers_competitors(name):
    names = []
    jax.eval_shape(lambda key: names.extend(designs.BUILT_IN[name].function(key, 10, 0.5)), KEY)
    cells = paper("rejection_rates.csv")
    assert set(names) == set(cells.loc[cells["design"] == name, "competitor"])


@pytest.mark.parametrize("name", ["e2", "q2"])
def test_a_shorter_sample_is_the_start_of_a_longer_one(name):
    short, long = drawn(name, 30), drawn(name, 50)
    for competitor, series in short.items():
        np.testing.assert_allclose(series, np.array(long[competitor])[:, :30], atol=1e-5)


@pytest.mark.parametrize("level", [0.01, 0.05, 0.5])
def test_the_normal_expectile_and_its_scale_match_numerical_integration(level):
    e, scale = designs.normal_expectile(level)

    def expect(function):
        return (1 - level) * stats.norm.expect(function, ub=e), level * stats.norm.expect(
            function, lb=e
        )

    assert sum(expect(lambda z: z - e)) == pytest.approx(0, abs=1e-9)
    variance = np.dot([1 - level, level], expect(lambda z: (z - e) ** 2))
    assert scale == pytest.approx(variance**0.5 / sum(expect(lambda z: 1)))


def test_the_ideal_forecasts_are_the_true_functionals():
    _, quantile, y = drawn("q1", 200_000, 0.05)["ideal"]
    assert np.mean(y < quantile) == pytest.approx(0.05, abs=0.002)
    _, expectile, y = drawn("e1", 200_000, 0.05)["ideal"]
    assert stats.expectile(y - expectile, 0.05) == pytest.approx(0, abs=0.01)


def test_the_closed_forms_of_figure_3_agree_with_simulation():
    settings, grid = drawn("bregman", 400_000), np.linspace(-2, 3, 6)
    for name in designs.SCENARIOS:
        (b, c, y), coefficients = settings[name], designs.scenario_coefficients(name)
        gap = reference.extremal(b, y, grid, jm.Mean()) - reference.extremal(c, y, grid, jm.Mean())
        np.testing.assert_allclose(extremal_difference(coefficients, grid), gap.mean(0), atol=0.002)
        gap = np.exp(-c) * (1 - y + c) - np.exp(-b) * (1 - y + b)
        assert exponential_difference(coefficients, -1.0) == pytest.approx(gap.mean(), abs=0.005)
