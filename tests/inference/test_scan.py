import html
import warnings
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy.judging import scan_tests
from tests import reference, reference_scan
from tests.diagnostics import having, warns

pytestmark = pytest.mark.tolerates("quantile_coverage_off")
MEAN = jm.Mean()
B, C, Y = reference.forecasts(0)
BLOCKS, PATTERNS = reference_scan.blocks(60, 10), reference_scan.other_patterns(10)


def scan(b=B, c=C, y=Y, functional=MEAN, **options):
    return jm.dominance_test(b, c, y, functional, statistic="scan", **{"block_length": 3} | options)


def compare(table, **options):
    return jm.compare(table, "y", jm.Mean(), statistic="scan", **{"block_length": 3} | options)


def samples(functional, seed):
    rng = np.random.default_rng(seed)
    if isinstance(functional, jm.Probability):
        chance = rng.beta(1, 6, 60)
        return chance, 0.6 * chance, 1.0 * (rng.random(60) < 0.5 * chance)
    b, c, y = reference.forecasts(seed, kind=["continuous", "ties"][seed % 2])
    return b, c - 0.3 * (seed % 3), y + rng.exponential(size=60) * (seed > 2)


@pytest.mark.parametrize("functional", [*reference.FUNCTIONALS, jm.Probability()], ids=repr)
def test_with_few_blocks_the_pvalue_is_that_of_listing_every_pattern(functional):
    for seed in range(6):
        series, weights = samples(functional, seed), np.arange(60.0) % 4 if seed > 3 else None
        ranges, values = reference_scan.scores(*series, functional, BLOCKS, PATTERNS, weights)
        result, highest = scan(*series, functional, weights=weights), values.max(axis=0)
        chord = 1e-3 if isinstance(functional, jm.Huber) else 1e-9  # its slope, near the cap
        assert result.statistic == pytest.approx(highest[0], rel=chord)
        assert np.sort(result.null_distribution) == pytest.approx(np.sort(highest[1:]), abs=chord)
        assert result.pvalue == (1 + np.sum(highest[1:] >= result.statistic - 1e-9)) / 1024
        assert result.range == pytest.approx(ranges[np.argmax(values[:, 0].round(9))])


def test_more_blocks_get_the_signs_of_the_documented_keys():
    series = reference.forecasts(1, n=200)
    signs = reference_scan.drawn_signs(7, 50, 600)
    values = reference_scan.scores(*series, jm.Mean(), reference_scan.blocks(200, 50), signs)[
        1
    ].max(axis=0)
    result = scan(*series, block_length=2, n_resamples=600, key=7)
    assert result.null_distribution == pytest.approx(values[1:])
    assert "600 draws of Rademacher signs for 50 blocks" in str(result)


@pytest.mark.parametrize(
    ("options", "count"),
    [({"block_length": 1}, 30), ({"block_length": 20}, 10), ({"horizon": 12}, 7)],
)
def test_the_number_of_blocks(options, count):
    assert f"signs for {count} blocks" in str(scan(**options))


@pytest.mark.parametrize(
    ("functional", "scale"), list(zip(reference.FUNCTIONALS, [4, 2, 1, 1], strict=True)), ids=repr
)
def test_each_ranges_difference_is_the_integral_of_the_murphy_difference(functional, scale):
    evidence = scan(functional=functional).evidence.tests
    for (low, high), advantage in zip(evidence.ends[0], evidence.advantages[0], strict=True):
        points = np.unique(np.clip(reference.breakpoints(B, C, Y, functional), low, high))
        middles = (points[1:] + points[:-1]) / 2
        gap = reference.extremal(B, Y, middles, functional) - reference.extremal(
            C, Y, middles, functional
        )
        assert advantage == pytest.approx(scale * gap.mean(axis=0) @ np.diff(points))


@pytest.mark.parametrize("kind", ["continuous", "ties", "counts"])
@pytest.mark.parametrize("functional", [jm.Mean(), jm.Median()], ids=repr)
def test_a_shift_or_a_rescaling_leaves_the_pvalue(functional, kind):
    for seed in range(5):
        series = reference.forecasts(seed, kind=kind)
        expected = scan(*series, functional)
        for scale, shift in (1e-30, 0), (1e40, 0), (0.1, 0.3), (1, 1e5):
            result = scan(*(scale * series + shift), functional)
            assert result.pvalue == expected.pvalue
            assert result.range == pytest.approx(
                scale * np.array(expected.range) + shift, abs=1e-9 * scale
            )


def test_rows_of_one_period_share_a_block_and_zero_weights_count_for_nothing():
    time = np.random.default_rng(0).permutation(np.arange(60) // 2)
    values = reference_scan.scores(
        B, C, Y, jm.Mean(), reference_scan.blocks(30, 10)[time], PATTERNS
    )[1].max(axis=0)
    assert scan(time=time).pvalue == reference.pvalue(values)
    padded = scan(
        *(np.append(x, far) for x, far in ((B, 1e6), (C, -1e6), (Y, 5))),
        time=np.append(time, 0),
        weights=np.append(np.ones(60), 0),
    )
    assert padded.statistic == pytest.approx(values[0])


def test_several_competitors_are_tested_by_their_highest_score():
    table = pd.DataFrame(reference.rivals())
    each = {
        x: reference_scan.scores(*table[["c", x, "y"]].to_numpy().T, jm.Mean(), BLOCKS, PATTERNS)
        for x in "dab"
    }
    result = scan(table["c"], table[list("dab")], table["y"])
    assert result.competitor == max(each, key=lambda x: each[x][1][:, 0].max())
    assert result.pvalue == reference.pvalue(np.vstack([x[1] for x in each.values()]).max(axis=0))


@pytest.mark.parametrize(("benchmark", "cells"), [(None, 2**22), (None, 5000), ("c", 5000)])
def test_one_step_down_covers_every_group_pair_and_range(benchmark, cells, monkeypatch):
    monkeypatch.setattr(scan_tests, "CHUNK_CELLS", cells)
    tables = {seed: pd.DataFrame(reference.rivals(seed)) for seed in (0, 1)}
    table = pd.concat(x.assign(site=k) for k, x in tables.items())
    result = compare(table, groups="site", benchmark=benchmark)
    series = [
        tables[site][[b, c, "y"]].to_numpy().T
        for site, b, c in result.pairs[["site", "benchmark", "competitor"]].to_numpy()
    ]
    found = [reference_scan.scores(*x, MEAN, BLOCKS, PATTERNS) for x in series]
    jointly = [
        reference_scan.scores(*x, MEAN, BLOCKS, PATTERNS, one_way=bool(benchmark))[1]
        for x in series
    ]
    adjusted = reference_scan.step_down(np.vstack(jointly)).reshape(-1, 19)
    assert result.pairs["adjusted_pvalue"].tolist() == adjusted.min(axis=1).tolist()
    assert result.pairs["pvalue"].tolist() == [reference.pvalue(x.max(axis=0)) for _, x in found]
    best = np.array([ranges[np.argmax(values[:, 0])] for ranges, values in found])
    assert result.pairs[["low", "high"]].to_numpy() == pytest.approx(best)
    assert result.pvalue == result.pairs["adjusted_pvalue"].min()


def test_the_words_name_the_range_on_which_a_forecast_wins():
    signal, noise = np.random.default_rng(0).normal(size=(2, 250))
    table = {"y": signal + noise / 4, "a": signal + (signal > 0), "b": signal - (signal < 0)}
    result = compare(pd.DataFrame(table))
    (_, a_high), (b_low, _) = result.test(1).range, result.test(0).range
    assert a_high < 0.3
    assert b_low > -0.3
    assert f"{a_high:.4g}, and b on values " in result.verdicts["verdict"][0]
    assert f"{b_low:.4g}" in str(result.test(0))


def test_forecasts_that_are_identical_up_to_rounding_give_a_pvalue_of_one():
    assert scan(B, B).pvalue == scan(B + 1, (B + 1) * (1 - 2e-16)).pvalue == 1


def test_constant_forecasts_are_tested_on_the_range_between_them():
    result = scan(np.full(60, 5), np.zeros(60))
    assert result.pvalue < 0.005
    assert result.range == (0, 5)
    assert scan(np.zeros(60), np.full(60, 5)).pvalue == 1


@pytest.mark.tolerates("few_periods")
def test_too_few_blocks_are_named_with_the_periods_that_would_do():
    with warns("too_few_blocks", "few_periods", count=4, blocks_needed=5, periods_needed=24):
        assert scan(Y[:20] + 1, Y[:20], Y[:20], horizon=7).pvalue == 1 / 16
    assert scan(Y[:24] + 1, Y[:24], Y[:24], horizon=7).pvalue == 1 / 32
    with warns("too_few_blocks", "few_periods", count=5, blocks_needed=6, periods_needed=28):
        compare(pd.DataFrame({"y": Y, "a": B, "b": C})[:24], horizon=7)


@pytest.mark.parametrize(
    "option", [{"thresholds": [0]}, {"indices": reference.resamples(0)}, {"contact_set": True}]
)
def test_options_of_the_bootstrap_are_refused_with_the_reason(option):
    with pytest.raises(jm.InputError, match=f"the scan takes no {next(iter(option))}: it "):
        scan(**option)


def too_bold(seed):
    signal, noise = np.random.default_rng(seed).normal(size=(2, 250))
    right = signal + NormalDist().inv_cdf(0.01)
    return right, right + 0.15, signal + noise, jm.Quantile(0.01)


def test_a_forecast_that_is_too_bold_fools_the_bootstrap_with_a_warning_and_not_the_scan(recwarn):
    warnings.simplefilter("always")
    fooled = warned = scanned = 0
    for seed in range(100):
        recwarn.clear()
        pvalue = jm.dominance_test(*too_bold(seed), statistic="combined", n_resamples=199).pvalue
        fooled += pvalue <= 0.05
        warned += "advantage_rests_on_rare_losses" in [x.message.diagnostic.code for x in recwarn]
        scanned += scan(*too_bold(seed), block_length="auto").pvalue <= 0.05
    assert fooled >= warned >= 0.9 * fooled > 15
    assert scanned <= 5


@pytest.mark.parametrize("statistic", ["sup", "scan"])
def test_when_only_diebold_mariano_is_clear_the_result_points_to_the_scan(statistic):
    signal, noise, blur = np.random.default_rng(3).normal(size=(3, 250))
    table = pd.DataFrame({"y": 40 * signal + noise, "a": 40 * signal + blur, "b": 40 * signal})
    single = jm.dominance_test(*(table[x] for x in "aby"), jm.Mean(), statistic=statistic)
    many = jm.compare(table, "y", jm.Mean(), statistic=statistic)
    assert many.pairs["dm_pvalue"][0] < 1e-4
    assert (single.pvalue > 0.05) == (statistic == "sup")
    hints = having(many, "broad_advantage_missed")
    assert len(hints) == (statistic == "sup")
    for hint in hints:
        assert hint.text in str(many)
        assert hint.text in html.unescape(many._repr_html_())
        assert hint.text in many.to_dict()["notes"]
    of_single = [hint.text for hint in single.evidence.hints([])]
    assert len(of_single) == (statistic == "sup")
    assert all(text in str(single) for text in of_single)
