"""Actors, mailboxes, supervision and time. Nothing here knows about EEG or robots."""

from .errors import InputError, LinkError

__all__ = ["InputError", "LinkError"]
