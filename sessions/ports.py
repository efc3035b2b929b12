"""Finds what could be a headset or a robot. Nothing is opened, and no scan happens unasked."""

import contextlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from serial.tools import list_ports

from ..runtime.errors import InputError
from ..runtime.plugins import require

SCAN_S = 4.0
_OPENBCI_DONGLE = (0x0403, 0x6015)  # FTDI's FT231X, which other gadgets use too
_MAKER_BOARDS = {0x2341, 0x2A03, 0x1A86, 0x10C4, 0x2E8A, 0x303A, 0x16C0, 0x239A}  # vendor ids
_BLE_NAMES = {"ganglion": "ganglion", "simblee": "ganglion", "mambo": "mambo+ble"}


@dataclass(frozen=True, slots=True)
class Found:
    address: str
    what: str
    uri: str | None = None  # the likeliest
    advice: str | None = None


def serial_ports() -> list[Found]:
    """Likely ones first."""
    found = (_guess(port) for port in sorted(list_ports.comports()))
    return sorted(found, key=lambda each: each.uri is None)


def _guess(port: Any) -> Found:
    words = f"{port.device} {port.description} {port.hwid}".lower()
    scheme, what = None, port.description if port.description != "n/a" else "serial port"
    if (port.vid, port.pid) == _OPENBCI_DONGLE:
        scheme, what = "cyton", f"{what}, as in OpenBCI's dongle"
    elif any(word in words for word in ("mindwave", "rfcomm", "bthenum")):
        scheme, what = "mindwave", f"{what}, over Bluetooth"
    elif port.vid in _MAKER_BOARDS:
        scheme, what = "rover", f"{what}, a microcontroller board"
    advice = latency_advice(port.device) if scheme == "cyton" else None
    if sys.platform == "linux" and not os.access(port.device, os.R_OK | os.W_OK):
        advice = "No permission. Run `sudo usermod -aG dialout $USER`, then log in again."
    return Found(port.device, what, scheme and f"{scheme}:{port.device}", advice)


def latency_advice(port: str, adapters: Path = Path("/sys/bus/usb-serial/devices")) -> str | None:
    """Only Linux shows an FTDI adapter's latency timer."""
    timer = adapters / Path(port).resolve().name / "latency_timer"
    with contextlib.suppress(OSError, ValueError):
        if (milliseconds := int(timer.read_text())) > 2:
            return f"The FTDI latency timer is {milliseconds} ms. Run `echo 1 | sudo tee {timer}`."
    return None


async def bluetooth_devices() -> list[Found]:
    from bleak import BleakScanner
    from bleak.exc import BleakError

    try:
        seen = await BleakScanner.discover(SCAN_S)
    except (BleakError, OSError) as error:
        raise InputError(f"Cannot scan for Bluetooth devices ({error}). Switch it on.") from error
    return [
        Found(device.address, device.name, f"{scheme}:{device.address}")
        for device in seen
        for prefix, scheme in _BLE_NAMES.items()
        if device.name and device.name.lower().startswith(prefix)
    ]


def lsl_streams() -> list[Found]:
    return [
        Found(
            f"{info.name()} on {info.hostname()}",
            f"LSL {info.type()}, {info.channel_count()} channels at {info.nominal_srate():g} Hz",
            f"lsl:{info.name()}" if info.nominal_srate() else None,
        )
        for info in require("pylsl", "lsl").resolve_streams(SCAN_S / 2)
    ]
