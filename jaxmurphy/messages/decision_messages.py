"""Notes and warnings that bear on a decision: its reruns, and what could make it unsafe."""

from collections.abc import Hashable

from jaxmurphy._utils.diagnostic import Kind, Prominence, message
from jaxmurphy._utils.formatting import counted, figure, figures, percent
from jaxmurphy._utils.option_spelling import spell


@message(Kind.ASSUMED, prominence=Prominence.OVERVIEW, option="monitor")
def look_judged_strictly(level: float, significance: float) -> str:
    """
    >>> print(look_judged_strictly(0.00236, 0.05))
    This look is judged at 0.24%, so that all reruns on the growing table together err at most 5% of
    the time.
    """
    return (
        f"This look is judged at {figure(100 * level, 2)}%, so that all reruns on the growing "
        f"table together err at most {percent(significance)} of the time."
    )


@message(Kind.WARNING)
def infinite_forecasts(forecast: Hashable, count: int) -> str:
    """
    >>> print(infinite_forecasts("new", 40))
    "new" is infinite in 40 cases. They are left out of its loss, which flatters it, so it is never
    recommended and a gate rejects it.
    """
    return (
        f'"{forecast}" is infinite in {counted(count, "case")}. They are left out of its loss, '
        "which flatters it, so it is never recommended and a gate rejects it."
    )


@message(Kind.WARNING, option="n_resamples")
def too_few_resamples_for_forecasts(count: int, forecasts: int, enough: int) -> str:
    """
    >>> print(too_few_resamples_for_forecasts(199, 30, 1159))
    199 resamples are too few for 30 forecasts, so the best set may keep some that are clearly
    worse. Give n_resamples=1159 or more.
    """
    return (
        f"{count:,} resamples are too few for {forecasts:,} forecasts, so the best set may keep "
        f"some that are clearly worse. Give {spell('n_resamples', enough)} or more."
    )


@message(Kind.WARNING, option="scale")
def third_forecast_moves_ratio(
    forecast: Hashable, reference: Hashable, ratio: float, ratio_alone: float
) -> str:
    """
    >>> print(third_forecast_moves_ratio("new", "old", 0.91, 1.04))
    all the forecasts set the level that each series is divided by, and here that matters: "new" has
    0.91 times the loss of "old", but would have about 1.04 times without the others. For a ratio
    that no third forecast can move, give scale="naive".
    """
    with_all, alone = figures(ratio, ratio_alone, digits=3)
    return (
        "all the forecasts set the level that each series is divided by, and here that matters: "
        f'"{forecast}" has {with_all} times the loss of "{reference}", but would have '
        f"about {alone} "
        "times without the others. For a ratio that no third forecast can move, give "
        f"{spell('scale', 'naive')}."
    )
