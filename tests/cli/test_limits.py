"""Work that is too large is refused early. Long work shows progress, and can be interrupted."""

import os
import pty
import re
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy._utils import memory
from jaxmurphy.evaluation import limits
from jaxmurphy.io import paths
from jaxmurphy.schema import table_limits


def noisy(rows, forecasts):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, 1)) + rng.normal(size=(rows, forecasts + 1))
    return pd.DataFrame(values, columns=["y", *(f"m{x}" for x in range(forecasts))])


def stated(pattern, error):
    return int(re.search(pattern, str(error.value))[1].replace(",", ""))


def test_each_limit_is_stated(monkeypatch):
    table = noisy(120, 4).assign(g=list("abc") * 40)
    for module, name, text in (
        (table_limits, "MOST_ROWS", "120 rows, and the limit is 2"),
        (limits, "MOST_FORECASTS", "4 forecasts, and the limit is 2"),
        (limits, "MOST_GROUPS", "3 groups, and the limit is 2"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module, name, 2)
            with pytest.raises(jm.InputError, match=text):
                jm.evaluate(table, "y", jm.Mean(), groups="g")


def test_the_rows_that_are_said_to_fit_do(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: memory.BASE_BYTES + 1e6)
    with pytest.raises(jm.InputError, match="20,000 rows of 3 columns would need") as error:
        jm.read_forecasts(noisy(20_000, 2), "y")
    rows = stated(r"About ([\d,]+) rows would fit", error)
    assert jm.read_forecasts(noisy(rows, 2), "y").n == rows
    with pytest.raises(jm.InputError):
        jm.read_forecasts(noisy(int(1.2 * rows), 2), "y")


def test_the_forecasts_that_are_said_to_fit_do(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: memory.BASE_BYTES + 1e6)
    with pytest.raises(jm.InputError, match="870 tests of 30 forecasts") as error:
        jm.evaluate(noisy(60, 30), "y", jm.Mean())
    count = stated(r"(\d+) forecasts would fit", error)
    assert len(jm.evaluate(noisy(60, count), "y", jm.Mean()).forecasts) == count > 2


def test_files_are_refused_by_their_summed_size(tmp_path, monkeypatch):
    for number in range(10):
        noisy(50, 1).to_csv(tmp_path / f"m{number}.csv")
    room = 4.5 * paths.OVERHEAD * (tmp_path / "m0.csv").stat().st_size
    monkeypatch.setattr(memory, "available_bytes", lambda: memory.BASE_BYTES + room)
    with pytest.raises(jm.InputError, match=r"reading 10 files .* At most 4 of them would fit"):
        jm.read_forecasts(tmp_path, "y")


def test_ignored_columns_of_parquet_are_not_read(tmp_path, monkeypatch):
    table = noisy(100, 2).assign(story=[f"{x}" * 5000 for x in range(100)], kept=["a", "b"] * 50)
    table.to_parquet(path := tmp_path / "f.parquet")
    monkeypatch.setattr(paths, "LARGEST", 300_000)
    with pytest.raises(jm.InputError, match="too large"):
        jm.read_forecasts(path, "y")
    cases = jm.read_forecasts(path, "y", ignore=["story", "kept"], where="kept=a")
    assert (cases.forecasts["m1"] == table["m1"][::2]).all()
    assert cases.schema.set_index("column").loc["story", "role"] == "ignored"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these caps")
@pytest.mark.parametrize("cap", ["-d 3000000", "-v 5000000"])
def test_a_cap_on_the_process_gives_a_refusal_and_no_crash(cap, tmp_path):
    pd.DataFrame(np.zeros((10**7, 6), "int8"), columns=list("yabcde")).to_parquet(tmp_path / "f")
    command = f'ulimit {cap} && "$0" -m jaxmurphy evaluate f --mean'
    run = subprocess.run(["sh", "-c", command, sys.executable], cwd=tmp_path, capture_output=True)
    assert run.returncode == 2, run.stderr
    assert b"would fit" in run.stderr


def test_a_terminal_shows_each_stage_and_an_interrupt_leaves_no_report(tmp_path):
    noisy(200, 3).to_csv(tmp_path / "f.csv", index=False)
    reader, terminal = pty.openpty()
    command = ["-m", "jaxmurphy", "evaluate", "f.csv", "--mean", "--report", "r.html"]
    # A suite that runs in the background ignores Ctrl-C, and so would its children.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    run = subprocess.Popen(
        [sys.executable, *command],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        stderr=terminal,
    )
    signal.signal(signal.SIGINT, before)
    os.close(terminal)
    shown = b""
    while b"Drawing" not in shown:
        shown += os.read(reader, 4096)
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 130
    os.close(reader)
    assert re.search(b"Reading.*Testing.*Drawing", shown, re.DOTALL)
    assert [x.name for x in tmp_path.iterdir()] == ["f.csv"]
