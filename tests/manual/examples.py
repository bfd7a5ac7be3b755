"""Run a page's examples. `python -m tests.manual.examples` renews their outputs and figures."""

import glob
import io
import os
import re
import shlex
import shutil
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

from matplotlib import pyplot
from typer.testing import CliRunner

from jaxmurphy.cli.app import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(\S+)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)

# Other people's files that a page needs, under the folder that JAXMURPHY_DATA names.
PUBLISHED = {
    "demand.md": ["m4/*"],
    "epidemics.md": ["hub"],
    "evaluate.md": ["nixtla/cv_df.csv"],
    "compare.md": ["nixtla/cv_df.csv", "hubverse/*"],
    "hubs.md": ["nixtla/cv_df.csv"],
    "categories.md": ["categories/football/2015-16.csv"],
    "ensembles.md": ["rain/brussels.csv"],
    "risk.md": ["shortfall/simulation.csv"],
}


def commands(text):
    """Each one's arguments, with patterns expanded as a shell would, and its exit code."""
    for line in re.findall(r"(?:^|&& )jaxmurphy (.*)", text.replace("\\\n", ""), re.MULTILINE):
        words = shlex.split(line, comments=True)
        arguments = [x for word in words for x in sorted(glob.glob(word)) or [word]]
        yield arguments, int("# exits with 1" in line)


def run(page, data):
    """In the working folder. For each block of text, its place and what the block before gave."""
    for folder in "configs", "jaxmurphy/data":
        shutil.copytree(ROOT / folder, folder)
    for source in (x for pattern in PUBLISHED.get(page.name, []) for x in data.glob(pattern)):
        (shutil.copytree if source.is_dir() else shutil.copy)(source, source.name)
    names, printed, outputs = {"__name__": "__main__"}, "", {}
    for block in BLOCK.finditer(page.read_text("utf-8")):
        language, file, text = block.groups()
        if file:
            Path(file).write_text(text)
        elif language == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(text, names)
            printed = stream.getvalue()
        elif language == "sh":
            for arguments, code in commands(text):
                result = CliRunner().invoke(
                    app, arguments, env={"COLUMNS": "80"}, catch_exceptions=False
                )
                assert result.exit_code == code, result.output
                printed = result.stdout
        elif language == "text":
            if text.startswith("…"):  # the page shows only the last paragraph
                printed = "…\n" + printed.rpartition("\n\n")[2]
            outputs[block.span(3)] = "".join(f"{x.rstrip()}\n" for x in printed.splitlines())
    pyplot.close("all")
    return outputs


def renew(page):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        text, outputs = page.read_text("utf-8"), run(page, Path(os.environ["JAXMURPHY_DATA"]))
        for (start, stop), output in reversed(outputs.items()):
            text = text[:start] + output + text[stop:]
        page.write_text(text, "utf-8")
        for figure in Path().glob("*.png"):
            if f"images/{figure.name}" in text:
                shutil.copy(figure, ROOT / "docs/images")


if __name__ == "__main__":
    for page in PAGES:
        if "```text" in page.read_text("utf-8"):
            renew(page)
