"""`jaxmurphy check`: does this device give the stored results, and how fast?"""

import json
import platform
import time
from collections.abc import Iterator
from importlib.resources import files
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxmurphy import __version__
from jaxmurphy.core import dominance_test
from jaxmurphy.core.dominance import Dominance
from jaxmurphy.core.statistic_registry import statistic_named
from jaxmurphy.display.text.text_table import TextTable, lay_out_table
from jaxmurphy.functionals import Expectile, Mean, Quantile

STORED = files("jaxmurphy") / "data" / "check.json"
ROWS, RESAMPLES, BLOCK_LENGTH = 2000, 999, 10

# Each statistic is checked with one functional, in each precision.
FUNCTIONALS = {"sup": Quantile(0.3), "area": Mean(), "combined": Expectile(0.3), "scan": Mean()}
TOLERANCES = {"float32": 2e-3, "float64": 1e-8}

# A device's logarithm may differ in its last bit, and so now and then end a block elsewhere. So
# this share of the draws may differ from the stored ones, and the p-value may be off by this much.
ODD_DRAWS, PVALUE_TOLERANCE = 0.1, 0.005


class CheckResult(NamedTuple):
    """How one statistic fared in one precision."""

    statistic: str
    precision: str
    problem: str | None  # None if it matches the stored values
    first_seconds: float = np.nan  # with compiling
    warm_seconds: float = np.nan


def make_sample() -> np.ndarray:
    """Return fixed test data as three rows: a benchmark forecast, a competitor and the outcome.

    Every value is exact in both float32 and float64.
    """
    signal, *noise = np.random.RandomState(0).randint(-2048, 2048, (4, ROWS))  # a frozen stream
    return (signal + np.array(noise) // [[2], [2], [1]]) / 1024


def run_checks() -> Iterator[CheckResult]:
    """Run each statistic in each precision, and yield how it compares with the stored values."""
    stored = json.loads(STORED.read_text("utf-8"))
    for precision, tolerance in TOLERANCES.items():
        for statistic in FUNCTIONALS:
            try:
                with jax.enable_x64(precision == "float64"):
                    result, *seconds = _time_test(statistic, make_sample().astype(precision))
            except jax.errors.JaxRuntimeError as error:
                yield CheckResult(statistic, precision, f"failed: {str(error).splitlines()[0]}")
                continue
            # If a statistic's values are ranks, each of them may be off as a p-value is.
            allowed = PVALUE_TOLERANCE if statistic_named(statistic).is_rank else tolerance
            problem = _describe_mismatch(result, stored[statistic], allowed)
            yield CheckResult(statistic, precision, problem, *seconds)


def _time_test(statistic: Any, series: np.ndarray) -> tuple[Dominance, float, float]:
    """Run the dominance test with this statistic four times, and time it.

    `series` has three rows: the benchmark, the competitor and the outcome. Return the test's
    result, the seconds of the first run, which compiles, and the seconds of the fastest later run.
    """
    key = jax.random.key(0, impl="threefry2x32")
    benchmark, competitor, outcome = series
    seconds = []
    for _ in range(4):
        start = time.perf_counter()
        result = dominance_test(
            key,
            benchmark,
            competitor,
            outcome,
            functional=FUNCTIONALS[statistic],
            statistic=statistic,
            n_resamples=RESAMPLES,
            block_length=BLOCK_LENGTH,
        )
        result = jax.device_get(result)  # which waits for the device to finish
        seconds.append(time.perf_counter() - start)
    return result, seconds[0], min(seconds[1:])


def _describe_mismatch(result: Dominance, stored: dict[str, Any], tolerance: float) -> str | None:
    """Say how a test's statistic, p-value or draws differ from the stored ones, or return None."""
    for name, allowed in ("statistic", tolerance), ("pvalue", PVALUE_TOLERANCE):
        value = float(getattr(result, name))
        if not abs(value - stored[name]) <= allowed:  # NaN fails too
            return f"{name} {value:.8g}, not {stored[name]:.8g}"
    draws = np.asarray(result.null_distribution)[: len(stored["draws"])]
    odd_share = np.mean(~(np.abs(draws - stored["draws"]) <= tolerance))
    return f"{odd_share:.0%} of the draws differ" if odd_share > ODD_DRAWS else None


def format_checks(results: list[CheckResult]) -> str:
    """Return the command's output: the device, the versions, a row for each check and a summary."""
    device = jax.local_devices()[0]
    rows = []
    for result in results:
        times = f"{result.first_seconds:.2f}", f"{1000 * result.warm_seconds:.1f}"
        rows.append([result.statistic, result.precision, result.problem or "ok", *times])
    header = ["Statistic", "Precision", "Result", "First, s", "Warm, ms"]
    n_failed = sum(result.problem is not None for result in results)
    lines = [
        f"Device: {device.device_kind} ({device.platform}), 1 of {jax.local_device_count()}",
        f"jaxmurphy {__version__}, JAX {jax.__version__}, Python {platform.python_version()}, "
        f"{platform.system()} on {platform.machine()}",
        f"Each test has {ROWS:,} rows and {RESAMPLES} resamples.",
        "",
        *lay_out_table(TextTable(header, rows, text_columns=3)),
        "",
        f"Mismatches: {n_failed} of {len(results)}."
        if n_failed
        else "All match the stored values.",
    ]
    return "\n".join(lines)
