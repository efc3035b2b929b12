"""What the commands may know of a headset without importing its folder."""

from collections.abc import Callable
from dataclasses import dataclass

from ..protocols.uri import Uri
from ..runtime.plugins import load_all, load_plugin, plugin_names
from .base import Device, DeviceContext

DeviceFactory = Callable[[Uri, DeviceContext], Device]


@dataclass(frozen=True)
class HeadsetKind:
    """An entry point of `neurohelm.devices` that brings an emulator, and ways to be found."""

    driver: DeviceFactory
    emulated: DeviceFactory  # the same driver, joined to the emulator

    # For `neurohelm devices`
    usb_id: tuple[int, int] | None = None  # vendor and product
    port_words: tuple[str, ...] = ()  # in a serial port's name or description, in lower case
    port_hint: str = ""  # follows the port's description
    ble_names: tuple[str, ...] = ()  # how its advertised name begins, in lower case
    ftdi: bool = False  # its dongle has FTDI's latency timer

    # For `neurohelm emulate`
    serial: bool = False
    tcp_port: int = 0
    most_channels: int = 256
    narrow_range: bool = False  # a recording's electrode offsets would rail it
    any_rate: bool = False  # its emulator takes ?rate=

    def __call__(self, uri: Uri, context: DeviceContext) -> Device:
        return self.driver(uri, context)


def headset_kind(scheme: str) -> HeadsetKind | None:
    """None unless an installed headset of that name has an emulator."""
    entry = load_plugin("device", scheme) if scheme in plugin_names("device") else None
    return entry if isinstance(entry, HeadsetKind) else None


def headset_kinds() -> dict[str, HeadsetKind]:
    """The installed headsets that have an emulator, by scheme."""
    return {
        name: entry for name, entry in load_all("device").items() if isinstance(entry, HeadsetKind)
    }
