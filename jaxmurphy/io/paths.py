"""Find the files that the user's paths stand for, and read their bytes within the size limit."""

import glob
import os
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from jaxmurphy._utils.filesystem import make_read_error
from jaxmurphy._utils.formatting import natural_key
from jaxmurphy._utils.memory import BASE_BYTES, require_memory
from jaxmurphy.errors import InputError

_TABLE_SUFFIX = re.compile(
    r"\.(csv|tsv|tab|txt|dat|xls[xmb]?|ods|parquet|pq|feather|arrow|dta|nc|nc4|zip)"
    r"(\.(gz|bz2|xz|zst|zip))?$",
    re.IGNORECASE,
)
# How the names of hidden files, lock files and documents start.
_NOT_DATA = re.compile(r"[._]|~\$|(readme|licen[cs]e|metadata|requirements)\b", re.IGNORECASE)

# The most bytes that a file may hold, or unpack to.
LARGEST = 2**32

# Reading takes at least this many bytes of memory for each byte of the unpacked file.
OVERHEAD = 2.5

PARQUET_SIGNATURE = b"PAR1"

# How Spark, Dask, R, pyarrow and polars name the parts of one table.
_PART_NAME = re.compile(r"(part|chunk)[-_.]?\d+\b.*|[0-9a-f]{32}(-\d+)?\..*|0{4}\d+\b.*")


def find_files(given: Iterable[str], outcome_file: str | None = None) -> list[Path]:
    """Return the files that these paths, folders and glob patterns stand for, each once.

    The `outcome_file` is passed over if a folder or a pattern finds it, but not if it is given by
    its own path.

    That file holds the observed values, so it must not be read as one of the forecasts.
    """
    files_by_real_path: dict[str, Path] = {}
    for argument in given:
        files = _expand_argument(argument)
        if outcome_file is not None and files != [Path(argument)]:
            files = [x for x in files if os.path.realpath(x) != os.path.realpath(outcome_file)]
        if not files:
            raise InputError(f'"{argument}" holds no table of forecasts, such as a .csv file.')
        for file in files:
            files_by_real_path.setdefault(os.path.realpath(file), file)
    return list(files_by_real_path.values())


def _expand_argument(argument: str) -> list[Path]:
    """Return the files that one path, folder or pattern stands for. A real name is no pattern."""
    if os.path.exists(argument) or not re.search(r"[*?[]", argument):
        return _list_table_files(Path(argument))
    matches = glob.glob(os.path.expanduser(argument), recursive=True)
    if not matches:
        raise InputError(f'no file matches "{argument}".')
    files = []
    for path in sorted(map(Path, matches), key=natural_key):
        files += _list_table_files(path)
    return files


def _list_table_files(path: Path) -> list[Path]:
    """Return the files named like tables in a folder and its subfolders, in natural order.

    A path that is no folder is returned as it is. So is a folder that holds one Parquet dataset.
    """
    if not path.is_dir() or is_parquet_dataset(path):
        return [path]
    try:
        entries = [entry for entry in path.iterdir() if not _NOT_DATA.match(entry.name)]
    except OSError as error:
        raise InputError(f"cannot read the folder {path}: {error.strerror}.") from None
    files = []
    for entry in sorted(entries, key=natural_key):
        if _TABLE_SUFFIX.search(entry.name) or (entry.is_dir() and not entry.is_symlink()):
            files += _list_table_files(entry)
    return files


def model_names(files: list[Path]) -> list[str]:
    """Return the name of the model in each file: the file's own name, or else its folder's.

    The folders name the models if file names repeat, or if every folder holds several files.
    Folders that are named only by numbers or dates never do.

    >>> model_names([Path("runs/ets.csv"), Path("runs/arima.csv")])
    ['ets', 'arima']
    >>> model_names([Path("ets/forecasts.csv"), Path("arima/forecasts.csv")])
    ['ets', 'arima']
    """
    stems = [_TABLE_SUFFIX.sub("", file.name) for file in files]
    folders = [Path(os.path.abspath(file)).parent.name for file in files]
    if len(set(folders)) <= 1 or all(re.fullmatch(r"[\d\W_]+", name) for name in folders):
        return stems
    every_folder_has_several = min(Counter(folders).values()) > 1
    stems_repeat = len(set(stems)) < len(stems)
    return folders if every_folder_has_several or stems_repeat else stems


def read_bytes(path: Path, name: str) -> bytes:
    """Return the bytes of a file, a pipe, or standard input for "-". Raise if there are too many.

    An error about the size calls the file by `name`.
    """
    try:
        if str(path) == "-":
            return _read_stream(sys.stdin.buffer, name)
        require_size(path.stat().st_size, name)
        with path.open("rb") as file:
            return file.read() if path.is_file() else _read_stream(file, name)
    except OSError as error:
        raise make_read_error(path, error) from None


def _read_stream(stream: BinaryIO, name: str) -> bytes:
    """Read a stream of unknown length to its end, but raise once it passes the size limit."""
    chunks = []
    size = 0
    while chunk := stream.read(2**20):
        size += len(chunk)
        require_size(size, name)
        chunks.append(chunk)
    return b"".join(chunks)


def require_size(size: float, name: str, advice: str = "") -> None:
    """Raise if a file of `size` unpacked bytes is over the limit, or too large for the memory.

    The error calls the file by `name`, and ends with `advice`, which must start with a space.
    """
    if size > LARGEST:
        limit = f"the limit is {LARGEST / 2**30:g} GiB, unpacked"
        raise InputError(f"{name} is too large: {limit}.{advice}")
    require_memory(
        BASE_BYTES + OVERHEAD * size,
        f"reading {name}",
        advice=lambda share: f"At most {share * size / 1e6:,.0f} MB would fit, unpacked.{advice}",
    )


def is_parquet_dataset(path: Path) -> bool:
    """Return whether this is a folder that holds one Parquet table, split over files.

    Each Parquet file must lie in a key=value subfolder, or have a name such as "part-0.parquet". A
    folder of "ets.parquet" and "arima.parquet" holds separate tables.
    """
    if str(path) == "-" or not path.is_dir():
        return False
    parts = list_dataset_parts(path)
    return bool(parts) and all(x.parent != path or _PART_NAME.fullmatch(x.name) for x in parts)


def list_dataset_parts(folder: Path) -> list[Path]:
    """Return the Parquet files in a folder and its key=value subfolders, in natural order."""
    parts = []
    try:
        for entry in sorted(folder.iterdir(), key=natural_key):
            if entry.is_dir():
                if "=" in entry.name[1:]:
                    parts += list_dataset_parts(entry)
            elif entry.is_file() and not entry.name.startswith((".", "_")) and _is_parquet(entry):
                parts.append(entry)
    except OSError as error:
        raise make_read_error(Path(error.filename or folder), error) from None
    return parts


def _is_parquet(path: Path) -> bool:
    """Return whether a file is Parquet, by its suffix or else by its first bytes.

    The suffix is enough, so that an empty or damaged part gives an error and is not passed over.
    """
    if path.suffix == ".parquet":
        return True
    with path.open("rb") as file:
        return file.read(4) == PARQUET_SIGNATURE
