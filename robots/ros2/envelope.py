"""A ROS 2 base's limits: those of any mobile base, its emergency stop, and the topics it needs."""

import math
from dataclasses import replace

from ...protocols.messages import Scene, Telemetry
from ...protocols.uri import Uri
from ..envelope import Breach
from ..line.envelope import CATCH_UP_S, SILENCE_S
from ..line.kinematics import Velocity
from ..mobile.envelope import MobileEnvelope
from ..mobile.ranges import Scan
from .settings import Ros2Settings, RosTopics
from .telemetry import OTHER_PUBLISHERS, STOP, UNPLACED, UNREADABLE_TOPIC


class Ros2Envelope(MobileEnvelope):
    """It cannot be armed until odometry and a scan have come, unless their topics are off."""

    name = "the base"

    def __init__(self, uri: Uri, settings: Ros2Settings) -> None:
        super().__init__(settings)
        self._topics = RosTopics.of(uri, settings)
        self._command_timeout_s = settings.command_timeout
        self._odometry_at: float | None = None
        self._scanned = self._unplaced = self._stopped = self._shared = False

    def linked(self, now: float, up: bool) -> None:
        super().linked(now, up)
        self._odometry_at = None
        self._scanned = self._unplaced = self._shared = False

    def program_resumed(self, now: float) -> None:
        super().program_resumed(now)
        if self._odometry_at is not None:
            self._odometry_at = max(self._odometry_at, now - SILENCE_S + CATCH_UP_S)

    def observe(self, now: float, telemetry: Telemetry) -> None:
        values = telemetry.values
        super().observe(now, Telemetry({"accepts": ["drive"], **values}))
        self._stopped = bool(values.get(STOP, self._stopped))
        self._shared = bool(values.get(OTHER_PUBLISHERS, self._shared))
        if topic := values.get(UNREADABLE_TOPIC):
            self._invalidate(now, f"sent an impossible message on {topic}")
        if "x" in values:
            self._odometry_at = now
        if "ranges" in values or UNPLACED in values:
            self._scanned, self._unplaced = True, UNPLACED in values

    def breach(self, now: float) -> Breach | None:
        if self._stopped:
            return Breach(f"the emergency stop on {self._topics.stop} is on", latch=True)
        if self._unplaced and not self.why_unsafe(now):
            return Breach("tf_static does not say where the lidar is (set robot.lidar_pose)")
        if breach := super().breach(now):
            return breach
        if now - (math.inf if self._odometry_at is None else self._odometry_at) > SILENCE_S:
            return Breach(f"the odometry on {self._topics.odom} has stopped")
        return None

    def unready(self, now: float) -> str | None:
        if reason := super().unready(now):
            return reason
        if self._topics.odom and self._odometry_at is None:
            return f'no odometry comes on {self._topics.odom} (set robot.odom_topic; "" for none)'
        if self._topics.scan and not self._scanned:
            return f'no scan comes on {self._topics.scan} (set robot.scan_topic; "" for none)'
        return None

    def scene(self, now: float) -> Scene:
        scene = super().scene(now)
        if not self._shared:
            return scene
        warning = f"another node publishes {self._topics.cmd_vel}"
        return replace(scene, facts={**scene.facts, "warning": warning})

    def _safe_speed(
        self, now: float, scan: Scan | None, velocity: Velocity, lease_s: float
    ) -> float:
        """A Twist has no lease: should it be the last, it lasts until the base's own timeout."""
        return super()._safe_speed(now, scan, velocity, max(lease_s, self._command_timeout_s))
