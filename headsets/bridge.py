"""Another project's driver, kept in a process of its own.

It may block, print, exit or crash there. The session sees only a lost link, and ending the
process frees whatever the driver held. `bridge_child` is the other side.
"""

import asyncio
import contextlib
import json
import sys
from typing import Any

import numpy as np

from ..protocols.messages import StreamInfo
from ..runtime.errors import InputError, LinkError
from .base import Block, Device, DeviceContext
from .naming import name_inputs

_LONGEST_LINE = 1 << 24
_KILL_S = 0.7


class BridgedDevice(Device):
    open_timeout_s = 30.0
    child_module: str  # what the process runs

    def __init__(self, driver: str, arguments: dict[str, Any], context: DeviceContext) -> None:
        self._driver = driver
        self._arguments = arguments
        self._settings = context.settings
        self._child: asyncio.subprocess.Process | None = None

    async def open(self) -> StreamInfo:
        self._child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", self.child_module, json.dumps(self._arguments)),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
            limit=_LONGEST_LINE,
            start_new_session=True,  # Ctrl-C is for us: the robot is made safe first
        )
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
            if child.stdin:
                child.stdin.close()  # asks it to stop the board and leave
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self.close_timeout_s - _KILL_S):
                    await child.communicate()
        finally:
            with contextlib.suppress(ProcessLookupError):
                child.kill()
        await child.communicate()

    async def _next_message(self) -> dict[str, Any]:
        line = await self._child.stdout.readline() if self._child and self._child.stdout else b""
        if not line.endswith(b"\n"):
            raise LinkError(f"the {self._driver} driver ended")
        message = json.loads(line)
        if "error" in message:
            raise (InputError if message["lasting"] else LinkError)(message["error"])
        return message
