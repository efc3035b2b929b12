"""Recordings in the formats that users bring."""

from .opening import open_recording

__all__ = ["open_recording"]
