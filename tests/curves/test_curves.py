import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm
from scores.plotdata import murphy_score

import jaxmurphy as jm
from tests import reference

INDICES = reference.shared_resamples()
pytestmark = pytest.mark.tolerates("quantile_coverage_off")


@pytest.mark.parametrize("kind", ["continuous", "ties"])
@pytest.mark.parametrize(
    ("functional", "options"),
    [
        (jm.Mean(), {"functional": "expectile"}),
        (jm.Expectile(0.1), {"functional": "expectile"}),
        (jm.Quantile(0.3), {"functional": "quantile"}),
        (jm.Huber(0.7, 0.75), {"functional": "huber", "huber_a": 0.75}),
    ],
)
def test_curves_equal_those_of_scores(functional, options, kind):
    x, _, y = reference.forecasts(0, kind=kind)
    curve = jm.murphy_curve(x, y, functional)
    points = np.concatenate([curve.thresholds, np.linspace(-6, 6, 41)])
    expected = murphy_score(
        xr.DataArray(x), xr.DataArray(y), list(points), alpha=functional.level, **options
    )["total"].to_numpy()
    np.testing.assert_allclose(curve(points), expected, atol=1e-13)
    np.testing.assert_allclose(curve.values, expected[:-41], atol=1e-13)
    on_grid = jm.murphy_curve(x, y, functional, thresholds=points)
    np.testing.assert_allclose(on_grid.values, expected, atol=1e-13)
    left = reference.extremal(x, y, points, functional, from_left=True).mean(0)
    np.testing.assert_allclose(on_grid.left_values, left, atol=1e-13)
    np.testing.assert_allclose(curve.left_values, left[:-41], atol=1e-13)


def test_the_area_is_the_standard_loss_on_the_papers_scale():
    x, weights, y = np.abs(reference.forecasts(1))
    error = np.abs(x - y)
    expected = {
        jm.Mean(): error**2 / 4,
        jm.Quantile(0.3): np.where(y < x, 0.7, 0.3) * error,
        jm.Huber(0.5, 1): np.where(error < 1, error**2 / 2, error - 0.5) / 2,
    }
    for functional, loss in expected.items():
        area = jm.murphy_curve(x, y, functional, weights=weights).area
        assert area == pytest.approx(np.average(loss, weights=weights))


@pytest.mark.parametrize("grid", [None, np.array([0.5, -1.0, 0.5, 0.1])])
def test_a_pointwise_band_is_the_bootstrap_standard_error(grid):
    series, functional = reference.forecasts(2), jm.Expectile(0.1)
    gap = jm.murphy_difference(
        *series, functional, band="pointwise", confidence=0.9, indices=INDICES, thresholds=grid
    )
    _, observed, resampled = reference.curves(*series, functional, INDICES, points=gap.thresholds)
    margin = norm.ppf(0.95) * np.sqrt((resampled**2).mean(0))
    np.testing.assert_allclose(gap.values, observed[0], atol=1e-13)
    np.testing.assert_allclose(gap.upper, (observed + margin)[0], atol=1e-13)
    if grid is None:
        np.testing.assert_allclose(gap.left_lower, (observed - margin)[1], atol=1e-13)
    else:
        np.testing.assert_array_equal(gap.thresholds, grid)


def test_a_uniform_band_holds_its_share_of_whole_resampled_curves_and_narrows_in_the_tails():
    series, functional = reference.forecasts(3), jm.Expectile(0.1)
    gap = jm.murphy_difference(*series, functional, indices=INDICES)
    resampled = reference.curves(*series, functional, INDICES, points=gap.thresholds)[2]
    margin = np.stack([gap.upper - gap.values, gap.left_upper - gap.left_values])
    assert (np.abs(resampled) <= margin + 1e-12).all((1, 2)).sum() == 190
    assert 0 < margin[0, 0] < margin.max() / 2


@pytest.mark.parametrize(("block_length", "variance_kept"), [(5, 1 - 9 / 60), (20, 0.5)])
def test_a_band_is_widened_by_the_variance_that_blocks_lose_up_to_half(block_length, variance_kept):
    series = reference.forecasts(3)
    gap = jm.murphy_difference(*series, jm.Mean(), confidence=0.9, block_length=block_length, key=5)
    indices = reference.drawn_resamples(5, block_length, 1999)
    resampled = reference.curves(*series, jm.Mean(), indices, points=gap.thresholds)[2]
    deviation = np.sqrt((resampled**2).mean(0))
    shape = deviation + 0.6 * deviation.max()
    distances = np.sort((np.abs(resampled) / shape).max((1, 2)))
    margin = distances[1799] * shape / np.sqrt(variance_kept)
    np.testing.assert_allclose(gap.upper - gap.values, margin[0])
    np.testing.assert_allclose(gap.left_values - gap.left_lower, margin[1])


def test_the_horizon_is_a_floor_for_a_bands_blocks():
    assert jm.murphy_difference(*reference.forecasts(0), jm.Mean(), horizon=9).block_length == 9


def test_the_difference_of_a_weighted_panel_equals_brute_force():
    series, functional = reference.forecasts(4, 120), jm.Expectile(0.1)
    panel = {"time": np.arange(120) % 60, "weights": 1.0 + np.arange(120) % 7}
    gap = jm.murphy_difference(*series, functional, band="pointwise", indices=INDICES, **panel)
    points = gap.thresholds
    _, observed, resampled = reference.curves(*series, functional, INDICES, points=points, **panel)
    margin = norm.ppf(0.975) * np.sqrt((resampled**2).mean(0))
    np.testing.assert_allclose(gap.lower, (observed - margin)[0], atol=1e-13)


def test_a_range_ends_between_thresholds_where_the_band_crosses_zero():
    # Each errs in half of the rows, so from 1 to 5 the difference is ((θ − 1) − (5 − θ)) / 4.
    b, c, y = np.tile([[5.0, 5], [1, 1], [1, 5]], 30)
    indices = np.tile(np.arange(60), (len(INDICES), 1))  # the sample itself: a band of no width
    gap = jm.murphy_difference(b, c, y, jm.Expectile(0.5), band="pointwise", indices=indices)
    assert list(gap.ranges["better"]) == ["benchmark", "competitor"]
    np.testing.assert_allclose(gap.ranges[["start", "stop"]], [[1, 3], [3, 5]])
    assert "competitor: better from 3 to 5" in repr(gap)


def test_a_mixture_of_the_curve_is_the_mean_of_that_loss():
    x, _, y = reference.forecasts(0)
    power = ((y < x) - 0.3) * (x**3 - y**3)
    quantile = jm.murphy_curve(x, y, jm.Quantile(0.3))
    assert quantile.mixture(lambda t: t**3) == pytest.approx(power.mean())
    bregman = np.where(y < x, 0.9, 0.1) * (y**4 - x**4 - 4 * x**3 * (y - x))
    expectile = jm.murphy_curve(x, y, jm.Expectile(0.1))
    assert expectile.mixture(lambda t: t**4) == pytest.approx(bregman.mean())
    with pytest.raises(jm.InputError, match="generator must be defined"):
        quantile.mixture(np.log)


def test_ranges_are_where_the_band_excludes_zero():
    rng = np.random.default_rng(0)
    signal = rng.normal(size=250)
    y = signal + 0.3 * rng.normal(size=250)
    # The benchmark knows only high values, and the competitor only low ones.
    gap = jm.murphy_difference(np.maximum(signal, 0), np.minimum(signal, 0), y, jm.Mean())
    assert list(gap.ranges["better"].drop_duplicates()) == ["competitor", "benchmark"]
    for better, shown in ("competitor", gap.lower > 0), ("benchmark", gap.upper < 0):
        ranges = gap.ranges[gap.ranges["better"] == better]
        points = gap.thresholds[:, None]
        inside = (ranges["start"].to_numpy() <= points) & (points < ranges["stop"].to_numpy())
        np.testing.assert_array_equal(inside.any(1), shown)


def test_identical_forecasts_have_a_flat_difference():
    b, _, y = reference.forecasts(0)
    gap = jm.murphy_difference(b, b, y, jm.Expectile(0.1), indices=INDICES)
    assert not gap.to_frame()[["value", "lower", "upper"]].any(axis=None)
    assert gap.ranges.empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": "wide"}, "band must be one of"),
        ({"confidence": 95}, "Did you mean 0.95"),
        ({"confidence": 0.9999}, "too few"),
    ],
)
def test_senseless_band_options_are_refused(options, message):
    with pytest.raises(jm.InputError, match=message):
        jm.murphy_difference(*reference.forecasts(0), jm.Mean(), **options)
