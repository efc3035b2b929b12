"""The Mambo's driver, and its Wi-Fi link: a greeting by TCP, then datagrams."""

import asyncio
from contextlib import ExitStack, closing, suppress
from functools import partial

from ...protocols.messages import Halt, Permit
from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.datagram_link import open_datagram_link
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Connect, Link, connect_tcp
from ..base import Report, Robot
from ..drone.envelope import LANDING_S
from ..drone.fetch import task_of
from . import wire as mambo
from .emulator import MamboEmulator
from .flight import PILOTING_PERIOD_S, Codec, Flight
from .settings import MamboSettings
from .wire import DISCOVERY_PORT, WIFI, Framing, greeted_port, greeting

_WELCOME_TIMEOUT_S = 3.0


class MamboDriver(Robot):
    settle_timeout_s = LANDING_S

    def __init__(
        self,
        dial: Connect,
        framing: Framing,
        limits: MamboSettings,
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
        task, told = self.emulator.task if isinstance(self.emulator, MamboEmulator) else None, None
        while True:
            if task and (news := task.news()) != told:
                report(told := news)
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


def wifi_driver(
    uri: Uri, settings: MamboSettings, clock: Clock, codec: Codec = mambo
) -> MamboDriver:
    if uri.is_sim:
        emulator = MamboEmulator(clock, WIFI, task_of(settings))
        driver = MamboDriver(partial(_dial_emulator, emulator), WIFI, settings, clock, codec)
        driver.emulator, driver.real = emulator, False
        return driver
    if not uri.is_network:
        raise InputError(
            f"{uri} has no valid address. Write mambo://HOST:PORT for Wi-Fi, "
            "mambo+ble:ADDRESS for Bluetooth, or mambo:sim."
        )
    dial = partial(_dial, *uri.address(DISCOVERY_PORT), settings.reply_port)
    return MamboDriver(dial, WIFI, settings, clock, codec)


async def _dial(host: str, port: int, reply_port: int) -> Link:
    with ExitStack() as on_failure:
        link = on_failure.enter_context(closing(await open_datagram_link(host, reply_port)))
        with closing(await connect_tcp(host, port)) as discovery:
            link.peer_port = await _greet(discovery, link.port)
        on_failure.pop_all()
    return link


async def _dial_emulator(emulator: MamboEmulator) -> Link:
    """The emulator's one wire carries the greeting and then the datagrams."""
    with ExitStack() as on_failure:
        link = on_failure.enter_context(closing(await emulator.wire.connect()))
        await _greet(link, DISCOVERY_PORT)
        on_failure.pop_all()
    return link


async def _greet(link: Link, reply_port: int) -> int:
    link.write(greeting(reply_port))
    received = b""
    try:
        async with asyncio.timeout(_WELCOME_TIMEOUT_S):
            while not (port := greeted_port(received, "c2d_port")):
                received += await link.read()
    except TimeoutError:
        raise LinkError("the drone accepted the connection and then said nothing") from None
    except ValueError as error:
        raise LinkError(f"the drone did not let us in: {error}") from None
    return port
