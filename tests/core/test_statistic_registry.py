"""A statistic is one object in one registry, and adding one takes no other edit."""

import ast
import re
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy._utils.type_aliases import Statistic
from jaxmurphy.core import statistic_registry
from jaxmurphy.core.statistic_registry import (
    AREA,
    SUP,
    CurveStatistic,
    NamedStatistic,
    register_statistic,
    statistic_names,
)
from jaxmurphy.core.statistics import Integral

ROOT = Path(jm.__file__).parent
SIGNAL, NOISE, ERROR = np.random.default_rng(0).normal(size=(3, 100))
SERIES = SIGNAL + ERROR / 2, SIGNAL, SIGNAL + NOISE
STUDY = {"design": "e1", "competitors": ["ideal"], "levels": [0.5], "n": [50], "resamples": 19}


def squared_positive_part(left, right, width):
    """The integral of max(D, 0)² along a line segment of D."""
    a, b = jnp.maximum(left, 0), jnp.maximum(right, 0)
    span = jnp.abs(left) + jnp.abs(right)
    share_above_zero = (a + b) / jnp.where(span > 0, span, 1)
    return width * share_above_zero * (a * a + a * b + b * b) / 3


L2 = CurveStatistic("l2", (Integral(squared_positive_part, power=2),))


@dataclass(frozen=True)
class FixedPvalue(NamedStatistic):
    """A stand-in for a user's own test, whose "p-value" does not come from draws."""

    @classmethod
    def prepare_study(cls, statistics, key, n, options):
        return lambda rows, functional: [jnp.float32(1 / 128)]


@pytest.fixture(autouse=True)
def _forget_new_statistics(monkeypatch):
    monkeypatch.setattr(statistic_registry, "_REGISTRY", dict(statistic_registry._REGISTRY))


def names_in_branches(file):
    """The statistics' names that a file compares with something, or matches."""
    if file.suffix != ".py":
        return re.findall(r"statistic(?:\.name)? *(?:==|!=|(?:not )?in )", file.read_text("utf-8"))
    tree = ast.parse(file.read_text("utf-8"))
    branches = [x for x in ast.walk(tree) if isinstance(x, ast.Compare | ast.MatchValue)]
    constants = [x for branch in branches for x in ast.walk(branch) if isinstance(x, ast.Constant)]
    return [x.value for x in constants if x.value in statistic_names()]


def test_no_file_compares_the_name_of_a_statistic():
    files = [*ROOT.rglob("*.py"), *ROOT.rglob("*.html")]
    assert [file.name for file in files if names_in_branches(file)] == []


def test_a_type_checker_knows_just_the_built_in_statistics():
    assert list(get_args(Statistic)) == statistic_names()


def test_a_name_cannot_be_given_a_second_meaning():
    assert register_statistic(SUP) == SUP
    with pytest.raises(jm.InputError, match='already a statistic named "sup"'):
        register_statistic(CurveStatistic("sup", AREA.reductions))


@pytest.mark.usefixtures("x64")
def test_a_new_statistic_is_right_in_each_resample_on_the_host_and_in_core():
    register_statistic(L2)
    options = {"statistic": "l2", "n_resamples": 19, "block_length": 2}
    on_host = jm.dominance_test(*SERIES, jm.Mean(), **options)
    in_core = jm.core.dominance_test(jax.random.key(0), *SERIES, jm.Mean(), **options)
    assert in_core.pvalue == pytest.approx(on_host.pvalue)
    np.testing.assert_allclose(in_core.null_distribution, on_host.null_distribution)

    grid, step = np.linspace(-6, 6, 50_000, retstep=True)
    benchmark, competitor, outcome = (series[:, None] for series in SERIES)
    differences = (1.0 * (grid < benchmark) - (grid < competitor)) * (grid - outcome) / 2
    keys = [jax.random.fold_in(jax.random.key(0), number) for number in range(19)]
    excess = [jm.core.stationary_counts(key, 100, 2) - 1 for key in keys]
    curves = np.vstack([np.ones(100), *excess]) @ differences / 100
    expected = np.sqrt(100 * step * np.sum(np.maximum(curves, 0) ** 2, axis=1))
    np.testing.assert_allclose([on_host.statistic, *on_host.null_distribution], expected, rtol=5e-3)


def test_new_statistics_join_a_study_and_leave_the_others_as_they_were(tmp_path):
    register_statistic(L2)
    register_statistic(CurveStatistic("three", SUP.reductions + AREA.reductions + L2.reductions))
    register_statistic(FixedPvalue("fixed"))
    pvalues = {}
    for name, statistics in {"old": ["sup"], "new": ["sup", "l2", "three", "fixed"]}.items():
        jm.simulate(STUDY | {"statistics": statistics}, tmp_path / name, replications=3)
        table = pd.read_csv(tmp_path / name / "pvalues.csv")
        pvalues[name] = table.pivot(index="replication", columns="test", values="pvalue")
    old, new = pvalues.values()
    assert set(new) == {"dominance", "l2", "three", "fixed", "dm"}
    pd.testing.assert_frame_equal(new[old.columns], old)
    assert (new["fixed"] == 1 / 128).all()


def test_a_statistic_for_studies_alone_is_refused_elsewhere():
    register_statistic(FixedPvalue("fixed"))
    options = {"statistic": "fixed", "n_resamples": 19, "block_length": 2}
    with pytest.raises(jm.InputError, match="only in a study"):
        jm.dominance_test(*SERIES, jm.Mean(), **options)
    with pytest.raises(jm.InputError, match="only in a study"):
        jm.core.dominance_test(jax.random.key(0), *SERIES, jm.Mean(), **options)
