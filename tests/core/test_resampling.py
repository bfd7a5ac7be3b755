import jax
import numpy as np
import pytest
from scipy import stats

import jaxmurphy as jm
from jaxmurphy.core import bits
from tests import reference


def draw(function, n, block_length, size=2000):
    keys = jax.random.split(jax.random.key(0), size)
    return np.asarray(jax.jit(jax.vmap(lambda key: function(key, n, block_length)))(keys))


@pytest.mark.parametrize(("n", "block_length"), [(1, 1), (7, 2.5), (300, 1), (300, 1e12)])
def test_counts_are_the_histogram_of_the_indices(n, block_length):
    indices = draw(jm.core.stationary_indices, n, block_length, 100)
    expected = [np.bincount(row, minlength=n) for row in indices]
    np.testing.assert_array_equal(draw(jm.core.stationary_counts, n, block_length, 100), expected)


def test_rows_are_uniform_and_blocks_end_at_a_constant_rate():
    n, length = 50, 4
    indices = draw(jm.core.stationary_indices, n, length)
    for place in 0, 17, n - 1:
        assert stats.chisquare(np.bincount(indices[:, place], minlength=n)).pvalue > 1e-3
    breaks = np.diff(indices) % n != 1
    rate = (1 - 1 / n) / length
    assert breaks.mean() == pytest.approx(rate, abs=0.005)
    assert breaks[:, -10:].mean() == pytest.approx(rate, abs=0.01)
    assert breaks[:, 1:][breaks[:, :-1]].mean() == pytest.approx(rate, abs=0.01)


def test_the_variance_of_the_mean_is_that_of_politis_and_romano():
    n, p = 40, 1 / 5
    x = np.random.default_rng(0).normal(size=n).cumsum()
    x -= x.mean()
    circular = np.array([x @ np.roll(x, lag) / n for lag in range(n)])
    lags = np.arange(1, n)
    expected = circular[0] + 2 * ((1 - lags / n) * (1 - p) ** lags) @ circular[1:]
    means = draw(jm.core.stationary_counts, n, 1 / p, 20000) @ x / n
    assert n * means.var() == pytest.approx(expected, rel=0.04)


def test_draws_depend_on_neither_the_x64_flag_nor_the_style_of_key():
    expected = jm.core.stationary_indices(jax.random.key(3), 99, 2.7)
    with jax.enable_x64(True):
        wide = jm.core.stationary_indices(jax.random.PRNGKey(3), 99, 2.7)
    np.testing.assert_array_equal(wide, expected)
    assert jm.core.stationary_counts(jax.random.key(3, impl="rbg"), 99, 2.7).sum() == 99


@pytest.mark.parametrize("block_length", [0.5, np.nan, np.inf, "auto"])
def test_a_senseless_block_length_is_refused(block_length):
    with pytest.raises(jm.InputError, match="block_length must be 1 or more"):
        jm.core.stationary_counts(jax.random.key(0), 10, block_length)


def test_the_written_out_generator_is_that_of_jax():
    key, numbers = jax.random.key(12345), np.array([0, 1, 77, 2**32 - 1], np.uint32)
    expected = jax.random.key_data(jax.vmap(jax.random.fold_in, (None, 0))(key, numbers))
    np.testing.assert_array_equal(
        np.transpose(bits.fold_in(bits.key_words(key), numbers)), expected
    )
    words = np.append(np.random.default_rng(0).integers(0, 2**32, 999), 2**32 - 1)
    for n in 1, 1000, 70_001, 2**31 - 1:
        np.testing.assert_array_equal(
            bits.draw_integer_below(words.astype(np.uint32), n), words * n >> 32
        )


def test_a_key_of_another_kind_stands_for_the_documented_threefry_key():
    key, series = jax.random.key(3, impl="rbg"), reference.forecasts(0)
    same = jax.random.wrap_key_data(jax.random.bits(key, (2,), "uint32"), impl="threefry2x32")
    keys = jax.vmap(jax.random.fold_in, (None, 0))(same, np.arange(199))
    indices = np.asarray(jax.vmap(lambda x: jm.core.stationary_indices(x, 60, 3))(keys))
    drawn = jm.dominance_test(*series, jm.Mean(), key=key, block_length=3, n_resamples=199)
    given = jm.dominance_test(*series, jm.Mean(), indices=indices)
    assert drawn.null_distribution == pytest.approx(given.null_distribution)
