"""The synthetic person's movement: a hand quietens the rhythms of the opposite side."""

from ...decoding.synthetic.brain import Response
from ...decoding.synthetic.habit import Habit


def habit(label: str) -> Habit:
    left, right = (1.0 if label == side else 0.2 for side in ("left", "right"))
    return Habit(Response(left=left, right=right))
