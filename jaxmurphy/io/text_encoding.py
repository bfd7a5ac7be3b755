"""Convert a text file to UTF-8, and guess its encoding if the user gave none."""

import codecs
import re

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import option
from jaxmurphy.errors import InputError
from jaxmurphy.messages import file_messages

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def convert_to_utf8(
    content: bytes, file_name: str, encoding: str | None, notes: list[Diagnostic]
) -> bytes:
    """Return a file's text in UTF-8.

    Without an `encoding`, a byte order mark decides. Failing that, text that is all or nearly all
    valid UTF-8 is taken as such, and any other text gets a guess. A repair or a guess adds an
    entry to `notes`.
    """
    encoding = encoding or _read_byte_order_mark(content)
    if encoding is None and not _looks_like_utf16(content):
        if _is_valid_utf8(content):
            return content
        repaired = _replace_invalid_bytes(content)
        if repaired is not None:
            notes.append(file_messages.invalid_bytes_replaced())
            return repaired
    if encoding is None:
        encoding = _guess_encoding(content, file_name)
        notes.append(file_messages.encoding_guessed(encoding))
    try:
        return content.decode(encoding).encode()
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{file_name} cannot be read as {encoding}: {error}.") from None


def _read_byte_order_mark(content: bytes) -> str | None:
    """Return "utf-32" or "utf-16" if the content starts with that encoding's mark, or else None."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return encoding
    return None


def _looks_like_utf16(content: bytes) -> bool:
    """Return whether a zero byte comes early. UTF-16 writes one with each ASCII character."""
    return b"\0" in content[:200]


def _is_valid_utf8(content: bytes) -> bool:
    """Return whether the content decodes as UTF-8. ASCII is recognised without making a copy."""
    if content.isascii():
        return True
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _replace_invalid_bytes(content: bytes) -> bytes | None:
    """Return the content as UTF-8, with the replacement character for each invalid byte.

    Return None if the file is more likely in another encoding. That is when it has fewer than five
    valid non-ASCII characters for each invalid one.
    """
    text = content.decode(errors="replace")
    invalid_count = text.count("\ufffd")
    non_ascii_count = len(text) - len(text.encode("ascii", errors="ignore"))
    valid_count = non_ascii_count - invalid_count
    return text.encode() if valid_count >= 5 * invalid_count else None


def _guess_encoding(content: bytes, file_name: str) -> str:
    """Return the likeliest encoding of text that is not UTF-8, or raise if none fits."""
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    if _looks_like_utf16(content):
        guess = from_bytes(content[:4096], cp_isolation=["utf_16_le", "utf_16_be"]).best()
    else:
        # Only words with a non-ASCII byte are evidence. A table's digits would drown them.
        words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][@-\xff]*", content[: 2**20])[:500])
        has_non_latin_word = re.search(rb"[\x80-\xff]{3}", words)
        if not has_non_latin_word and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", content):
            # A few accents cannot tell code pages apart. Take the commonest, as the file has none
            # of the five bytes that it leaves undefined.
            return "cp1252"
        guess = from_bytes(words).best()
    if guess is None:
        raise InputError(
            f"{file_name} is not a table in a known format, or else needs {option('encoding')}."
        )
    return guess.encoding
