"""What large tables rely on: sums in chunks, quick orders, threads, and work put off."""

import pickle

import jax
import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy._utils import sorting
from jaxmurphy.core import sums
from jaxmurphy.evaluation import advice, make_plan
from jaxmurphy.evaluation.score_components import ScoreComponents
from jaxmurphy.judging import scan_tests
from jaxmurphy.summing import pooled_values, sum_ranges
from tests.diagnostics import having, values_of

pytestmark = pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")


def panel(series=30, origins=24):
    """Skewed and weighted, with a few losses that dwarf those of other chunks."""
    rng = np.random.default_rng(0)
    keys = pd.MultiIndex.from_product([range(series), range(origins), [1, 2]])
    table = keys.to_frame(index=False, name=["shop", "origin", "lead"])
    level = rng.lognormal(0, 2, series)[table["shop"]]
    for name, noise in ("y", 0.4), ("old", 0.5), ("new", 0.2):
        table[name] = level * rng.lognormal(0, noise, len(table))
    return table.assign(w=rng.uniform(0.1, 1, len(table)))


def evaluate(table, functional, **options):
    roles = {"series": "shop", "origin": "origin", "lead": "lead", "weights": "w"}
    return jm.evaluate(table, "y", functional, n_resamples=199, **roles, **options)


@pytest.mark.parametrize("functional", [jm.Mean(), jm.Quantile(0.9)], ids=repr)
@pytest.mark.parametrize("form", ["tiles", "accelerator"])
def test_no_result_depends_on_the_chunks(functional, form, monkeypatch, request):
    whole = evaluate(panel(), functional)
    tables = {x: getattr(whole, x) for x in ("pairs", "ranges", "gains", "profile", "by_lead")}
    monkeypatch.setattr(sums, "CHUNK", 300)
    monkeypatch.setattr(sums, "TILE", 70)
    monkeypatch.setattr(sums, "FEW_NUMBERS", 10)
    monkeypatch.setattr(sum_ranges, "WORTH_COMPILING", 0)
    if form == "accelerator":
        request.getfixturevalue("accelerator_form")
    in_chunks = evaluate(panel(), functional)
    for name, table in tables.items():
        pd.testing.assert_frame_equal(getattr(in_chunks, name), table, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.usefixtures("accelerator_form")
def test_float32_keeps_the_answer_at_ten_million_rows():
    rng = np.random.default_rng(0)
    signal, noise, blur = rng.standard_normal((3, 10**7), np.float32)
    old, new, y = signal + blur / 10, signal, signal + noise
    expected = np.sum(np.square(new - y), dtype=float) / np.sum(np.square(old - y), dtype=float)
    profile = jm.core.loss_profile(old, new, y, jm.Mean(), block_length=10**6, cuts=[])
    assert profile.ratio.dtype == np.float32
    assert profile.ratio.item() == pytest.approx(expected, rel=1e-5)  # the gain itself is 1e-2

    key, options = (
        jax.random.key(0),
        {"statistic": "scan", "n_resamples": 99, "block_length": 10**5},
    )
    found = jm.core.dominance_test(key, old, new, y, jm.Mean(), **options)
    exact = jm.dominance_test(old, new, y, jm.Mean(), key=key, **options)
    assert found.statistic == pytest.approx(exact.statistic, rel=1e-3)


@pytest.mark.parametrize("cells", [2**22, 5000])
def test_groups_that_lie_in_few_of_many_blocks_give_the_same_answer(cells, monkeypatch):
    table = panel(series=200, origins=1).assign(region=lambda x: x["shop"] % 25)
    dense = evaluate(table, jm.Mean(), groups="region")
    expected = dense.pairs, dense.ranges, dense.best
    monkeypatch.setattr(scan_tests, "MANY_BLOCKS", 0)
    monkeypatch.setattr(scan_tests, "CHUNK_CELLS", cells)
    sparse = evaluate(table, jm.Mean(), groups="region")
    assert sparse.evidence.tests.blocks.size <= dense.evidence.tests.blocks.size / 25
    pd.testing.assert_frame_equal(sparse.pairs, expected[0])
    pd.testing.assert_frame_equal(sparse.ranges, expected[1])
    assert sparse.best == expected[2]


def test_the_quick_order_is_the_stable_one(monkeypatch):
    monkeypatch.setattr(sorting, "WORTH_PACKING", 0)
    rng = np.random.default_rng(0)
    close = 1 + rng.integers(0, 50, 999) * np.finfo(float).eps
    for values in (
        rng.normal(size=999),
        rng.choice([-0.0, 0.0, -1e300, 5e-324, 2.5], 999),
        np.r_[close, -close],
        rng.integers(0, 9, 999, np.int32),
        np.uint64(2**63) + rng.integers(0, 50, 999, np.uint64),
    ):
        assert (sorting.stable_order(values) == np.argsort(values, kind="stable")).all()


def test_eighths_found_by_rank_are_those_of_all_the_values(monkeypatch):
    rng = np.random.default_rng(0)
    for _ in range(20):
        sizes = rng.integers(1, 3000, 3)
        forecasts = [rng.lognormal(size=size).round(rng.integers(0, 4)) for size in sizes]
        forecasts[0][1::7] = np.nan
        monkeypatch.setattr(pooled_values, "WORTH_KEEPING", np.inf)
        plainly = pooled_values.PooledValues([]).eighths(forecasts)
        monkeypatch.setattr(pooled_values, "WORTH_KEEPING", 0)
        assert (pooled_values.PooledValues(forecasts).eighths(forecasts) == plainly).all()


def test_files_read_in_threads_warn_in_their_order(tmp_path):
    for number in range(9):
        rows = "".join(f"{t},{t}.0,{t}.5,x\n" for t in range(5000 if number % 2 else 30))
        (tmp_path / f"m{number}.csv").write_text(f"t,y,value,remark\n-1,1.0,1.5\n{rows}")
    found = jm.read_forecasts(tmp_path, "y", time="t", value="value", nan_policy="omit")
    files = [x.subject for x in having(found, "rows_with_too_few_cells")]
    assert files == [str(tmp_path / f"m{number}.csv") for number in range(9)]


def test_a_decomposition_waits_until_it_is_asked_for(monkeypatch):
    asked, decompose = [], ScoreComponents.table
    monkeypatch.setattr(ScoreComponents, "table", lambda x: asked.append(1) or decompose(x))
    result = evaluate(table := panel(), jm.Mean())
    twin = pickle.loads(pickle.dumps(result))
    assert result.answer in str(result).replace("\n", " ")
    assert not asked
    expected = jm.decompose(table["new"], table["y"], jm.Mean(), weights=table["w"])
    table["new"] = 0.0
    for own in result, twin:
        found = own.ranking.set_index("forecast").loc["new", "miscalibration"]
        assert found == pytest.approx(expected.miscalibration)


def test_too_many_leads_are_not_dropped_in_silence(monkeypatch):
    monkeypatch.setattr(make_plan, "MOST_CELLS", 5)
    result = evaluate(panel(), jm.Mean())
    assert result.by_lead.empty
    assert values_of(result, "too_many_leads") == {"count": 2}


def test_a_scale_is_tried_on_a_sample_of_a_large_table(monkeypatch):
    monkeypatch.setattr(advice, "MOST_CASES", 700)
    table = panel().assign(time=lambda x: 2 * x["origin"] + x["lead"])
    largest = table["shop"] == 0
    table.loc[largest, "old"] = 0.9 * table["y"]
    table.loc[largest, ["y", "old", "new"]] *= 10**6
    values = values_of(evaluate(table, jm.Mean()), "few_series_hold_the_loss")
    assert (values["scaled_leader"], values["sampled_one_in"]) == ("new", 2)
