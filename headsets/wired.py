"""What the drivers of byte streams share."""

import asyncio
from abc import abstractmethod
from collections import deque
from collections.abc import Iterable
from functools import partial

from ..protocols.messages import StreamInfo
from ..protocols.settings import S, Section, parse_section
from ..protocols.uri import Uri
from ..runtime.errors import InputError, LinkError
from ..runtime.link import Connect, Link, connect_tcp
from ..runtime.serial_link import connect_serial
from .base import Block, Device
from .counts import CountRun, Scale


class WiredDevice(Device):
    """A link, and a parser that is made afresh for each connection."""

    farewell = b""  # sent before closing

    def __init__(self, connect: Connect) -> None:
        self._connect = connect
        self._link: Link | None = None
        self._ready: deque[Block | StreamInfo] = deque()

    @abstractmethod
    async def begin(self, link: Link) -> StreamInfo:
        """Make a fresh parser, and start the stream."""

    @abstractmethod
    def decode(self, data: bytes) -> Iterable[Block | StreamInfo]: ...

    async def open(self) -> StreamInfo:
        self._ready.clear()
        self._link = await self._connect()
        return await self.begin(self._link)

    async def read(self) -> Block | StreamInfo:
        await self._fill()
        return self._ready.popleft()

    async def await_stream(self, otherwise: str) -> None:
        """An open link does not mean a stream. `otherwise` names the likely cause."""
        try:
            async with asyncio.timeout(0.8 * self.open_timeout_s):
                await self._fill()
        except TimeoutError:
            raise LinkError(otherwise) from None

    async def _fill(self) -> None:
        while not self._ready:
            if self._link is None:
                raise LinkError("the link was closed")
            self._ready.extend(self.decode(await self._link.read()))

    async def close(self) -> None:
        link, self._link = self._link, None
        if link:
            if self.farewell:
                link.write(self.farewell)
            link.close()


def serial_port(uri: Uri, baud: int) -> Connect:
    """The port that a URI names, or with //HOST:PORT the same bytes over TCP."""
    refuse_sim(uri)
    if uri.is_network:
        return tcp_port(uri)
    if not uri.target:
        raise InputError(
            f"{uri} names no port. Write {uri.scheme}:/dev/ttyUSB0 or {uri.scheme}:COM3; "
            "`neurohelm devices` lists the ports."
        )
    return partial(connect_serial, uri.target, baud)


def tcp_port(uri: Uri, default: int | None = None) -> Connect:
    refuse_sim(uri)
    return partial(connect_tcp, *uri.address(default))


def refuse_sim(uri: Uri) -> None:
    if uri.is_sim:
        raise InputError(f"For the emulated headset, write sim:{uri.scheme}.")


def options_of(uri: Uri, kind: type[S]) -> S:
    """What follows the question mark. With `Section` itself, nothing may."""
    if kind is Section and uri.options:
        raise InputError(f"{uri.scheme}: takes no options. Remove the question mark and the rest.")
    return parse_section(kind, uri.scheme, uri.options)


def scaled(runs: Iterable[CountRun], scale: Scale, channels: int, counter_span: int) -> list[Block]:
    return [
        Block(scale.microvolts(r.counts[:channels]), r.lost, (), r.fault, 0.0, counter_span)
        for r in runs
    ]
