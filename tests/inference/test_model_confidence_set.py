"""`jm.model_confidence_set`: its numbers beside arch's, its containers and its messages."""

import pickle

import jax
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from arch.bootstrap import MCS, optimal_block_length

import jaxmurphy as jm
from tests.diagnostics import warns
from tests.reference_confidence_set import close_losses, pvalues_of_losses, resampled_rows

NAMES = ["garch", "ewma", "har", "flat", "gjr", "arch"]
TABLE = pd.DataFrame(close_losses(0), pd.date_range("2020-01-01", periods=120), NAMES)


@pytest.mark.parametrize("seed", range(3))
def test_the_pvalues_are_those_of_plain_numpy_on_the_same_resamples(seed):
    losses = 1e9 + close_losses(seed)  # which float32 could not tell apart
    result = jm.model_confidence_set(losses, block_length=4, key=7)
    expected = pvalues_of_losses(losses, resampled_rows(7, 120, 1999, 4))
    np.testing.assert_allclose(result.pvalues, expected, rtol=1e-12)
    assert result.included == np.flatnonzero(expected > 0.05).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_the_pvalues_agree_with_archs_within_resampling_error(seed):
    losses = pd.DataFrame(close_losses(seed, n=123), columns=NAMES).rolling(4).mean().dropna()
    peer = MCS(losses, size=0.05, reps=20_000, block_size=6, method="R", seed=seed)
    peer.compute()
    result = jm.model_confidence_set(losses, n_resamples=20_000, block_length=6)
    np.testing.assert_allclose(result.pvalues, peer.pvalues["Pvalue"][NAMES], atol=0.02)
    assert result.pvalues.between(0.03, 0.97).any()


def test_core_and_the_host_draw_the_same_resamples():
    key = jax.random.key(3)
    pure = jm.core.model_confidence_set(key, TABLE.to_numpy(), n_resamples=1999, block_length=4)
    for same_key in 3, key:
        result = jm.model_confidence_set(TABLE, block_length=4, key=same_key)
        np.testing.assert_allclose(result.pvalues, pure.pvalues, rtol=1e-6)


@pytest.mark.parametrize(
    "convert",
    [pl.from_pandas, lambda x: pa.table(x.to_dict("list")), dict, lambda x: x.to_dict("list")],
    ids=["polars", "arrow", "dict of Series", "dict of lists"],
)
def test_every_table_gives_pvalues_by_name_in_the_order_of_its_columns(convert):
    result = jm.model_confidence_set(convert(TABLE))
    assert result.pvalues.index.tolist() == NAMES
    pd.testing.assert_series_equal(result.pvalues, jm.model_confidence_set(TABLE).pvalues)
    np.testing.assert_allclose(result.mean_loss, TABLE.mean())


@pytest.mark.parametrize("convert", [np.asarray, np.ndarray.tolist, jax.numpy.asarray])
def test_an_arrays_models_are_numbered(convert):
    pvalues = jm.model_confidence_set(convert(TABLE.to_numpy())).pvalues
    assert pvalues.to_dict() == dict(enumerate(jm.model_confidence_set(TABLE).pvalues))


def test_the_order_of_the_columns_does_not_matter():
    backwards = jm.model_confidence_set(TABLE[NAMES[::-1]]).pvalues
    pd.testing.assert_series_equal(backwards[NAMES], jm.model_confidence_set(TABLE).pvalues)


def test_series_are_matched_by_their_labels():
    shuffled = dict(TABLE) | {"har": TABLE["har"].iloc[::-1]}
    assert jm.model_confidence_set(shuffled).pvalues.equals(jm.model_confidence_set(TABLE).pvalues)


def test_a_model_whose_pvalue_equals_the_significance_is_excluded():
    pvalues = jm.model_confidence_set(TABLE).pvalues
    result = jm.model_confidence_set(TABLE, significance=pvalues.min())
    assert result.included == pvalues.index[pvalues > pvalues.min()].tolist()


def test_the_automatic_block_length_is_politis_and_whites_or_else_the_horizon():
    losses = pd.DataFrame(close_losses(0, n=125)).rolling(6).mean().dropna()
    neighbours = losses[losses.mean().sort_values().index].diff(axis=1).iloc[:, 1:]
    expected = optimal_block_length(neighbours)["stationary"].mean()
    assert jm.model_confidence_set(losses).block_length == pytest.approx(expected)
    assert jm.model_confidence_set(losses, horizon=25).block_length == 25


def test_one_model_and_identical_models_are_kept():
    assert jm.model_confidence_set(TABLE[["har"]]).included == ["har"]
    assert jm.model_confidence_set(np.zeros((120, 6))).pvalues.tolist() == [1] * 6


def test_rows_with_a_missing_value_are_left_out_on_request():
    holed = TABLE.copy()
    holed.iloc[3, 1], holed.iloc[9, 4] = np.nan, np.inf
    with warns("missing_values_omitted", count=2):
        result = jm.model_confidence_set(holed, nan_policy="omit")
    assert (result.n, result.n_omitted) == (118, 2)
    assert result.pvalues.equals(jm.model_confidence_set(TABLE.drop(TABLE.index[[3, 9]])).pvalues)


def test_few_periods_few_resamples_and_long_blocks_are_warned_of():
    with warns("few_periods", count=12):
        jm.model_confidence_set(TABLE[:12])
    with warns("too_few_resamples", count=1999, level=0.0001):
        assert jm.model_confidence_set(TABLE, significance=0.0001).included == NAMES
    with warns("blocks_too_long", block_length=60):
        jm.model_confidence_set(TABLE, block_length=60)


@pytest.mark.parametrize(
    ("losses", "options", "message"),
    [
        (
            TABLE.assign(har=TABLE["har"].mask(TABLE.index == "2020-01-04")),
            {},
            r'column "har" has a missing value at position 3 \(label 2020-01-04',
        ),
        (np.array([[1, 2], [3, np.inf]]), {}, "column 1 has an infinite value at position 1"),
        (np.array([[1, 2], [3, "x"]], object), {}, "column 1 must be numbers.* at position 1"),
        (
            {"a": [1, 2], "b": [3, "n/a"]},
            {},
            "column \"b\" must be numbers, got 'n/a' at position 1",
        ),
        (TABLE.reset_index(names="day"), {}, 'column "day" must be real numbers'),
        ({"a": [1, 2, 3], "b": [1, 2]}, {}, 'column "a" has 3 rows and column "b" has 2'),
        (TABLE[["har", "har"]], {}, 'more than one column named "har"'),
        (TABLE[:1], {}, "at least 2 rows, got 1"),
        ({"a": [1, None], "b": [None, 1]}, {"nan_policy": "omit"}, "got 0 complete of 2"),
        ({}, {}, "losses has no columns"),
        (np.ones((4, 3, 2)), {}, r"losses must have .* got shape \(4, 3, 2\)"),
        ("losses.csv", {}, "losses must be numbers"),
        (TABLE, {"significance": 5}, "Did you mean 0.05"),
        (TABLE, {"nan_policy": "drop"}, "nan_policy must be one of"),
        (TABLE, {"block_length": 121}, "must not exceed the 120 periods"),
        (TABLE, {"horizon": 120}, "horizon must be less than"),
    ],
)
def test_bad_input_is_refused_with_its_place(losses, options, message):
    with pytest.raises(jm.InputError, match=message):
        jm.model_confidence_set(losses, **options)


def test_under_jit_the_error_points_to_core():
    with pytest.raises(jm.InputError, match=r"jm\.core"):
        jax.jit(jm.model_confidence_set)(TABLE.to_numpy())


def test_the_repr_survives_edits_and_pickling_and_stays_short():
    result = jm.model_confidence_set(TABLE)
    text = repr(result)
    result.pvalues.iloc[:] = 0
    result.included.clear()
    assert repr(result) == repr(pickle.loads(pickle.dumps(result))) == text
    assert repr(jm.model_confidence_set(close_losses(0, models=40))).endswith("\nand 10 more")
