"""`sim:NAME`: a real driver, joined to its headset's emulator by an in-memory wire."""

from collections.abc import Callable
from dataclasses import replace

from pydantic import Field

from ..protocols.settings import Section
from ..protocols.uri import Uri
from ..runtime.errors import InputError, suggest
from .base import Device, DeviceContext
from .cyton.driver import Cyton
from .cyton.emulator import CytonEmulator
from .mindwave.driver import MindWave, MindWaveOptions, electrode_of
from .mindwave.emulator import ConnectorEmulator, MindWaveEmulator
from .paced import PacedEmulator
from .rda.driver import Recorder
from .rda.emulator import RdaEmulator
from .wired import options_of

_VISUAL = ("O1", "O2", "Oz", "PO3", "PO4", "PO7", "PO8", "POz")
_MOTOR = ("C3", "Cz", "C4", "FC3", "FC4", "CP3", "CP4", "FCz")
_AROUND_MOTOR = ("C1", "C2", "C5", "C6", "CPz", "FC1", "FC2", "Pz")
_FRONTAL = ("Fp1", "Fp2", "F3", "F4", "F7", "F8", "Fz", "AFz")


class _Options(Section):
    block: int | None = Field(default=None, ge=1, le=2000)  # samples in each write


class _MindWaveOptions(_Options, MindWaveOptions):
    pass


class _GanglionOptions(_Options):
    firmware: int = Field(default=3, ge=2, le=3)


class _RdaOptions(_Options):
    channels: int | None = Field(default=None, ge=1, le=256)
    rate: float = Field(default=500.0, ge=50, le=25_000)


def _wearing(
    context: DeviceContext, usual: tuple[str, ...], inputs: int
) -> tuple[tuple[str, ...], DeviceContext]:
    """An electrode for every input, and the settings that tell the driver their names."""
    numbered = tuple(f"E{number}" for number in range(len(usual) + 1, 2 * inputs))
    named = context.settings.channels or ()
    electrodes = tuple(dict.fromkeys(named + usual + numbered))[:inputs]
    settings = context.settings.model_copy(update={"channels": named[:inputs] or electrodes})
    return electrodes, replace(context, settings=settings)


def _joined(emulator: PacedEmulator, device: Device, options: _Options) -> Device:
    emulator.block = options.block or emulator.block
    device.emulator, device.live = emulator, False
    return device


def _cyton(uri: Uri, context: DeviceContext) -> Device:
    daisy = uri.target == "daisy"
    electrodes, context = _wearing(context, _VISUAL + _MOTOR, 16 if daisy else 8)
    emulator = CytonEmulator(context.clock, context.source, electrodes)
    return _joined(
        emulator, Cyton(emulator.wire.connect, context, daisy), options_of(uri, _Options)
    )


def _mindwave(uri: Uri, context: DeviceContext) -> Device:
    options, connector = options_of(uri, _MindWaveOptions), uri.target == "thinkgear"
    kind = ConnectorEmulator if connector else MindWaveEmulator
    emulator = kind(context.clock, context.source, electrode_of(context.settings))
    return _joined(emulator, MindWave(emulator.wire.connect, context, options, connector), options)


def _ganglion(uri: Uri, context: DeviceContext) -> Device:
    # These import bleak, which no other headset needs.
    from ..runtime.ble_emulator import backend
    from .ganglion.driver import Ganglion
    from .ganglion.emulator import GanglionEmulator
    from .ganglion.wire import SERVICES

    options = options_of(uri, _GanglionOptions)
    electrodes, context = _wearing(context, ("O1", "O2", "Oz", "POz"), 4)
    emulator = GanglionEmulator(context.clock, context.source, electrodes, options.firmware)
    return _joined(
        emulator, Ganglion(str(uri), context, backend(emulator.wire.connect, SERVICES)), options
    )


def _rda(uri: Uri, context: DeviceContext) -> Device:
    options = options_of(uri, _RdaOptions)
    inputs = options.channels or len(context.settings.channels or ()) or 16
    electrodes, context = _wearing(context, _MOTOR + _AROUND_MOTOR + _VISUAL + _FRONTAL, inputs)
    emulator = RdaEmulator(context.clock, context.source, options.rate, electrodes)
    return _joined(emulator, Recorder(emulator.wire.connect, context), options)


HEADSETS: dict[str, Callable[[Uri, DeviceContext], Device]] = {
    "cyton": _cyton,
    "daisy": _cyton,
    "ganglion": _ganglion,
    "mindwave": _mindwave,
    "thinkgear": _mindwave,
    "rda": _rda,
}


def emulated(uri: Uri, context: DeviceContext) -> Device:
    uri = Uri(uri.scheme, uri.rest.lower())
    if uri.target not in HEADSETS:
        raise InputError(f"There is no emulated headset {uri}. {suggest(uri.target, HEADSETS)}")
    return HEADSETS[uri.target](uri, context)
