"""Cues with a pair of eyes that make the gesture."""

from pathlib import Path

from ...decoding.stimulus import Stimulus

STIMULUS = Stimulus(view=Path(__file__).with_name("page"))
