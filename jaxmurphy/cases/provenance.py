"""Where values came from, so that a message can point into the user's own table."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from jaxmurphy.errors import InputError


@dataclass(frozen=True)
class RowLocations:
    """For each row: its number in its file, or else its position in an array or a frame."""

    rows: np.ndarray
    files: pd.Categorical | None = None
    index: pd.Index | None = None  # the labels of all the positions

    @classmethod
    def in_file(cls, name: str, rows: np.ndarray) -> Self:
        files = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), pd.Index([name], object))
        return cls(rows.astype(np.int32), files)

    def take(self, positions: np.ndarray) -> Self:
        files = None if self.files is None else self.files[positions]
        return replace(self, rows=self.rows[positions], files=files)

    def describe_two(self, first: int, second: int) -> str:
        if self.files is not None and self.files[first] == self.files[second]:
            return f"{self.files[first]}, rows {self.rows[first]} and {self.rows[second]}"
        return f"{self.describe(first)} and {self.describe(second)}"

    def describe(self, position: int, beside: int | None = None) -> str:
        """A row's place, without its file if that is the file of the row `beside` it."""
        row = self.rows[position]
        if self.files is not None:
            known = beside is not None and self.files[beside] == self.files[position]
            return f"row {row}" if known else f"{self.files[position]}, row {row}"
        unnamed = self.index is None or self.index.equals(pd.RangeIndex(len(self.index)))
        return f"position {row}" if unnamed else f"position {row} (label {self.index[row]})"  # type: ignore[index]


class ColumnSource(NamedTuple):
    """Where one series came from."""

    label: str  # how a message refers to the series
    places: RowLocations
    positions: np.ndarray  # each case's, among the places; −1 if it has no row there
    column: str | None = None  # if a file's column is not what the label names

    def missing(self, case: int, value: float, count: int) -> InputError:
        if self.places.files is not None:
            advice = 'Use --drop-missing (nan_policy="omit" in Python) to leave out such rows'
            return InputError(f"{self.cell(case)}: the cell is missing or infinite. {advice}.")
        kind = "a missing" if np.isnan(value) else "an infinite"
        return InputError(
            f"{self.label} has {kind} value at {self.places.describe(self.positions[case])}. "
            f'Pass nan_policy="omit" to leave out such rows ({count:,} in this series).'
        )

    def invalid(self, case: int, value: Any, rule: str) -> InputError:
        shown = ", ".join(f"{number:g}" for number in np.ravel(value))
        if self.places.files is not None:
            return InputError(f"{self.cell(case)}: {shown} must {rule}.")
        place = self.places.describe(self.positions[case])
        return InputError(f"{self.label} must {rule}, got {shown} at {place}.")

    def cell(self, case: int) -> str:
        return f"{self.places.describe(self.positions[case])}, {self.column or self.label}"
