"""Another project's driver, kept in a process of its own.

It may block, print, exit or crash there. The session sees only a lost link, and ending the
process frees whatever the driver held. `bridge_child` is the other side.
"""

import asyncio
import contextlib
import json
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..protocols.messages import StreamInfo
from ..runtime.errors import InputError, LinkError
from ..runtime.link import Link
from .base import Block, Device, DeviceContext
from .naming import name_inputs

_KILL_S = 0.7


class _Child(Link):
    """A process, of which each read is one line. A thread reads, as Windows' loop cannot."""

    def __init__(self, command: list[str], ended: str) -> None:
        super().__init__()
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Ctrl-C and a closed console are for us: the robot is made safe first.
            start_new_session=True,
            creationflags=subprocess.CREATE_NO_WINDOW if sys.platform == "win32" else 0,
        )
        self._loop = asyncio.get_running_loop()
        threading.Thread(target=self._read, args=(ended,), daemon=True).start()

    async def exited(self) -> None:
        while self.process.poll() is None:
            await asyncio.sleep(0.01)

    def _read(self, ended: str) -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                if line.endswith(b"\n"):
                    self._on_loop(self.received, line)
        self._on_loop(self.lost, ended)

    def _on_loop(self, call: Callable[..., None], value: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(call, value)

    def _send(self, data: bytes) -> None:
        """It takes no orders."""

    def _release(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()  # asks it to stop the board and leave


class BridgedDevice(Device):
    open_timeout_s = 30.0
    child_module: str  # what the process runs

    def __init__(self, driver: str, arguments: dict[str, Any], context: DeviceContext) -> None:
        self._driver = driver
        self._arguments = arguments
        self._settings = context.settings
        self._child: _Child | None = None

    async def open(self) -> StreamInfo:
        command = [sys.executable, "-P", "-m", self.child_module, json.dumps(self._arguments)]
        self._child = _Child(command, ended=f"the {self._driver} driver ended")
        layout = await self._next_message()
        name, names = layout["name"], tuple(layout["names"] or ())
        if names and not self._settings.channels:
            self.notes = (f"Assumed the usual electrodes of {name}. If not, set device.channels.",)
        else:
            names, self.notes = name_inputs(self._settings, name, layout["inputs"])
        self._channels = len(names)
        return StreamInfo(name, layout["rate"], names, layout["full_scale_uv"])

    async def read(self) -> Block:
        block = await self._next_message()
        data = np.array(block["data"][: self._channels], np.float32)
        return Block(data, block["lost"], fault=block["fault"], counter_span=block["span"])

    async def close(self) -> None:
        child, self._child = self._child, None
        if child is None:
            return
        try:
            child.close()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self.close_timeout_s - _KILL_S):
                    await child.exited()
        finally:
            child.process.kill()
        await child.exited()

    async def _next_message(self) -> dict[str, Any]:
        if self._child is None:
            raise LinkError(f"the {self._driver} driver ended")
        message = json.loads(await self._child.read())
        if "error" in message:
            raise (InputError if message["lasting"] else LinkError)(message["error"])
        return message
