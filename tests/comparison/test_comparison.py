import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import optimal_block_length
from scipy.signal import lfilter

import jaxmurphy as jm
from jaxmurphy._utils import parallel
from tests import reference
from tests.diagnostics import warns

INDICES = reference.shared_resamples()
B, C, Y = reference.forecasts(0)
TABLE = pd.DataFrame({"y": Y, "b": B, "c": C, "sharp": (C + 2 * Y) / 3})
RIVALS = pd.DataFrame(reference.rivals())
pytestmark = pytest.mark.tolerates("quantile_coverage_off")


def run(table=TABLE, functional=None, **options):
    return jm.compare(table, "y", functional or jm.Mean(), **{"indices": INDICES} | options)


def brute_force(pairs, table=TABLE):
    return np.array(
        [
            reference.statistics(*table[[b, c, "y"]].to_numpy().T, jm.Mean(), INDICES)
            for b, c in zip(pairs["benchmark"], pairs["competitor"], strict=True)
        ]
    )


def unordered(pairs):
    return set(map(frozenset, zip(pairs["benchmark"], pairs["competitor"], strict=True)))


def test_every_ordered_pair_and_their_maximum_equal_brute_force():
    result = run()
    expected = brute_force(result.pairs)
    assert len(set(zip(result.pairs["benchmark"], result.pairs["competitor"], strict=True))) == 6
    np.testing.assert_allclose(result.pairs["statistic"], expected[:, 0], atol=1e-12)
    assert list(result.pairs["pvalue"]) == [reference.pvalue(values) for values in expected]
    assert result.pvalue == reference.pvalue(expected.max(0))
    assert result.pairs["dm_pvalue"][0] == jm.diebold_mariano(B, C, Y, jm.losses.squared).pvalue
    assert result.summary["mean_loss"][0] == pytest.approx(np.mean((B - Y) ** 2))
    assert result.unbeaten == ["sharp"]


def test_adjusted_pvalues_follow_the_step_down_of_romano_and_wolf():
    pairs = run().pairs
    expected = reference.adjusted_pvalues(brute_force(pairs))
    np.testing.assert_allclose(pairs["adjusted_pvalue"], expected)


def test_weaker_evidence_never_gets_a_smaller_adjusted_pvalue():
    steps_out_of_order = 0
    for seed in range(8):
        table = pd.DataFrame(reference.rivals(seed))
        pairs = run(table).pairs
        values = brute_force(pairs, table)
        np.testing.assert_allclose(pairs["adjusted_pvalue"], reference.adjusted_pvalues(values))
        steps_out_of_order += np.sum(np.diff(reference.steps(values)[1]) < 0)
    assert steps_out_of_order


def test_conclusions_follow_the_adjusted_pvalues_at_every_significance():
    pairs = run(RIVALS).pairs
    adjusted = reference.adjusted_pvalues(brute_force(pairs, RIVALS))
    assert pairs["pvalue"].min() < adjusted.min()
    for significance in {*pairs["pvalue"], *adjusted} - {1}:
        result, wins = run(RIVALS, significance=significance), pairs[adjusted <= significance]
        beaten = set(wins["benchmark"])
        assert set(result.unbeaten) == set("abcd") - beaten
        assert set(result.summary.query("beaten")["forecast"]) == beaten
        assert unordered(result.verdicts.query("significant")) == unordered(wins)
        undecided = result.verdicts["verdict"].str.contains("no evidence either way")
        assert unordered(result.verdicts[~undecided]) == unordered(wins)


def test_a_significance_that_the_resamples_cannot_reach_gets_a_warning():
    certain = pd.DataFrame({"y": np.full(60, 0.5), "far": 3.5, "near": 1.5})
    assert run(certain, significance=1 / 200).unbeaten == ["near"]
    with warns("too_few_resamples", count=199):
        assert run(certain, significance=1 / 201).unbeaten == ["far", "near"]


def test_a_benchmarks_verdicts_claim_only_the_direction_that_was_tested():
    weak, strong = run(benchmark="b", forecasts=["sharp"]), run(benchmark="sharp")
    assert (weak.unbeaten, strong.unbeaten) == ([], ["sharp"])
    assert weak.verdicts["verdict"][0].startswith("sharp is better than b")
    assert strong.verdicts["verdict"][0].startswith("no evidence that b is better than sharp")


def test_weights_reach_the_tests_and_the_mean_losses():
    weights = 1.0 + np.arange(60) % 4
    result = run(TABLE.assign(w=weights), weights="w")
    expected = reference.statistics(B, C, Y, jm.Mean(), INDICES, weights=weights)
    first = result.pairs.iloc[0]
    assert first.statistic == pytest.approx(expected[0])
    assert first.pvalue == reference.pvalue(expected)
    assert result.summary["mean_loss"][0] == pytest.approx(np.average((B - Y) ** 2, None, weights))


def test_the_block_length_is_the_mean_over_the_pairs_that_differ():
    errors = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(3, 200)))
    table = pd.DataFrame(dict(zip("abc", errors, strict=True))).assign(y=0.0)
    lengths = {
        i + j: optimal_block_length(table[i] ** 2 - table[j] ** 2)["stationary"].item()
        for i, j in ("ab", "ac", "bc")
    }
    assert run(table, indices=None).block_length == pytest.approx(np.mean([*lengths.values()]))
    against_c = run(table.assign(twin=table["c"]), benchmark="c", indices=None)
    assert against_c.block_length == pytest.approx((lengths["ac"] + lengths["bc"]) / 2)


def test_progress_counts_every_test():
    calls = []
    run(progress=lambda *counts: calls.append(counts))
    assert calls == [(done, 6) for done in range(1, 7)]


def test_a_short_group_is_named_in_a_warning():
    table = pd.concat([TABLE.assign(g="long"), TABLE[:29].assign(g="short")])
    with warns("few_periods", count=29):
        run(table, groups="g")


def test_a_miscalibrated_quantile_is_named_in_a_warning():
    with warns("quantile_coverage_off", forecast='column "c"', share_below=1):
        run(TABLE.assign(c=C + 10), jm.Quantile(0.5))


@pytest.mark.parametrize("statistic", ["sup", "combined"])
def test_one_benchmark_is_the_plain_test(statistic):
    result = run(benchmark="b", statistic=statistic)
    options = {"indices": INDICES, "statistic": statistic}
    assert list(result.pairs["competitor"]) == ["c", "sharp"]
    assert (
        result.pvalue == jm.dominance_test(B, TABLE[["c", "sharp"]], Y, jm.Mean(), **options).pvalue
    )
    single = run(benchmark="b", forecasts=["c"], statistic=statistic).pairs
    assert single["adjusted_pvalue"][0] == jm.dominance_test(B, C, Y, jm.Mean(), **options).pvalue


@pytest.mark.parametrize("statistic", ["sup", "area", "combined"])
def test_identical_forecasts_and_certain_wins_survive_the_adjustment(statistic):
    twins = run(TABLE.assign(twin=B), statistic=statistic).pairs.set_index(
        ["benchmark", "competitor"]
    )
    assert twins.loc[("b", "twin"), "adjusted_pvalue"] == 1
    assert twins.loc[("b", "sharp"), "adjusted_pvalue"] < 0.05
    constant = pd.DataFrame({"y": np.full(60, 0.5), "far": 3.5, "near": 1.5, "nearer": 0.75})
    all_rejected = run(constant, benchmark="far", statistic=statistic).pairs
    assert list(all_rejected["adjusted_pvalue"]) == [1 / 200] * 2


def test_the_four_verdicts():
    rng = np.random.default_rng(0)
    signal = rng.normal(size=250)
    table = pd.DataFrame({"y": signal + 0.2 * rng.normal(size=250), "all": signal, "same": signal})
    table = table.assign(low=np.minimum(signal, 0), high=np.maximum(signal, 0))
    result = run(table, forecasts=["low", "all", "high", "same"], indices=None)
    found = result.verdicts.set_index(["benchmark", "competitor"])["verdict"]
    assert found["low", "high"] == "low and high: each is better under some losses"
    assert found["all", "same"] == "all and same: no evidence either way"
    for pair, loser in (("low", "all"), "low"), (("all", "high"), "high"):
        assert found[pair] == (
            "all is better under some consistent losses, "
            f"with no evidence that {loser} is better under any"
        )


def test_groups_have_their_own_functionals_on_shared_periods():
    levels = [0.3, np.float32(0.3), 0.1 + 0.2] * 20 + [0.5] * 60
    table = pd.concat([TABLE, TABLE]).assign(t=[*range(60)] * 2, q=levels, place="x")
    options = {"forecasts": ["b", "c"], "groups": ["place", "q"]}
    for functional, time in (lambda q: jm.Quantile(q), "t"), (lambda _, a: jm.Quantile(a), None):
        pairs = run(table, functional, time=time, **options).pairs
        assert list(pairs["q"]) == [0.3, 0.3, 0.5, 0.5]
        for row, level in (0, 0.3), (2, 0.5):
            expected = reference.statistics(B, C, Y, jm.Quantile(level), INDICES)
            assert pairs["statistic"][row] == pytest.approx(expected[0])
            assert pairs["pvalue"][row] == reference.pvalue(expected)


def test_a_group_that_lacks_periods_is_resampled_on_all_of_them():
    table = pd.concat([TABLE.assign(g="all"), TABLE[20:].assign(g="late")]).reset_index(names="t")
    late = run(table, forecasts=["b", "c"], groups="g", time="t").pairs.iloc[2]
    weights = 1.0 * (np.arange(60) >= 20)
    expected = reference.statistics(B, C, Y, jm.Mean(), INDICES, weights=weights)
    assert (late.statistic, late.pvalue) == pytest.approx((expected[0], reference.pvalue(expected)))


@pytest.mark.tolerates("advantage_rests_on_rare_losses")
def test_scaling_keeps_a_median_from_drowning_a_tail_quantile():
    rng = np.random.default_rng(0)
    y, noise = rng.normal(size=1000), rng.normal(size=(2, 1000))
    # At the median the two swap forecasts halfway through, so neither has any advantage.
    b, c = np.append(*noise[:, :500]), np.append(*noise[::-1, :500])
    median = pd.DataFrame({"y": np.tile(y[:500], 2), "b": b, "c": c, "q": 0.5})
    tail = pd.DataFrame({"y": y, "b": -3.2, "c": -2.33 + 0.05 * noise[0], "q": 0.01})
    result = run(pd.concat([median, tail]), jm.Quantile, groups="q", indices=None)
    assert result.pairs["adjusted_pvalue"][0] < 0.05 < result.pvalue


def test_dates_row_numbers_and_interval_bounds_are_not_forecasts():
    months = pd.period_range("2000-01", periods=60, freq="M")
    table = TABLE.assign(
        when=months.to_timestamp(), stamp=months.strftime("%Y%m").astype(int), k=range(5, 65)
    ).assign(**{"name": "x", "b-hi-80": B + 1, "b-median": B, "series_id": 7})
    table = table.assign(
        empty=np.nan, holiday=Y > 0, quarter=1.5, issued=months.to_timestamp().date
    )
    assert run(table).forecasts == ["b", "c", "sharp"]
    with pytest.raises(jm.InputError, match=r'at least 2 forecasts, got "b-hi-80".*series_id'):
        run(table, jm.Quantile(0.9))


def test_bounds_of_one_kind_are_forecasts_of_a_quantile():
    table = pd.DataFrame({"y": Y, "b-hi-80": B + 1, "c-hi-80": C + 1})
    assert run(table, jm.Quantile(0.9)).forecasts == ["b-hi-80", "c-hi-80"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forecasts": ["b", "shrap"]}, 'no column "shrap". Did you mean "sharp"'),
        ({"forecasts": ["b"]}, "at least 2 forecasts"),
        ({"forecasts": ["b", "y"]}, "another role"),
        ({"table": TABLE.assign(c=[*C[:-1], "oops"])}, "c. must be numbers, got 'oops'"),
        ({"table": TABLE.set_axis(["y", "b", "b", "c"], axis=1)}, "more than one column"),
        (
            {"table": TABLE.assign(g=["a"] * 59 + [None]), "groups": "g"},
            "at position 59: .* no label",
        ),
        ({"table": TABLE.assign(pvalue=1), "groups": "pvalue"}, "rename"),
        ({"table": TABLE.assign(g=95), "groups": "g", "functional": jm.Quantile}, "for g = 95"),
        ({"table": TABLE.assign(g=1), "groups": "g", "functional": lambda a, b: 0}, "a label for"),
        ({"functional": jm.Probability()}, "between 0 and 1"),
        ({"weights": pd.Series(1.0, range(1, 61))}, "the table's index"),
        ({"table": TABLE.assign(g=range(60)), "groups": "g"}, "single row"),
        (
            {"table": TABLE.assign(g=[0, 1] * 30), "groups": "g", "weights": [0, 1] * 30},
            "all be zero.*g = 0",
        ),
        ({"significance": 5}, "Did you mean 0.05"),
    ],
)
def test_bad_tables_are_refused(options, message):
    with pytest.raises(jm.InputError, match=message):
        run(**options)


@pytest.mark.parametrize(
    "options", [{"statistic": "combined", "contact_set": True}, {"statistic": "scan"}]
)
def test_threads_and_one_sweep_for_both_directions_give_each_test_as_it_is_alone(
    options, monkeypatch
):
    monkeypatch.setattr(parallel, "SMALLEST", 1)
    table, options = (
        pd.DataFrame(reference.rivals()),
        options | {"block_length": 3, "n_resamples": 199},
    )
    result = jm.compare(table, "y", jm.Mean(), **options)
    for row in result.pairs.itertuples():
        alone = jm.dominance_test(
            table[row.benchmark], table[row.competitor], table["y"], jm.Mean(), **options
        )
        assert result.test(row.Index).null_distribution == pytest.approx(alone.null_distribution)
        assert (row.pvalue, row.threshold) == (alone.pvalue, alone.threshold)
