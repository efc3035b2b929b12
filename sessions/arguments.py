"""The forms in which a script may pass a session or a model."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ..decoding.model import Model, load_model
from ..runtime.errors import InputError
from .config import Session, load_session

SessionLike = Session | str | Path | Mapping[str, Any]
ModelLike = Model | str | Path | None


def as_session(given: SessionLike, outside: bool = False) -> Session:
    if isinstance(given, Session):
        return given
    if not isinstance(given, str | PathLike | Mapping):
        raise InputError(
            f"The session comes first: a path, a preset's name or a dict, not {_kind(given)}."
        )
    return load_session(given, outside=outside)


def as_model(given: ModelLike) -> Model | None:
    if given is None or isinstance(given, Model):
        return given
    if isinstance(given, str | PathLike):
        return load_model(Path(given))
    hint = "For a classifier of your own, train(..., classifier=...) makes one."
    if hasattr(given, "model_"):
        hint = "Pass its model_."
    raise InputError(f"The model must be a Model or its file, not {_kind(given)}. {hint}")


def _kind(given: object) -> str:
    return f"an object of type {type(given).__name__}"
