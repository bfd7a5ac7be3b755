"""What a terminal shows of an evaluation, and of the help."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy._utils.diagnostic import Kind, Prominence, message
from jaxmurphy.cli.app import app
from tests.cli.printed import paragraphs, printed_text, run_recording
from tests.diagnostics import having, values_of

RNG = np.random.default_rng(0)
Y = RNG.normal(size=120)
TABLE = pd.DataFrame({"y": Y, "old": Y + RNG.normal(size=120), "new": Y + RNG.normal(size=120) / 2})


def test_a_warning_stands_once_under_the_leaderboard_if_the_streams_are_one(tmp_path):
    TABLE.assign(old=TABLE["old"].mask(TABLE.index == 5, -9999)).to_csv(tmp_path / "f.csv")
    arguments = ["evaluate", str(tmp_path / "f.csv"), "--mean"]
    command = [sys.executable, "-m", "jaxmurphy", *arguments]
    together = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True)
    assert re.match("(?s)Warning .*-9999", together.split("\n\n")[2])
    assert "warning:" not in together
    apart, diagnostics = run_recording(arguments)
    assert values_of(diagnostics, "missing_value_code_scored")["value"] == -9999
    warning = printed_text(diagnostics, "missing_value_code_scored")
    assert apart.stderr.startswith(f"warning: {warning}")
    # A fresh process, as a test may reword the diagnostics of this one.
    assert subprocess.run(command, capture_output=True, text=True).stdout == together


def test_bookkeeping_is_left_to_the_schema_and_what_was_left_out_is_not(tmp_path):
    rows = TABLE.assign(day=range(120), y=np.r_[np.nan, Y[1:]]).melt(["day", "y"], var_name="model")
    rows.to_csv(path := tmp_path / "f.csv", index=False)
    result, diagnostics = run_recording(["evaluate", path, "--mean"])
    schema = CliRunner().invoke(app, ["evaluate", str(path), "--mean", "--schema"]).stdout
    shown = dict(paragraphs(result.stdout))
    assert values_of(diagnostics, "models_paired")["model_count"] == 2
    assert printed_text(diagnostics, "models_paired") in schema
    assert printed_text(diagnostics, "models_paired") not in " ".join(result.stdout.split())
    assert values_of(diagnostics, "cases_without_outcome") == {"count": 1}
    left_out = printed_text(diagnostics, "cases_without_outcome", under_heading=True)
    assert shown["Left out"].startswith(left_out)
    assert values_of(diagnostics, "roles_detected")["roles"]["time"] == ["day"]
    assert printed_text(diagnostics, "roles_detected") in shown["Read"]
    assert shown["Read"].endswith("See --schema.")


@pytest.mark.parametrize(
    ("kind", "prominence", "heading"),
    [
        (Kind.READ, Prominence.OVERVIEW, "Read"),
        (Kind.ASSUMED, Prominence.OVERVIEW, "Evidence"),
        (Kind.READ, Prominence.NOTE, "Note"),
        (Kind.ASSUMED, Prominence.NOTE, "Note"),
        (Kind.LEFT_OUT, Prominence.NOTE, "Left out"),
        (Kind.ADVICE, Prominence.NOTE, "Try"),
        (Kind.WARNING, Prominence.NOTE, "Warning"),
        (Kind.DOUBT, Prominence.NOTE, "Warning"),
        (Kind.READ, Prominence.DETAIL, None),
    ],
)
def test_a_diagnostic_is_placed_by_its_kind_and_prominence_alone(kind, prominence, heading):
    @message(kind, prominence=prominence)
    def example(name):
        return f"Left out {name}."

    cases = jm.read_forecasts(TABLE, "y").with_diagnostics(example("zebra"))
    screen = repr(jm.evaluate(cases, jm.Mean()))
    headings = [name for name, text in paragraphs(screen) if "zebra" in text]
    assert headings == ([heading] if heading else [])


def test_python_is_pointed_to_the_schema_in_its_own_spelling():
    assert dict(paragraphs(repr(jm.evaluate(TABLE, "y", jm.Mean()))))["Read"].endswith(" .schema.")


def test_of_several_short_episodes_the_screen_shows_the_first():
    error = np.where((np.arange(120) // 10) == 5, 9, 0)
    table = pd.concat(TABLE.assign(old=TABLE["new"] + error, site=site) for site in "pq")
    result = jm.evaluate(table, "y", jm.Mean(), groups="site", horizon=1)
    first, second = (x.text_under_heading for x in having(result, "short_episode"))
    warnings = [text for heading, text in paragraphs(repr(result)) if heading == "Warning"]
    assert (first in warnings, second in warnings) == (True, False)


def test_each_groups_forecasts_stand_under_its_name():
    swapped = TABLE.rename(columns={"old": "new", "new": "old"})
    table = pd.concat([TABLE.assign(site="north"), swapped.assign(site="south")])
    board = repr(jm.evaluate(table, "y", jm.Mean(), groups="site")).split("\n\n")[1]
    starts = [" ".join(line.split()[:3]) for line in board.splitlines()[2:]]
    assert starts == [
        *("site = north", "1 new best", "2 old ruled"),
        *("site = south", "1 old best", "2 new ruled"),
    ]


def test_the_line_of_leads_has_the_first_and_the_last():
    table = TABLE.assign(origin=np.arange(120) // 3, lead=[1, 2, 3] * 40)
    table["new"] = Y + (table["old"] - Y) * table["lead"] / 2
    text = " ".join(repr(jm.evaluate(table, "y", jm.Mean(), benchmark="old")).split())
    assert re.search(r'Leads "new" against "old": 0.25 .* lead 1, and 2.25 .* lead 3\.', text)


@pytest.mark.parametrize("command", ["evaluate", "compare"])
def test_the_help_has_each_option_once_and_the_usual_ones_first(command):
    text = CliRunner().invoke(app, [command, "--help"]).stdout
    listed = re.findall(r"^  (?:-h, )?(--[\w-]+)", text.partition("\nInput:")[2], re.MULTILINE)
    options = typer.main.get_command(app).commands[command].params
    assert sorted(listed) == sorted(["--help", *(x.opts[0] for x in options[1:])])
    assert listed[:2] == ["--outcome", "--mean"]
