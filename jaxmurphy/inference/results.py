"""What the results have in common."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_one_fraction
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.errors import printable


class Later:
    """A field of a result that is worked out from what the result keeps, once it is needed."""

    def __init__(self, work: Callable[..., Any], *arguments: Any) -> None:
        self._work: Any = work, arguments

    @property
    def value(self) -> Any:
        if pending := self._work:
            work, arguments = pending
            self._value = work(*(x.value if isinstance(x, Later) else x for x in arguments))
            self._work = None
        return self._value


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A frozen result. Its arrays are read-only, and its tables, lists and cases are copies."""

    def __post_init__(self) -> None:
        attributes, originals = vars(self), {}
        for name, value in list(attributes.items()):
            if isinstance(value, np.ndarray):
                attributes[name] = value.view()
                attributes[name].flags.writeable = False
            elif isinstance(value, pd.DataFrame | list | Cases | Later):
                originals[name] = attributes.pop(name)
        attributes["originals"] = originals

    if not TYPE_CHECKING:  # which would take every misspelt attribute for one of these

        def __getattr__(self, name: str) -> Any:
            if name not in (originals := vars(self).get("originals", {})):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            value = x.value if isinstance(x := originals[name], Later) else x
            return vars(self).setdefault(name, value.copy())

        def __dir__(self) -> list[str]:
            return [*super().__dir__(), *(self.originals.keys() - vars(self).keys())]

    def unedited(self) -> Self:
        """The result as it was made, whatever became of the copies. Views read this alone."""
        twin = copy.copy(self)
        for name, value in vars(self)["originals"].items():
            vars(twin)[name] = value
            if isinstance(value, Later):
                del vars(twin)[name]
        return twin

    def lines(self) -> list[str]:
        """Those of its repr. They must cost little."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(map(printable, self.unedited().lines()))


@dataclass(frozen=True, eq=False, repr=False)
class ResampledTest(Result):
    statistic: float
    pvalue: float
    null_distribution: np.ndarray

    def critical_value(self, significance: float = 0.05) -> float:
        """The value that the statistic must exceed to reject.

        Args:
            significance: the level of the test.

        Returns:
            That value. It is infinite if the draws are too few.

        Raises:
            InputError: if `significance` is outside (0, 1).
        """
        return critical_value(self.null_distribution, significance)


def critical_value(draws: np.ndarray, significance: float) -> float:
    """The draw that a statistic must exceed for an add-one p-value of `significance` or less."""
    require_one_fraction("significance", significance)
    allowed = math.floor(significance * (len(draws) + 1) + 1e-9)
    return float(np.sort(draws)[-allowed]) if allowed else math.inf
