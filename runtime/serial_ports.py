"""What the system knows of a serial port: its adapter's identity and latency."""

import contextlib
import itertools
import struct
import sys
from pathlib import Path
from typing import Any

import serial

_IOSSDATALAT = 0x80085400
_FTDI_KEY = r"SYSTEM\CurrentControlSet\Enum\FTDIBUS"
_SYSFS = Path("/sys/bus/usb-serial/devices")
WINDOWS_LATENCY_STEPS = (
    "In Device Manager, open the port's Properties, Port Settings, Advanced, and set the Latency "
    "Timer to 1. Then plug the dongle in again."
)

Identity = tuple[int, int, str]


def usb_adapters() -> dict[str, Identity]:
    """Each USB port's vendor, product, and serial number or else socket, by its name."""
    try:
        from serial.tools.list_ports import comports

        ports = comports()
    except (ImportError, AttributeError, OSError, TypeError):  # also one unplugged as we look
        return {}
    return {
        port.device: (port.vid, port.pid or 0, unique)
        for port in ports
        if port.vid and (unique := port.serial_number or port.location)
    }


def lower_latency(handle: serial.Serial) -> None:
    """Left alone, FTDI's driver holds a steady stream back for half a second at a time."""
    with contextlib.suppress(ValueError, OSError):  # other adapters have no such setting
        if sys.platform == "linux":
            handle.set_low_latency_mode(True)
        elif sys.platform == "darwin":
            import fcntl

            fcntl.ioctl(handle.fileno(), _IOSSDATALAT, struct.pack("L", 1))


def latency_ms(port: str, adapters: Path = _SYSFS) -> int | None:
    """An FTDI adapter's latency timer, where the system shows it: on Linux and Windows."""
    with contextlib.suppress(OSError, ValueError):
        if sys.platform == "win32":
            import winreg

            return _latency_in_registry(winreg, port)
        return int(_timer_file(port, adapters).read_text(encoding="ascii"))
    return None


def latency_advice(port: str, adapters: Path = _SYSFS) -> str | None:
    """How to lower the timer, where it is known to be high."""
    if (milliseconds := latency_ms(port, adapters) or 0) <= 2:
        return None
    steps = WINDOWS_LATENCY_STEPS
    if sys.platform != "win32":
        steps = f"Run `echo 1 | sudo tee {_timer_file(port, adapters)}`."
    return f"The FTDI latency timer is {milliseconds} ms, so samples come in bursts. {steps}"


def _timer_file(port: str, adapters: Path) -> Path:
    return adapters / Path(port).resolve().name / "latency_timer"


def _latency_in_registry(registry: Any, port: str) -> int | None:
    """Raises OSError past the last adapter."""
    with registry.OpenKey(registry.HKEY_LOCAL_MACHINE, _FTDI_KEY) as adapters:
        for index in itertools.count():
            path = rf"{registry.EnumKey(adapters, index)}\0000\Device Parameters"
            with contextlib.suppress(OSError), registry.OpenKey(adapters, path) as key:
                if registry.QueryValueEx(key, "PortName")[0] == port.upper().lstrip("\\."):
                    return int(registry.QueryValueEx(key, "LatencyTimer")[0])
    return None
