"""BrainVision Recorder's Remote Data Access."""

from pydantic import Field

from ...protocols.uri import Uri
from ..base import Device, DeviceContext
from ..kind import HeadsetKind
from ..sim import MOTOR, VISUAL, EmulatorOptions, attach, place_electrodes
from ..wired import options_of
from .driver import RdaDevice, rda
from .emulator import RdaEmulator
from .wire import PORT

_AROUND_MOTOR = ("C1", "C2", "C5", "C6", "CPz", "FC1", "FC2", "Pz")
_FRONTAL = ("Fp1", "Fp2", "F3", "F4", "F7", "F8", "Fz", "AFz")


class _Options(EmulatorOptions):
    channels: int | None = Field(default=None, ge=1, le=256)
    rate: float = Field(default=500.0, ge=50, le=25_000)


def _emulated(uri: Uri, context: DeviceContext) -> Device:
    options, usual = options_of(uri, _Options), MOTOR + _AROUND_MOTOR + VISUAL + _FRONTAL
    inputs = options.channels or len(context.settings.channels or ()) or 16
    electrodes, context = place_electrodes(context, usual, inputs)
    emulator = RdaEmulator(context.clock, context.source, options.rate, electrodes)
    return attach(emulator, RdaDevice(emulator.wire.connect, context), options)


RDA = HeadsetKind(rda, _emulated, tcp_port=PORT, any_rate=True)
