import pickle

import jax
import numpy as np
import pytest

import jaxmurphy as jm


@pytest.mark.parametrize("level", [0, 1, -0.1, 95, np.nan, "0.5", None, [0.1, 0.2]])
@pytest.mark.parametrize("kind", [jm.Quantile, jm.Expectile, lambda level: jm.Huber(level, 1)])
def test_a_level_must_be_one_fraction(kind, level):
    with pytest.raises(jm.InputError, match="level must"):
        kind(level)


@pytest.mark.parametrize("cap", [0, -1, np.inf, np.nan])
def test_a_cap_must_be_positive(cap):
    with pytest.raises(jm.InputError, match="cap must be positive"):
        jm.Huber(0.5, cap)


def test_functionals_are_values_that_jit_takes_either_way():
    functional = jm.Quantile(np.float64(0.25))
    assert pickle.loads(pickle.dumps(functional)) == jm.Quantile(0.25) != jm.Expectile(0.25)
    for static in (), (0,):
        assert jax.jit(lambda f, x: f.loss(x, 1.0), static_argnums=static)(functional, 3.0) == 1.5
    assert jax.vmap(lambda a: jm.Quantile(a).loss(3.0, a * 0))(np.array([0.5]))[0] == 1.5
