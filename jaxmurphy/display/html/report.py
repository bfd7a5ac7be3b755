"""The self-contained HTML report, and a result's view in a notebook."""

from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from jaxmurphy import __version__
from jaxmurphy._utils.formatting import figures, label_text, percent
from jaxmurphy._utils.option_spelling import for_the_caller, spell
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.comparison.table_result import TableResult
from jaxmurphy.display.text import comparison_text, diagnostic_text, evaluation_text, labelled_lines
from jaxmurphy.display.text.text_table import tabulate_schema
from jaxmurphy.errors import printable
from jaxmurphy.evaluation.evaluation_result import Evaluation

# A notebook shows at most this many rows of a table.
NOTEBOOK_ROWS = 60


@cache
def _load_templates() -> Environment:
    """Return the templates, which escape HTML and control characters in all that they print."""
    templates = Environment(
        loader=PackageLoader("jaxmurphy.display.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.globals.update(
        comparison_text=comparison_text,
        diagnostic_text=diagnostic_text,
        evaluation_text=evaluation_text,
        for_the_caller=for_the_caller,
        label_text=label_text,
        labelled_lines=labelled_lines,
        percent=percent,
        spell=spell,
        tabulate_schema=tabulate_schema,
        version=__version__,
    )
    return templates


def write_notebook_view(result: TableResult) -> str:
    """Return the short HTML by which a notebook shows an evaluation or a comparison."""
    if isinstance(result, Evaluation):
        return _fill_template("summary.html", evaluation=result, most=NOTEBOOK_ROWS)
    return _fill_template("notebook.html", comparison=result, most=NOTEBOOK_ROWS)


def write_report(result: TableResult, command: str | None) -> str:
    """Return the whole report of an evaluation or a comparison, which quotes any `command`."""
    if isinstance(result, Evaluation):
        return _write_evaluation_page(result, command)
    assert isinstance(result, Comparison)
    return _write_comparison_page(result, command)


def _fill_template(name: str, **values: Any) -> str:
    return _load_templates().get_template(name).render(**values)


def _write_comparison_page(comparison: Comparison, command: str | None) -> str:
    """Return a comparison's report. Its plots are pictures, which matplotlib draws."""
    # A notebook's view needs no matplotlib, which is slow to import.
    from jaxmurphy.display.plots.panels import choose_comparison_panels
    from jaxmurphy.display.plots.render import render_for_page

    panels = choose_comparison_panels(comparison, differences=6)
    strongest_row = comparison_text.order_by_strength(comparison)[0]
    functional = comparison.evidence.hypotheses[strongest_row].functional
    winning_range = comparison.test(strongest_row).range
    return _fill_template(
        "report.html",
        comparison=comparison,
        command=command,
        figures=[(render_for_page(panel), panel.caption) for panel in panels],
        threshold_meaning=functional.decision(str(comparison.cases.outcome_name)),
        strongest_test=comparison.pairs.astype(object).loc[strongest_row],
        winning_range=figures(*winning_range) if winning_range else None,
        caveats=_list_caveats(comparison),
        **_embed_scripts("tables.js"),
    )


def _write_evaluation_page(evaluation: Evaluation, command: str | None) -> str:
    """Return an evaluation's report. Its charts are data, which the browser draws."""
    from jaxmurphy.display.html.evaluation_page import collect_page_values

    return _fill_template(
        "evaluation.html",
        evaluation=evaluation,
        command=command,
        **_embed_scripts("chart.umd.min.js", "tables.js", "charts.js"),
        **collect_page_values(evaluation),
    )


def _embed_scripts(*file_names: str) -> dict[str, Any]:
    """Return the template's variables for these scripts: their code, and their hashes.

    The page's security policy lets only the scripts with these hashes run.
    """
    scripts, hashes = [], []
    for name in file_names:
        code = (files("jaxmurphy.display.html") / "scripts" / name).read_text("utf-8")
        code = code.partition("//# sourceMappingURL")[0]  # the page must ask for no other file
        scripts.append(Markup(code))
        hashes.append(f"'sha256-{b64encode(sha256(code.encode()).digest()).decode()}'")
    return {"scripts": scripts, "hashes": " ".join(hashes)}


def _list_caveats(comparison: Comparison) -> list[str]:
    """Return the sentences in which a comparison's report states the limits of its result.

    Three always apply. The others depend on the data and the options, such as an extreme quantile.
    """
    caveats = [
        comparison_text.NO_PROOF,
        "The test assumes that the forecasts and outcomes behave alike throughout the sample. A "
        "trend or a break weakens it, and a result need not carry over to a different regime.",
        "The forecasts must have been made without seeing these outcomes. If one estimated model "
        "is a special case of another, the result is about these forecasts and not the true model.",
    ]
    if comparison.cases.periods is None:
        caveats.append(
            "No time column was named, so rows were taken as periods, in the file's order."
        )
    if comparison.cases.options.benchmark is not None:
        caveats.append(
            "Only one direction was tested: the benchmark may also win under some losses."
        )
    if comparison.groups:
        caveats.append("Many groups cost power. A group chosen in advance is tested better.")
    functionals = [group.functional for group in comparison.parts]
    if any(x.is_stepwise and min(x.level, 1 - x.level) <= 0.05 for x in functionals):
        caveats.append(
            "Few outcomes fall beyond an extreme quantile, so the result may rest on a handful."
        )
    if (abs(comparison.pairs["adjusted_pvalue"] - comparison.significance) < 0.01).any():
        caveats.append(
            f"An adjusted p-value is close to {percent(comparison.significance)}, so another seed "
            "could change that verdict. More resamples would settle it."
        )
    return caveats
