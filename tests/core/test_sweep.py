import re
from functools import partial

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import PartitionSpec

import jaxmurphy as jm
from jaxmurphy.core import primitives, sweep
from jaxmurphy.core.events import Rows, find_events
from jaxmurphy.core.statistics import positive_area
from tests import reference

KEY = jax.random.key(5)
run = partial(jm.core.dominance_test, n_resamples=49, block_length=3)


def drawn_indices(key, n, size=49):
    def one(number):
        return jm.core.stationary_indices(jax.random.fold_in(key, number), n, 3)

    return np.asarray(jax.vmap(one)(jnp.arange(size)))


@pytest.mark.parametrize("form", [sweep.sweep_by_loop, sweep.sweep_by_prefix_sums])
@pytest.mark.parametrize("functional", reference.FUNCTIONALS, ids=str)
def test_both_forms_of_the_sweep_equal_brute_force(form, functional, x64):
    def measure(left, right, width, _):
        return sweep.Measured(jnp.maximum(left, right), positive_area(left, right, width))

    @jax.jit
    def swept(series, excess):
        return form(find_events(Rows.from_series(*series), functional), excess, measure, None)

    indices = reference.resamples(0, 61)
    excess = np.array([np.bincount(rows, minlength=61) - 1 for rows in indices]).T
    for kind in "continuous", "ties", "counts":
        series = reference.forecasts(1, 61, kind)
        for values, name in zip(swept(series, excess), ["sup", "area"], strict=False):
            expected = reference.statistics(*series, functional, indices, name)[1:]
            np.testing.assert_allclose(values / np.sqrt(61), expected, atol=1e-12)


def test_the_whole_accelerator_form_gives_the_same_answer(x64, request, monkeypatch):
    monkeypatch.setattr(sweep, "BATCH_BYTES", 8 * 64 * 25)  # so that 180 events take 8 batches
    series = reference.forecasts(2, kind="ties")
    options = {"statistic": "area", "contact_set": True}
    expected = run(KEY, *series, jm.Expectile(0.3), **options)
    request.getfixturevalue("accelerator_form")
    chex.assert_trees_all_close(
        run(KEY, *series, jm.Expectile(0.3), **options), expected, atol=1e-12
    )


@pytest.mark.parametrize("functional", [jm.Expectile(0.1), jm.Quantile(0.3)], ids=str)
def test_float32_far_from_zero_loses_only_its_own_rounding(functional):
    series = (reference.forecasts(3) + 1e4).astype(np.float32)
    result = run(KEY, *series, functional)
    expected = reference.statistics(*series.astype(float), functional, drawn_indices(KEY, 60))
    assert result.statistic.dtype == result.pvalue.dtype == jnp.float32
    np.testing.assert_allclose([result.statistic, *result.null_distribution], expected, atol=1e-5)
    assert result.pvalue == pytest.approx(reference.pvalue(expected))


def test_the_host_and_the_core_agree_whatever_the_chunks_and_padding(x64):
    b, c, y = reference.forecasts(4)
    rivals = np.column_stack([c, (b + c) / 2])
    core = run(KEY, b, rivals, y, jm.Mean())
    host = jm.dominance_test(b, rivals, y, jm.Mean(), n_resamples=1100, block_length=3, key=5)
    np.testing.assert_allclose(host.null_distribution[:49], core.null_distribution, atol=1e-13)
    np.testing.assert_allclose([host.statistic, host.threshold], [core.statistic, core.threshold])


def test_vmap_over_seeds_and_levels_traces_once_and_equals_a_loop():
    chex.clear_trace_counter()

    @jax.jit
    @chex.assert_max_traces(n=1)
    def many(keys, series, levels):
        return jax.vmap(lambda k, s, a: run(k, *s, jm.Quantile(a)))(keys, series, levels)

    for seed in 0, 1:
        keys, levels = jax.random.split(jax.random.key(seed), 2), np.array([0.25, 0.5])
        series = np.stack([reference.forecasts(seed + i) for i in range(2)])
        draws = many(keys, series, levels).null_distribution[1]
        expected = reference.statistics(*series[1], jm.Median(), drawn_indices(keys[1], 60))
        np.testing.assert_allclose(draws, expected[1:], atol=1e-5)


@pytest.mark.parametrize("sharded", ["keys", "data"])
def test_shard_map_gives_what_one_device_gives(sharded):
    mesh = jax.sharding.Mesh(np.array(jax.devices()[:2]), ["device"])
    keys = jax.random.split(KEY, 2)
    series = jnp.stack([reference.forecasts(i) for i in range(2)])

    def shard(keys, series):
        result = run(keys[0], *series[0], jm.Mean(), statistic="combined", contact_set=True)
        extra = jm.core.stationary_counts(keys[0], 60, 3) + jm.core.stationary_indices(
            keys[0], 60, 3
        )
        return jnp.append(result.null_distribution, extra)[None]

    specs = [PartitionSpec("device" if name == sharded else None) for name in ("keys", "data")]
    spread = jax.shard_map(
        shard, mesh=mesh, in_specs=tuple(specs), out_specs=PartitionSpec("device")
    )
    alone = shard(keys[1:], series) if sharded == "keys" else shard(keys, series[1:])
    np.testing.assert_array_equal(jax.jit(spread)(keys, series)[1], alone[0])


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_it_lowers_for_accelerators_with_no_loop_over_rows_or_events(platform):
    def loops(platform):
        """The number that each loop counts up to, or None for one that depends on the data."""
        series = [jax.ShapeDtypeStruct((4000,), jnp.float32)] * 3
        function = jax.jit(partial(run, functional=jm.Expectile(0.3)))
        text = jax.export.export(function, platforms=[platform])(KEY, *series).mlir_module()
        assert "f64" not in text
        loop_bounds = []
        for body in text.split("func.func"):
            constants = dict(re.findall(r"(%\w+) = stablehlo.constant dense<(\d+)>", body))
            for condition in re.findall(r"cond \{(.*?)\} do \{", body, re.DOTALL):
                bound = re.search(r"compare +LT, %\w+, (%\w+)", condition)
                loop_bounds.append(
                    int(constants[bound[1]]) if bound and bound[1] in constants else None
                )
        return loop_bounds

    assert 4000 in loops("cpu")  # so this way of reading would notice one
    loop_bounds = loops(platform)
    assert all(bound in (None, 1) for bound in loop_bounds)  # one competitor, one chunk
    assert loop_bounds.count(None) == 1  # the rounds of blocks, of which there are at most 128


def test_a_value_that_is_not_finite_gives_nan_and_never_a_number():
    b, c, y = reference.forecasts(0)
    c[7] = np.nan
    assert np.isnan(jax.tree.leaves(run(KEY, b, c, y, jm.Mean()))[:3]).all()
    with pytest.raises(jm.InputError, match=r"\(60,\), \(59,\) and \(60,\)"):
        run(KEY, b, c[1:], y, jm.Mean())


def test_the_gradient_of_the_exact_statistic_sees_slopes_but_no_jumps():
    def statistic(benchmark, functional):
        return run(KEY, jnp.full(4, benchmark), jnp.ones(4), jnp.ones(4), functional).statistic

    assert jax.grad(statistic)(3.0, jm.Mean()) == pytest.approx(1)  # S = √4 (b − 1) / 2
    assert jax.grad(statistic)(3.0, jm.Median()) == 0


def test_sorting_survives_values_that_differ_in_their_last_bits(x64):
    close = np.random.default_rng(0).permutation(1 + np.arange(-50, 50) * 2.0**-52)
    plain = np.random.default_rng(1).normal(size=100)
    for values in close, -close, np.append(plain[3:], [np.inf, 0, np.inf]):
        np.testing.assert_array_equal(
            primitives.sorting_order(values), values.argsort(kind="stable")
        )
