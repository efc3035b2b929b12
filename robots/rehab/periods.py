"""The therapy's periods of rest and movement, and its score."""

import math

REST, MOVE = "rest", "move"


class Periods:
    """A move period counts as a repetition once the gate is armed in it.

    It is a hit if movement starts, and a miss if it runs out first. One that a stop or a fault
    cuts short before any movement is taken off the count: the patient had no fair chance.
    """

    def __init__(self, scored: bool) -> None:
        self.label: str | None = None
        self.until = -math.inf
        self.moved = False  # in this period
        self.repetitions = self.hits = self._misses = 0
        self._scored = scored
        self._counted = False

    def begin(self, now: float, label: str, seconds: float) -> None:
        self._misses = self.misses(math.inf)
        self.label, self.until = label, now + seconds
        self.moved = self._counted = False

    def is_move(self, now: float) -> bool:
        return self.label == MOVE and now < self.until

    def armed(self, now: float) -> None:
        if self.is_move(now) and not self._counted:
            self._counted = True
            self.repetitions += 1

    def started(self, now: float) -> None:
        self.armed(now)
        if self._counted and not self.moved:
            self.moved = True
            self.hits += self._scored

    def cut_short(self, now: float) -> None:
        if self.is_move(now):
            self.repetitions -= self._counted and not self.moved
            self.until, self._counted = now, False

    def misses(self, now: float) -> int:
        ran_out = self._counted and not self.moved and now >= self.until
        return self._misses + (self._scored and ran_out)
