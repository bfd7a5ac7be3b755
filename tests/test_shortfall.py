"""Each sign in the shortfall, for returns in their lower tail and for losses in their upper one."""

import numpy as np
import pytest

import jaxmurphy as jm
from jaxmurphy.functionals.aim_checks import aim_warnings

# The sign that turns losses into the outcomes, and the functional for those.
TAILS = pytest.mark.parametrize(
    ("sign", "risk"), [(-1, jm.Shortfall(0.1)), (1, jm.Shortfall(0.9))], ids=["lower", "upper"]
)
RNG = np.random.default_rng(0)
LOSSES = RNG.normal(size=60)
PAIRS = [np.exp(RNG.normal(size=(60, 1)) / 4) * x for x in ([1.5, 2.5], [1.8, 2.2])]


def fz0(pair, loss):
    """Patton, Ziegel and Chen's formula at level 0.1, on the returns that these losses are."""
    (v, e), y = -np.transpose(pair), -loss
    return (y <= v) * (y - v) / (0.1 * e) + v / e + np.log(-e) - 1


@TAILS
def test_the_loss_is_least_at_the_quantile_and_the_mean_beyond_it(sign, risk):
    losses = np.arange(1.0, 21)  # the worst tenth are 19 and 20
    pairs = np.array([[18.5, 19.5], [17, 19.5], [19.4, 19.5], [18.5, 19], [18.5, 20]])
    right, *wrong = (risk.loss(sign * pair, sign * losses).mean() for pair in pairs)
    assert right == pytest.approx(np.log(19.5))
    assert right < min(wrong)


@TAILS
@pytest.mark.parametrize(
    ("first", "second", "calm", "hit"),
    [([1, 2], [1.5, 3], 1, 2), ([2, 2.1], [4, 5], 2, 3 * 1.15), ([-1, 2], [-0.5, 3], -1, 2)],
    ids=["to the bolder shortfall", "15% past the mean value at risk", "from a gain at risk"],
)
def test_the_scan_expects_the_spread_of_an_outcome_that_is_calm_or_reaches_the_tail(
    sign, risk, first, second, calm, hit
):
    outcomes = np.array([calm] * 9 + [hit])
    expected = np.sqrt(3 * np.var(fz0(first, outcomes) - fz0(second, outcomes)))
    x, z = sign * np.array([[first, second], [second, first]], float)
    scanned = risk.aspects(x, z, np.zeros(2))[0].functional
    assert scanned.spread(x, z, [x, z]) == pytest.approx([expected] * 2)


def test_the_scan_of_losses_mirrors_that_of_returns_on_every_range():
    lower, upper = (
        jm.dominance_test(
            *(sign * x for x in (*PAIRS, LOSSES)), risk, statistic="scan", block_length=3
        ).evidence.tests.scores.reshape(2, -1)
        for sign, risk in TAILS.args[1]
    )
    assert np.sort(upper) == pytest.approx(np.sort(lower))


@TAILS
@pytest.mark.parametrize("offset", [0, 1000])
def test_the_curve_follows_its_formula_out_past_the_furthest_value(sign, risk, offset):
    pair, losses = PAIRS[0] + offset, LOSSES + offset
    limits = offset + np.r_[np.linspace(-4, 6, 101), PAIRS[0].max() + 1e-3]
    (v, e), y, eta = -pair.T, -losses, -limits[:, None]
    expected = (eta <= e) * ((y <= v) * (v - y) / 0.1 - v + eta) + (eta <= y) * (y - eta)
    curve = jm.murphy_curve(sign * pair, sign * losses, risk)
    assert curve(sign * limits) == pytest.approx(expected.mean(axis=1), abs=1e-8)


@TAILS
def test_an_exceedance_passes_the_value_at_risk_towards_the_tail(sign, risk):
    losses = np.array([-4, 0, 1, 1.5, 4])
    found = risk.coverage(sign * np.tile([1.0, 2.0], (5, 1)), sign * losses)
    assert found["exceedances"].tolist() == [False, False, False, True, True]


@TAILS
def test_only_a_value_at_risk_that_is_passed_far_too_often_is_doubted(sign, risk):
    losses = np.linspace(-1, 9, 60)  # a tenth of them lie above 8
    right, bold = (sign * np.tile([x, 8.5], (60, 1)) for x in (8, 1))
    forecasts = {"right": right, "bold": bold}
    (doubt,) = aim_warnings(risk, forecasts, sign * losses)
    assert (doubt.code, doubt.values["forecast"]) == ("quantile_coverage_off", "bold")
    assert (doubt.values["is_value_at_risk"], doubt.values["level"]) == (True, risk.level)
    assert risk.doubts(forecasts, sign * losses) == [doubt.text]


@pytest.mark.parametrize(
    ("level", "forecast", "message"),
    [
        (0.1, [1, 2], r"a negative shortfall .* for losses, the level is 0.9"),
        (0.9, [-1, -2], r"a positive shortfall .* for returns, the level is 0.1"),
        (0.1, [-2, -1], "at or below its value at risk"),
        (0.9, [2, 1], "at or above its value at risk"),
    ],
)
def test_a_refusal_says_which_way_the_forecast_should_point(level, forecast, message):
    with pytest.raises(jm.InputError, match=message):
        jm.Shortfall(level).loss(forecast, 0)
