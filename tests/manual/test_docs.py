"""The examples in the README and the manual run as they are written, and print what they show."""

import re
from pathlib import Path

import pytest

from tests.manual.examples import PAGES, PUBLISHED, ROOT, run

WITH_CODE = [page for page in PAGES if "```" in page.read_text("utf-8")]


@pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda x: x.name)
def test_the_examples_run_and_give_the_outputs_and_figures_shown(
    page, tmp_path, monkeypatch, request
):
    data = request.getfixturevalue("data") if page.name in PUBLISHED else None
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    for (start, stop), output in run(page, data).items():
        assert text[start:stop] == output
    if page.parent.name == "tutorials":
        figures = set(re.findall(r"images/([\w-]+\.png)", text)) - {"report.png"}
        assert figures == {x.name for x in Path().glob("*.png")} != set()


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda x: x.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_manuals_menu_has_every_page():
    listed = re.findall(r"[\w/-]+\.md", (ROOT / "mkdocs.yml").read_text())
    assert {ROOT / "docs" / name for name in listed} == set(PAGES[1:])


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    assert len(named) > 10
    assert [x for x in named if not (ROOT / "jaxmurphy" / x).exists() | (ROOT / x).exists()] == []
