"""What the manual's builder needs to read this project's docstrings as they are written."""

import re
from typing import Any

import griffe

SHARED_LINE = re.compile(r"(?<=^    )(\w+(?:, \w+)+):", re.MULTILINE)


class Docstrings(griffe.Extension):
    """Ours end in a bare doctest, and may describe several names in one line."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is None:
            return
        text, prompt, example = obj.docstring.value.partition("\n>>> ")
        text = SHARED_LINE.sub(_as_one_name, text)
        obj.docstring.value = f"{text}\n```pycon{prompt}{example}\n```" if prompt else text


def _as_one_name(names: re.Match[str]) -> str:
    """Griffe takes what follows a space for the type; and without one, the line above's."""
    return names[1].replace(" ", "\N{NO-BREAK SPACE}") + " ():"
