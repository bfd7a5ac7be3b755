"""Errors and warnings about data that are well formed, yet unfit for their functional or a test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.functionals import Functional
from jaxmurphy.functionals.aim_checks import aim_warnings
from jaxmurphy.messages import case_messages

# With fewer periods than this, a p-value comes with a warning.
FEW_PERIODS = 30

# The numbers that are commonly written in place of a missing value, with either sign.
MISSING_VALUE_CODES = [
    *(10.0**digits - 1 for digits in range(2, 10)),
    *(99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 777, 888, 7777, 8888, 9998, 32767, 32768, 65535),
]


def validate_cases(cases: Cases, functional: Functional) -> tuple[Cases, Functional]:
    """Check that forecasts and outcomes suit the `functional`, which is what the forecasts aim at.

    Return the cases and the functional, ready to be scored. For example, `Quantiles()` adopts the
    levels that the table gave, and a forecast of one number becomes a flat array.

    Raise if a value lies outside the functional's limits, such as 0 and 1; if a forecast breaks one
    of its rules, such as a sum of 1; or if an outcome is impossible for it.
    """
    functional, forecasts = functional.fitted(cases.forecasts, cases.levels)
    cases = replace(cases, forecasts=forecasts, levels=None)
    _require_within_domain(cases, functional)
    _require_valid_forecasts(cases, functional)
    is_impossible = functional.impossible(cases.outcome)
    if is_impossible.any():
        rule = functional.presentation.outcome_rule()
        raise cases.error(cases.sources[-1], cases.outcome, is_impossible, rule)
    return cases, functional


def _require_within_domain(cases: Cases, functional: Functional) -> None:
    """Raise if a forecast or an outcome lies beyond the functional's limits, such as 0 and 1."""
    low, high = functional.domain
    if not np.isfinite([low, high]).any():
        return
    for source, values in cases.series():
        is_outside = (values < low) | (values > high)
        if is_outside.any():
            raise cases.error(source, values, is_outside, f"lie between {low:g} and {high:g}")


def _require_valid_forecasts(cases: Cases, functional: Functional) -> None:
    """Raise if a forecast breaks one of the functional's rules, such as a sum of 1."""
    presentation = functional.presentation
    for source, values in list(cases.series())[:-1]:
        masks = functional.mark_broken_rules(values)
        for is_broken, rule in zip(masks, presentation.forecast_rules(), strict=True):
            if is_broken.any():
                first = np.flatnonzero(is_broken)[np.argmin(cases.numbers[is_broken])]
                explanation = presentation.explain_broken_forecast(values[first])
                raise cases.error(source, values, is_broken, rule + explanation)


def check_period_count(cases: Cases) -> list[Diagnostic]:
    """Return a list with one warning if fewer than 30 periods have any weight, or else none."""
    count = cases.count_periods()
    if count >= FEW_PERIODS:
        return []
    some_have_no_weight = count < len(set(cases.period))
    return [case_messages.few_periods(count, FEW_PERIODS, some_have_no_weight)]


def case_warnings(cases: Cases, functional: Functional) -> list[Diagnostic]:
    """Return warnings about forecasts and outcomes that are valid, but look like mistakes.

    Those are values such as −999 or 1e20 that may stand for "missing", and forecasts that do not
    seem to aim at the `functional`, such as a 90% quantile that half of the outcomes exceed.
    """
    value_warnings = check_missing_value_codes(cases) or _check_for_huge_error(cases)
    return value_warnings + aim_warnings(functional, cases.labelled_forecasts(), cases.outcome)


def issue_first_warnings(warnings: Sequence[Diagnostic], most: int = 8) -> None:
    """Issue the first `most` of these warnings, and then one that counts the rest."""
    for warning in warnings[:most]:
        warn(warning)
    if len(warnings) > most:
        warn(case_messages.more_warnings(len(warnings) - most))


def check_missing_value_codes(cases: Cases) -> list[Diagnostic]:
    """Return a warning for each forecast, or the outcome, that seems to use a code such as −999."""
    warnings = []
    for source, case_values in cases.series():
        values = case_values.ravel()
        suspects = find_missing_value_codes(values)
        if suspects.size:
            case_numbers = cases.numbers[suspects // case_values[0].size]
            first = suspects[np.argmin(case_numbers)]
            warnings.append(report_code(values, first, source.cell(case_numbers.min())))
    return warnings


def find_missing_value_codes(values: np.ndarray) -> np.ndarray:
    """Return the positions of the values that seem to be a code, such as −999, for a missing one.

    A common code is suspect if it lies beyond the other values by more than twice their range, or
    if it is negative and they are not.
    """
    none = np.zeros(0, int)
    extremes = np.fmin.reduce(values), np.fmax.reduce(values)
    if not any(abs(extreme) in MISSING_VALUE_CODES for extreme in extremes):
        return none
    is_code = np.isin(np.abs(values), MISSING_VALUE_CODES)
    others = values[~is_code & np.isfinite(values)]
    if not others.size:
        return none
    low, high = float(others.min()), float(others.max())
    margin = 2 * (high - low)
    is_far = (values > high + margin) | (values < low - margin)
    return np.flatnonzero(is_code & (is_far | ((values < 0) & (low >= 0))))


def report_code(values: np.ndarray, position: int, place: str) -> Diagnostic:
    """Return the warning that the value at `position`, from this place, may mean "missing"."""
    code = float(values[position])
    others = values[~np.isin(np.abs(values), MISSING_VALUE_CODES) & np.isfinite(values)]
    count, low, high = int(np.sum(values == code)), float(others.min()), float(others.max())
    return case_messages.missing_value_code_scored(place, code, count, low, high)


def _check_for_huge_error(cases: Cases) -> list[Diagnostic]:
    """Return a warning about the first forecast whose largest error dwarfs the rest, or else none.

    That is when most of its nonzero errors are under 1e-10 of the largest, as happens with a fill
    value of 1e20. Those errors would all but vanish in the rounding of a sum.
    """
    for label, values in cases.labelled_forecasts().items():
        forecast = values if values.ndim == 1 else np.nanmax(values, axis=1)
        errors = forecast - cases.outcome
        np.abs(errors, out=errors)
        worst = int(np.argmax(errors))
        comparable_count = np.count_nonzero(errors > 1e-10 * errors[worst])
        if 0 < comparable_count < np.count_nonzero(errors) / 2:
            value, outcome = float(forecast[worst]), float(cases.outcome[worst])
            return [case_messages.error_dwarfs_the_rest(label, value, outcome)]
    return []
