"""`jm.core.model_confidence_set`: its numbers, its edge cases and JAX's transformations."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import NamedSharding, PartitionSpec

import jaxmurphy as jm
from tests.reference_confidence_set import close_losses, pvalues_of_losses, resampled_rows

KEY = jax.random.key(0)
LEAST = 1 / 200


def run(key, losses, n_resamples=199, block_length=3.0):
    options = {"n_resamples": n_resamples, "block_length": block_length}
    return jm.core.model_confidence_set(key, losses, **options).pvalues


def expected(losses):
    return pvalues_of_losses(np.asarray(losses, float), resampled_rows(0, len(losses), 199, 3.0))


@pytest.mark.parametrize("seed", range(5))
def test_float32_gives_the_pvalues_of_plain_numpy_on_the_same_resamples(seed):
    pvalues = run(KEY, close_losses(seed))
    assert pvalues.dtype == jnp.float32
    np.testing.assert_allclose(pvalues, expected(close_losses(seed)), rtol=1e-6)


@pytest.mark.usefixtures("x64")
def test_many_slices_of_periods_and_chunks_of_resamples_give_the_same():
    losses = close_losses(0, n=1100, models=4)
    pvalues = run(KEY, losses, n_resamples=600)
    assert pvalues.dtype == jnp.float64
    rows = resampled_rows(0, 1100, 600, 3.0)
    np.testing.assert_allclose(pvalues, pvalues_of_losses(losses, rows), rtol=1e-12)


def test_a_resample_that_ties_with_the_sample_counts_against_elimination():
    mistakes = np.random.default_rng(0).random((120, 6)) < np.linspace(0.2, 0.35, 6)
    np.testing.assert_allclose(run(KEY, mistakes), expected(mistakes), rtol=1e-6)


def test_copies_of_a_column_share_its_pvalue_and_change_no_other():
    losses = close_losses(1)[:, :3].astype(np.float32)
    columns = [0, 1, 2, 0, 1, 2]
    np.testing.assert_allclose(run(KEY, losses[:, columns]), expected(losses)[columns], rtol=1e-6)
    rounded = np.hstack([losses, np.nextafter(losses, np.float32(np.inf))])
    np.testing.assert_allclose(run(KEY, rounded), expected(losses)[columns], rtol=1e-6)


@pytest.mark.parametrize("value", [0.0, 0.1, -7.0])
def test_equal_constant_losses_keep_every_model(value):
    assert run(KEY, np.full((120, 6), value)).tolist() == [1] * 6


def test_one_model_is_kept():
    assert run(KEY, close_losses(0)[:, :1]).tolist() == [1]


def test_a_constant_difference_eliminates_the_worse_model_and_changes_no_other():
    constants = np.tile([2.0, 1, 3, 1, 2, 5], (120, 1))
    np.testing.assert_allclose(run(KEY, constants), [LEAST, 1, LEAST, 1, LEAST, LEAST])
    losses = close_losses(2)[:, :5]
    shifted = np.column_stack([losses, losses[:, losses.mean(axis=0).argmin()] + 0.01])
    np.testing.assert_allclose(run(KEY, shifted), [*expected(losses), LEAST], rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_the_unit_of_the_losses_does_not_matter(unit):
    np.testing.assert_allclose(run(KEY, unit * close_losses(0)), run(KEY, close_losses(0)))


def test_one_wild_model_or_one_wild_period_costs_the_rest_no_precision():
    wild_model, wild_period = close_losses(3), close_losses(3)
    wild_model[:, 0] *= 1e25
    wild_period[7] = 1e12
    for losses in wild_model, wild_period:
        np.testing.assert_allclose(run(KEY, losses), expected(losses), rtol=1e-6)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_loss_that_is_not_finite_makes_every_pvalue_nan(bad):
    losses = close_losses(0)
    losses[5, 2] = bad
    assert np.isnan(run(KEY, losses)).all()


def test_it_works_under_jit_and_vmap_with_a_traced_block_length():
    keys, losses = jax.random.split(KEY, 3), np.stack([close_losses(i) for i in range(3)])
    batched = jax.jit(jax.vmap(lambda key, x, length: run(key, x, block_length=length)))
    pvalues = batched(keys, losses, np.array([2.0, 5.0, np.nan]))
    np.testing.assert_array_equal(pvalues[1], run(keys[1], losses[1], block_length=5.0))
    assert np.isnan(pvalues[2]).all()


@pytest.mark.parametrize("sharded", ["keys", "losses"])
def test_shard_map_gives_what_one_device_gives(sharded):
    mesh = jax.sharding.Mesh(np.array(jax.devices()[:2]), ["device"])
    keys, losses = jax.random.split(KEY, 2), jnp.stack([close_losses(i) for i in range(2)])
    specs = tuple(PartitionSpec("device" if x == sharded else None) for x in ("keys", "losses"))
    spread = jax.shard_map(
        lambda keys, losses: run(keys[0], losses[0])[None],
        mesh=mesh,
        in_specs=specs,
        out_specs=PartitionSpec("device"),
    )
    alone = run(keys[1], losses[0]) if sharded == "keys" else run(keys[0], losses[1])
    np.testing.assert_array_equal(jax.jit(spread)(keys, losses)[1], alone)


def test_a_batch_on_an_explicit_mesh_gives_what_one_device_gives():
    mesh = jax.make_mesh((2,), ("device",), axis_types=(jax.sharding.AxisType.Explicit,))
    losses = jnp.stack([close_losses(i) for i in range(2)])
    spread = jax.device_put(losses, NamedSharding(mesh, PartitionSpec("device")))
    with jax.set_mesh(mesh):
        pvalues = np.asarray(jax.jit(jax.vmap(partial(run, jax.random.key(0))))(spread))
    np.testing.assert_array_equal(pvalues[1], run(KEY, losses[1]))


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_it_lowers_for_accelerators_in_float32_under_strict_promotion(platform):
    losses = jax.ShapeDtypeStruct((4000, 30), jnp.float32)
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        exported = jax.export.export(jax.jit(run), platforms=[platform])(KEY, losses)
    assert exported.out_avals[0].shape == (30,)
    assert "f64" not in exported.mlir_module()


def test_500_models_need_far_less_memory_than_every_pair_in_every_resample():
    losses = jax.ShapeDtypeStruct((1000, 500), jnp.float32)
    program = jax.jit(partial(run, n_resamples=1999)).lower(KEY, losses).compile()
    assert program.memory_analysis().temp_size_in_bytes < 50e6  # those would take 2 GB


@pytest.mark.parametrize("shape", [(9,), (1, 3), (9, 0), (9, 3, 2)])
def test_losses_of_another_shape_are_refused(shape):
    with pytest.raises(jm.InputError, match="a column for each model, got shape"):
        run(KEY, np.ones(shape))


@pytest.mark.parametrize("option", ["n_resamples", "block_length"])
def test_an_option_out_of_range_is_refused(option):
    with pytest.raises(jm.InputError, match=f"{option} must"):
        run(KEY, close_losses(0), **{option: 0})
