"""The one error and the one warning, and the wording that their messages share."""

import difflib
import re
import warnings
from collections.abc import Iterable
from inspect import currentframe
from pathlib import Path


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the place.

    >>> import jaxmurphy as jm
    >>> jm.Quantile(95)
    Traceback (most recent call last):
    jaxmurphy.errors.InputError: level must lie strictly between 0 and 1, got 95. Did you mean 0.95?
    """


class DataWarning(UserWarning):
    """The result was computed, but something about the data should be looked at.

    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)  # stop at the first one
    """


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the first caller outside this package."""
    frame, depth = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("jaxmurphy."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, DataWarning, stacklevel=depth)


def quoted(names: Iterable[object], most: int = 12) -> str:
    """Names in quotes, with a count in place of all but the first `most`."""
    shown = [f'"{name}"' for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 row" or "3,524 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def unknown(kind: str, name: object, choices: Iterable[object]) -> str:
    """A message for a name that is not among `choices`, with the nearest ones first."""
    known = {str(choice).casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(name).casefold(), known, n=3)
    hint = f" Did you mean {quoted(known[match] for match in near)}?" if near else ""
    rest = f" The choices are {quoted(known.values(), most=24)}." if known else ""
    return f'there is no {kind} "{name}".{hint}{rest}'


def missing_file(path: Path, error: OSError) -> InputError:
    """The error for a file that cannot be read, with the nearest names if it does not exist."""
    if not isinstance(error, FileNotFoundError):
        return InputError(f"cannot read {path}: {error.strerror}.")
    try:
        near = difflib.get_close_matches(path.name, [other.name for other in path.parent.iterdir()])
    except OSError:
        near = []
    return InputError(
        f'there is no file "{path}".' + (f" Did you mean {quoted(near)}?" if near else "")
    )


def option(name: str) -> str:
    """An option of the file reader, as the command line and Python each spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def printable(text: object) -> str:
    """Text in which control characters show as escapes, and so cannot act."""
    unsafe = "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(unsafe, lambda found: ascii(found[0])[1:-1], str(text))
