"""Session files, and the wiring that runs them. The names below are the public API."""

import importlib
from typing import TYPE_CHECKING, Any

from ..runtime.errors import InputError

if TYPE_CHECKING:
    from ..decoding.model import Model, load_model, save_model
    from ..protocols.messages import Decision
    from .analysis import DataWarning, decode, evaluate, read, train
    from .config import Session, load_session
    from .epoch_classifier import EpochClassifier
    from .launch import run_session
    from .summary import SessionFailed, Summary

__all__ = [
    "DataWarning",
    "Decision",
    "EpochClassifier",
    "InputError",
    "Model",
    "Session",
    "SessionFailed",
    "Summary",
    "decode",
    "evaluate",
    "load_model",
    "load_session",
    "read",
    "run_session",
    "save_model",
    "train",
]

_HOMES = {
    "..decoding.model": ("Model", "load_model", "save_model"),
    "..protocols.messages": ("Decision",),
    ".analysis": ("DataWarning", "decode", "evaluate", "read", "train"),
    ".config": ("Session", "load_session"),
    ".epoch_classifier": ("EpochClassifier",),
    ".launch": ("run_session",),
    ".summary": ("SessionFailed", "Summary"),
}


def __getattr__(name: str) -> Any:
    """Lazily, so that reading a preset's name does not import the whole runtime."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
