"""What the arm's commands do to its joints, in radians."""

import math

from ..line.kinematics import Body, Pose, Velocity


def _moved(pose: Pose, velocity: Velocity, seconds: float) -> Pose:
    base, elbow = velocity
    return {"base": pose["base"] + base * seconds, "elbow": pose["elbow"] + elbow * seconds}


ARM_BODY = Body(
    home={"base": 0.0, "elbow": math.pi / 4},
    motions={"left": (1, 0), "right": (-1, 0), "bend": (0, 1), "straighten": (0, -1)},
    moved=_moved,
)
