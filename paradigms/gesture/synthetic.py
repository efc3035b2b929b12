"""The synthetic person's blinks and winks."""

from ...decoding.synthetic.brain import GESTURES
from ...decoding.synthetic.habit import Habit


def habit(label: str, number: int) -> Habit:
    gesture = label if label in GESTURES else list(GESTURES)[number % len(GESTURES)]
    return Habit(gesture=gesture, seconds=1.5)
