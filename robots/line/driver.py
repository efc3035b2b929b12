"""The driver of every robot on the line protocol, over TCP, serial or an emulator's wire."""

import math
from collections.abc import Callable
from functools import partial

from pydantic import Field

from ...protocols.messages import Halt, Permit, Telemetry
from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Link
from ..base import Report, RobotEmulator, RobotSettings
from ..linked import LinkedRobot
from .wire import HALT, LineOrder, LineParser

MOST_BYTES_A_SECOND = 100_000
MOST_LINES_A_SECOND = 1000
SLICE_BYTES = 256  # parsed in one go, so that a flood never delays a stop


class LineSettings(RobotSettings):
    # Below 9600, a halt would wait behind an order.
    baud: int = Field(default=115_200, ge=9600, le=4_000_000)
    min_battery: float = Field(default=10.0, ge=0, le=100)  # per cent, where the robot reports it


async def _connect_serial(port: str, baud: int) -> Link:
    from ...runtime.serial_link import connect_serial

    return await connect_serial(port, baud)


class LineRobot(LinkedRobot):
    def __init__(
        self, uri: Uri, clock: Clock, emulator: Callable[[Clock], RobotEmulator], baud: int
    ) -> None:
        super().__init__(uri, clock, emulator)
        if not uri.rest or "?" in uri.rest:
            name = uri.scheme
            raise InputError(
                f"{uri} is not a robot's address. Write {name}:sim, {name}://HOST:PORT, or a "
                f"serial port as in {name}:/dev/ttyUSB0 or {name}:COM3 (its rate is robot.baud)."
            )
        if not (uri.is_sim or uri.is_network):
            self._connect = partial(_connect_serial, uri.rest, baud)

    async def listen(self, report: Report) -> None:
        parser = LineParser()
        second_ends, size, lines = -math.inf, 0, 0
        while True:
            data = await self._read()
            if (now := self._clock.now()) >= second_ends:
                second_ends, size, lines = now + 1, 0, 0
            size += len(data)
            for start in range(0, len(data), SLICE_BYTES):
                if size > MOST_BYTES_A_SECOND or lines > MOST_LINES_A_SECOND:
                    raise LinkError("the robot floods the link with telemetry")
                for fields in parser.feed(data[start : start + SLICE_BYTES]):
                    lines += 1
                    report(Telemetry(fields))
                await self._clock.sleep(0)

    def order(self, order: Permit | Halt) -> None:
        self._write(self._line(order).encode())

    def _line(self, order: Permit | Halt) -> LineOrder:
        if isinstance(order, Halt):
            return HALT
        if not order.leased:
            return LineOrder(order.command)
        lease_s = order.until - self._clock.now()
        return LineOrder(order.command, order.speed, lease_s) if lease_s >= 0.001 else HALT
