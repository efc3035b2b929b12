"""Where orders take a robot. Metres, radians and seconds."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...protocols.messages import Permit

Pose = dict[str, float]  # keyed as the robot's telemetry is
Velocity = tuple[float, float]  # a rover's linear and angular; an arm's base and elbow
STILL: Velocity = (0.0, 0.0)


@dataclass(frozen=True)
class Body:
    """How one kind of robot moves."""

    home: Pose
    motions: Mapping[str, Velocity]  # each command's velocity at a speed of 1
    moved: Callable[[Pose, Velocity, float], Pose]  # the pose after some seconds

    def velocity(self, command: str, speed: float) -> Velocity:
        first, second = self.motions.get(command, STILL)
        return first * speed, second * speed

    def permitted(self, permit: Permit) -> Velocity:
        return permit.drive or self.velocity(permit.command, permit.speed)


def change(before: Pose, after: Pose) -> Pose:
    """How far each part that both poses have has moved. A heading goes the short way round."""
    moved = {key: after[key] - before[key] for key in after if key in before}
    if "heading" in moved:
        moved["heading"] = math.remainder(moved["heading"], math.tau)
    return moved


class Track:
    """Where leased orders take a body, worked out only when asked."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._pose = body.home
        self._since = -math.inf
        self.velocity = STILL
        self.until = -math.inf  # when the motion ends, or ended

    def pose(self, now: float) -> Pose:
        seconds = min(now, self.until) - self._since
        if self.velocity == STILL or seconds <= 0:
            return self._pose
        return self._body.moved(self._pose, self.velocity, seconds)

    def moving(self, now: float) -> bool:
        return now < self.until

    def start(self, now: float, velocity: Velocity, until: float) -> None:
        self.place(now, {})
        self.velocity, self.until = velocity, until

    def halt(self, now: float) -> None:
        self.until = min(self.until, now)

    def place(self, now: float, known: Pose) -> None:
        """Take the known parts of the pose as true from now on."""
        self._pose, self._since = {**self.pose(now), **known}, now
