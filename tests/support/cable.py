"""A serial port with a test at its far end: a pty, or on Windows one of two joined COM ports."""

import contextlib
import ctypes
import os
import sys

import pytest
import serial

from neurohelm.runtime.serial_link import connect_serial
from neurohelm.runtime.serve import serve_pty

WINDOWS = sys.platform == "win32"
WINE = WINDOWS and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
FAR, _, NEAR = os.environ.get("NEUROHELM_CABLE", "").partition(",")
needs_serial = pytest.mark.skipif(WINDOWS and not NEAR, reason="needs NEUROHELM_CABLE")


async def serve_serial(emulator, ready, alias=None):
    if not WINDOWS:
        await serve_pty(emulator, ready, alias)
    with contextlib.closing(await connect_serial(FAR, 115200)) as link:
        ready(NEAR)
        await emulator.serve(link)


class PtyEnd:
    """Neither reading nor writing waits."""

    def __init__(self):
        import tty

        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(self._far, False)
        self.port = os.ttyname(self._near)

    def read(self):
        with contextlib.suppress(BlockingIOError):
            return os.read(self._far, 4096)
        return b""

    def write(self, data):
        with contextlib.suppress(BlockingIOError):  # the port is full, so the bytes are lost
            os.write(self._far, data)

    def close(self):
        os.close(self._far)
        os.close(self._near)


class ComEnd:
    def __init__(self):
        self._far = serial.Serial(FAR, 115200, timeout=0, write_timeout=0.1)
        self.port = NEAR

    def read(self):
        return self._far.read(4096)

    def write(self, data):
        with contextlib.suppress(serial.SerialTimeoutException):
            self._far.write(data)

    def close(self):
        self._far.close()


FarEnd = ComEnd if WINDOWS else PtyEnd
