"""The options that commands share, in typed groups. Each is declared once, here."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, **more)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


def for_outcomes(metavar: str, name: str) -> Any:
    return option(metavar, f"As {name}, for that file alone.")


Paths = Annotated[
    list[Path],
    typer.Argument(
        metavar="PATH...",
        help="Files, folders or patterns; - for standard input.",
        show_default=False,
    ),
]
Text = str | None
Texts = list[str] | None
HORIZON = option("H", "How many periods ahead the forecasts are.", min=1)
ShowSchema = Annotated[bool, flag("--schema", "Show each column's role and why, and stop.")]
Cuts = Annotated[
    Text, option("A,B,C", "Compare on the ranges between these values. Default: eighths.")
]
DropMissing = Annotated[bool, flag("--drop-missing", "Leave out rows that lack a value.")]
Statistic = Annotated[
    str, option("NAME", "sup (the paper's), scan (as in evaluate), area or combined.")
]


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Which column plays which role. Each field is named after its keyword in Python."""

    outcome: Annotated[Text, option("COL", "The column of what happened.")] = None
    forecasts: Annotated[
        Texts,
        option(
            "COL",
            "A forecast, or a pattern such as '*-hi-80'; or NAME=COL,COL if it is several numbers. "
            "Repeat it. Default: all that look like one.",
            "--forecast",
        ),
    ] = None
    benchmark: Annotated[
        Text,
        option(
            "COL", "The forecast to beat. evaluate can make naive, seasonal_naive and climatology."
        ),
    ] = None
    time: Annotated[Text, option("COL", "The time that is forecast.")] = None
    series: Annotated[
        Texts, option("COL", "Names what is forecast, as a shop. Repeat it.", "--series")
    ] = None
    origin: Annotated[Text, option("COL", "When the forecast was made.", "--origin")] = None
    lead: Annotated[
        Text, option("COL[:UNIT]", "How far ahead, as steps or a duration.", "--lead")
    ] = None
    weights: Annotated[Text, option("COL", "A weight for each row.")] = None
    groups: Annotated[Texts, option("COL", "A verdict for each group. Repeat it.", "--group")] = (
        None
    )
    where: Annotated[
        Texts, option("COL=VALUE", "Keep only these rows; != drops them. Repeat it.")
    ] = None
    ignore: Annotated[Texts, option("COL", "Leave out this column, or pattern. Repeat it.")] = None
    model: Annotated[
        Text, option("COL", "In a long table, the column that names the forecaster.", "--model")
    ] = None
    value: Annotated[
        Text,
        option("COL", "The column of forecasts, in a long table or a file per model.", "--value"),
    ] = None
    level: Annotated[
        Text, option("COL", "The column of a forecast's quantile levels.", "--level")
    ] = None
    member: Annotated[Text, option("COL", "The column of its ensemble members.", "--member")] = None
    category: Annotated[Text, option("COL", "The column of its categories.", "--category")] = None
    odds: Annotated[bool, flag("--odds", "Decimal odds on the labels.")] = False
    outcomes: Annotated[
        Path | None,
        option("FILE", "Holds the outcome. Matched on series and time.", "--outcome-file"),
    ] = None
    on: Annotated[
        Texts, option("A=B", "Match column A with that file's B. Repeat it. Or: row.")
    ] = None


@dataclass(frozen=True)
class Aim:
    """What the forecasts aim at."""

    mean: Annotated[bool, flag("--mean", "The forecasts aim at the mean.")] = False
    median: Annotated[bool, flag("--median", "The forecasts aim at the median.")] = False
    probability: Annotated[bool, flag("--probability", "Probabilities of an event.")] = False
    quantile: Annotated[
        Text, option("LEVEL", "The forecasts aim at this quantile. Or a column of levels.")
    ] = None
    expectile: Annotated[
        Text, option("LEVEL", "An expectile at this level. Or a column of levels.")
    ] = None
    huber: Annotated[
        tuple[float, float] | None,
        option("LEVEL CAP", "A Huber mean: errors beyond CAP count linearly."),
    ] = None
    distribution: Annotated[bool, flag("--distribution", "Sets of quantiles, or ensembles.")] = (
        False
    )
    shortfall: Annotated[
        float | None, option("LEVEL", "Pairs of a value at risk and an expected shortfall.")
    ] = None
    categories: Annotated[Text, option("A,B,C", "Probabilities of these labels.")] = None
    ordered: Annotated[bool, flag("--ordered", "The labels are in order, as for the RPS.")] = False
    fair: Annotated[bool, flag("--fair", "Ensembles, under the fair CRPS.")] = False


@dataclass(frozen=True)
class PaperTest:
    """The options of `compare` alone. Each field is named after its keyword in Python."""

    statistic: Statistic = "sup"
    horizon: Annotated[int, HORIZON] = 1
    contact_set: Annotated[
        bool, flag("--contact-set", "Re-centre only where the two are close, for power.")
    ] = False


@dataclass(frozen=True)
class Independence:
    """The options of `evaluate` alone. By default both are told from the data."""

    cluster: Annotated[Text, option("COL", "Its values are independent units, in no order.")] = None
    horizon: Annotated[int | None, HORIZON] = None


@dataclass(frozen=True)
class ManySeries:
    history: Annotated[
        Path | None, option("FILE", "Earlier outcomes, for scales and benchmarks.")
    ] = None
    scale: Annotated[
        Text, option("NAME", "Even out the series' sizes: naive (as in MASE), level or log.")
    ] = None
    season: Annotated[int, option("M", "The number of steps in a season.", min=1)] = 1


@dataclass(frozen=True)
class GateOptions:
    require: Annotated[
        Text, option("NAME", "Exit with 1 unless this is shown to be no worse than the benchmark.")
    ] = None
    margin: Annotated[Text, option("M", "How much more loss to tolerate, as 0.05 or 5%.")] = None
    everywhere: Annotated[
        bool, flag("--everywhere", "Require that in every range of values too.")
    ] = False


@dataclass(frozen=True)
class Resampling:
    """The options of every test. Each field is named after its keyword in Python."""

    n_resamples: Annotated[
        int, option("N", "How many resamples give a p-value.", "--resamples", min=1)
    ] = 1999
    block_length: Annotated[
        str, option("L", "About how many periods in a row are dependent, or auto.")
    ] = "auto"
    significance: Annotated[float, option("P", "The chance of a false claim to allow.")] = 0.05
    key: Annotated[int, option("S", "Seeds the resamples.", "--seed", min=0)] = 0


@dataclass(frozen=True)
class Reading:
    """What is needed only where a file is ambiguous."""

    sheet: Annotated[Text, option("NAME", "The workbook's sheet.")] = None
    header_row: Annotated[int | None, option("N", "The row of column names, from 1.", min=1)] = None
    separator: Annotated[Text, option("CHAR", "Between cells: a character, tab or space.")] = None
    decimal: Annotated[Text, option("MARK", "The decimal mark: . or ,")] = None
    encoding: Annotated[Text, option("NAME", "The text's encoding, such as cp1251.")] = None
    date_order: Annotated[Text, option("ORDER", "For dates like 01/02/2024: dmy, mdy or ymd.")] = (
        None
    )
    time_zone: Annotated[Text, option("ZONE", "Of times that state none, such as UTC.")] = None
    missing: Annotated[Texts, option("VALUE", "A code for a missing value. Repeat it.")] = None
    outcome_where: Annotated[Texts, for_outcomes("COL=VALUE", "--where")] = None
    outcome_sheet: Annotated[Text, for_outcomes("NAME", "--sheet")] = None
    outcome_header_row: Annotated[int | None, for_outcomes("N", "--header-row")] = None
    outcome_separator: Annotated[Text, for_outcomes("CHAR", "--separator")] = None
    outcome_decimal: Annotated[Text, for_outcomes("MARK", "--decimal")] = None
    outcome_encoding: Annotated[Text, for_outcomes("NAME", "--encoding")] = None
    outcome_date_order: Annotated[Text, for_outcomes("ORDER", "--date-order")] = None


@dataclass(frozen=True)
class Outputs:
    plot: Annotated[Path | None, option("FILE", "Save the plots, as .png, .pdf or .svg.")] = None
    report: Annotated[
        Path | None, option("FILE.html", "Save a report, as one page to forward.")
    ] = None
    as_json: Annotated[bool, flag("--json", "Print the results as JSON.")] = False


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the fields of each dataclass argument in its place, for typer to see."""
    parameters, groups = [], {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(group := parameter.annotation, type) and is_dataclass(group):
            groups[name] = group
            parameters += list(inspect.signature(group).parameters.values())
        else:
            parameters.append(parameter)

    @wraps(command)
    def regrouped(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    flat = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    regrouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regrouped
