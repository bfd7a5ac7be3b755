"""The Diebold–Mariano test, which compares two forecasts under one loss."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy._utils.checks import require_choice, require_count, require_flag
from jaxmurphy._utils.formatting import short_repr
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy._utils.type_aliases import NanPolicy, Series
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.from_arrays import cases_from_arrays
from jaxmurphy.cases.validation import check_period_count, issue_first_warnings
from jaxmurphy.errors import InputError
from jaxmurphy.judging.hac import newey_west, standardise_series, truncated_variance
from jaxmurphy.messages.resampling_messages import hln_variance_not_positive

# For each value of `alternative`, the null hypothesis in words.
NULL_HYPOTHESES = {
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
            f"H0: {NULL_HYPOTHESES[self.alternative]}\n"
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
    require_choice("alternative", alternative, list(NULL_HYPOTHESES))
    require_flag("prewhiten", prewhiten)
    cases, differential = checked_loss_differential(
        benchmark, competitor, outcome, loss, nan_policy, time, weights, horizon, lags
    )
    issue_first_warnings(check_period_count(cases))
    tests = run_diebold_mariano(differential[None], horizon, variance, lags, alternative, prewhiten)
    return DieboldMarianoResult(
        statistic=tests.statistic.item(),
        pvalue=tests.pvalue.item(),
        difference=float(differential.mean()),
        lags=tests.lags.item(),
        n=cases.n,
        alternative=alternative,
    )


def checked_loss_differential(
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
    """Return the checked cases, and each period's loss of the benchmark less the competitor's.

    Raise for bad series, a loss that is not one finite value per row, or a `horizon` or `lags` that
    reach the number of periods.
    """
    if not callable(loss):
        raise InputError(
            f"loss must be a function, such as jm.losses.squared, got {short_repr(loss)}."
        )
    forecasts = {"benchmark": benchmark, "competitor": competitor}
    cases = cases_from_arrays(forecasts, outcome, True, nan_policy, time, weights)
    losses = []
    for source, forecast in list(cases.series())[:-1]:  # the last series is the outcome
        values = _apply_loss(loss, source.label, forecast, cases.outcome)
        if values.shape != cases.outcome.shape:
            raise InputError(
                f"loss must return a value per row, of shape {cases.outcome.shape}, got "
                f"{values.shape}."
            )
        is_not_finite = ~np.isfinite(values)
        if is_not_finite.any():
            loss_source = source._replace(label=f"the {source.label}'s loss")
            raise cases.error(loss_source, values, is_not_finite, "be finite")
        losses.append(values)
    require_lags("horizon", horizon, cases.n, least=1)
    if lags is not None:
        require_lags("lags", lags, cases.n, least=0)
    return cases, cases.differential(*losses)


def _apply_loss(
    loss: Callable[[Any, Any], Any], name: str, forecast: np.ndarray, outcome: np.ndarray
) -> np.ndarray:
    """Call a user's loss in float64. If it fails on a forecast of several columns, say so."""
    try:
        return in_float64(loss, forecast, outcome)
    except (ValueError, TypeError) as error:
        if forecast.ndim == 1 or isinstance(error, InputError):
            raise
        raise InputError(
            f"{name} must be one series for this loss, got shape {forecast.shape}."
        ) from error


def require_lags(name: str, value: int, n: int, least: int) -> None:
    """Raise unless the option `name` is a whole number, at least `least` and less than `n`."""
    require_count(name, value, least)
    if value >= n:
        raise InputError(f"{name} must be less than the number of periods, {n}, got {value}.")


class DieboldMarianoArrays(NamedTuple):
    """The Diebold–Mariano tests of several loss differentials, with a value for each."""

    statistic: np.ndarray
    pvalue: np.ndarray
    lags: np.ndarray


def run_diebold_mariano(
    differentials: np.ndarray,
    horizon: int = 1,
    variance: str = "newey-west",
    lags: int | None = None,
    alternative: str = "greater",
    prewhiten: bool = True,
) -> DieboldMarianoArrays:
    """Test each row of loss differences for a mean of zero. The options are `diebold_mariano`'s.

    A row of zeros gets a statistic of 0 and a p-value of 1.
    """
    rows, n = differentials.shape
    is_hln = variance == "hln"
    mean, deviations = standardise_series(differentials)
    if is_hln and lags is None:
        variance_of_mean = _hln_variance(deviations, horizon)
        lags_used = np.full(rows, horizon - 1)
    else:
        prewhiten = prewhiten and not is_hln
        variance_of_mean, lags_used = newey_west(deviations, lags, horizon - 1, prewhiten)
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.where(mean == 0, 0, mean / np.sqrt(variance_of_mean))
    if is_hln:  # the small-sample correction of Harvey, Leybourne and Newbold
        statistic *= math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    pvalue = _tail_probability(statistic, alternative, n - 1 if is_hln else None)
    pvalue = np.where(differentials.any(axis=1), pvalue, 1)
    return DieboldMarianoArrays(statistic, pvalue, lags_used)


def _tail_probability(
    statistic: np.ndarray, alternative: str, degrees_of_freedom: int | None
) -> np.ndarray:
    """Return each statistic's p-value under Student's t, or under the normal distribution.

    The normal is used if `degrees_of_freedom` is None. `alternative` says which tail counts.
    """
    directed = {"greater": statistic, "less": -statistic, "two-sided": abs(statistic)}[alternative]
    if degrees_of_freedom is None:
        upper_tail = np.array([math.erfc(x / math.sqrt(2)) / 2 for x in directed])
    else:
        from scipy.special import stdtr  # slow to import, and seldom needed

        upper_tail = stdtr(degrees_of_freedom, -directed)
    return 2 * upper_tail if alternative == "two-sided" else upper_tail


def pvalues_in_both_directions(
    differential: np.ndarray, horizon: int, ordered: bool
) -> tuple[float, float]:
    """Return the Diebold–Mariano p-values that the competitor is better, and that the benchmark is.

    If the values are not `ordered` in time, as those of clusters are not, it is a plain t test.
    Both p-values are NaN if there are no more values than the horizon, and 1 if all are zero.
    """
    if len(differential) <= horizon:
        return math.nan, math.nan
    if not differential.any():
        return 1, 1
    if not ordered:
        return tuple(run_diebold_mariano(np.outer([1, -1], differential), variance="hln").pvalue)
    scaled = run_diebold_mariano(differential[None], horizon).statistic.item() / math.sqrt(2)
    return math.erfc(scaled) / 2, math.erfc(-scaled) / 2


def _hln_variance(deviations: np.ndarray, horizon: int) -> np.ndarray:
    """Return the variance of each row's mean, with unit weights on `horizon - 1` lags.

    That is Harvey, Leybourne and Newbold's. Where it is not positive for a row that varies, warn,
    and use Bartlett's weights on the same lags.
    """
    variance = truncated_variance(deviations, horizon - 1)
    is_unusable = (variance <= 0) & deviations.any(axis=1)
    if not is_unusable.any():
        return variance
    warn(hln_variance_not_positive(int(horizon)))
    bartlett_variance, _ = newey_west(deviations, horizon - 1, fewest_lags=0, prewhiten=False)
    return np.where(is_unusable, bartlett_variance, variance)
