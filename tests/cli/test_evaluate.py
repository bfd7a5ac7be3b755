"""The command `evaluate`, and the views of its result."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from tests.cli.printed import printed_text, run_recording
from tests.diagnostics import values_of

RNG = np.random.default_rng(0)
SIGNAL = 50 + 20 * RNG.normal(size=240)
TABLE = pd.DataFrame(
    {"day": range(240), "price": SIGNAL + 8 * RNG.normal(size=240), "steady": SIGNAL}
)
TABLE["peaky"] = np.where(SIGNAL > 58, TABLE["price"], SIGNAL - 16)
BASE = "evaluate f.csv --outcome price --mean"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    TABLE.to_csv("f.csv", index=False)
    return tmp_path


def run(command, code=0):
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def test_the_terminal_gives_the_answer_the_leaderboard_and_where_a_loser_wins():
    result, diagnostics = run_recording(BASE)
    answer, board, rest = result.stdout.split("\n\n")
    lines = dict(x.split(maxsplit=1) for x in re.sub(r"\n +", " ", rest).splitlines())
    assert list(lines) == ["However", "Why", "Read", "Evidence", "Key"]
    upset = lines["However"]
    assert answer.startswith('Use "steady": every other forecast is ruled out')
    loss = np.mean((TABLE["peaky"] - TABLE["price"]) ** 2)
    assert re.search(rf"2 +peaky +ruled out +[-+.]{{8}} +{loss:.2f}", board)
    pairs = jm.evaluate(TABLE, "price", jm.Mean()).pairs.set_index("competitor")
    assert upset.startswith('"peaky" has more loss than "steady" overall, but wins on price')
    assert f"{pairs['low']['peaky']:.4g}" in upset
    units = values_of(diagnostics, "units_of_evidence")
    assert (units["count"], units["noun"], units["column"]) == (240, "period", "day")
    assert lines["Evidence"] == printed_text(diagnostics, "units_of_evidence", under_heading=True)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--cluster day --seed 2 --resamples 99", {"cluster": "day", "key": 2, "n_resamples": 99}),
        ("--horizon 30 --benchmark peaky", {"horizon": 30, "benchmark": "peaky"}),
        ("--block-length 9 --significance 0.2", {"block_length": 9, "significance": 0.2}),
    ],
)
def test_json_is_the_librarys_answer(flags, options):
    printed = json.loads(run(f"{BASE} {flags} --json").stdout)
    expected = jm.evaluate("f.csv", "price", jm.Mean(), **options).to_dict()
    assert printed | {"command": None} == expected
    assert json.loads(run(printed["command"].removeprefix("jaxmurphy ")).stdout) == printed


def test_sixteen_long_names_fit_in_80_columns_and_stay_apart():
    names = {f"a_very_long_family_name_of_models_{i}_with_its_own_tuning_too": i for i in range(16)}
    table = pd.DataFrame({x: SIGNAL + (1 + i) * RNG.normal(size=240) for x, i in names.items()})
    table.assign(price=TABLE["price"]).to_csv("f.csv", index=False)
    printed = run(BASE).stdout
    assert max(map(len, printed.splitlines())) <= 80
    assert len(printed.splitlines()) <= 40
    assert len({row.split()[1] for row in printed.split("\n\n")[1].splitlines()[2:]}) == 16


def test_names_stay_text_in_every_view(folder):
    name = "<b>$x^$[red]\x1b[2J"
    table = TABLE.rename(columns={"steady": name}).assign(site=[name, "b"] * 120)
    table.to_csv("f.csv", index=False)
    for flags in "", "--group site":
        printed = run(f"{BASE} {flags} --report r.html --plot p.png").stdout
        assert "<b>$x^$[red]\\x1b[2J" in printed
        page = (folder / "r.html").read_text("utf-8")
        assert "&lt;b&gt;$x^$" in page
        assert "<b>" not in page + jm.evaluate(table, "price", jm.Mean())._repr_html_()
        assert page.count("<img") >= 3
        assert "<details><summary>The table of tests" in page


def test_the_plot_shows_the_gains_own_numbers():
    result = jm.evaluate(TABLE, "price", jm.Mean())
    _, best, beaten = result.plot(Figure().subplots()).collections
    shown = [best.get_offsets()[0][0], beaten.get_offsets()[0][0]]
    assert shown == result.gains["ratio"].tolist()


def test_a_report_is_written_without_a_verdict_too():
    for table in TABLE[:2], TABLE.drop(columns="peaky"):
        page = jm.evaluate(table, "price", jm.Mean()).to_html()
        assert "No verdict is possible" in page or "the only forecast" in page


def test_a_path_that_cannot_be_written_fails_before_anything_is_read():
    assert "cannot write" in run("evaluate missing.csv --report no/r.html", 2).stderr
    assert "is an input" in run("evaluate . --plot f.csv", 2).stderr


def test_the_demo_adds_its_evaluation_to_the_json():
    assert json.loads(run("demo --json").stdout)["evaluation"]["best"] == ["ewma"]


def test_nixtlas_own_output_needs_no_options(data):
    document = json.loads(run(f"evaluate {data}/nixtla/cv_df.csv --json").stdout)
    table = pd.read_csv(data / "nixtla/cv_df.csv")
    assert (document["n"], document["unit"], len(document["ranking"])) == (10, "series", 3)
    for row in document["ranking"]:
        assert row["mean_loss"] == pytest.approx(
            np.mean((table[row["forecast"]] - table["y"]) ** 2)
        )


@pytest.mark.parametrize("flag", ["--quantile", "--shortfall"])
def test_a_level_of_zero_counts_as_an_aim_that_was_given(flag):
    result = CliRunner().invoke(app, ["evaluate", __file__, "--mean", flag, "0"])
    assert result.exit_code == 2
    assert f"got --mean and {flag}" in result.stderr
