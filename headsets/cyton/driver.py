"""OpenBCI Cyton and Cyton with Daisy, through the USB dongle."""

import asyncio
import math

import numpy as np

from ...protocols.messages import StreamInfo
from ...protocols.settings import Section
from ...protocols.uri import Uri
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Connect, Link
from ...runtime.serial_ports import latency_advice
from ..base import Block, DeviceContext
from ..naming import name_inputs
from ..wired import WiredDevice, options_of, scaled, serial_port
from . import wire as codec

_STOP_S = 0.05
_REPLY_S = 3.0
_REPLY_BYTES = 1024
_SETTLE_S, _MEASURE_S = 0.25, 0.5
_NO_ANSWER = "no Cyton answers; check the port, and set the dongle to GPIO_6"
_NO_LEAD_OFF = "it does not answer the lead-off command; install firmware 3"


class Cyton(WiredDevice):
    farewell = codec.STOP

    def __init__(
        self, connect: Connect, context: DeviceContext, daisy: bool = False, port: str | None = None
    ) -> None:
        super().__init__(connect)
        self._port = port
        self._clock = context.clock
        self._daisy = daisy
        name = "OpenBCI Cyton with Daisy" if daisy else "OpenBCI Cyton"
        channels, self._notes = name_inputs(context.settings, name, 16 if daisy else 8)
        self.notes = self._notes
        rate = codec.DAISY_RATE_HZ if daisy else codec.RATE_HZ
        self._stream = StreamInfo(name, rate, channels, codec.SCALE.full_scale_uv)

    async def begin(self, link: Link) -> StreamInfo:
        await self._reset(link)
        advice = self._port and latency_advice(self._port)
        self.notes = (*self._notes, advice) if advice else self._notes
        self._start(link)
        return self._stream

    async def impedance(self) -> dict[str, float]:
        """One electrode at a time, since all the currents return through the bias electrode."""
        try:
            link = self._link = await self._connect()
            await self._reset(link)
            return {x: await self._measure(link, i) for i, x in enumerate(self._stream.channels)}
        except TimeoutError:
            raise LinkError("it fell silent") from None
        finally:
            await self.close()

    async def _measure(self, link: Link, channel: int) -> float:
        rate, values, indices, end = self._stream.rate, [], [], 0
        try:
            await _ask(link, codec.lead_off(channel, True), "Lead off", _NO_LEAD_OFF)
            self._start(link)
            async with asyncio.timeout(_REPLY_S):
                while len(values) < _MEASURE_S * rate:
                    for block in self.decode(await link.read()):
                        start, end = end + block.lost, end + block.lost + block.data.shape[1]
                        if start >= _SETTLE_S * rate or end > (_SETTLE_S + _MEASURE_S) * rate:
                            values += block.data[channel].tolist()
                            indices += range(start, end)
            link.write(codec.STOP)
            await self._clock.sleep(_STOP_S)
        except BaseException:
            link.write(codec.STOP + codec.lead_off(channel, False))
            raise
        await _ask(link, codec.lead_off(channel, False), "Lead off", _NO_LEAD_OFF)
        if max(map(abs, values)) > 0.98 * codec.SCALE.full_scale_uv:
            return math.inf
        return codec.kilohms(np.array(values), np.array(indices), rate)

    async def _reset(self, link: Link) -> None:
        # Opening the port does not reset the board: it may be streaming, at another gain.
        link.write(codec.STOP)
        await self._clock.sleep(_STOP_S)
        fitted = "daisy" in (await _ask(link, codec.RESET, "OpenBCI")).lower()
        if self._daisy and not fitted:
            raise InputError("This Cyton has no Daisy. Seat the module, or use cyton: for daisy:.")
        if fitted and not self._daisy:  # or two sets of electrodes would be interleaved
            await _ask(link, codec.WITHOUT_DAISY, "daisy removed")

    def _start(self, link: Link) -> None:
        self._parser = codec.DaisyParser() if self._daisy else codec.CytonParser()
        link.write(codec.START)

    def decode(self, data: bytes) -> list[Block]:
        span = codec.COUNTER_SPAN // (1 + self._daisy)
        return scaled(self._parser.feed(data), codec.SCALE, len(self._stream.channels), span)


async def _ask(link: Link, command: bytes, word: str, otherwise: str = _NO_ANSWER) -> str:
    link.write(command)
    heard = b""
    try:
        async with asyncio.timeout(_REPLY_S):
            while not (reply := codec.find_reply(heard, word)):
                heard = heard[-_REPLY_BYTES:] + await link.read()
    except TimeoutError:
        raise LinkError(otherwise) from None
    if reply.startswith("Failure"):
        raise LinkError("the dongle does not hear the Cyton; switch the board to PC, and charge it")
    return reply


def cyton(uri: Uri, context: DeviceContext) -> Cyton:
    options_of(uri, Section)
    port = None if uri.is_network else uri.target
    return Cyton(serial_port(uri, codec.BAUD), context, uri.scheme == "daisy", port)
