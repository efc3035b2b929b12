"""The NeuroSky MindWave."""

from ...protocols.uri import Uri
from ..base import Device, DeviceContext
from ..kind import HeadsetKind
from ..sim import EmulatorOptions, attach
from ..wired import options_of
from .driver import MindWave, MindWaveOptions, electrode_of, mindwave, thinkgear
from .emulator import ConnectorEmulator, MindWaveEmulator
from .wire import CONNECTOR_PORT


class _Options(EmulatorOptions, MindWaveOptions):
    pass


def _emulated(uri: Uri, context: DeviceContext) -> Device:
    options, connector = options_of(uri, _Options), uri.target == "thinkgear"
    kind = ConnectorEmulator if connector else MindWaveEmulator
    emulator = kind(context.clock, context.source, electrode_of(context.settings))
    return attach(emulator, MindWave(emulator.wire.connect, context, options, connector), options)


MINDWAVE = HeadsetKind(
    mindwave,
    _emulated,
    port_words=("mindwave", "rfcomm", "bthenum"),
    port_hint="over Bluetooth",
    serial=True,
    most_channels=1,
    narrow_range=True,
)
THINKGEAR = HeadsetKind(
    thinkgear, _emulated, tcp_port=CONNECTOR_PORT, most_channels=1, narrow_range=True
)
