"""What the person is told to do."""

from ...decoding.stimulus import Instructions

INSTRUCTIONS = Instructions("Look at the {} Hz flicker", "Rest: look away from the flickers")
