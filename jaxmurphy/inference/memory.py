"""Refusing work that cannot fit in memory, before it starts."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from jaxmurphy.errors import InputError


@cache
def available_bytes() -> float:
    """The machine's memory, or its container's if that is less. No limit where neither is known."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def require_memory(needed: float, work: str) -> None:
    if needed > available_bytes():
        raise InputError(
            f"{work} would need about {needed / 1e9:,.0f} GB of memory, and this machine has "
            f"{available_bytes() / 1e9:,.0f} GB. Ask for less."
        )
