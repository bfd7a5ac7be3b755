"""Errors and warnings about data that are well formed, yet unfit for their functional or a test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.functionals import Functional
from jaxmurphy.messages import case_messages

FEW_PERIODS = 30

# The sizes of the numbers that are commonly written in place of a missing value.
CODES = [
    *(10.0**digits - 1 for digits in range(2, 10)),
    *(99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 777, 888, 7777, 8888, 9998, 32767, 32768, 65535),
]


def validate(cases: Cases, functional: Functional) -> tuple[Cases, Functional]:
    """The cases and the functional in their final form, once they are found to suit each other."""
    functional, forecasts = functional.fitted(cases.forecasts, cases.levels)
    cases, (low, high) = replace(cases, forecasts=forecasts, levels=None), functional.domain
    for source, values in cases.series() if np.isfinite(functional.domain).any() else []:
        if (outside := (values < low) | (values > high)).any():
            raise cases.error(source, values, outside, f"lie between {low:g} and {high:g}")
    for source, values in list(cases.series())[:-1]:
        for bad, rule in zip(functional.broken(values), functional.rules(), strict=True):
            if bad.any():
                first = np.flatnonzero(bad)[np.argmin(cases.numbers[bad])]
                raise cases.error(source, values, bad, rule + functional.explain(values[first]))
    if (bad := functional.impossible(cases.outcome)).any():
        raise cases.error(cases.sources[-1], cases.outcome, bad, functional.outcome_rule())
    return cases, functional


def few_periods(cases: Cases) -> list[Diagnostic]:
    if (n := cases.count_periods()) >= FEW_PERIODS:
        return []
    some_have_no_weight = n < len(set(cases.period))
    return [case_messages.few_periods(n, FEW_PERIODS, some_have_no_weight)]


def case_warnings(cases: Cases, functional: Functional) -> list[Diagnostic]:
    """What a reader of the result should know about these cases."""
    values = missing_value_codes(cases) or _far_value(cases)
    return values + functional.doubts(cases.labelled_forecasts(), cases.outcome)


def warn_of(messages: Sequence[Diagnostic | str], most: int = 8) -> None:
    for message in messages[:most]:
        warn(message)
    if len(messages) > most:
        warn(case_messages.more_warnings(len(messages) - most))


def missing_value_codes(cases: Cases) -> list[Diagnostic]:
    """A value such as −999 that lies far from all the others, in each series that has one."""
    found = []
    for source, table in cases.series():
        values = table.ravel()
        if abs(np.fmin.reduce(values)) not in CODES and abs(np.fmax.reduce(values)) not in CODES:
            continue
        coded, numbers = np.isin(np.abs(values), CODES), np.repeat(cases.numbers, table[0].size)
        if not (rest := values[~coded & np.isfinite(values)]).size:
            continue
        low, high = rest.min(), rest.max()
        far = coded & ((values > high + 2 * (high - low)) | (values < low - 2 * (high - low)))
        far |= coded & (values < 0) & (low >= 0)
        if far.any():
            row = np.flatnonzero(far)[np.argmin(numbers[far])]
            code, count = float(values[row]), int(np.sum(values == values[row]))
            found.append(
                case_messages.missing_value_code_scored(
                    source.cell(numbers[row]), code, count, float(low), float(high)
                )
            )
    return found


def _far_value(cases: Cases) -> list[Diagnostic]:
    """A value so far out, such as a fill value of 1e20, that the rest vanish in its rounding."""
    y = cases.outcome
    for label, table in cases.labelled_forecasts().items():
        x = table if table.ndim == 1 else np.nanmax(table, axis=1)
        errors = np.abs(errors := x - y, out=errors)
        row = int(np.argmax(errors))
        if 0 < np.count_nonzero(errors > 1e-10 * errors[row]) < np.count_nonzero(errors) / 2:
            return [case_messages.error_dwarfs_the_rest(label, float(x[row]), float(y[row]))]
    return []
