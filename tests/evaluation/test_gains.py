"""An evaluation's gains, profile and leads, its gate, and that its views agree with each other."""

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
from jaxmurphy.display.text.evaluation_text import tabulate_ranking

SIX = ["ratio", "ratio_low", "ratio_high", "difference", "difference_low", "difference_high"]
FUTURE = ["ratio", "future_low", "future_high"]


def noisy(seed=0, n=300, **noises):
    rng = np.random.default_rng(seed)
    signal = rng.normal(size=n)
    forecasts = {name: signal + size * rng.normal(size=n) for name, size in noises.items()}
    return pd.DataFrame({"y": signal + rng.normal(size=n), **forecasts})


def evaluate(table, **options):
    options = {"horizon": 1, "n_resamples": 199} | options
    return jm.evaluate(table, "y", jm.Mean(), **options)


def errors(table, name):
    return (table[name] - table["y"]) ** 2


def panel():
    table = noisy(1, 360, new=0.3, old=0.9)
    keys = pd.MultiIndex.from_product([range(30), list("abcd"), [1, 2, 3]])
    table[["origin", "shop", "lead"]] = keys.to_frame(index=False)
    table["old"] += (table["lead"] - 1) / 2
    table.loc[table["shop"] == "d", "new"] += 1.7
    return table


PANEL = {"origin": "origin", "series": "shop", "horizon": None, "benchmark": "old"}
TABLE = noisy(good=0.1, fair=0.6, poor=1.5)


def test_the_demos_gain():
    result = jm.evaluate("jaxmurphy/data/sp500_var.csv", "return", jm.Quantile(0.025))
    row = result.gains.set_index("forecast").loc["sample_quantile"]
    assert (row["reference"], round(row["ratio"], 3)) == ("ewma", 1.259)
    assert '"sample_quantile" has 26% more pinball loss than "ewma" (95% interval' in result.answer
    assert result.by_lead.empty


def test_a_gain_is_on_shared_cases_and_no_third_forecast_moves_it():
    table = TABLE.assign(good=TABLE["good"][100:])
    wild = table.assign(poor=np.where(table.index == 5, 1e5, table["poor"]))
    expected = errors(table, "good").sum() / errors(table, "fair")[100:].sum()
    for own in table, wild:
        row = evaluate(own, benchmark="fair").gains.set_index("forecast").loc["good"]
        assert (row["ratio"], row["n_cases"]) == (pytest.approx(expected), 200)


def test_evaluate_and_loss_profile_agree_and_json_holds_the_tables():
    options = {"cuts": [-1, 0, 1], "block_length": 3}
    result = evaluate(TABLE, benchmark="poor", significance=0.1, **options)
    alone = jm.loss_profile(
        *TABLE[["poor", "good", "y"]].T.values, jm.Mean(), confidence=0.9, **options
    )
    profile = result.profile.query("forecast == 'good'")
    assert profile[alone.table.columns].to_numpy() == pytest.approx(alone.table.to_numpy())
    assert result.gains.loc[0, SIX[:3]].tolist() == pytest.approx([alone.ratio, *alone.interval])
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert [len(document[x]) for x in ("gains", "profile", "by_lead")] == [3, 12, 0]


def test_dominance_is_confirmed_in_words_that_say_how_far():
    result = evaluate(noisy(n=2000, good=0, poor=1.5))
    assert result.gains["everywhere"].tolist() == ["", "worse"]
    assert result.answer.endswith(
        '"good" is better than "poor" in all 8 ranges of "y", and so under every consistent loss '
        "that weighs thresholds evenly within each range."
    )


@pytest.mark.parametrize("lead", ["given", "from the times"])
def test_gains_by_lead_and_the_win_rate(lead):
    table = panel()
    if lead == "given":
        result = evaluate(table, lead="lead", **PANEL)
    else:
        times = table.assign(t=table["origin"] + table["lead"]).drop(columns="lead")
        result = evaluate(times, time="t", **PANEL)
    new, old = (errors(table, x).groupby(table["lead"]).mean() for x in ("new", "old"))
    rows = result.by_lead.query("forecast == 'new'")
    assert rows["lead"].tolist() == [1, 2, 3]
    assert rows["mean_loss"].tolist() == pytest.approx(new)
    assert rows["ratio"].tolist() == pytest.approx(new / old)
    assert rows["n_cases"].tolist() == [120] * 3
    assert result.gains.set_index("forecast")["win_rate"]["new"] == 0.75
    (line, _) = result.plot_by_lead(Figure().subplots()).lines
    assert line.get_ydata() == pytest.approx(new / old)


def test_group_columns_come_first_and_the_gate_must_hold_in_each():
    table = panel().rename(columns={"shop": "share"})
    options = PANEL | {"series": None, "lead": "lead", "groups": "share"}
    result = evaluate(table, **options)
    assert [result.gains.columns[0], result.profile.columns[0]] == ["share", "share (group)"]
    assert not result.no_worse("new", margin=0.2)
    assert evaluate(table.query("share != 'd'"), **options).no_worse("new", margin=0.2)
    texts = [x.get_text() for x in result.plot_profile(Figure().subplots(), group="d").texts]
    ratio = result.gains.query("share == 'd' and forecast == 'new'")["ratio"].item()
    assert texts[0] == f"{ratio:.2f}"


def test_the_gate_opens_only_above_the_intervals_upper_end():
    result = evaluate(TABLE, benchmark="good")
    excess = result.gains.set_index("forecast")["ratio_high"]["fair"] - 1
    assert [result.no_worse("fair", excess + x) for x in (-1e-6, 1e-6)] == [False, True]
    worst = result.profile.query("forecast == 'fair'")["ratio_high"].max() - 1
    assert worst > excess
    assert [result.no_worse("fair", worst + x, True) for x in (-1e-6, 1e-6)] == [False, True]


@pytest.mark.tolerates("few_periods", "few_exceedances_expected")
def test_too_few_cases_never_pass_the_gate():
    table = TABLE.assign(twin=TABLE["poor"], fold=np.arange(300) % 2)
    result = evaluate(table, benchmark="poor", cluster="fold", horizon=None)
    assert result.gains["ratio_high"].isna().all()
    assert not any(result.no_worse(name, margin=100) for name in ("good", "twin"))


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({}, ["good"], "benchmark"),
        ({"benchmark": "fair"}, ["god"], 'Did you mean "good"'),
        ({"benchmark": "fair"}, ["fair"], "the benchmark itself"),
        ({"benchmark": "fair"}, ["good", -1.1], "margin must be above -1"),
    ],
)
def test_a_gate_that_cannot_be_judged_is_an_error(options, arguments, message):
    with pytest.raises(jm.InputError, match=message):
        evaluate(TABLE, **options).no_worse(*arguments)


@pytest.mark.parametrize(
    ("flags", "code", "text"),
    [
        ("--benchmark poor --require good", 0, 'Accept: "good" is shown to be no worse than'),
        ("--benchmark good --require fair", 1, 'Reject: "fair" is shown to be worse'),
        ("--benchmark good --require fair --margin 90%", 0, "under 90% worse"),
        ("--benchmark fair --require good --everywhere", 1, "At thresholds"),
        ("--benchmark good --require fair --json", 1, '"passed": false'),
        ("--require good", 2, "needs --benchmark"),
        ("--benchmark good --margin 0.1", 2, "need --require"),
        ("--benchmark good --require fair --margin 5", 2, "Write 5% or 500%"),
        ("--benchmark good --require none", 2, "none"),
        ("--cuts 1,0", 2, "increasing order"),
        ("--cuts -1,x", 2, "--cuts takes numbers"),
    ],
)
def test_the_commands_exit_codes(flags, code, text, tmp_path):
    TABLE.to_csv(path := tmp_path / "f.csv", index=False)
    command = ["evaluate", str(path), "--mean", "--resamples", "199", *shlex.split(flags)]
    result = CliRunner().invoke(app, command, catch_exceptions=False)
    assert result.exit_code == code
    assert text in " ".join(result.output.split())


def test_five_folds_give_an_interval_and_its_caution():
    result = evaluate(TABLE.assign(fold=np.arange(300) // 60), cluster="fold", horizon=None)
    assert not result.best
    assert result.answer.startswith('"good" had the lowest squared error. "fair" has')
    assert "interval" in result.answer
    assert "only 5 independent blocks" in result.answer


def test_an_interval_stops_at_1_if_the_test_of_the_pair_rules_it_out(data):
    result = jm.evaluate(data / "categories/flusight")
    assert "FluSight-equal_cat" not in result.best
    row = result.gains.set_index("forecast").loc["FluSight-equal_cat"]
    assert row["ratio"] ** 2 / row["ratio_high"] < 1 == row["ratio_low"]


def test_scoringutils_example_has_an_interval(data):
    path = data / "scoringutils/example_quantile.csv"
    result = jm.evaluate(path, where={"target_type": "Deaths"})
    baseline = result.gains.set_index("forecast").loc["EuroCOVIDhub-baseline"]
    assert baseline["ratio"] == pytest.approx(159.4 / 41.4, rel=2e-3)
    assert baseline["ratio_low"] > 1
    assert result.by_lead["lead"].unique().tolist() == [1, 2, 3]


@pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")
@pytest.mark.parametrize("seed", range(24))
def test_no_sentence_interval_status_or_plot_contradicts_another(seed):
    rng = np.random.default_rng(seed)
    table = noisy(seed, 120, **dict(zip("abcd", rng.uniform(0, 1.1, 4), strict=True)))
    table.loc[: rng.integers(90), "c"] = np.nan
    benchmark = [None, "a"][seed % 2]
    result = evaluate(table, benchmark=benchmark, block_length=3)
    gains, status = result.gains.set_index("forecast"), result.ranking.set_index("forecast")
    reference = gains["reference"].iloc[0]
    for rows in result.gains, result.profile.dropna():
        assert (rows["ratio_low"] <= rows["ratio"]).all()
        assert (rows["ratio"] <= rows["ratio_high"]).all()
        for end in "", "_low", "_high":
            assert (np.sign(rows[f"ratio{end}"] - 1) == np.sign(rows[f"difference{end}"])).all()
    assert (gains["ratio_low"][status["ruled_out_by"] == reference] >= 1).all()
    if benchmark is None:
        assert reference in result.best
        assert (gains["ratio_low"][result.best] <= 1).all()
        assert (gains["everywhere"][result.best] == "").all()
    else:
        assert [result.no_worse(x) for x in "bcd"] == (gains["future_high"][[*"bcd"]] < 1).tolist()

    assert result.answer.startswith("Use") == (len(result.best) == 1)
    name, size, side = re.search(r'"(\w)" has ([\d.]+)% (more|less)', result.answer).groups()
    change = float(size) * (1 if side == "more" else -1)
    assert change == pytest.approx(100 * (gains["ratio"][name] - 1), abs=0.5)
    cells = tabulate_ranking(result)
    shown = pd.DataFrame(cells.rows, columns=cells.header).set_index("Forecast").drop(reference)
    for name, row in shown.iterrows():
        numbers = np.array(re.findall(r"[\d.]+", row[f"Against {reference}"]), float)
        own = gains.loc[name, FUTURE].to_numpy(float)
        assert numbers == pytest.approx(own, abs=0.006)
        assert (np.sign(numbers - 1) == np.sign(own - 1)).all()
        assert row["Status"].startswith("ruled out") == (name not in result.best)
        ranges = result.profile[result.profile["forecast"] == name]
        assert [x == "+" for x in row["By range"]] == (ranges["difference_high"] < 0).tolist()
    bars = result.plot(Figure().subplots()).collections[0].get_segments()
    assert np.array(bars)[..., 0] == pytest.approx(gains[FUTURE[1:]].to_numpy())


@pytest.mark.parametrize("everywhere", [False, True])
def test_the_gate_passes_a_forecast_that_is_identical_to_the_benchmark(everywhere):
    result = evaluate(TABLE.assign(twin=TABLE["fair"]), benchmark="fair")
    assert result.no_worse("twin", everywhere=everywhere)
