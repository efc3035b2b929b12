"""The base of every section of a session file, and its error messages."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ..runtime.errors import InputError, suggest


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True
    )


S = TypeVar("S", bound=Section)


def parse_section(kind: type[S], name: str, values: Mapping[str, Any]) -> S:
    """Validate the table `name`. A validator's ValueError becomes the message."""
    try:
        return kind.model_validate(dict(values))
    except ValidationError as error:
        # A misspelt key also shows as a missing one, so name the misspelling first.
        first = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
    key = ".".join([name, *(str(part) for part in first["loc"][:1])])
    if first["type"] == "extra_forbidden" and len(first["loc"]) == 1:
        raise InputError(f"Unknown key {key}. {suggest(str(first['loc'][0]), kind.model_fields)}")
    if first["type"] == "missing" and len(first["loc"]) == 1:
        raise InputError(f"{key} is missing. Add it under [{name}].")
    cause = first["msg"].removeprefix("Value error, ").rstrip(".")
    given = f" = {first['input']!r:.80}" if first["loc"] else ""
    raise InputError(f"{key}{given}: {cause}.")
