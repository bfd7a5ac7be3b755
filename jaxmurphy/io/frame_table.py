"""A table that is already in memory, whose columns keep the types that the user gave them."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxmurphy.cases.containers import require_distinct_columns, round_float_labels, to_float64
from jaxmurphy.cases.from_arrays import require_time_order
from jaxmurphy.cases.provenance import RowLocations
from jaxmurphy.cases.read_options import FileOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_numbers import (
    find_declared_missing,
    nullify_declared_missing,
    parse_with_either_decimal,
)
from jaxmurphy.io.table import Coded, Table, cache_per_column
from jaxmurphy.io.time_zones import ClockTimes


@dataclass(frozen=True, kw_only=True)
class FrameTable(Table):
    """A table that was given as a DataFrame. Its columns are pandas Series.

    Attributes:
        unparsed_time: a column of time labels that are sorted as they stand, and not read as dates.
    """

    unparsed_time: Hashable | None = None

    @classmethod
    def of(
        cls, frame: pd.DataFrame, name: str, file_options: FileOptions | None = None
    ) -> "FrameTable":
        """Wrap a DataFrame, which messages call by `name`. Its index gives the first columns."""
        require_distinct_columns(name, frame.columns)
        if not len(frame):
            raise InputError(f"{name} has no rows.")
        file_options = file_options or FileOptions()
        index_columns = _convert_index_to_columns(frame)
        return cls(
            name=name,
            columns=index_columns | dict(frame.reset_index(drop=True).items()),
            places=RowLocations(np.arange(len(frame)), index=frame.index),
            index=tuple(index_columns),
            date_order=file_options.date_order,
            time_zone=file_options.time_zone,
            missing=file_options.missing,
        )

    def error(self, name: Hashable, position: int, problem: str) -> InputError:
        """Return an error that gives a cell's column and position, its value and its `problem`."""
        cell = self.columns[name].iloc[position]
        # For a cell that holds a list, `isna` gives an array.
        text = "the cell" if pd.isna(cell) is True else f'"{str(cell)[:60]}"'
        place = self.places.describe(position)
        return InputError(f'{self.name}, column "{name}" at {place}: {text} {problem}.')

    def _convert_to_column(self, values: pd.Series) -> pd.Series:
        """Return the Series indexed from 0, so that it lines up with the others by position."""
        return values.reset_index(drop=True)

    def numbers(self, name: Hashable) -> np.ndarray:
        """Return a column as floats, with NaN for a missing value. Text is an error."""
        return to_float64(f'column "{name}"', self.lenient_values(name), self.places.rows)

    def labels(self, name: Hashable) -> pd.Series:
        """Return a column as it is, but with floats rounded so that nearly equal ones agree."""
        return round_float_labels(self.columns[name].reset_index(drop=True))

    @cache_per_column
    def clock(self, name: Hashable, exact: bool = False) -> ClockTimes:
        """Return a column's times as a local clock shows them, with any UTC offsets apart.

        Timestamps, periods, durations and ordered categories have an order already. Anything else
        is parsed as text, except the column `unparsed_time`, whose labels are kept as they are.

        Raise if a cell gives no time. A date such as 01/02/2024 has two readings, which is an error
        if it changes the order of the rows; or, with `exact`, if it changes any time.
        """
        column = self._require_every_time(name)
        if column.dtype.kind == "M":
            return ClockTimes.from_timestamps(column)
        if name == self.unparsed_time:
            return ClockTimes(column)
        if isinstance(column.dtype, pd.PeriodDtype):
            return ClockTimes(column.dt.start_time)
        if column.dtype.kind == "m" or getattr(column.dtype, "ordered", False):
            return ClockTimes(column)
        if column.dtype.kind in "iu" and column.between(-999_999, 999_999).all():
            return ClockTimes(column.astype(float))  # a short cut: too short to be like 20200131
        return self._parse_clock_times(name, Coded.of(column.astype(str)), exact)

    def times(self, name: Hashable, exact: bool = False) -> pd.Series:
        """Return a column as values that sort in time order, with the rows left in their places.

        The column `unparsed_time` holds labels that are not read as dates, so it is checked and
        returned as it is. Any other is read as in `Table.times`, where `exact` refuses a date that
        has two readings.
        """
        if name != self.unparsed_time:
            return super().times(name, exact)
        column = self._require_every_time(name)
        require_time_order(column)
        return column

    def _require_every_time(self, name: Hashable) -> pd.Series:
        """Return a column of times, indexed from 0, or raise if one is missing."""
        column = self.columns[name].reset_index(drop=True)
        self.refuse(name, column.isna(), "gives no time")
        return column

    def lenient_values(self, name: Hashable) -> pd.Series:
        """Return a column in its own type, with the values that the user declared missing masked.

        A column of text becomes numbers if only those masked values kept it from being numbers.
        """
        column = self.columns[name]
        if not self.missing or column.dtype.kind in "bmM":
            return column
        if column.dtype.kind in "iuf":
            is_float32 = str(column.dtype).lower() in ("float32", "float[pyarrow]")
            values = column.to_numpy(float, na_value=np.nan)
            return column.mask(find_declared_missing(values, self.missing, is_float32))
        text = pa.array(list(map(str, column)), pa.string())
        matches_as_text = np.asarray(nullify_declared_missing(text, self.missing).is_null())
        matches_as_number = find_declared_missing(parse_with_either_decimal(text), self.missing)
        is_missing = matches_as_text | matches_as_number
        if not is_missing.any():
            return column
        column = column.mask(is_missing)
        # One word among numbers makes pandas read them all as text.
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        return numbers if numbers.count() == column.count() else column


def _convert_index_to_columns(frame: pd.DataFrame) -> dict[Hashable, pd.Series]:
    """Return each level of a frame's index as a column, unless a column already has its name.

    A level without a name is called "(index)", or "(index 0)" and so on if there are several. An
    unnamed index of integers only numbers the rows, and is left out.
    """
    index = frame.index
    columns = {}
    for position, name in enumerate(index.names):
        if name in frame.columns or (name is None and index.dtype.kind in "iu"):
            continue
        if name is None:
            name = "(index)" if index.nlevels == 1 else f"(index {position})"
        columns[name] = pd.Series(index.get_level_values(position))
    return columns
