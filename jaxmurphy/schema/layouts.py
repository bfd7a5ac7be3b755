"""The table layouts that other forecasting tools write, as data."""

from typing import NamedTuple

from jaxmurphy.io.table import Table

# The usual names of three columns, with spaces between them and the likeliest first.
OUTCOME_NAMES = "y actual actuals observed observation obs outcome truth y_true y_test oracle_value"
MODEL_NAMES = "model model_id model_name .model method forecaster"
VALUE_NAMES = "value predicted prediction forecast yhat y_pred pred .mean"

# As a layout's `means`, this says that each model's mean has a column of its own.
COLUMN_PER_MODEL = "*"


class Layout(NamedTuple):
    """How one tool names its columns. A field lists column names, with spaces between them."""

    tool: str
    telltale_columns: str  # a table has this layout if it has all of these
    outcome: str = OUTCOME_NAMES
    time: str = ""
    origin: str = ""
    series: str = ""
    means: str = ""  # the column of each model's mean forecast, or COLUMN_PER_MODEL
    output_type: str = ""  # a hub's column of output types, and then that of their levels
    quantity: str = ""  # names what is forecast, so that its values may be in different units
    is_holdout: bool = False  # whether a short table of many series and no origin is one window
    possible_cluster: str | None = None  # the series, if all steps may come from one origin


LAYOUTS = [
    Layout(
        "the hubverse",
        "output_type output_type_id value",
        outcome=f"{OUTCOME_NAMES} value",
        means="value",
        output_type="output_type output_type_id",
        quantity="target",
    ),
    Layout(
        "the COVID-19 Forecast Hub",
        "forecast_date target target_end_date type quantile value",
        outcome=f"{OUTCOME_NAMES} value",
        time="target_end_date",
        means="value",
        output_type="type quantile",
        quantity="quantity",
    ),
    Layout("Prophet", "ds yhat", time="ds", means="yhat"),
    Layout(
        "Nixtla",
        "unique_id ds",
        time="ds",
        series="unique_id",
        means=COLUMN_PER_MODEL,
        is_holdout=True,
    ),
    Layout(
        "GluonTS",
        "item_id forecast_start",
        outcome=f"target {OUTCOME_NAMES}",
        origin="forecast_start",
        series="item_id",
        means="mean",
    ),
    Layout(
        "AutoGluon",
        "item_id timestamp mean",
        outcome=f"target {OUTCOME_NAMES}",
        time="timestamp",
        series="item_id",
        means="mean",
        possible_cluster="item_id",
    ),
    Layout("scoringutils", "predicted observed model target_type", quantity="target_type"),
]
UNKNOWN_LAYOUT = Layout("", "")


def find_layouts(table: Table) -> list[Layout]:
    """Return every known layout whose telltale columns the table has, in the order of `LAYOUTS`."""
    return [layout for layout in LAYOUTS if all(map(table.has, layout.telltale_columns.split()))]
