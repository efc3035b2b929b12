"""The arm's limits: its speed and the range of each joint."""

import math
from collections.abc import Mapping

from ...protocols.messages import Point, Scene
from ..envelope import Lasts
from ..line.envelope import LineEnvelope, Span
from ..line.kinematics import ARM_BODY

COMMANDS: Mapping[str, Lasts] = dict.fromkeys(ARM_BODY.motions, "held")
KEYS = {"left": "left", "right": "right", "up": "bend", "down": "straighten"}

# The picture is a person's arm from above: both links are one unit long.
SHOULDER = (0.0, 0.0)


class ArmEnvelope(LineEnvelope):
    name = "the arm"
    body = ARM_BODY
    commands = COMMANDS
    keys = KEYS

    def __init__(self, speed_deg_s: float, base_deg: Span, elbow_deg: Span, battery: float) -> None:
        self._speed = math.radians(speed_deg_s)
        self._degrees = {"base": base_deg, "elbow": elbow_deg}
        super().__init__(
            limits={
                joint: (math.radians(low), math.radians(high))
                for joint, (low, high) in self._degrees.items()
            },
            plausible=dict.fromkeys(self._degrees, (-math.tau, math.tau)),
            min_battery=battery,
        )
        low, high = self._limits["base"]
        sweep = (_reach(SHOULDER, low + (high - low) * step / 24, 2.1) for step in range(25))
        self._outline = (SHOULDER, *sweep, SHOULDER)

    def refuse(self, now: float, command: str, speed: float, lease_s: float) -> str | None:
        joint = self._limit_ahead(now, command, speed * lease_s)
        return joint and f"the arm's {joint} is at its limit"

    def scene(self, now: float) -> Scene:
        pose = self._pose(now)
        elbow = _reach(SHOULDER, pose["base"])
        hand = _reach(elbow, pose["base"] + pose["elbow"])
        joints = {
            joint: f"{math.degrees(pose[joint]):z.0f}° ({low:g} to {high:g})"
            for joint, (low, high) in self._degrees.items()
        }
        return Scene(
            extent=(-2.2, min(-1, 2.2 * math.cos(max(map(abs, self._limits["base"])))), 2.2, 2.2),
            limits=(self._outline,),
            body=((SHOULDER, elbow, hand),),
            position=hand,
            facts=joints | self._facts(now),
        )

    def _top_speed(self, command: str) -> float:
        return self._speed


def _reach(start: Point, angle: float, length: float = 1.0) -> Point:
    """`angle` counts to the left of straight up the picture."""
    return start[0] - length * math.sin(angle), start[1] + length * math.cos(angle)
