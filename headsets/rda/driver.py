"""BrainVision Recorder over RDA, for the V-Amp and every other amplifier that it records."""

import math
from collections.abc import Iterator

from ...protocols.messages import StreamInfo
from ...protocols.settings import Section
from ...protocols.uri import Uri
from ...runtime.link import Connect, Link
from ..base import Block, DeviceContext
from ..naming import choose_eeg
from ..wired import WiredDevice, options_of, tcp_port
from . import wire as codec

_NAME = "BrainVision Recorder"
_IDLE = f"{_NAME} is not monitoring; start monitoring there"


class RdaDevice(WiredDevice):
    def __init__(self, connect: Connect, context: DeviceContext) -> None:
        super().__init__(connect)
        self._settings = context.settings
        self._rows: list[int] = []

    async def begin(self, link: Link) -> StreamInfo:
        self._parser = codec.RdaParser()
        self._end_link, self._rows = link.lost, []
        await self.await_stream(_IDLE)
        stream = await self.read()
        assert isinstance(stream, StreamInfo)  # the parser gives no data before a start
        return stream

    def decode(self, data: bytes) -> Iterator[Block | StreamInfo]:
        for event in self._parser.feed(data):
            if isinstance(event, codec.Data):
                samples = event.microvolts
                if len(self._rows) < len(samples):
                    samples = samples[self._rows]
                yield Block(samples, event.lost, event.markers, event.fault, counter_span=math.inf)
            elif isinstance(event, codec.Start):
                self._rows, (names, self.notes) = choose_eeg(self._settings, _NAME, event.channels)
                yield StreamInfo(_NAME, event.rate, names)
            elif self._rows:
                self._end_link(_IDLE)  # the samples before the stop are still read


def rda(uri: Uri, context: DeviceContext) -> RdaDevice:
    options_of(uri, Section)
    return RdaDevice(tcp_port(uri, codec.PORT), context)
