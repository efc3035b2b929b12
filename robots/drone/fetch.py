"""An emulated drone's task: fetch an object in the claw, or pass some marks; then land."""

import math

from ...protocols.messages import Point3, Telemetry
from ...runtime.errors import InputError
from ..course import Course, load_course
from .physics import DroneBody
from .settings import DroneSettings

REACH_M = 0.35  # from the drone, when the claw closes


class FetchTask:
    """Follows the body's true state. An object that is let go falls to the floor."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._cargo: Point3 | None = course.cargo
        self._marks = [] if course.cargo else list(course.corners[:-1])  # still to be passed
        self._claw_closed = self._flown = self.carrying = self.done = False
        self._task = ""

    def follow(self, body: DroneBody) -> None:
        here = (body.place.real, body.place.imag, body.height)
        closed, landed = body.claw in ("closed", "opening"), body.state == "landed"
        near = self._cargo is not None and math.dist(here, self._cargo) <= REACH_M
        if closed != self._claw_closed:
            if self.carrying:
                self._cargo = (here[0], here[1], 0.0)
            self._claw_closed, self.carrying = closed, closed and near and not self.carrying
        self._flown |= not landed
        if self._marks and math.dist(here[:2], self._marks[0]) <= self._course.goal_radius:
            del self._marks[0]
        delivered = self.carrying or self._at_goal(self._cargo) if self._cargo else not self._marks
        self.done |= self._flown and landed and delivered and self._at_goal(here)
        if self.done or landed:
            self._task = "done" if self.done else "take off"
        elif delivered and self._at_goal(here):
            self._task = "land"
        elif delivered:
            self._task = "carry the object to the goal" if self.carrying else "fly to the goal"
        elif self._marks:
            self._task = "fly to the mark"
        elif near:
            self._task = "open the claw" if closed else "close the claw"
        else:
            self._task = "fly to the object"

    def news(self) -> Telemetry:
        course = self._course
        goal = (*self._marks[0], course.goal_radius) if self._marks else course.goal
        return course.news(
            goal=goal, cargo=self._cargo, carrying=self.carrying, task=self._task, done=self.done
        )

    def _at_goal(self, place: Point3) -> bool:
        goal = self._course.goal
        return goal is not None and math.dist(place[:2], goal[:2]) <= goal[2]


def task_of(settings: DroneSettings, claw: bool = True) -> FetchTask | None:
    """The task of the session's course, for an emulated drone."""
    if settings.course is None:
        return None
    course = load_course(settings.course, "drone")
    if course.walls or not course.corners:
        raise InputError(
            f"robot.course: {settings.course} is no course for a drone, which needs corners that "
            "end at the landing place, and knows no walls."
        )
    if course.cargo and not claw:
        raise InputError(
            f"robot.course: {settings.course} has an object to fetch, and this drone has no claw. "
            "Choose mambo:sim."
        )
    return FetchTask(course)
