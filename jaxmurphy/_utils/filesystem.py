"""Write and delete files safely, with errors that name the path."""

import difflib
import os
import time
import uuid
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from jaxmurphy._utils.formatting import quoted
from jaxmurphy.errors import InputError


def make_read_error(path: Path, error: OSError) -> InputError:
    """Return the error for a file that cannot be read. If it is absent, suggest similar names."""
    if not isinstance(error, FileNotFoundError):
        return InputError(f"cannot read {path}: {error.strerror}.")
    try:
        neighbours = [entry.name for entry in path.parent.iterdir()]
    except OSError:
        neighbours = []
    similar_names = difflib.get_close_matches(path.name, neighbours)
    hint = f" Did you mean {quoted(similar_names)}?" if similar_names else ""
    return InputError(f'there is no file "{path}".{hint}')


def write_atomically(path: Path, content: bytes, *, replace: bool = True) -> None:
    """Write a file so that readers see all of `content` or none of it, even after a crash.

    The bytes go to a temporary file, which then takes the name. If `replace` is false, a file that
    is already there stays as it is.
    """
    temporary = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if replace:
            _retry_if_denied(lambda: os.replace(temporary, path))
            return
        try:
            os.link(temporary, path)  # unlike renaming, this fails if the name is taken
        except OSError:  # the file exists, or this file system has no links
            if not path.exists():
                temporary.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    finally:
        if temporary.exists():
            temporary.unlink()


def remove_file(path: Path) -> None:
    """Delete a file if it exists, or raise an `InputError` if that is not possible."""
    try:
        _retry_if_denied(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise InputError(f"cannot remove {path}: {error.strerror}.") from None


def _retry_if_denied(change: Callable[[], None]) -> None:
    """Make a change to a file, and try again for about two seconds if permission is denied.

    Windows denies a change for as long as a reader holds the file open.
    """
    for pause in 0.01, 0.03, 0.1, 0.3, 0.5, 1:
        try:
            return change()
        except PermissionError:
            time.sleep(pause)
    return change()


def require_writable(path: Path) -> None:
    """Raise unless a file can be made at `path`. Nothing there is changed."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only.")
    trial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        trial.touch()
        trial.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


def make_folder(path: Path) -> None:
    """Make a folder and any missing parents, and raise unless files can be written in it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}.") from None
    require_writable(path / ".trial")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table as CSV, atomically, so that no cell can run as a formula in a spreadsheet."""

    def escape_formula(cell: object) -> object:
        """Put an apostrophe before text that a spreadsheet would run, such as "=A1"."""
        is_formula = isinstance(cell, str) and cell.lstrip(" ")[:1] in tuple("=+-@\t\r")
        return f"'{cell}" if is_formula else cell

    escaped = table.apply(
        lambda column: column if column.dtype.kind in "biufM" else column.map(escape_formula)
    )
    escaped = escaped.rename(columns=escape_formula)
    write_atomically(path, escaped.to_csv(index=False).encode())
