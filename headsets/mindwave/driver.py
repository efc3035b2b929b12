"""NeuroSky MindWave Mobile 2, over its serial link or through ThinkGear Connector."""

from collections.abc import Iterator

from pydantic import Field

from ...protocols.messages import StreamInfo
from ...protocols.settings import Section
from ...protocols.uri import Uri
from ...runtime.link import Connect, Link
from ..base import Block, DeviceContext, DeviceSettings
from ..wired import WiredDevice, options_of, serial_port, tcp_port
from . import wire as codec

_UNREPORTED = "the headset has not yet reported its contact"
_MOST_UNREPORTED_SAMPLES = 1.25 * codec.SAMPLES_PER_SUMMARY  # some modules never report


class MindWaveOptions(Section):
    # The most that is tolerated. A headset that is worn well reads 26 or 51 now and then.
    poor_signal: int = Field(default=51, ge=0, lt=codec.NO_CONTACT)


def electrode_of(settings: DeviceSettings) -> tuple[str, ...]:
    """The forehead, unless the session names one other place."""
    return settings.channels if settings.channels and len(settings.channels) == 1 else ("Fp1",)


class MindWave(WiredDevice):
    """Sends the headset nothing: a stray byte can change its baud rate."""

    open_timeout_s = 20.0  # Bluetooth connects only as the port opens

    def __init__(
        self, connect: Connect, context: DeviceContext, options: MindWaveOptions, connector: bool
    ) -> None:
        super().__init__(connect)
        self._connector = connector
        self._tolerated = options.poor_signal
        self._stream = StreamInfo(
            "NeuroSky MindWave",
            codec.RATE_HZ,
            electrode_of(context.settings),
            codec.SCALE.full_scale_uv,
        )

    async def begin(self, link: Link) -> StreamInfo:
        self._fault: str | None = _UNREPORTED
        self._samples = self._reported_at = self._exact_seconds = 0
        if self._connector:
            self._parser = codec.ConnectorParser()
            link.write(codec.ASK_FOR_JSON)
            await self.await_stream(
                "ThinkGear Connector finds no headset; switch it on and pair it"
            )
        else:
            self._parser = codec.ThinkGearParser()
            await self.await_stream("no MindWave is on this port; switch it on and pair it")
        return self._stream

    def decode(self, data: bytes) -> Iterator[Block]:
        for event in self._parser.feed(data):
            if isinstance(event, codec.ContactReport):
                self._fault = self._judge(event.poor_signal)
                exact = self._samples - self._reported_at == codec.SAMPLES_PER_SUMMARY
                self._exact_seconds = self._exact_seconds + 1 if exact else 0
                self._reported_at = self._samples
                continue
            if self._fault == _UNREPORTED and self._samples > _MOST_UNREPORTED_SAMPLES:
                self._fault = None
            self._samples += event.counts.size + event.lost
            samples = codec.SCALE.microvolts(event.counts)
            yield Block(samples, event.lost, fault=self._fault, counter_span=self._counter_span())

    def _counter_span(self) -> int:
        """The reports serve as a counter, while the right number of samples lies between them."""
        overdue = self._samples - self._reported_at > _MOST_UNREPORTED_SAMPLES
        return codec.SAMPLES_PER_SUMMARY if self._exact_seconds >= 2 and not overdue else 0

    def _judge(self, poor_signal: int) -> str | None:
        if poor_signal >= codec.NO_CONTACT:
            return "the headset reports no skin contact"
        return "the headset reports a poor signal" if poor_signal > self._tolerated else None


def mindwave(uri: Uri, context: DeviceContext) -> MindWave:
    options = options_of(uri, MindWaveOptions)
    return MindWave(serial_port(uri, codec.BAUD), context, options, connector=False)


def thinkgear(uri: Uri, context: DeviceContext) -> MindWave:
    options = options_of(uri, MindWaveOptions)
    return MindWave(tcp_port(uri, codec.CONNECTOR_PORT), context, options, connector=True)
