"""Dates each block of samples, and names what is wrong with a stream's timing."""

import math

from .base import Block

REPEATS = "the headset sends the same block again and again"
BURSTS = (
    "samples arrive in bursts, further apart than safety.signal_timeout allows: "
    "lower the link's latency, or raise that setting"
)
CLOCK_TOLERANCE = 0.1  # how much slower than declared a headset may run
BEHIND_S = 0.1
SETTLE_S = 0.5
RATE_SPAN_S = 1.25


class Timing:
    """Follows one connection.

    A sample cannot be newer than the one before it plus one period, whenever it was read.
    So samples that waited in a port keep their true age.
    """

    def __init__(self, rate: float, silence_s: float) -> None:
        self.taken = math.inf  # when the newest sample was measured
        self._rate = rate
        self._silence_s = silence_s
        self._read_at = self._flowing_since = math.inf
        self._behind: tuple[float, float] | None = None  # since when, and by how much then
        self._span: tuple[float, int] | None = None  # since when samples are counted, how many
        self._last_bytes = b""
        self._repeats = 0
        self._in_bursts = False
        self._wrong_rate: str | None = None

    @property
    def problem(self) -> str | None:
        if self._repeats >= 2:
            return REPEATS
        return BURSTS if self._in_bursts else self._wrong_rate

    def advance(self, now: float, block: Block) -> int:
        """Take in a block. Returns how many more samples, by the clock, were lost before it."""
        count = block.data.shape[1] + block.lost
        seconds = count / self._rate
        waited_s = max(0.0, now - self._read_at)
        self._read_at = now
        self._flowing_since = min(self._flowing_since, now)
        slack_s = CLOCK_TOLERANCE * min(seconds, waited_s)
        self.taken = min(now - block.age_s, self.taken + seconds + slack_s)
        self._watch_repeats(block)
        self._watch_bursts(now, waited_s)
        self._watch_rate(now, count, block.lost)
        return self._give_up_waiting(now - block.age_s)

    def _watch_repeats(self, block: Block) -> None:
        content = block.data.tobytes()
        # Constant values are a flat signal, which the quality check names better.
        repeated = content == self._last_bytes and bool((block.data != block.data[:, :1]).any())
        self._repeats = self._repeats + 1 if repeated else 0
        self._last_bytes = content

    def _watch_bursts(self, now: float, waited_s: float) -> None:
        if waited_s > self._silence_s:
            flowed_s = now - waited_s - self._flowing_since
            self._in_bursts = flowed_s < self._silence_s
            self._flowing_since, self._span, self._behind = now, None, None
        elif now - self._flowing_since > SETTLE_S:
            self._in_bursts = False

    def _watch_rate(self, now: float, count: int, lost: int) -> None:
        if self._span is None or lost > self._rate * BEHIND_S:
            # A backlog that is still draining says nothing about the rate.
            self._span = (now, 0) if now - self._flowing_since > SETTLE_S / 2 else None
            return
        since, counted = self._span[0], self._span[1] + count
        self._span = (since, counted)
        if now - since < RATE_SPAN_S:
            return
        rate, self._span = counted / (now - since), (now, 0)
        slow = rate < self._rate * (1 - CLOCK_TOLERANCE) and now - self.taken > self._silence_s
        if not slow and rate < self._rate * (1 + 2 * CLOCK_TOLERANCE):
            self._wrong_rate = None
        elif self._wrong_rate is None:
            self._wrong_rate = (
                f"the headset's true rate is about {rate:.0f} Hz, not {self._rate:g}: "
                "check its settings, or set device.rate"
            )

    def _give_up_waiting(self, newest: float) -> int:
        """A stream that keeps pace yet stays behind has no backlog: what is missing was lost."""
        lag_s = newest - self.taken
        if lag_s < BEHIND_S:
            self._behind = None
            return 0
        since, lag_then_s = self._behind = self._behind or (newest, lag_s)
        if newest - since < SETTLE_S:
            return 0
        self._behind = None
        if not -BEHIND_S < lag_s - lag_then_s < BEHIND_S / 10:
            return 0
        self.taken = newest
        return round(lag_s * self._rate)
