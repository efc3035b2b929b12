"""Finds what could be a headset or a robot. Nothing is opened, and no scan happens unasked."""

import os
import sys
from dataclasses import dataclass
from typing import Any

import ifaddr
from serial.tools import list_ports

from ..headsets.kind import HeadsetKind, headset_kinds
from ..runtime.errors import InputError
from ..runtime.plugins import require
from ..runtime.serial_ports import latency_advice

SCAN_S = 4.0
_MAKER_BOARDS = {0x2341, 0x2A03, 0x1A86, 0x10C4, 0x2E8A, 0x303A, 0x16C0, 0x239A}  # vendor ids
_TELLO_NETWORK = "192.168.10."
_BLE_ROBOTS = {"mambo": "mambo+ble"}


@dataclass(frozen=True, slots=True)
class LikelyDevice:
    address: str
    what: str
    uri: str | None = None  # the likeliest
    advice: str | None = None


def serial_ports() -> list[LikelyDevice]:
    """Likely ones first."""
    kinds = headset_kinds()
    found = (_guess(port, kinds) for port in sorted(list_ports.comports()))
    return sorted(found, key=lambda each: each.uri is None)


def _guess(port: Any, kinds: dict[str, HeadsetKind]) -> LikelyDevice:
    words = f"{port.device} {port.description} {port.hwid}".lower()
    scheme, what = None, port.description if port.description != "n/a" else "serial port"
    advice = None
    for name, kind in kinds.items():
        if (port.vid, port.pid) == kind.usb_id or any(word in words for word in kind.port_words):
            scheme, what = name, f"{what}, {kind.port_hint}"
            advice = latency_advice(port.device) if kind.ftdi else None
            break
    if not scheme and port.vid in _MAKER_BOARDS:
        scheme, what = "rover", f"{what}, a microcontroller board"
    if sys.platform == "linux" and not os.access(port.device, os.R_OK | os.W_OK):
        advice = "No permission. Run `sudo usermod -aG dialout $USER`, then log in again."
    return LikelyDevice(port.device, what, scheme and f"{scheme}:{port.device}", advice)


def on_networks() -> list[LikelyDevice]:
    """What this computer's own addresses suggest. Nothing is sent."""
    own = {str(each.ip) for adapter in ifaddr.get_adapters() for each in adapter.ips}
    drone = f"{_TELLO_NETWORK}1"
    if drone in own or not any(address.startswith(_TELLO_NETWORK) for address in own):
        return []
    return [LikelyDevice(drone, "a Tello, if this is its Wi-Fi", f"tello://{drone}")]


async def bluetooth_devices() -> list[LikelyDevice]:
    from bleak import BleakScanner
    from bleak.exc import BleakError

    try:
        seen = await BleakScanner.discover(SCAN_S)
    except (BleakError, OSError) as error:
        raise InputError(f"Cannot scan for Bluetooth devices ({error}). Switch it on.") from error
    names = {name: scheme for scheme, kind in headset_kinds().items() for name in kind.ble_names}
    return [
        LikelyDevice(device.address, device.name, f"{scheme}:{device.address}")
        for device in seen
        for prefix, scheme in (names | _BLE_ROBOTS).items()
        if device.name and device.name.lower().startswith(prefix)
    ]


def lsl_streams() -> list[LikelyDevice]:
    return [
        LikelyDevice(
            f"{info.name()} on {info.hostname()}",
            f"LSL {info.type()}, {info.channel_count()} channels at {info.nominal_srate():g} Hz",
            f"lsl:{info.name()}" if info.nominal_srate() else None,
        )
        for info in require("pylsl", "lsl").resolve_streams(SCAN_S / 2)
    ]
