"""Cues to rest and to move, with a bar that shows the ERD."""

from pathlib import Path

from ...decoding.erd_meter import ErdMeter
from ...decoding.stimulus import Stimulus


def stimulus(hand: str | None) -> Stimulus:
    view = Path(__file__).with_name("page")
    return Stimulus(view=view, meter=lambda stream, mains: ErdMeter(stream, hand, mains))
