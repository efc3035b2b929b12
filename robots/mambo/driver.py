"""The driver that every way of reaching a Mambo shares."""

import asyncio
from contextlib import suppress

from ...protocols.messages import Halt, Permit
from ...runtime.clock import Clock
from ...runtime.errors import LinkError
from ...runtime.link import Connect, Link
from ..base import Report, Robot
from . import wire as mambo
from .envelope import LANDING_S
from .flight import PILOTING_PERIOD_S, Codec, Flight
from .flight_limits import MamboLimits
from .frames import Framing


class MamboDriver(Robot):
    settle_timeout_s = LANDING_S

    def __init__(
        self,
        dial: Connect,
        framing: Framing,
        limits: MamboLimits,
        clock: Clock,
        codec: Codec = mambo,
    ) -> None:
        self._dial, self._framing, self._codec = dial, framing, codec
        self._limits, self._clock = limits, clock
        self._link: Link | None = None
        self._flight: Flight | None = None
        self._left_down = True

    async def connect(self) -> None:
        self._link = link = await self._dial()
        now = self._clock.now()
        self._flight = Flight(now, self._limits, self._framing, self._codec, link.write)

    async def listen(self, report: Report) -> None:
        link, flight = self._link, self._flight
        if not (link and flight):
            raise LinkError("the drone is not connected")
        flight.report = report
        while True:
            now = self._clock.now()
            wait_s = flight.step(now) - now
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    piece = await link.read()
                flight.receive(self._clock.now(), piece)

    def order(self, order: Permit | Halt) -> None:
        if self._flight:
            self._flight.order(self._clock.now(), order)

    async def settle(self) -> None:
        """Also waits for a reconnection, if the link was lost with the drone not yet down."""
        while not (self._flight.is_down if self._flight else self._left_down):
            await self._clock.sleep(PILOTING_PERIOD_S)

    async def close(self) -> None:
        if self._flight:
            self._left_down = self._flight.is_down
        link, self._link, self._flight = self._link, None, None
        if link:
            link.close()
