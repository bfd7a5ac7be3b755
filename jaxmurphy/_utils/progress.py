"""Report how far the work has come, so that a command can show a progress bar."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

# It is called with a stage's description, the number of its steps that are done, and their total.
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listen_to_progress(listener: Listener) -> Iterator[None]:
    """Within this block, send every report of progress to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell the listener, if there is one, that `done` of a stage's `total` steps are finished.

    A stage that has no steps to count has a total of 0.
    """
    listener = _listener.get()
    if listener:
        listener(stage, done, total)


def report_each(stage: str, items: Iterable[Item], total: int) -> Iterator[Item]:
    """Yield the items, and report one step of the stage after the caller has used each."""
    report_progress(stage, 0, total)
    for done, item in enumerate(items, 1):
        yield item
        report_progress(stage, done, total)
