"""Turns a base's messages into the telemetry that the envelope of a mobile base judges."""

import cmath
import math
from typing import Any

from .scans import LidarMount, StaticFrames, ranges_of, rotation_of
from .settings import Ros2Settings
from .wire import (
    BATTERY_STATE,
    BOOL,
    LASER_SCAN,
    ODOMETRY,
    TRANSFORMS,
    RosMessage,
    RosSample,
    stamp_of,
)

# The keys beside those of the line protocol
STOP = "emergency_stop"
UNPLACED = "unplaced_lidar"  # the frame of a scan that cannot be used
UNREADABLE_TOPIC = "unreadable_topic"
OTHER_PUBLISHERS = "other_publishers"

_EVERY_S = 0.08  # odometry can come at 100 Hz, and all telemetry is recorded
_MOVING = (0.03, 0.15)  # m/s and rad/s, well above an estimator's noise at rest
_STANDING = (0.003, 0.005)  # m/s and rad/s, under the slowest order
_STANDS_AFTER_S = 0.5
_MOST_FRACTION = 1.2
_BATTERY_FAULTS = {
    2: "the battery is too hot",
    3: "the battery is dead",
    4: "the battery's voltage is too high",
    5: "the battery has failed",
}

Values = dict[str, Any]


class BaseTelemetry:
    """Outlives connections, so the arena stays where it was and a stop stays on."""

    def __init__(self, settings: Ros2Settings) -> None:
        self.stopped = False
        self._settings = settings
        self._frames = StaticFrames()
        self._odometry_frame = ""
        self._origin: tuple[complex, float] | None = None
        self._rest: tuple[float, complex, float] | None = None  # since when it stands, and where
        self._clock_offset: float | None = None
        self._due = {ODOMETRY: -math.inf, LASER_SCAN: -math.inf, BATTERY_STATE: -math.inf}
        self._in_per_cent = False
        self._fault = ""

    @property
    def base_frame(self) -> str:
        return self._settings.base_frame or self._odometry_frame or "base_link"

    def base_time(self, now: float) -> float | None:
        """Seconds on the base's clock, which may be a simulator's. None before any odometry."""
        return None if self._clock_offset is None else max(0.0, now + self._clock_offset)

    def rehome(self) -> None:
        """The next pose becomes the arena's centre. The base's own odometry is left alone."""
        self._origin = None

    def status(self) -> Values:
        """What every report carries."""
        return {STOP: self.stopped} | ({"fault": self._fault} if self._fault else {})

    def read(self, now: float, sample: RosSample) -> Values | None:
        """What to report of a message, if anything."""
        if sample.kind in self._due:
            if now < self._due[sample.kind]:
                return None
            self._due[sample.kind] = now + _EVERY_S
        try:
            return self._values(now, sample.kind, sample.message())
        except ValueError:
            self.stopped |= sample.kind == BOOL
            return {UNREADABLE_TOPIC: sample.topic}

    def _values(self, now: float, kind: str, message: RosMessage) -> Values | None:
        if kind == ODOMETRY:
            return self._odometry(now, message)
        if kind == LASER_SCAN:
            return self._scan(message)
        if kind == BATTERY_STATE:
            return self._battery(message)
        if kind == TRANSFORMS:
            self._frames.add(message)
        elif kind == BOOL and message["data"] != self.stopped:
            self.stopped = message["data"]
            return {}
        return None

    def _odometry(self, now: float, message: RosMessage) -> Values:
        pose, twist = message["pose"]["pose"], message["twist"]["twist"]
        place = complex(pose["position"]["x"], pose["position"]["y"])
        turn = rotation_of(pose["orientation"])
        yaw = math.atan2(turn[1, 0], turn[0, 0])
        speeds = math.hypot(twist["linear"]["x"], twist["linear"]["y"]), abs(twist["angular"]["z"])
        if not all(abs(part) < 1e9 for part in (place.real, place.imag, yaw, *speeds)):
            raise ValueError("it holds an impossible value")
        self._odometry_frame = message["child_frame_id"]
        self._clock_offset = stamp - now if (stamp := stamp_of(message)) > 0 else None
        origin, origin_yaw = self._origin = self._origin or (place, yaw)
        here = (place - origin) * cmath.rect(1, -origin_yaw)
        values: Values = {
            "x": round(here.real, 4),
            "y": round(here.imag, 4),
            "heading": round((yaw - origin_yaw) % math.tau, 4),
        }
        # Some bases leave the twist at zero, and others add noise. In doubt the pose decides.
        stands = self._stands(now, place, yaw)
        if speeds[0] > _MOVING[0] or speeds[1] > _MOVING[1]:
            values["moving"] = True
        elif stands and speeds[0] < _STANDING[0] and speeds[1] < _STANDING[1]:
            values["moving"] = False
        return values

    def _stands(self, now: float, place: complex, yaw: float) -> bool:
        since, before, yaw_before = self._rest = self._rest or (now, place, yaw)
        if (
            abs(place - before) < _STANDING[0] * _STANDS_AFTER_S
            and abs(math.remainder(yaw - yaw_before, math.tau)) < _STANDING[1] * _STANDS_AFTER_S
        ):
            return now - since >= _STANDS_AFTER_S
        self._rest = now, place, yaw
        return False

    def _scan(self, message: RosMessage) -> Values:
        frame = message["header"]["frame_id"]
        mount = LidarMount.given(self._settings) or self._frames.mount(frame, self.base_frame)
        if not mount:
            return {UNPLACED: frame[:80]}
        return {"accepts": ["drive"], "ranges": ranges_of(message, mount, self._settings)}

    def _battery(self, message: RosMessage) -> Values:
        self._fault = _BATTERY_FAULTS.get(message["power_supply_health"], "")
        share = message["percentage"]
        if share == 0 and not message["present"]:  # the defaults of a base that measures none
            return {}
        if math.isfinite(share):
            self._in_per_cent |= share > _MOST_FRACTION  # against the .msg file, but common
            share /= 100 if self._in_per_cent else 1
        elif message["capacity"] > 0:
            share = message["charge"] / message["capacity"]
        return {"battery": round(100 * min(max(share, 0), 1), 1)} if math.isfinite(share) else {}
