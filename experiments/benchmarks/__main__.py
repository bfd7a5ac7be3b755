"""Measure jaxmurphy beside its peers. It needs a C compiler, and uses a GPU if JAX has one."""

import argparse
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import jax

from experiments.benchmarks import (
    commands,
    confidence_set,
    fits,
    histories,
    large_files,
    many,
    single,
)

PARTS = {
    part.__name__: part
    for part in (
        *(single.single, single.compilations, single.scale, single.gradient, fits.fits),
        *(many.comparisons, many.hub, many.growth, many.decomposition, histories.scales),
        *(commands.demo, commands.reading, commands.monte_carlo, commands.tables),
        *(single.small_tests, large_files.large_files, large_files.tenfold),
        commands.last_release,
        *(confidence_set.confidence_set, confidence_set.mcs_column),
    )
}


def duration(seconds: float) -> str:
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * factor:.3g} {unit}"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = found[1] if found else platform.processor()
    return f"{processor}, {os.cpu_count()} cores; JAX on {jax.devices()[0].device_kind}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    names = parser.parse_args().only
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # child processes share a GPU
    libraries = ["jaxmurphy", "jax", "numpy", "pandas", "arch", "scores", "optimistix"]
    print(f"{hardware()}; Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in libraries))
    print("\n| Measure | Ours | Peer | Its time | Peer ÷ ours | Note |\n|---|---|---|---|---|---|")
    for name in names:
        for row in PARTS[name]():
            peer = [duration(row.peer), f"{row.peer / row.ours:.3g}"] if row.peer_name else ["", ""]
            cells = [row.measure, duration(row.ours), row.peer_name, *peer, row.note]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
