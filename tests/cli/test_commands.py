import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from tests import reference

B, C, Y = reference.forecasts(0)
DATES = pd.date_range("2020-01-01", periods=60).strftime("%Y-%m-%d")
TABLE = pd.DataFrame({"date": DATES, "y": Y, "old": B, "new": (C + 2 * Y) / 3})
BASE = "compare f.csv --outcome y --mean"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("f.csv", index=False)
    return tmp_path


def run(command, code=0, **options):
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False, **options)
    assert result.exit_code == code, result.output
    return result


def pairs(command):
    return pd.DataFrame(json.loads(run(f"{command} --json").stdout)["pairs"])


def test_the_output_says_what_was_read_and_gives_a_careful_verdict():
    result = run(BASE)
    assert result.stderr == ""
    for text in (
        "Read 60 rows from f.csv",
        'Not forecasts (dates): "date"',
        f"{np.mean((B - Y) ** 2):.5g}",
        "new is better under some consistent losses, with no evidence that old is better under any",
    ):
        assert text in result.stdout


def test_json_holds_the_librarys_answer_and_a_command_that_reproduces_it():
    options = "--forecast NEW --forecast ' old' --seed 3 --block-length 2 --statistic area --json"
    first = run(f"compare f.csv --outcome Y --huber 0.5 1 {options}").stdout
    document = json.loads(first)
    expected = jm.compare(
        TABLE,
        "y",
        jm.Huber(0.5, 1),
        forecasts=["new", "old"],
        key=3,
        block_length=2,
        statistic="area",
    )
    assert document["pairs"] == expected.pairs.to_dict("records")
    assert (document["n"], document["settings"]["seed"]) == (60, 3)
    assert run(document["command"].removeprefix("jaxmurphy")).stdout == first


def test_standard_input_and_shuffled_rows_give_the_same_answer():
    shuffled = TABLE.sample(frac=1, random_state=0)
    piped = run("compare - --outcome y --mean --time date --json", input=shuffled.to_csv())
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(piped.stdout)["pairs"]), pairs(BASE))
    shuffled.to_csv("f.csv")
    assert 'not in the order of "date"' in run(BASE).stderr


def test_repeated_dates_without_a_time_column_get_a_warning():
    pd.concat([TABLE, TABLE]).to_csv("f.csv", index=False)
    assert "--time date" in run(BASE).stderr
    assert json.loads(run(f"{BASE} --time date --json").stdout)["n"] == 60


def test_missing_values_stop_the_run_or_are_counted():
    TABLE.assign(old=TABLE["old"].mask(TABLE.index == 12)).to_csv("f.csv", index=False)
    assert 'f.csv, row 14, column "old": the cell is missing' in run(BASE, 2).stderr
    assert "Dropped 1 row with a missing" in run(f"{BASE} --drop-missing").stdout


def test_a_dirty_cell_never_makes_a_forecast_vanish():
    TABLE.assign(third=[*B[:-1], "n/a*"]).to_csv("f.csv", index=False)
    assert run(BASE, 2).stderr == 'error: f.csv, row 61, column "third": "n/a*" is not a number.\n'
    assert len(pairs(f"{BASE} --ignore third")) == len(
        pairs(f"{BASE} --forecast old --forecast new")
    )


@pytest.fixture
def long_table():
    """Two levels, spelt with rounding errors; a row with no partner; a date with no outcome."""
    long = TABLE.melt(["date"], ["new", "old"], "who", "x")
    levels = [np.where(long["who"] == "new", 0.4, float(np.float32(0.4))), 0.5]
    long = pd.concat([long.assign(q=level, kind="quantile") for level in levels])
    extra = long[:1].assign(date="2019-01-01"), long[:1].assign(kind="pmf", q="large")
    pd.concat([long, *extra]).to_csv("long.csv")
    truth = TABLE[["date", "y"]][1:].assign(date=pd.to_datetime(DATES[1:]).strftime("%d %b %Y"))
    truth[::-1].to_csv("truth.csv", index=False)
    return "compare long.csv --outcome-file truth.csv --outcome y --model who --value x --time date"


def test_a_long_table_with_an_outcome_file_equals_the_wide_one(long_table):
    result = run(f"{long_table} --where kind=QUANTILE --quantile q --json")
    document = json.loads(result.stdout)
    wide = pd.concat([TABLE[1:].assign(q=level) for level in (0.4, 0.5)])
    expected = jm.compare(wide, "y", jm.Quantile, forecasts=["new", "old"], groups="q", time="date")
    pd.testing.assert_frame_equal(
        pd.DataFrame(document["pairs"]), expected.pairs, check_dtype=False
    )
    assert "1 row of 241 had no partner" in " ".join(document["notes"])
    assert "left out 2 rows without an outcome" in result.stderr
    text = run(f"{long_table} --where kind!=pmf --where q=0.4 --quantile q").stdout
    assert "q = 0.4: new is better under some consistent losses" in text


def test_rows_are_never_paired_blindly(long_table):
    assert "has two forecasts for the same" in run(f"{long_table} --ignore q --median", 2).stderr
    with open("truth.csv", "a") as file:
        file.write("05 Jan 2020,99\n")
    assert "differs from row" in run(f"{long_table} --median", 2).stderr


def test_groups_that_differ_only_in_spelling_are_refused():
    TABLE.assign(place=["Oslo"] * 59 + ["OSLO"]).to_csv("f.csv", index=False)
    assert 'row 61, column "place": "OSLO" may or may not' in run(f"{BASE} --group place", 2).stderr


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare g.csv --outcome y --mean", 'no file "g.csv". Did you mean "f.csv"?'),
        ("compare . --outcome y --mean", "cannot read ."),
        (f"{BASE} --forecast odl --forecast new", 'Did you mean "old"?'),
        (f"{BASE} --forecast y --forecast new", '"y" cannot have two roles'),
        (f"{BASE} --forecast date --forecast new", '"2020-01-01" is not a number'),
        (f"{BASE} --forecast new", "at least 2 forecasts"),
        (f"{BASE} --median", "exactly one of"),
        ("compare f.csv --outcome y", "exactly one of"),
        ("compare f.csv --outcome y --quantile 95", "Did you mean 0.95?"),
        ("compare f.csv --outcome y --quantile old", "is not a level"),
        ("compare f.csv --outcome y --probability", "must lie between 0 and 1"),
        (f"{BASE} --weights old --forecast new --benchmark date", "is not a"),
        (f"{BASE} --block-length soon", '"auto" or a number'),
        (f"{BASE} --statistic max", "must be one of"),
        (f"{BASE} --where date", "COLUMN=VALUE"),
        (f"{BASE} --where date=1999", 'no value "1999"'),
        (f"{BASE} --model date", "both --model and --value"),
        (f"{BASE} --sheet one", "not a workbook"),
        (f"{BASE} --report f.csv", "will not be overwritten"),
        (f"{BASE} --plot nowhere/x.png", "cannot write nowhere/x.png"),
        (f"{BASE} --plot x.docx", "must end in one of"),
        ("simulate f.csv --out o", "is not TOML"),
        ("simulate f.csv --out o --shard one", "I/N"),
    ],
)
def test_a_mistake_exits_with_2_and_one_message(command, message, folder):
    result = run(command, 2)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert message in result.stderr
    assert [file.name for file in folder.iterdir()] == ["f.csv"]


def test_names_stay_text_in_the_terminal():
    names = ["[/old]", ":smile: \x1b[31m"]
    TABLE.set_axis(["date", "y", *names], axis=1).to_csv("f.csv", index=False)
    output = run(BASE).stdout
    assert output.count("[/old]") == 4
    assert ":smile: \\x1b[31m" in output


def test_the_demo_gives_the_independently_computed_statistics():
    statistics = pairs("demo").set_index(["benchmark", "competitor"])["statistic"]
    assert statistics["sample_quantile", "normal"] == pytest.approx(0.171823, abs=1e-6)
    assert statistics["normal", "sample_quantile"] == pytest.approx(0.190353, abs=1e-6)


@pytest.mark.parametrize("arguments", ["--help", "compare --help", "--version"])
def test_help_is_shown_without_loading_jax(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "jaxmurphy", *arguments.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ("Example" if "help" in arguments else jm.__version__) in result.stdout
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"jax", "pandas", "numpy"}


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is set through XDG")
def test_a_damaged_or_unwritable_cache_does_not_stop_a_run(folder):
    def output(cache):
        own = {k: v for k, v in os.environ.items() if not k.startswith("JAX_")}
        command = [sys.executable, "-m", "jaxmurphy", *BASE.split()]
        result = subprocess.run(command, capture_output=True, env=own | {"XDG_CACHE_HOME": cache})
        return result.returncode, result.stdout, result.stderr

    expected = output(str(folder / "cache"))
    entries = list(folder.glob("cache/jaxmurphy/compiled/*"))
    assert expected[::2] == (0, b"")
    assert entries
    for entry in entries:
        entry.write_bytes(b"damaged")
    assert output(str(folder / "cache")) == expected
    assert output(str(folder / "f.csv")) == expected


def test_nixtla_output(data):
    command = f"compare {data}/nixtla/cv_df.csv --outcome y --time ds"
    assert set(pairs(f"{command} --mean")["benchmark"]) == {"AutoNHITS", "AutoTFT", "AutoDeepAR"}
    warnings = run(f"{command} --quantile 0.9 --forecast '*-hi-80'").stderr.splitlines()
    assert [line.split('"')[1] for line in warnings] == ["AutoNHITS-hi-80", "AutoTFT-hi-80"]
    assert "Name the forecasts" in run(f"{command} --quantile 0.9", 2).stderr


def test_hubverse_output_equals_a_join_by_hand(data):
    forecasts, truth = (data / "hubverse" / f"{name}-output.csv" for name in ("model", "oracle"))
    found = pairs(
        f"compare {forecasts} --outcome-file {truth} --outcome oracle_value --model model_id "
        "--value value --quantile output_type_id --group horizon --time reference_date"
    )
    assert len(found) == 9 * 4 * 6
    rows = pd.read_csv(forecasts).merge(pd.read_csv(truth))
    rows = rows.query("horizon == 3 and output_type_id == 0.975")
    wide = rows.pivot(
        index=["reference_date", "location", "oracle_value"], columns="model_id", values="value"
    )
    wide, last = wide.reset_index(), found.iloc[-1]
    series = wide[[last["benchmark"], last["competitor"], "oracle_value"]].to_numpy().T
    expected = reference.statistics(
        *series, jm.Quantile(0.975), np.arange(27)[None], time=wide["reference_date"]
    )
    assert last["statistic"] == pytest.approx(expected[0])
