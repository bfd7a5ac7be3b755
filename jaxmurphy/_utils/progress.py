"""How far the work has come, for a command that shows it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

# Told of a stage in words, of how many of its steps are done, and of how many there are.
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(stage: str, done: int = 0, total: int = 0) -> None:
    """A stage that has no steps to count has a total of 0."""
    if listener := _listener.get():
        listener(stage, done, total)


def counting(stage: str, items: Iterable[Item], total: int) -> Iterator[Item]:
    """The items, each of which is a step."""
    report(stage, 0, total)
    for done, item in enumerate(items, 1):
        yield item
        report(stage, done, total)
