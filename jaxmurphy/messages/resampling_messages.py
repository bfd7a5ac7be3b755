"""Warnings and advice about a hypothesis test: its resamples, its variance and its statistic."""

from jaxmurphy._utils.diagnostic import Kind, message
from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.option_spelling import spell


@message(Kind.WARNING, option="block_length")
def blocks_too_long(block_length: float, periods: int) -> str:
    """
    >>> print(blocks_too_long(40, 100))
    blocks of 40 are long for 100 periods: resamples will differ little from the sample, and
    p-values will be too small.
    """
    return (
        f"blocks of {block_length:g} are long for {periods} periods: resamples will differ little "
        "from the sample, and p-values will be too small."
    )


@message(Kind.WARNING, option="variance")
def hln_variance_not_positive(horizon: int) -> str:
    """
    >>> print(hln_variance_not_positive(2))
    at horizon 2, the variance of Harvey, Leybourne and Newbold is not positive, so Bartlett's
    weights were used on the same lags. The p-value may be too small.
    """
    return (
        f"at horizon {horizon}, the variance of Harvey, Leybourne and Newbold is not positive, so "
        "Bartlett's weights were used on the same lags. The p-value may be too small."
    )


@message(Kind.WARNING, option="statistic")
def advantage_rests_on_rare_losses(benchmark: str, competitor: str, other_tests: int) -> str:
    """
    >>> print(advantage_rests_on_rare_losses('"ar"', '"bold"', other_tests=2))
    the lead of "bold" over "ar", and 2 other leads, may rest on rare losses that the sample is too
    short to show: a forecast that is too bold wins a little often, and loses a lot seldom. Check
    it with the scan (statistic="scan"), which allows for that.
    """
    others = f", and {counted(other_tests, 'other lead')}," if other_tests else ""
    return (
        f"the lead of {competitor} over {benchmark}{others} may rest on rare losses that the "
        "sample is too short to show: a forecast that is too bold wins a little often, and "
        f"loses a lot seldom. Check it with the scan ({spell('statistic', 'scan')}), which allows "
        "for that."
    )


@message(Kind.ADVICE, option="statistic")
def broad_advantage_missed(
    benchmark: str, competitor: str, loss: str, pvalue: float, other_tests: int
) -> str:
    """
    >>> print(broad_advantage_missed('"ar"', '"garch"', "pinball loss", 0.0024, other_tests=1))
    Under the pinball loss alone, Diebold-Mariano finds "garch" clearly better than "ar"
    (p = 0.0024), as in 1 other test. This statistic can miss a broad advantage: try the scan
    (statistic="scan"), which evaluate uses.
    """
    others = f", as in {counted(other_tests, 'other test')}" if other_tests else ""
    return (
        f"Under the {loss} alone, Diebold-Mariano finds {competitor} clearly better than "
        f"{benchmark} (p = {pvalue:.2g}){others}. This statistic can miss a broad advantage: "
        f"try the scan ({spell('statistic', 'scan')}), which evaluate uses."
    )
