"""What the person is told to do."""

from ...decoding.stimulus import Instructions

INSTRUCTIONS = Instructions("{}: keep doing it, or imagining it")
