"""What a background task may do in a running session. It can hold a robot, but never move one."""

import math
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..protocols.messages import Condition, Cue, Mark
from ..runtime.actor import Actor
from ..runtime.clock import Clock
from ..runtime.event_bus import EventBus


@dataclass(frozen=True)
class SessionContext:
    """One subscriber's access to a session. Each task gets its own.

    `bus` carries StreamInfo, Chunk, Gap, Quality, Decision, Verdict, GateStatus, Telemetry,
    RobotLink, Scene, Cue, Mark, Condition and Notice. Nothing published on it reaches the gate.
    """

    clock: Clock
    feed: EventBus = field(default_factory=EventBus)  # `bus`, by its name in 0.1
    # Extra parts of the dashboard's snapshot, and extra requests that the control server takes.
    panels: dict[str, Callable[[], Any]] = field(default_factory=dict)
    requests: dict[str, Callable[[Mapping[str, Any]], Any]] = field(default_factory=dict)
    cued_by_file: bool = False  # a file's annotations give the cues, so a task gives none
    views: dict[str, Any] = field(default_factory=dict)  # parts of the stimulus page: PageView
    secrets: set[str] = field(default_factory=set)  # never written to the recording
    # Set by the session: where this subscriber's holds and cues go, and who hears of its progress.
    _holds: Callable[[Condition], None] = lambda _: None
    _cues: Callable[[Cue], None] = lambda _: None
    _supervisor: list[Callable[[float], None]] = field(default_factory=list)

    @property
    def bus(self) -> EventBus:
        return self.feed

    def mark(self, label: str, at: float | None = None, duration_s: float = 0.0) -> None:
        """Put a marker in the signal, for the decoder and the recording."""
        self.feed.publish(Mark(label, at, duration_s))

    def cue(self, label: str, duration_s: float) -> None:
        """Ask something of the person: the screens, the recording and a synthetic person hear it.

        The gate hears it only from the robot's own task, so no other can open a move period.
        """
        cue = Cue(label, duration_s)
        self._cues(cue)
        self.feed.publish(cue)

    def hold(self, source: str, problem: str | None) -> None:
        """Hold the gate, or with None release the hold. Only its owner can release one."""
        condition = Condition(source, problem)
        self._holds(condition)
        self.feed.publish(condition)

    def progress(self, within_s: float) -> None:
        """Promise to call this again within so many seconds. A task that does not is restarted."""
        for tell in self._supervisor:
            tell(within_s)


BackgroundTask = Callable[[SessionContext], Coroutine[Any, Any, None]]
"""Runs beside the session until it returns or is cancelled. After a crash it is called again."""


class TaskActor(Actor[Any]):
    """Supervises one subscriber: its listeners, and its task if it has one."""

    def __init__(self, context: SessionContext, task: BackgroundTask | None = None) -> None:
        super().__init__(context.bus.mailbox)
        self._context = context
        self._task = task

    async def start(self) -> None:
        self._context.bus.on_error = self.crash
        self._context._supervisor.append(self.progress)

    async def run(self) -> None:
        self.progress(math.inf)
        if self._task:
            await self._task(self._context)

    async def stop(self) -> None:
        self._context.bus.on_error = None
        self._context._supervisor.clear()
