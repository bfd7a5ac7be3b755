"""A table that is already in memory, whose columns keep the types that the user gave them."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxmurphy.cases.containers import require_distinct_columns, rounded_labels, to_float64
from jaxmurphy.cases.from_arrays import require_time_order
from jaxmurphy.cases.provenance import RowLocations
from jaxmurphy.cases.read_options import FileOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.parse_numbers import either_reading, is_declared, without_declared
from jaxmurphy.io.table import Coded, Table, memoized
from jaxmurphy.io.time_zones import Clock


@dataclass(frozen=True, kw_only=True)
class FrameTable(Table):
    """Its columns are pandas series."""

    unparsed_time: Hashable | None = None  # a column of labels that are sorted as they stand

    @classmethod
    def of(
        cls, frame: pd.DataFrame, name: str, file_options: FileOptions | None = None
    ) -> "FrameTable":
        """The frame's index counts as columns, unless it only numbers the rows."""
        require_distinct_columns(name, frame.columns)
        if not len(frame):
            raise InputError(f"{name} has no rows.")
        file_options = file_options or FileOptions()
        levels = frame.index.names
        unnamed = ["(index)"] if len(levels) == 1 else [f"(index {i})" for i in range(len(levels))]
        index = {
            unnamed[i] if level is None else level: pd.Series(frame.index.get_level_values(i))
            for i, level in enumerate(levels)
            if level not in frame.columns
            and (level is not None or frame.index.dtype.kind not in "iu")
        }
        return cls(
            name=name,
            columns=index | dict(frame.reset_index(drop=True).items()),
            places=RowLocations(np.arange(len(frame)), index=frame.index),
            index=tuple(index),
            date_order=file_options.date_order,
            time_zone=file_options.time_zone,
            missing=file_options.missing,
        )

    def error(self, name: Hashable, position: int, problem: str) -> InputError:
        cell = self.columns[name].iloc[position]
        text = "the cell" if pd.isna(cell) is True else f'"{str(cell)[:60]}"'
        place = self.places.describe(position)
        return InputError(f'{self.name}, column "{name}" at {place}: {text} {problem}.')

    def as_column(self, values: pd.Series) -> pd.Series:
        return values.reset_index(drop=True)

    def numbers(self, name: Hashable) -> np.ndarray:
        return to_float64(f'column "{name}"', self.rough_values(name), self.places.rows)

    def labels(self, name: Hashable) -> pd.Series:
        return rounded_labels(self.columns[name].reset_index(drop=True))

    @memoized
    def clock(self, name: Hashable, exact: bool = False) -> Clock:
        column = self.columns[name].reset_index(drop=True)
        self.refuse(name, column.isna(), "gives no time")
        if column.dtype.kind == "M":
            return Clock.of(column)
        if name == self.unparsed_time:
            return Clock(column)
        if isinstance(column.dtype, pd.PeriodDtype):
            return Clock(column.dt.start_time)
        if column.dtype.kind == "m" or getattr(column.dtype, "ordered", False):
            return Clock(column)
        if column.dtype.kind in "iu" and column.between(-999_999, 999_999).all():
            return Clock(column.astype(float))  # a short cut: these are no compact dates
        return self.parsed_clock(name, Coded.of(column.astype(str)), exact)

    def times(self, name: Hashable, exact: bool = False) -> pd.Series:
        if name != self.unparsed_time:
            return super().times(name, exact)
        column = self.columns[name].reset_index(drop=True)
        self.refuse(name, column.isna(), "gives no time")
        require_time_order(column)
        return column

    def rough_values(self, name: Hashable) -> pd.Series:
        """The column without its declared missing values."""
        column = self.columns[name]
        if not self.missing or column.dtype.kind in "bmM":
            return column
        if column.dtype.kind in "iuf":
            single = str(column.dtype).lower() in ("float32", "float[pyarrow]")
            values = column.to_numpy(float, na_value=np.nan)
            return column.mask(is_declared(values, self.missing, single))
        text = pa.array(list(map(str, column)), pa.string())
        declared = np.asarray(without_declared(text, self.missing).is_null())
        declared = declared | is_declared(either_reading(text), self.missing)
        if not declared.any():
            return column
        column = column.mask(declared)
        # One word among numbers makes pandas read them all as text.
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        return numbers if numbers.count() == column.count() else column
