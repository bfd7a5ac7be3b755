"""Forecasts of several numbers, from tables and hubs."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from tests.diagnostics import values_of, warns

LEVELS = [0.1, 0.5, 0.9]
RNG = np.random.default_rng(0)
DAY, PLACE = np.divmod(np.arange(60), 2)
CASES = pd.DataFrame(
    {
        "date": pd.date_range("2024-01-06", periods=30, freq="7D")[DAY].strftime("%Y-%m-%d"),
        "location": np.array(["10", "25"])[PLACE],
        "y": RNG.normal(size=60).round(3),
    }
)
SETS = {
    x: (CASES[["y"]].to_numpy() + size * RNG.normal(size=(60, 1)) + [-1, 0, 1]).round(3)
    for x, size in [("a", 0.3), ("b", 1)]
}
LONG = pd.concat(
    CASES.assign(model=name, level=level, value=x[:, i])
    for name, x in SETS.items()
    for i, level in enumerate(LEVELS)
).reset_index(drop=True)
EXPECTED = {name: jm.Quantiles(LEVELS).loss(x, CASES["y"]).mean() for name, x in SETS.items()}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, code=0):
    result = CliRunner().invoke(app, shlex.split(f"{command} --json"), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.stderr if code else json.loads(result.stdout)


def column(found, name="mean_loss"):
    return {row["forecast"]: row[name] for row in found.get("ranking") or found["summary"]}


def wide(*suffixes):
    return CASES.assign(
        **{f"{k}{s}": x[:, i] for k, x in SETS.items() for i, s in enumerate(suffixes)}
    )


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (LONG.sample(frac=1, random_state=0), ""),
        (LONG.rename(columns={"level": "p"}).astype({"p": "float32"}), "--level p"),
        (LONG.pivot(index=[*CASES, "level"], columns="model", values="value").reset_index(), ""),
        (
            LONG.pivot(index=[*CASES, "model"], columns="level", values="value").reset_index(),
            "--distribution",
        ),
        (wide("-lo-80", "-median", "-hi-80").assign(a=0.5), "--distribution"),
        (wide("_q0.1", "_q0.5", "_q0.9").iloc[:, ::-1], "--distribution --forecast a --forecast b"),
        (
            wide("_p10", "_p50", "_p90"),
            "--distribution --forecast a=a_p90,a_p10,a_p50 --forecast 'b=b_*'",
        ),
    ],
)
def test_every_layout_of_quantiles_gives_their_score(table, flags):
    table.to_csv("f.csv", index=False)
    found = run(f"evaluate f.csv {flags}")
    assert column(found) == pytest.approx(EXPECTED)
    inside = np.mean((SETS["b"][:, 0] <= CASES["y"]) & (CASES["y"] <= SETS["b"][:, 2]))
    assert column(found, "coverage_80")["b"] == pytest.approx(inside)


def test_compare_takes_sets_from_python_and_the_command_line():
    LONG.to_csv("f.csv", index=False)
    found = run(
        "compare f.csv --outcome y --model model --value value --level level --time date "
        "--resamples 199"
    )
    assert column(found) == pytest.approx(EXPECTED)
    options = {
        "forecasts": {"a": "a?", "b": ["b1", "b2", "b3"]},
        "time": "date",
        "n_resamples": 199,
    }
    result = jm.compare(wide(1, 2, 3), "y", jm.Quantiles(LEVELS), **options)
    assert result.to_dict()["pairs"] == found["pairs"]
    assert "interval score" in result.to_html()


def test_members_need_neither_one_number_nor_names_that_repeat():
    rows = LONG.drop(columns="level").assign(sample_id=range(len(LONG)))[:-120]
    expected = {
        "a": jm.Ensemble().loss(SETS["a"], CASES["y"]).mean(),
        "b": abs(SETS["b"][:, 0] - CASES["y"]).mean(),
    }
    assert column(jm.evaluate(rows).to_dict()) == pytest.approx(expected)
    wide(1, 2, 3).rename(columns={f"a{i}": f"p{i}" for i in (1, 2, 3)}).to_csv("f.csv", index=False)
    found = run("evaluate f.csv --distribution --forecast 'a=p*' --forecast b=b1")
    assert column(found) == pytest.approx(expected)
    with warns("cases_have_unusual_size", forecast="a", count=1, total=60):
        assert column(jm.evaluate(rows[1:]).to_dict(), "n_cases") == {"a": 59, "b": 60}


def test_a_pattern_that_takes_in_a_stranger_is_doubted():
    table = CASES.assign(**dict.fromkeys(["p1", "p2", "p3", "p4", "price"], 0.5))
    with warns("pattern_matches_odd_columns", pattern="p*", columns=["price"]):
        jm.read_forecasts(table, forecasts={"a": "p*"})


def test_a_pair_is_compared_on_the_levels_that_it_shares():
    result = jm.evaluate(LONG.query("model == 'a' or level != 0.9"))
    lower = {x: jm.Quantiles(LEVELS[:2]).loss(SETS[x][:, :2], CASES["y"]).mean() for x in "ab"}
    assert column(result.to_dict()) == pytest.approx(EXPECTED | {"b": lower["b"]})
    assert column(result.to_dict(), "relative_loss")["b"] == pytest.approx(
        (lower["b"] / lower["a"]) ** 0.5
    )
    assert result.ranges["advantage"][18] == pytest.approx(lower["a"] - lower["b"])
    assert values_of(result, "forecasts_lack_levels") == {"forecasts": ["b"], "level_count": 3}
    apart = jm.evaluate(LONG.query("(model == 'a') == (level == 0.9)"))
    assert "not comparable" in apart.verdicts["verdict"][0]
    chosen = jm.evaluate(LONG, functional=jm.Quantiles(LEVELS[:2]))
    assert column(chosen.to_dict()) == pytest.approx(lower)


def test_a_case_that_lacks_a_level_is_missing_as_a_whole():
    with warns("cases_lack_a_level", forecast="a", count=2, total=60):
        result = jm.evaluate(LONG[2:])
    expected = jm.Quantiles(LEVELS).loss(SETS["a"][2:], CASES["y"][2:]).mean()
    assert column(result.to_dict())["a"] == pytest.approx(expected)
    with pytest.raises(jm.InputError, match='"level" holds several levels'):
        jm.evaluate(LONG, functional=jm.Median())


def test_pairs_of_risk_forecasts_are_found_by_name_and_ranked_without_a_ratio():
    table = CASES.assign(es_x=2.0, var_x=1.3, VaR_z=4.0, ES_z=5.0)
    table.to_csv("f.csv", index=False)
    found = run("evaluate f.csv --shortfall 0.9 --report r.html")
    assert column(found)["x"] == pytest.approx(jm.Shortfall(0.9).loss([1.3, 2], table["y"]).mean())
    assert column(found, "relative_loss") == {"x": None, "z": None}
    assert column(found, "exceedances") == {"x": pytest.approx(np.mean(table["y"] > 1.3)), "z": 0}
    swapped = run("evaluate f.csv --shortfall 0.9 --forecast x=es_x,var_x", 2)
    assert 'f.csv, row 2, "x": 2, 1.3 must have its shortfall at or above' in swapped


@pytest.fixture
def hub():
    rows = LONG.rename(columns={"date": "target_end_date", "level": "output_type_id"})
    origin = pd.to_datetime(rows["target_end_date"]) - pd.Timedelta(days=7)
    rows = rows.assign(reference_date=origin.dt.date, output_type="quantile")
    middle = rows[rows["output_type_id"] == 0.5]
    rows = pd.concat(
        [
            rows.astype({"output_type_id": str}),
            rows.assign(
                output_type="sample", output_type_id=rows["output_type_id"].map("s{}".format)
            ),
            middle.assign(output_type="mean", output_type_id=None),
            middle.assign(output_type="pmf", output_type_id="high", value=0.2),
        ]
    )
    for (name, half), own in rows.groupby(["model", rows["target_end_date"] < "2024-04"]):
        Path(f"hub/model-output/team-{name}").mkdir(parents=True, exist_ok=True)
        own, path = (
            own.drop(columns=["model", "y"]),
            f"hub/model-output/team-{name}/{half}-team-{name}",
        )
        own.to_parquet(f"{path}.parquet") if name == "a" else own.to_csv(f"{path}.csv", index=False)
    truth = CASES.rename(columns={"date": "target_end_date", "y": "oracle_value"})
    kinds = [
        truth.assign(output_type="quantile"),
        truth.assign(output_type="pmf", output_type_id="high", oracle_value=1),
    ]
    Path("hub/target-data").mkdir()
    pd.concat(kinds).to_csv("hub/target-data/oracle-output.csv", index=False, na_rep="NA")
    Path("hub/model-output/README.md").write_text("One folder for each model.")


@pytest.mark.usefixtures("hub")
def test_a_hub_gives_each_of_its_output_types():
    for kind, loss in [
        ("", jm.Quantiles(LEVELS).loss),
        ("--where output_type=sample", jm.Ensemble().loss),
        ("--where output_type=mean", lambda x, y: (x[:, 1] - y) ** 2),
        ("--quantile 0.5", lambda x, y: abs(x[:, 1] - y) / 2),
    ]:
        found = run(f"evaluate hub {kind}")
        assert column(found) == pytest.approx(
            {f"team-{k}": loss(x, CASES["y"]).mean() for k, x in SETS.items()}
        )
        assert (found["unit"], found["n"], found["horizon"]) == ("forecast origin", 30, 1)
        chosen = [x["text"] for x in found["diagnostics"] if x["code"] == "output_type_chosen"]
        assert any("pmf" in text for text in chosen) != kind.startswith("--where")
    assert {
        x["location"] for x in run("evaluate hub/model-output --group location")["ranking"]
    } == {"10", "25"}
    assert "cannot evaluate the output type" in run("evaluate hub --where output_type=mode", 2)


@pytest.mark.usefixtures("hub")
@pytest.mark.parametrize(
    ("old", "new"), [("location", "place"), (",quantile\n", ',quantile,"\n'), (",0.1,", ",10,")]
)
def test_one_bad_file_in_a_hub_is_named(old, new):
    path = Path("hub/model-output/team-b/True-team-b.csv")
    path.write_text(path.read_text().replace(old, new, 1))
    assert path.name in run("evaluate hub", 2)


@pytest.mark.parametrize(
    ("command", "name", "expected", "tolerance"),
    [
        (
            "hub --benchmark epiENGAGE-baseline",
            "relative_loss",
            [0.5579, 0.6113, 0.6253, 1, 1.0223, 1.4167],
            5e-5,
        ),
        (
            "scoringutils/example_quantile.csv --where target_type=Deaths",
            "mean_loss",
            [41.4, 52.7, 66.6, 159.4],
            0.05,
        ),
        (
            "scoringutils/example_quantile.csv --where target_type=Deaths",
            "relative_loss",
            [0.5966, 0.7476, 0.9765, 2.2959],
            5e-5,
        ),
        (
            "rain/brussels.csv --distribution --forecast 'e=p[0-9]*' --forecast hres",
            "mean_loss",
            [1.071017, 1.468398],
            5e-7,
        ),
    ],
)
def test_real_files_give_their_published_or_computed_scores(
    data, command, name, expected, tolerance
):
    found = column(run(f"evaluate {data}/{command}"), name)
    assert sorted(found.values()) == pytest.approx(expected, abs=tolerance)


def test_the_simulated_shortfalls_have_their_computed_losses(data):
    found = run(f"evaluate {data}/shortfall/simulation.csv --outcome loss --shortfall 0.975")
    losses = [column(found)[name] for name in ("n-FP", "t-FP", "st-FP")]
    assert losses == pytest.approx([0.3969, 0.2847, 0.2195], abs=5e-5)
    assert "n-FP" not in found["best"]
