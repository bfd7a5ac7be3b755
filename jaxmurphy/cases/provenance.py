"""Where values came from, so that a message can point into the user's own table."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from jaxmurphy.errors import InputError


@dataclass(frozen=True)
class RowLocations:
    """Where each row of a table lies in the user's files, or in the user's array or DataFrame.

    Attributes:
        rows: each row's number in its file, from 1; or if there are no files, its position from 0.
        files: the name of each row's file, or None for data in memory.
        index: the pandas index of the user's whole data in memory, if it had one.
    """

    rows: np.ndarray
    files: pd.Categorical | None = None
    index: pd.Index | None = None

    @classmethod
    def in_file(cls, name: str, rows: np.ndarray) -> Self:
        """Return the locations of rows that all lie in one file, given their numbers in it."""
        files = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), pd.Index([name], object))
        return cls(rows.astype(np.int32), files)

    def take(self, positions: np.ndarray) -> Self:
        """Return the locations of the rows at these positions."""
        files = None if self.files is None else self.files[positions]
        return replace(self, rows=self.rows[positions], files=files)

    def describe_two(self, first: int, second: int) -> str:
        """Return the places of the rows at two positions, such as "f.csv, rows 3 and 9"."""
        if self.files is not None and self.files[first] == self.files[second]:
            return f"{self.files[first]}, rows {self.rows[first]} and {self.rows[second]}"
        return f"{self.describe(first)} and {self.describe(second)}"

    def describe(self, position: int, beside: int | None = None) -> str:
        """Return a row's place, such as "f.csv, row 3" or "position 2 (label 2020-03-01)".

        `beside` is the position of a row that the message has named already. If both rows lie in
        one file, the file's name is not repeated.
        """
        row = self.rows[position]
        if self.files is not None:
            if beside is not None and self.files[beside] == self.files[position]:
                return f"row {row}"
            return f"{self.files[position]}, row {row}"
        if self.index is None or self.index.equals(pd.RangeIndex(len(self.index))):
            return f"position {row}"
        return f"position {row} (label {self.index[row]})"


class ColumnSource(NamedTuple):
    """Where the values of one forecast, or of the outcome, came from.

    Its methods know a case by its entry in `Cases.numbers`, which dropping or sorting leaves alone.
    """

    label: str  # what messages call these values, such as "benchmark"
    places: RowLocations
    positions: np.ndarray  # each case's position among the `places`, or −1 if it has no row there
    column: str | None = None  # what messages call the column, if that is not the `label`

    def make_missing_value_error(self, case: int, value: float, count: int) -> InputError:
        """Return an error that points at a NaN or infinite `value` in the user's data.

        `case` is the id of its row, from `Cases.numbers`. `count` is how many such values this
        forecast or outcome has in all.
        """
        if self.places.files is not None:
            advice = 'Use --drop-missing (nan_policy="omit" in Python) to leave out such rows'
            return InputError(f"{self.cell(case)}: the cell is missing or infinite. {advice}.")
        kind = "a missing" if np.isnan(value) else "an infinite"
        return InputError(
            f"{self.label} has {kind} value at {self.places.describe(self.positions[case])}. "
            f'Pass nan_policy="omit" to leave out such rows ({count:,} in this series).'
        )

    def make_invalid_value_error(
        self, case: int, value: float | np.ndarray, rule: str
    ) -> InputError:
        """Return an error that points at a `value` in the user's data which breaks a `rule`.

        `case` is the id of its row, from `Cases.numbers`. `rule` is the words that follow "must" in
        the message, such as "lie between 0 and 1".
        """
        shown = ", ".join(f"{number:g}" for number in np.ravel(value))
        if self.places.files is not None:
            return InputError(f"{self.cell(case)}: {shown} must {rule}.")
        place = self.places.describe(self.positions[case])
        return InputError(f"{self.label} must {rule}, got {shown} at {place}.")

    def cell(self, case: int) -> str:
        """Return where a value lies in the user's data, such as `f.csv, row 14, column "garch"`.

        `case` is the id of its row, from `Cases.numbers`.
        """
        return f"{self.places.describe(self.positions[case])}, {self.column or self.label}"
