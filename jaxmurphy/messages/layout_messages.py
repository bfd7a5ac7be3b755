"""Notes and warnings on a table as a whole: its size, its layout, its files and its filters."""

from collections.abc import Hashable

from jaxmurphy._utils.diagnostic import Kind, Prominence, message
from jaxmurphy._utils.formatting import counted, quoted
from jaxmurphy._utils.option_spelling import for_the_caller, spell


@message(Kind.READ, prominence=Prominence.OVERVIEW, opening="Read")
def rows_read(count: int, source: str) -> str:
    """
    >>> print(rows_read(3524, "forecasts.csv"))
    Read 3,524 rows from forecasts.csv.
    """
    return f"{counted(count, 'row')} from {source}."


@message(Kind.READ, prominence=Prominence.OVERVIEW)
def history_read(value_count: int, series_count: int, source: str) -> str:
    """
    >>> print(history_read(700, 14, "train.csv"))
    Read a history of 700 values of 14 series from train.csv.
    """
    values = counted(value_count, "value")
    return f"Read a history of {values} of {series_count:,} series from {source}."


@message(Kind.READ, prominence=Prominence.OVERVIEW)
def roles_detected(roles: dict[str, list[Hashable]]) -> str:
    """
    >>> print(roles_detected({"time": ["date"], "series": ["shop", "item"]}))
    Detected: time "date", series "shop", "item".
    """
    return f"Detected: {_list_roles(roles)}."


@message(Kind.READ, prominence=Prominence.OVERVIEW)
def layout_recognised(
    tool: str, roles: dict[str, list[Hashable]], possible_cluster: str | None = None
) -> str:
    """
    >>> print(layout_recognised("Prophet", {"time": ["ds"]}))
    Recognised Prophet's layout: time "ds".
    >>> print(layout_recognised("AutoGluon", {}, possible_cluster="item_id"))
    Recognised AutoGluon's layout. If one call of predict made all these steps, give
    cluster="item_id".
    """
    text = f"Recognised {tool}'s layout"
    text += f": {_list_roles(roles)}." if roles else "."
    if possible_cluster is not None:
        option = spell("cluster", possible_cluster)
        text += f" If one call of predict made all these steps, give {option}."
    return text


def _list_roles(roles: dict[str, list[Hashable]]) -> str:
    return ", ".join(f"{role} {quoted(columns)}" for role, columns in roles.items())


@message(Kind.READ, option="value", prominence=Prominence.DETAIL)
def forecast_columns_of_files(columns: list[Hashable]) -> str:
    """
    >>> print(forecast_columns_of_files(["yhat", "pred"]))
    Took the forecasts from "yhat", "pred".
    """
    return f"Took the forecasts from {quoted(columns)}."


@message(Kind.READ, prominence=Prominence.DETAIL)
def files_joined_end_to_end() -> str:
    """
    >>> print(files_joined_end_to_end())
    The files hold different cases, and were joined end to end.
    """
    return "The files hold different cases, and were joined end to end."


@message(Kind.READ)
def more_notes_on_files(count: int) -> str:
    """
    >>> print(more_notes_on_files(40))
    There are 40 more such notes on other files.
    """
    return f"There are {count:,} more such notes on other files."


@message(Kind.READ, option="where")
def rows_filtered(kept: int, total: int) -> str:
    """
    >>> print(rows_filtered(40, 120))
    The where= filter kept 40 of 120 rows.
    """
    subject = for_the_caller(command=spell("where"), python=f"The {spell('where')} filter")
    return f"{subject} kept {kept:,} of {counted(total, 'row')}."


@message(Kind.READ, option="outcome_where")
def outcomes_not_filtered(column: str) -> str:
    """
    >>> print(outcomes_not_filtered("horizon"))
    No row has that "horizon", so where= left it whole.
    """
    return f'No row has that "{column}", so {spell("where")} left it whole.'


@message(Kind.LEFT_OUT, opening="Left out")
def rows_without_model_left_out(count: int, have_forecast: bool) -> str:
    """
    >>> print(rows_without_model_left_out(2, have_forecast=True))
    Left out 2 rows with a forecast, but no model.
    >>> print(rows_without_model_left_out(1, have_forecast=False))
    Left out 1 row with no model and no forecast.
    """
    contents = "a forecast, but no model" if have_forecast else "no model and no forecast"
    return f"{counted(count, 'row')} with {contents}."


@message(Kind.READ)
def outcomes_among_models(model: Hashable, count: int) -> str:
    """
    >>> print(outcomes_among_models("Actual", 66))
    The 66 rows of the model "Actual" are the outcomes.
    """
    return f'The {counted(count, "row")} of the model "{model}" are the outcomes.'


@message(Kind.READ, option="where")
def output_type_chosen(output_type: str, others: list[str], column: Hashable) -> str:
    """
    >>> print(output_type_chosen("quantile", ["mean", "pmf"], "output_type"))
    Judged the "quantile" rows. There are "mean", "pmf" too: choose one as in
    where="output_type=mean".
    """
    return (
        f'Judged the "{output_type}" rows. There are {quoted(others)} too: choose one as in '
        f"{spell('where', f'{column}={others[0]}')}."
    )


@message(Kind.WARNING, option="where")
def models_lack_output_type(
    models: list[Hashable], output_type: str, column: Hashable, other_type: str
) -> str:
    """
    >>> print(models_lack_output_type(["ets"], "quantile", "output_type", "mean"))
    "ets" gave no quantile forecasts, and so cannot be ranked with the rest. To judge another
    output type, give where="output_type=mean".
    """
    return (
        f"{quoted(models)} gave no {output_type} forecasts, and so cannot be ranked with the rest. "
        f"To judge another output type, give {spell('where', f'{column}={other_type}')}."
    )


@message(Kind.LEFT_OUT, opening="Left out")
def undated_targets_left_out(targets: list[object], time_column: Hashable) -> str:
    """
    >>> print(undated_targets_left_out(["peak week"], "horizon"))
    Left out the targets that have no "horizon": "peak week".
    """
    return f'the targets that have no "{time_column}": {quoted(targets)}.'
