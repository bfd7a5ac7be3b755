"""Some or all of one group's cases, with what several kinds of sums would each work out anew."""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy.cases.data_model import Cases
from jaxmurphy.core.events import Rows
from jaxmurphy.functionals import Functional
from jaxmurphy.summary.evaluation_plan import Axis, GroupPlan
from jaxmurphy.summing.loss_matrix import LossMatrix, narrow_to_shared


class Cells(NamedTuple):
    """The cell in which each case falls, in a grid of labels such as lead times by blocks."""

    of_cases: np.ndarray  # each case's cell, counted through all the axes as in a flat array
    shape: tuple[int, ...]

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of cells in the grid, which is one for each combination of labels."""
        return int(np.prod(self.shape))

    def take(self, selection: np.ndarray | slice) -> "Cells":
        """Return the same grid of labels, holding only the selected cases."""
        return Cells(self.of_cases[selection], self.shape)

    def sum(self, values: np.ndarray | None = None) -> np.ndarray:
        """Sum the cases' values for each combination of labels. Without values, count the cases."""
        return np.bincount(self.of_cases, values, self.count).reshape(self.shape)


class SharedRows(NamedTuple):
    """Two forecasts on the cases and the levels that both have."""

    rows: Rows
    functional: Functional  # narrowed to those levels
    selection: np.ndarray | slice  # which of the group's cases those are


class GroupRows:
    """Cases of one group, checked against their functional and on the whole sample's periods."""

    def __init__(self, cases: Cases, functional: Functional) -> None:
        self.cases, self.functional = cases, functional
        self._distinct_labels: dict[str, tuple[np.ndarray, pd.Index]] = {}
        self._cell_numbers: dict[Axis, np.ndarray] = {}

    @cached_property
    def present(self) -> dict[Hashable, np.ndarray]:
        """For each forecast, which cases it covers."""
        return {name: self.cases.has(name) for name in self.cases.forecasts}

    @cached_property
    def losses(self) -> LossMatrix:
        """Each forecast's weighted loss in each case."""
        return LossMatrix.of(self.cases, self.functional, np.array(list(self.present.values())))

    def shared_by(self, benchmark: Hashable, competitor: Hashable) -> SharedRows | None:
        """Return two forecasts, with outcomes, weights and periods, on the cases that both cover.

        Sets of quantiles keep only the levels that both give. The result is None if no case or no
        level is left.
        """
        cases, shared = self.cases, self.present[benchmark] & self.present[competitor]
        narrowed = narrow_to_shared(cases, self.functional, [benchmark, competitor], shared)
        if narrowed is None:
            return None
        functional, (first, second), selection = narrowed
        rest = (values[selection] for values in (cases.outcome, cases.weights, cases.period))
        return SharedRows(Rows(first, second, *rest), functional, selection)

    def distinct_labels(self, role: str) -> pd.Index:
        """Return the sorted distinct labels of a column, such as "series". A blank comes last."""
        return self._factorize(role)[1]

    def cells(self, plan: GroupPlan, by: tuple[str, ...]) -> Cells:
        """Place each case in a grid of labels, so that values can be summed for each cell of it.

        `by` names the grid's dimensions among `plan.axes`, as ("lead", "block") does. If it is
        empty, all cases fall in one cell.
        """
        axes = [plan.axes[name] for name in by]
        if not axes:
            return Cells(np.zeros(len(self.cases.outcome), np.int32), ())
        of_cases = self._numbers_on(axes[0])
        for axis in axes[1:]:
            of_cases = of_cases * len(axis) + self._numbers_on(axis)
        return Cells(of_cases, tuple(map(len, axes)))

    def _numbers_on(self, axis: Axis) -> np.ndarray:
        """Return the position of each case's label, such as its series, in `axis.labels`."""
        if axis not in self._cell_numbers:
            if axis.role is not None:
                codes, labels = self._factorize(axis.role)
                numbers = codes if labels is axis.labels else axis.labels.get_indexer(labels)[codes]
            elif axis.label_of_period is not None:
                numbers = axis.labels.get_indexer(axis.label_of_period[self.cases.period])
            else:
                numbers = self.cases.period
            if numbers.min(initial=0) < 0:
                raise ValueError("a case has a label that the plan does not know")
            self._cell_numbers[axis] = numbers.astype(np.int32, copy=False)
        return self._cell_numbers[axis]

    def _factorize(self, role: str) -> tuple[np.ndarray, pd.Index]:
        """Return a code for each case's label in a label column, and the label of each code."""
        if role not in self._distinct_labels:
            values = self.cases.label_columns[role].values
            codes, labels = pd.factorize(values, sort=True, use_na_sentinel=False, size_hint=100)
            if isinstance(labels, pd.CategoricalIndex) and not labels.hasnans:
                labels = labels.categories[labels.codes]
            self._distinct_labels[role] = codes.astype(np.int32), labels
        return self._distinct_labels[role]
