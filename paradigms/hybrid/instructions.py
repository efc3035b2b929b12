"""What the person is told to do."""

from ...decoding.stimulus import Instructions

INSTRUCTIONS = Instructions(
    "Look at the {} Hz flicker, and listen to its tone",
    "Rest: look away from the flickers, and ignore the tones",
)
