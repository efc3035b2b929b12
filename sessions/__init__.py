"""Session files, and the wiring that runs them. The names below are the public API."""

import importlib
from typing import TYPE_CHECKING, Any

from ..runtime.errors import InputError

if TYPE_CHECKING:
    from .config import Session, load_session
    from .launch import run_session
    from .live import Summary

__all__ = ["InputError", "Session", "Summary", "load_session", "run_session"]

_HOMES = {"Session": "config", "load_session": "config", "run_session": "launch", "Summary": "live"}


def __getattr__(name: str) -> Any:
    """Lazily, so that reading a preset's name does not import the whole runtime."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
