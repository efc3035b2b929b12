"""What the needs board shows and says, from one file in languages/ for each language."""

import tomllib
from functools import cache
from pathlib import Path

_FILES = {path.stem: path for path in Path(__file__).with_name("languages").glob("*.toml")}


@cache
def words(language: str) -> dict[str, dict[str, str]]:
    """The tables for a tag such as "de-AT". A language that is not built in gets English."""
    path = _FILES.get(language.partition("-")[0].lower(), _FILES["en"])
    return {"page": {}, **tomllib.loads(path.read_text(encoding="utf-8"))}


def phrase_names() -> set[str]:
    return {name for code in _FILES for part in ("phrases", "page") for name in words(code)[part]}
