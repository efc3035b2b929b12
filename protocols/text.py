"""Text as people save it, and text that is safe to show."""

import codecs
import re
from pathlib import Path

from ..runtime.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
LEGACY = "cp1252"


def encoding_of(raw: bytes) -> str:
    """The encoding of a file that begins with `raw`. What is not Unicode is `LEGACY`."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw)
    except UnicodeDecodeError:
        return LEGACY
    return "utf-8"


def decode(raw: bytes) -> str:
    """The text, with plain line ends and without the padding that some programs leave."""
    text = raw.decode(encoding_of(raw + b"\n"), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x00\x1a")


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path} does not exist. Check the name and the folder.")
    if path.is_dir():
        return InputError(f"{path} is a folder. Name a file in it.")
    return InputError(f"{path} cannot be read: {error.strerror or error}. Check the file.")


def read_text(path: str | Path, max_bytes: int) -> str:
    """A small text file, in Unicode with or without a byte-order mark, or in Windows-1252."""
    return read_text_and_encoding(Path(path), max_bytes)[0]


def read_text_and_encoding(path: Path, max_bytes: int) -> tuple[str, str]:
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from error
    if len(raw) > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes:,} bytes. Is it the right file?")
    if "\x00" in (text := decode(raw)):
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return text, encoding_of(raw + b"\n")


def printable(text: str) -> str:
    """Spell out control characters, so that text from a file cannot steer a terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
