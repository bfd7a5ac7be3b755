"""Notes and warnings about what counts as independent evidence, and whether there is enough."""

from collections.abc import Hashable

from jaxmurphy._utils.diagnostic import Kind, Prominence, message
from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.option_spelling import spell


def count_units(count: int, noun: str, column: Hashable | None) -> str:
    """Return a phrase such as `3,524 periods ("date")`."""
    return counted(count, noun) + ("" if column is None else f' ("{column}")')


def _how_to_correct_the_horizon() -> str:
    """Return the sentence that ends a note on a guessed horizon."""
    return f"If that is wrong, give {spell('horizon')} or {spell('origin')}."


@message(Kind.ASSUMED, prominence=Prominence.OVERVIEW, opening="The evidence is")
def units_of_evidence(
    count: int, noun: str, column: Hashable | None, ordered: bool, horizon: int
) -> str:
    """
    >>> print(units_of_evidence(52, "period", "week", ordered=True, horizon=4))
    The evidence is 52 periods ("week"), of which 4 in a row may overlap; distant ones are taken to
    be independent.
    >>> print(units_of_evidence(30, "series", "shop", ordered=False, horizon=1))
    The evidence is 30 series ("shop"), taken to be independent of each other.
    """
    units = count_units(count, noun, column)
    if not ordered:
        return f"{units}, taken to be independent of each other."
    if count == 1:
        return f"{units}."
    order = f"of which {horizon} in a row may overlap" if horizon > 1 else "in time order"
    return f"{units}, {order}; distant ones are taken to be independent."


@message(Kind.ASSUMED, prominence=Prominence.OVERVIEW, option="cluster")
def events_count_once() -> str:
    """
    >>> print(events_count_once())
    Each keeps one outcome, so it counts once.
    """
    return "Each keeps one outcome, so it counts once."


@message(Kind.ASSUMED, prominence=Prominence.OVERVIEW, option="cluster")
def repeated_outcomes_count_once() -> str:
    """
    >>> print(repeated_outcomes_count_once())
    The same outcomes repeat in every period: name their events with cluster=.
    """
    return f"The same outcomes repeat in every period: name their events with {spell('cluster')}."


@message(Kind.ASSUMED, prominence=Prominence.OVERVIEW)
def too_few_windows(count: int, noun: str) -> str:
    """
    >>> print(too_few_windows(3, "forecast origin"))
    With only 3 forecast origins, the tests hold for these dates alone. The intervals are for new
    dates: they also allow for shocks that the series share.
    >>> print(too_few_windows(1, "forecast origin"))
    With only 1 forecast origin, the tests and the intervals hold for these dates alone.
    """
    if count == 1:
        return f"With only 1 {noun}, the tests and the intervals hold for these dates alone."
    return (
        f"With only {counted(count, noun)}, the tests hold for these dates alone. The intervals "
        "are for new dates: they also allow for shocks that the series share."
    )


@message(Kind.ASSUMED, prominence=Prominence.OVERVIEW, option="horizon")
def one_origin_assumed(reason: object) -> str:
    """
    >>> print(one_origin_assumed("The steps lie across the columns"))
    The steps lie across the columns, so all were taken to be forecast at one time. If that is
    wrong, give horizon= or origin=.
    """
    return (
        f"{reason}, so all were taken to be forecast at one time. {_how_to_correct_the_horizon()}"
    )


@message(Kind.ASSUMED, prominence=Prominence.OVERVIEW, option="horizon")
def errors_are_autocorrelated(count: int, noun: str, blocks: int) -> str:
    """
    >>> print(errors_are_autocorrelated(60, "row", 2))
    No horizon is known, and the errors are autocorrelated, so the 60 rows count as no more than 2
    independent blocks. If that is wrong, give horizon= or origin=.
    """
    return (
        f"No horizon is known, and the errors are autocorrelated, so the {counted(count, noun)} "
        f"count as no more than {counted(blocks, 'independent block')}. "
        f"{_how_to_correct_the_horizon()}"
    )


@message(Kind.WARNING)
def too_few_blocks(
    count: int, significance: float, blocks_needed: int, periods_needed: int, in_some_tests: bool
) -> str:
    """
    >>> print(too_few_blocks(4, 0.05, 5, 40, in_some_tests=False))
    there are only 4 blocks of periods, too few for any p-value to reach 0.05. That takes 5 blocks,
    or 40 periods.
    """
    return (
        f"{'some tests have' if in_some_tests else 'there are'} only {counted(count, 'block')} of "
        f"periods, too few for any p-value to reach {significance:g}. That takes {blocks_needed} "
        f"blocks, or {periods_needed:,} periods."
    )


@message(Kind.WARNING, option="n_resamples")
def too_few_resamples(count: int, level: float) -> str:
    """
    >>> print(too_few_resamples(9, 0.05))
    9 resamples are too few: they cannot give a p-value of 0.05.
    """
    return f"{count} resamples are too few: they cannot give a p-value of {level:g}."


@message(Kind.WARNING, option="time")
def few_origins_counted_as_periods(count: int, column: Hashable, periods: int) -> str:
    """
    >>> print(few_origins_counted_as_periods(3, "cutoff", 72))
    the rows come from only 3 forecast origins in "cutoff", but count as 72 periods. Forecasts from
    one origin share their errors, so p-values can be far too small. Use evaluate, which allows for
    that, or make "cutoff" the time column.
    """
    return (
        f'the rows come from only {counted(count, "forecast origin")} in "{column}", but count as '
        f"{periods:,} periods. Forecasts from one origin share their errors, so p-values can be "
        f'far too small. Use evaluate, which allows for that, or make "{column}" the time column.'
    )


@message(Kind.WARNING)
def repeated_outcomes_counted_as_periods(periods: int, event_column: Hashable | None) -> str:
    """
    >>> print(repeated_outcomes_counted_as_periods(5, "race"))
    the same outcomes repeat in every period, so 5 periods are no more evidence than one, and
    p-values can be far too small. Use evaluate, which counts each "race" once, or keep one
    period's rows.
    """
    event = "event" if event_column is None else f'"{event_column}"'
    return (
        f"the same outcomes repeat in every period, so {periods:,} periods are no more evidence "
        f"than one, and p-values can be far too small. Use evaluate, which counts each {event} "
        "once, or keep one period's rows."
    )
