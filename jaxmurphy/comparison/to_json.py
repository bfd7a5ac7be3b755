"""A result as plain values, for JSON."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy import __version__
from jaxmurphy.cases.read_options import SINGLE_COLUMNS
from jaxmurphy.io.table import find_same_names


def to_document(result: Any, attributes: Iterable[str]) -> dict[str, Any]:
    """Return the named attributes of a result as plain values, followed by how it was made."""
    fields = {
        name: getattr(result, name)
        for name in [*attributes, "schema", "n_omitted", "notes", "warnings", "diagnostics"]
    }
    return plain(fields | {"settings": _settings(result), "command": None, "version": __version__})


def _settings(result: Any) -> dict[str, Any]:
    """Return a result's options, under the command line's names."""
    options, method, functional = result.cases.options, result.method, result.parts[0].functional
    level = functional.level
    if options.level_column:
        level = find_same_names(result.groups, options.level_column)[0]
    elif len({group.functional for group in result.parts}) > 1:
        level = None
    return {
        "file": options.files[0] if options.files else None,
        "files": options.files,
        **{
            name: getattr(options, name)
            for name in [*SINGLE_COLUMNS, "series", "on", "where", "ignore"]
        },
        "drop_missing": options.nan_policy == "omit",
        "outcome_file": options.outcome_file,
        "history": options.history_file,
        "outcome_where": options.outcome_where,
        **{f"outcome_{name}": x for name, x in asdict(options.outcome_file_options).items()},
        **asdict(options.file_options),
        "functional": type(functional).__name__.lower(),
        "level": level,
        "levels": getattr(functional, "levels", None),
        "level_column": options.level,
        **{x: getattr(functional, x, None) for x in ("labels", "ordered", "fair")},
        "odds": options.odds,
        "cap": getattr(functional, "cap", None),
        "forecasts": result.forecasts,
        "groups": result.groups,
        **method.settings(),
        "block_length": result.block_length,
    }


def plain(value: Any) -> Any:
    """Convert a value to the types that JSON holds, with each table as a list of rows.

    A number that is not finite becomes None, and a date becomes text.
    """
    if isinstance(value, pd.DataFrame):
        columns = [_plain_column(value.iloc[:, i]) for i in range(value.shape[1])]
        names = list(map(str, value.columns))
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)


def _plain_column(column: pd.Series) -> list[Any]:
    """Convert a column as `plain` would, but quickly if it holds only finite numbers."""
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
    return column.tolist() if is_plain and np.isfinite(column).all() else plain(column.tolist())
