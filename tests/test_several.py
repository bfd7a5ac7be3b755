"""Quantile sets, ensembles and expected shortfall, as arrays."""

from itertools import pairwise

import jax
import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import integrate

import jaxmurphy as jm
from tests import reference, reference_scan
from tests.diagnostics import warns

LEVELS = np.array([0.1, 0.5, 0.9])
SETS, RISK = jm.Quantiles(LEVELS), jm.Shortfall(0.1)
B, C, Y = reference.forecasts(0)
WIDE, NARROW = B[:, None] + [-1.5, 0, 1.5], C[:, None] + [-1, 0, 1]
RNG = np.random.default_rng(1)
MEMBERS = C[:, None] + RNG.normal(size=(60, 4))
PAIRS = [np.exp(RNG.normal(size=(60, 1)) / 4) * x for x in ([-1.5, -2.5], [-1.8, -2.2])]
BLOCKS, PATTERNS = reference_scan.blocks(60, 10), reference_scan.other_patterns(10)


def test_the_losses_are_the_interval_score_and_the_crps():
    interval = scoringrules.interval_score(Y, WIDE[:, 0], WIDE[:, 2], 0.2)
    assert SETS.loss(WIDE, Y) == pytest.approx((0.1 * interval + abs(Y - WIDE[:, 1]) / 2) / 1.5)
    crps = scoringrules.crps_ensemble(Y, MEMBERS, estimator="nrg")
    assert jm.Ensemble().loss(MEMBERS, Y) == pytest.approx(crps)
    assert jm.Ensemble().loss(B, Y) == pytest.approx(abs(B - Y))
    result = jm.diebold_mariano(B, MEMBERS, Y, jm.Ensemble().loss)
    assert result.difference == pytest.approx(np.mean(abs(B - Y) - crps))


@pytest.mark.parametrize(("functional", "forecast"), [(SETS, WIDE), (jm.Ensemble(), MEMBERS)])
def test_a_curves_area_is_the_mean_score(functional, forecast):
    curve = jm.murphy_curve(forecast, Y, functional)
    assert curve.area == pytest.approx(functional.loss(forecast, Y).mean())


@pytest.mark.parametrize("statistic", ["sup", "area"])
def test_a_set_is_tested_as_its_quantiles_in_one_period(statistic):
    indices, points = reference.shared_resamples(), np.unique([*WIDE.T, *NARROW.T, Y])
    curves = [
        reference.curves(WIDE[:, i], NARROW[:, i], Y, jm.Quantile(level), indices, points=points)
        for i, level in enumerate(LEVELS)
    ]
    observed, resampled = (2 * np.mean([x[i] for x in curves], axis=0) for i in (1, 2))
    read = np.max if statistic == "sup" else lambda x: reference.positive_area(points, x)
    expected = np.sqrt(60) * np.array([read(x) for x in [observed, *resampled]])
    result = jm.dominance_test(WIDE, NARROW, Y, SETS, statistic=statistic, indices=indices)
    assert [result.statistic, *result.null_distribution] == pytest.approx(expected)


def scan(*arguments, **options):
    return jm.dominance_test(*arguments, statistic="scan", block_length=3, **options)


def test_the_scan_of_a_set_cuts_all_levels_together_and_adds_three_bands():
    evidence = scan(WIDE, NARROW, Y, SETS).evidence.tests
    cuts = np.quantile([WIDE, NARROW], np.arange(9) / 8)[np.array(reference_scan.RANGES)]
    clipped = [[SETS.loss(np.clip(x, *ends), Y).mean() for x in (WIDE, NARROW)] for ends in cuts]
    ticks = [jm.losses.tick(x, Y[:, None], LEVELS).mean(axis=0) for x in (WIDE, NARROW)]
    expected = [*(np.array(clipped) @ [1, -1]), *(2 / 3 * (ticks[0] - ticks[1]))]
    assert evidence.advantages[0] == pytest.approx(expected)
    one = scan(B, C, Y, jm.Quantiles([0.5])).evidence.tests.scores[0]
    assert one[:19] == pytest.approx(scan(B, C, Y, jm.Median()).evidence.tests.scores[0])


def test_a_verdict_names_the_levels_that_decide_it():
    signal, noise, blur = np.random.default_rng(0).normal(size=(3, 250))
    right = 9 * signal[:, None] + [-1.28, 0, 1.28]
    wrong = right + np.array([0, 0, 1.5])
    right[:, 0] -= 2 * abs(blur)
    assert "clearest on the upper levels alone" in str(scan(wrong, right, 9 * signal + noise, SETS))


def test_ensembles_of_two_sizes_differ_by_their_crps_on_every_range():
    other = MEMBERS[:, :3] + 0.3
    evidence = scan(other, MEMBERS, Y, jm.Ensemble()).evidence.tests
    for ends, found in zip(evidence.ends[0, :19], evidence.advantages[0], strict=False):
        crps = [
            scoringrules.crps_ensemble(Y, np.clip(x, *ends), estimator="nrg")
            for x in (other, MEMBERS)
        ]
        assert found == pytest.approx(np.mean(crps[0] - crps[1]))


def fz0(pair, y, level=0.1):
    v, e = pair.T
    return (y <= v) * (y - v) / (level * e) + v / e + np.log(-e) - 1


def extremal(pair, y, eta, level=0.1):
    v, e = pair.T
    return np.mean((eta <= e) * ((y <= v) * (v - y) / level - v + eta) + (eta <= y) * (y - eta))


def test_the_shortfalls_loss_and_curve_follow_their_formulas_in_both_tails():
    etas = np.r_[-1e3, np.linspace(-6, 4, 41), PAIRS[0][:5, 1], 50]
    expected = [extremal(PAIRS[0], Y, eta) for eta in etas]
    for sign, functional in (1, RISK), (-1, jm.Shortfall(0.9)):
        assert functional.loss(sign * PAIRS[0], sign * Y) == pytest.approx(fz0(PAIRS[0], Y))
        curve = jm.murphy_curve(sign * PAIRS[0], sign * Y, functional)
        assert curve(sign * etas) == pytest.approx(expected, abs=1e-9)
    gap = jm.murphy_difference(*PAIRS, Y, RISK, thresholds=etas[:42], n_resamples=199)
    assert gap.values == pytest.approx(
        np.subtract(expected, [extremal(PAIRS[1], Y, x) for x in etas])[:42]
    )


def test_fz0_differences_are_the_mixture_of_the_extremal_losses():
    first, second = (jm.murphy_curve(pair, Y, RISK) for pair in PAIRS)
    edges = [-np.inf, *np.unique([pair[:, 1] for pair in PAIRS])]
    pieces = (
        integrate.quad(lambda x: (first(x) - second(x)) / x**2, *ends)[0]
        for ends in pairwise(edges)
    )
    assert sum(pieces) == pytest.approx(np.mean(fz0(PAIRS[0], Y) - fz0(PAIRS[1], Y)))


def test_the_scan_of_a_shortfall_clips_it_alone_and_then_scans_the_quantile():
    evidence = scan(*PAIRS, Y, RISK).evidence.tests
    for ends, found in zip(evidence.ends[0, :19], evidence.advantages[0], strict=False):
        x, z = (np.column_stack([pair[:, 0], np.clip(pair[:, 1], *ends)]) for pair in PAIRS)
        assert found == pytest.approx(np.mean(fz0(x, Y) - fz0(z, Y)))
    at_risk = reference_scan.scores(
        *(x[:, 0] for x in PAIRS), Y, jm.Quantile(0.1), BLOCKS, PATTERNS
    )[1]
    assert evidence.scores[0, 19:] == pytest.approx(at_risk[:, 0])
    assert (
        scan(*(-7 * x for x in (*PAIRS, Y)), jm.Shortfall(0.9)).pvalue
        == scan(*PAIRS, Y, RISK).pvalue
    )
    assert scan(PAIRS[0], PAIRS[0], Y, RISK).pvalue == 1


@pytest.mark.parametrize(
    ("functional", "forecasts", "statistic"),
    [
        (SETS, (WIDE, NARROW), "combined"),
        (jm.Ensemble(), (B, MEMBERS), "scan"),
        (RISK, PAIRS, "scan"),
    ],
)
def test_the_core_agrees_with_the_host_for_several_competitors(
    functional, forecasts, statistic, x64
):
    rivals = np.stack([forecasts[1], 1.1 * forecasts[1]], axis=1)
    options = {"statistic": statistic, "n_resamples": 199, "block_length": 3}
    host = jm.dominance_test(forecasts[0], rivals, Y, functional, **options)
    core = jm.core.dominance_test(jax.random.key(0), forecasts[0], rivals, Y, functional, **options)
    assert core.null_distribution == pytest.approx(host.null_distribution)
    assert core.pvalue == pytest.approx(host.pvalue)


def test_the_smooth_advantage_of_a_set_is_twice_the_mean_of_its_quantiles(x64):
    def advantage(competitor, functional=SETS, benchmark=WIDE):
        return jm.core.smooth_advantage(benchmark, competitor, Y, functional, [0, 1], bandwidth=0.3)

    each = [advantage(NARROW[:, i], jm.Quantile(x), WIDE[:, i]) for i, x in enumerate(LEVELS)]
    assert advantage(NARROW) == pytest.approx(2 * np.mean(each, axis=0))
    assert np.all(jax.grad(lambda x: advantage(x).sum())(NARROW) != 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scan(WIDE, MEMBERS, Y, SETS), r"3 numbers for each case.*\(60, 4\)"),
        (lambda: SETS.loss(MEMBERS, Y), "3 numbers for each case"),
        (lambda: scan(WIDE, WIDE, Y, RISK), "2 numbers for each case"),
        (lambda: scan(WIDE, NARROW, Y, jm.Quantiles()), "have no levels"),
        (lambda: jm.Quantiles([0.5, 0.5]), "must all differ"),
        (lambda: jm.Quantiles([5, 95]), "between 0 and 1"),
        (
            lambda: scan(PAIRS[0], PAIRS[1][:, ::-1], Y, RISK),
            "competitor must .* swapped.* position 0",
        ),
        (lambda: scan(-PAIRS[0], PAIRS[1], Y, RISK), "signs may be flipped.* the level is 0.9"),
        (lambda: RISK.loss(PAIRS[0][:, ::-1], Y), "swapped"),
        (lambda: jm.dominance_test(*PAIRS, Y, RISK), "only test is the scan"),
        (lambda: scan(WIDE * np.r_[1, np.nan, 1], NARROW, Y, SETS), "missing value at position 0"),
        (
            lambda: jm.diebold_mariano(WIDE, NARROW, Y, jm.losses.squared),
            "one series for this loss",
        ),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(jm.InputError, match=message):
        call()


def test_crossing_quantiles_are_counted_and_a_row_with_a_gap_is_left_out_whole():
    crossed = pd.DataFrame(NARROW.copy())
    crossed.iloc[:4] = NARROW[:4, ::-1]
    with warns("quantiles_cross", forecast="competitor", count=4, n_cases=60):
        scan(WIDE, crossed, Y, SETS)
    crossed.iloc[:4, 1] = np.nan
    with warns("missing_values_omitted", count=4):
        found = scan(WIDE, crossed, Y, SETS, nan_policy="omit")
    assert found.statistic == scan(WIDE[4:], NARROW[4:], Y[4:], SETS).statistic
