"""Effort: how far the decoder's score has risen above the rest just before a cue."""

import math
import statistics
from collections import deque
from collections.abc import Collection

from ...protocols.messages import Decision

BASELINE_S = 3.0
REACTION_S = 1.0  # windows that end sooner after a cue hold almost none of the answer
MEMORY_S = 0.6
REST_WINDOWS = 600  # the rest's spread is that of about its last two minutes
FEWEST_WINDOWS = 3
LEAST_SPREAD = 0.1
START_THRESHOLD, LEAST_THRESHOLD = 1.5, 0.25
FIRST_STEP, LEAST_STEP = 0.5, 0.2
_TINY = 1e-12


def score(decision: Decision, side: str | None, idle: Collection[str]) -> float | None:
    """The log odds of moving against resting, or of one side against the other labels.

    None for a window that was not scored.
    """
    scores = {label: value for label, value in decision.scores.items() if value >= 0}
    moving = {label: value for label, value in scores.items() if label not in idle}
    if side is None:
        wanted, other = sum(moving.values()), sum(scores[x] for x in scores if x in idle)
    else:
        wanted, other = moving.pop(side, 0.0), sum(moving.values())
    odds = math.log(wanted + _TINY) - math.log(other + _TINY)
    return odds if scores and math.isfinite(odds) else None


class EffortMeter:
    """Effort in standard deviations of the score at rest. Times are seconds on any one clock."""

    def __init__(self) -> None:
        self.effort = 0.0
        self._rest: deque[tuple[float, float]] = deque(maxlen=REST_WINDOWS)
        self._baseline, self._spread = 0.0, 1.0
        self._began = self._at = -math.inf

    def rest(self, now: float, score: float) -> None:
        self._rest.append((now, score))

    def begin(self, now: float) -> bool:
        """Fix the baseline for a trial. False where there was no usable rest just before it."""
        recent = [score for at, score in self._rest if at >= now - BASELINE_S]
        if len(recent) < FEWEST_WINDOWS:
            return False
        scores = [score for _, score in self._rest]
        usual = statistics.fmean(scores)
        self._baseline = statistics.fmean(recent)
        spread = math.sqrt(statistics.fmean((score - usual) ** 2 for score in scores))
        self._spread = max(spread, LEAST_SPREAD)
        self.effort, self._began, self._at = 0.0, now, now + REACTION_S
        return True

    def listen(self, now: float, score: float, threshold: float) -> float:
        """A leaky mean from 0. No window counts over twice the threshold, so one is not enough."""
        gain = 1 - math.exp(-min(max(now - self._at, 0.0), MEMORY_S) / MEMORY_S)
        rise = min((score - self._baseline) / self._spread, 2 * threshold)
        self.effort += gain * (rise - self.effort)
        self._at = max(self._at, now)
        return self.effort


class AdaptiveThreshold:
    """Rises after an answered catch trial and falls after a quiet one (Robbins and Monro).

    The two steps cancel where the share of answered catch trials is `catch_rate`.
    """

    def __init__(self, catch_rate: float) -> None:
        self.value = START_THRESHOLD
        self._catch_rate = catch_rate
        self._trials = 0

    def adapt(self, answered: bool) -> None:
        self._trials += 1
        step = max(LEAST_STEP, FIRST_STEP / math.sqrt(self._trials))
        self.value = max(LEAST_THRESHOLD, self.value + step * (answered - self._catch_rate))
