"""Options into library calls, and results onto the terminal and into files."""

import json
import sys
import textwrap
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from jaxmurphy._utils.filesystem import require_writable, write_atomically
from jaxmurphy._utils.formatting import quoted
from jaxmurphy._utils.issue_warnings import as_note
from jaxmurphy._utils.progress import report
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.read_options import ByLevel
from jaxmurphy.cli.options import Aim, Columns, GateOptions, Outputs, Reading, Resampling
from jaxmurphy.cli.process import complain
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.comparison.to_json import plain
from jaxmurphy.display.text.comparison_text import summarise_comparison
from jaxmurphy.display.text.labelled_lines import MOST_WARNINGS
from jaxmurphy.display.text.terminal import (
    print_comparison,
    print_evaluation,
    print_schema,
    showing_progress,
    terminal_width,
)
from jaxmurphy.errors import InputError, printable
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.functionals import (
    Categories,
    Ensemble,
    Expectile,
    Functional,
    Huber,
    Mean,
    Median,
    Probability,
    Quantile,
    Shortfall,
)
from jaxmurphy.io.paths import find_files
from jaxmurphy.schema.read_forecasts import read_cases, read_forecasts
from jaxmurphy.schema.read_request import ReadRequest

DEMO = Path(str(files("jaxmurphy") / "data" / "sp500_var.csv"))
PLOT_FORMATS = ["png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff"]


def read_keywords(columns: Columns, aim: Aim, reading: Reading, **more: Any) -> dict[str, Any]:
    forecasts: Any = columns.forecasts
    functional = _functional(aim)
    are_sets = aim.distribution or columns.odds or getattr(functional, "is_vector", False)
    in_columns = are_sets and not (columns.level or columns.member or columns.category)
    if in_columns and any("=" in text for text in forecasts or []):
        forecasts = _columns_by_name(forecasts)
    elif forecasts and columns.benchmark:
        forecasts = [columns.benchmark, *forecasts]
    keywords: dict[str, Any] = asdict(columns) | asdict(reading) | more
    keywords |= {"forecasts": forecasts or None}
    return keywords | {"functional": functional, "distribution": aim.distribution}


def read(paths: list[Path], keywords: dict[str, Any]) -> Cases:
    with _progress_of(paths):
        return read_cases(paths, ReadRequest(**keywords))


def _progress_of(source: Cases | list[Path]) -> AbstractContextManager[None]:
    is_typed = isinstance(source, list) and Path("-") in source and sys.stdin.isatty()
    return nullcontext() if is_typed else showing_progress()


def _columns_by_name(texts: list[str]) -> dict[str, list[str]]:
    """From NAME=COL,COL. A text without a name is both."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name, _, columns = text.partition("=")
        if name in found:
            raise InputError(f'--forecast names "{name}" twice. List its columns as NAME=COL,COL.')
        found[name] = (columns or name).split(",")
    return found


def demo_cases() -> Cases:
    cases = read_forecasts(
        DEMO, "return", functional=Quantile(0.025), time="date", where=[], ignore=[]
    )
    source = "the demo: daily S&P 500 returns and their 2.5% value at risk, 2004 to 2017"
    notes = tuple(as_note(note.replace(str(DEMO), source)) for note in cases.notes)
    return replace(cases, diagnostic_records=notes, schema=cases.schema.assign(source="the demo"))


def run(
    call: Callable[..., Any], source: Cases | list[Path], resampling: Resampling, **more: Any
) -> Any:
    """`compare` or `evaluate`."""
    keywords = asdict(resampling) | {"block_length": _number_or_text(resampling.block_length)}
    with _progress_of(source):
        return call(source, **keywords, **more)


def show(
    result: Comparison | Evaluation,
    outputs: Outputs,
    command: str,
    beside: Comparison | None = None,
    more: dict[str, Any] | None = None,
) -> None:
    """The demo has the paper's test `beside` its evaluation. JSON may hold `more`."""
    view = result.for_views()
    _save(view, outputs, command)  # first, as a reader may close the pipe early
    if outputs.as_json:
        with showing_progress():
            own = result.to_dict()
        document = beside.to_dict() | {"evaluation": own} if beside else own
        print(json.dumps(document | {"command": command} | (more or {}), indent=2))
    elif isinstance(view, Evaluation):
        print_evaluation(view, summarise_comparison(beside) if beside else "")
    else:
        print_comparison(view)


def leave_to_the_screen(waiting: list[str], result: Evaluation) -> None:
    """Print now just those of the waiting warnings that will not stand under the leaderboard."""
    shown = list(map(printable, result.warnings[:MOST_WARNINGS]))
    while waiting:
        if (text := waiting.pop(0)) not in shown:
            complain("warning", text)


def cuts_of(text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(cut) for cut in text.split(",")]
    except ValueError:
        raise InputError(f'--cuts takes numbers with commas between, got "{text}".') from None


def margin_of(gate: GateOptions, benchmark: str | None) -> float:
    """Refuse, before the work starts, a gate that could not be judged."""
    if gate.require is None and (gate.margin is not None or gate.everywhere):
        raise InputError("--margin and --everywhere need --require NAME.")
    if gate.require is not None and benchmark is None:
        raise InputError("--require needs --benchmark, which it must be no worse than.")
    text = gate.margin or "0"
    if isinstance(margin := _number_or_text(text.removesuffix("%")), str) or not margin >= 0:
        raise InputError(f'--margin takes a share of 0 or more, such as 0.05 or 5%, got "{text}".')
    if margin >= 1 and not text.endswith("%"):
        literal = f"{100 * margin:g}%"
        raise InputError(f"--margin {text} would allow {literal} more. Write {text}% or {literal}.")
    return margin / 100 if text.endswith("%") else margin


def show_gate(
    result: Evaluation, gate: GateOptions, margin: float, outputs: Outputs, command: str
) -> bool:
    """Whether the challenger passes. The result is shown first, either way."""
    found = result.gate(gate.require, margin, gate.everywhere)
    own = {"forecast": gate.require, "margin": margin, "everywhere": gate.everywhere}
    show(result, outputs, command, more={"gate": own | found._asdict()})
    verdict = printable(f"{'Passed' if found.passed else 'Failed'}: {found.reason}")
    if outputs.as_json:
        print(verdict, file=sys.stderr)
    else:
        print(f"\n{textwrap.fill(verdict, terminal_width(), break_on_hyphens=False)}")
    return found.passed


def show_schema(read: Callable[[], Cases], outputs: Outputs) -> None:
    """What is known of the columns, even if they cannot be read."""

    def show(schema: Any, notes: Iterable[str]) -> None:
        if outputs.as_json:
            print(json.dumps(plain({"schema": schema, "notes": list(notes)}), indent=2))
        else:
            print_schema(schema, notes)

    try:
        cases = read()
    except InputError as error:
        if error.known is not None:
            show(error.known, [])
        raise
    show(cases.schema, cases.notes)


def _save(result: Comparison | Evaluation, outputs: Outputs, command: str) -> None:
    if not outputs.plot and not outputs.report:
        return
    with showing_progress():
        report("Drawing")
        if outputs.plot:  # matplotlib is slow to import
            from jaxmurphy.display.plots.panels import (
                choose_comparison_panels,
                choose_evaluation_panels,
            )
            from jaxmurphy.display.plots.render import render_panels

            if isinstance(result, Evaluation):
                panels = choose_evaluation_panels(result)
            else:
                panels = choose_comparison_panels(result, differences=1)
            write_atomically(outputs.plot, render_panels(panels, outputs.plot.suffix[1:].lower()))
        if outputs.report:
            write_atomically(outputs.report, result.to_html(command=command).encode())


def check_outputs(outputs: Outputs, inputs: list[Path | None]) -> None:
    """Refuse, before the work starts, whatever could not or should not be written."""
    paths = [path for path in (outputs.plot, outputs.report) if path]
    given = [str(path) for path in inputs if path]
    sources = [path for path in find_files(given) if path.exists()] if paths else []
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("--plot and --report must be different files.")
    for path in paths:
        if path.exists() and any(path.samefile(source) for source in sources):
            raise InputError(f"{path} is an input, and will not be overwritten.")
        require_writable(path)
    if outputs.plot and outputs.plot.suffix[1:].lower() not in PLOT_FORMATS:
        raise InputError(f"--plot must end in one of {quoted(PLOT_FORMATS)}, got {outputs.plot}.")
    if outputs.report and outputs.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report must end in .html, got {outputs.report}.")


def require_aim(aim: Aim, fewest: int) -> None:
    aims = asdict(aim)
    for name, refinement in ("categories", "ordered"), ("distribution", "fair"):
        aims[name] = aims.pop(refinement) or aims[name]
    chosen = [f"--{name}" for name, given in aims.items() if given not in (None, False, "")]
    if not fewest <= len(chosen) <= 1:
        listed = ", ".join(f"--{name}" for name in aims)
        got = f", got {' and '.join(chosen)}" if chosen else ""
        raise InputError(f"say what the forecasts aim at, with exactly one of {listed}{got}.")


def _functional(aim: Aim) -> Functional | ByLevel | None:
    if aim.categories or aim.ordered:
        labels = aim.categories and [label.strip() for label in aim.categories.split(",")]
        return Categories(labels or None, aim.ordered)
    if aim.fair:
        return Ensemble(fair=True)
    if aim.shortfall is not None:
        return Shortfall(aim.shortfall)
    if aim.quantile:
        return _at_level(Quantile, aim.quantile)
    if aim.expectile:
        return _at_level(Expectile, aim.expectile)
    if aim.huber:
        return Huber(*aim.huber)
    if aim.probability:
        return Probability()
    return Mean() if aim.mean else Median() if aim.median else None


def _at_level(kind: type[Quantile | Expectile], text: str) -> Functional | ByLevel:
    level = _number_or_text(text.replace(",", ".").removesuffix("%"))
    if isinstance(level, str):
        return ByLevel(kind, column=text)
    return kind(level / 100 if text.endswith("%") else level)


def _number_or_text(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text
