"""A serial port as a Link. Opening and closing can take seconds, so they run in a thread."""

import asyncio
import contextlib
import errno
import os
import queue
import sys
import threading
from collections.abc import Callable

import serial

from .errors import InputError, LinkError
from .link import Link
from .serial_ports import Identity, lower_latency, usb_adapters

_LOOP_WATCHES_PORTS = sys.platform != "win32"
_READ_BYTES = 1 << 16
_THREAD_WAIT_S = 0.25
_CLOSE_WAIT_S = 5.0
_GONE = "the serial port went away"
_STUCK = "the serial port stopped taking data"

_closed: dict[str, threading.Event] = {}  # so that reopening a port does not find it busy with us
_identities: dict[str, Identity] = {}  # the adapter that each name first led to


async def connect_serial(port: str, baud: int) -> Link:
    """Open a port for us alone, 8N1, and discard what was waiting in it."""
    loop = asyncio.get_running_loop()
    opening = loop.run_in_executor(None, _open, port, baud)
    try:
        handle = await asyncio.shield(opening)
    except asyncio.CancelledError:
        opening.add_done_callback(lambda done: done.exception() or done.result().close())
        raise

    def release(close: Callable[[], None] = handle.close) -> None:
        closed = _closed[port] = threading.Event()

        def finish() -> None:
            with contextlib.suppress(OSError):
                close()
            closed.set()

        loop.run_in_executor(None, finish)

    if _LOOP_WATCHES_PORTS:
        return DescriptorLink(handle.fileno(), release)
    return _ThreadedLink(handle, release)


def _open(port: str, baud: int) -> serial.Serial:
    if closed := _closed.get(port):
        closed.wait(_CLOSE_WAIT_S)
    # An adapter that is plugged in again often gets another name.
    adapters = usb_adapters()
    same = [name for name, identity in adapters.items() if identity == _identities.get(port)]
    name = same[0] if len(same) == 1 else port
    try:
        # pyserial empties the input buffer as it opens the port.
        handle = serial.Serial(
            name, baud, exclusive=True, timeout=_THREAD_WAIT_S, write_timeout=_THREAD_WAIT_S
        )
    except ValueError as error:
        raise InputError(f"Cannot open {port} at {baud} baud ({error}).") from error
    except Exception as error:  # pyserial lets termios.error through, which is no OSError
        raise _explained(name, error) from error
    lower_latency(handle)
    if identity := adapters.get(name) or adapters.get(os.path.realpath(name)):
        _identities[port] = identity
    return handle


def _explained(port: str, error: Exception) -> Exception:
    code, text = getattr(error, "errno", None), str(error)
    # Windows says "access is denied" of a port in use, and pyserial passes on only the words.
    if code in (errno.EBUSY, errno.EAGAIN) or (code is None and "PermissionError" in text):
        return InputError(
            f"The port {port} is busy. Close the program that has it open, "
            "such as the OpenBCI GUI, a serial monitor or another session."
        )
    if code in (errno.EACCES, errno.EPERM):
        return InputError(
            f"No permission to open {port}. On Linux, run `sudo usermod -aG dialout $USER` "
            "(on Arch the group is uucp), then log in again."
        )
    if code == errno.EISDIR or f"({errno.ENOTTY}," in text:
        return InputError(f"{port} is not a serial port. `neurohelm devices` lists the ports.")
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return LinkError(f"there is no port {port}; plug it in, or see `neurohelm devices`")
    return LinkError(f"cannot open {port} ({os.strerror(code) if code else text})")


class DescriptorLink(Link):
    """A non-blocking POSIX descriptor, served by the loop itself."""

    def __init__(self, descriptor: int, release: Callable[[], None]) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._release_handle = release
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(descriptor, self._read_ready)

    def overflowed(self) -> None:
        """Fail rather than queue: a stop must not wait behind old orders."""
        self.lost(_STUCK)

    def _read_ready(self) -> None:
        try:
            data = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self.received(data)
        else:
            self.lost(_GONE)

    def _send(self, data: bytes) -> None:
        try:
            if os.write(self._descriptor, data) < len(data):
                self.overflowed()
        except BlockingIOError:
            self.overflowed()
        except OSError:
            self.lost(_GONE)

    def _release(self) -> None:
        self._loop.remove_reader(self._descriptor)
        self._release_handle()


class _ThreadedLink(Link):
    """For Windows, whose loop cannot watch a port: one thread reads and one writes."""

    def __init__(
        self, handle: serial.Serial, release: Callable[[Callable[[], None]], None]
    ) -> None:
        super().__init__()
        self._handle = handle
        self._release_handle = release
        self._loop = asyncio.get_running_loop()
        self._unsent: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._threads = [threading.Thread(target=t, daemon=True) for t in (self._read, self._write)]
        for thread in self._threads:
            thread.start()

    def _read(self) -> None:
        try:
            while self.is_open:
                if data := self._handle.read(self._handle.in_waiting or 1):
                    self._on_loop(self.received, data)
        except OSError:
            self._on_loop(self.lost, _GONE)

    def _write(self) -> None:
        try:
            for data in iter(self._unsent.get, None):
                self._handle.write(data)
        except serial.SerialTimeoutException:
            self._on_loop(self.lost, _STUCK)
        except OSError:
            self._on_loop(self.lost, _GONE)

    def _on_loop(self, call: Callable[..., None], value: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(call, value)

    def _send(self, data: bytes) -> None:
        self._unsent.put(data)

    def _release(self) -> None:
        self._unsent.put(None)
        self._release_handle(self._finish)

    def _finish(self) -> None:
        """The last write, often a halt, goes out before the port closes."""
        for thread in self._threads:
            thread.join(_CLOSE_WAIT_S)
        self._handle.close()
