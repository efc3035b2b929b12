"""Turns a LaserScan into ranges from the base's centre, wherever the lidar is mounted."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .settings import Ros2Settings
from .wire import RosMessage

SECTORS = 120
REACH_M = 12.0
_SECTOR = math.tau / SECTORS
_BRIDGED_SECTORS = 3  # dropouts and thin posts; a wider gap is a direction that it cannot see
_MOST_FRAMES = 1000
_LEAST_LEVEL = math.cos(math.radians(20))

Transform = NDArray[np.float64]  # (4, 4), from a child frame's coordinates to its parent's


def rotation_of(quaternion: RosMessage) -> NDArray[np.float64]:
    """(3, 3). All NaN for a quaternion that is no rotation."""
    x, y, z, w = (quaternion[key] for key in "xyzw")
    if not 0.5 < (size := math.hypot(x, y, z, w)) < 2:
        return np.full((3, 3), math.nan)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) / size
    return np.eye(3) + 2 * (w / size) * cross + 2 * cross @ cross


@dataclass(frozen=True)
class LidarMount:
    place: complex = 0j  # metres ahead of the centre, and to its left
    yaw: float = 0.0
    upside_down: bool = False

    @classmethod
    def given(cls, settings: Ros2Settings) -> "LidarMount | None":
        if not settings.lidar_pose:
            return None
        x, y, yaw = settings.lidar_pose
        return cls(complex(x, y), math.radians(yaw), settings.lidar_upside_down)


class StaticFrames:
    """The fixed transforms that a base publishes on tf_static."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Transform]] = {}
        self._mounts: dict[tuple[str, str], LidarMount | None] = {}

    def add(self, message: RosMessage) -> None:
        self._mounts.clear()
        for link in message["transforms"]:
            child, transform = link["child_frame_id"].lstrip("/"), np.eye(4)
            transform[:3, :3] = rotation_of(link["transform"]["rotation"])
            transform[:3, 3] = [link["transform"]["translation"][key] for key in "xyz"]
            if child in self._parents or len(self._parents) < _MOST_FRAMES:
                self._parents[child] = link["header"]["frame_id"].lstrip("/"), transform

    def mount(self, lidar: str, base: str) -> LidarMount | None:
        """None where no transforms join the two frames, or they show no level lidar."""
        key = lidar.lstrip("/"), base.lstrip("/")
        if key not in self._mounts:
            with np.errstate(all="ignore"):
                self._mounts = {key: self._find(*key)}
        return self._mounts[key]

    def _find(self, lidar: str, base: str) -> LidarMount | None:
        (root, of_lidar), (base_root, of_base) = self._to_root(lidar), self._to_root(base)
        turn = of_base[:3, :3].T @ of_lidar[:3, :3]
        x, y, _ = of_base[:3, :3].T @ (of_lidar[:3, 3] - of_base[:3, 3])
        if root != base_root or not (abs(turn[2, 2]) > _LEAST_LEVEL and math.hypot(x, y) < 3):
            return None
        return LidarMount(complex(x, y), math.atan2(turn[1, 0], turn[0, 0]), bool(turn[2, 2] < 0))

    def _to_root(self, frame: str) -> tuple[str, Transform]:
        transform, passed = np.eye(4), set[str]()
        while frame in self._parents and frame not in passed:
            passed.add(frame)
            frame, step = self._parents[frame]
            transform = step @ transform
        return frame, transform


def ranges_of(scan: RosMessage, mount: LidarMount, settings: Ros2Settings) -> list[float | None]:
    """The nearest return in each of SECTORS, anticlockwise from ahead. None where it cannot see.

    As in REP 117, +inf is no return within reach, -inf is too near to measure, and NaN is invalid.
    ValueError for a scan that describes no rays.
    """
    first, step, least_m, most_m = (
        scan[key] for key in ("angle_min", "angle_increment", "range_min", "range_max")
    )
    count, reach_m = len(scan["ranges"]), min(most_m, REACH_M + abs(mount.place))
    if not (count and math.isfinite(first) and 0 < abs(step) * (count - 1) < 1.1 * math.tau):
        raise ValueError("its angles are impossible")
    if not (0 <= least_m < most_m and reach_m > abs(mount.place)):
        raise ValueError("its limits are impossible")
    with np.errstate(invalid="ignore"):  # a signalling NaN
        metres = scan["ranges"].astype(float)
    if settings.scan_zero_is_clear:
        metres[metres == 0] = math.inf
    # A return under range_min is kept: to discard it would hide the nearest obstacle of all.
    metres[metres == -math.inf] = max(least_m, 0.01)
    valid = metres > settings.scan_min_range
    angles = (first + step * np.flatnonzero(valid)) * (-1 if mount.upside_down else 1) + mount.yaw
    points = mount.place + np.minimum(metres[valid], reach_m) * np.exp(1j * angles)
    nearest = np.full(SECTORS, math.inf)
    sectors = np.rint(np.angle(points) / _SECTOR).astype(int) % SECTORS
    # One reach all round, so that open floor does not look like a wall that moves along.
    np.minimum.at(nearest, sectors, np.minimum(np.abs(points), reach_m - abs(mount.place)))
    _bridge(nearest, max(_BRIDGED_SECTORS, min(math.ceil(abs(step) / _SECTOR), SECTORS // 8)))
    return [m if m < math.inf else None for m in nearest.round(2).tolist()]


def _bridge(nearest: NDArray[np.float64], widest: int) -> None:
    """Give each narrow gap the nearer of its two sides."""
    seen = np.flatnonzero(nearest < math.inf)
    widths = (np.roll(seen, -1) - seen - 1) % SECTORS
    narrow = (widths > 0) & (widths <= widest)
    for before, width in zip(seen[narrow].tolist(), widths[narrow].tolist(), strict=True):
        metres = min(nearest[before], nearest[(before + width + 1) % SECTORS])
        for sector in range(before + 1, before + width + 1):
            nearest[sector % SECTORS] = metres
