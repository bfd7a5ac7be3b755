"""The one error and the one warning, whose text is safe for a terminal."""

import re
from typing import Any, Self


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

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)  # stop at the first one
    """

    diagnostic: Any = None  # what it says, as data; not part of the public interface
