"""Check what a command prints against its result's diagnostics, whatever their wording."""

import shlex
from unittest import mock

from typer.testing import CliRunner

from jaxmurphy._utils.option_spelling import options_as_flags
from jaxmurphy.cli import work
from jaxmurphy.cli.app import app
from tests.diagnostics import having


def run_recording(command):
    """Run a command that must succeed. Return its output, and the diagnostics of what it showed."""
    arguments = shlex.split(command) if isinstance(command, str) else list(map(str, command))
    with mock.patch.object(work, "show_result", wraps=work.show_result) as show_result:
        output = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert output.exit_code == 0, output.output
    return output, show_result.call_args.args[0].diagnostic_records


def printed_text(diagnostics, code, under_heading=False):
    """The text of the one diagnostic with this code, as a command spells it."""
    (diagnostic,) = having(diagnostics, code)
    with options_as_flags():
        return diagnostic.text_under_heading if under_heading else diagnostic.text


def paragraphs(screen):
    """The labelled paragraphs under an evaluation's table, each as a heading and one line."""
    listed = []
    for line in screen.split("\n\n")[2].splitlines():
        if line.startswith(" "):
            listed[-1][1] += f" {line.strip()}"
        else:
            heading, _, text = line.partition("  ")
            listed.append([heading, text.strip()])
    return [tuple(paragraph) for paragraph in listed]
