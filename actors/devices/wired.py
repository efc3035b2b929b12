"""What the drivers of byte streams share."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterable
from functools import partial

from ...protocols.headsets.counts import Run, Scale
from ...protocols.messages import StreamInfo
from ...protocols.uri import Uri
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Connect, Link, connect_tcp
from ...runtime.serial_link import connect_serial
from .base import Block, Device, DeviceSettings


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
        if self._link is None:
            raise LinkError("the link was closed")
        while not self._ready:
            self._ready.extend(self.decode(await self._link.read()))
        return self._ready.popleft()

    async def close(self) -> None:
        link, self._link = self._link, None
        if link:
            if self.farewell:
                link.write(self.farewell)
            link.close()


def serial_port(uri: Uri, baud: int) -> Connect:
    """The port that a URI names, or with //HOST:PORT the same bytes over TCP."""
    if uri.is_network:
        return partial(connect_tcp, *uri.address())
    if not uri.target:
        raise InputError(
            f"{uri} names no port. Write {uri.scheme}:/dev/ttyUSB0 or {uri.scheme}:COM3; "
            "`neurohelm devices` lists the ports."
        )
    if uri.is_sim:
        raise InputError(f"For the emulated headset, write sim:{uri.scheme}.")
    return partial(connect_serial, uri.target, baud)


def name_inputs(
    settings: DeviceSettings, headset: str, inputs: int
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The channels of a headset that names none, and notes. Inputs left unnamed are not read."""
    if not (names := settings.channels):
        note = f"{headset} does not name its electrodes. List them, in order, in device.channels."
        return tuple(f"ch{number}" for number in range(1, inputs + 1)), (note,)
    if len(names) > inputs:
        raise InputError(
            f"device.channels has {len(names)} names, but {headset} has {inputs} inputs. "
            "Give one name for each input in use, in order."
        )
    if len(names) < inputs:
        return names, (f"Reading the first {len(names)} of {inputs} inputs, as device.channels.",)
    return names, ()


def scaled(runs: Iterable[Run], scale: Scale, channels: int) -> list[Block]:
    return [Block(scale.microvolts(r.counts[:channels]), r.lost, fault=r.fault) for r in runs]
