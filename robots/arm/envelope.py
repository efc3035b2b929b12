"""The arm's limits: its speed and the range of each joint."""

import math
from collections.abc import Mapping

from ...protocols.messages import Permit, Scene
from ..envelope import Lasts
from ..line.envelope import LineEnvelope
from ..ramps import slowed
from .drawing import draw
from .kinematics import ARM_BODY
from .settings import ArmSettings

COMMANDS: Mapping[str, Lasts] = dict.fromkeys(ARM_BODY.motions, "held")
KEYS = {"left": "left", "right": "right", "up": "bend", "down": "straighten"}


class ArmEnvelope(LineEnvelope):
    name = "the arm"
    body = ARM_BODY
    built_in = COMMANDS
    keys = KEYS

    def __init__(self, settings: ArmSettings) -> None:
        self._speed = math.radians(settings.max_speed)
        self._degrees = {"base": settings.base_range, "elbow": settings.elbow_range}
        super().__init__(
            settings,
            limits={
                joint: (math.radians(low), math.radians(high))
                for joint, (low, high) in self._degrees.items()
            },
            plausible=dict.fromkeys(self._degrees, (-math.tau, math.tau)),
            slack=dict.fromkeys(self._degrees, math.radians(settings.max_jump)),
            ramp_s=settings.ramp_seconds,
        )

    def adjust_permit(self, now: float, permit: Permit) -> Permit:
        if permit.command not in self.body.motions:
            return permit
        near = self._approach_share(now, self.body.permitted(permit))
        return slowed(permit, min(near, self._ramp.share(now, permit.command)))

    def refuse(self, now: float, command: str, speed: float, lease_s: float) -> str | None:
        joint = self._limit_ahead(now, self.body.velocity(command, speed), lease_s)
        return joint and f"the arm's {joint} is at its limit"

    def scene(self, now: float) -> Scene:
        pose = self._reported.pose(now)
        joints = {
            joint: f"{math.degrees(pose[joint]):z.0f}° ({low:g} to {high:g})"
            for joint, (low, high) in self._degrees.items()
        }
        return draw(pose, self._limits["base"], joints | self._facts(now))

    def _top_speed(self, command: str) -> float:
        return self._speed
