"""Courses: walls, a goal and an object to fetch, built in or from a TOML or JSON file."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..protocols.messages import Circle, Point, Scene, Telemetry
from ..protocols.settings import Section, parse_section
from ..protocols.text import printable, read_text
from ..protocols.toml import MAX_BYTES, read_toml
from ..runtime.errors import InputError, suggest
from .base import RobotSettings

FORMAT_VERSION = 1
MOST_WALLS = 500
Family = Literal["rover", "drone"]
Metres = Annotated[float, Field(ge=-1000, le=1000, strict=True)]
_KEY = "course"  # in Telemetry. No wire can carry a table under it.


class CourseSettings(RobotSettings):
    """For a robot that can be put on a course."""

    course: str | None = None  # a built-in one's name, or a file

    def located(self, find: Callable[[str], str]) -> Self:
        """A copy whose course file is found beside the session file."""
        is_file = self.course and Path(self.course).suffix
        return self.model_copy(update={"course": find(str(self.course))}) if is_file else self


class Course(Section):
    """In metres from the start. A rover starts facing +x, and a drone +y."""

    title: str = Field(default="", max_length=80)
    walls: tuple[tuple[Metres, ...], ...] = ()  # each x1, y1, x2, y2 and any further points
    corners: tuple[tuple[Metres, Metres], ...] = Field(default=(), max_length=200)  # to the goal
    goal_radius: float = Field(default=0.45, gt=0, le=100)
    cargo: tuple[Metres, Metres, Metres] | None = None  # for a drone's claw: x, y and height

    @field_validator("title")
    @classmethod
    def _printable(cls, title: str) -> str:
        return printable(title)

    @model_validator(mode="after")
    def _walls_are_lines(self) -> Self:
        for number, wall in enumerate(self.walls, 1):
            if len(wall) < 4 or len(wall) % 2:
                raise ValueError(f"write wall {number} as [x1, y1, x2, y2], with any further x, y")
        if sum(len(wall) // 2 - 1 for wall in self.walls) > MOST_WALLS:
            raise ValueError(f"it has more than {MOST_WALLS} straight pieces of wall")
        if not (self.walls or self.corners):
            raise ValueError("it has no walls and no corners")
        return self

    @property
    def lines(self) -> tuple[tuple[Point, ...], ...]:
        return tuple(tuple(zip(wall[::2], wall[1::2], strict=True)) for wall in self.walls)

    @property
    def goal(self) -> Circle | None:
        return (*self.corners[-1], self.goal_radius) if self.corners else None

    def news(self, **progress: Any) -> Telemetry:
        """The course as fields of a Scene. It travels as telemetry, so the recording holds it."""
        fields = {"walls": self.lines, "route": self.corners, "goal": self.goal}
        return Telemetry({_KEY: {**fields, "cargo": self.cargo, **progress}})


class CourseView:
    """What an envelope knows of the course. It is only drawn, and never limits a motion."""

    def __init__(self) -> None:
        self._fields: dict[str, Any] = {}
        self._arrived = False
        self._contacts = 0

    def observe(self, telemetry: Telemetry) -> bool:
        """Whether this was news of the course, and so nothing that the robot said."""
        if is_news := isinstance(fields := telemetry.values.get(_KEY), dict):
            self._fields = fields
        return is_news

    def count(self, contacts: object) -> None:
        if isinstance(contacts, int | float) and 0 <= contacts < math.inf:
            self._contacts = int(contacts)

    def visit(self, place: Point) -> None:
        if goal := self._fields.get("goal"):
            self._arrived |= math.dist(place, goal[:2]) <= goal[2]

    def restart(self) -> None:
        self._arrived = False

    def drawn_on(self, scene: Scene) -> Scene:
        if not self._fields:
            return scene
        fields = {"contacts": self._contacts, "done": self._arrived, **self._fields}
        if fields["goal"]:
            fields.setdefault("task", "arrived" if self._arrived else "drive to the goal")
        facts = {"task": fields["task"]} if "task" in fields else {}
        if fields["walls"]:
            facts["contacts"] = str(self._contacts)
        if fields.get("carrying") and scene.position:
            fields["cargo"] = (*scene.position, scene.height or 0.0)
        return replace(scene, facts={**scene.facts, **facts}, **fields)


@cache
def built_in(family: Family) -> dict[str, Course]:
    """The courses that come with neurohelm, easiest first."""
    tables = read_toml(Path(__file__).with_name("courses.toml"), FORMAT_VERSION)[family]
    return {name: Course.model_validate(keys) for name, keys in tables.items()}


def load_course(name_or_path: str, family: Family) -> Course:
    known, path = built_in(family), Path(name_or_path).expanduser()
    if name_or_path.lower() in known:
        return known[name_or_path.lower()]
    if not path.suffix and not path.is_file():
        raise InputError(
            f"robot.course: there is no course {name_or_path!r:.80} for a {family}. "
            + suggest(name_or_path, known)
        )
    keys = _read_json(path) if path.suffix.lower() == ".json" else read_toml(path, FORMAT_VERSION)
    try:
        return parse_section(Course, "course", {key.lower(): keys[key] for key in keys})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_json(path: Path) -> dict[str, Any]:
    try:
        keys = json.loads(read_text(path, MAX_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    if not isinstance(keys, dict):
        raise InputError(f'{path} is no course. Write {{"walls": [...], "corners": [...]}}.')
    if (version := keys.pop("version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path}: version is {version!r:.20}, but this release reads version "
            f"{FORMAT_VERSION}. Upgrade neurohelm."
        )
    return keys
