"""Spell an option as its reader would type it: a flag in a command, or a keyword in Python."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_AS_FLAGS: ContextVar[bool] = ContextVar("as_flags", default=False)

# The keywords whose flag is more than the same word with hyphens.
_IRREGULAR_FLAGS = {
    "forecasts": "--forecast",
    "groups": "--group",
    "key": "--seed",
    "n_resamples": "--resamples",
    "nan_policy": "--drop-missing",
    "outcomes": "--outcome-file",
}


@contextmanager
def options_as_flags() -> Iterator[None]:
    """Within this block, messages spell options as flags. The command line runs inside it."""
    token = _AS_FLAGS.set(True)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def flag_of(keyword: str) -> str:
    """Return the command line's flag for a keyword of the Python interface."""
    return _IRREGULAR_FLAGS.get(keyword, f"--{keyword.replace('_', '-')}")


def for_the_caller(*, command: str, python: str) -> str:
    """Return the `command` text when running from the command line, and else the `python` text.

    This lets a message name a feature as its reader would type it, such as "--schema" or ".schema".
    """
    return command if _AS_FLAGS.get() else python


def spell(keyword: str, value: object = None) -> str:
    """Return an option as the user would type it: a command-line flag, or a Python keyword.

    `keyword` is the option's name in Python. A `value` other than None is written after it.

    >>> spell("groups"), spell("scale", "naive"), spell("distribution", True)
    ('groups=', 'scale="naive"', 'distribution=True')
    >>> with options_as_flags():
    ...     spell("groups"), spell("scale", "naive"), spell("missing", -999)
    ('--group', '--scale naive', '--missing=-999')
    """
    if not _AS_FLAGS.get():
        return f"{keyword}={'' if value is None else _python_literal(value)}"
    flag = flag_of(keyword)
    if value is None or value is True or keyword == "nan_policy":
        return flag
    word = shlex.quote(str(value))
    return f"{flag}={word}" if word.startswith("-") else f"{flag} {word}"


def _python_literal(value: object) -> str:
    """Return a value as it would be typed in Python, with text in double quotes if possible."""
    if not isinstance(value, str):
        return str(value)
    return repr(value) if '"' in value or "\\" in value else f'"{value}"'
