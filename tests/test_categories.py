"""Forecasts of categories and the fair CRPS: their scores, their tests and their tables."""

import json
import shlex
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
import scoringrules as sr
from matplotlib.figure import Figure
from scipy.special import softmax
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from tests.diagnostics import having, warns

RNG = np.random.default_rng(0)
LABELS, N = ["home", "draw", "away"], 120
LOGITS = RNG.normal(size=(N, 3))
PLACES = np.argmax(LOGITS + RNG.gumbel(size=(N, 3)), axis=1)
Y, MARKS = np.take(LABELS, PLACES), np.eye(3)[PLACES]
OLD, NEW = (softmax(LOGITS + noise * RNG.normal(size=(N, 3)), axis=1) for noise in (1.5, 0.1))
COLUMNS = {name: [f"{name}_{label}" for label in LABELS] for name in ("old", "new")}
TABLE = pd.DataFrame(np.c_[OLD, NEW], columns=[*COLUMNS["old"], *COLUMNS["new"]]).assign(y=Y)
BOTH = pytest.mark.parametrize("ordered", [False, True])
scan = partial(jm.dominance_test, statistic="scan", block_length=2, n_resamples=199)
evaluate = partial(jm.evaluate, n_resamples=199)


def events(values, ordered):
    return values.cumsum(axis=1)[:, :-1] if ordered else values


def test_the_scores_are_those_of_scoringrules():
    assert jm.Categories(LABELS, True).loss(NEW, Y) == pytest.approx(sr.rps_score(PLACES + 1, NEW))
    brier = sr.brier_score(MARKS, NEW).sum(axis=1)
    assert jm.Categories(LABELS).loss(NEW, Y) == pytest.approx(brier)
    assert jm.Categories([10, 5, 7]).loss(NEW, np.take([10, 5, 7], PLACES)) == pytest.approx(brier)
    members, y = RNG.normal(size=(N, 7)), RNG.normal(size=N)
    fair = sr.crps_ensemble(y, members, estimator="fair")
    assert jm.Ensemble(fair=True).loss(members, y) == pytest.approx(fair)


@BOTH
def test_curves_profiles_and_decompositions_are_sums_over_the_events(ordered):
    functional, at = jm.Categories(LABELS, ordered), [0.1, 0.45, 0.8]
    binary = list(zip(*(events(x, ordered).T for x in (OLD, NEW, MARKS)), strict=True))
    curves = sum(jm.murphy_curve(x, y, jm.Probability())(at) for _, x, y in binary)
    assert jm.murphy_curve(NEW, Y, functional)(at) == pytest.approx(curves)
    gaps = sum(
        jm.loss_profile(*own, jm.Probability(), cuts=at).table["difference"] for own in binary
    )
    profile = jm.loss_profile(OLD, NEW, MARKS, functional, cuts=at)
    assert profile.table["difference"].tolist() == pytest.approx(gaps)
    whole, parts = (
        jm.decompose(NEW, Y, functional),
        [jm.decompose(*x[1:], jm.Probability()) for x in binary],
    )
    for name in "mean_loss", "miscalibration", "uncertainty":
        assert getattr(whole, name) == pytest.approx(sum(getattr(x, name) for x in parts))
        assert whole.split(at)[name].tolist() == pytest.approx(
            sum(x.split(at)[name] for x in parts)
        )
    for label, x, y in ("home", NEW[:, 0], MARKS[:, 0]), ("away", NEW[:, 2], MARKS[:, 2]):
        fit = whole.plot(Figure().subplots(), category=label).lines[-1].get_ydata()
        alone = jm.decompose(x, y, jm.Probability()).recalibrated
        assert np.unique(fit.round(9)) == pytest.approx(np.unique(alone.round(9)))


@BOTH
@pytest.mark.parametrize("labels", [["no", "yes"], ["yes", "no"]])
def test_two_labels_give_the_verdict_of_a_probability(labels, ordered):
    table = pd.DataFrame({"old": OLD[:, 0], "new": (OLD + NEW)[:, 0] / 2, "y": MARKS[:, 0]})
    alone = evaluate(table, "y", jm.Probability())
    for name in "old", "new":
        table[f"{name}_yes"], table[f"{name}_no"] = table[name], 1 - table.pop(name)
    table["y"] = np.where(table["y"], "yes", "no")
    both = evaluate(table, "y", jm.Categories(labels, ordered))
    assert both.best == alone.best
    assert both.pairs["pvalue"].tolist() == alone.pairs["pvalue"].tolist()
    assert both.gains["ratio_high"].tolist() == pytest.approx(alone.gains["ratio_high"])


@pytest.mark.parametrize(("ordered", "order"), [(False, [1, 2, 0]), (True, [2, 1, 0])])
def test_another_order_of_the_labels_changes_no_verdict(ordered, order):
    first, second = (
        evaluate(TABLE, "y", jm.Categories(x, ordered)) for x in (LABELS, np.take(LABELS, order))
    )
    pd.testing.assert_frame_equal(first.gains, second.gains)
    assert first.pairs["pvalue"].tolist() == second.pairs["pvalue"].tolist()
    other = evaluate(TABLE, "y", jm.Categories(np.take(LABELS, [1, 0, 2]), ordered))
    assert np.allclose(other.gains["ratio"], first.gains["ratio"]) != ordered


FEW, MANY, OBSERVED = np.split(RNG.normal(size=(N, 1)) + RNG.normal(size=(N, 11)), [3, 10], axis=1)
SERIES = {
    jm.Categories(LABELS, ordered=True): (OLD, NEW, PLACES),
    jm.Ensemble(fair=True): (FEW + 0.3, MANY, OBSERVED[:, 0]),
}


@pytest.mark.parametrize("functional", SERIES, ids=str)
def test_core_agrees_with_the_host(functional, x64):
    series, options = SERIES[functional], {"block_length": 2, "n_resamples": 99}
    for statistic in "sup", "scan":
        host = jm.dominance_test(*series, functional, statistic=statistic, **options)
        test = partial(jm.core.dominance_test, statistic=statistic, **options)
        found = jax.jit(test)(jax.random.key(0), *series, functional)
        assert (found.statistic, found.pvalue) == pytest.approx((host.statistic, host.pvalue))
    profile = jm.core.loss_profile(*series, functional, block_length=2)
    first, second = (np.mean(functional.loss(x, series[2])) for x in series[:2])
    assert profile.difference.sum() == pytest.approx(second - first)


def test_in_core_an_outcome_that_is_no_label_gives_nan():
    found = jm.core.loss_profile(OLD, NEW, PLACES + 1, jm.Categories(LABELS), block_length=2)
    assert np.isnan(found.ratio).all()


def test_the_fair_murphy_curve_is_the_fair_brier_score_at_each_threshold():
    def fair_brier(members, at):
        share, m = (members[..., None] <= at).mean(axis=1), members.shape[1]
        return ((share - (at >= OBSERVED)) ** 2 - share * (1 - share) / (m - 1)).mean(axis=0)

    functional, at = jm.Ensemble(fair=True), np.linspace(-0.5, 0.7, 2001)
    assert jm.murphy_curve(FEW, OBSERVED, functional)(at) == pytest.approx(fair_brier(FEW, at))
    middle = jm.loss_profile(FEW, MANY, OBSERVED, functional, cuts=at[[0, -1]]).table.loc[1]
    gap = 1.2 * np.mean(fair_brier(MANY, at) - fair_brier(FEW, at))
    assert middle["difference"] == pytest.approx(gap, abs=1e-4)


def test_ensembles_of_different_sizes_are_offered_the_fair_crps():
    table = pd.DataFrame(np.c_[FEW, MANY]).add_prefix("m").assign(y=OBSERVED)
    forecasts = {"few": list(table)[:3], "many": list(table)[3:10]}
    advice = evaluate(table, "y", forecasts=forecasts).diagnostic_records[-1]
    assert (advice.code, advice.values) == ("ensemble_sizes_differ", {"smallest": 3, "largest": 7})
    fair = evaluate(table, "y", jm.Ensemble(fair=True), forecasts=forecasts)
    assert "advice" not in set(fair.diagnostics["kind"])
    assert "The fair CRPS cannot be split" in fair.to_html()
    with pytest.raises(jm.InputError, match='"one" has one member, and the fair CRPS needs two'):
        evaluate(table, "y", jm.Ensemble(fair=True), forecasts=forecasts | {"one": "m0"})


LONG = pd.concat(
    pd.DataFrame({"match": range(N), "model": name, "result": label, "p": x[:, k], "y": Y})
    for name, x in (("old", OLD), ("new", NEW))
    for k, label in enumerate(LABELS)
).sample(frac=1, random_state=0)
BY_ROW = LONG.assign(y=(LONG["y"] == LONG["result"]).astype(int))
IN_ROWS = {"category": "result", "time": "match"}
LAYOUTS = {
    "labels in the names": (TABLE[list(TABLE)[::-1]], {}),
    "labels first": (TABLE.rename(columns=lambda x: ".".join(x.upper().split("_")[::-1])), {}),
    "initials": (
        TABLE.assign(y=[x[0].upper() for x in Y]),
        {"functional": jm.Categories([*"HDA"])},
    ),
    "named in order": (
        TABLE.set_axis([*"uvwpqry"], axis=1),
        {"forecasts": {"old": [*"uvw"], "new": [*"pqr"]}},
    ),
    "named out of order": (TABLE, {"forecasts": {x: own[::-1] for x, own in COLUMNS.items()}}),
    "spaces and case": (TABLE.assign(y=[f" {x.upper()}" for x in Y]), {}),
    "a column for each": (
        TABLE.assign(**dict(zip("HDA", MARKS.T, strict=True))),
        {"outcome": [*"ADH"]},
    ),
    "odds": (
        (0.95 / TABLE.drop(columns="y")).clip(1).assign(y=Y),
        {"odds": True, "functional": None},
    ),
    "long": (LONG, IN_ROWS),
    "long, 0 or 1": (BY_ROW, IN_ROWS | {"functional": None}),
    "long, joined": (
        LONG.drop(columns="y"),
        IN_ROWS | {"outcomes": BY_ROW[["match", "result", "y"]]},
    ),
    "a model a column": (
        LONG.pivot(columns="model", index=["match", "result", "y"], values="p"),
        IN_ROWS,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_is_read_however_it_lies(layout):
    table, options = LAYOUTS[layout]
    options = {"outcome": "y", "functional": jm.Categories(LABELS)} | options
    ranking = evaluate(table, horizon=1, **options).ranking
    assert ranking["forecast"].str.lower().tolist() == ["new", "old"]
    expected = [np.mean(np.sum((x - MARKS) ** 2, axis=1)) for x in (NEW, OLD)]
    assert ranking["mean_loss"].tolist() == pytest.approx(
        expected, rel=1e-3 if "odds" in options else 1e-9
    )


def test_a_forecast_that_lacks_a_label_is_missing_and_counted():
    with warns("cases_have_unusual_size", count=1, total=120):
        result = evaluate(LONG[1:], "y", **IN_ROWS)
    assert sorted(result.ranking["n_cases"]) == [119, 120]


def test_a_climatology_of_categories_is_their_frequencies_so_far():
    cases = evaluate(TABLE, "y", jm.Categories(LABELS), benchmark="climatology").cases
    assert cases.forecasts["climatology"][50] == pytest.approx(MARKS[:50].mean(axis=0))


def changed(row, values):
    table = TABLE.round(2)
    table.loc[row, COLUMNS["new"]] = values
    return table


def test_a_sum_may_be_off_by_its_printed_rounding():
    cases = evaluate(changed(7, [0.33, 0.33, 0.33]), "y", jm.Categories(LABELS)).cases
    assert cases.forecasts["new"][7].tolist() == [0.33] * 3


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (changed(7, [0.5, 0.3, 0.18]), {}, r"sum to 1 \(this one sums to 0.98\).* position 7"),
        (changed(7, [50, 30, 20]), {}, "looks like percentages"),
        (changed(7, [2, 3.6, 4]), {}, "looks like odds"),
        (changed(7, [0.6, 0.6, -0.2]), {}, "no negative"),
        (TABLE, {"odds": True}, "be decimal odds"),
        (TABLE.replace("draw", "tie"), {}, 'is none of the labels "home", "draw", "away"'),
        (LONG.replace({"result": {"draw": "tie"}}), IN_ROWS, "none of the labels"),
        (TABLE, {"forecasts": {"old": COLUMNS["old"][:2]}}, "a column for each of the labels"),
        (TABLE, {"functional": jm.Categories(None, ordered=True)}, "in their order"),
        (TABLE, {"scale": "level"}, "leave out --scale"),
        (TABLE, {"functional": jm.Mean(), "odds": True}, "not of the mean"),
    ],
)
def test_bad_tables_name_their_cause(table, options, message):
    with pytest.raises(jm.InputError, match=message):
        evaluate(table, "y", **{"functional": jm.Categories(LABELS)} | options)


@pytest.mark.parametrize("outcome", [np.where(Y == "draw", "tie", Y), PLACES + 1, 0 * MARKS])
def test_an_outcome_that_is_no_label_is_an_error_for_arrays_too(outcome):
    with pytest.raises(jm.InputError, match=r"(one of the labels|one 1 among 0s).* position"):
        scan(OLD, NEW, outcome, jm.Categories(LABELS))


def test_a_cdf_that_decreases_is_reported_and_scored_as_given():
    rows = LONG.assign(output_type="cdf", output_type_id=LONG["result"].map(LABELS.index))
    rows = rows.assign(y=rows["y"].map(LABELS.index) + 0.5).drop(columns="result")
    with warns("cdf_decreases", n_cases=N):
        result = evaluate(rows.rename(columns={"p": "value"}), "y", time="match")
    expected = np.sum((NEW - (PLACES[:, None] + 0.5 <= np.arange(3))) ** 2) / N
    assert result.ranking.set_index("forecast")["mean_loss"]["new"] == pytest.approx(expected)


BOOKMAKERS = "--forecast B365 --forecast PS --forecast WH"
FOOTBALL = f"categories/football/2015-16.csv --outcome FTR --odds {BOOKMAKERS}"
RAIN = "rain/brussels.csv --outcome obs --fair"
FLUSIGHT = "large_decrease,decrease,stable,increase,large_increase"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("categories/hub --where output_type=pmf", [0.835382, 0.719518, 0.679339]),
        ("categories/hub --ordered --where location=25", [0.844006345, 0.800339297, 0.801245287]),
        (
            "categories/hub --categories 'high,low,moderate,very high'",
            [1.282416, 0.914117, 1.014176],
        ),
        ("categories/hub --where output_type=cdf", [8.904440, 8.335647, 6.725825]),
        ("categories/flusight", [0.571286, 0.766181, 0.393131, 0.714352, 0.372588, 0.399893]),
        (
            f"categories/flusight --categories {FLUSIGHT}",
            [0.592942, 0.902939, 0.488593, 0.8, 0.452464, 0.516684],
        ),
        (f"{FOOTBALL} --categories H,D,A --ordered", [0.419644, 0.419012, 0.418208]),
        (FOOTBALL, [0.620396, 0.619650, 0.618156]),
        (
            f"{RAIN} --forecast all=p[0-9]* --forecast five=p1,p2,p3,p4,p5",
            [1.0596246337, 1.0461676396],
        ),
    ],
)
def test_real_files_give_their_known_scores(data, command, expected):
    path, *flags = shlex.split(command)
    result = CliRunner().invoke(
        app, ["evaluate", str(data / path), *flags, "--json", "--resamples", "99"]
    )
    ranking = sorted(json.loads(result.stdout)["ranking"], key=lambda row: row["forecast"])
    assert [row["mean_loss"] for row in ranking] == pytest.approx(expected, abs=1e-6)


def test_a_hubs_default_is_its_quantiles_and_it_names_the_other_types(data):
    result = evaluate(data / "categories/hub")
    assert result.loss_name == "weighted interval score"
    (note,) = having(result, "output_type_chosen")
    assert "pmf" in note.values["others"]
    assert (note.option, note.values["column"]) == ("where", "output_type")
    by_lead = evaluate(
        data / "categories/hub", where={"output_type": "pmf", "location": 25}
    ).by_lead
    published = [0.0008531043, 0.5029240066, 1.0057355863, 1.8665126816]
    assert by_lead.query("forecast == 'Flusight-baseline'")["mean_loss"].tolist() == pytest.approx(
        published
    )


def test_labels_that_are_left_to_the_table_reach_the_evaluation():
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([range(40), ["a", "b"], ["x", "z"]]).to_frame(
        index=False, name=["day", "model", "label"]
    )
    rows["y"] = rng.choice(["x", "z"], 40)[rows["day"]]
    rows["value"] = np.tile([0.5, 0.5, 0.75, 0.25], 40)
    result = jm.evaluate(rows, "y", jm.Categories(), category="label", horizon=1)
    assert result.ranking.set_index("forecast").loc["a", "mean_loss"] == pytest.approx(0.5)


def test_labels_that_are_left_to_a_hub_reach_the_comparison(data):
    with warns("few_origins_counted_as_periods", "few_periods", count=2, periods=8):
        result = jm.compare(data / "categories/hub", jm.Categories(ordered=True), n_resamples=99)
    assert sorted(result.summary["mean_loss"]) == pytest.approx(
        [0.679339, 0.719518, 0.835382], 1e-5
    )
