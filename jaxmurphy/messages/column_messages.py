"""Notes and warnings on a table's columns: which are forecasts, and what they hold."""

from collections.abc import Hashable

from jaxmurphy._utils.diagnostic import Kind, Prominence, message
from jaxmurphy._utils.formatting import counted, quoted
from jaxmurphy._utils.option_spelling import spell
from jaxmurphy.messages.column_reasons import NotForecast, Reason


@message(Kind.LEFT_OUT, option="forecasts")
def columns_not_forecasts(columns: list[Hashable], reason: Reason) -> str:
    """
    >>> print(columns_not_forecasts(["note", "region"], NotForecast.TEXT))
    Not forecasts (text): "note", "region".
    >>> print(columns_not_forecasts(["a-lo", "a-hi", "b-lo", "b-hi"], NotForecast.BOUNDS))
    Not forecasts (interval bounds): "a-lo", "a-hi", "b-lo" and 1 more.
    """
    most = 3 if reason is NotForecast.BOUNDS else 24
    return f"Not forecasts ({reason}): {quoted(columns, most)}."


@message(Kind.LEFT_OUT, option="forecasts")
def forecasts_can_be_named() -> str:
    """
    >>> print(forecasts_can_be_named())
    Name the forecasts with forecasts= to bring one back.
    """
    return f"Name the forecasts with {spell('forecasts')} to bring one back."


@message(Kind.WARNING, option="forecasts")
def passed_over_column_looks_like_forecast(column: Hashable, reason: Reason) -> str:
    """
    >>> print(passed_over_column_looks_like_forecast("week", NotForecast.NAMED_LIKE_DATES))
    "week" was passed over (named like dates), but its values look like a forecast's. If it is
    one, name the forecasts with forecasts=.
    """
    return (
        f'"{column}" was passed over ({reason}), but its values look like a forecast\'s. If it '
        f"is one, name the forecasts with {spell('forecasts')}."
    )


@message(Kind.WARNING)
def no_forecast_on_outcome_scale(outcome: Hashable) -> str:
    """
    >>> print(no_forecast_on_outcome_scale("sales"))
    no forecast is on the scale of "sales". Were they standardised, logged or given in other
    units? They are scored as they stand.
    """
    return (
        f'no forecast is on the scale of "{outcome}". Were they standardised, logged or given '
        "in other units? They are scored as they stand."
    )


@message(Kind.WARNING, option="forecasts")
def pattern_matches_odd_columns(pattern: Hashable, columns: list[Hashable]) -> str:
    """
    >>> print(pattern_matches_odd_columns("p*", ["price"]))
    the pattern "p*" also takes in "price", unlike its other columns.
    """
    return f'the pattern "{pattern}" also takes in {quoted(columns)}, unlike its other columns.'


@message(Kind.READ, prominence=Prominence.DETAIL)
def numbers_per_forecast(fewest: int, most: int) -> str:
    """
    >>> print(numbers_per_forecast(50, 50), numbers_per_forecast(1, 3))
    Each forecast is 50 numbers. Each forecast is 1 to 3 numbers.
    """
    count = fewest if fewest == most else f"{fewest} to {most}"
    return f"Each forecast is {count} numbers."


@message(Kind.READ)
def forecasts_lack_levels(forecasts: list[Hashable], level_count: int) -> str:
    """
    >>> print(forecasts_lack_levels(["ets"], 3))
    Not all 3 levels are given by "ets", so each pair is compared on those that it shares.
    """
    return (
        f"Not all {level_count} levels are given by {quoted(forecasts)}, so each pair is compared "
        "on those that it shares."
    )


@message(Kind.WARNING)
def cases_lack_a_level(forecast: Hashable, count: int, total: int) -> str:
    """
    >>> print(cases_lack_a_level("ets", 2, 60))
    2 of the 60 cases of "ets" lack a level, and count as missing.
    """
    return (
        f'{count:,} of the {counted(total, "case")} of "{forecast}" lack a level, and count as '
        "missing."
    )


@message(Kind.WARNING)
def cases_have_unusual_size(forecast: Hashable, count: int, total: int) -> str:
    """
    >>> print(cases_have_unusual_size("ens", 1, 60))
    1 of the 60 cases of "ens" lack a number, or have too many, and count as missing.
    """
    return (
        f'{count:,} of the {counted(total, "case")} of "{forecast}" lack a number, or have too '
        "many, and count as missing."
    )


@message(Kind.LEFT_OUT, opening="Left out")
def occasional_levels_left_out(forecast: Hashable) -> str:
    """
    >>> print(occasional_levels_left_out("ets"))
    Left out the levels that "ets" has in only some cases.
    """
    return f'the levels that "{forecast}" has in only some cases.'


@message(Kind.READ)
def categories_from_hub_config(labels: list[object], ordered: bool) -> str:
    """
    >>> print(categories_from_hub_config(["low", "high"], ordered=True))
    By tasks.json the categories are "low", "high", in this order.
    """
    order = "in this order" if ordered else "in no order"
    return f"By tasks.json the categories are {quoted(labels)}, {order}."


@message(Kind.READ)
def categories_from_column(column: Hashable, labels: list[object]) -> str:
    """
    >>> print(categories_from_column("result", ["away", "home"]))
    The categories are those of "result", in no order: "away", "home".
    """
    return f'The categories are those of "{column}", in no order: {quoted(labels)}.'


@message(Kind.READ)
def odds_became_probabilities(margins: dict[Hashable, float]) -> str:
    """
    >>> print(odds_became_probabilities({"B365": 0.054}))
    Odds became probabilities, less each bookmaker's margin: "B365" 5.4%.
    """
    listed = ", ".join(f'"{name}" {margin:.1%}' for name, margin in margins.items())
    return f"Odds became probabilities, less each bookmaker's margin: {listed}."


@message(Kind.WARNING, option="origin")
def origin_column_unreadable(column: Hashable, error: str) -> str:
    """
    >>> print(origin_column_unreadable("cutoff", 'f.csv, row 3: "soon" is not a time.'))
    "cutoff" cannot serve as the origin. f.csv, row 3: "soon" is not a time.
    """
    return f'"{column}" cannot serve as the origin. {error}'


@message(Kind.WARNING, option="origin")
def targets_precede_origins(
    count: int, target: Hashable, place: str, cells: dict[Hashable, str]
) -> str:
    """
    >>> print(targets_precede_origins(9, "date", "row 2", {"made": "2021", "date": "2020"}))
    the targets of 9 cases come before their origins. See row 2: "made" is 2021, "date" is 2020.
    The outcomes are those of "date".
    """
    example = _describe_example(target, place, cells)
    return f"the targets of {counted(count, 'case')} come before their origins. {example}"


@message(Kind.WARNING)
def targets_contradict_leads(
    count: int, lead: Hashable, target: Hashable, place: str, cells: dict[Hashable, str]
) -> str:
    """
    >>> print(targets_contradict_leads(1, "h", "t", "row 9", {"made": "3", "h": "1", "t": "7"}))
    the targets of 1 case lie at another distance from their origins than most with their "h".
    See row 9: "made" is 3, "h" is 1, "t" is 7. The outcomes are those of "t".
    """
    return (
        f"the targets of {counted(count, 'case')} lie at another distance from their origins than "
        f'most with their "{lead}". {_describe_example(target, place, cells)}'
    )


def _describe_example(target: Hashable, place: str, cells: dict[Hashable, str]) -> str:
    """Quote the cells of one row whose times contradict each other, and say which time counts."""
    listed = ", ".join(f'"{column}" is {value}' for column, value in cells.items())
    return f'See {place}: {listed}. The outcomes are those of "{target}".'


@message(Kind.WARNING, option="time")
def dates_repeat_without_time(column: Hashable) -> str:
    """
    >>> print(dates_repeat_without_time("day"))
    dates repeat in "day", but each row counts as a period of its own, which can make p-values
    far too small. Name the time column, as in time="day".
    """
    return (
        f'dates repeat in "{column}", but each row counts as a period of its own, which can make '
        f"p-values far too small. Name the time column, as in {spell('time', column)}."
    )


@message(Kind.WARNING, option="time")
def rows_not_in_date_order(column: Hashable) -> str:
    """
    >>> print(rows_not_in_date_order("day"))
    the rows are not in the order of "day". Name the time column, as in time="day".
    """
    return (
        f'the rows are not in the order of "{column}". Name the time column, as in '
        f"{spell('time', column)}."
    )
