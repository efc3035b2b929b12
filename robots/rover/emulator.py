"""A two-wheeled mobile robot with a range finder, on an open floor or a course."""

import cmath
import math
from collections.abc import Mapping

from ...runtime.clock import Clock
from ..course import Course
from ..envelope import Lasts
from ..line.emulator import LineEmulator
from ..line.kinematics import Pose, Velocity
from ..line.wire import LineOrder
from ..mobile.kinematics import MOBILE_BODY
from ..mobile.world import WalledTrack


class RoverEmulator(LineEmulator):
    """Its truth: `x` and `y` in metres, `heading` in radians, `moving`, and `contacts`."""

    body = MOBILE_BODY
    defects = (*LineEmulator.defects, "no-ranges", "bad-ranges", "frozen-ranges")

    def __init__(
        self,
        clock: Clock,
        own: Mapping[str, Lasts] | None = None,
        course: Course | None = None,
        radius_m: float = 0.2,
    ) -> None:
        super().__init__(clock, own)
        self._track = self._world = WalledTrack(course.lines if course else (), radius_m)
        self._ranges = self._world.ranges(clock.now())

    def truth(self) -> dict[str, float | bool]:
        return {**super().truth(), "contacts": self._world.contacts}

    def _motion(self, order: LineOrder) -> tuple[str, Velocity] | None:
        if not order.drive:
            return super()._motion(order)
        linear, angular = order.drive
        if linear:
            return "forward" if linear > 0 else "backward", order.drive
        return ("left" if angular > 0 else "right", order.drive) if angular else None

    def _go_home(self) -> None:
        super()._go_home()
        self._world.contacts = 0

    def _odometry(self, pose: Pose) -> Pose:
        """A board that starts afresh also lays its x axis the way that it faces."""
        moved = super()._odometry(pose)
        place = complex(moved["x"], moved["y"]) * cmath.rect(1, -self._origin["heading"])
        return {"x": place.real, "y": place.imag, "heading": moved["heading"] % math.tau}

    def _telemetry(self) -> dict[str, object]:
        values = super()._telemetry() | {"contacts": self._world.contacts, "accepts": ["drive"]}
        if "frozen-ranges" not in self._faults:
            self._ranges = self._world.ranges(self.clock.now())
        if "no-ranges" not in self._faults:
            values["ranges"] = [-1, math.nan] if "bad-ranges" in self._faults else self._ranges
        return values
