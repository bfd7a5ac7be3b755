"""Names for the types in public signatures."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:  # matplotlib is slow to import
    Axes = Any


class SupportsArray(Protocol):
    """An array of NumPy, JAX or xarray, or a series or table of pandas, polars or Arrow."""

    def __array__(self) -> Any: ...


class SupportsArrow(Protocol):
    """A table or a series of pandas, polars or Arrow."""

    def __arrow_c_stream__(self) -> Any: ...


class SupportsDataFrame(Protocol):
    """An xarray Dataset."""

    def to_dataframe(self) -> Any: ...


# One value for each row, in any container.
Series: TypeAlias = SupportsArray | SupportsArrow | Sequence[Any]
Numbers: TypeAlias = Series | float
Frame: TypeAlias = SupportsArrow | SupportsDataFrame
FilePath: TypeAlias = str | PathLike[str]
Names: TypeAlias = Hashable | Iterable[Hashable]  # one column's name, or several
Key: TypeAlias = int | SupportsArray  # a seed, or a JAX random key

Statistic: TypeAlias = Literal["sup", "area", "combined", "scan"]
BlockLength: TypeAlias = float | Literal["auto"]
NanPolicy: TypeAlias = Literal["raise", "omit"]
Scale: TypeAlias = Literal["naive", "level", "log"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
DecimalMark: TypeAlias = Literal[".", ","]

# Called with the amount of work done, and its total.
Progress: TypeAlias = Callable[[int, int], object]
