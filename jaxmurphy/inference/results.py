"""The base classes of results, which are frozen and may compute their tables lazily."""

import copy
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_one_fraction
from jaxmurphy._utils.later import Later
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.errors import printable


def _resolve(value: Any) -> Any:
    """Return the value of a `Later`, and anything else as it is."""
    return value.value if isinstance(value, Later) else value


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A frozen result. Its arrays are read-only, and its tables, lists and cases are copies."""

    def __post_init__(self) -> None:
        """Make the arrays read-only, and move the mutable or lazy fields into `originals`.

        Reading such a field then falls to `__getattr__`, which hands out a copy.
        """
        attributes, originals = vars(self), {}
        for name, value in list(attributes.items()):
            if isinstance(value, np.ndarray):
                attributes[name] = value.view()
                attributes[name].flags.writeable = False
            elif isinstance(value, pd.DataFrame | list | Cases | Later):
                originals[name] = attributes.pop(name)
        attributes["originals"] = originals

    if not TYPE_CHECKING:  # a type checker would take every misspelt attribute for one of these

        def __getattr__(self, name: str) -> Any:
            """Return a copy of a field in `originals`, and keep that copy for later reads."""
            originals = vars(self).get("originals", {})
            if name not in originals:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return vars(self).setdefault(name, _resolve(originals[name]).copy())

        def __dir__(self) -> list[str]:
            """List the attributes, including the fields that have not been read yet."""
            return [*super().__dir__(), *(self.originals.keys() - vars(self).keys())]

    def unedited(self) -> Self:
        """Return the result as it was made, even if the caller has edited its tables or lists.

        Text, plots and reports read this, so that such edits cannot change them.
        """
        restored = copy.copy(self)
        for name, original in vars(self)["originals"].items():
            if isinstance(original, Later):
                vars(restored).pop(name, None)  # so that `__getattr__` makes a fresh copy
            else:
                vars(restored)[name] = original
        return restored

    def lines(self) -> list[str]:
        """Return the lines of the result's repr. They must cost little to compute."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(map(printable, self.unedited().lines()))


@dataclass(frozen=True, eq=False, repr=False)
class ResampledTest(Result):
    """The result of a test whose p-value comes from random draws of its statistic under H0."""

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
    """Return the draw that a statistic must exceed for a p-value of `significance` or less.

    The p-value counts the sample as one more draw. If the draws are too few, return infinity.

    >>> critical_value(np.arange(19.0), 0.1), critical_value(np.arange(19.0), 0.01)
    (17.0, inf)
    """
    require_one_fraction("significance", significance)
    rank_from_top = math.floor(significance * (len(draws) + 1) + 1e-9)
    return float(np.sort(draws)[-rank_from_top]) if rank_from_top else math.inf
