"""Format names, counts and numbers for messages and views."""

import difflib
import re
import reprlib
from collections.abc import Hashable, Iterable, Mapping

_SHORT_REPR = reprlib.Repr()
_SHORT_REPR.maxlevel = 2
_SHORT_REPR.maxstring = 80
_SHORT_REPR.maxother = 60


def short_repr(value: object) -> str:
    """Return a value's repr on one line, and shortened if the value is large."""
    return " ".join(map(str.strip, _SHORT_REPR.repr(value).splitlines()))


def natural_key(label: object) -> list[str]:
    """Return a sort key under which numbers within text go by value: "part9" before "part10"."""
    return [x.zfill(20) if x.isdigit() else x for x in re.split(r"(\d+)", str(label))]


def quoted(names: Iterable[object], most: int = 12) -> str:
    """Join names in quotes, with a count in place of all but the first `most`.

    >>> print(quoted(["a", "b", "c", "d"], most=2))
    "a", "b" and 2 more
    """
    shown = [f'"{name}"' for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def listed(names: Iterable[object]) -> str:
    """Join one or more names in quotes, with "and" before the last. Over 12 are cut short.

    >>> print(listed(["a", "b", "c"]))
    "a", "b" and "c"
    """
    *others, last = names
    if 0 < len(others) < 12:
        return f'{quoted(others)} and "{last}"'
    return quoted([*others, last])


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 row", "3,524 rows" or "2 series"."""
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def plural(noun: str) -> str:
    """Return the plural of a noun such as "row" or "series"."""
    return noun if noun == "series" else f"{noun}s"


def describe_unknown_name(kind: str, name: object, choices: Iterable[object]) -> str:
    """Return the message for a name that is not among `choices`, with up to three suggestions.

    >>> print(describe_unknown_name("column", "sale", ["sales", "day"]))
    there is no column "sale". Did you mean "sales"? The choices are "sales", "day".
    """
    choice_by_key = {str(choice).casefold(): choice for choice in choices}
    nearest_keys = difflib.get_close_matches(str(name).casefold(), choice_by_key, n=3)
    text = f'there is no {kind} "{name}".'
    if nearest_keys:
        text += f" Did you mean {quoted(choice_by_key[key] for key in nearest_keys)}?"
    if choice_by_key:
        text += f" The choices are {quoted(choice_by_key.values(), most=24)}."
    return text


def option(name: str) -> str:
    """Spell an option for an error message, both as a flag and as a Python keyword.

    >>> option("header_row")
    '--header-row (header_row= in Python)'
    """
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def percent(share: float) -> str:
    """Return a share as a percentage, such as "2.5%" for 0.025."""
    return f"{100 * share:g}%"


def figures(*values: float, digits: int = 4) -> list[str]:
    """Format numbers to `digits` significant digits, or to as many more as tell them apart.

    >>> figures(1.23411, 1.23419)
    ['1.2341', '1.2342']
    """
    for digit_count in range(digits, 17):
        shown = [figure(value, digit_count) for value in values]
        if len(set(shown)) == len(set(values)):
            break
    return shown


def figure(value: float, digits: int = 4) -> str:
    """Format a number to `digits` significant digits, without an exponent unless it is extreme.

    >>> figure(1234567.0), figure(0.5)
    ('1235000', '0.5')
    """
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.15g}"


def label_text(label: object) -> str:
    """Return a label as text: a date without its " 00:00:00", and a whole float without ".0"."""
    return str(label).removesuffix(".0" if isinstance(label, float) else " 00:00:00")


def describe_group(labels: Mapping[Hashable, object]) -> str:
    """Return a group's labels as in "site = north, lead = 1", or "" if there are none."""
    return ", ".join(f"{name} = {label_text(label)}" for name, label in labels.items())
