"""Checks for signs that forecasts aim at something other than what the user said.

Each check takes the forecasts by the labels that its warnings should call them.
"""

from collections.abc import Mapping

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.functionals.base import Functional
from jaxmurphy.messages.aim_messages import (
    cdf_decreases,
    custom_functional_doubt,
    event_coded_backwards,
    few_exceedances_expected,
    quantile_coverage_off,
    quantiles_cross,
)

# A test of a quantile is unreliable if fewer outcomes than this are expected beyond it.
FEW_EXCEEDANCES = 2

# With fewer rows than this, the user is already warned that there are too few periods.
FEW_ROWS = 30


def aim_warnings(
    functional: Functional, forecasts: Mapping[str, np.ndarray], outcome: np.ndarray
) -> list[Diagnostic]:
    """Return warnings about forecasts that seem not to aim at `functional`.

    If a user's subclass overrides the `doubts` hook, its strings are the warnings. Those that it
    passes on from `super().doubts` keep their codes. The rest become `custom_functional_doubt`.
    """
    if getattr(functional.doubts, "__func__", None) is Functional.doubts:
        return functional.presentation.check_aim(forecasts, outcome)
    texts = functional.doubts(forecasts, outcome)
    if not texts:
        return []
    built_in_warnings = functional.presentation.check_aim(forecasts, outcome)
    built_in_by_text = {warning.text: warning for warning in built_in_warnings}
    return [built_in_by_text.get(text) or custom_functional_doubt(text) for text in texts]


def check_quantile_coverage(
    forecasts: Mapping[str, np.ndarray],
    outcome: np.ndarray,
    level: float,
    *,
    is_value_at_risk: bool = False,
) -> list[Diagnostic]:
    """Return a warning for each forecast whose share of outcomes below it is far from `level`.

    One more warning follows if the sample is too short for outcomes to be expected in the tail.
    `is_value_at_risk` says that these quantiles are the first halves of shortfall forecasts.
    """
    warnings = []
    for label, forecast in forecasts.items():
        if _is_miscovered(forecast, outcome, level):
            warnings.append(_explain_coverage(label, forecast, outcome, level, is_value_at_risk))
    expected_exceedances = len(outcome) * min(level, 1 - level)
    if expected_exceedances < FEW_EXCEEDANCES and len(outcome) >= FEW_ROWS:
        warnings.append(few_exceedances_expected(expected_exceedances, len(outcome), level))
    return warnings


def check_event_coding(
    forecasts: Mapping[str, np.ndarray], outcome: np.ndarray
) -> list[Diagnostic]:
    """Return one warning if any probability forecasts fit the opposite of the outcome better."""
    backwards = [label for label, x in forecasts.items() if _fits_the_opposite(x, outcome)]
    return [event_coded_backwards(backwards)] if backwards else []


def check_quantile_order(
    forecasts: Mapping[str, np.ndarray], levels: tuple[float, ...]
) -> list[Diagnostic]:
    """Return a warning for each forecast that has a quantile below one at a lower level."""
    warnings = []
    for label, forecast in forecasts.items():
        by_level = forecast[:, np.argsort(levels)]
        crosses = (by_level < np.fmax.accumulate(by_level, axis=1)).any(axis=1)
        if crosses.any():
            warnings.append(quantiles_cross(label, int(crosses.sum()), len(forecast)))
    return warnings


def check_cdf_order(forecasts: Mapping[str, np.ndarray]) -> list[Diagnostic]:
    """Return a warning for each forecast whose cumulative probabilities decrease in some case."""
    warnings = []
    for label, forecast in forecasts.items():
        decreases = (np.diff(forecast) < -1e-9).any(axis=1)
        if decreases.any():
            warnings.append(cdf_decreases(label, int(decreases.sum()), len(forecast)))
    return warnings


def _fits_the_opposite(forecast: np.ndarray, outcome: np.ndarray) -> bool:
    """Return whether one minus the forecast has the lower Brier score, by three standard errors."""
    brier_gain = (2 * forecast - 1) * (1 - 2 * outcome)
    return bool(brier_gain.sum() > 3 * np.sqrt(np.sum(brier_gain**2)))


def _explain_coverage(
    label: str, forecast: np.ndarray, outcome: np.ndarray, level: float, is_value_at_risk: bool
) -> Diagnostic:
    """Return the warning for a quantile forecast with the wrong coverage, with its likely causes.

    A cause is named if undoing it would mend the coverage: negating the forecast, or taking the
    level to be 1 − level.
    """
    share_below = _share_below(forecast, outcome, level)
    is_in_other_tail = bool((share_below - 0.5) * (level - 0.5) < 0)
    return quantile_coverage_off(
        label,
        float(share_below),
        level,
        sign_may_be_flipped=is_in_other_tail and not _is_miscovered(-forecast, outcome, level),
        level_may_be_mirrored=not _is_miscovered(forecast, outcome, 1 - level),
        is_value_at_risk=is_value_at_risk,
    )


def _share_below(forecast: np.ndarray, outcome: np.ndarray, level: float) -> float:
    """Return the share of outcomes below a quantile forecast.

    Outcomes that equal the forecast count as below it to the extent that this brings the share
    nearer to `level`.
    """
    share_strictly_below = np.count_nonzero(outcome < forecast) / len(outcome)
    share_at_or_below = np.count_nonzero(outcome <= forecast) / len(outcome)
    return min(max(level, share_strictly_below), share_at_or_below)


def _is_miscovered(forecast: np.ndarray, outcome: np.ndarray, level: float) -> bool:
    """Return whether the share of outcomes below a quantile forecast is clearly not `level`.

    The odds must be off by a factor of 3. The gap must also be one that chance gives in under 1 of
    10,000 samples, by the Chernoff bound for a binomial count.
    """
    share = min(max(_share_below(forecast, outcome, level), 1e-12), 1 - 1e-12)
    log_ratio_below = np.log(share / level)
    log_ratio_above = np.log((1 - share) / (1 - level))
    is_large = abs(log_ratio_below - log_ratio_above) > np.log(3)
    divergence = share * log_ratio_below + (1 - share) * log_ratio_above
    return bool(is_large and len(outcome) * divergence > np.log(1e4))
