import math
import re
from functools import partial

import chex
import jax
import numpy as np
import pytest

import jaxmurphy as jm
from tests import reference

pytestmark = pytest.mark.tolerates("quantile_coverage_off")
KEY = jax.random.key(3)
scan = partial(jm.core.dominance_test, statistic="scan", n_resamples=199, block_length=2)


@pytest.mark.parametrize("functional", [jm.Mean(), jm.Quantile(0.3)], ids=repr)
def test_float32_gives_the_hosts_pvalue_at_any_scale(functional):
    for seed, scale, shift in (0, 1, 0), (1, 1e12, 0), (2, 1e-12, 0), (3, 1, 100):
        series = reference.forecasts(seed)
        host = jm.dominance_test(*series, functional, key=KEY, **scan.keywords)
        result = scan(KEY, *(scale * series + shift).astype(np.float32), functional)
        assert result.pvalue.dtype == np.float32
        assert result.pvalue == pytest.approx(host.pvalue)
        assert result.range == pytest.approx(scale * np.array(host.range) + shift, rel=1e-4)


def test_vmap_over_seeds_traces_once_and_equals_the_host_whatever_the_chunks(x64, monkeypatch):
    monkeypatch.setattr("jaxmurphy.core.sums.FEW_NUMBERS", 60)
    data = np.random.default_rng(0).normal(size=(3, 4, 61))
    keys = jax.random.split(KEY, 3)

    @jax.jit
    @jax.vmap
    @chex.assert_max_traces(1)
    def test(key, series):
        return scan(key, series[0], series[1:3].T, series[3], jm.Expectile(0.2))

    for key, series, found in zip(keys, data, test(keys, data).null_distribution, strict=True):
        rivals, options = series[1:3].T, scan.keywords | {"key": key}
        host = jm.dominance_test(series[0], rivals, series[3], jm.Expectile(0.2), **options)
        assert found == pytest.approx(host.null_distribution)


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_it_lowers_for_accelerators_with_no_array_of_rows_by_draws(platform):
    series = [jax.ShapeDtypeStruct((50_000,), np.float32)] * 3
    function = jax.jit(partial(scan, functional=jm.Mean(), n_resamples=1999, block_length=20))
    text = jax.export.export(function, platforms=[platform])(KEY, *series).mlir_module()
    shapes = re.findall(r"tensor<((?:\d+x)+)", text)
    assert max(math.prod(map(int, x.split("x")[:-1])) for x in shapes) <= 2 * 19 * 50_000
    assert "dot_general" in text


def test_bad_input_gives_nan_or_an_error():
    b, c, y = reference.forecasts(0).astype(np.float32)
    assert all(
        np.isnan(x).all() for x in scan(KEY, b, c, np.r_[np.inf, y[1:]].astype(y.dtype), jm.Mean())
    )
    with pytest.raises(jm.InputError, match="block_length must be static"):
        jax.jit(lambda length: scan(KEY, b, c, y, jm.Mean(), block_length=length))(2.0)
    for option in {"thresholds": [0.0]}, {"contact_set": True}:
        with pytest.raises(jm.InputError, match="the scan takes no"):
            scan(KEY, b, c, y, jm.Mean(), **option)
