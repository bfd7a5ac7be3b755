"""The wording that messages and views share."""

import difflib
import re
import reprlib
from collections.abc import Iterable

_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring, _BRIEF.maxother = 2, 80, 60


def brief(value: object) -> str:
    """A repr that stays short, however large the value."""
    return " ".join(map(str.strip, _BRIEF.repr(value).splitlines()))


def natural_key(label: object) -> list[str]:
    """Sorts text so that "part9" comes before "part10"."""
    return [x.zfill(20) if x.isdigit() else x for x in re.split(r"(\d+)", str(label))]


def quoted(names: Iterable[object], most: int = 12) -> str:
    """Names in quotes, with a count in place of all but the first `most`."""
    shown = [f'"{name}"' for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def listed(names: Iterable[object]) -> str:
    """Names in quotes, with "and" before the last."""
    *first, last = names
    return f'{quoted(first)} and "{last}"' if 0 < len(first) < 12 else quoted([*first, last])


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 row" or "3,524 rows"."""
    return f"{number:,} {noun}{'' if number == 1 or noun == 'series' else 's'}"


def unknown(kind: str, name: object, choices: Iterable[object]) -> str:
    """A message for a name that is not among `choices`, with the nearest ones first."""
    known = {str(choice).casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(name).casefold(), known, n=3)
    hint = f" Did you mean {quoted(known[match] for match in near)}?" if near else ""
    rest = f" The choices are {quoted(known.values(), most=24)}." if known else ""
    return f'there is no {kind} "{name}".{hint}{rest}'


def option(name: str) -> str:
    """An option of the file reader, as the command line and Python each spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def figures(*values: float, digits: int = 4) -> list[str]:
    """Numbers to a few digits, or to as many more as tell them apart."""
    for kept in range(digits, 17):
        shown = [figure(value, kept) for value in values]
        if len(set(shown)) == len(set(values)):
            break
    return shown


def figure(value: float, digits: int = 4) -> str:
    """A number to a few digits, without an exponent unless it is extreme."""
    return f"{float(f'{value:.{digits}g}'):.15g}"


def label_text(label: object) -> str:
    """A label as text: a date without its midnight, and a whole number without its point."""
    return str(label).removesuffix(".0" if isinstance(label, float) else " 00:00:00")


def sentence(text: str) -> str:
    """With a capital first letter, unless it starts with a group's column."""
    return text if re.match('[^:"]* = ', text) else text[:1].upper() + text[1:]
