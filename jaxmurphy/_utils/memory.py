"""Refuse work that cannot fit in memory, before it starts."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import jax

from jaxmurphy.errors import InputError

# The file in which Linux lists this process's control groups, and the folder of their settings.
OWN_GROUPS = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")

# The bytes that Python and the libraries take before any work.
BASE_BYTES = 0.3e9


@cache
def available_bytes() -> float:
    """Return the least of the machine's memory and any limits on this process or its container.

    If none of those can be read, return infinity.
    """
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource  # Windows has none

        for kind, reserved in (resource.RLIMIT_AS, 2e9), (resource.RLIMIT_DATA, 1e9):
            # These caps also count what libraries and threads reserve and never touch.
            cap, _ = resource.getrlimit(kind)
            if cap > 0:
                limits.append(max((cap - reserved) / 1.6, 2 * BASE_BYTES))
    for file in _list_cgroup_limit_files():
        with suppress(ValueError, OSError):
            limits.append(int(file.read_text()))
    return min(limits)


def _list_cgroup_limit_files() -> Iterator[Path]:
    """Yield the files in which Linux may state a memory limit for this process.

    The process's control group (cgroup) may have one, and so may each group above it.
    """
    lines = ["0::/", "1:memory:/"]  # a container sees its own group as the root
    with suppress(OSError):
        lines += OWN_GROUPS.read_text().splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        process_group = PurePosixPath(path.lstrip("/"))
        for group in process_group, *process_group.parents:
            if not controllers:  # version 2 of cgroups names no controller
                yield GROUPS / group / "memory.max"
            elif "memory" in controllers.split(","):
                yield GROUPS / controllers / group / "memory.limit_in_bytes"


def device_bytes() -> float:
    """Return the memory that JAX may use on its first device, or infinity for a CPU."""
    stats = jax.local_devices()[0].memory_stats()
    return (stats or {}).get("bytes_limit") or math.inf


def require_memory(
    needed: float,
    work: str,
    on_device: float = 0,
    advice: Callable[[float], str] = lambda share: "Ask for less.",
) -> None:
    """Raise unless some work fits in the machine's memory, and in that of any accelerator.

    Args:
        needed: the bytes that the work needs in all.
        work: what the error calls it, such as "reading f.csv".
        on_device: how many of those bytes must also fit on the accelerator.
        advice: given the share of the work that would fit, it returns the error's last sentence.
    """
    limits = [(needed, available_bytes(), "this machine or job")]
    if on_device:
        limits.append((on_device, device_bytes(), f"the {jax.local_devices()[0].device_kind}"))
    for wanted, limit, holder in limits:
        if wanted > limit:
            share = max(limit - BASE_BYTES, 0) / max(wanted - BASE_BYTES, 1)
            raise InputError(
                f"{work} would need about {wanted / 1e9:,.1f} GB of memory, and {holder} has "
                f"{limit / 1e9:,.1f} GB. {advice(share)}"
            )
