"""A mobile base from above, in its arena."""

import math
from collections.abc import Mapping

from ...protocols.messages import Scene
from ..line.kinematics import Pose
from .settings import MobileSettings

_MOST_RAYS = 72


def draw(
    pose: Pose, ranges: tuple[float | None, ...], settings: MobileSettings, facts: Mapping[str, str]
) -> Scene:
    x, y = settings.arena_width / 2, settings.arena_depth / 2
    heading = math.degrees(pose["heading"]) % 360
    nearest = min(x - abs(pose["x"]), y - abs(pose["y"]), *(m for m in ranges if m is not None))
    if (count := len(ranges)) > _MOST_RAYS:
        ranges = tuple(ranges[ray * count // _MOST_RAYS] for ray in range(_MOST_RAYS))
    return Scene(
        extent=(-x, -y, x, y),
        limits=(((-x, -y), (x, -y), (x, y), (-x, y), (-x, -y)),),
        position=(pose["x"], pose["y"]),
        heading=heading,
        facts={
            "position": f"{pose['x']:+z.1f}, {pose['y']:+z.1f} m",
            "heading": f"{round(heading) % 360}°",
            "nearest wall": f"{nearest:z.1f} m",
            **facts,
        },
        kind="rover",
        radius=settings.radius,
        ranges=ranges,
    )
