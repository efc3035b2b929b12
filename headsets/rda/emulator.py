"""BrainVision Recorder's RDA server."""

from dataclasses import replace

from ...protocols.messages import Marker, Samples
from ...runtime.clock import Clock
from ...runtime.link import Link
from ..base import SourceFactory
from ..paced import PacedEmulator
from ..playback import Playback
from . import wire as rda

_RESOLUTION_UV = 0.5
_BLOCK_S = 0.02


class RdaEmulator(PacedEmulator):
    packet_samples = None
    monitoring = True  # otherwise it sends only keep-alives

    def __init__(
        self, clock: Clock, source: SourceFactory, rate: float, channels: tuple[str, ...]
    ) -> None:
        super().__init__(clock, source, rate, channels)
        self.block = max(1, round(rate * _BLOCK_S))
        self._number = 0
        self._announced = False
        self._markers: list[Marker] = []

    def mark(self, label: str, after_samples: int = 0) -> None:
        """Put a marker in the samples still to be sent, as a trigger cable would."""
        self._markers.append(Marker(after_samples, label))

    def greet(self, link: Link) -> None:
        self._announced = False
        self._announce(link)

    def send(self, samples: Samples, link: Link) -> None:
        self._announce(link)
        if not self.monitoring:
            link.write(rda.KEEP_ALIVE)
            return
        if isinstance(self.source, Playback):
            self._markers += self.source.markers
        count = samples.shape[1]
        due = [marker for marker in self._markers if marker.index < count]
        self._markers = [replace(m, index=m.index - count) for m in self._markers if m not in due]
        link.write(rda.encode_data(self._number, samples, _RESOLUTION_UV, due))
        self._number += 1

    def _announce(self, link: Link) -> None:
        if self.monitoring != self._announced:
            self._announced = self.monitoring
            start = rda.encode_start(rda.Start(self.rate, self.channels), _RESOLUTION_UV)
            link.write(start if self.monitoring else rda.STOP)
