"""Robots at the far end of the line protocol."""

import asyncio
import math
from collections.abc import Mapping

from ...runtime.clock import Clock
from ...runtime.link import Link
from ..base import Heard, RobotEmulator
from ..envelope import Lasts
from .kinematics import Body, Pose, Track, Velocity
from .wire import LineOrder, LineParser, encode_line

REPORT_EVERY_S = 0.2


class LineEmulator(RobotEmulator):
    """Obeys each order for its lease, and knows no limits: keeping them is the gate's work.

    It hears the commands in `own`, which move nothing.
    """

    faults = ("mute", "deaf", "bad-telemetry", "low-battery", "controller-fault")
    defects = ("runs-on", "odometry-reset")
    body: Body

    def __init__(self, clock: Clock, own: Mapping[str, Lasts] | None = None) -> None:
        super().__init__(clock)
        self._own = own or {}
        self._track = Track(self.body)
        self._origin = self.body.home  # the true pose that its odometry calls home
        self._faults: set[str] = set()

    async def serve(self, link: Link) -> None:
        parser = LineParser()
        one_shots = ["reset", *(name for name, lasts in self._own.items() if lasts == "once")]
        reporting = asyncio.create_task(self._report(link))
        try:
            while True:
                for fields in parser.feed(await link.read()):
                    self._obey(LineOrder.decode(fields, one_shots))
        finally:
            reporting.cancel()
            self._halt()

    def truth(self) -> dict[str, float | bool]:
        now = self.clock.now()
        return {**self._track.pose(now), "moving": self._track.moving(now)}

    def inject(self, fault: str, active: bool) -> None:
        if fault not in (*self.faults, *self.defects):
            super().inject(fault, active)
        self._faults = self._faults | {fault} if active else self._faults - {fault}
        now = self.clock.now()
        if "controller-fault" in self._faults or (fault == "runs-on" and not active):
            self._track.halt(now)
        elif fault == "runs-on" and self._track.moving(now):
            self._track.start(now, self._track.velocity, math.inf)
        if fault == "odometry-reset" and active:
            self._origin = self._track.pose(now)

    def _motion(self, order: LineOrder) -> tuple[str, Velocity] | None:
        """The command that a leased order amounts to, and its velocity."""
        if order.command not in self.body.motions:
            return None
        return order.command, self.body.velocity(order.command, order.speed)

    def _obey(self, order: LineOrder) -> None:
        now = self.clock.now()
        able = not self._faults & {"deaf", "controller-fault"}
        if order.lease_s is not None and (motion := self._motion(order)):
            if able:
                until = math.inf if "runs-on" in self._faults else now + order.lease_s
                self._track.start(now, motion[1], until)
            self.hear(Heard(now, "move", motion[0], order.lease_s))
            return
        if able:
            self._halt()
            if order.command == "reset":
                self._go_home()
        if order.command == "reset" or order.command in self._own:
            self.hear(Heard(now, "move" if order.lease_s else "once", order.command, order.lease_s))
        else:
            self.hear(Heard(now, "halt"))

    def _halt(self) -> None:
        if "runs-on" not in self._faults:
            self._track.halt(self.clock.now())

    def _go_home(self) -> None:
        self._origin = self.body.home
        self._track.place(self.clock.now(), self.body.home)

    async def _report(self, link: Link) -> None:
        while True:
            if "mute" not in self._faults:
                link.write(encode_line(self._telemetry()))
            await self.clock.sleep(REPORT_EVERY_S)

    def _odometry(self, pose: Pose) -> Pose:
        return {key: pose[key] - self._origin[key] + at for key, at in self.body.home.items()}

    def _telemetry(self) -> dict[str, object]:
        truth, home = self.truth(), self.body.home
        values: dict[str, object] = {k: round(v, 4) for k, v in self._odometry(truth).items()}
        values["moving"] = truth["moving"]
        values["battery"] = 4 if "low-battery" in self._faults else 100
        if "bad-telemetry" in self._faults:
            values |= dict.fromkeys(home, math.nan)
        if "controller-fault" in self._faults:
            values["fault"] = "a motor has stalled"
        return values
