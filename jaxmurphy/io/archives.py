"""Unpack compressed files and archives in memory, within the size limit."""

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

ZIP_SIGNATURE = b"PK\x03\x04"
_EMPTY_ZIP_SIGNATURE = b"PK\x05\x06"
# What zipfile raises for a damaged archive, or one that needs a password.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)

# The most bytes that are kept before it is known that the whole is within the size limit.
MOST_BYTES_BUFFERED = 2**27
_CHUNK_BYTES = 2**20
_MOST_LAYERS = 3

# Given a compressed file, it returns a file object from which the unpacked bytes can be read.
Decompressor = Callable[[io.BytesIO], Any]

# By a regular expression for the first bytes of each format.
_DECOMPRESSORS: dict[bytes, Decompressor] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda x: pa.CompressedInputStream(x, "zstd"),
}
# A zip archive with one of these members is a workbook.
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# The names of the documents, pictures and scripts that may come with a table.
_NOT_A_TABLE = re.compile(
    r"(read_?me|licen[cs]e|copying|citation|changelog)\b.*"
    r"|.*\.(md|rst|pdf|docx?|html?|json|xml|ya?ml|png|jpe?g|py|r|do|m|ipynb|ini|db)",
    re.IGNORECASE,
)


def unpack(content: bytes, file_name: str, notes: list[Diagnostic]) -> bytes:
    """Return the file that lies inside up to three layers of compression or archiving.

    A file that is not packed is returned as it is. So is a workbook, although it is a zip archive.
    The name of an archive's member goes into `notes`.
    """
    for _ in range(_MOST_LAYERS + 1):
        inner = _unpack_one_layer(content, file_name, notes)
        if inner is None:
            return content
        content = inner
    raise InputError(f"{file_name} holds archives within archives. Unpack it, and give the table.")


def _unpack_one_layer(content: bytes, file_name: str, notes: list[Diagnostic]) -> bytes | None:
    """Return what a compressed file or an archive holds, or None if the content is neither."""
    for signature, decompressor in _DECOMPRESSORS.items():
        if re.match(signature, content):
            return _decompress(content, decompressor, file_name)
    if content.startswith((ZIP_SIGNATURE, _EMPTY_ZIP_SIGNATURE)):
        return _extract_from_zip(content, file_name, notes)
    if content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:257]:
        return _extract_from_tar(content, file_name, notes)
    return None


def _decompress(content: bytes, decompressor: Decompressor, file_name: str) -> bytes:
    """Return the unpacked bytes of a gzip, bzip2, xz or zstd file, or raise if it is damaged."""
    try:
        return _read_within_limit(lambda: decompressor(io.BytesIO(content)), file_name)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
        raise InputError(f"{file_name} is a damaged compressed file: {error}.") from None


def _read_within_limit(open_stream: Callable[[], Any], file_name: str) -> bytes:
    """Return all the bytes of the stream that `open_stream` opens, or raise if there are too many.

    A large stream is read twice: once to measure it, and once to keep it. Refusing it then takes
    little memory.
    """
    size = 0
    chunks = []
    with open_stream() as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            require_size(size, file_name)
            if size <= MOST_BYTES_BUFFERED:
                chunks.append(chunk)
    if size <= MOST_BYTES_BUFFERED:
        return b"".join(chunks)
    chunks.clear()
    with open_stream() as stream:
        return stream.read(size)


def _extract_from_zip(content: bytes, file_name: str, notes: list[Diagnostic]) -> bytes | None:
    """Return the bytes of the one table in a zip archive, or None if the archive is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {x.filename: x for x in archive.infolist() if not x.is_dir()}
            if _WORKBOOK_MEMBERS & set(members):
                _require_unpackable(list(members.values()), file_name)
                return None
            member = members[_choose_table_member(list(members), file_name, notes)]
            _require_unpackable([member], file_name)
            return _read_within_limit(partial(archive.open, member), file_name)
    except InputError:  # it is a ValueError too, but must keep its own message
        raise
    except ZIP_ERRORS as error:
        raise InputError(
            f"{file_name} is not a workbook or a zip archive that can be read: {error}."
        ) from None


def _require_unpackable(members: list[zipfile.ZipInfo], file_name: str) -> None:
    """Raise if these members of a zip archive are too large, encrypted or unusually compressed."""
    advice = "Unpack it, and give the table."
    require_size(sum(member.file_size for member in members), file_name)
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{file_name} needs a password. {advice}")
    # With other methods, zipfile sets no bound on what one read unpacks.
    bounded_methods = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED
    if any(member.compress_type not in bounded_methods for member in members):
        raise InputError(f"{file_name} is zipped by an unusual method. {advice}")


def _extract_from_tar(content: bytes, file_name: str, notes: list[Diagnostic]) -> bytes:
    """Return the bytes of the one table in an uncompressed tar archive."""
    try:
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
            members = {member.name: member for member in archive if member.isfile()}
            member = members[_choose_table_member(list(members), file_name, notes)]
            return _read_within_limit(partial(archive.extractfile, member), file_name)
    except tarfile.TarError as error:
        raise InputError(f"{file_name} is a damaged tar archive: {error}.") from None


def _choose_table_member(members: list[str], file_name: str, notes: list[Diagnostic]) -> str:
    """Return the name of the archive's one table, and note it. Raise if it has none or several.

    Hidden files, lock files, and documents such as a README are passed over.
    """
    visible = [x for x in members if not PurePosixPath(x).name.startswith((".", "~$"))]
    tables = [x for x in visible if not _NOT_A_TABLE.fullmatch(PurePosixPath(x).name)]
    if not tables:
        others = f", only {quoted(visible)}" if visible else ""
        raise InputError(f"{file_name} holds no table{others}.")
    if len(tables) > 1:
        raise InputError(
            f"{file_name} holds several files: {quoted(tables)}. Unpack it, and give those to read."
        )
    notes.append(file_messages.archive_unpacked(tables[0]))
    return tables[0]
