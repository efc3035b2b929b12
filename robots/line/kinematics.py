"""What the line protocol's commands do to a rover and to an arm. Metres, radians and seconds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

Pose = dict[str, float]  # keyed as the robot's telemetry is


class Body(Protocol):
    @property
    def home(self) -> Pose: ...

    @property
    def motions(self) -> Mapping[str, object]: ...

    def moved(self, pose: Pose, command: str, amount: float) -> Pose:
        """The pose after `amount` (speed times seconds) of a command."""
        ...


ARC_RADIUS_M = 0.5


@dataclass(frozen=True)
class _Rover:
    home: Pose
    motions: Mapping[str, tuple[float, float]]  # metres ahead and radians left, per unit

    def moved(self, pose: Pose, command: str, amount: float) -> Pose:
        ahead, turn = (part * amount for part in self.motions[command])
        chord = ahead * math.sin(turn / 2) / (turn / 2) if turn else ahead
        bearing = pose["heading"] + turn / 2
        return {
            "x": pose["x"] + chord * math.cos(bearing),
            "y": pose["y"] + chord * math.sin(bearing),
            "heading": (pose["heading"] + turn) % math.tau,
        }


@dataclass(frozen=True)
class _Arm:
    home: Pose
    motions: Mapping[str, tuple[str, float]]  # the joint and its direction

    def moved(self, pose: Pose, command: str, amount: float) -> Pose:
        joint, direction = self.motions[command]
        return {**pose, joint: pose[joint] + direction * amount}


ROVER_BODY = _Rover(
    home={"x": 0.0, "y": 0.0, "heading": 0.0},
    motions={
        "forward": (1, 0),
        "backward": (-1, 0),
        "left": (0, 1),
        "right": (0, -1),
        "left-45": (0, 1),
        "right-45": (0, -1),
        "forward-left": (1, 1 / ARC_RADIUS_M),
        "forward-right": (1, -1 / ARC_RADIUS_M),
        "backward-left": (-1, -1 / ARC_RADIUS_M),
        "backward-right": (-1, 1 / ARC_RADIUS_M),
    },
)

ARM_BODY = _Arm(
    home={"base": 0.0, "elbow": math.pi / 4},
    motions={
        "left": ("base", 1),
        "right": ("base", -1),
        "bend": ("elbow", 1),
        "straighten": ("elbow", -1),
    },
)


class Track:
    """Where leased commands take a body, worked out only when asked."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._pose = body.home
        self._since = -math.inf
        self.command: str | None = None
        self.speed = 0.0
        self.until = -math.inf  # when the motion ends, or ended

    def pose(self, now: float) -> Pose:
        seconds = min(now, self.until) - self._since
        if self.command is None or seconds <= 0:
            return self._pose
        return self._body.moved(self._pose, self.command, self.speed * seconds)

    def moving(self, now: float) -> bool:
        return now < self.until

    def start(self, now: float, command: str, speed: float, until: float) -> None:
        self.place(now, {})
        self.command, self.speed, self.until = command, speed, until

    def halt(self, now: float) -> None:
        self.until = min(self.until, now)

    def place(self, now: float, known: Pose) -> None:
        """Take the known parts of the pose as true from now on."""
        self._pose, self._since = {**self.pose(now), **known}, now
