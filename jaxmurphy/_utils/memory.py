"""Refusing work that cannot fit in memory, before it starts."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import jax

from jaxmurphy.errors import InputError

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")

# What Python and the libraries take before any work.
BASE = 0.3e9


@cache
def available_bytes() -> float:
    """The machine's memory, or the limit of its container, job or process. It may be infinite."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource  # Windows has none

        for kind, reserved in (resource.RLIMIT_AS, 2e9), (resource.RLIMIT_DATA, 1e9):
            # These caps also count what libraries and threads reserve and never touch.
            if (cap := resource.getrlimit(kind)[0]) > 0:
                limits.append(max((cap - reserved) / 1.6, 2 * BASE))
    for file in _limit_files():
        with suppress(ValueError, OSError):
            limits.append(int(file.read_text()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Those of this process's control group and of each above it, since any may set the limit."""
    lines = ["0::/", "1:memory:/"]  # a container sees its own group as the root
    with suppress(OSError):
        lines += OWN_GROUPS.read_text().splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        own = PurePosixPath(path.lstrip("/"))
        for group in own, *own.parents:
            if not controllers:  # version 2
                yield GROUPS / group / "memory.max"
            elif "memory" in controllers.split(","):
                yield GROUPS / controllers / group / "memory.limit_in_bytes"


def device_bytes() -> float:
    """The memory that JAX may use on its accelerator. A CPU reports none of its own."""
    stats = jax.local_devices()[0].memory_stats()
    return (stats or {}).get("bytes_limit") or math.inf


def require_memory(
    needed: float,
    work: str,
    on_device: float = 0,
    advice: Callable[[float], str] = lambda share: "Ask for less.",
) -> None:
    """Raise unless `needed` bytes fit, of which `on_device` must fit on any accelerator too.

    The advice is told what share of the work would fit.
    """
    limits = [(needed, available_bytes(), "this machine or job")]
    if on_device:
        limits.append((on_device, device_bytes(), f"the {jax.local_devices()[0].device_kind}"))
    for wanted, limit, holder in limits:
        if wanted > limit:
            share = max(limit - BASE, 0) / max(wanted - BASE, 1)
            raise InputError(
                f"{work} would need about {wanted / 1e9:,.1f} GB of memory, and {holder} has "
                f"{limit / 1e9:,.1f} GB. {advice(share)}"
            )
