import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from experiments.common import paper
from tests.diagnostics import warns
from tests.simulation import own_designs

OWN = "tests.simulation.own_designs"
STUDY = {
    "design": f"{OWN}:noisy",
    "levels": [0.5],
    "n": [40],
    "replications": 11,
    "resamples": 19,
    "block_length": 3,
    "batch_size": 2,
}
TABLES = ["rejection_rates.csv", "pvalues.csv", "size_power.csv"]
pytestmark = pytest.mark.tolerates("study_fits_unconverged")


def contents(folder, pattern="**/*"):
    return {x.name: x.read_bytes() for x in sorted(folder.glob(pattern)) if x.is_file()}


def write_config(folder, **changes):
    lines = [f"{key} = {json.dumps(value)}" for key, value in (STUDY | changes).items()]
    (folder / "study.toml").write_text("\n".join(lines))
    return folder / "study.toml"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    with warns("study_fits_unconverged", competitor="=1+1", unconverged=22, fits=440):
        jm.simulate(STUDY, folder)
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "copy"))


def test_every_pvalue_is_that_of_the_public_test_on_the_documented_keys(tmp_path):
    statistics = ["sup", "area", "combined", "scan"]
    jm.simulate(STUDY | {"statistics": statistics, "replications": 3, "seed": 7}, tmp_path)
    table = pd.read_csv(tmp_path / "pvalues.csv").query("competitor == 'equal_noise'")
    for replication, rows in table.groupby("replication"):
        root = jax.random.key(7)
        data, draws = (
            jax.random.fold_in(jax.random.fold_in(root, i), replication - 1) for i in (0, 1)
        )
        with jax.enable_x64(True):
            series = np.array(own_designs.noisy(data, 40, 0.5)["equal_noise"])
        options = {"n_resamples": 19, "block_length": 3, "key": draws}
        expected = {
            name.replace("sup", "dominance"): jm.dominance_test(
                *series, jm.Mean(), statistic=name, **options
            ).pvalue
            for name in statistics
        }
        expected["dm"] = jm.diebold_mariano(*series, jm.losses.squared).pvalue
        assert dict(zip(rows["test"], rows["pvalue"], strict=True)) == pytest.approx(expected)


def test_the_tables_follow_from_the_pvalues(finished):
    rates, pvalues, curves = (pd.read_csv(finished / name) for name in TABLES)
    assert list(rates) == [*paper("rejection_rates.csv").columns[1:], "standard_error"]
    assert set(rates["competitor"]) == {"equal_noise", "'=1+1"}  # no formula for a spreadsheet
    by_cell = dict(list(pvalues.groupby(["competitor", "test"])["pvalue"]))
    for row in rates.itertuples():
        rejected = by_cell[row.competitor, row.test] <= row.significance
        assert (row.rate, row.standard_error) == pytest.approx(
            (rejected.mean(), rejected.sem(ddof=0))
        )
    for row in curves.itertuples():
        cutoff = np.quantile(by_cell["equal_noise", row.test], row.size, method="inverted_cdf")
        assert row.power == pytest.approx(np.mean(by_cell[row.competitor, row.test] <= cutoff))
    header = json.loads((finished / "study.json").read_text())
    assert header["settings"]["replications"] == 11
    assert header["versions"][0]["jax"] == jax.__version__


def test_shards_batch_sizes_and_extension_change_nothing(finished, tmp_path):
    assert jm.simulate(STUDY | {"batch_size": 3}, tmp_path, replications=4) is not None
    assert jm.simulate(STUDY, tmp_path, shard=(2, 2)) is None
    assert not contents(tmp_path, "*.csv")
    assert jm.simulate(STUDY, tmp_path, shard=(1, 2)) is not None
    assert contents(tmp_path, "*.csv") == contents(finished, "*.csv")


def test_a_cell_does_not_depend_on_which_others_are_run(tmp_path):
    study = {"design": "q1", "replications": 200, "n": [100], "levels": [0.5], "significance": 0.05}
    alone = jm.simulate(
        study | {"competitors": ["ideal"], "null_competitor": "equal_noise"}, tmp_path / "a"
    )
    rates = jm.simulate(study | {"levels": [0.05, 0.5], "n": [300, 100]}, tmp_path / "b")
    assert set(alone["competitor"]) == {"ideal"}
    few, many = (pd.read_csv(tmp_path / name / "pvalues.csv") for name in "ab")
    both = few.merge(many, on=list(few.columns[:6]))
    assert len(both) == len(few) == 800
    np.testing.assert_allclose(both["pvalue_x"], both["pvalue_y"], atol=1e-6)

    cells = rates.query("n == 300").merge(paper("rejection_rates.csv"), on=list(rates.columns[:6]))
    assert len(cells) == 12
    assert (cells["rate_x"] - cells["rate_y"]).abs().mean() < 0.025


def test_only_a_damaged_or_lost_batch_is_done_again(finished, copy):
    files = sorted(copy.glob("batches/*.npz"))
    files[1].write_bytes(files[1].read_bytes()[:300])
    files[3].unlink()
    stamps, totals = [file.stat().st_mtime_ns for file in files[4:]], []
    with warns("batch_file_damaged", "study_fits_unconverged", file=str(files[1])):
        jm.simulate(STUDY, copy, progress=lambda done, total: totals.append(total))
    assert set(totals) == {4}
    assert stamps == [file.stat().st_mtime_ns for file in files[4:]]
    assert contents(copy, "*.csv") == contents(finished, "*.csv")


def test_the_last_shard_writes_the_tables_though_the_listing_is_stale(finished, copy, monkeypatch):
    sorted(copy.glob("batches/*.npz"))[0].unlink()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "glob", lambda *_: [])
        assert jm.simulate(STUDY, copy, shard=(1, 6)) is not None
        jm.simulate(STUDY, copy, progress=lambda *_: pytest.fail("work was redone"))
    assert contents(copy, "*.csv") == contents(finished, "*.csv")


@pytest.mark.slow
def test_a_killed_run_and_concurrent_shards_end_with_the_same_results(finished, tmp_path):
    config, out = write_config(tmp_path, batch_size=1), tmp_path / "out"
    command = [sys.executable, "-m", "jaxmurphy", "simulate", config, "--out", out]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        [*command, "--replications", "100000", "--shard", "1/3"], **quiet
    ) as victim:
        while victim.poll() is None and not list(out.glob("batches/*.npz")):
            time.sleep(0.005)
        victim.send_signal(signal.SIGKILL)
    assert victim.returncode == -signal.SIGKILL
    assert not contents(out, "*.csv")
    shards = [subprocess.Popen([*command, "--shard", f"{i}/2"], **quiet) for i in (1, 2)]
    assert [shard.wait() for shard in shards] == [0, 0]
    assert contents(out, "*.csv") == contents(finished, "*.csv")


def test_another_studys_folder_is_refused_and_left_untouched(copy, monkeypatch):
    before = contents(copy)
    with pytest.raises(jm.InputError, match="seed is 0 there and 1 here"):
        jm.simulate(STUDY | {"seed": 1}, copy)
    monkeypatch.setattr(own_designs, "NOISE", 1.01)
    with pytest.raises(jm.InputError, match="now draws different data"):
        jm.simulate(STUDY, copy)
    assert contents(copy) == before
    (copy / "study.json").unlink()
    with pytest.raises(jm.InputError, match="another study"):
        jm.simulate(STUDY, copy)


def test_a_damaged_or_newer_header_is_named(copy):
    header = copy / "study.json"
    header.write_text(header.read_text().replace('"format": 1', '"format": 99'))
    with pytest.raises(jm.InputError, match="format 99: upgrade"):
        jm.simulate(STUDY, copy)
    header.write_text("{")
    with pytest.raises(jm.InputError, match=r"study\.json is damaged"):
        jm.simulate(STUDY, copy)


def test_a_folder_of_format_1_opens_whole(tmp_path):
    stored = Path(__file__).with_name("format1")
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.csv"))
    jm.simulate(stored / "study.toml", tmp_path, progress=lambda *_: pytest.fail("work was redone"))
    for name in TABLES[:2]:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(stored / name))


def test_a_folder_of_format_1_resumes_and_extends(tmp_path):
    stored = Path(__file__).with_name("format1")
    old = Path(shutil.copytree(stored, tmp_path / "old"))
    (old / "batches/0000003-0000004.npz").unlink()
    for folder in old, tmp_path / "new":
        jm.simulate(stored / "study.toml", folder, replications=7)
    resumed, fresh, released = (
        pd.read_csv(folder / "pvalues.csv") for folder in (old, tmp_path / "new", stored)
    )
    pd.testing.assert_frame_equal(resumed, fresh)
    pd.testing.assert_frame_equal(
        resumed.query("replication <= 4").reset_index(drop=True), released
    )


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"desing": "e1"}, 'no key "desing". Did you mean "design"'),
        ({}, '"design" is required'),
        ({"design": "e1", "slurm": {"minuets": 5}}, 'Did you mean "minutes"'),
        ({"design": "e9"}, 'The choices are "bregman", "e1"'),
        ({"design": "e1", "competitors": ["idael"]}, 'Did you mean "ideal"'),
        ({"design": "e1", "null_competitor": "none"}, 'no competitor "none"'),
        ({"design": "e2", "levels": [0.05]}, "only level is 0.5"),
        ({"design": "e1", "levels": [95]}, "levels must lie .* Did you mean 0.95"),
        ({"design": "e1", "n": [100, 100]}, "each once"),
        ({"design": "e1", "n": [5]}, "must not exceed the smallest n"),
        ({"design": "e1", "resamples": "400"}, "resamples should be a valid integer, got '400'"),
        ({"design": "e1", "statistics": ["max"]}, "should be 'sup', .* got 'max'"),
        ({"design": "e1", "functional": "quantile"}, 'is for "expectile"'),
        ({"design": "e1", "replications": 10**12}, "GB of memory"),
        ({"design": "nowhere:f"}, "No module named 'nowhere'"),
        ({"design": f"{OWN}:nosy"}, 'Did you mean "noisy"'),
        ({"design": f"{OWN}:short"}, r'for "mine" gave \[\(100,\), \(99,\), \(100,\)\]'),
        ({"design": f"{OWN}:broken"}, r"AttributeError.*own_designs.py, line \d+"),
    ],
)
def test_a_bad_config_is_refused_before_any_work(config, message, tmp_path):
    with pytest.raises(jm.InputError, match=message):
        jm.simulate(config, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_design_that_gives_nan_is_named_with_the_replication(tmp_path):
    with pytest.raises(
        jm.InputError, match=r'sometimes_nan" gave NaN .* "mine" in replication \d+'
    ):
        jm.simulate(STUDY | {"design": f"{OWN}:sometimes_nan"}, tmp_path)
    assert not contents(tmp_path, "*.csv")
