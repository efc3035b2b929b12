"""What the emulated headsets share: sending blocks on time, and reading commands."""

import asyncio
from abc import abstractmethod

from ..protocols.messages import Samples
from ..runtime.clock import Clock
from ..runtime.link import Link
from .base import HeadsetEmulator, SourceFactory

_BLOCK_S = 0.04


class PacedEmulator(HeadsetEmulator):
    """Sends a block whenever one is due. After a pause, all that is owed comes at once."""

    streaming = True

    def __init__(
        self, clock: Clock, source: SourceFactory, rate: float, channels: tuple[str, ...]
    ) -> None:
        super().__init__(clock)
        self.rate = rate
        self.channels = channels
        self.source = source(rate, channels)
        self.block = max(1, round(rate * _BLOCK_S))  # samples in each write
        self._sender: asyncio.Task[None] | None = None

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
        while True:
            due += self.block / (self.rate * self.pace)
            await self.clock.sleep_until(due)
            self.send(self.source.take(self.block), link)
