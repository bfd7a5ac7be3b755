"""The fluctuation test of Giacomini and Rossi (2010): was one forecast better for a while?"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_one_fraction
from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.type_aliases import Axes, Key, NanPolicy, Series
from jaxmurphy.cases.containers import name_of
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.validation import check_period_count, issue_first_warnings
from jaxmurphy.errors import InputError
from jaxmurphy.inference.diebold_mariano import checked_loss_differential
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.results import ResampledTest
from jaxmurphy.judging.hac import newey_west, rolling_sums, standardise_series

FEWEST_IN_A_WINDOW = 5

# A simulated window has at most this many steps, and all the paths together about this many.
WINDOW_STEPS, ALL_STEPS = 200, 4 * 10**7


@dataclass(frozen=True, eq=False, repr=False)
class FluctuationResult(ResampledTest):
    """The result of `fluctuation_test`.

    Attributes:
        statistic: the largest absolute value of the path.
        pvalue: for the hypothesis that the expected losses are equal at all times.
        path: for each window in turn, its sum of the benchmark's loss less the competitor's, in
            standard deviations. It is positive where the competitor is better.
        periods: the label, or else the number, of each window's last period.
        window_length, n: the number of periods in a window, and in all.
        null_distribution: the statistic of each simulated path.
        benchmark, competitor: their names.
        cases, method: the data that were tested, and the options of the test.

    >>> import jaxmurphy as jm
    >>> jm.fluctuation_test([1] * 50, [1] * 50, range(50), jm.losses.squared)
    Fluctuation test, n = 50, in windows of 15 periods
    H0: the two expected losses are equal at all times
    statistic = 0, p = 1
    """

    path: np.ndarray
    periods: pd.Index
    window_length: int
    n: int
    benchmark: Hashable
    competitor: Hashable
    cases: Cases
    method: Method

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the path and its 5% critical values.

        Args:
            ax: the axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.over_time import draw_fluctuation

        return draw_fluctuation(self, ax)

    def lines(self) -> list[str]:
        """Return the lines of the repr: the test, its hypothesis and its numbers."""
        return [
            f"Fluctuation test, n = {self.n:,}, in windows of {self.window_length:,} periods",
            "H0: the two expected losses are equal at all times",
            f"statistic = {self.statistic:.4g}, p = {self.pvalue:.4g}",
        ]


def fluctuation_test(
    benchmark: Series,
    competitor: Series,
    outcome: Series,
    loss: Callable[[Any, Any], Any],
    *,
    window: float = 0.3,
    horizon: int = 1,
    lags: int | None = None,
    time: Series | None = None,
    weights: Series | None = None,
    nan_policy: NanPolicy = "raise",
    n_resamples: int = 9999,
    key: Key = 0,
) -> FluctuationResult:
    """Test whether either forecast had the lower `loss` in some window (Giacomini and Rossi, 2010).

    Args:
        benchmark, competitor: the two forecasts.
        outcome: what happened.
        loss: a function of (forecast, outcome), such as `jm.losses.squared` or a functional's.
        window: its length, as a share of the periods.
        horizon: how many periods ahead the forecasts are. There are at least `horizon - 1` lags.
        lags: of the long-run variance. By default they are chosen as in `diebold_mariano`.
        time: a label per row. Rows that share one form a period.
        weights: a non-negative weight per row.
        nan_policy: "raise", or "omit" to leave out every row with a missing or infinite value.
        n_resamples: the number of Gaussian paths for the p-value. Very long ones get fewer.
        key: a seed or a JAX key for those.

    Returns:
        The two-sided test, with its path.

    Raises:
        InputError: for bad series, or a window outside (0, 1) or of fewer than 5 periods.

    >>> import jaxmurphy as jm
    >>> y, early = np.random.default_rng(0).normal(size=400), np.arange(400) < 200
    >>> jm.fluctuation_test(early * y / 2, ~early * y / 2, y, jm.losses.squared).pvalue < 0.01
    True
    """
    require_one_fraction("window", window)
    method = Method(n_resamples=n_resamples, horizon=horizon, key=key)
    cases, differential = checked_loss_differential(
        benchmark, competitor, outcome, loss, nan_policy, time, weights, horizon, lags
    )
    n = cases.n
    length = round(window * n)
    if length < FEWEST_IN_A_WINDOW:
        raise InputError(
            f"a window of {window:g} holds {counted(length, 'period')} of the {n:,}, and it needs "
            f"at least {FEWEST_IN_A_WINDOW}."
        )
    issue_first_warnings(check_period_count(cases))
    mean, deviations = standardise_series(differential[None])
    variance_of_mean, _ = newey_west(deviations, lags, horizon - 1, prewhiten=True)
    long_run_variance = n * variance_of_mean.item()
    sums = rolling_sums(deviations[0] + mean, length)
    with np.errstate(divide="ignore", invalid="ignore"):
        path = np.where(sums == 0, 0, sums / np.sqrt(length * long_run_variance))
    statistic = float(np.abs(path).max())
    seed = int(method.generator().integers(2**63))
    null = _simulate_null_distribution(n, length, int(n_resamples), seed)
    periods = pd.RangeIndex(n) if cases.periods is None else cases.periods
    return FluctuationResult(
        statistic=statistic,
        pvalue=float((1 + np.sum(null >= statistic)) / (1 + len(null))),
        path=path,
        periods=periods[length - 1 :],
        window_length=length,
        n=n,
        null_distribution=null,
        benchmark=name_of(benchmark, "the benchmark"),
        competitor=name_of(competitor, "the competitor"),
        cases=cases,
        method=method,
    )


@lru_cache(maxsize=8)
def _simulate_null_distribution(n: int, length: int, paths: int, seed: int) -> np.ndarray:
    """Return the fluctuation statistic of paths of `n` independent standard normal differences.

    A window of `length` periods is simulated in at most `WINDOW_STEPS` steps, with a correction.
    Very long paths are fewer than was asked for, but at least 199.
    """
    window_steps = min(length, WINDOW_STEPS)
    path_steps = round(n * window_steps / length)
    paths = min(paths, max(ALL_STEPS // path_steps, 199))
    paths_at_once = max(2**20 // path_steps, 1)
    generator = np.random.default_rng(seed)
    peaks = []
    for start in range(0, paths, paths_at_once):
        steps = generator.normal(size=(min(paths_at_once, paths - start), path_steps))
        peaks.append(np.abs(rolling_sums(steps, window_steps)).max(axis=1))
    # A coarser path misses about 0.5826 of a step's standard deviation at its peak (Siegmund).
    correction = 0.5826 * (math.sqrt(2 / window_steps) - math.sqrt(2 / length))
    return np.concatenate(peaks) / math.sqrt(window_steps) + correction
