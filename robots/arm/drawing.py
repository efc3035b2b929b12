"""The arm from above, and its joints in space. Both links are one unit long."""

import math
from collections.abc import Mapping
from functools import cache

from ...protocols.messages import Point, Point3, Scene
from ..line.kinematics import Pose

SHOULDER = (0.0, 0.0)
SHOULDER_HEIGHT = 0.5


def draw(pose: Pose, base_range: tuple[float, float], facts: Mapping[str, str]) -> Scene:
    """`base_range` is in radians."""
    base, bend = pose["base"], pose["elbow"]
    # From above, the elbow is drawn bending sideways, so that it shows. In space it bends upwards.
    elbow = _reach(SHOULDER, base)
    hand = _reach(elbow, base + bend)
    joints: tuple[Point3, ...] = (
        (*SHOULDER, 0.0),
        (*SHOULDER, SHOULDER_HEIGHT),
        (*elbow, SHOULDER_HEIGHT),
        (*_reach(elbow, base, math.cos(bend)), SHOULDER_HEIGHT + math.sin(bend)),
    )
    return Scene(
        extent=(-2.2, min(-1, 2.2 * math.cos(max(map(abs, base_range)))), 2.2, 2.2),
        limits=(_sector(*base_range),),
        body=((SHOULDER, elbow, hand),),
        position=hand,
        facts=facts,
        kind="arm",
        joints=joints,
    )


@cache
def _sector(low: float, high: float) -> tuple[Point, ...]:
    sweep = (_reach(SHOULDER, low + (high - low) * step / 24, 2.1) for step in range(25))
    return (SHOULDER, *sweep, SHOULDER)


def _reach(start: Point, angle: float, length: float = 1.0) -> Point:
    """`angle` counts to the left of straight up the picture."""
    return start[0] - length * math.sin(angle), start[1] + length * math.cos(angle)
