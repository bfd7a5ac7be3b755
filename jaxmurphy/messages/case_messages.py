"""Notes and warnings about cases that were left out, and about values that look wrong."""

from collections.abc import Hashable

from jaxmurphy._utils.diagnostic import Kind, message
from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.option_spelling import for_the_caller, spell


@message(Kind.LEFT_OUT, opening="Left out")
def cases_without_outcome(count: int) -> str:
    """
    >>> print(cases_without_outcome(272))
    Left out 272 cases with no outcome.
    """
    return f"{counted(count, 'case')} with no outcome."


@message(Kind.LEFT_OUT, opening="Left out")
def cases_without_forecast(count: int) -> str:
    """
    >>> print(cases_without_forecast(1))
    Left out 1 case with no forecast.
    """
    return f"{counted(count, 'case')} with no forecast."


@message(Kind.LEFT_OUT)
def incomplete_rows_dropped(count: int) -> str:
    """
    >>> print(incomplete_rows_dropped(3))
    Dropped 3 rows with a missing or infinite value.
    """
    return f"Dropped {counted(count, 'row')} with a missing or infinite value."


@message(Kind.WARNING)
def missing_values_omitted(count: int) -> str:
    """The warning that goes with `incomplete_rows_dropped`, if the data came from no file.

    >>> print(missing_values_omitted(3))
    left out 3 rows with a missing or infinite value.
    """
    return f"left out {counted(count, 'row')} with a missing or infinite value."


@message(Kind.WARNING, option="forecasts")
def unshared_cases_left_out(
    count: int, total: int, model: Hashable, model_cases: int, others_share: int | None
) -> str:
    """
    >>> print(unshared_cases_left_out(35, 40, "ets", model_cases=5, others_share=40))
    left out 35 of 40 cases, which not every model forecasts. "ets" limits them most, with 5: the
    others share 40. To leave a model out, name the others with forecasts=.
    """
    return (
        f"left out {count:,} of {total:,} cases, which not every model forecasts. "
        f"{describe_limiting_model(model, model_cases, others_share)}. "
        f"To leave a model out, name the others with {spell('forecasts')}."
    )


def describe_limiting_model(model: Hashable, model_cases: int, others_share: int | None) -> str:
    """Return the clause that names the model whose gaps cost the most shared cases."""
    clause = f'"{model}" limits them most, with {model_cases:,}'
    return clause if others_share is None else f"{clause}: the others share {others_share:,}"


@message(Kind.WARNING)
def time_labels_are_text(first: str, second: str) -> str:
    """
    >>> print(time_labels_are_text("Apr", "Aug"))
    the time labels are text, so periods are in alphabetical order: "Apr", "Aug" and so on.
    Convert them to dates or numbers if that is wrong.
    """
    return (
        f'the time labels are text, so periods are in alphabetical order: "{first}", '
        f'"{second}" and so on. Convert them to dates or numbers if that is wrong.'
    )


@message(Kind.WARNING)
def few_periods(count: int, enough: int, some_have_no_weight: bool = False) -> str:
    """
    >>> print(few_periods(12, enough=30))
    only 12 periods. With fewer than 30, p-values are rough at best.
    >>> print(few_periods(12, enough=30, some_have_no_weight=True).about("site = north"))
    site = north: only 12 periods with any weight. With fewer than 30, p-values are rough at best.
    """
    periods = counted(count, "period") + (" with any weight" if some_have_no_weight else "")
    return f"only {periods}. With fewer than {enough}, p-values are rough at best."


@message(Kind.WARNING, option="missing")
def missing_value_code_scored(place: str, value: float, count: int, low: float, high: float) -> str:
    """
    >>> print(missing_value_code_scored('f.csv, row 9, column "y"', -999.0, 2, low=0.5, high=31))
    f.csv, row 9, column "y": -999 looks like a code for a missing value, but is used in 2 rows.
    The rest lie from 0.5 to 31. If it is one, give missing=-999 to jm.read_forecasts.
    """
    option = spell("missing", int(value) if value % 1 == 0 else value)
    remedy = for_the_caller(command=option, python=f"{option} to jm.read_forecasts")
    return (
        f"{place}: {value:.10g} looks like a code for a missing value, but is used in "
        f"{counted(count, 'row')}. The rest lie from {low:g} to {high:g}. "
        f"If it is one, give {remedy}."
    )


@message(Kind.WARNING)
def error_dwarfs_the_rest(forecast: str, value: float, outcome: float) -> str:
    """
    >>> print(error_dwarfs_the_rest("benchmark", value=1e20, outcome=2.5))
    benchmark is 1e+20 where the outcome is 2.5, an error that dwarfs most others beyond the
    arithmetic's precision. Is one a code for a missing value?
    """
    return (
        f"{forecast} is {value:g} where the outcome is {outcome:g}, an error that dwarfs "
        "most others beyond the arithmetic's precision. Is one a code for a missing value?"
    )


@message(Kind.WARNING)
def more_warnings(count: int) -> str:
    """
    >>> print(more_warnings(3))
    and 3 more warnings of these kinds.
    """
    return f"and {counted(count, 'more warning')} of these kinds."
