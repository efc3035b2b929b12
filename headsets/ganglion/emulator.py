"""An OpenBCI Ganglion, with either firmware."""

from ...protocols.messages import Samples
from ...runtime.ble_emulator import Unpacker, pack
from ...runtime.clock import Clock
from ...runtime.link import Link
from ..base import SourceFactory
from ..paced import PacedEmulator
from . import wire as ganglion

_VERSIONS = {2: b"2.0.1", 3: b"3.0.2"}
_SAMPLES_PER_TEST = 100


class GanglionEmulator(PacedEmulator):
    packet_samples = 2

    def __init__(
        self, clock: Clock, source: SourceFactory, channels: tuple[str, ...], firmware: int
    ) -> None:
        super().__init__(clock, source, ganglion.RATE_HZ, channels)
        self.version = _VERSIONS[firmware]
        self.kilohms = [8.0] * 5  # each electrode's impedance, then the reference's
        self.measuring = False
        self._firmware = firmware
        self._measured = 0

    def greet(self, link: Link) -> None:
        self.stop()  # a lost connection ends the stream
        self._writes = Unpacker()
        link.write(pack(ganglion.VERSION, self.version))

    async def obey(self, data: bytes, link: Link) -> None:
        for write in self._writes.feed(data):
            if write == (ganglion.COMMAND, ganglion.START):
                self._encoder = ganglion.GanglionEncoder(
                    self._firmware, ganglion.starts_early(self.version)
                )
                self.measuring = False
                self.start(link)
            elif write == (ganglion.COMMAND, ganglion.START_IMPEDANCE):
                self.measuring, self._measured = True, 0
                self.start(link)
            elif write[1] in (ganglion.STOP, ganglion.STOP_IMPEDANCE):
                self.measuring = False
                self.stop()

    def send(self, samples: Samples, link: Link) -> None:
        if self.measuring:
            before, self._measured = self._measured, self._measured + samples.shape[1]
            for turn in range(before // _SAMPLES_PER_TEST, self._measured // _SAMPLES_PER_TEST):
                packet = ganglion.encode_impedance(turn % 5, self.kilohms[turn % 5])
                link.write(pack(ganglion.DATA, packet))
        elif packets := self._encoder.encode(ganglion.SCALE.counts(samples)):
            link.write(b"".join(pack(ganglion.DATA, packet) for packet in packets))
