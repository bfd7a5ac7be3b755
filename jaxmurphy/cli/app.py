"""The commands and their options. JAX and pandas load only once a command runs."""

import os
import re
import shlex
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import jaxmurphy
from jaxmurphy._utils import progress
from jaxmurphy.cli.exit_codes import exiting_on_failures
from jaxmurphy.cli.help_sections import SectionedCommand
from jaxmurphy.cli.options import (
    Aim,
    Columns,
    Cuts,
    DropMissing,
    GateOptions,
    Independence,
    ManySeries,
    Outputs,
    PaperTest,
    Paths,
    Reading,
    Resampling,
    ShowSchema,
    Statistic,
    Text,
    expand_option_groups,
    flag,
    option,
)
from jaxmurphy.cli.process import as_command, keep_interrupts, print_problem, tune_jax
from jaxmurphy.errors import InputError

INTERRUPTED = 130  # the exit code after Ctrl-C

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    """Print the version and exit, if --version was given."""
    if wanted:
        print(f"jaxmurphy {jaxmurphy.__version__}")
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
      jaxmurphy evaluate forecasts.csv --outcome sales --mean
    """


@app.command(cls=SectionedCommand)
@expand_option_groups
def evaluate(
    context: typer.Context,
    file: Paths,
    *,
    columns: Columns,
    aim: Aim,
    independence: Independence,
    many: ManySeries,
    cuts: Cuts = None,
    gate: GateOptions,
    resampling: Resampling,
    drop_missing: DropMissing = False,
    schema: ShowSchema = False,
    reading: Reading,
    outputs: Outputs,
) -> None:
    """Say which forecast to use, and how sure that is.

    The output of Nixtla, Prophet and AutoGluon needs no options, nor does a hubverse hub. For
    other tables, an error asks for whatever cannot be told.

    \b
    Examples, for economists, demand, risk, weather, epidemics and pipelines:
      jaxmurphy evaluate gdp.xlsx --outcome growth --mean --report gdp.html
      jaxmurphy evaluate holdout.csv --history train.csv --scale naive
      jaxmurphy evaluate var.csv --outcome return --quantile 0.025
      jaxmurphy evaluate rain.csv --outcome obs --distribution --member run
      jaxmurphy evaluate flu-hub --benchmark baseline --scale log
      jaxmurphy evaluate cv.csv --benchmark old --require new --margin 2%
    """
    tune_jax(cache=True)
    command = _rebuild_command(context)
    with as_command(command, hold_warnings=not outputs.as_json) as warning_printer:
        from jaxmurphy.cli import gate_flags, output_files, parse_flags, work

        output_files.require_writable_outputs(outputs, [*file, columns.outcomes, many.history])
        parse_flags.require_one_aim(aim, may_be_omitted=True)
        request = replace(
            parse_flags.build_read_request(columns, aim, reading),
            nan_policy="omit" if drop_missing else None,
            cluster=independence.cluster,
            history=many.history,
        )
        if schema:
            return work.show_schema(file, request, outputs)
        terms = gate_flags.parse_gate_terms(gate, columns.benchmark)
        result = work.evaluate_files(
            file,
            request,
            resampling,
            many,
            independence.horizon,
            gate.monitor,
            parse_flags.parse_cuts(cuts),
        )
        work.leave_to_the_screen(warning_printer, result)
        if not gate.require:
            work.show_result(result, outputs, command)
        elif not gate_flags.show_with_decisions(result, gate.require, terms, outputs, command):
            raise typer.Exit(1)


@app.command(cls=SectionedCommand)
@expand_option_groups
def compare(
    context: typer.Context,
    file: Paths,
    *,
    columns: Columns,
    aim: Aim,
    test: PaperTest,
    resampling: Resampling,
    drop_missing: DropMissing = False,
    schema: ShowSchema = False,
    reading: Reading,
    outputs: Outputs,
) -> None:
    """Run Yen and Yen's test on the rows that all forecasts share.

    Say what they aim at with one of --mean, --median, --probability, --quantile, --expectile,
    --huber, --distribution and --shortfall.

    \b
    Example:
      jaxmurphy compare var.csv --outcome return --quantile 0.025 --time date --report var.html
    """
    tune_jax(cache=True)
    command = _rebuild_command(context)
    with as_command(command):
        from jaxmurphy.cli import output_files, parse_flags, work

        output_files.require_writable_outputs(outputs, [*file, columns.outcomes])
        is_aim_implied = bool(columns.level or columns.member or columns.category or columns.odds)
        parse_flags.require_one_aim(aim, may_be_omitted=is_aim_implied or schema)
        request = replace(
            parse_flags.build_read_request(columns, aim, reading),
            nan_policy="omit" if drop_missing else "raise",
            recognise=columns.outcome is None,
        )
        if schema:
            return work.show_schema(file, request, outputs)
        result = work.run_comparison(
            work.read_files(file, request).in_time_order(), test, resampling
        )
        work.show_result(result, outputs, command)


@app.command()
@expand_option_groups
def demo(context: typer.Context, *, statistic: Statistic = "sup", outputs: Outputs) -> None:
    """Evaluate three value-at-risk forecasts of the S&P 500.

    \b
    Example:
      jaxmurphy demo --report demo.html
    """
    tune_jax(cache=True)
    command = _rebuild_command(context)
    with as_command(command):
        from jaxmurphy.cli import output_files, work

        output_files.require_writable_outputs(outputs, [work.DEMO])
        evaluation, comparison = work.run_demo(statistic)
        work.show_result(evaluation, outputs, command, demo_comparison=comparison)


@app.command()
def simulate(
    config: Annotated[Path, typer.Argument(metavar="CONFIG.toml", help="The study's settings.")],
    out: Annotated[Path, option("DIR", "The study's folder. Run again to resume.")],
    replications: Annotated[int | None, option("R", "In place of the config's.", min=1)] = None,
    shard: Annotated[Text, option("I/N", "Run only the I-th of N shares, from 1.")] = None,
    slurm: Annotated[bool, flag("--slurm", "Submit the shards to Slurm, and wait.")] = False,
) -> None:
    """Run a Monte Carlo study of the test.

    \b
    Example:
      jaxmurphy simulate configs/quick.toml --out results/quick
    """
    tune_jax(every_core=True)
    with as_command():
        shard_numbers = _parse_shard(shard)
        from jaxmurphy.display.text.terminal import print_rates, showing_progress

        with showing_progress():
            rates = jaxmurphy.simulate(
                config,
                out,
                replications=replications,
                shard=shard_numbers,
                slurm=slurm,
                progress=partial(progress.report_progress, "Replications"),
            )
    if rates is not None:
        print_rates(rates, out)
    elif shard_numbers:
        print(f"Shard {shard} is done. The last shard to finish writes the tables.")
    else:
        logs = f" The jobs' logs are in {out / 'slurm'}." if slurm else ""
        advice = "Run this again to do what is missing."
        print_problem("error", f"the study is incomplete.{logs} {advice}")
        raise typer.Exit(1)


@app.command()
def check() -> None:
    """Check each statistic on this device, such as a GPU, against stored values, and time it.

    It exits with 1 on a mismatch. Paste its output into a bug report.
    """
    tune_jax()
    with as_command():
        from jaxmurphy.cli.check import FUNCTIONALS, TOLERANCES, format_checks, run_checks
        from jaxmurphy.display.text.terminal import showing_progress

        with showing_progress():
            n_checks = len(FUNCTIONALS) * len(TOLERANCES)
            results = list(progress.report_each("Checks", run_checks(), n_checks))
    print(format_checks(results))
    if any(result.problem for result in results):
        raise typer.Exit(1)


def _parse_shard(text: str | None) -> tuple[int, int] | None:
    """Return the two numbers of a --shard such as "3/20", or None if it is not given."""
    if text is None:
        return None
    numbers = re.fullmatch(r"(\d+)/(\d+)", text)
    if not numbers:
        raise InputError(f'--shard takes I/N, such as 3/20, got "{text}".')
    return int(numbers[1]), int(numbers[2])


def _rebuild_command(context: typer.Context) -> str:
    """Return the running command as a line for a shell, without the options at their defaults."""
    words = ["jaxmurphy", str(context.info_name)]
    for parameter in context.command.params:
        name, given = parameter.opts[0], context.params.get(parameter.name or "")
        if given is None or given is False or given == parameter.default:
            continue
        values = [str(x) for x in given] if isinstance(given, list | tuple) else [str(given)]
        if not name.startswith("-"):  # a path, which must not look like an option
            words += [f"./{path}" if re.match("-.", path) else path for path in values]
        elif given is True:
            words.append(name)
        elif parameter.multiple:
            for value in values:
                words += [name, value]
        else:
            words += [name, *values]
    return shlex.join(words)


def main() -> None:
    """Run the command line. This is the entry point of the `jaxmurphy` program."""
    for stream in sys.stdout, sys.stderr:  # a name that the terminal cannot encode is no crash
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    keep_interrupts()
    # On Windows, a pattern such as --forecast "model*" would be expanded against file names.
    try:
        with exiting_on_failures():
            app(prog_name="jaxmurphy", windows_expand_args=False)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:  # files are in order by now, so do not wait for any thread
            sys.stderr.flush()
            os._exit(INTERRUPTED)
        raise
