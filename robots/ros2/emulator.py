"""A ROS 2 base with a lidar, at the far end of an in-memory wire. It needs no DDS."""

import asyncio
import cmath
import math
from itertools import count

from ...runtime.clock import Clock
from ...runtime.link import Link
from ..base import Heard, RobotEmulator
from ..course import Course
from ..line.kinematics import Pose
from ..mobile.kinematics import MOBILE_BODY
from ..mobile.world import REACH_M, WalledTrack
from . import wire
from .scans import LidarMount
from .settings import Ros2Settings, RosTopics
from .wire import RosMessage, RosSample

COMMAND_TIMEOUT_S = 0.3
REPORT_EVERY_S = 0.2
_BOOTED_AT: Pose = {"x": 3.0, "y": -2.0, "heading": 1.0}  # where its odometry has the start
_UPTIME_S = 1000.0


class Ros2Emulator(RobotEmulator):
    """Its truth: `x` and `y` in metres, `heading` in radians, `moving`, and `contacts`.

    As on real bases, its odometry does not start at zero, its clock is its own, and its lidar
    faces backwards unless the session says otherwise. `published` has the driver's newest texts.
    """

    faults = ("mute", "deaf", "bad-telemetry", "low-battery", "controller-fault")
    defects = ("runs-on", "no-odometry", "no-ranges", "stop-topic", "second-publisher")
    defects += ("no-subscriber",)

    def __init__(
        self, clock: Clock, topics: RosTopics, settings: Ros2Settings, course: Course | None
    ) -> None:
        super().__init__(clock)
        self.published: dict[str, str] = {}
        self._topics = topics
        self._twist_kind = wire.TWIST if settings.stamped is False else wire.TWIST_STAMPED
        self._timeout_s = min(settings.command_timeout, COMMAND_TIMEOUT_S)
        self._frame = settings.base_frame or "base_link"
        self._mount = LidarMount.given(settings) or LidarMount(yaw=math.pi)
        self._walls = course.lines if course else ()
        self._track = WalledTrack(self._walls, settings.radius)
        self._faults: set[str] = set()
        self._link: Link | None = None

    async def serve(self, link: Link) -> None:
        """A lost link stops nothing. Only the command timeout does."""
        self._link = link
        link_frame = {"header": wire.header(0, self._frame), "child_frame_id": "laser"}
        link_frame |= {"transform": {"rotation": _quaternion(self._mount.yaw)}}
        for topic in self._topics.transforms[:1]:
            self._publish(topic, wire.TRANSFORMS, {"transforms": [link_frame]})
        self._publish_stop()
        self._publish_peers()
        reporting = asyncio.create_task(self._report())
        try:
            while True:
                self._take(RosSample.unpack(await link.read()))
        finally:
            reporting.cancel()

    def truth(self) -> dict[str, float | bool]:
        now, track = self.clock.now(), self._track
        return {**track.pose(now), "moving": track.moving(now), "contacts": track.contacts}

    def inject(self, fault: str, active: bool) -> None:
        if fault not in (*self.faults, *self.defects):
            super().inject(fault, active)
        self._faults = self._faults | {fault} if active else self._faults - {fault}
        if "controller-fault" in self._faults or (fault == "runs-on" and not active):
            self._track.halt(self.clock.now())
        if fault == "stop-topic":
            self._publish_stop()
        elif fault in ("second-publisher", "no-subscriber"):
            self._publish_peers()

    def carry_home(self) -> None:
        """Put it back at the start, which a person would do with a real one."""
        self._track.place(self.clock.now(), MOBILE_BODY.home)
        self._track.contacts = 0

    def _take(self, sample: RosSample) -> None:
        if sample.kind == wire.STRING:
            self.published[sample.topic] = sample.message()["data"]
        elif (sample.topic, sample.kind) == (self._topics.cmd_vel, self._twist_kind):
            message = sample.message()
            twist = message.get("twist", message)
            if "no-subscriber" not in self._faults:
                self._obey(twist["linear"]["x"], twist["angular"]["z"])

    def _obey(self, linear: float, angular: float) -> None:
        now, runs_on = self.clock.now(), "runs-on" in self._faults
        able = not self._faults & {"deaf", "controller-fault"}
        if not (linear or angular):
            if able and not runs_on:
                self._track.halt(now)
            self.hear(Heard(now, "halt"))
            return
        if able:
            until = math.inf if runs_on else now + self._timeout_s
            self._track.start(now, (linear, angular), until)
        names = ("backward", "forward") if linear else ("right", "left")
        self.hear(Heard(now, "move", names[(linear or angular) > 0], self._timeout_s))

    def _publish(self, topic: str, kind: str, message: RosMessage) -> None:
        if topic and self._link:
            self._link.write(RosSample.of(topic, kind, message).pack())

    def _publish_stop(self) -> None:
        self._publish(self._topics.stop, wire.BOOL, {"data": "stop-topic" in self._faults})

    def _publish_peers(self) -> None:
        types = [] if "no-subscriber" in self._faults else [self._twist_kind]
        others = int("second-publisher" in self._faults)
        peers = {"subscribed_types": types, "matched": len(types), "other_publishers": others}
        self._publish(self._topics.cmd_vel, wire.PEERS, peers)

    async def _report(self) -> None:
        for turn in count():
            if "mute" not in self._faults:
                if "no-odometry" not in self._faults:
                    self._publish(self._topics.odom, wire.ODOMETRY, self._odometry())
                if "no-ranges" not in self._faults:
                    self._publish(self._topics.scan, wire.LASER_SCAN, self._scan())
                if turn % 2 == 0:
                    self._publish(self._topics.battery, wire.BATTERY_STATE, self._battery())
            await self.clock.sleep(REPORT_EVERY_S)

    def _odometry(self) -> RosMessage:
        now = self.clock.now()
        pose = self._track.pose(now)
        place = complex(pose["x"], pose["y"]) * cmath.rect(1, _BOOTED_AT["heading"])
        position = {"x": place.real + _BOOTED_AT["x"], "y": place.imag + _BOOTED_AT["y"]}
        if "bad-telemetry" in self._faults:
            position["x"] = math.nan
        orientation = _quaternion(pose["heading"] + _BOOTED_AT["heading"])
        velocity = self._track.velocity if self._track.moving(now) else (0, 0)
        return {
            "header": wire.header(now + _UPTIME_S, "odom"),
            "child_frame_id": self._frame,
            "pose": {"pose": {"position": position, "orientation": orientation}},
            "twist": {"twist": wire.twist(*velocity)},
        }

    def _scan(self) -> RosMessage:
        now, mount, lidar = self.clock.now(), self._mount, self._track
        if mount.place:
            pose, lidar = self._track.pose(now), WalledTrack(self._walls, 0)
            place = complex(pose["x"], pose["y"]) + mount.place * cmath.rect(1, pose["heading"])
            lidar.place(now, {**pose, "x": place.real, "y": place.imag})
        ranges, way = lidar.ranges(now), -1 if mount.upside_down else 1
        return {
            "header": wire.header(now + _UPTIME_S, "laser"),
            "angle_min": -mount.yaw * way,
            "angle_max": (math.tau * (1 - 1 / len(ranges)) - mount.yaw) * way,
            "angle_increment": math.tau / len(ranges) * way,
            "range_min": 0.05,
            "range_max": REACH_M,
            "ranges": [metres if metres < REACH_M else math.inf for metres in ranges],
        }

    def _battery(self) -> RosMessage:
        return {
            "percentage": 0.04 if "low-battery" in self._faults else 1.0,
            "power_supply_health": 5 if "controller-fault" in self._faults else 1,
            "present": True,
        }


def _quaternion(yaw: float) -> RosMessage:
    return {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
