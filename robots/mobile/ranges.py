"""A mobile base's range finder: how far it can go each way, and whether its ranges are valid."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...protocols.messages import Floats, Halt, Permit
from ..line.kinematics import Pose, Track
from .kinematics import MOBILE_BODY

MOST_RANGES = 1440
_FURTHEST_M = 10_000.0
_NEAREST_M = 0.01  # a range of 0 still has a direction
_BLIND_WITHIN = math.radians(20)  # of a ray that sees nothing
_COVERED_WITHIN = math.radians(46)  # of any ray
_FEW_RAYS = 36
_SAME_WALL = 2.5  # neighbours of a coarse scan within this ratio are joined
_MEMORY_S, _MEMORY_M = 4.0, 0.6  # for how long, and how far from the base's edge
_MISSED_M = 0.1  # rays that end this far behind a point have missed it
_FROZEN_M, _FROZEN_TURN = 0.3, math.radians(90)

Angles = Floats  # radians anticlockwise from straight ahead


@dataclass(frozen=True)
class Scan:
    """What is round the base now. A point is a complex number: metres ahead, and to the left."""

    points: NDArray[np.complex128]
    unseen: Angles  # the rays that gave no range
    rays: int

    @cached_property
    def nearest_m(self) -> float:
        return float(np.abs(self.points).min(initial=math.inf))

    def free(self, angles: Angles, radius_m: float) -> NDArray[np.float64]:
        """The metres that a disc can go each way before it meets a point."""
        turned = np.exp(-1j * angles)[:, None] * self.points
        depth = radius_m**2 - turned.imag**2
        reach = turned.real - np.sqrt(np.abs(depth))
        in_the_way = (depth > 0) & (turned.real > 0)
        return np.maximum(reach.min(axis=1, where=in_the_way, initial=math.inf), 0.0)

    def blind(self, angles: Angles) -> NDArray[np.bool_]:
        step = math.tau / self.rays
        uncovered = np.abs((angles + step / 2) % step - step / 2) > _COVERED_WITHIN
        if not self.unseen.size:
            return uncovered
        within = math.cos(min(math.pi, max(_BLIND_WITHIN, step / 2)))
        return uncovered | (np.cos(angles[:, None] - self.unseen) >= within).any(axis=1)


class _Sightings:
    """What a ray met lately and now lies between two rays: a chair's leg, the edge of a door."""

    def __init__(self, within_m: float) -> None:
        self._within_m = within_m
        self._points: NDArray[np.complex128] = np.zeros(0, complex)
        self._seen_at = np.zeros(0)

    def missed(
        self, now: float, moved: Pose, ranges: Sequence[float | None]
    ) -> NDArray[np.complex128]:
        """The points that these ranges miss. `moved` is the base's way since the last ones."""
        metres, points = np.array(ranges, dtype=float), _seen_from(moved, self._points)
        ray = np.angle(points) / math.tau * len(ranges)
        beside = metres[np.array([np.floor(ray), np.ceil(ray)], dtype=int) % len(ranges)]
        kept = (beside.min(axis=0) > np.abs(points) + _MISSED_M) & (self._seen_at > now - _MEMORY_S)
        kept &= np.abs(ray - ray.round()) > 1e-6  # where a ray goes right through, it has gone
        (near,) = np.nonzero(metres < self._within_m)
        seen = metres[near] * np.exp(1j * math.tau * near / len(ranges))
        self._points = np.append(points[kept], seen)
        self._seen_at = np.append(self._seen_at[kept], np.full(near.size, now))
        return points[kept]


class RangeFinder:
    """Keeps the newest ranges, and moves them with the orders that were given since.

    What is further away than `horizon_m` cannot matter yet, and is left out.
    """

    def __init__(self, timeout_s: float, radius_m: float, horizon_m: float) -> None:
        self.ranges: tuple[float | None, ...] = ()
        self._timeout_s, self._radius_m, self._horizon_m = timeout_s, radius_m, horizon_m
        self._scan: Scan | None = None
        self._sightings = _Sightings(radius_m + _MEMORY_M)
        self._missed: NDArray[np.complex128] = np.zeros(0, complex)
        self._since_scan = Track(MOBILE_BODY)
        self._since_change = Track(MOBILE_BODY)
        self._heard_at: float | None = None  # None for a robot that has never sent any
        self._impossible_until = -math.inf
        self._furthest_m = 0.0  # of the connection, which may be the sensor's own limit
        self._frozen = False

    def linked(self) -> None:
        self.ranges, self._scan, self._frozen, self._furthest_m = (), None, False, 0.0
        if self._heard_at is not None:
            self._heard_at = -math.inf

    def program_resumed(self, now: float) -> None:
        if self._scan and self._heard_at is not None:
            self._heard_at = max(self._heard_at, now - self._timeout_s / 2)

    def sent(self, now: float, order: Permit | Halt) -> None:
        for track in (self._since_scan, self._since_change):
            if isinstance(order, Permit):
                track.start(now, MOBILE_BODY.permitted(order), order.until)
            else:
                track.halt(now)

    def observe(self, now: float, ranges: Any) -> None:
        self._heard_at = now
        if not _is_possible(ranges):
            self._impossible_until = now + 1.0
            return
        if (ranges := tuple(ranges)) != self.ranges:
            self.ranges, self._scan, self._frozen = ranges, self._scan_of(ranges), False
            self._furthest_m = max(self._furthest_m, *(metres or 0.0 for metres in ranges))
            self._since_change.place(now, MOBILE_BODY.home)
        moved = self._since_change.pose(now)
        if self._nears_obstacle(
            moved["x"]
        ):  # the same ranges again: go on reckoning from the first
            self._frozen |= abs(moved["x"]) >= _FROZEN_M
        else:
            turned = abs(math.remainder(moved["heading"], math.tau)) >= _FROZEN_TURN
            self._frozen |= turned and len({*ranges} - {None}) > 2
            self._missed = self._sightings.missed(now, self._since_scan.pose(now), ranges)
            self._since_scan.place(now, MOBILE_BODY.home)

    def fault(self, now: float) -> str | None:
        if now < self._impossible_until:
            return "sent impossible ranges"
        if self._heard_at is not None and now - self._heard_at > self._timeout_s:
            return "has stopped sending ranges"
        return "sends ranges that do not change as it moves" if self._frozen else None

    def scan(self, now: float) -> Scan | None:
        if not (scan := self._scan) or not (scan.points.size or self._missed.size):
            return scan
        points = _seen_from(self._since_scan.pose(now), np.append(scan.points, self._missed))
        return Scan(points, scan.unseen, scan.rays)

    def _nears_obstacle(self, ahead_m: float) -> bool:
        """A corridor looks the same all along, so only what lies in its path must come nearer."""
        step = math.tau / len(self.ranges)
        return bool(ahead_m) and any(
            math.cos(ray * step) * ahead_m > 0
            and abs(metres * math.sin(ray * step)) < self._radius_m
            for ray, metres in enumerate(self.ranges)
            if metres is not None and metres < self._furthest_m
        )

    def _scan_of(self, ranges: Sequence[float | None]) -> Scan:
        metres = np.maximum(np.array(ranges, dtype=float), _NEAREST_M)  # None becomes NaN
        angles = np.arange(len(ranges)) * (math.tau / len(ranges))
        points = metres * np.exp(1j * angles)
        if 3 <= len(ranges) < _FEW_RAYS:  # a wall may come nearer between two rays than at either
            following, ratio = np.roll(points, -1), np.roll(metres, -1) / metres
            joined = (ratio < _SAME_WALL) & (ratio > 1 / _SAME_WALL)
            between = points + (following - points) * np.array([[0.25], [0.5], [0.75]])
            points = np.append(points, between[:, joined])
        return Scan(points[np.abs(points) < self._horizon_m], angles[np.isnan(metres)], len(ranges))


def _seen_from(pose: Pose, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return (points - complex(pose["x"], pose["y"])) * cmath.rect(1, -pose["heading"])


def _is_possible(ranges: Any) -> bool:
    if not isinstance(ranges, list | tuple) or not 0 < len(ranges) <= MOST_RANGES:
        return False
    return all(
        metres is None or (type(metres) in (int, float) and 0 <= metres <= _FURTHEST_M)
        for metres in ranges
    )
