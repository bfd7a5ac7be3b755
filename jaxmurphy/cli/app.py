"""The commands and their options. JAX and pandas load only once a command runs."""

import os
import re
import shlex
import sys
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import jaxmurphy
from jaxmurphy._utils import progress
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
    flag,
    option,
    with_groups,
)
from jaxmurphy.cli.process import as_command, complain, keep_interrupts, tune_jax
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
@with_groups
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
    with as_command(_command_line(context), holding=not outputs.as_json) as waiting:
        from jaxmurphy.cli import work

        work.check_outputs(outputs, [*file, columns.outcomes, many.history])
        work.require_aim(aim, fewest=0)
        policy = "omit" if drop_missing else None
        more = {"nan_policy": policy, "cluster": independence.cluster, "history": many.history}
        keywords = work.read_keywords(columns, aim, reading, **more)
        if schema:
            return work.show_schema(partial(work.read, file, keywords), outputs)
        margin, command = work.margin_of(gate, columns.benchmark), _command_line(context)
        keywords |= {"horizon": independence.horizon, "cuts": work.cuts_of(cuts)}
        keywords |= {"scale": many.scale, "season": many.season}
        result = work.run(jaxmurphy.evaluate, file, resampling, **keywords)
        work.leave_to_the_screen(waiting, result)
        if gate.require is None:
            work.show(result, outputs, command)
        elif not work.show_gate(result, gate, margin, outputs, command):
            raise typer.Exit(1)


@app.command(cls=SectionedCommand)
@with_groups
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
    with as_command(_command_line(context)):
        from jaxmurphy.cli import work

        work.check_outputs(outputs, [*file, columns.outcomes])
        is_implied = columns.level or columns.member or columns.category or columns.odds
        work.require_aim(aim, fewest=0 if is_implied or schema else 1)
        policy, recognise = "omit" if drop_missing else "raise", columns.outcome is None
        more = {"nan_policy": policy, "recognise": recognise}
        read = partial(work.read, file, work.read_keywords(columns, aim, reading, **more))
        if schema:
            return work.show_schema(read, outputs)
        result = work.run(jaxmurphy.compare, read().in_time_order(), resampling, **asdict(test))
        work.show(result, outputs, _command_line(context))


@app.command()
@with_groups
def demo(context: typer.Context, *, statistic: Statistic = "sup", outputs: Outputs) -> None:
    """Evaluate three value-at-risk forecasts of the S&P 500.

    \b
    Example:
      jaxmurphy demo --report demo.html
    """
    tune_jax(cache=True)
    with as_command(_command_line(context)):
        from jaxmurphy.cli import work

        work.check_outputs(outputs, [work.DEMO])
        cases = work.demo_cases()
        comparison = work.run(jaxmurphy.compare, cases, Resampling(), statistic=statistic)
        evaluation = work.run(jaxmurphy.evaluate, cases, Resampling())
        work.show(evaluation, outputs, _command_line(context), beside=comparison)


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
        share = None if shard is None else re.fullmatch(r"(\d+)/(\d+)", shard)
        if shard is not None and not share:
            raise InputError(f'--shard takes I/N, such as 3/20, got "{shard}".')
        from jaxmurphy.display.text.terminal import print_rates, showing_progress

        with showing_progress():
            rates = jaxmurphy.simulate(
                config,
                out,
                replications=replications,
                shard=(int(share[1]), int(share[2])) if share else None,
                slurm=slurm,
                progress=partial(progress.report, "Replications"),
            )
    if rates is not None:
        print_rates(rates, out)
    elif share:
        print(f"Shard {shard} is done. The last shard to finish writes the tables.")
    else:
        logs = f" The jobs' logs are in {out / 'slurm'}." if slurm else ""
        complain("error", f"the study is incomplete.{logs} Run this again to do what is missing.")
        raise typer.Exit(1)


@app.command()
def check() -> None:
    """Check each statistic on this device, such as a GPU, against stored values, and time it.

    It exits with 1 on a mismatch. Paste its output into a bug report.
    """
    tune_jax()
    with as_command():
        from jaxmurphy.cli.check import FUNCTIONALS, TOLERANCES, outcomes, report
        from jaxmurphy.display.text.terminal import showing_progress

        with showing_progress():
            count = len(FUNCTIONALS) * len(TOLERANCES)
            found = list(progress.counting("Checks", outcomes(), count))
    print(report(found))
    if any(outcome.problem for outcome in found):
        raise typer.Exit(1)


def _command_line(context: typer.Context) -> str:
    """The command that was given, without its defaults, and quoted for a shell."""
    words = ["jaxmurphy", str(context.info_name)]
    for parameter in context.command.params:
        given, name = context.params.get(parameter.name or ""), parameter.opts[0]
        if given is None or given is False or given == parameter.default:
            continue
        values = [str(x) for x in given] if isinstance(given, list | tuple) else [str(given)]
        if not name.startswith("-"):  # a path, which must not look like an option
            words += [f"./{path}" if re.match("-.", path) else path for path in values]
        elif given is True:
            words.append(name)
        elif parameter.multiple:
            words += [word for value in values for word in (name, value)]
        else:
            words += [name, *values]
    return shlex.join(words)


def main() -> None:
    for stream in sys.stdout, sys.stderr:  # a name that the terminal cannot encode is no crash
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    keep_interrupts()
    # On Windows, a pattern such as --forecast "model*" would be expanded against file names.
    try:
        app(prog_name="jaxmurphy", windows_expand_args=False)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:  # files are in order by now, so do not wait for any thread
            sys.stderr.flush()
            os._exit(INTERRUPTED)
        raise
