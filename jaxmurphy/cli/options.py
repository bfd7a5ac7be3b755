"""The options that commands share, in typed groups. Each is declared once, here."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, help_text: str, *names: str, min: int | None = None) -> Any:
    """Declare an option that takes a value. Without `names`, its flag is its field's name."""
    return typer.Option(*names, metavar=metavar, help=help_text, min=min)


def flag(name: str, help_text: str) -> Any:
    """Declare an option that takes no value."""
    return typer.Option(name, help=help_text)


def outcome_file_option(metavar: str, general_flag: str) -> Any:
    """Declare an option that does for the outcome file what `general_flag` does for forecasts."""
    return option(metavar, f"As {general_flag}, for that file alone.")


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
            "COL",
            "The forecast to beat. evaluate can make naive, seasonal_naive, climatology and "
            "seasonal_climatology.",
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
    """The flags that say what the forecasts aim at, and so choose the functional."""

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
    """Which cases `evaluate` may take as independent. By default it tells that from the data."""

    cluster: Annotated[Text, option("COL", "Its values are independent units, in no order.")] = None
    horizon: Annotated[int | None, HORIZON] = None


@dataclass(frozen=True)
class ManySeries:
    """The options of `evaluate` that put series on one scale, or make a benchmark for them."""

    history: Annotated[
        Path | None, option("FILE", "Earlier outcomes, for scales and benchmarks.")
    ] = None
    scale: Annotated[
        Text, option("NAME", "Even out the series' sizes: naive (as in MASE), level or log.")
    ] = None
    season: Annotated[int, option("M", "The number of steps in a season.", min=1)] = 1


@dataclass(frozen=True)
class GateOptions:
    """The options that make `evaluate` pass or fail a challenger by its exit code."""

    require: Annotated[
        Texts,
        option(
            "NAME",
            "Exit with 1 unless this is accepted as no worse than the benchmark. "
            "Repeat it, or give a pattern such as 'new*'.",
        ),
    ] = None
    margin: Annotated[
        Text, option("M", "How much more loss to tolerate, as 5%. -5% demands a gain.")
    ] = None
    everywhere: Annotated[
        bool, flag("--everywhere", "Require that in every range of values too.")
    ] = False
    min_coverage: Annotated[
        Text, option("SHARE", "How many of the benchmark's cases it must forecast, as 90%.")
    ] = None
    monitor: Annotated[
        bool, flag("--monitor", "Stay valid however often this is rerun as the table grows.")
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
    """How to read a file that is ambiguous. Each field is named after its keyword in Python."""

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
    outcome_where: Annotated[Texts, outcome_file_option("COL=VALUE", "--where")] = None
    outcome_sheet: Annotated[Text, outcome_file_option("NAME", "--sheet")] = None
    outcome_header_row: Annotated[int | None, outcome_file_option("N", "--header-row")] = None
    outcome_separator: Annotated[Text, outcome_file_option("CHAR", "--separator")] = None
    outcome_decimal: Annotated[Text, outcome_file_option("MARK", "--decimal")] = None
    outcome_encoding: Annotated[Text, outcome_file_option("NAME", "--encoding")] = None
    outcome_date_order: Annotated[Text, outcome_file_option("ORDER", "--date-order")] = None


@dataclass(frozen=True)
class Outputs:
    """The files to save, and the form in which to print the result."""

    plot: Annotated[Path | None, option("FILE", "Save the plots, as .png, .pdf or .svg.")] = None
    report: Annotated[
        Path | None, option("FILE.html", "Save a report, as one page to forward.")
    ] = None
    as_json: Annotated[bool, flag("--json", "Print the results as JSON.")] = False


def expand_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take dataclasses of options, though typer knows only single options.

    Typer sees each dataclass argument's fields in its place. When the command is called, their
    values are gathered into the dataclass again.
    """
    parameters: list[inspect.Parameter] = []
    group_types = {}
    for name, parameter in inspect.signature(command).parameters.items():
        annotation = parameter.annotation
        if isinstance(annotation, type) and is_dataclass(annotation):
            group_types[name] = annotation
            parameters += inspect.signature(annotation).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def call_with_groups(**arguments: Any) -> None:
        """Gather the single options into their dataclasses, and call the command with those."""
        for name, group_type in group_types.items():
            values = {field.name: arguments.pop(field.name) for field in fields(group_type)}
            arguments[name] = group_type(**values)
        command(**arguments)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    call_with_groups.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    call_with_groups.__annotations__ = {keyword.name: keyword.annotation for keyword in keywords}
    return call_with_groups
