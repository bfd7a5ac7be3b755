"""The loss profile, in JAX and on the host, against plain integrals and a plain jackknife."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxmurphy as jm
from jaxmurphy.core import sums
from jaxmurphy.summing import sum_ranges
from tests import reference
from tests.diagnostics import warns

B, C, Y = reference.forecasts(0)
CUTS, LEVELS = [-0.7, 0.1, 0.9], np.array([0.1, 0.5, 0.8])
SETS = [x[:, None] + width * stats.norm.ppf(LEVELS) for x, width in ((B, 0.5), (C, 1))]
RISKS = [np.c_[x / 4 - 1, x / 4 - 1.6] for x in (B, C)]
CHANCES = [stats.norm.cdf(B), stats.norm.cdf(C), 1.0 * (Y > 0)]


def of_point(functional):
    return lambda x, y, theta: reference.extremal(x[:, None], y[:, None], theta, functional)


def of_quantiles(x, y, theta):
    return sum(of_point(jm.Quantile(a))(x[:, k], y, theta) for k, a in enumerate(LEVELS))


def of_members(x, y, theta):
    return ((x[:, :, None] <= theta).mean(axis=1) - (y[:, None] <= theta)) ** 2


POINTS = [jm.Mean(), jm.Median(), jm.Quantile(0.45), jm.Expectile(0.8)]
DESIGNS = [(f, [B, C, Y], CUTS, of_point(f)) for f in POINTS] + [
    (jm.Probability(), CHANCES, [0.3, 0.6], of_point(jm.Mean())),
    (jm.Quantiles(LEVELS), [*SETS, Y], CUTS, of_quantiles),
    (jm.Ensemble(), [*SETS, Y], CUTS, of_members),
]
EVERY = [design[:3] for design in DESIGNS] + [
    (jm.Huber(0.4, 0.7), [B, C, Y], CUTS),
    (jm.Shortfall(0.2), [*RISKS, Y], [-1.8, -1.5]),
]


def integrals(elementary, cuts, reach=7):
    ends = [-reach, *cuts, reach]
    middles = (np.arange(4000) + 0.5) / 4000
    spans = zip(ends, np.diff(ends), strict=False)
    return np.array([width * elementary(low + width * middles).mean() for low, width in spans])


@pytest.mark.parametrize(("functional", "series", "cuts", "elementary"), DESIGNS)
def test_a_part_is_the_murphy_curves_integral_over_its_range(functional, series, cuts, elementary):
    first, second = (integrals(partial(elementary, x, series[2]), cuts) for x in series[:2])
    table = jm.loss_profile(*series, functional, cuts=cuts, block_length=2).table
    assert table["ratio"].tolist() == pytest.approx(second / first, rel=2e-3)
    assert table["share"].tolist() == pytest.approx(first / first.sum(), rel=2e-3)
    assert table["high"].tolist() == [*cuts, np.inf]


def test_a_shortfalls_parts_are_its_elementary_scores_weighted_as_in_fz0():
    def weighted(pair, theta):
        (risk, shortfall), y = pair.T[..., None], Y[:, None]
        score = (theta <= shortfall) * ((y <= risk) * (risk - y) / 0.2 - risk + theta)
        return score / theta**2

    def gap(theta):
        return weighted(RISKS[1], theta) - weighted(RISKS[0], theta)

    result = jm.loss_profile(*RISKS, Y, jm.Shortfall(0.2), cuts=[-1.8, -1.5], block_length=2)
    middle = integrals(gap, [-1.8, -1.5], 1.8)[1]
    assert result.table["difference"][1] == pytest.approx(middle, rel=2e-3)
    assert result.table[["ratio", "share"]].isna().all(axis=None)
    assert "less that of" in str(result)


@pytest.mark.parametrize(("functional", "series", "cuts"), EVERY)
def test_the_parts_add_up_and_jax_agrees_with_the_host(functional, series, cuts, x64):
    host = jm.loss_profile(*series, functional, cuts=cuts, block_length=2)
    first, second = (np.mean(functional.loss(x, series[2])) for x in series[:2])
    assert host.table["difference"].sum() == pytest.approx(second - first)
    assert host.difference == pytest.approx(second - first)
    found = jm.core.loss_profile(*series, functional, cuts=cuts, block_length=2)
    reach = stats.t.ppf(0.975, host.n_blocks - 1)
    assert host.n_blocks == 15
    assert np.asarray(found.difference) == pytest.approx(host.table["difference"])
    high = np.asarray(found.ratio * jnp.exp(reach * found.standard_error))
    assert high == pytest.approx(host.table["ratio_high"], nan_ok=True)


def jackknife(own, other, blocks, unseen=0, ordered=True):
    labels = np.unique(blocks)
    without = np.log([own[blocks != k].sum() / other[blocks != k].sum() for k in labels])
    centred, count = without - without.mean(), len(labels)
    squares = centred @ centred + ordered * max(centred[1:] @ centred[:-1], 0)
    reach = stats.t.ppf(0.975, count - 1) * np.sqrt((count - 1) / count * squares + unseen)
    return pytest.approx(own.sum() / other.sum() * np.exp([-reach, reach]))


@pytest.mark.parametrize("seed", range(4))
def test_the_interval_is_a_jackknife_of_the_log_ratio_over_blocks(seed):
    b, c, y = reference.forecasts(seed)
    own, other, rows = (c - y) ** 2, (b - y) ** 2, np.arange(60)
    profile = partial(jm.loss_profile, b, c, y, jm.Mean())
    assert profile(block_length=2).interval == jackknife(own, other, rows // 4)
    weights, time = np.exp(b), rows % 20
    found = profile(block_length=1, weights=weights, time=time)
    assert found.interval == jackknife(weights * own, weights * other, time // 2)
    found = profile(cluster=[f"shop {row % 7}" for row in rows])
    assert found.interval == jackknife(own, other, rows % 7, ordered=False)


def test_a_bold_quantile_gets_the_variance_that_calibration_implies():
    bold, safe = C - 3, C - 3.5
    assert (bold < Y).all()
    own, other = 0.01 * (Y - bold), 0.01 * (Y - safe)
    unseen = (0.01 * 0.99 * 60 * 0.5**2 - np.sum((own - other) ** 2)) / (own.sum() * other.sum())
    with warns("few_exceedances_expected"):
        found = jm.loss_profile(safe, bold, Y, jm.Quantile(0.01), block_length=2)
    assert found.interval == jackknife(own, other, np.arange(60) // 4, unseen)
    assert found.ratio < 1 < found.interval[1]


@pytest.mark.parametrize("design", [0, 5])
def test_the_chunks_size_changes_nothing(design, monkeypatch):
    functional, series, _ = EVERY[design]
    whole = jm.loss_profile(*series, functional, weights=np.exp(B), block_length=2)
    monkeypatch.setattr(sum_ranges, "WORTH_COMPILING", 0)
    monkeypatch.setattr(sums, "CHUNK", 47)
    in_chunks = jm.loss_profile(*series, functional, weights=np.exp(B), block_length=2)
    pd.testing.assert_frame_equal(in_chunks.table, whole.table, rtol=1e-9)


def test_it_is_vmapped_and_differentiated_in_float32():
    def ratios(shift, b, c, y):
        return jm.core.loss_profile(b, c + shift, y, jm.Mean(), block_length=2, cuts=CUTS).ratio

    def on_host(shift):
        return jm.loss_profile(B, C + shift, Y, jm.Mean(), cuts=CUTS).table["ratio"].to_numpy()

    series = [jnp.asarray(x, jnp.float32) for x in (B, C, Y)]
    found = jax.jit(jax.vmap(ratios, (0, None, None, None)))(jnp.array([0, 0.3]), *series)
    assert found.dtype == jnp.float32
    assert np.asarray(found) == pytest.approx(np.array([on_host(0), on_host(0.3)]), rel=1e-4)
    slope = np.asarray(jax.jacrev(ratios)(0.0, *series))
    assert slope == pytest.approx((on_host(1e-6) - on_host(-1e-6)) / 2e-6, rel=1e-3)


def test_float32_holds_where_squared_losses_would_overflow_and_errors_have_gradients():
    def error(c):
        found = jm.core.loss_profile(huge[0], c, huge[2], jm.Median(), block_length=2)
        return found.standard_error.sum(), found

    huge = [jnp.asarray(1e22 * x, jnp.float32) for x in (B, C, Y)]
    slope, found = jax.grad(error, has_aux=True)(huge[1])
    host = jm.loss_profile(B, C, Y, jm.Median(), block_length=2).table
    assert np.asarray(found.ratio) == pytest.approx(host["ratio"], rel=1e-3)
    assert np.isfinite(found.standard_error).all()
    assert np.isfinite(slope).all()


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_it_lowers_for_accelerators_under_strict_promotion(platform):
    series = [jax.ShapeDtypeStruct((5000,), np.float32)] * 3
    function = partial(jm.core.loss_profile, functional=jm.Quantile(0.1), block_length=20)
    with jax.numpy_dtype_promotion("strict"):
        exported = jax.export.export(jax.jit(function), platforms=[platform])(*series)
    assert exported.out_avals[0].shape == (8,)
    assert "f64" not in exported.mlir_module()


def test_a_value_that_is_not_finite_makes_every_output_nan():
    found = jm.core.loss_profile(B, C, np.r_[np.nan, Y[1:]], jm.Mean(), block_length=2, cuts=CUTS)
    assert all(np.isnan(x).all() for x in found)


@pytest.mark.parametrize("call", [jm.loss_profile, jm.core.loss_profile])
@pytest.mark.parametrize(
    ("cuts", "message"),
    [([1, 0], "increasing order, got 0 after 1"), ([1, 1], "increasing"), ([0, np.nan], "cuts")],
)
def test_cuts_must_increase(call, cuts, message):
    with pytest.raises(jm.InputError, match=message):
        call(B, C, Y, jm.Mean(), cuts=cuts, block_length=2)


def test_a_benchmark_with_no_loss_gives_a_difference_and_no_ratio():
    result = jm.loss_profile(Y, C, Y, jm.Mean())
    assert np.isnan([result.ratio, *result.interval]).all()
    assert result.table[["ratio", "ratio_high", "share"]].isna().all(axis=None)
    assert result.difference == pytest.approx(np.mean((C - Y) ** 2))
    assert result.difference_interval[0] > 0


def test_twins_constants_and_ties_get_sensible_tables():
    twins = jm.loss_profile(C, C, Y, jm.Mean())
    assert (twins.ratio, twins.interval, twins.everywhere) == (1, (1, 1), "")
    constants = jm.loss_profile(0 * Y, 0 * Y + 1, Y, jm.Mean()).table
    assert len(constants) <= 2
    assert constants["share"].sum() == pytest.approx(1)
    tied = jm.loss_profile(np.maximum(B, 0).round(), np.maximum(C, 0).round(), Y, jm.Median()).table
    assert (tied["low"] < tied["high"]).all()
    assert len(tied) < 5


@pytest.mark.tolerates("few_periods", "few_exceedances_expected")
def test_under_three_blocks_give_no_interval():
    found = [jm.loss_profile(B, C, Y, jm.Mean(), cluster=np.arange(60) % k) for k in (2, 3)]
    assert [np.isnan(x.interval[0]) for x in found] == [True, False]
    assert "There is no interval" in str(found[0])
    assert "only 3 independent blocks" in str(found[1])


def test_everywhere_takes_every_range_in_which_the_two_differ():
    known, more, noise = np.random.default_rng(1).normal(size=(3, 3000))
    informed, y = known + more, known + more + noise
    assert jm.loss_profile(known, informed, y, jm.Mean()).everywhere == "better"
    assert jm.loss_profile(informed, known, y, jm.Mean()).everywhere == "worse"
    capped = jm.loss_profile(
        known + 0.7 * more, np.minimum(informed, 1.2), y, jm.Mean(), cuts=[1.2]
    )
    assert capped.table["ratio_high"][0] < 1 < capped.table["ratio_low"][1]
    assert capped.everywhere == ""
    above = jm.loss_profile(np.minimum(informed, 0), informed, y, jm.Mean(), cuts=[0, 1])
    assert above.everywhere == "better"
    assert "in all 2 ranges in which they differ" in " ".join(str(above).split())
