"""The rover's limits: its speed and a rectangular arena."""

import math
from collections.abc import Mapping

from ...protocols.messages import Scene
from ..envelope import Lasts
from ..line.envelope import LineEnvelope
from ..line.kinematics import ROVER_BODY

WALL_MARGIN_M = 0.1

COMMANDS: Mapping[str, Lasts] = {
    **{name: "timed" if name.endswith("-45") else "held" for name in ROVER_BODY.motions},
    "reset": "once",
}
KEYS = {
    "up": "forward",
    "down": "backward",
    "left": "left",
    "right": "right",
    "u": "forward-left",
    "i": "forward-right",
    "j": "left-45",
    "k": "right-45",
    "c": "reset",
}


class RoverEnvelope(LineEnvelope):
    name = "the rover"
    body = ROVER_BODY
    commands = COMMANDS
    keys = KEYS
    operator_only = frozenset({"reset"})  # it moves the arena, which no intent may do

    def __init__(
        self, speed_m_s: float, turn_deg_s: float, width_m: float, depth_m: float, battery: float
    ) -> None:
        self._speed, self._turn = speed_m_s, math.radians(turn_deg_s)
        self._walls = x, y = width_m / 2, depth_m / 2
        super().__init__(
            limits={
                "x": (WALL_MARGIN_M - x, x - WALL_MARGIN_M),
                "y": (WALL_MARGIN_M - y, y - WALL_MARGIN_M),
            },
            plausible={"x": (-10 * x, 10 * x), "y": (-10 * y, 10 * y), "heading": (-7, 7)},
            min_battery=battery,
        )

    def refuse(self, now: float, command: str, speed: float, lease_s: float) -> str | None:
        if command == "reset":
            return "the rover is still moving" if self._reckoned.moving(now) else None
        if self._is_clear_of_walls(now, speed * lease_s):
            return None
        # An arc can bulge out between its ends, so look along it.
        if any(self._limit_ahead(now, command, speed * lease_s * part) for part in (1, 0.5)):
            return "the rover is at the edge of its arena"
        return None

    def seconds(self, now: float, command: str, speed: float) -> float:
        return math.radians(45) / speed

    def scene(self, now: float) -> Scene:
        pose, (x, y) = self._pose(now), self._walls
        heading = math.degrees(pose["heading"]) % 360
        return Scene(
            extent=(-x, -y, x, y),
            limits=(((-x, -y), (x, -y), (x, y), (-x, y), (-x, -y)),),
            position=(pose["x"], pose["y"]),
            heading=heading,
            facts={
                "position": f"{pose['x']:+z.1f}, {pose['y']:+z.1f} m",
                "heading": f"{round(heading) % 360}°",
                "nearest wall": f"{min(x - abs(pose['x']), y - abs(pose['y'])):z.1f} m",
                **self._facts(now),
            },
        )

    def _is_clear_of_walls(self, now: float, metres: float) -> bool:
        """The usual case: no command could reach one, whichever way the rover faces."""
        return all(
            low + metres < pose[key] < high - metres
            for pose in (self._reported.pose(now), self._reckoned.pose(now))
            for key, (low, high) in self._limits.items()
        )

    def _top_speed(self, command: str) -> float:
        goes_ahead = command in ROVER_BODY.motions and ROVER_BODY.motions[command][0]
        return self._speed if goes_ahead else self._turn
