"""Unpacking compressed files and archives in memory, within the size limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import quoted
from jaxmurphy.errors import InputError
from jaxmurphy.io.paths import require_size
from jaxmurphy.messages import file_messages

ZIP = b"PK\x03\x04"
# What zipfile raises for a damaged archive, or one that needs a password.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)

# The most bytes that are kept before it is known that the whole is within the limit.
KEPT = 2**27
_CHUNK = 2**20
_LAYERS = 4

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda x: pa.CompressedInputStream(x, "zstd"),
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_BESIDE_DATA = re.compile(
    r"(read_?me|licen[cs]e|copying|citation|changelog)\b.*"
    r"|.*\.(md|rst|pdf|docx?|html?|json|xml|ya?ml|png|jpe?g|py|r|do|m|ipynb|ini|db)",
    re.IGNORECASE,
)


def unpacked(content: bytes, name: str, notes: list[Diagnostic]) -> bytes:
    """What is inside any layers of compression. A workbook stays as it is."""
    for _ in range(_LAYERS):
        stream = next((x for mark, x in _STREAMS.items() if re.match(mark, content)), None)
        if stream is not None:
            inside = _from_stream(content, stream, name)
        elif content.startswith((ZIP, b"PK\x05\x06")):
            inside = _from_zip(content, name, notes)
        elif content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:257]:
            inside = _from_tar(content, name, notes)
        else:
            inside = content
        if inside is content:
            return content
        content = inside
    raise InputError(f"{name} holds archives within archives. Unpack it, and give the table.")


def _from_stream(content: bytes, stream: Callable[[io.BytesIO], Any], name: str) -> bytes:
    try:
        return _read_within_limit(lambda: stream(io.BytesIO(content)), name)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
        raise InputError(f"{name} is a damaged compressed file: {error}.") from None


def _read_within_limit(start: Callable[[], Any], name: str) -> bytes:
    """A large stream is measured first and read again, so that refusing it takes little memory."""
    size, chunks = 0, []
    with start() as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            require_size(size, name)
            if size <= KEPT:
                chunks.append(chunk)
    if size <= KEPT:
        return b"".join(chunks)
    chunks.clear()
    with start() as stream:
        return stream.read(size)


def _from_zip(content: bytes, name: str, notes: list[Diagnostic]) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = {x.filename: x for x in archive.infolist() if not x.is_dir()}
            if _WORKBOOK_PARTS & set(entries):
                _require_unpackable(list(entries.values()), name)
                return content
            entry = entries[_only_table(list(entries), name, notes)]
            _require_unpackable([entry], name)
            return _read_within_limit(partial(archive.open, entry), name)
    except InputError:
        raise
    except ZIP_ERRORS as error:
        raise InputError(
            f"{name} is not a workbook or a zip archive that can be read: {error}."
        ) from None


def _require_unpackable(entries: list[zipfile.ZipInfo], name: str) -> None:
    require_size(sum(entry.file_size for entry in entries), name)
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{name} needs a password. Unpack it, and give the table.")
    # With other methods, zipfile sets no bound on what one read unpacks.
    if any(x.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for x in entries):
        raise InputError(f"{name} is zipped by an unusual method. Unpack it, and give the table.")


def _from_tar(content: bytes, name: str, notes: list[Diagnostic]) -> bytes:
    try:
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
            entries = {x.name: x for x in archive if x.isfile()}
            entry = entries[_only_table(list(entries), name, notes)]
            return _read_within_limit(partial(archive.extractfile, entry), name)
    except tarfile.TarError as error:
        raise InputError(f"{name} is a damaged tar archive: {error}.") from None


def _only_table(entries: list[str], name: str, notes: list[Diagnostic]) -> str:
    """The one file that is neither a description nor something that an archiver adds."""
    files = [x for x in entries if not PurePosixPath(x).name.startswith((".", "~$"))]
    tables = [x for x in files if not _BESIDE_DATA.fullmatch(PurePosixPath(x).name)]
    if not tables:
        raise InputError(f"{name} holds no table{', only ' + quoted(files) if files else ''}.")
    if len(tables) > 1:
        raise InputError(
            f"{name} holds several files: {quoted(tables)}. Unpack it, and give those to read."
        )
    notes.append(file_messages.archive_unpacked(tables[0]))
    return tables[0]
