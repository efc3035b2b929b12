"""SafetyActor and RobotActor: the only way to a robot."""

import asyncio
import time

from ..protocols.messages import (
    Decision,
    GateEvent,
    GateStatus,
    GateStep,
    Halt,
    Mark,
    Notice,
    Permit,
    RobotLink,
    Scene,
    Telemetry,
    Tick,
)
from ..robots.base import Robot
from ..robots.context import Stage
from ..runtime.actor import Actor
from ..runtime.backoff import Backoff
from ..runtime.errors import InputError, LinkError
from ..runtime.mailbox import Mailbox
from .gate.gate import Gate

SCENE_EVERY_S = 0.15
STEADY_LINK_S = 5.0
CLOSE_TIMEOUT_S = 1.5


class SafetyActor(Actor[GateEvent]):
    """The gate outlives it, so a restart forgets neither a latched stop nor where the robot is."""

    patience_s = 0.3

    def __init__(
        self, mailbox: Mailbox[GateEvent], stage: Stage, gate: Gate, robot: Mailbox[Permit | Halt]
    ) -> None:
        super().__init__(mailbox)
        self._clock = stage.clock
        self._feed = stage.feed
        self._gate = gate
        self._robot = robot
        self._status: GateStatus | None = None
        self._scene: Scene | None = None
        self._scene_due = 0.0
        self._timer: asyncio.TimerHandle | None = None

    async def start(self) -> None:
        self._catch_up()
        self._set_timer()

    async def handle(self, message: GateEvent) -> None:
        self._step(message)
        if not self.mailbox:
            self._set_timer()

    async def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._catch_up()

    def _catch_up(self) -> None:
        """Drop the stale news, and heed every fault and order that waits."""
        self.mailbox.drain()
        while (event := self.mailbox.poll()) is not None:
            self._step(event)

    def _step(self, event: GateEvent) -> None:
        now = self._clock.now()
        outputs = self._gate.step(now, event)
        latency_s = time.perf_counter() - event.stopwatch if type(event) is Decision else None
        self._feed.publish(GateStep(now, event, latency_s))
        for output in outputs:
            if isinstance(output, Halt):
                self._robot.drain()  # no earlier permit may follow it
                self._robot.overtake(output)
            elif isinstance(output, Permit):
                self._robot.send(output)
            else:
                self._feed.publish(output)
        if (status := self._gate.status()) != self._status:
            self._status = status
            self._feed.publish(status)
        if now >= self._scene_due:
            self._scene_due = now + SCENE_EVERY_S
            if (scene := self._gate.envelope.scene(now)) != self._scene:
                self._scene = scene
                self._feed.publish(scene)

    def _set_timer(self) -> None:
        """Moved after each step, which costs far less than waking to find that nothing is due."""
        if self._timer:
            self._timer.cancel()
        wait_s = max(0.001, self._gate.due - self._clock.now())
        self._timer = asyncio.get_running_loop().call_later(wait_s, self._tick)

    def _tick(self) -> None:
        if not self.mailbox:  # any event tells the gate the time
            self.mailbox.send(Tick())


class RobotActor(Actor[Permit | Halt]):
    patience_s = 0.3

    def __init__(
        self,
        mailbox: Mailbox[Permit | Halt],
        stage: Stage,
        robot: Robot,
        gate: Mailbox[GateEvent],
        *,
        first_try: bool,
    ) -> None:
        super().__init__(mailbox)
        self._first_try = first_try  # only then is a busy port bad input
        self.stop_timeout_s = robot.settle_timeout_s + CLOSE_TIMEOUT_S
        self._clock = stage.clock
        self._feed = stage.feed
        self._robot = robot
        self._gate = gate
        self._link: RobotLink | None = None
        self._linking: asyncio.Task[None] | None = None
        self._lease_end: asyncio.TimerHandle | None = None

    @property
    def _connected(self) -> bool:
        return self._link is not None and self._link.up

    async def start(self) -> None:
        while self.mailbox.poll():  # orders for an earlier link are never sent later
            pass
        self._linking = self.spawn(self._stay_connected())

    async def handle(self, message: Permit | Halt) -> None:
        if isinstance(message, Halt):
            self._order(message)
        elif (left_s := message.until - self._clock.now()) > 0:
            self._order(message)
            if message.leased:
                self._lease_end = asyncio.get_running_loop().call_later(left_s, self._expire)

    async def stop(self) -> None:
        self._order(Halt("secure"))
        if self._linking and not self._linking.done():
            try:
                async with asyncio.timeout(self._robot.settle_timeout_s):
                    await self._robot.settle()
            except (TimeoutError, LinkError):
                text = "the robot did not confirm that it is safe: look at it"
                self._feed.publish(Notice("alarm", "robot", text))

    def _order(self, order: Permit | Halt) -> None:
        if self._lease_end:
            self._lease_end.cancel()
        if self._connected:
            self._robot.order(order)

    def _expire(self) -> None:
        self._order(Halt())
        self._feed.publish(Notice("warning", "robot", "halted: the lease ran out"))

    async def _stay_connected(self) -> None:
        backoff = Backoff()
        while True:
            began = self._clock.now()
            try:
                await self._serve_one_connection()
            except InputError as error:
                if self._first_try:
                    raise
                self._set_link(RobotLink(False, str(error)))
            self._first_try = False
            if self._clock.now() - began > STEADY_LINK_S:
                backoff.reset()
            await self._clock.sleep(backoff.next())

    async def _serve_one_connection(self) -> None:
        reason = "the link was closed"
        try:
            async with asyncio.timeout(self._robot.connect_timeout_s):
                await self._robot.connect()
            self._set_link(RobotLink(True))
            self._order(Halt("secure"))
            await self._robot.listen(self._report)
        except (LinkError, TimeoutError) as error:
            reason = str(error) or "it does not answer"
        finally:
            self._order(Halt("secure"))  # half a link may still carry it
            self._set_link(RobotLink(False, reason))
            await self._close()

    async def _close(self) -> None:
        try:
            async with asyncio.timeout(CLOSE_TIMEOUT_S):
                await self._robot.close()
        except (TimeoutError, LinkError):
            self._feed.publish(Notice("warning", "robot", "the link did not close"))

    def _set_link(self, link: RobotLink) -> None:
        if link != self._link:
            self._link = link
            self._gate.overtake(link)
            self._feed.publish(link)

    def _report(self, news: Telemetry | Mark | Notice) -> None:
        if isinstance(news, Telemetry):
            self._gate.send(news)
        self._feed.publish(news)
