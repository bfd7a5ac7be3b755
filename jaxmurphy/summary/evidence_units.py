"""What counts as one piece of evidence: a period, or a cluster of cases."""

from collections.abc import Hashable
from typing import NamedTuple

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.messages.evidence_messages import count_units, units_of_evidence


class SamplingUnits(NamedTuple):
    """What counts as one observation in the tests, such as a period or a series, and why."""

    noun: str  # what one unit is called, such as "period" or "series"
    column: Hashable | None  # that labels the units; None if each row is one
    n: int
    ordered: bool  # whether the units follow each other in time
    horizon: int = 1  # how many units in a row may overlap
    reason: Diagnostic | None = None  # why these are the units, if that needs saying
    windows: "SamplingUnits | None" = None  # the few periods, if the series are the units instead
    most_blocks: int | None = None  # if the errors show that the periods are worth no more
    is_one_path: bool = False  # whether all cases may have been forecast at a single time

    def __str__(self) -> str:
        return count_units(self.n, self.noun, self.column)

    @property
    def is_holdout(self) -> bool:
        """Whether the table is one test window, so that each series counts as one observation."""
        return self.windows is not None and self.windows.n == 1

    @property
    def has_several_windows(self) -> bool:
        """Whether the table is a backtest of several windows, but too few to test over time.

        A window holds the forecasts made at one time. Each series then counts as one observation.
        """
        return self.windows is not None and self.windows.n > 1

    @property
    def growing(self) -> "SamplingUnits":
        """The kind of observation that the table needs more of, to tell the forecasts apart.

        In a backtest of a few windows, that is the windows, although the tests count series. In any
        other table, it is the observations that the tests count, which is this object.
        """
        return self.windows if self.windows is not None and self.windows.n > 1 else self

    @property
    def independent_periods(self) -> float:
        """About how many independent observations the `n` periods or clusters are worth.

        Each run of `horizon` overlapping periods counts once. The result is at most `most_blocks`,
        a limit that is set if the forecast errors are autocorrelated.
        """
        return min(self.n / self.horizon, self.most_blocks or self.n)

    def diagnostics(self) -> list[Diagnostic]:
        """Return the notes that say what is taken to be independent, and why."""
        assumed = units_of_evidence(self.n, self.noun, self.column, self.ordered, self.horizon)
        return [assumed, self.reason] if self.reason else [assumed]

    def assumption(self) -> str:
        """Return a paragraph that says which observations are taken to be independent, and why."""
        return " ".join(diagnostic.text for diagnostic in self.diagnostics())
