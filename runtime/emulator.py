"""What every emulator has in common, and the cable that joins it to a real driver."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any

from .clock import Clock
from .errors import LinkError
from .link import Link


class _End(Link):
    def __init__(self, wire: "Wire") -> None:
        super().__init__()
        self._wire = wire
        self.peer: _End

    def _send(self, data: bytes) -> None:
        self._wire.carry(self, data)

    def _release(self) -> None:
        self.peer.lost("the other end closed the link")


class Wire:
    """An in-memory cable that can fail. Each write arrives as one piece, as a datagram does."""

    def __init__(self, serve: Callable[[Link], Coroutine[Any, Any, None]]) -> None:
        self.delay_s = 0.0
        # Rewrites what the emulator sends; b"" swallows it.
        self.tamper: Callable[[bytes], bytes] | None = None
        self._serve = serve
        self._plugged = True
        self._served: dict[asyncio.Task[None], _End] = {}
        self._in_flight: deque[tuple[_End, bytes]] = deque()

    async def connect(self) -> Link:
        if not self._plugged:
            raise LinkError("it is unplugged")
        near, far = _End(self), _End(self)
        near.peer, far.peer = far, near
        task = asyncio.create_task(self._serve_until_lost(far))
        self._served[task] = far
        task.add_done_callback(self._served.pop)
        return near

    def unplug(self) -> None:
        self._plugged = False
        for far in list(self._served.values()):
            far.peer.lost("it was unplugged")

    def plug(self) -> None:
        self._plugged = True

    def carry(self, sender: _End, data: bytes) -> None:
        if self.tamper and sender in self._served.values() and not (data := self.tamper(data)):
            return
        if self.delay_s or self._in_flight:
            self._in_flight.append((sender.peer, data))
            asyncio.get_running_loop().call_later(self.delay_s, self._deliver_oldest)
        else:
            sender.peer.received(data)

    def _deliver_oldest(self) -> None:
        receiver, data = self._in_flight.popleft()
        receiver.received(data)

    async def _serve_until_lost(self, far: _End) -> None:
        with contextlib.closing(far), contextlib.suppress(LinkError):
            await self._serve(far)


class Emulator(ABC):
    """An emulator. It outlives connections, as hardware does, and speaks only bytes."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.wire = Wire(self.serve)

    @abstractmethod
    async def serve(self, link: Link) -> None:
        """Talk to one driver until the link is lost, over `wire`, a pty or a socket."""
