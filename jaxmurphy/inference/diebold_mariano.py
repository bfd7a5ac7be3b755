"""The Diebold–Mariano test, which compares two forecasts under one loss."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy._utils.checks import require_choice, require_count, require_flag
from jaxmurphy._utils.formatting import brief
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy._utils.type_aliases import NanPolicy, Series
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.from_arrays import cases_from_arrays
from jaxmurphy.cases.validation import few_periods, warn_of
from jaxmurphy.errors import InputError
from jaxmurphy.inference.hac import newey_west, standardised, truncated_variance
from jaxmurphy.messages.resampling_messages import hln_variance_not_positive

ALTERNATIVES = {
    "greater": "the benchmark's expected loss is no greater than the competitor's",
    "less": "the benchmark's expected loss is no less than the competitor's",
    "two-sided": "the two expected losses are equal",
}


@dataclass(frozen=True, repr=False)
class DieboldMarianoResult:
    """The result of `diebold_mariano`.

    Attributes:
        statistic, pvalue: of the test, against its `alternative`.
        difference: the benchmark's mean loss less the competitor's.
        lags: those of the long-run variance.
        n: the number of periods.
        alternative: as it was given.

    >>> import jaxmurphy as jm
    >>> jm.diebold_mariano([1] * 50, [1] * 50, range(50), jm.losses.squared)
    Diebold–Mariano test, n = 50, lags = 0
    H0: the benchmark's expected loss is no greater than the competitor's
    statistic = 0, p = 1, difference of mean losses = 0
    """

    statistic: float
    pvalue: float
    difference: float
    lags: int
    n: int
    alternative: str

    def __repr__(self) -> str:
        return (
            f"Diebold–Mariano test, n = {self.n:,}, lags = {self.lags}\n"
            f"H0: {ALTERNATIVES[self.alternative]}\n"
            f"statistic = {self.statistic:.4g}, p = {self.pvalue:.4g}, "
            f"difference of mean losses = {self.difference:.4g}"
        )


def diebold_mariano(
    benchmark: Series,
    competitor: Series,
    outcome: Series,
    loss: Callable[[Any, Any], Any],
    *,
    variance: Literal["newey-west", "hln"] = "newey-west",
    lags: int | None = None,
    horizon: int = 1,
    time: Series | None = None,
    weights: Series | None = None,
    alternative: Literal["greater", "less", "two-sided"] = "greater",
    prewhiten: bool = True,
    nan_policy: NanPolicy = "raise",
) -> DieboldMarianoResult:
    """Diebold and Mariano's test of whether two forecasts have the same expected loss.

    Equal losses in every period give a statistic of 0 and p = 1. A constant difference other than
    zero gives an infinite statistic.

    Args:
        benchmark, competitor: the two forecasts.
        outcome: what happened.
        loss: a function of (forecast, outcome), such as `jm.losses.squared` or a functional's.
        variance: "newey-west" has a normal tail, and by default prewhitens and chooses its lags as
            R's `sandwich::NeweyWest` does, but at least `horizon - 1`. "hln" has the correction and
            t tail of Harvey, Leybourne and Newbold, and by default their unit weights on `horizon -
            1` lags. Given `lags`, it has Bartlett's weights, as "newey-west" always does; and so it
            has, with a warning, if unit weights give no positive variance.
        lags: of the long-run variance, in place of those defaults.
        horizon: how many periods ahead the forecasts are.
        time: a label per row. Rows that share one form a period.
        weights: a non-negative weight per row.
        alternative: "greater" (the benchmark's loss is), "less" or "two-sided".
        prewhiten: whether "newey-west" first removes an AR(1) term. "hln" never does.
        nan_policy: "raise", or "omit" to leave out every row with a missing or infinite value.

    Returns:
        The statistic, its p-value and the difference of the mean losses.

    Raises:
        InputError: for bad series, a loss that is not one finite value per row, or `lags` or
            `horizon` that reach the number of periods.

    >>> import jaxmurphy as jm
    >>> signal, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> jm.diebold_mariano(0 * signal, signal, signal + noise, jm.losses.squared).pvalue < 0.001
    True
    """
    require_choice("variance", variance, ["newey-west", "hln"])
    require_choice("alternative", alternative, list(ALTERNATIVES))
    require_flag("prewhiten", prewhiten)
    cases, differential = loss_differential(
        benchmark, competitor, outcome, loss, nan_policy, time, weights, horizon, lags
    )
    warn_of(few_periods(cases))
    statistic, pvalue, used = of_differentials(
        differential[None], horizon, variance, lags, alternative, prewhiten
    )
    difference = float(differential.mean())
    return DieboldMarianoResult(
        statistic.item(), pvalue.item(), difference, used.item(), cases.n, alternative
    )


def loss_differential(
    benchmark: Series,
    competitor: Series,
    outcome: Series,
    loss: Callable[[Any, Any], Any],
    nan_policy: str,
    time: Series | None,
    weights: Series | None,
    horizon: int,
    lags: int | None,
) -> tuple[Cases, np.ndarray]:
    """The checked cases, and each period's loss of the benchmark less the competitor's."""
    if not callable(loss):
        raise InputError(f"loss must be a function, such as jm.losses.squared, got {brief(loss)}.")
    forecasts = {"benchmark": benchmark, "competitor": competitor}
    cases = cases_from_arrays(forecasts, outcome, True, nan_policy, time, weights)
    losses = []
    for source, forecast in list(cases.series())[:-1]:
        values = _losses(loss, source.label, forecast, cases.outcome)
        if values.shape != cases.outcome.shape:
            raise InputError(
                f"loss must return a value per row, of shape {cases.outcome.shape}, got "
                f"{values.shape}."
            )
        if (bad := ~np.isfinite(values)).any():
            of_loss = source._replace(label=f"the {source.label}'s loss")
            raise cases.error(of_loss, values, bad, "be finite")
        losses.append(values)
    require_lags("horizon", horizon, cases.n, least=1)
    if lags is not None:
        require_lags("lags", lags, cases.n, least=0)
    return cases, cases.differential(*losses)


def _losses(loss: Callable[[Any, Any], Any], name: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    try:
        return in_float64(loss, x, y)
    except (ValueError, TypeError) as error:
        if x.ndim == 1 or isinstance(error, InputError):
            raise
        raise InputError(
            f"{name} must be one series for this loss, got shape {x.shape}."
        ) from error


def require_lags(name: str, value: int, n: int, least: int) -> None:
    require_count(name, value, least)
    if value >= n:
        raise InputError(f"{name} must be less than the number of periods, {n}, got {value}.")


def of_differentials(
    differentials: np.ndarray,
    horizon: int = 1,
    variance: str = "newey-west",
    lags: int | None = None,
    alternative: str = "greater",
    prewhiten: bool = True,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The statistic, the p-value and the lags for each row of loss differences."""
    n, hln = differentials.shape[1], variance == "hln"
    mean, deviations = standardised(differentials)
    if hln and lags is None:
        spread, used = _hln_variance(deviations, horizon), np.full(len(deviations), horizon - 1)
    else:
        spread, used = newey_west(deviations, lags, horizon - 1, prewhiten and not hln)
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.where(mean == 0, 0, mean / np.sqrt(spread))
    if hln:
        statistic *= math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)

    edge = {"greater": statistic, "less": -statistic, "two-sided": abs(statistic)}[alternative]
    if hln:
        from scipy.special import stdtr  # slow to import, and seldom needed

        tail = stdtr(n - 1, -edge)
    else:
        tail = np.array([math.erfc(x / math.sqrt(2)) / 2 for x in edge])
    tail = 2 * tail if alternative == "two-sided" else tail
    return statistic, np.where(differentials.any(axis=1), tail, 1), used


def both_ways(differential: np.ndarray, horizon: int, ordered: bool) -> tuple[float, float]:
    """The p-values for the competitor and for the benchmark. Without an order, of a t test."""
    if len(differential) <= horizon:
        return math.nan, math.nan
    if not differential.any():
        return 1, 1
    if not ordered:
        return tuple(of_differentials(np.outer([1, -1], differential), variance="hln")[1])
    statistic = of_differentials(differential[None], horizon)[0].item() / math.sqrt(2)
    return math.erfc(statistic) / 2, math.erfc(-statistic) / 2


def _hln_variance(deviations: np.ndarray, horizon: int) -> np.ndarray:
    variance = truncated_variance(deviations, horizon - 1)
    if not (unusable := (variance <= 0) & deviations.any(axis=1)).any():
        return variance
    warn(hln_variance_not_positive(int(horizon)))
    return np.where(unusable, newey_west(deviations, horizon - 1, 0, False)[0], variance)
