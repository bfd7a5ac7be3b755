"""Notes, warnings and advice about an evaluation's ranking."""

from collections.abc import Hashable

from jaxmurphy._utils.diagnostic import Kind, Prominence, message
from jaxmurphy._utils.formatting import counted, listed
from jaxmurphy._utils.option_spelling import spell


@message(Kind.LEFT_OUT, opening="Left out")
def cases_without_weight(count: int) -> str:
    """
    >>> print(cases_without_weight(3))
    Left out 3 cases with no weight.
    """
    return f"{counted(count, 'case')} with no weight."


@message(Kind.READ, prominence=Prominence.DETAIL)
def forecasts_missing(count: int, total: int) -> str:
    """
    >>> print(forecasts_missing(40, 1200))
    Forecasts are missing for 40 of 1,200 pairs of a model and a case, so each two models are
    compared on the cases that they share.
    """
    return (
        f"Forecasts are missing for {count:,} of {total:,} pairs of a model and a case, so each "
        "two models are compared on the cases that they share."
    )


@message(Kind.READ)
def forecasts_beat_each_other(names: list[Hashable]) -> str:
    """
    >>> print(forecasts_beat_each_other(["a", "b", "c"]))
    "a", "b" and "c" beat each other in a circle, each pair on its own cases, so none of them is
    ruled out.
    """
    return (
        f"{listed(names)} beat each other in a circle, each pair on its own cases, so none of them "
        "is ruled out."
    )


@message(Kind.READ)
def benchmark_has_no_loss(benchmark: Hashable) -> str:
    """
    >>> print(benchmark_has_no_loss("old"))
    "old" has no loss to divide by, so relative losses have no unit.
    """
    return f'"{benchmark}" has no loss to divide by, so relative losses have no unit.'


@message(Kind.READ)
def sets_ranked_apart(sets: list[list[Hashable]]) -> str:
    """
    >>> print(sets_ranked_apart([["a", "b"], ["c"]]))
    These sets share no case, and are ranked apart: "a" and "b"; "c".
    """
    return f"These sets share no case, and are ranked apart: {'; '.join(map(listed, sets))}."


@message(Kind.READ)
def forecasts_without_loss(names: list[Hashable]) -> str:
    """
    >>> print(forecasts_without_loss(["a"]))
    No loss at all for "a": was the outcome known to it?
    """
    return f"No loss at all for {listed(names)}: was the outcome known to it?"


@message(Kind.READ)
def identical_forecasts(names: list[Hashable]) -> str:
    """
    >>> print(identical_forecasts(["a", "b"]))
    "a" and "b" are identical.
    """
    return f"{listed(names)} are identical."


@message(Kind.READ)
def too_many_leads(count: int) -> str:
    """
    >>> print(too_many_leads(5000))
    There are too many leads, 5,000, to give the gains at each. Round them.
    """
    return f"There are too many leads, {count:,}, to give the gains at each. Round them."


@message(Kind.WARNING)
def short_episode(first: str, last: str, share: float, leader: Hashable, rival: Hashable) -> str:
    """
    >>> print(short_episode("2008", "2009", 0.61, "new", "old"))
    one short episode, 2008 to 2009, holds 61% of the advantage of "new" over "old". The verdict
    assumes a stable world, so ask if that could recur.
    """
    dates = first if first == last else f"{first} to {last}"
    amount = "all" if share >= 1 else f"{share:.0%}"
    return (
        f'one short episode, {dates}, holds {amount} of the advantage of "{leader}" over '
        f'"{rival}". The verdict assumes a stable world, so ask if that could recur.'
    )


@message(Kind.WARNING)
def windows_disagree(leaders: list[Hashable]) -> str:
    """
    >>> print(windows_disagree(["a", "b"]))
    the windows disagree: "a" and "b" each lead in some. A shock to all series can favour one
    forecast by luck, so the ranking may not hold at other dates.
    """
    return (
        f"the windows disagree: {listed(leaders)} each lead in some. A shock to all series can "
        "favour one forecast by luck, so the ranking may not hold at other dates."
    )


@message(Kind.WARNING, option="scale")
def one_series_dominates(series: str, share: float, scale: str | None = None) -> str:
    """`scale` is the one that is in use already, if any.

    >>> print(one_series_dominates("US", 0.72))
    the series "US" holds 72% of all the loss, and so decides the ranking. If it is a total of the
    others, leave it out with where=; or even them out with scale=.
    >>> print(one_series_dominates("m0", 0.99, "naive"))
    the series "m0" holds 99% of all the loss, and so decides the ranking. Its history is nearly
    constant beside its errors, which the scale blows up. Leave it out with where=, or give
    scale="level".
    """
    finding = (
        f'the series "{series}" holds {share:.0%} of all the loss, and so decides the ranking.'
    )
    if scale is None:
        return (
            f"{finding} If it is a total of the others, leave it out with {spell('where')}; or "
            f"even them out with {spell('scale')}."
        )
    if scale == "naive":
        return (
            f"{finding} Its history is nearly constant beside its errors, which the scale blows "
            f"up. Leave it out with {spell('where')}, or give {spell('scale', 'level')}."
        )
    return f"{finding} To see the ranking without it, leave it out with {spell('where')}."


@message(Kind.ADVICE, option="season")
def season_not_given(spacing: str, season: int, benchmark_is_naive: bool) -> str:
    """
    >>> print(season_not_given("daily", 7, benchmark_is_naive=True))
    The times are daily. If the series are seasonal, give season=7 and benchmark="seasonal_naive".
    """
    benchmark = f" and {spell('benchmark', 'seasonal_naive')}" if benchmark_is_naive else ""
    return (
        f"The times are {spacing}. If the series are seasonal, give "
        f"{spell('season', season)}{benchmark}."
    )


@message(Kind.ADVICE, option="scale")
def few_series_hold_the_loss(
    count: int,
    total: int,
    share: float,
    scale: str,
    scaled_leader: Hashable | None = None,
    sampled_one_in: int = 1,
) -> str:
    """
    >>> print(few_series_hold_the_loss(2, 30, 0.85, "level", "new", sampled_one_in=4))
    2 of the 30 series hold 85% of the leader's loss. To let each count alike, give scale="level",
    or scale="naive" with history=. With scale="level", "new" would have the lowest loss in a sample
    of one series in 4.
    """
    other = "" if scale == "naive" else f", or {spell('scale', 'naive')} with {spell('history')}"
    text = (
        f"{count:,} of the {total:,} series {'holds' if count == 1 else 'hold'} {share:.0%} of the "
        f"leader's loss. To let each count alike, give {spell('scale', scale)}{other}."
    )
    if scaled_leader is None:
        return text
    sample = f" in a sample of one series in {sampled_one_in}" if sampled_one_in > 1 else ""
    trial = f'With {spell("scale", scale)}, "{scaled_leader}" would have the lowest loss{sample}.'
    return f"{text} {trial}"
