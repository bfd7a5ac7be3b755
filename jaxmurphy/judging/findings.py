"""What one test found, and the range of forecast values on which it found it."""

from typing import NamedTuple

import numpy as np

from jaxmurphy._utils.formatting import figures


class Range(NamedTuple):
    """A range of forecast values, and whether each end is that of all the forecasts."""

    low: float
    high: float
    from_lowest: bool
    to_highest: bool
    part: str = ""  # of a forecast of several numbers, such as "upper levels"; empty for all of it
    standard: bool = True  # whether the whole range of that part gives the standard loss

    @property
    def is_whole(self) -> bool:
        """Whether this range covers all values, so that a test on it tests the standard loss."""
        return self.from_lowest and self.to_highest and self.standard

    def describe(self, values: str = "values") -> str:
        """Return a phrase such as "on sales above 120", given what the values are called."""
        low, high = figures(self.low, self.high)
        if self.is_whole:
            return "over all values"
        if self.from_lowest and self.to_highest:
            return f"on the {self.part} alone"
        values = f"a {self.part}" if self.part else values
        if self.from_lowest:
            return f"on {values} below {high}"
        if self.to_highest:
            return f"on {values} above {low}"
        return f"on {values} from {low} to {high}"

    def __str__(self) -> str:
        return self.describe()

    def brief(self) -> str:
        """Return a form that is short enough for a table's cell, such as "> 120"."""
        low, high = figures(self.low, self.high, digits=3)
        if self.from_lowest and self.to_highest:
            return "all" if self.standard else self.part
        closed = f"> {low}" if self.to_highest else f"{low} to {high}"
        span = f"< {high}" if self.from_lowest else closed
        return f"{self.part} {span}".strip()


class Finding(NamedTuple):
    """The result of one test: its statistic, its p-value, and where the statistic is highest."""

    number: int  # of its hypothesis; for a maximum, of the one that attains it
    statistic: float
    pvalue: float
    threshold: float
    null_distribution: np.ndarray
    range: Range | None = None
