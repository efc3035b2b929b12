"""What a sender's timestamps say about its samples: their age, what was lost, or nothing.

Some senders stamp by the amplifier's clock, some as they happen to send, some by the wall clock.
A step counts as loss only where it stands out from the stream's own jitter.
"""

from dataclasses import dataclass

import numpy as np

from ...protocols.messages import Floats

JUMPED = "the stream's timestamps jump"
STUCK = "the stream's timestamps repeat or run backwards"

_TOLERANCE_S = 0.25
_FOREIGN_CLOCK_S = 30.0
_OVER_JITTER = 20
_MOST_GAPS = 0.1  # a step before more of the samples than this is a wrong rate, not loss
_MOST_DRIFT = 0.001  # of a sender that stamps by counting samples, not by its clock


@dataclass(frozen=True, slots=True)
class Stretch:
    """Consecutive samples among those judged."""

    start: int
    stop: int
    lost: int
    age_s: float
    fault: str | None


class Stamps:
    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._last: float | None = None
        self._offset = 0.0  # takes a stamp to our clock, beyond what the transport corrects
        self._jitter = np.full(max(2, round(rate)), np.inf)  # of the last second
        self._gaps = np.zeros(len(self._jitter), bool)
        self._stuck = 0

    def local(self, stamp: float) -> float:
        return stamp + self._offset

    def judge(self, stamps: Floats, now: float) -> list[Stretch]:
        newest, count = float(stamps[-1]), len(stamps)
        if not np.isfinite(stamps).all():
            return [Stretch(0, count, 0, 0.0, JUMPED)]
        if self._last is None:
            self._last = float(stamps[0]) - 1 / self._rate
            self._offset = now - newest if abs(now - newest) > _FOREIGN_CLOCK_S else 0.0
        errors = np.diff(stamps, prepend=self._last) - 1 / self._rate
        self._stuck = self._stuck + count if newest <= self._last else 0
        self._last = newest
        if fault := self._disorder(errors, now - self.local(newest)):
            self._offset = now - newest
            return [Stretch(0, count, 0, 0.0, fault)]
        drift_s = _MOST_DRIFT * count / self._rate
        self._offset += max(-drift_s, min(drift_s, now - self.local(newest)))
        gaps = errors > max(0.5 / self._rate, _OVER_JITTER * self._jitter.max())
        self._gaps = np.append(self._gaps, gaps)[-len(self._gaps) :]
        if self._gaps.mean() > _MOST_GAPS:
            gaps[:] = False
        self._jitter = np.append(self._jitter, abs(errors[~gaps]))[-len(self._jitter) :]
        starts = sorted({0, *np.flatnonzero(gaps).tolist()})
        return [
            Stretch(
                start,
                stop,
                round(errors[start] * self._rate) if gaps[start] else 0,
                max(0.0, now - self.local(float(stamps[stop - 1]))),
                None,
            )
            for start, stop in zip(starts, [*starts[1:], count], strict=True)
        ]

    def _disorder(self, errors: Floats, age_s: float) -> str | None:
        if self._stuck > _TOLERANCE_S * self._rate:
            return STUCK
        # A step forward is a loss if the time has really passed. Nothing comes from the future.
        ahead = age_s < -_TOLERANCE_S and errors.max() > _TOLERANCE_S
        return JUMPED if ahead or errors.min() < -_TOLERANCE_S else None
