"""The self-contained HTML report, and a result's view in a notebook."""

from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from jaxmurphy import __version__
from jaxmurphy._utils.formatting import figures, label_text, percent, sentence
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.comparison.table_result import TableResult
from jaxmurphy.display.text import comparison_text, evaluation_text, labelled_lines
from jaxmurphy.display.text.text_table import tabulate_schema
from jaxmurphy.errors import printable
from jaxmurphy.evaluation.evaluation_result import Evaluation

NOTEBOOK_ROWS = 60


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("jaxmurphy.display.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters.update(sentence=sentence, local_win=evaluation_text.describe_local_win)
    templates.globals.update(
        comparison_text=comparison_text,
        evaluation_text=evaluation_text,
        label_text=label_text,
        labelled_lines=labelled_lines,
        percent=percent,
        tabulate_schema=tabulate_schema,
        version=__version__,
    )
    return templates


def notebook_view(result: TableResult) -> str:
    if isinstance(result, Evaluation):
        return _render("summary.html", evaluation=result, most=NOTEBOOK_ROWS)
    return _render("notebook.html", comparison=result, most=NOTEBOOK_ROWS)


def page(result: Any, command: str | None) -> str:
    write = _evaluation_page if isinstance(result, Evaluation) else _comparison_page
    return write(result, command)


def _render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


def _comparison_page(comparison: Comparison, command: str | None) -> str:
    # A notebook's view needs no matplotlib, which is slow to import.
    from jaxmurphy.display.plots.panels import comparison_panels
    from jaxmurphy.display.plots.render import render_for_page

    panels = comparison_panels(comparison, differences=6)
    strongest = comparison_text.order_by_strength(comparison)[0]
    functional = comparison.evidence.hypotheses[strongest].functional
    winning = comparison.test(strongest).range
    return _render(
        "report.html",
        comparison=comparison,
        command=command,
        figures=[(render_for_page(panel), panel.caption) for panel in panels],
        meaning=functional.decision(str(comparison.cases.outcome_name)),
        example=comparison.pairs.astype(object).loc[strongest],
        winning_range=winning and figures(*winning),
        caveats=_caveats(comparison),
        **_scripts("tables.js"),
    )


def _evaluation_page(evaluation: Evaluation, command: str | None) -> str:
    from jaxmurphy.display.html.evaluation_page import page_values

    scripts = _scripts("chart.umd.min.js", "tables.js", "charts.js")
    values = page_values(evaluation)
    return _render("evaluation.html", evaluation=evaluation, command=command, **scripts, **values)


def _scripts(*names: str) -> dict[str, Any]:
    """Their code, and the hashes by which the page's policy lets just these run."""
    folder = files("jaxmurphy.display.html") / "scripts"
    texts = [(folder / x).read_text("utf-8").partition("//# sourceMappingURL")[0] for x in names]
    hashes = (b64encode(sha256(text.encode()).digest()).decode() for text in texts)
    return {"scripts": map(Markup, texts), "hashes": " ".join(f"'sha256-{x}'" for x in hashes)}


def _caveats(comparison: Comparison) -> list[str]:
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
    aims = [group.functional for group in comparison.parts]
    if any(aim.is_stepwise and min(aim.level, 1 - aim.level) <= 0.05 for aim in aims):
        caveats.append(
            "Few outcomes fall beyond an extreme quantile, so the result may rest on a handful."
        )
    if (abs(comparison.pairs["adjusted_pvalue"] - comparison.significance) < 0.01).any():
        caveats.append(
            f"An adjusted p-value is close to {percent(comparison.significance)}, so another seed "
            "could change that verdict. More resamples would settle it."
        )
    return caveats
