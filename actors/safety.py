"""SafetyActor: feeds the gate, and is the only sender to RobotActor."""

import asyncio
import time

from ..protocols.messages import (
    Decision,
    Fault,
    GateEvent,
    GateStatus,
    GateStep,
    Halt,
    Permit,
    RobotLink,
    Scene,
    Telemetry,
    Tick,
)
from ..robots.context import SessionContext
from ..runtime.actor import Actor
from ..runtime.mailbox import Mailbox, Sender
from .gate.gate import Gate

SCENE_EVERY_S = 0.15
SLEEP_S = 0.3  # the computer has slept if its clocks have parted by so much


class SafetyActor(Actor[GateEvent]):
    """The gate outlives it, so a restart forgets neither a latched stop nor where the robot is."""

    patience_s = 0.3

    def __init__(
        self,
        mailbox: Mailbox[GateEvent],
        context: SessionContext,
        gate: Gate,
        robot: Sender[Permit | Halt],
    ) -> None:
        super().__init__(mailbox)
        self._clock = context.clock
        self._bus = context.bus
        self._gate = gate
        self._robot = robot
        self._status: GateStatus | None = None
        self._scene: Scene | None = None
        self._scene_due = 0.0
        self._stepped_at, self._slept = self._clock.now(), self._clock.slept()
        self._timer: asyncio.TimerHandle | None = None

    async def start(self) -> None:
        self._catch_up()
        self._set_timer()

    async def handle(self, message: GateEvent) -> None:
        if isinstance(message, RobotLink) and not message.up:
            self._hear_last_reports()
        self._step(message)
        if not self.mailbox:
            self._set_timer()

    async def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._hear_last_reports()
        self._catch_up()
        self._publish_scene(self._clock.now())

    def _hear_last_reports(self) -> None:
        """A link's end has priority, but whether the robot is safe rests on what came before."""
        for event in self.mailbox.drain():
            if isinstance(event, Telemetry):
                self._step(event)
            else:
                self.mailbox.send(event)

    def _catch_up(self) -> None:
        """Drop the stale news, and heed every fault and order that waits."""
        self.mailbox.drain()
        while (event := self.mailbox.poll()) is not None:
            self._step(event)

    def _step(self, event: GateEvent) -> None:
        now = self._clock.now()
        away_s, self._stepped_at = now - self._stepped_at, now
        if away_s > SLEEP_S:
            before, self._slept = self._slept, self._clock.slept()
            if self._slept - before > SLEEP_S:
                self._step(Fault("the computer slept"))
                now = self._clock.now()
        outputs = self._gate.step(now, event)
        latency_s = time.perf_counter() - event.stopwatch if type(event) is Decision else None
        for output in outputs:  # orders leave before anything is published
            if isinstance(output, Halt):
                self._robot.send_priority(output)
            elif isinstance(output, Permit):
                self._robot.send(output)
        self._bus.publish(GateStep(now, event, latency_s))
        for output in outputs:
            if not isinstance(output, Halt | Permit):
                self._bus.publish(output)
        if (status := self._gate.status()) != self._status:
            self._status = status
            self._bus.publish(status)
        if now >= self._scene_due:
            self._publish_scene(now)

    def _publish_scene(self, now: float) -> None:
        self._scene_due = now + SCENE_EVERY_S
        if (scene := self._gate.envelope.scene(now)) != self._scene:
            self._scene = scene
            self._bus.publish(scene)

    def _set_timer(self) -> None:
        """Moved after each step, which costs far less than waking to find that nothing is due."""
        if self._timer:
            self._timer.cancel()
        wait_s = max(0.001, self._gate.due - self._clock.now())
        self._timer = asyncio.get_running_loop().call_later(wait_s, self._tick)

    def _tick(self) -> None:
        if not self.mailbox:  # any event tells the gate the time
            self.mailbox.send(Tick())
