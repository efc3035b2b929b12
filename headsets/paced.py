"""What the emulated headsets share: sending blocks on time, and reading commands."""

import asyncio
import contextlib
import itertools
import math
from abc import abstractmethod

from ..protocols.messages import Samples
from ..runtime.clock import Clock
from ..runtime.link import Link
from .base import HeadsetEmulator, SourceFactory
from .trouble import TroubledLink, TroubledSignal

_BLOCK_S = 0.04


class PacedEmulator(HeadsetEmulator):
    """Sends a block whenever one is due. After a pause, all that is owed comes at once."""

    streaming = True
    packet_samples: int | None = 1  # what a radio loses at once; None for a whole block

    def __init__(
        self, clock: Clock, source: SourceFactory, rate: float, channels: tuple[str, ...]
    ) -> None:
        super().__init__(clock)
        self.rate = rate
        self.channels = channels
        self.source = source(rate, channels)
        self.block = max(1, round(rate * _BLOCK_S))  # samples in each write
        self._signal = TroubledSignal(rate)
        self._sender: asyncio.Task[None] | None = None
        self._radio: TroubledLink | None = None

    @property
    def age_s(self) -> float:
        """The true age of the newest samples that it has delivered."""
        return self.clock.now() - self._radio.newest if self._radio else math.inf

    async def serve(self, link: Link) -> None:
        self.greet(link)
        try:
            if self.streaming:
                self.start(link)
            while True:
                await self.obey(await link.read(), link)
        finally:
            self._end_sender(link)

    def start(self, link: Link) -> None:
        """Stream to this link. Like the hardware, it serves the newest listener only."""
        self.stop()
        self.streaming, self._listener = True, link
        self._sender = asyncio.create_task(self._send_blocks(link))

    def stop(self) -> None:
        self.streaming = False
        if self._sender:
            self._sender.cancel()

    def greet(self, link: Link) -> None:
        """Send what comes first on a new connection."""

    async def obey(self, data: bytes, link: Link) -> None:
        """Act on what the driver sent."""

    @abstractmethod
    def send(self, samples: Samples, link: Link) -> None: ...

    def _end_sender(self, link: Link) -> None:
        if self._sender and self._listener is link:
            self._sender.cancel()

    async def _send_blocks(self, link: Link) -> None:
        due = self.clock.now()
        with contextlib.closing(TroubledLink(link)) as radio:
            self._radio = radio
            while True:
                block_s = self.block / (self.rate * self.pace)
                due += block_s
                await self.clock.sleep_until(due)
                samples = self._signal.spoil(self.source.take(self.block), self.trouble, self.pace)
                self._send_packets(samples, radio)
                radio.deliver(self.clock.now(), block_s, self.trouble)

    def _send_packets(self, samples: Samples, radio: TroubledLink) -> None:
        size, start = self.packet_samples or self.block, 0
        if not self.trouble.loss and not self.trouble.beacon:
            size = self.block
        lost = [radio.loses(size / self.rate, self.trouble) for _ in range(0, self.block, size)]
        for radio.dropping, packets in itertools.groupby(lost):
            stop = start + size * len(list(packets))
            self.send(samples[:, start:stop], radio)
            start = stop
