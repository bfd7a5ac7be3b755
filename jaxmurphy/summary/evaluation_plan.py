"""Whatever depends on the whole sample, fixed before any part of it is summed."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import describe_group
from jaxmurphy.core.scan import AspectRanges
from jaxmurphy.core.signs import BlockSigns
from jaxmurphy.functionals import Functional
from jaxmurphy.summary.evidence_units import SamplingUnits


@dataclass(frozen=True, eq=False)
class Axis:
    """A way to sort one group's cases by a label, so that sums can be kept for each label.

    Each distinct label, such as one series or one lead time, is called a cell.

    A case's label on the axis comes from the label column `role`, such as "series" or "lead". If
    there is no role, it is `label_of_period` at the case's period, as for the blocks. With neither,
    the cells are the periods themselves.
    """

    labels: pd.Index  # of the cells, in order
    role: str | None = None
    label_of_period: np.ndarray | None = None
    column: Hashable | None = None  # the table's own name for the labels, for messages

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class GroupPlan:
    """What is fixed for one group of cases. A table without group columns is one group."""

    number: int  # its place among the plan's groups
    functional: Functional
    forecasts: list[Hashable]  # the names, in the order in which the sums hold them
    axes: Mapping[str, Axis]  # always "block"; and those of "period", "series" and so on that exist
    labels: dict[Hashable, Any] = field(default_factory=dict)  # its value of each group column
    cuts: np.ndarray = field(default_factory=lambda: np.zeros(0))  # between the profile's ranges
    # The ranges of each (benchmark, competitor) that is scanned. They serve both directions.
    scan_ranges: Mapping[tuple[Hashable, Hashable], list[AspectRanges]] = field(
        default_factory=dict
    )
    levels: Mapping[Hashable, tuple[float, ...]] = field(
        default_factory=dict
    )  # of sets of quantiles
    # For each forecast that skips cases: the cells of its first and last case on the axis "time".
    spans: Mapping[Hashable, tuple[int, int]] = field(default_factory=dict)
    loss_name: str = "loss"
    outcome_name: Hashable = "the outcome"
    scale: str | None = None  # that on which the values are, such as "naive"

    def __str__(self) -> str:
        return describe_group(self.labels)

    def about(self, text: str) -> str:
        """Return a sentence with the group's labels in front, if the table has groups."""
        return f"{self}: {text}" if self.labels else text


class UnusableCases(NamedTuple):
    """What reading found wrong with one forecast, in the cases that have an outcome."""

    infinite: int = 0  # the cases in which it is infinite
    # For each rival: its cases that this forecast lacks, and that `nan_policy` dropped for all.
    dropped: Mapping[Hashable, int] = {}
    rivals_cases: Mapping[Hashable, int] = {}  # all of each rival's, before any were dropped
    is_empty: bool = False  # whether its column has no value, so that it is not among the forecasts


class EvaluationPlan(NamedTuple):
    """The cuts, the blocks and the axes of all groups, and how their evidence is to be judged."""

    groups: list[GroupPlan]
    units: SamplingUnits
    signs: BlockSigns | None  # shared by all tests; None if no two forecasts share a case
    significance: float  # at which each test and interval is judged
    benchmark: Hashable | None = None
    # If reruns are allowed for, `significance` is that of one look, and this is that of them all.
    significance_of_all_looks: float | None = None
    block_length: float | None = None  # the caller's, or None if it was left to the data
    unusable: Mapping[Hashable, UnusableCases] = {}

    @property
    def is_monitored(self) -> bool:
        """Whether the tests and intervals must stay valid over reruns on a growing table."""
        return self.significance_of_all_looks is not None

    @property
    def confidence(self) -> float:
        """The confidence that the caller asked for, which the answer states."""
        return 1 - (self.significance_of_all_looks or self.significance)
