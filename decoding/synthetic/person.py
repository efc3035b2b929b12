"""A synthetic person, who intends things and follows cues. Figures from it are synthetic."""

from collections.abc import Mapping
from weakref import WeakSet

import numpy as np

from ...runtime.clock import Clock
from .brain import Brain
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
