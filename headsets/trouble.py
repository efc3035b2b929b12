"""What can be wrong with an emulated headset and its link, whether harmless or not."""

import asyncio
import math
from collections import deque

import numpy as np
from pydantic import Field

from ..protocols.messages import Samples
from ..protocols.settings import Section
from ..runtime.link import Link

_AMPLIFIER_NOISE_UV = 0.3


class Trouble(Section):
    """Options of `sim:NAME`, and an emulator's `trouble`, which may be replaced as it runs."""

    # The link. Times are in seconds.
    bursts: float = Field(default=0, ge=0, le=5)  # between deliveries
    jitter: float = Field(default=0, ge=0, le=5)  # the longest random delay
    delay: float = Field(default=0, ge=0, le=60)
    carried: float = Field(default=1, ge=0.1, le=1)  # the share of the stream; the rest queues
    loss: float = Field(default=0, ge=0, le=1)  # the share of packets
    beacon: float = Field(default=0, ge=0, le=60)  # one packet is lost this often

    # The signal
    hum: float = Field(default=0, ge=0, le=100_000)  # amplitude in microvolts
    mains: float = Field(default=50, ge=40, le=70)
    off_head: bool = False  # only the amplifier's noise and the hum are left
    loop: float = Field(default=0, ge=0, le=10)  # this many seconds are sent again and again


class TroubledSignal:
    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._random = np.random.default_rng(0)
        self._phase = 0.0
        self._loop: Samples | None = None

    def spoil(self, samples: Samples, trouble: Trouble, pace: float) -> Samples:
        """(channels, samples) in microvolts, as the amplifier would give them."""
        channels, count = samples.shape
        if trouble.off_head:
            samples = self._random.normal(0, _AMPLIFIER_NOISE_UV, samples.shape).astype(np.float32)
        if trouble.hum:
            step = 2 * np.pi * trouble.mains / (self._rate * pace)
            wave = np.sin(self._phase + step * np.arange(count))
            self._phase = (self._phase + step * count) % (2 * np.pi)
            hum = trouble.hum * np.outer(np.linspace(0.7, 1.3, channels), wave)
            samples = samples + hum.astype(np.float32)
        if not trouble.loop:
            self._loop = None
            return samples
        period = max(2, round(trouble.loop * self._rate))
        loop = samples[:, :0] if self._loop is None else self._loop[:, -period:]
        fresh = min(count, period - loop.shape[1])
        whole = np.hstack([loop, samples[:, :fresh]])
        sent = whole.take(np.arange(loop.shape[1], loop.shape[1] + count), axis=1, mode="wrap")
        self._loop = np.hstack([loop, sent])
        return sent


class TroubledLink(Link):
    """Gathers what an emulator writes, and delivers it late but in order."""

    def __init__(self, link: Link) -> None:
        super().__init__()
        self.dropping = False
        self.newest = -math.inf  # when the newest block that was delivered had been sent
        self._link = link
        self._random = np.random.default_rng(1)
        self._written = b""
        self._queue: deque[tuple[float, float, bytes]] = deque()  # due, sent, what
        self._busy_until = self._position_s = 0.0

    def loses(self, packet_s: float, trouble: Trouble) -> bool:
        """Whether the next packet is lost."""
        self._position_s += packet_s
        if trouble.beacon and self._position_s % trouble.beacon < packet_s:
            return True
        return bool(trouble.loss) and self._random.random() < trouble.loss

    def deliver(self, now: float, block_s: float, trouble: Trouble) -> None:
        """Send on what was written since the last call, which took `block_s` to measure."""
        slow = trouble.carried < 1
        self._busy_until = max(now, self._busy_until + block_s / trouble.carried) if slow else now
        due = self._busy_until + trouble.delay
        if trouble.bursts:
            due = math.ceil(due / trouble.bursts) * trouble.bursts
        if trouble.jitter:
            due += self._random.uniform(0, trouble.jitter)
        self._queue.append((due, now, self._written))
        self._written = b""
        if due > now:
            asyncio.get_running_loop().call_later(due - now, self._flush, due)
        else:
            self._flush(math.inf)  # the trouble is over

    def _flush(self, until: float) -> None:
        data = b""
        while self._queue and self._queue[0][0] <= until:
            _, self.newest, block = self._queue.popleft()
            data += block
        if data:
            self._link.write(data)

    def _send(self, data: bytes) -> None:
        if not self.dropping:
            self._written += data

    def _release(self) -> None:
        self._queue.clear()
