"""Convert a user's lists, arrays, Series and tables into plain columns, and align them by label.

polars, Arrow and xarray objects are known by their attributes, so those libraries need not be
installed. In each function, `name` is what an error calls the value, such as "outcome".
"""

import re
from collections.abc import Hashable, Mapping
from numbers import Number
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import is_traced
from jaxmurphy._utils.formatting import short_repr
from jaxmurphy.errors import InputError


def refuse_tracers(*values: Any) -> None:
    """Raise if any of the values holds a JAX tracer, as inside `jit`, `vmap` or `grad`."""
    if any(is_traced(leaf) for leaf in jax.tree.leaves(values, is_leaf=_is_long_list)):
        raise InputError(
            "this function needs actual values, and cannot run under jit, vmap or grad. "
            "Use the pure functions in jm.core there."
        )


def _is_long_list(value: Any) -> bool:
    """Return whether a list is too long to search for tracers, and does not start with one."""
    return isinstance(value, list | tuple) and len(value) > 64 and not is_traced(value[0])


def as_frame(value: Any) -> pd.DataFrame | None:
    """Return a table of pandas, polars, Arrow or xarray as a DataFrame, or None for anything else.

    An xarray Dataset's coordinates become the index.
    """
    if hasattr(value, "data_vars"):  # an xarray Dataset
        other_coordinates = [name for name in value.coords if name not in value.dims]
        frame = value.to_dataframe()
        return frame.set_index(other_coordinates, append=True) if other_coordinates else frame
    if hasattr(value, "collect_schema") and hasattr(value, "collect"):  # a lazy polars table
        value = value.collect()
    if not isinstance(value, pd.DataFrame) and hasattr(value, "schema"):  # polars or Arrow
        value = value.to_pandas() if hasattr(value, "to_pandas") else None
    return value if isinstance(value, pd.DataFrame) else None


def as_series(value: Any) -> Any:
    """Return a pandas object if the value's rows have labels, and otherwise an array or a list.

    So only the values that truly have an index are aligned by it. The rest go by position.
    """
    if isinstance(value, pd.Series | pd.DataFrame):
        return value
    if hasattr(value, "data_vars"):  # an xarray Dataset
        return value.to_dataframe()[list(value.data_vars)]
    if hasattr(value, "coords"):  # an xarray DataArray
        has_row_labels = value.ndim in (1, 2) and value.dims[0] in value.indexes
        return value.to_pandas() if has_row_labels else value.to_numpy()
    if hasattr(value, "to_pandas") and not hasattr(value, "schema"):  # a series of polars or Arrow
        return value.to_pandas().array
    return value


def name_of(value: Any, default: Hashable) -> Hashable:
    """Return the name that a series or a one-column table carries, or else `default`."""
    frame = as_frame(value)
    if frame is not None:
        return frame.columns[0] if frame.shape[1] == 1 else default
    name = getattr(value, "name", None)
    return default if name is None or name == "" else name


def to_float64(name: str, value: Any, positions: np.ndarray | None = None) -> np.ndarray:
    """Return a new float64 array, with NaN for every kind of missing value. Raise for text.

    If the rows were selected from a larger table, `positions` gives their places in it, so that an
    error points at the right row.
    """
    if np.ma.isMaskedArray(value):
        value = np.ma.filled(value.astype(object), np.nan)
    try:
        array = value.to_numpy() if isinstance(value, pd.Series) else np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be numbers in rows of equal length.") from None
    if array.dtype.kind in "biuf" or jax.dtypes.issubdtype(array.dtype, np.floating):
        return array.astype(float)
    if array.dtype.kind in "US":
        array = np.asarray(value, dtype=object)
    if array.dtype.kind != "O":
        raise InputError(f"{name} must be real numbers, got values of type {array.dtype}.")
    is_missing = np.asarray(pd.isna(array))
    for index, item in np.ndenumerate(array):
        is_real = isinstance(item, Number | np.bool_) and not isinstance(item, complex)
        if not is_real and not is_missing[index]:
            row_positions = range(array.size) if positions is None else positions
            place = f" at position {row_positions[index[0]]}" if index else ""
            raise InputError(f"{name} must be numbers, got {short_repr(item)}{place}.")
    return np.where(is_missing, np.nan, array).astype(float)


def as_vector(name: str, value: Any) -> np.ndarray:
    """Return one series, or a table of one column, as float64 of shape (n,). Else raise."""
    array = to_float64(name, value)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"{name} must be one series, of shape (n,), got shape {array.shape}.")
    return array


def as_rows(name: str, value: Any) -> np.ndarray:
    """Convert a forecast to float64, with a row for each of the n outcomes that it forecasts.

    The shape is (n, k) if each row has k numbers, such as quantiles, and (n,) if it has one. If a
    number in a row is NaN or infinite, the whole row is made so. An error calls the value `name`.
    """
    array = to_float64(name, value)
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise InputError(f"{name} must have a row for each case, got shape {array.shape}.")
    if array.ndim == 1 or array.shape[1] == 1:
        return array.ravel()
    is_incomplete = ~np.isfinite(array).all(axis=1)
    # The maximum is NaN if the row has a NaN, and otherwise it is infinite.
    array[is_incomplete] = np.abs(array[is_incomplete]).max(axis=1, keepdims=True)
    return array


def split_vectors(name: str, value: Any) -> dict[Hashable, Any]:
    """Split a user's input into a dict of forecasts, each with several numbers for an outcome.

    Those numbers may be quantiles or ensemble members, for example. A dict holds several forecasts,
    and so does an array of shape (outcomes, forecasts, numbers), whose forecasts are named 0, 1 and
    so on. Anything else, such as a table, is one forecast. An error calls the value `name`.
    """
    if isinstance(value, Mapping) and value:
        return dict(value)
    if as_frame(value) is None:
        array = to_float64(name, as_series(value))
        if array.ndim == 3:
            return dict(enumerate(array.swapaxes(0, 1)))
    return {name_of(value, 0): value}


def as_labels(name: str, value: Any) -> pd.Series:
    """Return one label of any type for each row, as a Series indexed from 0. Raise for a table."""
    shape = value.shape if hasattr(value, "shape") else np.array(value, object).shape
    if len(shape) != 1:
        raise InputError(f"{name} must hold one label per row, got shape {shape}.")
    return pd.Series(value).reset_index(drop=True)


def split_columns(name: str, value: Any) -> dict[Hashable, Any]:
    """Split a user's input into a dict of forecasts, each with one number for an outcome.

    A dict, a table or a matrix holds a forecast in each entry or column, and anything else is one
    forecast. Those without names of their own are named 0, 1 and so on. An error calls the value
    `name`.
    """
    columns = _list_columns(name, value)
    if not columns:
        raise InputError(f"{name} has no columns.")
    return columns


def _list_columns(name: str, value: Any) -> dict[Hashable, Any]:
    """Return the columns of any container by name. They keep their row labels, if they had any."""
    if isinstance(value, Mapping):  # an xarray Dataset is one too
        return dict(value)
    if hasattr(value, "coords") and value.ndim == 2:  # an xarray DataArray
        labels = value.get_index(value.dims[1])
        require_distinct_columns(name, labels)
        return {label: value[:, position] for position, label in enumerate(labels)}
    frame = as_frame(value)
    if frame is not None:
        require_distinct_columns(name, frame.columns)
        if isinstance(value, pd.DataFrame):
            return dict(frame.items())
        return {label: column.array for label, column in frame.items()}  # it had no index
    if not hasattr(value, "name"):  # whatever has a name is one series
        array = to_float64(name, as_series(value))
        if array.ndim == 2:
            return dict(enumerate(array.T))
    return {name_of(value, 0): value}


def require_distinct_columns(name: str, columns: pd.Index) -> None:
    """Raise if two of a table's column names are the same."""
    if columns.has_duplicates:
        repeated = columns[columns.duplicated()][0]
        raise InputError(f'{name} has more than one column named "{repeated}".')


def align_by_index(values: dict[str, Any]) -> tuple[dict[str, Any], pd.Index | None]:
    """Return some named series with their rows matched by index label, and the index they share.

    If the indexes differ, each series is put on their union, with NaN for a label that it lacks. If
    no series has an index, the values come back in their own order, and the index is None.
    """
    values = {name: as_series(value) for name, value in values.items()}
    indexes = {
        name: value.index
        for name, value in values.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    }
    if not indexes:
        return values, None
    (first_name, first_index), *others = indexes.items()
    differing_name = next((name for name, index in others if not index.equals(first_index)), None)
    if differing_name is None:
        return values, first_index

    problem = f"{first_name} and {differing_name} have different indexes"
    if len(indexes) < len(values):
        unindexed_name = next(name for name in values if name not in indexes)
        raise InputError(
            f"{problem}, and {unindexed_name} has none, so its rows cannot be matched. "
            "Give every series an index, or none."
        )
    for name, index in indexes.items():
        if index.has_duplicates:
            repeated = index[index.duplicated()].tolist()[0]
            raise InputError(
                f"{problem}, and {name} repeats the label {repeated!r}, so rows cannot be matched. "
                "Align them first."
            )
        if not first_index.isin(index).any():
            raise InputError(f"{first_name} and {name} have no index label in common.")
    union = first_index.append([index for _, index in others]).unique()
    # Labels that have no order of their own keep that of the first series.
    levels = union.levels if isinstance(union, pd.MultiIndex) else [union]
    if all(map(sorts_as_time, levels)):
        union = union.sort_values()
    return {name: value.reindex(union) for name, value in values.items()}, union


def sorts_as_time(labels: pd.Index) -> bool:
    """Return whether sorting these labels can be trusted to put them in time order.

    Numbers and dates can be. Text can if all labels have their digits in the same places, and
    either hold just one number or start with a year.

    >>> sorts_as_time(pd.Index(["t09", "t10"])), sorts_as_time(pd.Index(["t9", "t10"]))
    (True, False)
    >>> sorts_as_time(pd.Index(["2020-12", "2021-01"])), sorts_as_time(pd.Index(["12/20", "01/21"]))
    (True, False)
    """
    if labels.inferred_type != "string":
        return labels.inferred_type not in ("mixed", "mixed-integer")
    patterns = labels.str.replace(r"\d", "0", regex=True).unique()
    return len(patterns) == 1 and bool(re.fullmatch(r"[^0]*(0+[^0]*|0{4}.*)", patterns[0]))


def round_float_labels(labels: pd.Series) -> pd.Series:
    """Round float labels, so that 0.3, 0.1 + 0.2 and float32's 0.3 become one label.

    Those between −1 and 1, such as quantile levels, keep 7 significant digits. Others keep 15.
    """
    if labels.dtype.kind != "f":
        return labels
    distinct = labels.dropna().unique()
    rounded = {x: float(f"{x:.7g}") if abs(x) < 1 else float(f"{x:.15g}") for x in distinct}
    return labels.map(rounded).astype(float)
