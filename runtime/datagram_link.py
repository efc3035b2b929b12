"""A link over UDP. Each write is one datagram, and each read is one."""

import asyncio
import errno
import socket
from contextlib import closing
from typing import Any, cast

from .errors import LinkError
from .link import Link

_MOST_UNSENT = 256  # bytes; on Windows a datagram waits for the one before it even on a clear line


class DatagramLink(Link, asyncio.DatagramProtocol):
    """Talks with one host, from whichever port that host answers. Set `peer_port` to write."""

    def __init__(self, peer_host: str) -> None:
        super().__init__()
        self.peer_port = 0
        self.peer_host = peer_host
        self._transport: asyncio.DatagramTransport
        self._listeners: list[asyncio.BaseTransport] = []

    @property
    def port(self) -> int:
        return self._transport.get_extra_info("sockname")[1]

    async def also_listen(self, port: int) -> None:
        """Also read what the peer sends to this port of the same interface."""
        take = self.datagram_received

        class Listener(asyncio.DatagramProtocol):
            def datagram_received(self, data: bytes, addr: tuple[Any, ...]) -> None:
                take(data, addr)

        near = (self._transport.get_extra_info("sockname")[0], port)
        try:
            transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(Listener, near)
        except OSError as error:
            raise _cannot_open(self.peer_host, port, error) from error
        self._listeners.append(transport)
        if not self.is_open:
            transport.close()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, addr: tuple[Any, ...]) -> None:
        if addr[0] == self.peer_host:
            self.received(data)

    def error_received(self, exc: Exception) -> None:
        # Only Windows reports that an earlier datagram met a closed port. Silence tells as much.
        if not isinstance(exc, ConnectionResetError):
            self.lost(f"the network failed ({exc})")

    def _send(self, data: bytes) -> None:
        self._transport.sendto(data, (self.peer_host, self.peer_port))
        if cast(asyncio.WriteTransport, self._transport).get_write_buffer_size() > _MOST_UNSENT:
            self.lost("the network takes no more data")  # an order must not wait in a queue

    def _release(self) -> None:
        self._transport.abort()
        for listener in self._listeners:
            listener.close()


async def open_datagram_link(peer_host: str, port: int = 0) -> DatagramLink:
    """Listen on `port` (0: any free one), on the one interface that leads to the peer."""
    loop = asyncio.get_running_loop()
    try:
        # Connecting a UDP socket sends nothing. It only asks the system for the route.
        route, _ = await loop.create_datagram_endpoint(
            asyncio.DatagramProtocol, remote_addr=(peer_host, 9), family=socket.AF_INET
        )
        with closing(route):
            near, far = route.get_extra_info("sockname")[0], route.get_extra_info("peername")[0]
        _, link = await loop.create_datagram_endpoint(lambda: DatagramLink(far), (near, port))
    except (OSError, UnicodeError) as error:
        raise _cannot_open(peer_host, port, error) from error
    return link


def _cannot_open(peer_host: str, port: int, error: Exception) -> LinkError:
    if getattr(error, "errno", None) == errno.EADDRINUSE:
        return LinkError(f"another program is using UDP port {port}")
    return LinkError(f"cannot open a UDP link to {peer_host} ({error})")
