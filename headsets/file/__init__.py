"""A recording, played as a headset."""
