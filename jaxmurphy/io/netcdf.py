"""Read a NetCDF file through xarray, with a column for each variable and each coordinate."""

import math
import re
from importlib import import_module
from typing import Any

import pyarrow as pa

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.errors import InputError
from jaxmurphy.io.paths import require_size
from jaxmurphy.messages import file_messages

NETCDF_SIGNATURE = re.compile(rb"CDF[\x01\x02\x05]|\x89HDF\r\n")


def read_netcdf(content: bytes, file_name: str, notes: list[Diagnostic]) -> pa.Table:
    """Return a row for each point of the file's grid. The coordinates become a pandas index."""
    try:
        xarray = import_module("xarray")
        import_module("netCDF4")
    except ImportError:
        raise InputError(
            f"{file_name} is a NetCDF or HDF5 file, which needs the extra netcdf. In a clone of "
            'jaxmurphy, run pip install ".[netcdf]".'
        ) from None
    try:
        with xarray.open_dataset(content, engine="netcdf4", decode_timedelta=True) as dataset:
            dataset = _drop_bounds_and_projections(dataset, notes)
            if not dataset.data_vars or not dataset.sizes:
                raise ValueError("it has no variables at its top level")
            row_count = math.prod(dataset.sizes.values())
            require_size(8 * row_count * len(dataset.variables), file_name)
            frame = dataset.to_dataframe()
            other_coordinates = [name for name in dataset.coords if name not in dataset.dims]
            if other_coordinates:
                frame = frame.set_index(other_coordinates, append=True)
            return pa.Table.from_pandas(frame)
    except InputError:  # it is a ValueError too, but must keep its own message
        raise
    except (OSError, ValueError, RuntimeError, pa.ArrowException) as error:
        raise InputError(
            f"{file_name} is a NetCDF or HDF5 file that xarray cannot read: {error}. If pandas "
            "wrote it, use pandas.read_hdf."
        ) from None


def _drop_bounds_and_projections(dataset: Any, notes: list[Diagnostic]) -> Any:
    """Return an xarray Dataset without the variables that give cell bounds or a map projection.

    Those are no forecasts, and their dimensions would multiply the rows. `notes` names them.
    """
    referenced = set()
    for variable in dataset.variables.values():
        referenced.update([variable.attrs.get("bounds"), variable.attrs.get("grid_mapping")])
    dropped = sorted(referenced & set(dataset.variables))
    if dropped:
        notes.append(file_messages.netcdf_bounds_left_out(dropped))
    return dataset.drop_vars(dropped)
