"""`sim:NAME`: a real driver, joined to its headset's emulator by an in-memory wire."""

from dataclasses import replace

from pydantic import Field

from ..protocols.uri import Uri
from ..runtime.errors import InputError, suggest
from .base import Device, DeviceContext
from .kind import headset_kind, headset_kinds
from .paced import PacedEmulator
from .trouble import Trouble

VISUAL = ("O1", "O2", "Oz", "PO3", "PO4", "PO7", "PO8", "POz")
MOTOR = ("C3", "Cz", "C4", "FC3", "FC4", "CP3", "CP4", "FCz")


class EmulatorOptions(Trouble):
    """What may follow the question mark of every emulated headset."""

    block: int | None = Field(default=None, ge=1, le=2000)  # samples in each write
    pace: float = Field(default=1, ge=0.1, le=10)  # its true rate over its declared one


class ImpedanceOptions(EmulatorOptions):
    impedance: float = Field(default=8, ge=0, le=20_000)  # of each electrode, in kilohms


def place_electrodes(
    context: DeviceContext, usual: tuple[str, ...], inputs: int
) -> tuple[tuple[str, ...], DeviceContext]:
    """An electrode for every input, and the settings that tell the driver their names."""
    numbered = tuple(f"E{number}" for number in range(len(usual) + 1, 2 * inputs))
    named = context.settings.channels or ()
    electrodes = tuple(dict.fromkeys(named + usual + numbered))[:inputs]
    settings = context.settings.model_copy(update={"channels": named[:inputs] or electrodes})
    return electrodes, replace(context, settings=settings)


def attach(emulator: PacedEmulator, device: Device, options: EmulatorOptions) -> Device:
    emulator.block = options.block or emulator.block
    emulator.trouble, emulator.pace = options, options.pace
    device.emulator, device.live = emulator, False
    return device


def emulated(uri: Uri, context: DeviceContext) -> Device:
    uri = Uri(uri.scheme, uri.rest.lower())
    if not (kind := headset_kind(uri.target)):
        hint = suggest(uri.target, headset_kinds())
        raise InputError(f"There is no emulated headset {uri}. {hint}")
    return kind.emulated(uri, context)
