"""RobotActor: keeps a robot connected, and puts the gate's orders on its wire."""

import asyncio
from collections.abc import Callable

from ..protocols.messages import (
    GateEvent,
    Halt,
    Mark,
    Notice,
    Permit,
    RobotLink,
    Telemetry,
)
from ..robots.base import Robot
from ..robots.context import SessionContext
from ..runtime.actor import Actor
from ..runtime.backoff import Backoff
from ..runtime.errors import InputError, LinkError
from ..runtime.mailbox import Mailbox, Sender

STEADY_LINK_S = 5.0
CLOSE_TIMEOUT_S = 3.0  # BlueZ needs 2 s to disconnect


class RobotActor(Actor[Permit | Halt]):
    """`settled` hears, as the actor stops, whether the robot confirmed that it is safe."""

    patience_s = 0.3

    def __init__(
        self,
        mailbox: Mailbox[Permit | Halt],
        context: SessionContext,
        robot: Robot,
        gate: Sender[GateEvent],
        *,
        first_try: bool,
        settled: Callable[[bool], None] = lambda _: None,
    ) -> None:
        super().__init__(mailbox)
        self._first_try = first_try  # only then is a busy port bad input
        self.stop_timeout_s = robot.settle_timeout_s + CLOSE_TIMEOUT_S
        self._clock = context.clock
        self._bus = context.bus
        self._robot = robot
        self._settled = settled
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
                self._settled(True)
            except (TimeoutError, LinkError):
                self._settled(False)
                text = "the robot did not confirm that it is safe: look at it"
                self._bus.publish(Notice("alarm", "robot", text))

    def _order(self, order: Permit | Halt) -> None:
        if self._lease_end:
            self._lease_end.cancel()
        if self._connected:
            self._robot.order(order)

    def _expire(self) -> None:
        self._order(Halt())
        self._bus.publish(Notice("warning", "robot", "halted: the lease ran out"))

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
            self._bus.publish(Notice("warning", "robot", "the link did not close"))

    def _set_link(self, link: RobotLink) -> None:
        if link != self._link:
            self._link = link
            self._gate.send_priority(link)
            self._bus.publish(link)

    def _report(self, news: Telemetry | Mark | Notice) -> None:
        if isinstance(news, Telemetry):
            self._gate.send(news)
        self._bus.publish(news)
