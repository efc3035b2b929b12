"""An emulated base's surroundings: walls that its range finder sees, and that stop it."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from ...protocols.messages import Point
from ...runtime.errors import InputError
from ..course import Course, load_course
from ..line.kinematics import Pose, Track
from .kinematics import MOBILE_BODY
from .settings import MobileSettings

RAYS = 72
REACH_M = 8.0
_RAYS = np.exp(1j * np.arange(RAYS) * math.tau / RAYS)[:, None]
_STEP_M = 0.01
_CLEAR_M = 0.03  # it must come this far from a wall before another touch counts


class WalledTrack(Track):
    """The true path of a disc among walls. It turns, but stays put, where a move would touch."""

    def __init__(self, walls: Iterable[Sequence[Point]], radius_m: float) -> None:
        super().__init__(MOBILE_BODY)
        ends = [(complex(*a), complex(*b)) for wall in walls for a, b in pairwise(wall) if a != b]
        self._starts = np.array([start for start, _ in ends], dtype=complex)
        self._spans = np.array([end - start for start, end in ends], dtype=complex)
        self._radius_m = radius_m
        self._touching = False
        self.contacts = 0

    def pose(self, now: float) -> Pose:
        if not (self._starts.size and self.velocity[0]):
            return super().pose(now)
        while (left_s := min(now, self.until) - self._since) > 1e-9:
            room_m = self.clearance(self._pose)
            seconds = min(left_s, max(room_m, _STEP_M) / abs(self.velocity[0]))
            moved = MOBILE_BODY.moved(self._pose, self.velocity, seconds)
            if (after_m := self.clearance(moved)) <= 0 and room_m <= _STEP_M:
                self.contacts, self._touching = self.contacts + (not self._touching), True
                moved = {**self._pose, "heading": moved["heading"]}
            else:
                self._touching &= after_m < _CLEAR_M
            self._pose, self._since = moved, self._since + seconds
        return self._pose

    def clearance(self, pose: Pose) -> float:
        """Metres from the disc's edge to the nearest wall."""
        offsets = complex(pose["x"], pose["y"]) - self._starts
        along = (offsets / self._spans).real.clip(0, 1)
        return float(np.abs(offsets - along * self._spans).min(initial=math.inf)) - self._radius_m

    def ranges(self, now: float) -> list[float]:
        if not self._starts.size:
            return [REACH_M] * RAYS
        pose = self.pose(now)
        back = (_RAYS * np.exp(1j * pose["heading"])).conj()  # turns each ray onto the x axis
        starts, spans = (self._starts - complex(pose["x"], pose["y"])) * back, self._spans * back
        with np.errstate(divide="ignore", invalid="ignore"):
            along = -starts.imag / spans.imag
            metres = starts.real + along * spans.real
        hit = (along >= 0) & (along <= 1) & (metres > 0)
        return metres.min(axis=1, where=hit, initial=REACH_M).round(2).tolist()


def course_of(settings: MobileSettings) -> Course | None:
    """The session's course, if it has one. InputError where it cannot be driven."""
    if settings.course is None:
        return None
    course = load_course(settings.course, "rover")
    if WalledTrack(course.lines, settings.radius).clearance(MOBILE_BODY.home) <= 0:
        raise InputError(
            f"robot.course: the rover starts at 0, 0, and a wall of {settings.course} is within "
            f"its radius of {settings.radius:g} m from there. Move the wall."
        )
    for key, axis in (("arena_width", 0), ("arena_depth", 1)):
        needed = 2 * max((abs(corner[axis]) for corner in course.corners), default=0)
        if needed > getattr(settings, key):
            raise InputError(
                f"robot.course: the way through {settings.course} leaves the arena, whose centre "
                f"is the start. Set robot.{key} to {math.ceil(needed + 1)} or more."
            )
    return course
