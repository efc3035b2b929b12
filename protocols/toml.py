"""The TOML files that people write: sessions and fault plans."""

import logging
import tomllib
from pathlib import Path
from typing import Any

from ..runtime.errors import InputError
from .text import LEGACY, printable, read_text_and_encoding

MAX_BYTES = 1_000_000


def read_toml(path: Path, version: int) -> dict[str, Any]:
    """The document without its `version`, which may be absent but must not be a later one."""
    return read_versioned(path, version)[0]


def read_versioned(path: Path, newest: int) -> tuple[dict[str, Any], int]:
    """The document and its version, which is 1 where it names none."""
    source, encoding = read_text_and_encoding(path, MAX_BYTES)
    try:
        document = _parse(source)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes; "
            "put a Windows path in single ones."
        ) from None
    version = 1
    for key in [key for key in document if key.lower() == "version"]:
        version = check_version(document.pop(key), newest, str(path))
    if encoding == LEGACY and (doubtful := _first_accented(document)):
        text = f"{path} is not Unicode, so it was read as Windows-1252. If {doubtful!r} is wrong, "
        logging.getLogger("neurohelm").warning(printable(f"{text}save the file as UTF-8."))
    return document, version


def check_version(given: object, newest: int, where: str) -> int:
    for version in range(1, newest + 1):
        if given in (version, str(version)):
            return version
    raise InputError(
        f"{where}: version is {given!r:.40}, but this release reads up to version {newest}. "
        "Upgrade neurohelm."
    )


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # text pasted from a web page has no-break spaces
        return tomllib.loads(text.replace("\xa0", " "))


def _first_accented(value: object) -> str | None:
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        return next(filter(None, map(_first_accented, value)), None)
    return value if isinstance(value, str) and not value.isascii() else None
