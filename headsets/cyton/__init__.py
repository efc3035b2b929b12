"""The OpenBCI Cyton, with or without the Daisy."""

from ...protocols.uri import Uri
from ..base import Device, DeviceContext
from ..kind import HeadsetKind
from ..sim import MOTOR, VISUAL, ImpedanceOptions, attach, place_electrodes
from ..wired import options_of
from .driver import Cyton, cyton
from .emulator import CytonEmulator


def _emulated(uri: Uri, context: DeviceContext) -> Device:
    daisy, options = uri.target == "daisy", options_of(uri, ImpedanceOptions)
    electrodes, context = place_electrodes(context, VISUAL + MOTOR, 16 if daisy else 8)
    emulator = CytonEmulator(context.clock, context.source, electrodes)
    emulator.kilohms = [options.impedance] * len(electrodes)
    return attach(emulator, Cyton(emulator.wire.connect, context, daisy), options)


CYTON = HeadsetKind(
    cyton,
    _emulated,
    usb_id=(0x0403, 0x6015),  # FTDI's FT231X, which other gadgets use too
    port_hint="as in OpenBCI's dongle",
    ftdi=True,
    serial=True,
)
DAISY = HeadsetKind(cyton, _emulated, ftdi=True, serial=True)
