"""What every emulator has in common, and the cable that joins it to a real driver."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from ..protocols.messages import Samples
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


class Twin(ABC):
    """An emulator. It outlives connections, as hardware does, and speaks only bytes."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.wire = Wire(self.serve)

    @abstractmethod
    async def serve(self, link: Link) -> None:
        """Talk to one driver until the link is lost, over `wire`, a pty or a socket."""


class SignalSource(Protocol):
    """What an emulated headset measures."""

    def take(self, samples: int) -> Samples:
        """The next samples, (channels, samples) in microvolts."""
        ...


SourceFactory = Callable[[float, tuple[str, ...]], SignalSource]
"""Makes a source for a headset's rate and electrodes."""


class HeadsetTwin(Twin):
    source: SignalSource  # read afresh for each block, so that a fault can wrap it
    pace = 1.0  # its true rate over its declared one


@dataclass(frozen=True, slots=True)
class Heard:
    """An order as a robot's emulator decoded it from the wire."""

    at: float
    kind: Literal["move", "once", "halt", "land", "cut"]
    command: str = ""
    lease_s: float | None = None  # where the robot holds the lease too


class RobotTwin(Twin):
    faults: tuple[str, ...] = ()  # what `inject` knows, such as "low-battery"

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self.listeners: list[Callable[[Heard], None]] = []

    def hear(self, heard: Heard) -> None:
        for listener in self.listeners:
            listener(heard)

    @abstractmethod
    def truth(self) -> dict[str, float | bool]:
        """Its physical state now: `moving`, and what else it has (`x`, `y`, `airborne`...)."""

    def inject(self, fault: str, active: bool) -> None:
        raise ValueError(f"{type(self).__name__} has no fault {fault!r}")
