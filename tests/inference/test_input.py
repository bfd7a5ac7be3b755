from decimal import Decimal

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from tests import reference
from tests.diagnostics import values_of, warns

INDICES = reference.shared_resamples()
B, C, Y = reference.forecasts(0)


def run(b=B, c=C, y=Y, functional=None, **options):
    return jm.dominance_test(b, c, y, functional or jm.Mean(), **options)


def assert_same(first, second):
    assert (first.statistic, first.n) == (second.statistic, second.n)
    np.testing.assert_array_equal(first.null_distribution, second.null_distribution)


def holed(values, hole):
    return [hole if i == 7 else value for i, value in enumerate(values)]


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        jnp.asarray,
        pd.Series,
        pd.DataFrame,
        lambda x: x.astype(np.uint8),
        lambda x: x.astype(bool),
        lambda x: x[:, None],
        lambda x: pd.array(x, "Int64"),
        lambda x: [Decimal(v) for v in x],
    ],
)
def test_every_container_gives_the_answer_of_plain_floats(convert):
    series = 1.0 * (reference.forecasts(1) > 0)
    assert_same(run(*map(convert, series)), run(*series))


@pytest.mark.parametrize(
    "competitor",
    [
        np.array(holed(C, np.nan)),
        np.array(holed(C, -np.inf)),
        holed(C, None),
        pd.Series(holed(C, pd.NA), dtype="Float64"),
        pd.Series(holed(C, pd.NA), dtype=object),
        np.ma.masked_array(C, np.arange(60) == 7),
    ],
)
def test_a_missing_value_is_named_or_omitted_from_every_series(competitor):
    with pytest.raises(jm.InputError, match=r"competitor has an? \w+ value at position 7"):
        run(c=competitor)
    with warns("missing_values_omitted", count=1):
        result = run(c=competitor, nan_policy="omit")
    assert_same(result, run(*(np.delete(x, 7) for x in (B, C, Y))))
    assert result.n_omitted == 1


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(60),
        pd.date_range("2020", periods=60),
        pd.Index([f"t{i:02}" for i in range(60)]),
    ],
)
def test_pandas_objects_are_aligned_by_label(index):
    b, c, y = (pd.Series(x, index) for x in (B, C, Y))
    assert_same(run(b, c[::-1], y.sample(frac=1, random_state=0)), run())
    assert_same(run(b[::-1], c, y), run())
    with pytest.raises(jm.InputError, match="competitor has a missing value at position 0"):
        run(b, c[1:], y)
    with warns("missing_values_omitted", count=2):
        assert_same(run(b[:-1], c[1:], y, nan_policy="omit"), run(B[1:-1], C[1:-1], Y[1:-1]))


def test_labels_with_no_order_of_their_own_keep_that_of_the_benchmark():
    b, c, y = (pd.Series(x, [f"week {i}" for i in range(60)]) for x in (B, C, Y))
    assert_same(run(b, c[::-1], y), run())


def test_duplicate_labels_are_never_joined_blindly():
    b, c, y = (pd.Series(x, np.arange(60) // 2) for x in (B, C, Y))
    assert_same(run(b, c, y), run())
    with pytest.raises(jm.InputError, match="repeats the label"):
        run(b, c[::-1], y)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": C[1:]}, "benchmark has 60 rows and competitor has 59"),
        ({"b": [1], "c": [2], "y": [3]}, "at least 2 rows, got 1"),
        ({"b": np.ones((60, 2))}, r"benchmark must be one series.*\(60, 2\)"),
        ({"y": holed(Y, "n/a")}, "outcome must be numbers, got 'n/a' at position 7"),
        ({"y": Y + 0j}, "outcome must be real numbers"),
        ({"y": pd.Series(pd.date_range("2020", periods=60))}, "outcome must be real numbers"),
        ({"y": Y * 1e200}, "outcome must be under 1e100"),
        ({"b": pd.Series(B), "c": pd.Series(C)[::-1]}, "outcome has none"),
        ({"b": pd.Series(B).add_prefix("t"), "c": pd.Series(C), "y": pd.Series(Y)}, "in common"),
        ({"c": np.ones((60, 0))}, "no columns"),
        ({"time": np.ones((60, 2))}, "one label per row"),
        ({"functional": jm.Mean}, "functional must be one such as"),
        ({"functional": jm.Probability()}, "benchmark must lie between 0 and 1, got .* position"),
        ({"statistic": "max"}, 'one of "sup", "area", "combined", "scan", got'),
        ({"statistic": "area", "thresholds": [1]}, "two different thresholds"),
        ({"thresholds": []}, "non-empty"),
        ({"thresholds": [0, np.nan]}, "thresholds must be finite"),
        ({"n_resamples": 0}, "n_resamples must be a whole number"),
        ({"n_resamples": 10.5}, "n_resamples must be a whole number"),
        ({"n_resamples": 10**13}, "GB of memory"),
        ({"block_length": 0.5}, "1 or more, got 0.5"),
        ({"block_length": "optimal"}, '"auto" or a number'),
        ({"block_length": 61}, "must not exceed the 60 periods"),
        ({"horizon": 0}, "horizon must be"),
        ({"horizon": 60}, "horizon must be less than"),
        ({"key": -1}, "key must be"),
        ({"key": 1.5}, "key must be"),
        ({"contact_set": "no"}, "True or False"),
        ({"nan_policy": "drop"}, "nan_policy must be"),
        ({"indices": np.zeros((5, 59), int)}, r"shape \(n_resamples, 60\)"),
        ({"indices": np.full((5, 60), -1)}, "between 0 and 59, got -1"),
        ({"indices": np.zeros((5, 60))}, "whole numbers"),
        ({"weights": holed(np.ones(60), -1)}, "not be negative, got -1 at position 7"),
        ({"weights": holed(np.ones(60), None), "nan_policy": "omit"}, "weights must not be miss"),
        ({"weights": np.zeros(60)}, "all be zero"),
        ({"time": holed(range(60), None), "nan_policy": "omit"}, "missing label at position 7"),
        ({"time": holed(range(60), "May")}, "labels of one kind"),
        ({"time": ["2020"] * 60}, "at least 2 periods"),
        ({"time": range(59)}, "time has 59"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(jm.InputError, match=message):
        run(**arguments)


@pytest.mark.parametrize(
    ("arguments", "code", "values"),
    [
        ({"b": B[:2], "c": C[:2], "y": Y[:2]}, "few_periods", {"count": 2}),
        ({"time": np.arange(60) % 5}, "few_periods", {"count": 5}),
        (
            {"time": [f"1/1/{1950 + i}" for i in range(60)]},
            "time_labels_are_text",
            {"first": "1/1/1950"},
        ),
        ({"block_length": 40}, "blocks_too_long", {"block_length": 40}),
        ({"c": holed(C, 1e20)}, "error_dwarfs_the_rest", {"value": 1e20}),
        (
            {"b": B - 5, "c": C - 5, "functional": jm.Quantile(0.01), "indices": INDICES},
            "few_exceedances_expected",
            {"expected": pytest.approx(0.6), "n_outcomes": 60},
        ),
    ],
)
def test_doubtful_input_gets_a_warning_at_the_callers_line(arguments, code, values):
    with pytest.warns(jm.DataWarning) as caught:
        run(**arguments)
    issued = values_of([warning.message.diagnostic for warning in caught], code)
    assert len(caught) == 1
    assert {name: issued[name] for name in values} == values
    assert caught[0].filename == __file__


def test_a_quantile_with_the_wrong_sign_or_level_is_noticed():
    y, ones = np.random.default_rng(0).normal(size=250), np.ones(250)
    indices = reference.shared_resamples(250)
    with warns("quantile_coverage_off", forecast="competitor", sign_may_be_flipped=True) as issued:
        run(-1.64 * ones, 1.64 * ones, y, jm.Quantile(0.05), indices=indices)
    assert 0.9 <= values_of(issued, "quantile_coverage_off")["share_below"] < 1
    with warns("quantile_coverage_off", level=0.95, level_may_be_mirrored=True):
        run(8.36 * ones, 11.64 * ones, y + 10, jm.Quantile(0.95), indices=indices)
    mostly_zero = 1.0 * (y > 1)  # ties are no fault of the forecast
    assert run(0 * ones, 0 * ones, mostly_zero, jm.Quantile(0.05), indices=indices).pvalue == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda x: run(c=x),
        lambda x: run(block_length=x[0]),
        lambda x: run(functional=jm.Quantile(x[0])),
        lambda x: jm.murphy_curve(x, Y, jm.Mean()),
        lambda x: jm.murphy_difference(B, C, Y, jm.Mean(), thresholds=x),
        lambda x: jm.diebold_mariano(B, x, Y, jm.losses.squared),
    ],
)
def test_a_tracer_is_sent_to_the_core(call):
    with pytest.raises(jm.InputError, match=r"jm\.core"):
        jax.jit(call)(C)


def test_results_are_float64_and_frozen_and_leave_jax_as_it_was():
    result = run()
    assert result.null_distribution.dtype == np.float64
    assert jnp.zeros(1).dtype == jnp.float32
    with pytest.raises(ValueError, match="read-only"):
        result.null_distribution[0] = 0
