"""An OpenBCI Ganglion, with either firmware."""

from ...protocols.messages import Samples
from ...runtime.ble_emulator import Unpacker, pack
from ...runtime.clock import Clock
from ...runtime.link import Link
from ..base import SourceFactory
from ..paced import PacedEmulator
from . import wire as ganglion

_VERSIONS = {2: b"2.0.1", 3: b"3.0.2"}


class GanglionEmulator(PacedEmulator):
    def __init__(
        self, clock: Clock, source: SourceFactory, channels: tuple[str, ...], firmware: int
    ) -> None:
        super().__init__(clock, source, ganglion.RATE_HZ, channels)
        self.version = _VERSIONS[firmware]
        self._firmware = firmware

    def greet(self, link: Link) -> None:
        self.stop()  # a lost connection ends the stream
        self._writes = Unpacker()
        link.write(pack(ganglion.VERSION, self.version))

    async def obey(self, data: bytes, link: Link) -> None:
        for write in self._writes.feed(data):
            if write == (ganglion.COMMAND, ganglion.START):
                self._encoder = ganglion.GanglionEncoder(self._firmware)
                self.start(link)
            elif write == (ganglion.COMMAND, ganglion.STOP):
                self.stop()

    def send(self, samples: Samples, link: Link) -> None:
        if packets := self._encoder.encode(ganglion.SCALE.counts(samples)):
            link.write(b"".join(pack(ganglion.DATA, packet) for packet in packets))
