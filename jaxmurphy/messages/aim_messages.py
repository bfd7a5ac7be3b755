"""Warnings that forecasts seem to aim at something other than their functional, and advice on it.

A `forecast` here is the label by which messages call one, with its quotes if it has any.
"""

from jaxmurphy._utils.diagnostic import Kind, message
from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.option_spelling import for_the_caller


@message(Kind.WARNING)
def quantile_coverage_off(
    forecast: str,
    share_below: float,
    level: float,
    *,
    sign_may_be_flipped: bool = False,
    level_may_be_mirrored: bool = False,
    is_value_at_risk: bool = False,
) -> str:
    """
    >>> print(quantile_coverage_off("a", 0.5, 0.05))
    the outcome falls below a in 50.0% of rows, but should for 5% at level 0.05: it is badly
    calibrated, or aims at another level.
    >>> warning = quantile_coverage_off(
    ...     "a", 0.95, 0.05, sign_may_be_flipped=True, level_may_be_mirrored=True
    ... )
    >>> print(warning)
    the outcome falls below a in 95.0% of rows, but should for 5% at level 0.05: its sign may be
    flipped (a value at risk given as a positive loss), or the level may be 0.95.
    >>> print(quantile_coverage_off("a", 0.5, 0.05, is_value_at_risk=True).text[:46])
    the outcome falls below the value at risk of a
    """
    causes = []
    if sign_may_be_flipped:
        causes.append("its sign may be flipped (a value at risk given as a positive loss)")
    if level_may_be_mirrored:
        causes.append(f"the level may be {1 - level:g}")
    cause = ", or ".join(causes) or "it is badly calibrated, or aims at another level"
    quantile = f"the value at risk of {forecast}" if is_value_at_risk else forecast
    return (
        f"the outcome falls below {quantile} in {share_below:.1%} of rows, but should for "
        f"{100 * level:g}% at level {level:g}: {cause}."
    )


@message(Kind.WARNING)
def few_exceedances_expected(expected: float, n_outcomes: int, level: float) -> str:
    """
    >>> print(few_exceedances_expected(1.0, 100, 0.01))
    only 1.0 of 100 outcomes should fall beyond the 0.01 quantile, which is too few for a reliable
    test.
    """
    return (
        f"only {expected:.1f} of {counted(n_outcomes, 'outcome')} should fall beyond the "
        f"{level:g} quantile, which is too few for a reliable test."
    )


@message(Kind.WARNING)
def event_coded_backwards(forecasts: list[str]) -> str:
    """
    >>> print(event_coded_backwards(["a", "b"]))
    the chances in a, b fit the opposite of the outcome better than the outcome: the event may be
    coded backwards, with 1 where it did not happen.
    """
    return (
        f"the chances in {', '.join(forecasts)} fit the opposite of the outcome better than the "
        "outcome: the event may be coded backwards, with 1 where it did not happen."
    )


@message(Kind.WARNING)
def quantiles_cross(forecast: str, count: int, n_cases: int) -> str:
    """
    >>> print(quantiles_cross("a", 3, 1200))
    the quantiles of a cross in 3 of 1,200 cases. They are scored as given; sorting them could only
    lower the loss.
    """
    return (
        f"the quantiles of {forecast} cross in {count:,} of {counted(n_cases, 'case')}. "
        "They are scored as given; sorting them could only lower the loss."
    )


@message(Kind.WARNING)
def cdf_decreases(forecast: str, count: int, n_cases: int) -> str:
    """
    >>> print(cdf_decreases("a", 3, 1200))
    the cdf of a decreases in 3 of 1,200 cases. It is scored as given; sorting it could only lower
    the loss.
    """
    return (
        f"the cdf of {forecast} decreases in {count:,} of {counted(n_cases, 'case')}. It is "
        "scored as given; sorting it could only lower the loss."
    )


@message(Kind.WARNING)
def custom_functional_doubt(text: str) -> str:
    """Pass on, unchanged, a warning from the `doubts` hook of a user's own functional.

    >>> print(custom_functional_doubt("the forecasts look like logarithms."))
    the forecasts look like logarithms.
    """
    return text


@message(Kind.ADVICE, option="fair")
def ensemble_sizes_differ(smallest: int, largest: int) -> str:
    """
    >>> print(ensemble_sizes_differ(5, 50))
    The ensembles have from 5 to 50 members, and the CRPS favours the larger. To judge the
    distributions that they were drawn from, give jm.Ensemble(fair=True).
    """
    fair = for_the_caller(command="--fair", python="jm.Ensemble(fair=True)")
    return (
        f"The ensembles have from {smallest} to {largest} members, and the CRPS favours the "
        f"larger. To judge the distributions that they were drawn from, give {fair}."
    )
