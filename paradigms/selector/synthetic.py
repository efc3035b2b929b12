"""The synthetic person blinks whenever the wanted item flashes."""

from ...decoding.synthetic.habit import Habit
from .settings import SelectorSettings


def habit(settings: SelectorSettings, label: str) -> Habit:
    if label not in settings.items:
        return Habit()
    (rows,) = settings.lit[:, settings.items.index(label)].nonzero()
    return Habit(flashes=frozenset(f"S{row + 1:3d}" for row in rows), seconds=40.0)
