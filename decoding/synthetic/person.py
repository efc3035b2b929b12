"""A synthetic person, who intends things and follows cues. Figures from it are synthetic."""

import re
from collections.abc import Mapping
from weakref import WeakSet

import numpy as np

from ...runtime.clock import Clock
from .brain import GESTURES, Brain, Response
from .habit import Habit


class Person:
    def __init__(self, clock: Clock, seed: int = 0) -> None:
        self.habits: Mapping[str, Habit] = {}
        self.intending: str | None = None
        self._clock = clock
        self._seed = seed
        self._random = np.random.default_rng([seed, 1])
        self._until = 0.0
        self._brains: WeakSet[Brain] = WeakSet()

    def source(self, rate: float, channels: tuple[str, ...]) -> Brain:
        """What a headset with these electrodes measures on this person."""
        brain = Brain(rate, channels, self._seed, lambda: self._habit.response)
        self._brains.add(brain)
        return brain

    def intend(self, label: str | None, seconds: float = float("inf")) -> None:
        """An unknown label, such as "rest", means doing nothing."""
        self.intending, self._until = label, self._clock.now() + seconds
        if gesture := self._habit.gesture:
            self.gesture(gesture)

    def see(self, marker: str) -> None:
        """Blink if the wanted item has just flashed."""
        if marker in self._habit.flashes:
            self.gesture("blink")

    def gesture(self, name: str) -> None:
        delay_s, size = self._random.uniform(0.2, 0.35), self._random.uniform(0.9, 1.15)
        for brain in self._brains:
            brain.gesture(name, delay_s, size)

    @property
    def _habit(self) -> Habit:
        if self.intending is None or self._clock.now() >= self._until:
            return _NOTHING
        return self.habits.get(self.intending, _NOTHING)


_NOTHING = Habit()
_MENTAL_TASKS = (
    Response(alpha=3.0),
    Response(alpha=0.4, beta=3.0),
    Response(alpha=0.5, theta=3.5),
    Response(alpha=2.5, beta=2.5),
)


def habits_for(
    paradigm: str, labels: tuple[str, ...], tones: tuple[float, ...] = (), matrix: bool = False
) -> dict[str, Habit]:
    """The signal that each of a paradigm's labels, idle ones left out, stands for."""
    return {
        label: _habit(paradigm, label, number, len(labels), tones, matrix)
        for number, label in enumerate(labels)
    }


def _habit(
    paradigm: str, label: str, number: int, count: int, tones: tuple[float, ...], matrix: bool
) -> Habit:
    is_frequency = re.fullmatch(r"\d+(\.\d+)?", label)
    if paradigm == "assr" and is_frequency:
        return Habit(Response(tone_hz=float(label)))
    if is_frequency and paradigm in ("ssvep", "hybrid"):
        return Habit(Response(flicker_hz=float(label), tone_hz=tones[number] if tones else 0.0))
    if paradigm == "motor":  # a hand quietens the rhythms of the opposite side
        return Habit(
            Response(left=1.0 if label == "left" else 0.2, right=1.0 if label == "right" else 0.2)
        )
    if paradigm == "gesture":
        return Habit(gesture=label if label in GESTURES else list(GESTURES)[number % len(GESTURES)])
    if paradigm == "selector":
        side = round(count**0.5)
        codes = (number // side + 1, side + number % side + 1) if matrix else (number + 1,)
        return Habit(flashes=frozenset(f"S{code:3d}" for code in codes))
    return Habit(_MENTAL_TASKS[number % len(_MENTAL_TASKS)])
