"""A MindWave on its serial link, and behind ThinkGear Connector."""

from ...protocols.messages import Samples
from ...runtime.clock import Clock
from ...runtime.link import Link
from ..base import SourceFactory
from ..paced import PacedEmulator
from . import wire as thinkgear

# A Mobile+ sends these on connecting. Their checksums hold, but their rows overrun the packet.
_GREETING = bytes.fromhex("AAAA02BA0441 AAAA02BC043F")


class MindWaveEmulator(PacedEmulator):
    """It reports its contact each second. NeuroSky's own measures are sent as zero."""

    poor_signal = 0  # 200 takes it off the head

    def __init__(self, clock: Clock, source: SourceFactory, channels: tuple[str, ...]) -> None:
        super().__init__(clock, source, thinkgear.RATE_HZ, channels)
        self._until_summary = 0
        self._in_json = False

    def greet(self, link: Link) -> None:
        self._until_summary, self._in_json = 0, False
        link.write(_GREETING)

    def send(self, samples: Samples, link: Link) -> None:
        encode_samples, encode_summary = (
            (thinkgear.samples_as_json, thinkgear.summary_as_json)
            if self._in_json
            else (thinkgear.encode_samples, thinkgear.encode_summary)
        )
        counts, data = thinkgear.SCALE.counts(samples[0]), b""
        while counts.size:
            if not self._until_summary:
                data += encode_summary(thinkgear.ContactReport(self.poor_signal))
                self._until_summary = thinkgear.SAMPLES_PER_SUMMARY
            due, counts = counts[: self._until_summary], counts[self._until_summary :]
            data += encode_samples(due)
            self._until_summary -= due.size
        link.write(data)


class ConnectorEmulator(MindWaveEmulator):
    """Sends binary packets until a client asks for JSON."""

    async def obey(self, data: bytes, link: Link) -> None:
        if b'"json"' in data.lower() and not self._in_json:
            self._until_summary, self._in_json = 0, True
            link.write(b"\r")
