"""The therapy as people see it: the path, the hand, its directions, and the counts."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from ...protocols.messages import Point, Scene
from ...runtime.errors import InputError
from .paths import ClosedPath, points_of
from .settings import DONE, LEFT, MOVE, REST, RIGHT, RehabSettings
from .trials import BlockTrials, CuedTrials

AHEAD_M = 0.01  # the wanted direction points this far along the path
STILL_M = 0.0015  # a smaller step is the rounding to millimetres


class TherapyDrawing:
    def __init__(self, settings: RehabSettings) -> None:
        self._settings = settings
        self._track: ClosedPath | None = None
        with contextlib.suppress(InputError):  # a replay lacks the file; the driver insists on it
            self._track = ClosedPath(points_of(settings.path, settings.radius))
        self._way = self._step = 0.0  # metres along the track, and their last change
        self._hand: Point | None = None
        self._heading: float | None = None

    def follow(self, x: float, y: float) -> None:
        """The robot reported the hand here."""
        if self._hand and math.dist(self._hand, (x, y)) < STILL_M:
            return
        if self._track:
            way = self._track.locate((x, y), self._way + self._step)
            self._way, self._step = way, way - self._way if self._hand else 0.0
        self._heading = self._hand and _degrees(self._hand, (x, y))
        self._hand = x, y

    def scene(self, now: float, trials: BlockTrials, status: Mapping[str, float] | None) -> Scene:
        """`status` is None while it is unknown."""
        settings = self._settings
        reach = 1.1 * (settings.radius + settings.range_margin)
        hand = (status["x"], status["y"]) if status else None
        tally, label = trials.tally(now), trials.label
        cue = label if label == DONE or (label and now < trials.until) else None
        wanted = self._wanted(cue) if hand and trials.is_move(now) else None
        effort = trials.effort(now) if isinstance(trials, CuedTrials) else None
        # In the order of need, as a small terminal shows only the first.
        facts = {"cue": self._cue_in_words(cue, trials.until - now), "force": "unknown"}
        if not settings.passive:
            facts["hit rate"] = str(tally.hit_rate)
            facts["catch rate"] = str(tally.catch_rate) if settings.cued else "not measured"
            facts["verdict"] = tally.verdict(settings.cued)[0]
            facts["by key"] = str(tally.by_operator)
            facts["hits"], facts["misses"] = str(tally.hits), str(tally.attempts - tally.hits)
        facts |= {"repetitions": str(tally.repetitions), "speed": "unknown", "panel": "unknown"}
        if status:
            facts["force"] = f"{status['force']:.0f} N of {settings.max_force:g}"
            facts["speed"] = f"{100 * status['speed']:.0f} cm/s"
            facts["panel"] = _panel(status)
        results: dict[str, Any] = {
            **asdict(tally),
            "verdict": facts.get("verdict"),
            "summary": tally.summary(settings.cued),
            "recent": [asdict(trial) for trial in trials.recent(now)],
        }
        return Scene(
            extent=(-reach, -reach, reach, reach),
            limits=(self._track.points,) if self._track else (),
            position=hand,
            heading=self._heading if status and status["moving"] else None,
            facts=facts,
            values={"cue": cue, "wanted": wanted, "effort": effort and round(effort, 2)},
            results=results,
        )

    def _wanted(self, cue: str | None) -> float | None:
        """Degrees anticlockwise from +x."""
        if not self._track:
            return None
        onward = cue == RIGHT or (cue != LEFT and self._settings.direction == "clockwise")
        ahead = self._track.at(self._way + (AHEAD_M if onward else -AHEAD_M))
        return _degrees(self._track.at(self._way), ahead)

    def _cue_in_words(self, cue: str | None, left_s: float) -> str:
        if cue is None or cue == DONE:
            return cue or "wait"
        words = "MOVE NOW" if cue == MOVE else cue.upper() if cue in self._settings.moves else REST
        return words if self._settings.cued else f"{words}, {math.ceil(left_s)} s"


def _degrees(start: Point, end: Point) -> float:
    return round(math.degrees(math.atan2(end[1] - start[1], end[0] - start[0])))


def _panel(status: Mapping[str, float]) -> str:
    lamps = {"ready": "Ready", "error": "Error", "total_stop": "Total STOP"}
    lit = [name for key, name in lamps.items() if status[key]]
    return ", ".join(lit if status["key"] else [*lit, "locked"]) or "not ready"
