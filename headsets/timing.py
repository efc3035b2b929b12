"""Dates each block of samples, and names what is wrong with a stream's timing."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..protocols.messages import Floats
from .base import Block

CLOCK_TOLERANCE = 0.03  # an ADS1299's clock is 2.5 % off at worst
LEARN_S = 30.0  # the true rate is learnt in this long, most of it in the first seconds
DRIFT_PER_S = 0.001 / 60  # how fast it may change afterwards
UNCOUNTED_LOSS = 0.01  # forgiven without a counter, where loss looks like a slow clock
BEHIND_S = 0.1
SPAN_S = 0.5
RECONNECT_AFTER_S = 15.0
_FEWEST_SPANS = 5


@dataclass(frozen=True, slots=True)
class _Delivery:
    """A block's newest sample."""

    position: float  # seconds of signal since the connection began, at the declared rate
    at: float  # when it came, less the age that the device told
    taken: float
    age_s: float

    @property
    def lag_s(self) -> float:
        return self.at - self.taken


class Timing:
    """Follows one connection.

    A sample cannot be newer than the one before it plus one period, whenever it was read.
    So samples that waited in a port or a slow link keep their true age. The rate is judged on
    the promptest delivery of each half second, which bursts and jitter do not move.
    """

    def __init__(self, rate: float, silence_s: float) -> None:
        self.taken = math.inf  # when the newest sample was measured
        self.needs_reconnect = False  # a delay stays, which only a new connection can clear
        self._rate = rate
        self._silence_s = silence_s
        self._period = 1 + CLOCK_TOLERANCE  # the most that a declared second can really last
        self._likely_period = 1.0
        self._behind = False
        self._position = 0.0
        self._read_at = self._flowing_since = self._span_began = math.inf
        self._promptest: _Delivery | None = None
        self._deliveries: deque[_Delivery] = deque(maxlen=round(2 * LEARN_S / SPAN_S))
        self._interval_s = 0.0  # the longest wait of this span
        self._silent_s = 0.0  # since it was last on time; a counter may have wrapped meanwhile
        self._miscounted = False
        self._steady_since = math.inf
        self._bursts: str | None = None
        self._too_fast: str | None = None
        self._late: str | None = None

    @property
    def problem(self) -> str | None:
        return self._bursts or self._too_fast or self._late

    def advance(self, now: float, block: Block) -> int:
        """Take in a block. Returns how many more samples, by the clock, were lost before it."""
        waited_s, self._read_at = max(0.0, now - self._read_at), now
        self._watch_bursts(now, waited_s)
        lost = 0
        if waited_s > self._silence_s:
            self._promptest = None
        elif self._promptest and now - self._span_began >= SPAN_S:
            lost = self._end_span(self._promptest, block.counter_span / self._rate)
            self._promptest, self._interval_s = None, 0.0
        self._interval_s = max(self._interval_s, waited_s)
        self._silent_s += waited_s if waited_s > BEHIND_S else 0.0
        self._miscounted |= block.fault is not None

        seconds = (block.data.shape[1] + block.lost) / self._rate
        period = self._period + (0.0 if block.counter_span else UNCOUNTED_LOSS)
        if self._behind and block.counter_span:  # or the margin would wear a delay away
            period = min(period, self._likely_period)
        at = now - block.age_s
        self.taken = min(at, self.taken + seconds * period)
        self._position += seconds
        if now - self.taken < BEHIND_S:
            self._late = None
        best = self._promptest
        if best is None:
            self._span_began = now
        if best is None or at - self._position <= best.at - best.position:
            self._promptest = _Delivery(self._position, at, self.taken, now - self.taken)
        return lost

    def _watch_bursts(self, now: float, waited_s: float) -> None:
        self._flowing_since = min(self._flowing_since, now)
        if waited_s > self._silence_s:
            if now - waited_s - self._flowing_since >= self._silence_s:
                self._bursts = None
            elif not self._bursts:
                enough_s = min(2.0, waited_s + 0.3)
                self._bursts = (
                    f"samples arrive in bursts, {waited_s:.1f} s apart: lower the link's latency "
                    f"(see `neurohelm doctor`), or set safety.signal_timeout = {enough_s:.1f}"
                )
            self._flowing_since = now
        elif now - self._flowing_since > SPAN_S:
            self._bursts = None

    def _end_span(self, newest: _Delivery, counter_s: float) -> int:
        self._deliveries.append(newest)
        self._behind = newest.lag_s >= BEHIND_S
        if not self._behind:
            self._silent_s, self._miscounted, self._steady_since = 0.0, False, math.inf
        if len(self._deliveries) < 2:
            return 0
        if lost_s := self._find_loss(newest, self._deliveries[-2], counter_s):
            self.taken += lost_s
            self._position += lost_s
            self._promptest, self._late = None, None
            return round(lost_s * self._rate)
        if len(self._deliveries) > 2:
            history = np.array([(d.position, d.at, d.taken) for d in self._deliveries])
            position, at, taken = (history - history[0]).T
            self._watch_fast(position, taken)
            self._watch_late(newest, position, at)
            if len(position) >= _FEWEST_SPANS and not self._behind:
                self._learn(position, at)
        return 0

    def _find_loss(self, newest: _Delivery, before: _Delivery, counter_s: float) -> float:
        """A stream that keeps pace yet stays behind has lost samples, if its counter allows."""
        if min(newest.lag_s, before.lag_s) < BEHIND_S:
            return 0.0
        growth_s = newest.lag_s - before.lag_s
        if not -BEHIND_S < growth_s < 0.003:
            return 0.0
        if not counter_s or self._miscounted:
            return newest.lag_s
        if turns := int((min(newest.lag_s, self._silent_s) + BEHIND_S) / counter_s):
            self._silent_s = 0.0
            return turns * counter_s
        return 0.0

    def _learn(self, position: Floats, at: Floats) -> None:
        # The later half alone does better after a hiccup at the start.
        starts = {0, min(len(at) // 2, len(at) - _FEWEST_SPANS)}
        bound, slope = min(self._fit(position[start:], at[start:]) for start in starts)
        self._likely_period = max(slope, 1.0)
        if self._position > LEARN_S:
            step = DRIFT_PER_S * SPAN_S
            self._period += min(step, max(-step, bound - self._period))
            self._period = min(self._period, 1 + CLOCK_TOLERANCE)
        elif slope > 1 - CLOCK_TOLERANCE:
            # At first a backlog that drains slowly looks just like a fast clock.
            floor = 1.0 if self._position < LEARN_S / 3 else 0.0
            self._period = min(self._period, max(bound, floor))

    def _fit(self, position: Floats, at: Floats) -> tuple[float, float]:
        """The most that the period can be, and what it most likely is."""
        slope, offset = np.polyfit(position, at, 1)
        scatter_s = np.ptp(at - slope * position - offset)
        error = (2 * scatter_s + min(self._interval_s, 0.06) + 0.005) / np.ptp(position)
        return float(slope + error), float(slope)

    def _watch_fast(self, position: Floats, taken: Floats) -> None:
        """Too fast over most of the last spans: one jump of a counter is no rate."""
        surplus = (np.diff(position) - np.diff(taken) * (1 + CLOCK_TOLERANCE))[::-1]
        spans = np.arange(1, len(surplus) + 1)
        fast = (surplus.cumsum() > BEHIND_S / 2) & ((surplus > 0).cumsum() > 0.7 * spans)
        if not (found := np.flatnonzero(fast[1:])).size or surplus[:2].max() <= 0:
            self._too_fast = None
        elif not self._too_fast:
            first = -3 - found[0]
            pace = (position[-1] - position[first]) / (taken[-1] - taken[first])
            self._too_fast = (
                f"the headset's true rate is about {pace * self._rate:.0f} Hz, not {self._rate:g}, "
                "which shifts every frequency: check its settings, or set device.rate"
            )

    def _watch_late(self, newest: _Delivery, position: Floats, at: Floats) -> None:
        if newest.age_s < max(BEHIND_S, 0.6 * self._silence_s):
            self._late, self._steady_since = None, math.inf
            return
        paces = np.diff(position[-3:]) / np.maximum(np.diff(at[-3:]), 1e-6)
        if (paces * self._period < 0.995).all():
            self._steady_since = math.inf
            if not (self._late and "true rate" in self._late):
                self._late = (
                    f"samples fall ever further behind: the true rate is about "
                    f"{paces.mean() * self._rate:.0f} Hz, not {self._rate:g}. "
                    "Check the link and the headset's settings, or set device.rate"
                )
            return
        self._steady_since = min(self._steady_since, newest.at)
        steady_s = newest.at - self._steady_since
        self.needs_reconnect = steady_s > RECONNECT_AFTER_S and newest.lag_s > BEHIND_S
        if not self._late or steady_s > 4 * SPAN_S:
            self._late = "samples arrive late: they wait somewhere between the headset and here"
