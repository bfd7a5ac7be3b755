"""What counts as one piece of evidence: a period, or a cluster of cases."""

from collections.abc import Hashable
from typing import NamedTuple

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.messages.evidence_messages import count_units, units_of_evidence


class SamplingUnits(NamedTuple):
    """The units that some cases were arranged in, and why."""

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
        """Whether the series are the units because the table is a single window."""
        return self.windows is not None and self.windows.n == 1

    @property
    def has_several_windows(self) -> bool:
        """Whether the series are the units because the table has only a few windows."""
        return self.windows is not None and self.windows.n > 1

    @property
    def growing(self) -> "SamplingUnits":
        """The units that it would take more of to decide: any windows, or else these themselves."""
        return self.windows if self.windows is not None and self.windows.n > 1 else self

    @property
    def independent_periods(self) -> float:
        """About how many units are left, if those that overlap count as one."""
        return min(self.n / self.horizon, self.most_blocks or self.n)

    def diagnostics(self) -> list[Diagnostic]:
        """Return the notes that say what is taken to be independent, and why."""
        assumed = units_of_evidence(self.n, self.noun, self.column, self.ordered, self.horizon)
        return [assumed, self.reason] if self.reason else [assumed]

    def assumption(self) -> str:
        """Return those notes as one paragraph."""
        return " ".join(diagnostic.text for diagnostic in self.diagnostics())
