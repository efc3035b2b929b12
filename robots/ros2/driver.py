"""The driver of a ROS 2 base. Its link is up while something subscribes to cmd_vel."""

import asyncio
import time
from contextlib import suppress
from functools import partial

from ...protocols.messages import Decision, GateStatus, Halt, Notice, Permit, Telemetry
from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.errors import LinkError
from ..base import Report
from ..context import SessionContext
from ..line.kinematics import STILL, Velocity
from ..line.odometry import Standstill
from ..linked import LinkedRobot
from ..mobile.kinematics import MOBILE_BODY
from ..mobile.world import course_of
from .dds_link import DdsLink, DdsNetwork
from .emulator import Ros2Emulator
from .settings import Ros2Settings, RosTopics
from .telemetry import OTHER_PUBLISHERS, BaseTelemetry, Values
from .wire import PEERS, STRING, TWIST, TWIST_STAMPED, RosMessage, RosSample, header, twist

DISCOVERY_S = 6.0
ZEROS = 3  # for each halt, since a best-effort subscriber may lose one
_ZEROS_EVERY_S = 0.05
_ALIVE_EVERY_S = 0.25
_STATUS_EVERY_S = 1.0


class Ros2Robot(LinkedRobot):
    connect_timeout_s = DISCOVERY_S + 20  # a first connection also builds the DDS types
    settle_timeout_s = 3.0

    def __init__(self, uri: Uri, settings: Ros2Settings, clock: Clock) -> None:
        self._topics = topics = RosTopics.of(uri, settings)
        self._course = course_of(settings)
        emulator = partial(Ros2Emulator, topics=topics, settings=settings, course=self._course)
        super().__init__(uri, clock, emulator)
        self._where = topics.cmd_vel
        if not uri.is_sim:
            network = DdsNetwork.of(settings)
            self._connect = partial(DdsLink.open, network, topics, clock)
            self._where += f" in {network}"
        self._stamped, self._cmd_vel_key = settings.stamped, settings.cmd_vel_topic
        self._twist_kind = TWIST
        self._telemetry = BaseTelemetry(settings)
        self._standstill = Standstill(MOBILE_BODY)
        self._status: dict[str, str] = {}
        self._context: SessionContext | None = None
        self._next_zero: asyncio.TimerHandle | None = None
        self._other_publishers = self._warned_of = 0
        self._reported_at = 0.0

    def join(self, context: SessionContext) -> None:
        self._context = context
        context.bus.subscribe(Decision, lambda decision: self._publish(intent=decision.intent))
        context.bus.subscribe(GateStatus, lambda s: self._publish(state=s.state, reason=s.reason))

    async def connect(self) -> None:
        await super().connect()
        missing = f"nothing subscribes to {self._where}"
        with suppress(TimeoutError):
            async with asyncio.timeout(DISCOVERY_S):
                while True:
                    sample = RosSample.unpack(await self._read())
                    if sample.kind != PEERS:  # tf_static and a latched stop come only once
                        self._telemetry.read(self._clock.now(), sample)
                    elif not (missing := self._meet(_peers_in(sample))):
                        return
        raise LinkError(missing)

    async def listen(self, report: Report) -> None:
        if self._course:
            report(self._course.news())
        self._tell_of_publishers(report)
        repeating = asyncio.create_task(self._repeat(report))
        try:
            while True:
                sample = RosSample.unpack(await self._read())
                if sample.kind == PEERS:
                    if not (peers := _peers_in(sample))["matched"]:
                        raise LinkError(f"nothing subscribes to {self._where} any more")
                    self._other_publishers = peers["other_publishers"]
                    self._tell_of_publishers(report)
                elif (values := self._telemetry.read(self._clock.now(), sample)) is not None:
                    self._tell(report, values)
        finally:
            repeating.cancel()

    def order(self, order: Permit | Halt) -> None:
        self._standstill.sent(self._clock.now(), order)
        if isinstance(order, Halt) or self._telemetry.stopped:
            self._halt()
        elif order.command == "reset":
            self._halt()
            self._telemetry.rehome()
            if isinstance(self.emulator, Ros2Emulator):
                self.emulator.carry_home()
        else:
            self._send(MOBILE_BODY.permitted(order))

    async def settle(self) -> None:
        while self._next_zero or not self._standstill.confirmed:
            await self._clock.sleep(_ZEROS_EVERY_S)

    async def close(self) -> None:
        link = self._link
        try:
            if self._context:
                self._context.bus.catch_up()  # the gate's last state
                self._publish(intent=None)
            if isinstance(link, DdsLink):
                await link.flush()
        finally:
            self._cancel_zeros()
            await super().close()

    def _meet(self, peers: RosMessage) -> str:
        """Choose between Twist and TwistStamped. Returns why no subscriber takes them yet."""
        taken = set(peers["subscribed_types"])
        allowed = {None: {TWIST, TWIST_STAMPED}, False: {TWIST}, True: {TWIST_STAMPED}}
        usable = taken & allowed[self._stamped]
        self._other_publishers = peers["other_publishers"]
        if not taken:
            return f"nothing subscribes to {self._where}{self._hint(peers['other_topics'])}"
        if not usable:
            wanted = " or ".join(sorted(allowed[self._stamped]))
            return f"{self._where} takes {min(taken)}, not {wanted}"
        if len(usable) > 1:
            return f"{self._where} has subscribers of Twist and TwistStamped (set robot.stamped)"
        self._twist_kind = usable.pop()
        if peers["matched"]:
            return ""
        self._send(STILL)  # the first message makes the publisher
        return f"the subscriber of {self._where} does not match a reliable, volatile publisher"

    def _hint(self, others: list[str]) -> str:
        """The same topic in another namespace is another base, with all its topics."""
        name = f"/{self._cmd_vel_key}"
        if spaces := [topic.removesuffix(name)[1:] for topic in others if topic.endswith(name)]:
            return f" (the base could be {', '.join(f'ros2:{space}' for space in spaces)})"
        return f" (robot.cmd_vel_topic could be {', '.join(others)})" if others else ""

    def _halt(self, zeros: int = ZEROS) -> None:
        self._send(STILL)
        if zeros > 1:
            loop = asyncio.get_running_loop()
            self._next_zero = loop.call_later(_ZEROS_EVERY_S, self._halt, zeros - 1)

    def _cancel_zeros(self) -> None:
        if self._next_zero:
            self._next_zero.cancel()
        self._next_zero = None

    def _send(self, velocity: Velocity) -> None:
        self._cancel_zeros()
        message = twist(*velocity)
        if self._twist_kind == TWIST_STAMPED:
            # A controller times a command out by its stamp, so that must be on the base's clock.
            seconds = self._telemetry.base_time(self._clock.now()) or time.time()
            message = {"header": header(seconds, self._telemetry.base_frame), "twist": message}
        self._write(RosSample.of(self._topics.cmd_vel, self._twist_kind, message).pack())

    def _tell(self, report: Report, values: Values) -> None:
        self._reported_at = self._clock.now()
        self._standstill.observe(self._reported_at, values)
        if self.emulator and self._course and "x" in values:  # no ROS message carries them
            values["contacts"] = self.emulator.truth()["contacts"]
        report(Telemetry(values | self._telemetry.status()))

    def _tell_of_publishers(self, report: Report) -> None:
        if self._other_publishers > self._warned_of:
            text = f"another node publishes {self._topics.cmd_vel}, and the gate cannot stop it"
            report(Notice("warning", "robot", text))
        self._warned_of = self._other_publishers
        self._tell(report, {OTHER_PUBLISHERS: self._other_publishers})

    async def _repeat(self, report: Report) -> None:
        """Each topic has its own deadline, so a base with few of them must not count as silent."""
        status_due = 0.0
        while True:
            if (now := self._clock.now()) >= status_due:
                status_due, status, self._status = now + _STATUS_EVERY_S, self._status, {}
                self._publish(**status)
            if now - self._reported_at >= _ALIVE_EVERY_S:
                self._tell(report, {})
            await self._clock.sleep(_ALIVE_EVERY_S)

    def _publish(self, **texts: str | None) -> None:
        for name, text in texts.items():
            if self._topics.status and self._status.get(name) != (text or ""):
                self._status[name] = text or ""
                topic = f"{self._topics.status}/{name}"
                self._write(RosSample.of(topic, STRING, {"data": text}).pack())


def _peers_in(sample: RosSample) -> RosMessage:
    try:
        return sample.message()
    except ValueError as error:
        raise LinkError(f"discovery failed: {error}") from error
