"""Accept, reject or wait: margins, omissions, several challengers, and the wait's length."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from tests.decisions.tables import backtest, daily, evaluate, future_of
from tests.diagnostics import warns

TABLE = daily(old=0.9, new=0.3, poor=2)
RESULT = evaluate(TABLE)
LOW, HIGH = future_of(RESULT.gains)


def test_the_status_is_where_the_future_interval_lies_against_the_margin():
    margins = [LOW - 1 - 1e-6, LOW - 1 + 1e-6, HIGH - 1 - 1e-6, HIGH - 1 + 1e-6]
    decisions = [RESULT.decide("new", margin) for margin in margins]
    assert max(margins) < 0
    assert [x.status for x in decisions] == ["reject", "wait", "wait", "accept"]
    assert [RESULT.no_worse("new", margin) for margin in margins] == [False] * 3 + [True]
    assert [bool(x) for x in decisions] == [False] * 3 + [True]
    assert [x.periods_needed == 0 for x in decisions] == [True, False, False, True]
    assert all("holds for one look" in x.reason for x in decisions)


def test_an_identical_challenger_meets_any_margin_but_a_negative_one():
    result = evaluate(TABLE.assign(twin=TABLE["old"]))
    assert [result.decide("twin", x).status for x in (0.1, 0, -0.01)] == [
        "accept",
        "accept",
        "reject",
    ]


def test_a_pattern_gives_the_decision_on_the_worst_that_it_matches_but_for_the_benchmark():
    decision = RESULT.decide("*")
    assert (decision.status, decision.forecast) == ("reject", "poor")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"margin": -1}, "margin must be above -1"),
        ({"margin": np.nan}, "margin must be above -1"),
        ({"min_coverage": 90}, "min_coverage must lie between 0 and 1"),
    ],
)
def test_terms_out_of_range_are_refused(terms, message):
    with pytest.raises(jm.InputError, match=message):
        RESULT.decide("new", **terms)


def test_too_little_evidence_is_a_wait():
    decision = evaluate(TABLE[:2]).decide("new", margin=100)
    assert (decision.status, decision.periods_needed) == ("wait", None)


@pytest.mark.parametrize("options", [{}, {"nan_policy": "omit"}])
def test_an_infinite_forecast_rejects_and_is_never_recommended(options):
    table = TABLE.assign(new=TABLE["new"].mask(TABLE.index % 50 == 7, -np.inf))
    with warns("infinite_forecasts", *["missing_values_omitted"] * len(options), count=4):
        result = evaluate(table, **options)
    assert result.best == ["new"]
    assert result.decide("new", margin=5).status == "reject"
    assert not result.answer.startswith("Use")


def test_an_infinite_forecast_of_an_outcome_to_come_is_no_fault():
    table = TABLE.copy()
    table.loc[199, ["y", "new"]] = np.nan, np.inf
    assert evaluate(table).no_worse("new")


def skipping(table, rows):
    return table.assign(new=table["new"].mask(rows))


OLD_ERROR = (TABLE["old"] - TABLE["y"]).abs()


def test_a_challenger_that_skips_the_hard_cases_waits_and_they_are_counted():
    hard = (OLD_ERROR.quantile(0.9) < OLD_ERROR) & TABLE.index.isin(range(1, 199))
    result = evaluate(skipping(TABLE, hard))
    decision = result.decide("new", margin=5)
    assert (decision.status, decision.periods_needed) == ("wait", None)
    assert f"skipped {hard.sum()} cases" in decision.reason
    assert f"{(OLD_ERROR[hard] ** 2).mean():.3g} on those" in decision.reason
    assert result.decide("new", margin=-0.9).status == "reject"


def test_one_skipped_crisis_waits_but_a_start_after_it_does_not():
    crisis = TABLE.index.isin(range(40, 44))
    table = TABLE.assign(y=TABLE["y"] + 9 * crisis)
    assert evaluate(skipping(table, crisis)).decide("new").status == "wait"
    late = evaluate(skipping(table, TABLE.index < 44)).decide("new")
    assert late.status == "accept"
    assert 'skipped 44 of the 200 cases of "old"' in late.reason


@pytest.mark.tolerates("windows_disagree", "one_series_dominates")
def test_skipping_each_series_hard_cases_waits_though_the_series_differ_far_more():
    table = backtest(windows=8, shock=0, new=0.5, old=1)
    hard = (table["old"] - table["y"]).abs() > 1
    table[["y", "new", "old"]] *= np.exp(table[["shop"]].to_numpy() / 4)
    assert evaluate(table).no_worse("new")
    assert "harder" in evaluate(skipping(table, hard)).decide("new").reason


def test_cases_that_are_skipped_at_random_seldom_hold_the_gate_up():
    rng = np.random.default_rng(0)
    results = [evaluate(skipping(TABLE, rng.random(200) < 0.1)) for _ in range(30)]
    assert sum("harder" in result.decide("new").reason for result in results) <= 3


def test_min_coverage_demands_a_share_of_the_benchmarks_cases():
    result = evaluate(skipping(TABLE, TABLE.index < 60))
    assert [result.decide("new", min_coverage=x).status for x in (0.7, 0.71)] == ["accept", "wait"]


@pytest.mark.tolerates("missing_values_omitted", "unshared_cases_left_out")
@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize(("count", "status"), [(4, "accept"), (20, "wait")])
def test_dropping_incomplete_rows_does_not_hide_what_was_skipped(count, status, is_long):
    table = skipping(TABLE, TABLE.index.isin(range(50, 50 + count)))
    table = table.melt(["date", "y"], var_name="model").dropna() if is_long else table
    result = evaluate(table, nan_policy="omit")
    assert result.decide("new").status == status
    assert f"skipped {count} of the 200 cases" in result.decide("new").reason
    assert result.decide("new", min_coverage=0.99).status == "wait"


def test_a_challenger_that_lacks_the_benchmarks_levels_waits_and_they_are_named():
    old = {f"old_q{x}": TABLE["old"] + stats.norm.ppf(x) for x in (0.1, 0.5, 0.9)}
    table = TABLE[["y"]].assign(**old, **{"new_q0.5": TABLE["new"]})
    result = jm.evaluate(table, "y", distribution=True, benchmark="old", horizon=1)
    assert future_of(result.gains)[1] < 1
    assert result.decide("new").status == "wait"
    assert "0.1, 0.9" in result.decide("new").reason
    assert not result.answer.startswith("Use")


def test_one_groups_interval_rejects_only_after_allowing_for_the_others():
    table = pd.concat([TABLE.assign(area=area) for area in "abcd"])
    result = evaluate(table, groups="area")
    low = future_of(result.gains)[0, 0]
    strict = future_of(
        evaluate(table, groups="area", significance=0.05 / 4, n_resamples=399).gains
    )[0, 0]
    margins = [strict - 1 - 1e-6, strict - 1 + 1e-6, low - 1 - 1e-6]
    assert [result.decide("new", x).status for x in margins] == ["reject", "wait", "wait"]
    assert "could be chance" in result.decide("new", margins[2]).reason


def test_the_wait_is_about_what_a_textbook_power_calculation_gives():
    ratio = np.sqrt(LOW * HIGH)
    error = np.log(HIGH / ratio) / stats.t.ppf(0.975, RESULT.plan.signs.n - 1)
    needed = RESULT.decide("new", margin=ratio * np.exp(0.5 * error) - 1).periods_needed
    assert 200 + needed == pytest.approx(200 * ((1.96 + 0.84) / 0.5) ** 2, rel=0.03)


def test_a_hopeless_wait_gives_a_margin_that_is_accepted():
    decision = RESULT.decide("new", margin=np.sqrt(LOW * HIGH) - 1)
    assert (decision.status, decision.periods_needed) == ("wait", None)
    margin = float(re.search(r"A margin of (\S+)%", decision.reason)[1]) / 100
    assert RESULT.no_worse("new", margin)
    assert not RESULT.no_worse("new", margin - 0.01)


def test_an_undecided_answer_gives_the_same_wait_as_the_gate():
    result = evaluate(daily(n=100, new=0.5, old=0.6))
    needed = result.decide("new").periods_needed
    assert 1000 < needed < 10000  # which the answer gives to two digits
    assert f"about {round(needed, -2):,} more periods" in result.answer


def run(flags, tmp_path):
    TABLE.assign(newer=TABLE["new"] / 1.05).to_csv(path := tmp_path / "f.csv", index=False)
    command = ["evaluate", str(path), "--mean", "--resamples", "199", "--benchmark", "old"]
    return CliRunner().invoke(app, [*command, *shlex.split(flags)], catch_exceptions=False)


@pytest.mark.parametrize(
    ("flags", "code", "status", "each"),
    [
        ("--require 'new*'", 0, "accept", {"new": "accept", "newer": "accept"}),
        ("--require poor --require new", 1, "reject", {"poor": "reject", "new": "accept"}),
        (f"--require new --margin {np.sqrt(LOW * HIGH) - 1:.0%}", 1, "wait", {"new": "wait"}),
        (
            "--require new --margin -0.01 --min-coverage 100% --monitor",
            0,
            "accept",
            {"new": "accept"},
        ),
    ],
)
def test_the_command_judges_each_required_forecast(flags, code, status, each, tmp_path):
    result = run(f"{flags} --json", tmp_path)
    gate = json.loads(result.stdout)["gate"]
    assert (result.exit_code, gate["status"], gate["passed"]) == (code, status, code == 0)
    assert {x["forecast"]: x["status"] for x in gate["decisions"]} == each
    assert all(x["reason"] in result.stderr for x in gate["decisions"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--require new --margin -100%", "above -100%"),
        ("--require new --margin -5", "Write -5%"),
        ("--require new --min-coverage 90", "0.9 or 90%"),
        ("--min-coverage 0.9", "need --require"),
    ],
)
def test_unusable_flags_of_the_gate_are_refused(flags, message, tmp_path):
    result = run(flags, tmp_path)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.tolerates("missing_values_omitted")
def test_dropped_rows_are_a_share_of_the_whole_table_and_not_of_each_group():
    table = pd.concat([skipping(TABLE, TABLE.index % 70 == 9).assign(area=x) for x in "abcde"])
    decision = evaluate(table, groups="area", nan_policy="omit").decide("new", min_coverage=0.98)
    assert decision.status == "accept"
    assert "skipped 15 of the 1,000 cases" in decision.reason


@pytest.mark.tolerates("missing_values_omitted", "unshared_cases_left_out")
@pytest.mark.parametrize("lacking", [["y", "new"], ["old", "new"]])
def test_a_dropped_row_is_not_skipped_unless_it_has_an_outcome_and_the_benchmark(lacking):
    table = TABLE.copy()
    table.loc[170:, lacking] = np.nan
    rows = table.melt(["date", "y"], var_name="model").dropna(subset="value")
    decision = evaluate(rows, nan_policy="omit").decide("new", min_coverage=1)
    assert decision.status == "accept"
    assert "skipped" not in decision.reason


def test_an_infinity_that_would_not_be_scored_is_no_fault():
    is_bad = TABLE.index == 7
    table = TABLE.assign(new=TABLE["new"].mask(is_bad, np.inf), w=1.0 * ~is_bad)
    assert evaluate(table, weights="w").no_worse("new")
    sets = {
        f"{x}_q{q}": TABLE[x] + stats.norm.ppf(q) for x in ("old", "new") for q in (0.3, 0.7, 0.99)
    }
    table = TABLE[["y"]].assign(**sets)
    table.loc[7, "new_q0.99"] = np.inf
    assert evaluate(table, jm.Quantiles([0.3, 0.7])).no_worse("new")


def test_monitoring_is_not_advised_where_it_would_be_refused():
    reason = evaluate(backtest(windows=1, series=1, new=0.5, old=1)).decide("new").reason
    assert reason.endswith("This holds for one look.")


def test_a_pattern_that_matches_an_empty_column_waits_unless_that_is_ignored():
    table = daily(old=0.9, new1=0.3).assign(new2=np.nan)
    decision = evaluate(table).decide("new*")
    assert (decision.status, decision.forecast) == ("wait", "new2")
    assert evaluate(table).no_worse("new1")
    assert evaluate(table, ignore="new2").no_worse("new*")


def test_an_answer_that_says_use_counts_what_its_forecast_skipped():
    table = daily(old=0.9, new=0.3)
    table.loc[:29, "new"] = np.nan
    answer = evaluate(table).to_dict()["answer"]
    assert answer.startswith('Use "new"')
    assert f'"new" skipped 30 of the {len(table)} cases of "old"' in answer


def test_skipped_cases_are_counted_out_of_all_that_the_benchmark_had_before_any_were_dropped():
    table = TABLE.copy()
    table.loc[10:12, "new"] = table.loc[50:69, "poor"] = np.nan
    with warns("missing_values_omitted"):
        result = evaluate(table, nan_policy="omit")
    assert f"skipped 3 of the {len(table)} cases" in result.decide("new").reason
    assert result.no_worse("new")
    assert result.decide("new", min_coverage=1).status == "wait"


def test_the_wait_names_its_pair_where_there_are_several():
    table = daily(old=0.9, new=0.3)
    table["close"] = table["new"] + 0.01 * np.random.default_rng(1).normal(size=len(table))
    answer = evaluate(table).to_dict()["answer"]
    assert re.search('the gap between "(new" and "close|close" and "new)"', answer)


def test_identical_forecasts_tie_and_no_wait_is_given():
    answer = evaluate(daily(old=0.9).assign(new=lambda x: x["old"])).to_dict()["answer"]
    assert "ties with" in answer
    assert "would" not in answer
