import pickle
from dataclasses import dataclass

import jax
import numpy as np
import pytest

import jaxmurphy as jm
from jaxmurphy.functionals.aim_checks import aim_warnings
from jaxmurphy.functionals.presentation import Presentation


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


def test_a_subclass_adds_its_own_doubts_to_those_of_its_parent():
    @dataclass(frozen=True)
    class Wary(jm.Quantile):
        def doubts(self, forecasts, outcome):
            return [*super().doubts(forecasts, outcome), "my own doubt"]

    outcome = np.arange(100.0)
    forecasts = {"high": outcome + 1}
    inherited, added = aim_warnings(Wary(0.1), forecasts, outcome)
    assert [inherited] == aim_warnings(jm.Quantile(0.1), forecasts, outcome)
    assert inherited.code == "quantile_coverage_off"
    assert (added.code, added.values) == ("custom_functional_doubt", {"text": "my own doubt"})
    assert [type(text) for text in Wary(0.1).doubts(forecasts, outcome)] == [str, str]


def test_a_subclass_can_silence_its_parents_doubts():
    @dataclass(frozen=True)
    class Trusting(jm.Quantile):
        def doubts(self, forecasts, outcome):
            return []

    assert aim_warnings(Trusting(0.1), {"high": np.ones(100)}, np.zeros(100)) == []


def test_the_wording_hooks_follow_a_presentation_unless_they_are_overridden():
    class Rainfall(Presentation):
        even_weights = "weighs all depths alike"

        def describe_decision(self, outcome):
            return f"Irrigate by {outcome} at level {self.functional.level}."

    @dataclass(frozen=True)
    class Depth(jm.Expectile):
        presentation_class = Rainfall

    @dataclass(frozen=True)
    class Cautious(Depth):
        even_weights = "has words of its own"

        def decision(self, outcome):
            return f"{super().decision(outcome)} Take care."

    assert Depth.even_weights == "weighs all depths alike"
    assert Cautious.even_weights == "has words of its own"
    assert Cautious(0.25).decision("rain") == "Irrigate by rain at level 0.25. Take care."
    assert Cautious(0.25).ranges_name("rain") == jm.Expectile(0.25).ranges_name("rain")
