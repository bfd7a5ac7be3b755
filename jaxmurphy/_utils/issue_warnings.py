"""Issue a diagnostic as a `DataWarning`, and record it for the result that is being made."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.errors import DataWarning, printable

_RECORDS: ContextVar[tuple[list[Diagnostic], ...]] = ContextVar("records", default=())
_HELD: ContextVar[list[Diagnostic] | None] = ContextVar("held", default=None)


def warn(diagnostic: Diagnostic) -> None:
    """Issue a `DataWarning` that points at the first caller outside this package.

    The diagnostic is also added to the list of each enclosing `recorded_warnings` block. Inside a
    `held_warnings` block it is only stored, for the caller to issue later.
    """
    if (held := _HELD.get()) is not None:
        return held.append(diagnostic)
    for record in _RECORDS.get():
        if diagnostic not in record:
            record.append(diagnostic)
    frame, depth = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("jaxmurphy."):
        frame, depth = frame.f_back, depth + 1
    warning = DataWarning(printable(diagnostic.text))
    warning.diagnostic = diagnostic
    warnings.warn(warning, stacklevel=depth)


@contextmanager
def recorded_warnings() -> Iterator[list[Diagnostic]]:
    """Collect what `warn` issues within this block, whatever the caller's warning filters are."""
    record: list[Diagnostic] = []
    token = _RECORDS.set((*_RECORDS.get(), record))
    try:
        yield record
    finally:
        _RECORDS.reset(token)


@contextmanager
def held_warnings() -> Iterator[list[Diagnostic]]:
    """Hold back what `warn` is given within this block, so that the caller can issue it later."""
    token = _HELD.set(held := list[Diagnostic]())
    try:
        yield held
    finally:
        _HELD.reset(token)
