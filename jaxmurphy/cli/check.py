"""Does this device give the stored results, and how fast?"""

import json
import platform
import time
from collections.abc import Iterator
from functools import partial
from importlib.resources import files
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxmurphy import __version__
from jaxmurphy.core import dominance_test
from jaxmurphy.display.text.text_table import TextTable, lay_out_table
from jaxmurphy.functionals import Expectile, Mean, Quantile

STORED = files("jaxmurphy") / "data" / "check.json"
ROWS, RESAMPLES, BLOCK_LENGTH = 2000, 999, 10
FUNCTIONALS = {"sup": Quantile(0.3), "area": Mean(), "combined": Expectile(0.3), "scan": Mean()}
TOLERANCES = {"float32": 2e-3, "float64": 1e-8}

# A device's logarithm may differ in its last bit, and so now and then end a block elsewhere.
ODD_DRAWS, PVALUE_TOLERANCE = 0.1, 0.005


class Outcome(NamedTuple):
    statistic: str
    precision: str
    problem: str | None
    first: float = np.nan
    warm: float = np.nan


def sample() -> np.ndarray:
    """A benchmark, a competitor and an outcome, which are exact in either precision."""
    signal, *noise = np.random.RandomState(0).randint(-2048, 2048, (4, ROWS))  # a frozen stream
    return (signal + np.array(noise) // [[2], [2], [1]]) / 1024


def outcomes() -> Iterator[Outcome]:
    stored = json.loads(STORED.read_text("utf-8"))
    for precision, tolerance in TOLERANCES.items():
        for statistic, functional in FUNCTIONALS.items():
            options: Any = {"n_resamples": RESAMPLES, "block_length": BLOCK_LENGTH}
            test = partial(dominance_test, functional=functional, statistic=statistic, **options)
            try:
                with jax.enable_x64(precision == "float64"):
                    result, first, warm = _timed(test, sample().astype(precision))
            except jax.errors.JaxRuntimeError as error:
                yield Outcome(statistic, precision, f"failed: {str(error).splitlines()[0]}")
                continue
            # The values of `combined` are ranks, each of which may be off as a p-value is.
            slack = PVALUE_TOLERANCE if statistic == "combined" else tolerance
            problem = _mismatch(result, stored[statistic], slack)
            yield Outcome(statistic, precision, problem, first, warm)


def _timed(test: Any, series: np.ndarray) -> tuple[Any, float, float]:
    key, times = jax.random.key(0, impl="threefry2x32"), []
    for _ in range(4):
        start = time.perf_counter()
        result = jax.device_get(test(key, *series))
        times.append(time.perf_counter() - start)
    return result, times[0], min(times[1:])


def _mismatch(result: Any, stored: dict[str, Any], tolerance: float) -> str | None:
    for name, slack in ("statistic", tolerance), ("pvalue", PVALUE_TOLERANCE):
        if not abs((found := float(getattr(result, name))) - stored[name]) <= slack:
            return f"{name} {found:.8g}, not {stored[name]:.8g}"
    draws = result.null_distribution[: len(stored["draws"])]
    odd = np.mean(~(np.abs(draws - stored["draws"]) <= tolerance))
    return f"{odd:.0%} of the draws differ" if odd > ODD_DRAWS else None


def report(found: list[Outcome]) -> str:
    device = jax.local_devices()[0]
    rows = [
        [x.statistic, x.precision, x.problem or "ok", f"{x.first:.2f}", f"{1000 * x.warm:.1f}"]
        for x in found
    ]
    failed = sum(x.problem is not None for x in found)
    return "\n".join(
        [
            f"Device: {device.device_kind} ({device.platform}), 1 of {jax.local_device_count()}",
            f"jaxmurphy {__version__}, JAX {jax.__version__}, Python {platform.python_version()}, "
            f"{platform.system()} on {platform.machine()}",
            f"Each test has {ROWS:,} rows and {RESAMPLES} resamples.",
            "",
            *lay_out_table(
                TextTable(["Statistic", "Precision", "Result", "First, s", "Warm, ms"], rows, 3)
            ),
            "",
            f"Mismatches: {failed} of {len(found)}." if failed else "All match the stored values.",
        ]
    )
