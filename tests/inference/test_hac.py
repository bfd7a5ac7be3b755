import numpy as np
import pytest

from jaxmurphy.judging.hac import lagged_products, newey_west


def test_no_lag_wraps_round_at_any_length():
    rng = np.random.default_rng(0)
    for n in [*range(1, 70), 639, 640, 641, 4000]:
        series = rng.normal(size=n)
        every_lag = np.correlate(series, series, "full")[n - 1 :]
        for last in 0, 1, 2, 7, 60, n - 1, n + 3:
            products = lagged_products(series, last)
            np.testing.assert_allclose(products, every_lag[: last + 1], atol=1e-9)


@pytest.mark.parametrize("n", [20, 40, 250, 1000])
def test_a_variance_is_the_same_to_the_last_bit_in_any_batch(n):
    """A study's tables must not depend on how its replications were split."""
    series = np.random.default_rng(n).standard_t(3, size=(200, n))
    together = newey_west(series, None, 0, True)
    alone = np.hstack([newey_west(row[None], None, 0, True) for row in series])
    np.testing.assert_array_equal(together, alone)
