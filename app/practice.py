"""Runs one session for each practice task, all on the same page, and keeps the results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ..actors.support.page_server import new_tokens
from ..decoding.paradigm import needs_model
from ..protocols.uri import Uri
from ..robots.course import Course
from ..robots.page_view import PageView, Role
from ..runtime.errors import GaveUp
from ..sessions.live import LiveSession
from ..sessions.people import choose_model, find_model
from ..sessions.practice import (
    ARRIVED,
    NAME,
    Attempt,
    PracticeTask,
    read_attempts,
    results_path,
    save_attempt,
    tasks_of,
)
from ..sessions.synthetic import emulated
from .building import Recipe
from .page import attach_page
from .running import Launch, run_headless, run_with_dashboard

_VIEW = Path(__file__).with_name("page") / "practice"
_MARGIN_M = 2.0
_BETWEEN = {"ended-title": "This task is over", "ended-text": "The next one, if any, follows here."}


@dataclass(frozen=True)
class _Task:
    """Plain values, so that it can be handed to the session's own process."""

    recipe: Recipe
    course: str
    arena: Mapping[str, float]
    title: str
    limit_s: float
    earlier: tuple[str, ...]  # how each went
    tokens: Mapping[Role, str]
    port: int | None  # the earlier tasks'

    def build(self) -> LiveSession:
        session = emulated(self.recipe.load(), device=False)
        arena = {key: m for key, m in self.arena.items() if key in type(session.robot).model_fields}
        session = session.changed("robot", course=self.course, **arena)
        if self.port:
            session = session.changed("page", port=self.port, open=False)
        synthetic = Uri.parse(session.device.uri).scheme == "sim"
        if not (session.page.needed or synthetic):  # there is no other way to see the robot
            session = session.changed("page", needed="always")
        untrained = synthetic and needs_model(session.decoder) and not find_model(session).model
        if self.recipe.model or untrained:
            model = replace(self.recipe, demo=True).model_for(session)
        else:
            model = choose_model(session).model
        live = LiveSession(session, self.recipe.clock(), model)
        task = PracticeTask(live, self.course, self.title, self.limit_s, self.earlier)
        live.context.views[NAME] = PageView(_VIEW, texts=_BETWEEN)
        attach_page(live, self.tokens)
        url = live.context.panels.get("page", lambda: None)
        live.context.panels[NAME] = lambda: task.view() | {"port": urlsplit(url() or "").port}
        return live


def practise(
    recipe: Recipe, courses: Sequence[str], limit_s: float, headless: bool
) -> Iterator[dict[str, Any]]:
    """Each task's result, as soon as it is saved. It ends with the first that is not finished."""
    session = emulated(recipe.load(), device=False)
    tasks, path = tasks_of(session, courses), results_path(session)
    tokens, port, earlier = new_tokens(), None, ()
    for number, (name, course) in enumerate(tasks.items(), 1):
        title = f"{number} of {len(tasks)} · {course.title or Path(name).stem}"
        task = _Task(recipe, name, _arena(course), title, limit_s, earlier, tokens, port)
        job = Launch(task.build, arm=True, panel=NAME)
        summary = run_headless(job) if headless else run_with_dashboard(job)
        attempt, port = Attempt(**summary[NAME]["attempt"]), summary[NAME]["port"]
        before = attempt.best_of(read_attempts(path))
        if summary[NAME]["began"]:
            save_attempt(path, attempt)
        best = attempt.best_of([*filter(None, [before]), attempt])
        line = f"{title}: {_outcome(attempt, best, before, summary['ended'])}"
        earlier += (line,)
        yield attempt.model_dump(exclude={"version"}) | {
            "best": best and best.model_dump(include={"at", "seconds", "contacts"}),
            "recording": summary["recording"],
            "text": line,
        }
        if summary["failures"]:
            raise GaveUp(" ".join(summary["failures"]))
        if summary["ended"] != ARRIVED:
            return


def _arena(course: Course) -> dict[str, float]:
    """One that holds the course: the session's own describes a real room."""
    points = [*course.corners, *(point for wall in course.lines for point in wall)]
    return {
        key: min(2 * (max(abs(point[axis]) for point in points) + _MARGIN_M), 1000)
        for axis, key in enumerate(("arena_width", "arena_depth"))
    }


def _outcome(attempt: Attempt, best: Attempt | None, before: Attempt | None, ended: str) -> str:
    words = attempt.score() if attempt.finished else f"not finished, as {ended}"
    if attempt.helped:
        words += ", with the operator's help"
    if best is attempt:
        return f"{words}. A new best (was {before.score()})" if before else words
    return f"{words}. Best: {best.score()}" if best else words
