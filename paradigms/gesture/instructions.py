"""What the person is told to do."""

from ...decoding.stimulus import Instructions

INSTRUCTIONS = Instructions("{}: once, now", alternative="ssvep")
