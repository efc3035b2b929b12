"""Practice on a simulated robot: its tasks, their scores, and each person's results so far.

people/ada/practice.jsonl holds an attempt on each line, and is only ever added to.
"""

import contextlib
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from ..protocols.messages import GateState, GateStep, Notice, Operator, Scene, Verdict
from ..protocols.text import read_text
from ..protocols.uri import Uri
from ..robots.context import SessionContext
from ..robots.course import Course, built_in, load_course
from ..runtime.errors import InputError
from .config import Session
from .live import LiveSession
from .people import home_of

NAME = "practice"  # of its task, its panel and its view
ARRIVED = "the goal was reached"
RESULTS = "practice.jsonl"
MAX_RESULTS_BYTES = 20_000_000
LOOK_S = 0.25
AT_GOAL_S = 2.0


class Attempt(BaseModel):
    version: Literal[1] = 1
    at: str  # ISO 8601
    course: str
    paradigm: str
    synthetic: bool  # the EEG was
    finished: bool = False
    helped: bool = False  # the operator's keys moved the robot
    seconds: float = Field(default=0.0, ge=0, allow_inf_nan=False)  # from the first motion
    contacts: int = Field(default=0, ge=0)

    def best_of(self, attempts: Sequence["Attempt"]) -> "Attempt | None":
        """Of those like this one, finished unhelped: the fewest contacts, then the least time."""
        kind = self.course, self.paradigm, self.synthetic
        fair = (a for a in attempts if a.finished and not a.helped)
        alike = (a for a in fair if (a.course, a.paradigm, a.synthetic) == kind)
        return min(alike, key=lambda a: (a.contacts, a.seconds), default=None)

    def score(self) -> str:
        return f"{self.seconds:.1f} s, {self.contacts} contact{'s' * (self.contacts != 1)}"


def tasks_of(session: Session, names: Sequence[str] = ()) -> dict[str, Course]:
    """The courses that suit its robot and commands, easiest first, or those that are named."""
    envelope = session.robot_kind.envelope(Uri.parse(session.robot.uri), session.robot)
    family = envelope.scene(0.0).kind
    if family not in ("rover", "drone"):
        raise InputError(
            f"There are courses for a rover and for a drone, but none for {session.robot.uri}. "
            "Try `neurohelm practice ssvep` or `neurohelm practice drone-fetch`."
        )
    commands = {step.command for plan in session.commands.values() for step in plan.steps()}
    courses = {name: load_course(name, family) for name in names} or {
        name: course
        for name, course in built_in(family).items()
        if "claw" in commands or not course.cargo
    }
    for name, course in courses.items():
        if not course.goal:
            raise InputError(f"The course {name} has no goal. Give it corners that end at one.")
        if course.cargo and "claw" not in commands:
            raise InputError(
                f"The course {name} needs the claw, which [commands] lacks. The preset "
                "drone-fetch has it."
            )
    return courses


def read_attempts(path: Path) -> list[Attempt]:
    """A line that is damaged, or from a newer release, stays in the file and is not compared."""
    attempts = []
    if path.is_file() and path.stat().st_size:
        for line in read_text(path, MAX_RESULTS_BYTES).splitlines():
            with contextlib.suppress(ValidationError):
                attempts.append(Attempt.model_validate_json(line))
    return attempts


def save_attempt(path: Path, attempt: Attempt) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        whole = not path.exists() or path.read_bytes()[-1:] in b"\n"
        with path.open("a", encoding="utf-8") as file:
            file.write("\n" * (not whole) + attempt.model_dump_json() + "\n")
    except OSError as error:
        raise InputError(f"Cannot save the result to {path}: {error.strerror}.") from None


def results_path(session: Session) -> Path:
    return home_of(session) / RESULTS


class PracticeTask:
    """Times one course, and ends the session at its goal or after `limit_s` of driving.

    `earlier` says how the tasks before it went.
    """

    def __init__(
        self,
        live: LiveSession,
        course: str,
        title: str,
        limit_s: float,
        earlier: Sequence[str] = (),
    ) -> None:
        if live.robot.real:
            raise InputError(f"Practice needs an emulator, and {live.session.robot.uri} is none.")
        self.attempt = Attempt(
            at=datetime.now().astimezone().isoformat(timespec="seconds"),
            course=course,
            paradigm=live.session.decoder.paradigm,
            synthetic=bool(live.device.emulator),
        )
        self._best = self.attempt.best_of(read_attempts(results_path(live.session)))
        self._live, self._title, self._limit_s = live, title, limit_s
        self._earlier = earlier
        self._began: float | None = None
        bus = live.context_for(NAME).bus
        bus.subscribe(Verdict, self._on_verdict)
        bus.subscribe(GateStep, self._on_step)
        bus.subscribe(Scene, self._on_scene)
        live.add_task(NAME, self._run)

    def view(self) -> dict[str, Any]:
        return {
            "title": self._title,
            "earlier": self._earlier,
            "score": self.attempt.score(),
            "began": self._began is not None,
            "attempt": self.attempt.model_dump(),
            "best": self._best and self._best.score(),
        }

    async def _run(self, context: SessionContext) -> None:
        attempt, last = self.attempt, context.clock.now()
        context.bus.publish(Notice("info", NAME, self._title))
        idle_s = 0.0
        while not attempt.finished and max(attempt.seconds, idle_s) < self._limit_s:
            if view := context.views.get(NAME):
                view.show(self.view())
            await context.clock.sleep(LOOK_S)
            self._count_time()
            if self._began is None and self._live.gate.state is GateState.ARMED:
                idle_s += context.clock.now() - last
            last = context.clock.now()
        if view := context.views.get(NAME):
            view.show(self.view())
        if attempt.finished:
            await context.clock.sleep(AT_GOAL_S)
        self._live.quit(ARRIVED if attempt.finished else "the task's time is up")

    def _count_time(self) -> None:
        if self._began is not None and not self.attempt.finished:
            self.attempt.seconds = round(self._live.clock.now() - self._began, 1)

    def _on_verdict(self, verdict: Verdict) -> None:
        if verdict.kind == "permit" and self._began is None:
            self._began = verdict.at

    def _on_step(self, step: GateStep) -> None:
        if isinstance(step.event, Operator) and step.event.action == "drive":
            self.attempt.helped |= step.event.command != "halt" and not self.attempt.finished

    def _on_scene(self, scene: Scene) -> None:
        if not self.attempt.finished:
            self._count_time()
            self.attempt.contacts = max(self.attempt.contacts, scene.contacts)
            self.attempt.finished = scene.done
