"""What a sender's timestamps say about its samples: their age, what was lost, or nothing.

Some senders stamp by the amplifier's clock, some as they happen to send, some by the wall clock.
A step counts as loss only where it stands out from the stream's own jitter, and stays.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...protocols.messages import Floats
from ..timing import CLOCK_TOLERANCE

JUMPED = "the stream's timestamps jump"
STUCK = "the stream's timestamps repeat or run backwards"

_TOLERANCE_S = 0.25
_FOREIGN_CLOCK_S = 30.0
_OVER_JITTER = 20
_MOST_GAPS = 0.1  # a step before more of the samples than this is a wrong rate, not loss
_MOST_DRIFT = 0.001  # between two computers' clocks
_EXACT_S = 2e-5  # no sender that reads a clock is this regular
_CONFIRM_S = 0.06  # how long later stamps have to take a step back


@dataclass(frozen=True, slots=True)
class Stretch:
    """Consecutive samples among those judged."""

    start: int
    stop: int
    lost: int
    age_s: float
    fault: str | None


class Stamps:
    """`created` is when the stream began, by the sender's clock."""

    def __init__(self, rate: float, created: float = math.inf) -> None:
        self.counted = True  # the sender stamps by counting samples, so its stamps drift
        self._rate = rate
        self._created = created
        self._last: float | None = None  # the newest stamp that was judged
        self._held = np.empty(0)  # from a step on, until later stamps explain it
        self._offset = 0.0  # takes a stamp to our clock, beyond what the transport corrects
        self._foreign = False
        self._jitter = np.full(max(2, round(rate)), np.inf)  # of the last second
        self._gaps = np.zeros(len(self._jitter), bool)
        self._stuck = 0

    def local(self, stamp: float) -> float:
        return stamp + self._offset

    def judge(self, stamps: Floats, now: float) -> list[Stretch]:
        """Indices count from the first sample not yet judged. Those after the last one wait."""
        waited, stamps, self._held = len(self._held), np.append(self._held, stamps), np.empty(0)
        newest, count = float(stamps[-1]), len(stamps)
        if not (abs(stamps) < 1e15).all():  # NaN too
            return [Stretch(0, count, 0, 0.0, JUMPED)]
        if self._last is None:
            self._last = float(stamps[0]) - 1 / self._rate
            self._begin(now - newest, newest - self._created)
        errors = np.diff(stamps, prepend=self._last) - 1 / self._rate
        self._stuck = self._stuck + count if newest <= self._last else 0
        if fault := self._disorder(errors, now - self.local(newest)):
            self._last, self._offset = newest, now - newest
            return [Stretch(0, count, 0, 0.0, fault)]
        self._follow(errors, now - newest, (count - waited) / self._rate)
        lost, stop = self._find_losses(stamps, errors, waited)
        self._held = stamps[stop:]
        if not stop:
            return []
        self._last = float(stamps[stop - 1])
        self._jitter = np.append(self._jitter, abs(np.delete(errors[:stop], list(lost))))
        self._jitter = self._jitter[-len(self._gaps) :]
        starts = sorted({0, *lost})
        return [
            Stretch(a, b, lost.get(a, 0), max(0.0, now - self.local(float(stamps[b - 1]))), None)
            for a, b in zip(starts, [*starts[1:], stop], strict=True)
        ]

    def _begin(self, age_s: float, running_s: float) -> None:
        """A count may have drifted since the stream began. Any more is the samples' true age."""
        self._foreign = abs(age_s) > _FOREIGN_CLOCK_S
        drifted = age_s < _TOLERANCE_S / 2 + CLOCK_TOLERANCE * max(0.0, running_s)
        self.counted = self._foreign or drifted
        self._offset = age_s if self.counted else 0.0

    def _follow(self, errors: Floats, behind_s: float, seconds: float) -> None:
        if self.counted and self._jitter[0] == np.inf:  # the first second decides
            seen = np.append(self._jitter[np.isfinite(self._jitter)], abs(errors))[1:]
            if seen.size and np.ptp(seen) > _EXACT_S:
                self.counted, self._offset = False, self._offset * self._foreign
        if self.counted or self._foreign:  # Timing tells a drift from a growing delay
            self._offset = min(behind_s, self._offset + CLOCK_TOLERANCE * seconds)
        else:
            drift_s = _MOST_DRIFT * seconds
            self._offset += max(-drift_s, min(drift_s, behind_s - self._offset))

    def _find_losses(
        self, stamps: Floats, errors: Floats, waited: int
    ) -> tuple[dict[int, int], int]:
        """The samples lost before each index, and how many samples can be passed on."""
        least_s = max(0.5 / self._rate, _OVER_JITTER * self._jitter.max())
        steps = errors > least_s
        self._gaps = np.append(self._gaps, steps[waited:])[-len(self._gaps) :]
        lost: dict[int, int] = {}
        if self._gaps.mean() > _MOST_GAPS:
            return lost, len(stamps)
        pull_s = (len(stamps) - waited) / self._rate
        for at in np.flatnonzero(steps).tolist():
            remaining_s = float(errors[at:].cumsum().min())
            if remaining_s < max(least_s, errors[at] / 2):
                continue  # a late push: later stamps took the step back
            if at == waited and pull_s > _CONFIRM_S and errors[at] < 0.9 * pull_s:
                continue  # less than one long push, and the next is too far off to wait for
            if at >= waited or stamps[-1] - stamps[at] < _CONFIRM_S:
                return lost, at
            lost[at] = round(remaining_s * self._rate)
        return lost, len(stamps)

    def _disorder(self, errors: Floats, age_s: float) -> str | None:
        if self._stuck > _TOLERANCE_S * self._rate:
            return STUCK
        # A step forward is a loss if the time has really passed. Nothing comes from the future.
        ahead = age_s < -_TOLERANCE_S and errors.max() > _TOLERANCE_S
        return JUMPED if ahead or errors.min() < -_TOLERANCE_S else None
