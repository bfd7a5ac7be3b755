"""A value that is worked out only when it is first needed."""

from collections.abc import Callable
from typing import Any


class Later:
    """The result of `work(*arguments)`, computed once. An argument may itself be a `Later`."""

    def __init__(self, work: Callable[..., Any], *arguments: Any) -> None:
        self._work: Any = work, arguments

    @property
    def value(self) -> Any:
        """The result. Once it is known, the arguments are let go."""
        if pending := self._work:
            work, arguments = pending
            self._value = work(*(x.value if isinstance(x, Later) else x for x in arguments))
            self._work = None
        return self._value
