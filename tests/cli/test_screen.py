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
from jaxmurphy.cli.app import app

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
    apart = CliRunner().invoke(app, arguments)
    assert re.match("warning: .*-9999", apart.stderr)
    assert apart.stdout == together


def test_bookkeeping_is_left_to_the_schema_and_what_was_left_out_is_not(tmp_path):
    rows = TABLE.assign(day=range(120), y=np.r_[np.nan, Y[1:]]).melt(["day", "y"], var_name="model")
    rows.to_csv(path := tmp_path / "f.csv", index=False)
    shown, schema = (
        CliRunner().invoke(app, ["evaluate", str(path), "--mean", *more]).stdout
        for more in ([], ["--schema"])
    )
    assert "Paired 2 models" in schema
    assert "Paired" not in shown
    assert re.search("^Left out +1 case with no outcome", shown, re.MULTILINE)
    assert 'time "day"' in " ".join(shown.split())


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
