"""OpenBCI Cyton and Cyton with Daisy, through the USB dongle."""

import asyncio

from ...protocols.messages import StreamInfo
from ...protocols.settings import Section
from ...protocols.uri import Uri
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Connect, Link
from ..base import Block, DeviceContext
from ..naming import name_inputs
from ..wired import WiredDevice, options_of, scaled, serial_port
from . import wire as codec

_STOP_S = 0.05
_REPLY_S = 3.0
_REPLY_BYTES = 1024


class Cyton(WiredDevice):
    farewell = codec.STOP

    def __init__(self, connect: Connect, context: DeviceContext, daisy: bool = False) -> None:
        super().__init__(connect)
        self._clock = context.clock
        self._daisy = daisy
        name = "OpenBCI Cyton with Daisy" if daisy else "OpenBCI Cyton"
        channels, self.notes = name_inputs(context.settings, name, 16 if daisy else 8)
        rate = codec.DAISY_RATE_HZ if daisy else codec.RATE_HZ
        self._stream = StreamInfo(name, rate, channels, codec.SCALE.full_scale_uv)

    async def begin(self, link: Link) -> StreamInfo:
        # Opening the port does not reset the board: it may be streaming, at another gain.
        link.write(codec.STOP)
        await self._clock.sleep(_STOP_S)
        fitted = "daisy" in (await _ask(link, codec.RESET, "OpenBCI")).lower()
        if self._daisy and not fitted:
            raise InputError("This Cyton has no Daisy. Seat the module, or use cyton: for daisy:.")
        if fitted and not self._daisy:  # or two sets of electrodes would be interleaved
            await _ask(link, codec.WITHOUT_DAISY, "daisy removed")
        self._parser = codec.DaisyParser() if self._daisy else codec.CytonParser()
        link.write(codec.START)
        return self._stream

    def decode(self, data: bytes) -> list[Block]:
        return scaled(self._parser.feed(data), codec.SCALE, len(self._stream.channels))


async def _ask(link: Link, command: bytes, word: str) -> str:
    link.write(command)
    heard = b""
    try:
        async with asyncio.timeout(_REPLY_S):
            while not (reply := codec.find_reply(heard, word)):
                heard = heard[-_REPLY_BYTES:] + await link.read()
    except TimeoutError:
        raise LinkError("no Cyton answers; check the port, and set the dongle to GPIO_6") from None
    if reply.startswith("Failure"):
        raise LinkError("the dongle does not hear the Cyton; switch the board to PC, and charge it")
    return reply


def cyton(uri: Uri, context: DeviceContext) -> Cyton:
    options_of(uri, Section)
    return Cyton(serial_port(uri, codec.BAUD), context, daisy=uri.scheme == "daisy")


daisy = cyton
