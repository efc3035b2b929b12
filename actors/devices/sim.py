"""`sim:NAME`: a real driver, joined to its headset's emulator by an in-memory wire."""

from collections.abc import Callable
from dataclasses import replace

from ...emulators.headsets.cyton import CytonTwin
from ...emulators.headsets.paced import PacedTwin
from ...protocols.uri import Uri
from ...runtime.errors import InputError, suggest
from .base import Device, DeviceContext
from .cyton import Cyton

VISUAL = ("O1", "O2", "Oz", "PO3", "PO4", "PO7", "PO8", "POz")
MOTOR = ("C3", "Cz", "C4", "FC3", "FC4", "CP3", "CP4", "Fz")


def _wearing(
    context: DeviceContext, usual: tuple[str, ...]
) -> tuple[tuple[str, ...], DeviceContext]:
    """An electrode for every input, and the settings that tell the driver their names."""
    named = (context.settings.channels or usual)[: len(usual)]
    spare = tuple(name for name in usual if name not in named)
    settings = context.settings.model_copy(update={"channels": named})
    return (named + spare)[: len(usual)], replace(context, settings=settings)


def _cyton(uri: Uri, context: DeviceContext) -> tuple[PacedTwin, Device]:
    daisy = uri.target == "daisy"
    electrodes, context = _wearing(context, VISUAL + MOTOR if daisy else VISUAL)
    twin = CytonTwin(context.clock, context.source, electrodes)
    return twin, Cyton(twin.wire.connect, context, daisy)


HEADSETS: dict[str, Callable[[Uri, DeviceContext], tuple[PacedTwin, Device]]] = {
    "cyton": _cyton,
    "daisy": _cyton,
}


def emulated(uri: Uri, context: DeviceContext) -> Device:
    if uri.target not in HEADSETS:
        raise InputError(f"There is no emulated headset {uri}. {suggest(uri.target, HEADSETS)}")
    device: Device
    twin, device = HEADSETS[uri.target](uri, context)
    device.twin, device.live = twin, False
    return device
