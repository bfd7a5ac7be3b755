"""Timing that is fair on a busy machine, and processes whose peak memory is known."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

ROOT = Path(__file__).parents[2]
RELEASES = {"0.1": "b2a2d1e", "0.3": "5f3f238"}


class Row(NamedTuple):
    """One comparison. Times are in seconds, and the ratio is the peer's time over ours."""

    measure: str
    ours: float
    peer_name: str = ""
    peer: float = np.nan
    note: str = ""


def once(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def side_by_side(*calls: Callable[[], Any], rounds: int = 7, seconds: float = 0.2) -> list[float]:
    """Each call's median time. They take turns, so that a slow spell hits them all alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, taken in zip(calls, times, strict=True):
            time.sleep(0.15)  # for the last call's idle threads to stop spinning
            turn = [once(call)]
            while sum(turn) < seconds:
                turn.append(once(call))
            taken.append(float(np.median(turn)))
    return [float(np.median(taken)) for taken in times]


# A child's peak memory starts from its parent's, so a small process in between does the measuring.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(*arguments: object) -> tuple[float, float, str]:
    """Run Python anew: the seconds it took, its peak memory in GB, and what it printed."""
    command = [sys.executable, "-S", "-c", MEASURE, *map(str, arguments)]
    *output, last = subprocess.check_output(command, text=True).splitlines()
    seconds, memory = map(float, last.split())
    return seconds, memory * (1 if sys.platform == "darwin" else 1024) / 1e9, "\n".join(output)


@contextmanager
def release(version: str) -> Iterator[Path]:
    """A folder that holds an earlier release, from this clone's history."""
    archive = subprocess.check_output(["git", "archive", RELEASES[version]], cwd=ROOT)
    with TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def against_release(measure: str, version: str, code: str, rounds: int) -> Row:
    """Code that prints an answer and its time, run by turns here and in that release."""
    with release(version) as folder:
        starts = [f"import sys; sys.path.insert(0, {str(x)!r})\n" for x in (ROOT, folder)]
        runs = [[process("-c", x + code)[2].split()[-2:] for x in starts] for _ in range(rounds)]
    answers, (ours, theirs) = np.median(np.array(runs, float), axis=0).T
    np.testing.assert_allclose(*answers)
    return Row(measure, ours, f"release {version}", theirs)


def against_bare_import(measure: str, *arguments: object, rounds: int) -> Row:
    """A jaxmurphy command, once its first run has filled the cache."""
    command = partial(process, "-m", "jaxmurphy", *arguments)
    memory = command()[1]
    ours, bare = side_by_side(command, partial(process, "-c", "import jax, pandas"), rounds=rounds)
    note = f"{ours / bare:.1f} times the time, {memory:.2f} GB"
    return Row(measure, ours, "import jax, pandas", bare, note)


def against_a_tenth(measure: str, code: str) -> Row:
    """Code that prints its times for a million rows and for 100,000, run in a new process."""
    _, memory, output = process("-c", code)
    large, small = map(float, output.split())
    note = f"{large / small:.1f} times the time, {memory:.2f} GB"
    return Row(measure, large, "ours at n = 100,000", small, note)


def noisy_columns(n: int, count: int) -> np.ndarray:
    """Equally noisy forecasts, then the outcome."""
    rng = np.random.default_rng(0)
    return rng.normal(size=n) + rng.normal(size=(count + 1, n)) * np.c_[[0.5] * count + [1]]


def forecasts(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    benchmark, competitor, outcome = noisy_columns(n, 2)
    return benchmark, competitor, outcome
