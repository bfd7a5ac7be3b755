"""Results as plain data, their files, and the differences from them that are breaks."""

import json
import math
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

import jaxmurphy as jm

FOLDER = Path(__file__).parent
LONGEST_ARRAY = 12
ROUNDING_OF_ZERO = 1e-12

ATTRIBUTES = {
    jm.DominanceResult: """statistic pvalue threshold competitor n block_length null_distribution
        functional n_omitted""",
    jm.Comparison: """pairs verdicts summary unbeaten statistic pvalue null_distribution forecasts
        groups significance n n_omitted block_length""",
    jm.Evaluation: """ranking best pairs verdicts windows gaps n unit horizon forecasts groups
        significance n_omitted block_length gains profile by_lead by_series scale season""",
    jm.LossProfile: """ratio interval difference difference_interval table everywhere n n_blocks
        benchmark competitor confidence functional""",
    jm.Decomposition: """mean_loss miscalibration discrimination uncertainty recalibrated""",
    jm.FluctuationResult: "statistic path window_length n",
    jm.Cases: "forecasts outcome weights n n_omitted",
    jm.DieboldMarianoResult: "statistic pvalue difference lags n alternative",
    jm.MurphyCurve: "thresholds values left_values area name functional",
    jm.MurphyDifference: """thresholds values lower upper left_values left_lower left_upper ranges
        band confidence benchmark competitor functional n block_length""",
}


def plain(value):
    """What a program may rely on in a result, as data for JSON."""
    for cls, names in ATTRIBUTES.items():
        if isinstance(value, cls):
            return {name: plain(getattr(value, name)) for name in names.split()}
    if isinstance(value, jm.Functional):
        return [type(value).__name__, plain(getattr(value, "level", None))]
    if isinstance(value, pd.DataFrame):
        # NumPy does not promise that its random numbers stay, so simulated figures are not kept.
        kept = {name: x for name, x in value.items() if not str(name).endswith("_by_chance")}
        return {"columns": {name: plain_column(column) for name, column in kept.items()}}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "__array__"):
        return plain_array(np.asarray(value))
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else str(value)
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return value


def plain_column(column):
    if column.name == "verdict":  # its wording may change
        return [type(text).__name__ for text in column]
    if pd.api.types.is_numeric_dtype(column):
        return plain_array(column.to_numpy())
    labels = plain(column.astype(object).where(column.notna(), None).tolist())
    return labels if len(labels) <= LONGEST_ARRAY else runs(labels)


def runs(labels):
    """Each label in turn, with the number of times that it repeats."""
    return [[label, len(list(repeats))] for label, repeats in groupby(labels)]


def plain_array(array):
    if array.size <= LONGEST_ARRAY:
        return plain(array.tolist())
    flat = array.ravel()
    return {
        "shape": list(array.shape),
        "dtype": array.dtype.name,
        "some": plain(flat[np.arange(1, 5) * len(flat) // 5].tolist()),
        "weighted_sum": plain(float(flat @ np.linspace(1, 2, len(flat)))),
    }


def differences(released, current, tolerance, place="result"):
    """Where `current` departs from `released`. It may have more keys and columns."""
    if isinstance(released, dict) and isinstance(current, dict):
        kept = [key for key in current if key in released]
        if place.endswith(".columns") and kept != list(released):
            yield f"{place} were {list(released)}, and are {list(current)}"
        for key, value in released.items():
            if key in current:
                yield from differences(value, current[key], tolerance, f"{place}.{key}")
            else:
                yield f"{place}.{key} is gone"
    elif isinstance(released, list) and isinstance(current, list) and len(released) == len(current):
        for index, pair in enumerate(zip(released, current, strict=True)):
            yield from differences(*pair, tolerance, f"{place}[{index}]")
    elif not same(released, current, tolerance, 0 if "pvalue" in place else ROUNDING_OF_ZERO):
        yield f"{place} was {released!r}, and is {current!r}"


def same(released, current, relative, absolute):
    if type(released) is not type(current):
        return False
    if isinstance(released, float):
        return math.isclose(released, current, rel_tol=relative, abs_tol=absolute)
    return released == current


def load(file_name):
    """For each name in any release's file, its entries by release."""
    entries = {}
    for path in sorted(FOLDER.glob(f"*/{file_name}")):
        for name, entry in json.loads(path.read_text("utf-8")).items():
            entries.setdefault(name, {})[path.parent.name] = entry
    return entries
