"""The layouts that other tools write, as data."""

from typing import NamedTuple

from jaxmurphy.io.table import Table

OUTCOMES = "y actual actuals observed observation obs outcome truth y_true y_test oracle_value"
MODELS = "model model_id model_name .model method forecaster"
VALUES = "value predicted prediction forecast yhat y_pred pred .mean"


class Layout(NamedTuple):
    """A field that names a role lists the columns that may play it, with spaces between."""

    tool: str
    signs: str  # a table is of this layout if it has all these columns
    outcome: str = OUTCOMES
    time: str = ""
    origin: str = ""
    series: str = ""
    means: str = ""  # the column of each model's mean; "*" if each model has a column of its own
    output_type: str = ""  # a hub's column of output types, and then that of their levels
    quantity: str = ""  # names what is forecast, so that its values may be in different units
    is_holdout: bool = False  # whether a short table of many series and no origin is one window
    possible_cluster: str | None = None  # the series, if all steps may come from one origin


LAYOUTS = [
    Layout(
        "the hubverse",
        "output_type output_type_id value",
        outcome=f"{OUTCOMES} value",
        means="value",
        output_type="output_type output_type_id",
        quantity="target",
    ),
    Layout(
        "the COVID-19 Forecast Hub",
        "forecast_date target target_end_date type quantile value",
        outcome=f"{OUTCOMES} value",
        time="target_end_date",
        means="value",
        output_type="type quantile",
        quantity="quantity",
    ),
    Layout("Prophet", "ds yhat", time="ds", means="yhat"),
    Layout("Nixtla", "unique_id ds", time="ds", series="unique_id", means="*", is_holdout=True),
    Layout(
        "GluonTS",
        "item_id forecast_start",
        outcome=f"target {OUTCOMES}",
        origin="forecast_start",
        series="item_id",
        means="mean",
    ),
    Layout(
        "AutoGluon",
        "item_id timestamp mean",
        outcome=f"target {OUTCOMES}",
        time="timestamp",
        series="item_id",
        means="mean",
        possible_cluster="item_id",
    ),
    Layout("scoringutils", "predicted observed model target_type", quantity="target_type"),
]
ANY_OTHER = Layout("", "")


def layouts_of(table: Table) -> list[Layout]:
    return [layout for layout in LAYOUTS if all(map(table.has, layout.signs.split()))]
