"""The kinds of sums that can be asked of the rows. Each is also the key of its sums in a summary.

`group` is the number of a `GroupPlan`. `by` names some of its axes: the sums are then kept for each
combination of their cells, and have those axes in that order.
"""

from collections.abc import Hashable
from dataclasses import dataclass


@dataclass(frozen=True)
class Request:
    """A request for some sums over the cases of one group."""

    group: int


@dataclass(frozen=True)
class OwnLosses(Request):
    """Each forecast's loss on its own cases. It gives `LossTotals` of shape (*by, forecasts)."""

    by: tuple[str, ...] = ()


@dataclass(frozen=True)
class PairLosses(Request):
    """Each forecast's loss on the cases that it shares with each rival.

    It gives `LossTotals` of shape (*by, forecasts, rivals), where the rivals are the forecasts.
    """

    by: tuple[str, ...] = ()


@dataclass(frozen=True)
class Descriptions(Request):
    """What describes each forecast besides its loss. It gives `DescriptiveTotals`."""


@dataclass(frozen=True)
class OutcomeSizes(Request):
    """The absolute values of the outcomes. It gives `SizeTotals` of shape `by`."""

    by: tuple[str, ...] = ()


@dataclass(frozen=True)
class PairRequest(Request):
    """A request about two forecasts, on the cases and the levels that they share."""

    benchmark: Hashable
    competitor: Hashable


@dataclass(frozen=True)
class Advantages(PairRequest):
    """The benchmark's loss less the competitor's. It gives `AdvantageTotals` of shape `by`."""

    by: tuple[str, ...] = ()


@dataclass(frozen=True)
class SharedLosses(PairRequest):
    """Both losses. It gives `LossTotals` of shape `by`, whose `loss` has a last axis of the two."""

    by: tuple[str, ...] = ()


@dataclass(frozen=True)
class ScannedRanges(PairRequest):
    """What the scan needs of each of the plan's ranges, by block. It gives `ScanTotals`."""


@dataclass(frozen=True)
class LossParts(PairRequest):
    """What the gains and their intervals need. It gives `PartTotals` of shape (ranges, *by).

    The last axis of `by` holds the blocks over which intervals are found. The last range is the
    whole line. With `in_ranges`, the ranges of the profile come before it.
    """

    by: tuple[str, ...] = ("block",)
    in_ranges: bool = False
    every_sum_by_cell: bool = False  # or else the last sums of `PartSums` are kept only in total


@dataclass(frozen=True)
class SkippedLosses(PairRequest):
    """The benchmark's own loss. It gives `LossTotals` of shape (2, blocks).

    The first row is of the cases that the competitor has too. The second is of those that the
    competitor skipped between its own first and last times.
    """
