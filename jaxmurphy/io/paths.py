"""From what the user typed to files, their bytes within the size limit, and the names of models."""

import glob
import os
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from jaxmurphy._utils.filesystem import missing_file
from jaxmurphy._utils.formatting import natural_key
from jaxmurphy._utils.memory import BASE, require_memory
from jaxmurphy.errors import InputError

_TABLE = re.compile(
    r"\.(csv|tsv|tab|txt|dat|xls[xmb]?|ods|parquet|pq|feather|arrow|dta|nc|nc4|zip)"
    r"(\.(gz|bz2|xz|zst|zip))?$",
    re.IGNORECASE,
)
_NOT_DATA = re.compile(r"[._]|~\$|(readme|licen[cs]e|metadata|requirements)\b", re.IGNORECASE)

# The most bytes that a file may hold, or unpack to.
LARGEST = 2**32

# Reading takes at least this many bytes for each of those.
OVERHEAD = 2.5

PARQUET = b"PAR1"

# How Spark, Dask, R, pyarrow and polars name the parts of one table.
_PART = re.compile(r"(part|chunk)[-_.]?\d+\b.*|[0-9a-f]{32}(-\d+)?\..*|0{4}\d+\b.*")


def find_files(given: Iterable[str], outcome_file: str | None = None) -> list[Path]:
    """The files that these paths, folders and patterns stand for, each once.

    The file of outcomes is passed over, unless it is named itself.
    """
    found: dict[str, Path] = {}
    for text in given:
        files = _expanded(text)
        if outcome_file is not None and files != [Path(text)]:
            files = [x for x in files if os.path.realpath(x) != os.path.realpath(outcome_file)]
        if not files:
            raise InputError(f'"{text}" holds no table of forecasts, such as a .csv file.')
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def _expanded(text: str) -> list[Path]:
    if os.path.exists(text) or not re.search(r"[*?[]", text):
        return _within(Path(text))
    if not (matches := glob.glob(os.path.expanduser(text), recursive=True)):
        raise InputError(f'no file matches "{text}".')
    return [file for path in sorted(map(Path, matches), key=natural_key) for file in _within(path)]


def _within(path: Path) -> list[Path]:
    if not path.is_dir() or is_dataset(path):
        return [path]
    try:
        entries = sorted(
            (x for x in path.iterdir() if not _NOT_DATA.match(x.name)), key=natural_key
        )
    except OSError as error:
        raise InputError(f"cannot read the folder {path}: {error.strerror}.") from None
    wanted = (x for x in entries if _TABLE.search(x.name) or (x.is_dir() and not x.is_symlink()))
    return [file for entry in wanted for file in _within(entry)]


def model_names(files: list[Path]) -> list[str]:
    """Each file's own name; or its folder's, if it is the folders that tell the models apart."""
    stems = [_TABLE.sub("", file.name) for file in files]
    folders = [Path(os.path.abspath(file)).parent.name for file in files]
    if len(set(folders)) > 1 and not all(re.fullmatch(r"[\d\W_]+", name) for name in folders):
        several = min(Counter(folders).values()) > 1
        if several or len(set(stems)) < len(stems):
            return folders
    return stems


def read_bytes(path: Path, name: str) -> bytes:
    try:
        if str(path) == "-":
            return _to_its_end(sys.stdin.buffer, name)
        require_size(path.stat().st_size, name)
        with path.open("rb") as file:
            return file.read() if path.is_file() else _to_its_end(file, name)
    except OSError as error:
        raise missing_file(path, error) from None


def _to_its_end(stream: BinaryIO, name: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**20):
        require_size(size := size + len(chunk), name)
        chunks.append(chunk)
    return b"".join(chunks)


def require_size(size: float, name: str, advice: str = "") -> None:
    if size > LARGEST:
        limit = f"the limit is {LARGEST / 2**30:g} GiB, unpacked"
        raise InputError(f"{name} is too large: {limit}.{advice}")
    require_memory(
        BASE + OVERHEAD * size,
        f"reading {name}",
        advice=lambda share: f"At most {share * size / 1e6:,.0f} MB would fit, unpacked.{advice}",
    )


def is_dataset(path: Path) -> bool:
    """Whether this is a folder that holds one Parquet table in parts."""
    if str(path) == "-" or not path.is_dir():
        return False
    parts = dataset_parts(path)
    return bool(parts) and all(x.parent != path or _PART.fullmatch(x.name) for x in parts)


def dataset_parts(folder: Path) -> list[Path]:
    """The Parquet files in a folder and its key=value folders, with numbers in their order."""
    parts = []
    try:
        for entry in sorted(folder.iterdir(), key=natural_key):
            if entry.is_dir():
                parts += dataset_parts(entry) if "=" in entry.name[1:] else []
            elif entry.is_file() and not entry.name.startswith((".", "_")) and _is_parquet(entry):
                parts.append(entry)
    except OSError as error:
        raise missing_file(Path(error.filename or folder), error) from None
    return parts


def _is_parquet(path: Path) -> bool:
    """A part that is empty or damaged counts by its name, and so cannot go missing unnoticed."""
    if path.suffix == ".parquet":
        return True
    with path.open("rb") as file:
        return file.read(4) == PARQUET
