"""Two-way byte links, so that one driver serves a socket, a serial port and an emulator."""

import asyncio
import socket
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Awaitable, Callable
from typing import cast

from .errors import LinkError

MAX_UNREAD_BYTES = 1 << 22
MAX_UNSENT_BYTES = 1 << 20


class Link(ABC):
    """Bytes in and out. A subclass calls `received` and `lost` from the loop's thread."""

    def __init__(self) -> None:
        self._unread: deque[bytes] = deque()
        self._unread_bytes = 0
        self._changed = asyncio.Event()
        self._why_lost: str | None = None

    @property
    def is_open(self) -> bool:
        return self._why_lost is None

    async def read(self) -> bytes:
        """The next piece, as it arrived. Raises LinkError once the link is gone and drained."""
        while not self._unread:
            if self._why_lost is not None:
                raise LinkError(self._why_lost)
            self._changed.clear()
            await self._changed.wait()
        piece = self._unread.popleft()
        self._unread_bytes -= len(piece)
        return piece

    def write(self, data: bytes) -> None:
        """Send without waiting or raising. A failure shows in `read`."""
        if self.is_open:
            self._send(data)

    def close(self) -> None:
        self.lost("the link was closed")

    def received(self, data: bytes) -> None:
        if not self.is_open:
            return
        self._unread.append(data)
        self._unread_bytes += len(data)
        self._changed.set()
        if self._unread_bytes > MAX_UNREAD_BYTES:
            self.lost("data arrives faster than it is read")

    def lost(self, why: str) -> None:
        if self.is_open:
            self._why_lost = why
            self._changed.set()
            self._release()

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    @abstractmethod
    def _release(self) -> None:
        """Free the handle. Called once."""


Connect = Callable[[], Awaitable[Link]]
"""Opens a fresh link, or raises LinkError."""


class TcpLink(Link, asyncio.Protocol):
    """Either end of a TCP connection. `opened` is called once it is up."""

    def __init__(self, opened: Callable[[Link], object] | None = None) -> None:
        super().__init__()
        self._opened = opened
        self._most_unsent = MAX_UNSENT_BYTES
        self._transport: asyncio.Transport

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self._opened:
            self._opened(self)

    def data_received(self, data: bytes) -> None:
        self.received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self.lost(str(exc) if exc else "the other end closed the connection")

    def keep_backlog_short(self) -> None:
        """Fail early where the peer stops reading: a stop must not queue behind old orders."""
        handle = self._transport.get_extra_info("socket")
        handle.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2048)
        self._most_unsent = 0

    def _send(self, data: bytes) -> None:
        self._transport.write(data)
        if self._transport.get_write_buffer_size() > self._most_unsent:
            self.lost("the other end stopped reading")

    def _release(self) -> None:
        if self._transport.get_write_buffer_size():
            self._transport.abort()
        else:
            self._transport.close()


async def connect_tcp(host: str, port: int, timeout_s: float = 3.0) -> TcpLink:
    try:
        async with asyncio.timeout(timeout_s):
            _, link = await asyncio.get_running_loop().create_connection(TcpLink, host, port)
    except OSError as error:
        cause = "it refused" if isinstance(error, ConnectionRefusedError) else error.strerror
        raise LinkError(f"cannot connect to {host}:{port} ({cause or 'no answer'})") from error
    return link
