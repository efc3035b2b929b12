"""The robot's scene as a map, with its trail, heading and facts."""

import math
from typing import Any

import numpy as np
from rich.style import Style

from ....protocols.messages import Floats
from .. import look
from ..braille import Canvas
from ..live import Live
from ..text import Line, fit, flow, length, widest
from .base import Panel

_ARROWS = "→↗↑↖←↙↓↘"
_RECENT_POINTS = 40
_NOSE_DOTS = 7
_OLD_TRAIL = Style(color="#47789b")


class RobotPanel(Panel):
    def basis(self, live: Live) -> object:
        return dict(live.snapshot["robot"])

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        robot = live.snapshot["robot"]
        scene, facts = robot["scene"], robot["scene"].get("facts") or {}
        self.label(f"Robot · {live.snapshot['about']['robot']}", f"speed {robot['speed']:.0%}")
        notes: list[Line] = [] if robot["linked"] else [[("✗ not connected", look.BAD)]]
        name_width = widest(facts)
        listed = notes + [
            [(f"{fit(name, name_width)} ", look.MUTED), (str(value), look.TEXT)]
            for name, value in facts.items()
        ]
        extent = _extent(scene, robot["trail"])
        if extent is None:
            return listed

        # The facts stand beside the map where that leaves it larger than it would be above them.
        side = max(20, *map(length, listed), 0) + 2
        flowed = flow(
            notes + [[(f"{name} ", look.MUTED), (str(facts[name]), look.TEXT)] for name in facts],
            width,
        )[: height // 2]
        beside, above = (width - side, height), (width, height - len(flowed))
        if len(listed) <= height and _zoom(extent, *beside) > _zoom(extent, *above):
            rows = _map(scene, robot["trail"], extent, *beside)
            for row, line in zip(rows, listed, strict=False):
                row += [("  ", look.TEXT), *line]
            return rows
        return _map(scene, robot["trail"], extent, *above) + flowed


def _extent(scene: dict[str, Any], trail: list[Any]) -> Floats | None:
    """The corners [[left, bottom], [right, top]]: a course's, the scene's, or of all there is."""
    if walls := scene.get("walls"):
        paths, margin = [*walls, scene.get("route", ())], 0.0
    elif scene.get("extent"):
        return np.array(scene["extent"], float).reshape(2, 2)
    else:
        paths, margin = [*scene.get("limits", ()), *scene.get("body", ()), trail], 0.5
    points = [point for path in paths for point in path] + [scene.get("position") or (None, None)]
    known = np.array(points, float)
    known = known[np.isfinite(known).all(axis=1)]
    if not len(known):
        return None
    return np.array([known.min(axis=0) - margin, known.max(axis=0) + margin])


def _zoom(extent: Floats, width: int, height: int) -> float:
    """Dots per unit, the same both ways."""
    spans = np.maximum(extent[1] - extent[0], 1e-9)
    return float(min((2 * width - 1) / spans[0], (4 * height - 1) / spans[1]))


def _map(
    scene: dict[str, Any], trail: list[Any], extent: Floats, width: int, height: int
) -> list[Line]:
    if width < 1 or height < 1:
        return []
    zoom, middle = _zoom(extent, width, height), [width - 0.5, 2 * height - 0.5]

    def dots(points: Any) -> Floats:
        offsets = np.array(points, float).reshape(-1, 2) - extent.mean(axis=0)
        return offsets * [zoom, -zoom] + middle

    canvas = Canvas(width, height)
    for path in scene.get("limits", ()):
        canvas.path(dots(path), look.MUTED)
    for path in scene.get("walls", ()):
        canvas.path(dots(path), look.TEXT)
    for place, shape in ((scene.get("goal"), "◎"), (scene.get("cargo"), "■")):
        if place:
            canvas.stamp(dots(place[:2])[0], shape, look.GOOD)
    travelled = dots(trail)
    canvas.path(travelled, _OLD_TRAIL)
    canvas.path(travelled[-_RECENT_POINTS:], look.ACCENT)
    for path in scene.get("body", ()):
        canvas.path(dots(path), look.STRONG)
    if scene.get("position") and np.isfinite(here := dots(scene["position"])[0]).all():
        heading, shape = scene.get("heading"), "●"
        if heading is not None and math.isfinite(heading):
            angle, shape = math.radians(heading), _ARROWS[round(heading / 45) % 8]
            nose = _NOSE_DOTS * np.array([math.cos(angle), -math.sin(angle)])
            canvas.path(np.array([here, here + nose]), look.WARNING)
        canvas.stamp(here, shape, look.badge(look.AMBER))
    return canvas.lines()
