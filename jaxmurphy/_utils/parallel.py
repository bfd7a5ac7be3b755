"""Independent pieces of work on several cores. NumPy and JAX work outside Python's lock."""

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

# Smaller pieces gain nothing from threads, and large ones take far longer than compiling does.
SMALLEST, LARGE = 1000, 2**22

# The pieces in hand take at most so many bytes; or if they are large, an eighth of the memory.
MOST_IN_HAND = 600 * 2**20


def map_arrays(work: Callable[[Item], Value], items: Sequence[Item], size: int) -> list[Value]:
    """For a quick pass over each of some arrays, which must be long for threads to pay."""
    return list(thread_map(work, items, size, 8) if size >= LARGE else map(work, items))


def thread_map(
    work: Callable[[Item], Value], items: Sequence[Item], size: int, row_bytes: int
) -> Iterator[Value]:
    """The results in order, for pieces of about `size` rows, each of which takes `row_bytes`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    room = int(
        max(MOST_IN_HAND, min(available_bytes(), 2**40) / 8) if size >= LARGE else MOST_IN_HAND
    )
    workers = min(cores or 1, len(items) - (size < LARGE), room // (size * row_bytes + 1), 8)
    if workers < 2 or size < SMALLEST:
        yield from map(work, items)
        return
    if size < LARGE:  # the first goes alone, so that it is compiled once
        yield work(items[0])
        items = items[1:]
    device = jax.config.jax_default_device  # type: ignore[attr-defined]

    def on_the_callers_device(item: Item) -> tuple[Value, list[Diagnostic]]:
        with jax.default_device(device), held_warnings() as messages:
            return work(item), messages

    pool = ThreadPoolExecutor(workers)
    try:
        for result, messages in pool.map(on_the_callers_device, items):
            for message in messages:
                warn(message)
            yield result
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
