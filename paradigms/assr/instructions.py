"""What the person is told to do."""

from ...decoding.stimulus import Instructions

INSTRUCTIONS = Instructions("Listen to the {} Hz tone", "Rest: ignore the tones")
