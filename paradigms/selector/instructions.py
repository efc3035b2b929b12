"""What the person is told to do."""

from ...decoding.stimulus import Instructions

INSTRUCTIONS = Instructions(
    "Blink whenever {} flashes", "Rest: watch the board, and choose nothing", alternative="ssvep"
)
