"""What the drivers of robots on one byte link have in common."""

from collections.abc import Callable
from functools import partial

from ..protocols.uri import Uri
from ..runtime.clock import Clock
from ..runtime.errors import LinkError
from ..runtime.link import Connect, Link, connect_tcp
from .base import Robot, RobotEmulator


class LinkedRobot(Robot):
    """Connects to its emulator's wire for `NAME:sim` and by TCP for `NAME://HOST:PORT`.

    A subclass refuses any other address, or sets `_connect` for it.
    """

    default_port: int | None = None

    def __init__(self, uri: Uri, clock: Clock, emulator: Callable[[Clock], RobotEmulator]) -> None:
        self._clock = clock
        self._link: Link | None = None
        self._connect: Connect
        if uri.is_sim:
            self.real = False
            self.emulator = emulator(clock)
            self._connect = self.emulator.wire.connect
        elif uri.is_network:
            self._connect = partial(_connect_promptly, *uri.address(self.default_port))

    async def connect(self) -> None:
        self._link = await self._connect()

    async def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

    def _write(self, data: bytes) -> None:
        if self._link:
            self._link.write(data)

    async def _read(self) -> bytes:
        if not self._link:
            raise LinkError("it is not connected")
        return await self._link.read()


async def _connect_promptly(host: str, port: int) -> Link:
    link = await connect_tcp(host, port)
    link.keep_backlog_short()
    return link
