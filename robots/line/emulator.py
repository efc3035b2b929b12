"""Robots at the far end of the line protocol."""

import asyncio
import math

from ...runtime.clock import Clock
from ...runtime.link import Link
from ..base import Heard, RobotEmulator
from .kinematics import Body, Track
from .wire import LineOrder, LineParser, encode_line

REPORT_EVERY_S = 0.2


class LineEmulator(RobotEmulator):
    """Obeys each order for its lease, and knows no limits: keeping them is the gate's work."""

    faults = ("mute", "deaf", "bad-telemetry", "low-battery", "controller-fault")
    body: Body

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self._track = Track(self.body)
        self._faults: set[str] = set()

    async def serve(self, link: Link) -> None:
        parser = LineParser()
        reporting = asyncio.create_task(self._report(link))
        try:
            while True:
                for fields in parser.feed(await link.read()):
                    self._obey(LineOrder.decode(fields))
        finally:
            reporting.cancel()
            self._track.halt(self.clock.now())

    def truth(self) -> dict[str, float | bool]:
        now = self.clock.now()
        return {**self._track.pose(now), "moving": self._track.moving(now)}

    def inject(self, fault: str, active: bool) -> None:
        if fault not in self.faults:
            super().inject(fault, active)
        self._faults = self._faults | {fault} if active else self._faults - {fault}
        if "controller-fault" in self._faults:
            self._track.halt(self.clock.now())

    def _obey(self, order: LineOrder) -> None:
        now = self.clock.now()
        able = not self._faults & {"deaf", "controller-fault"}
        if order.command in self.body.motions and order.lease_s is not None:
            if able:
                self._track.start(now, order.command, order.speed, now + order.lease_s)
            self.hear(Heard(now, "move", order.command, order.lease_s))
            return
        if able:
            self._track.halt(now)
            if order.command == "reset":
                self._track.place(now, self.body.home)
        self.hear(Heard(now, "once", "reset") if order.command == "reset" else Heard(now, "halt"))

    async def _report(self, link: Link) -> None:
        while True:
            if "mute" not in self._faults:
                link.write(encode_line(self._telemetry()))
            await self.clock.sleep(REPORT_EVERY_S)

    def _telemetry(self) -> dict[str, object]:
        values: dict[str, object] = {
            key: value if isinstance(value, bool) else round(value, 4)
            for key, value in self.truth().items()
        }
        values["battery"] = 4 if "low-battery" in self._faults else 100
        if "bad-telemetry" in self._faults:
            values |= dict.fromkeys(self.body.home, math.nan)
        if "controller-fault" in self._faults:
            values["fault"] = "a motor has stalled"
        return values
