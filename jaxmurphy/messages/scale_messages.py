"""Notes and warnings about series' histories, and the scales and benchmarks made from them."""

from enum import StrEnum

from jaxmurphy._utils.diagnostic import Kind, message
from jaxmurphy._utils.formatting import counted, figures, quoted
from jaxmurphy._utils.option_spelling import spell


class ScaleFailure(StrEnum):
    """Why a case has no scale to be divided by."""

    NO_CHANGES = "no_changes"  # under the naive scale
    ZERO_FORECASTS = "zero_forecasts"  # under the level scale


def describe_scale_failure(reason: ScaleFailure, season: int) -> str:
    """Say why a case has no scale, in words that follow "whose" or "their".

    >>> describe_scale_failure(ScaleFailure.NO_CHANGES, 12)
    'history is missing, constant or under 13 steps long'
    """
    if reason == ScaleFailure.ZERO_FORECASTS:
        return "forecasts are all zero"
    return f"history is missing, constant or under {season + 1} steps long"


def describe_two_outcomes(first: float, second: float, series: str, time: str) -> str:
    """Give two outcomes of one series at one time, to as many digits as tell them apart.

    >>> print(describe_two_outcomes(1.5, 1.50002, "s0", "2021-07-31"))
    1.5 and 1.50002 for "s0" at 2021-07-31
    """
    return f'{" and ".join(figures(first, second))} for "{series}" at {time}'


@message(Kind.ASSUMED)
def irregular_times_counted_as_steps() -> str:
    """
    >>> print(irregular_times_counted_as_steps())
    The times are not evenly spaced, so each distinct time counts as one step.
    """
    return "The times are not evenly spaced, so each distinct time counts as one step."


@message(Kind.ASSUMED)
def history_end_assumed() -> str:
    """
    >>> print(history_end_assumed())
    Each history was taken to end one step before its series' first outcome.
    """
    return "Each history was taken to end one step before its series' first outcome."


@message(Kind.ASSUMED, option="horizon")
def forecast_origin_assumed(steps_ahead: int) -> str:
    """
    >>> print(forecast_origin_assumed(1))
    With no origin known, each forecast is taken to be made 1 step ahead. If that is wrong, give
    horizon= or origin=.
    """
    return (
        f"With no origin known, each forecast is taken to be made {counted(steps_ahead, 'step')} "
        f"ahead. If that is wrong, give {spell('horizon')} or {spell('origin')}."
    )


@message(Kind.WARNING, option="history")
def history_disagrees_with_outcomes(
    count: int, in_history: float, in_outcomes: float, series: str, time: str
) -> str:
    """The last four values describe the first disagreement.

    >>> print(history_disagrees_with_outcomes(2, 1.5, 30.0, "s0", "2021-07-31"))
    the history and the outcomes differ in 2 values, such as 1.5 and 30 for "s0" at 2021-07-31. The
    outcomes were taken.
    """
    example = describe_two_outcomes(in_history, in_outcomes, series, time)
    return (
        f"the history and the outcomes differ in {counted(count, 'value')}, such as {example}. "
        "The outcomes were taken."
    )


@message(Kind.WARNING, option="history")
def histories_start_with_zeros(series: list[str]) -> str:
    """
    >>> print(histories_start_with_zeros(["tea", "rice"]))
    the history starts with a long run of zeros in 2 series ("tea", "rice"), which shrinks the scale
    and inflates the errors there. If those are from before a launch, leave them blank.
    """
    return (
        f"the history starts with a long run of zeros in {len(series):,} series "
        f"({quoted(series, most=3)}), which shrinks the scale and inflates the errors there. If "
        "those are from before a launch, leave them blank."
    )


@message(Kind.READ, option="season")
def season_has_no_effect() -> str:
    """
    >>> print(season_has_no_effect())
    The season has no effect: it serves only scale="naive" and a seasonal benchmark that is made
    from the history.
    """
    return (
        f"The season has no effect: it serves only {spell('scale', 'naive')} and a "
        "seasonal benchmark that is made from the history."
    )


@message(Kind.READ, option="benchmark")
def naive_benchmark_made() -> str:
    """
    >>> print(naive_benchmark_made())
    "naive" is the last outcome known.
    """
    return '"naive" is the last outcome known.'


@message(Kind.READ, option="benchmark")
def seasonal_naive_benchmark_made(season: int) -> str:
    """
    >>> print(seasonal_naive_benchmark_made(12))
    "seasonal_naive" is the last outcome known from a multiple of 12 steps before the target.
    """
    return (
        f'"seasonal_naive" is the last outcome known from a multiple of {counted(season, "step")} '
        "before the target."
    )


@message(Kind.WARNING, option="season")
def seasonal_benchmark_without_season(name: str) -> str:
    """
    >>> print(seasonal_benchmark_without_season("seasonal_naive"))
    with a season of 1, "seasonal_naive" is the plain naive. Give season=.
    """
    plain = name.removeprefix("seasonal_")
    return f'with a season of 1, "{name}" is the plain {plain}. Give {spell("season")}.'


@message(Kind.READ, option="benchmark")
def seasonal_climatology_benchmark_made(functional: str, season: int) -> str:
    """
    >>> print(seasonal_climatology_benchmark_made("the mean", 12))
    "seasonal_climatology" is the mean of each series up to the origin, at multiples of 12 steps
    before the target.
    """
    return (
        f'"seasonal_climatology" is {functional} of each series up to the origin, at multiples of '
        f"{counted(season, 'step')} before the target."
    )


@message(Kind.ADVICE, option="benchmark")
def climatology_ignores_season() -> str:
    """
    >>> print(climatology_ignores_season())
    "climatology" is the same all through the season, and so is easy to beat. For one that follows
    the season, give benchmark="seasonal_climatology".
    """
    return (
        '"climatology" is the same all through the season, and so is easy to beat. For one that '
        f"follows the season, give {spell('benchmark', 'seasonal_climatology')}."
    )


@message(Kind.READ, option="benchmark")
def climatology_benchmark_made(functional: str) -> str:
    """
    >>> print(climatology_benchmark_made("the median"))
    "climatology" is the median of each series up to the origin.
    """
    return f'"climatology" is {functional} of each series up to the origin.'


@message(Kind.READ)
def climatology_renewed_less_often() -> str:
    """
    >>> print(climatology_renewed_less_often())
    The climatology is renewed each time that the history has grown by up to 1%.
    """
    return "The climatology is renewed each time that the history has grown by up to 1%."


@message(Kind.READ, option="scale")
def scaled_by_past_changes(season: int, is_absolute: bool) -> str:
    """
    >>> print(scaled_by_past_changes(12, is_absolute=True))
    Values are changes from the last known outcome, over the series' mean absolute change in 12
    steps up to the origin.
    """
    average = "mean absolute" if is_absolute else "root mean square"
    return (
        f"Values are changes from the last known outcome, over the series' {average} change in "
        f"{counted(season, 'step')} up to the origin."
    )


@message(Kind.READ, option="history")
def scale_from_few_changes(n_cases: int, fewer_than: int) -> str:
    """
    >>> print(scale_from_few_changes(36, fewer_than=5))
    That scale is from under 5 changes in 36 cases.
    """
    return f"That scale is from under {fewer_than} changes in {counted(n_cases, 'case')}."


@message(Kind.READ, option="scale")
def scaled_by_series_level() -> str:
    """
    >>> print(scaled_by_series_level())
    Values are divided by the series' level: the mean size of its forecasts up to the origin.
    """
    return (
        "Values are divided by the series' level: the mean size of its forecasts up to the origin."
    )


@message(Kind.LEFT_OUT, option="scale", opening="Left out")
def cases_without_scale(
    count: int, reason: ScaleFailure, season: int, whole_series: list[str]
) -> str:
    """`whole_series` names the series that lost all of their cases.

    >>> print(cases_without_scale(3, ScaleFailure.ZERO_FORECASTS, 1, ["s0"]))
    Left out 3 cases with no scale, whose forecasts are all zero at the origin. That is all of 1
    series: "s0".
    """
    cause = describe_scale_failure(reason, season)
    text = f"{counted(count, 'case')} with no scale, whose {cause} at the origin."
    if whole_series:
        text += f" That is all of {len(whole_series):,} series: {quoted(whole_series, most=5)}."
    return text
