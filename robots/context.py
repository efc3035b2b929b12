"""What a programme may do in a running session. It can hold a robot, but never move one."""

from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..protocols.messages import Condition, Cue, Mark
from ..runtime.actor import Actor
from ..runtime.clock import Clock
from ..runtime.event_bus import EventBus
from ..runtime.mailbox import Mailbox


@dataclass(frozen=True)
class SessionContext:
    """`feed` carries StreamInfo, Chunk, Gap, Quality, Decision, Verdict, Telemetry, RobotLink,
    Scene, Cue, Mark, Condition and Notice."""

    clock: Clock
    feed: EventBus = field(default_factory=EventBus)
    # Extra parts of the dashboard's snapshot, and extra requests that the control server takes.
    panels: dict[str, Callable[[], Any]] = field(default_factory=dict)
    requests: dict[str, Callable[[Mapping[str, Any]], Any]] = field(default_factory=dict)
    cued_by_file: bool = False  # a file's annotations give the cues, so a programme gives none

    @property
    def bus(self) -> EventBus:
        return self.feed

    def mark(self, label: str, at: float | None = None, duration_s: float = 0.0) -> None:
        """Put a marker in the signal, for the decoder and the recording."""
        self.feed.publish(Mark(label, at, duration_s))

    def cue(self, label: str, duration_s: float) -> None:
        """Ask something of the person. The gate, the screens and a synthetic person hear it."""
        self.feed.publish(Cue(label, duration_s))

    def hold(self, source: str, problem: str | None) -> None:
        """Hold the gate, or with None release this source's hold."""
        self.feed.publish(Condition(source, problem))


BackgroundTask = Callable[[SessionContext], Coroutine[Any, Any, None]]
"""Runs beside the session until it returns or is cancelled. After a crash it is called again."""


class TaskActor(Actor[None]):
    def __init__(self, context: SessionContext, programme: BackgroundTask) -> None:
        super().__init__(Mailbox(1, drop="newest"))
        self._context = context
        self._programme = programme

    async def run(self) -> None:
        await self._programme(self._context)
