"""What a mobile base's commands do: m/s ahead, and rad/s anticlockwise."""

import math

from ..line.kinematics import Body, Pose, Velocity

ARC_RADIUS_M = 0.5


def _moved(pose: Pose, velocity: Velocity, seconds: float) -> Pose:
    ahead, turn = velocity[0] * seconds, velocity[1] * seconds
    chord = ahead * math.sin(turn / 2) / (turn / 2) if turn else ahead
    bearing = pose["heading"] + turn / 2
    return {
        "x": pose["x"] + chord * math.cos(bearing),
        "y": pose["y"] + chord * math.sin(bearing),
        "heading": (pose["heading"] + turn) % math.tau,
    }


MOBILE_BODY = Body(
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
    moved=_moved,
)
