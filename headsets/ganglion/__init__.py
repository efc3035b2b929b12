"""The OpenBCI Ganglion."""

from pydantic import Field

from ...protocols.uri import Uri
from ...runtime.ble_emulator import backend
from ..base import Device, DeviceContext
from ..kind import HeadsetKind
from ..sim import ImpedanceOptions, attach, place_electrodes
from ..wired import options_of
from .driver import Ganglion, ganglion
from .emulator import GanglionEmulator
from .wire import SERVICES


class _Options(ImpedanceOptions):
    firmware: int = Field(default=3, ge=2, le=3)


def _emulated(uri: Uri, context: DeviceContext) -> Device:
    options = options_of(uri, _Options)
    electrodes, context = place_electrodes(context, ("O1", "O2", "Oz", "POz"), 4)
    emulator = GanglionEmulator(context.clock, context.source, electrodes, options.firmware)
    emulator.kilohms = [options.impedance] * 5
    radio = backend(emulator.wire.connect, SERVICES)
    return attach(emulator, Ganglion(str(uri), context, radio), options)


GANGLION = HeadsetKind(ganglion, _emulated, ble_names=("ganglion", "simblee"), narrow_range=True)
