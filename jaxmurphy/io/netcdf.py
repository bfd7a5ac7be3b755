"""NetCDF files, through xarray: a column for each variable and each coordinate."""

import math
import re
from importlib import import_module

import pyarrow as pa

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.errors import InputError
from jaxmurphy.io.paths import require_size
from jaxmurphy.messages import file_messages

NETCDF = re.compile(rb"CDF[\x01\x02\x05]|\x89HDF\r\n")


def read_netcdf(content: bytes, name: str, notes: list[Diagnostic]) -> pa.Table:
    """A row for each point of the grid. Its coordinates are stored as pandas' index."""
    try:
        xarray, _ = import_module("xarray"), import_module("netCDF4")
    except ImportError:
        raise InputError(
            f"{name} is a NetCDF or HDF5 file, which needs the extra netcdf. In a clone of "
            'jaxmurphy, run pip install ".[netcdf]".'
        ) from None
    try:
        with xarray.open_dataset(content, engine="netcdf4", decode_timedelta=True) as data:
            # Bounds of cells and map projections would multiply the rows, and are no forecasts.
            extras = {
                x.attrs.get(key)
                for x in data.variables.values()
                for key in ("bounds", "grid_mapping")
            }
            if dropped := sorted(extras & set(data.variables)):
                notes.append(file_messages.netcdf_bounds_left_out(dropped))
            data = data.drop_vars(dropped)
            if not data.data_vars or not data.sizes:
                raise ValueError("it has no variables at its top level")
            require_size(8 * math.prod(data.sizes.values()) * len(data.variables), name)
            frame = data.to_dataframe()
            others = [x for x in data.coords if x not in data.dims]
            return pa.Table.from_pandas(frame.set_index(others, append=True) if others else frame)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, pa.ArrowException) as error:
        raise InputError(
            f"{name} is a NetCDF or HDF5 file that xarray cannot read: {error}. If pandas wrote "
            "it, use pandas.read_hdf."
        ) from None
