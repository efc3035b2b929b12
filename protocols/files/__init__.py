"""Recordings in the formats that users bring."""

from .bids import recordings_in
from .opening import open_recording

__all__ = ["open_recording", "recordings_in"]
