"""The one error and the one warning, whose text is safe for a terminal."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe
from typing import Any, Self

_RECORDS: ContextVar[tuple[list[str], ...]] = ContextVar("records", default=())
_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


def printable(text: object) -> str:
    """Text in which control characters show as escapes, and so cannot act."""
    unsafe = "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(unsafe, lambda found: ascii(found[0])[1:-1], str(text))


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the place.

    >>> import jaxmurphy as jm
    >>> jm.Quantile(95)
    Traceback (most recent call last):
    jaxmurphy.errors.InputError: level must lie strictly between 0 and 1, got 95. Did you mean 0.95?
    """

    # For the command line: what was known of the columns, and options that might settle it.
    known: Any = None
    flags: tuple[str, ...] = ()

    def suggesting(self, *flags: object) -> Self:
        self.flags = tuple(map(str, flags))
        return self

    def __str__(self) -> str:
        text = printable(super().__str__())
        return text if len(text) <= 1500 else f"{text[:1000]} … {text[-500:]}"


class DataWarning(UserWarning):
    """The result was computed, but something about the data should be looked at.

    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)  # stop at the first one
    """


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the first caller outside this package."""
    if (held := _HELD.get()) is not None:
        return held.append(message)
    for record in _RECORDS.get():
        if message not in record:
            record.append(message)
    frame, depth = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("jaxmurphy."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(printable(message), DataWarning, stacklevel=depth)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """The messages that `warn` issues meanwhile, whatever the caller's warning filters."""
    record: list[str] = []
    token = _RECORDS.set((*_RECORDS.get(), record))
    try:
        yield record
    finally:
        _RECORDS.reset(token)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """The messages that `warn` is given meanwhile, for the caller to issue in their turn."""
    token = _HELD.set(held := list[str]())
    try:
        yield held
    finally:
        _HELD.reset(token)
