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
from jaxmurphy._utils.option_spelling import options_as_flags
from jaxmurphy.cli.app import app, main
from tests import reference
from tests.cli.printed import printed_text, run_recording
from tests.diagnostics import values_of

B, C, Y = reference.forecasts(0)
DATES = pd.date_range("2020-01-01", periods=60).strftime("%Y-%m-%d")
TABLE = pd.DataFrame({"date": DATES, "y": Y, "old": B, "new": (C + 2 * Y) / 3})
BASE = "compare f.csv --outcome y --mean"
TUNED = "--huber 0.4 1 --statistic area --contact-set --resamples 199 --block-length 2 --seed 3"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("f.csv", index=False)
    return tmp_path


def run(command, code=0, **options):
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False, **options)
    assert result.exit_code == code, result.output
    return result


def findings(command):
    return json.loads(run(f"{command} --json").stdout)


def pairs(command):
    return pd.DataFrame(findings(command)["pairs"])


def brute_force(functional, **options):
    """The statistic of "new" against "old"."""
    series = TABLE[["old", "new", "y"]].to_numpy().T
    return reference.statistics(*series, functional, np.arange(60)[None], **options)[0]


def test_the_output_says_what_was_read_and_gives_a_careful_verdict():
    result, diagnostics = run_recording(BASE)
    assert result.stderr == ""
    assert values_of(diagnostics, "rows_read") == {"count": 60, "source": "f.csv"}
    passed_over = values_of(diagnostics, "columns_not_forecasts")
    assert passed_over == {"columns": ["date"], "reason": "dates"}
    for text in (
        printed_text(diagnostics, "rows_read"),
        printed_text(diagnostics, "columns_not_forecasts"),
        f"{np.mean((B - Y) ** 2):.5g}",
        "new is better under some consistent losses, with no evidence that old is better under any",
    ):
        assert text in result.stdout


def test_json_holds_the_librarys_answer_and_a_command_that_reproduces_it():
    first = run(f"compare f.csv --outcome Y --forecast NEW --forecast ' old' {TUNED} --json").stdout
    document = json.loads(first)
    expected = jm.compare(
        TABLE,
        "y",
        jm.Huber(0.4, 1),
        forecasts=["new", "old"],
        key=3,
        block_length=2,
        statistic="area",
        contact_set=True,
        n_resamples=199,
    )
    assert document["pairs"] == expected.pairs.to_dict("records")
    assert (document["n"], document["settings"]["seed"]) == (60, 3)
    assert run(document["command"].removeprefix("jaxmurphy")).stdout == first


def test_the_contact_set_and_the_resampling_flags_give_the_pvalue_of_brute_force():
    # Far behind at high thresholds, so that the contact set leaves those out.
    series = B, C + 1.5 * (C > 0), Y
    TABLE.assign(new=series[1]).to_csv("f.csv", index=False)
    indices = reference.drawn_resamples(3, 2, 199)
    plain, contact = (
        reference.pvalue(reference.statistics(*series, jm.Huber(0.4, 1), indices, "area", flag))
        for flag in (False, True)
    )
    assert pairs(f"compare f.csv --outcome y {TUNED}")["pvalue"][0] == contact < plain


@pytest.mark.parametrize(
    ("flag", "functional"),
    [
        ("--expectile 0.3", jm.Expectile(0.3)),
        ("--quantile 40%", jm.Quantile(0.4)),
        ("--quantile 0,4", jm.Quantile(0.4)),
        ("--median", jm.Quantile(0.5)),
    ],
)
def test_a_functionals_flag_chooses_the_losses(flag, functional):
    tests = pairs(f"compare f.csv --outcome y {flag}")
    assert tests["statistic"][0] == pytest.approx(brute_force(functional))


def test_weights_reach_the_test():
    weights = 1.0 + np.arange(60) % 4
    TABLE.assign(w=weights).to_csv("f.csv", index=False)
    tests = pairs(f"{BASE} --weights w")
    assert tests["statistic"][0] == pytest.approx(brute_force(jm.Mean(), weights=weights))


def test_the_horizon_lengthens_the_blocks_and_the_lags():
    TABLE.assign(new=C).to_csv("f.csv", index=False)
    near, far = findings(BASE), findings(f"{BASE} --horizon 12")
    assert near["settings"]["block_length"] < far["settings"]["block_length"] == 12
    expected = jm.diebold_mariano(B, C, Y, jm.losses.squared, lags=11).pvalue
    assert near["pairs"][0]["dm_pvalue"] != far["pairs"][0]["dm_pvalue"] == pytest.approx(expected)


def test_the_significance_decides_the_verdict():
    TABLE.assign(new=C).to_csv("f.csv", index=False)
    strongest = pairs(BASE).sort_values("adjusted_pvalue").iloc[0]
    pvalue, loser = strongest["adjusted_pvalue"], strongest["benchmark"]
    assert loser not in findings(f"{BASE} --significance {pvalue}")["unbeaten"]
    assert loser in findings(f"{BASE} --significance {pvalue - 1e-4}")["unbeaten"]


def test_a_benchmark_is_tested_in_one_direction():
    tests = pairs(f"{BASE} --benchmark new")
    assert tests[["benchmark", "competitor"]].to_numpy().tolist() == [["new", "old"]]


def test_each_group_is_tested_on_its_own_rows():
    swapped = TABLE.rename(columns={"old": "new", "new": "old"})
    pd.concat([TABLE.assign(g="p"), swapped.assign(g="q")]).to_csv("f.csv", index=False)
    tests = pairs(f"{BASE} --group g --time date").set_index(["g", "benchmark"])["statistic"]
    assert [tests["p", "old"], tests["q", "new"]] == pytest.approx([brute_force(jm.Mean())] * 2)


def test_json_counts_dropped_rows_and_keeps_the_warnings():
    TABLE.assign(old=TABLE["old"].mask(TABLE.index >= 25)).to_csv("f.csv", index=False)
    result, diagnostics = run_recording(f"{BASE} --drop-missing --json")
    document = json.loads(result.stdout)
    assert (document["n"], document["n_omitted"]) == (25, 35)
    assert values_of(diagnostics, "few_periods")["count"] == 25
    assert printed_text(diagnostics, "few_periods") in document["warnings"]


def test_the_schema_as_json_has_the_code_of_each_note():
    document = findings(f"{BASE} --schema")
    assert document["diagnostics"] == findings(BASE)["diagnostics"]
    assert [row["text"] for row in document["diagnostics"]] == document["notes"]
    assert document["diagnostics"][0]["code"] == "rows_read"


def test_an_unusual_separator_can_be_named():
    TABLE.to_csv("f.csv", index=False, sep=":")
    run(BASE, 2)
    assert pairs(f"{BASE} --separator :")["statistic"][0] == pytest.approx(brute_force(jm.Mean()))


def test_the_header_row_may_hold_numbers_if_it_is_named():
    TABLE[["y", "old", "new"]].to_csv("f.csv", index=False, header=["10", "20", "30"])
    command = "compare f.csv --outcome 10 --mean"
    run(command, 2)
    document = findings(f"{command} --header-row 1")
    assert (document["forecasts"], document["n"]) == (["20", "30"], 60)


@pytest.mark.parametrize("encoding", ["cp1251", "koi8-r"])
def test_the_encoding_decides_how_names_are_read(encoding):
    TABLE.rename(columns={"new": "да"}).to_csv("f.csv", index=False, encoding=encoding)
    assert findings(f"{BASE} --encoding {encoding}")["forecasts"] == ["old", "да"]


def test_the_decimal_mark_tells_fractions_from_thousands(folder):
    (folder / "f.csv").write_text("y;old;new\n" + "1,000;3,000;2,000\n" * 60)
    run(BASE, 2)
    for mark, losses in (",", [4, 1]), (".", [4e6, 1e6]):
        summary = findings(f"{BASE} --decimal {mark}")["summary"]
        assert [row["mean_loss"] for row in summary] == losses


def test_the_date_order_puts_the_rows_in_time_order():
    days = [f"{day:02}/{month:02}/2020" for month in range(1, 7) for day in range(1, 11)]
    in_file_order = pairs(BASE)
    TABLE.assign(date=days).to_csv("f.csv", index=False)
    command = f"{BASE} --time date"
    assert "--date-order" in run(command, 2).stderr
    assert pairs(f"{command} --date-order dmy").equals(in_file_order)
    assert not pairs(f"{command} --date-order mdy").equals(in_file_order)


def test_forecasts_and_outcomes_come_from_the_sheets_that_are_named():
    with pd.ExcelWriter("book.xlsx") as book:
        TABLE.assign(y=-Y)[["date", "y", "old"]].to_excel(book, sheet_name="draft", index=False)
        TABLE[["date", "old", "new"]].to_excel(book, sheet_name="forecasts", index=False)
        TABLE[["date", "y"]].to_excel(book, sheet_name="truth", index=False)
    tests = pairs(
        "compare book.xlsx --sheet forecasts --outcome-file book.xlsx --outcome-sheet truth "
        "--outcome y --mean"
    )
    assert tests["statistic"][0] == pytest.approx(brute_force(jm.Mean()))


def test_standard_input_and_shuffled_rows_give_the_same_answer():
    shuffled = TABLE.sample(frac=1, random_state=0)
    piped = run("compare - --outcome y --mean --time date --json", input=shuffled.to_csv())
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(piped.stdout)["pairs"]), pairs(BASE))
    shuffled.to_csv("f.csv")
    result, diagnostics = run_recording(BASE)
    assert values_of(diagnostics, "rows_not_in_date_order") == {"column": "date"}
    assert printed_text(diagnostics, "rows_not_in_date_order") in result.stderr


def test_repeated_dates_without_a_time_column_get_a_warning():
    pd.concat([TABLE, TABLE]).to_csv("f.csv", index=False)
    result, diagnostics = run_recording(f"{BASE} --json")
    assert values_of(diagnostics, "dates_repeat_without_time") == {"column": "date"}
    assert printed_text(diagnostics, "dates_repeat_without_time") in result.stderr
    options = {row["code"]: row["option"] for row in json.loads(result.stdout)["diagnostics"]}
    assert options["dates_repeat_without_time"] == "--time"
    assert json.loads(run(f"{BASE} --time date --json").stdout)["n"] == 60


def test_missing_values_stop_the_run_or_are_counted():
    TABLE.assign(old=TABLE["old"].mask(TABLE.index == 12)).to_csv("f.csv", index=False)
    assert 'f.csv, row 14, column "old": the cell is missing' in run(BASE, 2).stderr
    result, diagnostics = run_recording(f"{BASE} --drop-missing")
    assert values_of(diagnostics, "incomplete_rows_dropped") == {"count": 1}
    assert printed_text(diagnostics, "incomplete_rows_dropped") in result.stdout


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
    result, diagnostics = run_recording(f"{long_table} --where kind=QUANTILE --quantile q --json")
    document = json.loads(result.stdout)
    wide = pd.concat([TABLE[1:].assign(q=level) for level in (0.4, 0.5)])
    expected = jm.compare(wide, "y", jm.Quantile, forecasts=["new", "old"], groups="q", time="date")
    pd.testing.assert_frame_equal(
        pd.DataFrame(document["pairs"]), expected.pairs, check_dtype=False
    )
    pairing = values_of(diagnostics, "models_paired")
    assert (pairing["unpaired"], pairing["total"]) == (1, 241)
    assert printed_text(diagnostics, "models_paired") in document["notes"]
    assert values_of(diagnostics, "rows_without_outcome_left_out")["count"] == 2
    assert printed_text(diagnostics, "rows_without_outcome_left_out") in result.stderr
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
        ("compare z*.csv --outcome y --mean", "no file matches"),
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
        (f"{BASE} --report x.txt", "must end in .html"),
        (f"{BASE} --report x.html --plot x.html", "different files"),
        (f"{BASE} --outcome-sheet one", "needs --outcome-file"),
        ("demo --statistic max", "must be one of"),
        ("demo --plot x.docx", "must end in one of"),
        ("demo --report x.txt", "must end in .html"),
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


def test_the_demo_describes_its_data_and_names_no_file():
    result, diagnostics = run_recording("demo")
    source = values_of(diagnostics, "rows_read")
    assert (source["count"], "S&P 500" in source["source"]) == (3524, True)
    assert "sp500_var.csv" not in result.stdout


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
@pytest.mark.slow
def test_a_damaged_or_unwritable_cache_does_not_stop_a_run(folder):
    def output(cache, **more):
        environment = {k: v for k, v in os.environ.items() if not k.startswith("JAX_")}
        command = [sys.executable, "-m", "jaxmurphy", *BASE.split()]
        result = subprocess.run(
            command, capture_output=True, env=environment | more | {"XDG_CACHE_HOME": cache}
        )
        return result.returncode, result.stdout, result.stderr

    expected = output(str(folder / "cache"))
    entries = list(folder.glob("cache/jaxmurphy/compiled/*"))
    assert expected[::2] == (0, b"")
    assert entries
    (folder / "filelock.py").write_text("raise ImportError")
    limit = {"JAX_COMPILATION_CACHE_MAX_SIZE": "1000000000", "PYTHONPATH": str(folder)}
    assert b"pip install filelock" in output(str(folder / "cache"), **limit)[2]
    assert all(entry.exists() for entry in entries)
    for entry in entries:
        entry.write_bytes(b"damaged")
    (other := entries[0].with_name("jit_other-0-cache")).touch()
    assert output(str(folder / "cache")) == expected
    assert other.exists()
    assert not any(entry.exists() and entry.read_bytes() == b"damaged" for entry in entries)
    assert output(str(folder / "f.csv")) == expected


def test_nixtla_output(data):
    command = f"compare {data}/nixtla/cv_df.csv --outcome y --time ds"
    assert set(pairs(f"{command} --mean")["benchmark"]) == {"AutoNHITS", "AutoTFT", "AutoDeepAR"}
    result, diagnostics = run_recording(f"{command} --quantile 0.9 --forecast '*-hi-80'")
    warnings = [x for x in diagnostics if x.is_warning]
    assert [(x.code, x.values.get("column") or x.values["forecast"]) for x in warnings] == [
        ("few_origins_counted_as_periods", "cutoff"),
        ("quantile_coverage_off", 'column "AutoNHITS-hi-80"'),
        ("quantile_coverage_off", 'column "AutoTFT-hi-80"'),
    ]
    with options_as_flags():
        assert result.stderr.splitlines() == [f"warning: {x.text}" for x in warnings]
    assert all(x.endswith("-hi-80") for x in pairs(f"{command} --quantile 0.9")["benchmark"])
    assert "Name the forecasts" in run(f"{command} --quantile 0.7", 2).stderr


def test_hubverse_output_equals_a_join_by_hand(data):
    forecasts, truth = (data / "hubverse" / f"{name}-output.csv" for name in ("model", "oracle"))
    tests = pairs(
        f"compare {forecasts} --outcome-file {truth} --outcome oracle_value --model model_id "
        "--value value --quantile output_type_id --group horizon --time reference_date"
    )
    assert len(tests) == 9 * 4 * 6
    rows = pd.read_csv(forecasts).merge(pd.read_csv(truth))
    rows = rows.query("horizon == 3 and output_type_id == 0.975")
    wide = rows.pivot(
        index=["reference_date", "location", "oracle_value"], columns="model_id", values="value"
    )
    wide, last = wide.reset_index(), tests.iloc[-1]
    series = wide[[last["benchmark"], last["competitor"], "oracle_value"]].to_numpy().T
    expected = reference.statistics(
        *series, jm.Quantile(0.975), np.arange(27)[None], time=wide["reference_date"]
    )
    assert last["statistic"] == pytest.approx(expected[0])


def test_the_scan_gives_its_ranges_in_the_json_the_table_and_the_report(folder):
    expected = jm.dominance_test(*TABLE[["old", "new", "y"]].T.values, jm.Mean(), statistic="scan")
    first = pairs(f"{BASE} --statistic scan").iloc[0]
    assert (first["low"], first["high"]) == pytest.approx(expected.range)
    printed = run(f"{BASE} --statistic scan --report r.html").stdout
    assert "(most clearly o" in printed
    page = (folder / "r.html").read_text("utf-8")
    assert "thresholds from {:.4g} to {:.4g}".format(*expected.range) in page
    assert "A bar marks the range" in page


def test_a_file_per_model_can_be_given_by_a_pattern_that_no_shell_expanded():
    for name in "old", "new":
        TABLE[["date", "y", name]].to_csv(f"model_{name}.csv", index=False)
    document = findings("compare model_*.csv --outcome y --mean --forecast 'model*'")
    expected = {f"model_{x}": np.mean((TABLE[x] - Y) ** 2) for x in ("old", "new")}
    assert {x["forecast"]: x["mean_loss"] for x in document["summary"]} == pytest.approx(expected)


def test_windows_does_not_expand_a_pattern_against_file_names(monkeypatch):
    seen = {}
    monkeypatch.setattr("jaxmurphy.cli.app.app", seen.update)
    main()
    assert seen["windows_expand_args"] is False
