"""The Tello's driver: commands and replies on one UDP port, and the state on another."""

import asyncio
import math
from contextlib import suppress

from ...protocols.messages import Halt, Permit
from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.datagram_link import DatagramLink, open_datagram_link
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Link
from ..base import Report, Robot
from ..drone.envelope import LANDING_S
from ..drone.fetch import task_of
from . import wire
from .emulator import EmulatedWatchdog, TelloEmulator
from .flight import TICK_S, TelloFlight
from .settings import TelloSettings
from .watchdog import WatchdogProcess
from .wire import TelloState

_GREETINGS, _GREETING_S = 6, 0.5


class TelloDriver(Robot):
    settle_timeout_s = LANDING_S

    def __init__(self, uri: Uri, settings: TelloSettings, clock: Clock) -> None:
        self._settings, self._clock = settings, clock
        self._emulated: TelloEmulator | None = None
        if uri.is_sim:
            task = task_of(settings, claw=False)
            self.emulator = self._emulated = TelloEmulator(clock, task)
            self.real = False
        elif uri.is_network:
            self._host, self._port = uri.address(wire.COMMAND_PORT)
        else:
            raise InputError(
                f"{uri} has no valid address. Write tello://HOST (on the drone's own Wi-Fi, "
                f"tello://{wire.ADDRESS}) or tello:sim."
            )
        self._link: Link | None = None
        self._flight: TelloFlight | None = None
        self._watchdog: WatchdogProcess | EmulatedWatchdog | None = None
        self._told: tuple[float | None, bool] | None = None
        self._left_down, self._takeoff_at = True, -math.inf

    async def connect(self) -> None:
        if self._emulated:
            self._link = link = await self._emulated.wire.connect()
            state = await self._greet(link)
            self._watchdog = EmulatedWatchdog(self._emulated)
        else:
            self._link = link = await open_datagram_link(self._host, self._settings.reply_port)
            link.peer_port = self._port
            await link.also_listen(wire.STATE_PORT)
            state = await self._greet(link)
            self._watchdog = self._start_watchdog(link)
        now, self._told = self._clock.now(), None
        self._flight = TelloFlight(now, self._settings, state, link.write, self._takeoff_at)

    async def listen(self, report: Report) -> None:
        link, flight, watchdog = self._link, self._flight, self._watchdog
        if not (link and flight and watchdog):
            raise LinkError("the drone is not connected")
        flight.report = report
        task, told = self._emulated and self._emulated.task, None
        while watchdog.alive:
            if task and (news := task.news()) != told:
                report(told := news)
            now = self._clock.now()
            wait_s = flight.step(now) - now
            self._tell_watchdog(now)
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    datagram = await link.read()
                flight.receive(self._clock.now(), datagram)
        raise LinkError("the drone's watchdog process has ended")

    def order(self, order: Permit | Halt) -> None:
        if self._flight:
            self._flight.order(now := self._clock.now(), order)
            self._tell_watchdog(now)

    async def settle(self) -> None:
        """Also waits for a reconnection, if the link was lost with the drone not yet down."""
        while not (self._flight.is_down if self._flight else self._left_down):
            await self._clock.sleep(TICK_S)

    async def close(self) -> None:
        if self._flight:
            self._left_down, self._takeoff_at = self._flight.is_down, self._flight.takeoff_at
        for handle in (self._watchdog, self._link):
            if handle:
                handle.close()
        self._link = self._flight = self._watchdog = None

    async def _greet(self, link: Link) -> TelloState:
        """Put the drone in SDK mode. It is there once it has both answered and reported."""
        answered, state = False, None
        for _ in range(_GREETINGS):
            link.write(wire.ENTER_SDK)
            if not self._left_down:
                # It may hear us unheard, and each greeting puts off its own landing.
                for command in (wire.CENTRED.encode(), wire.LAND):
                    await self._clock.sleep(TICK_S)
                    link.write(command)
            with suppress(TimeoutError):
                async with asyncio.timeout(_GREETING_S):
                    while not (answered and state):
                        heard = wire.decode(await link.read())
                        answered |= isinstance(heard, str)
                        state = heard if isinstance(heard, TelloState) else state
                    return state
        if answered:
            raise LinkError(
                "the drone answers, but its state does not come: allow incoming UDP on port "
                f"{wire.STATE_PORT} in the firewall"
            )
        raise LinkError("the drone does not answer: switch it on, and join its Wi-Fi")

    def _start_watchdog(self, link: DatagramLink) -> WatchdogProcess:
        try:
            return WatchdogProcess(link.peer_host, link.peer_port)
        except OSError as error:
            raise LinkError(f"cannot start the drone's watchdog process ({error})") from error

    def _tell_watchdog(self, now: float) -> None:
        if self._flight and self._watchdog:
            ends, down = news = self._flight.lease_ends, self._flight.is_down
            if news != self._told:
                self._told = news
                self._watchdog.tell(None if ends is None else max(0.0, ends - now), down)
