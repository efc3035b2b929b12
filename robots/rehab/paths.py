"""The path that the hand is guided along: a closed line of points, in metres from the centre."""

import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...protocols.files.delimited import TextTable, is_number
from ...protocols.files.source import FormatError
from ...protocols.messages import Point
from ...protocols.text import read_text
from ...runtime.errors import InputError, suggest

SHAPES = ("circle", "line", "eight")
MOST_POINTS = 60  # what one Modbus write carries
MAX_FILE_BYTES = 1_000_000
SHORTEST_M = 0.04
CLOSED_WITHIN = 0.25  # ends this near, as a share of the path's length, are joined
_HEADING = re.compile(r"([xy])[\s_(\[/]*(mm|cm|m)?[)\]]?")
_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001}


class ClosedPath:
    """A closed line, followed by the distance from its first point."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.points = (*points, points[0])
        self._xy = np.array(self.points, dtype=float)
        steps = np.hypot(*np.diff(self._xy, axis=0).T)
        self._way = np.concatenate([[0.0], np.cumsum(steps)])
        self.length = float(self._way[-1])

    def at(self, way: float) -> Point:
        way %= self.length or 1.0
        x, y = (float(np.interp(way, self._way, axis)) for axis in self._xy.T)
        return x, y

    def locate(self, point: Point, expected: float) -> float:
        """How far along a point is. Where the line crosses itself, the place nearer `expected`."""
        ways = np.linspace(0, self.length, 400, endpoint=False)
        x, y = (np.interp(ways, self._way, axis) for axis in self._xy.T)
        detour = np.abs((ways - expected + self.length / 2) % self.length - self.length / 2)
        return float(ways[np.argmin(np.hypot(x - point[0], y - point[1]) + 0.2 * detour)])


def points_of(path: str | Sequence[Point], radius: float) -> tuple[Point, ...]:
    """`robot.path` as a closed line, the first point not repeated. A shape starts clockwise."""
    turns = [math.tau * step / MOST_POINTS for step in range(MOST_POINTS)]
    if path == "circle":
        points = [(radius * math.sin(a), radius * math.cos(a)) for a in turns]
    elif path == "line":
        points = [(0.0, 0.0), (radius, 0.0), (-radius, 0.0)]
    elif path == "eight":
        points = [(radius * math.sin(a), radius * math.sin(2 * a) / 2) for a in turns]
    else:
        points = _closed(_read(path) if isinstance(path, str) else path, radius)
    return tuple((round(x, 3), round(y, 3)) for x, y in points)


def _closed(points: Sequence[Point], radius: float) -> list[Point]:
    """A path whose ends are far apart is followed there and back."""
    for number, point in enumerate(points, 1):
        if not math.hypot(*point) <= radius + 5e-4:
            raise InputError(
                f"robot.path: point {number}, ({point[0]:g}, {point[1]:g}) in metres, is farther "
                f"from the centre than robot.radius = {radius:g}. Shrink the path, raise the "
                'radius, or name the unit in a header such as "x_cm,y_cm".'
            )
    length = sum(map(math.dist, points, points[1:]))
    if length < SHORTEST_M:
        raise InputError(f"robot.path must be at least {SHORTEST_M:g} m long. Add points.")
    gap = math.dist(points[0], points[-1])
    if gap > CLOSED_WITHIN * length:
        points = [*points, *points[-2:0:-1]]
    elif gap == 0:
        points = points[:-1]
    if len(points) <= MOST_POINTS:
        return list(points)
    track = ClosedPath(points)
    return [track.at(track.length * step / MOST_POINTS) for step in range(MOST_POINTS)]


def _read(name: str) -> list[Point]:
    """Two columns, or those headed x and y. A header may name the unit, as in `x_cm`."""
    path = Path(name).expanduser()
    if not path.suffix and not path.exists():
        raise InputError(f"robot.path = {name!r} is no shape and no file. {suggest(name, SHAPES)}")
    try:
        read_text(path, MAX_FILE_BYTES)  # refuses what is missing or too large
        table = TextTable(path)
        rows = list(table.rows())
    except (InputError, FormatError) as error:
        raise InputError(f"robot.path: cannot read the points in {path}: {error}") from None
    columns, scales, width = [0, 1], [1.0, 1.0], 2
    above = list(itertools.takewhile(lambda row: not any(map(is_number, row[1])), rows))
    if above:  # the header, under any titles
        header = above[-1][1]
        found = [_HEADING.fullmatch(cell.lower()) for cell in header]
        axes = {match[1]: (column, match[2]) for column, match in enumerate(found) if match}
        if len(axes) != 2:
            raise InputError(f'robot.path: {path} must be headed "x,y", or as in "x_cm,y_cm".')
        columns, scales = zip(*((axes[a][0], _UNITS[axes[a][1] or "m"]) for a in "xy"), strict=True)
        rows, width = rows[len(above) :], len(header)
    points: list[Point] = []
    for number, cells in rows:
        fits = len(cells) > max(columns) and not any(cells[width:])
        x, y = table.numbers([cells[c] for c in columns]) * scales if fits else (math.nan,) * 2
        if not math.isfinite(x + y):
            raise InputError(f"robot.path: line {number} of {path} is not two numbers, x and y.")
        points.append((float(x), float(y)))
    return points
