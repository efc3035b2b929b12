"""Actors, mailboxes, supervision and time. Nothing here knows about EEG or robots."""
