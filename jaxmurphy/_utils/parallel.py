"""Run independent pieces of work in threads, which pays because NumPy and JAX release the GIL."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import jax

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.issue_warnings import held_warnings, warn
from jaxmurphy._utils.memory import available_bytes

Item = TypeVar("Item")
Value = TypeVar("Value")

# A piece with fewer rows than this gains nothing from threads.
SMALLEST = 1000
# A piece with this many rows takes far longer than compiling it does.
LARGE = 2**22

# The pieces that run at once may take this many bytes. Large ones may take an eighth of the memory.
MOST_BYTES_AT_ONCE = 600 * 2**20
MOST_THREADS = 8


def map_arrays(work: Callable[[Item], Value], items: Sequence[Item], size: int) -> list[Value]:
    """Return `work(item)` for each item, where the work is one quick pass over `size` rows.

    Such a pass is so cheap that threads are used only for millions of rows.
    """
    if size < LARGE:
        return [work(item) for item in items]
    return list(thread_map(work, items, size, row_bytes=8))


def thread_map(
    work: Callable[[Item], Value], items: Sequence[Item], size: int, row_bytes: int
) -> Iterator[Value]:
    """Yield `work(item)` for each item in order, using threads if they pay and memory allows.

    Each item has about `size` rows, and its work takes about `row_bytes` of memory for each row.
    Warnings are issued in the caller's thread, in the order of the items.
    """
    first_runs_alone = size < LARGE  # so that the work is compiled once, and not in each thread
    item_count = len(items) - 1 if first_runs_alone else len(items)
    thread_count = min(item_count, _count_affordable_threads(size, row_bytes))
    if thread_count < 2 or size < SMALLEST:
        yield from map(work, items)
        return
    if first_runs_alone:
        yield work(items[0])
        items = items[1:]
    device = jax.config.jax_default_device  # type: ignore[attr-defined]

    def work_in_thread(item: Item) -> tuple[Value, list[Diagnostic]]:
        """Do one item's work on the caller's JAX device, and return its warnings unissued."""
        with jax.default_device(device), held_warnings() as warnings:
            return work(item), warnings

    pool = ThreadPoolExecutor(thread_count)
    try:
        for result, warnings in pool.map(work_in_thread, items):
            for warning in warnings:
                warn(warning)
            yield result
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _count_affordable_threads(size: int, row_bytes: int) -> int:
    """Return how many threads the CPU cores and the memory allow.

    Each thread is taken to work on `size` rows, and to need `row_bytes` of memory for each row.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    budget = MOST_BYTES_AT_ONCE
    if size >= LARGE:
        budget = max(budget, int(min(available_bytes(), 2**40) / 8))
    return min(cores or 1, budget // (size * row_bytes + 1), MOST_THREADS)
