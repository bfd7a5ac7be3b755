"""A pipeline can tell a failed gate from output that could not be written, and from a crash."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import jaxmurphy

DEMO = [sys.executable, "-m", "jaxmurphy", "demo"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
@pytest.mark.parametrize("command", [DEMO, [*DEMO, "--help"]], ids=["result", "help"])
def test_a_full_disk_gives_a_message_and_code_3(command):
    with open("/dev/full", "w") as full:
        process = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert process.returncode == 3
    assert "cannot write standard output: No space left" in process.stderr
    assert "Traceback" not in process.stderr


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe in another way")
def test_a_closed_pipe_gives_a_message_and_code_3():
    reader, writer = os.pipe()
    os.close(reader)
    process = subprocess.run([*DEMO, "--json"], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert process.returncode == 3
    assert "closed the pipe" in process.stderr
    assert "Traceback" not in process.stderr


def test_a_crash_keeps_its_traceback_and_gives_code_4():
    script = "from jaxmurphy.cli import app; app.app = lambda **_: 1 / 0; app.main()"
    process = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert process.returncode == 4
    assert "ZeroDivisionError" in process.stderr


@pytest.mark.skipif(os.name == "nt", reason="it takes a POSIX shell to close a stream")
def test_with_standard_output_closed_the_gate_still_gives_its_code():
    flags = "--outcome return --quantile 0.025 --benchmark normal --require ewma --margin 900%"
    file = Path(jaxmurphy.__file__).parent / "data" / "sp500_var.csv"
    command = [sys.executable, "-m", "jaxmurphy", "evaluate", file, *flags.split()]
    process = subprocess.run(["sh", "-c", '"$@" >&-', "sh", *command], capture_output=True)
    assert process.returncode == 0, process.stderr
