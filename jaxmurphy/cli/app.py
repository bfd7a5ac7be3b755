"""The commands and their options. JAX and pandas load only once a command runs."""

import re
import shlex
import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxmurphy import __version__
from jaxmurphy.cli.process import as_command, complain, tune_jax
from jaxmurphy.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _option(metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, **more)


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


Text = str | None
Texts = list[str] | None
Statistic = Annotated[str, _option("NAME", "sup, area or combined.")]
Plot = Annotated[Path | None, _option("FILE", "Save the plots, as .png, .pdf or .svg.")]
Report = Annotated[Path | None, _option("FILE.html", "Save a self-contained report.")]
Json = Annotated[bool, _flag("--json", "Print the results as JSON.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxmurphy {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Is forecast B really better than A? Test it under every consistent loss at once.

    \b
    Examples:
      jaxmurphy demo
      jaxmurphy compare forecasts.csv --outcome sales --mean
    """


@app.command()
def compare(
    context: typer.Context,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="CSV, TSV, text, Excel or Parquet; - for standard input."
        ),
    ],
    outcome: Annotated[str, _option("COL", "The column of what happened.")],
    forecast: Annotated[
        Texts,
        _option(
            "COL",
            "A forecast, or a pattern such as '*-hi-80'. Repeat it. Default: every numeric column.",
        ),
    ] = None,
    benchmark: Annotated[
        Text, _option("COL", "Test only whether the others beat this one.")
    ] = None,
    mean: Annotated[bool, _flag("--mean", "The forecasts aim at the mean.")] = False,
    median: Annotated[bool, _flag("--median", "They aim at the median.")] = False,
    probability: Annotated[
        bool, _flag("--probability", "They are probabilities of an event.")
    ] = False,
    quantile: Annotated[
        Text, _option("LEVEL", "They aim at this quantile. Or a column of levels.")
    ] = None,
    expectile: Annotated[
        Text, _option("LEVEL", "They aim at this expectile. Or a column of levels.")
    ] = None,
    huber: Annotated[
        tuple[float, float] | None, _option("LEVEL CAP", "They aim at a Huber functional.")
    ] = None,
    time: Annotated[
        Text, _option("COL", "Orders the rows. Rows of one period stay together.")
    ] = None,
    weights: Annotated[Text, _option("COL", "A weight for each row.")] = None,
    group: Annotated[Texts, _option("COL", "Give a verdict for each group. Repeat it.")] = None,
    statistic: Statistic = "sup",
    contact_set: Annotated[
        bool, _flag("--contact-set", "Re-centre on the contact set only.")
    ] = False,
    resamples: Annotated[int, _option("N", "Bootstrap resamples.", min=1)] = 1999,
    block_length: Annotated[str, _option("L", "The mean block length, or auto.")] = "auto",
    horizon: Annotated[int, _option("H", "How many periods ahead the forecasts are.", min=1)] = 1,
    significance: Annotated[float, _option("P", "For the verdicts.")] = 0.05,
    seed: Annotated[int, _option("S", "Seeds the resamples.", min=0)] = 0,
    drop_missing: Annotated[
        bool, _flag("--drop-missing", "Leave out rows that lack a value.")
    ] = False,
    where: Annotated[
        Texts, _option("COL=VALUE", "Keep only these rows; != drops them. Repeat it.")
    ] = None,
    ignore: Annotated[
        Texts, _option("COL", "Act as if this column were not there. Repeat it.")
    ] = None,
    model: Annotated[
        Text, _option("COL", "In a long table, the column that names the forecaster.", "--model")
    ] = None,
    value: Annotated[
        Text, _option("COL", "In a long table, the column of forecasts.", "--value")
    ] = None,
    outcome_file: Annotated[
        Path | None, _option("FILE", "Holds the outcome. Matched on shared columns.")
    ] = None,
    outcome_sheet: Annotated[Text, _option("NAME", "The sheet of that file.")] = None,
    sheet: Annotated[Text, _option("NAME", "The workbook's sheet.")] = None,
    header_row: Annotated[
        int | None, _option("N", "The row of column names, from 1.", min=1)
    ] = None,
    separator: Annotated[Text, _option("CHAR", "Between cells: a character, tab or space.")] = None,
    decimal: Annotated[Text, _option("MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[Text, _option("NAME", "The text's encoding, such as cp1251.")] = None,
    date_order: Annotated[
        Text, _option("ORDER", "For dates like 01/02/2024: dmy, mdy or ymd.")
    ] = None,
    plot: Plot = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Compare the forecasts in a file.

    Say what they aim at with one of --mean, --median, --probability, --quantile, --expectile and
    --huber. The options from --sheet to --date-order are needed only where a file is ambiguous.

    \b
    Example:
      jaxmurphy compare var.csv --outcome return --quantile 0.025 --time date --report var.html
    """
    options = {name: given for name, given in locals().items() if name != "context"}
    _compare(options, _command_line(context, options))


@app.command()
def demo(
    context: typer.Context,
    statistic: Statistic = "sup",
    plot: Plot = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Compare three value-at-risk forecasts of the S&P 500.

    \b
    Example:
      jaxmurphy demo --report demo.html
    """
    chosen = {"statistic": statistic, "plot": plot, "report": report, "as_json": as_json}
    file = str(files("jaxmurphy") / "data" / "sp500_var.csv")
    arguments = [file, "--outcome", "return", "--quantile", "0.025", "--time", "date"]
    command = typer.main.get_command(app).commands["compare"]  # type: ignore[attr-defined]
    options = command.make_context("compare", arguments).params | chosen
    source = "the demo: daily S&P 500 returns and their 2.5% value at risk, 2004 to 2017"
    _compare(options | {"file": Path(file)}, _command_line(context, chosen), source)


def _compare(options: dict[str, Any], command: str, source: str | None = None) -> None:
    tune_jax(cache=True)
    with as_command() as warnings:
        from jaxmurphy.cli.compare import run

        run(options, command, warnings, source)


@app.command()
def simulate(
    config: Annotated[Path, typer.Argument(metavar="CONFIG.toml", help="The study's settings.")],
    out: Annotated[Path, _option("DIR", "The study's folder. Run again to resume.")],
    replications: Annotated[int | None, _option("R", "In place of the config's.", min=1)] = None,
    shard: Annotated[Text, _option("I/N", "Run only the I-th of N shares, from 1.")] = None,
    slurm: Annotated[bool, _flag("--slurm", "Submit the shards to Slurm, and wait.")] = False,
) -> None:
    """Run a Monte Carlo study of the test.

    \b
    Example:
      jaxmurphy simulate configs/quick.toml --out results/quick
    """
    tune_jax(every_core=True)
    with as_command():
        share = None if shard is None else re.fullmatch(r"(\d+)/(\d+)", shard)
        if shard is not None and not share:
            raise InputError(f'--shard takes I/N, such as 3/20, got "{shard}".')
        from jaxmurphy.display.terminal import print_rates, progress_bar
        from jaxmurphy.simulation.study import simulate

        with progress_bar("Replications") as progress:
            rates = simulate(
                config,
                out,
                replications=replications,
                shard=(int(share[1]), int(share[2])) if share else None,
                slurm=slurm,
                progress=progress,
            )
    if rates is not None:
        print_rates(rates, out)
    elif share:
        print(f"Shard {shard} is done. The last shard to finish writes the tables.")
    else:
        logs = f" The jobs' logs are in {out / 'slurm'}." if slurm else ""
        complain("error", f"the study is incomplete.{logs} Run this again to do what is missing.")
        raise typer.Exit(1)


def _command_line(context: typer.Context, options: dict[str, Any]) -> str:
    """The command that gives these options, quoted for a shell."""
    words = ["jaxmurphy", str(context.info_name)]
    for parameter in context.command.params:
        given, flag = options.get(parameter.name or ""), parameter.opts[0]
        if given is None or given is False or given == parameter.default:
            continue
        if parameter.name == "file":
            words.append(f"./{given}" if re.match("-.", str(given)) else str(given))
        elif isinstance(given, list):
            words += [word for item in given for word in (flag, item)]
        else:
            words += [
                flag,
                *map(str, given if isinstance(given, tuple) else [given] * (given is not True)),
            ]
    return shlex.join(words)


def main() -> None:
    for stream in sys.stdout, sys.stderr:  # a name that the terminal cannot encode is no crash
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="jaxmurphy")
