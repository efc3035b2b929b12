"""The driver of every robot on the line protocol, over TCP, serial or an emulator's wire."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ...protocols.messages import Halt, Permit, Telemetry
from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Link
from ..base import Report, RobotEmulator
from ..linked import LinkedRobot
from .kinematics import Body
from .odometry import Standstill
from .settings import LineSettings
from .wire import HALT, UNREADABLE, Fields, LineOrder, LineParser

MOST_BYTES_A_SECOND = 100_000
MOST_LINES_A_SECOND = 1000
SLICE_BYTES = 256  # parsed in one go, so that a flood never delays a stop
_POLL_S = 0.02


async def _connect_serial(port: str, baud: int) -> Link:
    from ...runtime.serial_link import connect_serial

    return await connect_serial(port, baud)


class LineRobot(LinkedRobot):
    """`news` is reported first on every connection, such as the course that it stands on."""

    settle_timeout_s = 3.5  # for a robot that reports only its pose, once a second

    def __init__(
        self,
        uri: Uri,
        settings: LineSettings,
        clock: Clock,
        body: Body,
        emulator: Callable[[Clock], RobotEmulator],
        news: Telemetry | None = None,
    ) -> None:
        super().__init__(uri, clock, emulator)
        if not uri.rest or "?" in uri.rest:
            name = uri.scheme
            raise InputError(
                f"{uri} is not a robot's address. Write {name}:sim, {name}://HOST:PORT, or a "
                f"serial port as in {name}:/dev/ttyUSB0 or {name}:COM3 (its rate is robot.baud)."
            )
        self._news, self._boot_s = news, 0.0
        self._standstill = Standstill(body)
        self._parser = LineParser()
        self._early: list[Fields] = []
        if not (uri.is_sim or uri.is_network):
            self._connect = partial(_connect_serial, uri.rest, settings.baud)
            self._boot_s = settings.boot_seconds
            self.connect_timeout_s += self._boot_s

    async def connect(self) -> None:
        """An Arduino restarts when its port opens, and its boot loader must be sent nothing."""
        await super().connect()
        self._parser, self._early = LineParser(), []
        with suppress(TimeoutError):
            async with asyncio.timeout(self._boot_s):
                while self._boot_s and not self._early:
                    lines = self._parser.feed(await self._read())
                    self._early = [fields for fields in lines if UNREADABLE not in fields]

    async def listen(self, report: Report) -> None:
        if self._news:
            report(self._news)
        for fields in self._early:
            self._tell(report, fields)
        second_ends, size, lines = -math.inf, 0, 0
        while True:
            data = await self._read()
            if (now := self._clock.now()) >= second_ends:
                second_ends, size, lines = now + 1, 0, 0
            size += len(data)
            for start in range(0, len(data), SLICE_BYTES):
                if size > MOST_BYTES_A_SECOND or lines > MOST_LINES_A_SECOND:
                    raise LinkError("the robot floods the link with telemetry")
                for fields in self._parser.feed(data[start : start + SLICE_BYTES]):
                    lines += 1
                    self._tell(report, fields)
                await self._clock.sleep(0)

    def order(self, order: Permit | Halt) -> None:
        self._write(self._line(order).encode())
        self._standstill.sent(self._clock.now(), order)

    async def settle(self) -> None:
        while not self._standstill.confirmed:
            await self._clock.sleep(_POLL_S)

    def _tell(self, report: Report, fields: Fields) -> None:
        self._standstill.observe(self._clock.now(), fields)
        report(Telemetry(fields))

    def _line(self, order: Permit | Halt) -> LineOrder:
        if isinstance(order, Halt):
            return HALT
        if not order.leased:
            return LineOrder(order.command)
        if (lease_s := order.until - self._clock.now()) < 0.001:
            return HALT
        if order.drive:
            return LineOrder("drive", lease_s=lease_s, drive=order.drive)
        return LineOrder(order.command, order.speed, lease_s)
