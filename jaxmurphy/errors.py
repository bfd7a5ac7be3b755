"""The package's one error and its one warning, whose texts are safe to print in a terminal."""

import re
from typing import Any, Self


def printable(text: object) -> str:
    """Return text with its control characters written as escapes, so that a terminal is safe.

    >>> print(printable("a\\x1b[2Jb"))
    a\\x1b[2Jb
    """
    unsafe = "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(unsafe, lambda match: ascii(match[0])[1:-1], str(text))


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the place.

    >>> import jaxmurphy as jm
    >>> jm.Quantile(95)
    Traceback (most recent call last):
    jaxmurphy.errors.InputError: level must lie strictly between 0 and 1, got 95. Did you mean 0.95?
    """

    # These are for the command line, and are not part of the public interface.
    known: Any = None  # the table of columns and roles, as far as it was detected before the error
    flags: tuple[str, ...] = ()  # arguments that might settle the error, such as ("--time", "ds")

    def suggesting(self, *flags: object) -> Self:
        """Attach the command-line arguments that might settle this error, and return the error."""
        self.flags = tuple(map(str, flags))
        return self

    def __str__(self) -> str:
        """Return the message with control characters escaped, and its middle cut if very long."""
        text = printable(super().__str__())
        return text if len(text) <= 1500 else f"{text[:1000]} … {text[-500:]}"


class DataWarning(UserWarning):
    """The result was computed, but something about the data should be looked at.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)  # stop at the first one
    """

    diagnostic: Any = None  # the warning as a `Diagnostic`; not part of the public interface
