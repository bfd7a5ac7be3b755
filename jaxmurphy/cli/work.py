"""Make the library calls behind `evaluate`, `compare` and `demo`, and print their results."""

import json
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

import jaxmurphy
from jaxmurphy._utils.diagnostic import Diagnostic, note_texts
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.diagnostic_table import tabulate_diagnostics
from jaxmurphy.cli.options import ManySeries, Outputs, PaperTest, Resampling
from jaxmurphy.cli.output_files import save_outputs
from jaxmurphy.cli.parse_flags import parse_number
from jaxmurphy.cli.process import WarningPrinter
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.comparison.to_json import plain
from jaxmurphy.display.text.comparison_text import summarise_comparison
from jaxmurphy.display.text.diagnostic_text import select_screen_warnings
from jaxmurphy.display.text.labelled_lines import MOST_WARNINGS
from jaxmurphy.display.text.terminal import (
    print_comparison,
    print_evaluation,
    print_schema,
    showing_progress,
)
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.functionals import Quantile
from jaxmurphy.messages.layout_messages import rows_read
from jaxmurphy.schema.read_forecasts import read_cases, read_forecasts
from jaxmurphy.schema.read_request import ReadRequest

DEMO = Path(str(files("jaxmurphy") / "data" / "sp500_var.csv"))
DEMO_DESCRIPTION = "the demo: daily S&P 500 returns and their 2.5% value at risk, 2004 to 2017"


def read_files(paths: list[Path], request: ReadRequest) -> Cases:
    """Read the cases in these files, in the files' own order, and show the progress."""
    with _showing_progress_unless_typed(paths):
        return read_cases(paths, request)


def _showing_progress_unless_typed(paths: list[Path]) -> AbstractContextManager[None]:
    """Return a context that shows progress, unless the table is to be typed at the terminal."""
    is_typed = Path("-") in paths and sys.stdin.isatty()
    return nullcontext() if is_typed else showing_progress()


def evaluate_files(
    paths: list[Path],
    request: ReadRequest,
    resampling: Resampling,
    many_series: ManySeries,
    horizon: int | None,
    monitor: bool,
    cuts: list[float] | None,
) -> Evaluation:
    """Call `jm.evaluate` on these files, and show its progress.

    `request` says how to read the files. The other arguments hold the values of the command's
    flags, which are passed on as the keywords of the same names.
    """
    reading = {keyword: getattr(request, keyword) for keyword in request.given_keywords()}
    with _showing_progress_unless_typed(paths):
        return jaxmurphy.evaluate(
            paths,
            horizon=horizon,
            monitor=monitor,
            cuts=cuts,
            scale=many_series.scale,  # type: ignore[arg-type]  # `evaluate` checks the choice
            season=many_series.season,
            **reading,
            **_as_keywords(resampling),
        )


def run_comparison(cases: Cases, test: PaperTest, resampling: Resampling) -> Comparison:
    """Call `jm.compare` on these cases, and show its progress."""
    with showing_progress():
        return jaxmurphy.compare(cases, **asdict(test), **_as_keywords(resampling))


def _as_keywords(resampling: Resampling) -> dict[str, Any]:
    """Return the resampling flags as the keywords that `compare` and `evaluate` both take."""
    return asdict(resampling) | {"block_length": parse_number(resampling.block_length)}


def run_demo(statistic: str) -> tuple[Evaluation, Comparison]:
    """Evaluate the demo's forecasts, and compare them with this statistic."""
    cases = _read_demo()
    comparison = run_comparison(cases, PaperTest(statistic=statistic), Resampling())
    with showing_progress():
        return jaxmurphy.evaluate(cases), comparison


def _read_demo() -> Cases:
    """Return the demo's cases. Their notes describe the data in place of naming the file."""
    cases = read_forecasts(
        DEMO, "return", functional=Quantile(0.025), time="date", where=[], ignore=[]
    )
    diagnostics = tuple(
        rows_read(x.values["count"], DEMO_DESCRIPTION) if x.code == rows_read.code else x
        for x in cases.diagnostic_records
    )
    schema = cases.schema.assign(source="the demo")
    return replace(cases, diagnostic_records=diagnostics, schema=schema)


def show_result(
    result: Comparison | Evaluation,
    outputs: Outputs,
    command: str,
    demo_comparison: Comparison | None = None,
    extra_json: dict[str, Any] | None = None,
) -> None:
    """Save the files that were asked for, and print the result as text or as JSON.

    Args:
        result: what to show.
        outputs: the flags that choose the files and the form.
        command: the command that reproduces the result.
        demo_comparison: the paper's test of the demo's data. The text sums it up in one line. The
            JSON is that of this comparison, with the result under "evaluation".
        extra_json: more entries for the JSON.
    """
    view = result.for_views()
    save_outputs(view, outputs, command)  # first, as a reader may close the pipe early
    if outputs.as_json:
        with showing_progress():
            document = result.to_dict()
        if demo_comparison:
            document = demo_comparison.to_dict() | {"evaluation": document}
        print(json.dumps(document | {"command": command} | (extra_json or {}), indent=2))
    elif isinstance(view, Evaluation):
        print_evaluation(view, summarise_comparison(demo_comparison) if demo_comparison else "")
    else:
        print_comparison(view)


def leave_to_the_screen(printer: WarningPrinter, result: Evaluation) -> None:
    """Print the warnings that `printer` held back, except those in the result's own printout.

    The evaluation's text lists its first few warnings, which would otherwise appear twice.
    """
    printer.release(already_shown=select_screen_warnings(result)[:MOST_WARNINGS])


def show_schema(paths: list[Path], request: ReadRequest, outputs: Outputs) -> None:
    """Read the files, and print each column's role and the notes.

    If reading fails, what was known of the columns by then is printed before the error is raised.
    """
    try:
        cases = read_files(paths, request)
    except InputError as error:
        if error.known is not None:
            _print_roles(error.known, [], outputs.as_json)
        raise
    _print_roles(cases.schema, cases.diagnostic_records, outputs.as_json)


def _print_roles(schema: pd.DataFrame, diagnostics: Sequence[Diagnostic], as_json: bool) -> None:
    """Print the role that each column was given, such as outcome or forecast, and the notes.

    `schema` is the table of those roles. With `as_json` the output is JSON, which also lists every
    note and warning with its code.
    """
    notes = note_texts(diagnostics)
    if not as_json:
        return print_schema(schema, notes)
    document = {"schema": schema, "notes": notes, "diagnostics": tabulate_diagnostics(diagnostics)}
    print(json.dumps(plain(document), indent=2))
