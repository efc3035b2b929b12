"""Keeps the lease that a Tello does not, from a process of its own.

The drone holds its last sticks until others come. So this process centres them if neurohelm
freezes, and lands the drone if neurohelm dies. It runs this file as a script, with the standard
library alone, and reads lines: the seconds left of a lease, "hovers" or "down".
"""

import os
import queue
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

GRACE_S = 0.05  # the driver ends a lease first, if it can
_GAP_S = 0.03  # the drone drops a command that follows another too closely
_REPEAT_S = 2.0
_HOVER = (b"rc 0 0 0 0", b"command")  # the second, should the drone not yet heed this socket


class WatchdogProcess:
    """The driver's end. Raises OSError if the process cannot start."""

    def __init__(self, host: str, port: int) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, host, str(port)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            # Ctrl-C, Ctrl-Z and a closed terminal must not reach it.
            start_new_session=True,
            creationflags=getattr(subprocess, "DETACHED_PROCESS", 0),
        )
        assert self._process.stdin
        self._pipe = self._process.stdin
        if sys.platform != "win32":
            os.set_blocking(self._pipe.fileno(), False)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def tell(self, lease_s: float | None, down: bool) -> None:
        line = b"%.3f" % lease_s if lease_s is not None else b"down" if down else b"hovers"
        with suppress(OSError):  # it shows in `alive`
            self._pipe.write(line + b"\n")

    def close(self) -> None:
        """Unless the drone is down, the process goes on to land it."""
        self._pipe.close()
        threading.Thread(target=self._process.wait, daemon=True).start()


def _watch(address: tuple[str, int]) -> None:
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    handle = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

    def read() -> None:
        for line in sys.stdin:
            lines.put(line.strip())
        lines.put("")

    def send(*commands: bytes) -> None:
        for command in commands:
            with suppress(OSError):  # the network may come back
                handle.connect(address)  # so that it takes datagrams from nobody else
                handle.send(command)
            time.sleep(_GAP_S)

    threading.Thread(target=read, daemon=True).start()
    last, wait_s, repeat_until = "down", None, 0.0
    while True:
        try:
            line = lines.get(timeout=wait_s)
        except queue.Empty:
            send(*_HOVER)
            # A few times only: any command puts off the drone's own landing.
            wait_s = GRACE_S if time.monotonic() < repeat_until else None
            continue
        if not line:
            break
        last, wait_s = line, None if line in ("hovers", "down") else float(line) + GRACE_S
        repeat_until = time.monotonic() + _REPEAT_S
    repeat_until = time.monotonic() + _REPEAT_S
    while last != "down" and time.monotonic() < repeat_until:
        send(*_HOVER, b"land")
        time.sleep(0.3)


if __name__ == "__main__":
    _watch((sys.argv[1], int(sys.argv[2])))
