"""A drone seen from above."""

import cmath
import math
from collections.abc import Iterable, Mapping

from ...protocols.messages import Point, Scene
from .position import PositionEstimate
from .settings import DroneSettings


def draw(
    here: PositionEstimate, height_m: float | None, limits: DroneSettings, facts: Mapping[str, str]
) -> Scene:
    """From above: the range limit, the start, and the drone inside the circle of its error."""
    range_m = limits.max_range
    size = range_m / 12  # larger than life, so that it shows on a terminal
    rotors = [here.place + here.nose * size * 1j**turn * (1 + 1j) / 2 for turn in range(4)]
    edge = 1.1 * range_m
    return Scene(
        extent=(-edge, -edge, edge, edge),
        limits=(
            _circle(0j, range_m),
            _line([-size / 2, size / 2]),
            _line([-size / 2j, size / 2j]),
        ),
        body=(_line(rotors[::2]), _line(rotors[1::2]), _circle(here.place, here.error_m)),
        position=(here.place.real, here.place.imag),
        heading=here.heading if here.heading_known else None,
        facts=facts,
        kind="drone",
        radius=size,
        height=height_m,
        ceiling=limits.max_height,
    )


def _line(points: Iterable[complex]) -> tuple[Point, ...]:
    return tuple((round(point.real, 3), round(point.imag, 3)) for point in points)


def _circle(centre: complex, radius: float) -> tuple[Point, ...]:
    return _line(centre + cmath.rect(radius, math.tau * step / 32) for step in range(33))
