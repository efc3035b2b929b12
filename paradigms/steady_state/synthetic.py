"""The synthetic person's response to a flicker or a tone."""

from ...decoding.stimulus import Stimulus
from ...decoding.synthetic.brain import Response
from ...decoding.synthetic.habit import Habit


def habit(stimulus: Stimulus, label: str) -> Habit:
    for target in stimulus.targets:
        if target.label == label:
            response = Response(tone_hz=target.tone_hz or 0)
            if hz := target.flicker_hz:
                # As in people: attention lowers alpha, and slower flickers evoke more.
                gain = min(max(30 / hz, 1.0), 2.5)
                response = response._replace(flicker_hz=hz, flicker=gain, alpha=0.6)
            return Habit(response)
    return Habit()
