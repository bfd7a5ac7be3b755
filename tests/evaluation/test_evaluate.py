"""The ranking, the best set and the verdicts."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxmurphy as jm
from tests import reference, reference_scan
from tests.diagnostics import codes, values_of, warns

MEAN = jm.Mean()
BLOCKS, PATTERNS = reference_scan.blocks(60, 10), reference_scan.other_patterns(10)


def table(seed=0):
    return pd.DataFrame(reference.rivals(seed)).assign(day=range(60))


def clear(n=240, **errors):
    rng = np.random.default_rng(0)
    y = rng.normal(size=n)
    return pd.DataFrame({x: y + size * rng.normal(size=n) for x, size in errors.items()}).assign(
        y=y
    )


def evaluate(frame, **options):
    return jm.evaluate(frame, "y", MEAN, **{"block_length": 3} | options)


def by_name(result, column):
    return result.ranking.set_index("forecast")[column].to_dict()


@pytest.mark.parametrize("seed", range(4))
def test_the_best_set_is_that_of_calibrating_each_forecasts_least_pvalue(seed):
    frame, least = table(seed), {}
    for name in "abcd":
        series = [frame[[name, rival, "y"]].to_numpy().T for rival in "abcd" if rival != name]
        values = [
            reference_scan.scores(*x, MEAN, BLOCKS, PATTERNS, one_way=False)[1][-1] for x in series
        ]
        pvalues = np.min([np.mean(v >= v[:, None] - 1e-9, axis=1) for v in values], axis=0)
        least[name] = np.mean(pvalues <= pvalues[0])
    for significance in 0.02, 0.05, 0.1, 0.4:
        expected = {name for name, pvalue in least.items() if pvalue > significance / 2}
        assert set(evaluate(frame, significance=significance).best) == expected


@pytest.mark.parametrize("benchmark", [None, "c"])
def test_on_complete_data_the_pairs_are_those_of_compare_by_the_scan(benchmark):
    result = evaluate(table(), benchmark=benchmark)
    expected = jm.compare(table(), "y", MEAN, statistic="scan", block_length=3, benchmark=benchmark)
    shared = [name for name in result.pairs if name != "n_cases"]
    pd.testing.assert_frame_equal(result.pairs[shared], expected.pairs[shared])
    least = result.ranges.groupby(["benchmark", "competitor"], sort=False)["adjusted_pvalue"].min()
    assert least.tolist() == result.pairs["adjusted_pvalue"].tolist()
    assert result.best == evaluate(table()).best


def ragged():
    frame = table().assign(w=1.0 + np.arange(60) % 3)
    frame.loc[:11, "a"] = frame.loc[50:, "b"] = frame.loc[[20, 33], "c"] = np.nan
    return frame


def test_ragged_forecasts_are_compared_on_the_cases_that_each_two_share():
    frame = ragged()
    loss = frame[list("abcd")].sub(frame["y"], axis=0).pow(2).mul(frame["w"], axis=0)
    ratios = {
        a: [loss[a][loss[b].notna()].sum() / loss[b][loss[a].notna()].sum() for b in loss]
        for a in loss
    }
    relative = pd.Series({name: stats.gmean(own) for name, own in ratios.items()})
    result = evaluate(frame, weights="w")
    assert by_name(result, "relative_loss") == pytest.approx(relative.to_dict())
    assert by_name(result, "mean_loss") == pytest.approx(
        (loss.sum() / (frame["w"] @ loss.notna())).to_dict()
    )
    assert by_name(result, "n_cases") == loss.count().to_dict()
    against = evaluate(frame, weights="w", benchmark="d")
    assert by_name(against, "relative_loss") == pytest.approx((relative / relative["d"]).to_dict())

    first, both = result.pairs.iloc[0], frame.dropna(subset=["a", "b"])
    dm = jm.diebold_mariano(both["a"], both["b"], both["y"], MEAN.loss, weights=both["w"])
    assert (first["n_cases"], first["dm_pvalue"]) == pytest.approx((38, dm.pvalue))
    whole = result.ranges.iloc[18]
    assert whole["advantage"] == pytest.approx(dm.difference)
    assert values_of(result, "forecasts_missing") == {"count": 24, "total": 240}


def test_the_order_of_rows_and_models_changes_no_number():
    panel = pd.concat(
        ragged().assign(site=site, y=table(site)["y"] / 9 + table()["y"]) for site in range(3)
    )
    long = panel.melt(["day", "site", "y", "w"], var_name="model").dropna()
    for options in {"time": "day"}, {"cluster": "day"}:
        options |= {"weights": "w"}
        first = evaluate(
            panel[["site", "w", *"dcba", "y", "day"]], forecasts=list("dcba"), **options
        )
        second = evaluate(long.sample(frac=1, random_state=0), **options)
        for name in "ranking", "pairs", "ranges", "verdicts":
            pd.testing.assert_frame_equal(
                getattr(first, name), getattr(second, name), check_exact=True
            )


def test_each_group_has_its_own_best_set():
    frame = pd.concat([clear(a=0.1, b=1).assign(site="n"), clear(a=1, b=0.1).assign(site="s")])
    result = evaluate(frame, groups="site")
    assert result.ranking.iloc[:, :2].to_numpy().tolist() == [
        ["n", "a"],
        ["n", "b"],
        ["s", "b"],
        ["s", "a"],
    ]
    assert result.ranking["ruled_out_by"].tolist() == [None, "a", None, "b"]
    assert "2 groups. It is shown to be the best in 1 and is ruled out in 1" in result.answer
    assert all(x.columns[0] == "site" for x in (result.pairs, result.ranges, result.verdicts))


def test_a_pair_is_never_said_to_lack_evidence_if_one_rules_the_other_out():
    short = 0
    for seed in range(6):
        result = evaluate(table(seed))
        verdicts = {frozenset(x[:2]): x[2:] for x in result.verdicts.to_numpy()}
        for name, rival in by_name(result, "ruled_out_by").items():
            if rival is not None:
                text, significant = verdicts[frozenset([name, rival])]
                assert text.startswith(
                    f"{rival} is better" if significant else f"{rival} rules out"
                )
                short += not significant
    assert short


def test_a_forecast_with_too_few_cases_is_not_judged_and_never_leads():
    frame = clear(a=0.5, b=2, lucky=0.01)
    frame.loc[12:, "lucky"] = np.nan
    result = evaluate(frame)
    assert result.ranking["forecast"].tolist() == ["a", "lucky", "b"]
    assert (result.best, by_name(result, "judged")["lucky"]) == (["a"], False)
    assert "share too little" in result.verdicts["verdict"][1]


def test_sets_that_share_nothing_are_ranked_apart():
    frame = clear(a=0.5, b=2, c=0.1, d=1)
    frame.loc[120:, ["a", "b"]] = frame.loc[:119, ["c", "d"]] = np.nan
    result = evaluate(frame)
    assert result.ranking[["forecast", "set"]].to_numpy().tolist() == [
        ["a", 1],
        ["b", 1],
        ["c", 2],
        ["d", 2],
    ]
    assert result.best == ["a", "c"]
    assert "2 sets that share no case" in result.answer
    assert result.verdicts["verdict"].str.contains("not comparable").sum() == 4
    assert result.pairs.query("n_cases == 0")["pvalue"].isna().tolist() == [True] * 8
    json.dumps(result.to_dict(), allow_nan=False)


def test_forecasts_that_beat_each_other_in_a_circle_are_kept():
    errors = np.repeat([[0.1, 2, np.nan], [np.nan, 0.1, 2], [2, np.nan, 0.1]], 80, axis=0)
    frame = clear(a=1, b=1, c=1, d=9)
    frame[list("abc")] = frame[list("abc")].sub(frame["y"], axis=0) * errors + frame[["y"]].values
    result = evaluate(frame)
    assert sorted(result.best) == list("abc")
    assert "forecasts_beat_each_other" in codes(result)


def test_too_few_periods_give_the_losses_and_no_verdict():
    for rows in 1, 2:
        result = evaluate(clear(rows, a=0.1, b=9), block_length="auto")
        assert result.answer.startswith(f"No verdict is possible: the evidence is only {rows} row")
        assert (result.best, result.ranking["mean_loss"].notna().all()) == ([], True)
    assert "it takes 360 at a horizon of 90" in evaluate(table(), horizon=90).answer


def test_a_perfect_forecast_twins_and_a_single_one():
    result = evaluate(clear(perfect=0, a=1).assign(twin=lambda x: x["a"]))
    assert by_name(result, "relative_loss") == {"perfect": 0, "a": 1, "twin": 1}
    assert result.best == ["perfect"]
    assert values_of(result, "identical_forecasts") == {"names": ["a", "twin"]}
    assert evaluate(clear(a=1).assign(b=lambda x: x["a"])).best == ["a", "b"]
    single = evaluate(clear(a=1))
    assert (single.best, len(single.pairs), len(single.ranges)) == (["a"], 0, 0)
    assert "the only forecast" in str(single)


def test_one_series_that_holds_most_of_the_loss_is_named():
    parts = [
        (clear(60, a=1, b=1) * size).assign(day=range(60), place=name)
        for name, size in zip("uvwT", [1, 1, 1, 4], strict=True)
    ]
    with warns("one_series_dominates", series="T", share=pytest.approx(0.84, abs=0.005)):
        evaluate(pd.concat(parts))


def test_read_cases_are_taken_and_a_result_can_be_pickled():
    result = jm.evaluate(jm.read_forecasts(table(), "y"), MEAN, block_length=3)
    assert (
        pickle.loads(pickle.dumps(result)).to_dict()["pairs"]
        == evaluate(table()).to_dict()["pairs"]
    )
    with pytest.raises(jm.InputError, match=r"already read: give time="):
        jm.evaluate(result.cases, MEAN, time="day")
