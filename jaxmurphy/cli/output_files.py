"""The files that --plot and --report write."""

from pathlib import Path

from jaxmurphy._utils import progress
from jaxmurphy._utils.filesystem import require_writable, write_atomically
from jaxmurphy._utils.formatting import quoted
from jaxmurphy.cli.options import Outputs
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.display.text.terminal import showing_progress
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.io.paths import find_files

PLOT_FORMATS = ["png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff"]


def require_writable_outputs(outputs: Outputs, inputs: list[Path | None]) -> None:
    """Raise if an output cannot be written, would overwrite an input, or has the wrong suffix.

    Commands call this first, so that no long run is wasted.
    """
    paths = [path for path in (outputs.plot, outputs.report) if path]
    if not paths:
        return
    input_files = [x for x in find_files([str(path) for path in inputs if path]) if x.exists()]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("--plot and --report must be different files.")
    for path in paths:
        if path.exists() and any(path.samefile(file) for file in input_files):
            raise InputError(f"{path} is an input, and will not be overwritten.")
        require_writable(path)
    if outputs.plot and _read_format(outputs.plot) not in PLOT_FORMATS:
        raise InputError(f"--plot must end in one of {quoted(PLOT_FORMATS)}, got {outputs.plot}.")
    if outputs.report and _read_format(outputs.report) not in ("html", "htm"):
        raise InputError(f"--report must end in .html, got {outputs.report}.")


def save_outputs(result: Comparison | Evaluation, outputs: Outputs, command: str) -> None:
    """Write the plot and the report, if they were asked for. The report quotes the `command`."""
    if not outputs.plot and not outputs.report:
        return
    with showing_progress():
        progress.report_progress("Drawing")
        if outputs.plot:
            write_atomically(outputs.plot, _render_plot(result, _read_format(outputs.plot)))
        if outputs.report:
            write_atomically(outputs.report, result.to_html(command=command).encode())


def _render_plot(result: Comparison | Evaluation, file_format: str) -> bytes:
    """Return the image that --plot saves: a result's main plots in one figure."""
    # matplotlib is slow to import, so a command without --plot does not load it.
    from jaxmurphy.display.plots.panels import choose_comparison_panels, choose_evaluation_panels
    from jaxmurphy.display.plots.render import render_panels

    if isinstance(result, Evaluation):
        return render_panels(choose_evaluation_panels(result), file_format)
    return render_panels(choose_comparison_panels(result, differences=1), file_format)


def _read_format(path: Path) -> str:
    """Return a file's suffix in lower case and without its dot, such as "png"."""
    return path.suffix[1:].lower()
