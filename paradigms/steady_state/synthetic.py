"""The synthetic person's response to a flicker or a tone."""

from ...decoding.stimulus import Stimulus
from ...decoding.synthetic.brain import Response
from ...decoding.synthetic.habit import Habit


def habit(stimulus: Stimulus, label: str) -> Habit:
    for target in stimulus.targets:
        if target.label == label:
            return Habit(Response(flicker_hz=target.flicker_hz or 0, tone_hz=target.tone_hz or 0))
    return Habit()
