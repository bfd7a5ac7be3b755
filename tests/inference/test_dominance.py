import jax
import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import optimal_block_length
from scipy.signal import lfilter

import jaxmurphy as jm
from tests import reference

INDICES = reference.shared_resamples()
B, C, Y = reference.forecasts(0)
pytestmark = pytest.mark.tolerates("quantile_coverage_off")


def values(result):
    return np.append(result.statistic, result.null_distribution)


@pytest.mark.parametrize("statistic", ["sup", "area"])
@pytest.mark.parametrize("functional", reference.FUNCTIONALS, ids=str)
def test_the_statistic_and_every_draw_equal_brute_force(functional, statistic):
    for seed in range(12):
        series = reference.forecasts(seed, kind=["continuous", "ties", "counts"][seed % 3])
        result = jm.dominance_test(*series, functional, indices=INDICES, statistic=statistic)
        expected = reference.statistics(*series, functional, INDICES, statistic)
        np.testing.assert_allclose(values(result), expected, atol=1e-12)
        assert result.pvalue == reference.pvalue(expected)


def test_the_combined_pvalue_calibrates_the_smaller_of_two():
    for seed in range(6):
        series = reference.forecasts(seed, kind="ties")
        parts = [reference.statistics(*series, jm.Mean(), INDICES, s) for s in ("sup", "area")]
        smaller = np.min([(v[None] >= v[:, None] - 1e-10).mean(1) for v in parts], axis=0)
        result = jm.dominance_test(*series, jm.Mean(), indices=INDICES, statistic="combined")
        assert result.pvalue == np.mean(smaller <= smaller[0])
        np.testing.assert_allclose(values(result), 1 - smaller, atol=1e-12)


def test_the_contact_set_keeps_the_lead_where_the_benchmark_is_clearly_ahead():
    functional, series = jm.Quantile(0.3), (B, C + 1.5 * (C > 0), Y)
    _, observed, resampled = reference.curves(*series, functional, INDICES)
    clear = observed < -np.sqrt(2 * np.log(np.log(60)) * (resampled**2).mean(0))
    expected = np.sqrt(60) * (resampled + observed * clear).max((1, 2))
    result = jm.dominance_test(*series, functional, indices=INDICES, contact_set=True)
    np.testing.assert_allclose(result.null_distribution, expected, atol=1e-12)
    assert expected.mean() < 0.9 * np.sqrt(60) * resampled.max((1, 2)).mean()


@pytest.mark.parametrize("functional", [jm.Expectile(0.1), jm.Quantile(0.3)], ids=str)
def test_a_grid_gives_the_maximum_over_its_points(functional):
    grid = np.array([1.0, B[0], -0.5, Y[3], C[9], 0.2])
    _, observed, resampled = reference.curves(B, C, Y, functional, INDICES, points=grid)
    result = jm.dominance_test(B, C, Y, functional, indices=INDICES, thresholds=grid)
    expected = np.sqrt(60) * np.append(observed[0].max(), resampled[:, 0].max(1))
    np.testing.assert_allclose(values(result), expected, atol=1e-12)
    assert result.threshold == grid[observed[0].argmax()]


def test_the_supremum_includes_left_limits():
    result = jm.dominance_test([3] * 36, [1] * 36, [1] * 36, jm.Mean())
    assert (result.statistic, result.threshold) == (6, 3)


@pytest.mark.parametrize("statistic", ["sup", "area"])
@pytest.mark.parametrize("functional", [jm.Mean(), jm.Expectile(0.1), jm.Quantile(0.3)], ids=str)
def test_units_do_not_change_the_pvalue(functional, statistic):
    series = reference.forecasts(2, kind="counts")
    options = {"statistic": statistic, "indices": INDICES}
    expected = jm.dominance_test(*series, functional, **options).pvalue
    for moved in series * 2.0**-50, series * 1e12, series + 1e12, series * 1e-15, series / 10:
        assert jm.dominance_test(*moved, functional, **options).pvalue == expected


def test_a_far_row_on_which_the_forecasts_agree_changes_nothing():
    def area(far):
        series = (np.append(x[1:], far) for x in (B, C, Y))
        return jm.dominance_test(*series, jm.Expectile(0.1), indices=INDICES, statistic="area")

    np.testing.assert_allclose(values(area(1e15)), values(area(0)), atol=1e-12)


@pytest.mark.parametrize("statistic", ["sup", "area", "combined"])
def test_identical_or_constant_forecasts_give_no_evidence(statistic):
    for series in (B, B, Y), np.ones((3, 60)):
        result = jm.dominance_test(*series, jm.Mean(), statistic=statistic, indices=INDICES)
        assert (result.statistic, result.pvalue) == (0, 1)
        assert np.isfinite(result.threshold)


def test_many_competitors_share_resamples_and_the_best_is_named():
    rivals = pd.DataFrame({"same": B, "good": (C + Y) / 2, "other": C})
    each = [reference.statistics(B, x.to_numpy(), Y, jm.Mean(), INDICES) for _, x in rivals.items()]
    result = jm.dominance_test(B, rivals, Y, jm.Mean(), indices=INDICES)
    np.testing.assert_allclose(values(result), np.max(each, axis=0), atol=1e-12)
    assert result.competitor == "good"
    assert "Competitor good is better under some consistent losses" in repr(result)
    assert jm.dominance_test(B, rivals.to_numpy(), Y, jm.Mean(), indices=INDICES).competitor == 1


def test_the_threshold_is_that_of_the_best_competitor():
    good = (C + Y) / 2
    points, observed, _ = reference.curves(B, good, Y, jm.Mean(), INDICES)
    result = jm.dominance_test(B, np.column_stack([B, good]), Y, jm.Mean(), indices=INDICES)
    assert result.threshold == points[observed.max(0).argmax()]


def test_the_combined_statistic_names_the_leader_of_its_more_significant_part():
    # One rival mends two large errors, for a high peak. The other gains a little in every row.
    y = np.arange(60.0)
    b = y + np.where(y < 2, 3, 1)
    rivals = pd.DataFrame({"peak": np.where(y < 2, y, b), "steady": b - 0.9 * (y >= 2)})
    for statistic, name in ("sup", "peak"), ("area", "steady"), ("combined", "steady"):
        result = jm.dominance_test(b, rivals, y, jm.Mean(), indices=INDICES, statistic=statistic)
        assert result.competitor == name


def test_the_summary_claims_a_win_only_at_five_percent():
    results = [
        jm.dominance_test(*reference.forecasts(seed), jm.Mean(), indices=INDICES)
        for seed in range(20)
    ]
    assert {result.pvalue <= 0.05 for result in results} == {True, False}
    for result in results:
        assert ("No evidence" in repr(result)) == (result.pvalue > 0.05)


@pytest.mark.parametrize("statistic", ["sup", "area"])
def test_an_unbalanced_weighted_panel_equals_brute_force(statistic):
    rng = np.random.default_rng(0)
    series = reference.forecasts(1, 200)
    panel = {"time": np.append(rng.permutation(60), rng.integers(0, 60, 140))}
    panel["weights"] = rng.integers(0, 4, 200) * 1.0
    result = jm.dominance_test(*series, jm.Mean(), indices=INDICES, statistic=statistic, **panel)
    expected = reference.statistics(*series, jm.Mean(), INDICES, statistic, **panel)
    np.testing.assert_allclose(values(result), expected, atol=1e-12)
    assert result.n == 60


def test_repeating_or_shuffling_rows_under_their_labels_gives_the_plain_result():
    plain = jm.dominance_test(B, C, Y, jm.Mean())
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(60), 4))
    dates = pd.date_range("2020-01-01", periods=60)[rows]
    panel = jm.dominance_test(B[rows], C[rows], Y[rows], jm.Mean(), time=dates)
    np.testing.assert_allclose(values(panel), values(plain), atol=1e-12)
    assert (panel.pvalue, panel.block_length) == pytest.approx((plain.pvalue, plain.block_length))


def test_the_critical_value_agrees_with_the_pvalue():
    for seed in range(20):
        result = jm.dominance_test(*reference.forecasts(seed), jm.Mean(), indices=INDICES)
        for significance in 0.01, 0.1, 0.3, 0.5:
            rejects = result.statistic > result.critical_value(significance)
            assert rejects == (result.pvalue <= significance)


def test_the_key_decides_the_answer():
    def draws(key):
        return jm.dominance_test(B, C, Y, jm.Mean(), key=key).null_distribution

    np.testing.assert_array_equal(draws(7), draws(7))
    np.testing.assert_array_equal(draws(7), draws(jax.random.key(7)))
    assert not np.array_equal(draws(7), draws(8))
    assert not np.array_equal(draws(7), draws(7 + 2**32))


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.9, -0.6])
def test_the_block_length_is_that_of_arch_above_its_floors(rho):
    for seed, n in enumerate([40, 97, 250]):
        b = 10 + lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=n))
        expected = max(optimal_block_length(b**2 - 100)["stationary"].item(), np.cbrt(n) / 2)
        for scale, horizon in (1, 1), (1e-15, 1), (1e12, 6):
            series = scale * b, np.full(n, scale * 10), np.zeros(n)
            length = jm.dominance_test(*series, jm.Mean(), horizon=horizon).block_length
            assert length == pytest.approx(max(expected, horizon))


@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.slow
def test_equal_forecasts_are_rejected_at_about_the_nominal_rate(steps):
    rng, rejected = np.random.default_rng(steps), []
    for seed in range(800):
        signal = rng.normal(size=250)
        errors = lfilter(np.ones(steps), [steps**0.5], rng.normal(size=(3, 260)))[:, 10:]
        series = signal + errors * [[0.5], [0.5], [1]]
        rejected.append(jm.dominance_test(*series, jm.Mean(), key=seed).pvalue <= 0.05)
    assert 0.03 <= np.mean(rejected) <= 0.07


def test_fifty_lengths_need_few_compilations(caplog, tracing_context):
    with jax.log_compiles(), tracing_context("nothing is compiled yet"):
        for n in range(500, 1000, 10):
            jm.dominance_test(*reference.forecasts(n, n), jm.Mean(), n_resamples=23)
    assert 1 <= sum("Finished XLA compilation" in message for message in caplog.messages) <= 8


@pytest.mark.parametrize(
    ("file", "outcome", "functional", "expected"),
    [
        ("inflation_mean", "rlz", jm.Mean(), {"michigan": 1.139660, "spf": 0.443046}),
        ("recession_probability", "recession", jm.Probability(), {"probit": 0.387753, "spf": 0}),
    ],
)
def test_real_forecasts_give_independently_computed_statistics(
    data, file, outcome, functional, expected
):
    table = pd.read_csv(data / "murphydiagram" / f"{file}.csv")
    statistics = jm.compare(table, outcome, functional).pairs.set_index("benchmark")["statistic"]
    assert statistics.to_dict() == pytest.approx(expected, abs=1e-6)


def test_one_compilation_serves_many_numbers_of_resamples_and_gives_the_same_draws(caplog):
    def draws(count):
        options = {"n_resamples": count, "block_length": 3}
        return jm.dominance_test(*reference.forecasts(0), jm.Mean(), **options).null_distribution

    most, _ = draws(1999), draws(199)
    with jax.log_compiles():
        for count in 1, 415, 416, 417, 1025:
            assert draws(count).tolist() == most[:count].tolist()
    assert "Finished XLA compilation" not in caplog.text
